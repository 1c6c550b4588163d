//! What one plot keeps of the rows.

use std::collections::HashMap;

use super::observe::{Observation, Selection};
use super::tails::Tail;
use super::thinning::Thinning;
use crate::experiment::{Dependence, Experiment, Method, Plot, PlotKind, Quantity};
use crate::report::draw::Mark;
use crate::results::{Batch, Layout, Row, is_unobserved};

/// In the order in which they claim colours when the plot assigns none.
pub(super) const CATEGORIES: [Quantity; 6] = [
    Quantity::Shown,
    Quantity::Distribution,
    Quantity::Stream,
    Quantity::Queue,
    Quantity::Source,
    Quantity::Method,
];

#[derive(Clone)]
pub(super) struct Sample {
    /// In the grid, before `where`.
    pub index: u64,
    /// For a heatmap `y` is the value, and the row is the trait that colours a chart.
    pub mark: Mark,
    /// One for each of [`Samples::traits`].
    pub traits: Box<[f64]>,
    /// Where each of the plot's `x_mark`, and then of its `y_mark`, lies at this point.
    pub marked: Box<[f64]>,
}

pub(super) struct Samples {
    selection: Selection,
    /// `None` for distributions.
    x: Option<Quantity>,
    /// What a distribution's list may lack.
    tail: f64,
    /// The highest probability at which a tail was left off, or 0.
    pub tail_floor: f64,
    /// All that can tell two samples apart.
    pub traits: Vec<Quantity>,
    pub thinning: Thinning,
    /// How many samples it may hold.
    room: usize,
    pub list: Vec<Sample>,
}

/// A plot's `x`, first `y` and `color`, where a heatmap counts as a chart with one colour for each row.
pub(super) fn roles(plot: &Plot) -> (Option<Quantity>, Option<Quantity>, Option<Quantity>) {
    match plot.content {
        PlotKind::Curves { x, ref ys } => (Some(x), Some(ys[0]), plot.color),
        PlotKind::Distributions(_) => (None, None, plot.color),
        PlotKind::Heatmap { x, y, value } => (
            Some(Quantity::Parameter(x)),
            Some(value),
            Some(Quantity::Parameter(y)),
        ),
    }
}

/// A method among the traits of a sample.
pub(super) fn coordinate(method: Method) -> f64 {
    method as usize as f64
}

/// What a quantity varies with, if it is a parameter.
pub(super) fn dependence(experiment: &Experiment, quantity: Option<Quantity>) -> Dependence {
    match quantity {
        Some(Quantity::Parameter(column)) => experiment.columns[column].dependence,
        _ => Dependence::NONE,
    }
}

impl Samples {
    pub fn new(experiment: &Experiment, layout: &Layout, plot: &Plot, room: usize) -> Self {
        let (x, _, color) = roles(plot);
        let swept = experiment
            .grid
            .axes()
            .iter()
            .filter(|axis| axis.len > 1)
            .flat_map(|axis| &axis.columns);
        let mut traits = Vec::new();
        for quantity in color
            .into_iter()
            .chain(plot.facet)
            .chain(CATEGORIES)
            .chain(swept.map(|&column| Quantity::Parameter(column)))
        {
            if !traits.contains(&quantity) {
                traits.push(quantity);
            }
        }
        let is_heatmap = matches!(plot.content, PlotKind::Heatmap { .. });
        let useful = |axis: Option<usize>| {
            let Some(axis) = axis else { return 500.0 };
            let sets = |quantity| dependence(experiment, quantity).has_axis(axis);
            match () {
                () if is_heatmap && (sets(x) || sets(color)) => 50.0,
                () if sets(x) => 100.0,
                () if sets(color) || sets(plot.facet) => 24.0,
                () => 12.0,
            }
        };
        Self {
            selection: Selection::new(plot, layout),
            x,
            tail: experiment.output.request.tail(),
            tail_floor: 0.0,
            traits,
            thinning: Thinning::new(&experiment.grid, useful),
            room,
            list: Vec::new(),
        }
    }

    pub fn add(&mut self, plot: &Plot, layout: &Layout, batch: &Batch) {
        let mut rows = batch.rows(self.selection.table);
        // The rows from the start of the current distribution, and its tail once that is needed.
        let (mut list, mut tail) = (rows.clone(), None);
        while let (from_here, Some(row)) = (rows.clone(), rows.next()) {
            let index = row.index();
            let value = row.outcome().map_or(0, |(_, value)| value as usize);
            if value == 0 {
                (list, tail) = (from_here, None);
            }
            if !self.thinning.keeps(index, value as f64) || !plot.keeps(row.parameters()) {
                continue;
            }
            self.selection.observe(plot, layout, row, &mut |seen| {
                let get = |quantity| seen.get(quantity, layout).unwrap_or(f64::NAN);
                let mut push = |shown: usize, mark| {
                    let cell = |&quantity: &Quantity| match quantity {
                        Quantity::Shown => shown as f64,
                        _ => get(quantity),
                    };
                    let marks = plot.x_marks.iter().chain(&plot.y_marks);
                    self.list.push(Sample {
                        index,
                        mark,
                        traits: self.traits.iter().map(cell).collect(),
                        marked: marks.map(|mark| mark.at.at(row.parameters())).collect(),
                    });
                };
                if let Some(x) = self.x {
                    for (shown, &y) in plot.shown().iter().enumerate() {
                        push(shown, with_interval(Mark::at(get(x), get(y)), y, &seen));
                    }
                } else if plot.is_tail {
                    let tail = tail.get_or_insert_with(|| tail_of(row, list.clone(), self.tail));
                    self.tail_floor = self.tail_floor.max(tail.floor);
                    // A tail that is 0 from the start still has its entry in the legend.
                    let beyond = tail.values.get(value).or((value == 0).then_some(&f64::NAN));
                    if let Some(&beyond) = beyond {
                        push(0, Mark::at(value as f64, beyond));
                    }
                } else {
                    push(
                        0,
                        Mark::at(value as f64, row.probability().unwrap_or(f64::NAN)),
                    );
                }
            });
            while self.list.len() > self.room {
                self.thin();
            }
        }
    }

    fn thin(&mut self) {
        let is_distribution = self.x.is_none();
        let value = |sample: &Sample| if is_distribution { sample.mark.x } else { 0.0 };
        if self
            .thinning
            .halve(self.list.iter().map(|sample| (sample.index, value(sample))))
        {
            self.list
                .retain(|sample| self.thinning.keeps(sample.index, value(sample)));
        } else {
            self.room *= 2;
        }
    }

    pub fn position(&self, quantity: Quantity) -> usize {
        self.traits
            .iter()
            .position(|&known| known == quantity)
            .expect("every role and category is a trait")
    }

    /// Turns values into relative errors, if the plot asks for that.
    pub fn finish(&mut self, plot: &Plot) {
        let Some(reference) = plot.relative_to.map(coordinate) else {
            return;
        };
        let method = self.position(Quantity::Method);
        let owners = [
            Quantity::Shown,
            Quantity::Distribution,
            Quantity::Stream,
            Quantity::Queue,
            Quantity::Source,
        ]
        .map(|category| self.position(category));
        let is_distribution = self.x.is_none();
        let key = |sample: &Sample| {
            (
                sample.index,
                is_distribution.then(|| sample.mark.x.to_bits()),
                owners.map(|owner| sample.traits[owner].to_bits()),
            )
        };
        let references = self
            .list
            .extract_if(.., |sample| sample.traits[method] == reference);
        let references: HashMap<_, _> = references
            .map(|sample| (key(&sample), sample.mark))
            .collect();
        for sample in &mut self.list {
            let reference = references
                .get(&key(sample))
                .filter(|reference| reference.y != 0.0 && !reference.is_bound);
            let base = reference
                .filter(|_| !sample.mark.is_bound)
                .map_or(f64::NAN, |reference| reference.y);
            let Mark { x, y, error, .. } = sample.mark;
            sample.mark = Mark {
                error: error / base.abs(),
                ..Mark::at(x, (y - base) / base.abs())
            };
        }
    }
}

fn with_interval(mark: Mark, y: Quantity, seen: &Observation<'_>) -> Mark {
    let Quantity::Metric(metric) = y else {
        return mark;
    };
    match seen.interval(metric).unwrap_or(f64::NAN) {
        bound if is_unobserved(metric, mark.y, bound) => Mark {
            is_bound: true,
            ..Mark::at(mark.x, bound)
        },
        error => Mark { error, ..mark },
    }
}

/// The tail of the distribution that `row` is in, and with which `rows` starts.
fn tail_of<'b>(row: Row<'b>, rows: impl Iterator<Item = Row<'b>>, lacking: f64) -> Tail {
    let own = (0..)
        .zip(rows)
        .take_while(|(position, row)| row.outcome().is_some_and(|(_, value)| value == *position));
    let list: Vec<_> = own
        .map(|(_, row)| row.probability().unwrap_or(f64::NAN))
        .collect();
    match row.outcome() {
        Some((kind, _)) if row.method() != Some(Method::Simulation) => {
            Tail::listed(&list, kind, lacking)
        }
        _ => Tail::observed(&list),
    }
}
