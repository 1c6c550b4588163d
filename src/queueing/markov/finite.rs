//! The stationary distribution of a [`Chain`] with a top level.

use smallvec::SmallVec;

use super::chain::{Chain, Levels};
use super::fixed::{vectorized, with_fixed_size};
use super::gth::{stationary, stationary_on};
use super::ladder::Ladder;
use super::matrix::{add_scaled, dot, flush, scale};
use super::{Matrix, Vector, zeros};

/// Vectors are kept within this factor of 1, with their powers of two counted apart.
const DRIFT: f64 = 65536.0;

/// Solves one chain for any number of top levels, sharing the elimination between them.
#[derive(Debug)]
pub(crate) struct Finite {
    ladder: Ladder,
    /// For each level `n`, a vector `g` and a power of two such that the levels below weigh `x[n] g`.
    below: (Vec<f64>, Vec<i64>),
}

/// A stationary distribution, scaled as [`Chain::weights`] says.
pub(crate) struct Stationary {
    pub(crate) levels: Levels,
    /// The lowest level that was asked for, at a scale of its own so that it cannot underflow.
    pub(crate) lowest_direction: Vector,
}

impl Finite {
    pub(crate) fn new(chain: &Chain) -> Self {
        Self {
            ladder: Ladder::new(chain),
            below: Default::default(),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.ladder.bytes() + 8 * (self.below.0.capacity() + self.below.1.capacity())
    }

    /// The levels from `lowest` (or lower) to `top`, or `None` if the states in `roots` lead to
    /// several closed classes. A high `lowest` makes the cost independent of `top`, once the
    /// elimination has been done.
    pub(crate) fn solve(
        &mut self,
        chain: &Chain,
        lowest: usize,
        top: usize,
        roots: impl FnOnce() -> Vec<usize>,
    ) -> Option<Stationary> {
        let block = self.ladder.top_block(chain, top);
        if self.ladder.always_reaches(top)
            && let Some(at_top) = stationary(&block)
        {
            return Some(self.descend(chain, &at_top, lowest, top));
        }
        // The chain has a closed class below the top, or several at it: only the graph can tell
        // which of them count. Rows of other states are never weighed, so they do no harm.
        let [class] = &chain.closed_classes(top, roots().into_iter())[..] else {
            return None;
        };
        let size = chain.size();
        let top = class[class.len() - 1] / size;
        let states: Vec<usize> = class
            .iter()
            .filter_map(|state| state.checked_sub(top * size))
            .collect();
        let at_top = stationary_on(&self.ladder.top_block(chain, top), &states)?;
        Some(self.descend(chain, &at_top, 0, top))
    }

    fn descend(&mut self, chain: &Chain, at_top: &[f64], lowest: usize, top: usize) -> Stationary {
        let size = chain.size();
        let mut vectors = Matrix::zeros(top - lowest + 1, size);
        vectors.row_mut(top - lowest).copy_from_slice(at_top);
        let (ladder, entries) = (&self.ladder, vectors.entries_mut());
        let runs = with_fixed_size!(size, substitute_small(ladder, entries, lowest), else {
            vectorized!(substitute(size, ladder, entries, lowest))
        });
        let lowest_direction = Vector::from_slice(&entries[..size]);

        let mut hidden = (0.0, i64::MIN / 2);
        if lowest > 0 {
            let (vector, power) = self.weight_below(chain, lowest);
            hidden = (
                dot(&lowest_direction, vector),
                power + runs[runs.len() - 1].power,
            );
        }
        let highest_power = runs.iter().map(|run| run.power).fold(hidden.1, i64::max);
        let mut total = hidden.0 * power_of_two(hidden.1 - highest_power);
        for run in &runs {
            let mut sums = zeros(size);
            let sums = &mut sums[..];
            entries[run.rows.start * size..run.rows.end * size]
                .chunks_exact(size)
                .for_each(|row| add_scaled(sums, 1.0, row));
            total += dot(sums, &chain.weights) * power_of_two(run.power - highest_power);
        }
        for run in &runs {
            let factor = power_of_two(run.power - highest_power) / total;
            scale(
                &mut entries[run.rows.start * size..run.rows.end * size],
                factor,
            );
        }
        flush(entries);
        Stationary {
            levels: Levels {
                first: lowest,
                vectors,
            },
            lowest_direction,
        }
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
            self.ladder.add_raised(next, known, &inclusive);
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

fn substitute_small<const N: usize>(ladder: &Ladder, entries: &mut [f64], lowest: usize) -> Runs {
    substitute(N, ladder, entries, lowest)
}

/// Fills each row from the one above it, by `x[n] = x[n + 1] R[n]`.
#[inline(always)]
fn substitute(size: usize, ladder: &Ladder, entries: &mut [f64], lowest: usize) -> Runs {
    let (mut runs, mut end, mut power) = (Runs::new(), entries.len() / size, 0);
    for row in (0..end - 1).rev() {
        let (vector, above) = entries[row * size..][..2 * size].split_at_mut(size);
        let columns = ladder.lowering(lowest + row)[..size * size].chunks_exact(size);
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
fn drift_power(sum: f64) -> i64 {
    if (1.0 / DRIFT..DRIFT).contains(&sum) || sum == 0.0 {
        0
    } else {
        ((sum.to_bits() >> 52) as i64 - 1023).clamp(-1000, 1000)
    }
}

/// Zero where the result would not be a normal number.
#[inline(always)]
fn power_of_two(power: i64) -> f64 {
    f64::from_bits(((power.clamp(-1023, 1023) + 1023) as u64) << 52)
}
