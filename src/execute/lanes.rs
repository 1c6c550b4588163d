//! Solving the small jobs of a thread's next few points side by side.
//!
//! Only the solving is done ahead. Each point is still looked up, claimed, stored and counted in its
//! turn, so a point that is stolen or found in the cache merely wastes a lane.

use std::collections::VecDeque;
use std::ops::Range;

use super::evaluator::{Evaluator, SourceSlot};
use crate::cache::Key;
use crate::panics;
use crate::plan::Point;
use crate::queueing::{MOST_LANES, Queue, Solution, Solver};

/// A point with its models. The slots go with it, since they know its sources by its own counters.
struct Lane<'r> {
    point: Point<'r>,
    sources: Vec<SourceSlot>,
    /// Of its small jobs.
    keys: Vec<(usize, Key)>,
}

#[derive(Default)]
pub(super) struct Lanes<'r> {
    /// By rising index in the grid.
    waiting: VecDeque<(u64, Lane<'r>)>,
    spare: Vec<Lane<'r>>,
    solved: Vec<(Key, Solution)>,
    /// Those of the lane that was entered last, until they are taken.
    keys: Vec<(usize, Key)>,
    /// Whether the job computed last, since the last look ahead, was small. So a run from the cache
    /// solves nothing.
    pub is_worthwhile: bool,
}

impl Lanes<'_> {
    pub fn take_key(&mut self, job: usize) -> Option<Key> {
        let position = self.keys.iter().position(|&(known, _)| known == job)?;
        Some(self.keys.swap_remove(position).1)
    }

    pub fn take_solution(&mut self, key: Key) -> Option<Solution> {
        let position = self.solved.iter().position(|(known, _)| *known == key)?;
        self.is_worthwhile = true;
        Some(self.solved.swap_remove(position).1)
    }
}

impl<'r> Evaluator<'r> {
    pub fn wants_lanes(&self) -> bool {
        let lanes = &self.lanes;
        lanes.is_worthwhile && lanes.waiting.is_empty() && !self.context.lane_jobs.is_empty()
    }

    /// Solves the small jobs at the first few of `positions`.
    pub fn solve_ahead(&mut self, positions: Range<u64>) {
        let context = self.context;
        self.lanes.is_worthwhile = false;
        self.lanes.solved.clear();
        let mut jobs = vec![(Vec::new(), Vec::new()); context.lane_jobs.len()];
        for position in positions.take(MOST_LANES) {
            let index = context.index_at(position);
            let mut lane = self.lanes.spare.pop().unwrap_or_else(|| Lane {
                point: Point::new(context.plan),
                sources: self.sources.iter().map(|_| Default::default()).collect(),
                keys: Vec::new(),
            });
            lane.keys.clear();
            self.swap(&mut lane);
            if self.point.resolver.seek(index) {
                for (&job, (keys, queues)) in context.lane_jobs.iter().zip(&mut jobs) {
                    // A panic comes again, and is reported, in the point's own turn.
                    let Ok(Some((key, queue))) = panics::catch(|| self.small_job(job, index))
                    else {
                        continue;
                    };
                    lane.keys.push((job, key));
                    if keys.last() != Some(&key) {
                        keys.push(key);
                        queues.push(queue);
                    }
                }
            }
            self.swap(&mut lane);
            self.lanes.waiting.push_back((index, lane));
        }
        for (&job, (keys, queues)) in context.lane_jobs.iter().zip(jobs) {
            let request = &context.questions[job].request;
            let solved = panics::catch(|| Solver::new().solve_all(&queues, request));
            let solved = keys.into_iter().zip(solved.unwrap_or_default());
            let solved = solved.filter_map(|(key, solution)| Some((key, solution.ok()?)));
            self.lanes.solved.extend(solved);
        }
    }

    fn small_job(&mut self, job: usize, index: u64) -> Option<(Key, Queue)> {
        let context = self.context;
        let question = &context.questions[job];
        if !context.job_shares[job].holds(index) {
            return None;
        }
        let key = self
            .point
            .job_key(question.queue, question.method, question.request_key);
        let (key, queue) = (key.ok()?, self.queue(question.queue).ok()?);
        queue.is_small(&question.request).then_some((key, queue))
    }

    /// Takes over the models that were built for `index`, if any were.
    pub fn enter_lane(&mut self, index: u64) {
        self.lanes.keys.clear();
        while let Some((built_for, mut lane)) = self.lanes.waiting.pop_front() {
            if built_for == index {
                self.swap(&mut lane);
                std::mem::swap(&mut self.lanes.keys, &mut lane.keys);
                return self.lanes.spare.push(lane);
            }
            self.lanes.spare.push(lane);
        }
    }

    fn swap(&mut self, lane: &mut Lane<'r>) {
        std::mem::swap(&mut self.point, &mut lane.point);
        std::mem::swap(&mut self.sources, &mut lane.sources);
    }
}
