//! Runs the replications.

use super::block::Block;
use super::estimate::{Estimator, is_still_filling};
use super::network::Network;
use super::observer::Observer;
use super::plan::Plan;
use super::random::Seeds;
use super::running::RunningStation;
use super::schedule::Schedule;
use super::settings::SimulationSettings;
use super::sums::{Sum, Sums};
use crate::queueing::watch::{self, Task};
use crate::queueing::{Metric, Request, Solution, SolveError};

/// Simulates a network and estimates what `request` asks of its last station.
///
/// The random numbers depend only on the network and the seed. If the network replays traces, each
/// replication runs once through the shortest of them, from empty queues; if nothing in it is
/// random, there is one replication. Outside a replay, the warm-up and the measured slots are
/// rounded up to whole cycles of the clock that its periodic sources share.
///
/// ```
/// use slotlab::queueing::{
///     Distribution, Metric, Network, Queue, Request, SimulationSettings, Source, simulate,
/// };
///
/// let queue = Queue::new([Source::bernoulli(0.3)?], Distribution::deterministic(2)?)?;
/// let settings = SimulationSettings::new(50_000, 10, 1)?;
/// let solution = simulate(&Network::from(&queue), &Request::default(), &settings)?;
///
/// let busy = solution.metric(Metric::Utilization).unwrap();
/// let half_width = solution.whole().interval(Metric::Utilization).unwrap();
/// assert!((busy - 0.6).abs() < 2.0 * half_width);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn simulate(
    network: &Network,
    request: &Request,
    settings: &SimulationSettings,
) -> Result<Solution, SolveError> {
    let mut description = settings.seed().to_le_bytes().to_vec();
    network.encode(&mut description);
    let (plan, schedule) = (Plan::new(network)?, network.schedule(settings));
    replicate(&plan, &schedule, request, Seeds::new(&description))
}

pub(super) fn replicate(
    plan: &Plan<'_>,
    schedule: &Schedule,
    request: &Request,
    mut seeds: Seeds,
) -> Result<Solution, SolveError> {
    let queue = plan.stations[plan.stations.len() - 1].queue;
    let mut observer = Observer::new(queue, request);
    let mut rates: Vec<_> = (plan.stations.iter())
        .map(|station| vec![0.0; station.services.len()])
        .collect();
    let mut rises = Vec::new();
    for number in 0..schedule.replications {
        let mut replication = Replication::new(plan, schedule, number, &mut seeds);
        rises.extend(replication.measure(schedule, &mut observer)?);
        let measured = replication
            .stations
            .iter()
            .flat_map(RunningStation::arrival_rates);
        for (rate, measured) in rates.iter_mut().flatten().zip(measured) {
            *rate += measured / f64::from(schedule.replications);
        }
    }
    check_measured_loads(plan, rates)?;

    let mut solution = Estimator::solution(&observer, request, schedule, queue.capacity());
    (solution.warnings).extend(bias_warnings(plan, schedule, &observer, &rises));
    Ok(solution)
}

/// Why the measured slots may not stand for the long run.
fn bias_warnings(
    plan: &Plan<'_>,
    schedule: &Schedule,
    observer: &Observer,
    rises: &[f64],
) -> Vec<String> {
    let mut warnings = Vec::new();
    let mean_length = Sums::total(&observer.whole.replications).metric(Metric::MeanLength);
    if schedule.cycle > schedule.slots {
        let cycle = match schedule.cycle {
            u64::MAX => "more than 1e19".to_owned(),
            slots => slots.to_string(),
        };
        let remedy = schedule.remedy();
        warnings.push(format!(
            "the periodic sources and channels repeat only after {cycle} slots, so the figures \
             describe a part of their cycle; {remedy}"
        ));
    } else if !schedule.is_replay
        && is_still_filling(rises, mean_length.unwrap_or(0.0), schedule.is_random)
    {
        let warning = "the queue was still filling after the warm-up, so the figures are biased; \
                       raise `warmup` or `slots`";
        warnings.push(warning.to_owned());
    }
    if observer.streams.iter().any(|record| record.was_starved) {
        let warning = "some stream was starved: its cells were held for more than a tenth of the \
                       measured slots, and waits, sojourns and a stream's `mean_length` count only \
                       cells that left; raise `slots`, or lower the load of the inputs before it";
        warnings.push(warning.to_owned());
    }
    if plan.trace_lengths().any(|slots| slots > schedule.slots) {
        let warning =
            "the traces differ in length, and the replay stopped at the end of the shortest";
        warnings.push(warning.to_owned());
    }
    warnings
}

/// Behind a queue that loses cells, the load is known only by measuring it.
fn check_measured_loads(
    plan: &Plan<'_>,
    rates: impl IntoIterator<Item = Vec<f64>>,
) -> Result<(), SolveError> {
    let mut unknown = rates
        .into_iter()
        .enumerate()
        .filter(|&(index, _)| plan.stations[index].rates().is_none());
    unknown.try_for_each(|(index, rates)| plan.check_load(index, &rates))
}

struct Replication<'a> {
    plan: &'a Plan<'a>,
    stations: Vec<RunningStation<'a>>,
    now: u64,
    /// The slots of the replications before this one, and of all.
    progress: (u64, u64),
}

impl<'a> Replication<'a> {
    fn new(plan: &'a Plan<'a>, schedule: &Schedule, number: u32, seeds: &mut Seeds) -> Self {
        let horizon = schedule.warmup + schedule.slots;
        let stations = plan
            .stations
            .iter()
            .map(|station| RunningStation::new(station, horizon, seeds))
            .collect();
        Self {
            plan,
            stations,
            now: 0,
            progress: [number, schedule.replications]
                .map(|replications| horizon.saturating_mul(replications.into()))
                .into(),
        }
    }

    /// Returns by how much the mean length of the second half exceeds that of the first.
    fn measure(
        &mut self,
        schedule: &Schedule,
        observer: &mut Observer,
    ) -> Result<Option<f64>, SolveError> {
        self.run(schedule.warmup, |block| observer.see_warmup(block))?;
        self.run(schedule.first_half(), |block| observer.see_block(block))?;
        let first = *observer.sums();
        self.run(schedule.slots - schedule.first_half(), |block| {
            observer.see_block(block)
        })?;
        let second = observer.sums().without(&first);

        let last = self.stations.last_mut().expect("a plan has a station");
        if schedule.is_replay {
            // The waits of a replay are those of all its admitted cells.
            while let served @ [_, ..] = last.drain()? {
                observer.see_drained(served);
                watch::pulse();
            }
        } else {
            for stream in last.passed_over_since(self.now.saturating_sub(schedule.short_delay())) {
                observer.streams[stream].was_starved = true;
            }
        }
        observer.end_replication();
        let mean_length = |sums: Sums| sums.per(sums[Sum::Length], Sum::Slots);
        Ok(mean_length(second)
            .zip(mean_length(first))
            .map(|(second, first)| second - first))
    }

    /// Runs every station for `slots` slots, and shows `see` each block of the last.
    fn run(&mut self, slots: u64, mut see: impl FnMut(&Block)) -> Result<(), SolveError> {
        let (end, block_slots) = (self.now + slots, self.plan.block_slots());
        while self.now < end {
            let slots = (end - self.now).min(block_slots);
            for index in 0..self.stations.len() {
                let (upstream, rest) = self.stations.split_at_mut(index);
                if let Err(error) = rest[0].advance(self.now, slots as usize, upstream) {
                    check_measured_loads(
                        self.plan,
                        self.stations[..=index]
                            .iter()
                            .map(RunningStation::arrival_rates),
                    )?;
                    return Err(error);
                }
            }
            see(self.stations[self.stations.len() - 1].block());
            self.now += slots;
            let (before, all) = self.progress;
            watch::reach(Task::Simulating, (before + self.now) as usize, all as usize);
        }
        Ok(())
    }
}
