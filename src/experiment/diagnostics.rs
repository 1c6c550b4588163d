//! Mistakes and warnings, collected with their places and shown with the text underlined.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// Bytes of the file or, past its end, of a `--set` argument.
pub(super) type Span = Range<usize>;

/// Past this many, further mistakes are only counted.
const MOST_SHOWN: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct Diagnostic {
    pub span: Option<Span>,
    pub message: String,
    pub help: Option<String>,
    pub keys: Vec<String>,
}

impl Diagnostic {
    pub fn new(span: &Span, message: impl Into<String>) -> Self {
        Self::unplaced(message).at(span)
    }

    pub fn unplaced(message: impl Into<String>) -> Self {
        Self {
            span: None,
            message: message.into(),
            help: None,
            keys: Vec::new(),
        }
    }

    pub fn at(self, span: &Span) -> Self {
        Self {
            span: Some(span.clone()),
            ..self
        }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    fn line(&self) -> String {
        printable(&match &self.help {
            Some(help) => format!("{}; {help}", self.message),
            None => self.message.clone(),
        })
    }

    /// Offers the candidate that `written` is a misspelling of, or else lists them.
    pub fn suggest<S: AsRef<str>>(
        self,
        written: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match suggestion(written, candidates) {
            Some(help) => self.help(help),
            None => self,
        }
    }
}

pub(super) fn suggestion<S: AsRef<str>>(
    written: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    let candidates: Vec<S> = candidates.into_iter().collect();
    match nearest(written, &candidates) {
        Some(nearest) => Some(format!("did you mean `{nearest}`?")),
        None if candidates.is_empty() || candidates.len() > 30 => None,
        None => Some(format!("expected {}", quoted_list(&candidates, "or"))),
    }
}

/// The candidate within a few slips of the keyboard, or that `written` abbreviates or extends.
pub(super) fn nearest<'c, S: AsRef<str>>(written: &str, candidates: &'c [S]) -> Option<&'c str> {
    const LONGEST_COMPARED: usize = 64;
    if written.len() > LONGEST_COMPARED {
        return None;
    }
    let written = written.to_lowercase();
    let slips = written.chars().count().div_ceil(3);
    let closeness = |candidate: &'c str| {
        let lower = candidate.to_lowercase();
        let distance = strsim::osa_distance(&written, &lower);
        let overlap = written.len().min(lower.len()) >= 4
            && (lower.contains(&written) || written.contains(&lower));
        (distance <= slips && distance < lower.chars().count() || overlap)
            .then_some((distance, candidate))
    };
    let comparable = candidates
        .iter()
        .map(AsRef::as_ref)
        .filter(|name| name.len() <= LONGEST_COMPARED);
    comparable
        .filter_map(closeness)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| name)
}

/// "channel `gate`", or "the channel" for one that has no name of its own.
pub(super) fn in_words(section: &str, name: &str) -> String {
    match name == section {
        true => ["the ", section].concat(),
        false => [section, " `", name, "`"].concat(),
    }
}

/// `` `a`, `b` or `c` ``
pub(super) fn quoted_list<S: AsRef<str>>(names: &[S], conjunction: &str) -> String {
    let quoted: Vec<String> = names
        .iter()
        .map(|name| format!("`{}`", name.as_ref()))
        .collect();
    match quoted.split_last() {
        Some((last, rest)) if !rest.is_empty() => {
            format!("{} {conjunction} {last}", rest.join(", "))
        }
        _ => quoted.concat(),
    }
}

/// One thing that is wrong with an experiment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mistake {
    /// What is wrong.
    pub message: String,
    /// The remedy, where the message does not imply it.
    pub help: Option<String>,
    /// The line of the experiment, from 1. `None` in an override, or if no one place is at fault.
    pub line: Option<usize>,
    /// The key or value at fault, as written.
    pub text: String,
    /// The keys that lead there, such as `queue`, `link` and `capacity`. Empty if none do.
    pub keys: Vec<String>,
}

impl Mistake {
    /// For a value that is not in any text.
    pub(crate) fn of_key(key: &str, message: String) -> Self {
        Self {
            message,
            help: None,
            line: None,
            text: String::new(),
            keys: vec![key.to_owned()],
        }
    }
}

/// A text that spans point into.
#[derive(Debug)]
struct Document {
    name: String,
    text: String,
    start: usize,
}

/// Everything that is wrong with an experiment file. `Display` shows it without colour.
#[derive(Debug, Default)]
pub(crate) struct Diagnostics {
    documents: Vec<Document>,
    errors: Vec<Diagnostic>,
    error_count: usize,
    warnings: Vec<Diagnostic>,
}

impl Diagnostics {
    pub(super) fn from_error(error: Diagnostic) -> Self {
        let mut diagnostics = Self::default();
        diagnostics.error(error);
        diagnostics
    }

    /// Registers a text, and returns the offset to add to positions in it.
    pub(super) fn add_document(&mut self, name: &str, text: &str) -> usize {
        let start = self
            .documents
            .last()
            .map_or(0, |last| last.start + last.text.len() + 1);
        self.documents.push(Document {
            name: name.to_owned(),
            text: text.to_owned(),
            start,
        });
        start
    }

    /// Finds the keys of each mistake from its place.
    pub(super) fn with_keys(mut self, keys_at: impl Fn(&Span) -> Option<Vec<String>>) -> Self {
        for error in &mut self.errors {
            error.keys = error.span.as_ref().and_then(&keys_at).unwrap_or_default();
        }
        self
    }

    /// Whether what is read was written as text, and not built by a program.
    pub(super) fn has_text(&self) -> bool {
        !self.documents.is_empty()
    }

    /// As messages name the table `name` of a section.
    pub(super) fn table_name(&self, section: &str, name: &str) -> String {
        match self.has_text() {
            true => format!("[{section}.{name}]"),
            false => in_words(section, name),
        }
    }

    pub(super) fn error(&mut self, error: Diagnostic) {
        self.error_count += 1;
        if !self.is_full() {
            self.errors.push(error);
        }
    }

    /// Records a mistake in something that therefore has no value.
    pub(super) fn reject<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.error(error);
        None
    }

    pub(super) fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.len() < MOST_SHOWN {
            self.warnings.push(warning);
        }
    }

    pub(super) fn error_count(&self) -> usize {
        self.error_count
    }

    /// Whether a further mistake would go unshown, so that a suggestion for it is wasted work.
    pub(super) fn is_full(&self) -> bool {
        self.errors.len() >= MOST_SHOWN
    }

    fn locate(&self, span: &Span) -> Option<(&Document, Span)> {
        let document = self
            .documents
            .iter()
            .rfind(|document| document.start <= span.start)?;
        let start = document
            .text
            .floor_char_boundary(span.start - document.start);
        let end = document
            .text
            .ceil_char_boundary(span.end.saturating_sub(document.start));
        Some((document, start..end.max(start)))
    }

    /// The text as the user wrote it.
    pub(super) fn text(&self, span: &Span) -> &str {
        self.locate(span)
            .map_or("", |(document, span)| &document.text[span])
    }

    /// One line each, as they go into summaries.
    pub(super) fn warning_lines(&self) -> Vec<String> {
        self.warnings.iter().map(Diagnostic::line).collect()
    }

    fn in_file_order(&self) -> Vec<&Diagnostic> {
        let mut errors: Vec<&Diagnostic> = self.errors.iter().collect();
        errors.sort_by_key(|error| error.span.as_ref().map_or(usize::MAX, |span| span.start));
        errors
    }

    pub(crate) fn mistakes(&self) -> Vec<Mistake> {
        let mistake = |error: &Diagnostic| {
            let place = error.span.as_ref().and_then(|span| self.locate(span));
            let in_file = place.as_ref().filter(|(document, _)| document.start == 0);
            Mistake {
                message: printable(&error.message),
                help: error.help.as_deref().map(printable),
                line: in_file.map(|(file, span)| 1 + file.text[..span.start].matches('\n').count()),
                text: place
                    .map_or("", |(document, span)| &document.text[span])
                    .to_owned(),
                keys: error.keys.clone(),
            }
        };
        self.in_file_order().into_iter().map(mistake).collect()
    }

    /// Every mistake in file order, each starting with `error:`, with terminal colours if asked.
    pub(crate) fn render(&self, colour: bool) -> String {
        let renderer = if colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let errors = self.in_file_order();
        let mut blocks: Vec<String> = errors
            .iter()
            .map(|error| renderer.render(&[self.group(error)]))
            .collect();
        if self.error_count > errors.len() {
            blocks.push(format!(
                "{} mistakes, of which {} are shown",
                self.error_count,
                errors.len()
            ));
        } else if self.error_count > 1 {
            blocks.push(format!("{} mistakes", self.error_count));
        }
        blocks.join("\n\n")
    }

    fn group<'d>(&'d self, error: &'d Diagnostic) -> Group<'d> {
        let mut group = Group::with_title(Level::ERROR.primary_title(printable(&error.message)));
        if let Some((document, span)) = error.span.as_ref().and_then(|span| self.locate(span)) {
            // Only the lines concerned, so that the cost does not grow with the file.
            let text = &document.text;
            let first = text[..span.start]
                .rfind('\n')
                .map_or(0, |newline| newline + 1);
            let last = text[span.end..]
                .find('\n')
                .map_or(text.len(), |newline| span.end + newline);
            let snippet = Snippet::source(&text[first..last])
                .path(&document.name)
                .line_start(1 + text[..first].matches('\n').count())
                .annotation(AnnotationKind::Primary.span(span.start - first..span.end - first));
            group = group.element(snippet);
        }
        group.elements(
            error
                .help
                .as_deref()
                .map(|help| Level::HELP.message(printable(help))),
        )
    }
}

/// Messages quote the file, whose control characters must not reach the terminal.
fn printable(text: &str) -> String {
    const LONGEST: usize = 1_000;
    let cut = text.floor_char_boundary(LONGEST);
    let shown = text[..cut].replace(char::is_control, "\u{fffd}");
    if cut < text.len() {
        shown + "..."
    } else {
        shown
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostics {}
