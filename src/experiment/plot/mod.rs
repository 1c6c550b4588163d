//! `[[plot]]`

mod mark;
mod read;

pub(crate) use mark::PlotMark;
pub(super) use read::read_all;

use super::expression::Expression;
use super::model::Method;
use super::reader::Key;
use super::schema;
use super::source_metric::SourceMetric;
use crate::queueing::{DistributionKind, Metric};

const SCALES: &[(&str, Scale)] = &[("linear", Scale::Linear), ("log", Scale::Log)];
const KINDS: &[(&str, Kind)] = &[
    ("line", Kind::Line),
    ("tail", Kind::Tail),
    ("heatmap", Kind::Heatmap),
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Line,
    Tail,
    Heatmap,
}

pub(super) const KEYS: &[Key] = &[
    Key::new("name", schema::text, "The stem of its file."),
    Key::new("title", schema::text, "Shown above it."),
    Key::new(
        "kind",
        || schema::words(KINDS),
        "Default: line. A tail is P(X > x) of a distribution.",
    ),
    Key::new("x", schema::text, "A parameter or a metric."),
    Key::new(
        "y",
        || schema::any_of([schema::text(), schema::list(schema::text())]),
        "A metric or a parameter, or a list of them.",
    ),
    Key::new(
        "distribution",
        || schema::one_or_many(schema::words(DistributionKind::NAMED)),
        "In place of x and y.",
    ),
    Key::new(
        "color",
        schema::text,
        "The column that tells curves apart; in a heatmap, the metric.",
    ),
    Key::new("facet", schema::text, "The column that tells panels apart."),
    Key::new(
        "queue",
        || schema::one_or_many(schema::text()),
        "Only these queues.",
    ),
    Key::new(
        "stream",
        || schema::one_or_many(schema::text()),
        "These streams, in place of whole queues.",
    ),
    Key::new(
        "source",
        || schema::one_or_many(schema::text()),
        "Only these sources or channels, for a source's metric or distribution.",
    ),
    Key::new(
        "where",
        schema::text,
        "Only the points at which this holds.",
    ),
    Key::new(
        "x_scale",
        || schema::words(SCALES),
        "Default: log for loss and tails, else linear.",
    ),
    Key::new(
        "y_scale",
        || schema::words(SCALES),
        "Default: log for loss and tails, else linear.",
    ),
    Key::new("x_label", schema::text, "The whole text along the x axis."),
    Key::new("y_label", schema::text, "The whole text along the y axis."),
    Key::new(
        "x_mark",
        mark::json_schema,
        "Upright lines, as at a deadline.",
    ),
    Key::new("y_mark", mark::json_schema, "Level lines, as at a target."),
    Key::new(
        "relative_to",
        || schema::words(Method::NAMED),
        "Show the other methods as relative errors against this one.",
    ),
];

/// A column of the results, or what else can tell curves apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    /// A position in the experiment's columns.
    Parameter(usize),
    /// One that the output has.
    Metric(Metric),
    SourceMetric(SourceMetric),
    Queue,
    Stream,
    Method,
    Source,
    Distribution,
    Status,
    /// Which of the plot's `y` a value is.
    Shown,
}

const CATEGORIES: [(&str, Quantity); 7] = [
    ("queue", Quantity::Queue),
    ("stream", Quantity::Stream),
    ("method", Quantity::Method),
    ("source", Quantity::Source),
    ("distribution", Quantity::Distribution),
    ("status", Quantity::Status),
    ("metric", Quantity::Shown),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PlotKind {
    /// Each is a parameter or a metric, and there is at least one `y`, none of which is a label.
    Curves { x: Quantity, ys: Vec<Quantity> },
    /// At least one, and all are in the output.
    Distributions(Vec<DistributionKind>),
    /// `x` and `y` are different columns; `value` is as a `y` of curves.
    Heatmap { x: usize, y: usize, value: Quantity },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scale {
    Linear,
    Log,
}

#[derive(Clone, Debug)]
pub(crate) struct Plot {
    /// Any text, so not yet safe as a file's name. No two plots have the same.
    pub name: Option<String>,
    pub title: Option<String>,
    pub content: PlotKind,
    /// Whether distributions are shown as P(X > x).
    pub is_tail: bool,
    /// `None` in a heatmap.
    pub color: Option<Quantity>,
    pub facet: Option<Quantity>,
    /// Positions in the experiment's queues; empty when the plot names none.
    pub queues: Vec<usize>,
    /// Positions in the experiment's sources, as are `sources`; empty when the plot names none.
    pub streams: Vec<usize>,
    pub sources: Vec<usize>,
    /// `where`, as written and compiled.
    pub filter: Option<(String, Expression)>,
    pub x_scale: Option<Scale>,
    pub y_scale: Option<Scale>,
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    /// None in a heatmap.
    pub x_marks: Vec<PlotMark>,
    pub y_marks: Vec<PlotMark>,
    pub relative_to: Option<Method>,
}

impl Plot {
    /// The columns whose values it shows; none for distributions.
    pub fn shown(&self) -> &[Quantity] {
        match &self.content {
            PlotKind::Curves { ys, .. } => ys,
            PlotKind::Heatmap { value, .. } => std::slice::from_ref(value),
            PlotKind::Distributions(_) => &[],
        }
    }

    /// Whether `where` keeps the point with these column values.
    pub fn keeps(&self, point: &[f64]) -> bool {
        self.filter
            .as_ref()
            .is_none_or(|(_, filter)| filter.holds(point))
    }
}
