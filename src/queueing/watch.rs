//! Following a long solve from outside, and stopping it.
//!
//! Long loops call [`reach`] or [`pulse`]. With no watcher on the thread, that is one test of a flag.
//! A watcher stops the solve by unwinding it, so no loop needs a way out of its own.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};

/// What a solve is busy with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    /// Listing states and their moves.
    Building,
    /// Eliminating levels or states.
    Eliminating,
    /// Rounds of an iteration.
    Iterating,
    /// Slots or levels of a distribution.
    Listing,
}

/// How far one task of a solve has come. A solve may have many tasks, and repeat them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Step {
    pub(crate) task: Task,
    pub(crate) done: usize,
    /// `None` if the end is not known.
    pub(crate) of: Option<usize>,
}

/// Hears of each step, or `None` for a sign of life within one.
type Watcher = Box<dyn FnMut(Option<Step>) -> ControlFlow<()>>;

thread_local! {
    static WATCHER: RefCell<Option<Watcher>> = const { RefCell::new(None) };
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

fn tell(step: Option<Step>) {
    // The watcher is taken out while it runs, since it may start a solve of its own.
    let Some(mut watcher) = WATCHER.take() else {
        return;
    };
    let flow = watcher(step);
    WATCHER.set(Some(watcher));
    if flow.is_break() {
        // Unlike a panic, this calls no hook.
        panic::resume_unwind(Box::new(Stopped));
    }
}
