//! Eliminating several levels between updates of the far blocks.
//!
//! Modulated traffic into a one-stage server gives blocks that differ only in the scale of their
//! columns: `A[k] = P diag(c[k])`. Then, `t` levels after the blocks were `U[k]`, they are
//!
//! ```text
//! W U[k + t] + V[1] diag(c[k + t - 1]) + ... + V[t] diag(c[k])
//! ```
//!
//! where `W` is the product of all `t` matrices `R`, and `V[i]` is `P` times those after the `i`-th.
//! Carrying these few matrices, and forming all blocks only once in a stride, turns a cost of `b`
//! products per level into about `sqrt(2 b)`. It only regroups the same non-negative terms, and
//! the form of the blocks is tested entry by entry.

use super::fixed::vectorized;
use super::matrix::{add_product, add_scaled, flush, set_product};
use super::{Matrix, Vector};

/// With fewer products per level than this, there is nothing to gain.
const FEWEST_PRODUCTS: usize = 6;
const GROUPS_AT_ONCE: usize = 8;

/// Matrices are held as their columns, as in [`super::kernel`].
#[derive(Debug)]
pub(super) struct Strided {
    size: usize,
    stride: usize,
    /// `P`.
    base: Vec<f64>,
    /// For each column of the blocks, its scale and the next `stride - 1` of its group.
    scales: Vec<f64>,
    /// For each column, the sum of the scales from it to the end of its group.
    scale_tails: Vec<f64>,
    /// `t`.
    pending: usize,
    /// `W`, then `V[1]` to `V[t]`, with room for a whole stride. It is not in use when `t` is 0.
    carried: Vec<f64>,
    /// For each `k` up to the stride, the row sums of the blocks `U` beyond `k`.
    exits: Vec<f64>,
    spare: Vec<f64>,
}

impl Strided {
    /// `None` unless the columns `up`, in groups that begin at `starts`, have this form.
    pub(super) fn new(starts: &[usize], up: &[f64]) -> Option<Self> {
        let size = starts.len() - 1;
        let products = starts[size] / size;
        if products < FEWEST_PRODUCTS {
            return None;
        }
        let stride = (3 * products / 2).isqrt();
        let (mut base, mut scales, mut scale_tails) = (Vec::new(), Vec::new(), Vec::new());
        for group in starts.windows(2) {
            let columns = || up[group[0] * size..group[1] * size].chunks_exact(size);
            let total = |column: &[f64]| column.iter().sum::<f64>();
            let heaviest = columns().max_by(|a, b| total(a).total_cmp(&total(b)))?;
            let row = (0..size).max_by(|&a, &b| heaviest[a].total_cmp(&heaviest[b]))?;
            let scale = |column: &[f64]| {
                if heaviest[row] > 0.0 {
                    column[row] / heaviest[row]
                } else {
                    0.0
                }
            };
            let mut own: Vec<f64> = columns().map(scale).collect();
            let is_multiple = |(column, scale): (&[f64], &f64)| {
                column
                    .iter()
                    .zip(heaviest)
                    .all(|(entry, base)| (entry - scale * base).abs() <= 1e-15 * entry + 1e-298)
            };
            if !columns().zip(&own).all(is_multiple) {
                return None;
            }
            base.extend_from_slice(heaviest);
            scales.extend((0..own.len()).flat_map(|jump| {
                (jump..jump + stride).map(|later| *own.get(later).unwrap_or(&0.0))
            }));
            (1..own.len())
                .rev()
                .for_each(|jump| own[jump - 1] += own[jump]);
            scale_tails.append(&mut own);
        }
        Some(Self {
            size,
            stride,
            base,
            scales,
            scale_tails,
            pending: 0,
            carried: vec![0.0; (stride + 1) * size * size],
            exits: Vec::new(),
            spare: vec![0.0; (stride + 1) * size * size],
        })
    }

    /// The blocks are up to date after every multiple of this many levels.
    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    /// The columns of each `V[i]` that lead to `state`, the latest first.
    fn carried_columns(&self, state: usize) -> impl Iterator<Item = &[f64]> {
        let matrices = self
            .carried
            .chunks_exact(self.base.len())
            .skip(1)
            .take(self.pending)
            .rev();
        matrices.map(move |matrix| &matrix[state * self.size..][..self.size])
    }

    /// Adds `W * stale` to `target`, column by column.
    fn add_carried(&self, target: &mut [f64], stale: &[f64]) {
        let product = &self.carried[..self.base.len()];
        match self.pending {
            0 => add_scaled(target, 1.0, stale),
            _ => add_product(target, stale, product, self.size),
        }
    }

    /// The transpose of today's `U[0]`, and the row sums of the other blocks.
    pub(super) fn staying_and_exit(
        &mut self,
        starts: &[usize],
        columns: &[f64],
    ) -> (Matrix, Vector) {
        let (size, pending) = (self.size, self.pending);
        if pending == 0 {
            self.sum_exits(starts, columns);
        }
        let mut stale = Matrix::zeros(size, size);
        for (state, group) in starts
            .windows(2)
            .enumerate()
            .filter(|(_, group)| group[0] + pending < group[1])
        {
            stale
                .row_mut(state)
                .copy_from_slice(&columns[(group[0] + pending) * size..][..size]);
        }
        let (mut stay, mut exit) = (Matrix::zeros(size, size), super::zeros(size));
        self.add_carried(stay.entries_mut(), stale.entries());
        self.add_carried(&mut exit, &self.exits[pending * size..][..size]);
        vectorized!(for (state, group) in starts.windows(2).enumerate() {
            for (index, column) in (group[0]..group[1]).zip(self.carried_columns(state)) {
                add_scaled(
                    stay.row_mut(state),
                    self.scales[index * self.stride],
                    column,
                );
                if index + 1 < group[1] {
                    add_scaled(&mut exit, self.scale_tails[index + 1], column);
                }
            }
        });
        (stay, exit)
    }

    fn sum_exits(&mut self, starts: &[usize], columns: &[f64]) {
        let (size, stride, exits) = (self.size, self.stride, &mut self.exits);
        exits.clear();
        exits.resize(stride * size, 0.0);
        vectorized!(for group in starts.windows(2) {
            for (jump, column) in columns[group[0] * size..group[1] * size]
                .chunks_exact(size)
                .skip(1)
                .enumerate()
            {
                add_scaled(&mut exits[jump.min(stride - 1) * size..], 1.0, column);
            }
        });
        (0..(stride - 1) * size)
            .rev()
            .for_each(|index| exits[index] += exits[index + size]);
    }

    /// Adds the transpose of the sum of today's blocks to `target`.
    pub(super) fn sum_blocks(&self, starts: &[usize], columns: &[f64], target: &mut [f64]) {
        let (size, pending) = (self.size, self.pending);
        let mut stale = Matrix::zeros(size, size);
        vectorized!(for (state, group) in starts.windows(2).enumerate() {
            for column in columns[group[0] * size..group[1] * size]
                .chunks_exact(size)
                .skip(pending)
            {
                add_scaled(stale.row_mut(state), 1.0, column);
            }
            for (&tail, column) in self.scale_tails[group[0]..group[1]]
                .iter()
                .zip(self.carried_columns(state))
            {
                add_scaled(&mut target[state * size..], tail, column);
            }
        });
        self.add_carried(target, stale.entries());
    }

    /// Moves up one level, whose `R` has the columns `lowering`.
    pub(super) fn advance(&mut self, starts: &[usize], columns: &mut [f64], lowering: &[f64]) {
        let (entries, end) = (self.base.len(), (self.pending + 1) * self.base.len());
        let moved = &mut self.spare[..end];
        if self.pending == 0 {
            moved.copy_from_slice(lowering);
        } else {
            set_product(moved, &self.carried[..end], lowering, self.size);
            vectorized!(flush(moved));
        }
        self.spare[end..end + entries].copy_from_slice(&self.base);
        std::mem::swap(&mut self.carried, &mut self.spare);
        self.pending += 1;
        if self.pending == self.stride {
            self.form_blocks(starts, columns);
            self.pending = 0;
        }
    }

    fn form_blocks(&self, starts: &[usize], columns: &mut [f64]) {
        let (size, stride) = (self.size, self.stride);
        let (mut stale, mut latest) = (Vec::new(), Vec::with_capacity(stride * size));
        // Several groups share one product with `W`.
        for first in (0..size).step_by(GROUPS_AT_ONCE) {
            let groups = || starts[first..].windows(2).take(GROUPS_AT_ONCE);
            let far = |group: &[usize]| (group[0] + stride).min(group[1]) * size..group[1] * size;
            stale.clear();
            groups().for_each(|group| stale.extend_from_slice(&columns[far(group)]));
            let mut moved = vec![0.0; stale.len()];
            set_product(&mut moved, &stale, &self.carried[..size * size], size);
            let mut moved = &moved[..];
            for (state, group) in (first..).zip(groups()) {
                let columns = &mut columns[group[0] * size..group[1] * size];
                latest.clear();
                (self.carried_columns(state)).for_each(|column| latest.extend_from_slice(column));
                set_product(
                    columns,
                    &self.scales[group[0] * stride..group[1] * stride],
                    &latest,
                    stride,
                );
                let own;
                (own, moved) = moved.split_at(far(group).len());
                vectorized!(add_scaled(columns, 1.0, own));
            }
        }
    }
}
