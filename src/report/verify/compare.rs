//! Two versions of a table, compared point by point.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use polars::prelude::PlIndexSet;

use crate::report::folder::hash_file;
use crate::report::layout::Table;
use crate::report::table::{ParquetRows, Rows};
use crate::report::text::counted;

/// What different kinds of processor agree to.
pub(super) const TOLERANCE: f64 = 1e-9;

/// No digits are promised below this.
const SMALLEST: f64 = 1e-280;

/// The columns that tell the rows of one point apart.
const KEYS: [&str; 7] = [
    "queue",
    "stream",
    "source",
    "node",
    "method",
    "distribution",
    "value",
];

#[derive(Clone, Copy)]
pub(super) struct Scope {
    /// The fresh table has only some points.
    pub sampled: bool,
    /// The stored table may lack rows.
    pub partial: bool,
}

/// How often something was wrong, and where first.
#[derive(Default)]
struct Fault(u64, String);

impl Fault {
    fn add(&mut self, place: impl FnOnce() -> String) {
        if self.0 == 0 {
            self.1 = place();
        }
        self.0 += 1;
    }
}

#[derive(Default)]
pub(super) struct Comparison {
    pub rows: u64,
    /// The difference, and where it is.
    pub largest: Option<(f64, String)>,
    different: Fault,
    missing: Fault,
    extra: Fault,
}

impl Comparison {
    pub fn faults(&self) -> Vec<String> {
        let faults = [
            (
                &self.different,
                "value",
                format!("off by more than {TOLERANCE:e}"),
            ),
            (&self.missing, "row", "missing".to_owned()),
            (
                &self.extra,
                "row",
                "that the experiment does not give".to_owned(),
            ),
        ];
        let found = faults.into_iter().filter(|(fault, ..)| fault.0 > 0);
        found
            .map(|(Fault(count, place), noun, what)| {
                format!("{} {what}, first in {place}", counted(*count, noun))
            })
            .collect()
    }

    pub fn add(
        &mut self,
        table: Table,
        stored: &Path,
        fresh: &Path,
        scope: Scope,
    ) -> io::Result<()> {
        let fresh_file = ParquetRows::open(fresh)?;
        if hash_file(stored)? == hash_file(fresh)? {
            self.rows += fresh_file.rows() as u64;
            return Ok(());
        }
        let stored_file = ParquetRows::open(stored)?;
        // A later version may add columns, and may word its messages differently.
        let compared = stored_file
            .columns
            .iter()
            .enumerate()
            .filter(|(_, (name, _))| name != "message");
        let (stored_positions, columns): (Vec<_>, Vec<_>) = compared
            .map(|(position, column)| (position, column.clone()))
            .unzip();
        let in_fresh = |column: &(String, bool)| {
            let position = fresh_file.columns.iter().position(|known| known == column);
            position.ok_or_else(|| {
                io::Error::other(format!(
                    "the experiment gives no such column as `{}`",
                    column.0
                ))
            })
        };
        let fresh_positions = columns
            .iter()
            .map(in_fresh)
            .collect::<io::Result<Vec<_>>>()?;
        if fresh_positions.first() != Some(&0) {
            return Err(io::Error::other("its first column is not `point`"));
        }

        let mut shape = Shape {
            table,
            columns,
            words: PlIndexSet::default(),
        };
        let mut stored = Points::new(stored_file, stored_positions);
        let mut fresh = Points::new(fresh_file, fresh_positions);
        let (mut stored_rows, mut fresh_rows) = (
            Rows::new(shape.columns.len()),
            Rows::new(shape.columns.len()),
        );
        loop {
            let next = [stored.peek(&mut shape)?, fresh.peek(&mut shape)?];
            let Some(point) = next.into_iter().flatten().min_by(f64::total_cmp) else {
                return Ok(());
            };
            stored.take(point, &mut shape, &mut stored_rows)?;
            fresh.take(point, &mut shape, &mut fresh_rows)?;
            if !(scope.sampled && fresh_rows.cells.is_empty()) {
                self.add_point(&shape, &stored_rows, &fresh_rows, scope);
            }
        }
    }

    fn add_point(&mut self, shape: &Shape, stored: &Rows, fresh: &Rows, scope: Scope) {
        let mut unmatched: HashMap<_, _> = fresh.iter().map(|row| (shape.key(row), row)).collect();
        for row in stored.iter() {
            match unmatched.remove(&shape.key(row)) {
                Some(twin) => self.add_row(shape, row, twin),
                None if shape.is_far_tail(row) => {}
                None => self.extra.add(|| shape.place(row)),
            }
        }
        if !scope.partial && !unmatched.is_empty() {
            let missing = fresh
                .iter()
                .filter(|row| unmatched.contains_key(&shape.key(row)) && !shape.is_far_tail(row));
            missing.for_each(|row| self.missing.add(|| shape.place(row)));
        }
    }

    fn add_row(&mut self, shape: &Shape, stored: &[f64], fresh: &[f64]) {
        self.rows += 1;
        for (column, (&old, &new)) in shape.columns.iter().zip(stored.iter().zip(fresh)) {
            let difference = difference(column, old, new);
            let place = || {
                let (old, new) = (shape.shown(column, old), shape.shown(column, new));
                format!(
                    "{}: `{}` is {old}, and recomputed {new}",
                    shape.place(stored),
                    column.0
                )
            };
            if difference > TOLERANCE {
                self.different.add(place);
            }
            if difference > self.largest.as_ref().map_or(0.0, |(largest, _)| *largest) {
                self.largest = Some((difference, place()));
            }
        }
    }
}

/// Relative, but absolute for what is near 0 by cancellation. A changed word or null counts as 1.
fn difference((name, is_text): &(String, bool), old: f64, new: f64) -> f64 {
    if old == new || (old.is_nan() && new.is_nan()) {
        0.0
    } else if *is_text || !(old - new).is_finite() {
        1.0
    } else if name.contains("_lag1") || name == "fit_error" {
        (old - new).abs()
    } else {
        (old - new).abs() / old.abs().max(new.abs()).max(SMALLEST)
    }
}

/// The columns that are compared, and the texts seen in them.
struct Shape {
    table: Table,
    columns: Vec<(String, bool)>,
    words: PlIndexSet<String>,
}

impl Shape {
    fn keys<'a>(&'a self, row: &'a [f64]) -> impl Iterator<Item = (&'a (String, bool), f64)> {
        self.columns
            .iter()
            .zip(row.iter().copied())
            .filter(|((name, _), _)| KEYS.contains(&name.as_str()))
    }

    fn key(&self, row: &[f64]) -> Vec<u64> {
        self.keys(row).map(|(_, cell)| cell.to_bits()).collect()
    }

    /// Rounding can move the place at which a distribution is cut off.
    fn is_far_tail(&self, row: &[f64]) -> bool {
        self.table == Table::Distributions && row[row.len() - 1].abs() < 1e-11
    }

    fn shown(&self, (_, is_text): &(String, bool), cell: f64) -> String {
        match is_text {
            _ if cell.is_nan() => "null".to_owned(),
            true => self.words[cell as usize].clone(),
            false if cell.fract() == 0.0 && cell.abs() < 1e15 => cell.to_string(),
            false => format!("{cell:?}"),
        }
    }

    fn place(&self, row: &[f64]) -> String {
        let keys = self.keys(row).filter(|(_, cell)| !cell.is_nan());
        let keys: String = keys
            .map(|(column, cell)| format!(", {} {}", column.0, self.shown(column, cell)))
            .collect();
        format!("{}.parquet at point {}{keys}", self.table.name(), row[0])
    }
}

/// A table, read one point at a time.
struct Points {
    file: ParquetRows,
    columns: Vec<usize>,
    piece: Rows,
    /// The first cell of `piece` that has not been taken.
    next: usize,
}

impl Points {
    fn new(file: ParquetRows, columns: Vec<usize>) -> Self {
        Self {
            file,
            piece: Rows::new(columns.len()),
            columns,
            next: 0,
        }
    }

    /// The point of the next row.
    fn peek(&mut self, shape: &mut Shape) -> io::Result<Option<f64>> {
        while self.next == self.piece.cells.len() {
            let words = &mut shape.words;
            let mut intern = |text: &str| {
                words
                    .get_index_of(text)
                    .unwrap_or_else(|| words.insert_full(text.to_owned()).0) as f64
            };
            let Some(piece) = self.file.read(&self.columns, &mut intern)? else {
                return Ok(None);
            };
            (self.piece, self.next) = (piece, 0);
        }
        Ok(Some(self.piece.cells[self.next]))
    }

    fn take(&mut self, point: f64, shape: &mut Shape, rows: &mut Rows) -> io::Result<()> {
        rows.clear();
        while self
            .peek(shape)?
            .is_some_and(|next| next.total_cmp(&point).is_eq())
        {
            rows.cells
                .extend_from_slice(&self.piece.cells[self.next..][..self.columns.len()]);
            self.next += self.columns.len();
        }
        Ok(())
    }
}
