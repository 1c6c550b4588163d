//! The work that queues share when they differ only in capacity.

use super::arrivals::Arrivals;
use super::content::Content;
use super::detail::Detail;
use super::figures;
use super::means::{Tally, tallies};
use super::opportunities::Steady;
use super::{Queue, epochs};
use crate::queueing::markov::{Chain, Cut, Finite, NoAnswer, Unbounded, Vector};
use crate::queueing::traffic::{LONGEST_DISTRIBUTION, check_length};
use crate::queueing::{Request, Solution, SolveError};

/// A queue with no capacity is unstable above this load.
const HIGHEST_STABLE_LOAD: f64 = 1.0 - 1e-12;
/// Many sources are almost never all active. From this many phases on, a queue is first solved
/// without the phases rarer than each of these probabilities in turn.
const MANY_PHASES: usize = 32;
const RARE_PHASES: [f64; 2] = [1e-45, 1e-130];
/// Leaving out phases of probability `p` moves a rate by about `p` times the slots that the queue
/// needs to forget. An answer stands only if its rates exceed `p` by this factor, which leaves
/// twelve digits for a memory of 1e18 slots.
const RARITY_MARGIN: f64 = 1e30;

/// What queues that differ only in capacity have in common.
#[derive(Debug)]
pub(super) struct Family {
    queue: Queue,
    cut: Cut,
    arrivals: Arrivals,
    /// `None` if nothing arrives.
    chain: Option<Chain>,
    finite: Option<Finite>,
    /// The same family without rare phases, and the least rate that it can be trusted with.
    reduced: Vec<(f64, Family)>,
}

/// A solved queue, and what the outputs need beside it.
pub(super) struct Solved<'a> {
    pub(super) steady: Steady<'a>,
    /// Level 0 at a scale of its own, for a queue so overloaded that its weight underflows.
    pub(super) bottom_direction: Vector,
    /// The same queue with its levels listed as far as was asked, if `steady` holds only moments.
    listed: Option<Steady<'a>>,
    pub(super) cut: Cut,
    /// Whether the length has an upper bound, from a capacity or from the traffic itself.
    pub(super) has_longest_queue: bool,
}

impl<'a> Solved<'a> {
    /// The queue with as many levels listed as [`Detail`] asked for.
    pub(super) fn listed(&self) -> &Steady<'a> {
        self.listed.as_ref().unwrap_or(&self.steady)
    }
}

impl Family {
    pub(super) fn new(queue: &Queue, cut: Cut) -> Result<Self, SolveError> {
        let mut family = Self::with_arrivals(queue, cut, Arrivals::new(queue, cut)?)?;
        if queue.places().is_some() && family.arrivals.phases() >= MANY_PHASES {
            for rarest in RARE_PHASES {
                let trusted = rarest * RARITY_MARGIN;
                if let Some(arrivals) = family.arrivals.without_rare_phases(rarest, trusted) {
                    family
                        .reduced
                        .push((trusted, Self::with_arrivals(queue, cut, arrivals)?));
                }
            }
        }
        Ok(family)
    }

    fn with_arrivals(queue: &Queue, cut: Cut, arrivals: Arrivals) -> Result<Self, SolveError> {
        let chain = if arrivals.is_silent() {
            None
        } else {
            Some(epochs::chain(queue, &arrivals, cut)?)
        };
        Ok(Self {
            queue: queue.clone(),
            cut,
            arrivals,
            chain,
            finite: None,
            reduced: Vec::new(),
        })
    }

    pub(super) fn includes(&self, queue: &Queue, cut: Cut) -> bool {
        self.cut == cut
            && self.queue.places().is_some() == queue.places().is_some()
            && self.queue.differs_only_in_capacity(queue)
    }

    /// The memory of the eliminations done so far.
    pub(super) fn elimination_bytes(&self) -> usize {
        let reduced: usize = self
            .reduced
            .iter()
            .map(|(_, family)| family.elimination_bytes())
            .sum();
        reduced + self.finite.as_ref().map_or(0, Finite::bytes)
    }

    /// The default metrics, if a smaller chain gives them to full accuracy.
    pub(super) fn solve_without_rare_phases(
        &mut self,
        queue: &Queue,
        request: &Request,
        detail: Detail,
    ) -> Option<Solution> {
        if !request.has_only_defaults() {
            return None;
        }
        let rates = &self.arrivals.rates;
        self.reduced.iter_mut().find_map(|(trusted, family)| {
            let solved = family.solve(queue, detail).ok()??;
            let streams = tallies(&solved.steady);
            let departures = Tally::total(&streams).departure_rate();
            let is_trusted = streams.iter().zip(rates).all(|(tally, &rate)| {
                let least = if detail == Detail::Losses {
                    tally.lost
                } else {
                    tally.lost.min(tally.admitted).min(tally.waited)
                };
                rate == 0.0 || least * departures >= *trusted
            });
            is_trusted.then(|| figures::solution(&solved, request).ok())?
        })
    }

    /// `None` if nothing arrives.
    pub(super) fn solve<'a>(
        &'a mut self,
        queue: &'a Queue,
        detail: Detail,
    ) -> Result<Option<Solved<'a>>, SolveError> {
        let (arrivals, cut) = (&self.arrivals, self.cut);
        let Some(chain) = &self.chain else {
            return Ok(None);
        };
        let Some(top) = queue.places().map(|places| places - 1) else {
            let unbounded = solve_unbounded(queue, arrivals, chain)?;
            let levels = match detail {
                Detail::Losses | Detail::Means => None,
                Detail::LowestLevels => Some(unbounded.levels(chain, 0.0, 2)),
                Detail::Levels { remainder } => {
                    let levels =
                        unbounded.levels(chain, remainder, LONGEST_DISTRIBUTION / chain.size() + 1);
                    check_length(levels.vectors.entries().len())?;
                    Some(levels)
                }
            };
            let has_longest_queue = matches!(detail, Detail::Levels { .. })
                && unbounded.has_highest_level()
                && queue
                    .inputs()
                    .iter()
                    .all(|input| input.batch().is_none_or(|batch| batch.largest().is_some()));
            let listed = levels.map(|levels| Steady::from_levels(queue, arrivals, &levels, 0));
            let Unbounded {
                bottom, moments, ..
            } = unbounded;
            let steady = Steady::new(
                queue,
                arrivals,
                bottom.clone(),
                Content::from_moments(moments),
            );
            return Ok(Some(Solved {
                steady,
                bottom_direction: bottom,
                listed,
                cut,
                has_longest_queue,
            }));
        };

        // Below this level, no cell is lost before the next epoch.
        let safe = top.saturating_sub(chain.band() + 1);
        let lowest = if detail == Detail::Losses { safe } else { 0 };
        let finite = self.finite.get_or_insert_with(|| Finite::new(chain));
        let stationary = finite.solve(chain, lowest, top, || epochs::starts(queue, arrivals, top));
        let stationary = stationary.ok_or_else(|| SolveError::several_classes("the queue has"))?;
        let listing = |first| Steady::from_levels(queue, arrivals, &stationary.levels, first);
        let listed =
            matches!(detail, Detail::LowestLevels | Detail::Levels { .. }).then(|| listing(0));
        Ok(Some(Solved {
            steady: listing(safe),
            bottom_direction: stationary.lowest_direction,
            listed,
            cut,
            has_longest_queue: true,
        }))
    }
}

pub(super) fn solve_unbounded(
    queue: &Queue,
    arrivals: &Arrivals,
    chain: &Chain,
) -> Result<Unbounded, SolveError> {
    let load = arrivals.rate() * queue.service().mean();
    if load > HIGHEST_STABLE_LOAD {
        return Err(SolveError::Unstable { load });
    }
    Unbounded::solve(chain, &epochs::drift(queue.service(), arrivals, load)).map_err(|reason| match reason {
        NoAnswer::SeveralClasses => SolveError::several_classes("the queue has"),
        NoAnswer::NotConverged => SolveError::Failed(
            "the G matrix did not converge to full accuracy; give the queue a large capacity instead".to_owned(),
        ),
    })
}
