//! An expression's text, a token at a time.

use super::Scope;
use crate::experiment::diagnostics::{Diagnostic, Span};
use crate::experiment::typography;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'t> {
    Number(f64),
    Name(&'t str),
    Label(&'t str),
    /// An operator, a bracket or a comma.
    Sign(&'static str),
    End,
}

/// Longer signs come before their prefixes.
const SIGNS: [&str; 14] = [
    "<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/", "^", "(", ")", ",",
];

/// Other languages' operators, and ours.
const FOREIGN_SIGNS: [(&str, &str); 9] = [
    ("**", "^"),
    ("&", "and"),
    ("|", "or"),
    ("=<", "<="),
    ("=>", ">="),
    ("<>", "!="),
    ("×", "*"),
    ("≤", "<="),
    ("≥", ">="),
];

/// The token that follows position `from`.
pub(super) fn next<'t>(
    text: &'t str,
    from: usize,
    scope: &dyn Scope,
) -> Result<(Token<'t>, Span), Diagnostic> {
    let rest = text[from..].trim_start();
    let start = text.len() - rest.len();
    let span = |length: usize| start..start + length;
    let Some(first) = rest.chars().next() else {
        return Ok((Token::End, span(0)));
    };
    let qualifier = scope.qualifier_length(rest);
    if qualifier > 0 || first.is_alphabetic() || first == '_' {
        let length = qualifier + word_length(&rest[qualifier..]);
        let word = &rest[..length];
        let token = match ["and", "or", "not"].into_iter().find(|sign| *sign == word) {
            Some(sign) => Token::Sign(sign),
            None => Token::Name(word),
        };
        return Ok((token, span(length)));
    }
    if first.is_ascii_digit() || first == '.' {
        let written = &rest[..number_length(rest)];
        let error = |message: String| Diagnostic::new(&span(written.len()), message);
        return match written.replace('_', "").parse::<f64>() {
            Ok(number) if number.is_finite() => Ok((Token::Number(number), span(written.len()))),
            Ok(_) => {
                Err(error(format!("`{written}` is too large")).help("infinity is written `inf`"))
            }
            Err(_) => Err(error(format!("`{written}` is not a number"))
                .help("a product needs its `*`, as in `2 * load`")),
        };
    }
    if matches!(first, '\'' | '"') {
        return match rest[1..].split_once(first) {
            Some((label, _)) => Ok((Token::Label(label), span(label.len() + 2))),
            None => Err(Diagnostic::new(&span(1), "this quote is never closed")),
        };
    }
    let foreign = |written: &str, ours: &str| {
        Diagnostic::new(
            &span(written.len()),
            format!("`{written}` is not an operator"),
        )
        .help(format!("write `{ours}`"))
    };
    if let Some((written, ours)) = FOREIGN_SIGNS
        .iter()
        .find(|(written, _)| rest.starts_with(written))
    {
        return Err(foreign(written, ours));
    }
    if let Some(sign) = SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
        return Ok((Token::Sign(sign), span(sign.len())));
    }
    Err(match (first, typography::look_alike(first)) {
        ('=', _) => foreign("=", "=="),
        ('!', _) => foreign("!", "not"),
        (_, Some((name, plain))) => {
            typography::look_alike_error(&span(first.len_utf8()), name, plain)
        }
        _ => Diagnostic::new(
            &span(first.len_utf8()),
            format!("`{first}` has no meaning in an expression"),
        ),
    })
}

fn word_length(text: &str) -> usize {
    text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '.')
        .unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let length = word_length(text);
    if text[..length].ends_with(['e', 'E']) && text[length..].starts_with(['+', '-']) {
        length + 1 + word_length(&text[length + 1..])
    } else {
        length
    }
}
