//! What a column is called: the author's label, or else our own words or its name.

use super::units::parameter_unit;
use crate::experiment::Experiment;
use crate::results::{Column, Field, Meaning, Unit};

#[derive(Clone, Copy)]
pub(super) struct Naming<'a> {
    pub experiment: &'a Experiment,
    /// The experiment file, parsed.
    pub tree: &'a toml::Table,
}

impl Naming<'_> {
    /// Whatever `[labels]` says.
    pub fn built_in(self, Column { name, field, .. }: &Column) -> Meaning {
        match field {
            Field::Parameter(_) => Meaning::new(name, parameter_unit(self.tree, name)),
            _ => Meaning::of(*field).unwrap_or_else(|| Meaning::new(name, Unit::None)),
        }
    }

    /// A label that seems to give its own unit gets no other.
    pub fn meaning(self, column: &Column) -> Meaning {
        let built_in = self.built_in(column);
        let Some(label) = self.experiment.labels.get(&column.name) else {
            return built_in;
        };
        let has_unit =
            label.ends_with([')', ']']) || label.to_lowercase().contains(built_in.unit.name());
        Meaning::new(label, if has_unit { Unit::None } else { built_in.unit })
    }

    /// Without a unit, and for use inside a sentence. A parameter with no label keeps its exact name.
    pub fn in_sentence(self, column: &Column) -> String {
        match (self.experiment.labels.get(&column.name), column.field) {
            (Some(label), _) => lower_first(label),
            (None, Field::Parameter(_)) => column.name.clone(),
            (None, _) => lower_first(&self.built_in(column).words),
        }
    }
}

/// For use inside a sentence. An abbreviation keeps its capitals.
pub(super) fn lower_first(words: &str) -> String {
    match words.as_bytes() {
        [first, second, ..] if first.is_ascii_uppercase() && second.is_ascii_lowercase() => {
            format!("{}{}", first.to_ascii_lowercase() as char, &words[1..])
        }
        _ => words.to_owned(),
    }
}
