//! A source as it behaves while it fills a queue.
//!
//! Weighing each path by `exp(exponent * cells)` gives another Markov chain, the *tilted* one, from
//! the Perron vectors of `D(z)`. What is rare under it takes no part in long queues (chapter XIII
//! of [Asmussen 2003]). These figures only go into bounds, and need few digits.

use super::growth::log_generating;
use super::source::Source;
use crate::queueing::markov::{
    Matrix, Vector, closed_classes, dot, normalize_rows, scale, stationary, sum_blocks, support,
    zeros,
};

/// A chain that needs more squarings than these to forget is as good as periodic.
const MOST_SQUARINGS: i32 = 56;

/// One copy of a source whose phase forgets where it started.
#[derive(Debug)]
pub(crate) struct Mixing {
    source: Source,
    /// The phases that recur. The vectors and matrices here are on these alone.
    recurrent: Vec<usize>,
    /// The blocks that are not zero: their arrivals, the logarithm of their largest entry, and they over that.
    blocks: Vec<(f64, f64, Matrix)>,
    shares: Vector,
    /// Slots within which two runs can be made to meet with a chance of a half, wherever they start.
    pub(crate) slots_to_meet: f64,
}

/// One copy under a tilt.
#[derive(Debug)]
pub(crate) struct Tilt {
    /// The logarithm of the Perron root.
    pub(crate) growth: f64,
    /// The Perron vectors, with a product of 1.
    left: Vector,
    right: Vector,
    /// The logarithm of the most by which a path's weight exceeds what the tilted chain gives it,
    /// for the phases in which it starts and ends.
    pub(crate) slack: f64,
    /// The stationary distribution of the tilted chain, on all phases.
    pub(crate) shares: Vec<f64>,
}

impl Mixing {
    /// `None` for a source that is periodic, or nearly so.
    pub(crate) fn new(source: &Source) -> Option<Self> {
        let transitions = source.process().transitions();
        let mut classes = closed_classes(0..transitions.rows(), |phase| {
            support(transitions.row(phase))
        });
        let recurrent = classes.pop().filter(|_| classes.is_empty())?;
        let mut power = transitions.select(&recurrent);
        let shares = stationary(&power)?;
        let squarings = (0..MOST_SQUARINGS).find(|_| {
            let least = |to: usize| power.each_row().map(|row| row[to]).fold(1.0, f64::min);
            let have_met = (0..power.rows()).map(least).sum::<f64>() >= 0.5;
            if !have_met {
                power = power.times(&power);
                normalize_rows(std::slice::from_mut(&mut power));
            }
            have_met
        })?;
        let mut blocks = Vec::new();
        for (arrivals, block) in source.process().blocks().iter().enumerate() {
            let mut block = block.select(&recurrent);
            if let Some(largest) = shrink(&mut block) {
                blocks.push((arrivals as f64, largest, block));
            }
        }
        Some(Self {
            source: source.clone(),
            recurrent,
            blocks,
            shares,
            slots_to_meet: 2f64.powi(squarings),
        })
    }

    pub(crate) fn phases(&self) -> usize {
        self.shares.len()
    }

    pub(crate) fn copies(&self) -> f64 {
        self.source.copies() as f64
    }

    /// The exponent of an arrival, with its batch, if that of a cell is `per_cell`.
    pub(crate) fn per_arrival(&self, per_cell: f64) -> f64 {
        (self.source.batch()).map_or(per_cell, |batch| log_generating(batch, per_cell))
    }

    /// `D(z)`, as the logarithm of a factor and a matrix.
    fn weighted(&self, per_arrival: f64) -> (f64, Matrix) {
        let log_size =
            |(arrivals, largest, _): &(f64, f64, Matrix)| largest + arrivals * per_arrival;
        let factor = self
            .blocks
            .iter()
            .map(log_size)
            .fold(f64::NEG_INFINITY, f64::max);
        let mut sum = sum_blocks(self.shares.len(), &[]);
        for block in &self.blocks {
            sum.add_scaled((log_size(block) - factor).exp(), &block.2);
        }
        (factor, sum)
    }

    /// `None` where floats cannot hold it.
    pub(crate) fn tilt(&self, per_cell: f64) -> Option<Tilt> {
        let size = self.shares.len();
        if per_cell == 0.0 {
            return self.with_vectors(0.0, self.shares.clone(), smallvec::smallvec![1.0; size]);
        }
        let (factor, weighted) =
            self.weighted(Some(self.per_arrival(per_cell)).filter(|per| per.is_finite())?);
        let mut power = weighted.clone();
        for _ in 0..MOST_SQUARINGS + 8 {
            let mut square = power.times(&power);
            shrink(&mut square)?;
            let is_same = |(new, old): (&f64, &f64)| (new - old).abs() <= 1e-7 * new;
            let has_settled = square.entries().iter().zip(power.entries()).all(is_same);
            power = square;
            if has_settled {
                let (mut left, right) = (power.left(&vec![1.0; size]), power.row_sums());
                let product = dot(&left, &right);
                scale(&mut left, 1.0 / product);
                let growth = factor + dot(&weighted.left(&left), &right).ln();
                return self.with_vectors(growth, left, right);
            }
        }
        None
    }

    fn with_vectors(&self, growth: f64, left: Vector, right: Vector) -> Option<Tilt> {
        let at_start = (self.shares.iter().zip(&left))
            .fold(0.0, |most, (share, left)| (share / left).max(most));
        let at_end = right.iter().copied().fold(f64::INFINITY, f64::min);
        let mut shares = zeros(self.source.process().phases()).to_vec();
        for ((&phase, left), right) in self.recurrent.iter().zip(&left).zip(&right) {
            shares[phase] = left * right;
        }
        let slack = (at_start / at_end).ln();
        (growth.is_finite() && slack.is_finite()).then_some(Tilt {
            growth,
            left,
            right,
            slack,
            shares,
        })
    }

    /// The logarithm of what `slots` of the chain under `tilt` weigh, if each arrival has the
    /// exponent `per_arrival` in place of the tilt's own.
    pub(crate) fn log_weight(&self, tilt: &Tilt, per_arrival: f64, slots: usize) -> f64 {
        let weight = || {
            let (mut power_factor, mut power) =
                self.weighted(Some(per_arrival).filter(|per| per.is_finite())?);
            let (mut factor, mut weights) = (0.0, Matrix::from_rows(&[&tilt.left]));
            for bit in 0..=slots.ilog2() {
                if bit > 0 {
                    power = power.times(&power);
                    power_factor = 2.0 * power_factor + shrink(&mut power)?;
                }
                if slots >> bit & 1 == 1 {
                    weights = weights.times(&power);
                    factor += power_factor + shrink(&mut weights)?;
                }
            }
            Some(factor + dot(weights.entries(), &tilt.right).ln() - slots as f64 * tilt.growth)
        };
        weight()
            .filter(|weight| weight.is_finite())
            .unwrap_or(f64::INFINITY)
    }
}

/// Divides by the largest entry, and gives its logarithm. `None` if there is no weight.
fn shrink(matrix: &mut Matrix) -> Option<f64> {
    let largest = matrix.entries().iter().copied().fold(0.0, f64::max);
    scale(matrix.entries_mut(), 1.0 / largest);
    largest.is_normal().then(|| largest.ln())
}
