//! The entry points of exact analysis, and the work that they share from one call to the next.

use super::detail::Detail;
use super::family::Family;
use super::figures;
use super::stream_departures::{Tagged, obstacle};
use super::{Queue, departures, small, truncation};
use crate::queueing::markov::Cut;
use crate::queueing::{GapStatistics, Metric, Request, Solution, SolveError};

/// How many families of queues a solver remembers, and how much memory the older ones may keep.
const REMEMBERED: usize = 4;
const REMEMBERED_BYTES: usize = 64 << 20;

/// Solves queues exactly.
///
/// It remembers its last few eliminations, so queues that differ only in capacity cost little
/// after the first. What it remembers never changes a result, not by one bit.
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
pub struct Solver {
    /// The most recently used first. Boxed, so that reordering moves only pointers.
    families: std::collections::VecDeque<Box<Family>>,
    scratch: Vec<f64>,
}

impl Solver {
    /// A solver that remembers nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Computes what `request` asks for.
    pub fn solve(&mut self, queue: &Queue, request: &Request) -> Result<Solution, SolveError> {
        if let Some(solution) = small::solve(queue, request, &mut self.scratch) {
            return Ok(solution);
        }
        let (family, detail) = (
            self.family(queue, queue.cut(request))?,
            Detail::of(queue, request),
        );
        if let Some(solution) = family.solve_without_rare_phases(queue, request, detail) {
            return Ok(solution);
        }
        match family.solve(queue, detail)? {
            Some(solved) => figures::solution(&solved, request),
            None => Ok(figures::without_traffic(queue, request)),
        }
    }

    /// The times between the departures of the whole queue, or of the input with index `stream`.
    /// `None` if there are none.
    ///
    /// One stream among others needs deterministic service and at most one cell per slot.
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
        if let Some(obstacle) = stream.and_then(|stream| obstacle(queue, stream)) {
            return Err(SolveError::Invalid(format!(
                "the departures of one stream have no exact analysis here, because {obstacle}; use simulation"
            )));
        }
        let request = Request::new([Metric::DepartureM1]);
        let detail = if stream.is_some() {
            Detail::of(queue, &request)
        } else {
            Detail::LowestLevels
        };
        let Some(solved) = self
            .family(queue, queue.cut(&request))?
            .solve(queue, detail)?
        else {
            return Ok(None);
        };
        Ok(match stream {
            None => Some(departures::statistics(solved.listed())),
            Some(stream) => {
                Tagged::new(solved.listed(), stream, solved.cut)?.map(|tagged| tagged.statistics())
            }
        })
    }

    /// Briem, Theimer and Kröner's estimate of the loss from the queue with no capacity. `None` if
    /// nothing arrives.
    ///
    /// It needs a capacity, arrival-first order, single arrivals and a load below 1.
    pub fn truncation_loss(&mut self, queue: &Queue) -> Result<Option<f64>, SolveError> {
        truncation::loss(queue)
    }

    fn family(&mut self, queue: &Queue, cut: Cut) -> Result<&mut Family, SolveError> {
        let known = self
            .families
            .iter()
            .position(|family| family.includes(queue, cut));
        let family = match known.and_then(|index| self.families.remove(index)) {
            Some(family) => family,
            None => {
                self.families.truncate(REMEMBERED - 1);
                self.families
                    .retain(|family| (1..=REMEMBERED_BYTES).contains(&family.elimination_bytes()));
                Box::new(Family::new(queue, cut)?)
            }
        };
        self.families.push_front(family);
        Ok(&mut self.families[0])
    }
}

impl Queue {
    /// Computes [`Metric::DEFAULTS`]. Use a [`Solver`] for other outputs, and for many queues.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        Solver::new().solve(self, &Request::default())
    }
}
