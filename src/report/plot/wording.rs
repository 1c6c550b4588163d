//! What a plot calls things: axis labels with units, legend entries, captions and file names.

use super::samples::{Samples, roles};
use crate::experiment::{Content, Experiment, Plot, Quantity, Scale};
use crate::queueing::{DistributionKind, Metric};
use crate::report::draw::Measure;
use crate::report::layout::{Layout, Table};
use crate::report::table::{Column, Kind};
use crate::report::text::{listed, rounded};

/// A column's name in words, and its unit. One that is missing here is labelled by its name.
const MEANINGS: &[(&str, &str, &str)] = &[
    ("offered", "Offered traffic", "cells per slot"),
    ("throughput", "Throughput", "cells per slot"),
    ("loss", "Cell loss probability", ""),
    ("utilization", "Utilization", "share of slots"),
    ("mean_length", "Mean queue length", "cells"),
    ("var_length", "Variance of queue length", "cells²"),
    ("mean_wait", "Mean wait", "slots"),
    ("mean_sojourn", "Mean sojourn time", "slots"),
    ("mean_busy_period", "Mean busy period", "slots"),
    ("mean_idle_period", "Mean idle period", "slots"),
    ("mean_busy_cells", "Mean service per busy period", "cells"),
    ("departure_m1", "Mean interdeparture time", "slots"),
    (
        "departure_m2",
        "Second moment of interdeparture time",
        "slots²",
    ),
    (
        "departure_m3",
        "Third moment of interdeparture time",
        "slots³",
    ),
    (
        "departure_m4",
        "Fourth moment of interdeparture time",
        "slots⁴",
    ),
    ("departure_scv", "SCV of interdeparture time", ""),
    (
        "departure_lag1",
        "Lag-1 correlation of interdeparture times",
        "",
    ),
    ("arrival_rate", "Arrival rate", "cells per slot"),
    ("gap_m1", "Mean gap between arrivals", "slots"),
    ("gap_m2", "Second moment of gaps", "slots²"),
    ("gap_m3", "Third moment of gaps", "slots³"),
    ("gap_m4", "Fourth moment of gaps", "slots⁴"),
    ("gap_scv", "SCV of gaps between arrivals", ""),
    ("gap_lag1", "Lag-1 correlation of gaps", ""),
    ("fit_p12", "Fitted chance of leaving state 1", "per slot"),
    ("fit_p21", "Fitted chance of leaving state 2", "per slot"),
    ("fit_rate1", "Fitted rate in state 1", "cells per slot"),
    ("fit_rate2", "Fitted rate in state 2", "cells per slot"),
    ("fit_error", "Largest relative error of the fit", ""),
    ("length", "Queue length", "cells"),
    ("length_at_arrival", "Queue length at an arrival", "cells"),
    (
        "length_after_departure",
        "Queue length after a departure",
        "cells",
    ),
    ("wait", "Wait", "slots"),
    ("sojourn", "Sojourn time", "slots"),
    ("interdeparture", "Interdeparture time", "slots"),
    ("interarrival", "Interarrival time", "slots"),
    ("arrivals", "Arrivals in a window", "cells"),
];

/// A parameter that stands alone in one of these fields has the field's unit.
const FIELD_UNITS: &[(&str, &str)] = &[
    ("capacity", "cells"),
    ("batch", "cells"),
    ("mean_cells", "cells"),
    ("copies", "sources"),
    ("service", "slots"),
    ("gap", "slots"),
    ("mean_burst", "slots"),
    ("mean_high", "slots"),
    ("mean_silence", "slots"),
    ("period", "slots"),
    ("window", "slots"),
    ("slots", "slots"),
    ("rate", "cells per slot"),
    ("rates", "cells per slot"),
    ("peak", "cells per slot"),
];

fn meaning(name: &str) -> (String, &'static str) {
    let found = MEANINGS.iter().find(|(known, ..)| *known == name);
    found.map_or((name.to_owned(), ""), |&(_, words, unit)| {
        (words.to_owned(), unit)
    })
}

fn with_unit((words, unit): (String, &str)) -> String {
    if unit.is_empty() || words == unit {
        words
    } else {
        format!("{words} ({unit})")
    }
}

/// Collects the units of the fields whose whole value is `name`.
fn field_units(
    value: &toml::Value,
    name: &str,
    unit: Option<&'static str>,
    found: &mut Vec<&'static str>,
) {
    match value {
        toml::Value::String(text) if text.trim() == name => found.extend(unit),
        toml::Value::Array(items) => items
            .iter()
            .for_each(|item| field_units(item, name, unit, found)),
        toml::Value::Table(table) => {
            for (key, value) in table {
                let own = FIELD_UNITS
                    .iter()
                    .find(|(field, _)| field == key)
                    .map(|(_, unit)| *unit);
                // The mean of a distribution has the unit of the field that holds the distribution.
                field_units(
                    value,
                    name,
                    if matches!(key.as_str(), "mean" | "value") {
                        unit
                    } else {
                        own
                    },
                    found,
                );
            }
        }
        _ => {}
    }
}

pub(super) struct Wording<'a> {
    pub experiment: &'a Experiment,
    pub layout: &'a Layout,
    /// The experiment file, parsed.
    pub tree: &'a toml::Table,
}

impl Wording<'_> {
    fn column(&self, quantity: Quantity) -> &Column {
        let (table, name) = match quantity {
            Quantity::Parameter(column) => return &self.layout.columns[Table::Queues][1 + column],
            Quantity::Metric(metric) => (Table::Queues, metric.to_string()),
            Quantity::SourceMetric(name) => (Table::Sources, name.to_owned()),
            Quantity::Queue => (Table::Queues, "queue".to_owned()),
            Quantity::Method => (Table::Queues, "method".to_owned()),
            Quantity::Status => (Table::Queues, "status".to_owned()),
            Quantity::Stream => (Table::Streams, "stream".to_owned()),
            Quantity::Source => (Table::Sources, "source".to_owned()),
            Quantity::Distribution => (Table::Distributions, "distribution".to_owned()),
        };
        &self.layout.columns[table][self
            .layout
            .position(table, &name)
            .expect("a plot shows only what is in the output")]
    }

    pub fn name(&self, quantity: Quantity) -> String {
        self.column(quantity).name.clone()
    }

    fn meaning(&self, quantity: Quantity) -> (String, &'static str) {
        let name = self.name(quantity);
        match quantity {
            Quantity::Parameter(_) => {
                let mut units = Vec::new();
                for section in ["source", "queue", "output", "simulation"]
                    .into_iter()
                    .filter_map(|key| self.tree.get(key))
                {
                    field_units(section, &name, None, &mut units);
                }
                units.dedup();
                (name, if let [unit] = units[..] { unit } else { "" })
            }
            Quantity::Metric(metric) => match metric.percentile() {
                Some((kind, percentage)) => {
                    let (words, unit) = meaning(kind.name());
                    (
                        format!("{percentage}% quantile of {}", words.to_lowercase()),
                        unit,
                    )
                }
                None => meaning(&name),
            },
            _ => meaning(&name),
        }
    }

    /// Its name in words, with its unit.
    pub fn label(&self, quantity: Quantity) -> String {
        with_unit(self.meaning(quantity))
    }

    pub fn value(&self, quantity: Quantity, cell: f64) -> String {
        let column = self.column(quantity);
        match quantity {
            Quantity::Stream if cell.is_nan() => "all".to_owned(),
            _ if cell.is_nan() => "none".to_owned(),
            Quantity::Metric(_) | Quantity::SourceMetric(_) => rounded(cell, 4),
            Quantity::Distribution => meaning(&column.setting(cell)).0.to_lowercase(),
            _ if cell == f64::INFINITY => "∞".to_owned(),
            _ => column.setting(cell),
        }
    }

    /// `K = 64`, or a label alone.
    pub fn assignment(&self, quantity: Quantity, cell: f64) -> String {
        let (name, value) = (self.name(quantity), self.value(quantity, cell));
        match (quantity, &self.column(quantity).kind) {
            (Quantity::Queue | Quantity::Stream | Quantity::Source, _) => {
                format!("{name}: {value}")
            }
            (_, Kind::Word(_)) => value,
            _ => format!("{name} = {value}"),
        }
    }

    /// An axis for `values` of a quantity. Loss is on a log scale, unless it is 0 throughout.
    pub fn measure(
        &self,
        quantity: Quantity,
        scale: Option<Scale>,
        mut values: impl Iterator<Item = f64>,
    ) -> Measure {
        let by_default =
            || quantity == Quantity::Metric(Metric::Loss) && values.any(|value| value > 0.0);
        let log = scale.map_or_else(by_default, |scale| scale == Scale::Log);
        match &self.column(quantity).kind {
            Kind::Word(words) => Measure {
                label: self.name(quantity),
                words: words.clone(),
                ..Measure::default()
            },
            kind => Measure {
                label: self.label(quantity),
                log,
                whole_numbers: *kind == Kind::Integer,
                words: Vec::new(),
            },
        }
    }

    /// The x axis of distributions.
    pub fn values_measure(&self, plot: &Plot) -> Measure {
        let mut meanings: Vec<_> = kinds(plot)
            .iter()
            .map(|kind| meaning(kind.name()))
            .collect();
        let shared = |start: &str| meanings.iter().all(|(words, _)| words.starts_with(start));
        let label = match meanings.len() {
            1 => meanings.remove(0),
            _ if shared("Queue length") => meaning("length"),
            _ if meanings.iter().all(|(_, unit)| *unit == "slots") => ("Time".to_owned(), "slots"),
            _ => ("Value".to_owned(), "cells or slots"),
        };
        Measure {
            label: with_unit(label),
            log: plot.x_scale == Some(Scale::Log),
            whole_numbers: true,
            words: Vec::new(),
        }
    }

    /// The y axis of a chart, or the colours of a heatmap.
    pub fn value_measure(&self, plot: &Plot, samples: &Samples) -> Measure {
        let scale = plot
            .y_scale
            .filter(|_| !matches!(plot.content, Content::Heatmap { .. }));
        let log = scale == Some(Scale::Log);
        match (roles(plot).1, plot.relative_to) {
            (_, Some(method)) => {
                let size = if log {
                    "Size of relative error"
                } else {
                    "Relative error"
                };
                let label = format!(
                    "{size} in {}, against {method}",
                    lower_first(&self.value_words(plot))
                );
                Measure {
                    label,
                    log,
                    ..Measure::default()
                }
            }
            (Some(quantity), None) => self.measure(
                quantity,
                scale,
                samples.list.iter().map(|sample| sample.mark.y),
            ),
            (None, None) => Measure {
                label: self.value_words(plot),
                log,
                ..Measure::default()
            },
        }
    }

    fn value_words(&self, plot: &Plot) -> String {
        roles(plot).1.map_or_else(
            || "Probability".to_owned(),
            |quantity| self.meaning(quantity).0,
        )
    }

    /// What the plot shows, as a sentence.
    pub fn subject(&self, plot: &Plot) -> String {
        let words = |quantity| match quantity {
            Quantity::Parameter(_) => self.name(quantity),
            _ => lower_first(&self.meaning(quantity).0),
        };
        let mut subject = match &plot.content {
            Content::Curves { x, .. } => {
                format!("{} against {}", self.value_words(plot), words(*x))
            }
            Content::Heatmap { x, y, .. } => {
                format!(
                    "{} over {}",
                    self.value_words(plot),
                    listed([x, y].map(|&column| words(Quantity::Parameter(column))))
                )
            }
            Content::Distributions(kinds) => {
                format!(
                    "Distribution of {}",
                    listed(
                        kinds
                            .iter()
                            .map(|kind| lower_first(&meaning(kind.name()).0))
                    )
                )
            }
        };
        let by: Vec<_> = [plot.color, plot.facet]
            .into_iter()
            .flatten()
            .map(words)
            .collect();
        let named = |noun: &str, quantity, list: &[usize]| {
            (!list.is_empty()).then(|| {
                format!(
                    "{noun} {}",
                    listed(list.iter().map(|&cell| self.value(quantity, cell as f64)))
                )
            })
        };
        let clauses = [
            (!by.is_empty()).then(|| format!("by {}", listed(by))),
            plot.relative_to
                .map(|method| format!("relative to {method}")),
            named("in queue", Quantity::Queue, &plot.queues),
            named("for stream", Quantity::Stream, &plot.streams),
            named("for source", Quantity::Source, &plot.sources),
            plot.filter
                .as_ref()
                .map(|(text, _)| format!("where {text}")),
        ];
        for clause in clauses.into_iter().flatten() {
            subject = format!("{subject}, {clause}");
        }
        subject
    }

    pub fn file_stem(&self, plot: &Plot) -> String {
        let (x, y, row) = roles(plot);
        let name = |quantity: Option<Quantity>| {
            quantity
                .map(|quantity| self.name(quantity))
                .unwrap_or_default()
        };
        let stem = match &plot.content {
            Content::Curves { .. } => format!("{}-vs-{}", name(y), name(x)),
            Content::Heatmap { .. } => format!("{}-over-{}-and-{}", name(y), name(x), name(row)),
            Content::Distributions(kinds) => format!(
                "{}-distribution",
                kinds
                    .iter()
                    .map(|kind| kind.name())
                    .collect::<Vec<_>>()
                    .join("-")
            ),
        };
        let by_stream = [plot.color, plot.facet].contains(&Some(Quantity::Stream));
        format!(
            "{stem}{}{}",
            if by_stream { "-by-stream" } else { "" },
            if plot.relative_to.is_some() {
                "-error"
            } else {
                ""
            }
        )
    }
}

fn kinds(plot: &Plot) -> &[DistributionKind] {
    match &plot.content {
        Content::Distributions(kinds) => kinds,
        _ => &[],
    }
}

/// For use inside a sentence. An abbreviation keeps its capitals.
fn lower_first(words: &str) -> String {
    match words.as_bytes() {
        [first, second, ..] if first.is_ascii_uppercase() && second.is_ascii_lowercase() => {
            format!("{}{}", first.to_ascii_lowercase() as char, &words[1..])
        }
        _ => words.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::SOURCE_METRICS;

    #[test]
    fn every_column_has_words() {
        let names = Metric::NAMED
            .iter()
            .map(|(name, _)| *name)
            .chain(DistributionKind::NAMED.iter().map(|(name, _)| *name));
        let unexplained: Vec<_> = names
            .chain(SOURCE_METRICS)
            .filter(|name| meaning(name).0 == *name)
            .collect();
        assert_eq!(unexplained, [""; 0]);
    }
}
