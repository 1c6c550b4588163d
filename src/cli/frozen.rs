//! A copy of an experiment and its data files, which later edits cannot change.
//!
//! The text is copied as it is. Its data files may be anywhere, so each goes to `data` under a name
//! made from the path as the text writes it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::experiment::{Diagnostics, Experiment};

/// Where `freeze` puts the experiment file.
pub(super) fn file_in(submission: &Path, experiment: &Experiment) -> PathBuf {
    submission.join("experiment").join(&experiment.file_name)
}

pub(super) fn freeze(experiment: &Experiment, submission: &Path) -> io::Result<()> {
    let file = file_in(submission, experiment);
    fs::create_dir_all(submission.join("experiment"))?;
    fs::write(&file, &experiment.text)?;
    for data in &experiment.data_files {
        fs::create_dir_all(submission.join("data"))?;
        fs::copy(&data.path, data_path(&file, &data.written))?;
    }
    Ok(())
}

pub(super) fn load(file: &Path, overrides: &[String]) -> Result<Experiment, Diagnostics> {
    Experiment::load_with(file, overrides, &|written| data_path(file, written))
}

fn data_path(frozen_file: &Path, written: &str) -> PathBuf {
    let submission = frozen_file.ancestors().nth(2).unwrap_or(Path::new(""));
    submission.join("data").join(format!(
        "{:032x}",
        xxhash_rust::xxh3::xxh3_128(written.as_bytes())
    ))
}
