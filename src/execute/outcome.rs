//! What a piece of work comes to.

use std::sync::Arc;

use crate::experiment::Invalid;
use crate::queueing::{ModelError, SolveError, SourceStatistics};
use crate::results::{Gist, Reason, Status};

pub(super) type Outcome<T> = Result<T, Refusal>;

/// The numbers are those in the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Unstable = 1,
    Invalid = 2,
    Failed = 3,
    /// A failure that another machine or build may not have, such as a lack of memory.
    FailedHere = 4,
    NotFound = 5,
}

impl Cause {
    pub fn is_answer(self) -> bool {
        self.status().is_answer()
    }

    pub fn status(self) -> Status {
        match self {
            Self::Unstable => Status::Unstable,
            Self::NotFound => Status::NotFound,
            Self::Invalid => Status::Invalid,
            Self::Failed | Self::FailedHere => Status::Failed,
        }
    }
}

/// Why there are no numbers. A stored message must not hold a name, since keys do not.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Refusal {
    pub cause: Cause,
    pub message: Arc<str>,
    /// It is not stored.
    pub reason: Reason,
}

impl Refusal {
    pub fn new(cause: Cause, message: impl Into<Arc<str>>) -> Self {
        let message = message.into();
        let reason = match cause.is_answer() {
            true => Reason::Status,
            false => Reason::Solver(Gist::of(&message)),
        };
        Self {
            cause,
            message,
            reason,
        }
    }

    pub fn invalid(message: impl Into<Arc<str>>) -> Self {
        Self::new(Cause::Invalid, message)
    }

    pub fn panicked(message: &str) -> Self {
        Self::new(
            Cause::FailedHere,
            format!("a bug in slotlab stopped this job: {message}"),
        )
    }
}

impl From<Invalid> for Refusal {
    fn from(Invalid { blame, message }: Invalid) -> Self {
        Self {
            cause: Cause::Invalid,
            message,
            reason: Reason::Value(blame),
        }
    }
}

impl From<SolveError> for Refusal {
    fn from(error: SolveError) -> Self {
        let cause = match error {
            SolveError::Unstable { .. } => Cause::Unstable,
            SolveError::Invalid(_) => Cause::Invalid,
            SolveError::Failed(_) => Cause::Failed,
        };
        Self::new(cause, error.to_string())
    }
}

impl From<ModelError> for Refusal {
    fn from(error: ModelError) -> Self {
        Self::invalid(error.to_string())
    }
}

/// What `sources.parquet` and `distributions.parquet` say of a source.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct SourceFacts {
    pub statistics: SourceStatistics,
    /// Parallel to the distributions of sources in `[output]`.
    pub distributions: Vec<Vec<f64>>,
}

/// Why there is no outcome yet. The cache keeps all progress, so trying again later wastes nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    /// Another thread is computing something that is needed.
    Busy,
    /// Something is not in the cache, which is read-only.
    Missing,
}

/// Why a step toward an outcome gives no value.
pub(super) enum Stop {
    Halted(Halt),
    Refused(Refusal),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

impl<E: Into<Refusal>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Refused(error.into())
    }
}

/// Separates what may be tried again from what is final.
pub(super) fn settle<T>(step: Result<T, Stop>) -> Result<Outcome<T>, Halt> {
    match step {
        Ok(value) => Ok(Ok(value)),
        Err(Stop::Refused(refusal)) => Ok(Err(refusal)),
        Err(Stop::Halted(halt)) => Err(halt),
    }
}
