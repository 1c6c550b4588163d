//! `[labels]`

use std::collections::HashMap;

use super::context::Context;
use super::diagnostics::Diagnostic;
use super::output::{metric_names, parse_metric};
use super::reader::read_all;
use super::source_metric::SourceMetric;
use super::syntax::{Entry, Node};

/// The words that plots and pages use for a column, by the column's name.
pub(crate) type Labels = HashMap<String, String>;

pub(super) fn read(node: &Node, context: &mut Context<'_>) -> Option<Labels> {
    let entries = node.entries("a table, [labels]", context.diagnostics)?;
    let labels = read_all(entries, |entry| {
        let (column, text) = (column_name(entry, context), text(&entry.node, context));
        column.zip(text)
    });
    labels.map(Labels::from_iter)
}

fn column_name(Entry { key, key_span, .. }: &Entry, context: &mut Context<'_>) -> Option<String> {
    let names = context.names;
    if names.find(key).is_some() || SourceMetric::names().contains(&key.as_str()) {
        return Some(key.clone());
    }
    if let Ok(metric) = parse_metric(key) {
        return Some(metric.to_string());
    }
    let metrics = metric_names().chain(SourceMetric::names());
    let error = Diagnostic::new(
        key_span,
        format!("there is no parameter or metric named `{key}` to label"),
    )
    .help("a key of [labels] is a name from [grid], [params] or [search], or a metric")
    .suggest(key, names.all().chain(metrics.map(|name| name as &str)));
    context.diagnostics.reject(error)
}

fn text(node: &Node, context: &mut Context<'_>) -> Option<String> {
    match node.text(context.diagnostics)?.trim() {
        "" => context.diagnostics.reject(
            Diagnostic::new(&node.span, "a label cannot be blank")
                .help("to leave an axis bare, write `x_label = \"\"` in its [[plot]]"),
        ),
        text => Some(text.to_owned()),
    }
}
