//! Sources, channels, queues and distributions as the file describes them, with expressions for numbers.
//!
//! `kinds` holds one `definition` for each kind of source and distribution. A table of any kind is
//! read into a `record`, whose `values` at a point the kind builds its model from.

mod channel;
mod definition;
mod drop;
mod kinds;
mod network;
mod queue;
mod record;
mod resolved;
pub(super) mod schema;
mod source;
mod trace;
mod values;

pub(super) use network::{Network, read_network};
pub(crate) use queue::{Method, QueueSpec};
pub(super) use queue::{QUEUE, SIMULATION, queue_schema, read_simulation};
pub(super) use record::Record;
pub(crate) use resolved::{Fit, ResolvedSource, Shaping};
pub(crate) use source::{Origin, Role, SourceSpec};
