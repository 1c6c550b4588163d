//! The entry points of exact analysis, and the work that they share from one call to the next.

use super::arrivals::Arrivals;
use super::content::Content;
use super::figures::{self, Detail};
use super::opportunities::Steady;
use super::stream_departures::{Tagged, obstacle};
use super::{Queue, departures, epochs, small, truncation};
use crate::queueing::markov::{Chain, Cut, Finite, NoAnswer, Unbounded, Vector};
use crate::queueing::traffic::{LONGEST_DISTRIBUTION, check_length};
use crate::queueing::{GapStatistics, Metric, Request, Solution, SolveError};

/// A queue with no capacity is unstable above this load.
const HIGHEST_STABLE_LOAD: f64 = 1.0 - 1e-12;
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

/// What queues that differ only in capacity have in common.
#[derive(Debug)]
struct Family {
    queue: Queue,
    cut: Cut,
    arrivals: Arrivals,
    /// `None` if nothing arrives.
    chain: Option<Chain>,
    finite: Option<Finite>,
}

/// A solved queue, and what the outputs need beside it.
pub(super) struct Solved<'a> {
    pub(super) steady: Steady<'a>,
    /// Level 0 at a scale of its own, for a queue so overloaded that its weight underflows.
    pub(super) bottom_direction: Vector,
    /// The same queue with its levels listed as far as was asked, if `steady` holds only moments.
    listed: Option<Steady<'a>>,
    pub(super) cut: Cut,
    /// Whether the length has an upper bound, from a capacity or from the traffic itself.
    pub(super) has_longest_queue: bool,
}

impl<'a> Solved<'a> {
    /// The queue with as many levels listed as [`Detail`] asked for.
    pub(super) fn listed(&self) -> &Steady<'a> {
        self.listed.as_ref().unwrap_or(&self.steady)
    }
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
        match self
            .family(queue, queue.cut(request))?
            .solve(queue, Detail::of(queue, request))?
        {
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
            .position(|family| family.cut == cut && family.queue.differs_only_in_capacity(queue));
        let family = match known.and_then(|index| self.families.remove(index)) {
            Some(family) => family,
            None => {
                self.families.truncate(REMEMBERED - 1);
                self.families.retain(|family| {
                    family
                        .finite
                        .as_ref()
                        .is_some_and(|finite| finite.bytes() <= REMEMBERED_BYTES)
                });
                let arrivals = Arrivals::new(queue, cut)?;
                let chain = if arrivals.is_silent() {
                    None
                } else {
                    Some(epochs::chain(queue, &arrivals, cut)?)
                };
                Box::new(Family {
                    queue: queue.clone(),
                    cut,
                    arrivals,
                    chain,
                    finite: None,
                })
            }
        };
        self.families.push_front(family);
        Ok(&mut self.families[0])
    }
}

impl Family {
    /// `None` if nothing arrives.
    fn solve<'a>(
        &'a mut self,
        queue: &'a Queue,
        detail: Detail,
    ) -> Result<Option<Solved<'a>>, SolveError> {
        let (arrivals, cut) = (&self.arrivals, self.cut);
        let Some(chain) = &self.chain else {
            return Ok(None);
        };
        let Some(top) = queue.places().map(|places| places - 1) else {
            let unbounded = solve_unbounded(queue, arrivals, chain)?;
            let levels = match detail {
                Detail::Losses | Detail::Means => None,
                Detail::LowestLevels => Some(unbounded.levels(chain, 0.0, 2)),
                Detail::Levels { remainder } => {
                    let levels =
                        unbounded.levels(chain, remainder, LONGEST_DISTRIBUTION / chain.size() + 1);
                    check_length(levels.vectors.entries().len())?;
                    Some(levels)
                }
            };
            let has_longest_queue = matches!(detail, Detail::Levels { .. })
                && unbounded.has_highest_level()
                && queue
                    .inputs()
                    .iter()
                    .all(|input| input.batch().is_none_or(|batch| batch.largest().is_some()));
            let listed = levels.map(|levels| Steady::from_levels(queue, arrivals, &levels, 0));
            let Unbounded {
                bottom, moments, ..
            } = unbounded;
            let steady = Steady::new(
                queue,
                arrivals,
                bottom.clone(),
                Content::from_moments(moments),
            );
            return Ok(Some(Solved {
                steady,
                bottom_direction: bottom,
                listed,
                cut,
                has_longest_queue,
            }));
        };

        // Below this level, no cell is lost before the next epoch.
        let safe = top.saturating_sub(chain.band() + 1);
        let lowest = if detail == Detail::Losses { safe } else { 0 };
        let finite = self.finite.get_or_insert_with(|| Finite::new(chain));
        let stationary = finite.solve(chain, lowest, top, || epochs::starts(queue, arrivals, top));
        let stationary = stationary.ok_or_else(|| SolveError::several_classes("the queue has"))?;
        let listing = |first| Steady::from_levels(queue, arrivals, &stationary.levels, first);
        let listed =
            matches!(detail, Detail::LowestLevels | Detail::Levels { .. }).then(|| listing(0));
        Ok(Some(Solved {
            steady: listing(safe),
            bottom_direction: stationary.lowest_direction,
            listed,
            cut,
            has_longest_queue: true,
        }))
    }
}

pub(super) fn solve_unbounded(
    queue: &Queue,
    arrivals: &Arrivals,
    chain: &Chain,
) -> Result<Unbounded, SolveError> {
    let load = arrivals.rate() * queue.service().mean();
    if load > HIGHEST_STABLE_LOAD {
        return Err(SolveError::Unstable { load });
    }
    Unbounded::solve(chain, &epochs::drift(queue.service(), arrivals, load)).map_err(|reason| match reason {
        NoAnswer::SeveralClasses => SolveError::several_classes("the queue has"),
        NoAnswer::NotConverged => SolveError::Failed(
            "the G matrix did not converge to full accuracy; give the queue a large capacity instead".to_owned(),
        ),
    })
}

impl Queue {
    /// Computes [`Metric::DEFAULTS`]. Use a [`Solver`] for other outputs, and for many queues.
    pub fn solve(&self) -> Result<Solution, SolveError> {
        Solver::new().solve(self, &Request::default())
    }
}
