//! Dense matrices and vectors of non-negative numbers. Small ones need no allocation.

use std::ops::{Index, IndexMut};

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use smallvec::SmallVec;

use super::UNDERFLOW;
use crate::queueing::watch;

/// Below this many multiplications, plain loops beat a call to faer.
const SMALL_PRODUCT: usize = 512;
/// Above this many, it is worth asking a watcher first.
const LONG_PRODUCT: usize = 1 << 18;

pub(crate) type Vector = SmallVec<[f64; 8]>;

#[inline]
pub(crate) fn zeros(length: usize) -> Vector {
    if length <= 8 {
        Vector::from_buf_and_len([0.0; 8], length)
    } else {
        vec![0.0; length].into()
    }
}

#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Four running sums let the compiler use SIMD without reordering anything itself.
    let ((left_fours, left_rest), (right_fours, right_rest)) =
        (left.as_chunks::<4>(), right.as_chunks::<4>());
    #[cfg(test)]
    assert_eq!(left.len(), right.len());
    let mut sums = [0.0; 4];
    for (a, b) in left_fours.iter().zip(right_fours) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let fours = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    left_rest
        .iter()
        .zip(right_rest)
        .fold(fours, |sum, (a, b)| sum + a * b)
}

#[inline(always)]
pub(crate) fn sum(entries: &[f64]) -> f64 {
    let (eights, rest) = entries.as_chunks::<8>();
    let sums = eights.iter().fold([0.0; 8], |sums: [f64; 8], eight| {
        std::array::from_fn(|lane| sums[lane] + eight[lane])
    });
    sums.iter().chain(rest).sum()
}

/// `target += factor * source`, over the shorter of the two.
#[inline(always)]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

#[inline(always)]
pub(crate) fn scale(target: &mut [f64], factor: f64) {
    target.iter_mut().for_each(|entry| *entry *= factor);
}

/// Zero where the result would not be a normal number.
#[inline(always)]
pub(crate) fn power_of_two(power: i64) -> f64 {
    f64::from_bits(((power.clamp(-1023, 1023) + 1023) as u64) << 52)
}

/// Sets what is about to underflow to zero, because arithmetic on subnormal numbers is slow.
#[inline(always)]
pub(crate) fn flush(target: &mut [f64]) {
    target
        .iter_mut()
        .for_each(|entry| *entry = if *entry < UNDERFLOW { 0.0 } else { *entry });
}

/// `target += left * right` for row-major slices, `inner` being the shared dimension.
#[inline]
pub(crate) fn add_product(target: &mut [f64], left: &[f64], right: &[f64], inner: usize) {
    multiply(target, Accum::Add, left, right, inner);
}

/// The same for `target = left * right`, with `inner` above 0.
#[inline]
pub(super) fn set_product(target: &mut [f64], left: &[f64], right: &[f64], inner: usize) {
    multiply(target, Accum::Replace, left, right, inner);
}

#[inline]
fn multiply(target: &mut [f64], mode: Accum, left: &[f64], right: &[f64], inner: usize) {
    if target.is_empty() || inner == 0 {
        return;
    }
    let columns = right.len() / inner;
    if target.len() * inner <= SMALL_PRODUCT || inner <= 2 {
        if mode == Accum::Replace {
            target.fill(0.0);
        }
        for (target_row, left_row) in target
            .chunks_exact_mut(columns)
            .zip(left.chunks_exact(inner))
        {
            for (&factor, right_row) in left_row.iter().zip(right.chunks_exact(columns)) {
                add_scaled(target_row, factor, right_row);
            }
        }
    } else {
        if target.len() * inner > LONG_PRODUCT {
            watch::pulse();
        }
        // As transposes the slices are column-major, which is what faer's kernels prefer.
        let rows = left.len() / inner;
        let target = MatMut::from_column_major_slice_mut(target, columns, rows);
        let right = MatRef::from_column_major_slice(right, columns, inner);
        let left = MatRef::from_column_major_slice(left, inner, rows);
        matmul(target, mode, right, left, 1.0, Par::Seq);
    }
}

/// Adds the transpose of `left * right` to `target`. All are row-major, and `right` is square.
pub(super) fn add_turned_product(target: &mut [f64], left: &[f64], right: &Matrix) {
    let (size, rows) = (right.rows, left.len() / right.rows);
    watch::pulse();
    if rows == 1 {
        return super::fixed::vectorized!(right.add_left(target, left));
    }
    let target = MatMut::from_column_major_slice_mut(target, rows, size);
    let left = MatRef::from_row_major_slice(left, rows, size);
    let right = MatRef::from_row_major_slice(right.entries(), size, size);
    matmul(target, Accum::Add, left, right, 1.0, Par::Seq);
}

/// A row-major matrix.
#[derive(Debug, PartialEq)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    entries: SmallVec<[f64; 16]>,
}

impl Clone for Matrix {
    // The derived clone copies a `SmallVec` one element at a time.
    #[inline]
    fn clone(&self) -> Self {
        if self.entries.spilled() {
            return Self {
                entries: self.entries.to_vec().into(),
                ..*self
            };
        }
        let mut copy = Self::zeros(self.rows, self.columns);
        copy.entries.copy_from_slice(&self.entries);
        copy
    }
}

impl Matrix {
    #[inline]
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        let length = rows * columns;
        let entries = if length <= 16 {
            SmallVec::from_buf_and_len([0.0; 16], length)
        } else {
            vec![0.0; length].into()
        };
        Self {
            rows,
            columns,
            entries,
        }
    }

    #[inline]
    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        let entries = matrix.entries_mut();
        for row in 0..rows {
            for column in 0..columns {
                entries[row * columns + column] = entry(row, column);
            }
        }
        matrix
    }

    /// Short rows are filled up with zeros.
    pub(crate) fn from_rows<R: AsRef<[f64]>>(rows: &[R]) -> Self {
        let columns = rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0);
        Self::from_fn(rows.len(), columns, |row, column| {
            *rows[row].as_ref().get(column).unwrap_or(&0.0)
        })
    }

    /// The matrix without its first `rows`.
    pub(crate) fn without_first(mut self, rows: usize) -> Self {
        let dropped = rows * self.columns;
        self.entries.copy_within(dropped.., 0);
        self.entries.truncate(self.entries.len() - dropped);
        self.rows -= rows;
        self
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(u8::from(row == column)))
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub(crate) fn entries(&self) -> &[f64] {
        &self.entries
    }

    #[inline]
    pub(crate) fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    #[inline]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    #[inline]
    pub(crate) fn each_row(&self) -> std::slice::ChunksExact<'_, f64> {
        self.entries.chunks_exact(self.columns.max(1))
    }

    #[inline]
    pub(crate) fn row_sums(&self) -> Vector {
        let mut sums = zeros(self.rows);
        sums.iter_mut()
            .zip(self.each_row())
            .for_each(|(sum, row)| *sum = row.iter().sum());
        sums
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries.iter().all(|&entry| entry == 0.0)
    }

    /// `vector * self`.
    #[inline]
    pub(crate) fn left(&self, vector: &[f64]) -> Vector {
        // Two-phase sources are so common that the loops' own cost would show.
        if let (&[a, b, c, d], &[x, y], 2) = (self.entries(), vector, self.columns) {
            return Vector::from_buf_and_len(
                [x * a + y * c, x * b + y * d, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
                2,
            );
        }
        let mut product = zeros(self.columns);
        self.add_left(&mut product, vector);
        product
    }

    /// `target += vector * self`.
    #[inline(always)]
    pub(crate) fn add_left(&self, target: &mut [f64], vector: &[f64]) {
        for (&factor, row) in vector.iter().zip(self.each_row()) {
            if factor != 0.0 {
                add_scaled(target, factor, row);
            }
        }
    }

    /// `self * vector`.
    #[inline]
    pub(crate) fn right(&self, vector: &[f64]) -> Vector {
        let mut product = zeros(self.rows);
        product
            .iter_mut()
            .zip(self.each_row())
            .for_each(|(entry, row)| *entry = dot(row, vector));
        product
    }

    #[inline]
    pub(crate) fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.rows, other.columns);
        product.add_product(self, other);
        product
    }

    #[inline]
    pub(crate) fn add_product(&mut self, left: &Self, right: &Self) {
        assert_eq!(
            (self.rows, left.columns, self.columns),
            (left.rows, right.rows, right.columns)
        );
        add_product(
            &mut self.entries,
            &left.entries,
            &right.entries,
            left.columns,
        );
    }

    #[inline]
    pub(crate) fn add_scaled(&mut self, factor: f64, other: &Self) {
        assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        add_scaled(&mut self.entries, factor, &other.entries);
    }

    #[inline]
    pub(crate) fn add(&mut self, other: &Self) {
        self.add_scaled(1.0, other);
    }

    pub(crate) fn transposed(&self) -> Self {
        let mut transposed = Self::zeros(self.columns, self.rows);
        let (rows, columns) = (self.rows, self.columns);
        let (target, source) = (transposed.entries_mut(), self.entries());
        // A few rows at a time, so that each line of the cache is written once.
        for first in (0..rows).step_by(8) {
            let strip = &source[first * columns..rows.min(first + 8) * columns];
            for (column, target) in target.chunks_exact_mut(rows).enumerate() {
                for (target, row) in target[first..].iter_mut().zip(strip.chunks_exact(columns)) {
                    *target = row[column];
                }
            }
        }
        transposed
    }

    /// Adds the Kronecker product, in which the index of `inner` varies fastest.
    pub(crate) fn add_kronecker(&mut self, outer: &Self, inner: &Self) {
        if let &[factor] = outer.entries() {
            return self.add_scaled(factor, inner);
        }
        let mut rows = self.entries.chunks_exact_mut(self.columns);
        for outer_row in outer.each_row() {
            for (inner_row, row) in inner.each_row().zip(&mut rows) {
                for (&factor, target) in outer_row.iter().zip(row.chunks_exact_mut(inner.columns)) {
                    add_scaled(target, factor, inner_row);
                }
            }
        }
    }

    pub(crate) fn kronecker(&self, inner: &Self) -> Self {
        let mut product = Self::zeros(self.rows * inner.rows, self.columns * inner.columns);
        product.add_kronecker(self, inner);
        product
    }

    /// The square submatrix of these states.
    pub(crate) fn select(&self, states: &[usize]) -> Self {
        Self::from_fn(states.len(), states.len(), |row, column| {
            self[(states[row], states[column])]
        })
    }

    /// The most states that a walk from the support of `start` can visit, unless it can loop.
    pub(crate) fn longest_path(&self, start: &[f64]) -> Option<usize> {
        let mut alive = Vector::from_slice(start);
        (0..=self.rows).find(|_| {
            alive
                .iter_mut()
                .for_each(|entry| *entry = f64::from(u8::from(*entry > 0.0)));
            let ended = alive.iter().all(|&entry| entry == 0.0);
            alive = self.left(&alive);
            ended
        })
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        #[cfg(test)]
        assert!(column < self.columns);
        &self.entries[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        #[cfg(test)]
        assert!(column < self.columns);
        &mut self.entries[row * self.columns + column]
    }
}
