//! A queue with room for some number of cells, and its long run.

use std::rc::Rc;

use super::admitting::{Effect, Joining, join};
use super::content::Content;
use super::environment::Environment;
use super::line_up::{Entrance, LineUps, Question};
use super::machine::Machine;
use super::regularity::regularity;
use super::scheduler::{Scheduler, Service};
use super::space::Space;
use super::{Admission, Discipline, DropRule, HIGHEST_STABLE_LOAD, Order, Queue};
use crate::queueing::markov::NoAnswer;
use crate::queueing::markov::cyclic::{Flow, Shortcut, Support};

/// The number of the empty queue.
pub(super) const EMPTY: usize = 1;

/// All of a queue but its room.
pub(super) struct Model {
    pub(super) environment: Rc<Environment>,
    pub(super) scheduler: Scheduler,
    pub(super) entrance: Entrance,
    /// For each stream.
    pub(super) class_of: Vec<usize>,
    pub(super) capacity: Option<usize>,
    pub(super) order: Order,
    /// Whether the cells that leave at a boundary are counted even if arrivals do not find them.
    pub(super) counts_left: bool,
    /// Whether the higher classes can take every opportunity for ever.
    pub(super) may_starve: bool,
}

impl Model {
    /// With `knows_starts`, the state tells a cell that has taken a step from one that has not, even
    /// if that makes no difference to what happens next.
    pub(super) fn new(queue: &Queue, environment: Environment, knows_starts: bool) -> Self {
        let streams = queue.inputs().len();
        let classes = if queue.is_fcfs() { 1 } else { streams };
        let services = (0..classes).map(|class| Service::new(queue.service_of(class)));
        let preempts = classes > 1 && queue.discipline() == Discipline::Preemptive;
        Self {
            environment: Rc::new(environment),
            scheduler: Scheduler {
                preempts,
                forgets: !knows_starts && (classes == 1 || (preempts && queue.is_order_blind())),
                ..Scheduler::new(services.collect(), queue.servers() as u32)
            },
            entrance: Entrance {
                admission: queue.admission().clone(),
                drops: (0..streams)
                    .map(|stream| queue.drop_of(stream).clone())
                    .collect(),
            },
            class_of: (0..streams).map(|stream| stream.min(classes - 1)).collect(),
            capacity: queue.places(),
            order: queue.order(),
            may_starve: classes > 1
                && !queue
                    .load_of(streams - 1)
                    .is_ok_and(|load| load <= HIGHEST_STABLE_LOAD),
            counts_left: false,
        }
    }

    /// One class with no capacity, in which no stream is told from another.
    pub(super) fn of_one_class(environment: Environment, scheduler: Scheduler) -> Self {
        let streams = environment.arrivals[0].counts.len();
        Self {
            environment: Rc::new(environment),
            scheduler,
            entrance: Entrance {
                admission: Admission::Listed,
                drops: vec![DropRule::never(); streams],
            },
            class_of: vec![0; streams],
            capacity: None,
            order: Order::DepartureFirst,
            may_starve: false,
            counts_left: false,
        }
    }

    pub(super) fn line_ups(&self, question: &Question, room: usize) -> Vec<LineUps> {
        LineUps::of(&self.environment, &self.entrance, question, room)
    }
}

/// The chain of a model whose room is its capacity, or a cut that stands in for a larger one.
pub(super) struct Bounded {
    pub(super) model: Rc<Model>,
    pub(super) machine: Machine,
    /// By the class of the cells.
    pub(super) line_ups: Vec<LineUps>,
    pub(super) is_arrival_first: bool,
}

impl Bounded {
    pub(super) fn new(model: &Rc<Model>, room: usize) -> Result<Self, NoAnswer> {
        // The order matters only where cells are lost, and at a cut next to none are.
        let is_arrival_first = model.order == Order::ArrivalFirst && model.capacity == Some(room);
        let question = Question {
            class_of: model.class_of.clone(),
            watched: vec![false; model.class_of.len()],
            stops: vec![false; model.class_of.len()],
        };
        let (line_ups, mut space) = (
            model.line_ups(&question, room),
            Space::new(room, model.environment.phases()),
        );
        space.number(&Content::waiting(&vec![0; model.scheduler.services.len()]));
        let joining = Joining {
            line_ups: &line_ups,
            room,
            is_arrival_first,
            effect: &join,
        };
        let counts_left = is_arrival_first || model.counts_left;
        Ok(Self {
            machine: Machine::new(
                &model.environment,
                model.scheduler.clone(),
                space,
                Some(joining),
                counts_left,
            )?,
            model: model.clone(),
            line_ups,
            is_arrival_first,
        })
    }

    pub(super) fn room(&self) -> usize {
        self.machine.space.room()
    }

    pub(super) fn joining<'a>(&self, line_ups: &'a [LineUps], effect: Effect<'a>) -> Joining<'a> {
        Joining {
            line_ups,
            room: self.room(),
            is_arrival_first: self.is_arrival_first,
            effect,
        }
    }

    /// From an empty queue.
    pub(super) fn long_run(&self) -> Result<Rc<Flow>, NoAnswer> {
        let (shape, model) = (self.machine.space.shape(), &self.model);
        let mut start = vec![0.0; shape.size()];
        for (phase, &share) in model.environment.start.iter().enumerate() {
            start[shape.index(EMPTY, phase)] = share;
        }
        // Drops that ease off can hold a long queue apart from a short one. A service with stages
        // can keep its step with periodic traffic or a gate until the queue is next empty, and a
        // starved class keeps however many cells it has.
        let shortcut = if !model.entrance.drops.iter().all(DropRule::never_falls) {
            Shortcut::Unsafe
        } else if !model.may_starve
            && model
                .scheduler
                .services
                .iter()
                .all(|service| service.is_memoryless())
        {
            Shortcut::Safe
        } else {
            Shortcut::SafeIfStartRecurs
        };
        let drops_none = model.entrance.drops.iter().all(DropRule::is_never);
        let mut chain = self.machine.chain.clone();
        chain.steps.regularity = regularity(&self.machine, self.is_arrival_first, drops_none);
        Flow::stationary(&chain, &start, shortcut)
    }
}

/// The most cells that a flow of this space can hold.
pub(super) fn most_held(space: &Space, flow: &Flow) -> Result<usize, NoAnswer> {
    let held = |(_, content, _)| {
        let (line, level) = space.at(content);
        line.held() + level
    };
    Ok(Support::of(flow)?.states().map(held).max().unwrap_or(0))
}
