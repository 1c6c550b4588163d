//! What a question comes to, under the names that the tables would use.

use std::borrow::Cow;

use crate::execute::NoNumbers;
use crate::experiment::{Diagnostics, Invalid, Method, Mistake, SortedFields, SourceMetric};
use crate::queueing::{self, DistributionKind, Metric, Request};
use crate::results::{Reason, SourceFigures, Status};

pub(crate) struct Answer<T> {
    pub value: T,
    pub warnings: Vec<String>,
}

/// Of a queue, a stream or a source. `None` is a figure that was asked for and has no meaning here.
#[derive(Default)]
pub(crate) struct Figures {
    pub metrics: Vec<(Cow<'static, str>, Option<f64>)>,
    pub distributions: Vec<(DistributionKind, Option<Vec<f64>>)>,
}

pub(crate) struct QueueFigures {
    pub method: Method,
    pub whole: Figures,
    /// Empty for a queue with one input.
    pub streams: Vec<Figures>,
}

pub(crate) enum Failure {
    /// Their keys start within the source or the queue.
    Mistakes(Vec<Mistake>),
    /// The model is sound, but has no numbers.
    Unanswered(Status, String),
}

impl Figures {
    /// The metrics of `request` that `keeps`, and for a simulation their intervals.
    pub(super) fn of_queue(
        mut figures: queueing::Figures,
        (request, method): (&Request, Method),
        keeps: impl Fn(Metric) -> bool,
    ) -> Self {
        let mut metrics = Vec::with_capacity(request.metrics().len());
        for &metric in request.metrics().iter().filter(|&&metric| keeps(metric)) {
            let known = Metric::NAMED.iter().find(|(_, known)| *known == metric);
            let name = known.map_or_else(|| metric.to_string().into(), |&(name, _)| name.into());
            metrics.push((name, finite(figures.metric(metric))));
            if method == Method::Simulation {
                let name = format!("{metric}_ci95").into();
                metrics.push((name, finite(figures.interval(metric))));
            }
        }
        let take = |&kind: &DistributionKind| {
            let own = figures
                .distributions
                .iter_mut()
                .find(|(own, _)| *own == kind);
            (kind, own.map(|(_, values)| std::mem::take(values)))
        };
        Self {
            metrics,
            distributions: request.distributions().iter().map(take).collect(),
        }
    }

    /// With the figures of a fit, or of a trace itself, only where there are any.
    pub(super) fn of_source(figures: &SourceFigures) -> Self {
        let count = match figures.fit {
            Some(_) => SourceMetric::NAMED.len(),
            None => 1 + SourceMetric::OF_GAPS.len(),
        };
        let own = SourceMetric::NAMED.map(|(name, _)| Cow::from(name));
        let own = own.into_iter().zip(figures.metrics()).take(count);
        let measured = SourceMetric::OF_GAPS.map(|metric| metric.measured_name().into());
        let measured = measured.into_iter().zip(figures.measured());
        let all = own.chain(measured.filter(|_| figures.measured_gaps.is_some()));
        Self {
            metrics: all
                .map(|(name, value)| (name, finite(Some(value))))
                .collect(),
            distributions: Vec::new(),
        }
    }

    pub(super) fn add_distributions(&mut self, listed: Vec<(DistributionKind, Vec<f64>)>) {
        let known = |(kind, values): (_, Vec<_>)| (kind, (!values.is_empty()).then_some(values));
        self.distributions.extend(listed.into_iter().map(known));
    }
}

fn finite(value: Option<f64>) -> Option<f64> {
    value.filter(|value| value.is_finite())
}

impl Failure {
    pub(super) fn mistake(key: &str, message: impl Into<String>) -> Self {
        Self::Mistakes(vec![Mistake::of_key(key, message.into())])
    }

    /// For mistakes in the tables of a document.
    pub(super) fn in_document(diagnostics: Diagnostics) -> Self {
        let mut mistakes = diagnostics.mistakes();
        for Mistake { keys, .. } in &mut mistakes {
            let is_named = |key: &String| !matches!(key.as_str(), "output" | "simulation");
            let tables = 1 + usize::from(keys.first().is_some_and(is_named));
            keys.drain(..tables.min(keys.len()));
            if let Some(key) = keys.first_mut() {
                SortedFields::restore_key(key);
            }
        }
        Self::Mistakes(mistakes)
    }
}

impl From<Invalid> for Failure {
    fn from(Invalid { blame, message }: Invalid) -> Self {
        Self::mistake(blame.field, &*message)
    }
}

impl From<NoNumbers> for Failure {
    fn from(NoNumbers { status, remark }: NoNumbers) -> Self {
        match remark.reason {
            Reason::Value(blame) => Self::mistake(blame.field, &*remark.message),
            _ => Self::Unanswered(status, remark.message.to_string()),
        }
    }
}
