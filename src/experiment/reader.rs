//! Reading typed values from the tree. Each reader reports its own mistake and returns `None`,
//! so that callers carry on and find the next one.

use std::collections::HashSet;
use std::hash::Hash;

use super::diagnostics::{Diagnostic, Diagnostics, Span, nearest};
use super::syntax::{Entry, Node, Value};
use crate::queueing::watch;

impl Node {
    pub(super) fn mismatch<T>(&self, expected: &str, diagnostics: &mut Diagnostics) -> Option<T> {
        let found = match self.value {
            Value::Text(_) => "text",
            Value::Integer(_) | Value::Float(_) => "a number",
            Value::Flag(_) => "true or false",
            Value::List(_) | Value::Held(_) => "a list",
            Value::Table(_) => "a table",
            Value::Broken => return None,
        };
        diagnostics.reject(Diagnostic::new(
            &self.span,
            format!("expected {expected}, found {found}"),
        ))
    }

    pub(super) fn text(&self, diagnostics: &mut Diagnostics) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => self.mismatch("text in quotes", diagnostics),
        }
    }

    pub(super) fn flag(&self, diagnostics: &mut Diagnostics) -> Option<bool> {
        match self.value {
            Value::Flag(flag) => Some(flag),
            _ => self.mismatch("`true` or `false`, without quotes", diagnostics),
        }
    }

    pub(super) fn entries(
        &self,
        expected: &str,
        diagnostics: &mut Diagnostics,
    ) -> Option<&[Entry]> {
        match &self.value {
            Value::Table(entries) => Some(entries),
            _ => self.mismatch(expected, diagnostics),
        }
    }

    /// The items of a list that has some.
    pub(super) fn items(&self, expected: &str, diagnostics: &mut Diagnostics) -> Option<&[Node]> {
        match &self.value {
            Value::List(items) if items.is_empty() => diagnostics.reject(Diagnostic::new(
                &self.span,
                format!("expected {expected}, found an empty list"),
            )),
            Value::List(items) => Some(items),
            _ => self.mismatch(expected, diagnostics),
        }
    }

    /// The items of a list, or this value alone.
    pub(super) fn one_or_many(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The same, where an empty list is a mistake.
    pub(super) fn at_least_one(
        &self,
        expected: &str,
        diagnostics: &mut Diagnostics,
    ) -> Option<&[Node]> {
        match &self.value {
            Value::List(_) => self.items(expected, diagnostics),
            _ => Some(self.one_or_many()),
        }
    }

    /// Whether this is `word`, in any letter case.
    pub fn is_text(&self, word: &str) -> bool {
        matches!(&self.value, Value::Text(text) if text.trim().eq_ignore_ascii_case(word))
    }

    pub(super) fn empty_table() -> Self {
        Self {
            span: 0..0,
            value: Value::Table(Vec::new()),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        match &self.value {
            Value::Table(entries) => entries
                .iter()
                .find(|entry| entry.key == key)
                .map(|entry| &entry.node),
            _ => None,
        }
    }

    /// One of the format's own words, in any letter case.
    pub(super) fn keyword<T: Copy>(
        &self,
        what: &str,
        choices: &[(&str, T)],
        diagnostics: &mut Diagnostics,
    ) -> Option<T> {
        let written = self.text(diagnostics)?;
        let plain = |word: &str| word.trim().to_lowercase().replace(['_', ' '], "-");
        match choices
            .iter()
            .find(|(word, _)| plain(word) == plain(written))
        {
            Some((_, choice)) => Some(*choice),
            None => diagnostics.reject(
                Diagnostic::new(&self.span, format!("unknown {what} `{written}`"))
                    .suggest(written, choices.iter().map(|(word, _)| word)),
            ),
        }
    }

    /// The position of the source, queue or stream that this text names.
    pub(super) fn reference(
        &self,
        what: &str,
        names: &[&str],
        diagnostics: &mut Diagnostics,
    ) -> Option<usize> {
        let written = self.text(diagnostics)?;
        names.iter().position(|name| *name == written).or_else(|| {
            let error =
                Diagnostic::new(&self.span, format!("there is no {what} named `{written}`"));
            diagnostics.reject(if diagnostics.is_full() {
                error
            } else {
                error.suggest(written, names)
            })
        })
    }
}

/// Reads every item, even after one fails.
pub(super) fn read_all<I, T>(
    items: impl IntoIterator<Item = I>,
    read: impl FnMut(I) -> Option<T>,
) -> Option<Vec<T>> {
    let results: Vec<Option<T>> = items.into_iter().map(read).collect();
    // A matrix may have millions of entries.
    if results.len() > 100 {
        watch::pulse();
    }
    results.into_iter().collect()
}

/// The first of each item, in order.
pub(super) fn distinct<T: Copy + Eq + Hash>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.retain(|item| seen.insert(*item));
    items
}

/// A key that a table may have, as both the reader and the JSON Schema know it.
pub(super) struct Key {
    pub name: &'static str,
    pub about: &'static str,
    pub schema: fn() -> serde_json::Value,
}

impl Key {
    pub const fn new(
        name: &'static str,
        schema: fn() -> serde_json::Value,
        about: &'static str,
    ) -> Self {
        Self {
            name,
            about,
            schema,
        }
    }
}

/// A table whose keys have been checked.
pub(super) struct Table<'n> {
    pub span: Span,
    /// As messages name it: `[queue.link]`.
    pub place: String,
    node: &'n Node,
    /// Keys that were offered for misspelt ones, and so need no second message as missing.
    misspelt: Vec<&'static str>,
}

impl<'n> Table<'n> {
    pub fn open(
        node: &'n Node,
        place: &str,
        keys: &[Key],
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let names: Vec<&str> = keys.iter().map(|key| key.name).collect();
        Self::with_names(node, place, &names, diagnostics)
    }

    pub fn with_names(
        node: &'n Node,
        place: &str,
        names: &[&'static str],
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let entries = node.entries(&format!("a table for {place}"), diagnostics)?;
        let mut misspelt = Vec::new();
        for entry in entries
            .iter()
            .filter(|entry| !names.contains(&entry.key.as_str()))
        {
            let error = Diagnostic::new(
                &entry.key_span,
                format!("unknown key `{}` in {place}", entry.key),
            );
            if diagnostics.is_full() {
                diagnostics.error(error);
                continue;
            }
            let absent: Vec<&str> = names
                .iter()
                .copied()
                .filter(|name| node.get(name).is_none())
                .collect();
            let meant = synonym(&entry.key)
                .filter(|key| names.contains(key))
                .or_else(|| nearest(&entry.key, &absent));
            misspelt.extend(names.iter().filter(|name| Some(**name) == meant));
            diagnostics.error(error.suggest(meant.unwrap_or(&entry.key), names));
        }
        Some(Self {
            span: node.span.clone(),
            place: place.to_owned(),
            node,
            misspelt,
        })
    }

    pub fn get(&self, key: &str) -> Option<&'n Node> {
        self.node.get(key)
    }

    /// Whether the user wrote this key, or tried to.
    pub fn mentions(&self, key: &str) -> bool {
        self.get(key).is_some() || self.misspelt.contains(&key)
    }

    /// Whether no key is misspelt, so that the defaults are what the user meant.
    pub fn is_clean(&self) -> bool {
        self.misspelt.is_empty()
    }

    pub fn require(&self, key: &str, diagnostics: &mut Diagnostics) -> Option<&'n Node> {
        if !self.mentions(key) {
            diagnostics.error(Diagnostic::new(
                &self.span,
                format!("{} is missing `{key}`", self.place),
            ));
        }
        self.get(key)
    }

    /// What `read` makes of the key's value, or `default` if the key is absent.
    pub fn or_default<T>(
        &self,
        key: &str,
        default: T,
        read: impl FnOnce(&'n Node) -> Option<T>,
    ) -> Option<T> {
        self.get(key).map_or(Some(default), read)
    }

    /// The outer `None` is a mistake; the inner, an absent key.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'n Node) -> Option<T>,
    ) -> Option<Option<T>> {
        self.or_default(key, None, |node| read(node).map(Some))
    }
}

/// Words that people reach for, too unlike ours to be taken for misspellings.
fn synonym(key: &str) -> Option<&'static str> {
    Some(match key {
        "type" => "kind",
        "buffer" | "size" => "capacity",
        "start" | "min" => "from",
        "stop" | "end" | "max" => "to",
        "num" | "count" | "steps" => "points",
        "parameters" | "constants" => "params",
        "sweep" => "grid",
        "source" | "sources" => "input",
        "path" => "file",
        "scheduler" | "scheduling" => "discipline",
        "filter" => "where",
        "deadline" | "vline" => "x_mark",
        "target" | "hline" => "y_mark",
        _ => return None,
    })
}
