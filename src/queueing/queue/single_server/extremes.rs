//! The greatest length and wait that a queue can have.
//!
//! Their chances may be far too small for a float, so they are read from which moves are possible
//! and not from the solution.

use super::arrivals::Arrivals;
use super::at_arrivals::StateAtArrivals;
use super::slot_chain::{SlotChain, State};
use super::stages::Stages;
use super::{Order, Queue};
use crate::queueing::markov::{Cut, Matrix, Vector, reachable, sum_blocks, support, zeros};
use crate::queueing::{DistributionKind, Law, SolveError};

pub(super) struct Extremes {
    pub(super) length: usize,
    /// Of each stream, unless it is never admitted. Infinite if a service can be.
    pub(super) waits: Vec<Option<f64>>,
}

impl Extremes {
    /// Searches the states that follow the likeliest one, which are the recurrent ones. `steady`
    /// must list all levels of a queue with room for `places`.
    pub(super) fn new(steady: &StateAtArrivals<'_>, places: usize) -> Result<Self, SolveError> {
        let (service, lines) = (steady.queue.service(), &steady.arrivals.lines);
        let chain = SlotChain::new(steady.queue, places, steady.arrivals)?;
        let longest = service
            .largest()
            .map_or(f64::INFINITY, |slots| slots as f64);
        let services = |count: usize| {
            if count == 0 {
                0.0
            } else {
                count as f64 * longest
            }
        };
        let (left, late) = (
            longest_left(service.law()),
            f64::from(steady.is_arrival_first()),
        );
        let wait = |State { found, stage, .. }: State, place: usize| match found {
            0 => services(place),
            _ => left[stage] - late + services(found - 1 + place),
        };

        // No state gives more than these, so the search may stop when it has seen them.
        let fills_at_once = steady.arrivals.band > places;
        let spared = if fills_at_once { 0.0 } else { late };
        let most_cells = places - usize::from(spared > 0.0 && longest == 1.0);
        let longest_wait = Some(services(places - 1) - spared);

        let mut extremes = Self {
            length: 0,
            waits: vec![None; lines.len()],
        };
        let (mut pending, mut seen) = (vec![chain.number(likeliest(steady))], Vec::<u64>::new());
        while let Some(state) = pending.pop().map(|number| chain.state(number)) {
            crate::queueing::watch::pulse();
            for (most, line) in extremes.waits.iter_mut().zip(lines) {
                let mut open = 0..line.holds.rows().min(places - state.found);
                if let Some(place) = open.rfind(|&place| line.holds[(place, state.phase)] > 0.0) {
                    *most = Some(wait(state, place).max(most.unwrap_or(0.0)));
                }
            }
            for step in chain.moves(state) {
                extremes.length = extremes.length.max(chain.length(&step));
                let number = chain.number(step.to);
                seen.resize(seen.len().max(number / 64 + 1), 0);
                if seen[number / 64] >> (number % 64) & 1 == 0 {
                    seen[number / 64] |= 1 << (number % 64);
                    pending.push(number);
                }
            }
            if extremes.length >= most_cells
                && extremes.waits.iter().all(|&wait| wait >= longest_wait)
            {
                break;
            }
        }
        Ok(extremes)
    }
}

/// A value that no length, wait or sojourn of a queue exceeds, if there is one.
pub(super) fn limit(queue: &Queue, kind: DistributionKind) -> Option<f64> {
    let (places, longest) = (queue.places()? as f64, queue.service().largest());
    let cells: f64 = queue
        .inputs()
        .iter()
        .map(|input| input.most_cells(Cut::NONE))
        .sum();
    // Unless one slot can fill it, a full queue has had a boundary at which to start its first service.
    let is_spared = queue.order() == Order::ArrivalFirst && cells < places;
    let wait = || Some((places - 1.0) * longest? as f64 - f64::from(is_spared));
    match kind {
        DistributionKind::Wait if places == 1.0 => Some(0.0),
        DistributionKind::Wait => wait(),
        DistributionKind::Sojourn => Some(wait()? + longest? as f64),
        _ => Some(places - f64::from(is_spared && longest == Some(1))),
    }
}

/// The state that follows the likeliest kind of departure.
fn likeliest(steady: &StateAtArrivals<'_>) -> State {
    let stage = match steady.queue.service().law() {
        Law::Table(_) => 0,
        Law::PhaseType { initial, .. } => support(initial).next().unwrap_or(0),
    };
    let (mut most, mut likeliest) = (0.0, (0, 0));
    for found in 0..=steady.above.levels.end() {
        for (phase, &weight) in steady.departures_leaving(found).iter().enumerate() {
            if weight > most {
                (most, likeliest) = (weight, (found, phase));
            }
        }
    }
    let (found, phase) = likeliest;
    State {
        found,
        stage,
        phase,
    }
}

/// For each stage, the most slots that the service may still take, the present one included.
fn longest_left(law: &Law) -> Vec<f64> {
    let stages = Stages::new(law);
    let mut left = vec![f64::INFINITY; stages.count()];
    // A stage on a loop never gets a finite value. The ages of a table all do in the first sweep.
    loop {
        let mut has_changed = false;
        for (stage, onward) in stages.onward.iter().enumerate().rev() {
            let slots = 1.0
                + onward
                    .iter()
                    .fold(0.0, |most, &(next, _)| left[next].max(most));
            has_changed |= std::mem::replace(&mut left[stage], slots) != slots;
        }
        if !has_changed {
            return left;
        }
    }
}

/// A capacity that a queue with none can never fill, if there is one.
///
/// The work in the queue is greatest when every service is as long as can be. The most work in each
/// phase is then a longest path, which has no end if some cycle of phases brings more than it
/// serves. It is found as in [Bellman 1958].
pub(super) fn unreachable_capacity(
    queue: &Queue,
    arrivals: &Arrivals,
) -> Result<Option<u64>, SolveError> {
    let Some(longest) = queue.service().largest() else {
        return Ok(None);
    };
    Ok(most_cells_held(
        &arrivals.slot.by_cells(Cut::NONE)?,
        arrivals,
        longest as f64,
    ))
}

fn most_cells_held(blocks: &[Matrix], arrivals: &Arrivals, longest: f64) -> Option<u64> {
    let phases = arrivals.phases();
    let likeliest = (0..phases).max_by(|&a, &b| arrivals.shares[a].total_cmp(&arrivals.shares[b]));
    let recurrent = reachable(&sum_blocks(phases, blocks), likeliest.into_iter());
    let mut moves = Vec::new();
    for &from in &recurrent {
        for &to in &recurrent {
            match blocks.iter().rposition(|block| block[(from, to)] > 0.0) {
                Some(cells) if from == to && cells as f64 * longest > 1.0 => return None,
                Some(cells) => moves.push((from, to, cells as f64 * longest)),
                None => {}
            }
        }
    }
    let mut most_work: Vector = zeros(phases);
    for _ in 0..=recurrent.len() + 1 {
        let mut has_grown = false;
        for &(from, to, brought) in &moves {
            let work = (most_work[from] - 1.0).max(0.0) + brought;
            has_grown |= work > most_work[to];
            most_work[to] = most_work[to].max(work);
        }
        if !has_grown {
            let most = most_work.iter().copied().fold(0.0, f64::max);
            // An arrival may also find a cell that is leaving.
            return Some((most / longest).ceil() as u64 + 2);
        }
    }
    None
}
