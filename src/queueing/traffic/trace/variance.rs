//! The variance of the cells in a window of slots, for a trace and for a model of it.

use super::Trace;
use crate::queueing::Matrix;
use crate::queueing::markov::{Vector, dot};
use crate::queueing::traffic::cycle::Cycle;
use crate::queueing::traffic::process::Process;
use crate::queueing::watch;

/// A variance is measured only over windows that the trace holds this many of.
const FEWEST_WINDOWS: u64 = 32;

/// The sample variance over disjoint windows of 1, 2, 4, ... slots.
pub(super) fn of_trace(trace: &Trace) -> Vec<f64> {
    let mut sums: Vec<(u32, u64)> = trace
        .busy_slots()
        .iter()
        .map(|b| (b.slot, b.cells.into()))
        .collect();
    let (mut windows, mut variances) = (trace.slots(), Vec::new());
    while windows >= FEWEST_WINDOWS || variances.is_empty() {
        watch::pulse();
        let whole = &sums[..sums.partition_point(|&(window, _)| u64::from(window) < windows)];
        let mean = whole.iter().map(|&(_, cells)| cells).sum::<u64>() as f64 / windows as f64;
        let busy: f64 = whole
            .iter()
            .map(|&(_, cells)| (cells as f64 - mean).powi(2))
            .sum();
        let empty = (windows - whole.len() as u64) as f64 * mean * mean;
        variances.push((busy + empty) / windows as f64);

        windows /= 2;
        sums.iter_mut().for_each(|(window, _)| *window /= 2);
        sums.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            kept.1 += if same { later.1 } else { 0 };
            same
        });
    }
    variances
}

/// The same for an MMBP with the stationary distribution `shares`, over `scales` windows.
///
/// With `d` the deviations of the states' rates from the mean, two adjacent windows of `w` slots
/// have the covariance `(shares * d) P S S d`, where `S = I + P + ... + P^(w - 1)`.
pub(super) fn of_model(
    transitions: &[Vec<f64>],
    counts: &[Vec<f64>],
    shares: &[f64],
    scales: usize,
) -> Vec<f64> {
    let expected = |of: &dyn Fn(f64) -> f64| -> Vector {
        let in_state = |row: &Vec<f64>| row.iter().enumerate().map(|(k, p)| p * of(k as f64)).sum();
        counts.iter().map(in_state).collect()
    };
    let rate = dot(shares, &expected(&|cells| cells));
    let mut variance = dot(shares, &expected(&|cells| (cells - rate).powi(2)));
    let mut after = expected(&|cells| cells - rate);
    let weighted: Vector = shares
        .iter()
        .zip(&after)
        .map(|(share, d)| share * d)
        .collect();
    let mut power = Matrix::from_rows(transitions);
    let mut before = power.left(&weighted);
    let mut variances = Vec::with_capacity(scales);
    for _ in 0..scales {
        variances.push(variance.max(0.0));
        variance = 2.0 * (variance + dot(&before, &after));
        before = power
            .left(&before)
            .iter()
            .zip(&before)
            .map(|(a, b)| a + b)
            .collect();
        after = power
            .right(&after)
            .iter()
            .zip(&after)
            .map(|(a, b)| a + b)
            .collect();
        power = power.times(&power);
    }
    variances
}

/// What a stretch of slots brings beyond the mean, from each phase before it.
#[derive(Clone)]
struct Stretch {
    moves: Matrix,
    /// The expected excess, by the phase after it too.
    excess: Matrix,
    squares: Vector,
}

impl Stretch {
    fn of_slot(process: &Process, rate: f64) -> Self {
        let (blocks, phases) = (process.blocks(), process.phases());
        let moment = |power| {
            let mut sum = Matrix::zeros(phases, phases);
            for (cells, block) in blocks.iter().enumerate() {
                sum.add_scaled((cells as f64 - rate).powi(power), block);
            }
            sum
        };
        Self {
            moves: moment(0),
            excess: moment(1),
            squares: moment(2).row_sums(),
        }
    }

    fn then(&self, next: &Self) -> Self {
        let mut excess = self.excess.times(&next.moves);
        excess.add_product(&self.moves, &next.excess);
        let across = self.excess.right(&next.excess.row_sums());
        let later = self.moves.right(&next.squares);
        let square = |phase: usize| self.squares[phase] + 2.0 * across[phase] + later[phase];
        Self {
            moves: self.moves.times(&next.moves),
            excess,
            squares: (0..later.len()).map(square).collect(),
        }
    }
}

/// The same for a model on the clock, whose windows follow each other from slot 0 as the trace's do.
pub(super) fn of_cycle(cycle: &Cycle, scales: usize) -> Vec<f64> {
    let rate = cycle.rate();
    let kinds: Vec<_> = (cycle.kinds().iter())
        .map(|kind| Stretch::of_slot(kind, rate))
        .collect();
    // The windows of one length, in their order, until they begin with the cycle again.
    let slots = cycle.each_slot();
    let mut windows: Vec<_> = slots
        .map(|(kind, phases)| (phases, kinds[kind].clone()))
        .collect();
    let mut variances = Vec::with_capacity(scales);
    for _ in 0..scales {
        watch::pulse();
        let count = windows.len();
        let squares = windows
            .iter()
            .map(|(phases, window)| dot(phases, &window.squares));
        variances.push((squares.sum::<f64>() / count as f64).max(0.0));
        let joined = |pair: usize| {
            let (phases, first) = &windows[2 * pair % count];
            (
                phases.clone(),
                first.then(&windows[(2 * pair + 1) % count].1),
            )
        };
        let pairs = if count % 2 == 0 { count / 2 } else { count };
        windows = (0..pairs).map(joined).collect();
    }
    variances
}
