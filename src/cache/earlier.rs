//! The records that earlier runs and shards stored.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::chunk::{Address, Chunk, Lifetime, Record};
use super::folder::Folder;
use super::index::Index;
use super::key::Key;
use super::listing::{self, Listing, Unsorted};
use super::salvage::Nameless;
use super::scan::{WHOLE_FILE, scan};
use super::trouble::{Warning, Warnings};
use super::window::{Window, Windows};
use super::writer::Writer;
use crate::sync::lock;

/// The address of a chunk is its start in the log. From here on, the shard files lie end to end.
const FIRST_SHARD: u64 = 1 << 47;

#[derive(Default)]
pub(super) struct Earlier {
    log: Option<File>,
    pub index: Option<Index>,
    /// Of what the index does not cover.
    listings: Vec<Listing>,
    /// By their first address.
    shards: Vec<(u64, Shard)>,
    /// The revision and size of the chunks that have been used, or `None` if their checksum failed.
    checked: Mutex<HashMap<u64, Option<(u32, u64)>>>,
}

enum Shard {
    /// There may be thousands, so each is opened for a read.
    Named(PathBuf),
    Nameless(Nameless),
}

impl Earlier {
    pub fn of_nameless(files: &[Nameless]) -> Self {
        let (mut earlier, mut first) = (Self::default(), FIRST_SHARD);
        for (shard, file) in files.iter().filter_map(|shard| Some((shard, shard.get()?))) {
            let mut entries = Unsorted::default();
            let add = |chunk: Chunk| {
                entries.add(&chunk, first + chunk.start);
                Ok(())
            };
            if let Ok(scan) = scan(file, WHOLE_FILE, add) {
                earlier.listings.push(entries.sort());
                earlier.shards.push((first, Shard::Nameless(shard.clone())));
                first += scan.intact_end;
            }
        }
        earlier
    }

    pub fn new(folder: &Folder, index: Option<Index>, tail: Listing) -> Self {
        Self {
            log: File::open(folder.log()).ok(),
            index,
            listings: vec![tail],
            ..Self::default()
        }
    }

    /// Passes the revision and value of each record of `key` to `visit`. Returns false if one can
    /// no longer be read.
    pub fn find(&self, key: Key, windows: &mut Windows, mut visit: impl FnMut(u32, &[u8])) -> bool {
        let mut read = |address: Address| {
            let take = |record: Record, revision| {
                if record.key == key && record.lifetime == Lifetime::Lasting {
                    visit(revision, record.value);
                }
                listing::may_confuse(key, record.key)
            };
            windows.read(address, |window| self.fill(address.chunk, window), take) == Some(true)
        };
        let mut is_intact = (self.index.as_ref()).is_none_or(|index| index.find(key, &mut read));
        for listing in &self.listings {
            listing.find(key).for_each(|at| is_intact &= read(at));
        }
        is_intact
    }

    fn fill(&self, chunk: u64, window: &mut Window) -> Option<()> {
        let shard = self.shards.partition_point(|&(first, _)| first <= chunk);
        let (file, start) = match self.shards[..shard].last() {
            Some((first, Shard::Named(path))) => (&File::open(path).ok()?, chunk - first),
            Some((first, Shard::Nameless(file))) => (file.get()?, chunk - first),
            None => (self.log.as_ref()?, chunk),
        };
        let known = lock(&self.checked).get(&chunk).copied();
        let (revision, size) = known.unwrap_or_else(|| {
            let mut intact = None;
            let _ = scan(file, start..start + 1, |chunk| {
                intact = Some((chunk.revision, chunk.bytes.len() as u64));
                Ok(())
            });
            lock(&self.checked).insert(chunk, intact);
            intact
        })?;
        window.revision = revision;
        window.fill_from(file, start..start + size)
    }

    /// Lists the shard files. With a writer of the log, it copies there each chunk that adds to it.
    pub fn add_shards(&mut self, folder: &Folder, log: Option<&Writer>, warnings: &Warnings) {
        let (mut entries, mut first) = (Unsorted::default(), FIRST_SHARD);
        let (mut copied, mut windows) = (HashSet::new(), Windows::new());
        for path in folder.shard_files() {
            let bytes = path.metadata().map_or(0, |metadata| metadata.len());
            let mark = log.map(|log| shard_mark(&path, bytes, log.revision));
            if (self.index.as_ref().zip(mark)).is_some_and(|(index, mark)| index.has_shard(mark)) {
                continue;
            }
            let add = |chunk: Chunk| -> io::Result<()> {
                let in_place = first + chunk.start;
                match log {
                    None => entries.add(&chunk, in_place),
                    Some(log) => {
                        if self.lacks(&chunk, log.revision, &mut windows)
                            && copied.insert(xxh3_64(chunk.bytes))
                        {
                            entries.add(&chunk, log.append_chunk(chunk.bytes).unwrap_or(in_place));
                        }
                    }
                }
                Ok(())
            };
            match File::open(&path).and_then(|file| scan(&file, 0..bytes, add)) {
                Err(error) => warnings.push(Warning::UnreadableShard(path.clone(), error)),
                Ok(scan) if scan.newer_format.is_some() => {
                    warnings.push(Warning::NewerShard(path.clone()));
                }
                // Readers expect to meet files that are in the middle of a write.
                Ok(scan) if scan.has_holes || (scan.is_cut && log.is_some()) => {
                    warnings.push(Warning::DamagedShard(path.clone()));
                }
                Ok(_) => (self.index.as_mut().zip(mark).into_iter())
                    .for_each(|(index, mark)| index.add_shard(mark, bytes)),
            }
            self.shards.push((first, Shard::Named(path)));
            first += bytes;
        }
        self.listings.push(entries.sort());
    }

    /// Whether a run of revision `ours` would gain a result, or a newer one, from `chunk`.
    fn lacks(&self, chunk: &Chunk, ours: u32, windows: &mut Windows) -> bool {
        let as_good = chunk.revision..=ours;
        let is_new = |(_, record): (u16, Record)| {
            let mut is_known = false;
            self.find(record.key, windows, |revision, _| {
                is_known |= as_good.contains(&revision);
            });
            !is_known
        };
        chunk.revision <= ours && chunk.lasting_records().any(is_new)
    }
}

/// A shard file has a name of its own and only grows, and a later revision may take more from it.
fn shard_mark(path: &Path, bytes: u64, revision: u32) -> u64 {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    xxh3_64_with_seed(&[name, &revision.to_le_bytes()].concat(), bytes)
}
