//! Axes given by their ends. Their values are the decimals that a person would type.

use crate::experiment::limits;

#[derive(Debug)]
pub(super) struct Range {
    pub len: u64,
    from: f64,
    /// The last value.
    to: f64,
    spacing: Spacing,
}

#[derive(Debug)]
enum Spacing {
    /// `(first + position * step) / denominator`: exact integers, and so a single rounding.
    Rational {
        first: i64,
        step: i64,
        denominator: f64,
    },
    Linear,
    Log,
}

impl Range {
    /// The last value is `to` if the steps land on it, else the last before it.
    pub fn stepped(from: f64, to: f64, step: f64) -> Result<Self, String> {
        if step == 0.0 {
            return Err("`step` cannot be 0".to_owned());
        }
        if from != to && (to < from) != (step < 0.0) {
            let sign = if step < 0.0 { "positive" } else { "negative" };
            return Err(format!(
                "a step of {step} never gets from {from} to {to}: swap the ends, or make `step` {sign}"
            ));
        }
        if let Some(([first, last, step], denominator)) = common_decimals([from, to, step]) {
            let steps = (last - first) / step;
            let (to, spacing) = (
                (first + steps * step) as f64 / denominator,
                Spacing::Rational {
                    first,
                    step,
                    denominator,
                },
            );
            return Ok(Self {
                len: checked_len(steps as f64 + 1.0)?,
                from,
                to,
                spacing,
            });
        }
        let exact = (to - from) / step;
        let lands = (exact - exact.round()).abs() <= 1e-9;
        let steps = if lands { exact.round() } else { exact.floor() };
        let to = if lands { to } else { tidy(from + steps * step) };
        Ok(Self {
            len: checked_len(steps + 1.0)?,
            from,
            to,
            spacing: Spacing::Linear,
        })
    }

    pub fn spaced(from: f64, to: f64, points: f64, log: bool) -> Result<Self, String> {
        if points < 1.0 || points.fract() != 0.0 {
            return Err(format!(
                "`points` must be a whole number, at least 1, but is {points}"
            ));
        }
        if points == 1.0 && from != to {
            return Err(format!(
                "one point cannot be both {from} and {to}: raise `points`, or give the one value"
            ));
        }
        if log && (from <= 0.0 || to <= 0.0) {
            return Err(format!(
                "a log scale needs ends above 0, but these are {from} and {to}"
            ));
        }
        let len = checked_len(points)?;
        let rational = || {
            let ([first, last], denominator) = common_decimals([from, to])?;
            let exact = first.abs().max(last.abs()) as f64 * points < limits::WHOLE_NUMBER
                && denominator * points < limits::WHOLE_NUMBER;
            exact.then(|| Spacing::Rational {
                first: first * (len as i64 - 1),
                step: last - first,
                denominator: denominator * (points - 1.0),
            })
        };
        Ok(Self {
            len,
            from,
            to,
            spacing: if log {
                Spacing::Log
            } else {
                rational().unwrap_or(Spacing::Linear)
            },
        })
    }

    pub fn value(&self, position: u64) -> f64 {
        let (before, after) = (position as f64, (self.len - 1 - position) as f64);
        let between = |from: f64, to: f64| (from * after + to * before) / (before + after);
        match self.spacing {
            _ if position == 0 => self.from,
            _ if position == self.len - 1 => self.to,
            Spacing::Rational {
                first,
                step,
                denominator,
            } => (first + position as i64 * step) as f64 / denominator,
            Spacing::Linear => tidy(between(self.from, self.to)),
            Spacing::Log => tidy(10f64.powf(between(self.from.log10(), self.to.log10()))),
        }
    }
}

fn checked_len(len: f64) -> Result<u64, String> {
    if len <= limits::GRID_POINTS as f64 {
        Ok(len as u64)
    } else {
        Err(format!(
            "this axis has {len:.3e} values, and the limit on grid points is {}",
            limits::GRID_POINTS
        ))
    }
}

/// The numbers as integers over one power of ten, if floats hold all of those exactly.
fn common_decimals<const N: usize>(numbers: [f64; N]) -> Option<([i64; N], f64)> {
    const EXACT_POWERS: i32 = 22;
    const MOST_DIGITS: f64 = 1e15;
    (0..=EXACT_POWERS)
        .map(|places| 10f64.powi(places))
        .find_map(|denominator| {
            let scaled = numbers.map(|number| (number * denominator).round());
            let exact = scaled.iter().zip(numbers).all(|(scaled, number)| {
                scaled.abs() < MOST_DIGITS && scaled / denominator == number
            });
            exact.then(|| (scaled.map(|scaled| scaled as i64), denominator))
        })
}

/// The short decimal that `value` misses only by rounding, if there is one.
fn tidy(value: f64) -> f64 {
    let magnitude = value.abs().log10().floor();
    let digits = value / 10f64.powf(magnitude - 8.0);
    // The logarithm's own rounding grows with the magnitude.
    let slack = 4.0 * f64::EPSILON * (4.0 + magnitude.abs());
    if (digits / digits.round() - 1.0).abs() <= slack {
        format!("{value:.8e}").parse().unwrap_or(value)
    } else {
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(range: Result<Range, String>) -> Vec<f64> {
        let range = range.unwrap();
        (0..range.len)
            .map(|position| range.value(position))
            .collect()
    }

    #[test]
    fn steps_land_on_typed_decimals() {
        let typed: Vec<f64> = (-1000..=1000)
            .map(|thousandths| format!("{thousandths}e-3").parse().unwrap())
            .collect();
        assert_eq!(values(Range::stepped(-1.0, 1.0, 0.001)), typed);
        assert_eq!(values(Range::spaced(-1.0, 1.0, 2001.0, false)), typed);
        assert_eq!(values(Range::stepped(0.9, 0.6, -0.1)), [0.9, 0.8, 0.7, 0.6]);
        assert_eq!(
            values(Range::stepped(1e-30, 4e-30, 1e-30)),
            [1e-30, 2e-30, 3e-30, 4e-30]
        );
    }

    #[test]
    fn steps_never_pass_the_end() {
        assert_eq!(values(Range::stepped(1.0, 10.0, 4.0)), [1.0, 5.0, 9.0]);
        assert_eq!(values(Range::stepped(2.0, 2.0, 1.0)), [2.0]);
        assert_eq!(
            values(Range::stepped(0.0, 1.0, 1.0 / 3.0)),
            [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]
        );
    }

    #[test]
    fn log_scales_land_on_powers() {
        let doublings: Vec<f64> = (0..=20).map(|power| f64::from(1 << power)).collect();
        assert_eq!(
            values(Range::spaced(1.0, 1_048_576.0, 21.0, true)),
            doublings
        );
        let decades: Vec<f64> = (-280..=0)
            .map(|power| format!("1e{power}").parse().unwrap())
            .collect();
        assert_eq!(values(Range::spaced(1e-280, 1.0, 281.0, true)), decades);
        assert!((values(Range::spaced(1.0, 10.0, 3.0, true))[1] - 10f64.sqrt()).abs() < 1e-15);
    }
}
