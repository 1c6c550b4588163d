//! Solving by carrying weights around the cycle, until every one of them is known to be close.
//!
//! A long cycle forgets most of its start, so a few rounds can do what elimination needs thousands
//! for. Only non-negative terms are added, and each stopping rule is a bound on the relative error
//! of every state, not just a small last step.

use super::extrapolation::Extrapolation;
use super::steps::Steps;
use crate::queueing::markov::{add_scaled, scale};
use crate::queueing::watch::{self, Task};

/// The bound that the relative error of a stationary weight must meet.
const STATIONARY_ERROR: f64 = 2e-10;
/// The most by which a weight may still change in a round, whatever that bound allows.
const LARGEST_CHANGE: f64 = 1e-12;
/// The same bound for visits, which is cheap to meet.
const VISITS_ERROR: f64 = 1e-14;
/// Differences of this size come from flushing.
pub(super) const FLUSHED: f64 = 1e-290;
/// Guessing starts once no weight changes by more than this share in a round.
const CALM: f64 = 0.5;
/// The share of a guess that the rounds from one state are to reach, in every state.
const COVERED: f64 = 0.25;
/// Guessing ends after this many rounds without progress.
const PATIENCE: usize = 40;

/// The stationary weights before slot 0, unless `rounds` are too few. A short trial finds a likely
/// state to [`settle`] from.
pub(super) fn stationary(steps: &Steps, start: &[f64], rounds: usize) -> Option<Vec<f64>> {
    let (mut weights, mut likeliest) = (start.to_vec(), (0.0, 0, 0));
    steps.carry(0, &mut weights, |_, _| {});
    let trial_rounds = 1 + (200 / steps.period()).min(rounds / 8);
    for round in 1..=trial_rounds {
        // Looking costs as much as a step, so a long cycle is sampled.
        let stride = if round < trial_rounds {
            usize::MAX
        } else {
            1 + steps.period() / 256
        };
        steps.carry(0, &mut weights, |slot, weights| {
            if stride < usize::MAX && slot.is_multiple_of(stride) {
                for (state, &weight) in weights.iter().enumerate() {
                    if weight > likeliest.0 {
                        likeliest = (weight, slot, state);
                    }
                }
            }
        });
    }
    let (_, slot, state) = likeliest;
    let mut weights = settle(
        (state, weights.len()),
        (rounds, steps.operations_of_cycle()),
        |weights| steps.carry(slot, weights, |_, _| {}),
    )?;
    let mut spare = Vec::new();
    (slot..slot.next_multiple_of(steps.period()))
        .for_each(|slot| steps.advance(slot, &mut weights, &mut spare));
    Some(weights)
}

/// The weights that `carry` leaves as they are, unless `rounds` of these `operations` are too few.
///
/// Let a round change no weight of `x` by more than the share `e`, and let `k` rounds from the single
/// state `j` bring every state at least the share `d` of its `x`. Reversed in time with respect to
/// `x`, the chain is then at `j` after `k` rounds with a chance of at least `d x[j]`, from any start.
/// By Doeblin's argument the errors of `x` differ by no more than `2 k e / (d x[j])`. That holds
/// however `x` was found, so it may be a guess.
pub(super) fn settle(
    (state, states): (usize, usize),
    (rounds, operations): (usize, f64),
    carry: impl Fn(&mut Vec<f64>),
) -> Option<Vec<f64>> {
    let carried = |before: &[f64]| {
        let mut after = before.to_vec();
        carry(&mut after);
        let total: f64 = after.iter().sum();
        scale(&mut after, 1.0 / total);
        after
    };
    let (mut reached, mut taken) = (vec![0.0; states], 0);
    reached[state] = 1.0;
    let (mut guess, mut extrapolation) = (None::<Vec<f64>>, Extrapolation::new(states, operations));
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

/// The visits before slot 0 that `source` leads to, unless `rounds` are too few.
///
/// If round `k` adds no more than the share `e` to any state's sum, all later rounds together add
/// no more than `k e` of it: they are at most `e` times the visits that the sum itself leads to.
pub(super) fn visits(steps: &Steps, source: &[f64], rounds: usize) -> Option<Vec<f64>> {
    let (mut sums, mut latest) = (source.to_vec(), source.to_vec());
    for round in 1..=rounds {
        watch::reach(Task::Iterating, round, None);
        steps.carry(0, &mut latest, |_, _| {});
        let allowed = VISITS_ERROR / round as f64;
        let is_done =
            (latest.iter().zip(&sums)).all(|(more, sum)| *more <= allowed * sum + FLUSHED);
        add_scaled(&mut sums, 1.0, &latest);
        if is_done {
            return Some(sums);
        }
    }
    None
}
