//! Works out from a file's first lines how its cells are delimited and where its data starts.

use std::io::Read;

use super::cells::Delimiter;
use super::lines::{Line, Lines};
use super::number::Number;
use super::{DataError, clock, quoted};

const SAMPLE_LINES: usize = 400;
const SAMPLE_BYTES: usize = 1 << 20;

/// In order of precedence: `0,5;2` has a semicolon for its delimiter, though a comma would do too.
const DELIMITERS: [Delimiter; 6] = [
    Delimiter::None,
    Delimiter::Char(b'\t'),
    Delimiter::SEMICOLON,
    Delimiter::Char(b'|'),
    Delimiter::Spaces,
    Delimiter::COMMA,
];

/// A delimited file whose first lines have been read.
pub(super) struct Layout<'a> {
    pub(super) delimiter: Delimiter,
    /// The number of cells in a typical row.
    pub(super) width: usize,
    /// The first lines, without comments.
    pub(super) sample: Vec<Line<'static>>,
    /// The index in `sample` of the first row with numbers, or its length if there is none.
    pub(super) first_row: usize,
    /// For each line of `sample`, the text of a comment just above it, which may name the columns.
    comments: Vec<Option<Line<'static>>>,
    /// The comments met so far that may be rows after all.
    doubtful: Vec<Line<'static>>,
    rest: Lines<'a>,
}

impl<'a> Layout<'a> {
    /// `expect_columns` decides a file of lines such as `1,5` for two columns, if it leaves that open.
    pub(super) fn detect(input: impl Read + 'a, expect_columns: bool) -> Result<Self, DataError> {
        let mut rest = Lines::open(input)?;
        let (mut sample, mut comments) = (Vec::new(), Vec::new());
        let (mut comment, mut bytes, mut doubtful) = (None, 0, Vec::new());
        while sample.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES {
            let Some(line) = rest.next_line()? else { break };
            if let Some(text) = line.comment() {
                comment = Some(Line {
                    number: line.number,
                    text: text.to_owned().into(),
                });
                keep_if_doubtful(&mut doubtful, line);
            } else {
                bytes += line.text.len();
                sample.push(line.into_owned());
                comments.push(comment.take());
            }
        }
        if sample.is_empty() {
            return Err(DataError::in_file(
                "the file is empty, or holds only comments",
            ));
        }
        let (delimiter, width) = choose_delimiter(&sample, expect_columns);
        let first_row = find_first_row(&sample, delimiter, width);
        Ok(Self {
            delimiter,
            width,
            sample,
            first_row,
            comments,
            doubtful,
            rest,
        })
    }

    /// The comment just above the first row.
    pub(super) fn comment_above_data(&self) -> Option<&Line<'static>> {
        self.comments.get(self.first_row)?.as_ref()
    }

    /// The cells of a line above the data, read as the names of columns.
    pub(super) fn names_in(&self, line: &Line<'_>) -> Vec<String> {
        let mut names: Vec<String> = self.delimiter.split(&line.text).map(String::from).collect();
        names.truncate(self.delimiter.width(&line.text));
        if self.delimiter == Delimiter::Spaces && names.len() > self.width {
            // Names such as `time (s)` are set apart by wider gaps.
            let pieces = line
                .text
                .split('\t')
                .flat_map(|piece| piece.split("  "))
                .map(str::trim);
            let wide: Vec<_> = pieces
                .filter(|name| !name.is_empty())
                .map(String::from)
                .collect();
            if wide.len() == self.width {
                return wide;
            }
        }
        names
    }

    /// Whether most of the sampled rows have a number in this column.
    pub(super) fn is_numeric_column(&self, column: usize) -> bool {
        mostly_numeric(&self.sample[self.first_row..], self.delimiter, column)
    }

    /// Streams every line from `sample[start]` on, but for comments. Returns the first comments
    /// that may be rows whose label begins with a comment sign.
    pub(super) fn for_each_row(
        mut self,
        start: usize,
        mut visit: impl FnMut(&Line<'_>) -> Result<(), DataError>,
    ) -> Result<Vec<Line<'static>>, DataError> {
        self.sample[start..].iter().try_for_each(&mut visit)?;
        while let Some(line) = self.rest.next_line()? {
            if line.comment().is_none() {
                visit(&line)?;
            } else {
                keep_if_doubtful(&mut self.doubtful, line);
            }
        }
        Ok(self.doubtful)
    }
}

fn keep_if_doubtful(doubtful: &mut Vec<Line<'static>>, comment: Line<'_>) {
    if doubtful.len() < SAMPLE_LINES && comment.may_start_with_label() {
        doubtful.push(comment.into_owned());
    }
}

/// The error for a row whose cells cannot be matched to the columns.
pub(super) fn ragged_row(line: &Line<'_>, delimiter: Delimiter, expected: usize) -> DataError {
    let found = delimiter.width(&line.text);
    let remedy = match delimiter {
        _ if found < expected => "complete the row, or start it with `#` to skip it",
        Delimiter::COMMA => {
            "if it has decimal commas, use decimal points, or semicolons between the columns"
        }
        _ => "put quotes around a value that contains the delimiter",
    };
    let (row, plural) = (quoted(line.text.trim()), if found == 1 { "" } else { "s" });
    let message = format!("{row} has {found} value{plural}, but the table has {expected} columns");
    DataError::at(line.number, format!("{message}; {remedy}"))
}

pub(super) fn is_numeric(cell: &str) -> bool {
    Number::parse(cell).is_some()
        || cell.eq_ignore_ascii_case("inf")
        || clock::parse_seconds(cell).is_some()
}

fn has_number(line: &Line<'_>, delimiter: Delimiter) -> bool {
    delimiter.split(&line.text).any(|cell| is_numeric(&cell))
}

fn mostly_numeric(rows: &[Line<'_>], delimiter: Delimiter, column: usize) -> bool {
    let cells = rows
        .iter()
        .filter_map(|row| delimiter.split(&row.text).nth(column));
    2 * cells.filter(|cell| is_numeric(cell)).count() > rows.len()
}

/// The delimiter that explains the most lines, and the width that it gives them.
fn choose_delimiter(sample: &[Line<'_>], expect_columns: bool) -> (Delimiter, usize) {
    let mut best = (0, Delimiter::None, 1);
    for delimiter in DELIMITERS {
        let Some((votes, width)) = count_votes(sample, delimiter) else {
            continue;
        };
        let two_columns =
            expect_columns && (best.1, delimiter) == (Delimiter::None, Delimiter::COMMA);
        if votes > best.0 || (votes == best.0 && two_columns) {
            best = (votes, delimiter, width);
        }
    }
    let above = sample.iter().take_while(|line| !has_number(line, best.1));
    let has_two_names = above.last().is_some_and(|line| {
        Delimiter::COMMA.width(&line.text) == 2 && !line.text.trim().contains(' ')
    });
    if best.0 > 0 && best.1 == Delimiter::None && expect_columns && has_two_names {
        return (Delimiter::COMMA, 2);
    }
    if best.0 > 0 {
        return (best.1, best.2);
    }
    // Without a number anywhere, take a delimiter that the last line has.
    let last = &sample[sample.len() - 1].text;
    let candidates = DELIMITERS
        .into_iter()
        .filter(|&delimiter| delimiter != Delimiter::Spaces);
    let mut widths = candidates.map(|delimiter| (delimiter, delimiter.width(last)));
    widths
        .find(|&(_, width)| width > 1)
        .unwrap_or((Delimiter::None, 1))
}

/// The most common width of the lines that look like data, and how many lines have it, the header
/// included.
fn count_votes(sample: &[Line<'_>], delimiter: Delimiter) -> Option<(usize, usize)> {
    let is_data = |line: &&Line<'_>| is_plausible_row(&line.text, delimiter);
    let mut widths: Vec<_> = sample
        .iter()
        .filter(is_data)
        .map(|row| delimiter.width(&row.text))
        .collect();
    widths.sort_unstable();
    let commonest = widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
    let width = commonest[0];
    let first = sample
        .iter()
        .position(|line| is_data(&line) && delimiter.width(&line.text) == width)?;
    let has_header = sample[..first].last().is_some_and(|line| match delimiter {
        Delimiter::None => Delimiter::COMMA.width(&line.text) == 1,
        Delimiter::Char(_) => delimiter.width(&line.text) >= width.max(2),
        Delimiter::Spaces => delimiter.width(&line.text) == width,
    });
    Some((commonest.len() + usize::from(has_header), width))
}

fn is_plausible_row(text: &str, delimiter: Delimiter) -> bool {
    let cells: Vec<_> = delimiter.split(text).collect();
    let shape_fits = match delimiter {
        // `1 234` is two columns sooner than one number.
        Delimiter::None => !cells[0].contains(' ') || Number::parse(&cells[0]).is_none(),
        Delimiter::Spaces => {
            let is_split_elsewhere = |cell: &str| cell.contains([',', ';']) && !is_numeric(cell);
            cells.len() > 1 && (text.contains('"') || !cells.iter().any(|c| is_split_elsewhere(c)))
        }
        // No column of its own would hold the `05` of `0,05`.
        Delimiter::COMMA if cells.len() == 2 && is_numeric(text.trim()) => {
            cells[1].len() == 1 || !cells[1].starts_with('0')
        }
        Delimiter::Char(_) => cells.len() > 1,
    };
    shape_fits && cells.iter().any(|cell| is_numeric(cell))
}

/// Finds the first complete row, then takes in the lines with numbers just above it: those are
/// damaged rows, which must be reported rather than skipped as titles.
fn find_first_row(sample: &[Line<'_>], delimiter: Delimiter, width: usize) -> usize {
    let rows: Vec<_> = sample
        .iter()
        .filter(|line| has_number(line, delimiter))
        .cloned()
        .collect();
    // A file with more columns than this is turned down later; the bound keeps that quick.
    let numeric: Vec<_> = (0..width.min(64))
        .map(|at| mostly_numeric(&rows, delimiter, at))
        .collect();
    let is_complete = |line: &Line<'_>| {
        let mut cells = delimiter.split(&line.text).zip(&numeric);
        delimiter.width(&line.text) == width
            && has_number(line, delimiter)
            && cells.all(|(cell, &numeric)| !numeric || is_numeric(&cell))
    };
    let is_row = |line: &&Line<'_>| {
        let cells = delimiter.split(&line.text).zip(&numeric);
        let in_place = cells
            .filter(|(cell, numeric)| **numeric && is_numeric(cell))
            .count();
        // A title splits at its spaces too, and may well have a number in it.
        let words = delimiter
            .split(&line.text)
            .filter(|cell| !is_numeric(cell))
            .count();
        let labels = numeric.iter().filter(|&&numeric| !numeric).count();
        let is_title = delimiter == Delimiter::Spaces && words > labels + 1;
        in_place > 0 && (!is_title || in_place + labels == numeric.len())
    };
    let complete = sample.iter().position(is_complete);
    let any = || sample.iter().position(|line| has_number(line, delimiter));
    match complete.or_else(any) {
        Some(first) => first - sample[..first].iter().rev().take_while(is_row).count(),
        None => sample.len(),
    }
}
