//! The loop of one thread: take a chunk of points, evaluate them, and hand their rows on.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::beacon::Beacon;
use super::context::Context;
use super::counts::Counts;
use super::evaluator::Evaluator;
use super::notes::Notes;
use super::outcome::Halt;
use super::rows::{Outlet, push_rows};
use super::schedule::{Schedule, next_chunk_length};
use crate::results::Batch;

/// Rows are handed on at this size even in the middle of a chunk.
const BATCH_BYTES: usize = 1 << 20;
/// Below this many operations, a job is not worth solving out of turn.
const SWEEP_COST: f64 = 2e4;
const LONGEST_NAP: Duration = Duration::from_millis(5);

pub(super) struct Worker<'r, 's> {
    number: usize,
    context: &'r Context<'r>,
    schedule: &'r Schedule,
    outlet: Option<&'r Outlet<'s>>,
    beacon: &'r Beacon,
    evaluator: Evaluator<'r>,
    notes: Notes,
    /// How far ahead this thread has worked while it was held up.
    scouted: u64,
    nap: Duration,
}

impl<'r, 's> Worker<'r, 's> {
    pub fn new(
        number: usize,
        context: &'r Context<'r>,
        schedule: &'r Schedule,
        outlet: Option<&'r Outlet<'s>>,
        beacon: &'r Beacon,
    ) -> Self {
        let (evaluator, notes) = (Evaluator::new(context), Notes::default());
        Self {
            number,
            context,
            schedule,
            outlet,
            beacon,
            evaluator,
            notes,
            scouted: 0,
            nap: Duration::ZERO,
        }
    }

    pub fn run(mut self) -> (Counts, Notes) {
        let mut length = 1;
        while let Some(first) = self.next_chunk(length) {
            let started = Instant::now();
            let Some(end) = self.run_chunk(first) else {
                return (self.evaluator.counts, self.notes);
            };
            length = next_chunk_length(end - first, started.elapsed());
        }
        self.schedule.retire();
        (self.evaluator.counts, self.notes)
    }

    fn next_chunk(&self, length: u64) -> Option<u64> {
        // When rows are piling up behind a slow chunk, help with that one.
        let is_blocked = self
            .outlet
            .is_some_and(|outlet| outlet.is_blocked(self.schedule.frontier()));
        let help = is_blocked
            .then(|| self.schedule.steal(self.number))
            .flatten();
        help.or_else(|| self.schedule.take(self.number, length))
            .or_else(|| self.schedule.steal(self.number))
    }

    /// Returns the position after the chunk's last, or `None` if the run is given up.
    fn run_chunk(&mut self, first: u64) -> Option<u64> {
        let mut next = Some(first);
        let mut end = first;
        while let Some(start) = next {
            while self.outlet.is_some_and(|outlet| outlet.is_blocked(start)) {
                self.work_ahead(start)?;
            }
            let mut batch = self.outlet.map(Outlet::batch);
            while let Some(position) = next.filter(|_| {
                batch
                    .as_ref()
                    .is_none_or(|batch| batch.bytes() < BATCH_BYTES)
            }) {
                self.run_point(position, batch.as_mut())?;
                end = position + 1;
                next = self.schedule.next(self.number);
            }
            if let Some((outlet, batch)) = self.outlet.zip(batch) {
                outlet.submit(start..end, batch);
            }
        }
        Some(end)
    }

    fn run_point(&mut self, position: u64, batch: Option<&mut Batch>) -> Option<()> {
        let index = self.context.index_at(position);
        if self.evaluator.wants_lanes() {
            let end = self.schedule.end_of_chunk(self.number);
            self.evaluator.solve_ahead(position..end);
        }
        let is_kept = loop {
            match self.evaluator.evaluate(index) {
                Some(is_kept) => break is_kept,
                None => self.work_ahead(position)?,
            }
        };
        self.nap = Duration::ZERO;
        if is_kept {
            self.evaluator.counts.points += 1;
            if let Some(batch) = batch {
                push_rows(&self.evaluator, index, batch);
                self.notes.observe(&mut self.evaluator, index);
            }
            self.sweep_capacities(index);
        }
        self.beacon.next_turn();
        self.is_wanted()
    }

    fn is_wanted(&self) -> Option<()> {
        (!self.context.given_up.load(Relaxed) && !self.context.is_cancelled()).then_some(())
    }

    /// Instead of waiting for another thread, puts the results of one later point into the cache.
    fn work_ahead(&mut self, position: u64) -> Option<()> {
        self.scouted = self.scouted.max(position) + 1;
        if self.scouted < self.context.positions() && !self.context.cache.is_read_only() {
            let index = self.context.index_at(self.scouted);
            if self.evaluator.evaluate(index) == Some(true) {
                self.sweep_capacities(index);
            }
        } else {
            self.evaluator.workspace.release();
            self.nap = (2 * self.nap).clamp(Duration::from_micros(20), LONGEST_NAP);
            std::thread::sleep(self.nap);
        }
        self.beacon.next_turn();
        self.is_wanted()
    }

    /// Where capacity is not the fastest axis, solves the later capacities of a queue that was just
    /// solved, while the solver still has their shared work. Their points then find them in the cache.
    fn sweep_capacities(&mut self, index: u64) {
        let (context, evaluator) = (self.context, &mut self.evaluator);
        let grid = &context.plan.experiment.grid;
        for &(job, axis) in &context.capacity_sweeps {
            let (slot, question, share) = (
                &evaluator.jobs[job],
                &context.questions[job],
                &context.job_shares[job],
            );
            if !(slot.fresh && slot.first_use && share.holds(index)) {
                continue;
            }
            evaluator.point.resolver.seek(index);
            if evaluator
                .point
                .cost(question.queue, question.method, &question.request)
                < SWEEP_COST
            {
                continue;
            }
            let later = (1..grid.axes()[axis].len - grid.position(index, axis))
                .map(|step| index + step * grid.stride(axis));
            for later in later.filter(|&later| share.holds(later)) {
                if context.is_cancelled()
                    || (evaluator.point.resolver.seek(later)
                        && evaluator.counted_job(job) == Err(Halt::Busy))
                {
                    break;
                }
            }
        }
    }
}
