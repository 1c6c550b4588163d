//! A queue with no capacity.

use super::arrivals::Arrivals;
use super::at_arrivals::StateAtArrivals;
use super::epoch_steps::EpochSteps;
use super::level_weights::LevelWeights;
use super::levels_needed::LevelsNeeded;
use super::long_tail::{LongTail, Outline};
use super::solved::Solved;
use super::{HIGHEST_STABLE_LOAD, Queue, epochs};
use crate::queueing::SolveError;
use crate::queueing::markov::{
    Chain, Cut, Funnel, Levels, NoAnswer, Stationary, Steps, Unbounded, sum,
};
use crate::queueing::traffic::{LONGEST_DISTRIBUTION, check_length};

pub(super) fn unbounded_queue<'a>(
    queue: &'a Queue,
    arrivals: &'a Arrivals,
    chain: &Chain,
    cut: Cut,
    needed: LevelsNeeded,
) -> Result<Solved<'a>, SolveError> {
    let unbounded = solve_unbounded(queue, arrivals, chain, cut)?;
    let list = |remainder, most| unbounded.levels(chain, remainder, most);
    let (mut levels, mut long_tail) = (None, None);
    if let LevelsNeeded::Levels { remainder } | LevelsNeeded::Percentiles { remainder } = needed {
        let remainder = remainder * least_share(arrivals);
        let outline = matches!(needed, LevelsNeeded::Percentiles { .. })
            .then(|| Outline::new(&unbounded, queue.service(), remainder))
            .flatten();
        let worth = outline.as_ref().map_or(usize::MAX, |outline| {
            outline.worth_in_levels(chain, queue.service())
        });
        let most = worth.min(LONGEST_DISTRIBUTION / chain.size() + 1);
        let listed = list(remainder, most)?;
        match outline {
            Some(outline) if listed.end() == most => {
                long_tail = Some(Box::new(LongTail::new(&unbounded, chain, &outline)));
            }
            _ => {
                check_length(listed.vectors.entries().len())?;
                levels = Some(listed);
            }
        }
    }
    if needed == LevelsNeeded::LowestLevels || long_tail.is_some() {
        levels = Some(list(0.0, 2)?);
    }
    let Unbounded {
        bottom, moments, ..
    } = unbounded;
    Ok(Solved {
        steady: StateAtArrivals::new(
            queue,
            arrivals,
            bottom.clone(),
            LevelWeights::from_moments(moments),
        ),
        bottom_direction: Some(bottom),
        listed: levels.map(|levels| StateAtArrivals::from_levels(queue, arrivals, &levels, 0)),
        long_tail,
        cut,
    })
}

/// What a list leaves out may all belong to the rarest stream.
fn least_share(arrivals: &Arrivals) -> f64 {
    let rates = arrivals.rates.iter().copied().filter(|&rate| rate > 0.0);
    rates.fold(f64::INFINITY, f64::min) / arrivals.rate()
}

/// The same for a funnel. Its moments need no list if it falls into one state.
pub(super) fn unbounded_funnel<'a>(
    steps: &EpochSteps<'a>,
    funnel: &mut Funnel,
    needed: LevelsNeeded,
) -> Result<Solved<'a>, SolveError> {
    if !(needed.is_of_means() && funnel.has_one_low()) {
        return with_high_top(steps, needed, |top| funnel.solve(steps, top));
    }
    let (queue, arrivals) = (steps.queue, steps.arrivals);
    let drift = epochs::drift(queue.service(), arrivals, load(queue, arrivals));
    let (bottom, moments) = funnel.moments(steps, &drift)?;
    let above = LevelWeights::from_moments(moments);
    Ok(Solved {
        steady: StateAtArrivals::new(queue, arrivals, bottom.clone(), above),
        bottom_direction: Some(bottom),
        listed: None,
        long_tail: None,
        cut: steps.layout.cut,
    })
}

/// Gives the queue a top, so high that the levels beyond it would weigh no more than a list may leave out.
pub(super) fn with_high_top<'a>(
    steps: &EpochSteps<'a>,
    needed: LevelsNeeded,
    solve: impl FnMut(usize) -> Option<Stationary>,
) -> Result<Solved<'a>, SolveError> {
    let (queue, arrivals) = (steps.queue, steps.arrivals);
    let levels = levels_to(needed.remainder() * least_share(arrivals), steps, solve)?;
    let listing = |first| StateAtArrivals::from_levels(queue, arrivals, &levels, first);
    let steady = listing(levels.end());
    Ok(Solved {
        bottom_direction: Some(steady.bottom.clone()),
        steady,
        listed: (!needed.is_of_means()).then(|| listing(0)),
        long_tail: None,
        cut: steps.layout.cut,
    })
}

/// A queue is at its top less often than one with none would be beyond it: it drains from there at
/// once, and in few levels.
fn levels_to(
    remainder: f64,
    steps: &EpochSteps<'_>,
    mut solve: impl FnMut(usize) -> Option<Stationary>,
) -> Result<Levels, SolveError> {
    let per_cell = steps.layout.steps.map_or(0.0, |hints| hints.per_cell);
    let allowed = remainder * per_cell.min(1.0) * (1.0 - load(steps.queue, steps.arrivals));
    let (mut top, mut at_top) = (steps.band(), 1.0);
    loop {
        top = top.saturating_add(((at_top / allowed.max(1e-300)).ln() / per_cell + 8.0) as usize);
        check_length(top.saturating_mul(steps.size()))?;
        let levels = solve(top).ok_or(NoAnswer::Unbalanced)?.levels;
        at_top = sum(levels.vectors.row(top));
        if at_top <= allowed {
            return Ok(levels);
        }
    }
}

pub(super) fn load(queue: &Queue, arrivals: &Arrivals) -> f64 {
    arrivals.rate() * queue.service().mean()
}

pub(super) fn solve_unbounded(
    queue: &Queue,
    arrivals: &Arrivals,
    chain: &Chain,
    cut: Cut,
) -> Result<Unbounded, SolveError> {
    let load = load(queue, arrivals);
    if load > HIGHEST_STABLE_LOAD {
        return Err(SolveError::Unstable { load });
    }
    let drift = epochs::drift(queue.service(), arrivals, load);
    Ok(Unbounded::solve(chain, &drift, cut.floor)?)
}
