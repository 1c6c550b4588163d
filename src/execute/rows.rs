//! From outcomes to rows, and from the threads' batches to the sink, in point order.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::context::Sampled;
use super::evaluator::Evaluator;
use super::schedule::Reorder;
use crate::experiment::Method;
use crate::results::{Batch, Gist, Layout, Node, Reason, Remark, Sink, Status};
use crate::sync::lock;

/// Past this many bytes of rows that wait for an earlier point, threads stop making more.
const WAITING_BYTES: usize = 64 << 20;
const NOT_MONOTONE: &str = "the search condition is not monotone here, so a better value may exist";

/// Adds the rows of the point that `evaluator` is at, but for those missing from a read-only cache.
pub(super) fn push_rows(evaluator: &Evaluator, index: u64, batch: &mut Batch) {
    let context = evaluator.context;
    batch.point(index, evaluator.point.resolver.values());
    for (question, slot) in context.questions.iter().zip(&evaluator.jobs) {
        let remark = |reason, message| Some(Remark { reason, message });
        let (status, remark, solution) = match &slot.outcome {
            None => continue,
            Some(Ok(solution)) => {
                let remark = match solution.warnings().first() {
                    _ if evaluator.not_monotone.is_some() => {
                        remark(Reason::NotMonotone, Arc::from(NOT_MONOTONE))
                    }
                    // What an exact solver has to say holds for the whole grid, and is said once.
                    Some(caveat) if question.method == Method::Simulation => {
                        remark(Reason::Solver(Gist::of(caveat)), Arc::from(caveat.as_str()))
                    }
                    _ => None,
                };
                (Status::Ok, remark, Some(solution))
            }
            Some(Err(refusal)) => (
                refusal.cause.status(),
                remark(refusal.reason, Arc::clone(&refusal.message)),
                None,
            ),
        };
        batch.queue(question.queue, question.method, status, remark, solution);
    }
    for (source, slot) in evaluator.sources.iter().enumerate() {
        let Some(outcome) = &slot.facts else { continue };
        let facts = outcome.as_ref().ok();
        batch.source(source, slot.figures());
        let distributions = facts.map_or(&[][..], |facts| &facts.distributions);
        for (&kind, probabilities) in context.source_distributions.iter().zip(distributions) {
            batch.distribution(
                Node::Source(source),
                None,
                Method::Exact,
                kind,
                probabilities,
            );
        }
    }
}

/// The sink, behind a buffer that puts batches in order. The thread that completes the order writes.
pub(super) struct Outlet<'s> {
    layout: Arc<Layout>,
    writing: Mutex<Writing<'s>>,
    reorder: Reorder<(u64, Batch)>,
    /// Written batches, kept for their memory.
    spare: Mutex<Vec<Batch>>,
    sample: Option<&'s [Sampled]>,
    given_up: &'s AtomicBool,
}

struct Writing<'s> {
    sink: &'s mut dyn Sink,
    next_point: u64,
    failure: Option<io::Error>,
}

impl<'s> Outlet<'s> {
    pub fn new(
        sink: &'s mut dyn Sink,
        sample: Option<&'s [Sampled]>,
        given_up: &'s AtomicBool,
    ) -> Self {
        Self {
            layout: sink.layout(),
            writing: Mutex::new(Writing {
                sink,
                next_point: 0,
                failure: None,
            }),
            reorder: Reorder::new(),
            spare: Mutex::default(),
            sample,
            given_up,
        }
    }

    pub fn batch(&self) -> Batch {
        lock(&self.spare)
            .pop()
            .unwrap_or_else(|| Batch::new(&self.layout))
    }

    pub fn is_blocked(&self, position: u64) -> bool {
        self.reorder.is_blocked(position, WAITING_BYTES)
    }

    pub fn submit(&self, positions: Range<u64>, batch: Batch) {
        self.reorder.submit(
            positions.clone(),
            batch.bytes(),
            (positions.start, batch),
            |(position, batch)| self.write(position, batch),
        );
    }

    fn write(&self, position: u64, mut batch: Batch) {
        let writing = &mut *lock(&self.writing);
        let first = self.sample.map_or(writing.next_point, |sample| {
            sample[position as usize].number
        });
        batch.number_points_from(first);
        writing.next_point += batch.points();
        if writing.failure.is_none() {
            writing.failure = writing.sink.write(&batch).err();
            self.given_up.fetch_or(writing.failure.is_some(), Relaxed);
        }
        let mut spare = lock(&self.spare);
        if spare.len() < 4 {
            batch.clear();
            spare.push(batch);
        }
    }

    /// The first failure to write, at which the run was given up.
    pub fn result(&self) -> io::Result<()> {
        lock(&self.writing).failure.take().map_or(Ok(()), Err)
    }
}
