//! Stopping a run from outside, even in the middle of a job.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::queueing::watch::{self, Stopped};

/// Stops the runs that were given it or a clone of it, from any thread. It stays cancelled.
///
/// A run that is cancelled saves its finished jobs, frees its cache, and leaves its folder as it was.
/// It does not wait for its long jobs, which stop a moment later on threads of their own.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// One that is not cancelled yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks the runs to stop, and returns at once.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`Self::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub(super) fn verdict(&self) -> ControlFlow<()> {
        match self.is_cancelled() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    /// Does `work` on this thread, and stops it at its first pulse after [`Self::cancel`].
    pub(crate) fn guard<T>(&self, work: impl FnOnce() -> T) -> Result<T, Stopped> {
        let cancel = self.clone();
        watch::watched(move |_| cancel.verdict(), work)
    }
}
