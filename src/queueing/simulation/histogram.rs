//! Observed distributions, pooled over replications, and their percentiles.

use crate::queueing::Percentage;

/// A histogram is a list, so its largest value bounds its memory.
pub(super) const LARGEST_VALUE: u64 = 10_000_000;
/// A value seen fewer times than this is probably not the largest possible one.
const OFTEN: f64 = 10.0;

#[derive(Debug, Default)]
pub(super) struct Histogram {
    /// The replication under way.
    counts: Vec<u64>,
    tails: Vec<Tail>,
    observations: f64,
    observations_squared: f64,
    replications: f64,
    overflowed: bool,
}

/// For one value, sums over the replications of the observations above it: enough for the variance
/// of the tail probability, without keeping each replication's histogram.
#[derive(Debug, Clone, Copy, Default)]
struct Tail {
    above: f64,
    above_squared: f64,
    above_times_all: f64,
}

pub(super) struct Percentile {
    pub(super) value: f64,
    /// The distance to the farthest value that the observations do not rule out.
    pub(super) half_width: Option<f64>,
    /// Whether it lies beyond what so few observations can show.
    pub(super) is_beyond_reach: bool,
}

impl Histogram {
    #[inline]
    pub(super) fn add(&mut self, value: u64, times: u64) {
        match self.counts.get_mut(value as usize) {
            Some(count) => *count += times,
            None if times == 0 => {}
            None if value > LARGEST_VALUE => self.overflowed = true,
            None => {
                self.counts.resize(value as usize, 0);
                self.counts.push(times);
            }
        }
    }

    pub(super) fn end_replication(&mut self) {
        let all = self.counts.iter().sum::<u64>() as f64;
        self.tails
            .resize(self.tails.len().max(self.counts.len()), Tail::default());
        let mut above = all;
        for (tail, count) in self.tails.iter_mut().zip(self.counts.drain(..)) {
            above -= count as f64;
            tail.above += above;
            tail.above_squared += above * above;
            tail.above_times_all += above * all;
        }
        self.observations += all;
        self.observations_squared += all * all;
        self.replications += 1.0;
    }

    /// Whether a value above [`LARGEST_VALUE`] was left out.
    pub(super) fn overflowed(&self) -> bool {
        self.overflowed
    }

    fn is_usable(&self) -> bool {
        self.observations > 0.0 && !self.overflowed
    }

    fn count(&self, value: usize) -> f64 {
        let from = value
            .checked_sub(1)
            .map_or(self.observations, |below| self.tails[below].above);
        from - self.tails[value].above
    }

    /// The frequencies of 0, 1, 2, ... up to the largest value seen.
    pub(super) fn frequencies(&self) -> Option<Vec<f64>> {
        let frequency = |value| self.count(value) / self.observations;
        self.is_usable()
            .then(|| (0..self.tails.len()).map(frequency).collect())
    }

    /// The interval holds every value at which the Student-t interval of the tail probability still
    /// allows the percentile to lie.
    pub(super) fn percentile(
        &self,
        percentage: Percentage,
        student: Option<f64>,
    ) -> Option<Percentile> {
        if !self.is_usable() {
            return None;
        }
        // The slack lets a tail that equals the complement reach it in spite of rounding.
        let allowed = percentage.complement() * self.observations * (1.0 + 1e-14);
        let first_within = |errors: f64| {
            self.tails
                .iter()
                .position(|tail| tail.above + errors * self.standard_error(tail) <= allowed)
        };
        let value = first_within(0.0)?;
        let half_width = student.and_then(|student| {
            let (least, most) = (first_within(-student)?, first_within(student)?);
            Some((value - least).max(most - value) as f64)
        });
        let largest = self.tails.len() - 1;
        let is_beyond_reach = allowed < OFTEN && self.count(largest) < OFTEN;
        Some(Percentile {
            value: value as f64,
            half_width,
            is_beyond_reach,
        })
    }

    /// Of `tail.above`, taken as a share of the observations and scaled back.
    fn standard_error(&self, tail: &Tail) -> f64 {
        let share = tail.above / self.observations;
        let squares = tail.above_squared - 2.0 * share * tail.above_times_all
            + share * share * self.observations_squared;
        (squares.max(0.0) * self.replications / (self.replications - 1.0).max(1.0)).sqrt()
    }
}
