//! The times between the departures of a whole queue: an idle time, often 0, and then a service.
//!
//! Only departures that leave no cell or one cell matter, so the cost is independent of capacity.

use super::at_arrivals::StateAtArrivals;
use super::epochs::departing;
use super::solved::Solved;
use super::waiting::plus_service;
use crate::queueing::markov::{
    Cut, Matrix, Outcomes, Spread, Stay, Vector, add_scaled, dot, fundamental, moments_of_sum,
    stay_moments, sum_blocks, zeros,
};
use crate::queueing::traffic::steps_to_exit;
use crate::queueing::{Distribution, GapStatistics, Law, SolveError};

pub(super) fn statistics(solved: &Solved<'_>) -> Result<GapStatistics, SolveError> {
    let steady = solved.listed();
    let (arrivals, service, late) = (
        steady.arrivals,
        steady.queue.service(),
        steady.is_arrival_first(),
    );
    let (blocks, phases) = (arrivals.first_blocks()?, arrivals.phases());
    let (silent, visits) = (&blocks[0], &*arrivals.idle_visits(&blocks[0]));
    let emptying = steady.departures_leaving(0);

    // Under arrival-first, the slot that brings the next cell is idle too.
    let mut idle = stay_moments(&emptying, silent, visits);
    let mut mean_idle = visits.row_sums();
    if late {
        idle = moments_of_sum(&idle, &[1.0; 5]);
    } else {
        mean_idle = silent.right(&mean_idle);
    }
    idle[0] = 1.0;

    // The next gap has an idle time only if one cell is served alone and nothing joins it.
    let (quiet, mut alone, joining) = match steady.top() {
        0 => (
            sum_blocks(phases, &blocks),
            sum_blocks(phases, &blocks[1..]),
            zeros(phases),
        ),
        _ => (silent.clone(), blocks[1].clone(), arrivals.active.clone()),
    };
    if late {
        alone = alone.times(&quiet);
    }
    let left_alone = quiet.left(&steady.departures_leaving(1));
    let mut serving_alone = alone.left(&steady.idle);
    add_scaled(&mut serving_alone, 1.0, &left_alone);
    let (next_idle, of_service) =
        through_service(service, &quiet, &joining, &serving_alone, &mean_idle);

    // A service is independent of the idle time before it, and of the next service.
    let not_emptying: f64 = departing(service, &solved.steady.above.totals())
        .iter()
        .sum();
    let no_idle_time = [
        not_emptying,
        0.0,
        dot(&left_alone, &next_idle) / not_emptying,
    ];
    let on_arrival = alone.right(&next_idle);
    let idle_time = Stay::new(silent, visits, &arrivals.active, &on_arrival);
    let mut spread = idle_time.spread(&emptying, f64::from(late), &[no_idle_time]);
    spread.add(1.0, of_service);
    let moments = moments_of_sum(&moments_of_sum(&idle, &service.excess_moments()), &[1.0; 5]);
    Ok(GapStatistics::new(moments, spread))
}

/// With `n` the service time minus one: the mean of `quiet^n reward`; and the variance of `n`, with
/// its covariance with `start quiet^n reward`. `leaving` is what the rows of `quiet` lack of 1.
fn through_service(
    service: &Distribution,
    quiet: &Matrix,
    leaving: &[f64],
    start: &[f64],
    reward: &[f64],
) -> (Vector, Spread) {
    let phases = reward.len();
    let mut mean = zeros(phases);
    match service.law() {
        Law::Table(entries) => {
            let (mut moved, mut slots) = (Vector::from_slice(reward), 0);
            let mut outcomes = Outcomes::new();
            for &(value, chance) in entries {
                (slots..value - 1).for_each(|_| moved = quiet.right(&moved));
                slots = value - 1;
                add_scaled(&mut mean, chance, &moved);
                outcomes.push([chance, slots as f64, dot(start, &moved)]);
            }
            (mean, Spread::of(&outcomes))
        }
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            // The service goes on after `quiet` is left, in one more phase that earns nothing.
            let wider = Matrix::from_fn(phases + 1, phases + 1, |from, to| match from < phases {
                true if to < phases => quiet[(from, to)],
                true => leaving[from],
                false => f64::from(to == phases),
            });
            let by_state = |of_stage: &[f64], of_phase: &[f64], extra: f64| -> Vector {
                let of_phase = || of_phase.iter().copied().chain([extra]);
                let in_stage = |stage| of_phase().map(move |phase| stage * phase);
                of_stage.iter().flat_map(in_stage).collect()
            };
            let stay = transitions.kronecker(&wider);
            let exits = by_state(exit, &vec![1.0; phases], 1.0);
            let (visits, rewards) = (
                fundamental(&stay, &exits).visits,
                by_state(exit, reward, 0.0),
            );
            let serving = Stay::new(&stay, &visits, &exits, &rewards);
            for (stage, &chance) in initial.iter().enumerate() {
                add_scaled(&mut mean, chance, &serving.rewards[stage * (phases + 1)..]);
            }
            let mut spread = serving.spread(&by_state(initial, start, 1.0), 0.0, &[]);
            spread.variance /= 1.0 + start.iter().sum::<f64>();
            (mean, spread)
        }
    }
}

/// The weights of gaps of 0, 1, 2, ... slots until less than `floor` remains, and whether the gaps
/// have an upper bound, in which case all are listed.
pub(super) fn gaps(
    steady: &StateAtArrivals<'_>,
    floor: f64,
) -> Result<(Vec<f64>, bool), SolveError> {
    let (arrivals, service, emptying) = (
        steady.arrivals,
        steady.queue.service(),
        steady.departures_leaving(0),
    );
    let silent = &arrivals.first_blocks()?[0];
    let bounded = service.largest().is_some() && silent.longest_path(&emptying).is_some();
    let floor = if bounded { 0.0 } else { floor };
    // A gap that no service has comes from idle times alone, however rare they are.
    let further = service.length_estimate(Cut::below(floor)) as usize;
    let mut idle = steps_to_exit(emptying, silent, &arrivals.active, floor, further)?;
    if !steady.is_arrival_first() && idle.len() > 1 {
        idle.remove(0);
    }
    idle[0] += departing(service, &steady.above.totals())
        .iter()
        .sum::<f64>();
    Ok((plus_service(service, &idle, floor)?, bounded))
}
