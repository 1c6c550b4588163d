//! Keeping jobs that fit one at a time from being run together into an out-of-memory kill.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use super::memory::{Bytes, MemoryBudget};
use super::outcome::{Cause, Outcome, Refusal};
use crate::queueing::{Queue, Request, Size, Solver};
use crate::sync::lock;

/// Lends memory to large jobs, first come first served, while their estimates fit in the budget.
pub(super) struct MemoryPool {
    limit: u64,
    budget: u64,
    /// Jobs up to this size run without asking.
    small: u64,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    leased: u64,
    tickets: u64,
    waiting: VecDeque<u64>,
}

impl MemoryPool {
    pub fn new(MemoryBudget { one_job, together }: MemoryBudget, threads: usize) -> Self {
        let small = together / 64 / threads as u64;
        Self {
            limit: one_job,
            budget: together,
            small,
            state: Mutex::default(),
            changed: Condvar::new(),
        }
    }

    /// Waits until `bytes`, at most the budget, are free. The caller must hold no other lease.
    fn lease(&self, bytes: u64) -> Lease<'_> {
        let mut state = lock(&self.state);
        let ticket = state.tickets;
        state.tickets += 1;
        state.waiting.push_back(ticket);
        let must_wait =
            |state: &mut State| state.waiting[0] != ticket || bytes > self.budget - state.leased;
        let mut state = self
            .changed
            .wait_while(state, must_wait)
            .unwrap_or_else(PoisonError::into_inner);
        state.waiting.pop_front();
        state.leased += bytes;
        self.changed.notify_all();
        Lease { pool: self, bytes }
    }
}

struct Lease<'a> {
    pool: &'a MemoryPool,
    bytes: u64,
}

impl Lease<'_> {
    /// Makes the lease at least `bytes`, unless that does not fit or another job is waiting.
    fn try_extend(&mut self, bytes: u64) -> bool {
        let mut state = lock(&self.pool.state);
        let more = bytes.saturating_sub(self.bytes);
        let granted = state.waiting.is_empty() && more <= self.pool.budget - state.leased;
        if granted {
            state.leased += more;
            self.bytes += more;
        }
        granted
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        lock(&self.pool.state).leased -= self.bytes;
        self.pool.changed.notify_all();
    }
}

/// A thread's solver, with a lease on the memory that it holds on to between jobs.
pub(super) struct Workspace<'a> {
    pool: &'a MemoryPool,
    solver: Solver,
    /// With the family of queues that it is for, if any.
    lease: Option<(Lease<'a>, Option<u64>)>,
}

impl<'a> Workspace<'a> {
    pub fn new(pool: &'a MemoryPool) -> Self {
        Self {
            pool,
            solver: Solver::new(),
            lease: None,
        }
    }

    /// The solver, once there is room to solve `queue`, and the size that it was given room for.
    pub fn solver_for(&mut self, queue: &Queue, request: &Request) -> Outcome<(&mut Solver, Size)> {
        let size = queue.rough_size(request, self.pool.small as f64);
        self.make_room(size.bytes, || Some(queue.hash_without_capacity()))?;
        Ok((&mut self.solver, size))
    }

    /// Waits for room for work that needs no solver.
    pub fn reserve(&mut self, bytes: f64) -> Outcome<()> {
        self.make_room(bytes, || None)
    }

    fn make_room(&mut self, bytes: f64, family: impl FnOnce() -> Option<u64>) -> Outcome<()> {
        let MemoryPool {
            limit,
            budget,
            small,
            ..
        } = *self.pool;
        if bytes > limit as f64 {
            let message = format!(
                "the job needs about {} of memory, and the limit for one job here is {}; use a smaller model, \
                 simulation or a larger machine, or raise the limit with --memory",
                Bytes(bytes),
                Bytes(limit as f64)
            );
            return Err(Refusal::new(Cause::FailedHere, message));
        }
        let bytes = (bytes as u64).min(budget);
        if bytes <= small && self.lease.is_none() {
            return Ok(());
        }
        let family = family();
        let keeps_work = |(lease, held): &mut (Lease, Option<u64>)| {
            family.is_some() && *held == family && lease.try_extend(bytes)
        };
        if !self.lease.as_mut().is_some_and(keeps_work) {
            self.release();
            self.lease = (bytes > small).then(|| (self.pool.lease(bytes), family));
        }
        Ok(())
    }

    /// Gives back the memory of large jobs.
    pub fn release(&mut self) {
        if self.lease.is_some() {
            self.clear();
        }
    }

    /// Forgets everything.
    pub fn clear(&mut self) {
        self.solver = Solver::new();
        self.lease = None;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use super::*;

    #[test]
    fn leases_never_exceed_the_budget() {
        let (pool, in_use) = (
            MemoryPool::new(MemoryBudget::of(Bytes(100.0)), 4),
            AtomicU64::new(0),
        );
        std::thread::scope(|scope| {
            for bytes in [30, 45, 60, 100] {
                let (pool, in_use) = (&pool, &in_use);
                scope.spawn(move || {
                    for _ in 0..200 {
                        let _lease = pool.lease(bytes);
                        assert!(in_use.fetch_add(bytes, SeqCst) + bytes <= 100);
                        std::thread::yield_now();
                        in_use.fetch_sub(bytes, SeqCst);
                    }
                });
            }
        });
    }

    #[test]
    fn a_lease_grows_only_into_free_memory() {
        let pool = MemoryPool::new(MemoryBudget::of(Bytes(100.0)), 2);
        let (mut one, other) = (pool.lease(40), pool.lease(40));
        assert!(one.try_extend(60));
        assert!(!one.try_extend(61));
        drop(other);
        assert!(one.try_extend(100));
    }
}
