//! The model that stands in for a trace: an MMBP with `counts`, or a source on the clock.

use super::Trace;
use super::clock_search::best_on_clock;
use super::folded::{Folded, Moves};
use super::role::Role;
use super::score::Scorer;
use super::search::best_chain;
use crate::queueing::watch::{self, Task};
use crate::queueing::{ModelError, Source};

/// A model on the clock must bring the MMBP's misfit in the reference queues down to this share.
const WORTH_A_CLOCK: f64 = 0.7;
/// Each state lists the probability of every count up to the largest.
const MOST_CELLS_TO_FIT: u32 = 10_000;

/// A Markov-modulated source that fills a queue as a [`Trace`] does.
///
/// It has exactly the trace's rate. An MMBP also has exactly its distribution of cells per slot. A
/// trace with a clear period gets a model on the clock instead, if that is better: see
/// [`Self::period`]. The same trace always gives the same fit.
#[derive(Debug, Clone, PartialEq)]
pub struct TraceFit {
    mmbp: Model,
    on_clock: Option<(Folded, Model)>,
}

type Rows = Vec<Vec<f64>>;

#[derive(Debug, Clone, PartialEq)]
struct Model {
    transitions: Rows,
    counts: Rows,
    source: Source,
}

impl TraceFit {
    /// The most states that can be asked for.
    pub(crate) const MAX_STATES: usize = 64;
    /// Part of the key of a cached fit. Raise it with any change to the fit of a trace.
    pub(crate) const REVISION: u32 = 2;

    /// Fits a model of traffic. With `states` it is an MMBP of that many, or of fewer if the trace is
    /// too plain to tell that many apart. Without, it has as many as help, up to 12, and may run on
    /// the clock.
    pub fn new(trace: &Trace, states: Option<usize>) -> Result<Self, ModelError> {
        watch::as_one(Task::Fitting, || {
            Self::in_role(trace, Role::Traffic, states)
        })
    }

    /// The same for a measured channel, whose counts are opportunities. It is judged by the queues
    /// that it serves, so its states go to the outages and not to the peaks.
    pub fn of_channel(trace: &Trace, states: Option<usize>) -> Result<Self, ModelError> {
        watch::as_one(Task::Fitting, || {
            Self::in_role(trace, Role::Channel, states)
        })
    }

    fn in_role(trace: &Trace, role: Role, states: Option<usize>) -> Result<Self, ModelError> {
        if let Some(states) = states.filter(|states| !(1..=Self::MAX_STATES).contains(states)) {
            let problem = format!("is {states}, but must be from 1 to {}", Self::MAX_STATES);
            return Err(ModelError::new("states", problem));
        }
        if trace.most_cells() > MOST_CELLS_TO_FIT {
            let counted = match role {
                Role::Traffic => "cells",
                Role::Channel => "opportunities",
            };
            let problem = format!(
                "holds {} {counted} in its busiest slot, and the limit for a fit is \
                 {MOST_CELLS_TO_FIT}; use shorter slots or larger cells",
                trace.most_cells()
            );
            return Err(ModelError::new("slot", problem));
        }
        let mut scorer = Scorer::new(trace, role);
        let (chain, score) = best_chain(trace, role, states, &mut scorer);
        let on_clock = (states.is_none() && !score.is_within_noise())
            .then(|| best_on_clock(trace, role, &scorer))
            .flatten()
            .filter(|(_, own)| own.misfit_in_queues() < WORTH_A_CLOCK * score.misfit_in_queues());
        let on_clock = on_clock.map(|(folded, _)| folded);
        Self::from_parts(chain.transitions(), chain.count_distributions(), on_clock)
    }

    fn from_parts(
        transitions: Rows,
        counts: Rows,
        on_clock: Option<Folded>,
    ) -> Result<Self, ModelError> {
        let on_clock = on_clock.map(|folded| {
            let averaged = folded.averaged();
            let model = Model {
                transitions: averaged.transitions(),
                counts: averaged.count_distributions(),
                source: folded.source(),
            };
            (folded, model)
        });
        Ok(Self {
            mmbp: Model {
                source: Source::mmbp_with_counts(&transitions, &counts)?,
                transitions,
                counts,
            },
            on_clock: on_clock.filter(|(_, model)| model.source.cycle().is_some()),
        })
    }

    fn model(&self) -> &Model {
        self.on_clock
            .as_ref()
            .map_or(&self.mmbp, |(_, model)| model)
    }

    pub(super) fn on_clock(&self) -> Option<&Folded> {
        self.on_clock.as_ref().map(|(folded, _)| folded)
    }

    /// The model, as an input or a channel for a queue.
    ///
    /// Copies of a source on the clock are all in step. For flows that are not, take copies of
    /// [`Self::without_clock`].
    pub fn source(&self) -> Source {
        self.model().source.clone()
    }

    /// The slots of the model's cycle, if it runs on the clock, whose slot 0 is the trace's. The cycle
    /// holds several of the trace's periods if one is no whole number of slots.
    pub fn period(&self) -> Option<u64> {
        Some(self.model().source.cycle()?.period() as u64)
    }

    /// The best MMBP, which is this fit itself unless it has a [`Self::period`].
    #[must_use]
    pub fn without_clock(&self) -> Self {
        Self {
            mmbp: self.mmbp.clone(),
            on_clock: None,
        }
    }

    /// The chances of moving from each state to each other in one slot.
    ///
    /// With a [`Self::period`] they change from slot to slot, and these and [`Self::counts`] are the
    /// long-run averages. An MMBP made from them has the model's counts, but not its timing.
    pub fn transitions(&self) -> &[Vec<f64>] {
        &self.model().transitions
    }

    /// For each state, the chances of 0, 1, 2, ... cells in a slot that leads to it.
    pub fn counts(&self) -> &[Vec<f64>] {
        &self.model().counts
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let on_clock = self.on_clock().map(Folded::slots);
        let stored = (
            Self::REVISION,
            &self.mmbp.transitions,
            &self.mmbp.counts,
            on_clock,
        );
        serde_json::to_vec(&stored).expect("lists of numbers are JSON")
    }

    /// `None` unless `bytes` came from [`Self::to_bytes`] of this revision.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (revision, transitions, counts, on_clock): (u32, _, _, Option<Vec<Moves>>) =
            serde_json::from_slice(bytes).ok()?;
        let on_clock = match on_clock {
            Some(slots) => Some(Folded::new(slots)?),
            None => None,
        };
        Self::from_parts(transitions, counts, on_clock)
            .ok()
            .filter(|_| revision == Self::REVISION)
    }
}
