//! From an experiment file to a checked [`Experiment`], and from each point of its grid to models.
//!
//! Reading never stops at the first mistake: every part reports to one [`Diagnostics`] and carries
//! on. What is wrong at every point is a mistake in the file; what is wrong at some is left to the
//! [`Resolver`], which makes those points invalid.

mod built;
mod columns;
mod context;
mod diagnostics;
mod domain;
pub(crate) mod examples;
mod expression;
mod fault;
mod file_keys;
mod files;
mod flat;
mod formula;
mod grid;
mod labels;
mod limits;
mod model;
mod ordering;
mod output;
mod overrides;
mod plot;
mod reader;
mod resolver;
mod schema;
mod search;
mod source_metric;
mod swept_files;
mod syntax;
#[cfg(test)]
mod tests;
mod typography;

use std::path::Path;

pub(crate) use columns::{Column, ColumnKind, Dependence};
pub(crate) use diagnostics::Diagnostics;
pub use diagnostics::Mistake;
pub(crate) use fault::{Blame, Fault, Flaw, Invalid, Part};
pub(crate) use file_keys::json_schema;
pub(crate) use files::{DataFile, beside};
pub(crate) use flat::SortedFields;
pub(crate) use formula::{Formula, Formulas};
pub(crate) use grid::{Axis, Grid};
pub(crate) use model::{Fit, Method, Origin, QueueSpec, ResolvedSource, Role, Shaping, SourceSpec};
pub(crate) use output::Output;
pub(crate) use plot::{Plot, PlotKind, PlotMark, Quantity, Scale};
pub(crate) use resolver::Resolver;
pub(crate) use search::{Find, Search, SearchBounds, SearchTerm};
pub(crate) use source_metric::SourceMetric;
pub(crate) use syntax::{Entry, Node, Plain, Value};

use context::Context;
use diagnostics::Diagnostic;
use files::{DataFiles, Locate};
use model::Record;
use overrides::Parameters;
use reader::Table;

use crate::queueing::SimulationSettings;

/// An experiment file in which no mistake was found.
#[derive(Debug)]
pub(crate) struct Experiment {
    /// Without its folder.
    pub file_name: String,
    /// Decoded, with `\n` ending every line.
    pub text: String,
    /// What the text says.
    pub plain: Plain,
    /// Each `NAME=VALUE`, as typed.
    pub overrides: Vec<String>,
    pub data_files: Vec<DataFile>,
    pub title: Option<String>,
    pub description: Option<String>,
    /// Those of `[grid]`, then those of `[params]`, then the searched one.
    pub columns: Vec<Column>,
    pub grid: Grid,
    /// In file order, as are the queues, but with the channels last. There is at least one source, but there may be no queue.
    pub sources: Vec<SourceSpec>,
    pub queues: Vec<QueueSpec>,
    pub output: Output,
    pub search: Option<Search>,
    pub plots: Vec<Plot>,
    pub labels: labels::Labels,
    pub warnings: Vec<String>,
    simulation: Record<SimulationSettings>,
}

impl Experiment {
    /// Reads a file, whose data files are relative to it. `overrides` are the arguments of `--set`.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self, Diagnostics> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::load_with(path, overrides, &|written| beside(folder, written))
    }

    /// Reads a file whose data files have moved.
    pub fn load_with(
        path: &Path,
        overrides: &[String],
        locate: Locate<'_>,
    ) -> Result<Self, Diagnostics> {
        let text = files::read_text(path, limits::FILE_BYTES).map_err(Diagnostics::from_error)?;
        Self::parse(path, &text, overrides, locate)
    }

    /// The same for the copy in a result folder.
    pub fn load_stored(
        path: &Path,
        overrides: &[String],
        locate: Locate<'_>,
    ) -> Result<Self, Diagnostics> {
        let text = files::read_text(path, limits::STORED_FILE_BYTES);
        Self::parse(
            path,
            &text.map_err(Diagnostics::from_error)?,
            overrides,
            locate,
        )
    }

    /// `path` only names the text in messages.
    pub fn parse(
        path: &Path,
        text: &str,
        overrides: &[String],
        locate: Locate<'_>,
    ) -> Result<Self, Diagnostics> {
        Self::parse_holding(path, text, overrides, locate, &[])
    }

    /// The same, where some files of traces are `held` in memory.
    pub fn parse_holding(
        path: &Path,
        text: &str,
        overrides: &[String],
        locate: Locate<'_>,
        held: &[DataFile],
    ) -> Result<Self, Diagnostics> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mut diagnostics = Diagnostics::default();
        diagnostics.add_document(&path.to_string_lossy(), &text);
        let Some((root, plain)) = syntax::parse_document(&text, &mut diagnostics) else {
            return Err(diagnostics);
        };
        Ok(Self {
            file_name: (path.file_name().unwrap_or_default().to_string_lossy()).into_owned(),
            text,
            plain,
            ..Self::checked(&root, overrides, locate, held, diagnostics)?
        })
    }

    /// From tables that a program built. With no text, it can be solved but not reported.
    pub fn from_tables(tables: Vec<Entry>) -> Result<Self, Diagnostics> {
        let mut root = Node::from(Value::Table(tables));
        root.place_from(0);
        let locate = |written: &str| beside(Path::new(""), written);
        Self::checked(&root, &[], &locate, &[], Diagnostics::default())
    }

    fn checked(
        root: &Node,
        overrides: &[String],
        locate: Locate<'_>,
        held: &[DataFile],
        mut diagnostics: Diagnostics,
    ) -> Result<Self, Diagnostics> {
        match Self::read(root, overrides, locate, held, &mut diagnostics) {
            Some(experiment) if diagnostics.error_count() == 0 => Ok(experiment),
            _ => Err(diagnostics.with_keys(|span| root.keys_at(span))),
        }
    }

    fn read(
        root: &Node,
        overrides: &[String],
        locate: Locate<'_>,
        held: &[DataFile],
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let file = Table::open(root, "the file", file_keys::FILE_KEYS, diagnostics)?;
        let [title, description] =
            ["title", "description"].map(|key| file.get(key)?.text(diagnostics).map(str::to_owned));
        let [grid, params] = ["grid", "params"].map(|key| {
            let entries = file
                .get(key)
                .and_then(|node| node.entries(&format!("a table, [{key}]"), diagnostics));
            entries.unwrap_or_default().to_vec()
        });
        let mut parameters = Parameters { grid, params };
        overrides
            .iter()
            .for_each(|argument| parameters.apply(argument, diagnostics));

        let mut files =
            DataFiles::new(locate, held, ["source", "channel"].map(|key| file.get(key)));
        let search = file
            .get("search")
            .and_then(|node| search::open(node, diagnostics));
        let searched = search
            .as_ref()
            .and_then(|table| search::Searched::read(table, diagnostics));
        let (names, grid) = grid::read(&parameters, searched.as_ref(), &mut files, diagnostics);

        let context = &mut Context {
            names: &names,
            grid: &grid,
            first_point: grid.cursor().values().to_vec(),
            diagnostics,
        };
        let network = model::read_network(&file, &mut files, context);
        let simulation = model::read_simulation(file.get("simulation"), context);
        let mut output = Output::read(file.get("output"), context);
        let search = search
            .zip(searched)
            .and_then(|(table, searched)| Search::read(&table, &searched, &network, context));
        if let (Some(output), Some(search)) = (&mut output, &search) {
            output.add_metrics(search.terms.iter().map(|term| term.metric));
        }
        let known_output = output
            .as_ref()
            .filter(|_| search.is_some() || !file.mentions("search"));
        let labels = file.optional("labels", |node| labels::read(node, context));
        let plots = file.or_default("plot", Vec::new(), |node| {
            plot::read_all(node, &network, known_output, context)
        });
        let (sources, queues) = network.finish()?;
        if queues.is_empty() && diagnostics.has_text() {
            diagnostics.warn(Diagnostic::unplaced(
                "the file has no [queue.NAME], so only the sources are described",
            ));
        }
        Some(Self {
            file_name: String::new(),
            text: String::new(),
            plain: Plain::default(),
            overrides: overrides.to_vec(),
            data_files: files.into_list(),
            title,
            description,
            columns: names.columns,
            grid,
            sources,
            queues,
            output: output?,
            search,
            plots: plots?,
            labels: labels?.unwrap_or_default(),
            warnings: diagnostics.warning_lines(),
            simulation: simulation?,
        })
    }

    /// Says in which part of the file a fault lies.
    pub fn invalid(
        &self,
        part: Part,
        Fault {
            field,
            flaw,
            message,
        }: Fault,
    ) -> Invalid {
        let place = match part {
            Part::Source(source) => self.sources[source].place(),
            Part::Queue(queue) => diagnostics::in_words("queue", &self.queues[queue].name),
            Part::Simulation => "[simulation]".to_owned(),
            Part::Output => "[output]".to_owned(),
            Part::Search => "[search]".to_owned(),
        };
        Invalid {
            blame: Blame { part, field, flaw },
            message: format!("{place}: {message}").into(),
        }
    }

    /// What the settings of `[simulation]` vary with.
    pub fn simulation_dependence(&self) -> Dependence {
        self.simulation.dependence()
    }
}
