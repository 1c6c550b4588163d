//! Ending at once on Ctrl-C or SIGTERM, with finished work saved.
//!
//! Nothing waits for the workers: a thread of its own
//! saves and ends the process. Everything else on disk is written so that it survives `kill -9`.

use std::io;
use std::sync::Mutex;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::sync::lock;

type Action = Box<dyn Fn() + Send>;

static LAST_ACTIONS: Mutex<Vec<Action>> = Mutex::new(Vec::new());

/// Starts the thread that waits for a signal. The exit status is the shell's: 128 plus the signal.
pub(super) fn watch() -> io::Result<()> {
    // Catching SIGXFSZ turns a file-size quota into a failed write, which we can report.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    let wait = move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let actions = lock(&LAST_ACTIONS);
            actions.iter().rev().for_each(|action| action());
            signal_hook::low_level::exit(128 + signal);
        }
    };
    std::thread::Builder::new()
        .name("signals".into())
        .spawn(wait)
        .map(drop)
}

/// Runs `action` if a signal comes while the guard lives. Later actions run first.
#[must_use]
pub(super) fn on_interrupt(action: impl Fn() + Send + 'static) -> Guard {
    let mut actions = lock(&LAST_ACTIONS);
    actions.push(Box::new(action));
    Guard(actions.len() - 1)
}

pub(super) struct Guard(usize);

impl Drop for Guard {
    fn drop(&mut self) {
        lock(&LAST_ACTIONS).truncate(self.0);
    }
}
