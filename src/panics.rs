//! Turning a panic into a value, so that one bad job does not end a study.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use crate::queueing::watch::Stopped;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and gives the panic's message if it panics. The caller discards whatever `work` was changing.
/// A stop by the thread's watcher passes through.
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    let outer = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    CATCHING.set(outer);
    result.map_err(|payload| {
        if payload.is::<Stopped>() {
            panic::resume_unwind(payload);
        }
        let text = payload.downcast_ref::<String>().map(String::as_str);
        text.or_else(|| payload.downcast_ref::<&str>().copied())
            .unwrap_or("no message")
            .to_owned()
    })
}

/// Whether slotlab will catch a panic on this thread, and report it as a failed job or a damaged file.
///
/// slotlab sets no panic hook. A program's own hook can ask this, so as not to print such a panic too.
pub fn is_catching_panics() -> bool {
    CATCHING.get()
}
