//! The values that parameters and expressions take over the points of a run.

use std::collections::HashMap;

use crate::experiment::{Experiment, Formula, Formulas};
use crate::results::Batch;

/// Up to this many different values are kept.
const MOST_LISTED: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Spread {
    /// The first different values, and one more if there are too many to list.
    first: Vec<f64>,
    ends: Option<(f64, f64)>,
}

impl Spread {
    fn add(&mut self, value: f64) {
        if value.is_nan() {
            return;
        }
        let (least, most) = self.ends.unwrap_or((value, value));
        self.ends = Some((least.min(value), most.max(value)));
        if self.first.len() <= MOST_LISTED && !self.first.contains(&value) {
            self.first.push(value);
        }
    }

    /// `2, 4, 8` or `0.1 to 0.9`. `None` if it never had a value.
    pub fn in_words(&self, name: impl Fn(f64) -> String) -> Option<String> {
        let (least, most) = self.ends?;
        if self.first.len() > MOST_LISTED {
            return Some(format!("{} to {}", name(least), name(most)));
        }
        let mut values = self.first.clone();
        values.sort_by(f64::total_cmp);
        let mut names: Vec<_> = values.into_iter().map(name).collect();
        names.dedup();
        Some(names.join(", "))
    }
}

pub(super) struct Spreads {
    /// One for each of the experiment's columns.
    pub columns: Vec<Spread>,
    /// By their text.
    expressions: HashMap<String, (Formula, Spread)>,
}

impl Spreads {
    /// Follows every text in the model's tables of `tree` that is an expression over parameters.
    pub fn new(experiment: &Experiment, tree: &toml::Table) -> Self {
        let formulas = Formulas::new(&experiment.columns);
        let sections = ["source", "channel", "queue", "simulation"].into_iter();
        let mut waiting: Vec<_> = sections.filter_map(|key| tree.get(key)).collect();
        let mut expressions = HashMap::new();
        while let Some(value) = waiting.pop() {
            match value {
                toml::Value::Table(table) => waiting.extend(table.values()),
                // Matrices are shown as written.
                toml::Value::Array(items) => {
                    waiting.extend(items.iter().filter(|item| !item.is_array()))
                }
                toml::Value::String(text) => expressions.extend(
                    formulas
                        .compile(text)
                        .map(|formula| (text.clone(), (formula, Spread::default()))),
                ),
                _ => {}
            }
        }
        Self {
            columns: vec![Spread::default(); experiment.columns.len()],
            expressions,
        }
    }

    pub fn add(&mut self, batch: &Batch) {
        for point in batch.settings() {
            for (spread, &value) in self.columns.iter_mut().zip(point) {
                spread.add(value);
            }
            for (formula, spread) in self.expressions.values_mut() {
                spread.add(formula.at(point));
            }
        }
    }

    pub fn of_expression(&self, text: &str) -> Option<&Spread> {
        self.expressions.get(text).map(|(_, spread)| spread)
    }
}
