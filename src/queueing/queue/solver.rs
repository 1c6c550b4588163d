//! The entry points of exact analysis.

use super::Queue;
use crate::queueing::{GapStatistics, Request, Solution, SolveError, Source};

/// Solves queues exactly, and remembers enough that a sweep over capacity shares its work.
#[derive(Debug, Default)]
pub struct Solver {}

fn pending<T>() -> Result<T, SolveError> {
    Err(SolveError::Failed(
        "the exact solver is not built yet".to_owned(),
    ))
}

impl Solver {
    /// A solver that remembers nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Computes what `request` asks for.
    pub fn solve(&mut self, _queue: &Queue, _request: &Request) -> Result<Solution, SolveError> {
        pending()
    }

    /// The truncation estimate of the loss; `None` if nothing arrives.
    pub fn truncation_loss(&mut self, _queue: &Queue) -> Result<Option<f64>, SolveError> {
        pending()
    }

    /// The times between the departures of the queue, or of one stream; `None` if nothing departs.
    pub fn departure_statistics(
        &mut self,
        _queue: &Queue,
        _stream: Option<usize>,
    ) -> Result<Option<GapStatistics>, SolveError> {
        pending()
    }
}

impl Queue {
    /// Computes the default metrics.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        Solver::new().solve(self, &Request::default())
    }

    /// The exact departure process of a queue that has a capacity.
    pub fn departure_source(&self) -> Result<Source, SolveError> {
        pending()
    }
}
