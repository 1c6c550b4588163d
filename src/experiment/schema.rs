//! The pieces from which each table describes its keys in JSON Schema.

use serde_json::{Map, Value, json};

use super::domain::Domain;
use super::limits;
use super::reader::Key;

pub(super) const SHEET: &str = "Of a workbook: by name, or by number from 1.";

pub(super) fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

pub(super) fn object<'k>(keys: impl Iterator<Item = (&'k str, &'k str, Value)>) -> Value {
    let properties: Map<String, Value> = keys
        .map(|(name, about, schema)| {
            (
                name.to_owned(),
                merged(json!({ "description": about }), schema),
            )
        })
        .collect();
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

pub(super) fn table(keys: &[Key], required: &[&str]) -> Value {
    merged(
        object(keys.iter().map(|key| (key.name, key.about, (key.schema)()))),
        json!({ "required": required }),
    )
}

/// A table of names that the user chooses.
pub(super) fn each(value: Value) -> Value {
    json!({ "type": "object", "additionalProperties": value })
}

pub(super) fn list(item: Value) -> Value {
    json!({ "type": "array", "items": item, "minItems": 1 })
}

pub(super) fn any_of<const N: usize>(choices: [Value; N]) -> Value {
    json!({ "anyOf": choices.as_slice() })
}

pub(super) fn one_or_many(item: Value) -> Value {
    any_of([json!({ "type": "array", "items": item }), item])
}

pub(super) fn text() -> Value {
    json!({ "type": "string" })
}

pub(super) fn numbers() -> Value {
    list(json!({ "type": "number" }))
}

pub(super) fn flag() -> Value {
    json!({ "type": "boolean" })
}

pub(super) fn name_or_number() -> Value {
    json!({ "type": ["string", "integer"], "minimum": 1 })
}

/// A table in a table is a name with a dot in it.
pub(super) fn conditions() -> Value {
    let value = || json!({ "type": ["string", "number", "boolean"] });
    each(any_of([
        value(),
        list(value()),
        json!({ "type": "object" }),
    ]))
}

/// In lower case only, though the reader takes any.
pub(super) fn words<T>(choices: &[(&str, T)]) -> Value {
    json!({ "enum": choices.iter().map(|(word, _)| *word).collect::<Vec<_>>() })
}

/// Or an expression, as is every number.
pub(super) fn any_number() -> Value {
    json!({ "type": ["number", "string"] })
}

pub(super) fn number(domain: Domain) -> Value {
    let mut schema = any_number();
    if matches!(domain, Domain::Whole(..)) {
        schema["type"][0] = json!("integer");
    }
    let (least, most) = domain.bounds();
    let lower = if domain == Domain::Positive {
        "exclusiveMinimum"
    } else {
        "minimum"
    };
    for (key, bound) in [(lower, least), ("maximum", most)] {
        if bound.abs() < limits::WHOLE_NUMBER {
            schema[key] = json!(bound as i64);
        }
    }
    schema
}
