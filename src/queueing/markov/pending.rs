//! Counting the cells that a step brings, with geometric batches left unopened.
//!
//! A geometric batch has no memory: after each cell it goes on with the same chance. So what a step
//! has still to bring is a few small numbers, its single cells and its batches of each mean, where a
//! list by cells would have hundreds of times the mean. Taking one cell away is a two-term recursion.

use std::borrow::Cow;

use super::fixed::vectorized;
use super::matrix::{add_scaled, flush};
use super::series::convolve_blocks;
use super::{Cut, Matrix};
use crate::queueing::watch;

/// Numbers what is still to come; 0 is nothing. With no digits, the number is simply the cells.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Pending {
    digits: Vec<Digit>,
    /// For each number but 0, the digit that gives its next cell: the first that is not 0.
    open: Vec<Digit>,
}

/// The batches of one mean. Single cells are batches that always end.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Digit {
    stride: usize,
    /// More than these count as these.
    most: usize,
    going_on: f64,
    ending: f64,
}

impl Digit {
    fn of(&self, number: usize) -> usize {
        number / self.stride % (self.most + 1)
    }
}

impl Pending {
    /// For each kind of batch: the most that count, and the chances to go on and to end after a cell.
    pub(crate) fn new(kinds: impl IntoIterator<Item = (usize, [f64; 2])>) -> Self {
        let mut next_stride = 1;
        let digit = |(most, [going_on, ending]): (usize, [f64; 2])| {
            let stride = next_stride;
            next_stride *= most + 1;
            Digit {
                stride,
                most,
                going_on,
                ending,
            }
        };
        let digits: Vec<Digit> = kinds.into_iter().map(digit).collect();
        let open = |number| digits.iter().copied().find(|digit| digit.of(number) > 0);
        Self {
            open: (1..next_stride).filter_map(open).collect(),
            digits,
        }
    }

    pub(crate) fn is_cells(&self) -> bool {
        self.digits.is_empty()
    }

    /// How many numbers there are, unless they are cells.
    pub(crate) fn count(&self) -> usize {
        self.open.len() + 1
    }

    /// The number for `batches` more of one kind.
    pub(crate) fn with_more(&self, number: usize, kind: usize, batches: usize) -> usize {
        let digit = &self.digits[kind];
        number + batches.min(digit.most - digit.of(number)) * digit.stride
    }

    fn sum(&self, one: usize, other: usize) -> usize {
        let digits = self.digits.iter().enumerate();
        digits.fold(one, |sum, (kind, digit)| {
            self.with_more(sum, kind, digit.of(other))
        })
    }

    /// Takes one cell from each of `weights`, which holds `width` entries for each number. Those of
    /// 0 have none to give, and are dropped.
    #[inline(always)]
    pub(crate) fn take_cell(&self, weights: &mut [f64], width: usize) {
        weights[..width].fill(0.0);
        for (number, digit) in (1..weights.len() / width).zip(&self.open) {
            let (lower, own) = weights.split_at_mut(number * width);
            let lower = &mut lower[(number - digit.stride) * width..];
            for (lower, own) in lower.iter_mut().zip(&mut own[..width]) {
                *lower += digit.ending * *own;
                *own *= digit.going_on;
            }
        }
    }

    /// The blocks that bring a cell, by what they bring after it.
    pub(crate) fn after_one<'b>(&self, blocks: &'b [Matrix]) -> Cow<'b, [Matrix]> {
        if self.is_cells() {
            return Cow::Borrowed(&blocks[1..]);
        }
        let mut after = vec![Matrix::zeros(blocks[0].rows(), blocks[0].columns()); blocks.len()];
        for (number, block) in blocks.iter().enumerate().skip(1) {
            let digit = &self.open[number - 1];
            after[number].add_scaled(digit.going_on, block);
            after[number - digit.stride].add_scaled(digit.ending, block);
        }
        Cow::Owned(after)
    }

    /// The blocks of one step of `first` followed by one of `second`.
    pub(crate) fn convolve(&self, first: &[Matrix], second: &[Matrix], cut: Cut) -> Vec<Matrix> {
        if self.is_cells() {
            return convolve_blocks(first, second, cut);
        }
        let weighty = |blocks: &[Matrix]| -> Vec<usize> {
            let numbers = 0..blocks.len();
            numbers.filter(|&at| !blocks[at].is_zero()).collect()
        };
        let nothing = Matrix::zeros(first[0].rows(), second[0].columns());
        let (mut product, later) = (vec![nothing; self.count()], weighty(second));
        for one in weighty(first) {
            for &other in &later {
                product[self.sum(one, other)].add_product(&first[one], &second[other]);
            }
        }
        Cut::NONE.trim(&mut product);
        product
    }

    /// The blocks of one or more `steps` of `blocks` in a row, by repeated squaring. `cut` is for
    /// a number of steps.
    pub(crate) fn repeated(
        &self,
        blocks: &[Matrix],
        steps: usize,
        cut: impl Fn(usize) -> Cut,
    ) -> Vec<Matrix> {
        let mut power = blocks.to_vec();
        for bit in (0..steps.ilog2()).rev() {
            let cut = cut(steps >> bit);
            power = self.convolve(&power, &power, cut);
            if steps & (1 << bit) != 0 {
                power = self.convolve(&power, blocks, cut);
            }
        }
        power
    }

    /// The same blocks by their cells, lumped at the cut's reach.
    pub(crate) fn by_cells(&self, blocks: &[Matrix], cut: Cut) -> Vec<Matrix> {
        if self.is_cells() {
            let mut listed = blocks.to_vec();
            cut.lump(&mut listed);
            return listed;
        }
        let (rows, columns) = (blocks[0].rows(), blocks[0].columns());
        let width = rows * columns;
        let mut weights: Vec<f64> = blocks.iter().flat_map(Matrix::entries).copied().collect();
        let mut listed = Vec::new();
        loop {
            let mut block = Matrix::zeros(rows, columns);
            if listed.len() == cut.reach {
                let all = weights.chunks_exact(width).rev();
                all.for_each(|part| add_scaled(block.entries_mut(), 1.0, part));
                weights.clear();
            } else {
                block.entries_mut().copy_from_slice(&weights[..width]);
                vectorized!(self.take_cell(&mut weights, width));
            }
            listed.push(block);
            if listed.len() % 64 == 0 || weights.is_empty() {
                watch::pulse();
                flush(&mut weights);
                if weights.iter().sum::<f64>() < cut.floor {
                    cut.trim(&mut listed);
                    return listed;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unopened_batches_are_the_negative_binomial_beside_the_single_cells() {
        let pending = Pending::new([(2, [0.0, 1.0]), (0, [0.3, 0.7]), (3, [0.9, 0.1])]);
        let only = |number| {
            let block = |at| Matrix::from_rows(&[[f64::from(at == number)]]);
            (0..=number).map(block).collect::<Vec<_>>()
        };
        let one_of_each = only(pending.with_more(1, 2, 1));
        let two_of_each = pending.convolve(&one_of_each, &one_of_each, Cut::NONE);
        let listed = pending.by_cells(&two_of_each, Cut::NONE);
        assert!(listed[..4].iter().all(Matrix::is_zero));
        for cells in [4, 5, 100, 5000] {
            let expected = (cells - 3) as f64 * 0.01 * 0.9f64.powi(cells as i32 - 4);
            assert!((listed[cells][(0, 0)] / expected - 1.0).abs() < 1e-12);
        }
    }
}
