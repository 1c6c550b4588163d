//! Solving by carrying weights around the cycle, until every one of them is known to be close.
//!
//! A long cycle forgets most of its start, so a few rounds can do what elimination needs thousands
//! for. Only non-negative terms are added, and each stopping rule is a bound on the relative error
//! of every state, not just a small last step.

use super::steps::Steps;
use crate::queueing::markov::extrapolation::Extrapolation;
use crate::queueing::markov::settling::settle;
use crate::queueing::markov::{FLUSHED, add_scaled};
use crate::queueing::watch::{self, Task};

/// The bound that the relative error of a visit must meet.
const VISITS_ERROR: f64 = 1e-14;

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
        rounds,
        Extrapolation::new(weights.len(), steps.operations_of_cycle()),
        |weights| steps.carry(slot, weights, |_, _| {}),
    )?;
    let mut spare = Vec::new();
    (slot..slot.next_multiple_of(steps.period()))
        .for_each(|slot| steps.advance(slot, &mut weights, &mut spare));
    Some(weights)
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
