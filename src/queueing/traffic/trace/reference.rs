//! The queues in which a trace and a model of it are compared.

use std::collections::VecDeque;
use std::ops::Range;

use super::role::Role;
use super::{Trace, channel_replay};
use crate::queueing::simulation::{Sampler, Seeds};
use crate::queueing::watch;
use crate::queueing::{Distribution, Metric, Queue, Request, Solver, Source};

const LOADS: [f64; 3] = [0.3, 0.55, 0.8];
const CAPACITIES: [u64; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
/// The first so many capacities are small enough that the shape of the service time matters.
const SMALL_CAPACITIES: usize = 5;
/// Beyond this many cells in a slot, a reference queue takes too long to solve.
pub(super) const MOST_CELLS_TO_SOLVE: u32 = 256;
/// A channel's queues go on to larger buffers by making their cells this many times as large, with
/// these of the capacities. So outages of thousands of slots cost no more to solve than short ones.
const CHANNEL_STAGES: [Stage; 3] = [(1, 0..8), (8, 5..8), (64, 5..8)];
/// The same with fewer places, for the hundreds of solves in a fit.
const FITTING_STAGES: [Stage; 5] = [(1, 0..6), (4, 4..6), (16, 4..6), (64, 4..6), (256, 4..6)];
type Stage = (u64, Range<usize>);

/// A departure-first queue, with the trace's loss at rising capacities up to the first with none.
pub(super) struct Reference {
    role: Role,
    /// The slots of a service, for traffic. For a channel, the slots from one cell to the next.
    pub(super) pace: Distribution,
    /// The opportunities that a cell takes, which is 1 for traffic.
    pub(super) unit: u64,
    pub(super) load: f64,
    /// The cells that a replay of the trace offers, on average.
    pub(super) cells: f64,
    pub(super) replays: Vec<Replay>,
}

pub(super) struct Replay {
    pub(super) capacity: u64,
    pub(super) loss: f64,
    /// The busy periods in which cells were lost.
    pub(super) overflows: u64,
}

impl Reference {
    /// Those in which a fit is shown. Traffic gets a service time as regular as its mean allows.
    pub(super) fn regular(trace: &Trace, role: Role) -> Vec<Self> {
        if role == Role::Channel {
            return Self::of_channel(trace, &CHANNEL_STAGES);
        }
        let services = mean_services(trace).into_iter().filter_map(regular_service);
        services
            .map(|service| Self::of_traffic(trace, service, &CAPACITIES))
            .collect()
    }

    /// The same, but large buffers get geometric service, which is many times quicker to solve.
    pub(super) fn for_fitting(trace: &Trace, role: Role) -> Vec<Self> {
        if role == Role::Channel {
            return Self::of_channel(trace, &FITTING_STAGES);
        }
        let (small, large) = CAPACITIES.split_at(SMALL_CAPACITIES);
        let mut references = Vec::new();
        for mean in mean_services(trace) {
            let Some(service) = regular_service(mean) else {
                continue;
            };
            let regular = Self::of_traffic(trace, service, small);
            let loses_more = regular.replays.iter().all(|replay| replay.overflows > 0);
            let geometric = Distribution::geometric_with_mean(mean)
                .ok()
                .filter(|_| loses_more);
            references.push(regular);
            references.extend(geometric.map(|service| Self::of_traffic(trace, service, large)));
        }
        references
    }

    fn of_traffic(trace: &Trace, service: Distribution, capacities: &[u64]) -> Self {
        let reference = Self {
            role: Role::Traffic,
            load: service.mean() * trace.rate(),
            pace: service,
            unit: 1,
            cells: trace.cells() as f64,
            replays: Vec::new(),
        };
        reference.replayed(trace, capacities)
    }

    /// Bernoulli traffic at each load, in cells large enough that a slot needs no more than one.
    fn of_channel(trace: &Trace, stages: &[Stage]) -> Vec<Self> {
        let mut references = Vec::<Self>::new();
        for load in LOADS.into_iter().filter(|_| trace.cells() > 0) {
            for (factor, capacities) in stages.iter().cloned() {
                let unit = factor * trace.rate().ceil() as u64;
                let chance = load * trace.rate() / unit as f64;
                let Ok(pace) = Distribution::geometric(chance) else {
                    break;
                };
                let reference = Self {
                    role: Role::Channel,
                    pace,
                    unit,
                    load,
                    cells: chance * trace.slots() as f64,
                    replays: Vec::new(),
                };
                let reference = reference.replayed(trace, &CAPACITIES[capacities]);
                let loses_more = reference.replays.iter().all(|replay| replay.overflows > 0);
                references.push(reference);
                if !loses_more {
                    break;
                }
            }
        }
        references
    }

    fn replayed(self, trace: &Trace, capacities: &[u64]) -> Self {
        Self {
            replays: self.replay(trace, capacities.iter().copied()),
            ..self
        }
    }

    fn replay(&self, trace: &Trace, capacities: impl Iterator<Item = u64>) -> Vec<Replay> {
        let pace = Sampler::new(&self.pace);
        let channel = (self.role == Role::Channel).then(|| {
            let offers = channel_replay::slots_in_units(trace.busy_slots(), self.unit);
            (offers, channel_replay::arrivals(&pace, trace.slots()))
        });
        let mut replays = Vec::<Replay>::new();
        for capacity in capacities {
            watch::pulse();
            if replays.last().is_some_and(|smaller| smaller.overflows == 0) {
                break;
            }
            replays.push(match &channel {
                None => replay_traffic(trace, &pace, capacity),
                Some((offers, arrivals)) => {
                    let (lost, overflows) = channel_replay::losses(offers, arrivals, capacity);
                    Replay {
                        capacity,
                        loss: lost as f64 / arrivals.len().max(1) as f64,
                        overflows,
                    }
                }
            });
        }
        replays
    }

    /// For each of the replays, the loss of `sample` in its place. A sample that loses nothing is
    /// taken to agree with a loss that it is too short to show.
    pub(super) fn losses_of_sample(&self, sample: &Trace, trace_slots: u64) -> Vec<f64> {
        let sampled = self.replay(sample, self.replays.iter().map(|replay| replay.capacity));
        let length = sample.slots() as f64 / trace_slots as f64;
        let loss = |(index, replay): (usize, &Replay)| match sampled.get(index) {
            Some(sampled) if sampled.overflows > 0 => sampled.loss,
            _ => replay.loss / (replay.overflows as f64 * length).max(1.0),
        };
        self.replays.iter().enumerate().map(loss).collect()
    }

    /// The queue that gives the loss of a model, without its capacity, and the metric to ask of it.
    ///
    /// A channel's queue is solved through its free places. The opportunities bring them and the cells
    /// take them away, so they form a queue with one server, and a cell is lost when that is empty.
    fn queue(&self, model: &Source) -> Option<(Queue, Request)> {
        let (input, metric) = match self.role {
            Role::Traffic => (model.clone(), Metric::Loss),
            Role::Channel => (
                channel_replay::source_in_units(model, self.unit),
                Metric::Utilization,
            ),
        };
        let queue = Queue::new([input], self.pace.clone()).ok()?;
        Some((queue, Request::new([metric])))
    }

    /// For each of the replays, the loss of `model`, or `None` if that cannot be solved in `most_flops`.
    pub(super) fn predict(
        &self,
        solver: &mut Solver,
        model: &Source,
        most_flops: Option<f64>,
    ) -> Vec<Option<f64>> {
        let unsized_queue = self.queue(model);
        let loss = |replay: &Replay| {
            watch::pulse();
            let (queue, request) = unsized_queue.as_ref()?;
            let queue = queue.clone().with_capacity(replay.capacity).ok()?;
            if most_flops.is_some_and(|most| queue.size(request).flops > most) {
                return None;
            }
            let solution = solver.solve(&queue, request).ok()?;
            match self.role {
                Role::Traffic => solution.metric(Metric::Loss),
                Role::Channel => Some((1.0 - solution.metric(Metric::Utilization)?).max(0.0)),
            }
        };
        self.replays.iter().map(loss).collect()
    }
}

/// The means that come nearest to [`LOADS`]: whole slots, or quarters of one where those are too
/// coarse, and at least one slot.
fn mean_services(trace: &Trace) -> Vec<f64> {
    if trace.cells() == 0 || trace.most_cells() > MOST_CELLS_TO_SOLVE {
        return Vec::new();
    }
    let nearest = |wanted: f64| {
        if wanted >= 4.0 {
            wanted.round()
        } else {
            ((4.0 * wanted).round() / 4.0).max(1.0)
        }
    };
    let mut means = LOADS.map(|load| nearest(load / trace.rate())).to_vec();
    means.dedup();
    means
}

fn regular_service(mean: f64) -> Option<Distribution> {
    Distribution::table(
        &[mean as u64, mean as u64 + 1],
        &[1.0 - mean.fract(), mean.fract()],
    )
    .ok()
}

/// Steps from cell to cell, so unlike the simulator it spends no time on empty slots, and it can tell
/// one long overflow from many short ones.
fn replay_traffic(trace: &Trace, service: &Sampler, capacity: u64) -> Replay {
    let mut random = Seeds::new(b"reference queue").next_stream();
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
                free_at += service.draw(&mut random, trace.slots());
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
