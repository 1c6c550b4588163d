//! The joint moves of independent chains, as their Kronecker product, which is never formed.
//!
//! A product with it takes one factor at a time, and so costs the states times the *sum* of the
//! factors' sizes [Davio 1981].

use super::Matrix;
use super::matrix::{add_turned_product, flush, set_product};

/// Square factors. The state of the last varies fastest.
#[derive(Debug, Clone)]
pub(crate) struct Kronecker(Vec<Matrix>);

impl Kronecker {
    pub(crate) fn new(factors: Vec<Matrix>) -> Self {
        Self(factors)
    }

    pub(crate) fn transposed(&self) -> Self {
        Self(self.0.iter().map(Matrix::transposed).collect())
    }

    /// The transpose of `rows` times the product.
    pub(crate) fn turned_product(&self, rows: &[f64]) -> Vec<f64> {
        let mut product: Option<Vec<f64>> = None;
        // Each factor acts on the index that varies fastest, and leaves it varying slowest.
        for factor in self.0.iter().rev().filter(|factor| factor.rows() > 1) {
            let mut next = vec![0.0; rows.len()];
            add_turned_product(&mut next, product.as_deref().unwrap_or(rows), factor);
            product = Some(next);
        }
        product.unwrap_or_else(|| rows.to_vec())
    }

    /// Multiplies `matrix`, which has a row for each state, by the product from the left.
    pub(crate) fn multiply(&self, matrix: &mut Vec<f64>, spare: &mut Vec<f64>) {
        spare.resize(matrix.len(), 0.0);
        multiply_by(&self.0, matrix, spare);
        if self.0.len() % 2 == 1 {
            std::mem::swap(matrix, spare);
        }
    }

    /// The square submatrix of these states.
    pub(crate) fn select(&self, states: &[usize]) -> Matrix {
        let (mut part, mut stride) = (Matrix::from_fn(states.len(), states.len(), |_, _| 1.0), 1);
        for factor in self.0.iter().rev() {
            let own = |state: &usize| state / stride % factor.rows();
            let own: Vec<usize> = states.iter().map(own).collect();
            for (row, &from) in own.iter().enumerate() {
                let chances = factor.row(from);
                (part.row_mut(row).iter_mut().zip(&own))
                    .for_each(|(entry, &to)| *entry *= chances[to]);
            }
            stride *= factor.rows();
        }
        flush(part.entries_mut());
        part
    }
}

/// Each factor writes to the other buffer. Going deep first keeps the later ones in the caches.
fn multiply_by(factors: &[Matrix], from: &mut [f64], to: &mut [f64]) {
    let Some((first, rest)) = factors.split_first() else {
        return;
    };
    set_product(to, first.entries(), from, first.rows());
    let part = from.len() / first.rows();
    for (to, from) in to.chunks_exact_mut(part).zip(from.chunks_exact_mut(part)) {
        multiply_by(rest, to, from);
    }
}
