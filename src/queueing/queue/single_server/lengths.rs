//! The number of cells in the system: at any boundary, at arrivals and after departures.

use super::at_arrivals::StateAtArrivals;
use super::epochs::departing;
use super::level_weights::LevelWeights;
use crate::queueing::markov::{Spread, add_scaled, dot, sum};

/// What all the boundaries of a solved queue find.
pub(super) struct Lengths<'a> {
    steady: &'a StateAtArrivals<'a>,
    /// The boundaries that find the server busy, whatever its stage.
    busy: LevelWeights,
}

impl<'a> Lengths<'a> {
    pub(super) fn new(steady: &'a StateAtArrivals<'a>) -> Self {
        let phases = steady.arrivals.phases();
        let mut busy = steady.above.with_room(0, steady.top(), phases);
        steady.each_busy(|stage| {
            if let Some(more) = stage
                .waiting_cells
                .levels
                .end()
                .checked_sub(busy.levels.end())
                .filter(|&more| more > 0)
            {
                let mut grown = busy.with_room(more, steady.top(), phases);
                grown.add(1.0, &busy, 0, 0);
                busy = grown;
            }
            busy.add(stage.share, stage.waiting_cells, 0, 0);
        });
        Self { steady, busy }
    }

    /// Weights, not yet scaled, of the length at any boundary.
    pub(super) fn at_any_time(&self) -> Vec<f64> {
        let (empty, busy) = after_boundary(self.steady, &self.steady.idle, &self.busy);
        listed(empty, &busy, &[1.0])
    }

    /// Weights of what the cells of `stream` find.
    pub(super) fn at_arrival(&self, stream: usize) -> Vec<f64> {
        let offered = self.steady.arrivals.lines[stream].offered();
        listed(dot(&self.steady.idle, offered), &self.busy, offered)
    }

    /// The variance of the length. A queue with a capacity must have all its levels listed.
    pub(super) fn variance(&self) -> f64 {
        let (empty, busy) = after_boundary(self.steady, &self.steady.idle, &self.busy);
        let [plain, first, second] = busy.bulk.each_ref().map(|moment| moment[0]);
        if self.steady.queue.places().is_none() {
            // The queue is empty for a share `1 - load` of the time, so the variance is at least
            // that share of the squared mean, and the difference loses no more than the load does.
            let (total, mean) = (empty + plain, (plain + first) / (empty + plain));
            let bulk = second + 2.0 * (1.0 - mean) * first + (1.0 - mean).powi(2) * plain;
            return (empty * mean * mean + bulk.max(0.0)) / total;
        }
        variance_of(&listed(empty, &busy, &[1.0]))
    }
}

/// The variance of a value that is 0, 1, 2, ... with these weights.
pub(super) fn variance_of(weights: &[f64]) -> f64 {
    let outcomes: Vec<_> = (weights.iter().enumerate())
        .map(|(value, &weight)| [weight, value as f64, 0.0])
        .collect();
    Spread::of(&outcomes).variance / weights.iter().sum::<f64>()
}

/// Weights of the length at boundaries with a departure.
pub(super) fn after_departure(steady: &StateAtArrivals<'_>) -> Vec<f64> {
    let mut left = steady
        .above
        .with_room(0, steady.top(), steady.arrivals.phases());
    for (waiting, vector) in steady.above.levels.iter() {
        left.add_at(waiting, 1.0, &departing(steady.queue.service(), vector));
    }
    let (empty, busy) = after_boundary(steady, &steady.departures_leaving(0), &left);
    listed(empty, &busy, &[1.0])
}

/// From what some boundaries find to the length that counts for their boundaries: the weight
/// of an empty system, and the rest with all phases summed.
fn after_boundary(
    steady: &StateAtArrivals<'_>,
    idle: &[f64],
    busy: &LevelWeights,
) -> (f64, LevelWeights) {
    if steady.is_arrival_first() {
        return (sum(idle), busy.summed());
    }
    let (top, arrivals) = (steady.top(), steady.arrivals);
    let mut after = busy.after_arrivals(arrivals, top).summed();
    let opened = arrivals.slot.after(idle, arrivals.band);
    for (waiting, weight) in opened.each_row().skip(1).map(sum).enumerate() {
        if weight > 0.0 {
            after.add_at(waiting.min(top), 1.0, &[weight]);
        }
    }
    (sum(opened.row(0)), after)
}

fn listed(empty: f64, busy: &LevelWeights, by_state: &[f64]) -> Vec<f64> {
    let mut weights = vec![0.0; busy.levels.end() + 1];
    weights[0] = empty;
    add_scaled(
        &mut weights[busy.levels.first + 1..],
        1.0,
        &busy.levels.vectors.right(by_state),
    );
    weights
}
