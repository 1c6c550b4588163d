//! Tests of whole files. Most add a few lines to a small valid model.

mod exercise;
mod grids;
mod links;
mod mistakes;
mod models;
mod plots;
mod shipped;

use std::path::{Path, PathBuf};

use proptest::test_runner::{Config, RngSeed};

use super::*;

const MODEL: &str = "[source.a]\nkind = 'bernoulli'\nrate = 0.5\n[queue.q]\nservice = 1\n";

pub(super) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn parse(text: &str, overrides: &[&str]) -> Result<Experiment, Diagnostics> {
    let overrides: Vec<String> = overrides
        .iter()
        .map(|&argument| argument.to_owned())
        .collect();
    Experiment::parse(Path::new("test.toml"), text, &overrides, &|written| {
        PathBuf::from(written)
    })
}

#[track_caller]
fn valid(text: &str) -> Experiment {
    parse(text, &[]).unwrap_or_else(|diagnostics| panic!("{diagnostics}"))
}

/// The column values at each point that `where` keeps.
fn points(experiment: &Experiment) -> Vec<Vec<f64>> {
    let mut resolver = Resolver::new(experiment);
    let mut points = Vec::new();
    for index in 0..experiment.grid.size() {
        if resolver.seek(index) {
            points.push(resolver.values().to_vec());
        }
    }
    points
}

/// Checks that there is one mistake for each entry: the text underlined, and words of its message or help.
#[track_caller]
fn check_mistakes(text: &str, overrides: &[&str], expected: &[(&str, &str)]) {
    let Err(diagnostics) = parse(text, overrides) else {
        panic!("no mistake was found in:\n{text}")
    };
    let found = diagnostics.mistakes();
    let has = |(underlined, words): &(&str, &str)| {
        found.iter().any(
            |Mistake {
                 text,
                 message,
                 help,
                 ..
             }| {
                let help = help.as_deref().unwrap_or_default();
                text == underlined && format!("{message}; {help}").contains(words)
            },
        )
    };
    assert!(
        found.len() == expected.len() && expected.iter().all(has),
        "expected {expected:?}, found {found:?}:\n{diagnostics}"
    );
}
