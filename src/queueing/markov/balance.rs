//! Checks of a solution against the chain's own blocks, which share no step with solving it.
//!
//! Each compares two sums of non-negative terms, relative to their own size, so a probability of
//! 1e-200 is held to as many digits as one of 0.5.

use super::chain::{Chain, Levels};
use super::fixed::vectorized;
use super::matrix::{add_scaled, dot, scale};
use super::{BINOMIAL, FLUSHED, Matrix, Vector, zeros};

/// The share by which flows may differ, for each 250 states and jumps that add rounding.
const TOLERANCE: f64 = 1e-12;
/// At how many places the flow across two neighbouring cuts is checked.
const CUTS: usize = 8;

/// The row sums of a chain's blocks.
#[derive(Debug)]
pub(super) struct Balance {
    falling: Vector,
    /// Row `k`: the chance to rise by `k` or more from a level above 0, and from level 0.
    rising: [Matrix; 2],
    tolerance: Tolerance,
}

/// The share by which two flows may differ.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance(f64);

impl Tolerance {
    pub(super) fn new(size: usize, band: usize) -> Self {
        Self(TOLERANCE * ((size + band) as f64 / 250.0).max(1.0))
    }

    pub(super) fn allows(self, one: f64, other: f64) -> bool {
        (one - other).abs() <= self.0 * one.min(other) + FLUSHED
    }

    pub(super) fn allows_all(self, one: &[f64], other: &[f64]) -> bool {
        one.iter().zip(other).all(|(&a, &b)| self.allows(a, b))
    }
}

impl Balance {
    pub(super) fn new(chain: &Chain) -> Self {
        let at_least = |blocks: &[Matrix]| {
            let (mut sums, mut sum) = (
                Matrix::zeros(chain.band(), chain.size()),
                zeros(chain.size()),
            );
            for (jump, block) in blocks.iter().enumerate().rev() {
                add_scaled(&mut sum, 1.0, &block.row_sums());
                sums.row_mut(jump).copy_from_slice(&sum);
            }
            sums
        };
        Self {
            falling: chain.down.row_sums(),
            rising: [at_least(&chain.up), at_least(&chain.boundary)],
            tolerance: Tolerance::new(chain.size(), chain.band()),
        }
    }

    /// Checks `levels`, whose weights add up to about 1, where they have weight: the flow across
    /// evenly spaced cuts, and every state's balance in the lowest, middle and highest level.
    /// They end with the chain's top level if `has_top`.
    pub(super) fn holds(&self, chain: &Chain, levels: &Levels, has_top: bool) -> bool {
        let has_weight = |vector: &[f64]| vector.iter().any(|&weight| weight != 0.0);
        let rows = || levels.vectors.each_row();
        let (Some(lowest), Some(highest)) =
            (rows().position(has_weight), rows().rposition(has_weight))
        else {
            return false;
        };
        // A level can be checked if all that lead to it are listed.
        let (last, is_whole) = (levels.end() - 1, levels.first == 0);
        let lowest = levels.first + lowest.max(if is_whole { 0 } else { chain.band() - 1 });
        let highest = levels.first + highest;
        let highest = highest.min(last.saturating_sub(usize::from(!has_top)));
        if lowest > highest || (last == 0 && !has_top) {
            return true;
        }
        let spaced = |count: usize| {
            let count = count.min(highest - lowest + 1);
            (0..count).map(move |step| highest - (highest - lowest) * step / (count - 1).max(1))
        };
        let mut cuts = spaced(CUTS).flat_map(|level| [level, level + 1]);
        cuts.all(|level| level == 0 || level > last || self.flows_agree(levels, level))
            && spaced(if is_whole { 3 } else { 1 })
                .all(|level| vectorized!(self.states_balance(chain, levels, level)))
    }

    /// Whether as much falls from `level` as rises to it or beyond.
    fn flows_agree(&self, levels: &Levels, level: usize) -> bool {
        let risen = (1..self.rising[0].rows().min(level + 1)).map(|jump| {
            let chances = self.rising[usize::from(jump == level)].row(jump);
            dot(levels.at(level - jump), chances)
        });
        self.tolerance
            .allows(risen.sum(), dot(levels.at(level), &self.falling))
    }

    /// Whether each state of `level` is entered as often as it is left.
    #[inline(always)]
    fn states_balance(&self, chain: &Chain, levels: &Levels, level: usize) -> bool {
        let (mut inflow, mut from) = (zeros(chain.size()), zeros(chain.size()));
        let (inflow, from) = (&mut inflow[..], &mut from[..]);
        let is_top = level + 1 == levels.end();
        if !is_top {
            chain.down.add_left(inflow, levels.at(level + 1));
        }
        // Every jump that would pass the top ends there.
        let jumps = if is_top { usize::MAX } else { level };
        for (jump, block) in chain.up.iter().enumerate().take(jumps) {
            if !is_top {
                from.fill(0.0);
            }
            if jump < level {
                add_scaled(from, 1.0, levels.at(level - jump));
            }
            block.add_left(inflow, from);
        }
        let from_bottom = chain.boundary.iter().skip(level);
        for block in from_bottom.take(if is_top { usize::MAX } else { 1 }) {
            block.add_left(inflow, levels.at(0));
        }
        let outflow = self.leaving(levels.at(level), level == 0);
        self.tolerance.allows_all(inflow, &outflow)
    }

    /// See [`moments_balance`].
    pub(super) fn holds_for_moments(
        &self,
        chain: &Chain,
        bottom: &[f64],
        moments: &[Vector; 3],
    ) -> bool {
        let step = |vector: &[f64], is_bottom: bool| {
            let (fallen, blocks) = match is_bottom {
                true => (zeros(chain.size()), &chain.boundary),
                false => (chain.down.left(vector), &chain.up),
            };
            let risen = blocks.iter().map(|block| block.left(vector));
            std::iter::once(fallen).chain(risen).collect()
        };
        let leaving = |vector: &[f64], is_bottom| self.leaving(vector, is_bottom);
        moments_balance(bottom, moments, step, leaving, self.tolerance)
    }

    /// The flow out of each state. What a row lacks of 1 counts as no move, as in the elimination.
    fn leaving(&self, weights: &[f64], is_bottom: bool) -> Vector {
        let mut flows = Vector::from_slice(self.rising[usize::from(is_bottom)].row(0));
        if !is_bottom {
            add_scaled(&mut flows, 1.0, &self.falling);
        }
        for (flow, weight) in flows.iter_mut().zip(weights) {
            *flow *= weight;
        }
        flows
    }
}

/// Whether a step leaves the sums over all levels as they are, where `moments` are those of the
/// levels `n >= 1` times 1, `n - 1` and `(n - 1)^2`. `step` gives what falls and what rises by 0, 1,
/// 2, ... levels, and `leaving` the flow out of each state; both are told whether that is from level 0.
pub(super) fn moments_balance(
    bottom: &[f64],
    moments: &[Vector; 3],
    step: impl Fn(&[f64], bool) -> Vec<Vector>,
    leaving: impl Fn(&[f64], bool) -> Vector,
    tolerance: Tolerance,
) -> bool {
    let from_bottom = step(bottom, true);
    let moved = moments.each_ref().map(|moment| step(moment, false));
    (0..3).all(|order| {
        // Both sides are the sum of `n^order x[n]`, in which `n` is 1 more than in `moments`.
        let (mut before, mut after) = (zeros(bottom.len()), moved[order][0].clone());
        if order == 0 {
            before = leaving(bottom, true);
        }
        for (level, vector) in from_bottom[1..].iter().enumerate() {
            add_scaled(&mut after, (level as f64).powi(order as i32), vector);
        }
        for (lower, &ways) in BINOMIAL[order][..=order].iter().enumerate() {
            add_scaled(&mut before, ways, &leaving(&moments[lower], false));
            for (jump, vector) in moved[lower][1..].iter().enumerate() {
                let factor = ((jump + 1) as f64).powi((order - lower) as i32);
                add_scaled(&mut after, ways * factor, vector);
            }
        }
        let size = before.iter().sum::<f64>().max(1.0);
        scale(&mut before, 1.0 / size);
        scale(&mut after, 1.0 / size);
        tolerance.allows_all(&before, &after)
    })
}

#[cfg(test)]
mod tests {
    use super::super::Finite;
    use super::*;

    #[test]
    fn a_tiny_entry_that_is_off_in_its_tenth_digit_fails_the_check() {
        let scaled = |factors: [f64; 2]| {
            let moves = [[0.9, 0.1], [1e-9, 1.0 - 1e-9]];
            Matrix::from_fn(2, 2, |from, to| moves[from][to] * factors[to])
        };
        let (down, stay, rise) = ([0.5, 0.9], [0.4, 0.099], [0.1, 0.001]);
        let chain = Chain {
            down: scaled(down),
            up: vec![scaled(stay), scaled(rise)],
            boundary: vec![scaled([0.9, 0.999]), scaled(rise)],
            weights: Vector::from_slice(&[1.0, 1.0]),
            unopened: None,
        };
        let right = Finite::new(&chain).solve(&chain, 0, 100).unwrap().levels;
        assert!(right.at(100)[1] < 1e-70);
        let balance = Balance::new(&chain);
        assert!(balance.holds(&chain, &right, true));
        for (level, state) in [(0, 0), (50, 0), (50, 1), (72, 1), (100, 0), (100, 1)] {
            for factor in [1.0 + 1e-9, 0.0, f64::NAN, f64::INFINITY] {
                let mut wrong = right.clone();
                wrong.vectors[(level, state)] *= factor;
                assert!(!balance.holds(&chain, &wrong, true), "{level} {factor}");
            }
        }
    }
}
