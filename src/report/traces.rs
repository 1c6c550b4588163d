//! A trace beside the model fitted to it, and that model as a `[source]` or `[channel]` table.

use std::fmt::Write as _;

use serde_json::{Value, json};

use super::draw::{
    Captions, Chart, Curve, Form, LegendEntry, LegendGroup, Mark, Measure, Panel, Style, Tag,
};
use super::plot::Figure;
use crate::experiment::{Experiment, Role, SourceSpec};
use crate::queueing::{GapStatistics, Paired, TraceComparison};
use crate::results::FittedTrace;
use crate::text::{FileNames, counted, one_line, rounded, toml_key};

/// A source's later fits are written, but not drawn.
const MOST_DRAWN: usize = 6;
/// The points of a figure that can be pointed at.
const READABLE: usize = 400;

pub(super) struct DescribedFit {
    /// The source's name, and the setting if it has several fits.
    pub heading: String,
    /// Of the TOML file, within the result folder.
    pub path: String,
    pub toml: String,
    pub figures: Vec<Figure>,
}

/// One for each of `traces`, which come source by source.
pub(super) fn describe(
    experiment: &Experiment,
    traces: &[FittedTrace],
    plot_names: &mut FileNames,
) -> Vec<DescribedFit> {
    let mut names = FileNames::default();
    let numbered = traces
        .chunk_by(|a, b| a.source == b.source)
        .flat_map(|fits| fits.iter().enumerate());
    let describe = |(number, trace): (usize, &FittedTrace)| {
        let name = &experiment.sources[trace.source].name;
        let heading = with_setting(name, trace);
        let stem = names.claim(&heading);
        let charts = if number < MOST_DRAWN {
            charts(&trace.comparison, experiment.sources[trace.source].role)
        } else {
            Vec::new()
        };
        let figure = |(suffix, subject, chart): (&str, &str, Chart)| {
            let subject = format!("{subject}: the trace {heading} and its fit");
            let captions = Captions {
                subject: subject.clone(),
                ..Captions::default()
            };
            let drawing = chart.draw(&captions, READABLE);
            Figure::new(
                plot_names,
                &format!("fit-{stem}-{suffix}"),
                subject,
                drawing,
            )
        };
        let figures = charts
            .into_iter()
            .filter(|(.., chart)| !chart.is_empty())
            .map(figure)
            .collect();
        DescribedFit {
            path: format!("fits/{stem}.toml"),
            toml: source_table(&experiment.sources[trace.source], trace),
            heading,
            figures,
        }
    };
    numbered.map(describe).collect()
}

fn with_setting(name: &str, trace: &FittedTrace) -> String {
    match trace.setting.as_str() {
        "" => name.to_owned(),
        setting => format!("{name} ({setting})"),
    }
}

/// Of the fits that should not be trusted as they stand.
pub(crate) fn warnings(experiment: &Experiment, traces: &[FittedTrace]) -> Vec<String> {
    let mut warnings = Vec::new();
    for fits in traces.chunk_by(|a, b| a.source == b.source) {
        let mut own = fits.iter().filter_map(|trace| warning(experiment, trace));
        warnings.extend(own.by_ref().take(MOST_DRAWN));
        if let more @ 1.. = own.count() {
            let (more, source) = (
                counted(more as u64, "more fit"),
                experiment.sources[fits[0].source].place(),
            );
            warnings.push(format!(
                "summary.json has such a warning for {more} of {source}"
            ));
        }
    }
    warnings
}

fn warning(experiment: &Experiment, trace: &FittedTrace) -> Option<String> {
    let source = with_setting(&experiment.sources[trace.source].place(), trace);
    let (comparison, remedy) = (
        &trace.comparison,
        "compare `exact` with `simulation`, which replays the trace",
    );
    if comparison.is_unchecked() {
        return Some(format!(
            "the fit of {source} was not checked in any reference queue, because a slot has {} cells; shorten `slot`, or {remedy}",
            comparison.counts.len() - 1
        ));
    }
    let misses = comparison.misses();
    let worst = misses.first()?;
    let Paired {
        trace: measured,
        fit,
    } = worst.loss;
    let miss = match worst.overflows {
        0 => format!("it loses {fit:.1e} where the trace loses nothing"),
        _ => format!(
            "its loss is {} times the trace's {measured:.1e}",
            rounded(fit / measured, 2)
        ),
    };
    let doubt = match worst.may_be_chance() {
        true => format!(
            "The trace has only {} there, so this may be chance",
            counted(worst.overflows, "overflow")
        ),
        false => "Exact results that rest on this fit may be as far off".to_owned(),
    };
    Some(format!(
        "the fit of {source} misses the trace's loss by more than a factor of two in {} of {}: at load {} and capacity {}, {miss}. {doubt}; {remedy}, or try other `states`",
        misses.len(),
        counted(
            (comparison.losses.len() + comparison.false_alarms.len()) as u64,
            "reference queue"
        ),
        rounded(worst.load, 2),
        worst.capacity,
    ))
}

/// Numbers are written in full, so that the pasted source gives the same bits.
fn source_table(spec: &SourceSpec, trace: &FittedTrace) -> String {
    let (role, key) = (spec.role.name(), toml_key(&spec.name));
    let mut text = format!(
        "# A model fitted to a trace of {} slots and {} cells.\n",
        trace.comparison.slots, trace.comparison.cells
    );
    if !trace.setting.is_empty() {
        let _ = writeln!(text, "# {}", one_line(&trace.setting));
    }
    if let Some(period) = trace.fit.period() {
        let _ = writeln!(
            text,
            "# Exact analysis used a model with a cycle of {period} slots, which no table can describe.\n\
             # This is the best MMBP. It has no cycle, fits less well, and gives other results."
        );
    }
    let mmbp = trace.fit.without_clock();
    let _ = writeln!(text, "[{role}.{key}]\nkind = \"mmbp\"");
    for (field, rows) in [
        ("transitions", mmbp.transitions()),
        ("counts", mmbp.counts()),
    ] {
        let rows: String = rows.iter().map(|row| format!("  {row:?},\n")).collect();
        let _ = writeln!(text, "{field} = [\n{rows}]");
    }
    text
}

fn charts(comparison: &TraceComparison, role: Role) -> Vec<(&'static str, &'static str, Chart)> {
    let (count_label, variance_label) = match role {
        Role::Source => (
            "Arrivals in a slot (cells)",
            "Variance of arrivals / window (cells² per slot)",
        ),
        Role::Channel => (
            "Opportunities in a slot",
            "Variance of opportunities / window (per slot)",
        ),
    };
    let measure = |label: &str, log, whole_numbers| Measure {
        label: label.to_owned(),
        log,
        whole_numbers,
        ..Measure::default()
    };
    let styles = [
        ("trace", Style::nth(0, 2, Form::Markers)),
        (
            "fit",
            Style {
                dashes: 0,
                // Where the line has gaps, a triangle lets the trace's dot show behind it.
                marker: 2,
                ..Style::nth(1, 2, Form::Line)
            },
        ),
    ];
    let panel = |heading: String, points: Vec<(f64, Paired)>| {
        let line = |number: usize, side: fn(&Paired) -> f64| Curve {
            style: styles[number].1.clone(),
            tags: vec![Tag::Color(number)],
            about: Some(vec![styles[number].0.to_owned()]),
            value_label: None,
            marks: points
                .iter()
                .map(|(x, pair)| Mark::at(*x, side(pair)))
                .collect(),
        };
        Panel {
            heading,
            content: vec![line(0, |pair| pair.trace), line(1, |pair| pair.fit)],
        }
    };
    let chart = |x, y, panels| {
        let entries = styles
            .iter()
            .enumerate()
            .map(|(number, (name, style))| LegendEntry {
                text: (*name).to_owned(),
                style: style.clone(),
                tag: Some(Tag::Color(number)),
            })
            .collect();
        Chart {
            x,
            y,
            panels,
            legend: vec![LegendGroup {
                heading: String::new(),
                entries,
            }],
            ..Chart::default()
        }
    };

    let counts = comparison
        .counts
        .iter()
        .enumerate()
        .map(|(cells, pair)| (cells as f64, *pair))
        .collect();
    let per_slot = |&(window, pair): &(u64, Paired)| {
        (
            window as f64,
            Paired {
                trace: pair.trace / window as f64,
                fit: pair.fit / window as f64,
            },
        )
    };
    let variances = comparison.variances.iter().map(per_slot).collect();
    let losses = comparison
        .losses
        .chunk_by(|a, b| a.load == b.load)
        .map(|checks| {
            let points = checks
                .iter()
                .map(|check| (check.capacity as f64, check.loss))
                .collect();
            panel(format!("load = {}", rounded(checks[0].load, 2)), points)
        });
    let counts = chart(
        measure(count_label, false, true),
        measure("Probability", true, false),
        vec![panel(String::new(), counts)],
    );
    let variances = chart(
        measure("Window (slots)", true, false),
        measure(variance_label, true, false),
        vec![panel(String::new(), variances)],
    );
    let losses = chart(
        measure("Capacity (cells)", true, false),
        measure("Cell loss probability", true, false),
        losses.collect(),
    );
    vec![
        ("counts", "Distribution of the count in a slot", counts),
        ("variance", "Variance across time scales", variances),
        ("loss", "Loss in reference queues", losses),
    ]
}

/// A fit's entry in `summary.json`.
pub(super) fn record(
    experiment: &Experiment,
    trace: &FittedTrace,
    described: &DescribedFit,
) -> Value {
    let TraceComparison {
        slots,
        cells,
        rate,
        counts,
        variances,
        losses,
        gaps,
        ..
    } = &trace.comparison;
    let of_gaps = |gaps: GapStatistics| json!({ "moments": gaps.moments, "scv": gaps.scv, "lag1": gaps.lag1 });
    let pair = |pair: &Paired| json!({ "trace": pair.trace, "fit": pair.fit });
    let variances = variances
        .iter()
        .map(|(window, pair)| json!({ "window": window, "trace": pair.trace, "fit": pair.fit }));
    let losses = losses.iter().map(|check| {
        json!({ "mean_service": check.mean_service, "load": check.load, "capacity": check.capacity, "trace": check.loss.trace, "fit": check.loss.fit, "overflows": check.overflows })
    });
    json!({
        "source": experiment.sources[trace.source].name,
        "setting": trace.setting,
        "file": described.path,
        "states": trace.fit.transitions().len(),
        "period": trace.fit.period(),
        "slots": slots,
        "cells": cells,
        "rate": pair(rate),
        "counts": counts.iter().map(pair).collect::<Vec<_>>(),
        "variances": variances.collect::<Vec<_>>(),
        "gaps": gaps.map(|[trace, fit]| json!({ "trace": of_gaps(trace), "fit": of_gaps(fit) })),
        "losses": losses.collect::<Vec<_>>(),
        "warning": warning(experiment, trace),
    })
}
