//! The inner loop of [`super::ladder`]: eliminating levels, for small blocks and for large ones.
//!
//! The blocks `U[0]`, `U[1]`, ... are held as their columns, grouped by the state that they lead
//! to and in order of `k`. Columns that are always zero are left out, which halves the work for
//! identical sources: `j` active sources cannot bring more than `j` cells.

use pulp::Arch;
use smallvec::SmallVec;

use super::chain::Chain;
use super::gth::fundamental;
use super::matrix::{add_product, add_scaled, flush};
use super::{Matrix, UNDERFLOW, zeros};

/// Columns of `size` entries each, and a last one of zeros.
pub(super) type Columns = Vec<f64>;

/// Calls a function that is generic over the block size, if there is a version for this size.
macro_rules! with_fixed_size {
    ($size:expr, $function:ident $arguments:tt, else $otherwise:expr) => {
        match $size {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            8 => $function::<8> $arguments,
            _ => $otherwise,
        }
    };
}
pub(super) use with_fixed_size;

/// What stays the same from level to level.
#[derive(Debug)]
pub(super) struct Kernel {
    /// The columns that lead to state `j` are `starts[j]..starts[j + 1]`.
    starts: SmallVec<[usize; 9]>,
    /// The blocks `A[k]`, as columns.
    up: Columns,
    /// The transpose of `A[-1]`.
    down: Matrix,
    spare: Columns,
}

impl Kernel {
    /// The kernel of a chain, and the columns of its level 0.
    pub(super) fn new(chain: &Chain) -> (Self, Columns) {
        let size = chain.size();
        let mut starts = SmallVec::from_slice(&[0]);
        for state in 0..size {
            let leads_there = |block: &Matrix| block.each_row().any(|row| row[state] > 0.0);
            let farthest = |blocks: &[Matrix]| blocks.iter().rposition(leads_there).unwrap_or(0);
            starts.push(starts[state] + farthest(&chain.up).max(farthest(&chain.boundary)) + 1);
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
        let (up, bottom) = (columns_of(&chain.up), columns_of(&chain.boundary));
        (
            Self {
                starts,
                up,
                down: chain.down.transposed(),
                spare: Vec::new(),
            },
            bottom,
        )
    }

    /// Adds the transpose of the sum of all blocks to `target`.
    pub(super) fn sum_blocks(&self, columns: &Columns, target: &mut [f64]) {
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
    /// of them, from 0, that has a state with no way up.
    pub(super) fn eliminate(
        &mut self,
        columns: &mut Columns,
        lowering: &mut [f64],
    ) -> Option<usize> {
        with_fixed_size!(self.down.rows(), eliminate_small(self, columns, lowering), else {
            self.eliminate_large(columns, lowering)
        })
    }

    fn eliminate_large(&mut self, columns: &mut Columns, lowering: &mut [f64]) -> Option<usize> {
        let (size, mut trap) = (self.down.rows(), None);
        for (level, lowering) in lowering.chunks_exact_mut(size * size).enumerate() {
            let (mut stay, mut exit) = (Matrix::zeros(size, size), zeros(size));
            for (state, start) in self.starts[..size].iter().enumerate() {
                stay.row_mut(state)
                    .swap_with_slice(&mut columns[start * size..][..size]);
            }
            let exit_mut = &mut exit[..];
            Arch::new().dispatch(
                #[inline(always)]
                || {
                    columns
                        .chunks_exact(size)
                        .rev()
                        .for_each(|column| add_scaled(exit_mut, 1.0, column))
                },
            );
            let inverse = fundamental(&stay.transposed(), &exit);
            trap = trap.or(inverse.trapped.then_some(level));
            add_product(
                lowering,
                inverse.visits.transposed().entries(),
                self.down.entries(),
                size,
            );
            flush(lowering);

            // Reading one column further on turns `k + 1` into `k`; each group's `U[0]` is now zero.
            self.spare.clone_from(&self.up);
            add_product(
                &mut self.spare[..columns.len() - size],
                &columns[size..],
                lowering,
                size,
            );
            std::mem::swap(columns, &mut self.spare);
        }
        trap
    }
}

fn eliminate_small<const N: usize>(
    kernel: &Kernel,
    columns: &mut [f64],
    lowering: &mut [f64],
) -> Option<usize> {
    let (columns, up) = (columns.as_chunks_mut::<N>().0, kernel.up.as_chunks::<N>().0);
    let down: [[f64; N]; N] =
        std::array::from_fn(|state| kernel.down.entries().as_chunks::<N>().0[state]);
    let groups: [(usize, usize); N] =
        std::array::from_fn(|state| (kernel.starts[state], kernel.starts[state + 1]));
    Arch::new().dispatch(
        #[inline(always)]
        || {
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
                        columns[index] = combination(up[index], &lowering, columns[index + 1]);
                    }
                    columns[end - 1] = up[end - 1];
                }
            }
            trap
        },
    )
}

/// `right (I - stay)^-1`, by operations on columns, and whether a pivot was zero.
#[inline(always)]
fn divide<const N: usize>(
    mut right: [[f64; N]; N],
    mut stay: [[f64; N]; N],
    mut exit: [f64; N],
) -> ([[f64; N]; N], bool) {
    let (mut inverses, mut trapped) = ([0.0; N], false);
    for state in 0..N {
        let mut pivot = exit[state];
        for onward in &stay[state + 1..] {
            pivot += onward[state];
        }
        trapped |= pivot < UNDERFLOW;
        inverses[state] = if pivot < UNDERFLOW { 0.0 } else { 1.0 / pivot };
        for later in state + 1..N {
            let share = stay[later][state] * inverses[state];
            stay[later] = plus(stay[later], share, stay[state]);
            right[later] = plus(right[later], share, right[state]);
        }
        exit = plus(exit, exit[state] * inverses[state], stay[state]);
    }
    for state in (0..N).rev() {
        for later in (state + 1..N).rev() {
            right[state] = plus(right[state], stay[state][later], right[later]);
        }
        right[state] = plus([0.0; N], inverses[state], right[state]);
    }
    (right, trapped)
}

#[inline(always)]
fn plus<const N: usize>(mut sum: [f64; N], factor: f64, vector: [f64; N]) -> [f64; N] {
    for lane in 0..N {
        sum[lane] += factor * vector[lane];
    }
    sum
}

#[inline(always)]
fn combination<const N: usize>(
    mut sum: [f64; N],
    vectors: &[[f64; N]; N],
    factors: [f64; N],
) -> [f64; N] {
    for index in (0..N).rev() {
        sum = plus(sum, factors[index], vectors[index]);
    }
    sum
}
