//! What a report opens with, gathered as the rows go by: what a search found, or the range of one metric.

use std::collections::BTreeMap;

use super::plot::default_quantities;
use crate::experiment::{Experiment, Method, Plot, PlotKind, Quantity};
use crate::queueing::{DistributionKind, Metric};
use crate::results::{Batch, Field, Layout, Reason, Row, Status, Table};

/// A search at up to this many points has every value listed.
const MOST_LISTED: usize = 12;
/// From the plots, and as many again from the default ones.
const MOST_CANDIDATES: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub value: f64,
    /// Half the width of its interval, or 0.
    pub interval: f64,
    /// Of its point in the grid.
    pub index: u64,
}

/// One figure over the grid.
#[derive(Default)]
pub(super) struct Range {
    /// The least and the greatest.
    pub ends: Option<[Reading; 2]>,
    pub points: u64,
    /// The points with no value, by status.
    pub missing: [u64; Status::ALL.len()],
}

impl Range {
    fn add(&mut self, row: Row<'_>, value: Option<f64>, interval: Option<f64>) {
        self.points += 1;
        let Some(value) = value else {
            self.missing[row.status() as usize] += 1;
            return;
        };
        let new = Reading {
            value,
            interval: interval.unwrap_or(0.0),
            index: row.index(),
        };
        let [least, most] = self.ends.get_or_insert([new; 2]);
        if (value, new.interval) < (least.value, least.interval) {
            *least = new;
        }
        if (value, new.interval) > (most.value, most.interval) {
            *most = new;
        }
    }

    fn is_telling(&self) -> bool {
        let mut ends = self.ends.iter().flatten();
        ends.any(|end| end.value != 0.0 || end.interval > 0.0)
    }
}

/// Whose figure it is. The order of methods is that of preference.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Owner {
    pub queue: Option<usize>,
    /// The stream, if there is a queue.
    pub source: Option<usize>,
    is_approximate: bool,
    pub method: Option<Method>,
}

/// A metric that may be the headline.
pub(super) struct Candidate {
    pub field: Field,
    /// Empty for all, as are `sources`.
    queues: Vec<usize>,
    sources: Vec<usize>,
    by_stream: bool,
    ranges: BTreeMap<Owner, Range>,
}

impl Candidate {
    fn new(quantity: Quantity, plot: Option<&Plot>) -> Option<Self> {
        let field = match quantity {
            Quantity::Metric(metric) => Field::Metric(metric),
            Quantity::SourceMetric(metric) => Field::SourceMetric(metric),
            _ => return None,
        };
        let splits = |plot: &Plot| {
            !plot.streams.is_empty() || [plot.color, plot.facet].contains(&Some(Quantity::Stream))
        };
        Some(Self {
            field,
            queues: plot.map_or_else(Vec::new, |plot| plot.queues.clone()),
            sources: plot.map_or_else(Vec::new, |plot| [&plot.streams[..], &plot.sources].concat()),
            by_stream: plot.is_some_and(splits),
            ranges: BTreeMap::new(),
        })
    }

    fn add(&mut self, layout: &Layout, batch: &Batch) {
        let tables: &[_] = match self.field {
            Field::Metric(_) if self.by_stream => &[Table::Queues, Table::Streams],
            Field::Metric(_) => &[Table::Queues],
            _ => &[Table::Sources],
        };
        let is_among = |list: &[usize], one: Option<usize>| {
            list.is_empty() || one.is_none_or(|one| list.contains(&one))
        };
        for row in tables.iter().flat_map(|&table| batch.rows(table)) {
            let (queue, mut source) = (row.queue(), row.stream().or(row.source()));
            if let (true, Some(queue), None) = (self.by_stream, queue, source) {
                // A queue with one input is its own stream.
                let [only] = layout.inputs[queue][..] else {
                    continue;
                };
                source = Some(only);
            }
            if !is_among(&self.queues, queue) || !is_among(&self.sources, source) {
                continue;
            }
            let (value, interval) = match self.field {
                Field::Metric(metric) => (row.metric(metric), row.interval(metric)),
                Field::SourceMetric(metric) => (row.source_metric(metric), None),
                _ => (None, None),
            };
            let method = row.method();
            let is_approximate = method == Some(Method::Truncation);
            let owner = Owner {
                queue,
                source,
                is_approximate,
                method,
            };
            self.ranges
                .entry(owner)
                .or_default()
                .add(row, value, interval);
        }
    }

    /// For each queue, stream or source, the range by the best method that gave a value.
    pub fn best_ranges(&self) -> Vec<(Owner, &Range)> {
        let all: Vec<_> = self
            .ranges
            .iter()
            .map(|(owner, range)| (*owner, range))
            .collect();
        let by_owner = all.chunk_by(|(a, _), (b, _)| (a.queue, a.source) == (b.queue, b.source));
        by_owner
            .map(|methods| {
                *methods
                    .iter()
                    .find(|(_, range)| range.ends.is_some())
                    .unwrap_or(&methods[0])
            })
            .collect()
    }
}

/// The values of the searched parameter.
#[derive(Default)]
pub(super) struct Found {
    pub column: usize,
    pub range: Range,
    pub not_monotone: u64,
    /// The index, value and status of the first points.
    first: Vec<(u64, f64, Status)>,
}

impl Found {
    fn add(&mut self, batch: &Batch) {
        let mut last = None;
        for row in batch.rows(Table::Queues) {
            if last.replace(row.index()) == Some(row.index()) {
                continue;
            }
            let value = row.parameters()[self.column];
            self.range
                .add(row, Some(value).filter(|value| !value.is_nan()), None);
            let reason = row.remark().map(|remark| remark.reason);
            self.not_monotone += u64::from(reason == Some(Reason::NotMonotone));
            if self.first.len() < MOST_LISTED {
                self.first.push((row.index(), value, row.status()));
            }
        }
    }

    /// The index, value and status of every point, if they are few.
    pub fn each(&self) -> Option<&[(u64, f64, Status)]> {
        (self.range.points <= MOST_LISTED as u64).then_some(&self.first)
    }
}

pub(super) enum Headline {
    Search(Found),
    Metric(Vec<Candidate>),
}

impl Headline {
    pub fn new(experiment: &Experiment) -> Self {
        if let Some(search) = &experiment.search {
            return Self::Search(Found {
                column: search.column,
                ..Found::default()
            });
        }
        let plotted = experiment.plots.iter().flat_map(|plot| {
            let quantities = quantities_of(plot, experiment).into_iter();
            quantities.filter_map(move |quantity| Candidate::new(quantity, Some(plot)))
        });
        let usual = default_quantities(experiment).into_iter();
        let usual = usual.filter_map(|quantity| Candidate::new(quantity, None));
        Self::Metric(
            plotted
                .take(MOST_CANDIDATES)
                .chain(usual.take(MOST_CANDIDATES))
                .collect(),
        )
    }

    pub fn add(&mut self, layout: &Layout, batch: &Batch) {
        match self {
            Self::Search(found) => found.add(batch),
            Self::Metric(candidates) => {
                for candidate in candidates {
                    candidate.add(layout, batch);
                }
            }
        }
    }
}

/// What a plot shows. One of distributions stands for the metrics that are points on their tails, if
/// it draws those, and then for their means.
fn quantities_of(plot: &Plot, experiment: &Experiment) -> Vec<Quantity> {
    match &plot.content {
        PlotKind::Distributions(kinds) => {
            let metrics = || experiment.output.metrics().iter().copied();
            let is_drawn = |(kind, _)| plot.is_tail && kinds.contains(&kind);
            let on_tails = metrics().filter(|metric| metric.tail().is_some_and(is_drawn));
            let is_mean =
                |&metric: &Metric| kinds.iter().any(|&kind| mean_of(kind) == Some(metric));
            let means = metrics().filter(is_mean);
            on_tails.chain(means).map(Quantity::Metric).collect()
        }
        _ => plot.shown().to_vec(),
    }
}

fn mean_of(kind: DistributionKind) -> Option<Metric> {
    match kind {
        DistributionKind::Length => Some(Metric::MeanLength),
        DistributionKind::Wait => Some(Metric::MeanWait),
        DistributionKind::Sojourn => Some(Metric::MeanSojourn),
        DistributionKind::Interdeparture => Some(Metric::DepartureM1),
        DistributionKind::Age => Some(Metric::MeanAge),
        _ => None,
    }
}

/// The first that is not 0 throughout, or else the first that has a value, or else the first.
pub(super) fn choose(candidates: &[Candidate]) -> Option<&Candidate> {
    let first_with = |test: fn(&Range) -> bool| {
        let mut candidates = candidates.iter();
        candidates.find(|candidate| candidate.best_ranges().iter().any(|(_, range)| test(range)))
    };
    first_with(Range::is_telling)
        .or_else(|| first_with(|range| range.ends.is_some()))
        .or(candidates.first())
}
