//! Columns through Arrow's PyCapsule interface, which shares their memory and copies no value.

use polars::prelude::{CompatLevel, DataFrame, Series};
use polars_arrow::ffi::{ArrowArrayStream, export_iterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// Tables cross column by column. To take a whole one apart, polars would use its pool of threads,
/// and a forked worker would wait on that for ever.
#[pyclass(frozen, module = "slotlab._native")]
pub(super) struct Column(Series);

#[repr(transparent)]
struct Stream(ArrowArrayStream);

// SAFETY: it owns only a field and an iterator over arrays, and those are `Send`.
unsafe impl Send for Stream {}

impl Column {
    pub fn each_of(table: &DataFrame) -> Vec<Self> {
        let columns = table.columns().iter();
        columns
            .map(|column| Self(column.as_materialized_series().clone()))
            .collect()
    }
}

#[pymethods]
impl Column {
    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    /// The interface lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let _ = requested_schema;
        let (series, level) = (self.0.clone(), CompatLevel::newest());
        let field = series.field().to_arrow(level);
        let chunks = (0..series.n_chunks()).map(move |chunk| Ok(series.to_arrow(chunk, level)));
        let stream = Stream(export_iterator(Box::new(chunks), field));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}
