//! One source, and one queue.

use std::sync::{Arc, OnceLock};

use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use super::values::{self, Holds, Place};
use super::{errors, waiting};
use crate::execute::{Memo, MemoryBudget};
use crate::experiment::SortedFields;
use crate::study::lone::{self, Answer, Bench, Failure};

type Dict<'py> = Bound<'py, PyDict>;
/// Metrics, and distributions as bytes.
type Figures<'py> = (Dict<'py>, Dict<'py>);
type Warnings = Vec<String>;

static RECENT_FITS: Memo = Memo::new();

#[pyclass(frozen, module = "slotlab._native")]
pub(super) struct Source {
    model: Arc<lone::Source>,
    #[pyo3(get)]
    warnings: Warnings,
}

#[pymethods]
impl Source {
    #[new]
    fn new(py: Python<'_>, fields: &Dict<'_>, upstream: Option<&Queue>) -> PyResult<Self> {
        errors::catching(py, || {
            let fields = values::entries(fields, &Place::of(Holds::Source))?;
            let upstream = upstream.map(|queue| Arc::clone(&queue.0));
            let Answer { value, warnings } = ask(py, None, || lone::Source::new(fields, upstream))?;
            let model = Arc::new(value);
            Ok(Self { model, warnings })
        })
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        values::to_dict(py, &self.model.fields)
    }

    fn describe<'py>(&self, output: &Dict<'py>) -> PyResult<(Figures<'py>, Warnings)> {
        let py = output.py();
        errors::catching(py, || {
            let output = values::entries(output, &Place::default())?;
            let answer = ask(py, None, || bench().describe(&self.model, output))?;
            Ok((figures(py, answer.value)?, answer.warnings))
        })
    }

    /// With the number of phases.
    fn matrices<'py>(
        &self,
        output: &Dict<'py>,
    ) -> PyResult<(Bound<'py, PyByteArray>, usize, Warnings)> {
        let py = output.py();
        errors::catching(py, || {
            let output = values::entries(output, &Place::default())?;
            let Answer { value, warnings } =
                ask(py, None, || bench().matrices(&self.model, output))?;
            let entries = values::packed(py, &value.entries, f64::to_ne_bytes)?;
            Ok((entries, value.phases, warnings))
        })
    }
}

#[pyclass(frozen, module = "slotlab._native")]
pub(super) struct Queue(Arc<lone::Queue>);

#[pymethods]
impl Queue {
    #[new]
    fn new(
        inputs: Vec<(String, Py<Source>)>,
        channel: Option<&Source>,
        fields: &Dict<'_>,
    ) -> PyResult<Self> {
        let py = fields.py();
        errors::catching(py, || {
            let fields = SortedFields::new(values::entries(fields, &Place::default())?);
            let refuse = |mistakes| errors::of_failure(py, Failure::Mistakes(mistakes));
            let model = |source: &Source| Arc::clone(&source.model);
            Ok(Self(Arc::new(lone::Queue {
                inputs: (inputs.into_iter())
                    .map(|(name, source)| (name, model(source.get())))
                    .collect(),
                channel: channel.map(model),
                fields: fields.map_err(|diagnostics| refuse(diagnostics.mistakes()))?,
            })))
        })
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Dict<'py>> {
        let SortedFields {
            queue,
            output,
            simulation,
        } = &self.0.fields;
        values::to_dict(py, queue.iter().chain(output).chain(simulation))
    }

    /// The method, the whole queue's figures, and each stream's.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        memory: Option<&Bound<'py, PyAny>>,
        progress: Option<bool>,
    ) -> PyResult<(&'static str, Figures<'py>, Vec<Figures<'py>>, Warnings)> {
        errors::catching(py, || {
            let mut bench = bench();
            if let Some(memory) = memory {
                bench.memory = MemoryBudget::of(values::memory(memory)?);
            }
            let Answer { value, warnings } = ask(py, progress, || bench.solve(&self.0))?;
            let streams = value.streams.into_iter().map(|stream| figures(py, stream));
            let streams = streams.collect::<PyResult<_>>()?;
            Ok((
                value.method.name(),
                figures(py, value.whole)?,
                streams,
                warnings,
            ))
        })
    }
}

fn bench() -> Bench<'static> {
    // Reading it takes longer than a small solve.
    static MEMORY: OnceLock<MemoryBudget> = OnceLock::new();
    let memory = MEMORY.get().copied().unwrap_or_else(|| {
        // Outside the lock, which a fork could otherwise catch while it is held.
        let memory = MemoryBudget::of_machine();
        *MEMORY.get_or_init(|| memory)
    });
    Bench {
        memory,
        memo: &RECENT_FITS,
    }
}

fn ask<T: Send>(
    py: Python<'_>,
    progress: Option<bool>,
    question: impl FnOnce() -> Result<T, Failure> + Send,
) -> PyResult<T> {
    waiting::in_place(py, progress, question)?.map_err(|failure| errors::of_failure(py, failure))
}

fn figures(py: Python<'_>, figures: lone::Figures) -> PyResult<Figures<'_>> {
    let (metrics, distributions) = (PyDict::new(py), PyDict::new(py));
    for (name, value) in figures.metrics {
        metrics.set_item(name, value)?;
    }
    for (kind, listed) in figures.distributions {
        let listed = listed.map(|listed| values::packed(py, &listed, f64::to_le_bytes));
        distributions.set_item(kind.name(), listed.transpose()?)?;
    }
    Ok((metrics, distributions))
}
