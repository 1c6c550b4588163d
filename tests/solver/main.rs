//! The exact solver, through the library, against truths that share no code with it.

mod brute_force;
mod closed_forms;
mod comparison;
mod differential;
mod draw;
mod elimination;
mod fits;
mod gaps;
mod links;
mod models;
mod precise;
mod properties;
mod short_cuts;
mod sizes;
mod structure;
mod truth;

use slotlab::queueing::{DistributionKind, Metric, Queue, Request, Solution, Solver};

const QUEUE_DISTRIBUTIONS: [DistributionKind; 6] = [
    DistributionKind::Length,
    DistributionKind::LengthAtArrival,
    DistributionKind::LengthAfterDeparture,
    DistributionKind::Wait,
    DistributionKind::Sojourn,
    DistributionKind::Interdeparture,
];

fn metrics(names: &str) -> Vec<Metric> {
    names
        .split_whitespace()
        .map(|name| name.parse().unwrap())
        .collect()
}

fn all_metrics() -> Vec<Metric> {
    metrics(
        "offered throughput loss utilization mean_length var_length mean_wait mean_sojourn \
         mean_busy_period mean_idle_period mean_busy_cells departure_m1 departure_m2 departure_m3 \
         departure_m4 departure_scv departure_lag1",
    )
}

fn everything() -> Request {
    Request::new(all_metrics()).with_distributions(QUEUE_DISTRIBUTIONS)
}

fn solve(queue: &Queue, request: &Request) -> Solution {
    Solver::new().solve(queue, request).unwrap()
}

fn metric(queue: &Queue, name: &str) -> f64 {
    let metric = name.parse().unwrap();
    solve(queue, &Request::new([metric]))
        .metric(metric)
        .unwrap()
}

/// Nine significant digits, or `floor` in absolute terms.
#[track_caller]
fn assert_near(what: impl std::fmt::Display, actual: f64, expected: f64, floor: f64) {
    let allowed = (1e-9 * expected.abs()).max(floor);
    assert!(
        (actual - expected).abs() <= allowed,
        "{what}: {actual:e}, expected {expected:e}"
    );
}

#[track_caller]
fn assert_close(what: impl std::fmt::Display, actual: f64, expected: f64) {
    assert_near(what, actual, expected, 0.0);
}

#[track_caller]
fn assert_same_metric(metric: Metric, actual: Option<f64>, expected: Option<f64>) {
    // A correlation is right in absolute terms.
    let floor = if metric == Metric::DepartureLag1 {
        1e-11
    } else {
        0.0
    };
    match (actual, expected) {
        (Some(actual), Some(expected)) => assert_near(metric, actual, expected, floor),
        _ => assert_eq!(actual, expected, "{metric}"),
    }
}

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1991),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Default::default()
    }
}
