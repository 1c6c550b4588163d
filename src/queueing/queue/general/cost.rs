//! About the memory and the operations that a general queue will take, by the way it will be solved.

use super::decay::length_decay;
use super::size::{Extent, USUAL_ROOM, may_cut_capacity};
use super::{Queue, Size};
use crate::queueing::Source;
use crate::queueing::markov::{Cut, support};
use crate::queueing::traffic::{Process, ways_to_spread};

/// The lists of all states that are held at once, by a flow, its check and its figures.
const LISTS: f64 = 12.0;
/// Those that an iteration adds for its guesses, and the most numbers in them.
const GUESSES: [f64; 2] = [60.0, 1.6e7];
/// Where a tail is longer than this, its far levels are summed and not listed.
const LONGEST_CUT: f64 = 20_000.0;
/// The decay of a source with more phases would take longer to find than an estimate may.
const FEW_PHASES: usize = 32;

/// The cells that the queue will have room for.
fn room(queue: &Queue) -> f64 {
    let capacity = queue.capacity().map(|capacity| capacity as f64);
    let (least_tail, longest) = match capacity {
        Some(capacity) if may_cut_capacity(queue).unwrap_or(false) => (1e-300, capacity),
        Some(capacity) => return capacity,
        None => (1e-30, LONGEST_CUT),
    };
    let mut sources = queue.inputs().iter().chain(queue.channel());
    let is_quick = |source: &Source| {
        let slots = source.cycle().map_or(1, |cycle| cycle.period());
        slots * source.process().phases().pow(3) <= FEW_PHASES.pow(3)
    };
    let has_decay = queue.is_fcfs() && queue.is_order_blind() && sources.all(is_quick);
    match has_decay
        .then(|| length_decay(queue).ok().flatten())
        .flatten()
    {
        Some(decay) if decay < 1.0 => {
            (64.0 + queue.servers() as f64 + f64::ln(least_tail) / decay.ln()).min(longest)
        }
        _ => capacity.map_or(USUAL_ROOM + queue.servers() as f64, |capacity| {
            capacity.min(5e5)
        }),
    }
}

/// The moves of one source from one phase, if it brings up to `cells` - 1 cells.
fn moves(source: &Source, cells: f64) -> f64 {
    let (phases, one) = (source.phases(), source.process());
    let counts = match one {
        _ if source.batch().is_some() => cells / phases.min(2.0),
        Process::Modulated { counts, .. }
            if counts.each_row().all(|row| support(row).count() == 1) =>
        {
            1.0
        }
        _ => (cells + 1.0) / phases.min(2.0) - f64::from(phases == 1.0),
    };
    phases.min(100.0) * counts
}

pub(in crate::queueing::queue) fn size(queue: &Queue) -> Size {
    let (extent, room) = (Extent::new(queue), room(queue));
    let per_count = extent.stages * extent.phases;
    let states = ways_to_spread(room, extent.classes as f64 + 1.0) * per_count;
    let cells =
        |source: &Source| (source.most_cells(Cut::below(1e-45)) + 1.0).min(40.0 + 2.0 * room);
    let offered = (queue.channel()).map_or(queue.parameters().opportunities as f64, |channel| {
        cells(channel) - 1.0
    });
    let served = (offered * queue.servers() as f64).clamp(1.0, room.max(1.0));
    let brought = queue
        .inputs()
        .iter()
        .map(cells)
        .sum::<f64>()
        .min(room + 1.0);
    let width = extent.stages.min(8.0) * extent.dense_phases;
    let (fall, rise) = (served * width, brought * width);

    let (numbers, flops) = if extent.dense_phases < extent.phases {
        // The layered source is held as dense matrices.
        let own = extent.phases / extent.dense_phases;
        (
            3.0 * own * own + extent.phases * brought * 8.0,
            100.0 * states * (width + brought),
        )
    } else if extent.period > 3.0 {
        let kinds = queue
            .inputs()
            .iter()
            .chain(queue.channel())
            .filter_map(Source::cycle);
        let kinds: f64 = kinds.map(|cycle| cycle.kinds().len() as f64).product();
        let numbers = states * kinds.min(extent.period) + (states * GUESSES[0]).min(GUESSES[1]);
        (numbers, 100.0 * states * extent.period * (rise + fall))
    } else if extent.classes > 1 {
        let moves = queue
            .inputs()
            .iter()
            .map(|input| moves(input, cells(input)))
            .product::<f64>()
            .min(1e4);
        let hub = served * (room + 1.0) * per_count * extent.period;
        let listed = match extent.classes {
            2 if extent.period == 1.0 => hub * (32.0 * brought + 4.0 * moves),
            _ => reachable(queue, room, per_count) * extent.period * (20.0 + 3.0 * moves),
        };
        (
            listed + hub * hub,
            states * hub / 3.0 * (moves + 2.0 * width),
        )
    } else {
        let band = states * extent.period * (fall + fall.clamp(8.0, 64.0));
        let flops = states * extent.period * (2.0 * (fall + 8.0) * (rise + 8.0) + 1000.0);
        (band + (fall + 64.0) * (rise + fall), flops)
    };
    Size {
        states: extent.states() * extent.period,
        bytes: 8.0 * (states * LISTS + numbers + extent.period.min(1e9)),
        flops,
    }
}

/// The states of several classes, of which the first may be served as fast as they can come.
fn reachable(queue: &Queue, room: f64, per_count: f64) -> f64 {
    let mut spare = queue.opportunities().unwrap_or(0) as f64 * queue.servers() as f64;
    let (mut classes, mut counts) = (queue.inputs().len(), 1.0);
    for (class, input) in queue.inputs().iter().enumerate().take(classes - 1) {
        let cells = input.most_cells(Cut::NONE);
        spare -=
            cells * (queue.service_of(class).largest()).map_or(f64::INFINITY, |steps| steps as f64);
        if spare < 0.0 {
            break;
        }
        (classes, counts) = (classes - 1, counts * (cells + 1.0));
    }
    counts * ways_to_spread(room, classes as f64 + 1.0) * per_count
}
