//! The experiment as it travels with its results: its text, overrides and data, naming no place
//! outside the folder.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::{env, fs, io};

use serde::{Deserialize, Serialize};
use toml::de::{DeTable, DeValue};

use super::folder::{Finished, Staging, hash_file, stays_inside};
use super::text::FileNames;
use crate::experiment::{DataFile, Experiment};

/// Within the result folder.
pub(super) const FOLDER: &str = "experiment";

/// A larger data file is recorded by its hash alone.
const LARGEST_COPY: u64 = 1 << 20;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct DataRecord {
    /// As the stored experiment names it.
    pub path: String,
    pub bytes: u64,
    pub blake3: String,
    pub included: bool,
    /// Where a file that is not included lay, if that was below the working directory.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub found_at: Option<String>,
}

pub(super) struct Bundle {
    pub file_name: String,
    pub text: String,
    pub overrides: Vec<String>,
    pub data: Vec<DataRecord>,
    /// The content of each included file.
    copies: Vec<(String, Vec<u8>)>,
    /// The parsed text.
    pub tree: toml::Table,
    /// Of all that decides the numbers: titles, plots, comments, layout and paths are not in it.
    pub hash: String,
}

impl Bundle {
    pub fn of(experiment: &Experiment) -> Result<Self, (PathBuf, io::Error)> {
        let file_name = FileNames::default().claim(&experiment.file_name);
        let paths = stored_paths(&experiment.data_files, &file_name);
        let (mut data, mut copies) = (Vec::new(), Vec::new());
        for (file, path) in experiment.data_files.iter().zip(paths) {
            let (record, content) =
                read_data(&file.path, path).map_err(|error| (file.path.clone(), error))?;
            copies.extend(content.map(|content| (record.path.clone(), content)));
            data.push(record);
        }

        let with_paths = |name: &dyn Fn(&DataRecord) -> &str| {
            let files = experiment.data_files.iter().zip(&data);
            let changes: Vec<_> = files
                .map(|(file, record)| (file.written.as_str(), name(record)))
                .collect();
            let overrides = experiment
                .overrides
                .iter()
                .map(|setting| rewrite_override(setting, &changes));
            (
                rewrite_document(&experiment.text, &changes),
                overrides.collect::<Vec<_>>(),
            )
        };
        let (text, overrides) = with_paths(&|record| &record.path);
        let (by_content, overrides_by_content) = with_paths(&|record| &record.blake3);
        let hash = hash_of(&by_content, &overrides_by_content);
        let tree = text.parse().unwrap_or_default();
        Ok(Self {
            file_name,
            text,
            overrides,
            data,
            copies,
            tree,
            hash,
        })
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

fn read_data(from: &Path, path: String) -> io::Result<(DataRecord, Option<Vec<u8>>)> {
    let bytes = fs::metadata(from)?.len();
    let content = (bytes <= LARGEST_COPY)
        .then(|| fs::read(from))
        .transpose()?;
    let found_at = below_working_directory(from).filter(|_| content.is_none());
    Ok((
        DataRecord {
            path,
            bytes,
            blake3: hash_file(from)?,
            included: content.is_some(),
            found_at,
        },
        content,
    ))
}

/// `None` too if the way there leads through the home folder, whose name is the user's.
fn below_working_directory(path: &Path) -> Option<String> {
    let (here, path) = (env::current_dir().ok()?, path.canonicalize().ok()?);
    let is_above_home = env::home_dir().is_some_and(|home| home != here && home.starts_with(&here));
    path.strip_prefix(&here)
        .ok()
        .filter(|_| !is_above_home)?
        .to_str()
        .map(str::to_owned)
}

/// A plain relative path is kept, so that most experiments are stored letter for letter. Any other
/// gives way to the file's bare name.
fn stored_paths(files: &[DataFile], experiment_name: &str) -> Vec<String> {
    let is_plain = |path: &str| {
        stays_inside(path)
            && !path.contains(['\\', ':'])
            && path.split('/').all(|part| !matches!(part, "" | "."))
    };
    let keeps = |file: &DataFile| {
        is_plain(&file.written) && file.written.split('/').next() != Some(experiment_name)
    };
    let mut names = FileNames::default();
    names.claim(experiment_name);
    for file in files.iter().filter(|file| keeps(file)) {
        names.claim(file.written.split('/').next().unwrap_or_default());
    }
    let stored = |file: &DataFile| match keeps(file) {
        true => file.written.clone(),
        false => names.claim(file.written.rsplit(['/', '\\']).next().unwrap_or_default()),
    };
    files.iter().map(stored).collect()
}

/// Pairs of a path as written and what to write in its place.
type Changes<'a> = [(&'a str, &'a str)];

fn rewrite_document(text: &str, changes: &Changes<'_>) -> String {
    let table = (!changes.is_empty())
        .then(|| DeTable::parse(text).ok())
        .flatten();
    rewrite(
        text,
        table.map(|table| DeValue::Table(table.into_inner())),
        changes,
    )
}

fn rewrite_override(setting: &str, changes: &Changes<'_>) -> String {
    let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
    let value = value.trim();
    format!(
        "{}={}",
        name.trim(),
        rewrite(
            value,
            DeValue::parse(value).ok().map(|value| value.into_inner()),
            changes
        )
    )
}

fn rewrite(text: &str, parsed: Option<DeValue<'_>>, changes: &Changes<'_>) -> String {
    let mut edits = Vec::new();
    if let Some(value) = &parsed {
        find_paths(value, changes, &mut edits);
    }
    edits.sort_by_key(|(span, _)| span.start);
    let mut text = text.to_owned();
    for (span, path) in edits.into_iter().rev() {
        text.replace_range(span, &toml::Value::from(path).to_string());
    }
    text
}

fn find_paths<'a>(
    value: &DeValue<'_>,
    changes: &Changes<'a>,
    edits: &mut Vec<(Range<usize>, &'a str)>,
) {
    for (key, child) in value.as_table().into_iter().flatten() {
        let path = child.get_ref().as_str().filter(|_| key.get_ref() == "file");
        match changes
            .iter()
            .find(|(written, stored)| Some(*written) == path && written != stored)
        {
            Some((_, stored)) => edits.push((child.span(), stored)),
            None => find_paths(child.get_ref(), changes, edits),
        }
    }
}

fn hash_of(text: &str, overrides: &[String]) -> String {
    let canonical = text.parse::<toml::Table>().ok().and_then(|mut tree| {
        tree.retain(|key, _| !matches!(key, "title" | "description" | "plot"));
        let mut parts = Vec::new();
        flatten(&toml::Value::Table(tree), &mut parts);
        serde_json::to_string(&(parts, overrides)).ok()
    });
    blake3::hash(
        canonical
            .unwrap_or_else(|| format!("{text}{overrides:?}"))
            .as_bytes(),
    )
    .to_string()
}

/// Spells a tree out in a way of our own, which no update of a library can change.
fn flatten(value: &toml::Value, parts: &mut Vec<String>) {
    match value {
        toml::Value::Table(table) => {
            parts.push(format!("table {}", table.len()));
            for (key, value) in table {
                parts.push(key.clone());
                flatten(value, parts);
            }
        }
        toml::Value::Array(items) => {
            parts.push(format!("list {}", items.len()));
            items.iter().for_each(|item| flatten(item, parts));
        }
        toml::Value::String(text) => parts.push(format!("text {text}")),
        toml::Value::Float(number) => parts.push(format!("float {:x}", number.to_bits())),
        other => parts.push(other.to_string()),
    }
}

/// Tells experiment files apart without naming them: a hash of the way from the result folder to
/// the file, which stays the same when a whole project moves.
pub(super) fn origin_mark(folder: &Path, origin: &Path) -> String {
    let resolved = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let (folder, origin) = (resolved(folder), resolved(origin));
    let shared = folder
        .components()
        .zip(origin.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let way: Vec<_> = up
        .chain(origin.components().skip(shared))
        .map(|part| part.as_os_str().to_string_lossy())
        .collect();
    blake3::hash(way.join("/").as_bytes()).to_string()[..16].to_owned()
}

/// The folders that hold `paths`, the working directory and the home folder, longest first.
pub(super) fn private_folders(paths: [&PathBuf; 2]) -> Vec<PathBuf> {
    let parents = paths
        .into_iter()
        .filter_map(|path| path.parent().map(Path::to_owned));
    let mut folders: Vec<_> = parents
        .chain(env::current_dir())
        .chain(env::home_dir())
        .collect();
    folders.sort_by_key(|folder| std::cmp::Reverse(folder.as_os_str().len()));
    folders
}

/// A message with each absolute path cut down to its last part. `known` folders go first, since
/// their names may hold spaces.
pub(super) fn without_paths(message: &str, known: &[PathBuf]) -> String {
    let mut message = message.to_owned();
    for folder in known
        .iter()
        .filter(|folder| folder.is_absolute() && folder.parent().is_some())
    {
        message = message.replace(&format!("{}/", folder.display()), "");
    }
    let is_boundary = |character: char| character.is_whitespace() || "`'\"(".contains(character);
    let words = message
        .split_inclusive(is_boundary)
        .map(|word| match word.rsplit_once('/') {
            Some((folders, last)) if folders.starts_with('/') => last,
            _ => word,
        });
    words.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_leave_the_folder_are_replaced() {
        let written = [
            "data/a.csv",
            "../a.csv",
            "/home/someone/a.csv",
            "..\\data",
            "x.toml",
        ];
        let files = written.map(|written| DataFile {
            written: written.to_owned(),
            path: PathBuf::new(),
        });
        assert_eq!(
            stored_paths(&files, "x.toml"),
            ["data/a.csv", "a.csv", "a.csv-2", "data-2", "x.toml-2"]
        );

        let changes = [("/a/b.csv", "b.csv")];
        let text = "title = '/a/b.csv'\n[grid]\ncase = { file = '/a/b.csv' } # c\n";
        assert_eq!(
            rewrite_document(text, &changes),
            text.replace("file = '/a/b.csv'", "file = \"b.csv\"")
        );
        assert_eq!(
            rewrite_override("case = {file=\"/a/b.csv\"}", &changes),
            "case={file=\"b.csv\"}"
        );
    }

    #[test]
    fn the_hash_follows_the_numbers_and_not_the_looks() {
        let base = hash_of("[grid]\nK = [1, 2]", &[]);
        assert_eq!(
            base,
            hash_of(
                "title = 'new'\n# note\n[grid]\nK=[1,2]\n[[plot]]\nx = 'K'",
                &[]
            )
        );
        assert_ne!(base, hash_of("[grid]\nK = [1, 3]", &[]));
        assert_ne!(base, hash_of("[grid]\nK = [1, 2]", &["K=3".to_owned()]));
    }

    #[test]
    fn messages_lose_their_absolute_paths() {
        let known = [PathBuf::from("/home/a b")];
        let message = "/home/a b/x.toml:3: 1 / 2 in `/var/cache/x` is 1/2";
        assert_eq!(
            without_paths(message, &known),
            "x.toml:3: 1 / 2 in `x` is 1/2"
        );
    }
}
