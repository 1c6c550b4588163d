//! The inner loop of [`super::level_reduction`]: eliminating levels, for small blocks and for large ones.
//!
//! The blocks `U[0]`, `U[1]`, ... are held as their columns, grouped by the state that they lead
//! to and in order of `k`. Columns that are always zero are left out, which halves the work for
//! identical sources: `j` active sources cannot bring more than `j` cells.
//!
//! Where jumps are geometric batches, `k` numbers what is [`Pending`], and `k + 1` becomes `k` by its recursion.

use smallvec::SmallVec;

use super::chain::Chain;
use super::fixed::{Block, LARGEST_FIXED, divide, plus, plus_product, vectorized, with_fixed_size};
use super::gth::fundamental;
use super::matrix::{add_product, add_scaled, flush, set_product};
use super::padded::{self, MOST_PADDED};
use super::strided::Strided;
use super::{Matrix, Pending, Vector, zeros};

/// Columns of `size` entries each, and a last one of zeros.
pub(super) type Columns = Vec<f64>;

/// Large blocks are updated this many entries at a time, which stay in the nearest caches.
const ENTRIES_AT_ONCE: usize = 16_384;

/// What stays the same from level to level.
#[derive(Debug)]
pub(super) struct Kernel {
    /// The columns that lead to state `j` are `starts[j]..starts[j + 1]`.
    starts: SmallVec<[usize; 9]>,
    /// The blocks `A[k]`, as columns.
    up: Columns,
    /// The transpose of `A[-1]`.
    down: Matrix,
    strided: Option<Strided>,
    pending: Pending,
    spare: Columns,
}

impl Kernel {
    /// The kernel of a chain, and the columns of its level 0.
    pub(super) fn new(chain: &Chain) -> (Self, Columns) {
        let size = chain.size();
        let (pending, up, boundary) = match &chain.unopened {
            Some(unopened) => (unopened.pending.clone(), &unopened.up, &unopened.boundary),
            None => (Pending::default(), &chain.up, &chain.boundary),
        };
        let mut starts = SmallVec::from_slice(&[0]);
        for state in 0..size {
            let leads_there = |block: &Matrix| block.each_row().any(|row| row[state] > 0.0);
            let farthest = |blocks: &[Matrix]| blocks.iter().rposition(leads_there).unwrap_or(0);
            starts.push(starts[state] + farthest(up).max(farthest(boundary)) + 1);
        }
        let columns_of = |blocks: &[Matrix]| {
            let mut columns = vec![0.0; (starts[size] + 1) * size];
            for state in 0..size {
                let group =
                    columns[starts[state] * size..starts[state + 1] * size].chunks_exact_mut(size);
                for (column, block) in group.zip(blocks) {
                    column
                        .iter_mut()
                        .zip(block.each_row())
                        .for_each(|(entry, row)| *entry = row[state]);
                }
            }
            columns
        };
        let (up, bottom) = (columns_of(up), columns_of(boundary));
        let strided = (size > LARGEST_FIXED && pending.is_cells())
            .then(|| Strided::new(&starts, &up))
            .flatten();
        (
            Self {
                starts,
                up,
                down: chain.down.transposed(),
                strided,
                pending,
                spare: Vec::new(),
            },
            bottom,
        )
    }

    /// The positions of the entries that lead from the states `from` to the states `to`.
    pub(super) fn entries_between(&self, from: &[usize], to: &[usize]) -> Vec<usize> {
        let columns = to
            .iter()
            .flat_map(|&to| self.starts[to]..self.starts[to + 1]);
        columns
            .flat_map(|column| {
                from.iter()
                    .map(move |from| column * self.down.rows() + from)
            })
            .collect()
    }

    /// The columns are up to date after every multiple of this many levels.
    pub(super) fn stride(&self) -> usize {
        self.strided.as_ref().map_or(1, Strided::stride)
    }

    /// Adds the transpose of the sum of all blocks to `target`.
    pub(super) fn sum_blocks(&self, columns: &Columns, target: &mut [f64]) {
        if let Some(strided) = &self.strided {
            return strided.sum_blocks(&self.starts, columns, target);
        }
        let size = self.down.rows();
        for (sum, group) in target.chunks_exact_mut(size).zip(self.starts.windows(2)) {
            for column in columns[group[0] * size..group[1] * size]
                .chunks_exact(size)
                .rev()
            {
                add_scaled(sum, 1.0, column);
            }
        }
    }

    /// Eliminates as many levels as `lowering` has room for transposes of `R`. Returns the first
    /// of them, from 0, that has a state with no way up; nothing holds from there on.
    pub(super) fn eliminate(
        &mut self,
        columns: &mut Columns,
        lowering: &mut [f64],
    ) -> Option<usize> {
        if !self.pending.is_cells() {
            return self.eliminate_large(columns, lowering);
        }
        with_fixed_size!(self.down.rows(), eliminate_small(self, columns, lowering), else {
            self.eliminate_large(columns, lowering)
        })
    }

    fn eliminate_large(&mut self, columns: &mut Columns, lowering: &mut [f64]) -> Option<usize> {
        let size = self.down.rows();
        for (level, lowering) in lowering.chunks_exact_mut(size * size).enumerate() {
            let (stay, exit) = match &mut self.strided {
                Some(strided) => strided.staying_and_exit(&self.starts, columns),
                None => self.take_staying(columns),
            };
            if !self.divide(lowering, &stay, &exit) {
                return Some(level);
            }
            match &mut self.strided {
                Some(strided) => strided.advance(&self.starts, columns, lowering),
                None if self.pending.is_cells() => self.advance(columns, lowering),
                None => self.advance_pending(columns, lowering),
            }
        }
        None
    }

    /// Sets `lowering` from the transpose of `U[0]`. False if a state has no way up.
    fn divide(&self, lowering: &mut [f64], stay: &Matrix, exit: &[f64]) -> bool {
        if exit.len() <= MOST_PADDED {
            return padded::divide(lowering, self.down.entries(), stay.entries(), exit);
        }
        let inverse = fundamental(&stay.transposed(), exit);
        set_product(
            lowering,
            inverse.visits.transposed().entries(),
            self.down.entries(),
            exit.len(),
        );
        vectorized!(flush(lowering));
        !inverse.trapped
    }

    /// The transpose of `U[0]`, which is left as zeros, and the row sums of the other blocks.
    fn take_staying(&self, columns: &mut Columns) -> (Matrix, Vector) {
        let size = self.down.rows();
        let (mut stay, mut exit) = (Matrix::zeros(size, size), zeros(size));
        for (state, start) in self.starts[..size].iter().enumerate() {
            stay.row_mut(state)
                .swap_with_slice(&mut columns[start * size..][..size]);
        }
        vectorized!(for column in columns.chunks_exact(size) {
            add_scaled(&mut exit, 1.0, column);
        });
        (stay, exit)
    }

    /// Reading one column further on turns `k + 1` into `k`, because each `U[0]` is now zero.
    fn advance(&mut self, columns: &mut Columns, lowering: &[f64]) {
        let size = self.down.rows();
        let (end, step) = (
            columns.len() - size,
            (ENTRIES_AT_ONCE / size).max(size) * size,
        );
        for start in (0..end).step_by(step) {
            let part = start..end.min(start + step);
            self.spare.clear();
            self.spare
                .extend_from_slice(&columns[part.start + size..part.end + size]);
            columns[part.clone()].copy_from_slice(&self.up[part.clone()]);
            add_product(&mut columns[part], &self.spare, lowering, size);
        }
    }

    fn advance_pending(&mut self, columns: &mut Columns, lowering: &[f64]) {
        let size = self.down.rows();
        vectorized!(for group in self.starts.windows(2) {
            (self.pending).take_cell(&mut columns[group[0] * size..group[1] * size], size);
        });
        std::mem::swap(columns, &mut self.spare);
        columns.clone_from(&self.up);
        add_product(columns, &self.spare, lowering, size);
    }
}

fn eliminate_small<const N: usize>(
    kernel: &Kernel,
    columns: &mut [f64],
    lowering: &mut [f64],
) -> Option<usize> {
    let (columns, up) = (columns.as_chunks_mut::<N>().0, kernel.up.as_chunks::<N>().0);
    let down: Block<N> =
        std::array::from_fn(|state| kernel.down.entries().as_chunks::<N>().0[state]);
    let groups: [(usize, usize); N] =
        std::array::from_fn(|state| (kernel.starts[state], kernel.starts[state + 1]));
    vectorized!({
        let mut trap = None;
        for (level, stored) in lowering
            .as_chunks_mut::<N>()
            .0
            .chunks_exact_mut(N)
            .enumerate()
        {
            let (mut stay, mut exit) = ([[0.0; N]; N], [0.0; N]);
            for (stay, &(start, end)) in stay.iter_mut().zip(&groups) {
                *stay = columns[start];
                for column in &columns[start + 1..end] {
                    exit = plus(exit, 1.0, *column);
                }
            }
            let (lowering, trapped) = divide(down, stay, exit);
            trap = trap.or(trapped.then_some(level));
            stored.copy_from_slice(&lowering);
            for &(start, end) in &groups {
                for index in start..end - 1 {
                    columns[index] = plus_product(up[index], &lowering, columns[index + 1]);
                }
                columns[end - 1] = up[end - 1];
            }
        }
        trap
    })
}
