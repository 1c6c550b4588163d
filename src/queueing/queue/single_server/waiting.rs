//! The distribution of the wait: the rest of the present service, and a whole one for each cell ahead.

use super::at_arrivals::StateAtArrivals;
use super::listing::{Listing, negligible};
use super::{Order, Queue};
use crate::queueing::markov::{
    Matrix, UNDERFLOW, Vector, add_convolution, add_product, add_scaled, dot, zeros,
};
use crate::queueing::traffic::check_length;
use crate::queueing::watch::{self, Task};
use crate::queueing::{Distribution, DistributionKind, Law, Request, SolveError};

/// Weights, not yet scaled, of the waits 0, 1, 2, ... of the admitted cells of one stream.
/// Contributions below the share `negligible` of the whole are left out: the cells that find more
/// ahead than all but that share do, and sums of services that are a thousand times less likely.
pub(super) fn waits(
    steady: &StateAtArrivals<'_>,
    stream: usize,
    negligible: f64,
) -> Result<Vec<f64>, SolveError> {
    waits_behind(steady.queue, &by_cells_ahead(steady, stream), negligible)
}

/// The wait or the sojourn, from the weights of the waits.
pub(super) fn time_listing(
    queue: &Queue,
    kind: DistributionKind,
    waits: Vec<f64>,
    request: &Request,
) -> Result<Option<Listing>, SolveError> {
    let is_bounded = queue.places().is_some() && queue.service().largest().is_some();
    let waits = Listing::scaled(waits, is_bounded || queue.places() == Some(1));
    let (DistributionKind::Sojourn, Some(waits)) = (kind, &waits) else {
        return Ok(waits);
    };
    let floor = if is_bounded { 0.0 } else { negligible(request) };
    let sojourns = plus_service(queue.service(), &waits.probabilities, floor)?;
    Ok(Listing::scaled(sojourns, is_bounded))
}

pub(super) fn summed(lists: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Vec<f64> {
    lists.into_iter().fold(Vec::new(), |mut sum, list| {
        sum.resize(sum.len().max(list.as_ref().len()), 0.0);
        add_scaled(&mut sum, 1.0, list.as_ref());
        sum
    })
}

/// [`waits`], from what [`by_cells_ahead`] gives.
pub(super) fn waits_behind(
    queue: &Queue,
    ahead: &[Vector],
    negligible: f64,
) -> Result<Vec<f64>, SolveError> {
    let service = queue.service();
    let mut remaining: Vec<f64> = ahead
        .iter()
        .map(|residuals| residuals.iter().sum())
        .collect();
    (1..remaining.len())
        .rev()
        .for_each(|cells| remaining[cells - 1] += remaining[cells]);
    let floor = (negligible * remaining.first().unwrap_or(&0.0)).max(UNDERFLOW);
    if let Law::Table(entries) = service.law()
        && let [(slots, _)] = entries[..]
    {
        let ahead = &ahead[..remaining.partition_point(|&remaining| remaining >= floor)];
        let length = ahead.len() * slots + 1;
        check_length(length)?;
        let mut waits = vec![0.0; length];
        for (cells, residuals) in ahead.iter().enumerate() {
            add_scaled(&mut waits[cells * slots..], 1.0, residuals);
        }
        waits.truncate(
            waits
                .iter()
                .rposition(|&weight| weight > 0.0)
                .map_or(0, |last| last + 1),
        );
        return Ok(waits);
    }

    // For a table, the sum over all residuals; else one sum for each kind of residual.
    let kinds = match service.law() {
        Law::Table(_) => 1,
        Law::PhaseType { initial, .. } => initial.len() + 1,
    };
    let mut sums = vec![Vec::new(); kinds];
    // The distribution of the services ahead, from `start` on.
    let (mut start, mut services) = (0, vec![1.0]);
    let geometric = queue
        .places()
        .is_none()
        .then(|| geometric_tail(ahead, &remaining, floor))
        .flatten();
    for (cells, (residuals, &remaining)) in ahead.iter().zip(&remaining).enumerate() {
        if remaining < floor {
            break;
        }
        if cells % 16 == 15 {
            watch::reach(Task::Listing, cells, ahead.len());
        }
        let least = (floor / remaining * 1e-3).max(UNDERFLOW);
        let last_ratio = geometric
            .filter(|&(first, _)| first == cells)
            .map(|(_, ratio)| ratio);
        if let Some(ratio) = last_ratio {
            services = with_repeats(service, services, ratio, floor / remaining)?;
        }
        let end = start + services.len() + residuals.len();
        check_length(end)?;
        for (kind, sum) in sums.iter_mut().enumerate() {
            sum.resize(sum.len().max(end), 0.0);
            if kinds == 1 {
                add_convolution(&mut sum[start..], residuals, &services);
            } else {
                add_scaled(&mut sum[start..], residuals[kind], &services);
            }
        }
        if last_ratio.is_some() {
            break;
        }
        let shortest;
        (shortest, services) = later_by(service, &services, least)?;
        let skipped = services
            .iter()
            .position(|&chance| chance >= least)
            .unwrap_or(0);
        services.truncate(
            services
                .iter()
                .rposition(|&chance| chance >= least)
                .map_or(1, |last| last + 1),
        );
        services.drain(..skipped);
        start += shortest + skipped;
    }

    let mut waits = std::mem::take(&mut sums[0]);
    if let Law::PhaseType {
        transitions, exit, ..
    } = service.law()
    {
        let this_slot = usize::from(queue.order() == Order::DepartureFirst);
        for (stage, sum) in sums[1..].iter().enumerate() {
            let mut initial = zeros(exit.len());
            initial[stage] = 1.0;
            let finished = through_stages(&initial, transitions, exit, sum, floor)?;
            waits.resize(waits.len().max(finished.len() + this_slot), 0.0);
            add_scaled(&mut waits[this_slot..], 1.0, &finished);
        }
    }
    Ok(waits)
}

/// Where the weights of `ahead` become a geometric sequence, and its ratio. Near saturation this
/// replaces hundreds of thousands of convolutions by one recursion.
///
/// Every weight that is replaced is first compared with the sequence. Only the end is extrapolated,
/// where both the weights and the sequence have next to nothing left.
fn geometric_tail(ahead: &[Vector], remaining: &[f64], floor: f64) -> Option<(usize, f64)> {
    // The very last weights lack what the unlisted levels would add.
    let last = remaining
        .iter()
        .rposition(|&remaining| remaining > 1e3 * floor)
        .filter(|&last| last > 16)?;
    let (middle, total) = (last / 2, |cells: usize| ahead[cells].iter().sum::<f64>());
    let slope = (total(last) / total(middle)).ln() / (last - middle) as f64;
    let on_the_line = |&cells: &usize| {
        let factor = (slope * (cells as f64 - middle as f64)).exp();
        ahead[cells]
            .iter()
            .zip(&ahead[middle])
            .all(|(weight, at_middle)| (weight - factor * at_middle).abs() <= 1e-11 * weight)
    };
    let first = (0..=last).rev().take_while(on_the_line).last()?;
    let dies_out = slope < 0.0 && total(last) * slope.exp() / -slope.exp_m1() <= 1e4 * floor;
    (first <= middle && dies_out).then(|| (first, slope.exp()))
}

/// The sum over `n >= 0` of `ratio^n` times the weights of a time plus `n` services, until the
/// share `least` of it remains.
fn with_repeats(
    service: &Distribution,
    mut weights: Vec<f64>,
    ratio: f64,
    least: f64,
) -> Result<Vec<f64>, SolveError> {
    let (given, mut slot) = (weights.len(), 0);
    match service.law() {
        Law::Table(entries) => {
            let (longest, mut last_weighty) = (entries[entries.len() - 1].0, given);
            while slot <= last_weighty + longest {
                check_length(slot)?;
                weights.resize(weights.len().max(slot + 1), 0.0);
                let earlier = entries.iter().take_while(|(value, _)| *value <= slot);
                weights[slot] += ratio
                    * earlier
                        .map(|&(value, chance)| chance * weights[slot - value])
                        .sum::<f64>();
                if weights[slot] >= least {
                    last_weighty = last_weighty.max(slot);
                }
                slot += 1;
            }
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            let mut alive = zeros(exit.len());
            while slot < given || alive.iter().sum::<f64>() >= least {
                check_length(slot)?;
                weights.resize(weights.len().max(slot + 1), 0.0);
                weights[slot] += dot(&alive, exit);
                alive = transitions.left(&alive);
                add_scaled(&mut alive, ratio * weights[slot], initial);
                slot += 1;
            }
        }
    }
    Ok(weights)
}

/// For each number of whole services ahead, the admitted cells by what is left of the present one:
/// its slots for a table; else 0 for none, and 1 plus the stage.
fn by_cells_ahead(steady: &StateAtArrivals<'_>, stream: usize) -> Vec<Vector> {
    let (holds, law) = (
        &steady.arrivals.lines[stream].holds,
        steady.queue.service().law(),
    );
    let kinds = 1 + law.stages();
    let mut ahead: Vec<Vector> = Vec::new();
    let mut add = |first: usize, weights: &[f64], kind: usize, factor: f64| {
        ahead.resize_with(ahead.len().max(first + weights.len()), || zeros(kinds));
        ahead[first..]
            .iter_mut()
            .zip(weights)
            .for_each(|(residuals, weight)| residuals[kind] += factor * weight);
    };
    let from_idle = holds.right(&steady.idle);
    add(
        0,
        &from_idle[..from_idle.len().min(steady.top() + 1)],
        0,
        1.0,
    );
    let by_phase = holds.transposed();
    steady.each_busy(|busy| {
        let levels = &busy.waiting_cells.levels;
        let mut weights =
            vec![0.0; (levels.vectors.rows() + holds.rows()).min(steady.top() - levels.first)];
        add_places(&mut weights, &levels.vectors, &by_phase);
        match law {
            Law::Table(entries) => {
                for &(value, chance) in entries.iter().filter(|(value, _)| *value > busy.stage) {
                    add(
                        levels.first,
                        &weights,
                        value - busy.stage - usize::from(steady.is_arrival_first()),
                        chance,
                    );
                }
            }
            Law::PhaseType { .. } => add(levels.first, &weights, 1 + busy.stage, 1.0),
        }
    });
    ahead
}

/// Adds to `ahead[row + place]` the product of each row of `levels` with each column of `holds`.
fn add_places(ahead: &mut [f64], levels: &Matrix, holds: &Matrix) {
    let (phases, places) = (holds.rows(), holds.columns());
    if phases <= 4 && levels.rows() > 0 {
        for (by_level, by_place) in levels.transposed().each_row().zip(holds.each_row()) {
            add_convolution(ahead, by_level, by_place);
        }
        return;
    }
    let (at_once, mut products) = ((1 << 15) / places + 16, Vec::new());
    for (index, rows) in levels.entries().chunks(at_once * phases).enumerate() {
        products.clear();
        products.resize(rows.len() / phases * places, 0.0);
        add_product(&mut products, rows, holds.entries(), phases);
        for (row, products) in (index * at_once..).zip(products.chunks_exact(places)) {
            add_scaled(ahead.get_mut(row..).unwrap_or(&mut []), 1.0, products);
        }
    }
}

/// The weights of a time plus a service time. They stop when less than `floor` remains.
pub(super) fn plus_service(
    service: &Distribution,
    weights: &[f64],
    floor: f64,
) -> Result<Vec<f64>, SolveError> {
    let (shortest, mut later) = later_by(service, weights, floor)?;
    later.splice(..0, std::iter::repeat_n(0.0, shortest));
    Ok(later)
}

/// The same, as the shortest service and the weights from there on.
fn later_by(
    service: &Distribution,
    weights: &[f64],
    floor: f64,
) -> Result<(usize, Vec<f64>), SolveError> {
    match service.law() {
        Law::Table(entries) => {
            let shortest = entries[0].0;
            let mut later = vec![0.0; weights.len() + entries[entries.len() - 1].0 - shortest];
            entries.iter().for_each(|&(value, chance)| {
                add_scaled(&mut later[value - shortest..], chance, weights)
            });
            Ok((shortest, later))
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => Ok((
            1,
            through_stages(initial, transitions, exit, weights, floor)?,
        )),
    }
}

/// The weights of a time plus a phase-type time, minus one.
fn through_stages(
    initial: &[f64],
    transitions: &Matrix,
    exit: &[f64],
    weights: &[f64],
    floor: f64,
) -> Result<Vec<f64>, SolveError> {
    let floor = floor.max(UNDERFLOW);
    let mut finished = Vec::with_capacity(weights.len() + 64);
    let (mut alive, mut next) = (vec![0.0; exit.len()], vec![0.0; exit.len()]);
    if let (&[stay], &[exit]) = (transitions.entries(), exit) {
        // A geometric service is by far the commonest, and needs no vectors.
        let mut carried = 0.0;
        finished.extend(weights.iter().map(|weight| {
            let present = carried + weight;
            carried = present * stay;
            present * exit
        }));
        alive[0] = carried;
    }
    while finished.len() < weights.len() || alive.iter().sum::<f64>() >= floor {
        check_length(finished.len())?;
        add_scaled(
            &mut alive,
            *weights.get(finished.len()).unwrap_or(&0.0),
            initial,
        );
        finished.push(dot(&alive, exit));
        next.fill(0.0);
        alive
            .iter()
            .zip(transitions.each_row())
            .for_each(|(&weight, row)| add_scaled(&mut next, weight, row));
        std::mem::swap(&mut alive, &mut next);
    }
    Ok(finished)
}
