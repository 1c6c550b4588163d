//! Chains on levels that are too wide to eliminate, solved by carrying all their weights step by step.
//!
//! Eliminating a level of `n` states costs `n^3` and keeps `n^2` numbers. If the moves are a Kronecker
//! product, a step costs a few dozen operations a state, and thousands of steps are cheaper.
//! [`super::settling`] bounds the error of every state.

use super::extrapolation::Extrapolation;
use super::settling::settle;
use super::steps::are_balanced;
use super::{Levels, Matrix, Stationary, Steps, Vector, dot, scale, sum};

/// The rounds that a guess is made from.
const ROUNDS_KEPT: usize = 10;
/// The numbers that are held for each state: four lists of such rounds, and a few vectors.
pub(crate) const ENTRIES_PER_STATE: f64 = 4.0 * ROUNDS_KEPT as f64 + 12.0;
/// About the rounds that a solve takes, and those after which it is given up.
pub(crate) const USUAL_ROUNDS: f64 = 20.0;
const MOST_ROUNDS: usize = 50;
/// Longer rounds cost more, and make the bound easier to meet.
const REPEATS: [usize; 2] = [1, 4];
/// A lighter level 0 may be a remnant of underflow.
const LEAST_BOTTOM: f64 = 1e-200;

/// The levels from 0 to `top`, as [`super::Finite::solve`] gives them. `None` if they do not settle.
///
/// `round` carries weights that have a row for each state and a column for each level, and after them
/// `passing` states of its own. A dozen rounds should take weight from one end of the levels to the other.
pub(crate) fn solve(
    steps: &impl Steps,
    (top, passing): (usize, usize),
    drifts_up: bool,
    mut round: impl FnMut(&mut Vec<f64>),
) -> Option<Stationary> {
    let (size, levels) = (steps.size(), top + 1);
    let states = size * levels + passing;
    let (mut trial, end) = (vec![0.0; states], if drifts_up { top } else { 0 });
    (0..size).for_each(|state| trial[state * levels + end] = 1.0);
    round(&mut trial);
    let likeliest = (0..states).max_by(|&a, &b| trial[a].total_cmp(&trial[b]))?;
    drop(trial);
    let settled = REPEATS.into_iter().find_map(|repeats| {
        let carry = |weights: &mut Vec<f64>| (0..repeats).for_each(|_| round(weights));
        let extrapolation = Extrapolation::keeping(ROUNDS_KEPT);
        settle((likeliest, states), MOST_ROUNDS, extrapolation, carry)
    })?;

    let mut vectors = Matrix::from_fn(levels, size, |level, state| settled[state * levels + level]);
    let weights = steps.weights();
    let total: f64 = vectors.each_row().map(|row| dot(row, &weights)).sum();
    scale(vectors.entries_mut(), 1.0 / total);
    let bottom = Vector::from_slice(vectors.row(0));
    let levels = Levels { first: 0, vectors };
    are_balanced(steps, &levels).then(|| Stationary {
        levels,
        lowest_direction: (sum(&bottom) >= LEAST_BOTTOM).then_some(bottom),
    })
}
