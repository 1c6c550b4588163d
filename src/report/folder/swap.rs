//! Replacing one run's files with the next one's.
//!
//! The folder itself cannot be renamed away: it may hold the user's files, the cache or a shell.
//! So a journal is the moment of commitment. Until it exists no result has been touched; once it
//! does, only renames are left, and whoever opens the folder next can finish them.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::file::make_parent;
use super::{Manifest, STAGING, hash_file, staged_path, stays_inside};

const JOURNAL: &str = "journal";

#[derive(Serialize, Deserialize)]
struct Journal {
    version: u32,
    /// Where each staged file goes.
    names: Vec<String>,
    stale: Manifest,
}

/// Clears the way for `names` and writes the journal.
pub(super) fn prepare(
    folder: &Path,
    names: &[String],
    previous: &Manifest,
) -> io::Result<Vec<(String, String)>> {
    let staging = folder.join(STAGING);
    let mut set_aside = Vec::new();
    for (number, name) in names.iter().enumerate() {
        let path = folder.join(name);
        make_parent(&path)?;
        let Ok(found) = fs::symlink_metadata(&path) else {
            continue;
        };
        let is_copy =
            || Some(hash_file(&path).ok()? == hash_file(&staged_path(folder, number)).ok()?);
        if !found.is_dir() && (previous.contains_key(name) || is_copy() == Some(true)) {
            // Freeing a large file takes milliseconds. A second link puts that off until after the renames.
            let _ = fs::hard_link(&path, staging.join(format!("old-{number}")));
        } else {
            set_aside.push((name.clone(), move_aside(folder, name)?));
        }
    }

    let mut stale = previous.clone();
    stale.retain(|name, _| !names.contains(name));
    let draft = staging.join("draft");
    let mut file = File::create(make_parent(&draft)?)?;
    file.write_all(&serde_json::to_vec(&Journal {
        version: 1,
        names: names.to_vec(),
        stale,
    })?)?;
    file.sync_data()?;
    fs::rename(draft, staging.join(JOURNAL))?;
    Ok(set_aside)
}

fn move_aside(folder: &Path, name: &str) -> io::Result<String> {
    let mut spare = format!("{name}.bak");
    for number in 2.. {
        if fs::symlink_metadata(folder.join(&spare)).is_err() {
            break;
        }
        spare = format!("{name}.bak{number}");
    }
    fs::rename(folder.join(name), folder.join(&spare))?;
    Ok(spare)
}

/// Carries out the journal if there is one, and removes the staging folder.
pub(super) fn complete(folder: &Path) -> io::Result<()> {
    let staging = folder.join(STAGING);
    let journal = fs::read(staging.join(JOURNAL))
        .ok()
        .and_then(|bytes| serde_json::from_slice::<Journal>(&bytes).ok());
    if let Some(journal) = journal {
        for (number, name) in journal
            .names
            .iter()
            .enumerate()
            .filter(|(_, name)| stays_inside(name))
        {
            ignore_missing(fs::rename(staged_path(folder, number), folder.join(name)))?;
        }
        for (name, hash) in &journal.stale {
            remove_if_ours(folder, name, hash)?;
        }
    }
    ignore_missing(fs::remove_dir_all(staging))
}

/// A file that was edited since is no longer ours. A manifest may have come from elsewhere, so its
/// names are not trusted.
fn remove_if_ours(folder: &Path, name: &str, hash: &str) -> io::Result<()> {
    let parents = || {
        Path::new(name)
            .ancestors()
            .skip(1)
            .filter(|parent| *parent != Path::new(""))
    };
    let inside = stays_inside(name) && parents().all(|parent| !folder.join(parent).is_symlink());
    let path = folder.join(name);
    if inside && hash_file(&path).is_ok_and(|found| found == hash) {
        fs::remove_file(path)?;
        // This fails, as it should, at the first folder that still holds something.
        let _ = parents().try_for_each(|parent| fs::remove_dir(folder.join(parent)));
    }
    Ok(())
}

fn ignore_missing(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}
