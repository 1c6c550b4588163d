//! Streams a file of gaps, timestamps or counts into a [`Trace`].

mod column;

use std::io::Read;

use super::cells::Delimiter;
use super::layout::Layout;
use super::number::{Decimal, Marks, Number};
use super::slots::{SlotError, Slotter};
use super::{DataError, clock, quoted};
use crate::queueing::{Trace, TraceBuilder};
use column::Selection;

/// What the numbers in a trace file are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Holds {
    /// The time since the event before; the first counts from time 0.
    Gaps,
    /// The time of each event.
    Times,
    /// The cells in each slot.
    Counts,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Column {
    Name(String),
    /// Counted from 1.
    Number(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TraceFormat {
    pub(crate) holds: Holds,
    /// The length of a slot, in the file's unit of time. Gaps and times need it; counts ignore it.
    pub(crate) slot: Option<f64>,
    /// May be left out when only one column holds numbers.
    pub(crate) column: Option<Column>,
}

#[derive(Debug, Clone)]
pub(crate) struct LoadedTrace {
    pub(crate) trace: Trace,
    /// Readings that the file left open. The user must see them.
    pub(crate) warnings: Vec<DataError>,
}

pub(crate) fn read_trace(input: impl Read, format: &TraceFormat) -> Result<LoadedTrace, DataError> {
    let mut sink = Sink::new(format)?;
    let layout = Layout::detect(input, format.column.is_some())?;
    let mut warnings = Vec::new();
    let selection = Selection::new(&layout, format.column.as_ref(), &mut warnings)?;
    let (delimiter, first_row) = (layout.delimiter, layout.first_row);

    let mut marks = Marks::default();
    let (mut previous, mut previous_line) = (String::new(), 0);
    layout.for_each_row(first_row, |row| {
        let Some(text) = selection.cell(row)? else {
            return Ok(());
        };
        let value = parse_value(&text, row.number, format.holds, &mut marks)?;
        sink.push(value).map_err(|error| {
            let message = explain(error, format, &text, (&previous, previous_line));
            DataError::at(row.number, message)
        })?;
        previous.clear();
        previous.push_str(&text);
        previous_line = row.number;
        Ok(())
    })?;

    if format.holds == Holds::Counts {
        // As a count, `1,000` is whole on either reading, so nothing else would catch a wrong one.
        let point_groups = marks
            .doubt(b'.')
            .filter(|_| delimiter == Delimiter::SEMICOLON);
        marks.doubt(b',').or(point_groups).map_or(Ok(()), Err)?;
    } else if delimiter != Delimiter::SEMICOLON {
        warnings.extend(marks.doubt(b',').map(|doubt| DataError {
            message: format!("{} (it was read as a decimal)", doubt.message),
            ..doubt
        }));
    }
    let builder = sink.finish().map_err(|error| {
        DataError::at(
            previous_line,
            explain(error, format, &previous, (&previous, previous_line)),
        )
    })?;
    let trace = builder
        .finish()
        .map_err(|error| DataError::in_file(error.to_string()))?;
    Ok(LoadedTrace { trace, warnings })
}

fn parse_value(
    text: &str,
    line: u64,
    holds: Holds,
    marks: &mut Marks,
) -> Result<Decimal, DataError> {
    if let Some(number) = Number::parse(text) {
        marks.see(&number, text, line)?;
        return Ok(without_binary_noise(number.value, text));
    }
    let clock_time = clock::parse_seconds(text).filter(|_| holds != Holds::Counts);
    clock_time.ok_or_else(|| {
        let problem = match text {
            "" => "the value is missing".to_owned(),
            _ => format!("{} is not a number", quoted(text)),
        };
        DataError::at(
            line,
            format!("{problem}; correct it, or start the line with `#` to skip it"),
        )
    })
}

/// `numpy.savetxt` writes 0.3 as 2.999999999999999889e-01, which lies in the slot before.
fn without_binary_noise(value: Decimal, text: &str) -> Decimal {
    if value.digits.abs() >= 10_i128.pow(16) && text.contains(['e', 'E']) {
        Decimal::from_f64(value.to_f64()).unwrap_or(value)
    } else {
        value
    }
}

fn explain(error: SlotError, format: &TraceFormat, text: &str, previous: (&str, u64)) -> String {
    let text = quoted(text);
    match (error, format.holds) {
        (SlotError::Other(message), _) => format!("{text}: {message}"),
        (SlotError::Backwards, Holds::Gaps) => {
            format!("the gap {text} is negative; sort the events by time before taking their gaps")
        }
        (SlotError::Backwards, _) => format!(
            "times are out of order: {text} is earlier than {} on line {}; sort the file, or set \
             `holds = \"gaps\"` if these are gaps",
            quoted(previous.0),
            previous.1,
        ),
        (SlotError::TooLate, holds) => format!(
            "at {text}, the trace passes the limit of {} slots; use a longer `slot`, in the same \
             unit as the file{}",
            Trace::MAX_SLOTS,
            if holds == Holds::Gaps {
                ", or `holds = \"times\"` if these are times"
            } else {
                ""
            },
        ),
    }
}

enum Sink {
    Gaps(Slotter),
    Times(Slotter),
    Counts(TraceBuilder),
}

impl Sink {
    fn new(format: &TraceFormat) -> Result<Self, DataError> {
        let slotter = || {
            format.slot.and_then(Slotter::new).ok_or_else(|| {
                DataError::in_file(
                    "gaps and times need a positive `slot`, in the file's unit of time",
                )
            })
        };
        Ok(match format.holds {
            Holds::Gaps => Self::Gaps(slotter()?),
            Holds::Times => Self::Times(slotter()?),
            Holds::Counts => Self::Counts(TraceBuilder::new()),
        })
    }

    fn push(&mut self, value: Decimal) -> Result<(), SlotError> {
        match self {
            Self::Gaps(slotter) => slotter.event_after(value),
            Self::Times(slotter) => slotter.event_at(value),
            Self::Counts(trace) => {
                let count = value
                    .to_integer()
                    .and_then(|count| u64::try_from(count).ok());
                let problem =
                    "a count must be a whole number and not negative; check `holds` and `column`";
                let count = count.ok_or_else(|| SlotError::Other(problem.to_owned()))?;
                trace
                    .push(count)
                    .map_err(|error| SlotError::Other(error.to_string()))
            }
        }
    }

    fn finish(self) -> Result<TraceBuilder, SlotError> {
        match self {
            Self::Gaps(slotter) | Self::Times(slotter) => slotter.finish(),
            Self::Counts(trace) => Ok(trace),
        }
    }
}

#[cfg(test)]
mod tests;
