//! Running a whole experiment from a program: load a [`Study`], run it with [`Options`], and read its
//! [`Results`].
//!
//! ```
//! use slotlab::study::{Options, ReadOptions, Study, Table};
//!
//! let text = r#"
//!     grid.K = [4, 8]
//!     source.cells = { kind = "bernoulli", rate = 0.2 }
//!     queue.link = { service = { kind = "geometric", p = 0.5 }, capacity = "K" }
//! "#;
//! let study = Study::from_text(text, &ReadOptions::new().with_override("K", vec![4, 8, 16]))?;
//! let results = study.run(&Options::new().with_threads(2))?;
//!
//! let queues = results.table(Table::Queues)?;
//! assert_eq!(queues.height(), 3);
//! assert!(queues["loss"].f64()?.get(2) < Some(1e-9));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Nothing here prints, ends the process, or sets a signal handler, a panic hook or an allocator. A run
//! has a thread pool of its own, and starts neither rayon's global pool nor polars'. It writes nothing
//! unless it is given a folder or a cache, which it then shares with the command.
//!
//! Messages are the command's, so a remedy may name a flag. [`Options`] says which method stands for each.

mod definition;
mod error;
mod events;
#[cfg_attr(not(feature = "python"), allow(dead_code, unused_imports))]
pub(crate) mod lone;
mod options;
mod outline;
mod pace;
mod results;
mod runner;
mod toml_text;
mod verify;

pub use definition::{ReadOptions, Study};
pub use error::{Error, ErrorKind};
pub use events::Progress;
pub use options::Options;
pub use outline::{LargestJob, Plan};
pub use results::Results;
pub use verify::verify;
pub use {polars, toml};

pub use crate::execute::Cancel;
pub use crate::experiment::Mistake;
pub use crate::panics::is_catching_panics;
pub use crate::queueing::watch::{Step, Task};
pub use crate::report::Verdict;
pub use crate::results::{JobCounts, Table, Warning, WarningKind};

pub(crate) use events::outlook;
pub(crate) use options::MOST_THREADS;
pub(crate) use pace::Pace;
pub(crate) use runner::Runner;

impl Study {
    /// Counts the points and jobs, and how many the cache holds. It solves and writes nothing.
    pub fn plan(&self, options: &Options) -> Result<Plan, Error> {
        self.plan_with_progress(options, |_| ())
    }

    /// [`Self::plan`], with events as for [`Self::run_with_progress`].
    pub fn plan_with_progress(
        &self,
        options: &Options,
        mut on_progress: impl FnMut(Progress),
    ) -> Result<Plan, Error> {
        Runner::new(self, options, &mut on_progress)?.outline()
    }

    /// Solves what the cache lacks. A point that has no answer is a row with a status, and not an error.
    pub fn run(&self, options: &Options) -> Result<Results, Error> {
        self.run_with_progress(options, |_| ())
    }

    /// [`Self::run`], which calls `on_progress` on the calling thread as it goes.
    pub fn run_with_progress(
        &self,
        options: &Options,
        mut on_progress: impl FnMut(Progress),
    ) -> Result<Results, Error> {
        Runner::new(self, options, &mut on_progress)?.run()
    }

    /// Makes results from what the cache holds so far, even while a run is adding to it. It solves nothing.
    pub fn report(
        &self,
        options: &Options,
        mut on_progress: impl FnMut(Progress),
    ) -> Result<Results, Error> {
        Runner::new(self, options, &mut on_progress)?.report()
    }
}
