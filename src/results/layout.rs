//! The tables, and the columns of each.

use std::ops::{Index, IndexMut};

use super::column::{Column, Field, Kind};
use super::status::Status;
use crate::experiment::{ColumnKind, Experiment, Method, Origin, SourceMetric};
use crate::queueing::{DistributionKind, Metric};

/// A table of results. Each starts with `point` and the parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Table {
    /// A row for each point, queue and method.
    Queues,
    /// The same for each stream, of queues that have several.
    Streams,
    /// A row for each point and source.
    Sources,
    /// A row for each value of each distribution. It exists only if `[output]` asks for one.
    Distributions,
}

impl Table {
    pub(crate) const ALL: [Self; 4] = [
        Self::Queues,
        Self::Streams,
        Self::Sources,
        Self::Distributions,
    ];

    /// The stem of its files in a result folder.
    pub fn name(self) -> &'static str {
        ["queues", "streams", "sources", "distributions"][self as usize]
    }

    pub(crate) fn file_name(self, extension: &str) -> String {
        format!("{}.{extension}", self.name())
    }
}

pub(crate) struct PerTable<T>([T; 4]);

impl<T> PerTable<T> {
    pub fn from_fn(make: impl FnMut(Table) -> T) -> Self {
        Self(Table::ALL.map(make))
    }
}

impl<T> Index<Table> for PerTable<T> {
    type Output = T;

    fn index(&self, table: Table) -> &T {
        &self.0[table as usize]
    }
}

impl<T> IndexMut<Table> for PerTable<T> {
    fn index_mut(&mut self, table: Table) -> &mut T {
        &mut self.0[table as usize]
    }
}

pub(crate) struct Layout {
    pub columns: PerTable<Vec<Column>>,
    pub metrics: Vec<Metric>,
    pub stream_metrics: Vec<Metric>,
    /// Whether each metric is followed by its interval.
    pub has_intervals: bool,
    /// Whether sources have columns for measured gaps.
    pub has_traces: bool,
    pub distributions: Vec<DistributionKind>,
    /// The sources of each queue.
    pub inputs: Vec<Vec<usize>>,
    pub(super) parameters: usize,
}

impl Layout {
    pub fn new(experiment: &Experiment) -> Self {
        let Experiment {
            sources,
            queues,
            output,
            ..
        } = experiment;
        let metrics = output.metrics().to_vec();
        let mut layout = Self {
            columns: PerTable::from_fn(|_| Vec::new()),
            stream_metrics: metrics
                .iter()
                .copied()
                .filter(|metric| metric.per_stream())
                .collect(),
            metrics,
            has_intervals: queues
                .iter()
                .any(|queue| queue.methods.contains(&Method::Simulation)),
            has_traces: sources
                .iter()
                .any(|source| matches!(source.origin, Origin::Trace { .. })),
            distributions: output.distributions.clone(),
            inputs: queues.iter().map(|queue| queue.inputs.clone()).collect(),
            parameters: experiment.columns.len(),
        };
        layout.columns = PerTable::from_fn(|table| {
            let mut columns: Vec<_> = layout
                .fields(table)
                .map(|field| column(field, experiment))
                .collect();
            let figures = columns.iter_mut().filter(|column| column.field.is_figure());
            (0..)
                .zip(figures)
                .for_each(|(position, column)| column.figure = position);
            columns
        });
        layout
    }

    fn fields(&self, table: Table) -> impl Iterator<Item = Field> {
        let figures = |metrics: &[Metric]| -> Vec<Field> {
            let pairs = metrics
                .iter()
                .map(|&metric| [Field::Metric(metric), Field::Interval(metric)]);
            pairs
                .flat_map(|pair| pair.into_iter().take(self.figures_per_metric()))
                .collect()
        };
        let (keys, figures) = match table {
            Table::Queues => (
                vec![Field::Queue, Field::Method, Field::Status, Field::Message],
                figures(&self.metrics),
            ),
            Table::Streams => (
                vec![Field::Queue, Field::Stream, Field::Method, Field::Status],
                figures(&self.stream_metrics),
            ),
            Table::Sources => {
                let own = SourceMetric::NAMED.map(|(_, metric)| Field::SourceMetric(metric));
                let measured = SourceMetric::OF_GAPS.map(Field::Measured);
                let measured = measured.into_iter().filter(|_| self.has_traces);
                (
                    vec![Field::Source],
                    own.into_iter().chain(measured).collect(),
                )
            }
            Table::Distributions => (
                vec![
                    Field::Node,
                    Field::Stream,
                    Field::Method,
                    Field::Distribution,
                    Field::Value,
                ],
                vec![Field::Probability],
            ),
        };
        let parameters = (0..self.parameters).map(Field::Parameter);
        [Field::Point]
            .into_iter()
            .chain(parameters)
            .chain(keys)
            .chain(figures)
    }

    pub(super) fn figures_per_metric(&self) -> usize {
        1 + usize::from(self.has_intervals)
    }

    pub fn written_tables(&self) -> impl Iterator<Item = Table> {
        Table::ALL
            .into_iter()
            .filter(|&table| table != Table::Distributions || !self.distributions.is_empty())
    }

    /// The first column that shows `field`, which some table must have.
    pub fn column(&self, field: Field) -> &Column {
        let mut columns = self.columns.0.iter().flatten();
        let found = columns.find(|column| column.field == field);
        found.expect("only what is in the output is shown")
    }

    /// Its position among the words of the column `distribution`.
    pub fn distribution_position(&self, kind: DistributionKind) -> Option<usize> {
        self.distributions.iter().position(|&known| known == kind)
    }
}

fn column(field: Field, experiment: &Experiment) -> Column {
    fn words<'a>(words: impl IntoIterator<Item = &'a str>) -> Kind {
        Kind::Word(words.into_iter().map(str::to_owned).collect())
    }
    let queues = experiment.queues.iter().map(|queue| queue.name.as_str());
    let sources = experiment.sources.iter().map(|source| source.name.as_str());
    let distributions = experiment.output.distributions.iter();
    let named = |name: &str, kind| Column::new(name, field, kind);
    match field {
        Field::Point => named("point", Kind::Integer),
        Field::Parameter(position) => {
            let parameter = &experiment.columns[position];
            let kind = match &parameter.kind {
                ColumnKind::Integer => Kind::Integer,
                ColumnKind::Float => Kind::Real,
                ColumnKind::Label(labels) => Kind::Word(labels.clone()),
            };
            named(&parameter.name, kind)
        }
        Field::Queue => named("queue", words(queues)),
        Field::Stream => named("stream", words(sources)),
        Field::Source => named("source", words(sources)),
        Field::Node => named("node", words(queues.chain(sources))),
        Field::Method => named("method", words(Method::NAMED.iter().map(|(name, _)| *name))),
        Field::Status => named("status", words(Status::ALL.map(Status::name))),
        Field::Message => named("message", Kind::Text),
        Field::Distribution => named("distribution", words(distributions.map(|kind| kind.name()))),
        Field::Value => named("value", Kind::Integer),
        Field::Metric(metric) => named(&metric.to_string(), Kind::Real),
        Field::Interval(metric) => named(&format!("{metric}_ci95"), Kind::Real),
        Field::SourceMetric(metric) => named(metric.name(), Kind::Real),
        Field::Measured(metric) => {
            // This name is not reserved, so it gives way to a parameter's.
            let mut name = metric.measured_name();
            while experiment.columns.iter().any(|column| column.name == name) {
                name.push('_');
            }
            named(&name, Kind::Real)
        }
        Field::Probability => named("probability", Kind::Real),
    }
}
