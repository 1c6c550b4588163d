//! The form in which a queue's chain is built, chosen from its model before anything is allocated.

use super::Queue;
use super::rarity::{Bar, Rarity, chernoff};
use super::step_hints::{Extent, StepHints, Way};
use crate::queueing::markov::{Cut, Pending, support};
use crate::queueing::traffic::{Occupancy, Process, log_generating};
use crate::queueing::{Distribution, Law, Source};

/// Lists shorter than this cost less than leaving batches unopened.
const SHORT_LIST: f64 = 128.0;
/// Beside unopened batches, a list by cells runs until `exp(-this)` of even the largest is left.
const LIST_DEPTH: f64 = 46.0;
/// The most combinations of phases, times the cells of a slot and the streams.
const MOST_COMBINED: f64 = 1e8;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layout {
    /// What the request itself lets be cut.
    pub(super) cut: Cut,
    /// The most cells that matter in 1, 2, 4, ... slots. The last is for a whole epoch.
    most_cells: Vec<usize>,
    /// The occupancies of each input that are built, or `None` for all. Empty if all have all.
    kept: Vec<Option<Vec<Occupancy>>>,
    /// The combinations of those that are built, or `None` for all.
    pub(super) combinations: Option<Vec<usize>>,
    pub(super) pending: Pending,
    /// For each input, its kind in `pending`. Kind 0 is single cells.
    pub(super) kinds: Vec<usize>,
    /// If the chain is solved by steps of vectors, with no blocks.
    pub(super) steps: Option<StepHints>,
    /// Whether nothing is left out for being rare.
    pub(super) is_whole: bool,
}

impl Layout {
    /// With every phase and every jump.
    pub(super) fn whole(queue: &Queue, cut: Cut) -> Self {
        let mut layout = Self::plain(cut);
        layout.leave_batches_unopened(queue, None);
        layout
    }

    /// The same, with all cells listed one by one.
    pub(super) fn plain(cut: Cut) -> Self {
        Self {
            cut,
            most_cells: Vec::new(),
            kept: Vec::new(),
            combinations: None,
            pending: Pending::default(),
            kinds: Vec::new(),
            steps: None,
            is_whole: true,
        }
    }

    /// Without what is below the bar.
    pub(super) fn above(bar: Bar, rarity: &Rarity, queue: &Queue, cut: Cut) -> Self {
        let (mut layout, inputs) = (Self::plain(cut), queue.inputs());
        let likely = (0..inputs.len()).map(|input| rarity.occupancies(input, bar));
        let Some(likely) = likely.collect::<Option<Vec<_>>>() else {
            return Self::whole(queue, cut);
        };
        let states = |(likely, input): (&Vec<(Occupancy, _)>, &Source)| {
            let states = likely.iter().map(|(state, _)| state.clone());
            ((likely.len() as f64) < input.phases()).then(|| states.collect())
        };
        layout.kept = likely.iter().zip(inputs).map(states).collect();
        layout.is_whole = layout.kept.iter().all(Option::is_none);
        layout.limit_cells(queue, rarity, bar);

        let is_modulated = |input: &Source| matches!(input.process(), Process::Modulated { .. });
        let combined = layout.phases(queue) * layout.slot_cells(queue) * inputs.len() as f64;
        let is_factored = inputs.iter().all(is_modulated) && combined <= MOST_COMBINED;
        let lows = likely.iter().zip(inputs).map(|(likely, input)| {
            let is_quiet = |(state, _): &&(Occupancy, _)| can_be_silent(input, state);
            likely.iter().filter(is_quiet).count() as f64
        });
        let lows = lows.product::<f64>() * first_stages(queue.service());
        if is_factored && (queue.places().is_some() || rarity.has_root) {
            layout.steps = StepHints::new(queue, rarity, bar, layout.extent(queue), lows);
        }
        if let Some(hints) = layout.steps {
            if hints.way == Way::Carried {
                // Carrying makes every jump, and so must the steps that check it.
                layout.most_cells.clear();
                layout.is_whole = layout.kept.iter().all(Option::is_none);
            }
            return layout;
        }
        layout.leave_batches_unopened(queue, Some((rarity, bar)));
        if is_factored && layout.pending.is_cells() && inputs.len() > 1 {
            // An input with all its phases has them in an order of its own.
            let states = |likely: &Vec<(Occupancy, _)>| {
                Some(likely.iter().map(|(state, _)| state.clone()).collect())
            };
            let matter = rarity.combinations(&likely, bar);
            if matter.contains(&false) {
                layout.combinations = Some((0..matter.len()).filter(|&at| matter[at]).collect());
                (layout.kept, layout.is_whole) = (likely.iter().map(states).collect(), false);
            }
        }
        layout
    }

    fn limit_cells(&mut self, queue: &Queue, rarity: &Rarity, bar: Bar) {
        let (slots, cells) = (queue.epoch_slots(), self.slot_cells(queue));
        let windows = (0..slots.next_power_of_two().ilog2()).map(|power| 1 << power);
        let most = |window: usize| match rarity.most_cells(window, bar) {
            most if most < self.cut.reach && (most as f64) < cells * window as f64 => most,
            _ => usize::MAX,
        };
        self.most_cells = windows.chain([slots]).map(most).collect();
        self.is_whole &= self.most_cells.iter().all(|&most| most == usize::MAX);
    }

    /// Numbers the blocks by pending batches, if some are geometric and that takes far fewer.
    fn leave_batches_unopened(&mut self, queue: &Queue, rare: Option<(&Rarity, Bar)>) {
        let (inputs, slots) = (queue.inputs(), queue.epoch_slots());
        if self.epoch_cells(queue) < SHORT_LIST {
            return;
        }
        let mut batches: Vec<Option<&Distribution>> = vec![None];
        let kind_of = |input| {
            let batch = Source::batch(input).filter(|batch| batch.geometric_step().is_some());
            batches
                .iter()
                .position(|known| *known == batch)
                .unwrap_or_else(|| {
                    batches.push(batch);
                    batches.len() - 1
                })
        };
        let kinds: Vec<usize> = inputs.iter().map(kind_of).collect();
        let most_of = |kind: usize| {
            let in_slot = |(input, _): (&Source, _)| match kind {
                0 => input.most_cells(self.cut),
                _ => (input.process().most_cells() * input.copies()) as f64,
            };
            let members = inputs.iter().zip(&kinds).filter(|&(_, &own)| own == kind);
            let possible = (members.map(in_slot).sum::<f64>() * slots as f64) as usize;
            let likely = rare.map_or(usize::MAX, |(rarity, bar)| {
                rarity.most_of(|input| kinds[input] == kind, kind > 0, slots, bar)
            });
            possible.min(likely).min(self.cut.reach)
        };
        let most: Vec<usize> = (0..batches.len()).map(most_of).collect();
        let count: f64 = most.iter().map(|&most| most as f64 + 1.0).product();
        if batches.len() == 1 || 2.0 * count > self.epoch_cells(queue) {
            return;
        }
        let step = |batch: &Option<&Distribution>| {
            batch
                .and_then(Distribution::geometric_step)
                .unwrap_or([0.0, 1.0])
        };
        self.pending = Pending::new(most.iter().copied().zip(batches.iter().map(step)));
        self.kinds = kinds;
        if let Some((rarity, _)) = rare {
            // The lists check an elimination that has no end to its batches, in every state, and
            // the levels that a long batch comes from are heavier by the tilt.
            let listed = chernoff(LIST_DEPTH, |more| {
                let exponent = rarity.per_cell + more;
                let of_kind = |(&most, batch): (&usize, &Option<&Distribution>)| match most {
                    0 => 0.0,
                    _ => {
                        most as f64
                            * batch.map_or(exponent, |batch| log_generating(batch, exponent))
                    }
                };
                most.iter().zip(&batches).map(of_kind).sum()
            });
            let in_epoch = self.most_cells.last().copied().unwrap_or(usize::MAX);
            (self.most_cells, self.is_whole) = (vec![listed.max(in_epoch)], false);
        }
    }

    /// Where the cells of this many slots are cut.
    pub(super) fn cut_for(&self, slots: usize) -> Cut {
        let own = self
            .most_cells
            .get(slots.next_power_of_two().ilog2() as usize);
        self.reaching(own.or(self.most_cells.last()))
    }

    /// Where those of a whole epoch are.
    pub(super) fn epoch_cut(&self) -> Cut {
        self.reaching(self.most_cells.last())
    }

    fn reaching(&self, most: Option<&usize>) -> Cut {
        Cut {
            reach: most.map_or(self.cut.reach, |&most| most.min(self.cut.reach)),
            ..self.cut
        }
    }

    pub(super) fn kept(&self, input: usize) -> Option<&[Occupancy]> {
        self.kept.get(input)?.as_deref()
    }

    pub(super) fn phases_of(&self, queue: &Queue, input: usize) -> f64 {
        (self.kept(input)).map_or(queue.inputs()[input].phases(), |kept| kept.len() as f64)
    }

    /// The combinations of the inputs' phases, before any is left out.
    pub(super) fn all_combinations(&self, queue: &Queue) -> f64 {
        (0..queue.inputs().len())
            .map(|input| self.phases_of(queue, input))
            .product()
    }

    pub(super) fn phases(&self, queue: &Queue) -> f64 {
        (self.combinations.as_ref()).map_or(self.all_combinations(queue), |kept| kept.len() as f64)
    }

    pub(super) fn extent(&self, queue: &Queue) -> Extent {
        let inputs = 0..queue.inputs().len();
        Extent {
            phases: self.phases(queue),
            factors: inputs.map(|input| self.phases_of(queue, input)).sum(),
        }
    }

    /// About the most cells of one slot.
    pub(super) fn slot_cells(&self, queue: &Queue) -> f64 {
        let cut = self.cut_for(1);
        let cells = queue.inputs().iter().map(|input| input.most_cells(cut));
        cells.sum::<f64>().min(cut.reach as f64)
    }

    /// About the most cells of one epoch.
    pub(super) fn epoch_cells(&self, queue: &Queue) -> f64 {
        let (slots, cut) = ((queue.epoch_slots() - 1) as f64, self.epoch_cut());
        let cells = |input: &Source| match input.batch() {
            Some(batch) if batch.largest().is_none() => {
                input.most_cells(cut) + (slots - 1.0).min(400.0) * batch.mean()
            }
            // Beyond a few hundred slots' worth, the cells of one service have no weight left.
            _ => input.most_cells(cut) * slots.min(400.0),
        };
        queue
            .inputs()
            .iter()
            .map(cells)
            .sum::<f64>()
            .min(cut.reach as f64)
    }
}

/// Whether a modulated source may bring nothing in this occupancy.
fn can_be_silent(input: &Source, occupancy: &[u32]) -> bool {
    let Process::Modulated { counts, .. } = input.process() else {
        return true;
    };
    (occupancy.iter().zip(counts.each_row()))
        .all(|(&copies, counts)| copies == 0 || counts[0] > 0.0)
}

/// The states in which a level can be entered by a departure, for each phase.
fn first_stages(service: &Distribution) -> f64 {
    match service.law() {
        Law::Table(_) => 1.0,
        Law::PhaseType { initial, .. } => support(initial).count() as f64,
    }
}
