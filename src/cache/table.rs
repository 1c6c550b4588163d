//! The keys in memory: for each, where its record is and whether this run has asked for it.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::key::{Key, KeyHasher};
use crate::sync::lock;

/// Enough parts that threads seldom meet, and that growing one costs little memory.
const PARTS: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Location {
    pub chunk: u32,
    pub offset: u16,
}

impl Location {
    pub const NOWHERE: Self = Self {
        chunk: u32::MAX,
        offset: 0,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// Stored by an earlier run.
    Earlier,
    /// Stored by this run.
    Fresh,
    /// Asked for and not there: a thread is computing it, unless the cache is read-only.
    Wanted,
}

/// Eight bytes: `Location` is spelt out because as a field it would be padded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    chunk: u32,
    offset: u16,
    pub state: State,
    pub used: bool,
}

impl Entry {
    pub const WANTED: Self = Self {
        chunk: 0,
        offset: 0,
        state: State::Wanted,
        used: true,
    };

    pub fn stored(Location { chunk, offset }: Location, state: State) -> Self {
        Self {
            chunk,
            offset,
            state,
            used: state == State::Fresh,
        }
    }

    pub fn location(self) -> Location {
        Location {
            chunk: self.chunk,
            offset: self.offset,
        }
    }
}

pub(super) type Part = HashMap<Key, Entry, BuildHasherDefault<KeyHasher>>;

/// On a cache line of its own, so that locking one part does not slow its neighbour.
#[derive(Default)]
#[repr(align(64))]
struct LockedPart(Mutex<Part>);

pub(super) struct Table(Box<[LockedPart; PARTS]>);

impl Default for Table {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| LockedPart::default())))
    }
}

impl Table {
    /// The part that holds `key`, locked.
    pub fn part(&self, key: Key) -> MutexGuard<'_, Part> {
        lock(&self.0[key.bucket(PARTS)].0)
    }

    /// The same without the cost of locking, for loading.
    pub fn part_mut(&mut self, key: Key) -> &mut Part {
        self.0[key.bucket(PARTS)]
            .0
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
