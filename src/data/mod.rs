//! Reading the files that users bring: text in any Unicode encoding, tables of cases, and traces.
//!
//! Each layer uses the ones above it:
//!
//! | module | turns | into |
//! | --- | --- | --- |
//! | `text` | bytes, perhaps gzipped | text |
//! | `lines` | text | numbered lines, without blanks |
//! | `cells` | a line | its cells |
//! | `number`, `clock` | a cell | an exact decimal |
//! | `layout` | the first lines | the delimiter, and where the data starts |
//! | `slots` | times in order | cells per slot |
//! | `table`, `trace` | all lines | typed columns; a trace |

mod cells;
mod clock;
mod layout;
mod lines;
mod number;
mod slots;
mod table;
mod text;
mod trace;

use std::fmt;
use std::fs::File;
use std::path::Path;

pub(crate) use table::{Table, Values};
pub(crate) use text::decode;
pub(crate) use trace::{Column, Holds, LoadedTrace, TraceFormat, read_trace};

pub(crate) fn load_trace(path: &Path, format: &TraceFormat) -> Result<LoadedTrace, DataError> {
    read_trace(File::open(path)?, format)
}

/// What is wrong or doubtful in a file. The caller knows the file's name and adds it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct DataError {
    /// Counted from 1; `None` when the whole file is at fault.
    pub(crate) line: Option<u64>,
    pub(crate) message: String,
}

impl DataError {
    fn at(line: u64, message: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            message: message.into(),
        }
    }

    fn in_file(message: impl Into<String>) -> Self {
        Self {
            line: None,
            message: message.into(),
        }
    }
}

impl fmt::Display for DataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for DataError {}

impl From<std::io::Error> for DataError {
    fn from(error: std::io::Error) -> Self {
        Self::in_file(format!("cannot read the file: {error}"))
    }
}

/// A piece of the file, short and free of control characters, in backticks for a message.
fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown = text.chars().take(LONGEST);
    let shown: String = shown
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let ellipsis = if text.chars().nth(LONGEST).is_some() {
        "..."
    } else {
        ""
    };
    format!("`{shown}{ellipsis}`")
}
