//! The departures of a finite queue as a source, whose phase is the whole state of the queue.

use super::arrivals::Arrivals;
use super::{Order, Queue};
use crate::queueing::markov::{Matrix, add_scaled, closed_classes, support};
use crate::queueing::traffic::{MOST_PHASES, Process};
use crate::queueing::{Law, Request, SolveError, Source};

impl Queue {
    /// The exact departure process of a queue that has a capacity.
    ///
    /// It has a phase for each state of the queue, so it suits small queues. For larger ones, fit
    /// an [`MmbpFit`](crate::queueing::MmbpFit) to [`Solver::departure_statistics`](super::Solver::departure_statistics).
    pub fn departure_source(&self) -> Result<Source, SolveError> {
        let Some(places) = self.places() else {
            let message = "the exact departure process needs a queue with a capacity; give it one, or use a fit";
            return Err(SolveError::Invalid(message.to_owned()));
        };
        let arrivals = Arrivals::new(self, self.cut(&Request::default()))?;
        let (phases, law) = (arrivals.phases(), self.service().law());
        let stages = law.stages();
        let states = (places as f64 * stages as f64 + 1.0) * phases as f64;
        if states > MOST_PHASES as f64 {
            return Err(SolveError::Failed(format!(
                "the exact departure process has {states} phases, and the limit is {MOST_PHASES}; use a fit"
            )));
        }

        // A state is what an opportunity finds: nothing, or some cells and a stage of service.
        let first_state = |cells: usize, stage: usize| {
            if cells == 0 {
                0
            } else {
                (1 + (cells - 1) * stages + stage) * phases
            }
        };
        let starting = |cells: usize| {
            if cells == 0 {
                vec![(0, 1.0)]
            } else {
                first_stages(law)
            }
        };
        let mut blocks = vec![Matrix::zeros(states as usize, states as usize); 2];
        let busy = (1..=places).flat_map(|found| (0..stages).map(move |stage| (found, stage)));
        for (found, stage) in std::iter::once((0, 0)).chain(busy) {
            for (more, arriving) in arrivals.blocks.iter().enumerate() {
                let mut add = |departures: usize, cells: usize, next_stage: usize, chance: f64| {
                    for (phase, row) in arriving.each_row().enumerate() {
                        let target = blocks[departures].row_mut(first_state(found, stage) + phase);
                        add_scaled(&mut target[first_state(cells, next_stage)..], chance, row);
                    }
                };
                let cells = (found + more).min(places);
                for (stage, chance) in if found == 0 {
                    starting(cells)
                } else {
                    vec![(stage, 1.0)]
                } {
                    if cells == 0 || (found == 0 && self.order() == Order::ArrivalFirst) {
                        add(0, cells, stage, chance);
                        continue;
                    }
                    let (onward, ending) = next_stages(law, stage);
                    onward
                        .into_iter()
                        .for_each(|(next, moving)| add(0, cells, next, chance * moving));
                    starting(cells - 1)
                        .into_iter()
                        .for_each(|(next, first)| add(1, cells - 1, next, chance * ending * first));
                }
            }
        }

        let successors =
            |state: usize| support(blocks[0].row(state)).chain(support(blocks[1].row(state)));
        let [class] = &closed_classes(0..phases, successors)[..] else {
            return Err(SolveError::several_classes("the queue has"));
        };
        Ok(Source::from_process(Process::General {
            blocks: blocks.iter().map(|block| block.select(class)).collect(),
        }))
    }
}

fn first_stages(law: &Law) -> Vec<(usize, f64)> {
    match law {
        Law::Table(_) => vec![(0, 1.0)],
        Law::PhaseType { initial, .. } => initial.iter().copied().enumerate().collect(),
    }
}

/// The stages that may follow one, with their chances, and the chance that the service ends.
/// The stage of a service from a table is its age.
fn next_stages(law: &Law, stage: usize) -> (Vec<(usize, f64)>, f64) {
    match law {
        Law::Table(entries) => {
            let chance = |keep: &dyn Fn(usize) -> bool| -> f64 {
                entries
                    .iter()
                    .filter(|(value, _)| keep(*value))
                    .map(|(_, chance)| chance)
                    .sum()
            };
            let (ending, lasting) = (
                chance(&|value| value == stage + 1),
                chance(&|value| value > stage + 1),
            );
            let onward = (lasting > 0.0).then_some((stage + 1, lasting / (ending + lasting)));
            (onward.into_iter().collect(), ending / (ending + lasting))
        }
        Law::PhaseType {
            transitions, exit, ..
        } => (
            transitions.row(stage).iter().copied().enumerate().collect(),
            exit[stage],
        ),
    }
}
