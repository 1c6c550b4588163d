//! One class with no capacity and a long tail, solved with no cut.
//!
//! Seen once a cycle, and with enough levels taken together as one, the chain moves by at most one
//! level in a step, and all levels but the lowest are alike [Neuts 1981]. The solution is then
//! listed as the weights of a queue with enough room. Where that would be too long, the far levels
//! are *folded* onto one, which no tail that is asked for can tell from them, and their moments are
//! kept apart.

use std::cell::Cell;
use std::rc::Rc;

use super::model::{Bounded, Model};
use super::space::MOST_STATES;
use crate::queueing::SolveError;
use crate::queueing::error::shown;
use crate::queueing::markov::cyclic::{Flow, Passage};
use crate::queueing::markov::{Matrix, NoAnswer, Qbd, QbdBlocks};
use crate::queueing::watch::{self, Task};

/// A product of two blocks of this order takes about a second.
const LARGEST_ORDER: usize = 2500;
/// The most levels that are carried to see how far a cycle moves them.
const WIDEST_PROBE: usize = 200_000;

/// What the folded levels add. `j` counts the levels by which they were lowered.
pub(super) struct Folded {
    /// Their weights times `j`, in the place where they were folded to.
    pub(super) once: Rc<Flow>,
    /// The sum of their weights times `j^2`.
    pub(super) twice: f64,
    /// The same as `once`, this many levels higher, if delays are to be extended.
    higher: Option<(usize, Rc<Flow>)>,
    /// Whether a delay has turned out not to grow evenly with the level.
    pub(super) is_in_doubt: Cell<bool>,
}

/// Where the far levels are folded.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fold {
    /// From here on, all levels look alike to the tails that are asked for.
    pub(super) from: usize,
    /// Whether mean delays are asked for too. `from` must then be so high that the phases have
    /// forgotten their start before a cell from there is served.
    pub(super) has_delays: bool,
}

impl Folded {
    /// What the cells of `passage` would have spent in the levels that they were lowered by.
    ///
    /// Once the phases have forgotten their start, each further level ahead of a cell adds the same
    /// `slots_per_level`. That is checked on the very weights that it is used for, over a number
    /// of groups that is a prime too large to be a multiple of any period.
    pub(super) fn further_time(
        &self,
        passage: &Passage,
        slots_per_level: f64,
    ) -> Result<f64, NoAnswer> {
        let spent = |source: &Rc<Flow>| -> Result<f64, NoAnswer> {
            let (flow, leading) = passage.fed_by(source).under_way()?;
            Ok(flow.mass() + leading.map_or(0.0, |lead| lead.mass()))
        };
        let further = passage.fed_by(&self.once).entering() * slots_per_level;
        let is_even = match &self.higher {
            Some((levels, higher)) => {
                ((spent(higher)? - spent(&self.once)?) / *levels as f64 - further).abs()
                    <= 1e-10 * further
            }
            None => false,
        };
        self.is_in_doubt.set(self.is_in_doubt.get() || !is_even);
        Ok(further)
    }
}

/// A queue with room for the levels that are listed, their weights, and those that are folded.
type Listed = (Bounded, Rc<Flow>, Option<Rc<Folded>>);

/// How the levels are taken together.
#[derive(Clone, Copy)]
pub(super) struct Grouping {
    levels: usize,
    /// The room above a level that a cycle from it needs.
    headroom: usize,
    /// The lines times the phases.
    width: usize,
}

impl Grouping {
    /// One that is no larger than the true one, which is costly to find.
    pub(super) fn at_least(model: &Model, width: usize) -> Self {
        let servers = model.scheduler.servers as usize;
        Self {
            levels: (servers * model.environment.most_opportunities() + servers)
                .next_multiple_of(steps_of_cycle(model)),
            headroom: 0,
            width,
        }
    }

    /// `None` if the blocks would be too large. `width` is that of any chain of the model.
    pub(super) fn new(model: &Rc<Model>, width: usize) -> Result<Option<Self>, NoAnswer> {
        let (environment, servers) = (&model.environment, model.scheduler.servers as usize);
        let (period, served) = (
            environment.clock.period(),
            servers * environment.most_opportunities(),
        );
        let (middle, rise) = (period * served + servers, period * environment.most_cells());
        if middle + rise > WIDEST_PROBE || Self::at_least(model, width).order() > LARGEST_ORDER {
            return Ok(None);
        }
        let probe = Bounded::new(model, middle + rise + servers)?;
        let (space, mut weights) = (
            &probe.machine.space,
            vec![0.0; probe.machine.space.shape().size()],
        );
        states(&probe, middle, 1).for_each(|state| weights[state] = 1.0);
        // The lowest level with any weight, and the highest with more than the floor from it on.
        let extent = |weights: &[f64]| {
            let (by_content, mut by_level) = (
                space.shape().by_content(weights),
                vec![0.0; space.room() + 1],
            );
            (space.lines()).for_each(|(_, numbers)| {
                crate::queueing::markov::add_scaled(&mut by_level, 1.0, &by_content[numbers])
            });
            let highest =
                crate::queueing::markov::Cut::below(environment.floor).length(&by_level) - 1;
            (
                by_level
                    .iter()
                    .position(|&weight| weight > 0.0)
                    .unwrap_or(0),
                highest,
            )
        };
        let (mut lowest, mut highest) = (middle, middle);
        probe
            .machine
            .chain
            .steps
            .carry(0, &mut weights, |_, weights| {
                let (low, high) = extent(weights);
                (lowest, highest) = (lowest.min(low), highest.max(high));
            });
        let last = extent(&weights).1;
        let grouping = Self {
            levels: (middle - lowest + served + servers)
                .max(last.saturating_sub(middle))
                .next_multiple_of(steps_of_cycle(model)),
            headroom: highest.max(last) - middle + servers + 1,
            width: space.lines().count() * space.shape().phases,
        };
        Ok((grouping.order() <= LARGEST_ORDER).then_some(grouping))
    }

    fn order(self) -> usize {
        self.levels * self.width
    }

    /// Compares rough nanoseconds with those of a cut, which is eliminated or iterated.
    pub(super) fn is_cheaper_than(self, room: usize, period: usize) -> bool {
        let (order, of_cycle) = (self.order() as f64, (period * self.width) as f64);
        let eliminating =
            of_cycle * (200.0 + 3.0 * order) + 0.02 * order * order * self.width as f64;
        // A long queue forgets its start as a diffusion does.
        let rounds = 50.0 + 10.0 * (room as f64 / self.levels as f64).powi(2);
        let per_level = if period > 3 {
            eliminating.min(4.0 * of_cycle * rounds)
        } else {
            eliminating
        };
        order * order * (15.0 * order + 30.0 * period as f64) < room as f64 * per_level
    }

    /// Lists the levels until only `negligible` is left, or folds them if that is shorter.
    pub(super) fn solve(
        self,
        model: &Rc<Model>,
        negligible: f64,
        fold: Option<Fold>,
    ) -> Result<Listed, SolveError> {
        let (qbd, order) = (self.regrouped(model)?, self.order());
        let whole = qbd.levels_until(negligible).max(4.0);
        // The groups that are listed, and those by which their copy for the check of delays is higher.
        let folding = |fold: Fold| {
            let count = (fold.from / self.levels).saturating_add(4).min(MOST_STATES);
            let is_prime = |&number: &usize| (2..=number.isqrt()).all(|factor| number % factor > 0);
            (
                count,
                fold.has_delays
                    .then(|| (count.max(self.levels) + 1..).find(is_prime))
                    .flatten(),
            )
        };
        let with_check = |(count, higher): (usize, Option<usize>)| {
            count + higher.map_or(0, |higher| higher + count)
        };
        let folded = fold
            .map(folding)
            .filter(|&groups| (with_check(groups) as f64) < whole);
        let count = folded.map_or(whole, |groups| with_check(groups) as f64);
        if count * order as f64 > 0.8 * MOST_STATES as f64 {
            return Err(SolveError::Failed(format!(
                "the queue's tail would have to be listed up to {} cells, which passes the limit of \
                 {MOST_STATES} states; give it a capacity, or use a longer slot. A first come, first \
                 served queue needs no list for its own means or for tails such as `wait_over_100`",
                shown(count * self.levels as f64)
            )));
        }
        let queue = Bounded::new(model, (count as usize + 1) * self.levels + self.headroom)?;
        let count = folded.map_or(count as usize, |(count, _)| count);
        let (steps, size) = (
            &queue.machine.chain.steps,
            queue.machine.space.shape().size(),
        );
        let placed = |first: usize, weights: &[f64]| {
            let mut all = vec![0.0; size];
            (states(&queue, first * self.levels, weights.len() / self.width).zip(weights))
                .for_each(|(state, &weight)| all[state] = weight);
            all
        };
        let (mut listed, [far, once, twice]) = (qbd.levels(count), qbd.moments_from(count));
        listed.extend_from_slice(&far);
        // The last levels are fed from beyond the list, and rare ones by the jumps that were left out.
        let (start, mut is_checked) = (placed(0, &listed), vec![false; size]);
        for state in states(&queue, 0, (count - 1) * self.levels) {
            is_checked[state] = start[state] > 1e14 * model.environment.floor;
        }
        let flow =
            Flow::checked(steps, start, |state| is_checked[state]).ok_or(NoAnswer::Unbalanced)?;
        let levels = self.levels as f64;
        let once: Vec<f64> = once.iter().map(|weight| levels * weight).collect();
        let folded = folded.and_then(|(_, higher)| {
            let at = |first: usize| Flow::checked(steps, placed(first, &once), |_| false);
            Some(Folded {
                once: at(count)?,
                higher: higher.and_then(|higher| Some((higher * self.levels, at(count + higher)?))),
                is_in_doubt: Cell::new(false),
                twice: levels * levels * twice.iter().sum::<f64>(),
            })
        });
        Ok((queue, flow, folded.map(Rc::new)))
    }

    fn regrouped(self, model: &Rc<Model>) -> Result<Qbd, NoAnswer> {
        let queue = Bounded::new(model, 3 * self.levels + self.headroom)?;
        let (order, states): (_, Vec<usize>) =
            (self.order(), states(&queue, 0, 3 * self.levels).collect());
        // From the two lowest groups, to the three lowest.
        let mut blocks: [[Matrix; 3]; 2] =
            std::array::from_fn(|_| std::array::from_fn(|_| Matrix::zeros(order, order)));
        for (from, &state) in states[..2 * order].iter().enumerate() {
            watch::reach(Task::Building, from, 2 * order);
            let mut weights = vec![0.0; queue.machine.space.shape().size()];
            weights[state] = 1.0;
            queue.machine.chain.steps.carry(0, &mut weights, |_, _| {});
            for (to, &state) in states.iter().enumerate() {
                blocks[from / order][to / order][(from % order, to % order)] = weights[state];
            }
        }
        let [[bottom_stay, bottom_up, _], [down, stay, up]] = blocks;
        Qbd::solve(&QbdBlocks { down, stay, up }, &bottom_stay, &bottom_up)
    }
}

/// With a channel that is certain, a whole number of its cycles to a group keeps delays even.
fn steps_of_cycle(model: &Model) -> usize {
    let (environment, clock) = (&model.environment, &model.environment.clock);
    let certain =
        |slot: usize| match &environment.offers[environment.offering_in(clock.kind(slot))][..] {
            [(count, _)] => Some(model.scheduler.servers as usize * count),
            _ => None,
        };
    (0..clock.period())
        .map(certain)
        .sum::<Option<usize>>()
        .unwrap_or(1)
}

/// The indices of the states of `count` levels from `first` on, by level, line and phase.
fn states(queue: &Bounded, first: usize, count: usize) -> impl Iterator<Item = usize> {
    let (space, shape) = (&queue.machine.space, queue.machine.space.shape());
    (first..first + count).flat_map(move |level| {
        (space.lines()).flat_map(move |(_, numbers)| {
            (0..shape.phases).map(move |phase| shape.index(numbers.start + level, phase))
        })
    })
}
