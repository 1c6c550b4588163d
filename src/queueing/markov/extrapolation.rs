//! Guessing where an iteration is heading from its latest rounds.
//!
//! This is the method of [Anderson 1965]. It subtracts, so what it gives is only ever a guess to be
//! checked.

use std::collections::VecDeque;

use super::{add_scaled, dot, scale};

const MOST_ROUNDS_KEPT: usize = 20;
/// The numbers that each list of rounds may hold.
const MOST_ENTRIES: usize = 4_000_000;
/// Changes of smaller weights come from flushing.
const LEAST_WEIGHT: f64 = 1e-276;
/// A round adds nothing new if less than this share of it is left beside the later ones.
const DEPENDENT: f64 = 1e-7;
/// A guess stays within this factor of the weight that it starts from, and so positive.
const FARTHEST: f64 = 4.0;

pub(super) struct Extrapolation {
    kept: usize,
    /// What the latest rounds led to, and what they changed. The newest is first.
    rounds: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Extrapolation {
    /// It keeps so few rounds that a guess costs less than the `operations` of one.
    pub(super) fn new(states: usize, operations: f64) -> Self {
        let affordable = (operations / (4 * states) as f64).sqrt() as usize;
        Self::keeping(affordable.min(MOST_ROUNDS_KEPT).min(MOST_ENTRIES / states))
    }

    pub(super) fn keeping(rounds: usize) -> Self {
        Self {
            kept: rounds,
            rounds: VecDeque::new(),
        }
    }

    /// From now on, a guess is just where the round led.
    pub(super) fn give_up(&mut self) {
        self.kept = 0;
    }

    /// The mix of the latest rounds whose relative changes cancel best.
    pub(super) fn guess(&mut self, before: &[f64], after: Vec<f64>) -> Vec<f64> {
        if self.kept == 0 {
            return after;
        }
        let difference = |one: &[f64], other: &[f64]| -> Vec<f64> {
            one.iter().zip(other).map(|(a, b)| a - b).collect()
        };
        let inverses: Vec<f64> =
            (after.iter().map(|weight| 1.0 / (weight + LEAST_WEIGHT))).collect();
        let relative = |mut changes: Vec<f64>| {
            (changes.iter_mut().zip(&inverses)).for_each(|(change, inverse)| *change *= inverse);
            changes
        };
        let change = difference(&after, before);
        let (mut left, mut guess) = (relative(change.clone()), after.clone());
        // Gram and Schmidt's orthogonalisation, with the weights taken along.
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for (earlier, earlier_change) in &self.rounds {
            let mut weights = difference(&after, earlier);
            let mut changes = relative(difference(&change, earlier_change));
            let whole = dot(&changes, &changes).sqrt();
            for (unit_weights, unit) in &basis {
                let share = dot(&changes, unit);
                add_scaled(&mut changes, -share, unit);
                add_scaled(&mut weights, -share, unit_weights);
            }
            let length = dot(&changes, &changes).sqrt();
            if length > DEPENDENT * whole {
                scale(&mut changes, 1.0 / length);
                scale(&mut weights, 1.0 / length);
                let share = dot(&left, &changes);
                add_scaled(&mut left, -share, &changes);
                add_scaled(&mut guess, -share, &weights);
                basis.push((weights, changes));
            }
        }
        for (guess, after) in guess.iter_mut().zip(&after) {
            *guess = guess.max(after / FARTHEST).min(after * FARTHEST);
        }
        self.rounds.truncate(self.kept - 1);
        self.rounds.push_front((after, change));
        guess
    }
}
