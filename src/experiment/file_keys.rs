//! The top level of the experiment file, and the JSON Schema of the whole.

use serde_json::json;

use super::model::schema::{channel, distribution, record, source};
use super::model::{SIMULATION, queue_schema};
use super::reader::Key;
use super::schema::{any_number, each, merged, one_or_many, table, text};
use super::{grid, output, plot, search};

pub(super) const FILE_KEYS: &[Key] = &[
    Key::new("title", text, "The question that the experiment asks."),
    Key::new("description", text, "Shown under the title in the report."),
    Key::new(
        "params",
        || each(any_number()),
        "Constants, and values derived from other names, in any order.",
    ),
    Key::new(
        "grid",
        grid::keys::schema,
        "Axes. Every combination is a point, and the last axis varies fastest.",
    ),
    Key::new("source", || each(source()), "Streams of cells, by name."),
    Key::new(
        "channel",
        || each(channel()),
        "Opportunities to serve, by name: gates, fading links and measured links.",
    ),
    Key::new("queue", || each(queue_schema()), "Queues, by name."),
    Key::new(
        "output",
        || table(output::KEYS, &[]),
        "What to compute and write.",
    ),
    Key::new(
        "simulation",
        || record(&SIMULATION),
        "The settings of the simulation method.",
    ),
    Key::new(
        "search",
        || table(search::KEYS, &["param", "from", "to", "such_that"]),
        "A value to find at every point.",
    ),
    Key::new(
        "labels",
        || each(text()),
        "The words that plots and the report use for parameters and metrics, by name.",
    ),
    Key::new(
        "plot",
        || one_or_many(table(plot::KEYS, &[])),
        "Figures for the report.",
    ),
];

/// Draft 7, which editors know best.
pub(crate) fn json_schema() -> String {
    let head = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "slotlab experiment",
        "definitions": { "distribution": distribution() },
    });
    format!("{:#}\n", merged(head, table(FILE_KEYS, &["source"])))
}
