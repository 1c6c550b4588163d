//! Fits an MMBP with `counts` to a trace.

use super::Trace;
use super::chain::Chain;
use super::judge::Judge;
use super::levels::{level_chain, quantile_cuts};
use crate::queueing::{ModelError, Source};

const DEFAULT_STATES: usize = 12;
/// Each state lists the probability of every count up to the largest.
const MOST_CELLS_TO_FIT: u32 = 10_000;

/// A Markov-modulated source that fills a queue as a [`Trace`] does.
///
/// It has exactly the trace's rate and distribution of cells per slot. The same trace always gives
/// the same fit.
#[derive(Debug, Clone, PartialEq)]
pub struct TraceFit {
    transitions: Vec<Vec<f64>>,
    counts: Vec<Vec<f64>>,
    source: Source,
}

impl TraceFit {
    /// The most states that can be asked for.
    pub(crate) const MAX_STATES: usize = 64;
    /// Part of the key of a cached fit. Raise it with any change to what [`Self::new`] returns.
    pub(crate) const REVISION: u32 = 1;

    /// Fits a model with `states` states, or with as many as help, up to 12. There are fewer than
    /// asked for only if the trace is too plain to tell that many apart.
    pub fn new(trace: &Trace, states: Option<usize>) -> Result<Self, ModelError> {
        if let Some(states) = states.filter(|states| !(1..=Self::MAX_STATES).contains(states)) {
            let problem = format!("is {states}, but must be from 1 to {}", Self::MAX_STATES);
            return Err(ModelError::new("states", problem));
        }
        if trace.most_cells() > MOST_CELLS_TO_FIT {
            let problem = format!(
                "holds {} cells in its busiest slot, and the limit for a fit is \
                 {MOST_CELLS_TO_FIT}; a queue serves at most one cell a slot, so use shorter slots",
                trace.most_cells()
            );
            return Err(ModelError::new("slot", problem));
        }
        let chain = best_chain(trace, states);
        Self::from_parts(chain.transitions(), chain.count_distributions())
    }

    fn from_parts(transitions: Vec<Vec<f64>>, counts: Vec<Vec<f64>>) -> Result<Self, ModelError> {
        let source = Source::mmbp_with_counts(&transitions, &counts)?;
        Ok(Self {
            transitions,
            counts,
            source,
        })
    }

    /// The model, as an input for a queue.
    pub fn source(&self) -> Source {
        self.source.clone()
    }

    /// The chances of moving from each state to each other in one slot.
    pub fn transitions(&self) -> &[Vec<f64>] {
        &self.transitions
    }

    /// For each state, the chances of 0, 1, 2, ... cells in a slot.
    pub fn counts(&self) -> &[Vec<f64>] {
        &self.counts
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let stored = (Self::REVISION, &self.transitions, &self.counts);
        serde_json::to_vec(&stored).expect("lists of numbers are JSON")
    }

    /// `None` unless `bytes` came from [`Self::to_bytes`] of this revision.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (revision, transitions, counts): (u32, _, _) = serde_json::from_slice(bytes).ok()?;
        Self::from_parts(transitions, counts)
            .ok()
            .filter(|_| revision == Self::REVISION)
    }
}

fn best_chain(trace: &Trace, states: Option<usize>) -> Chain {
    let mut judge = Judge::new(trace);
    let mut best = (f64::INFINITY, level_chain(trace, 1).merged(&[]));
    let windows = (0..)
        .map(|scale| 1 << scale)
        .take_while(|&window| window <= (trace.slots() / 64).max(1));
    for window in windows {
        let levels = level_chain(trace, window);
        for top in [0.1, 0.01, 0.001] {
            let chain = levels.merged(&quantile_cuts(
                &levels,
                states.unwrap_or(DEFAULT_STATES),
                top,
            ));
            let misfit = judge.misfit(&chain);
            if misfit < best.0 {
                best = (misfit, chain);
            }
        }
    }
    best.1
}
