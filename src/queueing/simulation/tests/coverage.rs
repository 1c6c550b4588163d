//! The simulator against the exact solver, on seeded random models.

use std::collections::BTreeMap;

use super::models::{CHANNELS, KINDS, Models};
use super::*;
use crate::queueing::Solver;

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
                if is_seldom_seen(metric, truth, half_width) {
                    self.count("seldom seen", miss <= half_width);
                    continue;
                }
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

/// Whether it is a chance so near 0 or 1 that its interval is a bound.
fn is_seldom_seen(metric: Metric, truth: f64, half_width: f64) -> bool {
    (metric == Metric::Loss || metric.tail().is_some()) && truth.min(1.0 - truth) < half_width / 2.0
}

fn largest_cdf_distance(left: &[f64], right: &[f64]) -> f64 {
    let at = |probabilities: &[f64], value: usize| probabilities.get(value).copied().unwrap_or(0.0);
    let differences = (0..left.len().max(right.len())).scan(0.0, |sum, value| {
        *sum += at(left, value) - at(right, value);
        Some(f64::abs(*sum))
    });
    differences.fold(0.0, f64::max)
}

/// Draws the model of a number, with the names of the groups of models that it belongs to.
type Draw = fn(&mut Models, usize) -> (Queue, Vec<String>);

/// Everything, but for what is slow with no capacity: what needs the counts of several classes, and
/// all but the means of several servers behind a Poisson channel.
fn affordable(queue: &Queue) -> Request {
    let is_poisson = |channel: &Source| channel.poisson_rates().is_some();
    if queue.capacity().is_none() && queue.servers() > 1 && queue.channel().is_some_and(is_poisson)
    {
        return Request::default();
    }
    let all = everything().with_tail(1e-4).unwrap();
    if queue.capacity().is_some() || queue.is_fcfs() {
        return all;
    }
    let needs_counts = |metric: Metric| {
        metric == Metric::VarLength
            || metric.read_from() == Some(DistributionKind::Length)
            || metric.is_of_departures()
            || (metric.is_of_age() && queue.discipline() == Discipline::Priority)
    };
    all.only(|metric| !needs_counts(metric))
        .with_distributions([DistributionKind::Wait, DistributionKind::Sojourn])
}

fn coverage(draw: Draw, models: usize, slots: u64) -> Coverage {
    let mut generator = Models::new("coverage");
    let (mut coverage, mut solver) = (Coverage::new(&settings(slots)), Solver::new());
    for number in 0..models {
        let (queue, mut groups) = draw(&mut generator, number);
        groups.sort();
        groups.dedup();
        let model = format!("model {number}, {queue:?}");
        let exact = solver.solve(&queue, &affordable(&queue)).expect(&model);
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
fn assert_coverage(coverage: &Coverage, in_all: f64, in_each_group: f64) {
    let groups = &coverage.groups;
    for (group, &(held, all)) in groups {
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
    for (group, &(held, all)) in groups {
        let excess = f64::from(held) / f64::from(all) - 0.95;
        let is_right = match group.as_str() {
            "all" => excess.abs() <= in_all,
            // An interval of whole numbers holds more than it promises.
            "percentiles" => excess >= 0.0,
            // So does a bound.
            "seldom seen" => excess >= 0.0,
            _ => excess.abs() <= in_each_group,
        };
        assert!(is_right, "{group}: {held} of {all}");
    }
}

#[test]
fn about_95_percent_of_the_intervals_hold_the_exact_value() {
    assert_coverage(&coverage(Models::single_server, 400, 4000), 0.02, 0.05);
}

#[test]
fn so_they_do_with_channels_servers_disciplines_and_drops() {
    let coverage = coverage(Models::general, 300, 3000);
    assert_coverage(&coverage, 0.02, 0.05);
    let channels = CHANNELS.map(|kind| format!("channel {kind}"));
    let others = [
        "several servers",
        "Priority",
        "Preemptive",
        "Fcfs with a service for each input",
        "drop at random",
        "drop by threshold",
        "source periodic",
        "source poisson",
        "source mmpp",
    ];
    for group in channels.iter().map(String::as_str).chain(others) {
        assert!(coverage.groups.contains_key(group), "{group}");
    }
}

#[test]
#[ignore = "measures the figures of docs/simulation.md; run it with --release"]
fn the_same_holds_closely_over_many_models() {
    for draw in [Models::single_server, Models::general] {
        assert_coverage(&coverage(draw, 2000, 20_000), 0.01, 0.025);
    }
}

#[test]
fn a_chain_matches_the_exact_tandem() {
    let mut generator = Models::new("tandem");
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
