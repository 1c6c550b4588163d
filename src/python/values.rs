//! From Python's values to those of an experiment, and back. What is not a built-in type goes through
//! `slotlab._values` first.

use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple,
};

use super::errors;
use crate::data::Held;
use crate::execute::Bytes;
use crate::experiment::{Entry, Node, Value};

/// Far more than any experiment has. A list may hold itself.
const DEEPEST: usize = 24;

/// Where a value is: its key, within the place before.
#[derive(Clone, Copy, Default)]
pub(super) struct Place<'p> {
    key: Option<(&'p str, &'p Place<'p>)>,
    depth: usize,
    holds: Holds,
}

/// What a table holds, as far as that decides what its key `data` is.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Holds {
    Experiment,
    Sources,
    Source,
    #[default]
    Other,
}

impl<'p> Place<'p> {
    pub fn of(holds: Holds) -> Self {
        Self {
            holds,
            ..Self::default()
        }
    }

    pub fn at(&'p self, key: &'p str) -> Self {
        Self {
            key: Some((key, self)),
            depth: self.depth + 1,
            holds: match (self.holds, key) {
                (Holds::Experiment, "source" | "channel") => Holds::Sources,
                (Holds::Sources, _) => Holds::Source,
                _ => Holds::Other,
            },
        }
    }

    fn deeper(self) -> Self {
        Self {
            depth: self.depth + 1,
            ..self
        }
    }

    pub fn mistake(&self, py: Python<'_>, message: impl Into<String>, remedy: &str) -> PyErr {
        let chain = std::iter::successors(self.key, |(_, outer)| outer.key);
        let mut keys: Vec<_> = chain.map(|(key, _)| key).collect();
        keys.reverse();
        errors::mistake(py, &keys, message.into(), remedy)
    }

    /// Calls a function of `slotlab._values`, whose complaints are about this place.
    fn helped<'py>(&self, helper: &str, object: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = object.py();
        let outcome = py
            .import("slotlab._values")?
            .call_method1(helper, (object,));
        outcome.map_err(|error| {
            let is_complaint = error.is_instance_of::<PyValueError>(py)
                || error.is_instance_of::<PyTypeError>(py)
                || error.is_instance_of::<PyOverflowError>(py);
            if !is_complaint {
                return error;
            }
            let arguments = error.value(py).getattr("args");
            match arguments.and_then(|arguments| arguments.extract::<(String, String)>()) {
                Ok((message, remedy)) => self.mistake(py, message, &remedy),
                Err(_) => self.mistake(py, error.value(py).to_string(), "give plain numbers"),
            }
        })
    }
}

/// A key whose value is `None` is left out.
pub(super) fn entries(table: &Bound<'_, PyDict>, place: &Place) -> PyResult<Vec<Entry>> {
    let mut entries = Vec::with_capacity(table.len() + 2);
    for (key, object) in table.iter().filter(|(_, object)| !object.is_none()) {
        let key = match value(&key, place)? {
            Value::Text(key) => key,
            Value::Integer(column) => column.to_string(),
            _ => return Err(place.mistake(table.py(), "a key must be text", "put it in quotes")),
        };
        let own = place.at(&key);
        let value = match place.holds == Holds::Source && key == "data" {
            true => series(&object, &own)?,
            false => value(&object, &own)?,
        };
        entries.push(Entry::new(key, value));
    }
    Ok(entries)
}

pub(super) fn value(object: &Bound<'_, PyAny>, place: &Place) -> PyResult<Value> {
    let refuse = |message, remedy| place.mistake(object.py(), message, remedy);
    if place.depth > DEEPEST {
        return Err(refuse(
            "this is nested too deeply",
            "see that it does not hold itself",
        ));
    }
    if let Ok(number) = object.cast::<PyFloat>() {
        // Adding zero turns -0 into 0, as in a file.
        return match number.value() + 0.0 {
            number if number.is_nan() => Err(refuse(
                "NaN (not a number) cannot be a value",
                "give the number that belongs here",
            )),
            number => Ok(Value::Float(number)),
        };
    }
    if let Ok(flag) = object.cast::<PyBool>() {
        Ok(Value::Flag(flag.is_true()))
    } else if object.is_instance_of::<PyInt>() {
        let integer = object.extract().map(Value::Integer);
        integer.map_err(|_| refuse("this integer is too large", "the limit is 2^63 - 1"))
    } else if let Ok(text) = object.cast::<PyString>() {
        let text = text.to_str().map(|text| Value::Text(text.to_owned()));
        text.map_err(|_| refuse("this text is not valid Unicode", "remove its surrogates"))
    } else if let Ok(table) = object.cast_exact::<PyDict>() {
        entries(table, place).map(Value::Table)
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let inner = place.deeper();
        let items = (object.try_iter()?).map(|item| value(&item?, &inner).map(Node::from));
        items.collect::<PyResult<_>>().map(Value::List)
    } else {
        value(&place.helped("plain", object)?, &place.deeper())
    }
}

/// The `data` of a trace, which crosses as bytes since it may be long.
fn series(object: &Bound<'_, PyAny>, place: &Place) -> PyResult<Value> {
    let (bytes, kind): (Bound<PyBytes>, char) = place.helped("series", object)?.extract()?;
    let words = || bytes.as_bytes().as_chunks().0.iter().copied();
    let integers = || words().map(i64::from_ne_bytes).collect();
    Ok(Value::Held(match kind {
        'f' => Held::Floats(words().map(f64::from_ne_bytes).collect()),
        'M' => Held::Dates(integers()),
        'm' => Held::Durations(integers()),
        _ => Held::Integers(integers()),
    }))
}

/// Bytes, or an amount with its unit.
pub(super) fn memory(object: &Bound<'_, PyAny>) -> PyResult<Bytes> {
    let outer = Place::default();
    let place = outer.at("memory");
    let amount = match value(object, &place)? {
        Value::Text(text) => text.parse().ok(),
        Value::Integer(bytes) => Some(Bytes(bytes as f64)),
        Value::Float(bytes) => Some(Bytes(bytes)),
        _ => None,
    };
    amount.filter(|amount| amount.0 > 0.0).ok_or_else(|| {
        let remedy = "give a number of bytes, or text such as \"500M\" or \"16G\"";
        place.mistake(object.py(), "this is no amount of memory", remedy)
    })
}

pub(super) fn to_dict<'py, 'e>(
    py: Python<'py>,
    entries: impl IntoIterator<Item = &'e Entry>,
) -> PyResult<Bound<'py, PyDict>> {
    let table = PyDict::new(py);
    for entry in entries {
        table.set_item(&entry.key, to_object(py, &entry.node.value)?)?;
    }
    Ok(table)
}

fn to_object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    let array = |bytes, kind| {
        py.import("numpy")?
            .call_method1("frombuffer", (bytes, kind))
    };
    match value {
        Value::Text(text) => Ok(PyString::new(py, text).into_any()),
        Value::Integer(integer) => Ok(PyInt::new(py, *integer).into_any()),
        Value::Float(number) => Ok(PyFloat::new(py, *number).into_any()),
        Value::Flag(flag) => Ok(PyBool::new(py, *flag).to_owned().into_any()),
        Value::List(items) => {
            let items = items.iter().map(|item| to_object(py, &item.value));
            Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
        }
        Value::Table(entries) => Ok(to_dict(py, entries)?.into_any()),
        Value::Held(Held::Integers(values)) => array(packed(py, values, i64::to_ne_bytes)?, "i8"),
        Value::Held(Held::Floats(values)) => array(packed(py, values, f64::to_ne_bytes)?, "f8"),
        Value::Held(Held::Dates(values)) => array(packed(py, values, i64::to_ne_bytes)?, "M8[ns]"),
        Value::Held(Held::Durations(values)) => {
            array(packed(py, values, i64::to_ne_bytes)?, "m8[ns]")
        }
        Value::Held(Held::Slotted(_)) | Value::Broken => unreachable!("only reading makes these"),
    }
}

/// For `numpy.frombuffer`.
pub(super) fn packed<'py, T: Copy>(
    py: Python<'py>,
    values: &[T],
    bytes_of: impl Fn(T) -> [u8; 8],
) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, 8 * values.len(), |bytes| {
        let words = bytes.as_chunks_mut().0.iter_mut();
        words
            .zip(values)
            .for_each(|(word, &value)| *word = bytes_of(value));
        Ok(())
    })
}
