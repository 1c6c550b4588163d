//! The kinds of source, each as a constructor that checks its arguments.

use super::process::Process;
use super::source::{MOST_PHASES, Source};
use crate::queueing::error::shown;
use crate::queueing::markov::Matrix;
use crate::queueing::probability::{
    ROUNDING, check_entries, mean_count, normalize, normalize_rows, probability, same_length,
    square, stochastic,
};
use crate::queueing::{Distribution, Law, ModelError};

/// One state of a Markov-modulated deterministic process. See [`Source::mmdp`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum MmdpState {
    /// A cell at the start of each period, for a geometric number of whole periods.
    Periodic {
        /// Slots from one cell to the next.
        period: u64,
        /// The mean number of periods.
        mean_cells: f64,
    },
    /// No cell, for a geometric number of slots.
    Silent {
        /// The mean number of slots, at least 1.
        mean_silence: f64,
    },
}

impl Source {
    /// A cell in each slot with probability `rate`.
    pub fn bernoulli(rate: f64) -> Result<Self, ModelError> {
        Ok(Self::with_rates(
            Matrix::identity(1),
            &[probability("rate", rate)?],
        ))
    }

    /// A cell in every ON slot. The arguments are the chances that a state lasts another slot.
    pub fn on_off(stay_on: f64, stay_off: f64) -> Result<Self, ModelError> {
        Self::ibp(stay_on, stay_off, 1.0)
    }

    /// The on-off source with `rate` cells per slot, in bursts of `mean_burst` cells on average.
    pub fn on_off_with_rate(rate: f64, mean_burst: f64) -> Result<Self, ModelError> {
        let (rate, mean_burst) = (
            probability("rate", rate)?,
            mean_count("mean_burst", mean_burst)?,
        );
        let leave_off = rate / (mean_burst * (1.0 - rate));
        if leave_off > 1.0 + 1e-12 {
            let problem = format!(
                "is {}, but bursts of mean {} with at least one silent slot between them reach {} \
                 at most; lower `rate` or raise `mean_burst`",
                shown(rate),
                shown(mean_burst),
                shown(mean_burst / (mean_burst + 1.0))
            );
            return Err(ModelError::new("rate", problem));
        }
        Ok(Self::two_state(
            [1.0 / mean_burst, leave_off.min(1.0)],
            [1.0, 0.0],
        ))
    }

    /// The interrupted Bernoulli process: a cell with probability `peak` in each ON slot.
    pub fn ibp(stay_on: f64, stay_off: f64, peak: f64) -> Result<Self, ModelError> {
        let (on, off) = (
            probability("stay_on", stay_on)?,
            probability("stay_off", stay_off)?,
        );
        let transitions = Matrix::from_rows(&[[on, 1.0 - on], [1.0 - off, off]]);
        Ok(Self::with_rates(
            transitions,
            &[probability("peak", peak)?, 0.0],
        ))
    }

    /// The Markov-modulated Bernoulli process: a cell with probability `rates[i]` in state `i`.
    pub fn mmbp<R: AsRef<[f64]>>(transitions: &[R], rates: &[f64]) -> Result<Self, ModelError> {
        let transitions = stochastic("transitions", transitions)?;
        same_length("rates", rates.len(), transitions.rows(), "states")?;
        let mut rates = crate::queueing::markov::Vector::from_slice(rates);
        check_entries("rates", None, &mut rates)?;
        Ok(Self::with_rates(transitions, &rates))
    }

    /// An MMBP that brings `k` cells with probability `counts[i][k]` in a slot in state `i`.
    pub fn mmbp_with_counts<R: AsRef<[f64]>, C: AsRef<[f64]>>(
        transitions: &[R],
        counts: &[C],
    ) -> Result<Self, ModelError> {
        let transitions = stochastic("transitions", transitions)?;
        same_length("counts", counts.len(), transitions.rows(), "states")?;
        let mut counts = Matrix::from_rows(counts);
        for state in 0..counts.rows() {
            normalize("counts", Some(state), counts.row_mut(state))?;
        }
        Ok(Self::from_process(Process::Modulated {
            transitions,
            counts,
        }))
    }

    /// The two-state MMBP with mean `rate` whose high state has rate `peak` and lasts `mean_high`
    /// slots on average. `time_ratio` is the time spent high over the time spent low.
    pub fn peak_mean(
        peak: f64,
        rate: f64,
        time_ratio: f64,
        mean_high: f64,
    ) -> Result<Self, ModelError> {
        let (peak, rate) = (probability("peak", peak)?, probability("rate", rate)?);
        let mean_high = mean_count("mean_high", mean_high)?;
        if !(time_ratio > 0.0 && time_ratio <= mean_high) {
            let problem = format!(
                "is {}, but must be above 0 and at most `mean_high` ({}), for the low state lasts \
                 at least one slot",
                shown(time_ratio),
                shown(mean_high)
            );
            return Err(ModelError::new("time_ratio", problem));
        }
        let low = rate - time_ratio * (peak - rate);
        if rate > peak || low < -ROUNDING * (1.0 + time_ratio) {
            let problem = format!(
                "is {}, but with this `peak` and `time_ratio` it must be from {} to {}",
                shown(rate),
                shown(peak * time_ratio / (1.0 + time_ratio)),
                shown(peak)
            );
            return Err(ModelError::new("rate", problem));
        }
        Ok(Self::two_state(
            [1.0 / mean_high, time_ratio / mean_high],
            [peak, low.max(0.0)],
        ))
    }

    /// The Markov-modulated deterministic process. When a state ends, the next is drawn from its
    /// row of `transitions`, or uniformly from the other states if there is none.
    pub fn mmdp(
        states: &[MmdpState],
        transitions: Option<&[Vec<f64>]>,
    ) -> Result<Self, ModelError> {
        let count = states.len();
        if count == 0 {
            return Err(ModelError::new(
                "states",
                "is empty; give at least one state",
            ));
        }
        // Each state is a cycle of phases, left after its last one with probability `leave`.
        let (mut cycles, mut phases) = (Vec::with_capacity(count), 0);
        for state in states {
            let (length, leave, rate) = match *state {
                MmdpState::Periodic { period: 0, .. } => {
                    return Err(ModelError::new(
                        "period",
                        "is 0, but must be at least 1 slot",
                    ));
                }
                MmdpState::Periodic { period, mean_cells } => {
                    (period, 1.0 / mean_count("mean_cells", mean_cells)?, 1.0)
                }
                MmdpState::Silent { mean_silence } => {
                    (1, 1.0 / mean_count("mean_silence", mean_silence)?, 0.0)
                }
            };
            let first = phases;
            phases = limited_phases("states", length.saturating_add(first as u64))?;
            cycles.push((first, phases - 1, leave, rate));
        }
        let choices = match transitions {
            Some(rows) => stochastic("transitions", rows)?,
            None if count == 1 => Matrix::identity(1),
            None => Matrix::from_fn(count, count, |from, to| {
                if from == to {
                    0.0
                } else {
                    1.0 / (count - 1) as f64
                }
            }),
        };
        same_length("transitions", choices.rows(), count, "states")?;
        let (mut transitions, mut rates) = (Matrix::zeros(phases, phases), vec![0.0; phases]);
        for (&(first, last, leave, rate), choices) in cycles.iter().zip(choices.each_row()) {
            rates[first] = rate;
            (first..last).for_each(|phase| transitions[(phase, phase + 1)] = 1.0);
            transitions[(last, first)] = 1.0 - leave;
            for (&(next, ..), chance) in cycles.iter().zip(choices) {
                transitions[(last, next)] += leave * chance;
            }
        }
        Ok(Self::with_rates(transitions, &rates))
    }

    /// Single cells with independent gaps.
    pub fn renewal(gap: &Distribution) -> Result<Self, ModelError> {
        match gap.law() {
            Law::Table(entries) => {
                // The phase counts down to the next cell.
                let phases = limited_phases("gap", entries[entries.len() - 1].0 as u64)?;
                let (mut transitions, mut rates) =
                    (Matrix::zeros(phases, phases), vec![0.0; phases]);
                rates[0] = 1.0;
                (1..phases).for_each(|phase| transitions[(phase, phase - 1)] = 1.0);
                entries
                    .iter()
                    .for_each(|&(gap, probability)| transitions[(0, gap - 1)] = probability);
                Ok(Self::with_rates(transitions, &rates))
            }
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => {
                let restart =
                    Matrix::from_fn(exit.len(), exit.len(), |from, to| exit[from] * initial[to]);
                Ok(Self::from_process(Process::General {
                    blocks: vec![transitions.clone(), restart],
                }))
            }
        }
    }

    /// Any D-BMAP: `matrices[k][i][j]` is the probability of moving from phase `i` to phase `j`
    /// while `k` cells arrive.
    pub fn dmap<M: AsRef<[R]>, R: AsRef<[f64]>>(matrices: &[M]) -> Result<Self, ModelError> {
        let blocks = matrices
            .iter()
            .map(|rows| square("matrices", rows.as_ref()));
        let mut blocks = blocks.collect::<Result<Vec<_>, _>>()?;
        let Some(phases) = blocks.first().map(Matrix::rows) else {
            return Err(ModelError::new(
                "matrices",
                "is empty; give D0, D1 and so on",
            ));
        };
        if let Some(cells) = blocks.iter().position(|block| block.rows() != phases) {
            let rows = blocks[cells].rows();
            let problem = format!(
                "differ in size: D0 has {phases} rows and D{cells} has {rows}; make them alike"
            );
            return Err(ModelError::new("matrices", problem));
        }
        normalize_rows("matrices", &mut blocks)?;
        Ok(Self::from_process(Process::General { blocks }))
    }

    /// A two-state MMBP from the chances of leaving each state, which keeps tiny ones exact.
    pub(super) fn two_state(leave: [f64; 2], rates: [f64; 2]) -> Self {
        Self::with_rates(
            Matrix::from_rows(&[[1.0 - leave[0], leave[0]], [leave[1], 1.0 - leave[1]]]),
            &rates,
        )
    }

    fn with_rates(transitions: Matrix, rates: &[f64]) -> Self {
        let counts = Matrix::from_fn(rates.len(), 2, |phase, cells| {
            [1.0 - rates[phase], rates[phase]][cells]
        });
        Self::from_process(Process::Modulated {
            transitions,
            counts,
        })
    }
}

fn limited_phases(field: &'static str, phases: u64) -> Result<usize, ModelError> {
    if phases <= MOST_PHASES as u64 {
        return Ok(phases as usize);
    }
    let problem = format!(
        "needs one phase per slot, {phases} or more, and the limit is {MOST_PHASES}; use a longer slot"
    );
    Err(ModelError::new(field, problem))
}
