//! Parquet files, written and read one row group at a time on the calling thread.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polars::prelude::{
    ArrowDataType, ArrowField, ArrowSchema, DataType, ParallelStrategy, ParquetReader, PolarsError,
    SerReader,
};
use polars_parquet::write::{
    CompressionOptions, DynIter, DynStreamingIterator, FileMetadata, FileWriter, KeyValue,
    StatisticsOptions, Version, WriteOptions, fallible_streaming_iterator,
};

use super::pages::{ColumnChunk, GROUP_ROWS};
use super::{Column, Kind, NULL, Rows};
use crate::report::folder::{Finished, StagedFile};

/// Rows moved into columns at a time, few enough to stay in the processor's cache.
const STRIP_ROWS: usize = 256;

/// Row groups are cut by row count alone, so the bytes do not depend on how rows were batched.
pub(super) struct ParquetFile {
    writer: FileWriter<StagedFile>,
    chunks: Vec<ColumnChunk>,
    held: usize,
}

impl ParquetFile {
    pub fn new(file: StagedFile, columns: &[Column]) -> io::Result<Self> {
        let field = |column: &Column| {
            let data_type = match column.kind {
                Kind::Integer => ArrowDataType::Int64,
                Kind::Real => ArrowDataType::Float64,
                Kind::Word(_) | Kind::Message => ArrowDataType::Utf8View,
            };
            ArrowField::new(column.name.as_str().into(), data_type, true)
        };
        let schema: ArrowSchema = columns.iter().map(field).collect();
        let options = WriteOptions {
            statistics: StatisticsOptions::empty(),
            version: Version::V1,
            compression: CompressionOptions::Uncompressed,
            data_page_size: None,
        };
        Ok(Self {
            writer: FileWriter::try_new(file, schema, options).map_err(io::Error::other)?,
            chunks: columns
                .iter()
                .map(|column| ColumnChunk::new(column.kind.clone()))
                .collect(),
            held: 0,
        })
    }

    pub fn write(&mut self, rows: &Rows, first_point: u64) -> io::Result<()> {
        let width = self.chunks.len();
        let mut rest = rows.cells.as_slice();
        while !rest.is_empty() {
            let count = (rest.len() / width)
                .min(GROUP_ROWS - self.held)
                .min(STRIP_ROWS);
            let (strip, later) = rest.split_at(count * width);
            self.chunks[0].extend(
                strip
                    .chunks_exact(width)
                    .map(|row| row[0] + first_point as f64),
                &[],
            );
            for (index, chunk) in self.chunks.iter_mut().enumerate().skip(1) {
                chunk.extend(
                    strip.chunks_exact(width).map(|row| row[index]),
                    &rows.messages,
                );
            }
            self.held += count;
            if self.held == GROUP_ROWS {
                self.write_group()?;
            }
            rest = later;
        }
        Ok(())
    }

    fn write_group(&mut self) -> io::Result<()> {
        let rows = std::mem::take(&mut self.held);
        let columns = self
            .chunks
            .iter_mut()
            .zip(self.writer.parquet_schema().columns());
        let pages: Vec<_> = columns
            .map(|(chunk, column)| chunk.take_pages(rows, &column.descriptor))
            .collect();
        let group = DynIter::new(pages.iter().map(|pages| {
            let pages =
                fallible_streaming_iterator::convert(pages.iter().map(Ok::<_, PolarsError>));
            Ok(DynStreamingIterator::new(pages))
        }));
        self.writer
            .write(rows as u64, group)
            .map_err(io::Error::other)
    }

    /// Ends the file with `metadata`. It gets no Arrow schema: with one, text would reach pyarrow
    /// as `string_view`, which many of its functions refuse.
    pub fn finish(mut self, metadata: &[(&str, String)]) -> io::Result<Finished> {
        if self.held > 0 {
            self.write_group()?;
        }
        let pairs = metadata.iter().map(|(key, value)| KeyValue {
            key: (*key).to_owned(),
            value: Some(value.clone()),
        });
        self.writer
            .end(Some(pairs.collect()))
            .map_err(io::Error::other)?;
        self.writer.into_inner().finish()
    }
}

/// Reads a table back, a bounded number of rows at a time.
pub(in crate::report) struct ParquetRows {
    path: PathBuf,
    metadata: Arc<FileMetadata>,
    /// Each column's name, and whether it holds text.
    pub columns: Vec<(String, bool)>,
    next_row: usize,
}

impl ParquetRows {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut reader = ParquetReader::new(File::open(path)?);
        let metadata = reader.get_metadata().map_err(io::Error::other)?.clone();
        let schema = reader.schema().map_err(io::Error::other)?;
        let column = |field: &ArrowField| {
            (
                field.name.to_string(),
                DataType::from_arrow_field(field).is_string(),
            )
        };
        Ok(Self {
            path: path.to_owned(),
            metadata,
            columns: schema.iter_values().map(column).collect(),
            next_row: 0,
        })
    }

    pub fn rows(&self) -> usize {
        self.metadata.num_rows
    }

    /// The next rows, of the `columns` at these positions. `intern` gives the cell for a text.
    pub fn read(
        &mut self,
        columns: &[usize],
        intern: &mut impl FnMut(&str) -> f64,
    ) -> io::Result<Option<Rows>> {
        if self.next_row >= self.rows() {
            return Ok(None);
        }
        let mut reader = ParquetReader::new(File::open(&self.path)?)
            .read_parallel(ParallelStrategy::None)
            .with_slice(Some((self.next_row, GROUP_ROWS)));
        reader.set_metadata(self.metadata.clone());
        self.next_row += GROUP_ROWS;
        let frame = reader.finish().map_err(io::Error::other)?;

        let mut rows = Rows::new(columns.len());
        rows.cells.resize(frame.height() * columns.len(), NULL);
        for (offset, &position) in columns.iter().enumerate() {
            let cells = rows.cells.iter_mut().skip(offset).step_by(columns.len());
            let column = &frame.columns()[position];
            if let Ok(texts) = column.str() {
                cells
                    .zip(texts.iter())
                    .for_each(|(cell, text)| *cell = text.map_or(NULL, &mut *intern));
            } else if let Ok(integers) = column.i64() {
                cells
                    .zip(integers.iter())
                    .for_each(|(cell, value)| *cell = value.map_or(NULL, |value| value as f64));
            } else {
                let reals = column.f64().map_err(io::Error::other)?;
                cells
                    .zip(reals.iter())
                    .for_each(|(cell, value)| *cell = value.unwrap_or(NULL));
            }
        }
        Ok(Some(rows))
    }
}
