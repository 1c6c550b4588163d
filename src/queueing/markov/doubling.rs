//! The G matrix by doubling: a form of cyclic reduction that never subtracts.
//!
//! A stretch of levels is summed up by where the chain leaves it, below or above, after entering
//! from either side. Two equal stretches give the one of twice the height, so the steps grow only
//! with the logarithm of how long the queue gets, at any load and however slowly the phases mix.

use super::chain::Chain;
use super::gth::fundamental;
use super::matrix::{add_scaled, flush, scale};
use super::{Matrix, Vector};

/// Stretches of `2^100` levels are beyond any stable queue.
const MOST_DOUBLINGS: usize = 100;

/// Where the chain leaves a stretch: at which state just below it, or at which landing above it.
struct Exits {
    down: Matrix,
    up: Matrix,
}

/// The states of the first stretch, whose cube is the cost of a doubling.
pub(super) fn stretch_states(chain: &Chain) -> usize {
    (chain.up.len() - 1).max(1) * chain.size()
}

/// `G[i][j]`: the chance that the first visit to the level below, from state `i`, is to state `j`.
pub(super) fn by_doubling(chain: &Chain) -> Option<Matrix> {
    let size = chain.size();
    let (mut from_below, mut from_above) = first_stretch(chain);
    for _ in 0..MOST_DOUBLINGS {
        // The chain may cross the seam between the two stretches any number of times.
        let escaping = from_above.up.times(&from_below.up);
        let mut exit = escaping.row_sums();
        add_scaled(&mut exit, 1.0, &from_above.down.row_sums());
        let crossings = fundamental(&from_above.up.times(&from_below.down), &exit).visits;
        let from_seam = Exits {
            down: crossings.times(&from_above.down),
            up: crossings.times(&escaping),
        };

        from_above.up.add_product(&from_above.down, &from_seam.up);
        from_above.down = from_above.down.times(&from_seam.down);
        let to_seam = from_below.up.times(&from_below.down);
        let gained = to_seam.times(&from_seam.down);
        from_below.down.add(&gained);
        from_below.up = from_below.up.times(&from_below.up);
        from_below.up.add_product(&to_seam, &from_seam.up);
        from_above.normalize();
        from_below.normalize();

        // The first landings are the states of the lowest level.
        let mut entries = gained
            .entries()
            .iter()
            .zip(from_below.down.entries())
            .take(size * size);
        let all_return = from_below.up.row_sums()[..size]
            .iter()
            .all(|&escaped| escaped < 1e-17);
        if all_return && entries.all(|(gain, total)| *gain <= 1e-17 * total + 1e-295) {
            return Some(Matrix::from_fn(size, size, |from, to| {
                from_below.down[(from, to)]
            }));
        }
    }
    None
}

/// The exits of a stretch as high as the largest jump: from each landing, and from its top level.
fn first_stretch(chain: &Chain) -> (Exits, Exits) {
    let (size, states) = (chain.size(), stretch_states(chain));
    let height = states / size;
    let step = |from: usize, to: usize| match (to / size + 1).checked_sub(from / size) {
        None => 0.0,
        Some(0) => chain.down[(from % size, to % size)],
        Some(rise) => chain
            .up
            .get(rise - 1)
            .map_or(0.0, |block| block[(from % size, to % size)]),
    };
    let can_land =
        |&state: &usize| state < size || (0..states).any(|from| step(from, states + state) > 0.0);
    let landings: Vec<usize> = (0..states).filter(can_land).collect();
    let up = Matrix::from_fn(states, landings.len(), |from, landing| {
        step(from, states + landings[landing])
    });
    let down = Matrix::from_fn(states, size, |from, to| {
        if from < size {
            chain.down[(from, to)]
        } else {
            0.0
        }
    });
    let mut exit: Vector = up.row_sums();
    add_scaled(&mut exit, 1.0, &down.row_sums());
    let visits = fundamental(&Matrix::from_fn(states, states, step), &exit).visits;
    let exits_from = |starts: &[usize]| {
        let visits = Matrix::from_fn(starts.len(), states, |start, state| {
            visits[(starts[start], state)]
        });
        Exits {
            down: visits.times(&down),
            up: visits.times(&up),
        }
    };
    (
        exits_from(&landings),
        exits_from(&((height - 1) * size..states).collect::<Vec<_>>()),
    )
}

impl Exits {
    /// Rounding in the row sums would otherwise double along with the height.
    fn normalize(&mut self) {
        for row in 0..self.down.rows() {
            let sum: f64 = self.down.row(row).iter().chain(self.up.row(row)).sum();
            for part in [self.down.row_mut(row), self.up.row_mut(row)] {
                scale(part, 1.0 / sum);
                flush(part);
            }
        }
    }
}
