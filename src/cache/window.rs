//! The pieces of chunks that a thread has read last, since neighbouring records are usually wanted next.

use std::fs::File;
use std::ops::Range;

use super::chunk::{Address, Record};
use super::scan::read_range;

const WINDOWS: usize = 64;
const WINDOW_BYTES: usize = 4096;

pub(super) struct Windows(Vec<Window>);

#[derive(Clone, Default)]
pub(super) struct Window {
    start: Address,
    pub revision: u32,
    pub bytes: Vec<u8>,
}

impl Windows {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Passes the record at `address` and its revision to `take`, if it is intact. `fill` moves an
    /// empty window there. Chunks share a window if they are less than a full chunk apart.
    pub fn read<T>(
        &mut self,
        address: Address,
        fill: impl FnOnce(&mut Window) -> Option<()>,
        take: impl FnOnce(Record, u32) -> T,
    ) -> Option<T> {
        self.0.resize_with(WINDOWS, Window::default);
        let window = &mut self.0[(address.chunk >> 16) as usize % WINDOWS];
        if window.record_bytes(address).is_none() {
            window.start = address;
            window.bytes.clear();
            fill(window)?;
        }
        let record = window.record_bytes(address).and_then(Record::parse_checked);
        let taken = record.map(|record| take(record, window.revision));
        if window.bytes.capacity() > 16 * WINDOW_BYTES {
            *window = Window::default();
        }
        taken
    }
}

impl Window {
    /// Reads its first record, and some of those after it, from a chunk at that range of `file`.
    pub fn fill_from(&mut self, file: &File, chunk: Range<u64>) -> Option<()> {
        let start = chunk.start + u64::from(self.start.offset);
        let range = |bytes: usize| start..chunk.end.min(start + bytes as u64);
        read_range(file, range(WINDOW_BYTES), &mut self.bytes).ok()?;
        match Record::size(&self.bytes)? {
            size if size > WINDOW_BYTES => read_range(file, range(size), &mut self.bytes).ok(),
            _ => Some(()),
        }
    }

    fn record_bytes(&self, address: Address) -> Option<&[u8]> {
        let skip = address.offset.checked_sub(self.start.offset);
        let skip = skip.filter(|_| address.chunk == self.start.chunk)?;
        let rest = self.bytes.get(usize::from(skip)..)?;
        rest.get(..Record::size(rest)?)
    }
}
