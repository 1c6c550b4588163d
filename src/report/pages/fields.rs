//! The model as tables of fields, with the values that each takes.

use toml::{Table, Value};

use crate::experiment::{Find, QueueSpec, Role, SourceSpec};
use crate::queueing::{Discipline, Order};
use crate::report::findings::Findings;
use crate::report::spread::Spread;
use crate::report::units::field_unit;
use crate::results::{Field, Unit};
use crate::text::{counted, setting, shortened};

const LONGEST_VALUE: usize = 160;
/// Of tables, and of the rows of one. The experiment's text has the rest.
const MOST_SHOWN: usize = 60;

/// Their text is a name or a keyword, even if it reads as an expression.
const WORDS: [&str; 15] = [
    "kind",
    "input",
    "of",
    "stream",
    "fit",
    "file",
    "holds",
    "column",
    "time_format",
    "sheet",
    "size",
    "discipline",
    "order",
    "admission",
    "methods",
];

pub(super) struct FieldTable {
    pub heading: String,
    pub about: String,
    pub rows: Vec<FieldRow>,
}

pub(super) struct FieldRow {
    pub name: String,
    pub values: String,
    /// The expression that gives the values, or a remark. It may be empty.
    pub origin: String,
}

fn row(name: &str, values: impl Into<String>, origin: impl Into<String>) -> FieldRow {
    FieldRow {
        name: name.to_owned(),
        values: values.into(),
        origin: origin.into(),
    }
}

/// One for each source, channel and queue, and for the parameters and the simulation.
pub(super) fn tables(findings: &Findings<'_>) -> Vec<FieldTable> {
    let experiment = findings.experiment;
    let sources = experiment.sources.iter().map(|spec| source(findings, spec));
    let queues = experiment.queues.iter().map(|spec| queue(findings, spec));
    let parts = experiment.sources.len() + experiment.queues.len();
    let mut tables: Vec<_> = sources
        .take(MOST_SHOWN)
        .chain(queues.take(MOST_SHOWN))
        .collect();
    let left_out = (parts > tables.len()).then(|| more(parts - tables.len(), "table"));
    let simulation = findings
        .table(&["simulation"])
        .map(|table| rows(findings, table, &[]));
    let others = [
        ("Parameters", parameters(findings)),
        ("Simulation", simulation.unwrap_or_default()),
        ("Not shown", Vec::from_iter(left_out)),
    ];
    let others = others.into_iter().filter(|(_, rows)| !rows.is_empty());
    tables.extend(others.map(|(heading, rows)| FieldTable {
        heading: heading.to_owned(),
        about: String::new(),
        rows,
    }));
    for table in tables
        .iter_mut()
        .filter(|table| table.rows.len() > MOST_SHOWN)
    {
        let cut = table.rows.drain(MOST_SHOWN..).count();
        table.rows.push(more(cut, "row"));
    }
    tables
}

fn more(count: usize, noun: &str) -> FieldRow {
    row(
        "…",
        counted(count as u64, &format!("more {noun}")),
        "see the experiment",
    )
}

/// To start a sentence.
pub(super) fn noun(role: Role) -> &'static str {
    match role {
        Role::Source => "Source",
        Role::Channel => "Channel",
    }
}

fn source(findings: &Findings<'_>, spec: &SourceSpec) -> FieldTable {
    let table = findings.table(&[spec.role.name(), &spec.name]);
    let mut table = table.cloned().unwrap_or_default();
    table.retain(|key, _| key != "kind");
    let mut about = spec.about().to_owned();
    if table.contains_key("copies") {
        about += "; the fields describe each of its copies";
    }
    let rows = rows(findings, &table, &[]);
    if spec.role == Role::Channel {
        about += "; each cell is an opportunity to serve";
    }
    FieldTable {
        heading: format!("{} {}", noun(spec.role), spec.name),
        about,
        rows,
    }
}

fn queue(findings: &Findings<'_>, spec: &QueueSpec) -> FieldTable {
    let name = |&source: &usize| findings.experiment.sources[source].name.as_str();
    let inputs: Vec<_> = spec.inputs.iter().map(name).collect();
    let methods: Vec<_> = spec.methods.iter().map(|method| method.name()).collect();
    let mut table = findings
        .table(&["queue", &spec.name])
        .cloned()
        .unwrap_or_default();
    let has_several = inputs.len() > 1;
    // What the file leaves to its default is shown too, where it matters.
    let defaults = [
        ("service", Some(Value::Integer(1))),
        ("capacity", Some(Value::Float(f64::INFINITY))),
        ("discipline", has_several.then(|| "fcfs".into())),
        ("admission", has_several.then(|| "random".into())),
        ("order", Some("departure-first".into())),
    ];
    for (key, default) in defaults {
        if let Some(default) = default {
            table.entry(key).or_insert(default);
        }
    }
    table.retain(|key, _| !matches!(key, "input" | "methods"));

    let mut all = vec![row(
        "input",
        shortened(&inputs.join(", "), LONGEST_VALUE),
        "",
    )];
    for mut row in rows(findings, &table, &inputs) {
        let remark = match (row.name.as_str(), spec.channel) {
            ("channel", Some(channel)) => {
                (row.values, row.origin) = (name(&channel).to_owned(), String::new());
                "one step at each opportunity"
            }
            ("capacity", _) if row.values != "unlimited" => "with those in service",
            ("discipline", _) => match spec.discipline {
                Discipline::Priority => "earlier inputs first; a service that has begun goes on",
                Discipline::Preemptive => "earlier inputs first; an interrupted service resumes",
                _ => "first come, first served",
            },
            ("order", _) => match spec.order {
                Order::ArrivalFirst => "at a slot boundary, arrivals come first",
                Order::DepartureFirst => "at a slot boundary, departures come first",
            },
            (name, _) if name.starts_with("drop") && row.values.contains("found") => {
                "found is the cells that an arrival finds"
            }
            _ => "",
        };
        let parts = [row.origin.as_str(), remark]
            .into_iter()
            .filter(|part| !part.is_empty());
        row.origin = parts.collect::<Vec<_>>().join(", ");
        all.push(row);
    }
    all.push(row("methods", methods.join(", "), ""));
    FieldTable {
        heading: format!("Queue {}", spec.name),
        about: String::new(),
        rows: all,
    }
}

/// A list with an entry for each of a queue's `inputs` has a row for each.
fn rows(findings: &Findings<'_>, table: &Table, inputs: &[&str]) -> Vec<FieldRow> {
    let mut rows = Vec::new();
    for (key, value) in table {
        let mut add = |name: &str, value| {
            add_field(
                findings,
                name,
                key,
                value,
                field_unit(table, key),
                &mut rows,
            )
        };
        match value {
            Value::Array(items) if !inputs.is_empty() => {
                for (item, input) in items.iter().zip(inputs) {
                    add(&format!("{key} of {input}"), item);
                }
            }
            _ => add(key, value),
        }
    }
    rows
}

/// A distribution has a row for its kind, and one for each of its own fields.
fn add_field(
    findings: &Findings<'_>,
    name: &str,
    key: &str,
    value: &Value,
    unit: Option<Unit>,
    rows: &mut Vec<FieldRow>,
) {
    let with_unit = |numbers: String| match numbers.as_str() {
        "inf" if key == "capacity" => "unlimited".to_owned(),
        _ => unit.unwrap_or(Unit::None).after(&numbers),
    };
    // In `drop`, this name hides a parameter.
    let is_expression =
        |text: &str| !(WORDS.contains(&key) || (key == "drop" && text.contains("found")));
    let spread = value.as_str().filter(|text| is_expression(text));
    let spread = spread.and_then(|text| findings.overview.spreads.of_expression(text));
    match (value, spread) {
        (_, Some(spread)) => {
            let values = spread
                .in_words(setting)
                .map_or_else(|| "none".to_owned(), with_unit);
            rows.push(row(name, values, format!("= {}", written(value))));
        }
        (Value::Integer(_) | Value::Float(_), _) => {
            rows.push(row(name, with_unit(written(value)), ""))
        }
        (Value::Table(table), _) if key != "keep" && table.contains_key("kind") => {
            rows.push(row(name, written(&table["kind"]).to_lowercase(), ""));
            for (inner, value) in table.iter().filter(|(inner, _)| *inner != "kind") {
                let unit = unit.filter(|_| matches!(inner.as_str(), "mean" | "value"));
                add_field(
                    findings,
                    &format!("{name}: {inner}"),
                    inner,
                    value,
                    unit,
                    rows,
                );
            }
        }
        _ => rows.push(row(name, written(value), "")),
    }
}

fn parameters(findings: &Findings<'_>) -> Vec<FieldRow> {
    let (experiment, naming) = (findings.experiment, findings.naming());
    let as_written = |section: &str, name: &str| {
        let mut overrides = findings.bundle.overrides.iter().rev();
        let overridden =
            overrides.find_map(|setting| setting.strip_prefix(name)?.strip_prefix('='));
        overridden
            .map(str::to_owned)
            .or_else(|| findings.table(&[section])?.get(name).map(written))
    };
    let of_column = |(position, spread): (usize, &Spread)| {
        let column = findings.layout.column(Field::Parameter(position));
        let values = spread.in_words(|value| shortened(&column.setting(value), 60));
        let values = values.unwrap_or_else(|| "none".to_owned());
        let axis = experiment
            .grid
            .axes()
            .iter()
            .find(|axis| axis.columns.contains(&position));
        let origin = match (&experiment.search, axis) {
            (Some(search), _) if search.column == position => {
                let end = if search.find == Find::Smallest {
                    "smallest"
                } else {
                    "largest"
                };
                let bound = |key| {
                    findings
                        .table(&["search"])
                        .and_then(|table| table.get(key))
                        .map(written)
                };
                let [from, to] = ["from", "to"].map(|key| bound(key).unwrap_or_default());
                Some(format!(
                    "the {end} from {from} to {to} for which {}",
                    search.such_that
                ))
            }
            (_, Some(axis)) if axis.columns.len() > 1 => Some(format!(
                "axis {}, of {}",
                axis.name,
                counted(axis.len, "case")
            )),
            (_, Some(axis)) => {
                (axis.len > 1).then(|| format!("axis of {}", counted(axis.len, "value")))
            }
            _ => as_written("params", &column.name)
                .filter(|text| *text != values)
                .map(|text| format!("= {text}")),
        };
        let label = experiment
            .labels
            .get(&column.name)
            .map(|label| shortened(label, LONGEST_VALUE));
        let unit = match column.is_numeric() && values != "none" {
            true => naming.meaning(column).unit,
            false => Unit::None,
        };
        let remarks: Vec<_> = label.into_iter().chain(origin).collect();
        row(&column.name, unit.after(&values), remarks.join("; "))
    };
    let filter = as_written("grid", "where")
        .map(|filter| row("where", filter, "only these points are kept"));
    let spreads = findings.overview.spreads.columns.iter();
    spreads.enumerate().map(of_column).chain(filter).collect()
}

/// As in the file, but with no quotes around expressions.
pub(super) fn written(value: &Value) -> String {
    let joined = |parts: &mut dyn Iterator<Item = String>| {
        parts.take(LONGEST_VALUE).collect::<Vec<_>>().join(", ")
    };
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => setting(*number),
        Value::Array(items) => format!("[{}]", joined(&mut items.iter().map(written))),
        Value::Table(table) => {
            let mut fields = table
                .iter()
                .map(|(key, value)| format!("{key} = {}", written(value)));
            format!("{{ {} }}", joined(&mut fields))
        }
        other => other.to_string(),
    };
    shortened(&text, LONGEST_VALUE)
}
