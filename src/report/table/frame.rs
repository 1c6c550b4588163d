//! From rows to a polars frame.

use std::io;

use polars::prelude::{DataFrame, Float64Chunked, Int64Chunked, IntoColumn, StringChunkedBuilder};

use crate::results::{Column, Kind, Row};

enum Builder {
    /// NaN is null.
    Numbers(Vec<f64>),
    Texts(StringChunkedBuilder),
}

impl Builder {
    fn new(column: &Column, capacity: usize) -> Self {
        match column.is_numeric() {
            true => Self::Numbers(Vec::with_capacity(capacity)),
            false => Self::Texts(StringChunkedBuilder::new(
                column.name.as_str().into(),
                capacity,
            )),
        }
    }

    fn finish(self, column: &Column) -> polars::prelude::Column {
        let (name, numbers) = match self {
            Self::Texts(builder) => return builder.finish().into_column(),
            Self::Numbers(numbers) => (column.name.as_str().into(), numbers),
        };
        let present = || numbers.iter().map(|number| !number.is_nan());
        let validity = (!present().all(|is_present| is_present)).then(|| present().collect());
        if column.kind == Kind::Integer {
            let integers = numbers.into_iter().map(|number| number as i64).collect();
            Int64Chunked::from_vec_validity(name, integers, validity).into_column()
        } else {
            Float64Chunked::from_vec_validity(name, numbers, validity).into_column()
        }
    }
}

pub(super) struct FrameBuilder {
    columns: Vec<(Column, Builder)>,
    height: usize,
}

impl FrameBuilder {
    pub fn new(columns: &[Column]) -> Self {
        let columns = columns
            .iter()
            .map(|column| (column.clone(), Builder::new(column, 0)));
        Self {
            columns: columns.collect(),
            height: 0,
        }
    }

    pub fn height(&self) -> usize {
        self.height
    }

    pub fn extend<'b>(&mut self, rows: impl ExactSizeIterator<Item = Row<'b>> + Clone) {
        self.height += rows.len();
        for (column, builder) in &mut self.columns {
            let rows = rows.clone();
            match builder {
                Builder::Numbers(numbers) => {
                    numbers.extend(rows.map(|row| row.number(column).unwrap_or(f64::NAN)))
                }
                Builder::Texts(builder) => {
                    rows.for_each(|row| builder.append_option(row.text(column)))
                }
            }
        }
    }

    /// The rows since the last call.
    pub fn take(&mut self) -> io::Result<DataFrame> {
        let height = std::mem::take(&mut self.height);
        let columns = (self.columns.iter_mut()).map(|(column, builder)| {
            std::mem::replace(builder, Builder::new(column, height)).finish(column)
        });
        DataFrame::new(height, columns.collect()).map_err(io::Error::other)
    }
}
