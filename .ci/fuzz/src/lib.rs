//! slotlab's readers, compiled from its sources. Depending on the package would instrument polars too.

#![allow(dead_code, unused_imports, reason = "only the readers are called")]

#[path = "../../../src/data/mod.rs"]
mod data;
#[path = "../../../src/experiment/tests/exercise.rs"]
mod exercise;
#[path = "../../../src/experiment/mod.rs"]
mod experiment;
#[path = "../../../src/queueing/mod.rs"]
mod queueing;

use data::{Column, Holds, TraceFormat};

pub fn file(bytes: &[u8]) {
    if let Ok(text) = data::decode(bytes) {
        exercise::exercise(&text);
    }
}

/// Puts the text where parameters and labels are in scope, and where metrics are too.
pub fn expression(bytes: &[u8]) {
    let quoted = serde_json::Value::from(String::from_utf8_lossy(bytes));
    exercise::exercise(&format!(
        "grid = {{ x = [0, 2.5, inf], case = [{{ label = 'a' }}, {{ label = 'b' }}] }}\n\
         source.s = {{ kind = 'bernoulli', rate = {quoted} }}"
    ));
    exercise::exercise(&format!(
        "source.s = {{ kind = 'bernoulli', rate = 1 }}\n\
         queue.q-1.service = 'x'\n\
         search = {{ param = 'x', from = 1, to = 2, such_that = {quoted} }}"
    ));
}

/// The first byte picks the format, or the reader of tables of cases.
pub fn trace(bytes: &[u8]) {
    let Some((&choice, content)) = bytes.split_first() else {
        return;
    };
    let pick = |shift: u8| usize::from(choice >> shift & 3);
    let Some(&holds) = [Holds::Gaps, Holds::Times, Holds::Counts].get(pick(0)) else {
        _ = data::Table::read(content);
        return;
    };
    let slot = Some([1.0, 0.0016, 1e-9, 1e6][pick(2)]);
    let column = [
        None,
        Some(Column::Number(1)),
        Some(Column::Number(2)),
        Some(Column::Name("t".into())),
    ][pick(4)]
    .clone();
    _ = data::read_trace(
        content,
        &TraceFormat {
            holds,
            slot,
            column,
        },
    );
}
