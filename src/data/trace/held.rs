//! The values of a trace that are in memory, and not in a file.

use std::fmt::{self, Debug, Write as _};
use std::sync::Arc;

use chrono::DateTime;

use super::events;
use super::format::{Scale, TraceFormat};
use super::reading::{LoadedTrace, Reading};
use crate::data::content::Input;
use crate::data::error::DataError;
use crate::queueing::{Trace, watch};

/// Cloning one is cheap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Held {
    Integers(Arc<[i64]>),
    Floats(Arc<[f64]>),
    /// Nanoseconds since 1970 began, in UTC.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Dates(Arc<[i64]>),
    /// In nanoseconds.
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    Durations(Arc<[i64]>),
    /// Counts that were read before.
    Slotted(Trace),
}

impl Held {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Integers(values) | Self::Dates(values) | Self::Durations(values) => values.len(),
            Self::Floats(values) => values.len(),
            Self::Slotted(trace) => trace.slots() as usize,
        }
    }

    /// Whether a list of numbers can stand for it.
    pub(crate) fn is_plain(&self) -> bool {
        !matches!(self, Self::Dates(_) | Self::Durations(_))
    }

    /// A file that holds the same: a value on each line, with all its digits.
    pub(crate) fn text(&self) -> String {
        fn lines(values: impl IntoIterator<Item: Debug>) -> String {
            let mut text = String::new();
            for (line, value) in values.into_iter().enumerate() {
                let _ = writeln!(text, "{value:?}");
                if line % 4096 == 0 {
                    watch::pulse();
                }
            }
            text
        }
        match self {
            Self::Integers(values) => lines(&values[..]),
            Self::Floats(values) => lines(&values[..]),
            Self::Dates(values) => {
                lines(values.iter().copied().map(DateTime::from_timestamp_nanos))
            }
            Self::Durations(values) => lines(
                (values.iter()).map(|value| fmt::from_fn(move |out| write!(out, "{value}ns"))),
            ),
            Self::Slotted(trace) => {
                let mut counts = vec![0; self.len()];
                let busy = trace.busy_slots_from(0).iter();
                busy.for_each(|busy| counts[busy.slot as usize] = busy.cells);
                lines(counts)
            }
        }
    }

    /// Exactly as that file would be read.
    pub(crate) fn read(
        &self,
        format: &TraceFormat,
        scale: Scale,
    ) -> Result<LoadedTrace, DataError> {
        if let Self::Slotted(trace) = self {
            return Ok(as_counts(trace));
        }
        let by_position = |error: DataError| match error.line {
            Some(line) => DataError::in_file(format!("value {line}: {}", error.message)),
            None => error,
        };
        let text = self.text();
        let loaded = events::read(Input::Bytes(text.as_bytes()), None, format, scale);
        let mut loaded = loaded.map_err(by_position)?;
        loaded.warnings = loaded.warnings.into_iter().map(by_position).collect();
        Ok(loaded)
    }
}

fn as_counts(trace: &Trace) -> LoadedTrace {
    LoadedTrace {
        trace: trace.clone(),
        reading: Reading {
            what: "cells per slot".to_owned(),
            events: trace.cells(),
            span: None,
            is_in_seconds: false,
            slots: trace.slots(),
            cells: trace.cells(),
            remarks: Vec::new(),
        },
        warnings: Vec::new(),
    }
}
