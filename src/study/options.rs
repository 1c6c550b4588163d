//! What a run may use, and where it keeps things.

use std::any::Any;
use std::num::NonZero;
use std::path::PathBuf;

use super::error::{Error, ErrorKind};
use crate::cache::{Folder, Salvage};
use crate::execute::{Bytes, Cancel, MemoryBudget, Resources};

pub(crate) const MOST_THREADS: usize = 4096;

/// Arranges for an action to be taken if the process must end at once, until the result is dropped.
type BeforeExit = fn(Box<dyn Fn() + Send>) -> Box<dyn Any>;

/// How to run a study. None of it changes a number.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) threads: Option<usize>,
    pub(crate) memory: Option<u64>,
    pub(crate) cache: Option<PathBuf>,
    pub(crate) folder: Option<PathBuf>,
    pub(crate) cancel: Option<Cancel>,
    /// Whether the folder has its name from the file's stem, and so may belong to another file.
    pub(crate) folder_is_implied: bool,
    /// Stands in for a cache, if there is none.
    pub(crate) salvage: Option<Salvage>,
    /// For the command, which does not wait for a run to end.
    pub(crate) before_exit: Option<BeforeExit>,
}

impl Options {
    /// Every processor, 80% of the memory, no cache, and results in memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Solves on this many threads, from 1 to 4096, as `--jobs` does.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// Lets jobs take this many bytes together, as `--memory` does. Tables in memory are not counted.
    #[must_use]
    pub fn with_memory(self, bytes: u64) -> Self {
        Self {
            memory: Some(bytes),
            ..self
        }
    }

    /// Keeps each finished job in this folder and reuses those that are there, as `--cache` does.
    #[must_use]
    pub fn with_cache(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            cache: Some(folder.into()),
            ..self
        }
    }

    /// Writes a result folder, as `--out` does. Memory then does not grow with the tables.
    #[must_use]
    pub fn with_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: Some(folder.into()),
            ..self
        }
    }

    /// Lets `cancel` stop the run.
    #[must_use]
    pub fn with_cancel(self, cancel: &Cancel) -> Self {
        Self {
            cancel: Some(cancel.clone()),
            ..self
        }
    }

    pub(crate) fn cache_folder(&self) -> Option<Folder> {
        self.cache.as_deref().map(Folder::new)
    }

    #[must_use]
    pub(super) fn before_exit(&self, action: impl Fn() + Send + 'static) -> Option<Box<dyn Any>> {
        self.before_exit.map(|arrange| arrange(Box::new(action)))
    }

    pub(crate) fn resources(&self) -> Result<Resources, Error> {
        let threads = self.threads.unwrap_or_else(processors);
        if !(1..=MOST_THREADS).contains(&threads) {
            let problem = format!("cannot run on {threads} threads. Ask for 1 to {MOST_THREADS}");
            return Err(Error::new(ErrorKind::Request, problem));
        }
        let memory = self.memory.map(|bytes| Bytes(bytes as f64));
        Ok(Resources {
            threads,
            memory: memory.map_or_else(MemoryBudget::of_machine, MemoryBudget::of),
        })
    }
}

fn processors() -> usize {
    // Unless Slurm binds tasks to processors, its grant shows only in these variables.
    let granted = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok());
    let available = std::thread::available_parallelism().ok();
    available
        .into_iter()
        .chain(granted)
        .min()
        .map_or(1, NonZero::get)
        .min(MOST_THREADS)
}
