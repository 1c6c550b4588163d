//! The metrics of a small queue.

use smallvec::SmallVec;

use super::inputs::MOST_STREAMS;
use crate::queueing::markov::Vector;
use crate::queueing::queue::listing::{Listing, negligible};
use crate::queueing::queue::single_server::lengths::variance_of;
use crate::queueing::queue::single_server::means::{CellCounts, IdleRuns};
use crate::queueing::queue::single_server::waiting::{summed, time_listing, waits_behind};
use crate::queueing::{DistributionKind, Figures, Law, Metric, Queue, Request, Solution};

/// With fewer busy periods for each departure, the lowest level may have lost digits.
const FEWEST_PERIODS: f64 = 1e-250;

/// What the cells of a solved queue find. The lists are empty unless [`Wanted`].
pub(super) struct Found {
    pub(super) streams: SmallVec<[CellCounts; MOST_STREAMS]>,
    pub(super) idle_runs: IdleRuns,
    /// Weights of the length.
    pub(super) lengths: Vec<f64>,
    /// By stream and whole services ahead: the admitted cells that find the server idle, and busy.
    pub(super) ahead: Vec<Vec<[f64; 2]>>,
}

/// The lists that a request needs.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub(super) lengths: bool,
    pub(super) waits: bool,
}

impl Wanted {
    pub(super) fn by(request: &Request) -> Self {
        let mut wanted = Self::default();
        for metric in request.metrics() {
            match metric.read_from() {
                Some(DistributionKind::Length) => wanted.lengths = true,
                Some(_) => wanted.waits = true,
                None => wanted.lengths |= *metric == Metric::VarLength,
            }
        }
        wanted
    }
}

pub(super) fn are_given(request: &Request) -> bool {
    let is_given = |&metric: &Metric| match metric.read_from() {
        Some(DistributionKind::Length | DistributionKind::Wait | DistributionKind::Sojourn) => {
            !metric.is_greatest()
        }
        Some(_) => false,
        None => {
            Metric::DEFAULTS.contains(&metric)
                || matches!(metric, Metric::VarLength | Metric::CarriedLoad)
                || is_of_periods(metric)
        }
    };
    request.distributions().is_empty() && request.metrics().iter().all(is_given)
}

fn is_of_periods(metric: Metric) -> bool {
    matches!(
        metric,
        Metric::MeanBusyPeriod | Metric::MeanBusyCells | Metric::MeanIdlePeriod
    )
}

/// `None` if a figure needs the general solver after all.
pub(super) fn solution(queue: &Queue, found: &Found, request: &Request) -> Option<Solution> {
    let (whole, service) = (CellCounts::total(&found.streams), queue.service());
    let mean_service = service.mean();
    // Under arrival-first, a cell with one slot of service leaves at the boundary at which it is found.
    let leaves_at_once =
        matches!(service.law(), Law::Table(_)) && queue.order() == super::Order::ArrivalFirst;
    let mut waits = Vec::new();
    for ahead in &found.ahead {
        let by_residual = |&[idle, busy]: &[f64; 2]| match leaves_at_once {
            true => Vector::from_slice(&[idle + busy, 0.0]),
            false => Vector::from_slice(&[idle, busy]),
        };
        let ahead: Vec<Vector> = ahead.iter().map(by_residual).collect();
        waits.push(waits_behind(queue, &ahead, negligible(request)).ok()?);
    }
    let figures = |stream: Option<usize>| {
        let counted = stream.map_or(&whole, |stream| &found.streams[stream]);
        let mut metrics = Vec::with_capacity(request.metrics().len());
        for &metric in request.metrics() {
            let value = match (metric, metric.read_from()) {
                _ if stream.is_some() && !metric.per_stream() => None,
                (_, Some(DistributionKind::Length)) => {
                    Listing::scaled(found.lengths.clone(), true)?.metric(metric)
                }
                (_, Some(kind)) => {
                    let waits = summed(stream.map_or(&waits[..], |stream| &waits[stream..=stream]));
                    time_listing(queue, kind, waits, request)
                        .ok()??
                        .metric(metric)
                }
                (Metric::VarLength, _) => Some(variance_of(&found.lengths)),
                _ if is_of_periods(metric) && found.idle_runs.count < FEWEST_PERIODS => {
                    return None;
                }
                _ if is_of_periods(metric) => found.idle_runs.metric(metric, mean_service),
                _ => counted.metric(metric, stream.map(|_| &whole), mean_service),
            };
            metrics.push((metric, value));
        }
        Some(Figures {
            metrics,
            ..Figures::default()
        })
    };
    let streams = (0..found.streams.len()).filter(|_| found.streams.len() > 1);
    Some(Solution {
        whole: figures(None)?,
        streams: streams
            .map(|stream| figures(Some(stream)))
            .collect::<Option<_>>()?,
        warnings: Vec::new(),
    })
}
