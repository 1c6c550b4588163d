//! The time left in a run, when its recent past gives ground for an estimate.

use std::collections::VecDeque;
use std::time::Duration;

/// The pace is taken over this many advances.
const MOST_REMEMBERED: usize = 50;
/// And over at most so many times the work that remains.
const REACH: u64 = 8;
const FEWEST_ADVANCES: usize = 3;
const SHORTEST_BASIS: Duration = Duration::from_secs(1);

/// The times at which the count of finished work was seen to rise, each with that count.
#[derive(Default)]
pub(crate) struct Pace {
    advances: VecDeque<(Duration, u64)>,
    done: u64,
}

impl Pace {
    /// Takes a look at the work, `now` after it began.
    pub fn time_left(&mut self, now: Duration, done: u64, total: u64) -> Option<Duration> {
        // Points from the cache, or small ones, say nothing of the slow ones that follow them.
        if self.is_broken(now) {
            self.advances.clear();
        }
        let remaining = total.saturating_sub(done);
        let is_remote = |&(_, then): &(_, u64)| done.saturating_sub(then) / REACH > remaining;
        self.advances.retain(|advance| !is_remote(advance));
        if done > self.done {
            self.done = done;
            self.advances.truncate(MOST_REMEMBERED - 1);
            self.advances.push_front((now, done));
        }
        let (&(last, done), &(first, done_at_first)) =
            self.advances.front().zip(self.advances.back())?;
        if self.advances.len() < FEWEST_ADVANCES || last - first < SHORTEST_BASIS {
            return None;
        }
        let each = (last - first).as_secs_f64() / (done - done_at_first) as f64;
        let left = each * remaining as f64 - (now - last).as_secs_f64();
        Duration::try_from_secs_f64(left)
            .ok()
            .filter(|left| !left.is_zero())
    }

    /// Whether the wait for the next advance is far longer than any before it.
    fn is_broken(&self, now: Duration) -> bool {
        let pairs = self.advances.iter().zip(self.advances.iter().skip(1));
        let longest = pairs.map(|(later, earlier)| later.0 - earlier.0).max();
        longest.is_some_and(|longest| now - self.advances[0].0 > 3 * longest + SHORTEST_BASIS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds left at each tenth of a second, if `done` gives the points done by then.
    fn estimates(total: u64, tenths: u64, done: impl Fn(u64) -> u64) -> Vec<Option<f64>> {
        let mut pace = Pace::default();
        let look = |tenth| pace.time_left(Duration::from_millis(100 * tenth), done(tenth), total);
        let left = (0..=tenths).map(look);
        left.map(|left| Some((left?.as_secs_f64() * 10.0).round() / 10.0))
            .collect()
    }

    #[test]
    fn one_long_job_has_no_time_left() {
        assert!(estimates(1, 600, |_| 0).iter().all(Option::is_none));
    }

    #[test]
    fn a_steady_pace_gives_the_true_time() {
        let left = estimates(10, 200, |tenth| tenth / 20);
        assert!(left[..60].iter().all(Option::is_none));
        assert_eq!(
            (left[60], left[95], left[199]),
            (Some(14.0), Some(10.5), Some(0.1))
        );
        assert_eq!(left[200], None);
    }

    #[test]
    fn cached_points_do_not_set_the_pace_of_slow_ones() {
        let done = |tenth: u64| 1000 * tenth.min(20) + tenth.saturating_sub(20) / 50;
        let left = estimates(20_010, 170, done);
        assert!(left[20..120].iter().all(Option::is_none));
        assert_eq!((left[120], left[170]), (Some(40.0), Some(35.0)));
        let left = estimates(20_100, 40, |tenth| {
            1000 * tenth.min(20) + tenth.saturating_sub(20) / 5
        });
        assert_eq!(left[40], Some(48.0));
    }

    #[test]
    fn a_last_point_that_is_overdue_has_no_time_left() {
        let left = estimates(10, 300, |tenth| (tenth / 20).min(9));
        assert_eq!(left[190], Some(1.0));
        assert!(left[200..].iter().all(Option::is_none));
    }
}
