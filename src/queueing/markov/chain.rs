//! Chains on (level, state) that fall by at most one level in a step.

use super::classes::{closed_classes, closed_classes_of, support};
use super::series::sum_blocks;
use super::{Matrix, Vector};

/// A Markov chain of M/G/1 type, as square blocks of one size.
///
/// With a top level, every jump beyond it ends there.
#[derive(Debug)]
pub(crate) struct Chain {
    /// The moves one level down (`A[-1]`).
    pub(crate) down: Matrix,
    /// `up[k]` holds the moves `k` levels up (`A[k]`), from any level but 0. Never empty.
    pub(crate) up: Vec<Matrix>,
    /// `boundary[k]` holds the moves from level 0 to level `k` (`B[k]`). Never empty.
    pub(crate) boundary: Vec<Matrix>,
    /// A stationary vector is scaled so that its products with this add up to 1 over the levels.
    pub(crate) weights: Vector,
}

impl Chain {
    /// The states of one level.
    pub(crate) fn size(&self) -> usize {
        self.down.rows()
    }

    /// A number of levels that no single jump exceeds.
    pub(crate) fn band(&self) -> usize {
        self.up.len().max(self.boundary.len())
    }

    /// The closed classes of states away from level 0, if there are several. Periodic traffic and
    /// service have them: only an empty queue changes how the two are aligned.
    pub(super) fn separate_classes(&self) -> Option<Vec<Vec<usize>>> {
        let mut moves = sum_blocks(self.size(), &self.up);
        moves.add(&self.down);
        let follows_all = |state: usize| moves.each_row().all(|row| row[state] > 0.0);
        if (0..self.size()).any(follows_all) {
            return None;
        }
        Some(closed_classes_of(&moves)).filter(|classes| classes.len() > 1)
    }

    /// The closed classes that can be reached from `roots` when the top level is `top`. A state
    /// is numbered `level * size + state`.
    pub(crate) fn closed_classes(
        &self,
        top: usize,
        roots: impl Iterator<Item = usize>,
    ) -> Vec<Vec<usize>> {
        let size = self.size();
        let offsets = |blocks: &[&Matrix]| -> Vec<Vec<(usize, usize)>> {
            let row = |state| {
                let blocks = blocks.iter().enumerate();
                blocks
                    .flat_map(|(jump, block)| support(block.row(state)).map(move |to| (jump, to)))
                    .collect()
            };
            (0..size).map(row).collect()
        };
        let from_bottom = offsets(&self.boundary.iter().collect::<Vec<_>>());
        let from_above = offsets(
            &std::iter::once(&self.down)
                .chain(&self.up)
                .collect::<Vec<_>>(),
        );
        closed_classes(roots, |state| {
            let (level, state) = (state / size, state % size);
            let moves = if level == 0 {
                &from_bottom[state]
            } else {
                &from_above[state]
            };
            moves
                .iter()
                .map(move |&(jump, to)| (level.saturating_sub(1) + jump).min(top) * size + to)
        })
    }
}

/// Vectors for consecutive levels. Those before `first` and after the last row are zero, or are
/// accounted for elsewhere.
#[derive(Debug, Clone)]
pub(crate) struct Levels {
    pub(crate) first: usize,
    pub(crate) vectors: Matrix,
}

impl Levels {
    /// One past the last level.
    pub(crate) fn end(&self) -> usize {
        self.first + self.vectors.rows()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, &[f64])> {
        (self.first..).zip(self.vectors.each_row())
    }

    pub(crate) fn get(&self, level: usize) -> Option<&[f64]> {
        (self.first..self.end())
            .contains(&level)
            .then(|| self.vectors.row(level - self.first))
    }
}
