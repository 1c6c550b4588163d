//! Stationary weights by iteration, with a bound on the relative error of every one.

use super::extrapolation::Extrapolation;
use super::{FLUSHED, scale};
use crate::queueing::watch::{self, Task};

/// The bound that the relative error of a stationary weight must meet.
const STATIONARY_ERROR: f64 = 2e-10;
/// The most by which a weight may still change in a round, whatever that bound allows.
const LARGEST_CHANGE: f64 = 1e-12;
/// Guessing starts once no weight changes by more than this share in a round.
const CALM: f64 = 0.5;
/// The share of a guess that the rounds from one state are to reach, in every state.
const COVERED: f64 = 0.25;
/// Guessing ends after this many rounds without progress.
const PATIENCE: usize = 40;

/// The weights that `carry` leaves as they are, unless `rounds` are too few.
///
/// Let a round change no weight of `x` by more than the share `e`, and let `k` rounds from the single
/// state `j` bring every state at least the share `d` of its `x`. Reversed in time with respect to
/// `x`, the chain is then at `j` after `k` rounds with a chance of at least `d x[j]`, from any start.
/// By Doeblin's argument the errors of `x` differ by no more than `2 k e / (d x[j])`. That holds
/// however `x` was found, so it may be a guess.
pub(super) fn settle(
    (state, states): (usize, usize),
    rounds: usize,
    mut extrapolation: Extrapolation,
    mut carry: impl FnMut(&mut Vec<f64>),
) -> Option<Vec<f64>> {
    let mut carried = |before: &[f64]| {
        let mut after = before.to_vec();
        carry(&mut after);
        let total: f64 = after.iter().sum();
        scale(&mut after, 1.0 / total);
        after
    };
    let (mut reached, mut taken) = (vec![0.0; states], 0);
    reached[state] = 1.0;
    let mut guess = None::<Vec<f64>>;
    let (mut change, mut least_change, mut best_round) = (f64::INFINITY, f64::INFINITY, 0);
    for round in 0..rounds {
        watch::reach(Task::Iterating, round, None);
        let before = guess.as_ref().unwrap_or(&reached);
        let shares = (reached.iter().zip(before)).map(|(reached, x)| (reached + FLUSHED) / x);
        let covered = shares.fold(1.0, f64::min);
        if covered < COVERED && change < 1e-6 {
            (reached, taken, best_round) = (carried(&reached), taken + 1, round);
            continue;
        }
        let after = carried(before);
        let changes =
            (before.iter().zip(&after)).map(|(old, new)| ((new - old).abs() - FLUSHED) / old);
        change = changes.fold(0.0, f64::max);
        let bound = STATIONARY_ERROR * covered * before[state] / (2 * taken.max(1)) as f64;
        if change <= LARGEST_CHANGE.min(bound) {
            return Some(after);
        }
        if guess.is_none() && change > CALM {
            (reached, taken, best_round) = (after, taken + 1, round);
            continue;
        }
        if change < least_change {
            (least_change, best_round) = (change, round);
        } else if round > best_round + PATIENCE {
            extrapolation.give_up();
        }
        guess = Some(extrapolation.guess(before, after));
    }
    None
}
