//! Columns in words, and their units.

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

pub(super) fn meaning(name: &str) -> (String, &'static str) {
    let found = MEANINGS.iter().find(|(known, ..)| *known == name);
    found.map_or((name.to_owned(), ""), |&(_, words, unit)| {
        (words.to_owned(), unit)
    })
}

pub(super) fn with_unit((words, unit): (String, &str)) -> String {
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

/// The unit of a parameter, if the fields of the experiment `tree` that it fills agree on one.
pub(super) fn parameter_unit(tree: &toml::Table, name: &str) -> &'static str {
    let mut units = Vec::new();
    for section in ["source", "queue", "output", "simulation"]
        .into_iter()
        .filter_map(|key| tree.get(key))
    {
        field_units(section, name, None, &mut units);
    }
    units.dedup();
    if let [unit] = units[..] { unit } else { "" }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::SOURCE_METRICS;
    use crate::queueing::{DistributionKind, Metric};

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
