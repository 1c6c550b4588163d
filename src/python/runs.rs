//! Whole experiments, and their results.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::arrow::Column;
use super::meter::Meter;
use super::values::{self, Holds, Place};
use super::{errors, waiting};
use crate::cache::Salvage;
use crate::experiment::{Entry, Value};
use crate::study::{
    self, Cancel, Error, ErrorKind, Options, Progress, ReadOptions, Study, Table, outlook,
};
use crate::sync::lock;
use crate::text::grouped;

const RETRY_EVERY: Duration = Duration::from_millis(50);

/// What interrupted runs have left. It is locked only under the GIL, so no fork finds it locked.
static INTERRUPTED: Mutex<Interrupted> = Mutex::new(Interrupted {
    tidying: Vec::new(),
    salvage: None,
});

struct Interrupted {
    /// Each lives as long as its run, which may still hold a cache or a folder.
    tidying: Vec<Weak<()>>,
    /// The finished jobs of those that had no cache, until a run that takes some of them up completes.
    salvage: Option<Salvage>,
}

enum Definition {
    File(PathBuf),
    Tables(Vec<Entry>),
}

/// `warn` gets each warning as it comes.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are those of `slotlab.run`")]
pub(super) fn run(
    experiment: &Bound<'_, PyAny>,
    overrides: &Bound<'_, PyDict>,
    out: Option<PathBuf>,
    cache: Option<PathBuf>,
    jobs: Option<&Bound<'_, PyAny>>,
    memory: Option<&Bound<'_, PyAny>>,
    progress: Option<bool>,
    warn: &Bound<'_, PyAny>,
) -> PyResult<Results> {
    let py = experiment.py();
    errors::catching(py, || {
        let definition = match experiment.cast::<PyDict>() {
            Ok(tables) => {
                Definition::Tables(values::entries(tables, &Place::of(Holds::Experiment))?)
            }
            Err(_) => Definition::File(experiment.extract()?),
        };
        let overrides = values::entries(overrides, &Place::default().at("set"))?;
        let salvage = cache.is_none().then(|| {
            let earlier = &lock(&INTERRUPTED).salvage;
            earlier.as_ref().map(Salvage::successor).unwrap_or_default()
        });
        let options = Options {
            threads: jobs.map(threads).transpose()?,
            memory: (memory.map(values::memory).transpose()?).map(|bytes| bytes.0 as u64),
            folder: out,
            cache,
            salvage: salvage.clone(),
            ..Options::new()
        };

        let (life, tidying) = (Arc::new(()), lock(&INTERRUPTED).tidying.clone());
        let own = Arc::downgrade(&life);
        let work = move |cancel: &Cancel, tell: &mut dyn FnMut(Progress)| {
            let _life = life;
            let study = read(definition, &overrides)?;
            run_after(&tidying, &study, &options.with_cancel(cancel), tell)
        };
        let mut listener = Listener::new(progress, warn);
        let outcome = waiting::in_background(py, work, |event| listener.hear(event));
        lock(&INTERRUPTED).note(own, salvage, &outcome);
        let (cleared, outcome) = (listener.meter.clear(py), outcome?);
        cleared.and(Results::of(py, outcome))
    })
}

impl Interrupted {
    fn note(
        &mut self,
        run: Weak<()>,
        salvage: Option<Salvage>,
        outcome: &PyResult<Result<study::Results, Error>>,
    ) {
        self.tidying.push(run);
        self.tidying.retain(|run| run.strong_count() > 0);
        match outcome {
            _ if salvage.is_none() => {}
            Err(_) => self.salvage = salvage,
            Ok(Ok(resumed)) if resumed.jobs().cached > 0 => self.salvage = None,
            Ok(_) => {}
        }
    }
}

fn threads(jobs: &Bound<'_, PyAny>) -> PyResult<usize> {
    let outer = Place::default();
    let place = outer.at("jobs");
    match values::value(jobs, &place)? {
        Value::Integer(jobs @ 1..) => Ok(jobs as usize),
        _ => Err(place.mistake(
            jobs.py(),
            "this is no number of threads",
            "give a whole number from 1, or None for every processor",
        )),
    }
}

fn read(definition: Definition, overrides: &[Entry]) -> Result<Study, Error> {
    let reading = overrides.iter().fold(ReadOptions::new(), |reading, entry| {
        reading.with_override(&entry.key, entry.node.value.to_toml())
    });
    match definition {
        Definition::File(path) => Study::from_file(path, &reading),
        Definition::Tables(tables) => Study::from_tables(tables, &reading),
    }
}

/// Waits for a cache or a folder if one of the runs that are `tidying` may have it.
fn run_after(
    tidying: &[Weak<()>],
    study: &Study,
    options: &Options,
    tell: &mut dyn FnMut(Progress),
) -> Result<study::Results, Error> {
    loop {
        let may_be_ours = tidying.iter().any(|run| run.strong_count() > 0);
        let is_wanted = !options.cancel.as_ref().is_some_and(Cancel::is_cancelled);
        match study.run_with_progress(options, &mut *tell) {
            Err(error) if error.kind() == ErrorKind::InUse && may_be_ours && is_wanted => {
                thread::sleep(RETRY_EVERY);
            }
            outcome => return outcome,
        }
    }
}

struct Listener<'a, 'py> {
    meter: Meter,
    warn: &'a Bound<'py, PyAny>,
    /// The last event that was no warning.
    latest: Option<Progress>,
}

impl<'a, 'py> Listener<'a, 'py> {
    fn new(progress: Option<bool>, warn: &'a Bound<'py, PyAny>) -> Self {
        Self {
            meter: Meter::new(progress),
            warn,
            latest: None,
        }
    }

    fn hear(&mut self, event: Option<Progress>) -> PyResult<()> {
        let py = self.warn.py();
        match event {
            Some(Progress::Warning(warning)) => {
                self.meter.clear(py)?;
                self.warn.call1((warning.message,))?;
            }
            event => self.latest = event.or(self.latest.take()),
        }
        let points = |done, total| format!("{}/{} points", grouped(done), grouped(total));
        let (fraction, subject, step, time_left) = match self.latest {
            Some(Progress::Started { total }) => (Some(0.0), points(0, total), None, None),
            Some(Progress::Advanced {
                done,
                total,
                step,
                time_left,
            }) => (
                Some(done as f64 / total as f64),
                points(done, total),
                step,
                time_left,
            ),
            Some(_) => (Some(1.0), "finishing the results".to_owned(), None, None),
            None => (None, "reading".to_owned(), None, None),
        };
        let words = |spent| format!("{subject}, {}", outlook(step, time_left, spent));
        self.meter.show(py, fraction, words)
    }
}

#[pyfunction]
pub(super) fn load(py: Python<'_>, folder: PathBuf) -> PyResult<Results> {
    errors::catching(py, || {
        Results::of(py, py.detach(|| study::Results::load(folder)))
    })
}

#[pyclass(frozen, module = "slotlab._native")]
pub(super) struct Results(Arc<study::Results>);

impl Results {
    fn of(py: Python<'_>, outcome: Result<study::Results, Error>) -> PyResult<Self> {
        let results = outcome.map_err(|error| errors::of_study(py, &error))?;
        Ok(Self(Arc::new(results)))
    }
}

#[pymethods]
impl Results {
    /// All that is small, by the names of the attributes in Python.
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (results, jobs, facts) = (&self.0, self.0.jobs(), PyDict::new(py));
        let tables = Table::ALL
            .into_iter()
            .filter(|&table| results.has_table(table));
        let warnings = results.warnings().iter().map(|warning| &warning.message);
        facts.set_item("folder", results.folder())?;
        facts.set_item("points", results.points())?;
        facts.set_item(
            "jobs",
            (jobs.total, jobs.computed, jobs.cached, jobs.failed),
        )?;
        facts.set_item("unanswered", results.unanswered())?;
        facts.set_item("partial", results.is_partial())?;
        facts.set_item("warnings", warnings.collect::<Vec<_>>())?;
        facts.set_item("tables", tables.map(Table::name).collect::<Vec<_>>())?;
        facts.set_item("documents", results.document_names())?;
        Ok(facts)
    }

    /// No columns, for a name that no table has.
    fn table(&self, py: Python<'_>, name: &str) -> PyResult<Vec<Column>> {
        let Some(table) = Table::ALL.into_iter().find(|table| table.name() == name) else {
            return Ok(Vec::new());
        };
        let results = Arc::clone(&self.0);
        let read = move |_: &Cancel, _: &mut dyn FnMut(Progress)| {
            results.table(table).map(|table| Column::each_of(&table))
        };
        waiting::in_background(py, read, |_| Ok(()))?.map_err(|error| errors::of_study(py, &error))
    }

    fn document(&self, py: Python<'_>, name: &str) -> PyResult<String> {
        errors::catching(py, || {
            (py.detach(|| self.0.document(name))).map_err(|error| errors::of_study(py, &error))
        })
    }
}
