//! Labels each slot of a trace by the traffic around it.

use super::Trace;
use super::chain::Chain;
use crate::queueing::Matrix;

/// Sums that agree in this many leading bits share a level.
const LEVEL_BITS: u32 = 6;

/// The chain whose state is the level of the cells in a window centred on each slot, lowest first.
/// The last slot leads back to the first, which balances the flows.
pub(super) fn level_chain(trace: &Trace, window: u64) -> Chain {
    let levels = level(trace.cells().min(window * u64::from(trace.most_cells()))) + 1;
    let mut flows = vec![0u32; levels * levels];
    let mut counts: Vec<Vec<u32>> = vec![Vec::new(); levels];
    let mut busy = trace.busy_slots().iter().peekable();
    let (mut first, mut previous) = (None, None);
    for_each_run(trace, window, |start, end, sum| {
        let level = level(sum);
        first.get_or_insert(level);
        if let Some(previous) = previous.replace(level) {
            flows[previous * levels + level] += 1;
        }
        let slots = (end - start) as u32;
        flows[level * levels + level] += slots - 1;
        let counts = &mut counts[level];
        counts.resize(trace.most_cells() as usize + 1, 0);
        counts[0] += slots;
        while let Some(busy) = busy.next_if(|busy| u64::from(busy.slot) < end) {
            counts[0] -= 1;
            counts[busy.cells as usize] += 1;
        }
    });
    flows[previous.unwrap_or(0) * levels + first.unwrap_or(0)] += 1;

    let seen: Vec<usize> = (0..levels)
        .filter(|&level| !counts[level].is_empty())
        .collect();
    let columns = trace.most_cells() as usize + 1;
    Chain {
        flows: Matrix::from_fn(seen.len(), seen.len(), |i, j| {
            flows[seen[i] * levels + seen[j]].into()
        }),
        counts: Matrix::from_fn(seen.len(), columns, |i, cells| {
            counts[seen[i]][cells].into()
        }),
    }
}

/// Small sums are their own level, and large ones are ranked on a logarithmic scale.
fn level(sum: u64) -> usize {
    let dropped = (u64::BITS - sum.leading_zeros()).saturating_sub(LEVEL_BITS);
    ((u64::from(dropped) << (LEVEL_BITS - 1)) + (sum >> dropped)) as usize
}

/// Calls `visit(start, end, sum)` for runs of slots whose windows hold the same cells. The sum changes
/// only when a busy slot enters or leaves the window, so empty slots cost nothing.
fn for_each_run(trace: &Trace, window: u64, mut visit: impl FnMut(u64, u64, u64)) {
    let busy = trace.busy_slots();
    let (ahead, slots) = (window / 2, trace.slots());
    let enters = |index: usize| {
        busy.get(index)
            .map_or(slots, |b| u64::from(b.slot).saturating_sub(ahead))
    };
    let leaves = |index: usize| {
        busy.get(index)
            .map_or(slots, |b| u64::from(b.slot) + (window - ahead))
    };
    let (mut entered, mut left, mut sum, mut now) = (0, 0, 0, 0);
    while now < slots {
        while enters(entered) == now {
            sum += u64::from(busy[entered].cells);
            entered += 1;
        }
        if leaves(left) == now {
            sum -= u64::from(busy[left].cells);
            left += 1;
        }
        let end = enters(entered).min(leaves(left)).min(slots);
        visit(now, end, sum);
        now = end;
    }
}

/// Cuts that split the levels into `states` groups, ever rarer toward the busy end, where the last
/// holds about a share `top` of the slots. There are fewer groups only if there are fewer levels.
pub(super) fn quantile_cuts(levels: &Chain, states: usize, top: f64) -> Vec<usize> {
    let occupancy = levels.occupancy();
    let total: f64 = occupancy.iter().sum();
    let count = states.min(occupancy.len()) - 1;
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
