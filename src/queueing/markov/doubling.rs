//! The G matrix by doubling: a form of cyclic reduction that never subtracts.
//!
//! A stretch of levels is summed up by where the chain leaves it, below or above, after starting in
//! its lowest or its highest level. A stretch with another on top gives one of twice the height, so
//! the steps grow only with the logarithm of how long the queue gets, at any load and however
//! slowly the phases mix. Compare [Latouche and Ramaswami 1993].
//!
//! A jump may land `k` levels into the upper stretch. From there the chain either leaves at the top
//! or falls one level, just as from the lowest level of a stretch that is `k` shorter. So stretches
//! of neighbouring heights stand in for a matrix over all landings, and a doubling costs the square
//! of the longest jump and not its cube.

use super::Matrix;
use super::chain::Chain;
use super::gth::fundamental;
use super::matrix::{add_scaled, flush, scale};
use crate::queueing::watch::{self, Task};

/// Stretches of `2^100` levels are beyond any stable queue.
const MOST_DOUBLINGS: usize = 100;

/// `G[i][j]`: the chance that the first visit to the level below, from state `i`, is to state `j`.
///
/// It stops when the chance to get above the stretch is under `negligible`. What is left out of G
/// is no more than that.
pub(super) fn by_doubling(chain: &Chain, negligible: f64) -> Option<Matrix> {
    let landings = Landings::new(chain);
    let mut stretch = Stretch::single(&landings);
    for doubling in 0..MOST_DOUBLINGS {
        watch::reach(Task::Iterating, doubling, None);
        let escaping = stretch.from_bottom.up.row_sums();
        if escaping.iter().all(|&chance| chance <= negligible) {
            return Some(stretch.from_bottom.down);
        }
        stretch = stretch.doubled(&landings);
    }
    None
}

/// The places at which the chain can come to rest when it jumps beyond a level: a number of
/// levels overshot, and a state. Those that no jump reaches are left out.
struct Landings {
    /// For each overshoot, the states of its landings, which are numbered in this order.
    states: Vec<Vec<usize>>,
    /// For each landing with an overshoot, the landing of the same state one level lower.
    lower: Vec<usize>,
    /// One step from a level: within it, and out of it.
    stay: Matrix,
    step: Exits,
}

impl Landings {
    fn new(chain: &Chain) -> Self {
        let (size, rises) = (chain.size(), &chain.up[1..]);
        let farthest = |state: usize| {
            let leads_there = |block: &Matrix| block.each_row().any(|row| row[state] > 0.0);
            rises.iter().rposition(leads_there)
        };
        let farthest: Vec<_> = (0..size).map(farthest).collect();
        let reached = |overshoot| -> Vec<usize> {
            let reaches = |&state: &usize| farthest[state] >= Some(overshoot);
            (0..size).filter(reaches).collect()
        };
        let states: Vec<_> = (0..rises.len().max(1)).map(reached).collect();
        let all: Vec<(usize, usize)> = (states.iter().enumerate())
            .flat_map(|(overshoot, states)| states.iter().map(move |&state| (overshoot, state)))
            .collect();
        let lower = |&(overshoot, state): &(usize, usize)| {
            all.binary_search(&(overshoot.checked_sub(1)?, state)).ok()
        };
        Self {
            lower: all.iter().filter_map(lower).collect(),
            stay: chain.up[0].clone(),
            step: Exits {
                down: chain.down.clone(),
                up: Matrix::from_fn(size, all.len(), |from, landing| {
                    rises[all[landing].0][(from, all[landing].1)]
                }),
            },
            states,
        }
    }

    /// Adds to `target` the part of `up` that lands on `states`, the first of which is `first`.
    fn add_landed(target: &mut Matrix, up: &Matrix, first: usize, states: &[usize]) {
        for (from, row) in up.each_row().enumerate() {
            let target = target.row_mut(from);
            for (&state, chance) in states.iter().zip(&row[first..]) {
                target[state] += chance;
            }
        }
    }

    /// Parts jumps beyond a level into those to the next level, by state, and those beyond that.
    fn raise_top(&self, up: &Matrix) -> (Matrix, Matrix) {
        let (mut next, mut beyond) = (
            Matrix::zeros(up.rows(), self.stay.rows()),
            Matrix::zeros(up.rows(), up.columns()),
        );
        Self::add_landed(&mut next, up, 0, &self.states[0]);
        for (from, row) in up.each_row().enumerate() {
            let target = beyond.row_mut(from);
            for (&lower, &chance) in self.lower.iter().zip(&row[self.states[0].len()..]) {
                target[lower] = chance;
            }
        }
        (next, beyond)
    }
}

/// Where the chain leaves a stretch: at which state just below it, or at which landing above it.
#[derive(Clone)]
struct Exits {
    down: Matrix,
    up: Matrix,
}

impl Exits {
    /// The exits when the chain first returns to where it starts by `stay`, any number of times.
    fn after_returns(self, stay: &Matrix) -> Self {
        let mut leaving = self.up.row_sums();
        add_scaled(&mut leaving, 1.0, &self.down.row_sums());
        let visits = fundamental(stay, &leaving).visits;
        Self {
            down: visits.times(&self.down),
            up: visits.times(&self.up),
        }
        .normalized()
    }

    /// Adds the chain that moves by `moves` to where `next` starts.
    fn add_through(&mut self, moves: &Matrix, next: &Self) {
        self.down.add_product(moves, &next.down);
        self.up.add_product(moves, &next.up);
    }

    /// The exits when `next` takes over after a fall.
    fn continued(&self, next: &Self) -> Self {
        let mut up = self.up.clone();
        up.add_product(&self.down, &next.up);
        Self {
            down: self.down.times(&next.down),
            up,
        }
    }

    /// Rounding in the row sums would otherwise double along with the height.
    fn normalized(mut self) -> Self {
        for row in 0..self.down.rows() {
            let sum: f64 = self.down.row(row).iter().chain(self.up.row(row)).sum();
            for part in [self.down.row_mut(row), self.up.row_mut(row)] {
                scale(part, if sum > 0.0 { 1.0 / sum } else { 0.0 });
                flush(part);
            }
        }
        self
    }
}

struct Stretch {
    from_bottom: Exits,
    from_top: Exits,
}

impl Stretch {
    fn single(landings: &Landings) -> Self {
        let exits = landings.step.clone().after_returns(&landings.stay);
        Self {
            from_bottom: exits.clone(),
            from_top: exits,
        }
    }

    /// The stretch with one more level on top.
    fn grown(&self, landings: &Landings) -> Self {
        let step = &landings.step;
        let (mut stay, up) = landings.raise_top(&step.down.times(&self.from_top.up));
        stay.add(&landings.stay);
        let mut leaving = Exits {
            down: step.down.times(&self.from_top.down),
            up,
        };
        leaving.up.add(&step.up);
        let from_top = leaving.after_returns(&stay);

        let (to_top, up) = landings.raise_top(&self.from_bottom.up);
        let mut from_bottom = Exits {
            down: self.from_bottom.down.clone(),
            up,
        };
        from_bottom.add_through(&to_top, &from_top);
        Self {
            from_bottom: from_bottom.normalized(),
            from_top,
        }
    }

    /// This stretch with another on top, which is higher by the longest overshoot.
    fn doubled(&self, landings: &Landings) -> Self {
        let jumps = [&self.from_bottom.up, &self.from_top.up];
        let (size, mut first) = (jumps[0].rows(), jumps[0].columns());
        // What becomes of those jumps in the upper stretch, the farthest landings first.
        let mut landed = [(); 2].map(|()| Exits {
            down: Matrix::zeros(size, size),
            up: Matrix::zeros(size, first),
        });
        let mut grown: Option<Self> = None;
        for (taken, states) in landings.states.iter().rev().enumerate() {
            if taken > 0 {
                watch::pulse();
                grown = Some(grown.as_ref().unwrap_or(self).grown(landings));
            }
            let shorter = &grown.as_ref().unwrap_or(self).from_bottom;
            first -= states.len();
            for (landed, jumps) in landed.iter_mut().zip(jumps) {
                Landings::add_landed(&mut landed.down, jumps, first, states);
                landed.up.add_product(&landed.down, &shorter.up);
                landed.down = landed.down.times(&shorter.down);
                flush(landed.down.entries_mut());
            }
        }
        let [from_bottom, from_top] = landed;

        // The chain may cross the seam between the two stretches any number of times.
        let from_seam = Exits {
            down: self.from_top.down.clone(),
            up: from_top.up,
        }
        .after_returns(&from_top.down);
        let mut from_bottom = from_bottom.continued(&from_seam);
        from_bottom.down.add(&self.from_bottom.down);
        let upper = grown.as_ref().unwrap_or(self);
        Self {
            from_bottom: from_bottom.normalized(),
            from_top: upper.from_top.continued(&from_seam).normalized(),
        }
    }
}
