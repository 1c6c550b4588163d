//! Judges a model of a trace by what the two do to a queue.

use std::collections::VecDeque;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::chain::Chain;
use super::{Trace, variance};
use crate::queueing::{Distribution, Metric, Queue, Request, Solver, Source};

const LOADS: [f64; 3] = [0.3, 0.55, 0.8];
const CAPACITIES: [u64; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
/// A loss measured in this many separate overflows counts half as much as a certain one.
const OVERFLOWS_FOR_HALF_WEIGHT: f64 = 10.0;
/// The weight of all variances together, beside that of all losses.
const VARIANCE_WEIGHT: f64 = 0.25;
/// Beyond this many cells in a slot, a reference queue takes too long to solve.
const MOST_CELLS_TO_SOLVE: u32 = 256;

/// A queue at one load, with the trace's loss at each capacity at which it has one.
pub(super) struct Reference {
    pub(super) service: Distribution,
    pub(super) replays: Vec<Replay>,
}

pub(super) struct Replay {
    pub(super) capacity: u64,
    pub(super) loss: f64,
    /// The busy periods in which cells were lost.
    overflows: u64,
}

impl Reference {
    /// One for each of [`LOADS`], as far as a service of at least one slot can give it.
    pub(super) fn all(trace: &Trace) -> Vec<Self> {
        if trace.cells() == 0 || trace.most_cells() > MOST_CELLS_TO_SOLVE {
            return Vec::new();
        }
        let mut means: Vec<f64> = LOADS
            .iter()
            .map(|load| mean_service(load / trace.rate()))
            .collect();
        means.dedup();
        means
            .into_iter()
            .filter_map(|mean| Self::new(trace, mean))
            .collect()
    }

    fn new(trace: &Trace, mean: f64) -> Option<Self> {
        let (short, long_share) = (mean as u64, mean.fract());
        let service =
            Distribution::table(&[short, short + 1], &[1.0 - long_share, long_share]).ok()?;
        let replays = CAPACITIES
            .iter()
            .map(|&capacity| replay(trace, short, long_share, capacity));
        Some(Self {
            service,
            replays: replays.take_while(|replay| replay.overflows > 0).collect(),
        })
    }

    /// The loss of `source` in this queue, or `None` if that cannot be solved.
    pub(super) fn predict(
        &self,
        solver: &mut Solver,
        source: &Source,
        capacity: u64,
    ) -> Option<f64> {
        let queue = Queue::new([source.clone()], self.service.clone()).ok()?;
        let solution = solver.solve(
            &queue.with_capacity(capacity).ok()?,
            &Request::new([Metric::Loss]),
        );
        solution.ok()?.metric(Metric::Loss)
    }
}

/// Whole slots where those come close enough to the load, and else quarters of one.
fn mean_service(wanted: f64) -> f64 {
    if wanted >= 4.0 {
        wanted.round()
    } else {
        ((4.0 * wanted).round() / 4.0).max(1.0)
    }
}

/// A departure-first queue whose service takes `short` slots, or one more with chance `long_share`.
/// It steps from cell to cell, so unlike the simulator it spends no time on empty slots.
fn replay(trace: &Trace, short: u64, long_share: f64, capacity: u64) -> Replay {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let threshold = (long_share * u64::MAX as f64) as u64;
    let mut departures = VecDeque::with_capacity(capacity as usize);
    let (mut lost, mut overflows, mut has_overflowed, mut free_at) = (0, 0, false, 0);
    for busy in trace.busy_slots() {
        let now = u64::from(busy.slot);
        has_overflowed &= free_at > now;
        free_at = free_at.max(now);
        for _ in 0..busy.cells {
            // There is room if the cell admitted `capacity` cells ago has left.
            if departures.len() as u64 == capacity
                && departures.pop_front_if(|at| *at <= now).is_none()
            {
                lost += 1;
                overflows += u64::from(!has_overflowed);
                has_overflowed = true;
            } else {
                free_at += short + u64::from(random.next_u64() < threshold);
                departures.push_back(free_at);
            }
        }
    }
    Replay {
        capacity,
        loss: f64::from(lost) / trace.cells() as f64,
        overflows,
    }
}

pub(super) struct Judge {
    references: Vec<Reference>,
    variances: Vec<f64>,
    /// A loss of half a cell, which stands in for anything smaller.
    least_loss: f64,
    solver: Solver,
}

impl Judge {
    pub(super) fn new(trace: &Trace) -> Self {
        Self {
            references: Reference::all(trace),
            variances: variance::of_trace(trace),
            least_loss: 0.5 / trace.cells().max(1) as f64,
            solver: Solver::new(),
        }
    }

    /// The weighted mean of the squared logarithms of the ratios between model and trace.
    pub(super) fn misfit(&mut self, chain: &Chain) -> f64 {
        let losses = self.loss_misfit(chain).unwrap_or(f64::INFINITY);
        losses + VARIANCE_WEIGHT * self.variance_misfit(chain)
    }

    fn loss_misfit(&mut self, chain: &Chain) -> Option<f64> {
        let source = chain.source().ok()?;
        let (mut sum, mut weights) = (0.0, f64::MIN_POSITIVE);
        for reference in &self.references {
            for replay in &reference.replays {
                let predicted = reference.predict(&mut self.solver, &source, replay.capacity)?;
                let overflows = replay.overflows as f64;
                let weight = overflows / (overflows + OVERFLOWS_FOR_HALF_WEIGHT);
                sum += weight
                    * ((predicted + self.least_loss * 0.01) / replay.loss)
                        .ln()
                        .powi(2);
                weights += weight;
            }
        }
        Some(sum / weights)
    }

    fn variance_misfit(&self, chain: &Chain) -> f64 {
        let occupancy = chain.occupancy();
        let slots: f64 = occupancy.iter().sum();
        let shares: Vec<f64> = occupancy.iter().map(|part| part / slots).collect();
        let scales = self.variances.len();
        let model = variance::of_model(
            &chain.transitions(),
            &chain.count_distributions(),
            &shares,
            scales,
        );
        // Periodic traffic has no variance at all over its period.
        let floor = 0.01 * self.variances[0] + f64::MIN_POSITIVE;
        let ratios = model
            .iter()
            .zip(&self.variances)
            .map(|(model, trace)| (model + floor) / (trace + floor));
        ratios.map(|ratio| ratio.ln().powi(2)).sum::<f64>() / scales as f64
    }
}
