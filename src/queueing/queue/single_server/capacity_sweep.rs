//! The work that queues share when they differ only in capacity.

use super::arrivals::Arrivals;
use super::at_arrivals::StateAtArrivals;
use super::epoch_steps::EpochSteps;
use super::extremes::unreachable_capacity;
use super::layout::Layout;
use super::levels_needed::LevelsNeeded;
use super::slot_chain::SlotChain;
use super::solved::Solved;
use super::step_hints::Way;
use super::unbounded::{load, unbounded_funnel, unbounded_queue, with_high_top};
use super::{HIGHEST_STABLE_LOAD, Queue, all_levels, epochs};
use crate::queueing::markov::{Chain, Finite, Funnel, Stationary, Steps};
use crate::queueing::{Metric, Request, SolveError};

/// What queues that differ only in capacity have in common.
#[derive(Debug)]
pub(super) struct CapacitySweep {
    queue: Queue,
    pub(super) layout: Layout,
    arrivals: Arrivals,
    elimination: Elimination,
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "a sweep is boxed as a whole")]
enum Elimination {
    /// Nothing arrives.
    Silent,
    Blocks(Chain, Option<Finite>),
    Funnel(Funnel),
    /// Each capacity is solved afresh, by blocks only if carrying does not settle.
    Carried,
}

impl CapacitySweep {
    pub(super) fn new(queue: &Queue, layout: Layout) -> Result<Self, SolveError> {
        let arrivals = Arrivals::new(queue, &layout)?;
        let steps = EpochSteps {
            queue,
            arrivals: &arrivals,
            layout: &layout,
        };
        let elimination = if arrivals.is_silent() {
            Elimination::Silent
        } else if layout.steps.is_some_and(|hints| hints.way == Way::Carried) {
            Elimination::Carried
        } else if let Some(funnel) = layout.steps.and_then(|_| Funnel::new(&steps)) {
            Elimination::Funnel(funnel)
        } else {
            Elimination::Blocks(epochs::chain(queue, &arrivals, &layout)?, None)
        };
        Ok(Self {
            queue: queue.clone(),
            layout,
            arrivals,
            elimination,
        })
    }

    /// Whether `queue` is this one, but for its capacity.
    pub(super) fn is_of(&self, queue: &Queue) -> bool {
        self.queue.places().is_some() == queue.places().is_some()
            && self.queue.differs_only_in_capacity(queue)
    }

    /// The memory of the eliminations done so far.
    pub(super) fn elimination_bytes(&self) -> usize {
        match &self.elimination {
            Elimination::Blocks(_, Some(finite)) => finite.bytes(),
            Elimination::Funnel(funnel) => funnel.bytes(),
            _ => 0,
        }
    }

    /// Cells per slot of the rarest stream. It is 0 for one that the cut has silenced.
    pub(super) fn least_rate(&self) -> f64 {
        self.arrivals.rates.iter().copied().fold(1.0, f64::min)
    }

    /// A capacity that this stable queue with none can never fill, as far as the cut shows.
    pub(super) fn unreachable_capacity(&self) -> Result<Option<u64>, SolveError> {
        if load(&self.queue, &self.arrivals) > HIGHEST_STABLE_LOAD {
            return Ok(None);
        }
        unreachable_capacity(&self.queue, &self.arrivals)
    }

    /// `None` if nothing arrives.
    pub(super) fn solve<'a>(
        &'a mut self,
        queue: &'a Queue,
        request: &Request,
        needed: LevelsNeeded,
    ) -> Result<Option<Solved<'a>>, SolveError> {
        let (arrivals, layout) = (&self.arrivals, &self.layout);
        let steps = EpochSteps {
            queue,
            arrivals,
            layout,
        };
        let chain = || epochs::chain(queue, arrivals, layout);
        // Below this level, no cell is lost before the next epoch.
        let safe_level = |band: usize| queue.places().unwrap_or(0).saturating_sub(band + 2);
        let (eliminated, places, safe) = match (&mut self.elimination, queue.places()) {
            (Elimination::Silent, _) => return Ok(None),
            (Elimination::Blocks(chain, _), None) => {
                return unbounded_queue(queue, arrivals, chain, layout.cut, needed).map(Some);
            }
            (Elimination::Funnel(funnel), None) => {
                return unbounded_funnel(&steps, funnel, needed).map(Some);
            }
            (Elimination::Carried, None) => {
                let carried = with_high_top(&steps, needed, |top| all_levels::solve(&steps, top));
                let by_blocks = |_| unbounded_queue(queue, arrivals, &chain()?, layout.cut, needed);
                return carried.or_else(by_blocks).map(Some);
            }
            (Elimination::Carried, Some(places)) => {
                let solved = match all_levels::solve(&steps, places - 1) {
                    None => {
                        chain().map(|chain| Finite::new(&chain).solve(&chain, 0, places - 1))?
                    }
                    solved => solved,
                };
                (solved, places, safe_level(steps.band()))
            }
            (Elimination::Blocks(chain, finite), Some(places)) => {
                let safe = safe_level(chain.band());
                let lowest = if needed == LevelsNeeded::Losses {
                    safe
                } else {
                    0
                };
                let finite = finite.get_or_insert_with(|| Finite::new(chain));
                (finite.solve(chain, lowest, places - 1), places, safe)
            }
            (Elimination::Funnel(funnel), Some(places)) => (
                funnel.solve(&steps, places - 1),
                places,
                safe_level(steps.band()),
            ),
        };
        let plainly = || -> Result<Stationary, SolveError> {
            Ok(SlotChain::new(queue, places, arrivals)?.solve(queue.service().law())?)
        };
        let needs_direction = request.metrics().contains(&Metric::MeanIdlePeriod);
        let stationary = match eliminated {
            Some(solved) if solved.lowest_direction.is_some() || !needs_direction => solved,
            // All but the idle period is known, and that is null if the plain solve is too large.
            Some(solved) => plainly().unwrap_or(solved),
            None => plainly()?,
        };
        let listing =
            |first| StateAtArrivals::from_levels(queue, arrivals, &stationary.levels, first);
        Ok(Some(Solved {
            steady: listing(safe),
            listed: (!needed.is_of_means()).then(|| listing(0)),
            bottom_direction: stationary.lowest_direction,
            long_tail: None,
            cut: layout.cut,
        }))
    }
}
