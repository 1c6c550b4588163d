//! The departures of a finite queue as a source, whose phase is the whole state of the queue.

use super::Queue;
use super::arrivals::Arrivals;
use super::layout::Layout;
use super::slot_chain::SlotChain;
use crate::queueing::markov::{Matrix, SparseChain, closed_classes};
use crate::queueing::traffic::{MOST_PHASES, Process};
use crate::queueing::{Request, SolveError, Source};

impl Queue {
    pub(in crate::queueing::queue) fn single_server_departures(
        &self,
        places: usize,
    ) -> Result<Source, SolveError> {
        let arrivals = Arrivals::new(self, &Layout::plain(self.cut(&Request::default())))?;
        let (phases, stages) = (arrivals.phases(), self.service().law().stages());
        let states = (places as f64 * stages as f64 + 1.0) * phases as f64;
        if states > MOST_PHASES as f64 {
            return Err(SolveError::Failed(format!(
                "the exact departure process has {states} phases, and the limit is {MOST_PHASES}; use a fit"
            )));
        }

        let chain = SlotChain::new(self, places, &arrivals)?;
        let successors = |state| chain.moves_from(state).map(|(to, _)| to);
        let [class] = &closed_classes(0..phases, successors)[..] else {
            return Err(SolveError::several_classes("the queue has"));
        };
        let mut blocks = vec![Matrix::zeros(class.len(), class.len()); 2];
        for (from, &state) in class.iter().enumerate() {
            for step in chain.moves(chain.state(state)) {
                let to = class.partition_point(|&state| state < chain.number(step.to));
                blocks[usize::from(step.departs)][(from, to)] += step.chance.to_float();
            }
        }
        Ok(Source::from_process(Process::General { blocks }))
    }
}
