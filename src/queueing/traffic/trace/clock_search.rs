//! Looks for the model on the clock that treats the reference queues most as a periodic trace does.

use super::Trace;
use super::beat::Beat;
use super::folded::Folded;
use super::levels::Levels;
use super::phases::{Labeller, Memory};
use super::role::Role;
use super::rounds::Rounds;
use super::score::{Score, Scorer};
use crate::queueing::watch;

/// Tried in turn, so that the simplest wins among those that fit.
const MEMORIES: [Memory; 6] = [
    Memory::ToCome(1),
    Memory::Start(3),
    Memory::Lead(4),
    Memory::Lead(8),
    Memory::Start(12),
    Memory::ToCome(12),
];
/// The most phases of a model, and the most regimes among them.
const MOST_PHASES: usize = 12;
const MOST_REGIMES: usize = 6;
/// The share of the slots in the regime that is hardest on a queue.
const TOP_REGIME_SHARE: f64 = 0.02;
/// A later candidate must bring the misfit down to this share.
const WORTH_CHANGING: f64 = 0.8;

struct Candidate {
    model: Folded,
    score: Score,
    memory: Memory,
}

struct ClockSearch<'a> {
    trace: &'a Trace,
    role: Role,
    scorer: &'a Scorer,
    best: Option<Candidate>,
}

/// `None` unless the trace has a clear period.
pub(super) fn best_on_clock(trace: &Trace, role: Role, scorer: &Scorer) -> Option<(Folded, Score)> {
    let mut search = ClockSearch {
        trace,
        role,
        scorer,
        best: None,
    };
    let (beats, mut best_rounds) = (Beat::candidates(trace), None);
    for rounds in beats
        .iter()
        .flat_map(|beat| Rounds::candidates(trace, beat, role))
    {
        let mut is_best = false;
        let cells = rounds.cells_per_period();
        for memory in MEMORIES.into_iter().filter(|memory| memory.suits(cells)) {
            is_best |= search.consider(&rounds, memory, 1, || memory.labeller(&rounds));
        }
        if is_best {
            best_rounds = Some(rounds);
        }
        if search.is_done() {
            break;
        }
    }
    search.add_regimes(&best_rounds?);
    search.best.map(|best| (best.model, best.score))
}

impl ClockSearch<'_> {
    fn is_done(&self) -> bool {
        self.best
            .as_ref()
            .is_some_and(|best| best.score.is_within_noise())
    }

    /// Whether the model with these labels is the best so far.
    fn consider<'r>(
        &mut self,
        rounds: &'r Rounds,
        memory: Memory,
        regimes: usize,
        labeller: impl FnOnce() -> Labeller<'r>,
    ) -> bool {
        if self.is_done() {
            return false;
        }
        watch::pulse();
        let Some(model) = Folded::count(self.trace, rounds, regimes * memory.phases(), labeller())
        else {
            return false;
        };
        let Some(sample) = model.sample(self.trace, 1) else {
            return false;
        };
        let score = self.scorer.score_sample(&sample);
        let beats = |best: &Candidate| score.misfit() < WORTH_CHANGING * best.score.misfit();
        let is_best = score.is_within_noise() || self.best.as_ref().is_none_or(beats);
        if is_best {
            self.best = Some(Candidate {
                model,
                score,
                memory,
            });
        }
        is_best
    }

    /// Regimes follow the traffic in a window: bursts beside the flow, or runs of large frames.
    fn add_regimes(&mut self, rounds: &Rounds) {
        let Some(best) = &self.best else {
            return;
        };
        let mut memories = vec![Memory::ToCome(1)];
        match best.memory {
            Memory::ToCome(1) => {}
            Memory::Start(_) if best.model.phases() > 2 => memories.push(Memory::Start(3)),
            Memory::ToCome(_) | Memory::Start(_) => memories.push(Memory::ToCome(2)),
            Memory::Lead(_) => memories.push(Memory::Lead(4)),
        }
        // Whole periods, so that the flow itself adds the same to every window; or parts of one.
        let windows = (-2..5).map(|power| (rounds.period() * 3f64.powi(power)).round() as u64);
        for window in windows.filter(|window| (2..=rounds.trace.slots() / 32).contains(window)) {
            if self.is_done() {
                return;
            }
            let levels = Levels::new(&rounds.trace, self.role, window);
            for &memory in &memories {
                let regimes = MOST_REGIMES.min(MOST_PHASES / memory.phases());
                self.consider(rounds, memory, regimes, || {
                    let mut outer = levels.regimes(&rounds.trace, regimes, TOP_REGIME_SHARE);
                    let mut inner = memory.labeller(rounds);
                    Box::new(move |slot| {
                        let ((regime, change), (phase, end)) = (outer(slot), inner(slot));
                        (regime * memory.phases() + phase, change.min(end))
                    })
                });
            }
        }
    }
}
