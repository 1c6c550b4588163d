//! The experiment as it travels with its results: its text, overrides and data, naming no place
//! outside the folder.

mod hash;
mod paths;
mod privacy;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use self::paths::{Stored, rewrite_document, rewrite_override, rewrite_tree, stored_paths};
pub(super) use self::privacy::{origin_mark, private_folders, without_paths};
use super::folder::{Finished, Staging, hash_file};
use crate::data::stored::{self, PackedCells};
use crate::data::{Input, Kind};
use crate::experiment::{DataFile, Experiment};
use crate::text::FileNames;

/// Within the result folder.
pub(super) const FOLDER: &str = "experiment";

/// A larger data file is recorded by its hash alone.
const LARGEST_COPY: u64 = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct DataRecord {
    /// Within `FOLDER`.
    pub path: String,
    pub bytes: u64,
    pub blake3: String,
    pub included: bool,
    /// Where a file that is not included lay, if that was below the working directory.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub found_at: Option<String>,
    /// The capture whose cells per slot this file holds. A capture has other people's data, so it never travels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capture: Option<CaptureRecord>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct CaptureRecord {
    pub bytes: u64,
    pub blake3: String,
}

pub(super) struct Bundle {
    pub file_name: String,
    pub text: String,
    pub overrides: Vec<String>,
    pub data: Vec<DataRecord>,
    /// The content of each included file.
    copies: Vec<(String, Vec<u8>)>,
    /// Where each capture lies, with its position in `data`.
    captures: Vec<(PathBuf, usize)>,
    /// The parsed text.
    pub tree: toml::Table,
    /// Of all that decides the numbers: titles, plots, comments, layout and paths are not in it.
    pub hash: String,
}

impl Bundle {
    pub fn of(experiment: &Experiment) -> Result<Self, (PathBuf, io::Error)> {
        let file_name = FileNames::default().claim(&experiment.file_name);
        let places = stored_paths(&experiment.data_files, &file_name);
        let (mut data, mut copies, mut captures) =
            (Vec::<DataRecord>::new(), Vec::new(), Vec::new());
        // What to write for each `file` of the experiment: in the stored text, and in what is hashed.
        let (mut by_place, mut by_content) = (BTreeMap::new(), BTreeMap::<&str, String>::new());
        for (file, Stored { path, named }) in experiment.data_files.iter().zip(places) {
            let (record, content) =
                read_data(file, path).map_err(|error| (file.path.clone(), error))?;
            by_place.insert(file.named.as_str(), named);
            by_content
                .entry(&file.named)
                .or_default()
                .push_str(&record.blake3);
            if data.iter().all(|known| known.path != record.path) {
                copies.extend(content.map(|content| (record.path.clone(), content)));
                captures.extend(
                    record
                        .capture
                        .as_ref()
                        .map(|_| (file.path.clone(), data.len())),
                );
                data.push(record);
            }
        }

        let rewritten = |changes| {
            let overrides = experiment
                .overrides
                .iter()
                .map(|setting| rewrite_override(setting, changes));
            (
                rewrite_tree(&experiment.plain.tables, changes),
                overrides.collect::<Vec<_>>(),
            )
        };
        let (tree, overrides) = rewritten(&by_place);
        let (hashed_tree, hashed_overrides) = rewritten(&by_content);
        let hash = hash::hash_of(hashed_tree, &hashed_overrides);
        let text = rewrite_document(&experiment.text, &experiment.plain.files, &by_place);
        Ok(Self {
            file_name,
            text,
            overrides,
            data,
            copies,
            captures,
            tree,
            hash,
        })
    }

    /// Takes in the readings of the captures, which are all known only when the run is over.
    pub fn store_cells(&mut self, readings: &BTreeSet<PackedCells>) {
        for (path, position) in &self.captures {
            let own = readings.iter().filter(|packed| packed.capture == *path);
            let content = stored::file(own.map(|packed| packed.bytes.as_slice()));
            let record = &mut self.data[*position];
            (record.bytes, record.blake3) =
                (content.len() as u64, blake3::hash(&content).to_string());
            self.copies.push((record.path.clone(), content));
        }
    }

    pub fn stage(&self, staging: &mut Staging) -> io::Result<Vec<Finished>> {
        let copies = self
            .copies
            .iter()
            .map(|(path, content)| (path, content.as_slice()));
        let files = copies.chain([(&self.file_name, self.text.as_bytes())]);
        files
            .map(|(path, content)| staging.write(&format!("{FOLDER}/{path}"), content))
            .collect()
    }
}

fn read_data(file: &DataFile, path: String) -> io::Result<(DataRecord, Option<Vec<u8>>)> {
    // However large it is, it could be found nowhere else.
    if let Some(content) = file.held.as_ref().map(|held| held.text().into_bytes()) {
        let record = DataRecord {
            path,
            bytes: content.len() as u64,
            blake3: blake3::hash(&content).to_string(),
            included: true,
            found_at: None,
            capture: None,
        };
        return Ok((record, Some(content)));
    }
    let from = &file.path;
    let (bytes, blake3, kind) = (
        fs::metadata(from)?.len(),
        hash_file(from)?,
        Input::Path(from).kind()?,
    );
    let is_capture = kind == Kind::Capture;
    let is_copied = !is_capture && (bytes <= LARGEST_COPY || kind == Kind::StoredCells);
    let included = is_capture || is_copied;
    let record = DataRecord {
        path: if is_capture {
            path + stored::SUFFIX
        } else {
            path
        },
        bytes,
        capture: is_capture.then(|| CaptureRecord {
            bytes,
            blake3: blake3.clone(),
        }),
        blake3,
        included,
        found_at: privacy::below_working_directory(from).filter(|_| !included),
    };
    Ok((record, is_copied.then(|| fs::read(from)).transpose()?))
}
