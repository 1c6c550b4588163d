//! Queues with channels, several servers, drops, the clock and schedulers.

mod arriving;
mod chain;
mod closed_forms;
mod comparison;
mod differential;
mod drawing;
mod laws;
mod model;
mod refusals;
mod serving;
mod short_cuts;
mod sources;
mod structured;
mod time;
mod truth;

use std::collections::BTreeMap;
use std::ops::Range;

use slotlab::queueing::{Distribution, Queue, Request, Source};

use super::precise::Precise;
use super::{metrics, solve};

/// Outcomes with their chances.
type Chances<T> = BTreeMap<T, Precise>;

fn add<T: Ord>(chances: &mut Chances<T>, outcome: T, chance: Precise) {
    if !chance.is_zero() {
        *chances.entry(outcome).or_default() += chance;
    }
}

fn steps(steps: u64) -> Distribution {
    Distribution::deterministic(steps).unwrap()
}

fn geometric(p: f64) -> Distribution {
    Distribution::geometric(p).unwrap()
}

fn bernoulli(rate: f64) -> Source {
    Source::bernoulli(rate).unwrap()
}

fn poisson(rate: f64) -> Source {
    Source::poisson(rate).unwrap()
}

/// One cell in each of the `open` slots from `offset` on.
fn gate(period: u64, open: u64, offset: u64) -> Source {
    Source::periodic(period, open, offset, 1).unwrap()
}

/// With a service of one step.
fn fed_by(inputs: impl IntoIterator<Item = Source>) -> Queue {
    Queue::new(inputs, steps(1)).unwrap()
}

/// A metric of each stream.
fn of_streams(queue: &Queue, name: &str) -> Vec<f64> {
    let metric = metrics(name)[0];
    let solution = solve(queue, &Request::new([metric]));
    solution
        .streams()
        .iter()
        .map(|stream| stream.metric(metric).unwrap())
        .collect()
}

/// Tries every seed, so that one run shows all that fail. Returns for how many `check` was true.
fn count_seeds(seeds: Range<u64>, check: fn(u64) -> bool) -> usize {
    let (mut failed, mut count) = (Vec::new(), 0);
    for seed in seeds {
        match std::panic::catch_unwind(|| check(seed)) {
            Ok(counts) => count += usize::from(counts),
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    count
}

/// Prints a model if a panic unwinds past it.
struct Witness<'a>(u64, &'a model::Link);

impl Drop for Witness<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("seed {}: {:?}", self.0, self.1);
        }
    }
}
