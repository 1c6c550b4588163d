//! Sparse chains on (content, phase) whose moves repeat with a clock.
//!
//! A slot is a few [`Operator`]s in a row, and a chain is never held as one matrix. Its stationary
//! weights, or its visits before absorption, are a [`Flow`], found by the cheaper of two ways:
//!
//! - `iteration` carries weights around the cycle, or through `layers` of phases, until a bound on the error is met;
//! - `direct` eliminates the states without subtraction, as a `band`, as a `walk` where all levels
//!   move alike, or `nested` where a few states part all the others, which
//!   may be one group `repeated`.
//!
//! Either answer is then carried around once more, and must come back as it was.

mod band;
mod chain;
mod direct;
mod exits;
mod flow;
mod gaps;
mod gather;
mod iteration;
mod layers;
mod nested;
mod operator;
mod passage;
mod repeated;
mod sparse;
mod steps;
mod stretches;
mod support;
mod thin;
mod unrolled;
mod walk;

pub(crate) use chain::{CyclicChain, Layout};
pub(crate) use flow::{Feed, Flow, Shortcut};
pub(crate) use gaps::Gaps;
pub(crate) use operator::{Operator, PhaseMap, Run, Runs, SINK, Shape};
pub(crate) use passage::{Durations, Horizon, Passage};
pub(crate) use steps::{Clock, Composer, Pattern, Regularity, Step, Steps, Walk};
pub(crate) use support::Support;

/// The most operations that are spent on carrying weights for one figure: a few minutes.
const MOST_OPERATIONS: f64 = 1e12;
