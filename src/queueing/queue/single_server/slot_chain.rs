//! A queue with a capacity as a plain Markov chain that takes one step in each slot.
//!
//! A state is what a boundary finds: a number of cells, the stage of the service if there is
//! one, and the arrival phase.

use smallvec::SmallVec;

use super::arrivals::Arrivals;
use super::stages::Stages;
use super::{Order, Queue};
use crate::queueing::markov::{
    Extended, Levels, Matrix, NoAnswer, SparseChain, Stationary, solve_plainly, support,
};
use crate::queueing::{Law, SolveError};

pub(super) struct SlotChain {
    places: usize,
    phases: usize,
    is_arrival_first: bool,
    /// For each phase, the (cells, next phase, chance) of a slot, fewest cells first.
    arriving: Vec<Vec<(usize, usize, f64)>>,
    /// For each stage, what the server may do.
    serving: Vec<SmallVec<[Service; 1]>>,
    /// The same when it was idle.
    opening: SmallVec<[Service; 1]>,
}

/// What the server does between one boundary and the next.
#[derive(Clone, Copy)]
struct Service {
    /// The stage that takes a step, unless the server waits for the next slot.
    stage: Option<usize>,
    departs: bool,
    next_stage: usize,
    chance: f64,
}

#[derive(Clone, Copy)]
pub(super) struct State {
    pub(super) found: usize,
    pub(super) stage: usize,
    pub(super) phase: usize,
}

pub(super) struct Move {
    pub(super) to: State,
    pub(super) chance: Extended,
    /// The cells once the arrivals are in.
    pub(super) cells: usize,
    /// The stage of service that takes a step, if one does.
    pub(super) stage: Option<usize>,
    pub(super) departs: bool,
}

impl SlotChain {
    pub(super) fn new(
        queue: &Queue,
        places: usize,
        arrivals: &Arrivals,
    ) -> Result<Self, SolveError> {
        let blocks = arrivals.slot.by_cells(arrivals.cut)?;
        let stages = Stages::new(queue.service().law());
        let step = |stage: usize, factor: f64| -> SmallVec<_> {
            let service = |departs, factor: f64| {
                move |&(next_stage, chance): &(usize, f64)| Service {
                    stage: Some(stage),
                    departs,
                    next_stage,
                    chance: factor * chance,
                }
            };
            let going_on = stages.onward[stage].iter().map(service(false, factor));
            let ending = (stages.first.iter()).map(service(true, factor * stages.ending[stage]));
            going_on
                .chain(ending)
                .filter(|service| service.chance > 0.0)
                .collect()
        };
        let is_arrival_first = queue.order() == Order::ArrivalFirst;
        // Under departure-first, the slot that ends an idle spell is the first of the service.
        let open = |&(stage, chance): &(usize, f64)| match is_arrival_first {
            false => step(stage, chance),
            true => SmallVec::from_buf([Service {
                stage: None,
                departs: false,
                next_stage: stage,
                chance,
            }]),
        };
        let arriving = |phase| {
            let rows = blocks.iter().map(|block| block.row(phase));
            rows.enumerate()
                .flat_map(|(cells, row)| support(row).map(move |to| (cells, to, row[to])))
                .collect()
        };
        Ok(Self {
            places,
            phases: arrivals.phases(),
            is_arrival_first,
            arriving: (0..arrivals.phases()).map(arriving).collect(),
            serving: (0..stages.count()).map(|stage| step(stage, 1.0)).collect(),
            opening: stages.first.iter().flat_map(open).collect(),
        })
    }

    /// The empty states come first, and numbers rise with the cells.
    pub(super) fn number(
        &self,
        State {
            found,
            stage,
            phase,
        }: State,
    ) -> usize {
        match found {
            0 => phase,
            _ => (1 + (found - 1) * self.serving.len() + stage) * self.phases + phase,
        }
    }

    pub(super) fn state(&self, number: usize) -> State {
        let (busy, stages) = ((number / self.phases).checked_sub(1), self.serving.len());
        State {
            found: busy.map_or(0, |busy| busy / stages + 1),
            stage: busy.map_or(0, |busy| busy % stages),
            phase: number % self.phases,
        }
    }

    /// The length of the queue at the boundary of a move.
    pub(super) fn length(&self, step: &Move) -> usize {
        match self.is_arrival_first {
            true => step.to.found,
            false => step.cells,
        }
    }

    /// An index runs over the pairs, since a search may hold millions of these iterators.
    pub(super) fn moves(&self, from: State) -> impl Iterator<Item = Move> {
        let (arriving, found) = (&self.arriving[from.phase][..], from.found);
        let services = match found {
            0 => &self.opening[..],
            _ => &self.serving[from.stage][..],
        };
        (0..arriving.len() * services.len()).map(move |pair| {
            let (more, phase, chance) = arriving[pair / services.len()];
            let (service, cells) = (
                services[pair % services.len()],
                (found + more).min(self.places),
            );
            let departs = service.departs && cells > 0;
            Move {
                to: State {
                    found: cells - usize::from(departs),
                    stage: service.next_stage,
                    phase,
                },
                chance: Extended::from(chance) * service.chance.into(),
                cells,
                stage: service.stage.filter(|_| cells > 0),
                departs,
            }
        })
    }

    /// The stationary distribution of the chain of [`super::epochs`], by the plain solve.
    pub(super) fn solve(&self, service: &Law) -> Result<Stationary, NoAnswer> {
        let weights = solve_plainly(self, 0..self.phases)?;
        let is_table = matches!(service, Law::Table(_));
        let size = self.phases * if is_table { 1 } else { self.serving.len() };
        let (mut epochs, mut departures) = (vec![Extended::ZERO; size], Extended::ZERO);
        for (number, weight) in weights {
            for step in self.moves(self.state(number)) {
                let Some(stage) = step.stage.filter(|_| step.departs || !is_table) else {
                    continue;
                };
                let state = if is_table { 0 } else { stage * self.phases } + step.to.phase;
                epochs.resize(epochs.len().max(step.cells * size), Extended::ZERO);
                epochs[(step.cells - 1) * size + state] += weight * step.chance;
                if step.departs {
                    departures += weight * step.chance;
                }
            }
        }
        let share = |weight: Extended, of: Extended| match of.is_zero() {
            true => 0.0,
            false => (weight / of).to_float(),
        };
        let mut vectors = Matrix::from_fn(epochs.len() / size, size, |level, state| {
            share(epochs[level * size + state], departures)
        });
        crate::queueing::markov::flush(vectors.entries_mut());
        let bottom: Extended = epochs[..size].iter().copied().sum();
        let direction = epochs[..size].iter().map(|&weight| share(weight, bottom));
        Ok(Stationary {
            levels: Levels { first: 0, vectors },
            lowest_direction: Some(direction.collect()),
        })
    }
}

impl SparseChain for SlotChain {
    fn moves_from(&self, number: usize) -> impl Iterator<Item = (usize, Extended)> {
        let moves = self.moves(self.state(number));
        moves.map(|step| (self.number(step.to), step.chance))
    }

    fn deepest_fall(&self) -> usize {
        2 * self.serving.len() * self.phases
    }
}
