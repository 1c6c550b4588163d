//! Showing progress through `slotlab._progress`, once a call has lasted a while.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

const SHOWN_AFTER: Duration = Duration::from_millis(500);
const SHOWN_EVERY: Duration = Duration::from_millis(200);

pub(super) struct Meter {
    /// `None` leaves it to where the output goes.
    is_wanted: Option<bool>,
    started: Instant,
    next: Duration,
    display: Option<Py<PyAny>>,
}

impl Meter {
    pub fn new(is_wanted: Option<bool>) -> Self {
        Self {
            is_wanted,
            started: Instant::now(),
            next: SHOWN_AFTER,
            display: None,
        }
    }

    pub fn spent(&self) -> Duration {
        self.started.elapsed()
    }

    /// `words` gets the time spent.
    pub fn show(
        &mut self,
        py: Python<'_>,
        fraction: Option<f64>,
        words: impl FnOnce(Duration) -> String,
    ) -> PyResult<()> {
        let spent = self.spent();
        if spent < self.next || self.is_wanted == Some(false) {
            return Ok(());
        }
        self.next = spent + SHOWN_EVERY;
        let display = match &mut self.display {
            Some(display) => display,
            unopened => {
                let displays = py.import("slotlab._progress")?;
                unopened.insert(displays.call_method1("choose", (self.is_wanted,))?.unbind())
            }
        };
        (display.call_method1(py, "show", (fraction, words(spent)))).map(drop)
    }

    /// Takes it out of sight, until it is next shown.
    pub fn clear(&self, py: Python<'_>) -> PyResult<()> {
        let clear = |display: &Py<PyAny>| display.call_method0(py, "clear").map(drop);
        self.display.iter().try_for_each(clear)
    }
}
