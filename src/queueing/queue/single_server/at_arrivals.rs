//! The stationary queue as arriving cells meet it, slot by slot.

use super::arrivals::Arrivals;
use super::epochs::departing;
use super::level_weights::LevelWeights;
use super::{Order, Queue};
use crate::queueing::Law;
use crate::queueing::markov::{Levels, Vector, dot, zeros};
use crate::queueing::watch::{self, Task};

/// A solved queue. All weights are per departure.
pub(super) struct StateAtArrivals<'a> {
    pub(super) queue: &'a Queue,
    pub(super) arrivals: &'a Arrivals,
    /// Level 0 of the chain of epochs.
    pub(super) bottom: Vector,
    /// Its other levels, each under its level minus one.
    pub(super) above: LevelWeights,
    /// The boundaries that find the system empty, by phase.
    pub(super) idle: Vector,
}

/// The boundaries that find the service at one point of its course.
pub(super) struct Busy<'a> {
    /// The slots that a service from a table has had, or the stage of a phase-type service.
    pub(super) stage: usize,
    /// By cells waiting and phase, before the factor `share`.
    pub(super) waiting_cells: &'a LevelWeights,
    /// The share of services that last long enough to get here.
    pub(super) share: f64,
    /// The mean slots until the cell in service leaves.
    pub(super) residual: f64,
}

impl<'a> StateAtArrivals<'a> {
    pub(super) fn new(
        queue: &'a Queue,
        arrivals: &'a Arrivals,
        bottom: Vector,
        above: LevelWeights,
    ) -> Self {
        let idle = arrivals.idle_after(&departing(queue.service(), &bottom));
        Self {
            queue,
            arrivals,
            bottom,
            above,
            idle,
        }
    }

    /// Lists the levels from `listed` on in full, and sums up those below.
    pub(super) fn from_levels(
        queue: &'a Queue,
        arrivals: &'a Arrivals,
        levels: &Levels,
        listed: usize,
    ) -> Self {
        let states = levels.vectors.columns();
        let has_weight = |vector: &[f64]| vector.iter().any(|&weight| weight > 0.0);
        let lowest = levels.first + levels.vectors.each_row().position(has_weight).unwrap_or(0);
        let end = levels.first
            + levels
                .vectors
                .each_row()
                .rposition(has_weight)
                .map_or(0, |last| last + 1);
        let first = lowest.max(listed).max(1);
        let mut above = LevelWeights::new(first - 1..end.max(first) - 1, states);
        for (level, vector) in levels
            .iter()
            .filter(|(level, _)| (lowest.max(1)..end).contains(level))
        {
            above.add_at(level - 1, 1.0, vector);
        }
        Self::new(
            queue,
            arrivals,
            levels
                .get(0)
                .map_or_else(|| zeros(states), Vector::from_slice),
            above,
        )
    }

    /// The most cells that can wait behind the one in service.
    pub(super) fn top(&self) -> usize {
        self.queue
            .places()
            .map_or(usize::MAX - 1, |places| places - 1)
    }

    /// Whether a cell that leaves at a boundary is still found by that boundary's arrivals.
    pub(super) fn is_arrival_first(&self) -> bool {
        self.queue.order() == Order::ArrivalFirst
    }

    /// Adds the queue just after the boundaries that end an idle spell.
    fn add_opened(&self, waiting_cells: &mut LevelWeights, factor: f64) {
        if self.idle.iter().all(|&weight| weight == 0.0) {
            return;
        }
        let opened = self.arrivals.slot.after(&self.idle, self.arrivals.band);
        for (waiting, weights) in opened.each_row().skip(1).enumerate() {
            waiting_cells.add_at(waiting.min(self.top()), factor, weights);
        }
    }

    /// Visits every boundary that finds the server busy.
    pub(super) fn each_busy(&self, mut visit: impl FnMut(Busy<'_>)) {
        let (phases, band) = (self.arrivals.phases(), self.arrivals.band);
        // One service brings no more cells than the chain itself has room for.
        let highest = (self.above.levels.end() + band).saturating_add(self.arrivals.cut.reach);
        let top = self.top().min(highest);
        let late = self.is_arrival_first();
        // Under arrival-first, a cell that has one boundary left leaves at this very boundary.
        let this_slot = if late { 0.0 } else { 1.0 };
        match self.queue.service().law() {
            Law::Table(entries) => {
                let mut waiting_cells = std::borrow::Cow::Borrowed(&self.above);
                if late {
                    let mut started = self.above.with_room(band, top, phases);
                    started.add(1.0, &self.above, 0, 0);
                    self.add_opened(&mut started, 1.0);
                    waiting_cells = std::borrow::Cow::Owned(started);
                }
                let longest = entries[entries.len() - 1].0;
                for age in 0..longest {
                    if age > 0 {
                        watch::reach(Task::Listing, age, longest);
                    }
                    let lasting = &entries[entries.partition_point(|&(value, _)| value <= age)..];
                    let share: f64 = lasting.iter().map(|&(_, chance)| chance).sum();
                    let later: f64 = lasting
                        .iter()
                        .map(|&(value, chance)| (value - age - 1) as f64 * chance)
                        .sum();
                    visit(Busy {
                        stage: age,
                        waiting_cells: &waiting_cells,
                        share,
                        residual: later / share + this_slot,
                    });
                    if age + 1 < longest {
                        waiting_cells = std::borrow::Cow::Owned(
                            waiting_cells.after_arrivals(self.arrivals, top),
                        );
                        if age == 0 && !late {
                            self.add_opened(waiting_cells.to_mut(), 1.0);
                        }
                    }
                }
            }
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => {
                let remaining = self.queue.service().remaining_means();
                for stage in 0..initial.len() {
                    let mut waiting_cells = self.above.with_room(band, top, phases);
                    for before in 0..initial.len() {
                        let (continues, offset) = (transitions[(before, stage)], before * phases);
                        waiting_cells.add_at(0, continues, &self.bottom[offset..]);
                        waiting_cells.add(continues, &self.above, offset, 1);
                        waiting_cells.add(exit[before] * initial[stage], &self.above, offset, 0);
                    }
                    if late {
                        self.add_opened(&mut waiting_cells, initial[stage]);
                    }
                    let residual = dot(transitions.row(stage), &remaining) + this_slot;
                    visit(Busy {
                        stage,
                        waiting_cells: &waiting_cells,
                        share: 1.0,
                        residual,
                    });
                }
            }
        }
    }

    /// The departures that leave `cells` behind, by phase, before that boundary's arrivals under
    /// departure-first. The level must be 0 or a listed one.
    pub(super) fn departures_leaving(&self, cells: usize) -> Vector {
        let level = cells
            .checked_sub(1)
            .map_or(Some(&self.bottom[..]), |waiting| {
                self.above.levels.get(waiting)
            });
        level.map_or_else(
            || zeros(self.arrivals.phases()),
            |vector| departing(self.queue.service(), vector),
        )
    }
}
