//! What word processors and other countries' habits do to TOML: curly quotes and decimal commas.

use super::diagnostics::{Diagnostic, Diagnostics, Span};

/// The name of a character that looks like one that TOML wants, and the one that it wants.
pub(super) fn look_alike(character: char) -> Option<(&'static str, char)> {
    match character {
        '“' | '”' | '„' | '«' | '»' => Some(("curly quotes", '"')),
        '‘' | '’' | '‚' => Some(("curly quotes", '\'')),
        '−' | '–' | '—' => Some(("a typographic dash", '-')),
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => {
            Some(("a non-breaking or typographic space", ' '))
        }
        '\u{200b}' | '\u{feff}' => Some(("an invisible zero-width character", ' ')),
        _ => None,
    }
}

pub(super) fn look_alike_error(span: &Span, name: &str, plain: char) -> Diagnostic {
    let help = match plain {
        ' ' => "type a plain space instead".to_owned(),
        '-' => "type a plain `-` instead".to_owned(),
        quote => format!("type straight quotes instead: {quote}"),
    };
    Diagnostic::new(span, format!("found {name}, as a word processor writes")).help(help)
}

pub(super) fn decimal_comma_error(span: &Span, written: &str) -> Diagnostic {
    Diagnostic::new(span, format!("`{written}` has a decimal comma")).help(format!(
        "write a decimal point: {}",
        written.replace(',', ".")
    ))
}

/// The first slip of each sort on a line.
#[derive(Default)]
pub(super) struct Slips {
    pub characters: Option<Diagnostic>,
    /// Only a guess, since commas also part the items of a list.
    pub commas: Option<Diagnostic>,
}

/// Rewrites one line as it was probably meant, keeping every byte position.
pub(super) fn mend(text: &mut String, line: Span) -> Slips {
    let original = text[line.clone()].to_owned();
    let mut slips = Slips::default();
    let mut mended = String::with_capacity(original.len());
    // The quote that will end the present string, and whether a curly one opened it.
    let mut open: Option<(char, bool)> = None;
    while let Some(character) = original[mended.len()..].chars().next() {
        let (at, rest) = (line.start + mended.len(), &original[mended.len()..]);
        let padding = &"   "[..character.len_utf8() - 1];
        let ends_string = |plain| {
            open.is_some_and(|(quote, curly)| quote == plain && (curly || !rest.contains(quote)))
        };
        match look_alike(character) {
            Some((name, plain)) if open.is_none() || ends_string(plain) => {
                slips.characters.get_or_insert_with(|| {
                    look_alike_error(&(at..at + character.len_utf8()), name, plain)
                });
                if open.take().is_some() {
                    mended.extend([&plain.to_string(), padding]);
                } else {
                    mended.extend([padding, &plain.to_string()]);
                    open = matches!(plain, '"' | '\'').then_some((plain, true));
                }
            }
            _ if open.is_none() && character == '#' => mended.push_str(rest),
            _ if open.is_none() && character.is_ascii_alphanumeric() => {
                let word = &rest[..word_length(rest)];
                let grouped =
                    word.split(',').skip(1).all(|group| group.len() == 3) && !word.starts_with('0');
                let span = at..at + word.len();
                match word.matches(',').count() {
                    0 => mended.push_str(word),
                    _ if grouped => {
                        slips
                            .commas
                            .get_or_insert_with(|| thousands_error(&span, word));
                        mended.push_str(&word.replace(',', "_"));
                    }
                    _ => {
                        slips
                            .commas
                            .get_or_insert_with(|| decimal_comma_error(&span, word));
                        mended.push_str(&word.replacen(',', ".", 1));
                    }
                }
            }
            _ => {
                match open {
                    Some((quote, _)) if quote == character => open = None,
                    None if matches!(character, '"' | '\'') => open = Some((character, false)),
                    _ => {}
                }
                mended.push(character);
            }
        }
    }
    text.replace_range(line, &mended);
    slips
}

/// Of the name or number that starts `text`, with any commas between an integer's digits.
fn word_length(text: &str) -> usize {
    let plain = |text: &str| {
        text.find(|c: char| !c.is_ascii_alphanumeric() && c != '.' && c != '_')
            .unwrap_or(text.len())
    };
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let mut length = digits(text);
    while length > 0 && text[length..].starts_with(',') && digits(&text[length + 1..]) > 0 {
        let group = digits(&text[length + 1..]);
        length += 1 + group;
        if group != 3 || text.starts_with('0') {
            break;
        }
    }
    length + plain(&text[length..])
}

fn thousands_error(span: &Span, written: &str) -> Diagnostic {
    Diagnostic::new(
        span,
        format!("`{written}` has a decimal comma or a thousands separator"),
    )
    .help(format!(
        "write a decimal point for a fraction, or {} for a whole number",
        written.replace(',', "_")
    ))
}

/// `[0,5, 0,7]` is good TOML for four integers, and was not meant so. Its spacing gives it away.
pub(super) fn reject_decimal_commas(list: &Span, diagnostics: &mut Diagnostics) -> bool {
    let written = diagnostics.text(list);
    let groups = || {
        written
            .trim_matches(['[', ']'])
            .split_whitespace()
            .map(|group| group.trim_matches(','))
    };
    let pairs: Vec<&str> = groups().filter(|group| group.contains(',')).collect();
    let is_pair = |group: &&str| group.matches(',').count() == 1;
    if pairs.is_empty()
        || groups().count() < 2
        || !pairs.iter().all(is_pair)
        || written.contains(['#', '\n'])
    {
        return false;
    }
    let help = "write decimal points, or a space after every comma if these are whole numbers";
    let diagnostic =
        Diagnostic::new(list, format!("`{written}` seems to have decimal commas")).help(help);
    // A row of zeros and ones may only be untidily spaced.
    let certain = pairs
        .iter()
        .any(|pair| pair.starts_with("0,") && !["0,0", "0,1"].contains(pair));
    if certain {
        diagnostics.error(diagnostic);
    } else {
        diagnostics.warn(diagnostic);
    }
    certain
}
