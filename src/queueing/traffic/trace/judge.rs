//! Judges a model of a trace by what the two do to a queue.

use std::collections::VecDeque;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::chain::Chain;
use super::{Trace, variance};
use crate::queueing::{Distribution, Metric, Queue, Request, Solver, Source};

const LOADS: [f64; 3] = [0.3, 0.55, 0.8];
const CAPACITIES: [u64; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
/// A figure measured from this many separate events counts half as much as a certain one.
const EVENTS_FOR_HALF_WEIGHT: f64 = 10.0;
/// The weight of all variances together, beside that of all losses.
const VARIANCE_WEIGHT: f64 = 0.25;
/// A relative error that is not worth more states, however well the trace shows it.
const NEGLIGIBLE_ERROR: f64 = 0.05;
/// Beyond this many cells in a slot, a reference queue takes too long to solve.
const MOST_CELLS_TO_SOLVE: u32 = 256;

/// A queue at one load, with the trace's loss at each capacity up to the first at which it has none.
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
        let mut replays: Vec<Replay> = Vec::new();
        for capacity in CAPACITIES {
            if replays.last().is_none_or(|smaller| smaller.overflows > 0) {
                replays.push(replay(trace, short, long_share, capacity));
            }
        }
        Some(Self { service, replays })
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
    let (mut lost, mut overflows, mut has_overflowed, mut free_at) = (0u64, 0, false, 0);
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
        loss: lost as f64 / trace.cells() as f64,
        overflows,
    }
}

/// How a model compares with the trace.
#[derive(Debug, Clone)]
pub(super) struct Verdict {
    /// Weighted logarithms of the model's figures over the trace's.
    pub(super) residuals: Vec<f64>,
    /// Whether the differences are about as large as chance alone would make them.
    pub(super) is_within_noise: bool,
}

impl Verdict {
    pub(super) fn misfit(&self) -> f64 {
        self.residuals
            .iter()
            .map(|residual| residual * residual)
            .sum()
    }
}

/// A figure of the model against the trace's, which was measured from some number of events.
struct Difference {
    log_ratio: f64,
    events: f64,
}

pub(super) struct Judge {
    references: Vec<Reference>,
    variances: Vec<f64>,
    slots: u64,
    cells: u64,
    solver: Solver,
}

impl Judge {
    pub(super) fn new(trace: &Trace) -> Self {
        Self {
            references: Reference::all(trace),
            variances: variance::of_trace(trace),
            slots: trace.slots(),
            cells: trace.cells(),
            solver: Solver::new(),
        }
    }

    pub(super) fn verdict(&mut self, chain: &Chain) -> Verdict {
        let Some(losses) = self.compare_losses(chain) else {
            return Verdict {
                residuals: vec![f64::INFINITY],
                is_within_noise: false,
            };
        };
        let mut verdict = Verdict {
            residuals: Vec::new(),
            is_within_noise: true,
        };
        for (differences, importance) in [
            (losses, 1.0),
            (self.compare_variances(chain), VARIANCE_WEIGHT),
        ] {
            let weight = |d: &Difference| d.events / (d.events + EVENTS_FOR_HALF_WEIGHT);
            let share = importance / differences.iter().map(weight).sum::<f64>();
            verdict.residuals.extend(
                differences
                    .iter()
                    .map(|d| d.log_ratio * (share * weight(d)).sqrt()),
            );
            // A total of n exponential amounts has a relative variance of 2 / n, if n is Poisson.
            let surprise =
                |d: &Difference| d.log_ratio.powi(2) / (NEGLIGIBLE_ERROR.powi(2) + 2.0 / d.events);
            verdict.is_within_noise &=
                differences.iter().map(surprise).sum::<f64>() <= differences.len() as f64;
        }
        verdict
    }

    fn compare_losses(&mut self, chain: &Chain) -> Option<Vec<Difference>> {
        let (source, cells) = (chain.source().ok()?, self.cells as f64);
        let mut differences = Vec::new();
        for reference in &self.references {
            for replay in &reference.replays {
                let predicted = reference.predict(&mut self.solver, &source, replay.capacity)?;
                let log_ratio = match replay.overflows {
                    // Up to one overflow of a whole buffer might well have failed to happen.
                    0 => (predicted * cells / replay.capacity as f64).max(1.0).ln(),
                    // The floor keeps one hopeless figure from deciding alone.
                    _ => (predicted / replay.loss + 1e-4).ln(),
                };
                differences.push(Difference {
                    log_ratio,
                    events: replay.overflows.max(1) as f64,
                });
            }
        }
        Some(differences)
    }

    fn compare_variances(&self, chain: &Chain) -> Vec<Difference> {
        let shares: Vec<f64> = chain
            .occupancy()
            .iter()
            .map(|slots| slots / self.slots as f64)
            .collect();
        let scales = self.variances.len();
        let model = variance::of_model(
            &chain.transitions(),
            &chain.count_distributions(),
            &shares,
            scales,
        );
        // Periodic traffic has no variance at all over its period.
        let floor = 0.01 * self.variances[0] + 1e-15;
        let difference = |(scale, (model, trace)): (usize, (&f64, &f64))| Difference {
            log_ratio: ((model + floor) / (trace + floor)).ln(),
            events: (self.slots >> scale) as f64,
        };
        model
            .iter()
            .zip(&self.variances)
            .enumerate()
            .map(difference)
            .collect()
    }
}
