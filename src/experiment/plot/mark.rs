//! `x_mark` and `y_mark`

use serde_json::Value as Json;

use crate::experiment::context::Context;
use crate::experiment::diagnostics::Diagnostic;
use crate::experiment::domain::Domain;
use crate::experiment::formula::Formula;
use crate::experiment::reader::{Key, Table, read_all};
use crate::experiment::schema;
use crate::experiment::syntax::{Node, Value};

const MOST_MARKS: usize = 8;

const KEYS: &[Key] = &[
    Key::new("at", schema::any_number, "Where it crosses its axis."),
    Key::new("label", schema::text, "What it stands for."),
];

/// A line across a plot, as at a deadline or a target.
#[derive(Clone, Debug)]
pub(crate) struct PlotMark {
    pub at: Formula,
    pub label: Option<String>,
    /// The column that `at` names, if it is no more than a name.
    pub parameter: Option<usize>,
}

pub(super) fn json_schema() -> Json {
    schema::one_or_many(schema::any_of([
        schema::any_number(),
        schema::table(KEYS, &["at"]),
    ]))
}

/// `domain` holds the values that have a place on the axis.
pub(super) fn read_marks(
    node: &Node,
    key: &'static str,
    domain: Domain,
    context: &mut Context<'_>,
) -> Option<Vec<PlotMark>> {
    let nodes = node.one_or_many();
    if let Some(node) = nodes.get(MOST_MARKS) {
        let message = format!("`{key}` has too many marks: the limit is {MOST_MARKS}");
        let error = Diagnostic::new(&node.span, message).help("spread them over several plots");
        return context.diagnostics.reject(error);
    }
    read_all(nodes, |node| {
        let (at, label) = match node.value {
            Value::Table(_) => {
                let diagnostics = &mut *context.diagnostics;
                let table = Table::open(node, &format!("`{key}`"), KEYS, diagnostics)?;
                let label = table.optional("label", |label| label.text(diagnostics));
                (table.require("at", diagnostics)?, label)
            }
            _ => (node, Some(None)),
        };
        Some(PlotMark {
            at: Formula(context.number(at, key, domain)?),
            label: label?.map(str::to_owned),
            parameter: match &at.value {
                Value::Text(text) => context.names.position(text.trim()),
                _ => None,
            },
        })
    })
}
