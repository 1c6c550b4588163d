//! How low the bar of `rarity` must be for a request, and whether it was.
//!
//! Every figure rests on a rate per slot: of lost cells, of busy periods, of waits of some length.
//! It stands if what was left out can move that rate by no more than [`ALLOWED`] of itself.

use super::levels_needed::LevelsNeeded;
use super::means::{CellCounts, IdleRuns};
use super::rarity::{Bar, Rarity};
use super::solved::Solved;
use super::{Queue, departures, extremes};
use crate::queueing::markov::{Cut, UNDERFLOW};
use crate::queueing::{
    DistributionKind, Figures, GapStatistics, Metric, Percentage, Request, Solution, SolveError,
    Source,
};

const ALLOWED: f64 = 1e-11;
/// Depths are rounded up to this times a power of two, so that many capacities share a chain.
const LEAST_DEPTH: f64 = 8.0;
/// No float is this deep.
const GREATEST_DEPTH: f64 = 720.0;
/// Bars are lowered in steps of this logarithm, for the same reason.
const STEP: f64 = 10.0;
/// The queue is taken to drift by at least this much a slot, and to have at most so many levels.
const LEAST_DRIFT: f64 = 1e-12;
const MOST_LEVELS: f64 = 1e15;

/// A bar, and what it means for one queue.
#[derive(Clone, Copy)]
pub(super) struct Trust<'a> {
    pub(super) rarity: &'a Rarity,
    pub(super) bar: Bar,
    queue: &'a Queue,
}

impl<'a> Trust<'a> {
    /// With a bar that is likely to be low enough.
    pub(super) fn new(rarity: &'a Rarity, queue: &'a Queue, request: &Request) -> Self {
        let mut trust = Self {
            rarity,
            queue,
            bar: Bar {
                log_weight: 0.0,
                depth: 0.0,
                levels: match queue.places() {
                    Some(places) => places.next_power_of_two() as f64,
                    None => LevelsNeeded::of(queue, request).levels_to_remainder(rarity.per_cell),
                },
            },
        };
        trust.bar.depth = match trust.deepest(request) {
            0.0 => 0.0,
            depth => (LEAST_DEPTH * (depth / LEAST_DEPTH).log2().ceil().max(0.0).exp2())
                .min(GREATEST_DEPTH),
        };
        trust.bar.log_weight = ALLOWED.ln() + trust.least_expected(request) - trust.log_memory();
        trust
    }

    /// With a bar that makes up for a shortfall. `None` if none can.
    pub(super) fn lowered(mut self, shortfall: f64) -> Option<Self> {
        // A figure that is far off says little of the true one, which is larger.
        let steps = (shortfall.min(-2.0 * self.bar.log_weight) / STEP + 0.25).ceil();
        self.bar.log_weight -= STEP * steps.max(1.0);
        shortfall.is_finite().then_some(self)
    }

    /// How deep in the tail of the length it is that a distribution reaches `value`.
    fn depth_of(&self, kind: DistributionKind, value: f64) -> f64 {
        // The cell in service, and a cell's own service, are not behind any backlog.
        let (per_cell, per_slot) = (self.rarity.per_cell, self.rarity.per_slot);
        let depth = match kind {
            DistributionKind::Wait | DistributionKind::Sojourn => value * per_slot - per_cell,
            DistributionKind::Interdeparture => 0.0,
            _ => (value - 1.0) * per_cell,
        };
        depth.max(0.0)
    }

    fn depth_of_loss(&self) -> f64 {
        let places = self.queue.places().unwrap_or(0);
        self.depth_of(DistributionKind::Length, places as f64)
    }

    fn deepest(&self, request: &Request) -> f64 {
        let of_metric = |metric: &Metric| match metric.tail() {
            Some((kind, value)) => self.depth_of(kind, value as f64),
            None if *metric == Metric::Loss => self.depth_of_loss(),
            None => 0.0,
        };
        let of_lists = match self.queue.places() {
            _ if request.distributions().is_empty() || self.rarity.per_cell == 0.0 => 0.0,
            Some(_) => self.depth_of_loss(),
            None => -request.tail().ln(),
        };
        request
            .metrics()
            .iter()
            .map(of_metric)
            .fold(of_lists, f64::max)
    }

    /// The lengths that the queue visits on its way to the bar's depth.
    fn levels(&self) -> f64 {
        let rounded = |places: usize| {
            16f64
                .powf(((places as f64).log2() / 4.0).ceil())
                .max(4096.0)
        };
        let most = self.queue.places().map_or(MOST_LEVELS, rounded);
        let of_batch = |input: &Source| input.one_copy().most_cells(Cut::below(1e-3));
        let batches: f64 = self.queue.inputs().iter().map(of_batch).sum();
        most.min((self.bar.depth + LEAST_DEPTH) / self.rarity.per_cell) + batches
    }

    fn drift(&self) -> f64 {
        (1.0 - self.rarity.load).abs().max(LEAST_DRIFT)
    }

    /// The slots in which two queues differ after one event: until their phases meet, each of which
    /// may start a climb that has to drain. Each input has its own rare phases, and there are a few
    /// kinds of rare jump.
    fn log_memory(&self) -> f64 {
        let draining = self.levels() * self.queue.service().mean() / self.drift().min(1.0);
        let kinds = (self.queue.inputs().len() + 3) as f64;
        (kinds * self.rarity.slots_to_meet() * draining).ln()
    }

    /// A guess at the logarithm of the least rate that a figure rests on, apart from its depth.
    fn least_expected(&self, request: &Request) -> f64 {
        let Rarity { load, per_cell, .. } = *self.rarity;
        let rates = self.rarity.rates.iter().filter(|&&rate| rate > 0.0);
        let rate = rates.copied().fold(1.0, f64::min).ln();
        let (levels, service) = (self.levels().ln(), self.queue.service().mean());
        let of_tail = match load < 1.0 && per_cell == 0.0 {
            true => -35.0,
            false => {
                (1e-2 * self.drift().min(1.0) * load.min(1.0)).ln() - self.rarity.slack() / 4.0
            }
        };
        let of_metric = |metric: &Metric| match metric.percentile() {
            Some((_, percentage)) if !metric.is_greatest() => least_side(percentage).ln() - 1.0,
            _ if metric.tail().is_some() => of_tail,
            _ if metric.is_of_departures() => -3.0 - self.log_longest_gap(),
            _ => match metric {
                Metric::Loss if self.queue.places().is_some() => of_tail,
                Metric::MeanLength | Metric::MeanWait => (0.5 * load.min(1.0)).ln() - levels,
                Metric::VarLength => -2.0 * levels,
                Metric::MeanBusyPeriod | Metric::MeanBusyCells | Metric::MeanIdlePeriod => of_tail,
                _ => -1.0,
            },
        };
        let of_list = |kind: &DistributionKind| match kind {
            DistributionKind::Interdeparture => request.tail().ln() + rate - 5.0,
            _ => of_tail - levels - service.ln(),
        };
        let figures = request.metrics().iter().map(of_metric);
        rate + figures
            .chain(request.distributions().iter().map(of_list))
            .fold(-1.0, f64::min)
    }

    /// The logarithm of the most by which a gap after a rare event outweighs a usual one, in the fourth moment.
    fn log_longest_gap(&self) -> f64 {
        let departures = self.rarity.load.min(1.0) / self.queue.service().mean();
        4.0 * (self.rarity.slots_to_meet() * departures).ln_1p()
    }

    /// The logarithm of what was left out, at no depth.
    fn log_error(&self) -> f64 {
        self.bar.log_weight + self.log_memory()
    }

    /// The logarithm of how much too large that is for a `rate` at this `depth`; 0 or less if it is not.
    fn lack(&self, log_error: f64, rate: f64, depth: f64) -> f64 {
        log_error - depth.min(self.bar.depth) - (ALLOWED * rate).max(0.1 * UNDERFLOW).ln()
    }

    /// The same for the gaps between departures.
    pub(super) fn shortfall_of_gaps(&self, gaps: &GapStatistics) -> f64 {
        let rate = gaps.scv.min(1.0) / gaps.moments[0];
        self.lack(self.log_error() + self.log_longest_gap(), rate, 0.0)
    }

    /// The same for the worst figure of a solution. Infinite if only the whole chain can give one.
    pub(super) fn shortfall(
        &self,
        solved: &Solved<'_>,
        streams: &[CellCounts],
        solution: &Solution,
    ) -> Result<f64, SolveError> {
        let whole = CellCounts::total(streams);
        let of_streams = (solution.streams.iter().zip(streams))
            .zip(&self.rarity.rates)
            .filter(|&(_, &rate)| rate > 0.0)
            .map(|((figures, counted), _)| {
                self.shortfall_of(solved, figures, counted, Some(&whole))
            });
        let mut shortfall = of_streams.fold(
            self.shortfall_of(solved, &solution.whole, &whole, None),
            f64::max,
        );
        if solution
            .whole
            .metrics
            .iter()
            .any(|(metric, _)| metric.is_of_departures())
        {
            shortfall = shortfall.max(self.shortfall_of_gaps(&departures::statistics(solved)?));
        }
        Ok(shortfall)
    }

    fn shortfall_of(
        &self,
        solved: &Solved<'_>,
        figures: &Figures,
        counted: &CellCounts,
        whole: Option<&CellCounts>,
    ) -> f64 {
        use DistributionKind::{
            Interdeparture, Length, LengthAfterDeparture, LengthAtArrival, Sojourn,
        };
        let (log_error, levels) = (self.log_error(), self.levels());
        let lack = |rate: f64, depth: f64| self.lack(log_error, rate, depth);
        let departures = whole.unwrap_or(counted).departure_rate();
        let (admitted, service) = (counted.admitted * departures, self.queue.service());
        let of_loss = || match self.queue.places() {
            Some(_) => lack(counted.lost * departures, self.depth_of_loss()),
            None => 0.0,
        };
        // What a distribution's probabilities are shares of.
        let population = |kind| match kind {
            Length => 1.0,
            LengthAtArrival => counted.rate,
            LengthAfterDeparture | Interdeparture => departures,
            _ => admitted,
        };
        let of_metric = |&(metric, value): &(Metric, Option<f64>)| {
            let limit = metric
                .read_from()
                .and_then(|kind| extremes::limit(self.queue, kind));
            match (metric.percentile(), metric.tail()) {
                _ if metric.is_of_departures() || (whole.is_some() && !metric.per_stream()) => 0.0,
                // What was left out can only add to what is possible.
                _ if metric.is_greatest() && value >= limit => 0.0,
                _ if metric.is_greatest() => f64::INFINITY,
                (Some((kind, percentage)), _) => {
                    lack(population(kind) * least_side(percentage), 0.0)
                }
                (_, Some((_, over))) if limit.is_some_and(|limit| over as f64 >= limit) => 0.0,
                (_, Some((kind, over))) => lack(
                    population(kind) * value.unwrap_or(0.0),
                    self.depth_of(kind, over as f64),
                ),
                _ => match metric {
                    Metric::Offered => lack(counted.rate, 0.0),
                    Metric::Loss => of_loss(),
                    Metric::MeanWait if self.queue.places() == Some(1) => lack(admitted, 0.0),
                    Metric::MeanLength | Metric::MeanWait | Metric::MeanSojourn => {
                        let own = if metric == Metric::MeanWait {
                            0.0
                        } else {
                            counted.admitted
                        };
                        let ahead = (own + counted.waited / service.mean()) * departures;
                        lack(admitted.min(ahead / levels), 0.0)
                    }
                    Metric::VarLength => lack(value.unwrap_or(0.0) / (levels * levels), 0.0),
                    Metric::MeanBusyPeriod | Metric::MeanBusyCells | Metric::MeanIdlePeriod => {
                        lack(
                            IdleRuns::new(&solved.steady, &solved.steady.idle).count * departures,
                            0.0,
                        )
                    }
                    _ => lack(admitted, 0.0),
                },
            }
        };
        let of_list = |(kind, list): &(DistributionKind, Vec<f64>)| {
            let first = if matches!(kind, Sojourn | Interdeparture) {
                service.least()
            } else {
                0
            };
            let of_value = |(value, chance): (usize, &f64)| {
                lack(
                    population(*kind) * chance,
                    self.depth_of(*kind, value as f64),
                )
            };
            // A list that ends too early would show in the loss.
            list.iter()
                .enumerate()
                .skip(first)
                .map(of_value)
                .fold(of_loss(), f64::max)
        };
        let of_lists = figures.distributions.iter().map(of_list);
        figures
            .metrics
            .iter()
            .map(of_metric)
            .chain(of_lists)
            .fold(0.0, f64::max)
    }
}

/// The smaller of the shares that a percentile leaves on its two sides. The 0th is always 0.
fn least_side(percentage: Percentage) -> f64 {
    match percentage.fraction() {
        0.0 => 1.0,
        fraction => fraction.min(percentage.complement()),
    }
}
