//! TOML text to a tree whose every node knows its place.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::diagnostics::{Diagnostic, Diagnostics, Span};
use super::typography;
use crate::data::Held;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub span: Span,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Text(String),
    Integer(i64),
    Float(f64),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<Entry>),
    /// The `data` of a trace, from a program.
    Held(Held),
    /// A mistake that is already reported.
    Broken,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub key: String,
    pub key_span: Span,
    pub node: Node,
}

/// The values of a document with no places, for those who describe it or store it.
#[derive(Debug, Default)]
pub(crate) struct Plain {
    pub tables: toml::Table,
    /// The value of each key `file`, and where it is in the text.
    pub files: Vec<(Span, String)>,
}

impl Node {
    /// The keys that lead to the innermost key or value that `span` starts in.
    pub(super) fn keys_at(&self, span: &Span) -> Option<Vec<String>> {
        let within = match &self.value {
            Value::List(items) => items.iter().find_map(|item| item.keys_at(span)),
            Value::Table(entries) => entries.iter().find_map(|entry| {
                let is_key = entry.key_span.contains(&span.start);
                let inner = entry.node.keys_at(span).or(is_key.then(Vec::new))?;
                Some([vec![entry.key.clone()], inner].concat())
            }),
            _ => None,
        };
        within.or(self.span.contains(&span.start).then(Vec::new))
    }
}

/// `None` when the text is not TOML, even with its quotes straightened and its commas mended.
pub(super) fn parse_document(text: &str, diagnostics: &mut Diagnostics) -> Option<(Node, Plain)> {
    let (table, errors) = DeTable::parse_recoverable(text);
    if errors.is_empty() {
        return Some(root(table, diagnostics));
    }
    // A slip whose meaning is plain is mended, so that the mistakes behind it are reported too.
    let lines = Lines::new(text);
    let faulty = lines.first_errors(&errors);
    let mut mended = text.to_owned();
    let slips: Vec<_> = faulty
        .iter()
        .map(|(line, _)| typography::mend(&mut mended, line.clone()))
        .collect();
    let (table, remaining) = DeTable::parse_recoverable(&mended);
    let remaining = lines.first_errors(&remaining);
    let still_faulty = |line: &Span| {
        remaining
            .binary_search_by_key(&line.start, |(line, _)| line.start)
            .is_ok()
    };
    for ((line, error), slips) in faulty.iter().zip(slips) {
        if still_faulty(line) {
            diagnostics.error(
                slips
                    .characters
                    .unwrap_or_else(|| syntax_error(error, &text[line.clone()])),
            );
        } else {
            slips
                .characters
                .into_iter()
                .chain(slips.commas)
                .for_each(|slip| diagnostics.error(slip));
        }
    }
    if let (0, Some((line, error))) = (diagnostics.error_count(), faulty.first()) {
        diagnostics.error(syntax_error(error, &text[line.clone()]));
    }
    remaining.is_empty().then(|| root(table, diagnostics))
}

/// One TOML value, whose text starts at `offset`.
pub(super) fn parse_value(
    text: &str,
    offset: usize,
    diagnostics: &mut Diagnostics,
) -> Result<Node, String> {
    let value = DeValue::parse(text).map_err(|error| error.message().to_owned())?;
    Ok(convert(value, offset, diagnostics))
}

fn root(table: Spanned<DeTable<'_>>, diagnostics: &mut Diagnostics) -> (Node, Plain) {
    let mut files = Vec::new();
    let tables = plain_table(table.get_ref(), &mut files);
    let whole = Spanned::new(0..0, DeValue::Table(table.into_inner()));
    (convert(whole, 0, diagnostics), Plain { tables, files })
}

/// As the `toml` crate would read it, since the hashes of stored experiments are made from that.
fn plain_table(table: &DeTable<'_>, files: &mut Vec<(Span, String)>) -> toml::Table {
    let entries = table.iter().map(|(key, value)| {
        let path = value.get_ref().as_str().filter(|_| key.get_ref() == "file");
        files.extend(path.map(|path| (value.span(), path.to_owned())));
        (key.get_ref().to_string(), plain(value.get_ref(), files))
    });
    entries.collect()
}

/// A number that cannot be read is reported by [`convert`].
fn plain(value: &DeValue<'_>, files: &mut Vec<(Span, String)>) -> toml::Value {
    match value {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Boolean(flag) => (*flag).into(),
        DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
            .unwrap_or_default()
            .into(),
        DeValue::Float(float) => float.as_str().parse().unwrap_or(f64::NAN).into(),
        DeValue::Datetime(moment) => (*moment).into(),
        // In a list, `file` can only be the name of a label.
        DeValue::Array(items) => {
            let items = items
                .iter()
                .map(|item| plain(item.get_ref(), &mut Vec::new()));
            toml::Value::Array(items.collect())
        }
        DeValue::Table(table) => toml::Value::Table(plain_table(table, files)),
    }
}

fn syntax_error(error: &toml::de::Error, line: &str) -> Diagnostic {
    let diagnostic = Diagnostic::new(
        &error.span().unwrap_or(0..0),
        format!("this is not TOML: {}", error.message()),
    );
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if value.contains('\\') {
        diagnostic.help("a backslash starts an escape between double quotes: use `/` in paths, or single quotes")
    } else if !value.starts_with(['"', '\'']) && value.contains(['/', '*', '^', '(']) {
        diagnostic.help("an expression goes in quotes, as in `rate = \"1 / 3\"`")
    } else {
        diagnostic
    }
}

struct Lines {
    /// Where each line starts, and one past the end of the text.
    starts: Vec<usize>,
}

impl Lines {
    fn new(text: &str) -> Self {
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        Self {
            starts: [0]
                .into_iter()
                .chain(breaks)
                .chain([text.len() + 1])
                .collect(),
        }
    }

    /// Each faulty line with its first error: the others are nearly always its echoes.
    fn first_errors<'e>(&self, errors: &'e [toml::de::Error]) -> Vec<(Span, &'e toml::de::Error)> {
        let line_of = |error: &toml::de::Error| {
            let at = error.span().map_or(0, |span| span.start);
            let next = self
                .starts
                .partition_point(|&start| start <= at)
                .min(self.starts.len() - 1);
            self.starts[next - 1]..self.starts[next] - 1
        };
        let mut lines: Vec<_> = errors.iter().map(|error| (line_of(error), error)).collect();
        lines.sort_by_key(|(line, _)| line.start);
        lines.dedup_by_key(|(line, _)| line.start);
        lines
    }
}

fn convert(value: Spanned<DeValue<'_>>, offset: usize, diagnostics: &mut Diagnostics) -> Node {
    let shift = |span: Span| span.start + offset..span.end + offset;
    let span = shift(value.span());
    let mistake = |message: &str, help: &str| Err(Diagnostic::new(&span, message).help(help));
    let value = match value.into_inner() {
        DeValue::String(text) => Ok(Value::Text(text.into_owned())),
        DeValue::Boolean(flag) => Ok(Value::Flag(flag)),
        DeValue::Integer(integer) => match i64::from_str_radix(integer.as_str(), integer.radix()) {
            Ok(integer) => Ok(Value::Integer(integer)),
            Err(_) => mistake("this integer is too large", "the limit is 2^63 - 1"),
        },
        DeValue::Float(float) => match float.as_str().parse::<f64>() {
            Ok(number) if number.is_infinite() && !float.as_str().contains("inf") => mistake(
                "this number is too large",
                "the limit is about 1.8e308; infinity is written `inf`",
            ),
            // Adding zero turns -0 into 0, so that the two make one job.
            Ok(number) if !number.is_nan() => Ok(Value::Float(number + 0.0)),
            _ => mistake(
                "NaN (not a number) cannot be a value",
                "write the number that belongs here",
            ),
        },
        DeValue::Datetime(_) => mistake(
            "a date or time cannot be a value",
            "put it in quotes to make it text",
        ),
        DeValue::Array(items) => {
            let items: Vec<Node> = items
                .into_iter()
                .map(|item| convert(item, offset, diagnostics))
                .collect();
            let whole_numbers = items
                .iter()
                .all(|item| matches!(item.value, Value::Integer(_)));
            if whole_numbers && typography::reject_decimal_commas(&span, diagnostics) {
                Ok(Value::Broken)
            } else {
                Ok(Value::List(items))
            }
        }
        DeValue::Table(table) => {
            let entry = |(key, value): (Spanned<toml::de::DeString<'_>>, _)| Entry {
                key_span: shift(key.span()),
                key: key.into_inner().into_owned(),
                node: convert(value, offset, diagnostics),
            };
            let mut entries: Vec<Entry> = table.into_iter().map(entry).collect();
            entries.sort_by_key(|entry| entry.key_span.start);
            Ok(Value::Table(entries))
        }
    };
    let value = value.unwrap_or_else(|error| {
        diagnostics.error(error);
        Value::Broken
    });
    Node { span, value }
}
