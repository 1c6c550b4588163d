//! The stationary distribution of a stable [`Chain`] with no top level.
//!
//! With the G matrix, `Ā[k] = A[k] + Ā[k + 1] G` and `B̄[k]` likewise, Ramaswami's recursion is
//! `x[n] = x[0] B̄[n] + x[1] Ā[n - 1] + ... + x[n] Ā[0]`. Summing it over `n` gives the moments
//! with no truncation. See [Ramaswami 1988].

use super::balance::Balance;
use super::chain::{Chain, Levels};
use super::classes::{closed_classes_of, reachable};
use super::doubling::by_doubling;
use super::fixed::vectorized;
use super::gth::{fundamental, stationary, stationary_on};
use super::iteration::{CONVERGED, by_iteration};
use super::matrix::{add_scaled, dot, flush, scale};
use super::series::sum_blocks;
use super::{Matrix, NoAnswer, Vector, zeros};
use crate::queueing::watch::{self, Task};

/// Up to this many landings, doubling takes seconds at most.
const FEW_LANDINGS: usize = 3000;
/// States rarer than this are left out of the moments, which they move by no more than that.
const RAREST_STATE: f64 = 1e-295;

/// What is known of the chain far from level 0, from the model and so without cancellation.
pub(crate) struct Drift {
    /// A stationary vector of the states, whatever the level.
    pub(crate) states: Vector,
    /// The mean number of levels that a step falls. Positive.
    pub(crate) fall: f64,
}

/// A solved chain, scaled as [`Chain::weights`] says.
pub(crate) struct Unbounded {
    /// Level 0.
    pub(crate) bottom: Vector,
    /// The sums over the levels `n >= 1` of `x[n]`, times 1, `n - 1` and `(n - 1)^2`.
    pub(crate) moments: [Vector; 3],
    /// `x[0] B̄[k]` for `k >= 1`, one after another.
    first_inflow: Vec<f64>,
    /// `Ā[k]`.
    rises: Vec<Matrix>,
    /// The weight on all levels, by state, that a unit of inflow to each state leads to.
    visits: Matrix,
    /// Its row sums.
    yields: Vector,
    balance: Balance,
}

/// Ramaswami's recursion as an absorbing chain that takes one step for each level. A state is the
/// weight that the inflow to one state, some levels ahead, will lead to.
pub(crate) struct LevelSteps {
    /// The weights when level 2 is next.
    pub(crate) start: Vector,
    pub(crate) moves: Matrix,
    pub(crate) exit: Vector,
    /// Turns the weights into the sum of `x[n]` from the next level on.
    pub(crate) remaining: Matrix,
}

impl Unbounded {
    /// Moves that are rarer than `negligible` may be left out.
    pub(crate) fn solve(chain: &Chain, drift: &Drift, negligible: f64) -> Result<Self, NoAnswer> {
        let (size, jumps) = (chain.size(), chain.up.len());
        let landings = (jumps - 1).max(1) * size;
        let doubling_is_cheaper = landings.pow(3) <= 4 * jumps * (size.pow(3) + 100);
        // Doubling costs about 60 passes for each size of jump.
        if !doubling_is_cheaper
            && let Some(passage) = by_iteration(chain, 300.max(5 * jumps))
            && let Ok(solved) = Self::from_passage(chain, drift, &passage)
        {
            // A small last step means a small error only if errors die out quickly, and they do
            // when either the queue is short or the states mix well.
            let height = solved.yields.iter().copied().fold(0.0, f64::max);
            let tolerance = if landings <= FEW_LANDINGS {
                2e-11
            } else {
                2e-10
            };
            if CONVERGED * height <= tolerance || CONVERGED * mixing_time(&passage) <= tolerance {
                return Ok(solved);
            }
        }
        let passage = by_doubling(chain, negligible).ok_or(NoAnswer::NotConverged)?;
        Self::from_passage(chain, drift, &passage)
    }

    fn from_passage(chain: &Chain, drift: &Drift, passage: &Matrix) -> Result<Self, NoAnswer> {
        let size = chain.size();
        let (rises, from_bottom) = (
            returned(&chain.up, passage),
            returned(&chain.boundary, passage),
        );
        let mut bottom = stationary(&from_bottom[0]).ok_or(NoAnswer::SeveralClasses)?;
        let mut first_inflow: Vec<f64> = from_bottom[1..]
            .iter()
            .flat_map(|block| block.left(&bottom))
            .collect();
        let visits = visits_above(&sum_blocks(size, &rises), drift, passage)
            .ok_or(NoAnswer::NotConverged)?;

        let mut moments: [Vector; 3] = std::array::from_fn(|_| zeros(size));
        for order in 0..3 {
            let mut inflow = zeros(size);
            for (height, vector) in first_inflow.chunks_exact(size).enumerate() {
                add_scaled(&mut inflow, (height as f64).powi(order as i32), vector);
            }
            for (jump, block) in rises.iter().enumerate() {
                for (lower, moment) in moments[..order].iter().enumerate() {
                    let factor =
                        super::BINOMIAL[order][lower] * (jump as f64).powi((order - lower) as i32);
                    add_scaled(&mut inflow, factor, &block.left(moment));
                }
            }
            moments[order] = visits.left(&inflow);
        }
        let factor = 1.0 / (dot(&bottom, &chain.weights) + dot(&moments[0], &chain.weights));
        for vector in moments
            .iter_mut()
            .map(|moment| &mut moment[..])
            .chain([&mut bottom[..], &mut first_inflow[..]])
        {
            scale(vector, factor);
        }
        let balance = Balance::new(chain);
        if !balance.holds_for_moments(chain, &bottom, &moments) {
            return Err(NoAnswer::Unbalanced);
        }
        Ok(Self {
            bottom,
            moments,
            first_inflow,
            rises,
            yields: visits.row_sums(),
            visits,
            balance,
        })
    }

    /// The levels from 0 until at most `remainder` is left above them, and `most` of them at most.
    /// What is left is known from the inflow under way, so nothing is extrapolated.
    pub(crate) fn levels(
        &self,
        chain: &Chain,
        remainder: f64,
        most: usize,
    ) -> Result<Levels, NoAnswer> {
        let size = chain.size();
        let staying = fundamental(&self.rises[0], &chain.down.row_sums()).visits;
        let reach = (self.rises.len() - 1) * size;
        let onward = Matrix::from_fn(size, reach, |from, to| {
            self.rises[1 + to / size][(from, to % size)]
        });
        // Finished levels, followed by the inflow to later ones.
        let mut entries = [&self.bottom[..], &self.first_inflow].concat();
        let mut count = 1;
        while count < most {
            if count % 16 == 1 {
                watch::reach(Task::Listing, count, None);
            }
            // Summing what is left costs as much as a level, so a long band is summed less often.
            let inflows = entries[count * size..].chunks_exact(size);
            if (count - 1) % (1 + self.rises.len() / 32) == 0
                && inflows.map(|inflow| dot(inflow, &self.yields)).sum::<f64>() <= remainder
            {
                break;
            }
            entries.resize(entries.len().max((count + 1) * size + reach), 0.0);
            let (level, later) = entries[count * size..].split_at_mut(size);
            level.copy_from_slice(&staying.left(level));
            flush(level);
            vectorized!(onward.add_left(&mut later[..reach], level));
            count += 1;
        }
        let levels = Levels {
            first: 0,
            vectors: Matrix::from_fn(count, size, |level, state| entries[level * size + state]),
        };
        let is_balanced = self.balance.holds(chain, &levels, false);
        is_balanced.then_some(levels).ok_or(NoAnswer::Unbalanced)
    }

    /// The (levels ahead, state) of the inflows that matter, in rising order. All others together
    /// lead to less weight than `negligible`.
    pub(crate) fn weighty_inflows(&self, negligible: f64) -> Vec<(usize, usize)> {
        let size = self.bottom.len();
        let reach = (self.first_inflow.len() / size).max(self.rises.len() - 1);
        let (mut passing, mut kept) = (zeros(size), Vec::new());
        for ahead in (0..reach).rev() {
            let from_bottom = self.first_inflow.get(ahead * size..);
            add_scaled(&mut passing, 1.0, from_bottom.unwrap_or(&[]));
            if let Some(rise) = self.rises.get(ahead + 1) {
                rise.add_left(&mut passing, &self.moments[0]);
            }
            let matters = |&state: &usize| {
                passing[state] * self.yields[state] > negligible / (reach * size) as f64
            };
            kept.extend((0..size).rev().filter(matters).map(|state| (ahead, state)));
        }
        kept.reverse();
        kept
    }

    /// The recursion on `inflows`, which come from [`Self::weighty_inflows`].
    pub(crate) fn level_steps(&self, chain: &Chain, inflows: &[(usize, usize)]) -> LevelSteps {
        let (size, count, yields) = (chain.size(), inflows.len(), &self.yields);
        let staying = fundamental(&self.rises[0], &chain.down.row_sums()).visits;
        let onward: Vec<Matrix> = (self.rises[1..].iter())
            .map(|rise| staying.times(rise))
            .collect();
        let (mut moves, mut exit) = (Matrix::zeros(count, count), zeros(count));
        for (from, &(ahead, state)) in inflows.iter().enumerate() {
            // What goes to an inflow that is left out counts as an exit.
            let mut add = |inflow, chance| match inflows.binary_search(&inflow) {
                Ok(to) => moves[(from, to)] = chance,
                Err(_) => exit[from] += chance,
            };
            if ahead > 0 {
                add((ahead - 1, state), 1.0);
                continue;
            }
            for (ahead, block) in onward.iter().enumerate() {
                for (to, weight) in block.row(state).iter().enumerate() {
                    add((ahead, to), weight * yields[to] / yields[state]);
                }
            }
            exit[from] += staying.row(state).iter().sum::<f64>() / yields[state];
        }
        let first = inflows.iter().map(|&(ahead, state)| {
            yields[state] * self.first_inflow.get(ahead * size + state).unwrap_or(&0.0)
        });
        LevelSteps {
            start: moves.left(&first.collect::<Vector>()),
            remaining: Matrix::from_fn(count, size, |inflow, to| {
                let (_, state) = inflows[inflow];
                self.visits[(state, to)] / yields[state]
            }),
            moves,
            exit,
        }
    }
}

/// For each `k`, the moves that rise by `k` or more, followed until they are back at `k`.
fn returned(blocks: &[Matrix], passage: &Matrix) -> Vec<Matrix> {
    let mut sums = blocks.to_vec();
    for jump in (1..sums.len()).rev() {
        let (lower, higher) = sums.split_at_mut(jump);
        lower[jump - 1].add_product(&higher[0], passage);
    }
    sums
}

/// The inverse of `I - rise`, where `rise` is the sum of all `Ā[k]`.
///
/// Near saturation this matrix is nearly singular. But `π (I - rise) = fall * g` is known, with
/// `g` stationary for G, and that lets the time-reversed chain be inverted without subtracting.
fn visits_above(rise: &Matrix, drift: &Drift, passage: &Matrix) -> Option<Matrix> {
    let (size, shares) = (rise.rows(), &drift.states);
    let lows = stationary(passage).or_else(|| {
        // Periodic traffic and service split the states into classes that never meet.
        let (backward, mut lows) = (passage.transposed(), zeros(size));
        for class in closed_classes_of(passage) {
            let share = reachable(&backward, class.iter().copied())
                .iter()
                .map(|&state| shares[state])
                .sum();
            add_scaled(&mut lows, share, &stationary_on(passage, &class)?);
        }
        Some(lows)
    })?;
    let kept: Vec<usize> = (0..size)
        .filter(|&state| shares[state] > RAREST_STATE)
        .collect();
    let reversed = Matrix::from_fn(kept.len(), kept.len(), |to, from| {
        shares[kept[from]] / shares[kept[to]] * rise[(kept[from], kept[to])]
    });
    let exit: Vector = kept
        .iter()
        .map(|&state| drift.fall * lows[state] / shares[state])
        .collect();
    let reversed_visits = fundamental(&reversed, &exit).visits;
    let mut visits = Matrix::zeros(size, size);
    for (from, &from_state) in kept.iter().enumerate() {
        for (to, &to_state) in kept.iter().enumerate() {
            visits[(from_state, to_state)] =
                reversed_visits[(to, from)] * (shares[to_state] / shares[from_state]);
        }
    }
    Some(visits)
}

/// The longest mean time to reach the likeliest state of a stochastic matrix.
pub(crate) fn mixing_time(transitions: &Matrix) -> f64 {
    let Some(shares) = stationary(transitions) else {
        return f64::INFINITY;
    };
    let mut others: Vec<usize> = (0..shares.len()).collect();
    others.sort_by(|&a, &b| shares[a].total_cmp(&shares[b]));
    let likeliest = others.pop().unwrap_or(0);
    let exit: Vector = others
        .iter()
        .map(|&state| transitions[(state, likeliest)])
        .collect();
    fundamental(&transitions.select(&others), &exit)
        .visits
        .row_sums()
        .into_iter()
        .fold(1.0, f64::max)
}
