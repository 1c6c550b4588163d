//! From a solved queue to the metrics and distributions that were asked for.

use std::cell::OnceCell;

use super::at_arrivals::StateAtArrivals;
use super::departures;
use super::epochs::departing;
use super::extremes::Extremes;
use super::lengths::{self, Lengths};
use super::listing::{Listing, negligible};
use super::long_tail::Question;
use super::means::{CellCounts, IdleRuns};
use super::solved::Solved;
use super::stream_departures::{Tagged, obstacle};
use super::waiting::{plus_service, summed, time_listing, waits};
use crate::queueing::markov::{Cut, stop_at_tail};
use crate::queueing::{
    DistributionKind, Figures, GapStatistics, Metric, Request, Solution, SolveError,
};

/// The outputs of one solved queue, each computed when it is first needed.
struct Outputs<'a> {
    solved: &'a Solved<'a>,
    request: &'a Request,
    whole: CellCounts,
    lengths: OnceCell<Box<Lengths<'a>>>,
    extremes: OnceCell<Result<Extremes, SolveError>>,
    /// Weights of the waits, by stream.
    waits: Vec<Vec<f64>>,
}

pub(super) fn solution(
    solved: &Solved<'_>,
    streams: &[CellCounts],
    request: &Request,
) -> Result<Solution, SolveError> {
    let queue = solved.steady.queue;
    let mut outputs = Outputs {
        solved,
        request,
        whole: CellCounts::total(streams),
        lengths: OnceCell::new(),
        extremes: OnceCell::new(),
        waits: Vec::new(),
    };
    if outputs.needs(DistributionKind::Wait) || outputs.needs(DistributionKind::Sojourn) {
        let by_stream = (0..streams.len())
            .map(|stream| waits(solved.listed(), stream, outputs.negligible_time()));
        outputs.waits = by_stream.collect::<Result<_, _>>()?;
    }
    let mut solution = Solution {
        whole: outputs.figures(None, outputs.whole)?,
        ..Solution::default()
    };
    if streams.len() > 1 {
        let by_stream = streams
            .iter()
            .enumerate()
            .map(|(stream, &counted)| outputs.figures(Some(stream), counted));
        solution.streams = by_stream.collect::<Result<_, _>>()?;
        if outputs.needs_departures()
            && let Some(obstacle) = (0..streams.len()).find_map(|stream| obstacle(queue, stream))
        {
            solution.warnings.push(format!(
                "per-stream departure figures are null under `exact` where {obstacle}; the method `simulation` gives them"
            ));
        }
    }
    Ok(solution)
}

impl<'a> Outputs<'a> {
    /// The distributions that must be listed, for themselves, a percentile or a tail, some of them twice.
    fn listed_kinds(&self) -> impl Iterator<Item = DistributionKind> {
        let is_from_list =
            |metric: &&Metric| !metric.is_greatest() && self.solved.long_tail.is_none();
        let from_list = self.request.metrics().iter().filter(is_from_list);
        let asked = self.request.distributions().iter().copied();
        asked.chain(from_list.filter_map(|metric| metric.read_from()))
    }

    fn needs(&self, kind: DistributionKind) -> bool {
        self.listed_kinds().any(|listed| listed == kind)
    }

    fn needs_departure_metrics(&self) -> bool {
        self.request
            .metrics()
            .iter()
            .any(|metric| metric.is_of_departures())
    }

    fn needs_departures(&self) -> bool {
        self.needs_departure_metrics() || self.needs(DistributionKind::Interdeparture)
    }

    /// Listed waits and gaps may be tiny anywhere, not only in the tail, so with no cut all of them count.
    fn negligible_time(&self) -> f64 {
        if !self.request.distributions().is_empty() && self.solved.cut.floor == Cut::NONE.floor {
            0.0
        } else {
            negligible(self.request)
        }
    }

    fn streams(&self, stream: Option<usize>) -> std::ops::Range<usize> {
        stream.map_or(0..self.solved.steady.arrivals.lines.len(), |stream| {
            stream..stream + 1
        })
    }

    fn lengths(&self) -> &Lengths<'a> {
        self.lengths
            .get_or_init(|| Box::new(Lengths::new(self.solved.listed())))
    }

    fn figures(&self, stream: Option<usize>, counted: CellCounts) -> Result<Figures, SolveError> {
        let queue = self.solved.steady.queue;
        let tagged = match stream {
            Some(stream) if self.needs_departures() && obstacle(queue, stream).is_none() => {
                Tagged::new(self.solved, stream)?
            }
            _ => None,
        };
        let gaps = match stream {
            _ if !self.needs_departure_metrics() => None,
            None => Some(departures::statistics(self.solved)?),
            Some(_) => tagged.as_ref().map(Tagged::statistics).transpose()?,
        };
        let mut listings: Vec<(DistributionKind, Option<Listing>)> = Vec::new();
        for kind in self.listed_kinds() {
            if (stream.is_none() || kind.per_stream())
                && listings.iter().all(|(known, _)| *known != kind)
            {
                listings.push((kind, self.listing(kind, stream, tagged.as_ref())?));
            }
        }

        let mut figures = Figures {
            metrics: Vec::with_capacity(self.request.metrics().len()),
            ..Figures::default()
        };
        for &metric in self.request.metrics() {
            let question = match (metric.percentile(), metric.tail()) {
                (Some((kind, percentage)), _) => Some((kind, Question::Percentile(percentage))),
                (_, tail) => tail.map(|(kind, value)| (kind, Question::Over(value))),
            };
            let value = match question {
                _ if stream.is_some() && !metric.per_stream() => None,
                Some((kind, _)) if metric.is_greatest() => self.greatest(kind, stream)?,
                Some((kind, question)) => match listings.iter().find(|(known, _)| *known == kind) {
                    Some((_, listing)) => listing.as_ref().and_then(|list| list.metric(metric)),
                    None => self.far_out(kind, stream, question)?,
                },
                None => self.metric(metric, counted, stream.is_none(), gaps.as_ref()),
            };
            if value.is_some_and(f64::is_nan) {
                return Err(SolveError::Failed(format!(
                    "`{metric}` left the range of floating-point numbers; the model's probabilities are too extreme"
                )));
            }
            figures
                .metrics
                .push((metric, value.filter(|value| value.is_finite())));
        }
        for (kind, listing) in listings
            .into_iter()
            .filter(|(kind, _)| self.request.distributions().contains(kind))
        {
            if let Some(Listing {
                mut probabilities,
                bounded,
            }) = listing
            {
                stop_at_tail(
                    &mut probabilities,
                    if bounded { 0.0 } else { self.request.tail() },
                );
                figures.distributions.push((kind, probabilities));
            }
        }
        Ok(figures)
    }

    /// The 100th percentile. A queue with no capacity that comes here has no greatest length.
    fn greatest(
        &self,
        kind: DistributionKind,
        stream: Option<usize>,
    ) -> Result<Option<f64>, SolveError> {
        let steady = self.solved.listed();
        let Some(places) = steady.queue.places() else {
            return Ok(None);
        };
        let extremes = self.extremes.get_or_init(|| Extremes::new(steady, places));
        let extremes = extremes.as_ref().map_err(SolveError::clone)?;
        let waits = extremes.waits[self.streams(stream)].iter().flatten();
        let wait = waits.copied().reduce(f64::max);
        Ok(match kind {
            DistributionKind::Length => Some(extremes.length as f64),
            DistributionKind::Wait => wait,
            _ => (wait.zip(steady.queue.service().largest())).map(|(wait, own)| wait + own as f64),
        })
    }

    fn far_out(
        &self,
        kind: DistributionKind,
        stream: Option<usize>,
        question: Question,
    ) -> Result<Option<f64>, SolveError> {
        let (steady, floor) = (&self.solved.steady, negligible(self.request));
        let weights = |part: &StateAtArrivals<'_>| {
            if kind == DistributionKind::Length {
                return Ok(Lengths::new(part).at_any_time());
            }
            let waits = self
                .streams(stream)
                .map(|stream| waits(part, stream, floor));
            let waits = summed(waits.collect::<Result<Vec<_>, _>>()?);
            match kind {
                DistributionKind::Wait => Ok(waits),
                _ => plus_service(
                    steady.queue.service(),
                    &waits,
                    floor * waits.iter().sum::<f64>(),
                ),
            }
        };
        let is_time = kind != DistributionKind::Length;
        (self.solved.long_tail.as_ref()).map_or(Ok(None), |tail| {
            tail.answer(steady, is_time, &weights, question)
        })
    }

    fn metric(
        &self,
        metric: Metric,
        counted: CellCounts,
        is_whole: bool,
        gaps: Option<&GapStatistics>,
    ) -> Option<f64> {
        let steady = &self.solved.steady;
        let service = || steady.queue.service().mean();
        match metric {
            Metric::VarLength if steady.queue.places().is_some() => Some(self.lengths().variance()),
            Metric::VarLength => Some(Lengths::new(steady).variance()),
            Metric::MeanBusyPeriod | Metric::MeanBusyCells => {
                IdleRuns::new(steady, &steady.idle).metric(metric, service())
            }
            Metric::MeanIdlePeriod => {
                let emptying = departing(
                    steady.queue.service(),
                    self.solved.bottom_direction.as_ref()?,
                );
                IdleRuns::new(steady, &steady.arrivals.idle_after(&emptying))
                    .metric(metric, service())
            }
            _ if metric.is_of_departures() => gaps?.metric(metric),
            _ => counted.metric(metric, (!is_whole).then_some(&self.whole), service()),
        }
    }

    fn listing(
        &self,
        kind: DistributionKind,
        stream: Option<usize>,
        tagged: Option<&Tagged>,
    ) -> Result<Option<Listing>, SolveError> {
        let steady = self.solved.listed();
        let finite = steady.queue.places().is_some();
        Ok(match kind {
            DistributionKind::Length => Listing::scaled(self.lengths().at_any_time(), finite),
            DistributionKind::LengthAtArrival => Listing::scaled(
                summed(
                    self.streams(stream)
                        .map(|stream| self.lengths().at_arrival(stream)),
                ),
                finite,
            ),
            DistributionKind::LengthAfterDeparture => {
                Listing::scaled(lengths::after_departure(steady), finite)
            }
            DistributionKind::Wait | DistributionKind::Sojourn => {
                let waits = summed(&self.waits[self.streams(stream)]);
                time_listing(steady.queue, kind, waits, self.request)?
            }
            DistributionKind::Interdeparture if stream.is_none() => {
                let (weights, bounded) = departures::gaps(steady, negligible(self.request))?;
                Listing::scaled(weights, bounded)
            }
            // These already stop at the tail.
            DistributionKind::Interdeparture => (tagged
                .map(|tagged| tagged.gaps(self.request.tail(), 1e-3 * self.negligible_time()))
                .transpose()?)
            .map(|probabilities| Listing {
                probabilities,
                bounded: true,
            }),
            DistributionKind::Interarrival | DistributionKind::Arrivals | DistributionKind::Age => {
                None
            }
        })
    }
}
