//! The mathematics: traffic sources, queues, and the solvers that turn them into numbers.
//!
//! Build [`Source`]s and a service [`Distribution`], join them in a [`Queue`], and call
//! [`Queue::solve`], or [`Solver::solve`] with a [`Request`] for more than the default metrics.
//! Constructors check their arguments, so every value that exists is a valid model.

mod distribution;
mod encode;
mod error;
mod markov;
mod metric;
mod probability;
mod queue;
mod simulation;
mod solution;
pub(crate) mod traffic;
pub(crate) mod watch;

pub use distribution::Distribution;
pub(crate) use distribution::Law;
pub use error::{ModelError, SolveError};
pub(crate) use markov::{MOST_LANES, Matrix};
pub use metric::{DistributionKind, Metric, Percentage, UnknownName};
pub use queue::{Admission, Discipline, DropRule, Order, Queue, Size, Solver};
pub(crate) use queue::{LARGEST_CAPACITY, MOST_AT_ONCE, Parameters, PerInput};
pub use simulation::{Input, Network, SimulationSettings, Station, StationId, simulate};
pub use solution::{Figures, Request, Solution};
pub use traffic::{FitRule, GapStatistics, MmbpFit, MmdpState, Source, SourceStatistics};
pub(crate) use traffic::{Paired, SourceMatrices, TraceBuilder, TraceComparison};
pub use traffic::{Trace, TraceFit};
