//! One column of one row group, as Parquet pages.
//!
//! The columns of a sweep are long runs, short cycles or noise. Runs and cycles become dictionary
//! pages, noise stays plain, and neither gains from compression. Encoding them here, from runs,
//! costs a few nanoseconds a cell and lets polars be built without optimisation.

use polars::prelude::{InitHashMaps, PlHashMap, PlIndexSet};
use polars_parquet::parquet::CowBuffer;
use polars_parquet::parquet::compression::Compression;
use polars_parquet::parquet::page::{CompressedDictPage, DataPageHeader, DataPageHeaderV1};
use polars_parquet::parquet::statistics::ParquetStatistics;
use polars_parquet::write::{CompressedDataPage, CompressedPage, Descriptor, Encoding};

use super::{Kind, NULL};

/// Rows in a row group. Dictionary codes then fit in two bytes.
pub(super) const GROUP_ROWS: usize = 1 << 16;

/// A column without runs is taken for noise once it has shown this many different values.
const LONGEST_CYCLE: usize = 1 << 12;

#[derive(Clone, Copy)]
struct Run {
    bits: u64,
    length: usize,
}

impl Run {
    fn cell(self) -> f64 {
        f64::from_bits(self.bits)
    }
}

pub(super) struct ColumnChunk {
    kind: Kind,
    runs: Vec<Run>,
    messages: PlIndexSet<String>,
}

impl ColumnChunk {
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            runs: Vec::new(),
            messages: PlIndexSet::default(),
        }
    }

    /// Appends cells; those of a message column are positions in `messages`.
    pub fn extend(&mut self, cells: impl Iterator<Item = f64>, messages: &[String]) {
        if self.kind != Kind::Message {
            return extend_runs(&mut self.runs, cells);
        }
        let known = &mut self.messages;
        let mut intern = |text: &String| {
            known
                .get_index_of(text)
                .unwrap_or_else(|| known.insert_full(text.clone()).0) as f64
        };
        let cells = cells.map(|cell| {
            if cell.is_nan() {
                NULL
            } else {
                intern(&messages[cell as usize])
            }
        });
        extend_runs(&mut self.runs, cells);
    }

    /// Encodes the `rows` cells held, and forgets them.
    pub fn take_pages(&mut self, rows: usize, descriptor: &Descriptor) -> Vec<CompressedPage> {
        let mut data = definition_levels(&self.runs);
        self.runs.retain(|run| !run.cell().is_nan());
        let present: usize = self.runs.iter().map(|run| run.length).sum();

        let mut pages = Vec::new();
        let encoding = if let Some((values, codes)) = self.dictionary(present) {
            let mut words = Vec::new();
            values
                .iter()
                .for_each(|&cell| self.write_plain(cell, &mut words));
            let size = words.len();
            let words = CowBuffer::Owned(words);
            let page = CompressedDictPage::new(
                words,
                Compression::Uncompressed,
                size,
                values.len(),
                false,
            );
            pages.push(CompressedPage::Dict(page));
            write_codes(&self.runs, &codes, values.len(), present, &mut data);
            Encoding::RleDictionary
        } else {
            data.reserve(8 * present);
            for run in &self.runs {
                (0..run.length).for_each(|_| self.write_plain(run.cell(), &mut data));
            }
            Encoding::Plain
        };

        let header = DataPageHeader::V1(DataPageHeaderV1 {
            num_values: rows as i32,
            encoding: encoding.into(),
            definition_level_encoding: Encoding::Rle.into(),
            repetition_level_encoding: Encoding::Rle.into(),
            statistics: Some(self.statistics(rows - present)),
        });
        let size = data.len();
        let data = CowBuffer::Owned(data);
        let page = CompressedDataPage::new(
            header,
            data,
            Compression::Uncompressed,
            size,
            descriptor.clone(),
            rows,
        );
        pages.push(CompressedPage::Data(page));
        self.runs.clear();
        self.messages.clear();
        pages
    }

    fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Integer | Kind::Real)
    }

    /// The different values and each run's position among them, if that is shorter than plain.
    fn dictionary(&self, present: usize) -> Option<(Vec<f64>, Vec<u16>)> {
        let limit = match self.is_numeric() {
            true if 2 * self.runs.len() > present => LONGEST_CYCLE.min(present / 2),
            _ => GROUP_ROWS,
        };
        let mut positions = PlHashMap::with_capacity(self.runs.len().min(LONGEST_CYCLE + 1));
        let mut values = Vec::new();
        let mut codes = Vec::with_capacity(self.runs.len());
        for (number, run) in self.runs.iter().enumerate() {
            // Rows of two sources, queues or methods alternate, and need no hashing.
            let code = match number.checked_sub(2) {
                Some(earlier) if self.runs[earlier].bits == run.bits => codes[earlier],
                _ => *positions.entry(run.bits).or_insert_with(|| {
                    values.push(run.cell());
                    (values.len() - 1) as u16
                }),
            };
            codes.push(code);
            if values.len() > limit {
                return None;
            }
        }
        (present > 0).then_some((values, codes))
    }

    #[inline]
    fn write_plain(&self, cell: f64, out: &mut Vec<u8>) {
        let text = match &self.kind {
            Kind::Integer => return out.extend_from_slice(&(cell as i64).to_le_bytes()),
            Kind::Real => return out.extend_from_slice(&cell.to_le_bytes()),
            Kind::Word(words) => &words[cell as usize],
            Kind::Message => &self.messages[cell as usize],
        };
        out.extend_from_slice(&(text.len() as u32).to_le_bytes());
        out.extend_from_slice(text.as_bytes());
    }

    /// The range of a numeric column lets readers skip row groups.
    fn statistics(&self, nulls: usize) -> ParquetStatistics {
        let bound = |pick: fn(f64, f64) -> f64| {
            let cell = self
                .runs
                .iter()
                .map(|run| run.cell())
                .reduce(pick)
                .filter(|_| self.is_numeric())?;
            let mut bytes = Vec::new();
            self.write_plain(cell, &mut bytes);
            Some(bytes)
        };
        ParquetStatistics {
            null_count: Some(nulls as i64),
            min_value: bound(|a, b| if b < a { b } else { a }),
            max_value: bound(|a, b| if b > a { b } else { a }),
            distinct_count: None,
            min: None,
            max: None,
            is_min_value_exact: None,
            is_max_value_exact: None,
        }
    }
}

#[inline]
fn extend_runs(runs: &mut Vec<Run>, cells: impl Iterator<Item = f64>) {
    let mut current = runs.pop().unwrap_or(Run { bits: 0, length: 0 });
    for cell in cells {
        if cell.to_bits() != current.bits {
            if current.length > 0 {
                runs.push(current);
            }
            current = Run {
                bits: cell.to_bits(),
                length: 0,
            };
        }
        current.length += 1;
    }
    if current.length > 0 {
        runs.push(current);
    }
}

/// Which cells are not null, as runs of one bit, after their length in bytes.
fn definition_levels(runs: &[Run]) -> Vec<u8> {
    let mut out = vec![0; 4];
    for alike in runs.chunk_by(|a, b| a.cell().is_nan() == b.cell().is_nan()) {
        write_varint(
            alike.iter().map(|run| run.length).sum::<usize>() << 1,
            &mut out,
        );
        out.push(u8::from(!alike[0].cell().is_nan()));
    }
    let length = (out.len() - 4) as u32;
    out[..4].copy_from_slice(&length.to_le_bytes());
    out
}

/// Parquet's hybrid of runs and bit packing. Codes are whole bytes, so packing is a copy.
fn write_codes(runs: &[Run], codes: &[u16], different: usize, present: usize, out: &mut Vec<u8>) {
    let wide = different > 256;
    let write = |code: u16, out: &mut Vec<u8>| {
        if wide {
            out.extend_from_slice(&code.to_le_bytes())
        } else {
            out.push(code as u8)
        }
    };
    out.push(if wide { 16 } else { 8 });
    if 2 * runs.len() <= present {
        for (run, &code) in runs.iter().zip(codes) {
            write_varint(run.length << 1, out);
            write(code, out);
        }
    } else {
        write_varint(present.div_ceil(8) << 1 | 1, out);
        for (run, &code) in runs.iter().zip(codes) {
            (0..run.length).for_each(|_| write(code, out));
        }
        (present..present.next_multiple_of(8)).for_each(|_| write(0, out));
    }
}

fn write_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}
