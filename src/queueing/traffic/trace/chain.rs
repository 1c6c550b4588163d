//! A modulating chain, held as what was counted along a trace.

use std::ops::Range;

use crate::queueing::markov::Vector;
use crate::queueing::{Matrix, ModelError, Source};

/// As much flow enters each state as leaves it, so the stationary distribution is the share of the
/// slots that each state took. The model then has exactly the trace's rate and count distribution.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Chain {
    /// `flows[(i, j)]` slots in state `i` were followed by one in state `j`.
    pub(super) flows: Matrix,
    /// `counts[(i, k)]` slots in state `i` brought `k` cells.
    pub(super) counts: Matrix,
    /// The slow regime that each state belongs to, rising; all the same if there is one time scale.
    pub(super) regimes: Vec<usize>,
}

impl Chain {
    pub(super) fn states(&self) -> usize {
        self.flows.rows()
    }

    /// The slots spent in each state.
    pub(super) fn occupancy(&self) -> Vector {
        self.counts.row_sums()
    }

    /// The states of each regime.
    pub(super) fn regime_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.regimes
            .chunk_by(|a, b| a == b)
            .scan(0, |start, regime| {
                *start += regime.len();
                Some(*start - regime.len()..*start)
            })
    }

    /// Joins neighbouring states. `firsts`, which rise from 0, are the first states of the groups.
    pub(super) fn merged(&self, firsts: &[usize]) -> Self {
        let group = |state: usize| firsts.partition_point(|&first| first <= state) - 1;
        let groups: Vec<usize> = (0..self.states()).map(group).collect();
        let mut flows = Matrix::zeros(firsts.len(), firsts.len());
        let mut counts = Matrix::zeros(firsts.len(), self.counts.columns());
        for (state, &from) in groups.iter().enumerate() {
            for (&to, flow) in groups.iter().zip(self.flows.row(state)) {
                flows[(from, to)] += flow;
            }
            for (sum, count) in counts.row_mut(from).iter_mut().zip(self.counts.row(state)) {
                *sum += count;
            }
        }
        Self {
            flows,
            counts,
            regimes: firsts.iter().map(|&first| self.regimes[first]).collect(),
        }
    }

    pub(super) fn transitions(&self) -> Vec<Vec<f64>> {
        self.flows.each_row().map(shares).collect()
    }

    /// The count distribution of each state, without zeros at its end.
    pub(super) fn count_distributions(&self) -> Vec<Vec<f64>> {
        let used = |row: &[f64]| row.iter().rposition(|&count| count > 0.0).unwrap_or(0) + 1;
        self.counts
            .each_row()
            .map(|row| shares(&row[..used(row)]))
            .collect()
    }

    pub(super) fn source(&self) -> Result<Source, ModelError> {
        Source::mmbp_with_counts(&self.transitions(), &self.count_distributions())
    }
}

fn shares(row: &[f64]) -> Vec<f64> {
    let total: f64 = row.iter().sum();
    row.iter().map(|entry| entry / total).collect()
}
