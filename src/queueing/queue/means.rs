//! Losses, throughputs and mean waits, as sums over what arriving cells meet.

use smallvec::SmallVec;

use super::opportunities::Steady;
use crate::queueing::markov::dot;

/// What happens to some cells, per departure of the queue.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    /// Cells per slot, not per departure.
    pub(super) rate: f64,
    pub(super) admitted: f64,
    pub(super) lost: f64,
    /// The sum of the waits of the admitted cells.
    pub(super) waited: f64,
}

impl Tally {
    pub(super) fn total(streams: &[Self]) -> Self {
        streams.iter().fold(Self::default(), |sum, stream| Self {
            rate: sum.rate + stream.rate,
            admitted: sum.admitted + stream.admitted,
            lost: sum.lost + stream.lost,
            waited: sum.waited + stream.waited,
        })
    }
}

/// The tally of each stream. Its losses are right even if only the top levels are known.
pub(super) fn tallies(steady: &Steady<'_>) -> SmallVec<[Tally; 4]> {
    let (lines, service, top) = (
        &steady.arrivals.lines,
        steady.queue.service().mean(),
        steady.top(),
    );
    let idle = &steady.idle[..];
    let mut tallies: SmallVec<[Tally; 4]> = (lines.iter().zip(&steady.arrivals.rates))
        .map(|(line, &rate)| Tally {
            rate,
            admitted: dot(idle, line.admitted(top + 1)),
            lost: dot(idle, line.lost(top + 1)),
            waited: service * dot(idle, line.ahead(top + 1)),
        })
        .collect();
    steady.each_busy(|busy| {
        for (tally, line) in tallies.iter_mut().zip(lines) {
            let [plain, first, _] = &busy.content.bulk;
            let mut admitted = dot(plain, line.offered());
            let mut ahead = dot(first, line.offered()) + dot(plain, line.ahead(usize::MAX));
            let mut lost = 0.0;
            for (waiting, vector) in busy.content.levels.iter() {
                let room = top - waiting;
                let here = dot(vector, line.admitted(room));
                admitted += here;
                ahead += waiting as f64 * here + dot(vector, line.ahead(room));
                lost += dot(vector, line.lost(room));
            }
            tally.admitted += busy.share * admitted;
            tally.lost += busy.share * lost;
            tally.waited += busy.share * (busy.residual * admitted + service * ahead);
        }
    });
    tallies
}

/// Runs of boundaries after which the system is empty, per departure.
pub(super) struct IdleRuns {
    pub(super) count: f64,
    pub(super) slots: f64,
}

impl IdleRuns {
    /// From the opportunities that find the system empty, at any scale.
    pub(super) fn new(steady: &Steady<'_>, idle: &[f64]) -> Self {
        let arrivals = steady.arrivals;
        // Under departure-first, a cell may arrive at the boundary at which the last one left.
        let empty = if steady.is_arrival_first() {
            idle.into()
        } else {
            arrivals.blocks[0].left(idle)
        };
        Self {
            count: dot(&empty, &arrivals.active),
            slots: empty.iter().sum(),
        }
    }
}
