//! The times between the departures of a whole queue: an idle time, often 0, and then a service.
//!
//! Only departures that leave no cell or one cell matter, so the cost is independent of capacity.

use super::opportunities::Steady;
use super::waiting::plus_service;
use crate::queueing::markov::{
    Matrix, Vector, add_scaled, dot, fundamental, moments_of_sum, stay_moments, sum_blocks, zeros,
};
use crate::queueing::traffic::steps_to_exit;
use crate::queueing::{Distribution, GapStatistics, Law, SolveError};

pub(super) fn statistics(steady: &Steady<'_>) -> GapStatistics {
    let (arrivals, service, late) = (
        steady.arrivals,
        steady.queue.service(),
        steady.is_arrival_first(),
    );
    let (silent, visits, phases) = (
        &arrivals.blocks[0],
        &arrivals.idle_visits,
        arrivals.phases(),
    );
    let emptying = steady.departures_leaving(0);

    // Under arrival-first, the slot that brings the next cell is idle too.
    let mut idle = stay_moments(&emptying, silent, visits);
    let mut mean_idle = visits.row_sums();
    let mut idle_weighted = visits.left(&silent.left(&steady.idle));
    if late {
        idle = moments_of_sum(&idle, &[1.0; 5]);
        add_scaled(&mut idle_weighted, 1.0, &steady.idle);
    } else {
        mean_idle = silent.right(&mean_idle);
    }
    idle[0] = 1.0;

    // The next gap has an idle time only if one cell is served alone and nothing joins it.
    let (quiet, alone, joining) = match steady.top() {
        0 => (
            sum_blocks(phases, &arrivals.blocks),
            sum_blocks(phases, &arrivals.blocks[1..]),
            zeros(phases),
        ),
        _ => (
            silent.clone(),
            arrivals.blocks[1].clone(),
            arrivals.active.clone(),
        ),
    };
    let after_first_slot = |idle: &[f64]| {
        if late {
            quiet.left(&alone.left(idle))
        } else {
            alone.left(idle)
        }
    };
    let mut serving_alone = after_first_slot(&steady.idle);
    add_scaled(
        &mut serving_alone,
        1.0,
        &quiet.left(&steady.departures_leaving(1)),
    );
    let [next_idle, next_idle_weighted] = through_service(service, &quiet, &joining, &mean_idle);

    let excess = service.excess_moments();
    let covariance = dot(&after_first_slot(&idle_weighted), &next_idle)
        + dot(&serving_alone, &next_idle_weighted)
        - idle[1] * (idle[1] + excess[1]);
    let moments = moments_of_sum(&moments_of_sum(&idle, &excess), &[1.0; 5]);
    GapStatistics::new(
        moments,
        GapStatistics::variance(&idle) + GapStatistics::variance(&excess),
        covariance,
    )
}

/// With `n` the service time minus one, the means of `quiet^n reward` and of `n quiet^n reward`.
/// `leaving` is what the rows of `quiet` lack of 1.
fn through_service(
    service: &Distribution,
    quiet: &Matrix,
    leaving: &[f64],
    reward: &[f64],
) -> [Vector; 2] {
    let phases = reward.len();
    let [mut plain, mut weighted] = [zeros(phases), zeros(phases)];
    match service.law() {
        Law::Table(entries) => {
            let (mut moved, mut slots) = (Vector::from_slice(reward), 0);
            for &(value, chance) in entries {
                (slots..value - 1).for_each(|_| moved = quiet.right(&moved));
                slots = value - 1;
                add_scaled(&mut plain, chance, &moved);
                add_scaled(&mut weighted, chance * slots as f64, &moved);
            }
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            let (stay, continuing) = (transitions.kronecker(quiet), transitions.row_sums());
            let by_state = |value: &dyn Fn(usize, usize) -> f64| -> Vector {
                (0..stay.rows())
                    .map(|state| value(state / phases, state % phases))
                    .collect()
            };
            let visits = fundamental(
                &stay,
                &by_state(&|stage, phase| exit[stage] + continuing[stage] * leaving[phase]),
            )
            .visits;
            let ending = visits.right(&by_state(&|stage, phase| exit[stage] * reward[phase]));
            let ending_weighted = visits.right(&stay.right(&ending));
            for (stage, &chance) in initial.iter().enumerate() {
                add_scaled(&mut plain, chance, &ending[stage * phases..]);
                add_scaled(&mut weighted, chance, &ending_weighted[stage * phases..]);
            }
        }
    }
    [plain, weighted]
}

/// The weights of gaps of 0, 1, 2, ... slots until less than `floor` remains, and whether the gaps
/// have an upper bound, in which case all are listed.
pub(super) fn gaps(steady: &Steady<'_>, floor: f64) -> Result<(Vec<f64>, bool), SolveError> {
    let (arrivals, service, emptying) = (
        steady.arrivals,
        steady.queue.service(),
        steady.departures_leaving(0),
    );
    let bounded =
        service.largest().is_some() && arrivals.blocks[0].longest_path(&emptying).is_some();
    let floor = if bounded { 0.0 } else { floor };
    let mut idle = steps_to_exit(emptying, &arrivals.blocks[0], &arrivals.active, floor)?;
    if !steady.is_arrival_first() && idle.len() > 1 {
        idle.remove(0);
    }
    idle[0] += super::epochs::departing(service, &steady.above.totals())
        .iter()
        .sum::<f64>();
    Ok((plus_service(service, &idle, floor)?, bounded))
}
