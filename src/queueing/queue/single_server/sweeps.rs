//! Solving a single server, again and again until nothing that was left out can show.

use super::capacity_sweep::CapacitySweep;
use super::figures;
use super::levels_needed::LevelsNeeded;
use super::listing::negligible;
use super::means::cell_counts;
use super::remembered::Remembered;
use super::stream_departures::{Tagged, obstacle};
use super::trust::Trust;
use super::{HIGHEST_STABLE_LOAD, Queue, departures, small};
use crate::queueing::markov::{Cut, NoAnswer, RAREST_CONDITION};
use crate::queueing::{Figures, GapStatistics, Metric, Request, Solution, SolveError, Source};

/// With no capacity, moves rarer than 1e-40 are first left out. If a figure is smaller than this,
/// the queue is solved again with all of them.
const CLEAR_OF_CUT: f64 = 1e-15;

/// The eliminations that a solver remembers.
#[derive(Debug, Default)]
pub(in crate::queueing::queue) struct Sweeps {
    remembered: Remembered,
}

/// What one chain gave.
struct Attempt<T> {
    answer: T,
    /// Whether no figure is small enough to show what the cut of a queue with no capacity left out.
    is_clear_of_cut: bool,
    /// As [`Trust::shortfall`].
    shortfall: f64,
}

impl Sweeps {
    pub(in crate::queueing::queue) fn solve(
        &mut self,
        queue: &Queue,
        request: &Request,
    ) -> Result<Solution, SolveError> {
        let solution = self.solve_once(queue, request)?;
        self.with_whole_tails(solution, queue, request)
    }

    /// What [`Self::solve`] gives for each of the queues that are small.
    pub(in crate::queueing::queue) fn solve_small(
        &mut self,
        queues: &[Queue],
        request: &Request,
    ) -> Vec<Option<Result<Solution, SolveError>>> {
        let solved = small::solve(queues, request).into_iter().zip(queues);
        solved
            .map(|(solution, queue)| Some(self.with_whole_tails(solution?, queue, request)))
            .collect()
    }

    /// A list that stops early only makes a tail too small. So the queue is solved again until
    /// its lists are long enough for the tails that they give.
    fn with_whole_tails(
        &mut self,
        solution: Solution,
        queue: &Queue,
        request: &Request,
    ) -> Result<Solution, SolveError> {
        let tails = solution
            .streams
            .iter()
            .chain([&solution.whole])
            .flat_map(|figures| &figures.metrics);
        let least = tails
            .filter_map(|&(metric, value)| metric.tail().and(value))
            .fold(1.0, f64::min);
        if least >= request.least_tail() || request.least_tail() <= RAREST_CONDITION {
            return Ok(solution);
        }
        let least = (0.5 * least)
            .max(request.least_tail().powi(4))
            .max(RAREST_CONDITION);
        self.solve(queue, &request.clone().with_least_tail(least))
    }

    fn solve_once(&mut self, queue: &Queue, request: &Request) -> Result<Solution, SolveError> {
        if let Some(Some(solution)) = small::solve(std::slice::from_ref(queue), request).pop() {
            return Ok(solution);
        }
        if let Some(bounded) = self.with_unreachable_capacity(queue, request)? {
            return self.solve_once(&bounded, request);
        }
        let needed = LevelsNeeded::of(queue, request);
        self.refined(
            queue,
            request,
            queue.may_leave_out(request),
            |sweep, trust| {
                let (has_cut, least_rate) =
                    (sweep.layout.cut.floor > Cut::NONE.floor, sweep.least_rate());
                let (answer, shortfall) = match sweep.solve(queue, request, needed)? {
                    Some(solved) => {
                        let streams = cell_counts(&solved.steady);
                        let solution = figures::solution(&solved, &streams, request)?;
                        let shortfall =
                            trust.map(|trust| trust.shortfall(&solved, &streams, &solution));
                        (solution, shortfall.transpose()?)
                    }
                    None => (
                        Solution::without_traffic(queue.inputs().len(), request),
                        None,
                    ),
                };
                Ok(Attempt {
                    is_clear_of_cut: !has_cut
                        || (least_rate >= CLEAR_OF_CUT && is_clear_of_cut(&answer, request)),
                    shortfall: shortfall.unwrap_or(0.0),
                    answer,
                })
            },
        )
    }

    /// The first answer that shows neither the cut nor the bar. `attempt` is given the latter, if
    /// its sweep leaves anything out for being rare.
    fn refined<T>(
        &mut self,
        queue: &Queue,
        request: &Request,
        may_leave_out: bool,
        attempt: impl Fn(&mut CapacitySweep, Option<Trust<'_>>) -> Result<Attempt<T>, SolveError>,
    ) -> Result<T, SolveError> {
        let rarity = may_leave_out
            .then(|| self.remembered.rarity(queue))
            .flatten();
        if let Some(load) = rarity.as_ref().map(|rarity| rarity.load)
            && load > HIGHEST_STABLE_LOAD
            && queue.places().is_none()
        {
            return Err(SolveError::Unstable { load });
        }
        let mut trust = (rarity.as_ref()).map(|rarity| Trust::new(rarity, queue, request));
        let mut cut = queue.cut(request);
        loop {
            let found = self.remembered.sweep(queue, cut, trust).and_then(|sweep| {
                let trust = trust.filter(|_| !sweep.layout.is_whole);
                attempt(sweep, trust)
            });
            match found {
                Ok(found) if !found.is_clear_of_cut && cut.floor > Cut::NONE.floor => {
                    cut = Cut::NONE
                }
                Ok(found) if found.shortfall <= 0.0 => return Ok(found.answer),
                Ok(found) => trust = trust.and_then(|trust| trust.lowered(found.shortfall)),
                // What was left out may have been all that joined two classes of states.
                Err(SolveError::Invalid(_)) if trust.is_some() => trust = None,
                // The cut may have left a rare state with no inflow.
                Err(error)
                    if error == NoAnswer::Unbalanced.into() && cut.floor > Cut::NONE.floor =>
                {
                    cut = Cut::NONE
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// A queue with no capacity whose traffic bounds its length is listed as one with a capacity
    /// beyond that bound, so that its distributions are whole.
    fn with_unreachable_capacity(
        &mut self,
        queue: &Queue,
        request: &Request,
    ) -> Result<Option<Queue>, SolveError> {
        if queue.places().is_some()
            || !request.lists_values()
            || queue.inputs().iter().any(Source::is_endless)
            || (queue.may_leave_out(request)
                && self
                    .remembered
                    .rarity(queue)
                    .is_some_and(|rarity| rarity.has_root || rarity.load >= 1.0))
        {
            return Ok(None);
        }
        let mut capacity_under = |cut| {
            self.remembered
                .sweep(queue, cut, None)?
                .unreachable_capacity()
        };
        // What grows without bound under the cut does so without it, and is cheaper to find.
        if capacity_under(queue.cut(request))?.is_none() {
            return Ok(None);
        }
        let capacity = capacity_under(Cut::NONE)?;
        Ok(capacity.and_then(|capacity| queue.clone().with_capacity(capacity).ok()))
    }

    /// Of the whole queue, or of one stream among others.
    pub(in crate::queueing::queue) fn departure_statistics(
        &mut self,
        queue: &Queue,
        stream: Option<usize>,
    ) -> Result<Option<GapStatistics>, SolveError> {
        if let Some(obstacle) = stream.and_then(|stream| obstacle(queue, stream)) {
            return Err(SolveError::Invalid(format!(
                "the departures of one stream have no exact analysis here, because {obstacle}; use simulation"
            )));
        }
        let request = Request::new([Metric::DepartureM1]);
        let needed = if stream.is_some() {
            LevelsNeeded::of(queue, &request)
        } else {
            LevelsNeeded::LowestLevels
        };
        let may_leave_out = stream.is_none() && queue.is_large();
        self.refined(queue, &request, may_leave_out, |sweep, trust| {
            let gaps = match (sweep.solve(queue, &request, needed)?, stream) {
                (None, _) => None,
                (Some(solved), None) => Some(departures::statistics(&solved)?),
                (Some(solved), Some(stream)) => {
                    (Tagged::new(&solved, stream)?.map(|gaps| gaps.statistics())).transpose()?
                }
            };
            let is_clear =
                |gaps: GapStatistics| gaps.scv.min(1.0 / gaps.moments[0]) >= CLEAR_OF_CUT;
            Ok(Attempt {
                is_clear_of_cut: gaps.is_some_and(is_clear),
                shortfall: (trust.zip(gaps))
                    .map_or(0.0, |(trust, gaps)| trust.shortfall_of_gaps(&gaps)),
                answer: gaps,
            })
        })
    }
}

/// Whether no figure of a queue with no capacity is small enough to show what its cut left out.
fn is_clear_of_cut(solution: &Solution, request: &Request) -> bool {
    let is_clear = |figures: &Figures| {
        let is_sized = |metric: Metric| {
            metric.percentile().is_none() && !matches!(metric, Metric::Loss | Metric::DepartureLag1)
        };
        let least_listed = 1e8 * negligible(request);
        let mut listed = figures.distributions.iter().flat_map(|(_, list)| list);
        (figures.metrics.iter()).all(|&(metric, value)| {
            !is_sized(metric) || value.is_none_or(|value| value >= CLEAR_OF_CUT)
        }) && listed.all(|&probability| probability == 0.0 || probability >= least_listed)
    };
    let mut all_figures = solution.streams.iter().chain([&solution.whole]);
    all_figures.all(is_clear)
}
