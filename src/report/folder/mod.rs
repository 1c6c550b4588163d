//! The result folder. New files are written beside the old ones and swapped in once all are whole.

mod file;
mod swap;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

pub(super) use file::{Finished, StagedFile};

const STAGING: &str = ".slotlab-staging";

/// Files that slotlab wrote, by their path within the folder, with their BLAKE3 hashes.
pub(super) type Manifest = BTreeMap<String, String>;

/// The files of a run that has not finished. Dropping it leaves the folder as it was.
pub(super) struct Staging {
    folder: PathBuf,
    /// Where each staged file will go. They are numbered meanwhile, so that nothing that looks for
    /// `*.parquet` finds half a table.
    names: Vec<String>,
    made_folder: bool,
    _lock: Option<File>,
}

impl Staging {
    /// Locks `folder` and clears up after a run that was killed. A folder in use is
    /// [`io::ErrorKind::WouldBlock`].
    pub fn begin(folder: &Path) -> io::Result<Self> {
        let made_folder = !folder.exists();
        fs::create_dir_all(folder)?;
        // Some cluster file systems have no locks, and runs must work there too.
        let lock = File::open(folder).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        swap::complete(folder)?;

        Ok(Self {
            folder: folder.to_owned(),
            names: Vec::new(),
            made_folder,
            _lock: lock,
        })
    }

    pub fn create(&mut self, name: &str) -> io::Result<StagedFile> {
        if !stays_inside(name) {
            return Err(io::Error::other(format!(
                "`{name}` is not a name inside the folder"
            )));
        }
        let file = StagedFile::create(
            &self.folder,
            staged_path(&self.folder, self.names.len()),
            name,
        )?;
        self.names.push(name.to_owned());
        Ok(file)
    }

    pub fn write(&mut self, name: &str, content: &[u8]) -> io::Result<Finished> {
        let mut file = self.create(name)?;
        file.write_all(content)?;
        file.finish()
    }

    /// Moves the staged files into place in the order of their creation, and removes what is left
    /// of the `previous` run. Returns the files of others that had to give way, with their new names.
    pub fn commit(self, previous: &Manifest) -> io::Result<Vec<(String, String)>> {
        let set_aside = swap::prepare(&self.folder, &self.names, previous)?;
        swap::complete(&self.folder)?;
        Ok(set_aside)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // The next run tries again, and reports what stops it.
        let _ = swap::complete(&self.folder);
        if self.made_folder {
            let _ = fs::remove_dir(&self.folder);
        }
    }
}

fn staged_path(folder: &Path, number: usize) -> PathBuf {
    folder.join(STAGING).join(number.to_string())
}

/// Whether a relative path names something below the folder that it is joined to.
pub(super) fn stays_inside(name: &str) -> bool {
    !name.is_empty()
        && Path::new(name)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
}

pub(super) fn hash_file(path: &Path) -> io::Result<String> {
    // Reading a pipe or a device might never end.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(blake3::Hasher::new()
        .update_reader(File::open(path)?)?
        .finalize()
        .to_string())
}
