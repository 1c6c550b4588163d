//! What is asked of a solver, and what it answers.

use super::encode::{put_count, put_numbers};
use super::error::{ModelError, shown};
use super::metric::{DistributionKind, Metric};

/// The outputs wanted from a queue. Nothing else is computed.
#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    metrics: Vec<Metric>,
    distributions: Vec<DistributionKind>,
    tail: f64,
    /// The least probability of a tail that a list must be long enough to show.
    least_tail: f64,
}

impl Default for Request {
    /// [`Metric::DEFAULTS`] and no distribution.
    fn default() -> Self {
        Self::new(Metric::DEFAULTS)
    }
}

impl Request {
    /// Where an unbounded distribution stops unless [`Self::with_tail`] says otherwise.
    pub const DEFAULT_TAIL: f64 = 1e-12;

    /// Asks for these metrics.
    pub fn new(metrics: impl IntoIterator<Item = Metric>) -> Self {
        let metrics = metrics.into_iter().collect();
        Self {
            metrics,
            distributions: Vec::new(),
            tail: Self::DEFAULT_TAIL,
            least_tail: 1e-12,
        }
    }

    /// Asks for these distributions too. Those that describe a source are left out.
    #[must_use]
    pub fn with_distributions(self, kinds: impl IntoIterator<Item = DistributionKind>) -> Self {
        Self {
            distributions: kinds.into_iter().filter(|kind| !kind.of_source()).collect(),
            ..self
        }
    }

    /// Stops each unbounded distribution when less than `tail` of it remains.
    pub fn with_tail(self, tail: f64) -> Result<Self, ModelError> {
        if !(1e-300..1.0).contains(&tail) {
            let problem = format!(
                "is {}, but must be at least 1e-300 and below 1",
                shown(tail)
            );
            return Err(ModelError::new("tail", problem));
        }
        Ok(Self { tail, ..self })
    }

    /// The metrics asked for, in order.
    pub fn metrics(&self) -> &[Metric] {
        &self.metrics
    }

    /// The distributions asked for, in order.
    pub fn distributions(&self) -> &[DistributionKind] {
        &self.distributions
    }

    /// The probability left out at the end of an unbounded distribution.
    pub fn tail(&self) -> f64 {
        self.tail
    }

    /// Some of its metrics, and no distribution.
    pub(crate) fn only(&self, keeps: impl Fn(Metric) -> bool) -> Self {
        Self {
            metrics: self
                .metrics
                .iter()
                .copied()
                .filter(|&metric| keeps(metric))
                .collect(),
            distributions: Vec::new(),
            ..*self
        }
    }

    pub(crate) fn least_tail(&self) -> f64 {
        self.least_tail
    }

    pub(crate) fn with_least_tail(self, least_tail: f64) -> Self {
        Self { least_tail, ..self }
    }

    /// Whether a distribution must be listed value by value, for itself, a percentile or a tail.
    pub(crate) fn lists_values(&self) -> bool {
        !self.distributions.is_empty()
            || self
                .metrics
                .iter()
                .any(|metric| metric.read_from().is_some())
    }

    /// The same outputs in order of name, so that requests that differ only in order become equal.
    pub(crate) fn sorted(&self) -> Self {
        let mut sorted = self.clone();
        sorted.metrics.sort_by_cached_key(Metric::to_string);
        sorted.distributions.sort_by_key(|kind| kind.name());
        sorted
    }

    /// Appends bytes that are equal exactly when the same outputs are asked for in the same order.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let metrics = self.metrics.iter().map(Metric::to_string);
        put_count(out, self.metrics.len() + self.distributions.len());
        for name in metrics.chain(self.distributions.iter().map(DistributionKind::to_string)) {
            put_count(out, name.len());
            out.extend_from_slice(name.as_bytes());
        }
        if !self.distributions.is_empty() {
            put_numbers(out, &[self.tail]);
        }
    }
}

/// The answers for a whole queue, or for one of its streams.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Figures {
    /// Every metric of the request, in its order; `None` where it has no meaning.
    pub(crate) metrics: Vec<(Metric, Option<f64>)>,
    /// Half-widths of 95% intervals, parallel to `metrics`; empty for exact figures.
    pub(crate) intervals: Vec<Option<f64>>,
    /// The distributions that have a meaning, in the order of the request.
    pub(crate) distributions: Vec<(DistributionKind, Vec<f64>)>,
}

impl Figures {
    /// A metric, unless it was not asked for or has no meaning here.
    pub fn metric(&self, metric: Metric) -> Option<f64> {
        self.metrics.iter().find(|(known, _)| *known == metric)?.1
    }

    /// The half-width of the 95% confidence interval of a simulated metric.
    pub fn interval(&self, metric: Metric) -> Option<f64> {
        *self.intervals.get(
            self.metrics
                .iter()
                .position(|(known, _)| *known == metric)?,
        )?
    }

    /// The probabilities of 0, 1, 2, ..., unless they were not asked for or have no meaning here.
    pub fn distribution(&self, kind: DistributionKind) -> Option<&[f64]> {
        let (_, probabilities) = self
            .distributions
            .iter()
            .find(|(known, _)| *known == kind)?;
        Some(probabilities)
    }
}

/// The answers for one queue.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Solution {
    pub(crate) whole: Figures,
    pub(crate) streams: Vec<Figures>,
    pub(crate) warnings: Vec<String>,
}

impl Solution {
    /// With every metric of `request` null, for a queue with this many inputs.
    pub(crate) fn of_nulls(inputs: usize, request: &Request) -> Self {
        let nulls = Figures {
            metrics: request
                .metrics()
                .iter()
                .map(|&metric| (metric, None))
                .collect(),
            ..Figures::default()
        };
        Self {
            streams: vec![nulls.clone(); if inputs > 1 { inputs } else { 0 }],
            whole: nulls,
            warnings: Vec::new(),
        }
    }

    /// The answers for a queue that no cell ever reaches.
    pub(crate) fn without_traffic(inputs: usize, request: &Request) -> Self {
        use Metric::{
            CarriedLoad, LengthDecay, MeanLength, Offered, Throughput, Utilization, VarLength,
        };
        let mut solution = Self::of_nulls(inputs, request);
        let streams = solution.streams.iter_mut().map(|figures| (figures, false));
        for (figures, is_whole) in streams.chain([(&mut solution.whole, true)]) {
            for (metric, value) in &mut figures.metrics {
                let is_zero = matches!(
                    metric,
                    Offered
                        | Throughput
                        | MeanLength
                        | Utilization
                        | VarLength
                        | CarriedLoad
                        | LengthDecay
                ) || metric.read_from() == Some(DistributionKind::Length);
                *value = (is_zero && (is_whole || metric.per_stream())).then_some(0.0);
            }
        }
        if request.distributions().contains(&DistributionKind::Length) {
            solution
                .whole
                .distributions
                .push((DistributionKind::Length, vec![1.0]));
        }
        solution
    }

    /// Takes in the answers to a part of `request`.
    pub(crate) fn take(&mut self, mut part: Self, request: &Request) {
        let streams = self.streams.iter_mut().zip(part.streams);
        for (figures, mut part) in streams.chain([(&mut self.whole, part.whole)]) {
            for (metric, value) in &mut figures.metrics {
                *value = value.or(part.metric(*metric));
            }
            figures.distributions.append(&mut part.distributions);
            figures.distributions.sort_by_key(|(kind, _)| {
                request
                    .distributions()
                    .iter()
                    .position(|asked| asked == kind)
            });
        }
        self.warnings.append(&mut part.warnings);
    }

    /// A metric of the whole queue, unless it was not asked for or has no meaning here.
    pub fn metric(&self, metric: Metric) -> Option<f64> {
        self.whole.metric(metric)
    }

    /// A distribution of the whole queue: the probabilities of 0, 1, 2, ...
    pub fn distribution(&self, kind: DistributionKind) -> Option<&[f64]> {
        self.whole.distribution(kind)
    }

    /// The figures of all streams together.
    pub fn whole(&self) -> &Figures {
        &self.whole
    }

    /// The figures of each input, in order. Empty for a queue with one input.
    pub fn streams(&self) -> &[Figures] {
        &self.streams
    }

    /// What a reader of these figures should know, such as why one is missing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
