//! The fields of a `trace` source that say what its values are, and how to read them.

use crate::data::{Condition, Held, Holds, Input, Kind, Pattern, Pick, TraceFormat, Wanted};
use crate::experiment::context::Context;
use crate::experiment::diagnostics::Diagnostic;
use crate::experiment::domain::Domain;
use crate::experiment::files::{DataFile, DataFiles};
use crate::experiment::reader::{Table, read_all};
use crate::experiment::swept_files::SweptFiles;
use crate::experiment::syntax::{Entry, Node, Value};

pub(super) const HOLDS: &[(&str, Holds)] = &[
    ("gaps", Holds::Gaps),
    ("times", Holds::Times),
    ("counts", Holds::Counts),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TraceSpec {
    /// The name of the source.
    pub source: String,
    pub files: SweptFiles,
    pub format: TraceFormat,
}

pub(super) fn read(
    source: &str,
    table: &Table<'_>,
    files: &mut DataFiles<'_>,
    context: &mut Context<'_>,
) -> Option<TraceSpec> {
    let swept = table.get("file").and_then(|node| {
        SweptFiles::read(
            node,
            files,
            context.names,
            context.grid,
            context.diagnostics,
        )
    });
    let swept = swept.or_else(|| {
        let held = read_data(table.get("data")?, context)?;
        Some(SweptFiles::only(DataFile::held("`data`", source, held)))
    });
    let [column, size, sheet] = ["column", "size", "sheet"].map(|field| {
        table.optional(field, |node| match &node.value {
            Value::Text(name) => Some(Pick::Name(name.clone())),
            _ => Some(Pick::Number(
                context.constant(node, field, Domain::COUNT)? as usize
            )),
        })
    });
    let keep = table.or_default("keep", Vec::new(), |node| {
        let entries = node.entries(
            "a table of columns and values, such as { protocol = \"udp\" }",
            context.diagnostics,
        )?;
        read_all(entries, |entry| read_condition(entry, context))
    });
    let time_format = table.optional("time_format", |node| {
        let pattern = Pattern::new(node.text(context.diagnostics)?);
        pattern.map_or_else(
            |problem| {
                let error = Diagnostic::new(
                    &node.span,
                    format!("`time_format` cannot be used: {problem}"),
                );
                context
                    .diagnostics
                    .reject(error.help("a full pattern is like \"%d/%m/%Y %H:%M:%S\""))
            },
            Some,
        )
    });

    // A file that cannot be read is reported when the trace is.
    let is_text = |swept: &SweptFiles| {
        let mut kinds = swept.all().iter().map(|entry| match entry.file.held {
            Some(_) => Ok(Kind::Text),
            None => Input::Path(&entry.file.path).kind(),
        });
        kinds.any(|kind| matches!(kind, Ok(Kind::Text | Kind::Archive)))
    };
    let has_text = swept.as_ref().is_some_and(is_text);
    let holds = match table.get("holds") {
        Some(node) => node.keyword("sort of trace", HOLDS, context.diagnostics)?,
        None if has_text => {
            let help = "say whether the values are the \"times\" of events, the \"gaps\" between them, or \"counts\" per slot; only a packet capture needs none";
            return require(table, "holds", help, context);
        }
        None => Holds::Times,
    };
    let errors = context.diagnostics.error_count();
    if holds == Holds::Counts {
        for (field, node) in ["size", "cell_size", "time_format"]
            .into_iter()
            .filter_map(|field| Some((field, table.get(field)?)))
        {
            let error = Diagnostic::new(
                &node.span,
                format!("`{field}` is for events, and this file holds counts"),
            );
            context
                .diagnostics
                .error(error.help("remove it, or correct `holds`"));
        }
    } else {
        if swept.is_some() || table.mentions("holds") {
            require::<()>(
                table,
                "slot",
                "give the length of a slot in the file's unit of time, which is seconds for captures, dates and durations",
                context,
            );
        }
        let in_file = |field| table.mentions("file") && table.get(field).is_some();
        if in_file("size") {
            require::<()>(
                table,
                "cell_size",
                "give the size of a cell in the unit of `size`",
                context,
            );
        }
        if has_text && in_file("cell_size") {
            require::<()>(
                table,
                "size",
                "name the column that holds the size of each event",
                context,
            );
        }
    }
    let format = TraceFormat {
        holds,
        column: column?,
        size: size?,
        keep: keep?,
        sheet: sheet?,
        time_format: time_format?,
    };
    (context.diagnostics.error_count() == errors).then_some(TraceSpec {
        source: source.to_owned(),
        files: swept?,
        format,
    })
}

fn read_data(node: &Node, context: &mut Context<'_>) -> Option<Held> {
    if let Value::Held(held) = &node.value {
        return Some(held.clone());
    }
    let items = node.items("a list of numbers in `data`", context.diagnostics)?;
    let integer = |item: &Node| match item.value {
        Value::Integer(integer) => Some(integer),
        _ => None,
    };
    // A float would round the nanoseconds of a date.
    if let Some(integers) = items.iter().map(integer).collect() {
        return Some(Held::Integers(integers));
    }
    let numbers = read_all(items, |item| match item.value {
        Value::Integer(integer) => Some(integer as f64),
        Value::Float(number) if number.is_finite() => Some(number),
        Value::Float(_) => {
            let error = Diagnostic::new(&item.span, "a value of a trace cannot be infinite");
            context.diagnostics.reject(error.help("remove it"))
        }
        _ => item.mismatch("a number", context.diagnostics),
    });
    numbers.map(|numbers| Held::Floats(numbers.into()))
}

/// Reports `field` if it is missing.
fn require<T>(table: &Table<'_>, field: &str, help: &str, context: &mut Context<'_>) -> Option<T> {
    if !table.mentions(field) {
        let error = Diagnostic::new(&table.span, format!("{} is missing `{field}`", table.place));
        context.diagnostics.error(error.help(help));
    }
    None
}

fn read_condition(entry: &Entry, context: &mut Context<'_>) -> Option<Condition> {
    // TOML reads `ip.src = 1` as a table in a table.
    if let Value::Table(inner) = &entry.node.value
        && let [inner] = &inner[..]
    {
        let key = format!("{}.{}", entry.key, inner.key);
        return read_condition(
            &Entry {
                key,
                ..inner.clone()
            },
            context,
        );
    }
    let nodes = entry
        .node
        .at_least_one("a value to keep", context.diagnostics)?;
    let wanted = |node: &Node| match &node.value {
        Value::Text(text) => Some(Wanted::Text(text.clone())),
        Value::Integer(value) => Some(Wanted::Integer(*value)),
        Value::Float(value) => Some(Wanted::Float(*value)),
        Value::Flag(flag) => Some(Wanted::Flag(*flag)),
        _ => node.mismatch("text or a number", context.diagnostics),
    };
    Some(Condition {
        column: Pick::Name(entry.key.clone()),
        values: read_all(nodes, wanted)?,
    })
}
