//! Finds the column of a file that holds the trace.

use std::borrow::Cow;

use super::Column;
use crate::data::cells::Delimiter;
use crate::data::layout::{Layout, is_numeric, ragged_row};
use crate::data::lines::Line;
use crate::data::number::{Number, is_missing};
use crate::data::{DataError, quoted};

/// Columns beyond these are neither listed in a message nor considered when none is named.
const LISTED_COLUMNS: usize = 24;

/// Picks the trace's value out of each row.
pub(super) struct Selection {
    delimiter: Delimiter,
    index: usize,
    width: usize,
    header: Option<String>,
}

impl Selection {
    pub(super) fn new(
        layout: &Layout<'_>,
        column: Option<&Column>,
        warnings: &mut Vec<DataError>,
    ) -> Result<Self, DataError> {
        let (above, rows) = layout.sample.split_at(layout.first_row);
        let Some(first_row) = rows.first() else {
            let last = &above[above.len() - 1];
            let message = format!(
                "found no numbers, only lines such as {}; write plain numbers without units, or \
                 times as 2024-03-01 12:00:00.5",
                quoted(&last.text),
            );
            return Err(DataError::at(last.number, message));
        };
        // Nearest first; a row of units or a rule may lie between the names and the data.
        let headers: Vec<Vec<String>> = (above.iter().rev().chain(layout.comment_above_data()))
            .map(|line| layout.names_in(line))
            .filter(|names| match layout.delimiter {
                Delimiter::Spaces => names.len() == layout.width,
                _ => names.len() >= layout.width,
            })
            .collect();
        let index = choose(layout, column, &headers)
            .map_err(|message| DataError::at(above.last().unwrap_or(first_row).number, message))?;
        if let Some(line) = above.last() {
            check_header(layout, line, index)?;
            if layout
                .delimiter
                .split(&line.text)
                .nth(index)
                .is_some_and(|cell| is_numeric(&cell))
            {
                let message = format!("{} was skipped as a title", quoted(line.text.trim()));
                warnings.push(DataError::at(line.number, message));
            }
        }
        warnings.extend(comma_doubt(layout, column));
        let named = headers.first().map_or(0, Vec::len);
        Ok(Self {
            delimiter: layout.delimiter,
            index,
            width: if layout.delimiter == Delimiter::Spaces {
                layout.width
            } else {
                layout.width.max(named)
            },
            header: above.last().map(|line| line.text.to_string()),
        })
    }

    /// The row's value; `None` for an empty row, or the header again where two files were joined.
    pub(super) fn cell<'a>(&self, row: &'a Line<'_>) -> Result<Option<Cow<'a, str>>, DataError> {
        let (mut chosen, mut width) = (Cow::from(""), 0);
        for (index, cell) in self.delimiter.split(&row.text).enumerate() {
            if !cell.is_empty() {
                width = index + 1;
            }
            if index == self.index {
                chosen = cell;
            } else if index == 0 && cell.eq_ignore_ascii_case("total") {
                let message = "this row is a total, not part of the trace; remove it";
                return Err(DataError::at(row.number, message));
            }
        }
        if width == 0 || self.header.as_deref() == Some(&row.text) {
            return Ok(None);
        }
        // Between spaces, a missing or extra cell shifts every column but the first.
        let shifted = match self.delimiter {
            Delimiter::Spaces => width != self.width && self.index > 0,
            _ => width > self.width,
        };
        if shifted {
            return Err(ragged_row(row, self.delimiter, self.width));
        }
        Ok(Some(chosen))
    }
}

fn choose(
    layout: &Layout<'_>,
    column: Option<&Column>,
    headers: &[Vec<String>],
) -> Result<usize, String> {
    let listing = || {
        let first_row = &layout.sample[layout.first_row];
        let names = headers
            .first()
            .cloned()
            .unwrap_or_else(|| layout.names_in(first_row));
        let numbered = names.iter().zip(1..=LISTED_COLUMNS);
        numbered
            .map(|(name, number)| format!("{number} {}", quoted(name)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    match column {
        Some(&Column::Number(number)) if (1..=layout.width).contains(&number) => Ok(number - 1),
        Some(Column::Number(number)) => Err(format!(
            "there is no column {number}; they count from 1: {}",
            listing()
        )),
        Some(Column::Name(name)) => match columns_named(name.trim(), headers)[..] {
            [index] => Ok(index),
            [] if headers.is_empty() => Err(format!(
                "no header names the columns, so none is {}; give `column` as a number: {}",
                quoted(name),
                listing(),
            )),
            [] => Err(format!(
                "no column is named {}; the columns are {}",
                quoted(name),
                listing()
            )),
            _ => Err(format!(
                "several columns are named {}; give `column` as a number: {}",
                quoted(name),
                listing(),
            )),
        },
        None if layout.width == 1 => Ok(0),
        None => {
            // pandas and R write their row numbers as a first column without a name.
            let skipped = headers.first().is_some_and(|names| names[0].is_empty());
            let mut numeric = (usize::from(skipped)..layout.width.min(LISTED_COLUMNS))
                .filter(|&index| layout.is_numeric_column(index));
            match (numeric.next(), numeric.next()) {
                (Some(index), None) => Ok(index),
                _ => Err(format!(
                    "the file has {} columns; say which holds the trace with `column`, by name or \
                     number: {}",
                    layout.width,
                    listing(),
                )),
            }
        }
    }
}

/// The columns with this name in the nearest header that has it; in any letter case if need be.
fn columns_named(name: &str, headers: &[Vec<String>]) -> Vec<usize> {
    let find = |matches: &dyn Fn(&str) -> bool| {
        let in_header =
            |names: &Vec<String>| (0..names.len()).filter(|&i| matches(&names[i])).collect();
        headers
            .iter()
            .map(in_header)
            .find(|found: &Vec<usize>| !found.is_empty())
    };
    find(&|other| other == name)
        .or_else(|| find(&|other| other.to_lowercase() == name.to_lowercase()))
        .unwrap_or_default()
}

/// Refuses to skip, as a header, a line that is more likely a damaged first value or that shows the
/// rows to be split at their decimal commas.
fn check_header(layout: &Layout<'_>, line: &Line<'_>, index: usize) -> Result<(), DataError> {
    let names = layout.names_in(line);
    let is_name = |name: &String| !name.contains(' ') && !is_numeric(name);
    if layout.delimiter == Delimiter::COMMA
        && (2..layout.width).contains(&names.len())
        && names.iter().all(is_name)
        // Below a full header, a short line is a row of units.
        && (layout.sample[..layout.first_row].iter()).all(|line| layout.names_in(line).len() < layout.width)
    {
        return Err(ragged_row(
            &layout.sample[layout.first_row],
            layout.delimiter,
            names.len(),
        ));
    }
    let Some(name) = names.get(index).filter(|_| names.len() == layout.width) else {
        return Ok(());
    };
    let is_date = name.matches(['-', '/']).count() == 2;
    let starts_like_number = name
        .trim_start_matches(['-', '+', '.'])
        .starts_with(|c: char| c.is_ascii_digit());
    let is_rule_or_blank = name.chars().all(|c| c == '-');
    if (starts_like_number && !is_date && !name.contains(' '))
        || (is_missing(name) && !is_rule_or_blank)
    {
        let message = format!(
            "{} is not a number; correct it, or start the line with `#` if it is a title",
            quoted(name),
        );
        return Err(DataError::at(line.number, message));
    }
    Ok(())
}

/// Without a header, lines such as `1,5` are one column or two. `column` decides, and the user is told.
fn comma_doubt(layout: &Layout<'_>, column: Option<&Column>) -> Option<DataError> {
    let rows = &layout.sample[layout.first_row..];
    let is_pair = |row: &Line<'_>| {
        let text = row.text.trim();
        Number::parse(text).is_some()
            && text.split_once(',').is_some_and(|(_, second)| {
                second.parse::<u64>().is_ok() && (second.len() == 1 || !second.starts_with('0'))
            })
    };
    let named = layout.first_row > 0
        && !layout.sample[layout.first_row - 1]
            .text
            .trim()
            .contains(' ');
    let reading = match (layout.delimiter, column) {
        _ if named || !rows.iter().all(is_pair) => return None,
        (Delimiter::None, _) => {
            "one number with a decimal comma; if these are two columns, set `column`"
        }
        (_, Some(Column::Number(1))) => {
            "two columns; if it has a decimal comma, leave `column` out"
        }
        _ => return None,
    };
    Some(DataError::at(
        rows[0].number,
        format!("{} was read as {reading}", quoted(rows[0].text.trim())),
    ))
}
