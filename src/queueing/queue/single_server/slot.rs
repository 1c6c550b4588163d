//! What one slot of arrivals does to weights on (cells, phase), in the cheapest form that the inputs allow.

use std::borrow::Cow;
use std::ops::Range;

use crate::queueing::SolveError;
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::markov::{
    Cut, Kronecker, Matrix, Pending, Vector, add_convolution, add_product, add_scaled, flush,
    sum_blocks, support, without_zero_ends, zeros,
};
use crate::queueing::traffic::{Process, check_size};
use crate::queueing::watch;

#[derive(Debug)]
pub(super) enum Slot {
    /// `D[k]`, with `k` as `pending` numbers it. The last may stand for that much or more.
    Blocks {
        blocks: Vec<Matrix>,
        pending: Pending,
    },
    /// The phase moves, and then brings cells by its row of `counts`, which is 0 outside its span.
    Modulated {
        moves: Kronecker,
        counts: Matrix,
        spans: Vec<Range<usize>>,
    },
}

impl Slot {
    pub(super) fn modulated(moves: Kronecker, counts: &Matrix, cut: Cut) -> Self {
        let counts = lumped(counts, cut.reach);
        let span = |row| {
            let (first, chances) = without_zero_ends(row);
            first..first + chances.len()
        };
        Self::Modulated {
            moves,
            spans: counts.each_row().map(span).collect(),
            counts,
        }
    }

    pub(super) fn phases(&self) -> usize {
        match self {
            Self::Blocks { blocks, .. } => blocks[0].rows(),
            Self::Modulated { counts, .. } => counts.rows(),
        }
    }

    /// One more than the most cells, unless batches are unopened.
    pub(super) fn band(&self) -> Option<usize> {
        match self {
            Self::Blocks { blocks, pending } => pending.is_cells().then_some(blocks.len()),
            Self::Modulated { counts, .. } => Some(counts.columns()),
        }
    }

    /// The moves of the phase, whatever arrives.
    pub(super) fn transitions(&self) -> Matrix {
        match self {
            Self::Blocks { blocks, .. } => sum_blocks(self.phases(), blocks),
            Self::Modulated { moves, .. } => moves.select(&(0..self.phases()).collect::<Vec<_>>()),
        }
    }

    /// The blocks, numbered as the queue's layout numbers them.
    pub(super) fn blocks(&self) -> Result<Cow<'_, [Matrix]>, SolveError> {
        match self {
            Self::Blocks { blocks, .. } => Ok(Cow::Borrowed(blocks)),
            Self::Modulated { .. } => self.by_cells(Cut::NONE).map(Cow::Owned),
        }
    }

    /// The blocks by their cells, lumped at the cut's reach.
    pub(super) fn by_cells(&self, cut: Cut) -> Result<Vec<Matrix>, SolveError> {
        match self {
            Self::Blocks { blocks, pending } => Ok(pending.by_cells(blocks, cut)),
            Self::Modulated { counts, .. } => {
                let counts = lumped(counts, cut.reach);
                check_size(self.phases() as f64, counts.columns() as f64)?;
                let transitions = self.transitions();
                let mut blocks = Process::Modulated {
                    transitions,
                    counts,
                }
                .blocks();
                cut.trim(&mut blocks);
                Ok(blocks)
            }
        }
    }

    /// The chance that the next slot brings a cell, by phase.
    pub(super) fn active(&self) -> Vector {
        match self {
            Self::Blocks { blocks, .. } => {
                let mut active = zeros(self.phases());
                (blocks[1..].iter().rev())
                    .for_each(|block| add_scaled(&mut active, 1.0, &block.row_sums()));
                active
            }
            Self::Modulated { moves, counts, .. } => {
                let bringing = counts.each_row().map(|row| row[1..].iter().rev().sum());
                moves
                    .transposed()
                    .turned_product(&bringing.collect::<Vector>())
                    .into()
            }
        }
    }

    /// Phases that include all in which a slot with no cell can end, and `D[0]` among those.
    pub(super) fn quiet(&self) -> (Vec<usize>, Matrix) {
        match self {
            Self::Blocks { blocks, .. } => ((0..self.phases()).collect(), blocks[0].clone()),
            Self::Modulated { moves, counts, .. } => {
                let silent: Vec<f64> = counts.each_row().map(|row| row[0]).collect();
                let quiet: Vec<usize> = support(&silent).collect();
                let among = moves.select(&quiet);
                let entry = |from, to| among[(from, to)] * silent[quiet[to]];
                let among = Matrix::from_fn(quiet.len(), quiet.len(), entry);
                (quiet, among)
            }
        }
    }

    /// The weights after a slot, from those of consecutive numbers of cells. The result has `length`
    /// rows from the same number on, and its last also holds all beyond it.
    pub(super) fn after(&self, weights: &[f64], length: usize) -> Matrix {
        let mut after = Matrix::zeros(length, self.phases());
        match self {
            _ if weights.is_empty() => {}
            Self::Blocks { blocks, pending } if pending.is_cells() => {
                add_by_blocks(&mut after, weights, blocks)
            }
            Self::Blocks { blocks, pending } => {
                add_by_recursion(&mut after, weights, blocks, pending)
            }
            Self::Modulated {
                moves,
                counts,
                spans,
            } => {
                let (phases, rows) = (self.phases(), weights.len() / self.phases());
                let (moved, entries) = (moves.turned_product(weights), after.entries_mut());
                let mut line = Vec::new();
                for (phase, (moved, span)) in moved.chunks_exact(rows).zip(spans).enumerate() {
                    let chances = &counts.row(phase)[span.clone()];
                    let (factor, line) = match (moved, chances) {
                        (&[factor], line) | (line, &[factor]) => (factor, line),
                        _ => {
                            line.clear();
                            line.resize(rows + chances.len() - 1, 0.0);
                            add_convolution(&mut line, chances, moved);
                            (1.0, &line[..])
                        }
                    };
                    for (cells, weight) in (span.start..).zip(line) {
                        entries[cells.min(length - 1) * phases + phase] += factor * weight;
                    }
                }
            }
        }
        after
    }
}

/// Adds the columns beyond `reach` to that one.
fn lumped(counts: &Matrix, reach: usize) -> Matrix {
    let last = reach.min(counts.columns() - 1);
    Matrix::from_fn(counts.rows(), last + 1, |phase, cells| {
        match cells == last {
            true => counts.row(phase)[last..].iter().rev().sum(),
            false => counts[(phase, cells)],
        }
    })
}

fn add_by_blocks(after: &mut Matrix, weights: &[f64], blocks: &[Matrix]) {
    let (phases, length) = (after.columns(), after.rows());
    let mut fitting = weights.len() / phases;
    // The rows that the current number of cells pushes beyond the last.
    let (mut overflowing, mut overflows) = (zeros(phases), false);
    for (cells, block) in blocks.iter().enumerate() {
        while fitting > length.saturating_sub(cells) {
            (fitting, overflows) = (fitting - 1, true);
            add_scaled(&mut overflowing, 1.0, &weights[fitting * phases..]);
        }
        if fitting > 0 {
            let target = &mut after.entries_mut()[cells * phases..][..fitting * phases];
            add_product(
                target,
                &weights[..fitting * phases],
                block.entries(),
                phases,
            );
        }
        if overflows {
            block.add_left(after.row_mut(length - 1), &overflowing);
        }
    }
}

/// Goes up the numbers of cells, with the weights of what is still pending.
fn add_by_recursion(after: &mut Matrix, weights: &[f64], blocks: &[Matrix], pending: &Pending) {
    let (phases, last) = (after.columns(), after.rows() - 1);
    let side_by_side = Matrix::from_fn(phases, blocks.len() * phases, |from, to| {
        blocks[to / phases][(from, to % phases)]
    });
    let (mut under_way, mut rows) = (
        vec![0.0; blocks.len() * phases],
        weights.chunks_exact(phases),
    );
    vectorized!(for cells in 0..last {
        if let Some(row) = rows.next() {
            side_by_side.add_left(&mut under_way, row);
        }
        after.row_mut(cells).copy_from_slice(&under_way[..phases]);
        pending.take_cell(&mut under_way, phases);
        if cells % 64 == 63 {
            watch::pulse();
            flush(&mut under_way);
        }
    });
    rows.for_each(|row| side_by_side.add_left(&mut under_way, row));
    for weights in under_way.chunks_exact(phases).rev() {
        add_scaled(after.row_mut(last), 1.0, weights);
    }
}
