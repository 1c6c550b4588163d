//! Discrete batch Markovian arrival processes (D-BMAPs), which every source reduces to. See
//! [Blondia and Casals 1992].

use crate::queueing::Distribution;
use crate::queueing::encode::{put_count, put_numbers};
use crate::queueing::markov::{
    Cut, Matrix, Vector, add_convolution, flush, normalize_rows, sum_blocks,
};

/// A D-BMAP. Most sources have the modulated form, which is smaller and cheaper to combine.
#[derive(Debug, Clone, PartialEq)]
#[expect(
    clippy::large_enum_variant,
    reason = "the large form is the common one, and should not allocate"
)]
pub(crate) enum Process {
    /// In each slot the phase moves by `transitions`, and then brings `k` cells with probability
    /// `counts[(new phase, k)]`.
    Modulated { transitions: Matrix, counts: Matrix },
    /// `blocks[k][(i, j)]` is the probability of moving from phase `i` to `j` with `k` cells.
    General { blocks: Vec<Matrix> },
}

impl Process {
    pub(crate) fn phases(&self) -> usize {
        match self {
            Self::Modulated { transitions, .. } => transitions.rows(),
            Self::General { blocks } => blocks[0].rows(),
        }
    }

    /// The most cells that one slot can bring.
    pub(crate) fn most_cells(&self) -> usize {
        match self {
            Self::Modulated { counts, .. } => counts.columns() - 1,
            Self::General { blocks } => blocks.len() - 1,
        }
    }

    /// The matrices `D[0]`, `D[1]`, ...
    pub(crate) fn blocks(&self) -> Vec<Matrix> {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => (0..counts.columns())
                .map(|cells| weighted(transitions, |phase| counts[(phase, cells)]))
                .collect(),
            Self::General { blocks } => blocks.clone(),
        }
    }

    /// The transitions of the phase, whatever arrives.
    pub(crate) fn transitions(&self) -> Matrix {
        match self {
            Self::Modulated { transitions, .. } => transitions.clone(),
            Self::General { blocks } => sum_blocks(self.phases(), blocks),
        }
    }

    /// The transitions without an arrival, and those with at least one.
    pub(crate) fn silent_and_active(&self) -> (Matrix, Matrix) {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => {
                let active: Vector = counts
                    .each_row()
                    .map(|row| row[1..].iter().rev().sum())
                    .collect();
                (
                    weighted(transitions, |phase| counts[(phase, 0)]),
                    weighted(transitions, |phase| active[phase]),
                )
            }
            Self::General { blocks } => {
                (blocks[0].clone(), sum_blocks(self.phases(), &blocks[1..]))
            }
        }
    }

    /// Row `i` is the distribution of the cells that the next slot brings, from phase `i`.
    pub(crate) fn next_counts(&self) -> Matrix {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => transitions.times(counts),
            Self::General { blocks } => {
                Matrix::from_fn(self.phases(), blocks.len(), |phase, cells| {
                    blocks[cells].row(phase).iter().sum()
                })
            }
        }
    }

    /// Appends bytes that are equal exactly when the processes are.
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => {
                out.push(0);
                put_numbers(out, transitions.entries());
                put_numbers(out, counts.entries());
            }
            Self::General { blocks } => {
                out.push(1);
                put_count(out, blocks.len());
                blocks
                    .iter()
                    .for_each(|block| put_numbers(out, block.entries()));
            }
        }
    }

    /// Turns each arrival into a batch, with sizes as far as `cut` says that they matter.
    pub(super) fn batched(&self, batch: &Distribution, cut: Cut) -> Self {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => Self::Modulated {
                transitions: transitions.clone(),
                counts: batched_counts(counts, batch, cut),
            },
            Self::General { blocks } => {
                let sums = sums_of_batches(batch, self.most_cells(), cut);
                let block = |cells: usize| {
                    let mut sum = sum_blocks(self.phases(), &[]);
                    for (block, chances) in blocks.iter().zip(sums.each_row()) {
                        sum.add_scaled(chances[cells], block);
                    }
                    sum
                };
                let mut blocks = (0..sums.columns()).map(block).collect();
                cut.trim(&mut blocks);
                Self::General { blocks }
            }
        }
    }

    /// The process on these phases alone, in their order.
    pub(crate) fn select(&self, phases: &[usize]) -> Self {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => Self::Modulated {
                transitions: transitions.select(phases),
                counts: Matrix::from_fn(phases.len(), counts.columns(), |phase, cells| {
                    counts[(phases[phase], cells)]
                }),
            },
            Self::General { blocks } => Self::General {
                blocks: blocks.iter().map(|block| block.select(phases)).collect(),
            },
        }
    }

    /// Spreads what its rows lack of 1 over their moves.
    pub(crate) fn normalized(mut self) -> Self {
        match &mut self {
            Self::Modulated {
                transitions,
                counts,
            } => {
                normalize_rows(std::slice::from_mut(transitions));
                normalize_rows(std::slice::from_mut(counts));
            }
            Self::General { blocks } => normalize_rows(blocks),
        }
        self
    }

    /// Two independent processes together. The phase of `other` varies fastest.
    pub(crate) fn superposed(&self, other: &Self, cut: Cut) -> Self {
        if let (
            Self::Modulated {
                transitions,
                counts,
            },
            Self::Modulated {
                transitions: inner,
                counts: more,
            },
        ) = (self, other)
        {
            let mut transitions = transitions.kronecker(inner);
            flush(transitions.entries_mut());
            return Self::Modulated {
                transitions,
                counts: joint_counts(counts, more, cut),
            };
        }
        let (outer, inner) = (self.blocks(), other.blocks());
        let phases = self.phases() * other.phases();
        let mut blocks = vec![Matrix::zeros(phases, phases); outer.len() + inner.len() - 1];
        for (cells, outer) in outer
            .iter()
            .enumerate()
            .filter(|(_, block)| !block.is_zero())
        {
            blocks[cells..]
                .iter_mut()
                .zip(&inner)
                .for_each(|(block, inner)| block.add_kronecker(outer, inner));
        }
        cut.trim(&mut blocks);
        Self::General { blocks }
    }
}

/// From distributions of arrivals, one in each row, to those of their cells.
pub(crate) fn batched_counts(arrivals: &Matrix, batch: &Distribution, cut: Cut) -> Matrix {
    let sums = sums_of_batches(batch, arrivals.columns() - 1, cut);
    trimmed_counts(arrivals.times(&sums), cut)
}

/// Row `n` is the distribution of the cells in `n` batches.
fn sums_of_batches(batch: &Distribution, most: usize, cut: Cut) -> Matrix {
    let mut sums = vec![vec![1.0]];
    for fewer in 0..most {
        sums.push(batch.added_to(&sums[fewer], cut));
    }
    Matrix::from_rows(&sums)
}

/// Scales each column.
fn weighted(transitions: &Matrix, weight: impl Fn(usize) -> f64) -> Matrix {
    let (size, entries) = (transitions.rows(), transitions.entries());
    let mut block = Matrix::from_fn(size, size, |from, to| {
        entries[from * size + to] * weight(to)
    });
    flush(block.entries_mut());
    block
}

/// The count distribution of two independent processes, for each pair of their phases.
pub(crate) fn joint_counts(outer: &Matrix, inner: &Matrix, cut: Cut) -> Matrix {
    let mut joint = Matrix::zeros(
        outer.rows() * inner.rows(),
        outer.columns() + inner.columns() - 1,
    );
    let pairs = outer
        .each_row()
        .flat_map(|outer| inner.each_row().map(move |inner| (outer, inner)));
    for (phase, (outer, inner)) in pairs.enumerate() {
        add_convolution(joint.row_mut(phase), outer, inner);
    }
    trimmed_counts(joint, cut)
}

/// Drops the last columns while they matter in no row.
pub(super) fn trimmed_counts(mut counts: Matrix, cut: Cut) -> Matrix {
    flush(counts.entries_mut());
    match counts.each_row().map(|row| cut.length(row)).max() {
        Some(length) if length < counts.columns() => {
            Matrix::from_fn(counts.rows(), length, |phase, cells| counts[(phase, cells)])
        }
        _ => counts,
    }
}
