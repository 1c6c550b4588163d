//! Why a study could not be read, run or read back.

use std::fmt;

use crate::cache::CacheError;
use crate::experiment::{Diagnostics, Mistake};
use crate::report::ReportError;

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The experiment or an override is wrong, or its file cannot be read.
    Experiment,
    /// A data file cannot be read as the experiment says.
    Data,
    /// The call itself is wrong, such as one for no threads, or for a table that the results lack.
    Request,
    /// The keys of the jobs would not fit in memory.
    TooManyJobs,
    /// The threads cannot be started.
    Threads,
    /// Another run is using the cache or the folder.
    InUse,
    /// The cache cannot be used.
    Cache,
    /// The result folder cannot be written or read.
    Folder,
    /// The run was stopped through its [`Cancel`](super::Cancel).
    Cancelled,
}

/// Why there are no results. It prints as the place, the cause and the remedy.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    cause: Cause,
}

#[derive(Debug)]
enum Cause {
    Message(String),
    Mistakes(Diagnostics),
}

impl Error {
    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The mistakes that reading the experiment found, in file order, up to a hundred.
    pub fn mistakes(&self) -> Vec<Mistake> {
        self.diagnostics()
            .map(Diagnostics::mistakes)
            .unwrap_or_default()
    }

    pub(crate) fn diagnostics(&self) -> Option<&Diagnostics> {
        match &self.cause {
            Cause::Message(_) => None,
            Cause::Mistakes(diagnostics) => Some(diagnostics),
        }
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self {
            kind,
            cause: Cause::Message(message.to_string()),
        }
    }

    pub(crate) fn mistakes_in(diagnostics: Diagnostics) -> Self {
        Self {
            kind: ErrorKind::Experiment,
            cause: Cause::Mistakes(diagnostics),
        }
    }

    pub(super) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the run was cancelled")
    }

    pub(super) fn of_cache(error: CacheError) -> Self {
        let kind = match error {
            CacheError::InUse { .. } => ErrorKind::InUse,
            _ => ErrorKind::Cache,
        };
        Self::new(kind, error)
    }

    pub(super) fn of_report(error: ReportError) -> Self {
        let kind = match error {
            ReportError::Busy { .. } | ReportError::Interfered { .. } => ErrorKind::InUse,
            ReportError::Data { .. } | ReportError::DataLeftOut { .. } => ErrorKind::Data,
            _ => ErrorKind::Folder,
        };
        Self::new(kind, error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::Message(message) => message.fmt(out),
            Cause::Mistakes(diagnostics) => diagnostics.fmt(out),
        }
    }
}

impl std::error::Error for Error {}
