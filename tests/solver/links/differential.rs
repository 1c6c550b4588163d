//! The solver against brute force, on seeded models.

use slotlab::queueing::{Metric, Queue, Request, SolveError, Solver};

use super::chain::{Chain, Unsolved};
use super::comparison::{Comparison, percentile};
use super::model::Link;
use super::{Witness, count_seeds};
use crate::comparison::LEAST_PROMISED;
use crate::draw::{Draw, chosen_seeds};

const MOST_STATES: usize = 200;

/// Lowers the capacity until the brute force can afford it. `None` if there are several classes.
pub fn affordable(mut draw: impl FnMut() -> Link, most_states: usize) -> (Link, Option<Chain>) {
    loop {
        let mut link = draw();
        let endless = link
            .inputs
            .iter()
            .filter(|input| input.is_endless())
            .count();
        while endless
            <= if link.period() > 8 || link.has_drops() {
                1
            } else {
                2
            }
        {
            match Chain::new(&link, most_states) {
                Ok(chain) => return (link, Some(chain)),
                Err(Unsolved::SeveralClasses) => return (link, None),
                Err(Unsolved::TooLarge) if link.capacity > 2 => {
                    link.capacity = link.capacity * 2 / 3
                }
                Err(Unsolved::TooLarge) => break,
            }
        }
    }
}

/// Asks for everything together, and for a sixth of the outputs alone, since small requests take
/// other ways through the solver.
pub fn assert_all_agree(
    comparison: &Comparison,
    queue: &Queue,
    request: &Request,
    floor: f64,
    seed: u64,
) {
    comparison.assert_agrees(queue, request, floor);
    comparison.assert_agrees(queue, &Request::default(), floor);
    let lists = request
        .distributions()
        .iter()
        .map(|&kind| Request::new([]).with_distributions([kind]));
    let alone = request
        .metrics()
        .iter()
        .map(|&metric| Request::new([metric]))
        .chain(lists);
    for alone in alone.skip(seed as usize % 6).step_by(6) {
        comparison.assert_agrees(queue, &alone.with_tail(request.tail()).unwrap(), floor);
    }
}

/// Returns whether the capacity matters so little that the queue with none was compared.
pub fn compare_unbounded(comparison: &Comparison, link: &Link, seed: u64) -> bool {
    let (queue, request, loss) = (link.unbounded(), comparison.request(), comparison.loss());
    if link.has_drops() || queue.load().unwrap() > 0.9999 || loss > 1e-22 {
        return false;
    }
    let is_never_full = loss == 0.0 && comparison.longest() < link.capacity;
    let is_kept = |&metric: &Metric| {
        is_never_full
            || percentile(metric).is_none_or(|(_, percentage)| percentage.complement() > 0.0)
    };
    let kept = Request::new(request.metrics().iter().copied().filter(is_kept));
    let kept = kept.with_distributions(request.distributions().iter().copied());
    let floor = (1e6 * loss).max(1e-9 * LEAST_PROMISED);
    assert_all_agree(
        comparison,
        &queue,
        &kept.with_tail(request.tail()).unwrap(),
        floor,
        seed,
    );
    true
}

/// Returns whether the model has figures.
fn compare_bounded(seed: u64) -> bool {
    let mut draw = Draw::new(seed);
    let (link, chain) = affordable(
        || draw.link(),
        if seed.is_multiple_of(32) {
            3 * MOST_STATES
        } else {
            MOST_STATES
        },
    );
    let _witness = Witness(seed, &link);
    let Some(chain) = chain else {
        let refusal = Solver::new().solve(&link.queue(), &Request::default());
        assert!(
            matches!(refusal, Err(SolveError::Invalid(_))) || link.queue().load() == Ok(0.0),
            "{refusal:?}, but there are several closed classes"
        );
        return false;
    };
    let comparison = Comparison::new(&link, &chain);
    assert_all_agree(
        &comparison,
        &link.queue(),
        &comparison.request(),
        1e-9 * LEAST_PROMISED,
        seed,
    );
    compare_unbounded(&comparison, &link, seed);
    if chain.states.len() < 40 {
        comparison.assert_departure_source();
    }
    true
}

/// Loads so light, or traffic so regular, that a few places stand for no capacity.
fn compare_light(seed: u64) -> bool {
    let mut draw = Draw::new(seed);
    let light = || {
        let load = draw.between(1e-9, 1e-4);
        let link = match seed % 3 {
            0 => draw.mixed_link(load),
            1 => draw.unbounded_link(load),
            _ => draw.regular_link(),
        };
        Link {
            capacity: 9,
            ..link
        }
    };
    let mut stable = std::iter::repeat_with(light)
        .filter(|link| link.unbounded().load().unwrap() < 0.9 && link.inputs.len() > 1);
    let (link, chain) = affordable(|| stable.next().unwrap(), 3 * MOST_STATES);
    let _witness = Witness(seed, &link);
    chain.is_some_and(|chain| compare_unbounded(&Comparison::new(&link, &chain), &link, seed))
}

#[test]
fn bounded_links_agree_with_brute_force() {
    assert!(count_seeds(570..610, compare_bounded) > 30);
    // A starved class leaves one cell in the queue for ever.
    assert_eq!(count_seeds(1321..1322, compare_bounded), 1);
}

#[test]
fn light_links_with_no_capacity_agree_with_brute_force() {
    assert!(count_seeds(5..21, compare_light) >= 3);
}

#[test]
#[ignore = "takes a quarter of an hour; SEEDS=first..end runs a part"]
fn ten_thousand_bounded_links_agree_with_brute_force() {
    let seeds = chosen_seeds(10_000);
    let compared = count_seeds(seeds.clone(), compare_bounded);
    eprintln!("{compared} models had figures");
    assert!(2 * compared >= seeds.count());
}

#[test]
#[ignore = "takes minutes; SEEDS=first..end runs a part"]
fn a_thousand_light_links_agree_with_brute_force() {
    let seeds = chosen_seeds(1000);
    let compared = count_seeds(seeds.clone(), compare_light);
    eprintln!("{compared} models were compared");
    assert!(10 * compared >= seeds.count());
}
