//! Trees that a program builds, and that have no text.

use super::diagnostics::Span;
use super::syntax::{Entry, Node, Value};
use crate::data::Held;

impl From<Value> for Node {
    fn from(value: Value) -> Self {
        Self { span: 0..0, value }
    }
}

impl Entry {
    pub fn new(key: impl Into<String>, value: Value) -> Self {
        Self {
            key: key.into(),
            key_span: 0..0,
            node: value.into(),
        }
    }
}

impl Node {
    /// Gives each key and value a place of its own from `start` on, by which mistakes find their keys.
    pub(super) fn place_from(&mut self, start: usize) -> Span {
        let mut end = start + 1;
        match &mut self.value {
            Value::List(items) => items
                .iter_mut()
                .for_each(|item| end = item.place_from(end).end),
            Value::Table(entries) => entries.iter_mut().for_each(|entry| {
                entry.key_span = end..end + 1;
                end = entry.node.place_from(end + 1).end;
            }),
            _ => {}
        }
        self.span = start..end;
        start..end
    }
}

impl Value {
    pub fn to_toml(&self) -> toml::Value {
        match self {
            Self::Text(text) => text.as_str().into(),
            Self::Integer(integer) => (*integer).into(),
            Self::Float(number) => (*number).into(),
            Self::Flag(flag) => (*flag).into(),
            Self::List(items) => {
                toml::Value::Array(items.iter().map(|item| item.value.to_toml()).collect())
            }
            Self::Table(entries) => toml::Value::Table(Entry::to_toml(entries)),
            Self::Held(Held::Integers(values)) => values.to_vec().into(),
            Self::Held(Held::Floats(values)) => values.to_vec().into(),
            Self::Held(held @ (Held::Dates(_) | Held::Durations(_))) => {
                Vec::from_iter(held.text().lines()).into()
            }
            Self::Held(Held::Slotted(_)) | Self::Broken => unreachable!("only reading makes these"),
        }
    }
}

impl Entry {
    pub fn to_toml(entries: &[Self]) -> toml::Table {
        let pair = |entry: &Self| (entry.key.clone(), entry.node.value.to_toml());
        entries.iter().map(pair).collect()
    }
}
