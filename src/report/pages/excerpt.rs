//! The first rows of a table, as text.

use crate::experiment::{Dependence, Method};
use crate::report::findings::Findings;
use crate::results::{Column, Field, Kind, Row, Status, Table, is_unobserved};
use crate::text::rounded;

#[derive(Clone)]
pub(super) struct ExcerptColumn {
    pub name: String,
    pub is_numeric: bool,
    /// `None` if it is not from a table of results.
    pub field: Option<Field>,
    pub cells: Vec<String>,
}

impl ExcerptColumn {
    /// Whether a narrow page may leave it out, to bring the results into sight.
    pub fn is_dispensable(&self) -> bool {
        let is_always = |word: &str| self.cells.iter().all(|cell| cell == word);
        match self.field {
            Some(Field::Point) => true,
            Some(Field::Status) => is_always(Status::Ok.name()),
            Some(Field::Method) => is_always(&Method::Exact.to_string()),
            Some(Field::Queue) => self.cells.first().is_some_and(|first| is_always(first)),
            _ => false,
        }
    }
}

#[derive(Clone)]
pub(super) struct Excerpt {
    pub columns: Vec<ExcerptColumn>,
    /// Of the whole table.
    pub all_rows: u64,
}

/// Which columns to show.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Selection {
    /// Only the columns that tell rows apart, and the results.
    Essential,
    All,
}

impl Excerpt {
    /// A small table given row by row, whose first `words` columns are not numbers.
    pub fn from_rows<const N: usize>(
        names: [&str; N],
        words: usize,
        rows: impl Iterator<Item = [String; N]>,
    ) -> Self {
        let rows: Vec<_> = rows.collect();
        let column = |(at, name): (usize, &str)| ExcerptColumn {
            name: name.to_owned(),
            is_numeric: at >= words,
            field: None,
            cells: rows.iter().map(|row| row[at].clone()).collect(),
        };
        Self {
            columns: names.into_iter().enumerate().map(column).collect(),
            all_rows: rows.len() as u64,
        }
    }

    pub fn of(
        findings: &Findings<'_>,
        table: Table,
        most_rows: usize,
        selection: Selection,
    ) -> Self {
        let Findings {
            experiment,
            layout,
            overview,
            ..
        } = findings;
        let rows = || overview.preview.rows(table).take(most_rows);
        let is_all = selection == Selection::All;
        let is_wanted = |column: &&Column| match column.field {
            Field::Interval(_) => false,
            field if field.is_figure() => rows().any(|row| row.number(column).is_some()),
            Field::Point => is_all,
            Field::Parameter(at) if is_all => experiment.columns[at].dependence != Dependence::NONE,
            Field::Parameter(at) => {
                experiment.search.iter().any(|search| search.column == at)
                    || findings.swept_fields().any(|swept| swept == column.field)
            }
            Field::Message => is_all && rows().any(|row| row.remark().is_some()),
            _ if is_all => true,
            Field::Status => rows().any(|row| row.status() != Status::Ok),
            Field::Method => rows().any(|row| row.method() != Some(Method::Exact)),
            // The first word of a row says what it is about, unless there is only one such thing.
            _ => matches!(&column.kind, Kind::Word(words) if words.len() > 1),
        };
        let cell = |row: Row<'_>, column: &Column| match column.field {
            field if field.is_figure() => figure(row, column, if is_all { 6 } else { 4 }),
            Field::Message => findings.public(row.text(column).unwrap_or_default()),
            _ => column.setting(row.number(column).unwrap_or(f64::NAN)),
        };
        let shown = |column: &Column| ExcerptColumn {
            name: column.name.clone(),
            is_numeric: column.is_numeric(),
            field: Some(column.field),
            cells: rows().map(|row| cell(row, column)).collect(),
        };
        let mut columns: Vec<_> = layout.columns[table]
            .iter()
            .filter(is_wanted)
            .map(shown)
            .collect();
        // A long message would push the results out of sight.
        columns.sort_by_key(|column| column.field == Some(Field::Message));
        Self {
            columns,
            all_rows: overview.rows[table],
        }
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    pub fn is_cut(&self) -> bool {
        (self.rows() as u64) < self.all_rows
    }
}

fn figure(row: Row<'_>, column: &Column, digits: usize) -> String {
    let Some(value) = row.number(column) else {
        return String::new();
    };
    if let Field::Metric(metric) = column.field
        && let Some(interval) = row.interval(metric).filter(|&interval| interval > 0.0)
    {
        return match is_unobserved(metric, value, interval) {
            true => format!("< {}", rounded(interval, 2)),
            false => format!("{} ± {}", rounded(value, digits), rounded(interval, 2)),
        };
    }
    rounded(value, digits)
}
