//! Working without the GIL, while Ctrl-C is heard and progress is shown.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use super::errors;
use super::meter::Meter;
use crate::execute::STACK_BYTES;
use crate::panics;
use crate::queueing::watch;
use crate::study::{Cancel, Progress, Step, outlook};

const LISTEN_EVERY: Duration = Duration::from_millis(50);
/// How long an interrupted run may take to tidy up before it is left to do that alone.
const GRACE: Duration = Duration::from_millis(500);

/// On the calling thread, for work that is often over in microseconds. It is heard at its pulses.
pub(super) fn in_place<T: Send>(
    py: Python<'_>,
    progress: Option<bool>,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    let (outcome, listener) = py.detach(|| {
        let listener = Rc::new(RefCell::new(Listener::new(progress)));
        let shared = Rc::clone(&listener);
        let outcome = watch::watched(move |step| shared.borrow_mut().hear(step), work);
        let listener = Rc::into_inner(listener).expect("the watcher is gone");
        (outcome, listener.into_inner())
    });
    let cleared = listener.meter.clear(py);
    match outcome {
        Ok(value) => cleared.map(|()| value),
        Err(_) => Err(listener
            .raised
            .unwrap_or_else(|| PyKeyboardInterrupt::new_err(()))),
    }
}

struct Listener {
    meter: Meter,
    next: Duration,
    step: Option<Step>,
    raised: Option<PyErr>,
}

impl Listener {
    fn new(progress: Option<bool>) -> Self {
        Self {
            meter: Meter::new(progress),
            next: LISTEN_EVERY,
            step: None,
            raised: None,
        }
    }

    fn hear(&mut self, step: Option<Step>) -> ControlFlow<()> {
        self.step = step.or(self.step);
        let (spent, step) = (self.meter.spent(), self.step);
        if spent < self.next {
            return ControlFlow::Continue(());
        }
        self.next = spent + LISTEN_EVERY;
        let heard = Python::try_attach(|py| {
            py.check_signals()?;
            let fraction = step.and_then(|step| step.fraction());
            (self.meter).show(py, fraction, |spent| outlook(step, None, spent))
        });
        match heard {
            Some(Ok(())) => ControlFlow::Continue(()),
            // `None` means that the interpreter is ending.
            stopped => {
                self.raised = stopped.and_then(Result::err);
                ControlFlow::Break(())
            }
        }
    }
}

enum News<T> {
    Event(Progress),
    End(Result<T, String>),
}

/// On a thread of its own, so that Ctrl-C is heard whatever `work` is doing. `listen` gets each event,
/// and `None` when there has been none for a while. If it or a signal handler raises, `work` is cancelled.
pub(super) fn in_background<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Cancel, &mut dyn FnMut(Progress)) -> T + Send + 'static,
    mut listen: impl FnMut(Option<Progress>) -> PyResult<()>,
) -> PyResult<T> {
    let ((sender, mut news), cancel) = (mpsc::channel(), Cancel::new());
    let theirs = cancel.clone();
    let thread = thread::Builder::new()
        .name("slotlab-run".into())
        .stack_size(STACK_BYTES);
    let thread = thread.spawn(move || {
        let mut tell = |event| drop(sender.send(News::Event(event)));
        let outcome = panics::catch(|| work(&theirs, &mut tell));
        let _ = sender.send(News::End(outcome));
    })?;
    loop {
        let event = match next(py, &mut news, LISTEN_EVERY) {
            Some(News::End(outcome)) => {
                // So that a fork just after this call finds it gone.
                let _ = py.detach(|| thread.join());
                return outcome.map_err(|message| errors::of_panic(py, &message));
            }
            Some(News::Event(event)) => Some(event),
            None => None,
        };
        if let Err(raised) = py.check_signals().and_then(|()| listen(event)) {
            cancel.cancel();
            let deadline = Instant::now() + GRACE;
            let left = || deadline.saturating_duration_since(Instant::now());
            while let Some(News::Event(_)) = next(py, &mut news, left()) {}
            return Err(raised);
        }
    }
}

fn next<T: Send>(py: Python<'_>, news: &mut Receiver<T>, patience: Duration) -> Option<T> {
    py.detach(move || news.recv_timeout(patience).ok())
}
