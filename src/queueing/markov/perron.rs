//! The spectral radius of a non-negative matrix that is given by the logarithms of its entries.
//!
//! Generating functions span far more than a float holds, and near 1 their digits are in the
//! difference from 1. Logarithms keep both.

use super::Matrix;

/// The logarithm of 0.
pub(crate) const IMPOSSIBLE: f64 = f64::NEG_INFINITY;

pub(crate) fn log_add(one: f64, other: f64) -> f64 {
    let (larger, smaller) = (one.max(other), one.min(other));
    if smaller == IMPOSSIBLE || larger == f64::INFINITY {
        return larger;
    }
    larger + (smaller - larger).exp().ln_1p()
}

/// The logarithm of the mean of `exp(exponent * value)`, over (value, weight).
pub(crate) fn log_mean_exp(weights: &[(usize, f64)], exponent: f64) -> f64 {
    let total: f64 = weights.iter().map(|&(_, weight)| weight).sum();
    let power = |value: usize| {
        if value == 0 {
            0.0
        } else {
            exponent * value as f64
        }
    };
    let excess = weights
        .iter()
        .map(|&(value, weight)| weight * power(value).exp_m1());
    match excess.sum::<f64>() / total {
        excess if (-0.5..1e100).contains(&excess) => excess.ln_1p(),
        _ => (weights.iter())
            .map(|&(value, weight)| (weight / total).ln() + power(value))
            .fold(IMPOSSIBLE, log_add),
    }
}

/// The logarithm of the summed weight of all paths from the last state to its first return.
/// Infinite if that sum diverges.
pub(crate) fn log_return(mut logs: Matrix) -> f64 {
    let size = logs.rows();
    for state in 0..size - 1 {
        if logs[(state, state)] >= 0.0 {
            return f64::INFINITY;
        }
        let staying = -(-logs[(state, state)].exp_m1()).ln();
        let onward: Vec<(usize, f64)> = (state + 1..size)
            .map(|to| (to, staying + logs[(state, to)]))
            .filter(|&(_, weight)| weight > IMPOSSIBLE)
            .collect();
        for from in state + 1..size {
            let entering = logs[(from, state)];
            for &(to, weight) in onward.iter().filter(|_| entering > IMPOSSIBLE) {
                logs[(from, to)] = log_add(logs[(from, to)], entering + weight);
            }
        }
    }
    logs[(size - 1, size - 1)]
}

/// The logarithm of the spectral radius of an irreducible matrix: what it must be divided by for
/// the returns to a state to weigh 1 [Seneta 1981].
pub(crate) fn log_radius(logs: &Matrix) -> f64 {
    let sums = || {
        logs.each_row()
            .map(|row| row.iter().copied().fold(IMPOSSIBLE, log_add))
    };
    let (least, most) = (
        sums().fold(f64::INFINITY, f64::min),
        sums().fold(IMPOSSIBLE, f64::max),
    );
    if logs.rows() == 1 || most == f64::INFINITY {
        return most;
    }
    let divided =
        |by: f64| Matrix::from_fn(logs.rows(), logs.rows(), |from, to| logs[(from, to)] - by);
    // The row sums are rounded, and the radius may lie on either of them.
    root(|by| -log_return(divided(by)), least - 1e-15, most + 1e-15)
}

/// Where a rising function, which may be infinite, passes 0 between `low` and `high`. This is the
/// Illinois method [Dowell and Jarratt 1971], which halves the interval when it is slow.
pub(crate) fn root(rising: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    let (mut below, mut above) = (rising(low), rising(high));
    let (mut was_below, mut width) = (None, high - low);
    for step in 1..600 {
        if below >= 0.0 || above <= 0.0 {
            break;
        }
        let secant = low + (high - low) * (below / (below - above));
        let is_slow = step % 4 == 0 && high - low > 0.5 * std::mem::replace(&mut width, high - low);
        let middle = if low < secant && secant < high && !is_slow {
            secant
        } else {
            low.midpoint(high)
        };
        if middle <= low || middle >= high || high - low <= 1e-15 * middle.abs() + 1e-30 {
            break;
        }
        let value = rising(middle);
        let factor = if was_below.replace(value < 0.0) == Some(value < 0.0) {
            0.5
        } else {
            1.0
        };
        match value < 0.0 {
            true => (low, below, above) = (middle, value, above * factor),
            false => (high, above, below) = (middle, value, below * factor),
        }
    }
    if below >= 0.0 { low } else { high }
}
