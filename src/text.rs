//! Numbers for people, and users' text made harmless in each format.

use std::fmt::Write as _;

/// A measured value to `digits` significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    if !value.is_finite() || (value.fract() == 0.0 && value.abs() < 1e9) {
        return (value + 0.0).to_string();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific
        .split_once('e')
        .and_then(|(_, exponent)| exponent.parse::<i32>().ok())
    {
        Some(exponent @ -3..=5) => {
            format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize)
        }
        _ => scientific,
    }
}

/// Seconds, in their two largest units: `3m 05s`.
pub(crate) fn duration(seconds: u64) -> String {
    let [minutes, hours, days] = [60, 3600, 86_400].map(|unit| seconds / unit);
    match seconds {
        ..60 => format!("{seconds}s"),
        60..3600 => format!("{minutes}m {:02}s", seconds % 60),
        3600..86_400 => format!("{hours}h {:02}m", minutes % 60),
        _ => format!("{days}d {:02}h", hours % 24),
    }
}

/// A parameter as it was typed, unless it is a computed one with endless digits.
pub(crate) fn setting(value: f64) -> String {
    let shortest = |value: f64| match value == 0.0 || (1e-4..1e12).contains(&value.abs()) {
        true => value.to_string(),
        false => format!("{value:e}"),
    };
    let typed = shortest(value);
    if typed.len() <= 12 {
        typed
    } else {
        rounded(value, 6).parse().map_or(typed, shortest)
    }
}

/// `1,234,567`.
pub(crate) fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut out = String::new();
    for (position, digit) in digits.char_indices() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            out.push(',');
        }
        out.push(digit);
    }
    out
}

/// `1 point`, `1,200 points`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

/// `a`, `a and b`, `a, b and c`.
pub(crate) fn listed(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut items: Vec<_> = items
        .into_iter()
        .map(|item| item.as_ref().to_owned())
        .collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() {
        last
    } else {
        format!("{} and {last}", items.join(", "))
    }
}

pub(crate) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Text on one line, with nothing that a terminal would obey.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Text for HTML and SVG, inside an element or a quoted attribute.
pub(crate) fn xml(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#39;"),
            '\n' | '\r' | '\t' => out.push(character),
            // XML forbids these even as references.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(character),
        }
    }
    out
}

/// Text for a Markdown paragraph, heading, list item or table cell.
pub(crate) fn markdown(text: &str) -> String {
    let characters: Vec<char> = one_line(text).trim().chars().collect();
    let is_word = |at: Option<&char>| at.is_some_and(|character| character.is_alphanumeric());
    let mut out = String::new();
    for (at, &character) in characters.iter().enumerate() {
        let (before, next) = (&characters[..at], characters.get(at + 1));
        let is_markup = match character {
            '\\' | '`' | '*' | '[' | ']' | '|' | '#' | '~' | '$' => true,
            '_' => !(is_word(before.last()) && is_word(next)),
            '=' | '+' => at == 0,
            '-' => at == 0 && !next.is_some_and(char::is_ascii_digit),
            '.' | ')' => {
                at > 0
                    && next.is_none_or(|next| *next == ' ')
                    && before.iter().all(char::is_ascii_digit)
            }
            _ => false,
        };
        let _ = match character {
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '&' => out.write_str("&amp;"),
            _ if is_markup => write!(out, "\\{character}"),
            _ => out.write_char(character),
        };
    }
    out
}

/// A name as a key of TOML.
pub(crate) fn toml_key(name: &str) -> String {
    let is_bare = |character: char| character.is_ascii_alphanumeric() || "_-".contains(character);
    match !name.is_empty() && name.chars().all(is_bare) {
        true => name.to_owned(),
        // JSON's way of quoting is one of TOML's.
        false => serde_json::Value::from(name)
            .to_string()
            .replace('\x7f', "\\u007f"),
    }
}

/// Hands out file names that are safe, and distinct, on every file system.
#[derive(Default)]
pub(crate) struct FileNames(Vec<String>);

impl FileNames {
    /// A name like `wish`, to which the caller adds any extension.
    pub fn claim(&mut self, wish: &str) -> String {
        let words = wish
            .split(|character: char| !(character.is_alphanumeric() || "_-.".contains(character)));
        let words: Vec<_> = words
            .map(|word| word.trim_matches(['.', '-']))
            .filter(|word| !word.is_empty())
            .collect();
        let mut base = words.join("-");
        base.truncate(base.floor_char_boundary(120));
        if base.is_empty() {
            base.push_str("unnamed");
        }
        let mut name = base.clone();
        for number in 2.. {
            if !self.0.contains(&name.to_lowercase()) {
                break;
            }
            name = format!("{base}-{number}");
        }
        self.0.push(name.to_lowercase());
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_keep_their_size() {
        let shown = [0.5, 0.99996, 1234.56, 1.23456e-280, 64.0, -0.0, 0.001234567]
            .map(|value| rounded(value, 4));
        assert_eq!(
            shown,
            [
                "0.5000",
                "1.000",
                "1235",
                "1.235e-280",
                "64",
                "0",
                "0.001235"
            ]
        );
        let shown = [0.3, 0.9999999, 1.0 / 3.0, 0.1 + 0.2, 1e-9, f64::INFINITY].map(setting);
        assert_eq!(
            shown,
            ["0.3", "0.9999999", "0.333333", "0.3", "1e-9", "inf"]
        );
        assert_eq!(
            [999, 1000, 1234567].map(grouped),
            ["999", "1,000", "1,234,567"]
        );
    }

    #[test]
    fn markup_is_disarmed() {
        assert_eq!(
            xml("<a b='c'>&\"\x1b"),
            "&lt;a b=&#39;c&#39;&gt;&amp;&quot;\u{fffd}"
        );
        assert_eq!(
            markdown("=a|b\n[c](d) <e> mean_wait _f_"),
            r"\=a\|b \[c\](d) &lt;e&gt; mean_wait \_f\_"
        );
        assert_eq!(
            ["1. a", "0.5", "-0.5", "- a"].map(markdown),
            [r"1\. a", "0.5", "-0.5", r"\- a"]
        );
    }

    #[test]
    fn file_names_stay_in_their_folder_and_apart() {
        let mut names = FileNames::default();
        let claimed =
            ["../../etc/x", "/etc/X", "..", "a\\b:c", "load-0.5"].map(|wish| names.claim(wish));
        assert_eq!(
            claimed,
            ["etc-x", "etc-X-2", "unnamed", "a-b-c", "load-0.5"]
        );
    }
}
