//! A trace and its fit, side by side.

use super::reference::Reference;
use super::{Trace, TraceFit, variance};
use crate::queueing::markov::stationary;
use crate::queueing::{Matrix, Solver};

/// One statistic, measured on the trace and computed for the fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Paired {
    pub(crate) trace: f64,
    pub(crate) fit: f64,
}

/// The loss in a departure-first queue whose service time is as regular as its mean allows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LossCheck {
    pub(crate) mean_service: f64,
    pub(crate) load: f64,
    pub(crate) capacity: u64,
    pub(crate) loss: Paired,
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
}

impl TraceComparison {
    pub(crate) fn new(trace: &Trace, fit: &TraceFit) -> Self {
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
        let variances = variance::of_model(fit.transitions(), fit.counts(), &shares, scales);
        let variances = measured_variances.into_iter().zip(variances).enumerate();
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
            losses: loss_checks(trace, fit),
        }
    }
}

fn loss_checks(trace: &Trace, fit: &TraceFit) -> Vec<LossCheck> {
    let (mut solver, source, mut checks) = (Solver::new(), fit.source(), Vec::new());
    for reference in Reference::regular(trace) {
        let mean_service = reference.service.mean();
        checks.extend(
            reference
                .replays
                .iter()
                .filter(|replay| replay.loss > 0.0)
                .filter_map(|replay| {
                    let fit = reference.predict(&mut solver, &source, replay.capacity)?;
                    Some(LossCheck {
                        mean_service,
                        load: mean_service * trace.rate(),
                        capacity: replay.capacity,
                        loss: Paired {
                            trace: replay.loss,
                            fit,
                        },
                    })
                }),
        );
    }
    checks
}
