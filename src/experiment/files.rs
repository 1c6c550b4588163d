//! The experiment file on disk, and the data files that it names.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::diagnostics::{Diagnostic, Diagnostics, nearest};
use super::syntax::{Node, Value};
use crate::data::{self, Held, stored};

/// Finds a data file from its path as the experiment writes it.
pub(crate) type Locate<'l> = &'l dyn Fn(&str) -> PathBuf;

/// A table of cases or a trace.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DataFile {
    /// The text of `file` in the experiment, or in a `--set`.
    pub named: String,
    /// The same, with labels in place of braces, and the ending of a capture's stored cells if those stand in.
    pub written: String,
    pub path: PathBuf,
    /// What it holds, if it is not on disk.
    pub held: Option<Held>,
}

impl DataFile {
    /// The values of the trace `source`, which go by the name `written`.
    pub(crate) fn held(written: &str, source: &str, held: Held) -> Self {
        Self {
            named: written.to_owned(),
            written: written.to_owned(),
            // It tells traces apart, and no real path has this character.
            path: ["\0", source].concat().into(),
            held: Some(held),
        }
    }
}

pub(super) fn read_text(path: &Path, most_bytes: u64) -> Result<String, Diagnostic> {
    let failure = |cause: &dyn std::fmt::Display| {
        Diagnostic::unplaced(format!("cannot read {}: {cause}", path.display()))
    };
    let too_large = || {
        failure(&format!(
            "it is larger than the limit on file size, {} MiB",
            most_bytes >> 20
        ))
        .help("move long lists of values to a table, as in `case = { file = \"cases.csv\" }`")
    };
    let file = File::open(path).map_err(|error| with_neighbour(failure(&error), path))?;
    if file
        .metadata()
        .is_ok_and(|metadata| metadata.len() > most_bytes)
    {
        return Err(too_large());
    }
    // A pipe or a device does not know its length.
    let mut bytes = Vec::new();
    file.take(most_bytes + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| failure(&error))?;
    if bytes.len() as u64 > most_bytes {
        return Err(too_large());
    }
    data::decode(&bytes).map_err(|error| failure(&error))
}

/// A path written on Windows finds its file elsewhere too.
pub(crate) fn beside(folder: &Path, written: &str) -> PathBuf {
    let path = folder.join(written);
    if written.contains('\\') && !path.exists() {
        folder.join(written.replace('\\', "/"))
    } else {
        path
    }
}

/// Adds the file in the same folder that a missing one may be a misspelling of.
fn with_neighbour(error: Diagnostic, path: &Path) -> Diagnostic {
    const MOST_LISTED: usize = 1_000;
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let entries = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .take(MOST_LISTED);
    let mut names: Vec<String> = entries
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort();
    match nearest(
        &path.file_name().unwrap_or_default().to_string_lossy(),
        &names,
    ) {
        Some(name) if !path.exists() => error.help(format!("did you mean `{name}`?")),
        _ => error,
    }
}

/// Each stretch of plain text, with the name in braces that follows it.
pub(super) fn split_braces(mut text: &str) -> Vec<(&str, Option<&str>)> {
    let mut pieces = Vec::new();
    while let Some((before, after)) = text.split_once('{')
        && let Some((name, rest)) = after.split_once('}')
    {
        pieces.push((before, Some(name.trim())));
        text = rest;
    }
    pieces.push((text, None));
    pieces
}

pub(super) struct DataFiles<'l> {
    locate: Locate<'l>,
    /// They hide any files of their names.
    held: &'l [DataFile],
    found: Vec<DataFile>,
    names_in_braces: Vec<String>,
}

impl<'l> DataFiles<'l> {
    /// `tables` are those of the sources and of the channels.
    pub fn new(locate: Locate<'l>, held: &'l [DataFile], tables: [Option<&Node>; 2]) -> Self {
        let entries = tables
            .into_iter()
            .flatten()
            .flat_map(|node| match &node.value {
                Value::Table(entries) => &entries[..],
                _ => &[],
            });
        let names =
            entries.flat_map(
                |source| match source.node.get("file").map(|node| &node.value) {
                    Some(Value::Text(named)) if !locate(named).exists() => split_braces(named),
                    _ => Vec::new(),
                },
            );
        Self {
            locate,
            held,
            found: Vec::new(),
            names_in_braces: names
                .filter_map(|(_, name)| name.map(str::to_owned))
                .collect(),
        }
    }

    /// Whether the `file` of some trace takes this parameter.
    pub fn is_in_braces(&self, name: &str) -> bool {
        self.names_in_braces.iter().any(|known| known == name)
    }

    /// As a trace, for which the stored cells of a capture will do.
    pub fn exists(&self, written: &str) -> bool {
        (self.locate)(written).exists() || self.stored_cells(written).is_some()
    }

    fn stored_cells(&self, written: &str) -> Option<String> {
        let cells = format!("{written}{}", stored::SUFFIX);
        (!(self.locate)(written).exists() && (self.locate)(&cells).exists()).then_some(cells)
    }

    /// One of the files that `node` stands for.
    pub fn find_trace(
        &mut self,
        written: &str,
        node: &Node,
        diagnostics: &mut Diagnostics,
    ) -> Option<DataFile> {
        if let Some(file) = self.held.iter().find(|file| file.written == written) {
            self.found.push(file.clone());
            return Some(file.clone());
        }
        let cells = self.stored_cells(written);
        self.find_as(cells.as_deref().unwrap_or(written), node, diagnostics)
    }

    /// The file that `node` names.
    pub fn find(&mut self, node: &Node, diagnostics: &mut Diagnostics) -> Option<DataFile> {
        self.find_as(node.text(diagnostics)?, node, diagnostics)
    }

    /// A device or a pipe is refused, because it may never end.
    fn find_as(
        &mut self,
        written: &str,
        node: &Node,
        diagnostics: &mut Diagnostics,
    ) -> Option<DataFile> {
        let file = DataFile {
            named: node.text(diagnostics)?.to_owned(),
            written: written.to_owned(),
            path: (self.locate)(written),
            held: None,
        };
        let cause = match file.path.metadata() {
            Ok(metadata) if metadata.is_file() => {
                if !self.found.contains(&file) {
                    self.found.push(file.clone());
                }
                return Some(file);
            }
            Ok(_) => "it is not a plain file".to_owned(),
            Err(error) => error.to_string(),
        };
        let help = format!(
            "paths are relative to the experiment file, which makes this {}",
            file.path.display()
        );
        let error =
            Diagnostic::new(&node.span, format!("cannot read `{written}`: {cause}")).help(help);
        diagnostics.reject(with_neighbour(error, &file.path))
    }

    pub fn into_list(self) -> Vec<DataFile> {
        self.found
    }
}
