//! A trace and its fit, side by side.

use std::cell::LazyCell;

use super::reference::{MOST_CELLS_TO_SOLVE, Reference};
use super::role::Role;
use super::{Trace, TraceFit, variance};
use crate::queueing::markov::stationary;
use crate::queueing::traffic::statistics::GapStatistics;
use crate::queueing::watch::{self, Task};
use crate::queueing::{Matrix, Solver};

/// A fit's loss should be within this factor of the trace's.
const TOLERATED_FACTOR: f64 = 2.0;
/// So many overflows do not all fail to happen by chance.
const SURE_OVERFLOWS: f64 = 10.0;
/// With fewer lost cells, even the true source of a trace is often off by the tolerated factor.
const FEWEST_LOST_CELLS: f64 = 10.0;
/// A queue on the clock that would take more to solve is judged by a sample of the fit.
const MOST_FLOPS_ON_CLOCK: f64 = 1e8;
/// That sample is longer than those of the search, so that its own luck raises no warning.
const SAMPLE_TIMES: u64 = 8;

/// One statistic, measured on the trace and computed for the fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Paired {
    pub(crate) trace: f64,
    pub(crate) fit: f64,
}

/// The loss in a departure-first queue whose service time is as regular as its mean allows.
///
/// For a channel, a service is one opportunity, and the traffic comes in groups of equal size at random.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LossCheck {
    pub(crate) mean_service: f64,
    pub(crate) load: f64,
    pub(crate) capacity: u64,
    pub(crate) loss: Paired,
    /// The busy periods in which the replay lost cells.
    pub(crate) overflows: u64,
}

impl LossCheck {
    /// By what factor the fit is off, in either direction.
    fn factor(&self) -> f64 {
        (self.loss.fit / self.loss.trace).max(self.loss.trace / self.loss.fit)
    }

    /// Whether the replay lost its cells in so few overflows that luck could explain the miss. The
    /// logarithm of their sum then has a standard deviation of about `sqrt(2 / overflows)`.
    pub(crate) fn may_be_chance(&self) -> bool {
        self.overflows > 0
            && (self.overflows as f64) < SURE_OVERFLOWS
            && self.factor().ln() < 2.0 * (2.0 / self.overflows as f64).sqrt()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TraceComparison {
    pub(crate) slots: u64,
    pub(crate) cells: u64,
    pub(crate) rate: Paired,
    /// The probabilities of 0, 1, 2, ... cells in a slot.
    pub(crate) counts: Vec<Paired>,
    /// Windows of 1, 2, 4, ... slots, each with the variance of its cells.
    pub(crate) variances: Vec<(u64, Paired)>,
    /// By load and then by capacity, wherever the replay lost a cell.
    pub(crate) losses: Vec<LossCheck>,
    /// Where the replay lost nothing, though by the fit it surely would have.
    pub(crate) false_alarms: Vec<LossCheck>,
    /// The trace's and the fit's.
    pub(crate) gaps: Option<[GapStatistics; 2]>,
}

impl TraceComparison {
    pub(crate) fn new(trace: &Trace, fit: &TraceFit) -> Self {
        watch::as_one(Task::Fitting, || Self::in_role(trace, fit, Role::Traffic))
    }

    /// For a fit from [`TraceFit::of_channel`]. Its cells are the opportunities.
    pub(crate) fn of_channel(trace: &Trace, fit: &TraceFit) -> Self {
        watch::as_one(Task::Fitting, || Self::in_role(trace, fit, Role::Channel))
    }

    fn in_role(trace: &Trace, fit: &TraceFit, role: Role) -> Self {
        let shares = stationary(&Matrix::from_rows(fit.transitions())).unwrap_or_default();
        let modelled = Matrix::from_rows(fit.counts()).left(&shares);
        let mut measured = vec![0; modelled.len().max(trace.most_cells() as usize + 1)];
        measured[0] = trace.slots() - trace.busy_slots().len() as u64;
        trace
            .busy_slots()
            .iter()
            .for_each(|busy| measured[busy.cells as usize] += 1);
        let counts = measured.iter().enumerate().map(|(cells, &slots)| Paired {
            trace: slots as f64 / trace.slots() as f64,
            fit: modelled.get(cells).copied().unwrap_or(0.0),
        });

        let measured_variances = variance::of_trace(trace);
        let scales = measured_variances.len();
        let variances = match fit.source().cycle() {
            Some(cycle) => variance::of_cycle(cycle, scales),
            None => variance::of_model(fit.transitions(), fit.counts(), &shares, scales),
        };
        let variances = measured_variances.into_iter().zip(variances).enumerate();
        let (losses, false_alarms) = loss_checks(trace, fit, role)
            .into_iter()
            .partition(|check| check.overflows > 0);
        let modelled_gaps = fit
            .source()
            .statistics()
            .ok()
            .and_then(|statistics| statistics.gaps);
        Self {
            slots: trace.slots(),
            cells: trace.cells(),
            rate: Paired {
                trace: trace.rate(),
                fit: modelled
                    .iter()
                    .enumerate()
                    .map(|(cells, p)| cells as f64 * p)
                    .sum(),
            },
            counts: counts.collect(),
            variances: variances
                .map(|(scale, (trace, fit))| (1 << scale, Paired { trace, fit }))
                .collect(),
            losses,
            false_alarms,
            gaps: trace.gaps().zip(modelled_gaps).map(Into::into),
        }
    }

    /// The reference queues in which the fit is off by more than a factor of two, the most telling first.
    pub(crate) fn misses(&self) -> Vec<LossCheck> {
        let checks = self.losses.iter().chain(&self.false_alarms);
        let is_noise = |check: &LossCheck| {
            check.may_be_chance() && check.loss.trace * (self.cells as f64) < FEWEST_LOST_CELLS
        };
        let mut misses: Vec<_> = checks
            .copied()
            .filter(|check| check.factor() > TOLERATED_FACTOR && !is_noise(check))
            .collect();
        misses.sort_by(|a, b| {
            (a.may_be_chance().cmp(&b.may_be_chance())).then(b.factor().total_cmp(&a.factor()))
        });
        misses
    }

    /// Whether its slots are too full for any reference queue to be solved.
    pub(crate) fn is_unchecked(&self) -> bool {
        self.counts.len() > MOST_CELLS_TO_SOLVE as usize + 1
            && self.losses.is_empty()
            && self.false_alarms.is_empty()
    }
}

fn loss_checks(trace: &Trace, fit: &TraceFit, role: Role) -> Vec<LossCheck> {
    let (mut solver, source, mut checks) = (Solver::new(), fit.source(), Vec::new());
    let most_flops = fit.period().map(|_| MOST_FLOPS_ON_CLOCK);
    let sample = LazyCell::new(|| fit.on_clock()?.sample(trace, SAMPLE_TIMES));
    for reference in Reference::regular(trace, role) {
        let mean_service = match role {
            Role::Traffic => reference.pace.mean(),
            Role::Channel => 1.0,
        };
        let solved = reference.predict(&mut solver, &source, most_flops);
        let sampled =
            LazyCell::new(|| Some(reference.losses_of_sample(sample.as_ref()?, trace.slots())));
        let (cells, mut cells_an_overflow) = (reference.cells, 0.0_f64);
        for (index, replay) in reference.replays.iter().enumerate() {
            let Some(fit) = solved[index].or_else(|| Some(sampled.as_ref()?[index])) else {
                continue;
            };
            if replay.overflows > 0 {
                cells_an_overflow =
                    cells_an_overflow.max(replay.loss * cells / replay.overflows as f64);
            } else if fit * cells < SURE_OVERFLOWS * cells_an_overflow.max(replay.capacity as f64) {
                continue;
            }
            checks.push(LossCheck {
                mean_service,
                load: reference.load,
                capacity: replay.capacity * reference.unit,
                loss: Paired {
                    trace: replay.loss,
                    fit,
                },
                overflows: replay.overflows,
            });
        }
    }
    checks
}
