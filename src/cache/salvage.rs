//! The finished jobs of interrupted runs that had no cache, for a process that lives on after them.

use std::fs::File;
use std::sync::{Arc, OnceLock};

/// Past this many interruptions in a row, the oldest work is let go.
const MOST_KEPT: usize = 32;

/// A nameless file, made when there is something to put in it.
pub(super) type Nameless = Arc<OnceLock<File>>;

/// Each run writes a file of its own, so runs side by side, or in forks, can share the earlier ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Salvage {
    pub(super) earlier: Vec<Nameless>,
    pub(super) own: Nameless,
}

impl Salvage {
    /// For a run that takes up what this one and those before it finished.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub(crate) fn successor(&self) -> Self {
        let files = [&self.own].into_iter().chain(&self.earlier);
        let written = files.filter(|file| file.get().is_some());
        Self {
            earlier: written.take(MOST_KEPT).cloned().collect(),
            own: Nameless::default(),
        }
    }
}
