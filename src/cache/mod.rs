//! Results by key, kept between runs.
//!
//! Values are bytes: this module knows nothing of queues. They are appended to one log in
//! checksummed chunks (`chunk`, `writer`), found again through an index in sled (`index`, `earlier`),
//! and used through one `Session` for each thread. A shard appends to a file of its own in the same format.

mod chunk;
mod claims;
mod contents;
mod database;
mod earlier;
mod folder;
mod index;
mod key;
mod listing;
mod lock;
mod open;
mod prune;
mod salvage;
mod scan;
mod session;
#[cfg(test)]
mod tests;
mod timer;
mod trouble;
mod window;
mod writer;

pub(crate) use chunk::Lifetime;
pub(crate) use contents::Contents;
pub(crate) use folder::Folder;
pub(crate) use key::Key;
pub(crate) use open::Cache;
pub(crate) use prune::Pruner;
pub(crate) use salvage::Salvage;
pub(crate) use session::{Lookup, Oldest, Session};
pub(crate) use trouble::CacheError;
