//! The chain of [`super::epochs`] as a step of all its levels at once, for [`carried`].

use std::ops::Range;

use super::epoch_steps::EpochSteps;
use super::slot::Slot;
use super::unbounded::load;
use crate::queueing::Law;
use crate::queueing::markov::carried;
use crate::queueing::markov::fixed::{fused, vectorized};
use crate::queueing::markov::{
    Kronecker, Matrix, Stationary, Steps, Vector, add_scaled, flush, sum,
};
use crate::queueing::watch;

/// The levels that are summed together in registers.
const TILE: usize = 32;

/// The levels from 0 to `top`. `None` if they do not settle.
pub(super) fn solve(steps: &EpochSteps<'_>, top: usize) -> Option<Stationary> {
    let (hints, load) = (steps.layout.steps?, load(steps.queue, steps.arrivals));
    let Slot::Modulated {
        moves,
        counts,
        spans,
    } = &steps.arrivals.slot
    else {
        return None;
    };
    let (levels, phases) = (top + 1, steps.arrivals.phases());
    let mut slot = SlotOfLevels {
        backward: moves.transposed(),
        counts,
        spans,
        levels,
        spare: Vec::new(),
    };
    let rows = steps.band().max(2).min(levels) + 1;
    let mut spare = Vec::new();
    // An idle spell goes on by one slot in each step, since a whole one is a dense product. Its
    // length changes no flow through the other states.
    let round = |weights: &mut Vec<f64>| {
        let mut idle = Vector::from_vec(weights.split_off(weights.len() - phases));
        for _ in 0..hints.steps_in_round(steps.queue, load, levels as f64) as usize {
            watch::pulse();
            let bottom: Vector = (weights.iter_mut().step_by(levels).map(std::mem::take)).collect();
            let waiting = |emptying: &[f64]| {
                add_scaled(&mut idle, 1.0, emptying);
                let still_idle = steps.arrivals.after_silence(&idle);
                std::mem::replace(&mut idle, still_idle)
            };
            let opened = steps.step_with(&bottom, Some(waiting), rows).transposed();
            step(steps.queue.service().law(), &mut slot, weights, &mut spare);
            for (by_level, opened) in weights.chunks_exact_mut(levels).zip(opened.each_row()) {
                add_scaled(by_level, 1.0, &opened[1..]);
            }
        }
        weights.extend_from_slice(&idle);
        flush(weights);
    };
    carried::solve(steps, (top, phases), load > 1.0, round)
}

/// Level 0 is empty, so moving every weight one place forward lowers its level by one.
fn step(service: &Law, slot: &mut SlotOfLevels<'_>, weights: &mut Vec<f64>, spare: &mut Vec<f64>) {
    match service {
        Law::Table(entries) => {
            weights.rotate_left(1);
            if let [(slots, _)] = entries[..] {
                return (0..slots).for_each(|_| slot.pass(weights));
            }
            spare.clone_from(weights);
            weights.fill(0.0);
            let mut served = 0;
            for &(slots, chance) in entries {
                (served..slots).for_each(|_| slot.pass(spare));
                served = slots;
                vectorized!(add_scaled(weights, chance, spare));
            }
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            let (part, mut after) = (
                weights.len() / exit.len(),
                Vec::with_capacity(weights.len()),
            );
            for (stage, &first) in initial.iter().enumerate() {
                spare.clear();
                spare.resize(part, 0.0);
                vectorized!(
                    for (from, before) in weights.chunks_exact(part).enumerate() {
                        add_scaled(spare, transitions[(from, stage)], before);
                        add_scaled(spare, exit[from] * first, &before[1..]);
                    }
                );
                slot.pass(spare);
                after.extend_from_slice(spare);
            }
            *weights = after;
        }
    }
}

/// What a slot does to weights with a row for each phase and a column for each level.
struct SlotOfLevels<'a> {
    /// The transpose of the phase's moves.
    backward: Kronecker,
    counts: &'a Matrix,
    spans: &'a [Range<usize>],
    levels: usize,
    spare: Vec<f64>,
}

impl SlotOfLevels<'_> {
    fn pass(&mut self, weights: &mut Vec<f64>) {
        self.backward.multiply(weights, &mut self.spare);
        let (levels, margin) = (self.levels, self.counts.columns());
        let mut before = vec![0.0; levels + 2 * margin + TILE];
        let mut after = vec![[0.0; TILE]; (levels + margin).div_ceil(TILE)];
        vectorized!(
            for (phase, row) in weights.chunks_exact_mut(levels).enumerate() {
                let (span, chances) = (&self.spans[phase], self.counts.row(phase));
                before[margin..][..levels].copy_from_slice(row);
                let tiles = &mut after[..(levels + span.end - 1).div_ceil(TILE)];
                for (index, tile) in tiles.iter_mut().enumerate() {
                    let near =
                        &before[index * TILE + margin + 1 - span.end..][..span.len() - 1 + TILE];
                    let mut sums = [0.0; TILE];
                    for (from, &chance) in
                        near.array_windows().zip(chances[span.clone()].iter().rev())
                    {
                        sums = fused(sums, chance, *from);
                    }
                    flush(&mut sums);
                    *tile = sums;
                }
                let (below, beyond) = tiles.as_flattened().split_at(levels - 1);
                row[..levels - 1].copy_from_slice(below);
                row[levels - 1] = sum(beyond);
            }
        );
    }
}
