//! Sequences indexed by a number of cells, and where they may be cut short.

use super::fixed::vectorized;
use super::matrix::{add_scaled, flush};
use super::{Matrix, UNDERFLOW};
use crate::queueing::watch;

/// From this length on, lists are convolved with vector instructions, and small blocks entry by entry.
const LONG_LIST: usize = 24;
/// Long lists are convolved in parts of this length, which stay in the nearest cache.
const PART: usize = 1024;

/// Where the tail of a distribution stops mattering.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Cut {
    /// Values from here on all overflow the queue, so only their total and mean count.
    pub(crate) reach: usize,
    /// A tail lighter than this never counts.
    pub(crate) floor: f64,
}

impl Cut {
    /// Drops only what a float cannot hold.
    pub(crate) const NONE: Self = Self::below(UNDERFLOW);

    pub(crate) const fn below(floor: f64) -> Self {
        Self {
            reach: usize::MAX,
            floor: floor.max(UNDERFLOW),
        }
    }

    /// The weight that can be dropped from a tail that has `overflowing` from `reach` on. Whatever
    /// the queue holds, what is dropped would lose cells 1e20 times less often than what is kept,
    /// which leaves nine digits even if it loses 1e10 times as many at once.
    pub(crate) fn negligible_beside(self, overflowing: f64) -> f64 {
        self.floor.max(1e-20 * overflowing)
    }

    /// How many of the first probabilities matter.
    pub(crate) fn length(self, probabilities: &[f64]) -> usize {
        let overflowing = probabilities
            .get(self.reach..)
            .map_or(0.0, |tail| tail.iter().sum());
        let (negligible, mut tail) = (self.negligible_beside(overflowing), 0.0);
        let last = probabilities.iter().rposition(|probability| {
            tail += probability;
            tail >= negligible
        });
        last.unwrap_or(0) + 1
    }

    /// Drops the last of `blocks` while no row of them matters.
    pub(crate) fn trim(self, blocks: &mut Vec<Matrix>) {
        blocks
            .iter_mut()
            .for_each(|block| flush(block.entries_mut()));
        let matters = |block: &Matrix| block.entries().iter().any(|&entry| entry >= self.floor);
        if blocks.len() <= self.reach && blocks.last().is_some_and(matters) {
            return;
        }
        let length_of = |row| {
            let masses: Vec<f64> = blocks
                .iter()
                .map(|block| block.row(row).iter().sum())
                .collect();
            self.length(&masses)
        };
        let length = (0..blocks[0].rows()).map(length_of).max();
        blocks.truncate(length.unwrap_or(1));
    }

    /// Adds the blocks beyond `reach` to the one at `reach`, then trims.
    pub(crate) fn lump(self, blocks: &mut Vec<Matrix>) {
        while blocks.len() - 1 > self.reach {
            if let (Some(last), Some(before)) = (blocks.pop(), blocks.last_mut()) {
                before.add(&last);
            }
        }
        self.trim(blocks);
    }
}

/// The distribution in which `k + 1` is `ratio(k)` times as likely as `k`, as far as a float holds
/// it. Working outwards from its `mode` needs no factorial, and keeps the digits of both tails.
pub(crate) fn from_ratios(mode: usize, ratio: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut weights = vec![0.0; mode + 1];
    weights[mode] = 1.0;
    for value in (0..mode).rev() {
        weights[value] = weights[value + 1] / ratio(value);
    }
    loop {
        let next = weights[weights.len() - 1] * ratio(weights.len() - 1);
        if next < UNDERFLOW {
            break;
        }
        weights.push(next);
    }
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    flush(&mut weights);
    weights
}

/// Adds the convolution of `left` and `right` to `target`, as far as that reaches.
#[inline]
pub(crate) fn add_convolution(target: &mut [f64], left: &[f64], right: &[f64]) {
    if left.len().max(right.len()) >= LONG_LIST {
        return add_long_convolution(target, left, right);
    }
    for (shift, &factor) in left.iter().enumerate().take(target.len()) {
        if factor != 0.0 {
            add_scaled(&mut target[shift..], factor, right);
        }
    }
}

fn add_long_convolution(target: &mut [f64], left: &[f64], right: &[f64]) {
    let ((first, left), (more, right)) = (without_zero_ends(left), without_zero_ends(right));
    let weighty = |list: &[f64]| list.iter().filter(|&&weight| weight != 0.0).count();
    let (factors, list) =
        match weighty(left) * (right.len() + 8) <= weighty(right) * (left.len() + 8) {
            true => (left, right),
            false => (right, left),
        };
    for (index, part) in list.chunks(PART).enumerate() {
        let Some(target) = target.get_mut(first + more + index * PART..) else {
            return;
        };
        if factors.len() >= PART {
            watch::pulse();
        }
        vectorized!(
            for (shift, &factor) in factors.iter().enumerate().take(target.len()) {
                if factor != 0.0 {
                    add_scaled(&mut target[shift..], factor, part);
                }
            }
        );
    }
}

/// How many zeros a list begins with, and the list without those and its last ones.
pub(crate) fn without_zero_ends(list: &[f64]) -> (usize, &[f64]) {
    let is_weighty = |weight: &f64| *weight != 0.0;
    let end = list.iter().rposition(is_weighty).map_or(0, |last| last + 1);
    let first = list[..end].iter().position(is_weighty).unwrap_or(0);
    (first, &list[first..end])
}

/// The blocks of one step of `first` followed by one of `second`, lumped at the cut's reach.
pub(super) fn convolve_blocks(first: &[Matrix], second: &[Matrix], cut: Cut) -> Vec<Matrix> {
    let length = (first.len() + second.len() - 2).min(cut.reach) + 1;
    let mut product = vec![Matrix::zeros(first[0].rows(), second[0].columns()); length];
    let last = length - 1;
    let is_narrow = first[0].rows().min(second[0].columns()) <= 8 && second[0].rows() <= 16;
    if is_narrow && first.len().max(second.len()) >= LONG_LIST {
        add_by_entries(&mut product[..last], first, second);
    } else {
        let weighty = |blocks: &'_ [Matrix]| -> Vec<usize> {
            let counts = 0..blocks.len().min(last);
            counts.filter(|&count| !blocks[count].is_zero()).collect()
        };
        let later = weighty(second);
        for count in weighty(first) {
            for &more in later.iter().take_while(|&more| count + more < last) {
                product[count + more].add_product(&first[count], &second[more]);
            }
        }
    }
    // Each block of `first` reaches the last with all of `second` from some count on.
    let mut enough = Matrix::zeros(second[0].rows(), second[0].columns());
    let mut summed_from = second.len();
    for (count, block) in first.iter().enumerate() {
        while summed_from > last.saturating_sub(count) {
            summed_from -= 1;
            enough.add(&second[summed_from]);
        }
        if summed_from < second.len() {
            product[last].add_product(block, &enough);
        }
    }
    cut.trim(&mut product);
    product
}

/// Adds the convolution of small blocks, as that of the lists of their entries.
fn add_by_entries(product: &mut [Matrix], first: &[Matrix], second: &[Matrix]) {
    let lists = |blocks: &[Matrix]| {
        let entries = blocks[0].entries().len();
        Matrix::from_fn(entries, blocks.len(), |entry, count| {
            blocks[count].entries()[entry]
        })
    };
    let (inner, columns) = (second[0].rows(), second[0].columns());
    let (left, right) = (lists(first), lists(second));
    for entry in 0..first[0].rows() * columns {
        let (row, column, mut list) = (entry / columns, entry % columns, vec![0.0; product.len()]);
        for between in 0..inner {
            let (left, right) = (
                left.row(row * inner + between),
                right.row(between * columns + column),
            );
            add_convolution(&mut list, left, right);
        }
        (product.iter_mut().zip(list))
            .for_each(|(block, weight)| block.entries_mut()[entry] += weight);
    }
}

/// The distribution of the sum of the counts of some steps, each given by its blocks, from the
/// weights `start`.
pub(crate) fn counts_over<'a>(
    start: &[f64],
    steps: impl Iterator<Item = &'a [Matrix]>,
    cut: Cut,
) -> Vec<f64> {
    let so_far = steps.fold(vec![Matrix::from_rows(&[start])], |so_far, blocks| {
        convolve_blocks(&so_far, blocks, cut)
    });
    let by_count = so_far.iter().map(|phases| phases.entries().iter().sum());
    by_count.collect()
}

/// [`counts_over`] for `steps` that are all alike. Counts far from the mean are too rare for a
/// float, so twice the steps have less than twice the blocks, and squaring them pays.
pub(crate) fn counts_over_repeats(
    start: &[f64],
    blocks: &[Matrix],
    mut steps: u64,
    cut: Cut,
) -> Vec<f64> {
    let (mut so_far, mut power) = (vec![Matrix::from_rows(&[start])], blocks.to_vec());
    // A square costs as many times a step of the vector as there are states.
    while steps > 2 * start.len() as u64 {
        if steps % 2 == 1 {
            so_far = convolve_blocks(&so_far, &power, cut);
        }
        (power, steps) = (convolve_blocks(&power, &power, cut), steps / 2);
        normalize_rows(&mut power);
    }
    for _ in 1..steps {
        so_far = convolve_blocks(&so_far, &power, cut);
    }
    if steps > 0 {
        let sums = |block: &Matrix| Matrix::from_rows(&[block.row_sums()]).transposed();
        so_far = convolve_blocks(&so_far, &power.iter().map(sums).collect::<Vec<_>>(), cut);
    }
    let by_count = so_far.iter().map(|phases| phases.entries().iter().sum());
    by_count.collect()
}

/// Scales each row of `blocks`, taken together, to a sum of 1.
pub(crate) fn normalize_rows(blocks: &mut [Matrix]) {
    for row in 0..blocks[0].rows() {
        let of_block = |block: &Matrix| block.row(row).iter().sum::<f64>();
        let total: f64 = blocks.iter().rev().map(of_block).sum();
        for block in blocks.iter_mut().filter(|_| total > 0.0) {
            block
                .row_mut(row)
                .iter_mut()
                .for_each(|entry| *entry /= total);
        }
    }
}

/// `target[k] += factor * source[k]`, growing `target` as needed.
pub(crate) fn add_blocks(target: &mut Vec<Matrix>, factor: f64, source: &[Matrix]) {
    if target.len() < source.len() {
        target.resize(
            source.len(),
            Matrix::zeros(source[0].rows(), source[0].columns()),
        );
    }
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, source)| target.add_scaled(factor, source));
}

/// The sum of square `blocks` of the given size, small ones first.
pub(crate) fn sum_blocks(size: usize, blocks: &[Matrix]) -> Matrix {
    let mut sum = Matrix::zeros(size, size);
    blocks.iter().rev().for_each(|block| sum.add(block));
    sum
}

/// Ends a distribution at the first value after which less than `tail` remains.
pub(crate) fn stop_at_tail(probabilities: &mut Vec<f64>, tail: f64) {
    probabilities.truncate(Cut::below(tail).length(probabilities));
}
