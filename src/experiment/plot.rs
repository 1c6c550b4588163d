//! `[[plot]]`

use super::columns::ColumnKind;
use super::diagnostics::{Diagnostic, quoted_list};
use super::expression::Expression;
use super::model::{Context, Method, Network};
use super::output::{Output, metric_names, parse_metric};
use super::reader::{self, Key, Table, distinct};
use super::syntax::Node;
use super::{limits, schema};
use crate::queueing::{DistributionKind, Metric};

/// The columns of the table of sources that hold numbers.
pub(crate) const SOURCE_METRICS: [&str; 12] = [
    "arrival_rate",
    "gap_m1",
    "gap_m2",
    "gap_m3",
    "gap_m4",
    "gap_scv",
    "gap_lag1",
    "fit_p12",
    "fit_p21",
    "fit_rate1",
    "fit_rate2",
    "fit_error",
];

const SCALES: &[(&str, Scale)] = &[("linear", Scale::Linear), ("log", Scale::Log)];
const IS_HEATMAP: &[(&str, bool)] = &[("line", false), ("heatmap", true)];

pub(super) const KEYS: &[Key] = &[
    Key::new("name", schema::text, "The stem of its file."),
    Key::new("title", schema::text, "Shown above it."),
    Key::new("kind", || schema::words(IS_HEATMAP), "Default: line."),
    Key::new("x", schema::text, "A parameter or a metric."),
    Key::new("y", schema::text, "A metric or a parameter."),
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
        "Only these sources, for a source's metric or distribution.",
    ),
    Key::new(
        "where",
        schema::text,
        "Only the points at which this holds.",
    ),
    Key::new(
        "x_scale",
        || schema::words(SCALES),
        "Default: log for loss, else linear.",
    ),
    Key::new(
        "y_scale",
        || schema::words(SCALES),
        "Default: log for loss, else linear.",
    ),
    Key::new(
        "relative_to",
        || schema::words(Method::NAMED),
        "Show the other methods as relative errors against this one.",
    ),
];

/// A column of the results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    /// A position in the experiment's columns.
    Parameter(usize),
    /// One that the output has.
    Metric(Metric),
    /// One of [`SOURCE_METRICS`].
    SourceMetric(&'static str),
    Queue,
    Stream,
    Method,
    Source,
    Distribution,
    Status,
}

const CATEGORIES: [(&str, Quantity); 6] = [
    ("queue", Quantity::Queue),
    ("stream", Quantity::Stream),
    ("method", Quantity::Method),
    ("source", Quantity::Source),
    ("distribution", Quantity::Distribution),
    ("status", Quantity::Status),
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    /// Each is a parameter or a metric, and `y` is not a label.
    Curves { x: Quantity, y: Quantity },
    /// At least one, and all are in the output.
    Distributions(Vec<DistributionKind>),
    /// `x` and `y` are different columns; `value` is as the `y` of curves.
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
    pub content: Content,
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
    pub relative_to: Option<Method>,
}

impl Plot {
    /// Whether `where` keeps the point with these column values.
    pub fn keeps(&self, point: &[f64]) -> bool {
        self.filter
            .as_ref()
            .is_none_or(|(_, filter)| filter.holds(point))
    }
}

/// `output` is `None` when a mistake has left it unknown.
pub(super) fn read_all(
    node: &Node,
    network: &Network<'_>,
    output: Option<&Output>,
    context: &mut Context<'_>,
) -> Option<Vec<Plot>> {
    let nodes = node.one_or_many();
    if let Some(node) = nodes.get(limits::ENTRIES) {
        return context.diagnostics.reject(Diagnostic::new(
            &node.span,
            format!("there are too many plots: the limit is {}", limits::ENTRIES),
        ));
    }
    let mut names = Vec::new();
    reader::read_all(nodes, |node| {
        let table = Table::open(node, "[[plot]]", KEYS, context.diagnostics)?;
        let plot = PlotReader {
            table: &table,
            network,
            output,
            context,
        }
        .read()?;
        if plot.name.is_some() && names.contains(&plot.name) {
            let error = Diagnostic::new(&table.get("name")?.span, "an earlier plot has this name");
            return context
                .diagnostics
                .reject(error.help("each plot needs a file of its own"));
        }
        names.push(plot.name.clone());
        Some(plot)
    })
}

struct PlotReader<'r, 'c> {
    table: &'r Table<'r>,
    network: &'r Network<'r>,
    output: Option<&'r Output>,
    context: &'r mut Context<'c>,
}

impl PlotReader<'_, '_> {
    fn read(&mut self) -> Option<Plot> {
        let (table, network, diagnostics) =
            (self.table, self.network, &mut *self.context.diagnostics);
        let [name, title] = ["name", "title"]
            .map(|key| table.optional(key, |node| node.text(diagnostics).map(str::to_owned)));
        let [x_scale, y_scale] = ["x_scale", "y_scale"]
            .map(|key| table.optional(key, |node| node.keyword("scale", SCALES, diagnostics)));
        let relative_to = table.optional("relative_to", |node| {
            node.keyword("method", Method::NAMED, diagnostics)
        });
        let filter = table.optional("where", |node| {
            Some((
                node.text(diagnostics)?.to_owned(),
                Expression::read(node, &mut self.context.names, diagnostics)?,
            ))
        });
        let choices = [
            ("queue", &network.queue_names),
            ("stream", &network.source_names),
            ("source", &network.source_names),
        ];
        let [queues, streams, sources] = choices.map(|(key, names)| {
            table.or_default(key, Vec::new(), |node| {
                reader::read_all(node.one_or_many(), |name| {
                    name.reference(key, names, diagnostics)
                })
                .map(distinct)
            })
        });
        let heatmap = table.or_default("kind", false, |node| {
            node.keyword("kind of plot", IS_HEATMAP, diagnostics)
        });
        let facet = table.optional("facet", |node| self.quantity(node));
        let (content, color) = match heatmap? {
            true => (self.heatmap(), Some(None)),
            false if table.mentions("distribution") => (
                self.distributions(),
                table.optional("color", |node| self.quantity(node)),
            ),
            false => (
                self.curves(),
                table.optional("color", |node| self.quantity(node)),
            ),
        };
        let plot = Plot {
            name: name?,
            title: title?,
            content: content?,
            color: color?,
            facet: facet?,
            queues: queues?,
            streams: streams?,
            sources: sources?,
            filter: filter?,
            x_scale: x_scale?,
            y_scale: y_scale?,
            relative_to: relative_to?,
        };
        let queues = if plot.queues.is_empty() {
            (0..network.queue_names.len()).collect()
        } else {
            plot.queues.clone()
        };
        self.check_streams(&plot, &queues)
            .and(self.check_reference_method(&plot, &queues))
            .map(|()| plot)
    }

    fn reject<T>(
        &mut self,
        key: &str,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        let span = self
            .table
            .get(key)
            .map_or(&self.table.span, |node| &node.span);
        self.context
            .diagnostics
            .reject(Diagnostic::new(span, message).help(help))
    }

    fn quantity(&mut self, node: &Node) -> Option<Quantity> {
        let (names, name) = (self.context.names, node.text(self.context.diagnostics)?);
        if let Some(column) = names.position(name) {
            return Some(Quantity::Parameter(column));
        }
        let source_metrics = SOURCE_METRICS.map(|metric| (metric, Quantity::SourceMetric(metric)));
        let node_column = [(
            "node",
            if self.is_of_sources() {
                Quantity::Source
            } else {
                Quantity::Queue
            },
        )];
        if let Some((_, quantity)) = CATEGORIES
            .iter()
            .chain(&source_metrics)
            .chain(&node_column)
            .find(|(known, _)| node.is_text(known))
        {
            return Some(*quantity);
        }
        let error = match parse_metric(name) {
            Ok(metric)
                if self
                    .output
                    .is_none_or(|output| output.metrics().contains(&metric)) =>
            {
                return Some(Quantity::Metric(metric));
            }
            Ok(metric) => Diagnostic::new(
                &node.span,
                format!("this plot shows `{metric}`, which [output] does not ask for"),
            )
            .help(format!("add \"{metric}\" to `metrics` in [output]")),
            // An unreadable table of cases may have defined it.
            Err(_) if names.find(name).is_some() => return None,
            Err(_) => {
                let known = names
                    .all()
                    .chain(metric_names().map(|name| name as &str))
                    .chain(CATEGORIES.map(|(name, _)| name))
                    .chain(SOURCE_METRICS);
                let parameters: Vec<&str> = names.all().take(10).collect();
                let usual = format!(
                    "expected a metric, or a parameter such as {}",
                    quoted_list(&parameters, "or")
                );
                let error =
                    Diagnostic::new(&node.span, format!("there is no column named `{name}`"));
                if parameters.is_empty() {
                    error
                } else {
                    error.help(usual)
                }
                .suggest(name, known)
            }
        };
        self.context.diagnostics.reject(error)
    }

    fn is_of_sources(&self) -> bool {
        let kinds = self
            .table
            .get("distribution")
            .map_or(&[][..], Node::one_or_many);
        !kinds.is_empty()
            && kinds.iter().all(|node| {
                DistributionKind::NAMED
                    .iter()
                    .any(|(name, kind)| kind.of_source() && node.is_text(name))
            })
    }

    /// A parameter or a metric. It may be a label only if it is `x` or an axis of a heatmap.
    fn coordinate(&mut self, key: &str, may_be_label: bool) -> Option<Quantity> {
        let quantity = self
            .table
            .require(key, self.context.diagnostics)
            .and_then(|node| self.quantity(node))?;
        let is_label = |column: usize| {
            matches!(
                self.context.names.columns[column].kind,
                ColumnKind::Label(_)
            )
        };
        match quantity {
            Quantity::Parameter(column) if may_be_label || !is_label(column) => Some(quantity),
            Quantity::Metric(_) | Quantity::SourceMetric(_) => Some(quantity),
            _ => self.reject(
                key,
                format!("`{key}` must be a metric or a numeric parameter"),
                "tell such things apart with `color` or `facet`",
            ),
        }
    }

    fn curves(&mut self) -> Option<Content> {
        let (x, y) = (self.coordinate("x", true), self.coordinate("y", false));
        Some(Content::Curves { x: x?, y: y? })
    }

    fn heatmap(&mut self) -> Option<Content> {
        let help = "in a heatmap `x` and `y` are two parameters, and `color` is the metric";
        if self.table.mentions("distribution") {
            return self.reject("distribution", "a heatmap cannot show a distribution", help);
        }
        let [x, y] = ["x", "y"].map(|key| match self.coordinate(key, true)? {
            Quantity::Parameter(column) => Some(column),
            _ => self.reject(key, format!("`{key}` is not a parameter"), help),
        });
        let value = self.coordinate("color", false);
        if x? == y? {
            return self.reject("y", "`x` and `y` are the same", help);
        }
        Some(Content::Heatmap {
            x: x?,
            y: y?,
            value: value?,
        })
    }

    fn distributions(&mut self) -> Option<Content> {
        for (key, implied) in [("x", "value"), ("y", "probability")] {
            if self
                .table
                .get(key)
                .is_some_and(|node| !node.is_text(implied))
            {
                self.reject::<()>(
                    key,
                    format!("a plot of a distribution takes no `{key}`"),
                    "it shows probability against value",
                );
            }
        }
        let diagnostics = &mut *self.context.diagnostics;
        let kinds = reader::read_all(
            self.table
                .get("distribution")?
                .at_least_one("a distribution", diagnostics)?,
            |node| {
                let kind = node.keyword("distribution", DistributionKind::NAMED, diagnostics)?;
                if self
                    .output
                    .is_some_and(|output| !output.distributions.contains(&kind))
                {
                    let error = Diagnostic::new(
                        &node.span,
                        format!(
                            "this plot shows the distribution `{kind}`, which [output] does not ask for"
                        ),
                    );
                    return diagnostics.reject(
                        error.help(format!("add \"{kind}\" to `distributions` in [output]")),
                    );
                }
                Some(kind)
            },
        );
        kinds.map(distinct).map(Content::Distributions)
    }

    /// Whether the streams that the plot names feed its queues, and have what it shows.
    fn check_streams(&mut self, plot: &Plot, queues: &[usize]) -> Option<()> {
        let network = self.network;
        let of_whole_queue = match &plot.content {
            Content::Curves {
                y: Quantity::Metric(metric),
                ..
            }
            | Content::Heatmap {
                value: Quantity::Metric(metric),
                ..
            } => (!metric.per_stream()).then(|| metric.to_string()),
            Content::Distributions(kinds) => kinds
                .iter()
                .all(|kind| !kind.per_stream() && !kind.of_source())
                .then(|| kinds[0].to_string()),
            _ => None,
        };
        let by_stream = [
            ("stream", !plot.streams.is_empty()),
            ("color", plot.color == Some(Quantity::Stream)),
            ("facet", plot.facet == Some(Quantity::Stream)),
        ];
        if let (Some(name), Some((key, _))) =
            (of_whole_queue, by_stream.iter().find(|(_, used)| *used))
        {
            return self.reject(
                key,
                format!("`{name}` is of a whole queue, not of a stream"),
                format!("remove `{key}`"),
            );
        }
        let feeds = |stream: &usize| {
            queues.iter().any(|&queue| {
                network
                    .inputs(queue)
                    .is_none_or(|inputs| inputs.contains(stream))
            })
        };
        match plot.streams.iter().find(|stream| !feeds(stream)) {
            Some(&stream) => self.reject(
                "stream",
                format!(
                    "`{}` feeds no queue of this plot",
                    network.source_names[stream]
                ),
                "name one of the queue's inputs",
            ),
            None => Some(()),
        }
    }

    fn check_reference_method(&mut self, plot: &Plot, queues: &[usize]) -> Option<()> {
        let Some(method) = plot.relative_to else {
            return Some(());
        };
        let compares = |&queue: &usize| {
            self.network
                .methods(queue)
                .is_none_or(|methods| methods.contains(&method) && methods.len() > 1)
        };
        if queues.iter().any(compares) {
            return Some(());
        }
        self.reject(
            "relative_to",
            format!("no queue of this plot is solved both by `{method}` and by another method"),
            "list both in the queue's `methods`",
        )
    }
}
