//! The simulator against the exact solver, on seeded random models.

use std::collections::BTreeMap;

use super::super::random::{Random, Seeds};
use super::*;
use crate::queueing::{MmdpState, Order, Solver};

const KINDS: [&str; 10] = [
    "bernoulli",
    "on-off",
    "ibp",
    "mmbp",
    "counts",
    "peak-mean",
    "bursty",
    "mmdp",
    "renewal",
    "dmap",
];

struct Models(Random);

impl Models {
    fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.0.unit()
    }

    fn whole(&mut self, least: u64, most: u64) -> u64 {
        least + self.0.below(most - least + 1)
    }

    /// Positive numbers that sum to `total`.
    fn row(&mut self, length: usize, total: f64) -> Vec<f64> {
        let weights: Vec<f64> = (0..length).map(|_| self.between(0.05, 1.0)).collect();
        let sum: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / sum * total).collect()
    }

    fn matrix(&mut self, size: usize, total: f64) -> Vec<Vec<f64>> {
        (0..size).map(|_| self.row(size, total)).collect()
    }

    fn distribution(&mut self, kind: u64) -> Distribution {
        match kind {
            0 => Distribution::deterministic(self.whole(1, 3)),
            1 => Distribution::geometric(self.between(0.4, 0.95)),
            2 => Distribution::table(&[1, 2, self.whole(3, 5)], &self.row(3, 1.0)),
            _ => Distribution::phase_type(&self.row(2, 1.0), &[self.row(2, 0.6), self.row(2, 0.3)]),
        }
        .unwrap()
    }

    /// A source of about `rate` cells per slot, which is at most a half.
    fn source(&mut self, kind: &str, rate: f64) -> Source {
        let stay = self.between(0.5, 0.9);
        match kind {
            "bernoulli" => Source::bernoulli(rate),
            "on-off" => Source::on_off_with_rate(rate, self.between(1.5, 5.0)),
            "ibp" => Source::ibp(stay, stay, 2.0 * rate),
            "mmbp" => Source::mmbp(&self.matrix(3, 1.0), &[2.0 * rate, rate, 0.1 * rate]),
            "counts" => {
                let busy = [vec![1.0 - rate], self.row(3, rate)].concat();
                Source::mmbp_with_counts(&[[stay, 1.0 - stay], [0.2, 0.8]], &[busy, vec![1.0]])
            }
            "peak-mean" => Source::peak_mean(2.0 * rate, rate, 0.5, self.between(2.0, 8.0)),
            "bursty" => Source::bursty(rate, self.between(2.0, 3.0), self.between(0.0, 0.1), 1.0),
            "mmdp" => {
                let (period, mean_cells) = (self.whole(1, 2), self.between(2.0, 4.0));
                let mean_silence = 1.0 + mean_cells * (1.0 / rate - period as f64);
                let states = [
                    MmdpState::Periodic { period, mean_cells },
                    MmdpState::Silent { mean_silence },
                ];
                Source::mmdp(&states, None)
            }
            "renewal" if rate > 0.25 => {
                Source::renewal(&Distribution::table(&[1, 2, 5], &self.row(3, 1.0)).unwrap())
            }
            "renewal" => {
                let stages = [[0.2, 0.4], [0.0, 1.0 - rate / 2.0]];
                Source::renewal(&Distribution::phase_type(&[1.0, 0.0], &stages).unwrap())
            }
            _ => Source::dmap(&[
                self.matrix(2, 1.0 - rate),
                self.matrix(2, rate * stay),
                self.matrix(2, rate * (1.0 - stay)),
            ]),
        }
        .unwrap()
    }

    /// A queue, with the names of the groups of models that it belongs to.
    fn queue(&mut self, number: usize) -> (Queue, Vec<String>) {
        let service_kind = self.whole(0, 3);
        let service = self.distribution(service_kind);
        let streams = self.whole(1, 3) as usize;
        let mut groups = vec![format!("service of kind {service_kind}")];
        let mut sources = Vec::new();
        for stream in 0..streams {
            // Later streams are simple, which keeps the exact solution quick.
            let kind = KINDS[[number % KINDS.len(), self.whole(0, 2) as usize, 0][stream]];
            let (batch_kind, copies) = (self.whole(0, 15), self.whole(0, 2).max(1));
            let batch = (batch_kind < 4 && !["counts", "dmap"].contains(&kind))
                .then(|| self.distribution(batch_kind));
            let copies = if stream == 1 { 1 } else { copies };
            let cells =
                (streams as u64 * copies) as f64 * batch.as_ref().map_or(1.0, Distribution::mean);
            let rate = self.between(0.5, 1.0) / service.mean() / cells;
            let mut source = self
                .source(kind, rate.min(0.45))
                .with_copies(copies)
                .unwrap();
            if let Some(batch) = batch {
                source = source.with_batch(batch).unwrap();
                groups.push("batch".to_owned());
            }
            sources.push(source);
            groups.extend([format!("source {kind}"), format!("{copies} copies")]);
        }
        let load = sources
            .iter()
            .map(|source| source.arrival_rate().unwrap())
            .sum::<f64>()
            * service.mean();
        let order = [Order::DepartureFirst, Order::ArrivalFirst][self.whole(0, 1) as usize];
        let (rule, admission) = match self.whole(0, 2) {
            0 => ("random", Admission::Random),
            1 => ("listed", Admission::Listed),
            _ => ("by weight", Admission::DropWeights(self.row(streams, 1.0))),
        };
        let mut queue = Queue::new(sources, service)
            .unwrap()
            .with_order(order)
            .with_admission(admission)
            .unwrap();
        // The exact departures of one stream are slow beside batches that no capacity cuts off.
        let is_slow = streams > 1 && service_kind == 0 && groups.contains(&"batch".to_owned());
        if load > 0.65 || is_slow {
            queue = queue.with_capacity(self.whole(1, 6)).unwrap();
        }
        groups.push(format!("{order:?}"));
        groups.push(format!("has a capacity: {}", queue.capacity().is_some()));
        groups.extend((streams > 1).then(|| format!("admission {rule}")));
        (queue, groups)
    }
}

struct Coverage {
    /// Of all replications together.
    slots: u64,
    /// For each group of figures, the intervals that held the exact value, and all intervals.
    groups: BTreeMap<String, (u32, u32)>,
}

impl Coverage {
    fn new(settings: &SimulationSettings) -> Self {
        Self {
            slots: settings.slots() * u64::from(settings.replications()),
            groups: BTreeMap::new(),
        }
    }

    fn compare(&mut self, simulated: &Figures, exact: &Figures, groups: &[String], model: &str) {
        for &(metric, truth) in &exact.metrics {
            let (Some(truth), Some(value)) = (truth, simulated.metric(metric)) else {
                // Only the simulator knows the departures of every stream.
                assert!(
                    truth.is_none() || simulated.metric(Metric::Throughput) < Some(1e-3),
                    "{metric} of {model}"
                );
                continue;
            };
            let Some(half_width) = simulated.interval(metric) else {
                continue;
            };
            let miss = (value - truth).abs() - 1e-9 * truth.abs();
            if metric.percentile().is_some() {
                self.count("percentiles", miss <= half_width);
                assert!(
                    miss <= 3.0 * half_width + 1.0,
                    "{metric} of {model}: {value}, not {truth}"
                );
            } else if half_width > 1e-12 {
                assert!(
                    miss <= 5.0 * half_width,
                    "{metric} of {model}: {value} ± {half_width}, not {truth}"
                );
                for group in groups
                    .iter()
                    .chain([&format!("metric {metric}"), &"all".to_owned()])
                {
                    self.count(group, miss <= half_width);
                }
            } else {
                assert!(
                    miss <= 1e-4,
                    "{metric} of {model}: always {value}, not {truth}"
                );
            }
        }
        let cells = simulated.metric(Metric::Throughput).unwrap() * self.slots as f64;
        for (kind, truth) in exact.distributions.iter().filter(|_| cells > 1000.0) {
            let distance = largest_cdf_distance(simulated.distribution(*kind).unwrap(), truth);
            assert!(
                distance < 12.0 / cells.sqrt(),
                "{kind} of {model} is {distance} off"
            );
        }
    }

    fn count(&mut self, group: &str, held: bool) {
        let (hits, all) = self.groups.entry(group.to_owned()).or_default();
        (*hits, *all) = (*hits + u32::from(held), *all + 1);
    }
}

fn largest_cdf_distance(left: &[f64], right: &[f64]) -> f64 {
    let at = |probabilities: &[f64], value: usize| probabilities.get(value).copied().unwrap_or(0.0);
    let differences = (0..left.len().max(right.len())).scan(0.0, |sum, value| {
        *sum += at(left, value) - at(right, value);
        Some(f64::abs(*sum))
    });
    differences.fold(0.0, f64::max)
}

fn coverage(models: usize, slots: u64) -> Coverage {
    let mut generator = Models(Seeds::new(b"coverage").next_stream());
    let (mut coverage, mut solver, request) = (
        Coverage::new(&settings(slots)),
        Solver::new(),
        everything().with_tail(1e-4).unwrap(),
    );
    for number in 0..models {
        let (queue, mut groups) = generator.queue(number);
        groups.sort();
        groups.dedup();
        let model = format!("model {number}, {queue:?}");
        let exact = solver.solve(&queue, &request).expect(&model);
        let simulated = run(&queue, slots).expect(&model);
        coverage.compare(simulated.whole(), exact.whole(), &groups, &model);
        groups.push("per stream".to_owned());
        assert_eq!(simulated.streams().len(), exact.streams().len());
        for (simulated, exact) in simulated.streams().iter().zip(exact.streams()) {
            coverage.compare(simulated, exact, &groups, &model);
        }
    }
    coverage
}

/// The figures of one model miss together, so the share varies with the number of models.
fn assert_coverage(models: usize, slots: u64, in_all: f64, in_each_group: f64) {
    let groups = coverage(models, slots).groups;
    for (group, &(held, all)) in &groups {
        println!(
            "{group:32} {:6.1}% of {all}",
            100.0 * f64::from(held) / f64::from(all)
        );
    }
    assert!(
        KINDS
            .iter()
            .all(|kind| groups.contains_key(&format!("source {kind}")))
    );
    for (group, (held, all)) in groups {
        let excess = f64::from(held) / f64::from(all) - 0.95;
        let is_right = match group.as_str() {
            "all" => excess.abs() <= in_all,
            // An interval of whole numbers holds more than it promises.
            "percentiles" => excess >= 0.0,
            _ => excess.abs() <= in_each_group,
        };
        assert!(is_right, "{group}: {held} of {all}");
    }
}

#[test]
fn about_95_percent_of_the_intervals_hold_the_exact_value() {
    assert_coverage(400, 4000, 0.02, 0.05);
}

#[test]
#[ignore = "measures the figures of docs/simulation.md; run it with --release"]
fn the_same_holds_closely_over_many_models() {
    assert_coverage(2000, 20_000, 0.01, 0.025);
}

#[test]
fn a_chain_matches_the_exact_tandem() {
    let mut generator = Models(Seeds::new(b"tandem").next_stream());
    let mut coverage = Coverage::new(&settings(4000));
    for number in 0..60 {
        let source = generator.source(KINDS[number % 5], 0.3);
        let first = Queue::new([source], generator.distribution(number as u64 % 4)).unwrap();
        let first = first.with_capacity(3).unwrap();
        let (cross, service) = (bernoulli(0.2), geometric(generator.between(0.5, 0.9)));
        let exact = Queue::new(
            [first.departure_source().unwrap(), cross.clone()],
            service.clone(),
        );
        let exact = Solver::new()
            .solve(&exact.unwrap().with_capacity(4).unwrap(), &everything())
            .unwrap();

        let mut network = Network::new();
        let inputs = [
            Input::departures(network.add((&first).into()).unwrap(), None),
            Input::source(cross),
        ];
        network
            .add(
                Station::new(inputs, service)
                    .unwrap()
                    .with_capacity(4)
                    .unwrap(),
            )
            .unwrap();
        let simulated = simulate(&network, &everything(), &settings(4000)).unwrap();
        coverage.compare(simulated.whole(), exact.whole(), &[], &format!("{first:?}"));
        coverage.compare(
            &simulated.streams()[0],
            &exact.streams()[0],
            &[],
            &format!("{first:?}"),
        );
    }
    let (held, all) = coverage.groups["all"];
    assert!(f64::from(held) > 0.9 * f64::from(all), "{held} of {all}");
}
