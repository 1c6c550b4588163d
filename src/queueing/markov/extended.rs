//! Non-negative numbers with the digits of a float, which neither underflow nor overflow.

use std::ops::{Add, AddAssign, Div, Mul};

const fn two_to(power: i32) -> f64 {
    f64::from_bits(((1023 + power) as u64) << 52)
}

/// Mantissas stay within this factor of 1, so that a product of two is a normal float.
const RANGE: f64 = two_to(256);
const STEP: f64 = two_to(512);

/// `mantissa * STEP^steps`. Packed, because millions are stored beside a 4-byte index.
#[derive(Debug, Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Extended {
    mantissa: f64,
    steps: i32,
}

impl Extended {
    /// Its steps are below those of any other number, which spares addition a special case.
    pub(crate) const ZERO: Self = Self {
        mantissa: 0.0,
        steps: i32::MIN / 4,
    };

    #[inline(always)]
    fn new(mut mantissa: f64, mut steps: i32) -> Self {
        if !(1.0 / RANGE..RANGE).contains(&mantissa) {
            if mantissa == 0.0 {
                return Self::ZERO;
            }
            while mantissa < 1.0 / RANGE {
                (mantissa, steps) = (mantissa * STEP, steps - 1);
            }
            while mantissa >= RANGE && mantissa.is_finite() {
                (mantissa, steps) = (mantissa / STEP, steps + 1);
            }
        }
        Self { mantissa, steps }
    }

    #[inline(always)]
    pub(crate) fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    /// The nearest float, which may be 0 or infinite.
    pub(crate) fn to_float(self) -> f64 {
        let factor = if self.steps < 0 { 1.0 / STEP } else { STEP };
        (0..self.steps.unsigned_abs().min(3)).fold(self.mantissa, |value, _| value * factor)
    }
}

impl From<f64> for Extended {
    #[inline(always)]
    fn from(value: f64) -> Self {
        #[cfg(test)]
        assert!(value >= 0.0);
        Self::new(value, 0)
    }
}

impl Add for Extended {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (large, small) = if self.steps >= other.steps {
            (self, other)
        } else {
            (other, self)
        };
        match large.steps - small.steps {
            0 => Self::new(large.mantissa + small.mantissa, large.steps),
            1 => Self::new(large.mantissa + small.mantissa / STEP, large.steps),
            _ => large,
        }
    }
}

impl AddAssign for Extended {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul for Extended {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.steps + other.steps)
    }
}

impl Div for Extended {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.steps - other.steps)
    }
}

impl std::iter::Sum for Extended {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_survive_far_beyond_the_range_of_a_float() {
        let power = |base: f64, count| {
            (0..count).fold(Extended::from(1.0), |product, _| product * base.into())
        };
        for count in 1..400 {
            let sum = power(1e-7, count) + power(1e-7, count + 1) + Extended::ZERO;
            let back = (sum * power(1e7, count)).to_float();
            assert!((back - 1.000_000_1).abs() < 1e-13, "{count}: {back}");
        }
        assert_eq!(power(1e-7, 50).to_float(), 0.0);
        assert_eq!((Extended::from(3e-320) / 1.0.into()).to_float(), 3e-320);
    }
}
