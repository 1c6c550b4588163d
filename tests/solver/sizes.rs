//! Models that are large by their copies, batches or service, against closed forms and brute force.

use slotlab::queueing::{Admission, Distribution, Metric, Order, Queue, Request, Solver, Source};

use super::comparison::assert_agrees_with_brute_force;
use super::draw::{Draw, chosen_seeds, listed, modulated};
use super::models::{Model, Service, Stream};
use super::{assert_close, metric, metrics, solve};

fn binomial(trials: usize, chance: f64) -> Vec<f64> {
    (0..trials).fold(vec![1.0], |fewer, _| {
        convolved(&fewer, &[1.0 - chance, chance])
    })
}

fn convolved(one: &[f64], other: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; one.len() + other.len() - 1];
    for (shift, factor) in one.iter().enumerate() {
        (sum[shift..].iter_mut().zip(other)).for_each(|(sum, chance)| *sum += factor * chance);
    }
    sum
}

/// The phase is the number of copies that are on.
fn users(copies: usize, [join, leave]: [f64; 2], peak: f64) -> Stream {
    let one = Source::mmbp(&[[1.0 - leave, leave], [join, 1.0 - join]], &[peak, 0.0]).unwrap();
    let moves = |on: usize| {
        let mut staying = binomial(on, leave);
        staying.reverse();
        convolved(&staying, &binomial(copies - on, join))
    };
    let counts = (0..=copies).map(|on| binomial(on, peak)).collect();
    Stream::Built(
        one.with_copies(copies as u64).unwrap(),
        Box::new(modulated((0..=copies).map(moves).collect(), counts)),
    )
}

fn batches(rate: f64, mean: f64) -> Stream {
    let sizes = std::iter::successors(Some(rate / mean), |chance| {
        Some(chance * (1.0 - 1.0 / mean))
    });
    let counts = std::iter::once(1.0 - rate).chain(sizes.take_while(|&chance| chance > 1e-300));
    let size = Distribution::geometric_with_mean(mean).unwrap();
    Stream::Built(
        Source::bernoulli(rate).unwrap().with_batch(size).unwrap(),
        Box::new(modulated(vec![vec![1.0]], vec![counts.collect()])),
    )
}

impl Draw {
    fn users(&mut self, copies: usize, rate: f64, peak: f64) -> Stream {
        let (share, leave) = ((rate / copies as f64 / peak).min(0.45), 0.9 * self.weight());
        users(copies, [leave * share / (1.0 - share), leave], peak)
    }

    fn sized_model(&mut self, kind: u64) -> Model {
        let slots = [1, 1, 2][self.below(3)] * if kind == 3 { 12 } else { 1 };
        let rate = self.between(0.05, 1.3) / slots as f64;
        let (streams, capacity) = match kind {
            0 => (vec![self.users(30, rate, 1.0)], 25),
            1 => (
                [3, 3, 2]
                    .map(|copies| self.users(copies, rate / 3.0, 1.0))
                    .into(),
                8,
            ),
            2 => (vec![batches(rate.min(0.9), 1.1)], 90),
            3 => (vec![self.users(11, rate, 0.05)], 4),
            // Those of the small path.
            _ => (
                vec![
                    self.users(3, 0.5 * rate, 0.8),
                    self.users(1, 0.5 * rate, 1.0),
                ],
                60,
            ),
        };
        let geometric = |slots: f64| Service::PhaseType {
            initial: vec![1.0],
            stages: vec![vec![1.0 - 0.9 / slots, 0.9 / slots]],
        };
        Model {
            streams,
            service: match self.below(3) {
                0 => geometric(slots as f64),
                _ => Service::Table(listed(&[(slots - 1, 1.0)])),
            },
            capacity: capacity + 1 - self.whole(1, capacity),
            order: [Order::DepartureFirst, Order::ArrivalFirst][self.below(2)],
            admission: [Admission::Random, Admission::Listed][self.below(2)].clone(),
        }
    }
}

fn assert_sized_models_agree(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        eprintln!("seed {seed}");
        assert_agrees_with_brute_force(&Draw::new(seed).sized_model(seed % 6));
    }
}

#[test]
fn crowds_classes_batches_and_long_services_agree_with_brute_force() {
    assert_sized_models_agree(0..18);
}

#[test]
#[ignore = "takes minutes; SEEDS=first..end runs a part"]
fn six_hundred_of_them_do() {
    assert_sized_models_agree(chosen_seeds(600));
}

#[test]
fn on_off_sources_in_any_number_have_viterbis_mean_wait() {
    let three_classes = |copies| vec![(0.1, 5.0, copies), (0.2, 10.0, copies), (0.4, 20.0, copies)];
    for classes in [
        three_classes(10),
        three_classes(20),
        vec![(0.8, 20.0, 1000)],
        vec![(0.999, 1e4, 10_000)],
        vec![(1e-6, 300.0, 500), (0.5, 1.5, 2000)],
    ] {
        let load: f64 = classes.iter().map(|class| class.0).sum();
        let (mut sources, mut expected) = (Vec::new(), 0.0);
        for &(total, burst, copies) in &classes {
            let rate = total / copies as f64;
            let one = Source::on_off_with_rate(rate, burst).unwrap();
            sources.push(one.with_copies(copies).unwrap());
            expected +=
                total * (load - rate) * (burst * (1.0 - rate) - 0.5) / (load * (1.0 - load));
        }
        let queue = Queue::new(sources, Distribution::deterministic(1).unwrap()).unwrap();
        assert_close(load, metric(&queue, "mean_wait"), expected);
        if load < 0.75 && classes.len() == 3 {
            let roomy = queue.with_capacity(2500).unwrap();
            assert_close(load, metric(&roomy, "mean_wait"), expected);
        }
    }
}

#[test]
fn large_geometric_batches_have_the_mean_wait_of_pollaczek_and_khinchine() {
    let (rate, mean, slots) = (0.0045, 100.0, 2.0);
    let size = Distribution::geometric_with_mean(mean).unwrap();
    let source = Source::bernoulli(rate).unwrap().with_batch(size).unwrap();
    let queue = Queue::new([source], Distribution::deterministic(2).unwrap()).unwrap();
    // A batch waits as one customer with all its work, and a cell then for those ahead of it.
    let (work, square) = (slots * mean, slots * slots * mean * (2.0 * mean - 1.0));
    let expected = rate * (square - work) / (2.0 * (1.0 - rate * work)) + slots * (mean - 1.0);
    assert_close("none", metric(&queue, "mean_wait"), expected);
    let roomy = queue.with_capacity(100_000).unwrap();
    assert_close("roomy", metric(&roomy, "mean_wait"), expected);
}

#[test]
fn queues_solved_side_by_side_have_the_bits_of_each_alone() {
    let mut draw = Draw::new(7);
    let mut queues = Vec::new();
    for _ in 0..60 {
        let (copies, capacity, kind) = (draw.whole(1, 7), draw.whole(1, 150), draw.below(4));
        for _ in 0..draw.whole(1, 20) {
            // One in a while is silent, or too extreme for the small path.
            let (rate, peak) =
                [(0.0, 1.0), (1e-30, 1.0), (0.9, 0.7), (0.5, 0.4)][draw.whole(1, 40).min(4) - 1];
            let service = Distribution::geometric([1.0, 0.7][kind % 2]).unwrap();
            let queue = Queue::new([draw.users(copies, rate, peak).source()], service).unwrap();
            let queue = queue.with_order([Order::DepartureFirst, Order::ArrivalFirst][kind / 2]);
            queues.push(queue.with_capacity(capacity as u64).unwrap());
        }
    }
    let others = metrics("loss var_length mean_idle_period wait_p99 length_over_9 sojourn_over_60");
    for request in [Request::new(Metric::DEFAULTS), Request::new(others)] {
        let together = Solver::new().solve_all(&queues, &request);
        assert_eq!(together.len(), queues.len());
        for (queue, together) in queues.iter().zip(together) {
            assert_eq!(together.unwrap(), solve(queue, &request), "{queue:?}");
        }
    }
}
