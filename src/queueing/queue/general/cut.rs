//! Room that stands in for no capacity, and the bound on what it neglects.
//!
//! A queue with room for `K` cells and one with more behave alike, except from a loss until the
//! second is next empty. A lost cell adds to that time at most the *horizon*: the slots in which the
//! spare service clears `K` cells and a burst as long as the sources' memory. So the two differ for
//! a share of at most (cells lost per slot) x (horizon) of the time, and a mean or a moment differs
//! by at most that share times the matching power of the horizon. Arrivals that are left out for
//! being rare count as lost. A cut stands only if this bound is 1e-11 of every figure asked for.

use super::Queue;
use super::far_levels::Fold;
use crate::queueing::markov::{Cut, UNDERFLOW, mixing_time};
use crate::queueing::{Figures, Metric, Request, SolveError, Source};

const RELATIVE_ERROR: f64 = 1e-11;
/// With a capacity the horizon is the time that the queue needs to forget, which has no simple
/// bound. This leaves twelve digits for a memory of 1e18 slots.
const FINITE_MARGIN: f64 = 1e-30;

/// The cells per slot that may be left out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Allowance(pub(super) f64);

impl Allowance {
    pub(super) const NOTHING: Self = Self(UNDERFLOW);

    /// Arrivals that are rarer than this cut's floor take a hundredth of it.
    pub(super) fn cut(self) -> Cut {
        Cut::below(1e-6 * self.0)
    }

    pub(super) fn taken_by_floor(self) -> f64 {
        if self.cut().floor > UNDERFLOW {
            1e-2 * self.0
        } else {
            0.0
        }
    }
}

/// What is known of a queue before it is solved.
pub(super) struct Bound {
    /// `None` with a capacity.
    unbounded: Option<Drain>,
    /// Cells per slot of the rarest stream that has any, or 1.
    least_rate: f64,
}

struct Drain {
    /// The slots in which every source, and the channel, forget their phases.
    memory: f64,
    /// The most cells of one slot that matter.
    peak: f64,
    /// The slots of spare service that clear one cell.
    per_cell: f64,
}

impl Bound {
    /// For the first `streams` inputs.
    pub(super) fn new(queue: &Queue, streams: usize) -> Result<Self, SolveError> {
        let inputs = &queue.inputs()[..streams];
        let rates = inputs
            .iter()
            .map(Source::arrival_rate)
            .collect::<Result<Vec<_>, _>>()?;
        let memory = |source: &Source| match source.cycle() {
            Some(cycle) if cycle.start().len() == 1 => cycle.period() as f64,
            Some(_) => 1e12,
            None => {
                mixing_time(&source.process().transitions()) * (1.0 + (source.copies() as f64).ln())
            }
        };
        let steps = (0..streams)
            .map(|stream| queue.service_of(stream).mean())
            .fold(1.0, f64::max);
        let per_cell = || {
            Ok::<_, SolveError>(steps / (queue.steps_per_slot()? * (1.0 - queue.load_of(streams)?)))
        };
        let drain = |per_cell| Drain {
            memory: inputs.iter().chain(queue.channel()).map(memory).sum(),
            peak: inputs
                .iter()
                .map(|input| input.most_cells(Cut::below(1e-12)))
                .sum::<f64>()
                .max(1.0),
            per_cell,
        };
        Ok(Self {
            unbounded: queue
                .capacity()
                .is_none()
                .then(per_cell)
                .transpose()?
                .map(drain),
            least_rate: rates
                .into_iter()
                .filter(|&rate| rate > 0.0)
                .fold(1.0, f64::min),
        })
    }

    /// Where the levels of one class may be folded, unless `request` needs them listed. A slot serves
    /// up to `served` levels, and cells that pass a tagged one leave it the share `spare` of them.
    pub(super) fn fold(
        &self,
        request: &Request,
        has_delays: bool,
        served: usize,
        spare: f64,
    ) -> Option<Fold> {
        let has_list = !request.distributions().is_empty()
            || request
                .metrics()
                .iter()
                .any(|metric| metric.percentile().is_some());
        let drain = self.unbounded.as_ref().filter(|_| !has_list)?;
        let farthest = request
            .metrics()
            .iter()
            .filter_map(|metric| Some(metric.tail()?.1))
            .max();
        let forgetting = if has_delays {
            60.0 * (drain.memory + 1.0 / self.least_rate) / spare
        } else {
            0.0
        };
        let slots = forgetting.max(farthest.unwrap_or(0) as f64 + 2.0);
        Some(Fold {
            from: (slots * served as f64) as usize,
            has_delays,
        })
    }

    /// Enough for figures of ordinary size.
    pub(super) fn first_allowance(&self) -> Allowance {
        self.allowance(
            1000.0,
            [(0.01, 1)]
                .into_iter()
                .chain(self.unbounded.is_none().then_some((1e-12, 0))),
        )
    }

    /// For these figures of a queue that is cut at `room`.
    pub(super) fn allowance_for<'a>(
        &self,
        room: f64,
        figures: impl Iterator<Item = &'a Figures>,
    ) -> Allowance {
        let sizes = figures.flat_map(|figures| {
            let listed = figures.distributions.iter().flat_map(|(_, list)| list);
            let listed = listed
                .filter(|&&chance| chance > 0.0)
                .map(|&chance| (chance, 0));
            (figures
                .metrics
                .iter()
                .filter_map(|&(metric, value)| self.size_and_power(metric, value?)))
            .chain(listed)
        });
        self.allowance(room, sizes)
    }

    /// What an error is measured against, and the power of the horizon that it may carry.
    fn size_and_power(&self, metric: Metric, value: f64) -> Option<(f64, i32)> {
        if let Some((_, percentage)) = metric.percentile() {
            let nearest_end = percentage.fraction().min(percentage.complement());
            return (nearest_end > 0.0).then_some((0.1 * nearest_end, 0));
        }
        Some(match metric {
            Metric::Offered => return None,
            // With no capacity these follow from the rates.
            Metric::Loss | Metric::Throughput | Metric::CarriedLoad if self.unbounded.is_some() => {
                return None;
            }
            Metric::MeanLength | Metric::MeanWait | Metric::MeanSojourn | Metric::MeanAge => {
                (value, 1)
            }
            Metric::VarLength
            | Metric::MeanBusyPeriod
            | Metric::MeanIdlePeriod
            | Metric::MeanBusyCells => (value, 2),
            Metric::DepartureLag1 => (1e-6, 2),
            Metric::DepartureM1 | Metric::DepartureM2 | Metric::DepartureScv => (value, 2),
            Metric::DepartureM3 | Metric::DepartureM4 => (value, 4),
            _ => (value, 0),
        })
    }

    fn allowance(&self, room: f64, sizes: impl Iterator<Item = (f64, i32)>) -> Allowance {
        let Some(Drain {
            memory,
            peak,
            per_cell,
        }) = self.unbounded
        else {
            let least = sizes.fold(1.0, |least, (size, _)| size.min(least));
            return Allowance((FINITE_MARGIN * least * self.least_rate).max(UNDERFLOW));
        };
        let cells = room + peak * memory;
        let horizon = memory + cells * per_cell;
        let scale = horizon.max(cells) + 1.0 / self.least_rate;
        let least = sizes.fold(1.0, |least, (size, power)| {
            (size / scale.powi(power)).min(least)
        });
        Allowance((RELATIVE_ERROR * least * self.least_rate / (horizon * peak)).max(UNDERFLOW))
    }
}

/// An answer, the cells per slot that were left out of it, and how many may be.
pub(super) struct Attempt<T> {
    pub(super) answer: T,
    pub(super) left_out: f64,
    pub(super) allowed: Allowance,
}

/// Solves with ever less left out, until that is within what the answer itself allows.
pub(super) fn refine<T>(
    mut allowance: Allowance,
    mut attempt: impl FnMut(Allowance) -> Result<Attempt<T>, SolveError>,
) -> Result<T, SolveError> {
    loop {
        let Attempt {
            answer,
            left_out,
            allowed,
        } = attempt(allowance)?;
        if left_out <= allowed.0 || allowance.0 <= UNDERFLOW {
            return Ok(answer);
        }
        allowance = Allowance((0.01 * allowed.0.min(allowance.0)).max(UNDERFLOW));
    }
}

/// The rooms that have been tried, with what each loses.
#[derive(Default)]
pub(super) struct Rooms {
    tried: Vec<(usize, f64)>,
    /// The states for each count of waiting cells, once that is known.
    pub(super) width: usize,
}

impl Rooms {
    pub(super) fn note(&mut self, room: usize, lost: f64) {
        self.tried.retain(|&(earlier, _)| earlier < room);
        self.tried.push((room, lost));
    }

    /// The next to try: where the loss would be low enough if it went on falling as it last did.
    pub(super) fn next(&self, first: usize, allowance: Allowance) -> usize {
        match self.tried[..] {
            [] => first,
            [.., (room, lost)] if lost > 0.0 && lost <= 0.9 * allowance.0 => room,
            [.., (before, lost_before), (room, lost)] if lost > 0.0 && lost < 0.5 * lost_before => {
                let per_level = (lost_before / lost).ln() / (room - before) as f64;
                let more = 1.05 * (lost / allowance.0).ln().max(0.0) / per_level;
                room + (more as usize).clamp(room / 8 + 4, 64 * room)
            }
            [(room, _)] | [.., (room, 0.0)] => 2 * room,
            [.., (room, _)] => 4 * room,
        }
    }
}
