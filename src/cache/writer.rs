//! Appending this run's records to a file, and reading them back.
//!
//! Each thread fills a buffer of its own, which goes to the file as a chunk when it is full or when
//! the writer is flushed. A record can be read from the moment that it is appended.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use super::chunk::{Address, ChunkBuilder, MAX_VALUE_BYTES, Record};
use super::salvage::Nameless;
use super::trouble::{Warning, Warnings};
use super::window::{Window, Windows};
use crate::durable;
use crate::sync::lock;

/// The file that new records go to.
pub(super) enum Target {
    /// With its length.
    Log(File, u64),
    /// Created when there is something to put in it.
    Shard(PathBuf),
    /// It goes away with its last holder.
    Temporary(Nameless),
}

/// Where a record of this run is: its chunk by number, since it has no place in the file yet.
/// Packed, because every key holds one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, packed(2))]
pub(super) struct Location {
    chunk: u32,
    offset: u16,
}

#[derive(Clone)]
enum Place {
    Buffer(Arc<Mutex<Buffer>>),
    File(Range<u64>),
    /// The write failed.
    Lost,
}

#[derive(Default)]
pub(super) struct Buffer {
    /// `None` while it is empty.
    chunk: Option<u32>,
    builder: ChunkBuilder,
}

struct Progress {
    written: u64,
    synced: u64,
    is_closed: bool,
}

/// Locks are taken in this order: a buffer, the progress, the places.
pub(super) struct Writer {
    pub revision: u32,
    pub warnings: Arc<Warnings>,
    file: Arc<OnceLock<File>>,
    shard: Option<PathBuf>,
    buffers: Mutex<Vec<Arc<Mutex<Buffer>>>>,
    progress: Mutex<Progress>,
    /// By the number of the chunk.
    places: Mutex<Vec<Place>>,
    failed: AtomicBool,
}

impl Writer {
    pub fn new(revision: u32, target: Target, warnings: Arc<Warnings>) -> Self {
        let (file, shard, length) = match target {
            Target::Log(file, length) => (Arc::new(file.into()), None, length),
            Target::Shard(path) => (Arc::default(), Some(path), 0),
            Target::Temporary(file) => (file, None, 0),
        };
        Self {
            revision,
            warnings,
            file,
            shard,
            buffers: Mutex::default(),
            progress: Mutex::new(Progress {
                written: length,
                synced: length,
                is_closed: false,
            }),
            places: Mutex::default(),
            failed: false.into(),
        }
    }

    pub fn new_buffer(&self) -> Arc<Mutex<Buffer>> {
        let buffer = Arc::default();
        lock(&self.buffers).push(Arc::clone(&buffer));
        buffer
    }

    /// Gives `None` for a value that is too large to store.
    pub fn append(&self, shared: &Arc<Mutex<Buffer>>, record: Record) -> Option<Location> {
        if record.value.len() > MAX_VALUE_BYTES {
            return None;
        }
        let mut buffer = lock(shared);
        let chunk = *buffer.chunk.get_or_insert_with(|| {
            let mut places = lock(&self.places);
            places.push(Place::Buffer(Arc::clone(shared)));
            places.len() as u32 - 1
        });
        let offset = buffer.builder.push(record);
        if buffer.builder.is_full() {
            self.write_out(&mut buffer);
        }
        Some(Location { chunk, offset })
    }

    /// Appends a sealed chunk, and returns where it starts.
    pub fn append_chunk(&self, chunk: &[u8]) -> Option<u64> {
        self.write(&mut lock(&self.progress), chunk)
    }

    /// Hands every appended record to the operating system, after which it survives a kill.
    pub fn flush(&self) {
        let buffers = lock(&self.buffers).clone();
        for buffer in buffers {
            self.write_out(&mut lock(&buffer));
        }
    }

    /// Waits for the disk. If there was anything new, returns the length that now survives a power cut.
    pub fn sync(&self) -> Option<u64> {
        let mut progress = lock(&self.progress);
        let written = progress.written;
        if std::mem::replace(&mut progress.synced, written) == written {
            return None;
        }
        drop(progress);
        let synced = durable::sync(self.file.get()?);
        synced.map_err(|error| self.fail(error)).ok()?;
        Some(written)
    }

    /// Flushes. A shard file is then marked as finished, and takes nothing more.
    pub fn close(&self) {
        self.flush();
        if self.shard.is_none() {
            return;
        }
        let mut progress = lock(&self.progress);
        if let Some(file) = self.file.get() {
            // The mark must not reach another machine before the results do.
            match durable::sync(file) {
                Ok(()) => {
                    _ = self.write(&mut progress, ChunkBuilder::default().seal(self.revision))
                }
                Err(error) => self.fail(error),
            }
        }
        progress.is_closed = true;
    }

    pub fn fail(&self, error: io::Error) {
        self.failed.store(true, Relaxed);
        self.warnings.push_once(Warning::NotSaving(error));
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    fn write_out(&self, buffer: &mut Buffer) {
        if let Some(number) = buffer.chunk.take() {
            let chunk = buffer.builder.seal(self.revision);
            let in_file = |start| Place::File(start..start + chunk.len() as u64);
            let place = self.append_chunk(chunk).map_or(Place::Lost, in_file);
            lock(&self.places)[number as usize] = place;
            buffer.builder.clear();
        }
    }

    fn write(&self, progress: &mut Progress, chunk: &[u8]) -> Option<u64> {
        let start = (!progress.is_closed).then_some(progress.written)?;
        let written = self.created_file().and_then(|file| {
            // If cutting fails too, readers step over the piece.
            (file.write_all_at(chunk, start)).inspect_err(|_| drop(file.set_len(start)))
        });
        written.map_err(|error| self.fail(error)).ok()?;
        progress.written += chunk.len() as u64;
        Some(start)
    }

    fn created_file(&self) -> io::Result<&File> {
        let created = match (self.file.get(), &self.shard) {
            (Some(file), _) => return Ok(file),
            // The `cache prune` of slotlab 0.1 spares a file only if it is locked.
            (None, Some(path)) => File::create_new(path).inspect(|file| drop(file.try_lock()))?,
            (None, None) => tempfile::tempfile()?,
        };
        Ok(self.file.get_or_init(|| created))
    }

    /// Passes the record at `location` to `take`, unless it is lost or no longer intact.
    pub fn read<T>(
        &self,
        Location { chunk, offset }: Location,
        windows: &mut Windows,
        take: impl FnOnce(Record) -> Option<T>,
    ) -> Option<T> {
        let fill = |window: &mut Window| loop {
            let place = lock(&self.places)[chunk as usize].clone();
            match place {
                Place::Buffer(buffer) => {
                    let buffer = lock(&buffer);
                    // Otherwise it was written out meanwhile, and the place has changed.
                    if buffer.chunk == Some(chunk) {
                        window.bytes.extend(buffer.builder.record_bytes(offset));
                        return Some(());
                    }
                }
                Place::File(range) => return window.fill_from(self.file.get()?, range),
                Place::Lost => return None,
            }
        };
        let chunk = u64::from(chunk) << 16;
        windows.read(Address { chunk, offset }, fill, |record, _| take(record))?
    }
}
