//! How far a queue must be solved to answer a request.

use super::Queue;
use crate::queueing::{Metric, Request};

/// How much of the stationary distribution a request needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Detail {
    /// The levels near the top, and the total weight of the rest.
    Losses,
    /// The levels near the top, and moments of the rest.
    Means,
    /// Levels 0 and 1 as well.
    LowestLevels,
    /// Every level; with no capacity, until this much remains.
    Levels { remainder: f64 },
}

impl Detail {
    pub(super) fn of(queue: &Queue, request: &Request) -> Self {
        let asks =
            |test: &dyn Fn(Metric) -> bool| request.metrics().iter().any(|&metric| test(metric));
        let asks_departures = asks(&Metric::is_of_departures);
        let follows_streams =
            asks_departures && queue.inputs().len() > 1 && queue.service().constant().is_some();
        let needs_variance =
            queue.places().is_some() && asks(&|metric| metric == Metric::VarLength);
        if request.lists_values() || follows_streams || needs_variance {
            let remainder = negligible(request);
            Self::Levels {
                remainder: if follows_streams {
                    remainder.min(1e-20)
                } else {
                    remainder
                },
            }
        } else if asks_departures {
            Self::LowestLevels
        } else if asks(&|metric| !matches!(metric, Metric::Offered | Metric::Loss)) {
            Self::Means
        } else {
            Self::Losses
        }
    }
}

/// The probability that may be left out without touching a digit of any output.
pub(super) fn negligible(request: &Request) -> f64 {
    let percentiles = request
        .metrics()
        .iter()
        .filter_map(|metric| Some(metric.percentile()?.1.complement()));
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
