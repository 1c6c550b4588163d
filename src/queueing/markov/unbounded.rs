//! The stationary distribution of a stable [`Chain`] with no top level.
//!
//! With the G matrix, `Ā[k] = A[k] + Ā[k + 1] G` and `B̄[k]` likewise, Ramaswami's recursion is
//! `x[n] = x[0] B̄[n] + x[1] Ā[n - 1] + ... + x[n] Ā[0]`. Summing it over `n` gives the moments with
//! no truncation. See Ramaswami, "A stable recursion for the steady state vector in Markov chains
//! of M/G/1 type", Stochastic Models 4 (1988).

use super::chain::{Chain, Levels};
use super::classes::{closed_classes_of, reachable};
use super::doubling::{by_doubling, stretch_states};
use super::gth::{fundamental, stationary, stationary_on};
use super::iteration::{CONVERGED, by_iteration};
use super::matrix::{add_product, add_scaled, dot, flush, scale};
use super::series::sum_blocks;
use super::{Matrix, Vector, zeros};

/// Doubling is tried up to this many states in a stretch; a step then takes about a second.
const LARGEST_STRETCH: usize = 3000;
/// States rarer than this are left out of the moments.
const RAREST_STATE: f64 = 1e-250;

/// What is known of the chain far from level 0, from the model and so without cancellation.
pub(crate) struct Drift {
    /// A stationary vector of the states, whatever the level.
    pub(crate) states: Vector,
    /// The mean number of levels that a step falls. Positive.
    pub(crate) fall: f64,
}

/// Why an unbounded chain has no answer.
pub(crate) enum NoAnswer {
    SeveralClasses,
    NotConverged,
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
    /// The weight on all levels that a unit of inflow to each state leads to.
    yields: Vector,
}

impl Unbounded {
    pub(crate) fn solve(chain: &Chain, drift: &Drift) -> Result<Self, NoAnswer> {
        let (size, stretch) = (chain.size(), stretch_states(chain));
        let can_double = stretch <= LARGEST_STRETCH;
        // About 12 doublings against about 40 passes.
        let doubling_is_cheaper = stretch.pow(3) <= 4 * chain.up.len() * (size.pow(3) + 100);
        if !(can_double && doubling_is_cheaper)
            && let Some(passage) = by_iteration(chain, if can_double { 300 } else { 30_000 })
        {
            // A small last step means a small error only if errors die out quickly, and they do
            // when either the queue is short or the states mix well.
            let solved = Self::from_passage(chain, drift, &passage)?;
            let height = solved
                .yields
                .iter()
                .fold(0.0, |most: f64, &height| most.max(height));
            let tolerance = if can_double { 2e-11 } else { 2e-10 };
            if CONVERGED * height <= tolerance || CONVERGED * mixing_time(&passage) <= tolerance {
                return Ok(solved);
            }
        }
        let passage = can_double.then(|| by_doubling(chain)).flatten();
        Self::from_passage(chain, drift, &passage.ok_or(NoAnswer::NotConverged)?)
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
        Ok(Self {
            bottom,
            moments,
            first_inflow,
            rises,
            yields: visits.row_sums(),
        })
    }

    /// Whether the chain stays below some level.
    pub(crate) fn has_highest_level(&self) -> bool {
        // It does unless one rise can follow another for ever. Only which entries are zero matters.
        let size = self.bottom.len();
        let staying = fundamental(&self.rises[0], &vec![1.0; size]).visits;
        let onward = sum_blocks(size, &self.rises[1..]).times(&staying);
        onward.longest_path(&self.moments[0]).is_some()
    }

    /// The levels from 0 until at most `remainder` is left above them, and `most` of them at most.
    pub(crate) fn levels(&self, chain: &Chain, remainder: f64, most: usize) -> Levels {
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
            let left: f64 = entries[count * size..]
                .chunks_exact(size)
                .map(|inflow| dot(inflow, &self.yields))
                .sum();
            if left <= remainder {
                break;
            }
            entries.resize(entries.len().max((count + 1) * size + reach), 0.0);
            let (level, later) = entries[count * size..].split_at_mut(size);
            level.copy_from_slice(&staying.left(level));
            flush(level);
            add_product(&mut later[..reach], level, onward.entries(), size);
            count += 1;
        }
        Levels {
            first: 0,
            vectors: Matrix::from_fn(count, size, |level, state| entries[level * size + state]),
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
        shares[kept[from]] * rise[(kept[from], kept[to])] / shares[kept[to]]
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
                reversed_visits[(to, from)] / shares[from_state] * shares[to_state];
        }
    }
    Some(visits)
}

/// The longest mean time to reach the likeliest state of a stochastic matrix.
fn mixing_time(transitions: &Matrix) -> f64 {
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
