//! The time from entering an absorbing chain to leaving it.

use std::rc::Rc;

use super::MOST_OPERATIONS;
use super::chain::CyclicChain;
use super::flow::{Feed, Flow};
use super::steps::Steps;
use crate::queueing::markov::{Cut, NoAnswer, add_scaled};
use crate::queueing::watch::{self, Task};

/// The most values that are listed.
const LONGEST_LIST: usize = 50_000_000;

/// In every slot, `feeds` add weight to `chain`. Its time is the number of further slots until it
/// is absorbed.
#[derive(Debug, Clone)]
pub(crate) struct Passage {
    pub(crate) feeds: Vec<Feed>,
    pub(crate) chain: CyclicChain,
    /// Where the weight of the first feed that does not enter goes on, to enter later. Its time
    /// runs meanwhile.
    pub(crate) lead: Option<CyclicChain>,
}

/// How far times are followed: up to `slots`, and until only the share `negligible` remains.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Horizon {
    pub(crate) slots: u64,
    pub(crate) negligible: f64,
    /// Every value is whole until only this share remains.
    pub(crate) listed_tail: f64,
}

/// The weight per slot of the times 0, 1, 2, ..., and of all that were not followed to their end.
#[derive(Debug, Clone, Default)]
pub(crate) struct Durations {
    pub(crate) ended: Vec<f64>,
    pub(crate) rest: f64,
    /// The last time that lacks nothing of `rest`, if there is any.
    pub(crate) whole_until: Option<usize>,
}

impl Durations {
    /// The share that is longer than `slots`, which must be within the horizon.
    pub(crate) fn share_over(&self, slots: u64) -> f64 {
        let (within, beyond) = self
            .ended
            .split_at(self.ended.len().min((slots as usize).saturating_add(1)));
        let beyond = self.rest + beyond.iter().rev().sum::<f64>();
        beyond / (beyond + within.iter().rev().sum::<f64>())
    }

    /// The least time that leaves less than the share `tail` beyond it. `rest` must be less than that.
    pub(crate) fn reach(&self, tail: f64) -> usize {
        let total = self.rest + self.ended.iter().sum::<f64>();
        Cut::below(tail * total - self.rest).length(&self.ended) - 1
    }

    pub(crate) fn is_whole_until(&self, time: usize) -> bool {
        self.whole_until.is_none_or(|last| time <= last)
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.ended
            .resize(self.ended.len().max(other.ended.len()), 0.0);
        add_scaled(&mut self.ended, 1.0, &other.ended);
        self.rest += other.rest;
    }
}

impl Passage {
    /// The same, for other weight than that of its first feed.
    pub(crate) fn fed_by(&self, source: &Rc<Flow>) -> Self {
        Self {
            feeds: vec![Feed::new(source, &self.feeds[0].steps)],
            chain: self.chain.clone(),
            lead: self.lead.clone(),
        }
    }

    /// The weight per slot that enters, now or after the lead.
    pub(crate) fn entering(&self) -> f64 {
        match &self.lead {
            Some(_) => self.feeds[0].from.mass(),
            None => self.chain.steps.shape().alive(&Feed::total(&self.feeds)),
        }
    }

    /// The weight that is on its way: in the chain, and in the lead.
    pub(crate) fn under_way(&self) -> Result<(Rc<Flow>, Option<Rc<Flow>>), NoAnswer> {
        let (first, mut feeds) = (&self.feeds[0], self.feeds.clone());
        let leading = (self.lead.as_ref())
            .map(|lead| Flow::fed(lead, vec![Feed::new(&first.from, &lead.steps)]))
            .transpose()?;
        feeds.extend(leading.iter().map(|from| Feed::new(from, &first.steps)));
        Ok((Flow::fed(&self.chain, feeds)?, leading))
    }

    pub(crate) fn durations(&self, mut horizon: Horizon) -> Result<Durations, NoAnswer> {
        loop {
            let durations = self.follow_all(horizon)?;
            // Each slot's weight is followed on its own, and one may stop while the list goes on.
            let reach = durations.reach(horizon.listed_tail);
            if horizon.listed_tail >= 1.0 || durations.is_whole_until(reach) {
                return Ok(durations);
            }
            horizon.slots = reach as u64;
        }
    }

    fn follow_all(&self, horizon: Horizon) -> Result<Durations, NoAnswer> {
        let steady = self
            .chain
            .steps
            .without_clock()
            .filter(|_| self.lead.is_none());
        let mut follower = Follower::new(steady.as_ref().unwrap_or(&self.chain.steps), horizon);
        follower.usual_weight =
            self.entering() / (self.feeds.len() * follower.steps.period()) as f64;
        let mut outcome = Ok(());
        if steady.is_some() {
            outcome = follower.follow(0, Feed::total(&self.feeds), None, |_, _, _| {});
        } else {
            self.each_entry(|slot, entered, lead| {
                outcome = outcome.and_then(|()| follower.follow(slot, entered, lead, |_, _, _| {}));
            });
        }
        outcome.map(|()| follower.durations)
    }

    /// Shows `visit` what enters in each slot of the cycle, per slot, with the slot that is next.
    pub(super) fn each_entry(&self, mut visit: impl FnMut(usize, Vec<f64>, Option<Lead<'_>>)) {
        let (share, mut spare) = (1.0 / self.chain.steps.period() as f64, Vec::new());
        for Feed { from, steps: entry } in &self.feeds {
            from.replay(|slot, weights| {
                watch::reach(Task::Listing, slot, from.steps().period());
                let mut moved = |steps: &Steps| {
                    let mut weights = weights.iter().map(|weight| weight * share).collect();
                    steps.advance(slot, &mut weights, &mut spare);
                    weights
                };
                let lead = self.lead.as_ref().map(|lead| Lead {
                    steps: &lead.steps,
                    entry,
                    weights: moved(&lead.steps),
                });
                visit(slot + 1, moved(entry), lead);
            });
        }
    }
}

/// Weight that has not entered yet.
pub(super) struct Lead<'a> {
    steps: &'a Steps,
    entry: &'a Steps,
    weights: Vec<f64>,
}

/// Takes weight through a chain slot by slot, and adds up when it leaves.
pub(super) struct Follower<'a> {
    steps: &'a Steps,
    horizon: Horizon,
    /// For each slot of the cycle, the slots from it on in which nothing moves.
    idle: Vec<u32>,
    operations: f64,
    /// A lighter weight is followed only until it is negligible beside this.
    usual_weight: f64,
    pub(super) durations: Durations,
}

impl<'a> Follower<'a> {
    pub(super) fn new(steps: &'a Steps, horizon: Horizon) -> Self {
        let (period, mut idle) = (steps.period(), vec![0; steps.period()]);
        for slot in (0..2 * period).rev().filter(|&slot| steps.is_idle(slot)) {
            idle[slot % period] = 1 + idle[(slot + 1) % period];
        }
        Self {
            steps,
            horizon,
            idle,
            operations: 0.0,
            usual_weight: 0.0,
            durations: Durations::default(),
        }
    }

    /// `visit` sees the time that a slot ends at, the slot, and the weights before it.
    pub(super) fn follow(
        &mut self,
        first_slot: usize,
        mut weights: Vec<f64>,
        mut lead: Option<Lead<'_>>,
        mut visit: impl FnMut(usize, usize, &[f64]),
    ) -> Result<(), NoAnswer> {
        let (shape, mut spare, mut entered) = (self.steps.shape(), Vec::new(), Vec::new());
        let (mut time, mut least) = (0, None);
        loop {
            let leading = lead
                .as_ref()
                .map_or(0.0, |lead| lead.steps.shape().alive(&lead.weights));
            let alive = shape.alive(&weights) + leading;
            if alive == 0.0 {
                return Ok(());
            }
            if leading == 0.0 {
                lead = None;
                time += self.idle[(first_slot + time) % self.idle.len()] as usize;
            }
            if alive <= *least.get_or_insert(alive.max(self.usual_weight) * self.horizon.negligible)
                && time as u64 >= self.horizon.slots
            {
                self.durations.rest += alive;
                let whole_until = &mut self.durations.whole_until;
                *whole_until = Some(whole_until.map_or(time, |last| last.min(time)));
                return Ok(());
            }
            let slot = first_slot + time;
            if time % 256 == 255 && self.steps.period() == 1 {
                watch::reach(Task::Listing, time, None);
            }
            time += 1;
            visit(time, slot, &weights);
            self.steps.advance(slot, &mut weights, &mut spare);
            self.operations += self.steps.operations(slot);
            if self.operations > MOST_OPERATIONS || time > LONGEST_LIST {
                return Err(NoAnswer::TooManySteps);
            }
            let (ended, list) = (shape.absorbed(&weights), &mut self.durations.ended);
            if ended > 0.0 {
                list.resize(list.len().max(time + 1), 0.0);
                list[time] += ended;
            }
            if let Some(lead) = &mut lead {
                entered.clone_from(&lead.weights);
                lead.entry.advance(slot, &mut entered, &mut spare);
                add_scaled(&mut weights, 1.0, &entered);
                lead.steps.advance(slot, &mut lead.weights, &mut spare);
                self.operations += lead.entry.operations(slot) + lead.steps.operations(slot);
            }
        }
    }
}
