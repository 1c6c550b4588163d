//! Who works on which points, and putting their rows back in order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::sync::lock;

/// Long enough that taking a chunk costs nothing, short enough that rows keep flowing.
const CHUNK_TIME: Duration = Duration::from_millis(10);
const MAX_CHUNK_POINTS: u64 = 4096;

/// Hands out the positions `0..total` in chunks. The part of a chunk that its worker has not begun
/// can be stolen, so a chunk that turns out to be slow leaves nobody idle.
pub(super) struct Schedule {
    total: u64,
    longest_chunk: u64,
    /// The first position that is in no chunk. Locked while positions change hands.
    frontier: Mutex<u64>,
    chunks: Vec<Chunk>,
    /// The workers that have found nothing more to do.
    retired: AtomicU64,
}

#[derive(Default)]
#[repr(align(128))]
struct Chunk(Mutex<Range<u64>>);

impl Schedule {
    pub fn new(total: u64, workers: usize, longest_chunk: u64) -> Self {
        Self {
            total,
            longest_chunk,
            frontier: Mutex::new(0),
            chunks: (0..workers).map(|_| Chunk::default()).collect(),
            retired: AtomicU64::new(0),
        }
    }

    /// The next position in the worker's chunk.
    pub fn next(&self, worker: usize) -> Option<u64> {
        lock(&self.chunks[worker].0).next()
    }

    /// Where the worker's chunk ends, unless a part is stolen.
    pub fn end_of_chunk(&self, worker: usize) -> u64 {
        lock(&self.chunks[worker].0).end
    }

    /// Gives the worker, whose chunk is empty, up to `length` new positions. Returns the first.
    pub fn take(&self, worker: usize, length: u64) -> Option<u64> {
        let mut frontier = lock(&self.frontier);
        let taken = *frontier
            ..self
                .total
                .min(frontier.saturating_add(length.min(self.longest_chunk)));
        *frontier = taken.end;
        self.assign(worker, taken)
    }

    /// Gives the worker the far half of what is left of the earliest chunk. Returns the first position.
    pub fn steal(&self, worker: usize) -> Option<u64> {
        let _frontier = lock(&self.frontier);
        let chunks = self.chunks.iter().map(|chunk| lock(&chunk.0));
        let mut victim = chunks
            .filter(|rest| !rest.is_empty())
            .min_by_key(|rest| rest.start)?;
        let stolen = victim.start.midpoint(victim.end)..victim.end;
        victim.end = stolen.start;
        drop(victim);
        self.assign(worker, stolen)
    }

    fn assign(&self, worker: usize, mut positions: Range<u64>) -> Option<u64> {
        let first = positions.next()?;
        *lock(&self.chunks[worker].0) = positions;
        Some(first)
    }

    pub fn frontier(&self) -> u64 {
        *lock(&self.frontier)
    }

    /// Says that a worker has finished its last position.
    pub fn retire(&self) {
        self.retired.fetch_add(1, Relaxed);
    }

    /// The positions that are behind the workers, counting each as busy with one until it retires.
    pub fn done(&self) -> u64 {
        let frontier = lock(&self.frontier);
        let ahead = self
            .chunks
            .iter()
            .map(|chunk| lock(&chunk.0))
            .map(|rest| rest.end - rest.start + 1);
        (*frontier + self.retired.load(Relaxed)).saturating_sub(ahead.sum())
    }
}

/// The length of a worker's next chunk, after one of `points` points that took `time`.
pub(super) fn next_chunk_length(points: u64, time: Duration) -> u64 {
    let fitting = points as f64 * CHUNK_TIME.as_secs_f64() / time.as_secs_f64();
    (fitting as u64)
        .min(points.saturating_mul(4))
        .clamp(1, MAX_CHUNK_POINTS)
}

/// Takes pieces that each cover a range of positions, in any order, and releases them in order.
pub(super) struct Reorder<T>(Mutex<Waiting<T>>);

struct Waiting<T> {
    /// Where the next piece to release starts. It does not move while a piece is being consumed,
    /// so only one thread consumes at a time.
    next: u64,
    pieces: BTreeMap<u64, Piece<T>>,
    bytes: usize,
}

struct Piece<T> {
    end: u64,
    bytes: usize,
    value: T,
}

impl<T> Reorder<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Waiting {
            next: 0,
            pieces: BTreeMap::new(),
            bytes: 0,
        }))
    }

    /// Adds a piece, and consumes those whose turn has come unless another thread is doing so.
    pub fn submit(
        &self,
        positions: Range<u64>,
        bytes: usize,
        value: T,
        mut consume: impl FnMut(T),
    ) {
        let mut waiting = lock(&self.0);
        waiting.bytes += bytes;
        waiting.pieces.insert(
            positions.start,
            Piece {
                end: positions.end,
                bytes,
                value,
            },
        );
        loop {
            let next = waiting.next;
            let Some(piece) = waiting.pieces.remove(&next) else {
                return;
            };
            drop(waiting);
            consume(piece.value);
            waiting = lock(&self.0);
            waiting.next = piece.end;
            waiting.bytes -= piece.bytes;
        }
    }

    /// Whether the pieces held exceed `limit` bytes, and the one that starts at `position` would only add to them.
    pub fn is_blocked(&self, position: u64, limit: usize) -> bool {
        let waiting = lock(&self.0);
        waiting.bytes > limit && position != waiting.next
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_worker_steals_down_to_the_last_point() {
        let schedule = Schedule::new(4, 2, u64::MAX);
        assert_eq!(schedule.take(0, 100), Some(0));
        assert_eq!(schedule.take(1, 100), None);
        assert_eq!(
            (schedule.steal(1), schedule.next(1), schedule.next(1)),
            (Some(2), Some(3), None)
        );
        assert_eq!(schedule.steal(1), Some(1));
        assert_eq!((schedule.next(0), schedule.steal(0)), (None, None));
    }

    #[test]
    fn threads_cover_every_position_once_and_in_order() {
        let (schedule, reorder, seen) = (
            Schedule::new(50_000, 4, u64::MAX),
            Reorder::new(),
            Mutex::new(Vec::new()),
        );
        std::thread::scope(|scope| {
            for worker in 0..4 {
                let (schedule, reorder, seen) = (&schedule, &reorder, &seen);
                scope.spawn(move || {
                    let length = 10u64.pow(worker as u32 + 1);
                    while let Some(first) = schedule
                        .take(worker, length)
                        .or_else(|| schedule.steal(worker))
                    {
                        let piece: Vec<_> =
                            std::iter::successors(Some(first), |_| schedule.next(worker)).collect();
                        reorder.submit(first..first + piece.len() as u64, 1, piece, |piece| {
                            lock(seen).extend(piece)
                        });
                    }
                });
            }
        });
        assert!(lock(&seen).iter().copied().eq(0..50_000));
        assert!(!reorder.is_blocked(0, 0));
    }

    #[test]
    fn chunks_grow_gradually_and_shrink_at_once() {
        assert_eq!(next_chunk_length(1, Duration::ZERO), 4);
        assert_eq!(next_chunk_length(4096, Duration::from_millis(1)), 4096);
        assert_eq!(next_chunk_length(4096, Duration::from_secs(60)), 1);
    }
}
