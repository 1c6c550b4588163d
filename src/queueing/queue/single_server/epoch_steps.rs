//! The chain of [`super::epochs`] as a step of one vector, for levels too wide to have blocks.

use super::arrivals::Arrivals;
use super::epochs::{departing, departure_weights};
use super::layout::Layout;
use super::{Order, Queue};
use crate::queueing::Law;
use crate::queueing::markov::{Matrix, Steps, Vector, add_scaled};

pub(super) struct EpochSteps<'a> {
    pub(super) queue: &'a Queue,
    pub(super) arrivals: &'a Arrivals,
    pub(super) layout: &'a Layout,
}

impl EpochSteps<'_> {
    /// `weights` after one more slot, which is the `slots`-th of the epoch, in at most `rows`.
    fn after_slot(&self, weights: &[f64], slots: usize, rows: usize) -> Matrix {
        let before = weights.len() / self.arrivals.phases();
        let likely = self.layout.cut_for(slots).reach.saturating_add(1).max(3);
        let length = (before + self.arrivals.band - 1).min(likely).min(rows);
        self.arrivals.slot.after(weights, length)
    }

    /// By the cells that wait, the phase after the slot that ends an idle spell.
    fn opened(&self, idle: &[f64], rows: usize) -> Matrix {
        self.after_slot(idle, 1, rows + 1).without_first(1)
    }

    fn is_arrival_first(&self) -> bool {
        self.queue.order() == Order::ArrivalFirst
    }

    /// [`Steps::step`]. At level 0, `waiting` turns the departures that empty the queue into the
    /// boundaries at which it is idle.
    pub(super) fn step_with(
        &self,
        vector: &[f64],
        waiting: Option<impl FnOnce(&[f64]) -> Vector>,
        rows: usize,
    ) -> Matrix {
        let is_bottom = waiting.is_some();
        let (phases, service) = (self.arrivals.phases(), self.queue.service());
        match service.law() {
            Law::Table(entries) if entries[..] == [(1, 1.0)] && !is_bottom => {
                self.arrivals.slot.after(vector, rows)
            }
            Law::Table(entries) => {
                let (mut after, first) = (Matrix::zeros(rows, phases), usize::from(is_bottom));
                // Under departure-first, the slot that ends an idle spell is the first of the service.
                let (mut so_far, mut served) = match waiting {
                    Some(waiting) => (
                        self.opened(&waiting(vector), rows - 1),
                        usize::from(!self.is_arrival_first()),
                    ),
                    None => (Matrix::from_rows(&[vector]), 0),
                };
                for &(value, chance) in entries {
                    for slots in served + 1..=value {
                        so_far = self.after_slot(so_far.entries(), slots + first, rows - first);
                    }
                    served = value;
                    add_scaled(
                        &mut after.entries_mut()[first * phases..],
                        chance,
                        so_far.entries(),
                    );
                }
                after
            }
            Law::PhaseType {
                initial,
                transitions,
                ..
            } => {
                let mut after = Matrix::zeros(rows, vector.len());
                let mut add = |moved: &Matrix, first: usize, stages: &[f64]| {
                    for (row, weights) in (first..).zip(moved.each_row()) {
                        let by_stage = after.row_mut(row.min(rows - 1)).chunks_exact_mut(phases);
                        (by_stage.zip(stages))
                            .for_each(|(stage, &chance)| add_scaled(stage, chance, weights));
                    }
                };
                for (weights, onward) in vector.chunks_exact(phases).zip(transitions.each_row()) {
                    add(&self.after_slot(weights, 1, rows), 1, onward);
                }
                let leaving = departing(service, vector);
                let restarted = match waiting.map(|waiting| waiting(&leaving)) {
                    None => self.after_slot(&leaving, 1, rows),
                    Some(idle) if self.is_arrival_first() => {
                        self.after_slot(self.opened(&idle, rows).entries(), 2, rows)
                    }
                    Some(idle) => self.opened(&idle, rows),
                };
                add(&restarted, usize::from(is_bottom), initial);
                after
            }
        }
    }
}

impl Steps for EpochSteps<'_> {
    fn size(&self) -> usize {
        self.arrivals.phases() * self.queue.stages_in_level() as usize
    }

    fn band(&self) -> usize {
        let possible = (self.arrivals.band - 1).saturating_mul(self.queue.epoch_slots());
        possible.min(self.arrivals.cut.reach) + 1
    }

    fn weights(&self) -> Vector {
        departure_weights(self.queue.service(), self.arrivals.phases())
    }

    fn memory(&self) -> f64 {
        let slots = self.layout.steps.map_or(1.0, |hints| hints.slots_to_meet);
        slots / (self.queue.epoch_slots() - 1) as f64
    }

    fn step(&self, vector: &[f64], is_bottom: bool, rows: usize) -> Matrix {
        let waiting = |emptying: &[f64]| self.arrivals.idle_after(emptying);
        self.step_with(vector, is_bottom.then_some(waiting), rows)
    }
}
