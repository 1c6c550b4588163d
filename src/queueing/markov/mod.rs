//! Markov chains, solved without subtraction. Nothing here knows what a queue is.

mod absorbing;
mod balance;
pub(crate) mod carried;
mod chain;
mod classes;
pub(crate) mod cyclic;
mod doubling;
mod extended;
mod extrapolation;
mod finite;
pub(crate) mod fixed;
mod funnel;
mod gth;
mod iteration;
mod kernel;
mod kronecker;
mod lanes;
mod level_reduction;
mod links;
mod matrix;
mod padded;
mod pending;
pub(crate) mod perron;
mod plain;
mod qbd;
mod series;
mod settling;
mod spread;
mod steps;
mod strided;
mod survival;
mod unbounded;

pub(crate) use absorbing::{Absorbing, AbsorbingChain};
pub(crate) use chain::{Chain, Levels, Unopened};
pub(crate) use classes::{closed_classes, gcd, reachable, support};
pub(crate) use extended::Extended;
pub(crate) use finite::{Finite, Stationary};
pub(crate) use funnel::Funnel;
pub(crate) use gth::{BINOMIAL, fundamental, moments_of_sum, stationary, stay_moments};
pub(crate) use kronecker::Kronecker;
pub(crate) use lanes::{MOST_LANES, SmallChain, solve_in_lanes};
pub(crate) use matrix::{
    Matrix, Vector, add_product, add_scaled, dot, flush, power_of_two, scale, sum, zeros,
};
pub(crate) use pending::Pending;
pub(crate) use plain::{SparseChain, solve_plainly};
pub(crate) use qbd::{Qbd, QbdBlocks};
pub(crate) use series::{
    Cut, add_blocks, add_convolution, counts_over, counts_over_repeats, from_ratios,
    normalize_rows, stop_at_tail, sum_blocks, without_zero_ends,
};
pub(crate) use spread::{Outcomes, Spread, Stay};
pub(crate) use steps::Steps;
pub(crate) use survival::Survival;
pub(crate) use unbounded::{Drift, LevelSteps, Unbounded, mixing_time};

/// Probabilities below this count as zero. Results are promised down to 1e-280.
///
/// Dropping such a term is the same as taking a move of that chance out of the chain, which shifts
/// any probability by at most that much times the steps that the chain needs to forget its start.
/// Blocks are the same at every level, so it forgets as fast as its phases mix and its levels drift
/// or diffuse. The one exception, classes that meet only at level 0, is watched by `links`.
pub(crate) const UNDERFLOW: f64 = 1e-300;
/// Weights and flows may differ by this much, since terms below [`UNDERFLOW`] are dropped.
const FLUSHED: f64 = 1e-290;
/// A figure that is conditional on a rarer event than this would show what [`UNDERFLOW`] drops.
pub(crate) const RAREST_CONDITION: f64 = 1e-288;

/// Why a chain has no answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoAnswer {
    SeveralClasses,
    NotConverged,
    /// The result failed its check.
    Unbalanced,
    /// The plain solve would pass its limit on memory.
    TooLarge,
    /// Eliminating would pass a limit on memory, and iterating does not settle in time.
    TooManyStates,
    /// A time would have to be followed for too long.
    TooManySteps,
}
