//! P(X > x), from a list of probabilities that may stop short.

use crate::queueing::DistributionKind;

/// How many times its possible error a value must be, to have four digits.
const SAFETY: f64 = 1e4;

/// For lists that no solver scaled to sum to 1, and that may have drifted for a million steps.
const DRIFT: f64 = 1e6 * f64::EPSILON;

pub(super) struct Tail {
    /// At x = 0, 1, 2, ..., as far as they are known.
    pub values: Vec<f64>,
    /// If the tail goes on beyond `values`, it is at most this there. Otherwise 0.
    pub floor: f64,
}

impl Tail {
    /// Of frequencies, which leave nothing out.
    pub fn observed(frequencies: &[f64]) -> Self {
        Self {
            values: sums_beyond(frequencies, 0.0),
            floor: 0.0,
        }
    }

    /// Of a list that lacks less than `tail`. What it lacks is known only from what its sum lacks
    /// of 1, so the tail ends where the rounding of that sum would show.
    pub fn listed(probabilities: &[f64], kind: DistributionKind, tail: f64) -> Self {
        let rest = lack_of_one(probabilities).clamp(0.0, tail);
        let mut values = sums_beyond(probabilities, rest);
        let rounding = if kind.of_source() || kind == DistributionKind::Interdeparture {
            DRIFT
        } else {
            // The list was scaled by its sum from the far end, whose partial sums are these.
            f64::EPSILON * (2.0 + values.iter().sum::<f64>())
        };
        let least = SAFETY * rounding.min(tail);
        let known = values.partition_point(|&value| value >= least);
        let goes_on = known + 1 < values.len() || rest > rounding;
        values.truncate(known);
        Self {
            values,
            floor: if goes_on { least.max(rest) } else { 0.0 },
        }
    }
}

/// From the far end, so that small sums keep their digits.
fn sums_beyond(probabilities: &[f64], rest: f64) -> Vec<f64> {
    let (mut sums, mut sum) = (vec![0.0; probabilities.len()], rest);
    for (beyond, probability) in sums.iter_mut().zip(probabilities).rev() {
        *beyond = sum.min(1.0);
        sum += probability;
    }
    sums
}

/// 1 less their sum, with Neumaier's compensation.
fn lack_of_one(probabilities: &[f64]) -> f64 {
    let (mut left, mut lost) = (1.0f64, 0.0);
    for &probability in probabilities {
        let next = left - probability;
        lost += match left.abs() >= probability {
            true => (left - next) - probability,
            false => left - (probability + next),
        };
        left = next;
    }
    left + lost
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_stops_gives_the_true_tail_as_far_as_it_is_drawn() {
        for ratio in [0.1f64, 0.5, 0.99] {
            for (tail, reach) in [(0.02, 0.021), (1e-6, 1e-6), (1e-12, 1e-9), (1e-30, 1e-26)] {
                let length = (f64::ln(tail) / ratio.ln()).floor() as i32 + 1;
                let list: Vec<_> = (0..length).map(|x| (1.0 - ratio) * ratio.powi(x)).collect();
                let Tail { values, floor } = Tail::listed(&list, DistributionKind::Wait, tail);
                for (x, value) in (1..).zip(&values) {
                    assert!(
                        (value / ratio.powi(x) - 1.0).abs() < 1e-4,
                        "{ratio}, {tail}, {x}"
                    );
                }
                let next = ratio.powi(values.len() as i32 + 1);
                assert!(
                    next <= 1.001 * floor && floor <= 1.001 * reach,
                    "{ratio}, {tail}: {floor}"
                );
            }
        }
    }

    #[test]
    fn a_whole_list_ends_at_its_last_value() {
        let list = [0.5, 0.25, 0.25];
        let exact = Tail::listed(&list, DistributionKind::Length, 1e-12);
        assert_eq!((exact.values, exact.floor), (vec![0.5, 0.25], 0.0));
        assert_eq!(Tail::observed(&list).values, [0.5, 0.25, 0.0]);
    }
}
