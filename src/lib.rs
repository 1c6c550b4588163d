//! Exact analysis of discrete-time queues under bursty traffic.
//!
//! [`queueing`] solves one queue, and is all that `default-features = false` builds. The feature `study`
//! adds the module of that name, which sweeps it over the grid of an experiment. The default feature,
//! `cli`, adds the `slotlab` command. `python` is for building the Python package.
//!
//! A name and a year in square brackets refer to `docs/bibliography.md`.
//!
//! ```
//! use slotlab::queueing::{Distribution, Metric, Queue, Source};
//!
//! let cells = Source::bernoulli(0.2)?;
//! let queue = Queue::new([cells], Distribution::geometric(0.5)?)?.with_capacity(100)?;
//! let solution = queue.solve()?;
//!
//! let loss = solution.metric(Metric::Loss).unwrap();
//! assert!((loss / 3.733809166717e-61 - 1.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Helpers that only a feature calls. With the default features, all is checked.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod queueing;

#[cfg(feature = "study")]
mod cache;
#[cfg(feature = "study")]
mod data;
#[cfg(feature = "study")]
mod durable;
#[cfg(feature = "study")]
mod execute;
#[cfg(feature = "study")]
mod experiment;
#[cfg(feature = "study")]
mod panics;
#[cfg(feature = "study")]
mod plan;
#[cfg(feature = "study")]
mod report;
#[cfg(feature = "study")]
mod results;
#[cfg(feature = "study")]
pub mod study;
#[cfg(feature = "study")]
mod sync;
#[cfg(feature = "study")]
mod text;

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main;

#[cfg(feature = "python")]
mod python;

#[cfg(all(doctest, feature = "study"))]
#[doc = include_str!("../docs/library.md")]
struct ExamplesOfTheManual;
