//! From values to places along an axis, with ticks that a person would choose.

use super::canvas::Label;
use crate::text::{setting, shortened};

/// What an axis shows.
#[derive(Clone, Debug, Default)]
pub(in crate::report) struct Measure {
    pub label: String,
    /// Drawn along the axis in place of the label.
    pub title: Option<String>,
    pub log: bool,
    pub whole_numbers: bool,
    /// If there are any, a value is a position among them.
    pub words: Vec<String>,
}

impl Measure {
    /// A value that was set rather than measured.
    pub(super) fn setting(&self, value: f64) -> String {
        match self.words.get(value as usize) {
            Some(word) => shortened(word, 60),
            None => setting(value).replace("inf", "∞"),
        }
    }

    /// Whether a value has a place. Infinity has one of its own, past the end.
    pub fn can_show(&self, value: f64) -> bool {
        if self.log {
            value > 0.0
        } else {
            value > f64::NEG_INFINITY
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Tick {
    /// From 0 to 1.
    pub at: f64,
    /// A minor tick has none.
    pub label: Option<Label>,
}

pub(super) struct Scale {
    log: bool,
    low: f64,
    high: f64,
    /// The share of the axis that finite values have.
    finite_share: f64,
    pub ticks: Vec<Tick>,
}

const INFINITY_AT: f64 = 0.95;

impl Scale {
    /// A scale for `values`, all of which can be shown, with about `room` labels. `margin` is the
    /// share of their range left free at each end.
    pub fn new(
        measure: &Measure,
        values: impl Iterator<Item = f64>,
        room: usize,
        margin: f64,
    ) -> Self {
        let mut scale = Self {
            log: measure.log,
            low: -0.5,
            high: 0.5,
            finite_share: 1.0,
            ticks: Vec::new(),
        };
        if !measure.words.is_empty() {
            scale.log = false;
            scale.high = measure.words.len() as f64 - 0.5;
            for (position, word) in measure.words.iter().enumerate() {
                scale.add_tick(position as f64, Some(shortened(word, 60).as_str().into()));
            }
            return scale;
        }

        let (mut low, mut high, mut infinite) = (f64::INFINITY, f64::NEG_INFINITY, false);
        for value in values {
            infinite |= value.is_infinite();
            if value.is_finite() {
                (low, high) = (
                    low.min(scale.transform(value)),
                    high.max(scale.transform(value)),
                );
            }
        }
        if infinite {
            scale.finite_share = 0.86;
            scale.ticks.push(Tick {
                at: INFINITY_AT,
                label: Some("∞".into()),
            });
        }
        if low > high {
            return scale;
        }
        // Values that differ only by rounding are one value.
        let size = if measure.log {
            1.0
        } else {
            low.abs().max(high.abs())
        };
        if high - low <= 1e-9 * size {
            let spread = if measure.log || size == 0.0 {
                1.0
            } else {
                0.1 * size
            };
            let spread = if measure.whole_numbers {
                spread.max(1.0)
            } else {
                spread
            };
            (low, high) = (low - spread, high + spread);
        }
        let free = margin * high - margin * low;
        (scale.low, scale.high) = (low - free, high + free);
        match measure.log {
            true if scale.high - scale.low >= 0.9 => scale.add_log_ticks(room),
            true => scale.add_linear_ticks(
                10f64.powf(scale.low),
                10f64.powf(scale.high),
                room,
                measure.whole_numbers,
            ),
            false => scale.add_linear_ticks(scale.low, scale.high, room, measure.whole_numbers),
        }
        scale
    }

    fn transform(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// From 0 to 1.
    pub fn place(&self, value: f64) -> f64 {
        if value == f64::INFINITY {
            INFINITY_AT
        } else {
            self.place_transformed(self.transform(value))
        }
    }

    fn place_transformed(&self, value: f64) -> f64 {
        self.finite_share * (value / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0)
    }

    /// The inverse of [`Self::place`].
    pub fn value_at(&self, place: f64) -> f64 {
        let value = self.low + place / self.finite_share * (self.high - self.low);
        if self.log { 10f64.powf(value) } else { value }
    }

    fn add_tick(&mut self, transformed: f64, label: Option<Label>) {
        let at = self.place_transformed(transformed);
        if (-1e-9..=self.finite_share + 1e-9).contains(&at) {
            self.ticks.push(Tick { at, label });
        }
    }

    fn add_linear_ticks(&mut self, low: f64, high: f64, room: usize, whole_numbers: bool) {
        let rough =
            (high / room as f64 - low / room as f64).max(if whole_numbers { 1.0 } else { 1e-305 });
        let (digit, exponent) = round_step(rough);
        let step = digit as f64 * 10f64.powi(exponent);
        let size = low.abs().max(high.abs());
        let first = (low / step - 1e-9).ceil() as i64;
        // All labels of an axis have the same power of ten: that of the largest.
        let power = exponent + ((size / step + 1e-9) as i64 * digit).max(1).ilog10() as i32;
        for multiple in (first..).take(room + 2) {
            let value = multiple as f64 * step;
            let label = match multiple {
                0 => "0".into(),
                _ if (2e-3..1e6).contains(&size) => with_minus(&format!(
                    "{value:.*}",
                    exponent.min(0).unsigned_abs() as usize
                ))
                .as_str()
                .into(),
                _ => {
                    let decimals = (power - exponent).max(0);
                    let mantissa = (multiple * digit) as f64 * 10f64.powi(exponent - power);
                    power_of_ten(&format!("{mantissa:.*}×", decimals as usize), power)
                }
            };
            self.add_tick(self.transform(value), Some(label));
        }
    }

    fn add_log_ticks(&mut self, room: usize) {
        let decades = self.high - self.low;
        let (digit, exponent) = round_step((decades / (room + 1) as f64).max(1.0));
        let step = digit as i32 * 10i32.pow(exponent as u32);
        let is_narrow = decades < 2.0;
        let is_near_one = is_narrow && self.low > -2.5 && self.high < 4.0;
        let label = |digit: u8, decade| match digit {
            _ if is_near_one => exact_label(f64::from(digit) * 10f64.powi(decade)),
            1 => power_of_ten("", decade),
            _ => power_of_ten(&format!("{digit}×"), decade),
        };
        for decade in self.low.floor() as i32..=self.high.ceil() as i32 {
            if decade % step == 0 || step <= 5 {
                self.add_tick(
                    f64::from(decade),
                    (decade % step == 0).then(|| label(1, decade)),
                );
            }
            for digit in (2..10).filter(|_| step == 1 && decades <= 7.0) {
                let is_labelled = is_narrow && matches!(digit, 2 | 5);
                self.add_tick(
                    f64::from(decade) + f64::from(digit).log10(),
                    is_labelled.then(|| label(digit, decade)),
                );
            }
        }
    }
}

/// The least of 1, 2 and 5 times a power of ten that reaches `rough`, as a digit and an exponent.
fn round_step(rough: f64) -> (i64, i32) {
    let exponent = rough.log10().floor() as i32;
    let reaches = |digit: &i64| *digit as f64 * 10f64.powi(exponent) >= rough * (1.0 - 1e-9);
    [1, 2, 5]
        .into_iter()
        .find(reaches)
        .map_or((1, exponent + 1), |digit| (digit, exponent))
}

fn power_of_ten(factor: &str, exponent: i32) -> Label {
    Label {
        text: with_minus(&format!("{factor}10")),
        exponent: with_minus(&exponent.to_string()),
    }
}

/// A parameter's own value.
pub(super) fn exact_label(value: f64) -> Label {
    with_minus(&setting(value))
        .replace("inf", "∞")
        .as_str()
        .into()
}

fn with_minus(number: &str) -> String {
    number.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn labels(log: bool, values: &[f64]) -> Vec<String> {
        let scale = Scale::new(
            &Measure {
                log,
                ..Measure::default()
            },
            values.iter().copied(),
            6,
            0.03,
        );
        let labels = scale.ticks.into_iter().filter_map(|tick| tick.label);
        labels
            .map(|label| {
                format!("{}^{}", label.text, label.exponent)
                    .trim_end_matches('^')
                    .to_owned()
            })
            .collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(
            labels(false, &[0.5, 0.9]),
            ["0.5", "0.6", "0.7", "0.8", "0.9"]
        );
        assert_eq!(
            labels(false, &[0.0, 2e-7]),
            ["0", "0.5×10^−7", "1.0×10^−7", "1.5×10^−7", "2.0×10^−7"]
        );
        assert_eq!(
            labels(true, &[1e-280, 1.0]),
            ["10^−250", "10^−200", "10^−150", "10^−100", "10^−50", "10^0"]
        );
        assert_eq!(
            labels(true, &[1e-6, 1e-5]),
            ["10^−6", "2×10^−6", "5×10^−6", "10^−5"]
        );
        assert_eq!(labels(true, &[0.3, 10.0]), ["0.5", "1", "2", "5", "10"]);
        assert_eq!(
            labels(false, &[0.0, 4.0, f64::INFINITY]),
            ["∞", "0", "1", "2", "3", "4"]
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_range_has_labels_and_holds_its_values(exponent in -290.0..290.0f64, spread in -17.0..3.0f64, log: bool) {
            let values = [10f64.powf(exponent), 10f64.powf(exponent) * (1.0 + 10f64.powf(spread))];
            let scale = Scale::new(&Measure { log, ..Measure::default() }, values.into_iter(), 6, 0.03);
            prop_assert!(values.iter().all(|&value| (0.0..=1.0).contains(&scale.place(value))));
            let mut shown = labels(log, &values);
            let count = shown.len();
            shown.dedup();
            prop_assert!((2..=9).contains(&count) && shown.len() == count, "{shown:?}");
        }
    }
}
