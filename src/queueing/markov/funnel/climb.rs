//! Eliminating the levels of a funnel from the bottom up.
//!
//! Once the levels below `n` are eliminated, a fall from `n` into the state `l` comes back to level
//! `n + k` with the weights `V[l][k]`. Within level `n` the chain is then in a few *places*: just back
//! from one of those falls, or in one of the few states that a step can enter without rising. The
//! visits to these places give `W[n]`, the weights on level `n` for each fall into it, and `H[n]`,
//! the falls out of it. With `f[n]` for the falls into level `n`,
//!
//! ```text
//! x[n] = f[n] W[n]        f[n - 1] = f[n] H[n]
//! ```

use super::stay::Stay;
use super::{Steps, unit};
use crate::queueing::markov::finite::{STEEPEST_FALL, drift_power};
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::markov::matrix::{add_product, sum};
use crate::queueing::markov::steps::are_balanced;
use crate::queueing::markov::{
    Levels, Matrix, Stationary, Vector, add_scaled, dot, flush, fundamental, power_of_two, scale,
    stationary, support,
};
use crate::queueing::watch::{self, Task};

/// The most states that a step may enter without rising.
const MOST_RESTS: usize = 1000;

/// The part of the elimination that has been done so far. It serves every top.
#[derive(Debug)]
pub(crate) struct Funnel {
    /// The states that a fall can enter.
    pub(super) lows: Vec<usize>,
    /// Those, and then the others that a step can enter without rising.
    rests: Vec<usize>,
    /// For each of `rests`, above level 0: the chances of the places, and then of a rise.
    from_rests: Matrix,
    /// `V` of the lowest level that is not eliminated: a row for each fall, with its vectors in order of `k`.
    returns: Matrix,
    pub(super) levels: Vec<Level>,
    /// Whether the next level has a place with no way up.
    is_stuck: bool,
    pub(super) stay: Stay,
}

/// Each matrix has a row for each of [`Funnel::lows`].
#[derive(Debug)]
pub(super) struct Level {
    /// `W[n]`.
    pub(super) weights: Matrix,
    /// `H[n]`.
    falls: Matrix,
    /// The state in which the chain first gets above this level.
    risen: Matrix,
}

impl Funnel {
    /// `None` if the chain never falls, or rests in too many states.
    pub(crate) fn new(steps: &impl Steps) -> Option<Self> {
        let everywhere = vec![1.0; steps.size()];
        let [from_above, from_bottom] = [false, true].map(|low| steps.step(&everywhere, low, 3));
        let lows: Vec<usize> = support(from_above.row(0)).collect();
        let is_rest = |state: &usize| {
            from_above[(0, *state)] == 0.0
                && from_above[(1, *state)] + from_bottom[(1, *state)] > 0.0
        };
        let rests: Vec<usize> = (lows.iter().copied())
            .chain((0..steps.size()).filter(is_rest))
            .collect();
        if lows.is_empty() || rests.len() > MOST_RESTS {
            return None;
        }
        let mut funnel = Self {
            lows,
            rests,
            from_rests: Matrix::zeros(0, 0),
            returns: Matrix::zeros(0, 0),
            levels: Vec::new(),
            is_stuck: false,
            stay: Stay::default(),
        };
        funnel.from_rests = funnel.moves_from_rests(steps, false);
        Some(funnel)
    }

    pub(crate) fn bytes(&self) -> usize {
        let of_level = |level: &Level| 2 * level.weights.entries().len() + 60;
        8 * self.levels.first().map_or(0, of_level) * self.levels.len() + self.stay.bytes()
    }

    /// The chances that `vector` moves to each place, falls first, and then that it rises.
    fn moves(&self, steps: &impl Steps, vector: &[f64], is_bottom: bool) -> Vec<f64> {
        let after = steps.step(vector, is_bottom, 3);
        let falls = self.lows.iter().map(|&state| after[(0, state)]);
        let rests = self.rests.iter().map(|&state| after[(1, state)]);
        falls.chain(rests).chain([sum(after.row(2))]).collect()
    }

    fn moves_from_rests(&self, steps: &impl Steps, is_bottom: bool) -> Matrix {
        let moves = |&state: &usize| self.moves(steps, &unit(steps.size(), state), is_bottom);
        Matrix::from_rows(&self.rests.iter().map(moves).collect::<Vec<_>>())
    }

    /// Eliminates the levels below `top`. False if some state there may never lead to it.
    pub(super) fn climb(&mut self, steps: &impl Steps, top: usize) -> bool {
        while self.levels.len() < top && !self.is_stuck {
            watch::reach(Task::Eliminating, self.levels.len(), top);
            match self.eliminate(steps) {
                Some(level) => self.levels.push(level),
                None => self.is_stuck = true,
            }
        }
        self.levels.len() >= top
    }

    fn eliminate(&mut self, steps: &impl Steps) -> Option<Level> {
        let (size, lows, is_bottom) = (steps.size(), self.lows.len(), self.levels.is_empty());
        let places = lows + self.rests.len();
        let mut moves = Matrix::zeros(places, places + 1);
        for low in 0..lows {
            let row = moves.row_mut(low);
            match self.returns.each_row().nth(low) {
                Some(returns) => {
                    row.copy_from_slice(&self.moves(steps, &returns[..size], false));
                    row[places] += sum(&returns[size..]);
                }
                // Level 0 has no falls to come back from.
                None => row[places] = 1.0,
            }
        }
        let from_bottom = is_bottom.then(|| self.moves_from_rests(steps, true));
        let from_rests = from_bottom.as_ref().unwrap_or(&self.from_rests);
        moves.entries_mut()[lows * (places + 1)..].copy_from_slice(from_rests.entries());
        let stay = Matrix::from_fn(places, places, |from, to| moves[(from, to)]);
        let exit: Vector = moves.each_row().map(|row| row[places]).collect();
        let inverse = fundamental(&stay, &exit);
        if inverse.trapped {
            return None;
        }

        let mut level = Level {
            weights: Matrix::zeros(lows, size),
            falls: Matrix::from_fn(lows, lows, |from, to| inverse.visits[(lows + from, to)]),
            risen: Matrix::zeros(lows, size),
        };
        let rows = steps.band().max(2) + 1;
        // The last vector stays zero, so that `k + 1` can be read for every `k`.
        let mut returns = Matrix::zeros(lows, (rows - 1) * size);
        if !is_bottom {
            returns.add_product(&level.falls, &self.returns);
        }
        for low in 0..lows {
            let (weights, returns) = (level.weights.row_mut(low), returns.row_mut(low));
            weights.copy_from_slice(&returns[..size]);
            for (&state, visits) in self
                .rests
                .iter()
                .zip(&inverse.visits.row(lows + low)[lows..])
            {
                weights[state] += visits;
            }
            let (stepped, risen) = (
                steps.step(weights, is_bottom, rows),
                level.risen.row_mut(low),
            );
            vectorized!(
                for (rise, stepped) in stepped.each_row().skip(2).enumerate() {
                    let (next, above) = returns[rise * size..].split_at_mut(size);
                    next.copy_from_slice(stepped);
                    add_scaled(next, 1.0, above);
                    flush(next);
                    add_scaled(risen, 1.0, next);
                }
            );
            returns[(rows - 2) * size..].fill(0.0);
        }
        self.returns = returns;
        Some(level)
    }

    /// The levels from 0 to `top`, as [`crate::queueing::markov::Finite::solve`] gives them.
    pub(crate) fn solve(&mut self, steps: &impl Steps, top: usize) -> Option<Stationary> {
        if !self.climb(steps, top) {
            return None;
        }
        let size = steps.size();
        let mut vectors = Matrix::zeros(top + 1, size);
        // Each level is first found at a scale of its own.
        let mut powers = vec![0; top + 1];
        if let Some(below) = top.checked_sub(1) {
            let (at_top, mut falls) = self.top_level(steps, &self.levels[below].risen)?;
            vectors.row_mut(top).copy_from_slice(&at_top);
            for (height, level) in self.levels[..top].iter().enumerate().rev() {
                let shift = drift_power(sum(&falls));
                scale(&mut falls, power_of_two(-shift));
                powers[height] = powers[height + 1] + shift;
                add_product(
                    vectors.row_mut(height),
                    &falls,
                    level.weights.entries(),
                    falls.len(),
                );
                falls = level.falls.left(&falls);
            }
        } else {
            vectors.row_mut(0).copy_from_slice(&self.only_level(steps)?);
        }
        let weights = steps.weights();
        for (height, power) in powers.iter_mut().enumerate() {
            let shift = drift_power(sum(vectors.row(height)));
            scale(vectors.row_mut(height), power_of_two(-shift));
            *power += shift;
        }
        let direction = Vector::from_slice(vectors.row(0));
        let is_gradual = |pair: &[i64]| pair[1] - pair[0] < STEEPEST_FALL;
        let is_sound = powers.windows(2).all(is_gradual) && sum(&direction) > 0.0;

        let highest = *powers.iter().max()?;
        let share = |height: usize| power_of_two(powers[height] - highest);
        let total: f64 = (0..=top)
            .map(|height| share(height) * dot(vectors.row(height), &weights))
            .sum();
        (0..=top).for_each(|height| scale(vectors.row_mut(height), share(height) / total));
        flush(vectors.entries_mut());
        let levels = Levels { first: 0, vectors };
        (total.is_normal() && are_balanced(steps, &levels)).then(|| Stationary {
            levels,
            lowest_direction: is_sound.then_some(direction),
        })
    }

    /// The top level, which the falls from it come back to by `risen`, and those falls.
    fn top_level(&self, steps: &impl Steps, risen: &Matrix) -> Option<(Vector, Vector)> {
        let mut until_fall = self.stay.until_fall(steps);
        let stays = risen.each_row().map(|start| until_fall.visits(start));
        let stays = Matrix::from_rows(&stays.collect::<Option<Vec<_>>>()?);
        let falls_of = |stay| self.moves(steps, stay, false)[..self.lows.len()].to_vec();
        let falls = stationary(&Matrix::from_rows(
            &stays.each_row().map(falls_of).collect::<Vec<_>>(),
        ))?;
        Some((stays.left(&falls), falls))
    }

    /// Level 0 when it is the top: the visits from one of its likelier states until it is back there.
    fn only_level(&self, steps: &impl Steps) -> Option<Vector> {
        let step = |vector: &[f64]| Vector::from_slice(steps.step(vector, true, 2).row(1));
        let after = step(&step(&unit(steps.size(), self.lows[0])));
        let start = (0..after.len()).max_by(|&a, &b| after[a].total_cmp(&after[b]))?;
        let until_back = |vector: &[f64]| {
            let mut moved = step(vector);
            let back = std::mem::take(&mut moved[start]);
            (moved, back)
        };
        (Stay::default().until(steps, until_back)).visits(&unit(steps.size(), start))
    }
}
