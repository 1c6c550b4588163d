//! `slotlab._native`, the extension inside the Python package. It only converts and waits; what users
//! see is in `slotlab/`, beside it.

mod arrow;
mod errors;
mod meter;
mod models;
mod runs;
mod values;
mod waiting;

use std::ffi::OsString;

use pyo3::prelude::*;

// As for the command. It serves only the extension, and not Python.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    errors::silence_panics();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<arrow::Column>()?;
    module.add_class::<models::Queue>()?;
    module.add_class::<models::Source>()?;
    module.add_class::<runs::Results>()?;
    module.add_function(wrap_pyfunction!(runs::run, module)?)?;
    module.add_function(wrap_pyfunction!(runs::load, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}

/// Runs the command, which takes over the process's signals, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> PyResult<u8> {
    let arguments = ["slotlab".into()].into_iter().chain(arguments);
    errors::catching(py, || {
        Ok(py.detach(|| crate::cli::run_as(Some(launcher), arguments)))
    })
}
