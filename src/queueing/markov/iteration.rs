//! The G matrix by fixed-point iteration with Anderson acceleration.
//!
//! A pass costs one block product per jump size, far less than a doubling when jumps are long. It
//! converges quickly unless the queue is both very long and slow to change phase. See
//! [Latouche 1993] and [Walker and Ni 2011].

use super::Matrix;
use super::chain::Chain;
use super::fixed::vectorized;
use super::gth::fundamental;
use super::matrix::{add_scaled, dot, flush, scale};
use crate::queueing::watch::{self, Task};

/// How many earlier passes an extrapolation draws on.
const MEMORY: usize = 24;
/// The iteration has converged when a plain pass moves no entry by more than this share. So the
/// extrapolation only proposes, and a stable chain has no other stochastic fixed point than G.
pub(super) const CONVERGED: f64 = 2e-14;

/// Solves `G = (I - A[0] - A[1] G - A[2] G^2 - ...)^-1 A[-1]`, or gives up after `passes`.
pub(super) fn by_iteration(chain: &Chain, passes: usize) -> Option<Matrix> {
    let exit = chain.down.row_sums();
    let mut passage = Matrix::identity(chain.size());
    let mut spare = passage.clone();
    let mut history = History::default();
    for pass in 0..passes {
        watch::reach(Task::Iterating, pass, None);
        let mut blocks = chain.up.iter().rev();
        let mut returning = blocks.next()?.clone();
        for block in blocks {
            spare.entries_mut().copy_from_slice(block.entries());
            spare.add_product(&returning, &passage);
            std::mem::swap(&mut returning, &mut spare);
        }
        let inverse = fundamental(&returning, &exit);
        if inverse.trapped {
            return None;
        }
        let mut next = inverse.visits.times(&chain.down);
        flush(next.entries_mut());
        let change = |(new, old): (&f64, &f64)| (new - old) / (new + old + 1e-280);
        let changes: Vec<f64> = next
            .entries()
            .iter()
            .zip(passage.entries())
            .map(change)
            .collect();
        if changes.iter().all(|change| 2.0 * change.abs() <= CONVERGED) {
            return Some(next);
        }
        vectorized!(history.extrapolate(&mut next, &changes));
        passage = next;
    }
    None
}

/// Differences between successive passes, with the changes made orthonormal.
#[derive(Default)]
struct History {
    last: Option<(Vec<f64>, Vec<f64>)>,
    differences: Vec<(Vec<f64>, Vec<f64>)>,
}

impl History {
    /// Moves `result` to the blend of recent results whose relative `changes` cancel best.
    #[inline(always)]
    fn extrapolate(&mut self, result: &mut Matrix, changes: &[f64]) {
        // Far from the solution the map is not linear enough to extrapolate.
        if changes.iter().any(|change| change.abs() > 0.2) {
            *self = Self::default();
            return;
        }
        if let Some((mut result_step, mut change_step)) = self
            .last
            .replace((result.entries().to_vec(), changes.to_vec()))
        {
            add_scaled(&mut result_step, -1.0, result.entries());
            add_scaled(&mut change_step, -1.0, changes);
            let length = dot(&change_step, &change_step).sqrt();
            if self.differences.len() == MEMORY {
                self.differences.clear();
            }
            for (earlier_result, earlier_change) in &self.differences {
                let overlap = dot(earlier_change, &change_step);
                add_scaled(&mut change_step, -overlap, earlier_change);
                add_scaled(&mut result_step, -overlap, earlier_result);
            }
            let new_length = dot(&change_step, &change_step).sqrt();
            if new_length > 1e-6 * length {
                scale(&mut change_step, 1.0 / new_length);
                scale(&mut result_step, 1.0 / new_length);
                self.differences.push((result_step, change_step));
            } else {
                self.differences.clear();
            }
        }
        let mut blend = result.entries().to_vec();
        for (result_step, change_step) in &self.differences {
            add_scaled(&mut blend, -dot(change_step, changes), result_step);
        }
        for (entry, blended) in result.entries_mut().iter_mut().zip(blend) {
            *entry = blended.max(0.25 * *entry).min(4.0 * *entry);
        }
        for row in 0..result.rows() {
            let sum: f64 = result.row(row).iter().sum();
            scale(result.row_mut(row), 1.0 / sum);
        }
    }
}
