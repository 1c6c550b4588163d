//! A distribution as a list, and its percentiles.

use crate::queueing::markov::{RAREST_CONDITION, flush, scale};
use crate::queueing::{Metric, Percentage, Request};

/// The slack by which a cumulative probability that equals a percentage, but for rounding, reaches it.
pub(super) const TIE: f64 = 1e-12;

/// Probabilities of 0, 1, 2, ..., and whether they go on for ever.
pub(super) struct Listing {
    pub(super) probabilities: Vec<f64>,
    pub(super) bounded: bool,
}

impl Listing {
    /// `None` if there is next to no weight to describe.
    pub(super) fn scaled(mut probabilities: Vec<f64>, bounded: bool) -> Option<Self> {
        let total: f64 = probabilities.iter().rev().sum();
        scale(&mut probabilities, 1.0 / total);
        flush(&mut probabilities);
        (total >= RAREST_CONDITION).then_some(Self {
            probabilities,
            bounded,
        })
    }

    /// A tail, or a percentile below 100.
    pub(super) fn metric(&self, metric: Metric) -> Option<f64> {
        match metric.percentile() {
            Some((_, percentage)) => self.percentile(percentage),
            None => Some(self.over(metric.tail()?.1)),
        }
    }

    /// The probability of exceeding a value.
    pub(super) fn over(&self, value: u64) -> f64 {
        let beyond = self
            .probabilities
            .iter()
            .skip((value as usize).saturating_add(1));
        beyond
            .rev()
            .fold(0.0, |sum, probability| sum + probability)
            .min(1.0)
    }

    /// A percentile below 100.
    pub(super) fn percentile(&self, percentage: Percentage) -> Option<f64> {
        let mut sum = 0.0;
        let value = if percentage.fraction() <= 0.5 {
            self.probabilities.iter().position(|probability| {
                sum += probability;
                sum >= percentage.fraction() * (1.0 - TIE)
            })
        } else {
            self.probabilities.iter().rposition(|probability| {
                sum += probability;
                sum > percentage.complement() * (1.0 + TIE)
            })
        };
        value.map(|value| value as f64)
    }
}

/// The probability that may be left out without touching a digit of any output: 1e12 times less
/// than what any percentile leaves above it or than the least tail, and 1e15 times less than `tail`.
pub(super) fn negligible(request: &Request) -> f64 {
    let percentiles = request
        .metrics()
        .iter()
        .filter_map(|metric| match metric.tail() {
            Some(_) => Some(request.least_tail()),
            None => Some(metric.percentile()?.1.complement()),
        });
    let listed = if request.distributions().is_empty() {
        1.0
    } else {
        request.tail() * 1e-3
    };
    percentiles
        .filter(|&complement| complement > 0.0)
        .fold(listed, f64::min)
        * 1e-12
}
