//! Chains on (level, state) that fall by at most one level in a step.

use super::classes::closed_classes_of;
use super::series::sum_blocks;
use super::{Matrix, Pending, Vector};

/// A Markov chain of M/G/1 type [Neuts 1989], as square blocks of one size.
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
    /// The same moves in far fewer blocks, if the jumps are geometric batches. Levels are
    /// eliminated with these, and checked with the lists.
    pub(crate) unopened: Option<Unopened>,
}

/// [`Chain::up`] and [`Chain::boundary`], by what is pending instead of by levels.
#[derive(Debug)]
pub(crate) struct Unopened {
    pub(crate) pending: Pending,
    pub(crate) up: Vec<Matrix>,
    pub(crate) boundary: Vec<Matrix>,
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
    pub(crate) fn separate_classes(&self) -> Option<Vec<Vec<usize>>> {
        let mut moves = sum_blocks(self.size(), &self.up);
        moves.add(&self.down);
        let follows_all = |state: usize| moves.each_row().all(|row| row[state] > 0.0);
        if (0..self.size()).any(follows_all) {
            return None;
        }
        Some(closed_classes_of(&moves)).filter(|classes| classes.len() > 1)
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
            .then(|| self.at(level))
    }

    /// A level that is listed.
    #[inline]
    pub(super) fn at(&self, level: usize) -> &[f64] {
        self.vectors.row(level - self.first)
    }
}
