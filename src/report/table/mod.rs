//! Tables as rows of numbers, and their Parquet and CSV files.
//!
//! Every cell is an `f64`: NaN is null, and a text cell is a position in a list of words. That
//! keeps a row free of allocation and lets plots treat all columns alike.

mod csv;
mod pages;
mod parquet;

use std::io;

use self::csv::CsvFile;
use self::parquet::ParquetFile;
pub(super) use self::parquet::ParquetRows;
use super::folder::{Finished, Staging};
use super::text;

pub(super) const NULL: f64 = f64::NAN;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Integer,
    Real,
    /// One of a list known before the run.
    Word(Vec<String>),
    /// Free text, kept in [`Rows::messages`].
    Message,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub name: String,
    pub kind: Kind,
}

impl Column {
    pub fn new(name: impl Into<String>, kind: Kind) -> Self {
        Self {
            name: name.into(),
            kind,
        }
    }

    /// A cell that names a setting, and is not a measurement. Null is empty.
    pub fn setting(&self, cell: f64) -> String {
        match &self.kind {
            _ if cell.is_nan() => String::new(),
            Kind::Word(words) => words[cell as usize].clone(),
            _ => text::setting(cell),
        }
    }
}

/// Consecutive rows of one table. The first cell of each is its point, counted within the batch.
#[derive(Clone, Debug)]
pub(super) struct Rows {
    width: usize,
    pub cells: Vec<f64>,
    pub messages: Vec<String>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            cells: Vec::new(),
            messages: Vec::new(),
        }
    }

    pub fn iter(&self) -> std::slice::ChunksExact<'_, f64> {
        self.cells.chunks_exact(self.width)
    }

    /// The rows of one point.
    pub fn of_point(&self, point: f64) -> impl Iterator<Item = &[f64]> {
        let (mut first, mut end) = (0, self.iter().len());
        while first < end {
            let middle = first.midpoint(end);
            if self.cells[middle * self.width] < point {
                first = middle + 1
            } else {
                end = middle
            }
        }
        self.iter()
            .skip(first)
            .take_while(move |row| row[0] == point)
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.messages.clear();
    }

    /// The cell that stands for `text`.
    pub fn message_cell(&mut self, text: &str) -> f64 {
        if self.messages.last().is_none_or(|last| last != text) {
            self.messages.push(text.to_owned());
        }
        (self.messages.len() - 1) as f64
    }

    pub fn message(&self, cell: f64) -> Option<&str> {
        (!cell.is_nan()).then(|| self.messages[cell as usize].as_str())
    }
}

/// The files of one table while they are written.
pub(super) struct TableFiles {
    parquet: ParquetFile,
    csv: Option<CsvFile>,
}

impl TableFiles {
    pub fn create(
        staging: &mut Staging,
        name: &str,
        columns: &[Column],
        csv: bool,
    ) -> io::Result<Self> {
        let parquet = ParquetFile::new(staging.create(&format!("{name}.parquet"))?, columns)?;
        let csv = csv.then(|| CsvFile::new(staging.create(&format!("{name}.csv"))?, columns));
        Ok(Self {
            parquet,
            csv: csv.transpose()?,
        })
    }

    pub fn write(&mut self, rows: &Rows, first_point: u64) -> io::Result<()> {
        self.parquet.write(rows, first_point)?;
        self.csv
            .as_mut()
            .map_or(Ok(()), |csv| csv.write(rows, first_point))
    }

    pub fn finish(self, metadata: &[(&str, String)]) -> io::Result<Vec<Finished>> {
        let parquet = self.parquet.finish(metadata);
        std::iter::once(parquet)
            .chain(self.csv.map(CsvFile::finish))
            .collect()
    }
}
