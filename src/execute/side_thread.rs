//! Long work on a second thread, so that the first can be stopped even in a loop that has no pulse.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::beacon::Beacon;
use super::cancel::Cancel;
use super::outcome::{Cause, Outcome, Refusal};
use crate::panics;
use crate::queueing::{DistributionKind, Queue, Request, Size, watch};

/// Chains of queues are followed by recursion.
pub(crate) const STACK_BYTES: usize = 16 << 20;
const LOOK_EVERY: Duration = Duration::from_millis(20);

const BRIEF_FLOPS: f64 = 1e7;
/// The slots that it takes to serve a full queue.
const BRIEF_BACKLOG: f64 = 1e3;

/// Whether a solve ends within milliseconds, so that a stop can wait for it.
pub(super) fn is_brief(queue: &Queue, request: &Request, size: &Size) -> bool {
    // The count of operations does not know how far a distribution reaches.
    let stays_near = |kind| {
        !matches!(
            kind,
            DistributionKind::Interdeparture | DistributionKind::Age
        ) && queue.is_single_server()
            && (queue.capacity())
                .is_some_and(|cells| cells as f64 * queue.service().mean() <= BRIEF_BACKLOG)
    };
    let read_from = request
        .metrics()
        .iter()
        .filter_map(|metric| metric.read_from());
    let mut listed = request.distributions().iter().copied().chain(read_from);
    listed.all(stays_near) && size.flops <= BRIEF_FLOPS
}

type Work = Box<dyn FnOnce() + Send>;

/// It starts with its first work. Once it is dropped, its work stops at the next pulse.
pub(super) struct SideThread {
    /// Work that nobody can stop is done in place.
    is_needed: bool,
    started: Option<Started>,
}

struct Started {
    inbox: Sender<Work>,
    beacon: Arc<Beacon>,
    cancel: Cancel,
    thread: JoinHandle<()>,
    is_busy: bool,
}

impl SideThread {
    pub fn new(is_needed: bool) -> Self {
        Self {
            is_needed,
            started: None,
        }
    }

    /// Waits for `work`, and passes its steps on to the watcher of this thread.
    pub fn run<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Outcome<T> {
        if !self.is_needed {
            return Ok(work());
        }
        watch::pulse();
        let Started {
            inbox,
            beacon,
            is_busy,
            ..
        } = match &mut self.started {
            Some(started) => started,
            unstarted => unstarted.insert(Started::new()?),
        };
        let (sender, receiver) = mpsc::channel();
        beacon.next_turn();
        *is_busy = true;
        // If the thread is gone, so is `sender`.
        let _ = inbox.send(Box::new(move || drop(sender.send(panics::catch(work)))));
        loop {
            match receiver.recv_timeout(LOOK_EVERY) {
                Ok(result) => {
                    *is_busy = false;
                    return result.map_err(|message| Refusal::panicked(&message));
                }
                Err(RecvTimeoutError::Timeout) => watch::tell(beacon.look()),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Refusal::panicked("its thread ended"));
                }
            }
        }
    }
}

impl Started {
    fn new() -> Outcome<Self> {
        let (inbox, works) = mpsc::channel::<Work>();
        let (beacon, cancel) = (Arc::<Beacon>::default(), Cancel::new());
        let serve = {
            let (beacon, cancel) = (Arc::clone(&beacon), cancel.clone());
            move || drop(beacon.follow(Some(&cancel), || works.iter().for_each(|work| work())))
        };
        let thread = thread::Builder::new()
            .name("slotlab-job".into())
            .stack_size(STACK_BYTES);
        let thread = thread.spawn(serve).map_err(|error| {
            let message =
                format!("cannot start a thread for this job: {error}; ask for fewer threads");
            Refusal::new(Cause::FailedHere, message)
        })?;
        Ok(Self {
            inbox,
            beacon,
            cancel,
            thread,
            is_busy: false,
        })
    }
}

impl Drop for SideThread {
    fn drop(&mut self) {
        let Some(started) = self.started.take() else {
            return;
        };
        started.cancel.cancel();
        drop(started.inbox);
        // A program may fork next, and a thread that is ending holds the allocator's locks.
        if !started.is_busy {
            let _ = started.thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caller_is_stopped_in_work_with_no_pulse_and_the_work_at_its_next() {
        let cancel = Cancel::new();
        let ((resume, resumed), (ending, ended)) = (mpsc::channel::<()>(), mpsc::channel());
        let work = {
            let cancel = cancel.clone();
            move || {
                cancel.cancel();
                resumed.recv().unwrap();
                watch::pulse();
                ending.send("went on").unwrap();
            }
        };
        assert!(cancel.guard(|| SideThread::new(true).run(work)).is_err());
        resume.send(()).unwrap();
        assert!(ended.recv().is_err());
    }

    #[test]
    fn a_panic_fails_only_its_own_work() {
        let mut side = SideThread::new(true);
        let refusal = side.run(|| panic!("out of bounds")).unwrap_err();
        assert!(refusal.message.contains("out of bounds"));
        assert_eq!(side.run(|| 2), Ok(2));
    }
}
