//! The visits that a chain pays to its states until it exits, from steps of a vector alone.

use std::cell::OnceCell;

use super::{Steps, unit};
use crate::queueing::markov::matrix::sum;
use crate::queueing::markov::{Matrix, Vector, add_scaled, flush, fundamental};
use crate::queueing::watch::{self, Task};

/// The share by which the bounds on any state's visits may differ.
const CERTAIN: f64 = 1e-12;
/// Weights below this are too near underflow to have a ratio.
const FAINTEST: f64 = 1e-285;
/// The most states whose matrix is inverted. It takes 1.5 GB.
const MOST_INVERTED: usize = 7000;
/// The most states times rounds of one iteration.
const MOST_WORK: usize = 10_000_000_000;

/// Keeps the inverse, once it has been needed. `None` if some state never exits.
#[derive(Debug, Default)]
pub(super) struct Stay(OnceCell<Option<Matrix>>);

/// Finds visits in one solve. What it has had to do before in that solve decides how, and never
/// what an earlier one left behind.
pub(super) struct Visits<'a, F> {
    inverse: &'a Stay,
    size: usize,
    /// From a vector to what stays, and the weight that exits.
    step: F,
    /// The rounds that cost as much as the inverse. 0 once they have not been enough.
    rounds: usize,
}

impl Stay {
    pub(super) fn bytes(&self) -> usize {
        let inverse = self.0.get().and_then(Option::as_ref);
        8 * inverse.map_or(0, |inverse| inverse.entries().len())
    }

    pub(super) fn until<F>(&self, steps: &impl Steps, step: F) -> Visits<'_, F> {
        let size = steps.size();
        let rounds = (size + size * size / 400).min(MOST_WORK / size);
        let is_hopeless = size <= MOST_INVERTED && 10.0 * steps.memory() > rounds as f64;
        Visits {
            inverse: self,
            size,
            step,
            rounds: if is_hopeless { 0 } else { rounds },
        }
    }

    /// For the chain at its top, which exits by a fall.
    pub(super) fn until_fall<'a>(
        &'a self,
        steps: &'a impl Steps,
    ) -> Visits<'a, impl Fn(&[f64]) -> (Vector, f64)> {
        self.until(steps, move |vector: &[f64]| {
            let after = steps.step(vector, false, 2);
            (Vector::from_slice(after.row(1)), sum(after.row(0)))
        })
    }
}

impl<F: Fn(&[f64]) -> (Vector, f64)> Visits<'_, F> {
    pub(super) fn visits(&mut self, start: &[f64]) -> Option<Vector> {
        self.by_iteration(start).or_else(|| {
            self.rounds = 0;
            let inverse = self.inverse.0.get_or_init(|| self.inverted());
            Some(inverse.as_ref()?.left(start))
        })
    }

    /// If a step multiplies every weight by a ratio between `low` and `high`, so does every later
    /// one, because the moves are not negative. That bounds all that is to come by two geometric
    /// series, state by state.
    fn by_iteration(&self, start: &[f64]) -> Option<Vector> {
        let (mut visits, mut alive) = (Vector::from_slice(start), Vector::from_slice(start));
        for round in 0..self.rounds {
            watch::reach(Task::Iterating, round, None);
            let (mut next, exited) = (self.step)(&alive);
            flush(&mut next);
            add_scaled(&mut visits, 1.0, &next);
            if round % 16 == 15 && is_certain(&alive, &next, &visits) {
                let to_come = if exited > 0.0 {
                    sum(&next) / exited
                } else {
                    0.0
                };
                add_scaled(&mut visits, to_come, &next);
                return Some(visits);
            }
            alive = next;
        }
        None
    }

    fn inverted(&self) -> Option<Matrix> {
        if self.size > MOST_INVERTED {
            return None;
        }
        let (mut stay, mut exit) = (Matrix::zeros(self.size, self.size), Vec::new());
        for state in 0..self.size {
            watch::reach(Task::Building, state, self.size);
            let (moved, exited) = (self.step)(&unit(self.size, state));
            stay.row_mut(state).copy_from_slice(&moved);
            exit.push(exited);
        }
        flush(stay.entries_mut());
        let inverse = fundamental(&stay, &exit);
        (!inverse.trapped).then_some(inverse.visits)
    }
}

fn is_certain(before: &[f64], after: &[f64], visits: &[f64]) -> bool {
    let pairs = before.iter().zip(after);
    let ratios = pairs
        .filter(|&(before, after)| before.max(*after) > FAINTEST)
        .map(|(before, after)| after / before);
    let (low, high) = ratios.fold((1.0, 0.0), |(low, high): (f64, f64), ratio| {
        (low.min(ratio), high.max(ratio))
    });
    if high == 0.0 || high >= 1.0 {
        return high == 0.0;
    }
    let (least, doubt) = (
        low / (1.0 - low),
        (high - low + f64::EPSILON) / ((1.0 - low) * (1.0 - high)),
    );
    let is_close =
        |(after, visits): (&f64, &f64)| after * doubt <= CERTAIN * (visits + after * least);
    after.iter().zip(visits).all(is_close)
}
