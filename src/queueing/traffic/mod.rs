//! Traffic: the kinds of source, their superposition, their statistics, and fitting.

mod bursty;
mod clocked_statistics;
mod copies;
mod cycle;
mod emitter;
mod fit;
mod growth;
mod kinds;
mod least_squares;
mod matrices;
pub(crate) mod periodic;
pub(crate) mod poisson;
mod process;
mod source;
mod statistics;
mod tilt;
mod trace;
mod unit_box;

pub(crate) use copies::{Occupancy, likely_occupancies, ways_to_spread};
pub(crate) use cycle::Cycle;
pub(crate) use emitter::{Emission, Emitter};
pub use fit::{FitRule, MmbpFit};
pub(crate) use growth::{Growth, log_generating};
pub use kinds::MmdpState;
pub(crate) use matrices::SourceMatrices;
pub(crate) use process::{Process, batched_counts, joint_counts};
pub use source::Source;
pub(crate) use source::{LONGEST_DISTRIBUTION, MOST_COPIES, MOST_PHASES, check_length, check_size};
pub(crate) use statistics::steps_to_exit;
pub use statistics::{GapStatistics, SourceStatistics};
pub(crate) use tilt::{Mixing, Tilt};
pub(crate) use trace::{Paired, TraceBuilder, TraceComparison};
pub use trace::{Trace, TraceFit};
