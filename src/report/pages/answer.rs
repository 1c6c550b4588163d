//! The sentences that a report opens with.

use std::collections::BTreeSet;

use super::document::Block;
use super::excerpt::{Excerpt, ExcerptColumn};
use crate::experiment::{ColumnKind, Find, Method, Search};
use crate::report::findings::Findings;
use crate::report::headline::{Candidate, Found, Headline, Owner, Range, Reading, choose};
use crate::results::{Column, Field, Kind, Meaning, Status, is_unobserved};
use crate::text::{counted, grouped, listed, rounded, setting, shortened};

const MOST_SENTENCES: usize = 6;

pub(super) fn blocks(findings: &Findings<'_>) -> Vec<Block<'static>> {
    let (sentences, table) = match (&findings.overview.headline, &findings.experiment.search) {
        (Headline::Search(found), Some(search)) => (
            of_search(findings, search, found),
            every_value(findings, found),
        ),
        (Headline::Metric(candidates), _) => {
            let sentences = choose(candidates).map(|candidate| of_metric(findings, candidate));
            (sentences.unwrap_or_default(), None)
        }
        _ => (Vec::new(), None),
    };
    let answer = (!sentences.is_empty()).then_some(Block::Answer(sentences));
    answer
        .into_iter()
        .chain(table.map(Block::Excerpt))
        .collect()
}

fn of_search(findings: &Findings<'_>, search: &Search, found: &Found) -> Vec<String> {
    let Found {
        range,
        not_monotone,
        ..
    } = found;
    let column = findings.layout.column(Field::Parameter(found.column));
    let (name, condition) = (findings.naming().in_sentence(column), &search.such_that);
    let end = if search.find == Find::Smallest {
        "smallest"
    } else {
        "largest"
    };
    let not_found = range.missing[Status::NotFound as usize];
    let unit = findings.naming().meaning(column).unit;
    let mut sentences = vec![
        match extent(findings, range, |end| unit.after(&setting(end.value))) {
            Some(extent) => format!("The {end} {name} for which {condition} {extent}."),
            None if not_found > 0 => format!("No {name} in the searched range meets {condition}."),
            None => format!("The search for the {end} {name} for which {condition} has no answer."),
        },
    ];
    if not_found > 0 && not_found < range.points {
        let points = some_of(not_found, range.points);
        sentences.push(format!(
            "At {points}, no value in the searched range meets the condition."
        ));
    }
    if let unanswered @ 1.. = range.missing.iter().sum::<u64>() - not_found {
        let points = some_of(unanswered, range.points);
        sentences.push(format!(
            "At {points}, the search could not run; the causes are below."
        ));
    }
    if *not_monotone > 0 {
        let points = some_of(*not_monotone, range.points);
        sentences.push(format!(
            "At {points}, the condition is not monotone, so a better value may exist."
        ));
    }
    let is_exact = |&queue: &usize| {
        findings.experiment.queues[queue]
            .methods
            .contains(&Method::Exact)
    };
    let queues = search.terms.iter().map(|term| term.queue).filter(is_exact);
    sentences.extend(fit_caveat(findings, queues));
    sentences
}

/// An exact value for a fitted model is only as good as the fit.
fn fit_caveat(findings: &Findings<'_>, queues: impl Iterator<Item = usize>) -> Option<String> {
    let fitted = BTreeSet::from_iter(queues.filter(|&queue| findings.rests_on_a_fit(queue)));
    let names = listed(
        fitted
            .iter()
            .map(|&queue| &findings.experiment.queues[queue].name),
    );
    let noun = if fitted.len() == 1 { "queue" } else { "queues" };
    (!fitted.is_empty())
        .then(|| format!("Exact analysis of {noun} {names} rests on a fitted input or channel."))
}

fn every_value(findings: &Findings<'_>, found: &Found) -> Option<Excerpt> {
    let points = found
        .each()
        .filter(|points| points.len() > 2 && found.range.ends.is_some())?;
    let column = |position: usize, cells| {
        let column = findings.layout.column(Field::Parameter(position));
        ExcerptColumn {
            name: findings.naming().meaning(column).label(),
            is_numeric: column.is_numeric(),
            field: None,
            cells,
        }
    };
    let places: Vec<_> = points
        .iter()
        .map(|&(index, ..)| place(findings, index))
        .collect();
    let settings = naming_columns(findings)
        .into_iter()
        .enumerate()
        .map(|(number, position)| {
            column(
                position,
                places.iter().map(|place| place[number].1.clone()).collect(),
            )
        });
    let values = points
        .iter()
        .map(|&(_, value, status)| match value.is_nan() {
            true => status.name().to_owned(),
            false => setting(value),
        });
    Some(Excerpt {
        columns: settings
            .chain([column(found.column, values.collect())])
            .collect(),
        all_rows: points.len() as u64,
    })
}

fn of_metric(findings: &Findings<'_>, candidate: &Candidate) -> Vec<String> {
    let Meaning { words, unit, .. } = findings
        .naming()
        .meaning(findings.layout.column(candidate.field));
    let value = |Reading {
                     value, interval, ..
                 }: Reading| {
        let text = match candidate.field {
            Field::Metric(metric) if is_unobserved(metric, value, interval) => {
                format!("below {}", rounded(interval, 2))
            }
            _ if interval > 0.0 => format!("{} ± {}", rounded(value, 4), rounded(interval, 2)),
            _ => rounded(value, 4),
        };
        unit.after(&text)
    };
    let sentence = |&(owner, range): &(Owner, &Range)| {
        let subject = format!("{words} {}", whose(findings, owner));
        let statuses = Status::ALL.into_iter().zip(range.missing);
        let causes = statuses
            .filter(|&(_, points)| points > 0)
            .map(|(status, points)| {
                let cause = if status == Status::Ok {
                    "undefined"
                } else {
                    status.name()
                };
                match range.missing.iter().sum::<u64>() {
                    all if all == points => cause.to_owned(),
                    _ => format!("{} {cause}", grouped(points)),
                }
            });
        let causes = listed(causes);
        match (extent(findings, range, value), range.missing.iter().sum()) {
            (None, _) => format!("{subject} has no value ({causes})."),
            (Some(extent), 0) => format!("{subject} {extent}."),
            (Some(extent), missing) => {
                let points = some_of(missing, range.points);
                format!("{subject} {extent}. It has no value at {points} ({causes}).")
            }
        }
    };
    let ranges = candidate.best_ranges();
    let mut sentences: Vec<_> = ranges.iter().take(MOST_SENTENCES).map(sentence).collect();
    if let Some(more @ 1..) = ranges.len().checked_sub(MOST_SENTENCES) {
        sentences.push(format!("The tables have {} more.", grouped(more as u64)));
    }
    let said = ranges.iter().take(MOST_SENTENCES).map(|(owner, _)| owner);
    let exact = said.filter(|owner| owner.method == Some(Method::Exact));
    sentences.extend(fit_caveat(findings, exact.filter_map(|owner| owner.queue)));
    sentences
}

/// `of stream video in queue link, by simulation,`.
fn whose(findings: &Findings<'_>, owner: Owner) -> String {
    let experiment = findings.experiment;
    let source = owner.source.map(|source| &experiment.sources[source]);
    let queue = owner.queue.map(|queue| &experiment.queues[queue].name);
    let place = match (source, queue) {
        (Some(source), Some(queue)) => format!("of stream {} in queue {queue}", source.name),
        (Some(source), None) => format!("of {} {}", source.role.name(), source.name),
        (None, queue) => format!("in queue {}", queue.map_or("", String::as_str)),
    };
    match owner.method {
        Some(Method::Exact) | None => place,
        Some(method) => format!("{place}, by {method},"),
    }
}

/// `is 3`, or `ranges from 3 (K = 2) to 9 (K = 8)`. `None` if there is no value.
fn extent(
    findings: &Findings<'_>,
    range: &Range,
    value: impl Fn(Reading) -> String,
) -> Option<String> {
    let [least, most] = range.ends?;
    let placed = |end: Reading| {
        let settings = place(findings, end.index)
            .into_iter()
            .map(|(column, value)| match column.kind {
                Kind::Word(_) => shortened(&value, 60),
                _ => format!("{} = {value}", column.name),
            });
        format!(
            "{} ({})",
            value(end),
            settings.collect::<Vec<_>>().join(", ")
        )
    };
    Some(match range.points - range.missing.iter().sum::<u64>() {
        1 if naming_columns(findings).is_empty() => format!("is {}", value(least)),
        1 => format!("is {}", placed(least)),
        all if value(least) == value(most) => match all == range.points {
            true => format!("is {} at every point", value(least)),
            false => format!("is {} wherever it has a value", value(least)),
        },
        _ => format!("ranges from {} to {}", placed(least), placed(most)),
    })
}

/// The columns that tell points apart. A case that has a label of its own is known by that.
fn naming_columns(findings: &Findings<'_>) -> Vec<usize> {
    let experiment = findings.experiment;
    let swept = experiment.grid.axes().iter().filter(|axis| axis.len > 1);
    let columns = swept.flat_map(|axis| {
        let names_each = |&column: &usize| {
            matches!(&experiment.columns[column].kind, ColumnKind::Label(labels) if labels.len() as u64 == axis.len)
        };
        let label = axis.columns.iter().copied().find(names_each);
        label.map_or_else(|| axis.columns.clone(), |label| vec![label])
    });
    columns.collect()
}

/// The value of each of those columns at a point.
fn place<'f>(findings: &Findings<'f>, index: u64) -> Vec<(&'f Column, String)> {
    let mut cursor = findings.experiment.grid.cursor();
    cursor.seek(index);
    let cell = |position: usize| {
        let column = findings.layout.column(Field::Parameter(position));
        (column, column.setting(cursor.values()[position]))
    };
    naming_columns(findings).into_iter().map(cell).collect()
}

/// `3 of 12 points`.
fn some_of(some: u64, all: u64) -> String {
    match all {
        1 => "the one point".to_owned(),
        _ => format!("{} of {}", grouped(some), counted(all, "point")),
    }
}
