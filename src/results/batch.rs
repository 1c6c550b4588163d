//! The rows of consecutive points, built on any thread.

use std::sync::Arc;

use super::column::{Column, Field, Kind};
use super::layout::{Layout, PerTable, Table};
use super::status::{Remark, Status};
use crate::experiment::{Method, SourceMetric};
use crate::queueing::{
    DistributionKind, Figures, GapStatistics, Metric, MmbpFit, Solution, SourceStatistics,
};

/// Whose distribution it is. Here and below, a number is a position in the experiment's queues or sources.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Node {
    Queue(usize),
    Source(usize),
}

/// What a row is about. There is a variant for each table.
#[derive(Clone, Debug)]
pub(crate) enum Subject {
    Queue {
        queue: usize,
        method: Method,
        status: Status,
        remark: Option<Remark>,
    },
    Stream {
        queue: usize,
        stream: usize,
        method: Method,
        status: Status,
    },
    Source {
        source: usize,
    },
    Distribution {
        node: Node,
        stream: Option<usize>,
        method: Method,
        kind: DistributionKind,
        value: u64,
    },
}

impl Subject {
    fn table(&self) -> Table {
        match self {
            Self::Queue { .. } => Table::Queues,
            Self::Stream { .. } => Table::Streams,
            Self::Source { .. } => Table::Sources,
            Self::Distribution { .. } => Table::Distributions,
        }
    }
}

/// What is known of one source at one point.
pub(crate) struct SourceFigures<'a> {
    pub statistics: Option<&'a SourceStatistics>,
    pub fit: Option<&'a MmbpFit>,
    pub measured_gaps: Option<&'a GapStatistics>,
}

#[derive(Clone, Copy)]
struct Point {
    /// In the grid, before `where`.
    index: u64,
    /// Among the points that `where` keeps.
    number: u64,
}

struct Entry {
    subject: Subject,
    /// A position in the batch's points.
    point: usize,
    /// Where its figures start.
    figures: usize,
}

/// Call [`Self::point`], then add that point's rows in file order. Rows that are not known yet, in a
/// partial report, are left out. No row allocates.
pub(crate) struct Batch {
    layout: Arc<Layout>,
    points: Vec<Point>,
    /// Those of each point in turn. Here and in `figures`, NaN is null.
    parameters: Vec<f64>,
    entries: PerTable<Vec<Entry>>,
    figures: Vec<f64>,
}

impl Batch {
    pub fn new(layout: &Arc<Layout>) -> Self {
        Self {
            layout: Arc::clone(layout),
            points: Vec::new(),
            parameters: Vec::new(),
            entries: PerTable::from_fn(|_| Vec::new()),
            figures: Vec::new(),
        }
    }

    /// Empties it and keeps its memory.
    pub fn clear(&mut self) {
        Table::ALL
            .into_iter()
            .for_each(|table| self.entries[table].clear());
        self.points.clear();
        self.parameters.clear();
        self.figures.clear();
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        let entries = Table::ALL.map(|table| size_of_val(&self.entries[table][..]));
        entries.iter().sum::<usize>()
            + size_of_val(&self.points[..])
            + size_of::<f64>() * (self.parameters.len() + self.figures.len())
    }

    /// Starts the next point: its index in the grid before `where`, and a value for each parameter.
    pub fn point(&mut self, index: u64, values: &[f64]) {
        self.points.push(Point { index, number: 0 });
        self.parameters.extend_from_slice(values);
    }

    pub fn points(&self) -> u64 {
        self.points.len() as u64
    }

    /// The parameters of each point.
    pub fn settings(&self) -> impl Iterator<Item = &[f64]> {
        let count = self.layout.parameters;
        (0..self.points.len()).map(move |point| &self.parameters[point * count..][..count])
    }

    /// The numbers are known only once all earlier points have passed `where`.
    pub fn number_points_from(&mut self, first: u64) {
        (first..)
            .zip(&mut self.points)
            .for_each(|(number, point)| point.number = number);
    }

    /// Starts a row of the latest point, whose figures must follow.
    fn begin(&mut self, subject: Subject) {
        self.entries[subject.table()].push(Entry {
            subject,
            point: self.points.len() - 1,
            figures: self.figures.len(),
        });
    }

    pub fn source(&mut self, source: usize, figures: SourceFigures<'_>) {
        self.begin(Subject::Source { source });
        self.figures.extend(figures.metrics());
        if self.layout.has_traces {
            self.figures.extend(figures.measured());
        }
    }

    /// Adds a queue's row, and those of its streams and its distributions.
    pub fn queue(
        &mut self,
        queue: usize,
        method: Method,
        status: Status,
        remark: Option<Remark>,
        solution: Option<&Solution>,
    ) {
        let streams = solution.map_or(&[][..], Solution::streams);
        self.begin(Subject::Queue {
            queue,
            method,
            status,
            remark,
        });
        self.push_metrics(Table::Queues, solution.map(Solution::whole));
        let inputs = self.layout.inputs[queue].len();
        for position in (0..inputs).filter(|_| inputs > 1) {
            let stream = self.layout.inputs[queue][position];
            self.begin(Subject::Stream {
                queue,
                stream,
                method,
                status,
            });
            self.push_metrics(Table::Streams, streams.get(position));
        }

        let Some(solution) = solution.filter(|_| !self.layout.distributions.is_empty()) else {
            return;
        };
        let layout = Arc::clone(&self.layout);
        let streams = layout.inputs[queue].iter().copied().map(Some).zip(streams);
        for (stream, figures) in [(None, solution.whole())].into_iter().chain(streams) {
            for &kind in &layout.distributions {
                let probabilities = figures.distribution(kind).unwrap_or_default();
                self.distribution(Node::Queue(queue), stream, method, kind, probabilities);
            }
        }
    }

    fn push_metrics(&mut self, table: Table, figures: Option<&Figures>) {
        let metrics = match table {
            Table::Streams => &self.layout.stream_metrics,
            _ => &self.layout.metrics,
        };
        for &metric in metrics {
            let value = figures.and_then(|figures| figures.metric(metric));
            self.figures.push(value.unwrap_or(f64::NAN));
            if self.layout.has_intervals {
                let interval = figures.and_then(|figures| figures.interval(metric));
                self.figures.push(interval.unwrap_or(f64::NAN));
            }
        }
    }

    /// Adds the probabilities of 0, 1, 2, ...
    pub fn distribution(
        &mut self,
        node: Node,
        stream: Option<usize>,
        method: Method,
        kind: DistributionKind,
        probabilities: &[f64],
    ) {
        for (value, &probability) in (0..).zip(probabilities) {
            self.begin(Subject::Distribution {
                node,
                stream,
                method,
                kind,
                value,
            });
            self.figures.push(probability);
        }
    }

    /// Adds a row of another batch, as a point of its own.
    pub fn copy(&mut self, row: Row<'_>) {
        self.points.push(row.batch.points[row.entry.point]);
        self.parameters.extend_from_slice(row.parameters());
        self.begin(row.subject().clone());
        let columns = &self.layout.columns[row.subject().table()];
        let count = columns
            .iter()
            .filter(|column| column.field.is_figure())
            .count();
        self.figures
            .extend_from_slice(&row.batch.figures[row.entry.figures..][..count]);
    }

    pub fn rows(&self, table: Table) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.entries[table]
            .iter()
            .map(move |entry| Row { batch: self, entry })
    }
}

impl SourceFigures<'_> {
    /// Parallel to [`SourceMetric::NAMED`], with NaN for null.
    pub fn metrics(&self) -> impl Iterator<Item = f64> + use<> {
        let rate = self.statistics.map(|statistics| statistics.arrival_rate);
        let gaps = self
            .statistics
            .and_then(|statistics| statistics.gaps.as_ref());
        let fit = self.fit.map_or([f64::NAN; 5], |fit| {
            [fit.p12, fit.p21, fit.rate1, fit.rate2, fit.error]
        });
        [rate.unwrap_or(f64::NAN)]
            .into_iter()
            .chain(gap_figures(gaps))
            .chain(fit)
    }

    /// The same for [`SourceMetric::OF_GAPS`], of a trace itself.
    pub fn measured(&self) -> [f64; 6] {
        gap_figures(self.measured_gaps)
    }
}

fn gap_figures(gaps: Option<&GapStatistics>) -> [f64; 6] {
    let Some(&GapStatistics {
        moments: [m1, m2, m3, m4],
        scv,
        lag1,
    }) = gaps
    else {
        return [f64::NAN; 6];
    };
    // A moment too large for a float is null, as it is for a queue.
    [m1, m2, m3, m4, scv, lag1.unwrap_or(f64::NAN)]
        .map(|value| if value.is_finite() { value } else { f64::NAN })
}

/// One row of a batch. What does not apply to its table is `None`.
#[derive(Clone, Copy)]
pub(crate) struct Row<'b> {
    batch: &'b Batch,
    entry: &'b Entry,
}

impl<'b> Row<'b> {
    pub fn subject(self) -> &'b Subject {
        &self.entry.subject
    }

    pub fn point(self) -> u64 {
        self.batch.points[self.entry.point].number
    }

    /// Of its point in the grid, before `where`.
    pub fn index(self) -> u64 {
        self.batch.points[self.entry.point].index
    }

    pub fn parameters(self) -> &'b [f64] {
        let count = self.batch.layout.parameters;
        &self.batch.parameters[self.entry.point * count..][..count]
    }

    /// The rows that its point has in a table.
    pub fn siblings(self, table: Table) -> impl Iterator<Item = Self> {
        let (batch, point) = (self.batch, self.entry.point);
        let entries = &batch.entries[table];
        entries[entries.partition_point(|entry| entry.point < point)..]
            .iter()
            .take_while(move |entry| entry.point == point)
            .map(move |entry| Row { batch, entry })
    }

    pub fn queue(self) -> Option<usize> {
        match *self.subject() {
            Subject::Queue { queue, .. }
            | Subject::Stream { queue, .. }
            | Subject::Distribution {
                node: Node::Queue(queue),
                ..
            } => Some(queue),
            _ => None,
        }
    }

    pub fn stream(self) -> Option<usize> {
        match *self.subject() {
            Subject::Stream { stream, .. } => Some(stream),
            Subject::Distribution { stream, .. } => stream,
            _ => None,
        }
    }

    pub fn source(self) -> Option<usize> {
        match *self.subject() {
            Subject::Source { source }
            | Subject::Distribution {
                node: Node::Source(source),
                ..
            } => Some(source),
            _ => None,
        }
    }

    pub fn method(self) -> Option<Method> {
        match *self.subject() {
            Subject::Queue { method, .. }
            | Subject::Stream { method, .. }
            | Subject::Distribution { method, .. } => Some(method),
            Subject::Source { .. } => None,
        }
    }

    /// A row of a table with no statuses is `Ok`.
    pub fn status(self) -> Status {
        match *self.subject() {
            Subject::Queue { status, .. } | Subject::Stream { status, .. } => status,
            _ => Status::Ok,
        }
    }

    pub fn remark(self) -> Option<&'b Remark> {
        match self.subject() {
            Subject::Queue { remark, .. } => remark.as_ref(),
            _ => None,
        }
    }

    /// The distribution, and the value whose probability this row gives.
    pub fn outcome(self) -> Option<(DistributionKind, u64)> {
        match *self.subject() {
            Subject::Distribution { kind, value, .. } => Some((kind, value)),
            _ => None,
        }
    }

    fn figure(self, position: usize) -> Option<f64> {
        Some(self.batch.figures[self.entry.figures + position]).filter(|figure| !figure.is_nan())
    }

    fn position_of(self, metric: Metric) -> Option<usize> {
        let layout = &self.batch.layout;
        let metrics = match self.subject() {
            Subject::Queue { .. } => &layout.metrics,
            Subject::Stream { .. } => &layout.stream_metrics,
            _ => return None,
        };
        Some(metrics.iter().position(|&known| known == metric)? * layout.figures_per_metric())
    }

    pub fn metric(self, metric: Metric) -> Option<f64> {
        self.figure(self.position_of(metric)?)
    }

    pub fn interval(self, metric: Metric) -> Option<f64> {
        let position = self
            .position_of(metric)
            .filter(|_| self.batch.layout.has_intervals)?;
        self.figure(position + 1)
    }

    pub fn source_metric(self, metric: SourceMetric) -> Option<f64> {
        matches!(self.subject(), Subject::Source { .. }).then(|| self.figure(metric as usize))?
    }

    pub fn probability(self) -> Option<f64> {
        self.outcome().and_then(|_| self.figure(0))
    }

    /// Its cell in a column of its own table: a number, or the position of a word.
    #[inline(always)]
    pub fn number(self, column: &Column) -> Option<f64> {
        let layout = &self.batch.layout;
        let position = match column.field {
            Field::Metric(_)
            | Field::Interval(_)
            | Field::SourceMetric(_)
            | Field::Measured(_)
            | Field::Probability => {
                return self.figure(column.figure);
            }
            Field::Parameter(position) => {
                return Some(self.parameters()[position]).filter(|value| !value.is_nan());
            }
            Field::Point => return Some(self.point() as f64),
            Field::Value => return Some(self.outcome()?.1 as f64),
            Field::Message => return None,
            Field::Queue => self.queue()?,
            Field::Stream => self.stream()?,
            Field::Source => self.source()?,
            Field::Node => self
                .queue()
                .or_else(|| Some(layout.inputs.len() + self.source()?))?,
            Field::Method => self.method()? as usize,
            Field::Status => self.status() as usize,
            Field::Distribution => layout.distribution_position(self.outcome()?.0)?,
        };
        Some(position as f64)
    }

    /// Its cell in a column of its own table that is not numeric.
    #[inline]
    pub fn text(self, column: &'b Column) -> Option<&'b str> {
        match &column.kind {
            Kind::Word(words) => Some(&words[self.number(column)? as usize]),
            _ => Some(&self.remark()?.message),
        }
    }
}
