//! A stable chain with no top level that moves by at most one level: `x[n + 1] = x[n] R`.
//!
//! Cyclic reduction [Bini and Meini 1996] gives the chain that is seen at every second level, every
//! fourth and so on. Here each of them gives its own `R`, with inverses as in [`super::gth`]. So
//! `R` to the power `2^k` is never formed by squaring, which would double its error `k` times, and
//! sums over 1e12 levels keep their digits.

use super::gth::{fundamental, stationary};
use super::matrix::{add_scaled, dot, flush, scale};
use super::{Matrix, NoAnswer, Vector};

/// Stretches of `2^100` levels are beyond any stable queue.
const MOST_HALVINGS: usize = 100;

/// The moves from a level above 0.
#[derive(Clone)]
pub(crate) struct QbdBlocks {
    pub(crate) down: Matrix,
    pub(crate) stay: Matrix,
    pub(crate) up: Matrix,
}

/// A solved chain, whose weights add up to 1.
pub(crate) struct Qbd {
    /// Levels 0 and 1.
    lowest: [Vector; 2],
    /// `R`, its square, its fourth power, and so on until they are 0.
    powers: Vec<Matrix>,
}

impl Qbd {
    /// Level 0 stays by `bottom_stay` and rises by `bottom_up`.
    pub(crate) fn solve(
        blocks: &QbdBlocks,
        bottom_stay: &Matrix,
        bottom_up: &Matrix,
    ) -> Result<Self, NoAnswer> {
        let powers = powers_of_r(blocks.clone()).ok_or(NoAnswer::NotConverged)?;
        let mut returning = blocks.stay.clone();
        returning.add_product(&powers[0], &blocks.down);
        let rising = bottom_up.times(&fundamental(&returning, &blocks.down.row_sums()).visits);
        let mut seen_at_bottom = bottom_stay.clone();
        seen_at_bottom.add_product(&rising, &blocks.down);
        let bottom = stationary(&seen_at_bottom).ok_or(NoAnswer::SeveralClasses)?;
        let mut solved = Self {
            lowest: [bottom.clone(), rising.left(&bottom)],
            powers,
        };
        let total = 1.0 + solved.summed(solved.lowest[1].clone()).iter().sum::<f64>();
        solved
            .lowest
            .iter_mut()
            .for_each(|level| scale(level, 1.0 / total));
        Ok(solved)
    }

    /// `level (I + R + R^2 + ...)`.
    fn summed(&self, mut level: Vector) -> Vector {
        for power in &self.powers {
            let further = power.left(&level);
            add_scaled(&mut level, 1.0, &further);
        }
        level
    }

    /// The level `steps` above this one.
    fn raised(&self, level: &[f64], steps: usize) -> Vector {
        let mut level = Vector::from_slice(level);
        for bit in (0..usize::BITS as usize).filter(|bit| steps >> bit & 1 == 1) {
            match self.powers.get(bit) {
                Some(power) => level = power.left(&level),
                None => level.fill(0.0),
            }
        }
        level
    }

    /// The fewest levels, 2 or more, above which at most `negligible` remains.
    pub(crate) fn levels_until(&self, negligible: f64) -> f64 {
        let ones = vec![1.0; self.lowest[1].len()];
        let (mut remaining, mut levels) = (self.summed(self.lowest[1].clone()), 2.0);
        for (bit, power) in self.powers.iter().enumerate().rev() {
            let later = power.left(&remaining);
            if dot(&later, &ones) > negligible {
                (remaining, levels) = (later, levels + 2f64.powi(bit as i32));
            }
        }
        levels
    }

    /// The first `count` levels, one after another.
    pub(crate) fn levels(&self, count: usize) -> Vec<f64> {
        let (size, mut levels) = (self.lowest[0].len(), self.lowest.concat());
        for steps in 1..count.saturating_sub(1) {
            // No level is more than a few products away from level 1.
            let last_step = 1 << steps.trailing_zeros();
            let level = self.raised(&levels[(1 + steps - last_step) * size..][..size], last_step);
            levels.extend_from_slice(&level);
        }
        flush(&mut levels);
        levels
    }

    /// The sums over the levels `first + j` of their weights times 1, `j` and `j^2`.
    pub(crate) fn moments_from(&self, first: usize) -> [Vector; 3] {
        let plain = self.summed(self.raised(&self.lowest[1], first - 1));
        let once = self.summed(self.raised(&plain, 1));
        let mut twice = once.clone();
        add_scaled(&mut twice, 2.0, &self.summed(self.raised(&once, 1)));
        [plain, once, twice]
    }
}

fn powers_of_r(mut blocks: QbdBlocks) -> Option<Vec<Matrix>> {
    // For each scale, `up` and `down` times the visits to a level before it is left.
    let mut scales = Vec::new();
    while !blocks.up.is_zero() {
        let mut leaving = blocks.up.row_sums();
        add_scaled(&mut leaving, 1.0, &blocks.down.row_sums());
        let inverse = fundamental(&blocks.stay, &leaving);
        if inverse.trapped || scales.len() == MOST_HALVINGS {
            return None;
        }
        let (up, down) = (
            blocks.up.times(&inverse.visits),
            blocks.down.times(&inverse.visits),
        );
        blocks.stay.add_product(&up, &blocks.down);
        blocks.stay.add_product(&down, &blocks.up);
        (blocks.up, blocks.down) = (up.times(&blocks.up), down.times(&blocks.down));
        flush(blocks.up.entries_mut());
        flush(blocks.down.entries_mut());
        scales.push((up, down));
    }
    // `R = (up + R^2 down) visits`, at every scale.
    let mut powers = vec![blocks.up];
    for (mut power, down) in scales.into_iter().rev() {
        power.add_product(&powers[powers.len() - 1], &down);
        flush(power.entries_mut());
        powers.push(power);
    }
    powers.reverse();
    Some(powers)
}
