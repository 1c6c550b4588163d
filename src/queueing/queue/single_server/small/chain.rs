//! A small queue as the chain of `epochs` for a service of one stage, and what its arrivals find.

use smallvec::smallvec;

use super::Shape;
use super::figures::{Found, Wanted};
use super::inputs::{ByCells, Inputs, MOST_CELLS};
use crate::queueing::markov::SmallChain;
use crate::queueing::markov::fixed::{
    Block, divide, dot, plus, plus_product, row_times, scaled, times,
};
use crate::queueing::queue::single_server::means::{CellCounts, IdleRuns};
use crate::queueing::{Queue, Request};

/// The share by which flows that should be equal may differ.
const BALANCED: f64 = 1e-12;

pub(super) struct Model<'a, const N: usize> {
    pub(super) queue: &'a Queue,
    shape: Shape,
    /// The chances that a service ends after a slot, and that it does not.
    ending: f64,
    lasting: f64,
    inputs: Inputs<N>,
    /// The chance of at least so many cells.
    at_least: ByCells<N>,
    /// `(I - D[0])^-1`.
    idle_visits: Block<N>,
}

// Plain loops, because closures that are not inlined would lose the vector instructions.
impl<'a, const N: usize> Model<'a, N> {
    #[inline(always)]
    pub(super) fn new(queue: &'a Queue, shape: Shape, [ending, lasting]: [f64; 2]) -> Option<Self> {
        let inputs = Inputs::<N>::new(queue)?;
        let (mut at_least, mut identity) = (inputs.counts, [[0.0; N]; N]);
        for cells in (0..shape.most_cells).rev() {
            at_least[cells] = plus(at_least[cells], 1.0, at_least[cells + 1]);
        }
        for (state, column) in identity.iter_mut().enumerate() {
            column[state] = 1.0;
        }
        let active = plus_product([0.0; N], &inputs.transitions, at_least[1]);
        let (idle_visits, trapped) = divide(identity, inputs.block(0), active);
        (!trapped).then_some(Self {
            queue,
            shape,
            ending,
            lasting,
            inputs,
            at_least,
            idle_visits,
        })
    }

    #[inline(always)]
    pub(super) fn chain(&self) -> SmallChain<N> {
        let (most, nothing) = (self.shape.most_cells, [[0.0; N]; N]);
        let jumps = most + usize::from(!self.shape.is_one_slot);
        let from_idle = most * (1 + usize::from(self.shape.is_arrival_first));
        let mut chain = SmallChain {
            down: nothing,
            up: vec![nothing; jumps],
            boundary: vec![nothing; jumps.max(from_idle)],
        };
        for cells in 0..=most {
            let block = self.inputs.block(cells);
            if cells < jumps {
                add_block(&mut chain.up[cells], self.lasting, &block);
                add_block(&mut chain.boundary[cells], self.lasting, &block);
            }
            let Some(waiting) = cells.checked_sub(1) else {
                add_block(&mut chain.down, self.ending, &block);
                continue;
            };
            add_block(&mut chain.up[waiting], self.ending, &block);
            let opening = product(&self.idle_visits, &block);
            if !self.shape.is_arrival_first {
                add_block(&mut chain.boundary[waiting], self.ending, &opening);
                continue;
            }
            for (more, target) in chain.boundary[waiting..=waiting + most]
                .iter_mut()
                .enumerate()
            {
                add_block(
                    target,
                    self.ending,
                    &product(&opening, &self.inputs.block(more)),
                );
            }
        }
        chain
    }

    /// `None` if the levels fail their check. They are turned into what busy boundaries find.
    #[inline(always)]
    pub(super) fn found(&self, levels: &mut [[f64; N]], request: &Request) -> Option<Found> {
        let Shape {
            most_cells: most,
            places,
            is_arrival_first,
            ..
        } = self.shape;
        let (wanted, top, transitions) =
            (Wanted::by(request), places - 1, &self.inputs.transitions);
        let full = total(&levels[top]);
        // By the phase after the move, as the tables of the inputs are.
        let before_idle = scaled(self.ending, row_times(&levels[0], &self.idle_visits));
        let idle = row_times(&before_idle, transitions);
        let silent = times(idle, &self.inputs.counts[0]);
        let empty = if is_arrival_first {
            before_idle
        } else {
            silent
        };
        let mut lengths = Vec::new();
        if wanted.lengths && !is_arrival_first {
            lengths = lengths_of(&empty, levels);
        }
        let mut departures = [0.0; N];
        for waiting in 0..places {
            departures = plus(departures, self.ending, levels[waiting]);
            let above = *levels.get(waiting + 1).unwrap_or(&[0.0; N]);
            levels[waiting] = plus(scaled(self.lasting, levels[waiting]), self.ending, above);
        }
        if is_arrival_first {
            for waiting in 0..most {
                let (level, opened) = (
                    &mut levels[waiting.min(top)],
                    &self.inputs.counts[waiting + 1],
                );
                *level = plus(*level, 1.0, times(idle, opened));
            }
            if wanted.lengths {
                lengths = lengths_of(&empty, levels);
            }
        }

        // By free places. The last entry stands for all with room to spare.
        let (mut busy, mut cells_found) = ([[0.0; N]; MOST_CELLS + 1], [[0.0; N]; MOST_CELLS + 1]);
        let (roomy, tight) = levels.split_at(places.saturating_sub(most));
        let (mut sum, mut cells) = ([0.0; N], [0.0; N]);
        for (waiting, &level) in roomy.iter().enumerate() {
            (sum, cells) = (plus(sum, 1.0, level), plus(cells, waiting as f64, level));
        }
        (busy[most], cells_found[most]) =
            (row_times(&sum, transitions), row_times(&cells, transitions));
        for (room, level) in tight.iter().rev().enumerate() {
            busy[room] = row_times(level, transitions);
            cells_found[room] = scaled((top - room) as f64, busy[room]);
        }
        let departures = total(&departures);
        let slots = total(&idle) + busy[..=most].iter().flatten().sum::<f64>();
        // Outside this range the vectors would have needed rescaling on the way.
        if !(departures > 1e-20 && slots < 1e270) {
            return None;
        }

        let (service, per_departure) = (1.0 / self.ending, 1.0 / departures);
        let residual = self.lasting * service + f64::from(!is_arrival_first);
        let mut found = Found {
            streams: smallvec![],
            idle_runs: IdleRuns {
                count: dot(&row_times(&empty, transitions), &self.at_least[1]) * per_departure,
                slots: total(&empty) * per_departure,
            },
            lengths,
            ahead: Vec::new(),
        };
        if wanted.waits {
            for level in levels.iter_mut() {
                *level = scaled(per_departure, row_times(level, transitions));
            }
        }
        for stream in 0..self.queue.inputs().len() {
            let holds = &self.inputs.holds(stream, self.queue.admission())[..most];
            let (mut admitted, mut behind_one, mut lost, mut ahead) = (0.0, 0.0, 0.0, 0.0);
            for (place, holds) in holds.iter().enumerate() {
                let (mut with_room, mut cells, mut without) = ([0.0; N], [0.0; N], [0.0; N]);
                for room in 0..=most {
                    if place < room {
                        with_room = plus(with_room, 1.0, busy[room]);
                        cells = plus(cells, 1.0, cells_found[room]);
                    } else {
                        without = plus(without, 1.0, busy[room]);
                    }
                }
                behind_one += dot(&with_room, holds);
                let of_idle = if place < places {
                    &mut with_room
                } else {
                    &mut without
                };
                *of_idle = plus(*of_idle, 1.0, idle);
                admitted += dot(&with_room, holds);
                ahead += dot(&plus(cells, place as f64, with_room), holds);
                lost += dot(&without, holds);
            }
            found.streams.push(CellCounts {
                rate: (admitted + lost) / slots,
                admitted: admitted * per_departure,
                lost: lost * per_departure,
                waited: (residual * behind_one + service * ahead) * per_departure,
            });
            if wanted.waits {
                found
                    .ahead
                    .push(by_cells_ahead(&scaled(per_departure, idle), levels, holds));
            }
        }

        // Two flows that the elimination never used: cells in and out, and into and out of a full queue.
        let mut filling = 0.0;
        for (busy, at_least) in busy[..most].iter().zip(&self.at_least) {
            filling += dot(busy, at_least);
        }
        if let Some(waiting) = top.checked_sub(most) {
            let just_fillable = match wanted.waits {
                true => scaled(departures, levels[waiting]),
                false => row_times(&levels[waiting], transitions),
            };
            filling += dot(&just_fillable, &self.at_least[most]);
        } else if !is_arrival_first {
            filling += dot(&idle, &self.at_least[places]);
        }
        let agree = |one: f64, other: f64| (one - other).abs() <= BALANCED * other;
        let admitted = CellCounts::total(&found.streams).admitted;
        (agree(admitted, 1.0) && agree(filling, full)).then_some(found)
    }
}

#[inline(always)]
fn total<const N: usize>(vector: &[f64; N]) -> f64 {
    vector.iter().sum()
}

#[inline(always)]
fn add_block<const N: usize>(target: &mut Block<N>, factor: f64, block: &Block<N>) {
    for to in 0..N {
        target[to] = plus(target[to], factor, block[to]);
    }
}

#[inline(always)]
fn product<const N: usize>(left: &Block<N>, right: &Block<N>) -> Block<N> {
    let mut product = [[0.0; N]; N];
    for to in 0..N {
        product[to] = plus_product(product[to], left, right[to]);
    }
    product
}

fn lengths_of<const N: usize>(empty: &[f64; N], busy: &[[f64; N]]) -> Vec<f64> {
    std::iter::once(empty).chain(busy).map(total).collect()
}

/// For each number of whole services ahead: the admitted cells that find the server idle, and busy.
fn by_cells_ahead<const N: usize>(
    idle: &[f64; N],
    busy: &[[f64; N]],
    holds: &[[f64; N]],
) -> Vec<[f64; 2]> {
    let (mut ahead, top) = (vec![[0.0; 2]; busy.len()], busy.len() - 1);
    for (place, holds) in holds.iter().enumerate().take(busy.len()) {
        ahead[place][0] = dot(idle, holds);
        for (cells, level) in ahead[place..top].iter_mut().zip(busy) {
            cells[1] += dot(level, holds);
        }
    }
    ahead
}
