//! One pass over a grid: each job is taken from the cache or computed, and its rows go to a sink.
//!
//! Threads take chunks of consecutive points (`schedule`, `worker`) and share results only through
//! the cache (`evaluator`). A thread never waits for another's job: it works on later points
//! meanwhile. Over a read-only cache the same pass computes nothing, and so counts what is left.

mod beacon;
mod bracket;
mod cancel;
mod context;
mod counts;
mod encoding;
mod evaluator;
mod lanes;
mod leases;
mod memo;
mod memory;
mod notes;
mod one_point;
mod outcome;
mod question;
mod rows;
mod schedule;
mod search;
mod side_thread;
#[cfg(feature = "cli")]
pub(crate) mod slurm;
mod sources;
mod stream_length;
#[cfg(test)]
mod tests;
mod worker;

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

pub use cancel::Cancel;
pub(crate) use context::{Resources, Sampled, Task};
pub(crate) use counts::Counts;
pub(crate) use encoding::may_be_in_use;
pub(crate) use memo::Memo;
pub(crate) use memory::{Bytes, MemoryBudget};
pub(crate) use notes::Notes;
pub(crate) use one_point::{NoNumbers, OnePoint};
pub(crate) use side_thread::STACK_BYTES;

use crate::cache::Cache;
use crate::plan::Plan;
use crate::queueing::watch::Step;
use crate::sync::lock;
use beacon::{Beacon, Lookout};
use context::Context;
use rows::Outlet;
use schedule::Schedule;
use worker::Worker;

const PROGRESS_EVERY: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(crate) enum ExecuteError {
    Threads(rayon::ThreadPoolBuildError),
    Sink(io::Error),
    Cancelled,
}

/// Makes the pass. Meanwhile, `on_progress` is told now and then how many points are done, and
/// how far the longest job in hand has come.
pub(crate) fn execute(
    plan: &Plan,
    cache: &Cache,
    resources: Resources,
    task: Task,
    cancel: Option<&Cancel>,
    mut on_progress: impl FnMut(u64, Option<Step>),
) -> Result<(Counts, Notes), ExecuteError> {
    let context = Context::new(plan, cache, resources, &task, cancel);
    let is_shard = matches!(task, Task::Shard(_));
    let outlet = match task {
        Task::Rows(sink, sample) => Some(Outlet::new(sink, sample, &context.given_up)),
        _ => None,
    };
    let threads = (resources.threads as u64).min(context.positions()).max(1) as usize;
    // The points of one batch are numbered consecutively, which those of a sample are not.
    let longest_chunk = if context.sample.is_some() {
        1
    } else {
        u64::MAX
    };
    let schedule = Schedule::new(context.positions(), threads, longest_chunk);
    let totals = Mutex::new((Counts::default(), Notes::default()));
    let beacons: Vec<Arc<Beacon>> = (0..threads).map(|_| Arc::default()).collect();

    // A pool of its own, so that the program's global one is left alone.
    let mut handles = Vec::with_capacity(threads);
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .spawn_handler(|worker| {
            let thread = thread::Builder::new().stack_size(STACK_BYTES);
            handles.push(thread.spawn(|| worker.run())?);
            Ok(())
        })
        .build()
        .map_err(ExecuteError::Threads)?;
    pool.in_place_scope(|scope| {
        let (running, all_ended) = mpsc::channel::<()>();
        for (number, beacon) in beacons.iter().enumerate() {
            let (context, schedule, outlet, totals, running) = (
                &context,
                &schedule,
                outlet.as_ref(),
                &totals,
                running.clone(),
            );
            scope.spawn(move |_| {
                let _guards = (running, GiveUpOnPanic(&context.given_up));
                // A worker that is stopped goes, and with it the solver that it was changing.
                let work = || Worker::new(number, context, schedule, outlet, beacon).run();
                if let Ok((counts, notes)) = beacon.follow(cancel, work) {
                    let mut totals = lock(totals);
                    totals.0.merge(counts);
                    totals.1.merge(notes);
                }
            });
        }
        drop(running);
        // `on_progress` is the caller's, and may panic too.
        let _guard = GiveUpOnPanic(&context.given_up);
        let mut lookout = Lookout::new(&beacons);
        while all_ended.recv_timeout(PROGRESS_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
            on_progress(schedule.done(), lookout.look());
            // What a shard cannot save is of no use to anyone.
            context
                .given_up
                .fetch_or(is_shard && cache.has_failed(), Relaxed);
        }
    });
    // rayon would let its threads end in their own time, and a program may fork next.
    drop(pool);
    handles.into_iter().for_each(|handle| drop(handle.join()));
    outlet
        .as_ref()
        .map_or(Ok(()), Outlet::result)
        .map_err(ExecuteError::Sink)?;
    if context.is_cancelled() {
        return Err(ExecuteError::Cancelled);
    }
    on_progress(context.positions(), None);
    Ok(std::mem::take(&mut *lock(&totals)))
}

/// After a panic outside any job, the other threads would wait for ever for this one's rows.
struct GiveUpOnPanic<'a>(&'a AtomicBool);

impl Drop for GiveUpOnPanic<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(thread::panicking(), Relaxed);
    }
}
