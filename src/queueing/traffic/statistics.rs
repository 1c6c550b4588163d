//! What a source looks like from outside: its rate, its gaps, and its counts over a window.

use super::copies::{Occupancy, likely_occupancies};
use super::process::Process;
use super::source::{MOST_PHASES, Source, check_length};
use super::tilt::Mixing;
use crate::queueing::markov::{
    Cut, Matrix, RAREST_CONDITION, Spread, Stay, UNDERFLOW, Vector, add_convolution,
    counts_over_repeats, dot, flush, fundamental, moments_of_sum, scale, stationary, stay_moments,
    stop_at_tail,
};
use crate::queueing::{Distribution, Metric, SolveError};

/// From this many copies on, it pays to find the occupancies that are too rare for a float.
const MANY_COPIES: usize = 100;

/// The statistics of the times between events: the arrivals of a source, or a queue's departures.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct GapStatistics {
    /// The first four raw moments, in slots.
    pub moments: [f64; 4],
    /// The squared coefficient of variation; infinite if the second moment is too large for a float.
    pub scv: f64,
    /// The correlation of one gap with the next, unless all gaps are equal.
    pub lag1: Option<f64>,
}

impl GapStatistics {
    /// The metric of departures that is one of these, if it is one.
    pub(crate) fn metric(&self, metric: Metric) -> Option<f64> {
        match metric {
            Metric::DepartureM1 => Some(self.moments[0]),
            Metric::DepartureM2 => Some(self.moments[1]),
            Metric::DepartureM3 => Some(self.moments[2]),
            Metric::DepartureM4 => Some(self.moments[3]),
            Metric::DepartureScv => Some(self.scv),
            Metric::DepartureLag1 => self.lag1,
            _ => None,
        }
    }

    /// From raw moments 0 to 4, and the spread of a gap with the next.
    pub(crate) fn new(moments: [f64; 5], spread: Spread) -> Self {
        let [_, moments @ ..] = moments;
        // An overflow on the way leaves NaN where it meets a weight of zero.
        let moments = moments.map(|moment| {
            if moment.is_nan() {
                f64::INFINITY
            } else {
                moment
            }
        });
        if moments[1].is_infinite() || !spread.variance.is_finite() {
            return Self {
                moments,
                scv: f64::INFINITY,
                lag1: None,
            };
        }
        let lag1 = (spread.covariance / spread.variance).clamp(-1.0, 1.0);
        Self {
            moments,
            scv: spread.variance / (moments[0] * moments[0]),
            lag1: (spread.variance >= RAREST_CONDITION).then_some(lag1),
        }
    }
}

/// The statistics of a source.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SourceStatistics {
    /// Cells per slot.
    pub arrival_rate: f64,
    /// The times between slots that bring at least one cell, unless none does.
    pub gaps: Option<GapStatistics>,
}

/// A process seen from one slot with arrivals to the next.
struct Gaps {
    silent: Matrix,
    active: Matrix,
    /// The phase just after a slot with arrivals.
    start: Vector,
}

impl Gaps {
    fn new(process: &Process, phases: &[f64]) -> Option<Self> {
        let (silent, active) = process.silent_and_active();
        let mut start = active.left(phases);
        let rate: f64 = start.iter().sum();
        scale(&mut start, 1.0 / rate);
        (rate > 0.0).then_some(Self {
            silent,
            active,
            start,
        })
    }

    fn statistics(&self) -> GapStatistics {
        let exit = self.active.row_sums();
        let visits = fundamental(&self.silent, &exit).visits;
        // Working with the gap minus one keeps the variance of a nearly saturated source exact.
        let excess = stay_moments(&self.start, &self.silent, &visits);
        let next_excess = self.active.right(&self.silent.right(&visits.row_sums()));
        let gap = Stay::new(&self.silent, &visits, &exit, &next_excess);
        GapStatistics::new(
            moments_of_sum(&excess, &[1.0; 5]),
            gap.spread(&self.start, 0.0, &[]),
        )
    }
}

impl Source {
    /// The rate and the gap statistics of the whole stream.
    pub fn statistics(&self) -> Result<SourceStatistics, SolveError> {
        if self.cycle().is_some() {
            let moments = self.clocked_gaps()?.moments()?;
            return Ok(SourceStatistics {
                arrival_rate: self.arrival_rate()?,
                gaps: moments.map(|(moments, spread)| GapStatistics::new(moments, spread)),
            });
        }
        let phases = phase_probabilities(self.process())?;
        let gaps = match self.copies() {
            1 => Gaps::new(self.process(), &phases),
            _ => self.gaps()?,
        };
        Ok(SourceStatistics {
            arrival_rate: self.rate_given(&phases),
            gaps: gaps.as_ref().map(Gaps::statistics),
        })
    }

    /// Cells per slot.
    pub fn arrival_rate(&self) -> Result<f64, SolveError> {
        Ok(match self.cycle() {
            Some(cycle) => self.shaped_rate(cycle.rate()),
            None => self.rate_given(&phase_probabilities(self.process())?),
        })
    }

    /// From the rate of one copy, before batches.
    fn shaped_rate(&self, arrivals: f64) -> f64 {
        arrivals * self.copies() as f64 * self.batch().map_or(1.0, Distribution::mean)
    }

    /// From the stationary distribution of one copy's phase.
    fn rate_given(&self, phases: &[f64]) -> f64 {
        let counts = match self.process() {
            Process::Modulated { counts, .. } => counts.left(phases),
            general => general.next_counts().left(phases),
        };
        let arrivals: f64 = counts
            .iter()
            .enumerate()
            .map(|(cells, share)| cells as f64 * share)
            .sum();
        self.shaped_rate(arrivals)
    }

    /// The occupancies of many copies whose chance a float can hold.
    fn occupancies_in_range(&self) -> Option<Vec<Occupancy>> {
        let mixing = Mixing::new(Some(self).filter(|_| self.copies() >= MANY_COPIES)?)?;
        let shares = mixing.tilt(0.0)?.shares;
        let likely = likely_occupancies(
            self.copies(),
            &[(0.0, &shares)],
            UNDERFLOW.ln(),
            MOST_PHASES,
        );
        Some(likely?.into_iter().map(|(state, _)| state).collect())
    }

    fn gaps(&self) -> Result<Option<Gaps>, SolveError> {
        let process = self.arrivals_among(self.occupancies_in_range().as_deref(), Cut::NONE)?;
        Ok(Gaps::new(&process, &phase_probabilities(&process)?))
    }

    /// The probabilities of gaps of 0, 1, 2, ... slots. If gaps have no upper bound, the list stops
    /// when less than `tail` remains. It is empty for a source that sends nothing.
    pub fn gap_distribution(&self, tail: f64) -> Result<Vec<f64>, SolveError> {
        if self.cycle().is_some() {
            return self.clocked_gap_distribution(tail);
        }
        let Some(Gaps {
            silent,
            active,
            start,
        }) = self.gaps()?
        else {
            return Ok(Vec::new());
        };
        let tail = if silent.longest_path(&start).is_some() {
            0.0
        } else {
            tail
        };
        steps_to_exit(start, &silent, &active.row_sums(), tail, 0)
    }

    /// The probabilities that 0, 1, 2, ... cells arrive in `window` slots. If batches have no upper
    /// bound, the list stops when less than `tail` remains.
    pub fn arrival_counts(&self, window: u64, tail: f64) -> Result<Vec<f64>, SolveError> {
        let unbounded = self.is_endless();
        // Each slot of each copy drops no more than the cut, so all together drop 1e-16 of `tail`.
        let cut = if unbounded {
            Cut::below(tail * 1e-16 / (window.max(1) as f64 * self.copies() as f64))
        } else {
            Cut::NONE
        };
        let mut counts = match self.cycle() {
            Some(cycle) => self.clocked_counts(cycle, window, cut)?,
            None => {
                let one = self.one_copy();
                let process = one.expanded(cut)?;
                check_length((self.arrival_rate()? * window as f64) as usize)?;
                let start = phase_probabilities(&process)?;
                let of_one = counts_over_repeats(&start, &process.blocks(), window, cut);
                if self.copies() > 1 && Mixing::new(self).is_none() {
                    // Copies that keep their offsets for ever have no single answer.
                    phase_probabilities(&*self.arrivals_among(None, cut)?)?;
                }
                sum_of_copies(&of_one, self.copies(), cut)
            }
        };
        stop_at_tail(&mut counts, if unbounded { tail } else { 0.0 });
        Ok(counts)
    }
}

/// The distribution of the sum of independent `copies`, by repeated squaring.
fn sum_of_copies(one: &[f64], copies: usize, cut: Cut) -> Vec<f64> {
    let sum = |left: &[f64], right: &[f64]| {
        let mut sum = vec![0.0; left.len() + right.len() - 1];
        add_convolution(&mut sum, left, right);
        flush(&mut sum);
        sum.truncate(cut.length(&sum));
        let total: f64 = sum.iter().sum();
        scale(&mut sum, 1.0 / total);
        sum
    };
    (0..copies.ilog2()).rev().fold(one.to_vec(), |half, bit| {
        let twice = sum(&half, &half);
        match copies >> bit & 1 {
            1 => sum(&twice, one),
            _ => twice,
        }
    })
}

fn phase_probabilities(process: &Process) -> Result<Vector, SolveError> {
    stationary(&process.transitions()).ok_or_else(|| SolveError::several_classes("the source has"))
}

/// The weight that exits on step 0, 1, 2, ... of a chain, until `further` steps after less than
/// `tail` is left in it.
pub(crate) fn steps_to_exit(
    mut alive: Vector,
    stay: &Matrix,
    exit: &[f64],
    tail: f64,
    mut further: usize,
) -> Result<Vec<f64>, SolveError> {
    let mut probabilities = vec![0.0];
    loop {
        let left: f64 = alive.iter().sum();
        if left < UNDERFLOW || (left < tail && further == 0) {
            return Ok(probabilities);
        }
        further -= usize::from(left < tail);
        check_length(probabilities.len())?;
        probabilities.push(dot(&alive, exit));
        alive = stay.left(&alive);
    }
}
