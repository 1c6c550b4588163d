//! Parquet files, written and read by polars on the calling thread.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polars::prelude::{
    CompatLevel, DataFrame, ParallelStrategy, ParquetReader, PolarsError, PolarsResult, Schema,
    SchemaExt, SerReader,
};
use polars_parquet::read::ParquetError;
use polars_parquet::write::{
    CompressionOptions, Compressor, DynIter, DynStreamingIterator, Encoding,
    FallibleStreamingIterator, FileMetadata, FileWriter, KeyValue, StatisticsOptions, Version,
    WriteOptions, ZstdLevel, array_to_columns,
};

use crate::report::folder::{Finished, StagedFile};
use crate::results::Column;

/// Few enough that a group stays in the processor's caches while it is built and compressed.
pub(super) const GROUP_ROWS: usize = 1 << 14;
/// A whole number of groups, in the files of every release.
const ROWS_READ_AT_ONCE: usize = 1 << 16;

/// It uses the layer below polars' `ParquetWriter`, which would search every column for a dictionary, at
/// several times the cost of a small job. Compression finds the same repeats.
pub(super) struct ParquetFile {
    writer: FileWriter<StagedFile>,
    /// For each column, whether to store its range.
    has_range: Vec<bool>,
}

impl ParquetFile {
    pub fn new(file: StagedFile, columns: &[Column], schema: &Schema) -> io::Result<Self> {
        let options = WriteOptions {
            statistics: StatisticsOptions::empty(),
            version: Version::V1,
            compression: CompressionOptions::Zstd(ZstdLevel::try_new(1).ok()),
            data_page_size: None,
        };
        let schema = schema.to_arrow(CompatLevel::newest());
        Ok(Self {
            writer: FileWriter::try_new(file, schema, options).map_err(io::Error::other)?,
            // Rows are in grid order, so it is by the point and the parameters that readers can skip groups.
            has_range: columns
                .iter()
                .map(|column| column.is_numeric() && !column.field.is_figure())
                .collect(),
        })
    }

    /// Adds one row group, unless there are no rows.
    pub fn write(&mut self, frame: &DataFrame) -> io::Result<()> {
        if frame.height() == 0 {
            return Ok(());
        }
        self.write_group(frame).map_err(io::Error::other)
    }

    fn write_group(&mut self, frame: &DataFrame) -> PolarsResult<()> {
        let (mut chunks, mut options) = (Vec::new(), self.writer.options());
        let types = self.writer.parquet_schema().fields();
        for ((column, parquet_type), &has_range) in
            frame.columns().iter().zip(types).zip(&self.has_range)
        {
            options.statistics = StatisticsOptions {
                min_value: has_range,
                max_value: has_range,
                ..StatisticsOptions::default()
            };
            let array = column
                .as_materialized_series()
                .to_arrow(0, CompatLevel::newest());
            for pages in array_to_columns(array, parquet_type.clone(), options, &[Encoding::Plain])?
            {
                let pages = pages
                    .map(|page| page.map_err(|error| ParquetError::OutOfSpec(error.to_string())));
                let compressed = Compressor::new(pages, options.compression, Vec::new());
                chunks.push(Ok(DynStreamingIterator::new(
                    compressed.map_err(PolarsError::from),
                )));
            }
        }
        self.writer
            .write(frame.height() as u64, DynIter::new(chunks.into_iter()))
    }

    /// Ends the file with `metadata`. It gets no Arrow schema: with one, text would reach pyarrow
    /// as `string_view`, which many of its functions refuse.
    pub fn finish(mut self, metadata: &[(&str, String)]) -> io::Result<Finished> {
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

/// A table on disk. As an iterator it gives a bounded number of rows at a time.
pub(in crate::report) struct StoredTable {
    path: PathBuf,
    metadata: Arc<FileMetadata>,
    next_row: usize,
}

impl StoredTable {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut reader = ParquetReader::new(File::open(path)?);
        Ok(Self {
            path: path.to_owned(),
            metadata: reader.get_metadata().map_err(io::Error::other)?.clone(),
            next_row: 0,
        })
    }

    pub fn rows(&self) -> usize {
        self.metadata.num_rows
    }

    /// Up to `rows` rows from the `first`.
    pub fn read(&self, first: usize, rows: usize) -> io::Result<DataFrame> {
        let mut reader = ParquetReader::new(File::open(&self.path)?)
            .read_parallel(ParallelStrategy::None)
            .with_slice(Some((first, rows)));
        reader.set_metadata(self.metadata.clone());
        reader.finish().map_err(io::Error::other)
    }
}

impl Iterator for StoredTable {
    type Item = io::Result<DataFrame>;

    fn next(&mut self) -> Option<Self::Item> {
        let first = self.next_row;
        self.next_row += ROWS_READ_AT_ONCE;
        (first < self.rows()).then(|| self.read(first, ROWS_READ_AT_ONCE))
    }
}
