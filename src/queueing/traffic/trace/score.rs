//! Scores a model of a trace by what the two do to a queue.

use std::cmp::Ordering;

use super::chain::Chain;
use super::reference::Reference;
use super::role::Role;
use super::{Trace, variance};
use crate::queueing::Solver;
use crate::queueing::watch;

/// A figure measured from this many separate events counts half as much as a certain one.
const EVENTS_FOR_HALF_WEIGHT: f64 = 10.0;
/// The weight of all variances together, beside that of all losses.
const VARIANCE_WEIGHT: f64 = 0.25;
/// A relative error that is not worth more states, however well the trace shows it.
const NEGLIGIBLE_ERROR: f64 = 0.05;

/// How a model compares with the trace.
#[derive(Debug, Clone)]
pub(super) struct Score {
    /// Weighted logarithms of the model's figures over the trace's.
    pub(super) residuals: Vec<f64>,
    /// The mean squared difference, in units of what chance alone would give.
    surprise: f64,
    /// The part of the misfit that is due to the losses, unless there are no reference queues.
    loss_misfit: Option<f64>,
}

impl Score {
    pub(super) fn is_within_noise(&self) -> bool {
        self.surprise <= 1.0
    }

    /// Orders models from best to worst. Among those that chance explains, a smaller misfit would
    /// only mean a closer fit to the trace's own noise, so its most certain figures decide.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        if self.is_within_noise() || other.is_within_noise() {
            self.surprise.total_cmp(&other.surprise)
        } else {
            self.misfit().total_cmp(&other.misfit())
        }
    }

    /// The misfit of the losses alone, or of all there is if no queue could be solved.
    pub(super) fn misfit_in_queues(&self) -> f64 {
        self.loss_misfit.unwrap_or_else(|| self.misfit())
    }

    pub(super) fn misfit(&self) -> f64 {
        self.residuals
            .iter()
            .map(|residual| residual * residual)
            .sum()
    }
}

/// A figure of the model against the trace's, which was measured from some number of events.
struct Difference {
    log_ratio: f64,
    events: f64,
}

pub(super) struct Scorer {
    references: Vec<Reference>,
    variances: Vec<f64>,
    slots: u64,
    solver: Solver,
}

impl Scorer {
    pub(super) fn new(trace: &Trace, role: Role) -> Self {
        Self {
            references: Reference::for_fitting(trace, role),
            variances: variance::of_trace(trace),
            slots: trace.slots(),
            solver: Solver::new(),
        }
    }

    pub(super) fn score(&mut self, chain: &Chain) -> Score {
        watch::pulse();
        let losses = chain.source().ok().and_then(|source| {
            let each = self.references.iter();
            each.flat_map(|reference| reference.predict(&mut self.solver, &source, None))
                .collect::<Option<Vec<f64>>>()
        });
        let shares: Vec<f64> = chain
            .occupancy()
            .iter()
            .map(|slots| slots / self.slots as f64)
            .collect();
        let variances = variance::of_model(
            &chain.transitions(),
            &chain.count_distributions(),
            &shares,
            self.variances.len(),
        );
        self.score_figures(losses, &variances, 1.0)
    }

    /// Scores a model by a trace that was drawn from it, which costs the same whatever its period.
    pub(super) fn score_sample(&self, sample: &Trace) -> Score {
        let each = self.references.iter();
        let losses = each.flat_map(|reference| reference.losses_of_sample(sample, self.slots));
        let noise = 1.0 + self.slots as f64 / sample.slots() as f64;
        self.score_figures(Some(losses.collect()), &variance::of_trace(sample), noise)
    }

    /// Chance gives the differences `noise` times the variance that the trace alone would.
    fn score_figures(&self, losses: Option<Vec<f64>>, variances: &[f64], noise: f64) -> Score {
        let Some(losses) = losses
            .map(|losses| self.compare_losses(losses))
            .filter(|all| all.iter().all(|d| d.log_ratio.is_finite()))
        else {
            return Score {
                residuals: vec![f64::INFINITY],
                surprise: f64::INFINITY,
                loss_misfit: None,
            };
        };
        let queues = losses.len();
        let mut score = Score {
            residuals: Vec::new(),
            surprise: 0.0,
            loss_misfit: None,
        };
        for (differences, importance) in [
            (losses, 1.0),
            (self.compare_variances(variances), VARIANCE_WEIGHT),
        ] {
            let weight = |d: &Difference| d.events / (d.events + EVENTS_FOR_HALF_WEIGHT);
            let share = importance / differences.iter().map(weight).sum::<f64>();
            score.residuals.extend(
                differences
                    .iter()
                    .map(|d| d.log_ratio * (share * weight(d)).sqrt()),
            );
            // A total of n exponential amounts has a relative variance of 2 / n, if n is Poisson.
            let surprise = |d: &Difference| {
                d.log_ratio.powi(2) / (NEGLIGIBLE_ERROR.powi(2) + 2.0 * noise / d.events)
            };
            let mean =
                differences.iter().map(surprise).sum::<f64>() / differences.len().max(1) as f64;
            score.surprise = score.surprise.max(mean);
        }
        let of_losses = score.residuals[..queues].iter();
        score.loss_misfit =
            (queues > 0).then(|| of_losses.map(|residual| residual * residual).sum());
        score
    }

    /// `losses` has one for each replay of each reference queue.
    fn compare_losses(&self, losses: Vec<f64>) -> Vec<Difference> {
        let (mut losses, mut differences) = (losses.into_iter(), Vec::new());
        for reference in &self.references {
            for (replay, predicted) in reference.replays.iter().zip(&mut losses) {
                let log_ratio = match replay.overflows {
                    // Up to one overflow of a whole buffer might well have failed to happen.
                    0 => (predicted * reference.cells / replay.capacity as f64)
                        .max(1.0)
                        .ln(),
                    // The floor keeps one hopeless figure from deciding alone.
                    _ => (predicted / replay.loss + 1e-4).ln(),
                };
                differences.push(Difference {
                    log_ratio,
                    events: replay.overflows.max(1) as f64,
                });
            }
        }
        differences
    }

    fn compare_variances(&self, model: &[f64]) -> Vec<Difference> {
        // Periodic traffic has no variance at all over its period.
        let floor = 0.01 * self.variances[0] + 1e-15;
        let difference = |(scale, (model, trace)): (usize, (&f64, &f64))| Difference {
            log_ratio: ((model + floor) / (trace + floor)).ln(),
            events: (self.slots >> scale) as f64,
        };
        model
            .iter()
            .zip(&self.variances)
            .enumerate()
            .map(difference)
            .collect()
    }
}
