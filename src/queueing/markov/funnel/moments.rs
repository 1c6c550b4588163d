//! A funnel with no top, if it falls into one state only.
//!
//! Every row of its G matrix is then that state, so the recursion of
//! [`crate::queueing::markov::unbounded`] needs no G. Its sums over the levels need the inverse of
//! `I - T - b e`, with `T` for the steps that do not fall, `b` for their mean rise and `e` for the
//! low state. By Sherman and Morrison's formula that takes only the visits under `T`, and its
//! one pivot is known from the drift with no subtraction.

use super::{Funnel, Steps, unit};
use crate::queueing::markov::balance::{Tolerance, moments_balance};
use crate::queueing::markov::matrix::sum;
use crate::queueing::markov::{
    BINOMIAL, Drift, Matrix, NoAnswer, Vector, add_scaled, dot, scale, zeros,
};

impl Funnel {
    pub(crate) fn has_one_low(&self) -> bool {
        self.lows.len() == 1
    }

    /// Level 0 and the moments of the others, as in [`crate::queueing::markov::Unbounded`].
    pub(crate) fn moments(
        &mut self,
        steps: &impl Steps,
        drift: &Drift,
    ) -> Result<(Vector, [Vector; 3]), NoAnswer> {
        if !self.climb(steps, 1) {
            return Err(NoAnswer::NotConverged);
        }
        let (size, low) = (steps.size(), self.lows[0]);
        let step =
            |vector: &[f64], is_bottom| steps.step(vector, is_bottom, steps.band().max(2) + 1);
        // Row `k`: what rises by `k` or more, followed until it is back at `k`.
        let returned = |after: Matrix| {
            let (mut rises, mut beyond) = (after.without_first(1), 0.0);
            for jump in (0..rises.rows()).rev() {
                let landed = sum(rises.row(jump));
                rises[(jump, low)] += beyond;
                beyond += landed;
            }
            rises
        };
        let mean_rise = |vector: &[f64]| -> f64 {
            let after = step(vector, false);
            let rises = after.each_row().skip(1).enumerate();
            rises.map(|(jump, landed)| jump as f64 * sum(landed)).sum()
        };
        let pivot = drift.fall / sum(steps.step(&drift.states, false, 2).row(0));
        let mut until_fall = self.stay.until_fall(steps);
        let mut visits = |start: &[f64]| until_fall.visits(start).ok_or(NoAnswer::TooManyStates);
        let from_low = visits(&unit(size, low))?;

        let mut bottom = Vector::from_slice(self.levels[0].weights.row(0));
        let first_inflow = returned(step(&bottom, true));
        let mut moments: [Vector; 3] = std::array::from_fn(|_| zeros(size));
        for order in 0..3 {
            let mut inflow = zeros(size);
            for (height, vector) in first_inflow.each_row().skip(1).enumerate() {
                add_scaled(&mut inflow, (height as f64).powi(order as i32), vector);
            }
            for (lower, moment) in moments[..order].iter().enumerate() {
                for (jump, vector) in returned(step(moment, false)).each_row().enumerate() {
                    let factor = (jump as f64).powi((order - lower) as i32);
                    add_scaled(&mut inflow, BINOMIAL[order][lower] * factor, vector);
                }
            }
            let mut moment = visits(&inflow)?;
            let falls_back = mean_rise(&moment) / pivot;
            add_scaled(&mut moment, falls_back, &from_low);
            moments[order] = moment;
        }
        let weights = steps.weights();
        let factor = 1.0 / (dot(&bottom, &weights) + dot(&moments[0], &weights));
        (moments.iter_mut().chain([&mut bottom])).for_each(|vector| scale(vector, factor));

        let rows = |vector: &[f64], is_bottom| -> Vec<Vector> {
            let after = step(vector, is_bottom);
            after.each_row().map(Vector::from_slice).collect()
        };
        let (tolerance, leaving) = (Tolerance::new(size, steps.band()), |vector: &[f64], _| {
            Vector::from_slice(vector)
        });
        match moments_balance(&bottom, &moments, rows, leaving, tolerance) {
            true => Ok((bottom, moments)),
            false => Err(NoAnswer::Unbalanced),
        }
    }
}
