//! The commonest small queues on fixed-size arrays, several at a time.
//!
//! They are so small that setting up the general solver would cost more than solving them: a few
//! phases of modulated inputs, and a one-slot or geometric service. Anything unusual, and a result
//! that fails its check, is left to the general solver.
//!
//! | file | does |
//! | --- | --- |
//! | `inputs` | the joint phases, and each stream's places in the line |
//! | `chain` | the chain of `epochs`, and from its levels what arrivals find |
//! | `figures` | the metrics |

mod chain;
mod figures;
mod inputs;

use super::{Admission, Order, Queue};
use crate::queueing::markov::fixed::{LARGEST_FIXED, vectorized, with_fixed_size};
use crate::queueing::markov::{Cut, MOST_LANES, solve_in_lanes};
use crate::queueing::{Law, Parameters, Request, Solution, Source};
use chain::Model;
use inputs::{MOST_CELLS, MOST_STREAMS};

/// Beyond this, the general solver's start is a small part of its work, and sweeps share the rest.
const MOST_PLACES: u64 = 128;

/// What queues must have in common to be solved together.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Shape {
    phases: usize,
    most_cells: usize,
    places: usize,
    is_one_slot: bool,
    is_arrival_first: bool,
}

impl Shape {
    /// With the chances that a service ends after a slot, and that it does not.
    fn of(queue: &Queue) -> Option<(Self, [f64; 2])> {
        let inputs = queue.inputs();
        // `single_server` is where every parameter is accounted for.
        let Parameters {
            capacity,
            order,
            admission,
            ..
        } = queue.parameters();
        let places = capacity.filter(|&places| places <= MOST_PLACES)? as usize;
        let chances = match queue.parameters().single_server(inputs.len())?.law() {
            Law::Table(entries) if entries[..] == [(1, 1.0)] => [1.0, 0.0],
            Law::PhaseType {
                exit, transitions, ..
            } if exit.len() == 1 => [exit[0], transitions[(0, 0)]],
            _ => return None,
        };
        let phases: f64 = inputs.iter().map(Source::phases).product();
        let cells: f64 = inputs.iter().map(|input| input.most_cells(Cut::NONE)).sum();
        let shape = Self {
            phases: phases as usize,
            most_cells: cells as usize,
            places,
            is_one_slot: chances[1] == 0.0,
            is_arrival_first: *order == Order::ArrivalFirst,
        };
        let fits = matches!(admission, Admission::Random | Admission::Listed)
            && inputs.len() <= MOST_STREAMS
            && shape.phases <= LARGEST_FIXED
            && (1..=MOST_CELLS).contains(&shape.most_cells)
            && !inputs.iter().any(Source::is_endless);
        fits.then_some((shape, chances))
    }
}

impl Queue {
    /// Whether it takes microseconds, and less in the company of others like it.
    pub(crate) fn is_small(&self, request: &Request) -> bool {
        Shape::of(self).is_some() && figures::are_given(request) && self.is_single_server()
    }
}

/// For each queue, its solution if it is such a queue.
pub(super) fn solve(queues: &[Queue], request: &Request) -> Vec<Option<Solution>> {
    let (mut solutions, mut alike) = (Vec::with_capacity(queues.len()), Vec::new());
    let is_given = figures::are_given(request);
    let shaped = |queue| Shape::of(queue).filter(|_| is_given && queue.is_single_server());
    let mut rest = queues.iter().map(|queue| (queue, shaped(queue))).peekable();
    while let Some((queue, shaped)) = rest.next() {
        let Some((shape, chances)) = shaped else {
            solutions.push(None);
            continue;
        };
        alike.clear();
        alike.push((queue, chances));
        while alike.len() < MOST_LANES
            && let Some(&(queue, Some((next, chances)))) = rest.peek()
            && next == shape
        {
            alike.push((queue, chances));
            rest.next();
        }
        with_fixed_size!(shape.phases, solve_alike(&alike, shape, request, &mut solutions), else unreachable!());
    }
    solutions
}

fn solve_alike<const N: usize>(
    queues: &[(&Queue, [f64; 2])],
    shape: Shape,
    request: &Request,
    solutions: &mut Vec<Option<Solution>>,
) {
    let mut models = Vec::with_capacity(queues.len());
    let mut chains = Vec::with_capacity(queues.len());
    vectorized!(for &(queue, chances) in queues {
        models.push(Model::<N>::new(queue, shape, chances));
        if let Some(Some(model)) = models.last() {
            chains.push(model.chain());
        }
    });
    let mut solved = solve_in_lanes(&chains, shape.places - 1).into_iter();
    for model in &models {
        solutions.push(model.as_ref().and_then(|model| {
            let mut levels = solved.next()??;
            let found = vectorized!(model.found(&mut levels, request))?;
            figures::solution(model.queue, &found, request)
        }));
    }
}
