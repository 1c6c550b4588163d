//! The queue as a chain on levels, with as few states to a level as its service allows.
//!
//! A service time from a table is observed *at departures*: the level is the number of cells left
//! behind and the state is the arrival phase, so long services do not widen the blocks. A
//! phase-type service is observed *in every busy slot*, once the arrivals are in: the level is the
//! number of cells behind the one in service, and the state is `stage * phases + phase`.
//!
//! Either way the top level is `capacity - 1`, a departure from level `n` leaves `n` cells, and an
//! idle spell is part of a step from level 0.

use super::arrivals::Arrivals;
use super::layout::Layout;
use super::{Order, Queue};
use crate::queueing::markov::{
    Chain, Drift, Matrix, Unopened, Vector, add_blocks, add_scaled, fundamental, scale, zeros,
};
use crate::queueing::traffic::check_size;
use crate::queueing::{Distribution, Law, SolveError};

impl Queue {
    /// The most slots of arrivals in one step of the chain: a service or a slot of it, and the slot
    /// that ends an idle spell.
    pub(super) fn epoch_slots(&self) -> usize {
        match self.service().law() {
            Law::Table(entries) => entries[entries.len() - 1].0 + 1,
            Law::PhaseType { .. } => 2,
        }
    }

    /// The states of a level for each phase.
    pub(super) fn stages_in_level(&self) -> f64 {
        match self.service().law() {
            Law::Table(_) => 1.0,
            Law::PhaseType { initial, .. } => initial.len() as f64,
        }
    }
}

pub(super) fn chain(
    queue: &Queue,
    arrivals: &Arrivals,
    layout: &Layout,
) -> Result<Chain, SolveError> {
    let (phases, pending, cut) = (arrivals.phases(), &layout.pending, layout.epoch_cut());
    check_size(
        phases as f64 * queue.stages_in_level(),
        layout.epoch_cells(queue),
    )?;
    let blocks = &*arrivals.slot.blocks()?;
    // Under departure-first, the slot that ends an idle spell is the first of the service.
    let opens_early = queue.order() == Order::DepartureFirst;
    let (rises, idle_visits) = (pending.after_one(blocks), arrivals.idle_visits(&blocks[0]));
    let mut openings: Vec<_> = rises.iter().map(|block| idle_visits.times(block)).collect();
    let (down, mut up, mut boundary) = match queue.service().law() {
        Law::Table(entries) => {
            let later =
                (queue.epoch_slots() > 2).then(|| during_service(entries, 1, blocks, layout));
            let whole = later
                .as_ref()
                .map(|later| pending.convolve(later, blocks, cut));
            let steps = whole.as_deref().unwrap_or(blocks);
            let boundary = match if opens_early {
                later.as_deref()
            } else {
                Some(steps)
            } {
                Some(rest) => pending.convolve(&openings, rest, cut),
                None => openings,
            };
            (
                steps[0].clone(),
                pending.after_one(steps).into_owned(),
                boundary,
            )
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            let (stages, size) = (initial.len(), initial.len() * phases);
            let restart = Matrix::from_fn(stages, stages, |from, to| exit[from] * initial[to]);
            if !opens_early {
                openings = pending.convolve(&openings, blocks, cut);
            }
            let with_restarts = |restarts: &[Matrix]| {
                let mut steps = vec![Matrix::zeros(size, size); blocks.len().max(restarts.len())];
                for (factor, blocks) in [(transitions, blocks), (&restart, restarts)] {
                    (steps.iter_mut().zip(blocks))
                        .for_each(|(step, block)| step.add_kronecker(factor, block));
                }
                steps
            };
            let up = with_restarts(&rises);
            (restart.kronecker(&blocks[0]), up, with_restarts(&openings))
        }
    };
    if up.is_empty() {
        up.push(Matrix::zeros(down.rows(), down.rows()));
    }
    let mut unopened = None;
    if !pending.is_cells() {
        let listed = |blocks: &mut Vec<Matrix>| {
            let listed = pending.by_cells(blocks, cut);
            std::mem::replace(blocks, listed)
        };
        unopened = Some(Unopened {
            pending: pending.clone(),
            up: listed(&mut up),
            boundary: listed(&mut boundary),
        });
    }
    Ok(Chain {
        down,
        up,
        boundary,
        weights: departure_weights(queue.service(), phases),
        unopened,
    })
}

/// The departures that a unit of weight in each state of a level stands for.
pub(super) fn departure_weights(service: &Distribution, phases: usize) -> Vector {
    let by_stage = match service.law() {
        Law::Table(_) => &[1.0][..],
        Law::PhaseType { exit, .. } => exit,
    };
    let repeated = |&weight| std::iter::repeat_n(weight, phases);
    by_stage.iter().flat_map(repeated).collect()
}

/// The blocks of what arrives in a service time, less `skipped` slots.
pub(super) fn during_service(
    entries: &[(usize, f64)],
    skipped: usize,
    blocks: &[Matrix],
    layout: &Layout,
) -> Vec<Matrix> {
    let (mut sum, mut slots, pending) = (Vec::new(), skipped, &layout.pending);
    let mut so_far = vec![Matrix::identity(blocks[0].rows())];
    for &(value, probability) in entries {
        if value > slots {
            let more = pending.repeated(blocks, value - slots, |slots| layout.cut_for(slots));
            so_far = match slots == skipped {
                true => more,
                false => pending.convolve(&so_far, &more, layout.cut_for(value)),
            };
            slots = value;
        }
        add_blocks(&mut sum, probability, &so_far);
    }
    sum
}

/// How the chain behaves far from level 0, at this load.
pub(super) fn drift(service: &Distribution, arrivals: &Arrivals, load: f64) -> Drift {
    match service.law() {
        Law::Table(_) => Drift {
            states: arrivals.shares.clone(),
            fall: 1.0 - load,
        },
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            let mut stages = fundamental(transitions, exit).visits.left(initial);
            scale(&mut stages, 1.0 / service.mean());
            let states = stages
                .iter()
                .flat_map(|stage| arrivals.shares.iter().map(move |share| stage * share));
            Drift {
                states: states.collect(),
                fall: (1.0 - load) / service.mean(),
            }
        }
    }
}

/// The departures that a level's vector stands for, by arrival phase.
pub(super) fn departing(service: &Distribution, vector: &[f64]) -> Vector {
    let Law::PhaseType { exit, .. } = service.law() else {
        return Vector::from_slice(vector);
    };
    let mut sum = zeros(vector.len() / exit.len());
    for (stage, &chance) in vector.chunks_exact(sum.len()).zip(exit) {
        add_scaled(&mut sum, chance, stage);
    }
    sum
}
