//! The work that a solver keeps from one call to the next. None of it changes a result.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Queue;
use super::capacity_sweep::CapacitySweep;
use super::layout::Layout;
use super::rarity::{Bar, Rarity};
use super::trust::Trust;
use crate::queueing::SolveError;
use crate::queueing::markov::Cut;

/// How many sweeps over capacity a solver remembers, and how much memory the older ones may keep.
const REMEMBERED: usize = 4;
const REMEMBERED_BYTES: usize = 64 << 20;

#[derive(Debug, Default)]
pub(super) struct Remembered {
    /// The most recently used first. Boxed, so that reordering moves only pointers.
    sweeps: VecDeque<Box<Known>>,
    /// The latest queues to have had a sweep, the newest first.
    latest: VecDeque<Queue>,
    /// Whether one of those has come back. Until then a new queue takes over the memory of the last.
    queues_take_turns: bool,
    /// Of the last queue that was large enough to have one.
    rarity: Option<(Queue, Option<Arc<Rarity>>)>,
}

#[derive(Debug)]
struct Known {
    sweep: CapacitySweep,
    /// The bars that have led to its layout.
    bars: smallvec::SmallVec<[Option<Bar>; 2]>,
}

impl Remembered {
    pub(super) fn rarity(&mut self, queue: &Queue) -> Option<Arc<Rarity>> {
        match &self.rarity {
            Some((known, rarity)) if known.differs_only_in_capacity(queue) => rarity.clone(),
            _ => self
                .rarity
                .insert((queue.clone(), Rarity::new(queue).map(Arc::new)))
                .1
                .clone(),
        }
    }

    /// The sweep of `queue`, without what is below the bar if there is one.
    pub(super) fn sweep(
        &mut self,
        queue: &Queue,
        cut: Cut,
        trust: Option<Trust<'_>>,
    ) -> Result<&mut CapacitySweep, SolveError> {
        let bar = trust.map(|trust| trust.bar);
        let mut known = self.take(queue, |known| {
            known.sweep.layout.cut == cut && known.bars.contains(&bar)
        });
        if known.is_none() {
            let layout = match trust {
                Some(trust) => Layout::above(trust.bar, trust.rarity, queue, cut),
                None => Layout::whole(queue, cut),
            };
            let mut same = match self.take(queue, |known| known.sweep.layout == layout) {
                Some(same) => same,
                None => self.new_sweep(queue, layout, bar)?,
            };
            same.bars.push(bar);
            known = Some(same);
        }
        self.sweeps.extend(known);
        self.sweeps.rotate_right(1);
        Ok(&mut self.sweeps[0].sweep)
    }

    fn take(&mut self, queue: &Queue, is_it: impl Fn(&Known) -> bool) -> Option<Box<Known>> {
        let mut sweeps = self.sweeps.iter();
        let index = sweeps.position(|known| is_it(known) && known.sweep.is_of(queue))?;
        self.sweeps.remove(index)
    }

    fn new_sweep(
        &mut self,
        queue: &Queue,
        layout: Layout,
        bar: Option<Bar>,
    ) -> Result<Box<Known>, SolveError> {
        // The next capacity will first try the bar that was too high for this one.
        let comes_first = |earlier: &Option<Bar>| {
            (earlier.zip(bar)).is_some_and(|(earlier, bar)| earlier.depth == bar.depth)
        };
        self.note_turn_of(queue);
        self.sweeps.truncate(REMEMBERED - 1);
        self.sweeps.retain(|known| {
            let most = match known.sweep.is_of(queue) {
                true if known.bars.iter().any(comes_first) => 4 * REMEMBERED_BYTES,
                false if !self.queues_take_turns => 0,
                _ => REMEMBERED_BYTES,
            };
            (1..=most).contains(&known.sweep.elimination_bytes())
        });
        Ok(Box::new(Known {
            sweep: CapacitySweep::new(queue, layout)?,
            bars: smallvec::SmallVec::new(),
        }))
    }

    fn note_turn_of(&mut self, queue: &Queue) {
        let mut latest = self.latest.iter();
        match latest.position(|known| known.differs_only_in_capacity(queue)) {
            Some(age) => self.queues_take_turns |= age > 0,
            None => {
                self.latest.truncate(REMEMBERED - 1);
                self.latest.push_front(queue.clone());
            }
        }
    }
}
