//! The stationary distribution of a [`Chain`] with a top level.

use smallvec::SmallVec;

use super::balance::Balance;
use super::chain::{Chain, Levels};
use super::fixed::{vectorized, with_fixed_size};
use super::gth::stationary;
use super::level_reduction::LevelReduction;
use super::matrix::{add_scaled, dot, flush, power_of_two, scale};
use super::{Matrix, Vector, zeros};

/// Vectors are kept within this factor of 1, with their powers of two counted apart.
const DRIFT: f64 = 65536.0;
/// A level that is lighter than the one above by this power of two may be a remnant of underflow.
pub(super) const STEEPEST_FALL: i64 = 660;

/// Solves one chain for any number of top levels, sharing the elimination between them.
#[derive(Debug)]
pub(crate) struct Finite {
    reduction: LevelReduction,
    balance: Balance,
    /// For each level `n`, a vector `g` and a power of two such that the levels below weigh `x[n] g`.
    below: (Vec<f64>, Vec<i64>),
}

/// A stationary distribution, scaled as [`Chain::weights`] says.
pub(crate) struct Stationary {
    pub(crate) levels: Levels,
    /// The lowest level that was asked for, at a scale of its own so that it cannot underflow.
    /// `None` if even that is in doubt.
    pub(crate) lowest_direction: Option<Vector>,
}

impl Finite {
    pub(crate) fn new(chain: &Chain) -> Self {
        Self {
            reduction: LevelReduction::new(chain),
            balance: Balance::new(chain),
            below: Default::default(),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.reduction.bytes() + 8 * (self.below.0.capacity() + self.below.1.capacity())
    }

    /// The levels from `lowest` to `top`. A high `lowest` makes the cost independent of `top`, once
    /// the elimination has been done.
    ///
    /// `None` unless every state leads to one closed class at the top, and the result passes its
    /// check. Only the graph of the whole chain can then tell a chance of 0 from one that underflowed.
    pub(crate) fn solve(&mut self, chain: &Chain, lowest: usize, top: usize) -> Option<Stationary> {
        let at_top = stationary(&self.reduction.top_block(chain, top)?)?;
        let size = chain.size();
        let mut vectors = Matrix::zeros(top - lowest + 1, size);
        vectors.row_mut(top - lowest).copy_from_slice(&at_top);
        let (reduction, entries) = (&self.reduction, vectors.entries_mut());
        let runs = with_fixed_size!(size, substitute_small(reduction, entries, lowest), else {
            vectorized!(substitute(size, reduction, entries, lowest))
        });
        let direction = Vector::from_slice(&entries[..size]);
        let is_gradual = |pair: &[Run]| pair[0].power - pair[1].power < STEEPEST_FALL;
        let is_sound =
            runs.windows(2).all(is_gradual) && direction.iter().any(|&entry| entry > 0.0);

        // The listed levels are checked at a scale of their own, at which they cannot all underflow.
        let highest_power = runs.iter().map(|run| run.power).max()?;
        let mut listed = 0.0;
        for run in &runs {
            let mut sums = zeros(size);
            let sums = &mut sums[..];
            entries[run.rows.start * size..run.rows.end * size]
                .chunks_exact(size)
                .for_each(|row| add_scaled(sums, 1.0, row));
            listed += dot(sums, &chain.weights) * power_of_two(run.power - highest_power);
        }
        for run in &runs {
            let factor = power_of_two(run.power - highest_power) / listed;
            scale(
                &mut entries[run.rows.start * size..run.rows.end * size],
                factor,
            );
        }
        let mut levels = Levels {
            first: lowest,
            vectors,
        };
        if !(listed.is_normal() && self.balance.holds(chain, &levels, true)) {
            return None;
        }
        if lowest > 0 {
            let (vector, power) = self.weight_below(chain, lowest);
            let (hidden, power) = (dot(&direction, vector), power + runs.last()?.power);
            let common = power.max(highest_power);
            let listed = listed * power_of_two(highest_power - common);
            let total = listed + hidden * power_of_two(power - common);
            if !total.is_normal() {
                return None;
            }
            scale(levels.vectors.entries_mut(), listed / total);
        }
        flush(levels.vectors.entries_mut());
        Some(Stationary {
            levels,
            lowest_direction: is_sound.then_some(direction),
        })
    }

    fn weight_below(&mut self, chain: &Chain, level: usize) -> (&[f64], i64) {
        let (size, (vectors, powers)) = (chain.size(), &mut self.below);
        if powers.is_empty() {
            vectors.resize(size, 0.0);
            powers.push(0);
        }
        let mut inclusive = zeros(size);
        for known in powers.len() - 1..level {
            inclusive.copy_from_slice(&vectors[known * size..]);
            add_scaled(&mut inclusive, power_of_two(-powers[known]), &chain.weights);
            vectors.resize((known + 2) * size, 0.0);
            let next = &mut vectors[(known + 1) * size..];
            self.reduction.add_raised(next, known, &inclusive);
            let shift = drift_power(next.iter().sum()).max(-powers[known]);
            scale(next, power_of_two(-shift));
            powers.push(powers[known] + shift);
        }
        (&vectors[level * size..][..size], powers[level])
    }
}

/// Consecutive rows whose true values are the stored ones times `2^power`.
struct Run {
    rows: std::ops::Range<usize>,
    power: i64,
}

type Runs = SmallVec<[Run; 4]>;

fn substitute_small<const N: usize>(
    reduction: &LevelReduction,
    entries: &mut [f64],
    lowest: usize,
) -> Runs {
    substitute(N, reduction, entries, lowest)
}

/// Fills each row from the one above it, by `x[n] = x[n + 1] R[n]`.
#[inline(always)]
fn substitute(size: usize, reduction: &LevelReduction, entries: &mut [f64], lowest: usize) -> Runs {
    let (mut runs, mut end, mut power) = (Runs::new(), entries.len() / size, 0);
    for row in (0..end - 1).rev() {
        let (vector, above) = entries[row * size..][..2 * size].split_at_mut(size);
        let columns = reduction.lowering(lowest + row)[..size * size].chunks_exact(size);
        for (entry, column) in vector.iter_mut().zip(columns) {
            *entry = dot(above, column);
        }
        let shift = drift_power(vector.iter().sum());
        if shift != 0 {
            scale(vector, power_of_two(-shift));
            runs.push(Run {
                rows: row + 1..end,
                power,
            });
            (end, power) = (row + 1, power + shift);
        }
    }
    runs.push(Run {
        rows: 0..end,
        power,
    });
    runs
}

/// The power of two to take out of a vector with this sum, if it has drifted far from 1.
#[inline(always)]
pub(super) fn drift_power(sum: f64) -> i64 {
    if (1.0 / DRIFT..DRIFT).contains(&sum) || sum == 0.0 {
        0
    } else {
        ((sum.to_bits() >> 52) as i64 - 1023).clamp(-1000, 1000)
    }
}
