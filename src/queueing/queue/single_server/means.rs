//! Losses, throughputs and mean waits, as sums over what arriving cells meet.

use smallvec::SmallVec;

use super::at_arrivals::StateAtArrivals;
use crate::queueing::Metric;
use crate::queueing::markov::{RAREST_CONDITION, dot};

/// What happens to some cells, per departure of the queue.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct CellCounts {
    /// Cells per slot, not per departure.
    pub(super) rate: f64,
    pub(super) admitted: f64,
    pub(super) lost: f64,
    /// The sum of the waits of the admitted cells.
    pub(super) waited: f64,
}

impl CellCounts {
    /// Departures per slot. Each stands for one admitted cell and its share of the lost ones.
    pub(super) fn departure_rate(&self) -> f64 {
        self.rate / (1.0 + self.lost)
    }

    /// One of [`Metric::DEFAULTS`] for these cells, given the mean `service`, and the `whole`
    /// if they are only a part of it.
    pub(super) fn metric(&self, metric: Metric, whole: Option<&Self>, service: f64) -> Option<f64> {
        let (share, whole) = whole.map_or((1.0, self), |whole| (self.admitted, whole));
        let mean_wait = || (self.admitted >= RAREST_CONDITION).then(|| self.waited / self.admitted);
        match metric {
            Metric::Offered => Some(self.rate),
            Metric::Throughput if self.lost == 0.0 => Some(self.rate),
            Metric::Throughput => Some(self.rate * (self.admitted / (self.admitted + self.lost))),
            Metric::Loss => (self.rate > 0.0)
                .then(|| (self.lost * (whole.departure_rate() / self.rate)).min(1.0)),
            Metric::Utilization | Metric::CarriedLoad => {
                Some((whole.departure_rate() * service).min(1.0))
            }
            Metric::MeanLength => Some(mean_wait().map_or(0.0, |wait| {
                share * whole.departure_rate() * (wait + service)
            })),
            Metric::MeanWait => mean_wait(),
            Metric::MeanSojourn => Some(mean_wait()? + service),
            _ => None,
        }
    }

    pub(super) fn total(streams: &[Self]) -> Self {
        streams.iter().fold(Self::default(), |sum, stream| Self {
            rate: sum.rate + stream.rate,
            admitted: sum.admitted + stream.admitted,
            lost: sum.lost + stream.lost,
            waited: sum.waited + stream.waited,
        })
    }
}

/// The counted of each stream. Its losses are right even if only the top levels are known.
pub(super) fn cell_counts(steady: &StateAtArrivals<'_>) -> SmallVec<[CellCounts; 4]> {
    let (lines, service, top) = (
        &steady.arrivals.lines,
        steady.queue.service().mean(),
        steady.top(),
    );
    let idle = &steady.idle[..];
    let mut cell_counts: SmallVec<[CellCounts; 4]> = (lines.iter().zip(&steady.arrivals.rates))
        .map(|(line, &rate)| CellCounts {
            rate,
            admitted: dot(idle, line.admitted(top + 1)),
            lost: dot(idle, line.lost(top + 1)),
            waited: service * dot(idle, line.ahead(top + 1)),
        })
        .collect();
    steady.each_busy(|busy| {
        for (counted, line) in cell_counts.iter_mut().zip(lines) {
            let [plain, first, _] = &busy.waiting_cells.bulk;
            let mut admitted = dot(plain, line.offered());
            let mut ahead = dot(first, line.offered()) + dot(plain, line.ahead(usize::MAX));
            let mut lost = 0.0;
            for (waiting, vector) in busy.waiting_cells.levels.iter() {
                let room = top - waiting;
                let here = dot(vector, line.admitted(room));
                admitted += here;
                ahead += waiting as f64 * here + dot(vector, line.ahead(room));
                lost += dot(vector, line.lost(room));
            }
            counted.admitted += busy.share * admitted;
            counted.lost += busy.share * lost;
            counted.waited += busy.share * (busy.residual * admitted + service * ahead);
        }
    });
    cell_counts
}

/// Runs of boundaries after which the system is empty, per departure.
pub(super) struct IdleRuns {
    pub(super) count: f64,
    pub(super) slots: f64,
}

impl IdleRuns {
    /// A mean of the busy or idle periods, given the mean `service`.
    pub(super) fn metric(&self, metric: Metric, service: f64) -> Option<f64> {
        let in_all = match metric {
            Metric::MeanBusyPeriod => service,
            Metric::MeanBusyCells => 1.0,
            _ => self.slots,
        };
        (self.count >= RAREST_CONDITION).then(|| in_all / self.count)
    }

    /// From the boundaries that find the system empty, at any scale.
    pub(super) fn new(steady: &StateAtArrivals<'_>, idle: &[f64]) -> Self {
        let arrivals = steady.arrivals;
        // Under departure-first, a cell may arrive at the boundary at which the last one left.
        let empty = if steady.is_arrival_first() {
            idle.into()
        } else {
            arrivals.after_silence(idle)
        };
        Self {
            count: dot(&empty, &arrivals.active),
            slots: empty.iter().sum(),
        }
    }
}
