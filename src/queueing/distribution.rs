//! Distributions on 1, 2, 3, ...: service times, batch sizes and gaps.

use std::sync::Arc;

use super::encode::{put_count, put_numbers};
use super::error::{ModelError, shown};
use super::markov::{Cut, Matrix, Vector, add_scaled, dot, flush, fundamental, reachable, zeros};
use super::probability::{self, ROUNDING, SUM_TOLERANCE};

/// The largest value of a table, and of a deterministic distribution.
const LARGEST_VALUE: u64 = 10_000_000;

/// A distribution on the positive integers.
#[derive(Debug, Clone, PartialEq)]
pub struct Distribution(Arc<Law>);

/// The two forms that every distribution reduces to.
#[derive(Debug, PartialEq)]
#[expect(
    clippy::large_enum_variant,
    reason = "it lives behind an `Arc`; a box would be a second allocation"
)]
pub(crate) enum Law {
    /// Distinct values in rising order, each with a positive probability.
    Table(Vec<(usize, f64)>),
    /// The steps until a Markov chain ends. Every stage can be reached, and leads to the end.
    PhaseType {
        initial: Vector,
        transitions: Matrix,
        exit: Vector,
    },
}

impl Law {
    /// How many points a count under way can be at: its ages for a table, else its stages.
    pub(super) fn stages(&self) -> usize {
        match self {
            Self::Table(entries) => entries[entries.len() - 1].0,
            Self::PhaseType { initial, .. } => initial.len(),
        }
    }
}

impl Distribution {
    /// Always `value`.
    pub fn deterministic(value: u64) -> Result<Self, ModelError> {
        Ok(Self(Arc::new(Law::Table(vec![(
            whole("value", value)?,
            1.0,
        )]))))
    }

    /// The number of trials up to the first success, each succeeding with probability `p`.
    pub fn geometric(p: f64) -> Result<Self, ModelError> {
        let p = probability::probability("p", p)?;
        if p < f64::MIN_POSITIVE {
            return Err(ModelError::new(
                "p",
                "is 0, so the count would never end; use more than 0",
            ));
        }
        if p == 1.0 {
            return Self::deterministic(1);
        }
        Ok(Self(Arc::new(Law::PhaseType {
            initial: Vector::from_slice(&[1.0]),
            transitions: Matrix::from_rows(&[[1.0 - p]]),
            exit: Vector::from_slice(&[p]),
        })))
    }

    /// The geometric distribution with `p = 1 / mean`.
    pub fn geometric_with_mean(mean: f64) -> Result<Self, ModelError> {
        Self::geometric(1.0 / probability::mean_count("mean", mean)?)
    }

    /// Each of `values` with its probability. A value that is listed twice gets the sum.
    pub fn table(values: &[u64], probabilities: &[f64]) -> Result<Self, ModelError> {
        if values.is_empty() {
            return Err(ModelError::new(
                "values",
                "is empty; give at least one value",
            ));
        }
        probability::same_length("probabilities", probabilities.len(), values.len(), "values")?;
        let mut probabilities = probabilities.to_vec();
        probability::normalize("probabilities", None, &mut probabilities)?;
        let mut entries = Vec::with_capacity(values.len());
        for (&value, probability) in values.iter().zip(probabilities) {
            entries.push((whole("values", value)?, probability));
        }
        entries.retain(|&(_, probability)| probability > 0.0);
        entries.sort_by_key(|&(value, _)| value);
        entries.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += later.1;
            }
            same
        });
        Ok(Self(Arc::new(Law::Table(entries))))
    }

    /// The steps of a Markov chain that starts in a stage drawn from `initial`. What a row of
    /// `transitions` lacks of 1 is the chance to end after a step in that stage.
    pub fn phase_type<R: AsRef<[f64]>>(
        initial: &[f64],
        transitions: &[R],
    ) -> Result<Self, ModelError> {
        let mut transitions = probability::square("transitions", transitions)?;
        probability::same_length("initial", initial.len(), transitions.rows(), "stages")?;
        let mut initial = Vector::from_slice(initial);
        probability::normalize("initial", None, &mut initial)?;
        let mut exit = zeros(initial.len());
        for (stage, sum) in transitions.row_sums().into_iter().enumerate() {
            if sum > 1.0 + SUM_TOLERANCE {
                let (row, sum) = (stage + 1, shown(sum));
                let problem = format!("row {row} sums to {sum}, but may sum to 1 at most");
                return Err(ModelError::new("transitions", problem));
            }
            if sum < 1.0 - ROUNDING {
                exit[stage] = 1.0 - sum;
            } else {
                transitions
                    .row_mut(stage)
                    .iter_mut()
                    .for_each(|entry| *entry /= sum);
            }
        }
        let used = reachable(
            &transitions,
            (0..initial.len()).filter(|&stage| initial[stage] > 0.0),
        );
        let pick = |vector: &[f64]| used.iter().map(|&stage| vector[stage]).collect::<Vector>();
        let (initial, exit, transitions) = (pick(&initial), pick(&exit), transitions.select(&used));
        if fundamental(&transitions, &exit).trapped {
            let problem =
                "never ends from some stage; let a row that it can reach sum to less than 1";
            return Err(ModelError::new("transitions", problem));
        }
        Ok(Self(Arc::new(Law::PhaseType {
            initial,
            transitions,
            exit,
        })))
    }

    /// The expected value.
    pub fn mean(&self) -> f64 {
        match self.law() {
            Law::Table(entries) => entries.iter().map(|&(value, p)| value as f64 * p).sum(),
            Law::PhaseType { initial, .. } => dot(initial, &self.remaining_means()),
        }
    }

    pub(crate) fn law(&self) -> &Law {
        &self.0
    }

    /// The only value, if there is just one.
    pub(crate) fn constant(&self) -> Option<usize> {
        match self.law() {
            Law::Table(entries) if entries.len() == 1 => Some(entries[0].0),
            _ => None,
        }
    }

    /// The smallest value.
    pub(crate) fn least(&self) -> usize {
        match self.law() {
            Law::Table(entries) => entries[0].0,
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => {
                let mut alive = initial.clone();
                let can_end = |_: &usize| {
                    let ends = dot(&alive, exit) > 0.0;
                    alive = transitions.left(&alive);
                    alive
                        .iter_mut()
                        .for_each(|weight| *weight = weight.ceil().min(1.0));
                    ends
                };
                (1..=exit.len()).find(can_end).unwrap_or(1)
            }
        }
    }

    /// The largest value, if there is one.
    pub(crate) fn largest(&self) -> Option<usize> {
        match self.law() {
            Law::Table(entries) => entries.last().map(|&(value, _)| value),
            Law::PhaseType {
                initial,
                transitions,
                ..
            } => transitions.longest_path(initial),
        }
    }

    /// For each stage of a phase-type distribution, the mean steps left, the present one included.
    pub(super) fn remaining_means(&self) -> Vector {
        match self.law() {
            Law::Table(_) => Vector::new(),
            Law::PhaseType { exit, .. } if exit.len() == 1 => Vector::from_slice(&[1.0 / exit[0]]),
            Law::PhaseType {
                transitions, exit, ..
            } => fundamental(transitions, exit).visits.row_sums(),
        }
    }

    /// The raw moments of order 0 to 4 of the value minus one.
    pub(super) fn excess_moments(&self) -> [f64; 5] {
        match self.law() {
            Law::Table(entries) => std::array::from_fn(|order| {
                entries
                    .iter()
                    .map(|&(value, p)| p * ((value - 1) as f64).powi(order as i32))
                    .sum()
            }),
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => super::markov::stay_moments(
                initial,
                transitions,
                &fundamental(transitions, exit).visits,
            ),
        }
    }

    /// The probabilities of 0, 1, 2, ..., as far as `cut` says that they matter.
    pub(super) fn probabilities(&self, cut: Cut) -> Vec<f64> {
        self.added_to(&[1.0], cut)
    }

    /// The same for a value of this distribution plus one with the probabilities `before`.
    pub(super) fn added_to(&self, before: &[f64], cut: Cut) -> Vec<f64> {
        match self.law() {
            Law::Table(entries) => {
                let mut sums = vec![0.0; before.len() + entries[entries.len() - 1].0];
                for &(value, probability) in entries {
                    add_scaled(&mut sums[value..], probability, before);
                }
                flush(&mut sums);
                sums
            }
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => {
                let (mut sums, mut alive, mut overflowing) = (vec![0.0], zeros(exit.len()), 0.0);
                loop {
                    let remaining = || alive.iter().sum::<f64>();
                    match before.get(sums.len() - 1) {
                        Some(&weight) => add_scaled(&mut alive, weight, initial),
                        None if remaining() < cut.negligible_beside(overflowing) => return sums,
                        None => {}
                    }
                    sums.push(dot(&alive, exit));
                    if sums.len() > cut.reach {
                        overflowing += sums[sums.len() - 1];
                    }
                    alive = transitions.left(&alive);
                    flush(&mut alive);
                }
            }
        }
    }

    /// The chances to go on and to end after each step, if they are always the same.
    pub(crate) fn geometric_step(&self) -> Option<[f64; 2]> {
        match self.law() {
            Law::PhaseType {
                transitions, exit, ..
            } if exit.len() == 1 => Some([transitions[(0, 0)], exit[0]]),
            _ => None,
        }
    }

    /// About how long [`Self::probabilities`] would be, without computing it.
    pub(super) fn length_estimate(&self, cut: Cut) -> f64 {
        match self.law() {
            Law::Table(entries) => entries[entries.len() - 1].0 as f64,
            Law::PhaseType { .. } => {
                let scale = self.remaining_means().into_iter().fold(1.0, f64::max);
                (cut.reach as f64 + 50.0 * scale).min(-cut.floor.ln() * scale)
            }
        }
    }

    /// Appends bytes that are equal exactly when the distributions are.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        match self.law() {
            Law::Table(entries) => {
                out.push(0);
                put_count(out, entries.len());
                for &(value, probability) in entries {
                    put_count(out, value);
                    out.extend_from_slice(&probability.to_le_bytes());
                }
            }
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => {
                out.push(1);
                for numbers in [&initial[..], transitions.entries(), &exit[..]] {
                    put_numbers(out, numbers);
                }
            }
        }
    }
}

fn whole(field: &'static str, value: u64) -> Result<usize, ModelError> {
    if (1..=LARGEST_VALUE).contains(&value) {
        return Ok(value as usize);
    }
    let verb = if field == "value" { "is" } else { "holds" };
    let problem =
        format!("{verb} {value}, but a value is a whole number from 1 to {LARGEST_VALUE}");
    Err(ModelError::new(field, problem))
}
