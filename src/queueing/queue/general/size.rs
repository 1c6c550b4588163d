//! How large a general queue is, known before anything is allocated, and the limits on that.

use super::environment::{dense_phases, joint_period};
use super::model::Model;
use super::sparse_phases::most_layered;
use super::{Discipline, HIGHEST_STABLE_LOAD, Queue};
use crate::queueing::error::shown;
use crate::queueing::traffic::{MOST_PHASES, ways_to_spread};
use crate::queueing::{SolveError, Source};

const MOST_CLASSES: usize = 8;
const MOST_SERVERS: u64 = 10_000;
const LONGEST_CYCLE: usize = 2_000_000;
/// The most states of one slot: with one class, and with several. And of a whole cycle.
const MOST_STATES: [f64; 2] = [5e7, 1e7];
const MOST_STATES_OF_CYCLE: f64 = 2e10;
/// Beyond this capacity, a stable queue of one class is first tried with less room.
const LARGE_CAPACITY: u64 = 5000;
/// The levels that a queue with no capacity is taken to need.
pub(super) const USUAL_ROOM: f64 = 500.0;

pub(super) fn may_cut_capacity(queue: &Queue) -> Result<bool, SolveError> {
    let is_large = queue
        .capacity()
        .is_some_and(|capacity| capacity > LARGE_CAPACITY);
    Ok(is_large
        && queue.is_fcfs()
        && !queue.parameters().drops_cells()
        && queue.load()? <= HIGHEST_STABLE_LOAD)
}

/// The factors of a queue's states.
pub(super) struct Extent {
    /// The counts of waiting cells, and the ways in which services can be under way.
    pub(super) counts: f64,
    pub(super) stages: f64,
    pub(super) phases: f64,
    /// Those of them that are left if the layers of one source count as one.
    pub(super) dense_phases: f64,
    pub(super) period: f64,
    pub(super) classes: usize,
}

impl Extent {
    pub(super) fn new(queue: &Queue) -> Self {
        let sources = || queue.inputs().iter().chain(queue.channel());
        // With no capacity, each class is a chain on its work alone.
        let is_work = queue.capacity().is_none() && !(queue.is_fcfs() && queue.is_order_blind());
        let classes = if queue.is_fcfs() || is_work {
            1
        } else {
            queue.inputs().len()
        };
        let under_way = |class: usize| {
            let (service, stages) = (
                queue.service_of(class),
                queue.service_of(class).law().stages() as f64,
            );
            if matches!(service.law(), crate::queueing::Law::Table(_)) {
                stages - 1.0
            } else {
                stages
            }
        };
        let servers = queue.servers().min(queue.capacity().unwrap_or(u64::MAX)) as f64;
        let is_memoryless = queue
            .parameters()
            .service
            .common()
            .is_some_and(|service| service.law().stages() == 1);
        let stages = match queue.discipline() {
            _ if is_work || (is_memoryless && classes == 1) => 1.0,
            Discipline::Preemptive if is_memoryless => 1.0,
            Discipline::Preemptive if classes > 1 => {
                (0..classes).map(|class| 1.0 + under_way(class)).product()
            }
            _ => ways_to_spread(servers, 1.0 + (0..classes).map(under_way).sum::<f64>()),
        };
        let room = queue
            .capacity()
            .map_or(USUAL_ROOM + servers, |capacity| capacity as f64);
        Self {
            counts: ways_to_spread(room, classes as f64 + 1.0),
            stages,
            phases: sources().map(Source::phases).product(),
            dense_phases: dense_phases(sources(), most_layered(sources()).as_ref()),
            period: joint_period(sources()).map_or(f64::INFINITY, |period| period as f64),
            classes,
        }
    }

    pub(super) fn states(&self) -> f64 {
        self.counts * self.stages * self.phases
    }
}

fn beyond(what: String, remedy: &str) -> SolveError {
    SolveError::Failed(format!("{what}; {remedy}, or use `simulation`"))
}

/// Refuses what is beyond the limits, at once.
pub(in crate::queueing::queue) fn check(queue: &Queue) -> Result<(), SolveError> {
    let mut extent = Extent::new(queue);
    let limit = |size: f64, what: &str, most: f64, remedy: &str| match size > most {
        true => Err(beyond(
            format!(
                "the queue has {} {what}, and the limit of `exact` is {}",
                shown(size),
                shown(most)
            ),
            remedy,
        )),
        false => Ok(()),
    };
    if !queue.is_fcfs() {
        limit(
            queue.inputs().len() as f64,
            "classes",
            MOST_CLASSES as f64,
            "join some with `copies`",
        )?;
    }
    limit(
        queue.servers() as f64,
        "servers",
        MOST_SERVERS as f64,
        "use fewer",
    )?;
    limit(
        extent.period,
        "slots in the joint cycle of its periods",
        LONGEST_CYCLE as f64,
        "use a longer slot or periods that divide each other",
    )?;
    limit(
        extent.dense_phases,
        "phases",
        MOST_PHASES as f64,
        "join like sources with `copies`",
    )?;
    if may_cut_capacity(queue)? {
        extent.counts = USUAL_ROOM;
    }
    let remedy = "use less capacity, or fewer classes, servers, stages or phases";
    limit(
        extent.states(),
        "states in one slot",
        MOST_STATES[usize::from(extent.classes > 1)],
        remedy,
    )?;
    limit(
        extent.states() * extent.period,
        "states in a cycle",
        MOST_STATES_OF_CYCLE,
        "use less capacity or a longer slot",
    )
}

/// Refuses a cut whose chain would be too large. `width` is its states for each count of waiting cells.
pub(super) fn check_cut(model: &Model, room: usize, width: usize) -> Result<(), SolveError> {
    let classes = model.scheduler.services.len();
    let states = ways_to_spread(room as f64, classes as f64 + 1.0) * width as f64;
    let of_cycle = states * model.environment.clock.period() as f64;
    // Several classes cost the states times the room, and there may be several attempts.
    if states <= MOST_STATES[usize::from(classes > 1)] / classes as f64
        && of_cycle <= MOST_STATES_OF_CYCLE
    {
        return Ok(());
    }
    let remedy = match classes {
        1 => "give it a smaller capacity or a lower load",
        _ => {
            "give it a capacity, or leave out what needs the count of every class: the length's variance, tails and \
              distributions, the departures, and age without preemption"
        }
    };
    let what = format!(
        "to keep nine digits the queue needs room for {room} cells or more, and those {} states pass the limit of `exact`",
        shown(of_cycle)
    );
    Err(beyond(what, remedy))
}
