//! From the observations of all replications to figures with 95% intervals.
//!
//! A figure is computed from the pooled sums, which spares ratios the bias of a short run. Its
//! standard error is the jackknife's over replications: for a plain mean that is the usual one. See
//! [Miller 1974].

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::histogram::{Histogram, LARGEST_VALUE};
use super::observer::Observer;
use super::record::Record;
use super::schedule::Schedule;
use super::sums::{Sum, Sums};
use crate::queueing::{DistributionKind, Figures, Metric, Percentage, Request, Solution};

/// If an event is expected this many times, the chance of never seeing it is 5%.
const RULE_OF_THREE: f64 = 3.0;

/// A value with the half-width of its interval.
type Estimate = (Option<f64>, Option<f64>);

/// The `probability` quantile of Student's t for the mean of `samples` values, if there are two.
fn student(samples: usize, probability: f64) -> Option<f64> {
    let distribution = StudentsT::new(0.0, 1.0, samples as f64 - 1.0).ok()?;
    Some(distribution.inverse_cdf(probability))
}

pub(super) struct Estimator<'a> {
    request: &'a Request,
    schedule: &'a Schedule,
    student: Option<f64>,
    capacity: Option<u64>,
    /// The cells that one overflow may be expected to lose.
    burst_cells: f64,
    /// The slots for which a long queue may be expected to last.
    burst_slots: f64,
    /// The tails that no replication saw, and those that only a few did.
    unseen_tails: Vec<Metric>,
    rare_tails: Vec<Metric>,
    warnings: Vec<String>,
}

impl<'a> Estimator<'a> {
    pub(super) fn solution(
        observer: &Observer,
        request: &'a Request,
        schedule: &'a Schedule,
        capacity: Option<u64>,
    ) -> Solution {
        // Losses come in bursts, about as long as the queue that a cell finds itself in.
        let total = Sums::total(&observer.whole.replications);
        let burst = total
            .per(total[Sum::LengthSquared], Sum::Length)
            .unwrap_or(1.0);
        let mut estimator = Self {
            request,
            schedule,
            student: student(observer.whole.replications.len(), 0.975),
            capacity,
            burst_cells: burst,
            burst_slots: memory_of_length(&observer.whole.replications, &total),
            unseen_tails: Vec::new(),
            rare_tails: Vec::new(),
            warnings: Vec::new(),
        };
        let whole = estimator.figures(&observer.whole, false);
        let streams = observer
            .streams
            .iter()
            .map(|record| estimator.figures(record, true))
            .collect();
        estimator.warn_of_tails();
        for record in observer.streams.iter().chain([&observer.whole]) {
            estimator.warn_of_age(record);
        }
        if request.metrics().contains(&Metric::LengthDecay) {
            let warning =
                "`length_decay` is a limit that no run can observe, so it is null; use `exact`";
            estimator.warn(warning.to_owned());
        }
        Solution {
            whole,
            streams,
            warnings: estimator.warnings,
        }
    }

    fn figures(&mut self, record: &Record, is_stream: bool) -> Figures {
        let histogram = |kind| {
            record
                .histograms
                .iter()
                .find(|(known, _)| *known == kind)
                .map(|(_, h)| h)
        };
        let total = Sums::total(&record.replications);
        let mut figures = Figures::default();
        for &metric in self.request.metrics() {
            let (value, interval) = match metric.percentile() {
                _ if is_stream && !metric.per_stream() => (None, None),
                Some((kind, percentage)) => self.percentile(metric, histogram(kind), percentage),
                None if metric == Metric::Loss => self.loss(record, &total, is_stream),
                None if metric.tail().is_some() => self.tail(metric, record, &total),
                None if metric == Metric::MeanLength && is_stream => {
                    self.stream_length(record, &total)
                }
                None => self.jackknife(record, &total, |sums| sums.metric(metric)),
            };
            figures.metrics.push((metric, value));
            figures.intervals.push(interval);
        }
        for &kind in self.request.distributions() {
            let frequencies = histogram(kind).and_then(Histogram::frequencies);
            figures
                .distributions
                .extend(frequencies.map(|frequencies| (kind, frequencies)));
        }
        for (kind, _) in record
            .histograms
            .iter()
            .filter(|(_, histogram)| histogram.overflowed())
        {
            self.warn(overflow_warning(*kind));
        }
        figures
    }

    fn jackknife(
        &self,
        record: &Record,
        total: &Sums,
        figure: impl Fn(&Sums) -> Option<f64>,
    ) -> Estimate {
        let left_out = (record.replications.iter()).map(|sums| figure(&total.without(sums)));
        let value = figure(total);
        (value, value.and(self.half_width(left_out)))
    }

    /// From the values of a figure with each replication left out in turn.
    fn half_width(&self, left_out: impl Iterator<Item = Option<f64>>) -> Option<f64> {
        let values = left_out.collect::<Option<Vec<f64>>>()?;
        let count = values.len() as f64;
        Some(self.student? * (mean_and_squares(&values).1 * (count - 1.0) / count).sqrt())
    }

    fn stream_length(&self, record: &Record, total: &Sums) -> Estimate {
        // Cells that never leave take up room, though their throughput is 0.
        if record.was_starved && total[Sum::Served] == 0.0 {
            return (None, None);
        }
        self.jackknife(record, total, Sums::stream_length)
    }

    /// Whether an event that only `witnesses` replications saw may be likelier than their t interval
    /// allows. With nothing random and nothing replayed, a run shows all that ever happens.
    fn is_seldom(&self, witnesses: usize) -> bool {
        let is_sample = self.schedule.is_random || self.schedule.is_replay;
        is_sample && 2 * witnesses < self.schedule.replications as usize
    }

    /// The largest share of `observations` that events could have and yet go unseen, if they come
    /// `burst` at a time.
    fn unseen_share(&self, burst: f64, observations: f64) -> f64 {
        // Replications of a trace repeat the same cells, so they are no further evidence.
        let repeats = if self.schedule.is_replay {
            f64::from(self.schedule.replications)
        } else {
            1.0
        };
        (RULE_OF_THREE * burst * repeats / observations).min(1.0)
    }

    fn loss(&mut self, record: &Record, total: &Sums, is_stream: bool) -> Estimate {
        let (Some(loss), half_width) =
            self.jackknife(record, total, |sums| sums.metric(Metric::Loss))
        else {
            return (None, None);
        };
        let with_loss = record
            .replications
            .iter()
            .filter(|sums| sums.lost() > 0.0)
            .count();
        if self.capacity.is_none() || !self.is_seldom(with_loss) {
            return (Some(loss), half_width);
        }
        let unseen = self.unseen_share(self.burst_cells, total[Sum::Arrived]);
        let whose = if is_stream { " of some stream" } else { "" };
        let remedy = self.schedule.remedy();
        if !is_stream || self.warnings.is_empty() {
            self.warn(match with_loss {
                0 => format!(
                    "no loss{whose} was observed, so `loss_ci95` is an upper bound; {remedy}, or use `exact`"
                ),
                _ => format!(
                    "most replications saw no loss{whose}, so its interval is rough; {remedy}, or use `exact`"
                ),
            });
        }
        (Some(loss), Some(unseen.max(half_width.unwrap_or(0.0))))
    }

    fn tail(&mut self, metric: Metric, record: &Record, total: &Sums) -> Estimate {
        let tail = (record.tails.iter())
            .find(|tail| Some((tail.kind, tail.threshold)) == metric.tail())
            .expect("a record counts the tails of its request");
        let counted = tail.total();
        let Some(share) = counted.share() else {
            return (None, None);
        };
        let replications = || tail.replications.iter();
        let half_width = self.half_width(replications().map(|part| counted.without(part).share()));
        let saw_above = replications().filter(|part| part.above > 0.0).count();
        let saw_within = replications().filter(|part| part.above < part.all).count();
        let is_impossible = tail.kind == DistributionKind::Length
            && self.capacity.is_some_and(|places| places <= tail.threshold);
        if is_impossible || !self.is_seldom(saw_above.min(saw_within)) {
            return (Some(share), half_width);
        }
        if self.is_seldom(saw_above) {
            let noted = match saw_above {
                0 => &mut self.unseen_tails,
                _ => &mut self.rare_tails,
            };
            if !noted.contains(&metric) {
                noted.push(metric);
            }
        }
        // Large values come in runs, which last as long as the queue or the silence behind them.
        let burst = match tail.kind {
            DistributionKind::Length => self.burst_slots,
            DistributionKind::Age => {
                (self.burst_slots).max(total.metric(Metric::MeanAge).unwrap_or(0.0))
            }
            _ => (self.burst_cells).max(self.burst_slots * counted.all / total[Sum::Slots]),
        };
        let unseen = self.unseen_share(burst, counted.all);
        (Some(share), Some(unseen.max(half_width.unwrap_or(0.0))))
    }

    fn warn_of_tails(&mut self) {
        let listed = |tails: &[Metric]| {
            let names: Vec<_> = tails.iter().map(|tail| format!("`{tail}`")).collect();
            (!names.is_empty()).then(|| names.join(", "))
        };
        let remedy = self.schedule.remedy();
        if let Some(tails) = listed(&self.unseen_tails) {
            self.warn(format!(
                "no case of {tails} was observed where the value is 0, so the `_ci95` there is an \
                 upper bound; {remedy}, or use `exact`"
            ));
        }
        if let Some(tails) = listed(&self.rare_tails) {
            self.warn(format!(
                "most replications saw no case of {tails} in the queue or in some stream, so the \
                 interval there is rough; {remedy}, or use `exact`"
            ));
        }
    }

    fn warn_of_age(&mut self, record: &Record) {
        let total = Sums::total(&record.replications);
        // A replay has no past and no long run, so its age is just what it shows.
        let Some(mean_age) = total
            .metric(Metric::MeanAge)
            .filter(|_| !self.schedule.is_replay)
        else {
            return;
        };
        if total[Sum::AgeSlots] < total[Sum::Slots] {
            let warning = "some stream delivered no cell in a warm-up, so its age counts only from \
                           the first delivery and is probably too low; raise `warmup`";
            self.warn(warning.to_owned());
        }
        if mean_age > self.schedule.short_delay() as f64 {
            let warning = "the mean age of some stream passes a tenth of the measured slots, so it \
                           may only reflect the length of the run; raise `slots`";
            self.warn(warning.to_owned());
        }
    }

    fn percentile(
        &mut self,
        metric: Metric,
        histogram: Option<&Histogram>,
        percentage: Percentage,
    ) -> Estimate {
        let Some(found) =
            histogram.and_then(|histogram| histogram.percentile(percentage, self.student))
        else {
            return (None, None);
        };
        if found.is_beyond_reach && self.schedule.is_random {
            self.warn(format!(
                "too few observations lie beyond `{metric}`, so it is probably too low and has no \
                 interval; raise `slots`"
            ));
            return (Some(found.value), None);
        }
        (Some(found.value), found.half_width)
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn overflow_warning(kind: DistributionKind) -> String {
    format!(
        "`{kind}` passed {LARGEST_VALUE}, the most that a simulation tallies, so its distribution \
         and percentiles are left out"
    )
}

/// About the slots that the length takes to forget its value: the variance of its mean over a
/// replication, against what independent slots would give. It is at least a cell's mean stay.
fn memory_of_length(replications: &[Sums], total: &Sums) -> f64 {
    let means: Vec<f64> = (replications.iter())
        .filter_map(|sums| sums.metric(Metric::MeanLength))
        .collect();
    let count = means.len() as f64;
    let variance_of_mean = mean_and_squares(&means).1 / (count - 1.0).max(1.0);
    let variance = total
        .metric(Metric::VarLength)
        .filter(|&variance| variance > 0.0);
    let memory = variance.map_or(0.0, |variance| {
        total[Sum::Slots] / count * variance_of_mean / variance
    });
    memory.max(total.metric(Metric::MeanSojourn).unwrap_or(1.0))
}

/// Whether the mean length rose from the first half of each replication to the second, by more than
/// chance allows once in 100,000 times.
pub(super) fn is_still_filling(rises: &[f64], mean_length: f64, is_random: bool) -> bool {
    let (mean, squares) = mean_and_squares(rises);
    let count = rises.len() as f64;
    let is_beyond_chance = student(rises.len(), 1.0 - 1e-5)
        .is_some_and(|student| mean > student * (squares / (count - 1.0) / count).sqrt());
    mean > 1e-3 * mean_length && (is_beyond_chance || !is_random)
}

/// The mean, and the sum of squared deviations from it. Equal values give exactly 0.
fn mean_and_squares(values: &[f64]) -> (f64, f64) {
    let first = values.first().copied().unwrap_or(0.0);
    let offset = values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64;
    let deviations = values.iter().map(|value| value - first - offset);
    (
        first + offset,
        deviations.map(|deviation| deviation * deviation).sum(),
    )
}
