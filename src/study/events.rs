//! What a run says as it goes.

use std::collections::HashSet;
use std::time::Duration;

use crate::queueing::watch::Step;
use crate::results::Warning;
use crate::text::duration;

/// An event of a run. Points are counted before `where`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// The data files are read and the cache is open, so the pass over the grid begins.
    #[non_exhaustive]
    Started {
        /// The points to visit.
        total: u64,
    },
    /// Comes ten times a second during the pass, even if no job has ended, and once when all have.
    #[non_exhaustive]
    Advanced {
        /// The points visited.
        done: u64,
        /// The points to visit.
        total: u64,
        /// How far the longest job in hand has come, once it has lasted half a second.
        step: Option<Step>,
        /// An estimate, unless too few points have ended or the run has fallen behind its pace.
        time_left: Option<Duration>,
    },
    /// Each comes once, as soon as it is known.
    Warning(Warning),
    /// The pass is over, though it may have failed. Tables and plots are still to be finished.
    Ended,
}

/// The end of a line of progress: "simulating 42%, 7s so far".
pub(crate) fn outlook(step: Option<Step>, time_left: Option<Duration>, spent: Duration) -> String {
    let time = match time_left {
        Some(left) => format!("{} left", duration(left.as_secs().saturating_add(1))),
        None => format!("{} so far", duration(spent.as_secs())),
    };
    step.map_or(time.clone(), |step| format!("{step}, {time}"))
}

/// The caller's function, and the warnings that it has had.
pub(super) struct Listener<'a> {
    pub tell: &'a mut dyn FnMut(Progress),
    pub warnings: Vec<Warning>,
    known: HashSet<Warning>,
}

impl<'a> Listener<'a> {
    pub fn new(tell: &'a mut dyn FnMut(Progress)) -> Self {
        Self {
            tell,
            warnings: Vec::new(),
            known: HashSet::new(),
        }
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            if self.known.insert(warning.clone()) {
                self.warnings.push(warning.clone());
                (self.tell)(Progress::Warning(warning));
            }
        }
    }
}
