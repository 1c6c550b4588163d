//! The rows that a plot selects, joined across tables.

use crate::experiment::{Plot, PlotKind, Quantity};
use crate::queueing::Metric;
use crate::results::{Layout, Node, Row, Subject, Table};

/// One thing to draw: a row, and those of other tables that go with it.
#[derive(Clone, Copy)]
pub(super) struct Observation<'b> {
    row: Row<'b>,
    queue_row: Option<Row<'b>>,
    stream_row: Option<Row<'b>>,
    source_row: Option<Row<'b>>,
    stream: Option<usize>,
}

impl<'b> Observation<'b> {
    /// A number, or the position of a word.
    pub fn get(&self, quantity: Quantity, layout: &Layout) -> Option<f64> {
        let position = match quantity {
            Quantity::Parameter(column) => return Some(self.row.parameters()[column]),
            Quantity::Metric(metric) => return self.row_with(metric)?.metric(metric),
            Quantity::SourceMetric(metric) => return self.source_row?.source_metric(metric),
            Quantity::Queue => self.row.queue()?,
            Quantity::Stream => self.stream?,
            Quantity::Method => self.row.method()? as usize,
            Quantity::Source => self.source_row.unwrap_or(self.row).source()?,
            Quantity::Distribution => layout.distribution_position(self.row.outcome()?.0)?,
            Quantity::Status => self.row.status() as usize,
            Quantity::Shown => return None,
        };
        Some(position as f64)
    }

    pub fn interval(&self, metric: Metric) -> Option<f64> {
        self.row_with(metric)?.interval(metric)
    }

    fn row_with(&self, metric: Metric) -> Option<Row<'b>> {
        self.stream_row
            .filter(|_| metric.per_stream())
            .or(self.queue_row)
    }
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
        let x = match plot.content {
            PlotKind::Curves { x, .. } => Some(x),
            _ => None,
        };
        let uses = |test: &dyn Fn(Quantity) -> bool| {
            [x, plot.color, plot.facet]
                .into_iter()
                .flatten()
                .chain(plot.shown().iter().copied())
                .any(test)
        };
        let needs_metrics = uses(&|used| matches!(used, Quantity::Metric(_) | Quantity::Status));
        let of_sources = uses(&|used| matches!(used, Quantity::SourceMetric(_)));
        let by_source = uses(&|used| used == Quantity::Source);
        let table = match plot.shown().first() {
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
        row: Row<'b>,
        see: &mut impl FnMut(Observation<'b>),
    ) {
        let mut seen = Observation {
            row,
            queue_row: None,
            stream_row: None,
            source_row: None,
            stream: None,
        };
        let twin = |table, stream| {
            let key = (row.queue(), stream, row.method());
            row.siblings(table)
                .find(|other| (other.queue(), other.stream(), other.method()) == key)
        };
        if let Some((kind, _)) = row.outcome()
            && !matches!(&plot.content, PlotKind::Distributions(kinds) if kinds.contains(&kind))
        {
            return;
        }
        if row.queue().is_some_and(|queue| !names(&plot.queues, queue)) {
            return;
        }
        match *row.subject() {
            Subject::Source { source }
            | Subject::Distribution {
                node: Node::Source(source),
                ..
            } => {
                if names_source(plot, layout, source) {
                    seen.stream = self.by_stream.then_some(source);
                    seen.source_row = row
                        .siblings(Table::Sources)
                        .find(|other| other.source() == Some(source));
                    see(seen);
                }
            }
            Subject::Distribution {
                node: Node::Queue(queue),
                stream,
                kind,
                ..
            } => {
                let wants_stream = self.by_stream && kind.per_stream();
                seen.stream = match layout.inputs[queue][..] {
                    // A queue with one input is its own stream.
                    [only] if wants_stream => Some(only),
                    _ => stream,
                };
                if seen.stream.map_or(!wants_stream, |stream| {
                    wants_stream && names(&plot.streams, stream)
                }) {
                    seen.queue_row = self
                        .needs_metrics
                        .then(|| twin(Table::Queues, None))
                        .flatten();
                    self.join_sources(plot, &layout.inputs[queue], seen, see);
                }
            }
            Subject::Queue { queue, .. } | Subject::Stream { queue, .. } => {
                let inputs = &layout.inputs[queue];
                seen.queue_row = Some(row);
                if !self.by_stream {
                    return self.join_sources(plot, inputs, seen, see);
                }
                for &stream in inputs
                    .iter()
                    .filter(|&&stream| names(&plot.streams, stream))
                {
                    seen.stream = Some(stream);
                    seen.stream_row = twin(Table::Streams, seen.stream);
                    self.join_sources(plot, inputs, seen, see);
                }
            }
        }
    }

    /// A queue's figures go with the sources that the plot names, or else with its `inputs`.
    fn join_sources<'b>(
        &self,
        plot: &Plot,
        inputs: &[usize],
        seen: Observation<'b>,
        see: &mut impl FnMut(Observation<'b>),
    ) {
        if !self.needs_sources {
            return see(seen);
        }
        let belongs = |source| match seen.stream {
            _ if !plot.sources.is_empty() => plot.sources.contains(&source),
            Some(stream) => source == stream,
            None => inputs.contains(&source),
        };
        for row in seen.row.siblings(Table::Sources) {
            if row.source().is_some_and(belongs) {
                see(Observation {
                    source_row: Some(row),
                    ..seen
                });
            }
        }
    }
}

/// Whether a list from the plot has this one. An empty list has all.
fn names(list: &[usize], position: usize) -> bool {
    list.is_empty() || list.contains(&position)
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
