//! The value that a piece of the file takes at a point, for showing it to people.

use super::columns::{Column, Names};
use super::expression::Expression;

/// Compiles text over the parameters of a checked experiment.
pub(crate) struct Formulas(Names);

impl Formulas {
    pub fn new(columns: &[Column]) -> Self {
        let mut names = Names::default();
        for column in columns {
            names.add(&column.name, column.kind.clone());
        }
        Self(names)
    }

    /// `None` unless it is an expression that reads a parameter.
    pub fn compile(&self, text: &str) -> Option<Formula> {
        let expression = Expression::parse(text, &mut &self.0)?;
        let reads_one = expression.variables().next().is_some();
        reads_one.then_some(Formula(expression))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Formula(pub(super) Expression);

impl Formula {
    /// NaN where it reads a parameter that has no value, as after a search that found none.
    pub fn at(&self, point: &[f64]) -> f64 {
        match self.0.variables().any(|column| point[column].is_nan()) {
            true => f64::NAN,
            false => self.0.evaluate(point),
        }
    }
}
