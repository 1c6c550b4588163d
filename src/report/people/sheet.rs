//! The first rows of a table, as text.

use super::Findings;
use crate::experiment::Dependence;
use crate::queueing::Metric;
use crate::report::batch::Status;
use crate::report::layout::{INTERVAL_SUFFIX, Table, is_unobserved};
use crate::report::table::{Kind, NULL};
use crate::report::text::rounded;

#[derive(Clone)]
pub(super) struct SheetColumn {
    pub name: String,
    pub is_numeric: bool,
    /// Whether it holds results, and not what they are results of.
    pub is_result: bool,
    pub cells: Vec<String>,
}

#[derive(Clone)]
pub(super) struct Sheet {
    pub columns: Vec<SheetColumn>,
    /// Of the whole table.
    pub all_rows: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    /// Only the columns that tell rows apart, and the results.
    Brief,
    Full,
}

impl Sheet {
    /// A small table given row by row, whose first `words` columns are not numbers.
    pub fn from_rows<const N: usize>(
        names: [&str; N],
        words: usize,
        rows: impl Iterator<Item = [String; N]>,
    ) -> Self {
        let rows: Vec<_> = rows.collect();
        let column = |(at, name): (usize, &str)| SheetColumn {
            name: name.to_owned(),
            is_numeric: at >= words,
            is_result: false,
            cells: rows.iter().map(|row| row[at].clone()).collect(),
        };
        Self {
            columns: names.into_iter().enumerate().map(column).collect(),
            all_rows: rows.len() as u64,
        }
    }

    pub fn of(findings: &Findings<'_>, table: Table, most_rows: usize, detail: Detail) -> Self {
        let Findings {
            experiment,
            layout,
            tally,
            ..
        } = findings;
        let (preview, all_columns) = (&tally.preview[table], &layout.columns[table]);
        let rows = || preview.iter().take(most_rows);
        let digits = if detail == Detail::Full { 6 } else { 4 };
        let is_searched = |at: usize| {
            experiment
                .search
                .as_ref()
                .is_some_and(|search| 1 + search.column == at)
        };

        let mut columns = Vec::new();
        for (at, column) in all_columns.iter().enumerate() {
            let is_result = at >= layout.own && column.kind == Kind::Real;
            let is_wanted = match (&column.kind, detail) {
                _ if is_result => {
                    !column.name.ends_with(INTERVAL_SUFFIX) && rows().any(|row| !row[at].is_nan())
                }
                _ if at == 0 => detail == Detail::Full,
                (_, Detail::Full) if at < layout.own => {
                    experiment.columns[at - 1].dependence != Dependence::NONE
                }
                (_, Detail::Brief) if at < layout.own => {
                    is_searched(at) || findings.swept_columns().any(|swept| swept == at)
                }
                (Kind::Message, _) => detail == Detail::Full && rows().any(|row| !row[at].is_nan()),
                (_, Detail::Full) => true,
                _ if column.name == "status" => {
                    rows().any(|row| Status::of_cell(row[at]) != Status::Ok)
                }
                // The first word of a row says what it is about, unless there is only one such thing.
                (Kind::Word(words), _) if column.name != "method" => words.len() > 1,
                _ => rows().any(|row| row[at] != 0.0),
            };
            let has_interval = is_result && layout.has_intervals && table != Table::Sources;
            let metric = has_interval.then(|| column.name.parse().ok()).flatten();
            let cell = |row: &[f64]| match column.kind {
                _ if is_result => result(
                    row[at],
                    if has_interval { row[at + 1] } else { NULL },
                    metric,
                    digits,
                ),
                Kind::Message => findings.public(preview.message(row[at]).unwrap_or_default()),
                _ => column.setting(row[at]),
            };
            if is_wanted {
                let is_numeric = matches!(column.kind, Kind::Integer | Kind::Real);
                columns.push(SheetColumn {
                    name: column.name.clone(),
                    is_numeric,
                    is_result,
                    cells: rows().map(cell).collect(),
                });
            }
        }
        // A long message would push the results out of sight.
        columns.sort_by_key(|column| column.name == "message");
        Self {
            columns,
            all_rows: tally.rows[table],
        }
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    pub fn is_cut(&self) -> bool {
        (self.rows() as u64) < self.all_rows
    }
}

fn result(value: f64, interval: f64, metric: Option<Metric>, digits: usize) -> String {
    match () {
        () if value.is_nan() => String::new(),
        () if metric.is_some_and(|metric| is_unobserved(metric, value, interval)) => {
            format!("< {}", rounded(interval, 2))
        }
        () if interval > 0.0 => format!("{} ± {}", rounded(value, digits), rounded(interval, 2)),
        () => rounded(value, digits),
    }
}
