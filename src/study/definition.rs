//! A checked experiment, from a file, a text or a table.

use std::fmt;
use std::path::{Path, PathBuf};

use super::error::{Error, ErrorKind};
use super::toml_text;
use crate::experiment::{DataFile, Entry, Experiment, Value, beside};
use crate::text::FileNames;

/// Longer `data` gets a file of its own in a result folder.
const LONGEST_LISTED: usize = 1000;

/// What goes with the text of an experiment.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    overrides: Vec<String>,
    base: Option<PathBuf>,
    name: Option<String>,
}

impl ReadOptions {
    /// No overrides, and the defaults below.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces a param, an axis or `where`. A list or a table makes an axis of a param.
    #[must_use]
    pub fn with_override(self, name: &str, value: impl Into<toml::Value>) -> Self {
        self.with_assignment(format!("{name}={}", value.into()))
    }

    /// The same as `NAME=VALUE`, the argument of `--set`.
    #[must_use]
    pub fn with_assignment(mut self, assignment: impl Into<String>) -> Self {
        self.overrides.push(assignment.into());
        self
    }

    /// The folder that paths of data files start from. The default is that of the file, or else the
    /// working directory.
    #[must_use]
    pub fn with_base(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            base: Some(folder.into()),
            ..self
        }
    }

    /// The file stem of an experiment that has no file, in messages and in a result folder. The default
    /// is `experiment`.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }
}

/// An experiment in which no mistake was found. It can be run any number of times, from any thread.
pub struct Study {
    pub(crate) experiment: Experiment,
    /// The user's file, even when a frozen copy of it runs. It need not exist.
    pub(crate) origin: PathBuf,
}

impl Study {
    /// Reads an experiment file. The error lists all its mistakes.
    pub fn from_file(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let (path, overrides) = (path.as_ref(), &options.overrides);
        let experiment = match &options.base {
            Some(base) => Experiment::load_with(path, overrides, &|written| beside(base, written)),
            None => Experiment::load(path, overrides),
        };
        Ok(Self {
            experiment: experiment.map_err(Error::mistakes_in)?,
            origin: path.to_owned(),
        })
    }

    /// Reads what an experiment file would hold.
    pub fn from_text(text: &str, options: &ReadOptions) -> Result<Self, Error> {
        Self::holding(text, &[], options)
    }

    fn holding(text: &str, held: &[DataFile], options: &ReadOptions) -> Result<Self, Error> {
        let name = options.name.as_deref().unwrap_or("experiment");
        if name.is_empty() || name.contains(['/', '\\']) {
            let problem = format!(
                "`{name}` cannot be the stem of a file. Give a name with no slash, and the folder as the base"
            );
            return Err(Error::new(ErrorKind::Request, problem));
        }
        let (file, base) = (
            PathBuf::from(format!("{name}.toml")),
            options.base.clone().unwrap_or_default(),
        );
        let locate = |written: &str| beside(&base, written);
        let experiment = Experiment::parse_holding(&file, text, &options.overrides, &locate, held);
        Ok(Self {
            experiment: experiment.map_err(Error::mistakes_in)?,
            origin: base.join(file),
        })
    }

    /// Reads the tables of an experiment file, in their order. They are first written as TOML, which
    /// mistakes quote and a result folder keeps.
    pub fn from_value(tables: &toml::Table, options: &ReadOptions) -> Result<Self, Error> {
        Self::from_text(&toml_text::of(tables), options)
    }

    /// [`Self::from_value`] for tables whose traces may be too long to write as TOML.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub(crate) fn from_tables(
        mut tables: Vec<Entry>,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let (mut held, mut names) = (Vec::new(), FileNames::default());
        for section in &mut tables {
            if let Value::Table(sources) = &mut section.node.value {
                held.extend(
                    sources
                        .iter_mut()
                        .filter_map(|source| take_long_data(source, &mut names)),
                );
            }
        }
        Self::holding(&toml_text::of(&Entry::to_toml(&tables)), &held, options)
    }

    /// The experiment as TOML, without its overrides.
    pub fn text(&self) -> &str {
        &self.experiment.text
    }

    /// The name and length of each axis of the grid. The last varies fastest.
    pub fn axes(&self) -> Vec<(&str, u64)> {
        let axes = self.experiment.grid.axes().iter();
        axes.map(|axis| (axis.name.as_str(), axis.len)).collect()
    }
}

/// Puts the name of a file in its place.
fn take_long_data(source: &mut Entry, names: &mut FileNames) -> Option<DataFile> {
    let is_trace = source.node.get("kind")?.is_text("trace") && source.node.get("file").is_none();
    let Value::Table(fields) = &mut source.node.value else {
        return None;
    };
    let field = fields.iter_mut().find(|field| field.key == "data")?;
    let file = match &field.node.value {
        Value::Held(held) if is_trace && (held.len() > LONGEST_LISTED || !held.is_plain()) => {
            let name = format!("{}.data.txt", names.claim(&source.key));
            DataFile::held(&name, &source.key, held.clone())
        }
        _ => return None,
    };
    *field = Entry::new("file", Value::Text(file.written.clone()));
    Some(file)
}

impl fmt::Debug for Study {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Study")
            .field("origin", &self.origin)
            .field("axes", &self.axes())
            .finish_non_exhaustive()
    }
}
