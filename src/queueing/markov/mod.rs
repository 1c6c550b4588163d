//! Markov chains, solved without subtraction. Nothing here knows what a queue is.

mod absorbing;
mod chain;
mod classes;
mod doubling;
mod finite;
pub(crate) mod fixed;
mod gth;
mod iteration;
mod kernel;
mod ladder;
mod matrix;
mod series;
mod strided;
mod unbounded;

pub(crate) use absorbing::{Absorbing, AbsorbingChain};
pub(crate) use chain::{Chain, Levels};
pub(crate) use classes::{closed_classes, reachable, support};
pub(crate) use finite::Finite;
pub(crate) use gth::{BINOMIAL, fundamental, moments_of_sum, stationary, stay_moments};
pub(crate) use matrix::{Matrix, Vector, add_product, add_scaled, dot, flush, scale, zeros};
pub(crate) use series::{
    Cut, add_blocks, add_convolution, convolve_blocks, repeated_blocks, stop_at_tail, sum_blocks,
};
pub(crate) use unbounded::{Drift, NoAnswer, Unbounded};

/// Probabilities below this count as zero. Results are promised down to 1e-280.
pub(crate) const UNDERFLOW: f64 = 1e-300;
