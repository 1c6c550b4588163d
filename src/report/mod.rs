//! From rows of results to tables, plots, summaries and one page of HTML, in a folder or in memory.
//!
//! A [`Report`] is a sink of rows. Tables that have a folder go straight to disk; the overview and the
//! plots keep a bounded part. Nothing in the folder changes until [`Report::finish`] has written everything.

mod bundle;
mod contents;
mod draw;
mod error;
mod evenly;
mod findings;
mod folder;
mod headline;
mod naming;
mod overview;
mod pages;
mod plot;
mod publish;
pub(crate) mod readings;
mod record;
mod spread;
mod stored;
mod table;
mod traces;
mod units;
mod verify;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use contents::{Contents, Totals};
pub(crate) use error::ReportError;
pub(crate) use pages::Summary;
pub(crate) use publish::Destination;
pub(crate) use stored::StoredResults;
pub(crate) use traces::warnings as fit_warnings;
pub use verify::Verdict;

use self::bundle::Bundle;
use self::findings::Findings;
use self::folder::Manifest;
use self::overview::Overview;
use self::plot::Plots;
use self::publish::Publisher;
use self::table::TableWriter;
use crate::experiment::Experiment;
use crate::results::{Batch, Layout, RunFacts, Sink, WarningKind};
use crate::text::FileNames;

/// Results in the making. Dropping it leaves the previous results as they were.
pub(crate) struct Report<'e> {
    experiment: &'e Experiment,
    bundle: Bundle,
    origin: PathBuf,
    tables: Vec<TableWriter>,
    overview: Overview,
    /// `None` when only tables are wanted.
    plots: Option<Plots<'e>>,
    /// `None` for results in memory.
    publisher: Option<Publisher>,
}

impl Sink for Report<'_> {
    fn layout(&self) -> Arc<Layout> {
        Arc::clone(&self.overview.layout)
    }

    fn write(&mut self, batch: &Batch) -> io::Result<()> {
        self.tables
            .iter_mut()
            .try_for_each(|table| table.write(batch))?;
        self.overview.add(batch);
        if let Some(plots) = &mut self.plots {
            plots.add(&self.overview.layout, batch);
        }
        Ok(())
    }
}

impl<'e> Report<'e> {
    /// Call this before solving anything: it fails if the results would have nowhere to go.
    pub fn begin(
        experiment: &'e Experiment,
        destination: &Destination<'_>,
    ) -> Result<Self, ReportError> {
        let bundle =
            Bundle::of(experiment).map_err(|(path, cause)| ReportError::Data { path, cause })?;
        let begin = |folder| Publisher::begin(folder, destination, &bundle);
        let mut publisher = destination.folder.map(begin).transpose()?;
        let layout = Layout::new(experiment);
        let csv = experiment.output.csv && !destination.tables_only;
        let tables = layout.written_tables().map(|table| {
            let staging = publisher.as_mut().map(|publisher| &mut publisher.staging);
            TableWriter::new(table, &layout.columns[table], staging, csv)
        });
        Ok(Self {
            experiment,
            origin: destination.origin.to_owned(),
            tables: tables
                .collect::<io::Result<_>>()
                .map_err(|cause| destination.cannot_write(cause))?,
            plots: (!destination.tables_only).then(|| Plots::new(experiment, &layout)),
            overview: Overview::new(Arc::new(layout), experiment, &bundle.tree),
            bundle,
            publisher,
        })
    }

    /// Removes what has been staged, for a process that is about to end without dropping the report.
    pub fn discarder(&self) -> impl Fn() + Send + use<> {
        let discard = self
            .publisher
            .as_ref()
            .map(|publisher| publisher.staging.discarder());
        move || discard.iter().for_each(|discard| discard())
    }

    /// Makes everything else, and replaces the previous results.
    pub fn finish(mut self, facts: &RunFacts) -> io::Result<(Contents, Totals, Summary)> {
        let mut metadata = vec![
            ("slotlab.format", record::FORMAT.to_string()),
            ("slotlab.experiment_hash", self.bundle.hash.clone()),
        ];
        metadata.extend(
            facts
                .partial
                .then(|| ("slotlab.partial", "true".to_owned())),
        );
        let (mut files, mut tables) = (Manifest::new(), Vec::new());
        for writer in self.tables {
            let table = writer.table;
            tables.extend(
                writer
                    .finish(&metadata, &mut files)?
                    .map(|frame| (table, frame)),
            );
        }

        self.bundle.store_cells(&facts.captures);
        let (experiment, bundle, overview) = (self.experiment, &self.bundle, &self.overview);
        let folder = self
            .publisher
            .as_ref()
            .map_or(&self.origin, |publisher| &publisher.folder)
            .clone();
        let doubts = WarningKind::Fit.each(fit_warnings(experiment, &facts.traces));
        let mut findings = Findings {
            experiment,
            layout: &overview.layout,
            bundle,
            facts,
            overview,
            warnings: [facts.warnings.clone(), doubts].concat(),
            private_folders: bundle::private_folders([&self.origin, &folder]),
            figures: Vec::new(),
            fits: Vec::new(),
        };
        let mut documents = Vec::new();
        if let Some(plots) = self.plots {
            let (mut names, mut warnings) = (FileNames::default(), Vec::new());
            findings.figures = plots.finish(
                findings.layout,
                &bundle.tree,
                facts.partial,
                &mut names,
                &mut warnings,
            );
            findings.warnings.extend(WarningKind::Plot.each(warnings));
            findings.fits = traces::describe(experiment, &facts.traces, &mut names);
            documents = pages::documents(&findings);
        }

        let contents = match self.publisher {
            None => Contents::Memory { tables, documents },
            Some(mut publisher) => {
                let (staging, mut record_file) = (&mut publisher.staging, None);
                if !documents.is_empty() {
                    for (name, content) in documents {
                        files.extend([staging.write(&name, content.as_bytes())?]);
                    }
                    files.extend(bundle.stage(staging)?);
                    let origin = bundle::origin_mark(&folder, &self.origin);
                    let record = record::write(&findings, &origin, &files);
                    record_file = Some(staging.write(record::FILE, record.as_bytes())?);
                }
                let written = files.clone().into_iter().chain(record_file).collect();
                let warnings = publisher.commit(&written, bundle, facts.partial)?;
                findings.warnings.extend(WarningKind::Folder.each(warnings));
                Contents::Folder { folder, files }
            }
        };
        let totals = Totals {
            points: overview.points,
            jobs: facts.jobs,
            unanswered: overview.unanswered(),
            partial: facts.partial,
        };
        let summary = Summary::new(findings, &contents);
        Ok((contents, totals, summary))
    }
}
