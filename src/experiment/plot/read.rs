//! Reading plots, and checking that the results will hold what they show.

use super::mark::{PlotMark, read_marks};
use super::{CATEGORIES, KEYS, KINDS, Kind, Plot, PlotKind, Quantity, SCALES, Scale};
use crate::experiment::columns::ColumnKind;
use crate::experiment::context::Context;
use crate::experiment::diagnostics::{Diagnostic, quoted_list};
use crate::experiment::domain::Domain;
use crate::experiment::expression::Expression;
use crate::experiment::limits;
use crate::experiment::model::{Method, Network};
use crate::experiment::output::{Output, metric_names, parse_metric};
use crate::experiment::reader::{self, Table, distinct};
use crate::experiment::source_metric::SourceMetric;
use crate::experiment::syntax::Node;
use crate::queueing::DistributionKind;

const MOST_YS: usize = 16;

/// `output` is `None` when a mistake has left it unknown.
pub(in crate::experiment) fn read_all(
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
        let [name, title, x_label, y_label] = ["name", "title", "x_label", "y_label"]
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
        let kind = table.or_default("kind", Kind::Line, |node| {
            node.keyword("kind of plot", KINDS, diagnostics)
        });
        let facet = table.optional("facet", |node| self.quantity(node));
        let kind = kind?;
        let content = match kind {
            Kind::Heatmap => self.heatmap(),
            _ if table.mentions("distribution") => self.distributions(),
            Kind::Tail => self.reject(
                "kind",
                "a tail plot needs a `distribution`",
                "write one such as `distribution = \"wait\"` in place of `x` and `y`, and list it in `distributions` of [output]",
            ),
            Kind::Line => self.curves(),
        };
        let color = match kind {
            Kind::Heatmap => Some(None),
            _ => table.optional("color", |node| self.quantity(node)),
        };
        let domain = |scale| match scale {
            Some(Some(Scale::Log)) => Domain::Positive,
            _ => Domain::Finite,
        };
        let y_domain = match (kind, relative_to) {
            (Kind::Tail, Some(None)) => Domain::Probability,
            _ => domain(y_scale),
        };
        let x_marks = self.marks("x_mark", domain(x_scale), content.as_ref());
        let y_marks = self.marks("y_mark", y_domain, content.as_ref());
        let plot = Plot {
            name: name?,
            title: title?,
            content: content?,
            is_tail: kind == Kind::Tail,
            color: color?,
            facet: facet?,
            queues: queues?,
            streams: streams?,
            sources: sources?,
            filter: filter?,
            x_scale: x_scale?,
            y_scale: y_scale?,
            x_label: x_label?,
            y_label: y_label?,
            x_marks: x_marks?,
            y_marks: y_marks?,
            relative_to: relative_to?,
        };
        let queues = if plot.queues.is_empty() {
            (0..network.queue_names.len()).collect()
        } else {
            plot.queues.clone()
        };
        self.check_streams(&plot, &queues)
            .and(self.check_by_metric(&plot))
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
        let source_metrics =
            SourceMetric::NAMED.map(|(name, metric)| (name, Quantity::SourceMetric(metric)));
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
                    .chain(SourceMetric::names());
                let parameters: Vec<&str> = names.all().take(10).collect();
                let usual = format!(
                    "expected a metric, or a parameter such as {}",
                    quoted_list(&parameters, "or")
                );
                let error = Diagnostic::new(
                    &node.span,
                    format!("there is no column named `{name}` that a plot can use"),
                );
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

    fn is_label(&self, quantity: Quantity) -> bool {
        matches!(quantity, Quantity::Parameter(column)
            if matches!(self.context.names.columns[column].kind, ColumnKind::Label(_)))
    }

    /// A parameter or a metric. It may be a label only if it is `x` or an axis of a heatmap.
    fn coordinate(&mut self, key: &str, may_be_label: bool) -> Option<Quantity> {
        let node = self.table.require(key, self.context.diagnostics)?;
        self.coordinate_at(node, key, may_be_label)
    }

    fn coordinate_at(&mut self, node: &Node, key: &str, may_be_label: bool) -> Option<Quantity> {
        let quantity = self.quantity(node)?;
        match quantity {
            Quantity::Parameter(_) if may_be_label || !self.is_label(quantity) => Some(quantity),
            Quantity::Metric(_) | Quantity::SourceMetric(_) => Some(quantity),
            _ => self.context.diagnostics.reject(
                Diagnostic::new(
                    &node.span,
                    format!("`{key}` must be a metric or a numeric parameter"),
                )
                .help("tell such things apart with `color` or `facet`"),
            ),
        }
    }

    fn curves(&mut self) -> Option<PlotKind> {
        let (x, ys) = (self.coordinate("x", true), self.ys());
        Some(PlotKind::Curves { x: x?, ys: ys? })
    }

    fn ys(&mut self) -> Option<Vec<Quantity>> {
        let node = self.table.require("y", self.context.diagnostics)?;
        let nodes = node.at_least_one("a metric", self.context.diagnostics)?;
        if nodes.len() > MOST_YS {
            let message = format!("`y` lists too much: the limit is {MOST_YS}");
            return self.reject("y", message, "spread them over several plots");
        }
        let mut ys = Vec::new();
        for y in reader::read_all(nodes, |node| self.coordinate_at(node, "y", false))? {
            if !ys.contains(&y) {
                ys.push(y);
            }
        }
        if ys.iter().any(|y| matches!(y, Quantity::Metric(_)))
            && ys.iter().any(|y| matches!(y, Quantity::SourceMetric(_)))
        {
            let message = "`y` mixes metrics of queues with metrics of sources";
            return self.reject("y", message, "give each kind a plot of its own");
        }
        Some(ys)
    }

    fn marks(
        &mut self,
        key: &'static str,
        domain: Domain,
        content: Option<&PlotKind>,
    ) -> Option<Vec<PlotMark>> {
        let Some(node) = self.table.get(key) else {
            return Some(Vec::new());
        };
        let cause = match content {
            Some(PlotKind::Heatmap { .. }) => "a heatmap takes no marks",
            Some(PlotKind::Curves { x, .. }) if key == "x_mark" && self.is_label(*x) => {
                "`x` is a label, so a number has no place along it"
            }
            _ => return read_marks(node, key, domain, self.context),
        };
        self.reject(key, cause, format!("remove `{key}`"))
    }

    fn heatmap(&mut self) -> Option<PlotKind> {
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
        Some(PlotKind::Heatmap {
            x: x?,
            y: y?,
            value: value?,
        })
    }

    fn distributions(&mut self) -> Option<PlotKind> {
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
        kinds.map(distinct).map(PlotKind::Distributions)
    }

    /// Whether the streams that the plot names feed its queues, and have what it shows.
    fn check_streams(&mut self, plot: &Plot, queues: &[usize]) -> Option<()> {
        let network = self.network;
        let of_whole_queue = match &plot.content {
            PlotKind::Distributions(kinds) => kinds
                .iter()
                .all(|kind| !kind.per_stream() && !kind.of_source())
                .then(|| kinds[0].to_string()),
            _ => plot.shown().iter().find_map(|shown| match shown {
                Quantity::Metric(metric) if !metric.per_stream() => Some(metric.to_string()),
                _ => None,
            }),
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

    fn check_by_metric(&mut self, plot: &Plot) -> Option<()> {
        let roles = [("color", plot.color), ("facet", plot.facet)];
        match roles
            .iter()
            .find(|(_, role)| *role == Some(Quantity::Shown))
        {
            Some((key, _)) if !matches!(plot.content, PlotKind::Curves { .. }) => self.reject(
                key,
                "`metric` tells apart the entries of a list in `y`, and this plot has none",
                format!("remove `{key}`, or name a parameter"),
            ),
            _ => Some(()),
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
