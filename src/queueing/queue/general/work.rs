//! Queues with no capacity, solved through the work that a cell finds ahead of it.
//!
//! With nothing lost, a cell's delay depends on one number: the unfinished work that is served
//! before it, to which the classes that can pass it go on adding. So every class is a chain on one
//! level, however many classes there are. Work is counted in steps, or in cells if all have the same
//! memoryless service, which also holds for several servers.
//!
//! Under preemption, or first come first served, that work is a queue of its own. Otherwise it
//! includes the lower classes' services that are under way. Those begin only when it leaves a
//! server free, at rates that the lower classes' tagged cells give. So the classes are solved from
//! the lowest up, each as the visits of a chain that ends whenever a server is free, and is started
//! again by the classes below. This is the usual argument by vacations [Takagi 1993], phase by
//! phase.

use std::rc::Rc;

use super::Queue;
use super::admitting::{Event, Joining, join};
use super::content::Content;
use super::cut::{Allowance, Attempt, Bound, Rooms, refine};
use super::decay::is_bounded;
use super::environment::{Arrivals, Detail, Environment};
use super::far_levels::Folded;
use super::line_up::{LineUp, LineUps};
use super::machine::{Machine, followed_by};
use super::model::Model;
use super::observed::{Observed, OfQueue, TIMES, asks, needs, solution};
use super::scheduler::{Scheduler, Tag};
use super::serving::Restarting;
use super::settle::{Extent, Settled, lost_at_cut, settle};
use super::space::{Draft, Space};
use super::tagged::Tagged;
use super::units::{Units, Whose};
use crate::queueing::markov::cyclic::{Feed, Flow, Passage, Step};
use crate::queueing::{DistributionKind, Metric, Request, Solution, SolveError};

/// `request` has only 100th percentiles, or none of them.
pub(in crate::queueing::queue) fn solve(
    queue: &Queue,
    request: &Request,
) -> Result<Solution, SolveError> {
    let streams = queue.inputs().len();
    let mut solver = Classes {
        queue,
        request,
        holds_all: request.metrics().iter().any(|metric| metric.is_greatest()),
        each: Vec::new(),
        of_all: Observed::default(),
        starters: Vec::new(),
    };
    for input in queue.inputs() {
        let rate = input.arrival_rate()?;
        solver.each.push(Observed {
            offered: rate,
            admitted: rate,
            ..Observed::default()
        });
    }
    solver.as_own_queue(streams)?;
    for class in (0..streams - 1).rev().filter(|_| !queue.is_fcfs()) {
        match queue.lets_lower_classes_block() {
            _ if !solver.each[class].has_cells() => {}
            true => solver.behind_lower_classes(class)?,
            false => solver.as_own_queue(class + 1)?,
        }
    }
    let mut whole = Observed::total(&solver.each, request)?;
    (whole.mean_age, whole.queue) = (solver.of_all.mean_age, solver.of_all.queue);
    whole.distributions.append(&mut solver.of_all.distributions);
    solution(queue, whole, &solver.each, request)
}

struct Classes<'a> {
    queue: &'a Queue,
    request: &'a Request,
    holds_all: bool,
    each: Vec<Observed>,
    /// The busy periods, and the age of all streams together.
    of_all: Observed,
    /// What starts the work of a higher class again.
    starters: Vec<Starter>,
}

/// The whole queue's work, or the tagged cells of a class up to their first step.
struct Starter {
    scheduler: Scheduler,
    space: Space,
    flow: Rc<Flow>,
    /// For tagged cells, their class.
    class: Option<usize>,
}

/// The work ahead of a class, as a chain and as all that feeds the second half of its boundaries.
struct Ahead<'a> {
    machine: &'a Machine,
    /// Each flow, and the first half of a boundary from it to the machine's space.
    halves: Vec<(Rc<Flow>, Vec<Step>)>,
    is_whole: bool,
    folded: Option<Rc<Folded>>,
}

impl Classes<'_> {
    /// Whether the work ahead of the last of `streams` classes is known to have a greatest value.
    fn must_hold_all(&self, streams: usize) -> Result<bool, SolveError> {
        let is_finite = |stream: usize| {
            self.queue.service_of(stream).largest().is_some() || !self.each[stream].has_cells()
        };
        let blocks_for_ever =
            self.queue.lets_lower_classes_block() && !(streams..self.each.len()).all(is_finite);
        Ok(self.holds_all && !blocks_for_ever && is_bounded(self.queue, streams)?)
    }

    fn units(
        &self,
        streams: usize,
        allowance: Allowance,
        holds_all: bool,
    ) -> Result<Units, SolveError> {
        let detail = if holds_all {
            Detail::AllPossible { room: 0 }
        } else {
            Detail::Cut(allowance.cut())
        };
        Ok(Units::new(
            self.queue,
            Environment::new(self.queue, streams, detail)?,
        ))
    }

    /// The first `streams` inputs, whose last is delayed by no other, or which are served in order.
    fn as_own_queue(&mut self, streams: usize) -> Result<(), SolveError> {
        let (queue, request) = (self.queue, self.request);
        let (bound, holds_all, mut rooms) = (
            Bound::new(queue, streams)?,
            self.must_hold_all(streams)?,
            Rooms::default(),
        );
        let is_lowest = streams == self.each.len();
        let classes = if queue.is_fcfs() {
            0..streams
        } else {
            streams - 1..streams
        };
        let first = if holds_all {
            Allowance::NOTHING
        } else {
            bound.first_allowance()
        };
        let spare = if queue.is_fcfs() {
            1.0
        } else {
            1.0 - queue.load_of(streams - 1)?
        };
        let mut may_fold = true;
        let mut attempt = |allowance, may_fold: bool| -> Result<Option<Attempt<()>>, SolveError> {
            let units = self.units(streams, allowance, holds_all)?;
            let served = queue.servers() as usize * units.environment.most_opportunities();
            let extent = Extent {
                allowance,
                fold: bound
                    .fold(request, true, served, spare)
                    .filter(|_| may_fold),
                holds_all,
                may_cut_capacity: false,
            };
            let model = Model::of_one_class(units.of_all(), units.scheduler());
            let settled = settle(&Rc::new(model), extent, &mut rooms)?;
            let Settled {
                queue: work, flow, ..
            } = &settled;
            let ahead = Ahead {
                machine: &work.machine,
                halves: vec![(flow.clone(), work.machine.serving.clone())],
                is_whole: settled.is_whole && (holds_all || !self.holds_all),
                folded: settled.folded.clone(),
            };
            let mut figures = Vec::new();
            if is_lowest {
                self.starters = vec![Starter {
                    scheduler: units.scheduler(),
                    space: work.machine.space.clone(),
                    flow: flow.clone(),
                    class: None,
                }];
                self.observe_all(&units, &ahead, settled.busy_periods(request))?;
                figures.push(
                    self.of_all.figures(
                        &request.only(|metric| !metric.per_stream() || metric.is_of_age()),
                    ),
                );
            }
            for class in classes.clone() {
                self.observe(&units, &ahead, class)?;
                let own = &self.each[class];
                figures.extend(own.has_cells().then(|| own.figures(request)));
            }
            let lowered = settled
                .folded
                .as_ref()
                .map_or(0.0, |folded| folded.once.mass());
            let mut allowed = bound.allowance_for(work.room() as f64 + lowered, figures.iter());
            if is_lowest && queue.lets_lower_classes_block() {
                // A higher class's tail may rest on the services that begin in the rarest phase.
                let shares = work
                    .model
                    .environment
                    .start
                    .iter()
                    .filter(|&&share| share > 0.0);
                allowed = Allowance(allowed.0 * shares.fold(1.0, |least, share| share.min(least)));
            }
            let left_out = settled.left_out.max(units.left_out(allowance));
            Ok((!settled.is_in_doubt()).then_some(Attempt {
                answer: (),
                left_out,
                allowed,
            }))
        };
        refine(first, |allowance| {
            loop {
                match attempt(allowance, may_fold)? {
                    Some(attempt) => return Ok(attempt),
                    None => may_fold = false,
                }
            }
        })
    }

    /// A class that the services of lower ones can hold up.
    fn behind_lower_classes(&mut self, class: usize) -> Result<(), SolveError> {
        let (streams, holds_all) = (self.each.len(), self.must_hold_all(class + 1)?);
        let (bound, mut rooms, starters) = (
            Bound::new(self.queue, streams)?,
            Rooms::default(),
            self.starters.len(),
        );
        let first = if holds_all {
            Allowance::NOTHING
        } else {
            bound.first_allowance()
        };
        refine(first, |allowance| {
            self.starters.truncate(starters);
            let units = self.units(streams, allowance, holds_all)?;
            let environment = Rc::new(units.of_all());
            let line_ups = LineUps::fixed(&units.environment, |arrivals| {
                LineUp::of_totals(&units.of_first(arrivals, class + 1), None)
            });
            let most = line_ups
                .iter()
                .map(|line_ups| line_ups.most_cells)
                .max()
                .unwrap_or(0);
            let least_room = self.queue.servers() as usize + units.longest_service() + most + 16;
            let (machine, halves, lost) = loop {
                let room = rooms.next(least_room, allowance).max(least_room);
                let (machine, halves) = self.restarted(&units, &environment, &line_ups, room)?;
                let lost = lost_at_cut(&machine.space, &halves[0].0, most, holds_all)?;
                rooms.note(room, lost);
                if lost <= 0.9 * allowance.0 {
                    break (machine, halves, lost);
                }
            };
            let left_out = lost + units.left_out(allowance);
            let ahead = Ahead {
                machine: &machine,
                halves,
                is_whole: holds_all || (left_out == 0.0 && !self.holds_all),
                folded: None,
            };
            self.observe(&units, &ahead, class)?;
            let figures = self.each[class].figures(self.request);
            Ok(Attempt {
                answer: (),
                left_out,
                allowed: bound.allowance_for(machine.space.room() as f64, [&figures].into_iter()),
            })
        })
    }

    /// The chain of the work that `line_ups` bring, and the halves that feed it, its own flow's first.
    #[expect(clippy::type_complexity, reason = "they are the parts of an `Ahead`")]
    fn restarted(
        &self,
        units: &Units,
        environment: &Rc<Environment>,
        line_ups: &[LineUps],
        room: usize,
    ) -> Result<(Machine, Vec<(Rc<Flow>, Vec<Step>)>), SolveError> {
        let scheduler = Scheduler {
            ends_when_free: true,
            ..units.scheduler()
        };
        let mut space = Space::new(room, environment.phases());
        space.number(&Content::waiting(&[0]));
        let joining = Joining {
            line_ups,
            room,
            is_arrival_first: false,
            effect: &join,
        };
        let machine = Machine::new(environment, scheduler, space, Some(joining), false)?;
        let (servers, phases) = (
            machine.scheduler.servers,
            [environment.phases(), environment.channel_phases],
        );
        let mut halves = Vec::new();
        for starter in &self.starters {
            let starts = |content: &Content| match (starter.class, &content.waiting[..]) {
                (None, &[work]) if work < servers => vec![(work, 1.0)],
                // It takes the last free server.
                (Some(class), &[ahead, 1]) if ahead + 1 == servers => units
                    .of_service(class)
                    .map(|(own, chance)| (ahead + own, chance))
                    .collect(),
                _ => Vec::new(),
            };
            let restarting = environment.offers.iter().map(|offers| {
                let rule = Restarting::new(
                    [&starter.scheduler, &machine.scheduler],
                    offers,
                    phases,
                    &starts,
                );
                let draft = Draft::across(rule, &starter.space, &mut machine.space.clone())?;
                Ok(Step::from_iter([draft.finish(&machine.space)]))
            });
            halves.push((
                starter.flow.clone(),
                restarting.collect::<Result<Vec<_>, SolveError>>()?,
            ));
        }
        let flow = Flow::fed(
            &machine.chain,
            feeds(environment, &halves, &machine.arriving),
        )?;
        halves.insert(0, (flow, machine.serving.clone()));
        Ok((machine, halves))
    }

    fn observe_all(
        &mut self,
        units: &Units,
        ahead: &Ahead<'_>,
        of_queue: OfQueue,
    ) -> Result<(), SolveError> {
        let (kind, for_mean) = (
            DistributionKind::Age,
            asks(self.request, &[Metric::MeanAge]),
        );
        self.of_all = Observed {
            admitted: self.each.iter().map(|stream| stream.admitted).sum(),
            queue: Some(of_queue),
            ..Observed::default()
        };
        if self.queue.is_fcfs() && (for_mean || needs(self.request, kind)) {
            let tagged = self.tagged(units, ahead, Whose::Any, kind)?;
            self.of_all
                .time(&tagged, kind, for_mean, self.request, ahead.is_whole)?;
        }
        Ok(())
    }

    fn observe(
        &mut self,
        units: &Units,
        ahead: &Ahead<'_>,
        class: usize,
    ) -> Result<(), SolveError> {
        let request = self.request;
        self.each[class].distributions.clear();
        let needs_stays = asks(request, &[Metric::MeanSojourn, Metric::MeanLength]);
        let is_one_step = self.queue.service_of(class).constant() == Some(1);
        let starts_others = class > 0 && self.queue.lets_lower_classes_block();
        let has_cells = self.each[class].has_cells();
        for kind in TIMES.into_iter().filter(|_| has_cells) {
            let for_mean = match kind {
                DistributionKind::Age if self.queue.servers() > 1 => continue,
                DistributionKind::Age => asks(request, &[Metric::MeanAge]),
                DistributionKind::Sojourn => needs_stays && !is_one_step,
                _ => asks(request, &[Metric::MeanWait]) || (needs_stays && is_one_step),
            };
            let is_starter = starts_others && kind == DistributionKind::Wait;
            if !(for_mean || is_starter || needs(request, kind)) {
                continue;
            }
            let tagged = self.tagged(units, ahead, Whose::Stream(class), kind)?;
            let flow = self.each[class].time(
                &tagged,
                kind,
                for_mean || is_starter,
                request,
                ahead.is_whole,
            )?;
            self.starters
                .extend(flow.filter(|_| is_starter).map(|flow| Starter {
                    scheduler: tagged.machine.scheduler,
                    space: tagged.machine.space,
                    flow,
                    class: Some(class),
                }));
        }
        if is_one_step {
            self.each[class].stayed = self.each[class].waited + self.each[class].admitted;
        }
        Ok(())
    }

    /// The level of its chain is the work ahead of the cell.
    fn tagged(
        &self,
        units: &Units,
        ahead: &Ahead<'_>,
        whose: Whose,
        kind: DistributionKind,
    ) -> Result<Tagged, SolveError> {
        let (main, environment) = (ahead.machine, &ahead.machine.environment);
        let by_kind = |weights: &dyn Fn(&Rc<Arrivals>) -> _| {
            LineUps::fixed(&units.environment, |arrivals| {
                LineUp::of_totals(&weights(arrivals), None)
            })
        };
        let entries = by_kind(&|arrivals| units.ahead_on_arrival(arrivals, whose, kind));
        let passing = match whose {
            Whose::Stream(class) if class > 0 && !self.queue.is_fcfs() => {
                Some(by_kind(&|arrivals| units.of_first(arrivals, class)))
            }
            _ => None,
        };
        let room = main.space.room()
            + entries
                .iter()
                .map(|line_ups| line_ups.most_cells)
                .max()
                .unwrap_or(0)
            + 1;
        let joining = |line_ups, room, effect| Joining {
            line_ups,
            room,
            is_arrival_first: false,
            effect,
        };
        let entering = |content: &Content, event: Event<'_>, visit: &mut dyn FnMut(&Content)| {
            if let Event::Admitted(more) = event {
                visit(&Content::waiting(&[content.waiting[0] + more[0], 1]));
            }
        };
        let mut space = Space::new(
            room,
            passing
                .as_ref()
                .map_or(environment.channel_phases, |_| environment.phases()),
        );
        let entry = main.admitting(joining(&entries, room, &entering), &mut space)?;
        let scheduler = Scheduler {
            tag: Some(Tag {
                class: 1,
                ends_at_start: kind == DistributionKind::Wait,
            }),
            ..units.scheduler_with_tag(whose)
        };
        let machine = Machine::new(
            environment,
            scheduler,
            space,
            passing
                .as_ref()
                .map(|passing| joining(passing, room, &join)),
            false,
        )?;
        let quiet = (kind == DistributionKind::Age).then(|| {
            LineUps::fixed(&units.environment, |arrivals| {
                units.without(arrivals, whose)
            })
        });
        let passage = Passage {
            feeds: feeds(
                environment,
                &ahead.halves,
                &followed_by(&main.drawing, entry, &machine.space),
            ),
            chain: machine.chain.clone(),
            lead: (quiet
                .as_ref()
                .map(|quiet| main.chain_joining(joining(quiet, main.space.room(), &join))))
            .transpose()?,
        };
        let passing_load = match whose {
            Whose::Stream(class) if passing.is_some() => self.queue.load_of(class)?,
            _ => 0.0,
        };
        let per_unit = units.mean_steps() / (self.queue.steps_per_slot()? * (1.0 - passing_load));
        Ok(Tagged {
            passage,
            machine,
            folded: ahead.folded.clone().map(|folded| (folded, per_unit)),
        })
    }
}

fn feeds(
    environment: &Environment,
    halves: &[(Rc<Flow>, Vec<Step>)],
    arriving: &[Step],
) -> Vec<Feed> {
    let feed = |(flow, serving): &(Rc<Flow>, Vec<Step>)| {
        Feed::new(
            flow,
            &environment.steps(flow.steps().shape(), serving, arriving),
        )
    };
    halves.iter().map(feed).collect()
}
