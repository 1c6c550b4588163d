//! The entry points of exact analysis.

use super::coverage::{Output, Route};
use super::single_server::{self, Sweeps};
use super::{Discipline, Queue, Size, general};
use crate::queueing::{
    DistributionKind, Figures, GapStatistics, Metric, Request, Solution, SolveError, Source,
};

/// Solves queues exactly.
///
/// It remembers its last few eliminations, so queues with a single server that differ only in
/// capacity cost little after the first. What it remembers never changes a result, not by one bit.
///
/// ```
/// use slotlab::queueing::{Distribution, Metric, Queue, Request, Solver, Source};
///
/// let video = Source::on_off_with_rate(0.1, 20.0)?.with_copies(8)?;
/// let link = Queue::new([video], Distribution::deterministic(1)?)?;
/// let (mut solver, request) = (Solver::new(), Request::new([Metric::Loss]));
/// let mut losses = Vec::new();
/// for capacity in 1..=2000 {
///     let queue = link.clone().with_capacity(capacity)?;
///     losses.push(solver.solve(&queue, &request)?.metric(Metric::Loss));
/// }
/// assert!(losses.is_sorted_by(|smaller, larger| smaller > larger));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
pub struct Solver(Sweeps);

impl Solver {
    /// A solver that remembers nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Computes what `request` asks for.
    pub fn solve(&mut self, queue: &Queue, request: &Request) -> Result<Solution, SolveError> {
        if let Some(restated) = queue.restated() {
            match self.solve_in_parts(queue, Some(&restated), request) {
                // The limits of the two forms differ.
                Err(SolveError::Failed(_)) if queue.is_single_server() => {}
                other => return other,
            }
        }
        if queue.is_single_server()
            && Output::all(request).all(|output| queue.suits_single_server(output, false))
        {
            return self.0.solve(queue, request);
        }
        self.solve_in_parts(queue, None, request)
    }

    /// Sends each output its own way.
    fn solve_in_parts(
        &mut self,
        queue: &Queue,
        restated: Option<&Queue>,
        request: &Request,
    ) -> Result<Solution, SolveError> {
        let (general, is_restated) = (restated.unwrap_or(queue), restated.is_some());
        queue.check_exact()?;
        general.check_stable()?;
        if general.load()? == 0.0 {
            return Ok(Solution::without_traffic(queue.inputs().len(), request));
        }
        // A 100th percentile is read from a chain of its own, in which the rarest moves are inflated.
        let routes = Output::all(request).map(|output| {
            let route = match queue.suits_single_server(output, is_restated) {
                true => Route::SingleServer,
                false => general.route(output, request)?,
            };
            Ok((output, (route, output.is_greatest())))
        });
        let routes = routes.collect::<Result<Vec<_>, SolveError>>()?;
        let mut solution = Solution::of_nulls(queue.inputs().len(), request);
        solution.warnings = queue.gaps_in_coverage(request, is_restated)?;
        for (index, &(_, way)) in routes.iter().enumerate() {
            if routes[..index].iter().all(|&(_, earlier)| earlier != way) {
                let goes = |output| routes.contains(&(output, way));
                let part = request.only(|metric| goes(Output::Metric(metric)));
                let kinds = request
                    .distributions()
                    .iter()
                    .filter(|&&kind| goes(Output::Distribution(kind)));
                let form = if way.0 == Route::SingleServer {
                    queue
                } else {
                    general
                };
                solution.take(
                    self.solve_by(way.0, form, &part.with_distributions(kinds.copied()))?,
                    request,
                );
            }
        }
        Ok(solution)
    }

    /// What [`Self::solve`] gives for each queue, bit for bit. Small queues that follow each other
    /// and differ only in their probabilities are solved side by side, which is faster.
    pub fn solve_all(
        &mut self,
        queues: &[Queue],
        request: &Request,
    ) -> Vec<Result<Solution, SolveError>> {
        let small = self.0.solve_small(queues, request).into_iter().zip(queues);
        small
            .map(|(solved, queue)| solved.unwrap_or_else(|| self.solve(queue, request)))
            .collect()
    }

    fn solve_by(
        &mut self,
        route: Route,
        queue: &Queue,
        request: &Request,
    ) -> Result<Solution, SolveError> {
        match route {
            Route::SingleServer => self.0.solve(queue, request),
            Route::Counts => general::solve_by_counts(queue, request),
            Route::Work => general::solve_by_work(queue, request),
            Route::InOrder => {
                let mut solution =
                    self.solve(&queue.clone().with_discipline(Discipline::Fcfs), request)?;
                // When one stream's cells leave does depend on the order.
                for stream in &mut solution.streams {
                    stream
                        .metrics
                        .retain(|(metric, _)| !metric.is_of_departures());
                    stream
                        .distributions
                        .retain(|(kind, _)| *kind != DistributionKind::Interdeparture);
                }
                solution.warnings.clear();
                Ok(solution)
            }
            Route::Decay => Ok(Solution {
                whole: Figures {
                    metrics: vec![(Metric::LengthDecay, general::length_decay(queue)?)],
                    ..Figures::default()
                },
                ..Solution::default()
            }),
            Route::Null => Ok(Solution::default()),
        }
    }

    /// The times between the boundaries with a departure, of the whole queue or of the input with
    /// index `stream`. `None` if there are none.
    ///
    /// One stream among others needs a single server with deterministic service, and at most one
    /// cell per slot.
    pub fn departure_statistics(
        &mut self,
        queue: &Queue,
        stream: Option<usize>,
    ) -> Result<Option<GapStatistics>, SolveError> {
        let inputs = queue.inputs().len();
        if let Some(stream) = stream.filter(|&stream| stream >= inputs) {
            return Err(SolveError::Invalid(format!(
                "there is no stream {stream} among {inputs} inputs, counted from 0"
            )));
        }
        let stream = stream.filter(|_| inputs > 1);
        let restated = queue.restated().filter(|_| stream.is_none());
        if queue.is_single_server() && restated.is_none() {
            return self.0.departure_statistics(queue, stream);
        }
        queue.check_exact()?;
        if stream.is_some() || (queue.is_fcfs() && !queue.is_order_blind()) {
            return Err(SolveError::Invalid(
                "these departures have no exact analysis: those of one stream need a single server that is always there, with no \
                 clock, priorities or drops, and first come, first served needs one service; use simulation"
                    .to_owned(),
            ));
        }
        use Metric::{
            DepartureLag1, DepartureM1, DepartureM2, DepartureM3, DepartureM4, DepartureScv,
        };
        let moments = [DepartureM1, DepartureM2, DepartureM3, DepartureM4];
        let request = Request::new(moments.into_iter().chain([DepartureScv, DepartureLag1]));
        let solution = match restated.filter(|_| queue.is_single_server()) {
            // This leaves out the departures of each stream, which nobody has asked for.
            Some(restated) => {
                restated.check_stable()?;
                match restated.load()? {
                    0.0 => return Ok(None),
                    _ => general::solve_by_counts(&restated, &request)?,
                }
            }
            None => self.solve(queue, &request)?,
        };
        let value = |metric| solution.metric(metric).unwrap_or(f64::INFINITY);
        Ok(solution.metric(DepartureM1).map(|_| GapStatistics {
            moments: moments.map(value),
            scv: value(DepartureScv),
            lag1: solution.metric(DepartureLag1),
        }))
    }

    /// Briem, Theimer and Kröner's estimate of the loss from the queue with no capacity. `None` if
    /// nothing arrives.
    ///
    /// It needs a single server, a capacity, arrival-first order, single arrivals and a load below 1.
    pub fn truncation_loss(&mut self, queue: &Queue) -> Result<Option<f64>, SolveError> {
        single_server::truncation_loss(queue)
    }
}

impl Queue {
    /// Computes [`Metric::DEFAULTS`]. Use a [`Solver`] for other outputs, and for many queues.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        Solver::new().solve(self, &Request::default())
    }

    /// Estimates the cost of solving for `request`.
    pub fn size(&self, request: &Request) -> Size {
        self.rough_size(request, 0.0)
    }

    /// The same, but an estimate below `few_bytes` may be far too high, which makes it quicker.
    pub(crate) fn rough_size(&self, request: &Request, few_bytes: f64) -> Size {
        let restated = self.restated();
        let suits = |output| self.suits_single_server(output, restated.is_some());
        let is_free = |output| output == Output::Metric(Metric::LengthDecay);
        let is_single = match restated {
            Some(_) => Output::all(request).any(suits),
            None => {
                self.is_single_server()
                    && Output::all(request).all(|output| suits(output) || is_free(output))
            }
        };
        if is_single {
            return self.single_server_size(request, few_bytes);
        }
        let mut size = general::size(restated.as_ref().unwrap_or(self));
        // A source is held as a dense matrix however it is solved, and its statistics take three more.
        let sources = self.inputs().iter().chain(self.channel());
        size.bytes += sources
            .map(|source| 4.0 * 8.0 * source.process().phases().pow(2) as f64)
            .sum::<f64>();
        size
    }

    /// The exact departure process of a queue that has a capacity.
    ///
    /// It has a phase for each state of the queue, so it suits small queues. For larger ones, fit
    /// an [`MmbpFit`](crate::queueing::MmbpFit) to [`Solver::departure_statistics`]. If the queue
    /// runs on the clock, so does the source.
    pub fn departure_source(&self) -> Result<Source, SolveError> {
        let Some(places) = self.places() else {
            let message = "the exact departure process needs a queue with a capacity; give it one, or use a fit";
            return Err(SolveError::Invalid(message.to_owned()));
        };
        self.check_exact()?;
        match self.is_single_server() {
            true => self.single_server_departures(places),
            false => general::departure_source(self, places),
        }
    }
}
