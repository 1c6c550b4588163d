//! Opening and closing a cache. The ways to open one differ in what they read, lock and write.

use std::fs::{self, File};
use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
use std::sync::Arc;
use std::time::Duration;

use super::claims::{Claims, LEAST_BYTES_PER_KEY};
use super::database::Database;
use super::earlier::Earlier;
use super::folder::Folder;
use super::index::Index;
use super::listing::Listing;
use super::lock::Lock;
use super::salvage::Salvage;
use super::scan::WHOLE_FILE;
use super::timer::Timer;
use super::trouble::{CacheError, Warning, Warnings};
use super::writer::{Target, Writer};

/// The most finished work that a kill can cost.
const FLUSH_EVERY: Duration = Duration::from_millis(200);
/// The most that a power cut can cost. A sync may be slow, so it has its own thread.
const SYNC_EVERY: Duration = Duration::from_secs(3);

pub(crate) struct Cache {
    pub(super) earlier: Earlier,
    pub(super) claims: Claims,
    pub(super) writer: Arc<Writer>,
    read_only: bool,
    timers: Vec<Timer>,
    locked: Option<(Folder, Lock)>,
}

impl Cache {
    /// The least memory that a key of the run takes.
    pub(crate) const BYTES_PER_KEY: f64 = LEAST_BYTES_PER_KEY;

    /// For a plain run: takes the lock, mends the log, and copies in what the shard files add to it.
    /// On a disk that is too full for that, the run reads what there is and saves nothing.
    pub(crate) fn open(folder: &Folder, revision: u32) -> Result<Self, CacheError> {
        match Self::open_locked(folder, revision) {
            Err(CacheError::Io { source, .. })
                if matches!(source.kind(), StorageFull | QuotaExceeded | FileTooLarge) =>
            {
                let cache =
                    Self::open_unlocked(folder, revision, Some(Target::Temporary(Arc::default())))?;
                cache.writer.fail(source);
                Ok(cache)
            }
            opened => opened,
        }
    }

    fn open_locked(folder: &Folder, revision: u32) -> Result<Self, CacheError> {
        let io_error = |error| folder.io_error(error);
        let (lock, warnings) = (folder.lock()?, Arc::<Warnings>::default());
        // The first chunk states the format, and a newer cache is not to be touched.
        folder.scan_log(0..1, |_| Ok(()))?;
        if lock.is_none() {
            warnings.push(Warning::NoLock(folder.path().to_owned()));
        }
        if folder.has_log_shrunk() {
            warnings.push_once(Warning::Damaged(folder.log()));
            folder.remove_index();
        }
        if !folder.log().exists() {
            folder.replace_log(revision, |_| Ok(())).map_err(io_error)?;
        }

        let has_index = lock.is_some() && Database::works_in_this_process();
        let mut index = Index::empty(folder, revision, &warnings);
        if has_index {
            index.load();
        }
        let (tail, _) = index.list_tail()?;
        let mut earlier = Earlier::new(folder, has_index.then_some(index), tail);

        let log = File::options().read(true).write(true).open(folder.log());
        let log = log.map_err(io_error)?;
        let length = log.metadata().map_err(io_error)?.len();
        let writer = Writer::new(revision, Target::Log(log, length), warnings);
        earlier.add_shards(folder, Some(&writer), &writer.warnings);
        let mut cache = Self::new(earlier, writer, false);
        cache.locked = lock.map(|lock| (folder.clone(), lock));
        cache.start_saving().map_err(io_error)
    }

    /// For a shard: reads everything, locks nothing, and appends to a new file named after `label`.
    pub(crate) fn open_shard(
        folder: &Folder,
        revision: u32,
        label: &str,
    ) -> Result<Self, CacheError> {
        let target = Target::Shard(folder.new_shard_file(label));
        let cache = Self::open_unlocked(folder, revision, Some(target))?;
        // A shard that cannot save is useless, so find out before it computes.
        fs::create_dir_all(folder.shards())
            .and_then(|()| tempfile::tempfile_in(folder.shards()))
            .and_then(|_| cache.start_saving())
            .map_err(|error| folder.io_error(error))
    }

    /// For looking: changes nothing, and works while a run or shards are writing.
    pub(crate) fn open_read_only(folder: &Folder, revision: u32) -> Result<Self, CacheError> {
        Self::open_unlocked(folder, revision, None)
    }

    /// Scans the log and the shard files, since sled admits one process at a time, even to read.
    fn open_unlocked(
        folder: &Folder,
        revision: u32,
        target: Option<Target>,
    ) -> Result<Self, CacheError> {
        let warnings = Arc::<Warnings>::default();
        let (listing, scan) = Listing::of_log(folder, WHOLE_FILE)?;
        if scan.has_holes {
            warnings.push(Warning::Damaged(folder.log()));
        }
        let mut earlier = Earlier::new(folder, None, listing);
        earlier.add_shards(folder, None, &warnings);
        let read_only = target.is_none();
        let target = target.unwrap_or_else(|| Target::Temporary(Arc::default()));
        let writer = Writer::new(revision, target, warnings);
        Ok(Self::new(earlier, writer, read_only))
    }

    /// Starts empty and keeps nothing, but still lets points that resolve alike share a job.
    pub(crate) fn temporary() -> Self {
        Self::salvaging(&Salvage::default())
    }

    /// The same, but it starts with what `salvage` holds, and leaves its own results there.
    pub(crate) fn salvaging(salvage: &Salvage) -> Self {
        let target = Target::Temporary(Arc::clone(&salvage.own));
        let writer = Writer::new(0, target, Arc::default());
        Self::new(Earlier::of_nameless(&salvage.earlier), writer, false)
    }

    /// Holds nothing and takes nothing.
    pub(crate) fn empty() -> Self {
        let mut cache = Self::temporary();
        cache.read_only = true;
        cache
    }

    fn new(earlier: Earlier, writer: Writer, read_only: bool) -> Self {
        Self {
            earlier,
            claims: Claims::default(),
            writer: Arc::new(writer),
            read_only,
            timers: Vec::new(),
            locked: None,
        }
    }

    fn start_saving(mut self) -> std::io::Result<Self> {
        let writer = Arc::clone(&self.writer);
        self.timers = vec![
            Timer::start(FLUSH_EVERY, move || writer.flush())?,
            Timer::start(SYNC_EVERY, self.syncer())?,
        ];
        Ok(self)
    }

    fn syncer(&self) -> impl Fn() + Send + use<> {
        let writer = Arc::clone(&self.writer);
        let folder = self.locked.as_ref().map(|(folder, _)| folder.clone());
        move || {
            if let Some((length, folder)) = writer.sync().zip(folder.as_ref()) {
                folder.note_log_length(length);
            }
        }
    }

    pub(crate) fn is_read_only(&self) -> bool {
        self.read_only
    }

    /// A function that saves every result stored so far, for a thread that is about to end the
    /// process. A shard saves nothing after it.
    pub(crate) fn flusher(&self) -> impl Fn() + Send + use<> {
        let writer = Arc::downgrade(&self.writer);
        move || writer.upgrade().iter().for_each(|writer| writer.close())
    }

    /// The warnings since the last call.
    pub(crate) fn take_warnings(&self) -> Vec<Warning> {
        self.writer.warnings.take()
    }

    /// Whether a result could not be saved.
    pub(crate) fn has_failed(&self) -> bool {
        self.writer.has_failed()
    }

    /// Writes what is left, ends the background work and brings the index up to date. Nothing can
    /// be looked up afterward.
    pub(crate) fn finish(&mut self) {
        self.writer.close();
        self.timers.clear();
        // A short run on a small cache does not wait for the disk.
        if (self.locked.as_ref()).is_some_and(|(folder, _)| folder.index().exists()) {
            self.syncer()();
        }
        // Indexing can use their memory.
        self.claims = Claims::default();
        let index = std::mem::take(&mut self.earlier).index;
        if let Some(index) = index.filter(|_| !self.has_failed()) {
            index.update();
        }
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.finish();
    }
}
