//! Following a long solve from outside, and stopping it.
//!
//! Long loops call [`reach`] or [`pulse`]. With no watcher on the thread, that is one test of a flag.
//! A watcher stops the solve by unwinding it, so no loop needs a way out of its own.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};

/// What a solve is busy with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// Listing states and their moves.
    Building,
    /// Eliminating levels or states.
    Eliminating,
    /// Rounds of an iteration.
    Iterating,
    /// Slots or levels of a distribution.
    Listing,
    /// Slots of all replications.
    Simulating,
    /// Looking for a model of a trace, or judging one.
    Fitting,
}

/// How far one task of a solve has come. A solve may have many tasks, and repeat them.
///
/// It prints as `simulating 42%`, in words that may change between versions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Step {
    pub(crate) task: Task,
    pub(crate) done: usize,
    /// `None` if the end is not known.
    pub(crate) of: Option<usize>,
}

impl Step {
    /// What is being done.
    pub fn task(&self) -> Task {
        self.task
    }

    /// The share of the task that is done, if its end is known.
    pub fn fraction(&self) -> Option<f64> {
        Some((self.done as f64 / self.of?.max(1) as f64).min(1.0))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self.task {
            Task::Building => "building the chain",
            Task::Eliminating => "eliminating",
            Task::Iterating => "iterating",
            Task::Listing => "listing a distribution",
            Task::Simulating => "simulating",
            Task::Fitting => "fitting a trace",
        })?;
        match (self.fraction(), self.done) {
            (Some(fraction), _) => write!(out, " {}%", (100.0 * fraction).floor()),
            (None, 0) => Ok(()),
            (None, done) => write!(out, " (step {done})"),
        }
    }
}

/// Hears of each step, or `None` for a sign of life within one.
type Watcher = Box<dyn FnMut(Option<Step>) -> ControlFlow<()>>;

thread_local! {
    static WATCHER: RefCell<Option<Watcher>> = const { RefCell::new(None) };
    /// The task that hides the steps within it.
    static WHOLE: Cell<Option<Task>> = const { Cell::new(None) };
}

/// The watcher ended the work.
#[derive(Debug)]
pub(crate) struct Stopped;

/// Runs `work` until it ends or `watcher` breaks. If it was stopped, discard whatever it was changing.
pub(crate) fn watched<T>(
    watcher: impl FnMut(Option<Step>) -> ControlFlow<()> + 'static,
    work: impl FnOnce() -> T,
) -> Result<T, Stopped> {
    let outer = WATCHER.replace(Some(Box::new(watcher)));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    WATCHER.set(outer);
    result.map_err(|payload| match payload.downcast::<Stopped>() {
        Ok(stopped) => *stopped,
        Err(payload) => panic::resume_unwind(payload),
    })
}

/// Reports that `done` steps of a task are over. Call it at least every 100 ms, and at most every microsecond or so.
#[inline]
pub(crate) fn reach(task: Task, done: usize, of: impl Into<Option<usize>>) {
    tell(Some(Step {
        task,
        done,
        of: of.into(),
    }));
}

/// Lets the watcher stop the solve here, in the middle of a step.
#[inline]
pub(crate) fn pulse() {
    tell(None);
}

/// Shows `work` as one task of unknown length, whatever steps the solves within it report.
pub(crate) fn as_one<T>(task: Task, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Task>);
    impl Drop for Restore {
        fn drop(&mut self) {
            WHOLE.set(self.0);
        }
    }
    let _outer = Restore(WHOLE.replace(Some(task)));
    pulse();
    work()
}

/// [`reach`] or [`pulse`].
pub(crate) fn tell(step: Option<Step>) {
    // The watcher is taken out while it runs, since it may start a solve of its own.
    let Some(mut watcher) = WATCHER.take() else {
        return;
    };
    let whole = WHOLE.get().map(|task| Step {
        task,
        done: 0,
        of: None,
    });
    let flow = watcher(whole.or(step));
    WATCHER.set(Some(watcher));
    if flow.is_break() {
        // Unlike a panic, this calls no hook.
        panic::resume_unwind(Box::new(Stopped));
    }
}
