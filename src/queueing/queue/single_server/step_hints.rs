//! When steps of vectors cost less than products of blocks, and what they take from [`Rarity`].

use super::Queue;
use super::rarity::{Bar, Rarity};
use crate::queueing::Law;
use crate::queueing::markov::Cut;
use crate::queueing::markov::carried::USUAL_ROUNDS;
use crate::queueing::traffic::MOST_PHASES;

/// A funnel pays from this many states of a level on, and if it falls into few enough of them.
const LEAST_FUNNEL: f64 = 48.0;
const MOST_LOWS: f64 = 400.0;
/// Narrower levels are eliminated within seconds, and that serves every capacity.
const LEAST_CARRIED: f64 = 300.0;
/// Nearer to a load of 1, no state is likely enough to bound the error from.
const LEAST_DRIFT: f64 = 0.02;
/// Products of two blocks that it takes to eliminate a level, and to solve with no capacity.
const PRODUCTS_PER_LEVEL: f64 = 9.0;
const PRODUCTS_WITH_NO_TOP: f64 = 500.0;
/// Carrying must save this factor of operations, since each of them takes longer.
const LEAST_GAIN: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct StepHints {
    pub(super) way: Way,
    pub(super) slots_to_meet: f64,
    /// The logarithm of how fast the tail falls with each cell.
    pub(super) per_cell: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Way {
    /// With the number of states that a fall can enter.
    Funnel {
        lows: f64,
    },
    Carried,
}

/// The phases that are built: of all inputs together, and the sum of each one's.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) phases: f64,
    pub(super) factors: f64,
}

impl StepHints {
    /// `None` if blocks are cheaper. Only `bar` tells the capacity, as a sweep serves all with one bar.
    pub(super) fn new(
        queue: &Queue,
        rarity: &Rarity,
        bar: Bar,
        extent: Extent,
        lows: f64,
    ) -> Option<Self> {
        let hints = |way| Self {
            way,
            slots_to_meet: rarity.slots_to_meet(),
            per_cell: rarity.per_cell,
        };
        let size = extent.phases * queue.stages_in_level();
        let slots = (queue.epoch_slots() - 1) as f64;
        if size >= LEAST_FUNNEL
            && (1.0..=MOST_LOWS.min(size / 5.0)).contains(&lows)
            && 4.0 * slots * lows * extent.factors <= size * size
        {
            return Some(hints(Way::Funnel { lows }));
        }
        let can_carry = size >= LEAST_CARRIED
            && extent.phases <= MOST_PHASES as f64
            && (1.0 - rarity.load).abs() >= LEAST_DRIFT;
        if !can_carry {
            return None;
        }
        let products = match queue.places() {
            Some(_) => PRODUCTS_PER_LEVEL * bar.levels.min(rarity.levels_to_settle(queue)),
            None => PRODUCTS_WITH_NO_TOP,
        };
        let carried = hints(Way::Carried);
        let carrying = carried.operations_to_carry(queue, rarity.load, extent, bar.levels);
        (LEAST_GAIN * carrying <= products * size.powi(3)).then_some(carried)
    }

    /// A part of the steps in which the phases mix and the length drifts across all `levels`.
    pub(super) fn steps_in_round(self, queue: &Queue, load: f64, levels: f64) -> f64 {
        let steps_in_service = match queue.service().law() {
            Law::Table(_) => 1.0,
            Law::PhaseType { .. } => queue.service().mean(),
        };
        let crossing = levels * steps_in_service / (1.0 - load).abs();
        (self.slots_to_meet / 3.0 + crossing / 16.0).ceil()
    }

    pub(super) fn operations_to_carry(
        self,
        queue: &Queue,
        load: f64,
        Extent { phases, factors }: Extent,
        levels: f64,
    ) -> f64 {
        let cells = queue
            .inputs()
            .iter()
            .map(|input| input.most_cells(Cut::NONE));
        let of_slot = phases * levels * (factors + cells.sum::<f64>().min(2.0 * levels) / 2.0);
        let slots = (queue.epoch_slots() - 1) as f64 * queue.stages_in_level();
        USUAL_ROUNDS * self.steps_in_round(queue, load, levels) * slots * of_slot
    }
}
