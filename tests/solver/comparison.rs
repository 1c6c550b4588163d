//! The solver's answers against the brute-force truth, figure by figure.

use slotlab::queueing::{
    DistributionKind, Figures, GapStatistics, Metric, Queue, Request, SolveError, Solver,
};

use super::brute_force::BruteForce;
use super::gaps::Gaps;
use super::models::{Model, Service};
use super::truth::Truth;
use super::{QUEUE_DISTRIBUTIONS, all_metrics, assert_near, metrics};

/// No digits are promised below this, nor for a figure that is conditional on a rarer event.
pub const LEAST_PROMISED: f64 = 1e-280;
/// The truth takes the variance of gaps as a difference, with 31 digits.
pub const LEAST_KNOWN_SCV: f64 = 1e-17;
/// Lists are compared in full unless the truth would take more steps than this.
const LIST_BUDGET: usize = 2_000_000;

const PERCENTILES: &str =
    "length_p50 length_p99 length_p100 wait_p50 wait_p99_9 wait_p100 sojourn_p90 sojourn_p100";

struct Comparison<'a> {
    model: &'a Model,
    solved: &'a BruteForce,
    stream: Option<usize>,
    truth: Truth<'a>,
    departures: Option<Gaps>,
}

/// Compares every figure of the model's queue. Returns whether the queue with no capacity was near
/// enough to it to be compared too.
pub fn assert_agrees_with_brute_force(model: &Model) -> bool {
    let Some(solved) = BruteForce::new(model) else {
        let refusal = model.queue().solve();
        let is_invalid =
            matches!(&refusal, Err(SolveError::Invalid(why)) if why.contains("closed class"));
        assert!(
            is_invalid,
            "{refusal:?}, but there are several closed classes"
        );
        return false;
    };
    let streams = (0..model.streams.len()).filter(|_| model.streams.len() > 1);
    let comparisons: Vec<_> = (std::iter::once(None).chain(streams.map(Some)))
        .map(|stream| Comparison::new(model, &solved, stream))
        .collect();
    let whole = &comparisons[0].truth;

    // A list of gaps is as long as the longest of them, whatever the size of the model.
    let are_short = |comparison: &Comparison| {
        comparison
            .departures
            .as_ref()
            .is_none_or(|gaps| gaps.moments[3] < 1e12)
    };
    let mut kinds = QUEUE_DISTRIBUTIONS.to_vec();
    kinds.retain(|&kind| {
        kind != DistributionKind::Interdeparture
            || (comparisons.iter().all(are_short) && model.has_short_gaps())
    });
    let every_metric = [all_metrics(), metrics(PERCENTILES)].concat();
    // Smaller requests take shorter ways through the solver.
    let requests = [
        Request::new(every_metric).with_distributions(kinds),
        Request::new(metrics(PERCENTILES)),
        Request::new(metrics("departure_scv departure_lag1 mean_idle_period")),
        Request::new(metrics(
            "length_p50 wait_p99_9 sojourn_p90 var_length mean_busy_period mean_idle_period",
        )),
        Request::default(),
        Request::new([Metric::Loss]),
    ];
    let mut solver = Solver::new();
    let mut compare = |queue: &Queue, floor: f64| {
        for request in &requests {
            let solution = solver.solve(queue, request).unwrap();
            let figures = std::iter::once(solution.whole()).chain(solution.streams());
            assert_eq!(figures.clone().count(), comparisons.len());
            for (comparison, figures) in comparisons.iter().zip(figures) {
                comparison.assert_figures(queue, request, figures, floor);
            }
        }
    };
    compare(&model.queue(), 1e-9 * LEAST_PROMISED);

    // The gaps of the sources cost as much as a solve each, so only small queues check them.
    for (comparison, source) in comparisons
        .iter()
        .rev()
        .zip(model.queue().inputs().iter().rev())
    {
        if solved.events.len() < 5000 {
            let (actual, expected) = (
                source.statistics().unwrap().gaps,
                comparison.truth.arrival_gaps(),
            );
            assert_eq!(actual.is_some(), expected.is_some());
            actual
                .zip(expected)
                .inspect(|(actual, expected)| assert_gaps(actual, expected));
        }
    }

    let (loss, load) = (
        whole.metric(Metric::Loss),
        whole.metric(Metric::Utilization),
    );
    let is_never_full =
        whole.greatest(DistributionKind::Length) < Some(model.capacity as f64 - 1.0);
    let is_as_good_as_unbounded =
        loss < Some(1e-45) && load < Some(0.9999) && (loss > Some(0.0) || is_never_full);
    if is_as_good_as_unbounded {
        compare(&model.unbounded(), 1e-30);
    }
    is_as_good_as_unbounded
}

pub fn assert_gaps(actual: &GapStatistics, expected: &Gaps) {
    for (&actual, expected) in actual.moments.iter().zip(expected.moments) {
        assert_near("gap moment", actual, expected, 0.0);
    }
    assert_near("gap_scv", actual.scv, expected.scv, 1e-9 * LEAST_KNOWN_SCV);
    if expected.scv > LEAST_KNOWN_SCV {
        assert_near(
            "gap_lag1",
            actual.lag1.unwrap(),
            expected.lag1.unwrap(),
            1e-9,
        );
    }
}

impl<'a> Comparison<'a> {
    fn new(model: &'a Model, solved: &'a BruteForce, stream: Option<usize>) -> Self {
        let truth = Truth::new(solved, stream);
        let is_constant =
            matches!(model.service, Service::Table(_)) && solved.stages.first.len() == 1;
        let has_departures =
            stream.is_none_or(|stream| is_constant && model.streams[stream].most_cells() <= 1);
        Self {
            departures: has_departures.then(|| truth.departure_gaps()).flatten(),
            model,
            solved,
            stream,
            truth,
        }
    }

    /// Probabilities may be off by `floor`, beside their ninth digit.
    fn assert_figures(&self, queue: &Queue, request: &Request, figures: &Figures, floor: f64) {
        let throughput = self.truth.throughput().float();
        if throughput < LEAST_PROMISED && !self.truth.throughput().is_zero() {
            let loss = self.truth.metric(Metric::Loss);
            return assert!(
                figures
                    .metric(Metric::Loss)
                    .is_none_or(|actual| (actual - loss.unwrap()).abs() < 1e-9)
            );
        }
        let floor = floor / throughput.max(LEAST_PROMISED);
        for &metric in request.metrics() {
            let (actual, what) = (
                figures.metric(metric),
                format!(
                    "{metric} of {:?}, capacity {:?}",
                    self.stream,
                    queue.capacity()
                ),
            );
            match metric {
                _ if self.stream.is_some() && !metric.per_stream() => {
                    assert_eq!(actual, None, "{what}")
                }
                Metric::LengthPercentile(_)
                | Metric::WaitPercentile(_)
                | Metric::SojournPercentile(_) => {
                    self.assert_percentile(queue, metric, actual, &what);
                }
                _ => self.assert_metric(metric, actual, floor, &what),
            }
        }
        for &kind in request.distributions() {
            if self.stream.is_none()
                || (kind.per_stream() && kind != DistributionKind::Interdeparture)
            {
                self.assert_list(kind, figures.distribution(kind), request.tail(), floor);
            }
        }
    }

    fn assert_metric(&self, metric: Metric, actual: Option<f64>, floor: f64, what: &str) {
        let gaps = self.departures.as_ref();
        let moment = |order: usize| gaps.map(|gaps| gaps.moments[order - 1]);
        let (expected, floor) = match metric {
            Metric::DepartureM1 => (moment(1), 0.0),
            Metric::DepartureM2 => (moment(2), 0.0),
            Metric::DepartureM3 => (moment(3), 0.0),
            Metric::DepartureM4 => (moment(4), 0.0),
            Metric::DepartureScv => (gaps.map(|gaps| gaps.scv), 1e-9 * LEAST_KNOWN_SCV),
            Metric::DepartureLag1 if gaps.is_some_and(|gaps| gaps.scv < LEAST_KNOWN_SCV) => return,
            Metric::DepartureLag1 => (gaps.and_then(|gaps| gaps.lag1), 1e-9),
            _ => (self.truth.metric(metric), floor),
        };
        let may_be_null = || match metric {
            Metric::MeanBusyPeriod | Metric::MeanBusyCells => {
                self.truth.openings().float() < LEAST_PROMISED
            }
            Metric::DepartureScv | Metric::DepartureLag1 => moment(2) > Some(1.0 / LEAST_PROMISED),
            _ => expected > Some(1.0 / LEAST_PROMISED),
        };
        match (actual, expected) {
            (Some(actual), Some(expected)) => assert_near(what, actual, expected, floor),
            (None, Some(_)) if may_be_null() => {}
            _ => assert_eq!(actual, expected, "{what}"),
        }
    }

    /// The values of a list that the truth can afford.
    fn affordable(&self, kind: DistributionKind) -> usize {
        LIST_BUDGET
            / match kind {
                DistributionKind::Wait | DistributionKind::Sojourn => {
                    self.model.capacity * self.solved.stages.next.len()
                }
                DistributionKind::Interdeparture => self.solved.events.len(),
                _ => 1,
            }
    }

    fn assert_percentile(&self, queue: &Queue, metric: Metric, actual: Option<f64>, what: &str) {
        let (kind, percentage) = match metric {
            Metric::LengthPercentile(percentage) => (DistributionKind::Length, percentage),
            Metric::WaitPercentile(percentage) => (DistributionKind::Wait, percentage),
            Metric::SojournPercentile(percentage) => (DistributionKind::Sojourn, percentage),
            _ => unreachable!(),
        };
        if percentage.complement() == 0.0 {
            let has_bound = queue.capacity().is_some()
                || Truth::new(self.solved, None).metric(Metric::Loss) <= Some(0.0);
            return assert_eq!(
                actual,
                self.truth.greatest(kind).filter(|_| has_bound),
                "{what}"
            );
        }
        let values = actual.map_or(1, |value| value as usize + 1);
        if values <= self.affordable(kind) {
            let list = self.truth.distribution(kind, values);
            assert_eq!(actual.is_some(), list.is_some(), "{what}");
            let Some(list) = list else { return };
            let below: f64 = list[..values - 1].iter().sum();
            let (reached, target) = (below + list[values - 1], percentage.fraction());
            assert!(
                below < target + 1e-11 && reached > target - 1e-11,
                "{what}: {actual:?} spans {below} to {reached}"
            );
        }
    }

    fn assert_list(&self, kind: DistributionKind, actual: Option<&[f64]>, tail: f64, floor: f64) {
        let listed = actual.unwrap_or(&[]);
        let expected = self
            .truth
            .distribution(kind, (listed.len() + 20).min(self.affordable(kind)));
        assert_eq!(actual.is_some(), expected.is_some(), "{kind}");
        // A list with no largest value stops at `tail`.
        let is_of_lengths = !matches!(
            kind,
            DistributionKind::Wait | DistributionKind::Sojourn | DistributionKind::Interdeparture
        );
        let is_whole = floor < 1e-100
            && (is_of_lengths
                || (kind != DistributionKind::Interdeparture
                    && self.truth.greatest(DistributionKind::Sojourn).is_some()));
        for (value, expected) in expected.into_iter().flatten().enumerate() {
            let (actual, floor) = match listed.get(value) {
                Some(&probability) => (probability, floor),
                None => (0.0, if is_whole { floor } else { tail }),
            };
            assert_near(
                format_args!("{kind}[{value}] of {:?}", self.stream),
                actual,
                expected,
                floor,
            );
        }
    }
}
