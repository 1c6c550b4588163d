//! The index of chunks, in sled: which chunks of the log are known to have reached the disk.
//!
//! The log can show that a chunk is damaged, but not that one is gone; the index can. Opening sled
//! takes longer than most studies, so the index is started only by a run that lasts a while. It is
//! never trusted with a result, and is simply built again when it does not open.

use std::collections::HashSet;
use std::fs;

use super::Folder;
use super::log::Extent;

pub(super) struct ChunkIndex(sled::Db);

impl ChunkIndex {
    pub fn exists(folder: &Folder) -> bool {
        folder.index().exists()
    }

    /// Opens or creates the index, and makes it list `intact`. Also returns the number of records
    /// in the chunks that it listed and that are gone.
    pub fn open(folder: &Folder, intact: &[Extent]) -> Option<(Self, u64)> {
        // sled can take the process down on a damaged file. If it does, it gets no second chance.
        let attempt = folder.index().join("opening");
        if attempt.exists() {
            remove(folder);
        }
        let open = || {
            fs::create_dir_all(folder.index())
                .and_then(|()| fs::write(&attempt, ""))
                .ok()?;
            let opened = crate::panics::catch(|| Self::reconcile(folder, intact))
                .ok()?
                .ok()?;
            fs::remove_file(&attempt).ok().map(|()| opened)
        };
        open().or_else(|| {
            remove(folder);
            open()
        })
    }

    fn reconcile(folder: &Folder, intact: &[Extent]) -> sled::Result<(Self, u64)> {
        let config = sled::Config::new()
            .path(folder.index())
            .cache_capacity(1 << 20)
            .flush_every_ms(None);
        let index = Self(config.open()?);
        let mut unlisted: HashSet<u64> = intact.iter().map(|extent| extent.start).collect();
        let mut lost = 0;
        for entry in index.0.iter() {
            let (start, records) = entry?;
            if !start
                .first_chunk()
                .is_some_and(|start| unlisted.remove(&u64::from_be_bytes(*start)))
            {
                lost += records
                    .first_chunk()
                    .map_or(0, |count| u64::from(u32::from_be_bytes(*count)));
                index.0.remove(start)?;
            }
        }
        index.add(
            intact
                .iter()
                .filter(|extent| unlisted.contains(&extent.start)),
        )?;
        Ok((index, lost))
    }

    pub fn add<'e>(&self, extents: impl IntoIterator<Item = &'e Extent>) -> sled::Result<()> {
        for extent in extents {
            self.0
                .insert(extent.start.to_be_bytes(), &extent.records.to_be_bytes())?;
        }
        self.0.flush().map(drop)
    }
}

pub(super) fn remove(folder: &Folder) {
    // Whatever stays behind fails to open, and the run goes on without an index.
    let _ = fs::remove_dir_all(folder.index()).or_else(|_| fs::remove_file(folder.index()));
}
