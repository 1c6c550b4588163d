//! Labels each slot of a trace by the traffic around it, and counts a chain from the labels.

use std::ops::Range;

use super::chain::Chain;
use super::{BusySlot, Trace};
use crate::queueing::Matrix;

/// Sums that agree in this many leading bits share a level.
const LEVEL_BITS: u32 = 5;

/// A chain with one state for each level that the cells in a window around a slot reach, lowest
/// first; or with one such run of states for each regime of a longer window.
pub(super) struct Levels {
    window: u64,
    chain: Chain,
    /// The level of each state.
    levels: Vec<usize>,
}

impl Levels {
    pub(super) fn new(trace: &Trace, window: u64) -> Self {
        Self::count(trace, window, None, &[])
    }

    /// The levels of `window` within each of up to `regimes` quantiles of these, the busiest of
    /// which holds about a share `top` of the slots.
    pub(super) fn subdivided(&self, trace: &Trace, regimes: usize, top: f64, window: u64) -> Self {
        let cuts = quantile_cuts(&self.chain.occupancy(), regimes, top);
        let thresholds: Vec<usize> = cuts.iter().map(|&cut| self.levels[cut]).collect();
        Self::count(trace, window, Some(self.window), &thresholds)
    }

    /// The last slot leads back to the first, which balances the flows.
    fn count(trace: &Trace, window: u64, long_window: Option<u64>, thresholds: &[usize]) -> Self {
        let levels = level(trace.cells().min(window * u64::from(trace.most_cells()))) + 1;
        let states = levels * (thresholds.len() + 1);
        let columns = trace.most_cells() as usize + 1;
        let (mut flows, mut counts) = (vec![0u32; states * states], vec![0u32; states * columns]);

        let mut short = Window::new(trace, window);
        let mut long = long_window.map(|window| Window::new(trace, window));
        let mut busy = trace.busy_slots().iter().peekable();
        let (mut now, mut first, mut previous) = (0, None, None);
        while now < trace.slots() {
            let mut end = short.move_to(now);
            let mut state = level(short.sum);
            if let Some(long) = &mut long {
                end = end.min(long.move_to(now));
                state += levels
                    * thresholds
                        .iter()
                        .filter(|&&from| from <= level(long.sum))
                        .count();
            }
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
            window,
            chain,
            levels: seen.iter().map(|state| state % levels).collect(),
        }
    }

    /// Joins the levels into `states` states, shared evenly among the regimes. The busiest state of
    /// a regime holds about a share `top` of its slots.
    pub(super) fn chain(&self, states: usize, top: f64) -> Chain {
        let occupancy = self.chain.occupancy();
        let regimes: Vec<Range<usize>> = self.chain.regime_ranges().collect();
        let mut cuts = Vec::new();
        for (done, regime) in regimes.iter().enumerate() {
            let share = (states - cuts.len()) / (regimes.len() - done);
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
}

impl<'a> Window<'a> {
    fn new(trace: &'a Trace, length: u64) -> Self {
        let (busy, ahead) = (trace.busy_slots(), length / 2);
        Self {
            entering: busy,
            leaving: busy,
            ahead,
            behind: length - ahead,
            slots: trace.slots(),
            sum: 0,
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

/// The first level of each group but the lowest. Groups get ever rarer toward the busy end, where the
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
