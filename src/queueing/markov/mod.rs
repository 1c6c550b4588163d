//! Markov chains, solved without subtraction. Nothing here knows what a queue is.

mod classes;
mod gth;
mod matrix;
mod series;

pub(crate) use classes::{closed_classes, closed_classes_of, reachable, support};
pub(crate) use gth::{
    BINOMIAL, fundamental, moments_of_sum, stationary, stationary_on, stay_moments,
};
pub(crate) use matrix::{Matrix, Vector, add_product, add_scaled, dot, flush, scale, zeros};
pub(crate) use series::{
    Cut, add_blocks, add_convolution, convolve, convolve_blocks, stop_at_tail, sum_blocks,
};

/// Probabilities below this count as zero. Results are promised down to 1e-280.
pub(crate) const UNDERFLOW: f64 = 1e-300;
