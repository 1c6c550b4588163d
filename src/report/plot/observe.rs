//! The rows that a plot selects, joined across tables.

use crate::experiment::{Content, Plot, Quantity};
use crate::report::batch::{Batch, Status};
use crate::report::layout::{Layout, Table};
use crate::report::table::NULL;

/// A [`Quantity`] with its columns looked up.
#[derive(Clone, Copy)]
pub(super) struct Field {
    quantity: Quantity,
    column: Option<usize>,
    stream_column: Option<usize>,
}

impl Field {
    pub fn new(quantity: Quantity, layout: &Layout) -> Self {
        let in_table = |table| match quantity {
            Quantity::Metric(metric) => layout.position(table, &metric.to_string()),
            _ => None,
        };
        let column = match quantity {
            Quantity::SourceMetric(name) => layout.position(Table::Sources, name),
            _ => in_table(Table::Queues),
        };
        Self {
            quantity,
            column,
            stream_column: in_table(Table::Streams),
        }
    }
}

/// One thing to draw. A cell that does not apply is null, and a row that does not is empty.
#[derive(Clone, Copy)]
pub(super) struct Observation<'b> {
    /// Any row of the point.
    row: &'b [f64],
    queue_row: &'b [f64],
    stream_row: &'b [f64],
    source_row: &'b [f64],
    queue: f64,
    stream: f64,
    source: f64,
    method: f64,
    status: f64,
    distribution: f64,
    pub value: f64,
    pub probability: f64,
}

impl<'b> Observation<'b> {
    fn of(row: &'b [f64]) -> Self {
        let [
            queue,
            stream,
            source,
            method,
            distribution,
            value,
            probability,
        ] = [NULL; 7];
        let (queue_row, stream_row, source_row, status) =
            (&[][..], &[][..], &[][..], Status::Ok as usize as f64);
        Self {
            row,
            queue_row,
            stream_row,
            source_row,
            queue,
            stream,
            source,
            method,
            status,
            distribution,
            value,
            probability,
        }
    }

    pub fn get(&self, field: Field) -> f64 {
        match field.quantity {
            Quantity::Parameter(column) => self.row[1 + column],
            Quantity::Metric(_) => self.metric(field, 0),
            Quantity::SourceMetric(_) => cell(self.source_row, field.column),
            Quantity::Queue => self.queue,
            Quantity::Stream => self.stream,
            Quantity::Method => self.method,
            Quantity::Source => self.source,
            Quantity::Distribution => self.distribution,
            Quantity::Status => self.status,
        }
    }

    pub fn interval(&self, field: Field, layout: &Layout) -> f64 {
        if layout.has_intervals && matches!(field.quantity, Quantity::Metric(_)) {
            self.metric(field, 1)
        } else {
            NULL
        }
    }

    fn metric(&self, field: Field, offset: usize) -> f64 {
        match field.stream_column.filter(|_| !self.stream_row.is_empty()) {
            Some(column) => self.stream_row[column + offset],
            None => cell(self.queue_row, field.column.map(|column| column + offset)),
        }
    }
}

fn cell(row: &[f64], column: Option<usize>) -> f64 {
    column
        .and_then(|column| row.get(column).copied())
        .unwrap_or(NULL)
}

/// Which rows a plot is about.
pub(super) struct Selection {
    /// The table with one row, or more, for each observation.
    pub table: Table,
    by_stream: bool,
    needs_sources: bool,
    needs_metrics: bool,
}

impl Selection {
    pub fn new(plot: &Plot, layout: &Layout) -> Self {
        let (x, y) = match plot.content {
            Content::Curves { x, y } => (Some(x), Some(y)),
            Content::Heatmap { value, .. } => (None, Some(value)),
            Content::Distributions(_) => (None, None),
        };
        let uses = |test: &dyn Fn(Quantity) -> bool| {
            [x, y, plot.color, plot.facet]
                .into_iter()
                .flatten()
                .any(test)
        };
        let needs_metrics = uses(&|used| matches!(used, Quantity::Metric(_) | Quantity::Status));
        let of_sources = uses(&|used| matches!(used, Quantity::SourceMetric(_)));
        let by_source = uses(&|used| used == Quantity::Source);
        let table = match y {
            None => Table::Distributions,
            Some(_) if (of_sources && !needs_metrics) || layout.inputs.is_empty() => Table::Sources,
            Some(_) => Table::Queues,
        };
        // A queue's figures "by source" can only mean those of its streams.
        let by_stream = !plot.streams.is_empty()
            || uses(&|used| used == Quantity::Stream)
            || (by_source && !of_sources);
        Self {
            table,
            by_stream,
            needs_sources: of_sources || by_source,
            needs_metrics,
        }
    }

    /// Calls `see` with each observation that a row of [`Self::table`] gives.
    pub fn observe<'b>(
        &self,
        plot: &Plot,
        layout: &Layout,
        batch: &'b Batch,
        row: &'b [f64],
        see: &mut impl FnMut(Observation<'b>),
    ) {
        let seen = Observation::of(row);
        match self.table {
            Table::Sources => {
                let [source] = layout.own_cells(row);
                if names_source(plot, layout, source as usize) {
                    see(Observation {
                        source,
                        stream: if self.by_stream { source } else { NULL },
                        source_row: row,
                        ..seen
                    });
                }
            }
            Table::Distributions => self.observe_distribution(plot, layout, batch, seen, see),
            Table::Queues | Table::Streams => {
                let [queue, method, status] = layout.own_cells(row);
                if !names(&plot.queues, queue) {
                    return;
                }
                let seen = Observation {
                    queue,
                    method,
                    status,
                    queue_row: row,
                    ..seen
                };
                if !self.by_stream {
                    return self.join_sources(plot, layout, batch, seen, see);
                }
                for stream in layout.inputs[queue as usize]
                    .iter()
                    .map(|&source| source as f64)
                {
                    if names(&plot.streams, stream) {
                        let mut rows = batch.rows[Table::Streams].of_point(row[0]);
                        let stream_row = rows
                            .find(|row| layout.own_cells(row) == [queue, stream, method])
                            .unwrap_or_default();
                        self.join_sources(
                            plot,
                            layout,
                            batch,
                            Observation {
                                stream,
                                stream_row,
                                ..seen
                            },
                            see,
                        );
                    }
                }
            }
        }
    }

    fn observe_distribution<'b>(
        &self,
        plot: &Plot,
        layout: &Layout,
        batch: &'b Batch,
        seen: Observation<'b>,
        see: &mut impl FnMut(Observation<'b>),
    ) {
        let [node, stream, method, distribution, value, probability] = layout.own_cells(seen.row);
        let kind = layout.distributions[distribution as usize];
        if !matches!(&plot.content, Content::Distributions(kinds) if kinds.contains(&kind)) {
            return;
        }
        let mut seen = Observation {
            method,
            distribution,
            value,
            probability,
            ..seen
        };
        if let Some(source) = layout.source_of_node(node) {
            if names_source(plot, layout, source) {
                let source = source as f64;
                let stream = if self.by_stream { source } else { NULL };
                let source_row = self
                    .source_rows(batch, &seen)
                    .find(|row| row[layout.own] == source)
                    .unwrap_or_default();
                see(Observation {
                    source,
                    stream,
                    source_row,
                    ..seen
                });
            }
            return;
        }
        // A queue with one input is its own stream.
        let (wants_stream, inputs) = (
            self.by_stream && kind.per_stream(),
            &layout.inputs[node as usize],
        );
        seen.stream = if wants_stream && inputs.len() == 1 {
            inputs[0] as f64
        } else {
            stream
        };
        let is_wanted = if seen.stream.is_nan() {
            !wants_stream
        } else {
            wants_stream && names(&plot.streams, seen.stream)
        };
        if is_wanted && names(&plot.queues, node) {
            seen.queue = node;
            if self.needs_metrics {
                let mut rows = batch.rows[Table::Queues].of_point(seen.row[0]);
                seen.queue_row = rows
                    .find(|row| layout.own_cells(row) == [node, method])
                    .unwrap_or_default();
            }
            self.join_sources(plot, layout, batch, seen, see);
        }
    }

    fn source_rows<'b>(
        &self,
        batch: &'b Batch,
        seen: &Observation<'b>,
    ) -> impl Iterator<Item = &'b [f64]> {
        self.needs_sources
            .then(|| batch.rows[Table::Sources].of_point(seen.row[0]))
            .into_iter()
            .flatten()
    }

    /// A queue's figures go with the sources that the plot names, or else with those that feed it.
    fn join_sources<'b>(
        &self,
        plot: &Plot,
        layout: &Layout,
        batch: &'b Batch,
        seen: Observation<'b>,
        see: &mut impl FnMut(Observation<'b>),
    ) {
        if !self.needs_sources {
            return see(seen);
        }
        for source_row in self.source_rows(batch, &seen) {
            let [source] = layout.own_cells(source_row);
            let belongs = match plot.sources.is_empty() {
                false => names(&plot.sources, source),
                true if seen.stream.is_nan() => {
                    layout.inputs[seen.queue as usize].contains(&(source as usize))
                }
                true => source == seen.stream,
            };
            if belongs {
                see(Observation {
                    source,
                    source_row,
                    ..seen
                });
            }
        }
    }
}

/// Whether a list from the plot has this one. An empty list has all.
fn names(list: &[usize], cell: f64) -> bool {
    list.is_empty() || list.contains(&(cell as usize))
}

fn names_source(plot: &Plot, layout: &Layout, source: usize) -> bool {
    match [&plot.sources, &plot.streams]
        .into_iter()
        .find(|list| !list.is_empty())
    {
        Some(list) => list.contains(&source),
        None => {
            plot.queues.is_empty()
                || plot
                    .queues
                    .iter()
                    .any(|&queue| layout.inputs[queue].contains(&source))
        }
    }
}
