//! The papers' printed figures, and each of their claims that holds, from the shipped experiments.

mod briem;
mod elhanany;
mod ibp_batch;
mod lee;
mod ng;

use std::fs;

use crate::support::{Row, Study, project_path};

/// Runs `experiments/NAME.toml`.
#[track_caller]
fn shipped(name: &str, overrides: &[&str]) -> Study {
    let study =
        Study::new(&fs::read_to_string(project_path(&format!("experiments/{name}.toml"))).unwrap());
    let flags: Vec<&str> = overrides
        .iter()
        .flat_map(|setting| ["--set", setting])
        .collect();
    study.run(&flags).expect_code(0);
    study
}

/// Rows of a table, narrowed one column at a time. No step may leave none.
#[derive(Clone)]
struct Rows(Vec<Row>);

impl Rows {
    fn of(study: &Study, table: &str) -> Self {
        Self(study.table(table))
    }

    #[track_caller]
    fn keep(&self, wanted: impl Fn(&Row) -> bool) -> Self {
        let rows: Vec<Row> = self.0.iter().filter(|row| wanted(row)).cloned().collect();
        assert!(!rows.is_empty(), "no such row");
        Self(rows)
    }

    #[track_caller]
    fn named(&self, column: &str, name: &str) -> Self {
        self.keep(|row| row.text(column) == name)
    }

    #[track_caller]
    fn at(&self, column: &str, value: f64) -> Self {
        self.keep(|row| row.number(column) == value)
    }

    #[track_caller]
    fn column(&self, column: &str) -> Vec<f64> {
        self.0.iter().map(|row| row.number(column)).collect()
    }

    #[track_caller]
    fn only(&self, column: &str) -> f64 {
        assert_eq!(self.0.len(), 1);
        self.0[0].number(column)
    }
}

#[track_caller]
fn assert_rising(values: &[f64]) {
    assert!(
        values.len() > 1 && values.is_sorted_by(|a, b| a < b),
        "not rising: {values:?}"
    );
}

#[track_caller]
fn assert_falling(values: &[f64]) {
    assert!(
        values.len() > 1 && values.is_sorted_by(|a, b| a > b),
        "not falling: {values:?}"
    );
}

/// Between each point of a curve and the next.
fn slopes(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.windows(2)
        .zip(y.windows(2))
        .map(|(x, y)| (y[1] - y[0]) / (x[1] - x[0]))
        .collect()
}

fn position_of_largest(values: &[f64]) -> usize {
    (0..values.len())
        .max_by(|&a, &b| values[a].total_cmp(&values[b]))
        .unwrap()
}

/// Asserts that `actual` rounds to the digits of `printed`.
#[track_caller]
fn assert_prints_as(actual: f64, printed: &str) {
    let (digits, exponent) = printed
        .split_once('e')
        .map_or((printed, false), |(digits, _)| (digits, true));
    let places = digits
        .split_once('.')
        .map_or(0, |(_, decimals)| decimals.len());
    assert_eq!(
        if exponent {
            format!("{actual:.places$e}")
        } else {
            format!("{actual:.places$}")
        },
        printed
    );
}
