//! From errors and panics to the exceptions of `slotlab._errors`.

use std::{env, panic};

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

use crate::panics;
use crate::study::lone::Failure;
use crate::study::{Error, ErrorKind, Mistake};

/// The extension has a standard library of its own, so this hook sees only slotlab's panics. Each
/// becomes a failed job or an exception, but for those of sled's threads, which only cost its index.
pub(super) fn silence_panics() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0") {
            print(info);
        }
    }));
}

/// Every entry point that does any work goes through this.
pub(super) fn catching<T>(py: Python<'_>, work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    panics::catch(work).unwrap_or_else(|message| Err(of_panic(py, &message)))
}

pub(super) fn of_panic(py: Python<'_>, message: &str) -> PyErr {
    let message = format!("a bug in slotlab stopped this call: {message}. Please report it");
    exception(py, "InternalError", (message,))
}

/// `keys` lead to the argument at fault.
pub(super) fn mistake(py: Python<'_>, keys: &[&str], message: String, remedy: &str) -> PyErr {
    let mistake = (keys.join("."), message, Some(remedy), None::<usize>);
    exception(py, "from_mistakes", (vec![mistake],))
}

pub(super) fn of_failure(py: Python<'_>, failure: Failure) -> PyErr {
    match failure {
        Failure::Mistakes(mistakes) => exception(py, "from_mistakes", (as_tuples(mistakes),)),
        Failure::Unanswered(status, message) => {
            exception(py, "SolveError", (message, status.name()))
        }
    }
}

pub(super) fn of_study(py: Python<'_>, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::InUse | ErrorKind::Cache | ErrorKind::Folder => "FolderError",
        _ => "ExperimentError",
    };
    exception(py, class, (error.to_string(), as_tuples(error.mistakes())))
}

fn as_tuples(mistakes: Vec<Mistake>) -> Vec<(String, String, Option<String>, Option<usize>)> {
    let as_tuple = |it: Mistake| (it.keys.join("."), it.message, it.help, it.line);
    mistakes.into_iter().map(as_tuple).collect()
}

fn exception<'py>(py: Python<'py>, maker: &str, arguments: impl PyCallArgs<'py>) -> PyErr {
    let errors = py.import("slotlab._errors");
    let made = errors.and_then(|errors| errors.call_method1(maker, arguments));
    made.map_or_else(|error| error, PyErr::from_value)
}
