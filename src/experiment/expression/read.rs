//! An expression from a value of the file, with its mistakes placed there.

use super::{Expression, Scope, parser};
use crate::experiment::diagnostics::{Diagnostic, Diagnostics};
use crate::experiment::limits;
use crate::experiment::syntax::{Node, Value};

impl Expression {
    /// `None` if the text is not an expression, which is then no mistake.
    pub(in crate::experiment) fn parse(text: &str, scope: &mut dyn Scope) -> Option<Self> {
        parser::parse(text, scope).ok()
    }

    /// A number, or a string that holds an expression.
    pub(in crate::experiment) fn read(
        node: &Node,
        scope: &mut dyn Scope,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        match &node.value {
            Value::Integer(integer) if integer.unsigned_abs() > limits::WHOLE_NUMBER as u64 => {
                diagnostics.reject(
                    Diagnostic::new(&node.span, "this integer is too large to be held exactly")
                        .help("the limit is 2^53"),
                )
            }
            Value::Integer(integer) => Some(Self::constant(*integer as f64)),
            Value::Float(number) => Some(Self::constant(*number)),
            Value::Text(text) => parser::parse(text, scope).map_or_else(
                |errors| {
                    // With escapes in the string, positions in it are not positions in the file.
                    let start = diagnostics
                        .text(&node.span)
                        .find(text.as_str())
                        .filter(|_| !text.is_empty());
                    for mut error in errors {
                        let inner = start.map(|start| node.span.start + start).zip(error.span);
                        error.span = Some(inner.map_or(node.span.clone(), |(at, span)| {
                            at + span.start..at + span.end
                        }));
                        diagnostics.error(error);
                    }
                    None
                },
                Some,
            ),
            _ => node.mismatch("a number, or an expression in quotes", diagnostics),
        }
    }
}
