//! The files in a cache folder.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::CacheError;
use super::chunk::{self, Chunk, ChunkBuilder, Scan};

const LOCK_ATTEMPTS: u32 = 20;
const LOCK_PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Debug)]
pub(crate) struct Folder(PathBuf);

impl Folder {
    pub(crate) fn new(path: impl Into<PathBuf>) -> Self {
        Self(path.into())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    /// Whether any run or shard has left something here.
    pub(crate) fn is_cache(&self) -> bool {
        self.log().exists() || self.shards().is_dir()
    }

    /// The frozen experiments, scripts and logs of `slotlab submit`.
    pub(crate) fn submissions(&self) -> PathBuf {
        self.0.join("submissions")
    }

    pub(super) fn log(&self) -> PathBuf {
        self.0.join("results.chunks")
    }

    pub(super) fn index(&self) -> PathBuf {
        self.0.join("results.index")
    }

    fn shards(&self) -> PathBuf {
        self.0.join("shards")
    }

    /// A name that no other process has, on any machine: a shard file only ever has one writer.
    pub(super) fn new_shard_file(&self, label: &str) -> PathBuf {
        let random = RandomState::new().hash_one(std::process::id());
        self.shards().join(format!("{label}.{random:016x}.chunks"))
    }

    /// The files under `shards`, but for hidden ones, which rsync is still copying.
    pub(super) fn shard_files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.shards()).into_iter().flatten().flatten();
        let visible =
            entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        let mut files: Vec<_> = visible
            .map(|entry| entry.path())
            .filter(|path| path.is_file())
            .collect();
        files.sort();
        files
    }

    pub(super) fn io_error(&self, source: io::Error) -> CacheError {
        CacheError::Io {
            folder: self.0.clone(),
            source,
        }
    }

    /// Scans the log, if there is one, and refuses one from a later version.
    pub(super) fn scan_log(
        &self,
        visit: impl FnMut(Chunk) -> io::Result<()>,
    ) -> Result<Option<Scan>, CacheError> {
        let scan = match File::open(self.log()).and_then(|file| chunk::scan(&file, visit)) {
            Ok(scan) => scan,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => return Err(self.io_error(error)),
        };
        match scan.newer_format {
            Some(format) => Err(CacheError::Newer {
                folder: self.0.clone(),
                format,
            }),
            None => Ok(Some(scan)),
        }
    }

    /// Refuses a cache from a later version.
    pub(crate) fn check_format(&self) -> Result<(), CacheError> {
        self.scan_log(|_| Ok(())).map(drop)
    }

    /// Takes the folder's lock, which the system releases when the process ends, however it ends.
    /// Gives `None` on a file system that has no locks.
    pub(super) fn lock(&self) -> Result<Option<File>, CacheError> {
        let open = || {
            fs::create_dir_all(&self.0)?;
            File::options()
                .create(true)
                .append(true)
                .open(self.0.join("results.lock"))
        };
        let file = open().map_err(|error| self.io_error(error))?;
        // A run that was killed a moment ago may still be on its way out.
        for _ in 0..LOCK_ATTEMPTS {
            match file.try_lock() {
                Ok(()) => return Ok(Some(file)),
                Err(TryLockError::WouldBlock) => std::thread::sleep(LOCK_PAUSE),
                Err(TryLockError::Error(_)) => return Ok(None),
            }
        }
        Err(CacheError::InUse {
            folder: self.0.clone(),
        })
    }

    /// Replaces the log, atomically, with the chunks that `fill` writes. Needs the lock.
    pub(super) fn replace_log(
        &self,
        revision: u32,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        let draft = self.0.join("results.draft");
        let write = || {
            let mut file = File::create(&draft)?;
            // An empty chunk states the format, and tells a new log from one that was cut to nothing.
            file.write_all(ChunkBuilder::default().seal(revision))?;
            fill(&mut file)?;
            super::index::remove(self);
            fs::rename(&draft, self.log())
        };
        write().inspect_err(|_| drop(fs::remove_file(&draft)))
    }
}
