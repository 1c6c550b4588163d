//! A distribution as a list, and its percentiles.

use crate::queueing::Percentage;
use crate::queueing::markov::{flush, scale};

/// Probabilities of 0, 1, 2, ..., and whether they go on for ever.
pub(super) struct Listing {
    pub(super) probabilities: Vec<f64>,
    pub(super) bounded: bool,
}

impl Listing {
    /// `None` if there is no weight to describe.
    pub(super) fn scaled(mut probabilities: Vec<f64>, bounded: bool) -> Option<Self> {
        let total: f64 = probabilities.iter().rev().sum();
        scale(&mut probabilities, 1.0 / total);
        flush(&mut probabilities);
        (total > 0.0).then_some(Self {
            probabilities,
            bounded,
        })
    }

    pub(super) fn percentile(&self, percentage: Percentage) -> Option<f64> {
        if percentage.complement() == 0.0 && !self.bounded {
            return None;
        }
        // The slack lets a cumulative probability that equals the percentage, but for rounding, reach it.
        let mut sum = 0.0;
        let value = if percentage.fraction() <= 0.5 {
            self.probabilities.iter().position(|probability| {
                sum += probability;
                sum >= percentage.fraction() * (1.0 - 1e-12)
            })
        } else {
            self.probabilities.iter().rposition(|probability| {
                sum += probability;
                sum > percentage.complement() * (1.0 + 1e-12)
            })
        };
        value.map(|value| value as f64)
    }
}
