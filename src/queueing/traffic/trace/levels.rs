//! Labels each slot of a trace by the traffic around it, and counts a chain from the labels.

use std::ops::Range;

use super::chain::Chain;
use super::role::Role;
use super::{BusySlot, Trace};
use crate::queueing::Matrix;
use crate::queueing::watch;

/// Sums that agree in this many leading bits share a level.
const LEVEL_BITS: u32 = 5;

/// A chain with one state for each level that the cells in a window around a slot reach; or with one
/// such run of states for each regime. Levels and regimes rise toward the end that fills a queue: the
/// busy one for traffic, and the quiet one for a channel.
pub(super) struct Levels {
    role: Role,
    window: u64,
    chain: Chain,
    /// The level of each state.
    levels: Vec<usize>,
}

impl Levels {
    pub(super) fn new(trace: &Trace, role: Role, window: u64) -> Self {
        Self::count(trace, role, window, 1, |_| (0, u64::MAX))
    }

    /// For rising slots, which of up to `regimes` quantiles of these levels each is in, and the next
    /// slot at which that may change. The last holds about a share `top` of the slots.
    pub(super) fn regimes<'a>(
        &self,
        trace: &'a Trace,
        regimes: usize,
        top: f64,
    ) -> impl FnMut(u64) -> (usize, u64) + use<'a> {
        let cuts = quantile_cuts(&self.chain.occupancy(), regimes, top);
        let thresholds: Vec<usize> = cuts.iter().map(|&cut| self.levels[cut]).collect();
        let mut window = Window::new(trace, self.role, self.window);
        move |slot| {
            let change = window.move_to(slot);
            let level = window.level();
            (thresholds.partition_point(|&from| from <= level), change)
        }
    }

    /// The levels of `window` within each of those regimes.
    pub(super) fn subdivided(&self, trace: &Trace, regimes: usize, top: f64, window: u64) -> Self {
        Self::count(
            trace,
            self.role,
            window,
            regimes,
            self.regimes(trace, regimes, top),
        )
    }

    /// A channel's levels outside its outages, and then a state for each class of outage. A class holds
    /// the runs of empty slots from one of the rising `lengths` to the next.
    pub(super) fn with_outages(trace: &Trace, window: u64, lengths: &[u64]) -> Self {
        let (busy, mut passed) = (trace.busy_slots(), 0);
        let class = |now: u64| {
            while busy
                .get(passed)
                .is_some_and(|busy| u64::from(busy.slot) < now)
            {
                passed += 1;
            }
            let start = busy[..passed]
                .last()
                .map_or(0, |busy| u64::from(busy.slot) + 1);
            match busy
                .get(passed)
                .map_or(trace.slots(), |busy| busy.slot.into())
            {
                end if end == now => (0, now + 1),
                end => (
                    lengths.partition_point(|&length| length <= end - start),
                    end,
                ),
            }
        };
        let counted = Self::count(trace, Role::Channel, window, lengths.len() + 1, class);
        let ranges = counted.chain.regime_ranges();
        let firsts = ranges.flat_map(|states| match counted.chain.regimes[states.start] {
            0 => states,
            _ => states.start..states.start + 1,
        });
        let firsts: Vec<usize> = firsts.collect();
        Self {
            chain: counted.chain.merged(&firsts),
            levels: firsts.iter().map(|&first| counted.levels[first]).collect(),
            ..counted
        }
    }

    /// The last slot leads back to the first, which balances the flows.
    fn count(
        trace: &Trace,
        role: Role,
        window: u64,
        regimes: usize,
        mut regime: impl FnMut(u64) -> (usize, u64),
    ) -> Self {
        watch::pulse();
        let mut short = Window::new(trace, role, window);
        let levels = short.highest + 1;
        let states = levels * regimes;
        let columns = trace.most_cells() as usize + 1;
        let (mut flows, mut counts) = (vec![0u32; states * states], vec![0u32; states * columns]);

        let mut busy = trace.busy_slots().iter().peekable();
        let (mut now, mut first, mut previous) = (0, None, None);
        while now < trace.slots() {
            let (regime, change) = regime(now);
            let end = change.min(short.move_to(now));
            let state = regime * levels + short.level();
            first.get_or_insert(state);
            if let Some(previous) = previous.replace(state) {
                flows[previous * states + state] += 1;
            }
            let mut empty = (end - now) as u32;
            flows[state * states + state] += empty - 1;
            while let Some(busy) = busy.next_if(|busy| u64::from(busy.slot) < end) {
                counts[state * columns + busy.cells as usize] += 1;
                empty -= 1;
            }
            counts[state * columns] += empty;
            now = end;
        }
        flows[previous.unwrap_or(0) * states + first.unwrap_or(0)] += 1;

        let is_seen = |state: &usize| {
            counts[state * columns..][..columns]
                .iter()
                .any(|&slots| slots > 0)
        };
        let seen: Vec<usize> = (0..states).filter(is_seen).collect();
        let chain = Chain {
            flows: Matrix::from_fn(seen.len(), seen.len(), |i, j| {
                flows[seen[i] * states + seen[j]].into()
            }),
            counts: Matrix::from_fn(seen.len(), columns, |i, k| {
                counts[seen[i] * columns + k].into()
            }),
            regimes: seen.iter().map(|state| state / levels).collect(),
        };
        Self {
            role,
            window,
            chain,
            levels: seen.iter().map(|state| state % levels).collect(),
        }
    }

    /// Joins the levels into `states` states, shared evenly among the regimes. The last state of
    /// a regime holds about a share `top` of its slots.
    pub(super) fn chain(&self, states: usize, top: f64) -> Chain {
        let occupancy = self.chain.occupancy();
        let regimes: Vec<Range<usize>> = self.chain.regime_ranges().collect();
        let mut cuts = Vec::new();
        for (done, regime) in regimes.iter().enumerate() {
            let mut share = (states - cuts.len()) / (regimes.len() - done);
            if self.role == Role::Channel {
                // The quiet regimes have few levels, and leave their states to the others.
                share =
                    share.max((states - cuts.len()).saturating_sub(occupancy.len() - regime.end));
            }
            let inner = quantile_cuts(&occupancy[regime.clone()], share, top);
            cuts.push(regime.start);
            cuts.extend(inner.iter().map(|cut| regime.start + cut));
        }
        self.chain.merged(&cuts)
    }
}

/// Small sums are their own level, and large ones are ranked on a logarithmic scale.
fn level(sum: u64) -> usize {
    let dropped = (u64::BITS - sum.leading_zeros()).saturating_sub(LEVEL_BITS);
    ((u64::from(dropped) << (LEVEL_BITS - 1)) + (sum >> dropped)) as usize
}

/// The cells in a window centred on a slot. Their sum changes only when a busy slot enters or
/// leaves, so empty slots cost nothing.
struct Window<'a> {
    entering: &'a [BusySlot],
    leaving: &'a [BusySlot],
    ahead: u64,
    behind: u64,
    slots: u64,
    sum: u64,
    role: Role,
    /// The level of the greatest sum there can be.
    highest: usize,
}

impl<'a> Window<'a> {
    fn new(trace: &'a Trace, role: Role, length: u64) -> Self {
        let (busy, ahead) = (trace.busy_slots(), length / 2);
        Self {
            entering: busy,
            leaving: busy,
            ahead,
            behind: length - ahead,
            slots: trace.slots(),
            sum: 0,
            role,
            highest: level(trace.cells().min(length * u64::from(trace.most_cells()))),
        }
    }

    #[inline]
    fn level(&self) -> usize {
        match self.role {
            Role::Traffic => level(self.sum),
            Role::Channel => self.highest - level(self.sum),
        }
    }

    /// Centres the window on `slot`, and returns the next slot at which the sum may change.
    #[inline]
    fn move_to(&mut self, slot: u64) -> u64 {
        let mut change = self.slots;
        while let [busy, rest @ ..] = self.entering {
            let enters = u64::from(busy.slot).saturating_sub(self.ahead);
            if enters > slot {
                change = change.min(enters);
                break;
            }
            (self.sum, self.entering) = (self.sum + u64::from(busy.cells), rest);
        }
        while let [busy, rest @ ..] = self.leaving {
            let leaves = u64::from(busy.slot) + self.behind;
            if leaves > slot {
                change = change.min(leaves);
                break;
            }
            (self.sum, self.leaving) = (self.sum - u64::from(busy.cells), rest);
        }
        change
    }
}

/// The first level of each group but the lowest. Groups get ever rarer toward the top, where the
/// last holds about a share `top` of the slots. There are fewer only if there are fewer levels.
fn quantile_cuts(occupancy: &[f64], groups: usize, top: f64) -> Vec<usize> {
    let total: f64 = occupancy.iter().sum();
    let count = groups.min(occupancy.len()) - 1;
    let (mut cuts, mut cut, mut above) = (Vec::new(), occupancy.len(), 0.0);
    for rank in (1..=count).rev() {
        let position = rank as f64 / count as f64;
        let share = top.powf(position * position.sqrt());
        loop {
            cut -= 1;
            above += occupancy[cut];
            if cut == rank || above + occupancy[cut - 1] / 2.0 > share * total {
                break;
            }
        }
        cuts.push(cut);
    }
    cuts.reverse();
    cuts
}
