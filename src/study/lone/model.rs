//! Sources and queues as their fields. A source of departures holds the queue upstream, so both are here.

use std::sync::Arc;

use crate::experiment::{Entry, SortedFields};
use crate::queueing::Trace;

/// A source or a channel that has been checked.
#[derive(Debug)]
pub(crate) struct Source {
    /// With `kind`, and with any `file` made absolute.
    pub fields: Vec<Entry>,
    /// The queue that `of` stands for.
    pub upstream: Option<Arc<Queue>>,
    /// A trace is read only once.
    pub(super) trace: Option<Trace>,
}

/// A queue and what is asked of it, checked only when it is solved.
#[derive(Debug)]
pub(crate) struct Queue {
    pub inputs: Vec<(String, Arc<Source>)>,
    /// A number of opportunities is among the fields.
    pub channel: Option<Arc<Source>>,
    pub fields: SortedFields,
}
