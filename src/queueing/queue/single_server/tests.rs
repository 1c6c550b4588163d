//! Every layout against the plain one, which `tests/solver` holds to brute force at smaller sizes.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::arrivals::Arrivals;
use super::capacity_sweep::CapacitySweep;
use super::epoch_steps::EpochSteps;
use super::layout::Layout;
use super::levels_needed::LevelsNeeded;
use super::means::cell_counts;
use super::rarity::Rarity;
use super::step_hints::{StepHints, Way};
use super::trust::Trust;
use super::{Admission, Order, Queue, Sweeps, all_levels, figures};
use crate::queueing::markov::Cut;
use crate::queueing::{Distribution, DistributionKind, Metric, Request, Solution, Source};

struct Draw(Xoshiro256PlusPlus);

impl Draw {
    fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    fn below(&mut self, end: usize) -> usize {
        (self.uniform() * end as f64) as usize
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.uniform())
    }

    /// `copies` that together bring `rate`, and are often off.
    fn users(&mut self, rate: f64, copies: u64, peak: f64) -> Source {
        let longest = [30.0, 30.0, 1e6][self.below(3)];
        let (share, leave) = (
            (rate / copies as f64 / peak).min(0.45),
            1.0 / self.between(1.1, longest),
        );
        let join = leave * share / (1.0 - share);
        let one = Source::mmbp(&[[1.0 - leave, leave], [join, 1.0 - join]], &[peak, 0.0]);
        one.unwrap().with_copies(copies).unwrap()
    }

    /// A source whose busy phase is nearly never entered, but lasts long enough to fill any queue.
    fn storm(&mut self, rate: f64, copies: u64) -> Source {
        let (join, leave) = (self.between(1e-40, 1e-8), self.between(1e-5, 0.1));
        let rates = [1.0, (rate / copies as f64).min(1.0)];
        let one = Source::mmbp(&[[1.0 - leave, leave], [join, 1.0 - join]], &rates);
        one.unwrap().with_copies(copies).unwrap()
    }

    fn batches(&mut self, rate: f64, longest: f64) -> Source {
        let mean = self.between(1.5, longest);
        let copies = 1 + self.below(2) as u64;
        let source = match self.below(2) {
            0 => Source::bernoulli(rate / mean).unwrap(),
            _ => self.users(rate / mean, copies, 0.5),
        };
        let size = Distribution::geometric_with_mean(mean).unwrap();
        source.with_batch(size).unwrap()
    }

    fn service(&mut self, longest: f64) -> Distribution {
        let slots = self.between(2.0, longest) as u64;
        match self.below(6) {
            0 | 1 => Distribution::deterministic(1),
            2 => Distribution::deterministic(slots),
            3 => Distribution::table(&[1, slots], &[0.7, 0.3]),
            4 => Distribution::geometric_with_mean(slots as f64),
            _ => Distribution::phase_type(&[0.9, 0.1], &[[0.1, 0.2], [0.0, 0.5]]),
        }
        .unwrap()
    }

    fn queue(&mut self) -> Queue {
        let kind = self.below(6);
        let service = self.service(if kind == 5 { 60.0 } else { 4.0 });
        let load = match self.below(8) {
            0 => self.between(1.0, 3.0),
            1 => self.between(1e-6, 0.1),
            _ => 0.2 + 0.75 * self.uniform(),
        };
        let (rate, peak) = (load / service.mean(), [1.0, 0.4][self.below(2)]);
        // The last stream is often so rare that it moves no figure but its own.
        let rare = rate * [0.3, 0.3, 1e-12][self.below(3)];
        let copies = 24 + self.below(32) as u64;
        let inputs = match kind {
            0 => vec![self.users(rate, copies, peak)],
            1 => vec![
                self.users(0.4 * rate, 3, 1.0),
                self.users(0.3 * rate, 3, peak),
                self.users(rare, 2, 1.0),
            ],
            2 => vec![self.users(0.7 * rate, 11, peak), self.storm(rare, 3)],
            3 => vec![self.storm(rate, copies)],
            4 => vec![
                self.batches(0.6 * rate, 12.0),
                match self.below(2) {
                    0 => self.batches(rare, 6.0),
                    _ => self.users(rare, 1, peak),
                },
            ],
            _ => vec![self.users(rate, 16, 0.3 / service.mean())],
        };
        let queue = Queue::new(inputs, service).unwrap();
        let queue = queue.with_order([Order::DepartureFirst, Order::ArrivalFirst][self.below(2)]);
        let admission = [Admission::Random, Admission::Listed][self.below(2)].clone();
        let queue = queue.with_admission(admission).unwrap();
        let has_short_tail = Rarity::new(&queue).is_some_and(|rarity| rarity.per_cell > 0.02);
        let most = if kind == 4 { 1500.0 } else { 200.0 };
        match has_short_tail && self.below(2) == 0 {
            true => queue,
            false => queue
                .with_capacity(self.between(1.0, most).max(self.uniform() * most) as u64)
                .unwrap(),
        }
    }

    fn request(&mut self) -> Request {
        let names = [
            "loss",
            "offered throughput loss utilization mean_length mean_wait mean_sojourn",
            "mean_wait",
            "var_length mean_busy_period mean_idle_period",
            "wait_p50 wait_p99_9999 length_p1 length_p99_9 sojourn_p99",
            "wait_over_0 wait_over_40 length_over_25 sojourn_over_12",
            "departure_m4 departure_scv departure_lag1",
            "throughput",
        ][self.below(8)];
        let request = Request::new(names.split(' ').map(|name| name.parse().unwrap()));
        match names {
            "throughput" => {
                request.with_distributions([DistributionKind::Length, DistributionKind::Wait])
            }
            _ => request,
        }
    }
}

/// With every phase and jump, and dense blocks.
fn plainly(queue: &Queue, request: &Request) -> Solution {
    let least_tail = if queue.places().is_some() {
        1e-280
    } else {
        1e-16
    };
    let request = &request.clone().with_least_tail(least_tail);
    let under = |cut| {
        let mut sweep = CapacitySweep::new(queue, Layout::plain(cut))?;
        let solved = sweep
            .solve(queue, request, LevelsNeeded::of(queue, request))?
            .unwrap();
        figures::solution(&solved, &cell_counts(&solved.steady), request)
    };
    match under(queue.cut(request)).or_else(|_| under(Cut::NONE)) {
        // With no capacity it cannot hold phases that underflow. This much room loses about e^-100.
        Err(_) if queue.places().is_none() => {
            let room = 100.0 / Rarity::new(queue).unwrap().per_cell;
            plainly(&queue.clone().with_capacity(room as u64).unwrap(), request)
        }
        solution => solution.unwrap(),
    }
}

fn assert_agrees(actual: &Solution, queue: &Queue, request: &Request) {
    let expected = plainly(queue, request);
    // With no capacity, the plain chain is cut too.
    let floor = if queue.places().is_some() {
        1e-289
    } else {
        1e-25
    };
    let agree =
        |one: f64, other: f64, floor: f64| (one - other).abs() <= 1e-9 * other.abs() + floor;
    let streams = actual.streams.iter().zip(&expected.streams);
    for (actual, expected) in streams.chain([(&actual.whole, &expected.whole)]) {
        for (&(metric, actual), &(_, expected)) in actual.metrics.iter().zip(&expected.metrics) {
            let floor = if metric == Metric::DepartureLag1 {
                1e-10
            } else {
                floor
            };
            let both = actual.zip(expected);
            let is_same = both.map_or(actual == expected, |(one, other)| agree(one, other, floor));
            assert!(is_same, "{metric}: {actual:?}, expected {expected:?}");
        }
        for ((kind, actual), (_, expected)) in
            actual.distributions.iter().zip(&expected.distributions)
        {
            for value in 0..actual.len().max(expected.len()) {
                let (one, other) = (actual.get(value), expected.get(value));
                let floor = if one.and(other).is_some() {
                    floor.max(1e-280)
                } else {
                    request.tail()
                };
                let [one, other] = [one, other].map(|chance| *chance.unwrap_or(&0.0));
                assert!(
                    agree(one, other, floor),
                    "{kind}[{value}]: {one:e}, expected {other:e}"
                );
            }
        }
    }
}

/// Returns how many were first tried as a funnel, with unopened batches, with fewer phases, and with shorter jumps.
fn assert_drawn_queues_agree(seeds: std::ops::Range<u64>) -> [usize; 4] {
    let (mut failed, mut tried) = (Vec::new(), [0; 4]);
    for seed in seeds {
        let mut draw = Draw(Xoshiro256PlusPlus::seed_from_u64(seed));
        let queue = draw.queue();
        // The departures of one stream take the plain layout anyway, and far longer.
        let is_of_layouts = |request: &Request| queue.may_leave_out(request) || !queue.is_large();
        let request = std::iter::repeat_with(|| draw.request())
            .find(is_of_layouts)
            .unwrap();
        if let Some(rarity) = Rarity::new(&queue).filter(|_| queue.may_leave_out(&request)) {
            let (bar, cut) = (
                Trust::new(&rarity, &queue, &request).bar,
                queue.cut(&request),
            );
            let (layout, plain) = (Layout::above(bar, &rarity, &queue, cut), Layout::plain(cut));
            tried[0] += usize::from(layout.steps.is_some_and(|hints| hints.way != Way::Carried));
            tried[1] += usize::from(!layout.pending.is_cells());
            tried[2] += usize::from(layout.phases(&queue) < plain.phases(&queue));
            tried[3] += usize::from(layout.epoch_cut().reach < cut.reach);
        }
        let solved = || Sweeps::default().solve(&queue, &request).unwrap();
        if std::panic::catch_unwind(|| assert_agrees(&solved(), &queue, &request)).is_err() {
            eprintln!("seed {seed}: {queue:?}");
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    tried
}

#[test]
fn storms_rare_streams_and_deep_tails_fool_no_layout() {
    let tried = assert_drawn_queues_agree(0..150);
    assert!(tried.iter().all(|&queues| queues >= 8), "{tried:?}");
}

/// Whether carrying settles, on a queue that is far too small to be given to it. If so, it must be right.
fn is_carried_rightly(queue: &Queue, request: &Request) -> Option<()> {
    let (rarity, places) = (Rarity::new(queue)?, queue.places()?);
    let hints = StepHints {
        way: Way::Carried,
        // Rounds this short leave slow phases and storms far from their long run.
        slots_to_meet: rarity.slots_to_meet().min(60.0),
        per_cell: rarity.per_cell,
    };
    let mut layout = Layout::plain(queue.cut(request));
    layout.steps = Some(hints);
    let (levels, slots) = (places as f64, queue.epoch_slots() as f64);
    let operations = hints.operations_to_carry(queue, rarity.load, layout.extent(queue), levels);
    (operations * slots < 2e7).then_some(())?;
    let steps = EpochSteps {
        queue,
        arrivals: &Arrivals::new(queue, &layout).unwrap(),
        layout: &layout,
    };
    all_levels::solve(&steps, places - 1)?;
    let request = request.clone().with_least_tail(1e-280);
    let mut sweep = CapacitySweep::new(queue, layout).unwrap();
    let needed = LevelsNeeded::of(queue, &request);
    let solved = sweep.solve(queue, &request, needed).unwrap().unwrap();
    let solution = figures::solution(&solved, &cell_counts(&solved.steady), &request);
    assert_agrees(&solution.unwrap(), queue, &request);
    Some(())
}

/// Returns how many settled.
fn assert_carried_queues_agree(seeds: std::ops::Range<u64>) -> usize {
    let settles = |&seed: &u64| {
        let mut draw = Draw(Xoshiro256PlusPlus::seed_from_u64(seed));
        let queue = draw.queue().with_capacity(1 + draw.below(24) as u64);
        // The departures of one stream are never carried.
        let is_quick = |request: &Request| !request.metrics().contains(&Metric::DepartureM4);
        let request = std::iter::repeat_with(|| draw.request()).find(is_quick);
        is_carried_rightly(&queue.unwrap(), &request.unwrap()).is_some()
    };
    seeds.filter(settles).count()
}

#[test]
fn storms_and_slow_phases_never_settle_on_a_wrong_answer() {
    let settled = assert_carried_queues_agree(0..100);
    assert!(settled >= 20, "{settled}");
}

#[test]
fn classes_that_may_be_silent_while_on_are_carried() {
    let class = |leave: f64| {
        let transitions = [[1.0 - leave, leave], [0.1 * leave, 1.0 - 0.1 * leave]];
        let one = Source::mmbp(&transitions, &[0.3, 0.0]);
        one.unwrap().with_copies(6).unwrap()
    };
    let service = Distribution::deterministic(1).unwrap();
    let unbounded = Queue::new([0.2, 0.3, 0.4].map(class), service).unwrap();
    let request = Request::new(Metric::DEFAULTS);
    for queue in [unbounded.clone().with_capacity(24).unwrap(), unbounded] {
        let rarity = Rarity::new(&queue).unwrap();
        let bar = Trust::new(&rarity, &queue, &request).bar;
        let hints = Layout::above(bar, &rarity, &queue, queue.cut(&request)).steps;
        assert_eq!(hints.map(|hints| hints.way), Some(Way::Carried));
        let solution = Sweeps::default().solve(&queue, &request).unwrap();
        assert_agrees(&solution, &queue, &request);
    }
}

#[test]
#[ignore = "takes minutes; SEEDS=first..end runs a part"]
fn nor_do_they_in_five_thousand_queues() {
    let seeds = std::env::var("SEEDS").unwrap_or("0..5000".to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let seeds = first.parse().unwrap()..end.parse().unwrap();
    eprintln!("{} carried", assert_carried_queues_agree(seeds.clone()));
    eprintln!("{:?}", assert_drawn_queues_agree(seeds));
}
