//! What a plot calls things: axis labels with units, legend entries, captions and file names.

use super::samples::{Samples, roles};
use crate::experiment::{Experiment, Plot, PlotKind, Quantity, Scale};
use crate::queueing::DistributionKind;
use crate::report::draw::Measure;
use crate::report::naming::{Naming, lower_first};
use crate::results::{Column, Field, Kind, Layout, Meaning, Unit, is_rare_event};
use crate::text::{listed, rounded, shortened};

pub(super) struct Wording<'a> {
    pub experiment: &'a Experiment,
    pub layout: &'a Layout,
    pub naming: Naming<'a>,
    /// The plot's `y`, in which [`Quantity::Shown`] is a position.
    pub shown: &'a [Quantity],
}

impl Wording<'_> {
    fn column(&self, quantity: Quantity) -> &Column {
        self.layout.column(match quantity {
            Quantity::Parameter(column) => Field::Parameter(column),
            Quantity::Metric(metric) => Field::Metric(metric),
            Quantity::SourceMetric(metric) => Field::SourceMetric(metric),
            Quantity::Queue => Field::Queue,
            Quantity::Method => Field::Method,
            Quantity::Status => Field::Status,
            Quantity::Stream => Field::Stream,
            Quantity::Source => Field::Source,
            Quantity::Distribution => Field::Distribution,
            Quantity::Shown => unreachable!("`metric` is not a column"),
        })
    }

    pub fn name(&self, quantity: Quantity) -> String {
        match quantity {
            Quantity::Shown => "metric".to_owned(),
            _ => self.column(quantity).name.clone(),
        }
    }

    fn meaning(&self, quantity: Quantity) -> Meaning {
        match quantity {
            Quantity::Shown => Meaning::new("", Unit::None),
            _ => self.naming.meaning(self.column(quantity)),
        }
    }

    /// Its name in words, with its unit. The names of metrics need no heading, so theirs is empty.
    pub fn label(&self, quantity: Quantity) -> String {
        self.meaning(quantity).label()
    }

    /// For use inside a sentence.
    pub fn words(&self, quantity: Quantity) -> String {
        match quantity {
            Quantity::Shown => self.name(quantity),
            _ => self.naming.in_sentence(self.column(quantity)),
        }
    }

    pub fn value(&self, quantity: Quantity, cell: f64) -> String {
        match quantity {
            Quantity::Shown => self.label(self.shown[cell as usize]),
            Quantity::Stream if cell.is_nan() => "all".to_owned(),
            _ if cell.is_nan() => "none".to_owned(),
            Quantity::Metric(_) | Quantity::SourceMetric(_) => rounded(cell, 4),
            Quantity::Distribution => {
                Meaning::of_distribution(self.layout.distributions[cell as usize])
                    .words
                    .to_lowercase()
            }
            _ if cell == f64::INFINITY => "∞".to_owned(),
            _ => self.column(quantity).setting(cell),
        }
    }

    /// `K = 64`, or a label alone.
    pub fn assignment(&self, quantity: Quantity, cell: f64) -> String {
        let (name, value) = (self.name(quantity), self.value(quantity, cell));
        match quantity {
            Quantity::Queue | Quantity::Stream | Quantity::Source => format!("{name}: {value}"),
            Quantity::Shown => value,
            _ if matches!(self.column(quantity).kind, Kind::Word(_)) => value,
            _ => match self.experiment.labels.get(&name) {
                // A heading that is cut must not lose its value.
                Some(label) => format!("{} = {value}", shortened(label, 48)),
                None => format!("{name} = {value}"),
            },
        }
    }

    /// The unit of all that the plot shows, and whether they are rare events. `None` if they differ.
    fn common_scale(&self) -> Option<(Unit, bool)> {
        let scale = |&quantity: &Quantity| match self.naming.built_in(self.column(quantity)).unit {
            // Nothing is known of such a parameter, so it goes with anything.
            Unit::None if matches!(quantity, Quantity::Parameter(_)) => None,
            unit => Some((unit, is_rare(quantity))),
        };
        let mut scales = self.shown.iter().filter_map(scale);
        let first = scales.next().unwrap_or((Unit::None, false));
        scales.all(|scale| scale == first).then_some(first)
    }

    /// Whether each of the plot's `y` needs an axis of its own. Errors are all alike.
    pub fn shows_unlike(&self, plot: &Plot) -> bool {
        self.common_scale().is_none()
            && plot.relative_to.is_none()
            && plot.color != Some(Quantity::Shown)
    }

    /// An axis for `values` of a quantity. Loss and tails are on a log scale, unless they are 0 throughout.
    pub fn measure(
        &self,
        quantity: Quantity,
        scale: Option<Scale>,
        values: impl Iterator<Item = f64> + Clone,
    ) -> Measure {
        let by_default = || is_rare(quantity) && values.clone().any(|value| value > 0.0);
        let log = scale.map_or_else(by_default, |scale| scale == Scale::Log);
        match &self.column(quantity).kind {
            Kind::Word(words) => Measure {
                label: self.label(quantity),
                words: words.clone(),
                ..Measure::default()
            },
            _ => Measure {
                label: self.label(quantity),
                log,
                whole_numbers: values
                    .filter(|value| value.is_finite())
                    .all(|value| value.fract() == 0.0),
                ..Measure::default()
            },
        }
    }

    /// The x axis of distributions.
    pub fn values_measure(&self, plot: &Plot) -> Measure {
        use DistributionKind::{Length, LengthAfterDeparture, LengthAtArrival};
        let is_length = |kind: &DistributionKind| {
            matches!(kind, Length | LengthAtArrival | LengthAfterDeparture)
        };
        let is_time = |&kind: &DistributionKind| Meaning::of_distribution(kind).unit == Unit::Slots;
        let meaning = match kinds(plot) {
            &[kind] => Meaning::of_distribution(kind),
            kinds if kinds.iter().all(is_length) => Meaning::of_distribution(Length),
            kinds if kinds.iter().all(is_time) => Meaning::new("Time", Unit::Slots),
            _ => Meaning::new("Value", Unit::CellsOrSlots),
        };
        let words = meaning.words + if plot.is_tail { ", x" } else { "" };
        Measure {
            label: Meaning::new(words, meaning.unit).label(),
            log: plot.x_scale == Some(Scale::Log),
            whole_numbers: true,
            ..Measure::default()
        }
    }

    /// The y axis of a chart, or the colours of a heatmap.
    pub fn value_measure(&self, plot: &Plot, samples: &Samples) -> Measure {
        let scale = plot
            .y_scale
            .filter(|_| !matches!(plot.content, PlotKind::Heatmap { .. }));
        let log = scale == Some(Scale::Log);
        let values = samples.list.iter().map(|sample| sample.mark.y);
        let (label, log) = match (self.shown, plot.relative_to) {
            (shown, Some(method)) => {
                let size = if log { "Size of error" } else { "Error" };
                let of = match shown {
                    [_, _, ..] => String::new(),
                    _ => format!(" in {}", lower_first(&self.value_words(plot))),
                };
                (format!("{size}{of}\n(relative to {method})"), log)
            }
            (&[quantity], None) => return self.measure(quantity, scale, values),
            ([], None) => (
                self.value_words(plot),
                log || (plot.is_tail && scale.is_none()),
            ),
            (_, None) => {
                let (unit, is_rare) = self.common_scale().unwrap_or((Unit::None, false));
                let words = match unit {
                    _ if is_rare => "Probability",
                    Unit::Slots => "Time",
                    Unit::CellsPerSlot => "Rate",
                    _ => "Value",
                };
                let by_default = is_rare && values.clone().any(|value| value > 0.0);
                (
                    Meaning::new(words, unit).label(),
                    log || (by_default && scale.is_none()),
                )
            }
        };
        Measure {
            label,
            log,
            ..Measure::default()
        }
    }

    fn value_words(&self, plot: &Plot) -> String {
        match (self.shown, kinds(plot)) {
            ([first, others @ ..], _) => {
                let others = others.iter().map(|&other| self.words(other));
                listed([self.meaning(*first).words].into_iter().chain(others))
            }
            _ if !plot.is_tail => "Probability".to_owned(),
            (_, &[kind]) => format!(
                "P({} > x)",
                lower_first(&Meaning::of_distribution(kind).words)
            ),
            _ => "P(X > x)".to_owned(),
        }
    }

    /// What the plot shows, as a sentence.
    pub fn subject(&self, plot: &Plot) -> String {
        let words = |quantity| self.words(quantity);
        let mut subject = match &plot.content {
            PlotKind::Curves { x, .. } => {
                format!("{} against {}", self.value_words(plot), words(*x))
            }
            PlotKind::Heatmap { x, y, .. } => {
                format!(
                    "{} over {}",
                    self.value_words(plot),
                    listed([x, y].map(|&column| words(Quantity::Parameter(column))))
                )
            }
            PlotKind::Distributions(kinds) => {
                format!(
                    "{} of {}",
                    if plot.is_tail { "Tail" } else { "Distribution" },
                    listed(
                        kinds
                            .iter()
                            .map(|kind| lower_first(&Meaning::of_distribution(*kind).words))
                    )
                )
            }
        };
        let by: Vec<_> = [plot.color, plot.facet]
            .into_iter()
            .flatten()
            .filter(|&quantity| quantity != Quantity::Shown)
            .map(words)
            .collect();
        let named = |noun: &str, quantity, list: &[usize]| {
            (!list.is_empty()).then(|| {
                format!(
                    "{noun} {}",
                    listed(list.iter().map(|&cell| self.value(quantity, cell as f64)))
                )
            })
        };
        let clauses = [
            (!by.is_empty()).then(|| format!("by {}", listed(by))),
            plot.relative_to
                .map(|method| format!("relative to {method}")),
            named("in queue", Quantity::Queue, &plot.queues),
            named("for stream", Quantity::Stream, &plot.streams),
            named("for source", Quantity::Source, &plot.sources),
            plot.filter
                .as_ref()
                .map(|(text, _)| format!("where {text}")),
        ];
        for clause in clauses.into_iter().flatten() {
            subject = format!("{subject}, {clause}");
        }
        subject
    }

    pub fn file_stem(&self, plot: &Plot) -> String {
        let (x, y, row) = roles(plot);
        let name = |quantity: Option<Quantity>| {
            quantity
                .map(|quantity| self.name(quantity))
                .unwrap_or_default()
        };
        let stem = match &plot.content {
            PlotKind::Curves { ys, .. } => {
                let ys: Vec<_> = ys.iter().map(|&y| self.name(y)).collect();
                format!("{}-vs-{}", ys.join("-"), name(x))
            }
            PlotKind::Heatmap { .. } => format!("{}-over-{}-and-{}", name(y), name(x), name(row)),
            PlotKind::Distributions(kinds) => format!(
                "{}-{}",
                kinds
                    .iter()
                    .map(|kind| kind.name())
                    .collect::<Vec<_>>()
                    .join("-"),
                if plot.is_tail { "tail" } else { "distribution" }
            ),
        };
        let by_stream = [plot.color, plot.facet].contains(&Some(Quantity::Stream));
        format!(
            "{stem}{}{}",
            if by_stream { "-by-stream" } else { "" },
            if plot.relative_to.is_some() {
                "-error"
            } else {
                ""
            }
        )
    }
}

fn is_rare(quantity: Quantity) -> bool {
    matches!(quantity, Quantity::Metric(metric) if is_rare_event(metric))
}

fn kinds(plot: &Plot) -> &[DistributionKind] {
    match &plot.content {
        PlotKind::Distributions(kinds) => kinds,
        _ => &[],
    }
}
