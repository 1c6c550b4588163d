//! How far a queue must be solved to answer a request.

use super::Queue;
use super::listing::negligible;
use crate::queueing::{Metric, Request};

/// How much of the stationary distribution a request needs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum LevelsNeeded {
    /// The levels near the top, and the total weight of the rest.
    Losses,
    /// The levels near the top, and moments of the rest.
    Means,
    /// Levels 0 and 1 as well.
    LowestLevels,
    /// Every level; with no capacity, until this much remains.
    Levels { remainder: f64 },
    /// The same, but only for percentiles, which a long tail gives without a list.
    Percentiles { remainder: f64 },
}

impl LevelsNeeded {
    /// The weight that may be missing when even the moments are summed from a list.
    pub(super) fn remainder(self) -> f64 {
        match self {
            Self::Levels { remainder } | Self::Percentiles { remainder } => remainder.min(1e-15),
            _ => 1e-15,
        }
    }

    /// About the levels until only that is left, of a tail that falls by `exp(-per_cell)` a level.
    pub(super) fn levels_to_remainder(self, per_cell: f64) -> f64 {
        -self.remainder().ln() / per_cell
    }

    /// Whether no figure is read from a list of levels.
    pub(super) fn is_of_means(self) -> bool {
        matches!(self, Self::Losses | Self::Means)
    }

    pub(super) fn of(queue: &Queue, request: &Request) -> Self {
        let asks =
            |test: &dyn Fn(Metric) -> bool| request.metrics().iter().any(|&metric| test(metric));
        let asks_departures = asks(&Metric::is_of_departures);
        let follows_streams =
            asks_departures && queue.inputs().len() > 1 && queue.service().constant().is_some();
        let needs_variance =
            queue.places().is_some() && asks(&|metric| metric == Metric::VarLength);
        let remainder = negligible(request);
        if follows_streams {
            // Moments of gaps weigh all levels alike, so this leaves them far more than nine digits.
            Self::Levels {
                remainder: remainder.min(1e-20),
            }
        } else if !request.distributions().is_empty() || needs_variance {
            Self::Levels { remainder }
        } else if request.lists_values() {
            Self::Percentiles { remainder }
        } else if asks_departures {
            Self::LowestLevels
        } else if asks(&|metric| !matches!(metric, Metric::Offered | Metric::Loss)) {
            Self::Means
        } else {
            Self::Losses
        }
    }
}
