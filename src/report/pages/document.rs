//! What `report.html` and `summary.md` say, apart from how each writes it.

use super::excerpt::{Excerpt, Selection};
use super::fields::{self, FieldTable};
use super::{answer, network};
use crate::experiment::Role;
use crate::queueing::Paired;
use crate::report::bundle;
use crate::report::findings::{Findings, VERSION};
use crate::report::overview::PREVIEW_ROWS;
use crate::report::plot::{Figure, PARTIAL_NOTE};
use crate::report::readings;
use crate::results::{FittedTrace, Table};
use crate::text::{counted, grouped, rounded, shortened};

const SHORT_ROWS: usize = 20;
const LONGEST_LISTING: usize = 100_000;
/// Later fits are only named.
const MOST_FITS: usize = 12;
const GAPS_NOTE: &str = "A gap is the time between two slots with cells. gap_m1 to gap_m4 are its moments, gap_scv its variance over its squared mean, and gap_lag1 its correlation with the next.";
const MEASURED_NOTE: &str = "For a trace, the gap_ columns describe its fit, and the measured_gap_ columns the trace itself.";

/// All text but SVG is plain, for the renderer to escape.
pub(super) enum Block<'a> {
    Heading(&'static str),
    Subheading(String),
    Paragraph(String),
    /// What the reader must not miss.
    Notice(String),
    /// The sentences that the page opens with.
    Answer(Vec<String>),
    List(Vec<String>),
    /// As SVG. They have no files, so only the HTML shows them.
    Diagrams(Vec<String>),
    Fields(Vec<FieldTable>),
    Excerpt(Excerpt),
    Figure(&'a Figure),
    Listing(String),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Length {
    Full,
    Short,
}

pub(super) fn build<'a>(findings: &'a Findings<'_>, length: Length) -> Vec<Block<'a>> {
    let Findings {
        experiment, bundle, ..
    } = findings;
    let mut blocks = Vec::from_iter(
        findings
            .facts
            .partial
            .then(|| Block::Notice(PARTIAL_NOTE.to_owned())),
    );
    blocks.extend(answer::blocks(findings));
    let description = experiment
        .description
        .as_deref()
        .unwrap_or_default()
        .split("\n\n");
    blocks.extend(
        description
            .filter(|text| !text.trim().is_empty())
            .map(|text| Block::Paragraph(text.to_owned())),
    );
    blocks.push(Block::Paragraph(findings.counts()));

    let mut section = |heading, content: Vec<Block<'a>>| {
        if !content.is_empty() {
            blocks.push(Block::Heading(heading));
            blocks.extend(content);
        }
    };
    let list =
        |items: Vec<String>| Vec::from_iter((!items.is_empty()).then_some(Block::List(items)));
    section(
        "Warnings",
        list(
            findings
                .warnings
                .iter()
                .map(|warning| findings.public(&warning.message))
                .collect(),
        ),
    );
    let figures = findings.figures.iter().filter(|figure| !figure.is_trivial);
    section("Plots", figures.map(Block::Figure).collect());
    let mut model = match length {
        Length::Full => network::blocks(findings),
        Length::Short => Vec::new(),
    };
    model.push(Block::Fields(fields::tables(findings)));
    section("Model", model);
    section("What was read", what_was_read(findings));
    section(
        "Simulation",
        findings
            .simulation_remarks()
            .into_iter()
            .map(Block::Paragraph)
            .collect(),
    );
    section("Results", results(findings, length));
    section("Traces and their fits", fits(findings, length));
    section("Failed and invalid points", list(causes(findings, false)));
    section("Remarks on answered points", list(causes(findings, true)));
    section("Provenance", list(provenance(findings)));
    if length == Length::Full {
        let is_cut = bundle.text.chars().count() > LONGEST_LISTING;
        let whole = is_cut.then(|| {
            Block::Paragraph(format!(
                "This is the start of {}/{}.",
                bundle::FOLDER,
                bundle.file_name
            ))
        });
        section(
            "Experiment",
            whole
                .into_iter()
                .chain([Block::Listing(shortened(&bundle.text, LONGEST_LISTING))])
                .collect(),
        );
    }
    blocks
}

fn what_was_read(findings: &Findings<'_>) -> Vec<Block<'static>> {
    let blocks = |entry: readings::Entry| {
        let spec = (findings.experiment.sources.iter()).find(|spec| spec.name == entry.source);
        let noun = fields::noun(spec.map_or(Role::Source, |spec| spec.role));
        let origin = format!("{noun} {}.", entry.origin.replace('`', ""));
        [
            Block::Paragraph(findings.public(&origin)),
            Block::List(entry.figures),
        ]
    };
    let entries = readings::in_words(&findings.facts.readings);
    entries.into_iter().flat_map(blocks).collect()
}

fn results(findings: &Findings<'_>, length: Length) -> Vec<Block<'static>> {
    let tables = [
        (Table::Queues, "Queues"),
        (Table::Streams, "Streams"),
        (Table::Sources, "Sources"),
    ];
    let (most_tables, most_rows, selection) = match length {
        Length::Full => (tables.len(), PREVIEW_ROWS, Selection::All),
        Length::Short => (1, SHORT_ROWS, Selection::Essential),
    };
    let mut blocks = Vec::new();
    for (table, heading) in tables
        .into_iter()
        .filter(|(table, _)| findings.overview.rows[*table] > 0)
        .take(most_tables)
    {
        let excerpt = Excerpt::of(findings, table, most_rows, selection);
        let (name, rows) = (table.name(), counted(excerpt.all_rows, "row"));
        let extent = match excerpt.is_cut() {
            true => format!(
                "Showing only the first {} of {rows}. All are in {name}.parquet.",
                excerpt.rows()
            ),
            false => format!("{rows}, also in {name}.parquet to full precision."),
        };
        blocks.extend((length == Length::Full).then(|| Block::Subheading(heading.to_owned())));
        let has_measured = table == Table::Sources && findings.layout.has_traces;
        blocks.push(Block::Paragraph(extent));
        blocks.extend((table == Table::Sources).then(|| Block::Paragraph(GAPS_NOTE.to_owned())));
        blocks.extend(has_measured.then(|| Block::Paragraph(MEASURED_NOTE.to_owned())));
        blocks.push(Block::Excerpt(excerpt));
    }
    blocks
}

fn causes(findings: &Findings<'_>, answered: bool) -> Vec<String> {
    let causes = findings
        .overview
        .causes
        .iter()
        .filter(|cause| cause.status.is_answer() == answered);
    causes
        .map(|cause| findings.public(&findings.cause_in_words(cause)))
        .collect()
}

fn fits<'a>(findings: &'a Findings<'_>, length: Length) -> Vec<Block<'a>> {
    let mut blocks = Vec::new();
    for (trace, fit) in findings
        .facts
        .traces
        .iter()
        .zip(&findings.fits)
        .take(MOST_FITS)
    {
        let role = findings.experiment.sources[trace.source].role;
        let about = about_fit(trace, role, &fit.path);
        blocks.extend([
            Block::Subheading(fit.heading.clone()),
            Block::Paragraph(about),
            Block::Excerpt(side_by_side(trace)),
        ]);
        blocks.extend(fit.figures.iter().map(Block::Figure));
        blocks.extend(
            (length == Length::Full).then(|| Block::Listing(shortened(&fit.toml, LONGEST_LISTING))),
        );
    }
    if findings.fits.len() > MOST_FITS {
        blocks.push(Block::Paragraph(format!(
            "All {} fits are in fits/ and summary.json.",
            findings.fits.len()
        )));
    }
    blocks
}

fn about_fit(trace: &FittedTrace, role: Role, path: &str) -> String {
    let (slots, cells) = (
        counted(trace.comparison.slots, "slot"),
        counted(trace.comparison.cells, "cell"),
    );
    let states = counted(trace.fit.transitions().len() as u64, "state");
    let table = format!("a [{}] table that works without the data", role.name());
    let fit = match trace.fit.period() {
        None => format!("an MMBP with {states}. The fit is in {path}, as {table}"),
        Some(period) => format!(
            "a model on the clock, with {states} and a cycle of {}. No table can describe it, so {path} holds the best MMBP, which fits less well, as {table}",
            counted(period, "slot")
        ),
    };
    let judged = match role {
        Role::Source => "",
        Role::Channel => {
            " Each cell is an opportunity, and the reference queues stand behind the channel."
        }
    };
    format!("{cells} in {slots}, fitted by {fit}.{judged}")
}

fn side_by_side(trace: &FittedTrace) -> Excerpt {
    let comparison = &trace.comparison;
    let rate = ("Rate (cells per slot)".to_owned(), comparison.rate);
    let gaps = comparison.gaps.iter().flat_map(|[trace, fit]| {
        let pair = |name: &str, trace, fit| (name.to_owned(), Paired { trace, fit });
        let lag1 = trace.lag1.zip(fit.lag1);
        [
            Some(pair("Mean gap (slots)", trace.moments[0], fit.moments[0])),
            Some(pair(
                "Squared coefficient of variation of the gaps",
                trace.scv,
                fit.scv,
            )),
            lag1.map(|(trace, fit)| pair("Correlation of one gap with the next", trace, fit)),
        ]
    });
    let counts = (0..4).zip(&comparison.counts).map(|(cells, pair)| {
        (
            format!("Probability of a count of {} in a slot", cells),
            *pair,
        )
    });
    let variances = comparison.variances.iter().step_by(3);
    let variances = variances.map(|(window, pair)| {
        (
            format!("Variance of the count in {}", counted(*window, "slot")),
            *pair,
        )
    });
    let row = |(name, Paired { trace, fit })| {
        let ratio = if trace > 0.0 {
            format!("{:.2}", fit / trace)
        } else {
            String::new()
        };
        [name, rounded(trace, 4), rounded(fit, 4), ratio]
    };
    Excerpt::from_rows(
        ["statistic", "trace", "fit", "fit / trace"],
        1,
        [rate]
            .into_iter()
            .chain(gaps.flatten())
            .chain(counts)
            .chain(variances)
            .map(row),
    )
}

fn provenance(findings: &Findings<'_>) -> Vec<String> {
    let Findings { bundle, facts, .. } = findings;
    let threads = counted(facts.threads as u64, "thread");
    let mut lines = vec![
        format!(
            "slotlab {VERSION}, solver revision {}, on {}.",
            facts.solver_revision,
            findings.platform()
        ),
        format!(
            "Started {}, and took {:.2} s on {threads}.",
            findings.started(),
            facts.elapsed.as_secs_f64()
        ),
        format!(
            "Experiment {}/{}, hash {}.",
            bundle::FOLDER,
            bundle.file_name,
            bundle.hash
        ),
    ];
    lines.extend(
        bundle
            .overrides
            .iter()
            .map(|setting| format!("Overridden with --set {setting}")),
    );
    lines.extend(bundle.data.iter().map(|data| {
        if let Some(capture) = &data.capture {
            return format!(
                "Data file {} holds the cells per slot of a capture, which is not included ({} bytes, BLAKE3 {}).",
                data.path, grouped(capture.bytes), capture.blake3
            );
        }
        let place = if data.included {
            "included"
        } else {
            "too large to include"
        };
        format!(
            "Data file {} ({} bytes, {place}), BLAKE3 {}.",
            data.path,
            grouped(data.bytes),
            data.blake3
        )
    }));
    lines
}
