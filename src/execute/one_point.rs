//! The first point of an experiment, question by question: on the calling thread, and with no rows.

use super::context::{Context, Resources, Task};
use super::evaluator::Evaluator;
use super::memo::Memo;
use super::memory::MemoryBudget;
use super::notes::Notes;
use super::outcome::{Refusal, Stop};
use crate::cache::Cache;
use crate::panics;
use crate::plan::Plan;
use crate::queueing::{DistributionKind, Solution, Source, SourceMatrices};
use crate::results::{Remark, SourceFigures, Status};

/// What the row would say in place of numbers.
pub(crate) struct NoNumbers {
    pub status: Status,
    pub remark: Remark,
}

type Distributions = Vec<(DistributionKind, Vec<f64>)>;

pub(crate) struct OnePoint<'r>(Evaluator<'r>);

impl OnePoint<'_> {
    /// Lets `ask` put its questions. The thread's watcher can stop any of them promptly.
    pub fn visit<T>(
        plan: &Plan,
        memory: MemoryBudget,
        memo: &Memo,
        ask: impl FnOnce(&mut OnePoint) -> T,
    ) -> T {
        let (cache, threads) = (Cache::temporary(), 1);
        let context = Context {
            may_be_stopped: true,
            memo: Some(memo),
            ..Context::new(
                plan,
                &cache,
                Resources { threads, memory },
                &Task::Touch,
                None,
            )
        };
        ask(&mut OnePoint(Evaluator::new(&context)))
    }

    /// The last queue, by its last method.
    pub fn solve(&mut self) -> Result<Solution, NoNumbers> {
        let questions = &self.0.context.questions;
        self.step(|evaluator| evaluator.solve(&questions[questions.len() - 1]))
    }

    /// The source's figures, and those of its distributions that `[output]` asks for.
    pub fn describe(
        &mut self,
        source: usize,
    ) -> Result<(SourceFigures<'_>, Distributions), NoNumbers> {
        let distributions = self.step(|evaluator| {
            evaluator.describe_source(source)?;
            let facts = evaluator.sources[source].facts.clone();
            Ok(facts.transpose()?.map(|facts| facts.distributions))
        })?;
        let kinds = self.0.context.source_distributions.iter().copied();
        Ok((
            self.0.sources[source].figures(),
            kinds.zip(distributions.unwrap_or_default()).collect(),
        ))
    }

    /// Makes the source's fit, if it has one, so that [`Self::notes`] can judge it.
    pub fn fit(&mut self, source: usize) -> Result<(), NoNumbers> {
        self.step(|evaluator| evaluator.note_fit(source))
    }

    /// Of the process that exact analysis uses.
    pub fn matrices(&mut self, source: usize, tail: f64) -> Result<SourceMatrices, NoNumbers> {
        self.step(|evaluator| {
            evaluator.note_fit(source)?;
            let process: Source = evaluator.process(source)?;
            Ok(evaluator.side.run(move || process.matrices(tail))??)
        })
    }

    /// Of the sources that were described or fitted.
    pub fn notes(&mut self) -> Notes {
        let mut notes = Notes::default();
        notes.observe(&mut self.0, 0);
        notes
    }

    fn step<T>(
        &mut self,
        work: impl FnOnce(&mut Evaluator) -> Result<T, Stop>,
    ) -> Result<T, NoNumbers> {
        let Refusal {
            cause,
            message,
            reason,
        } = match panics::catch(|| work(&mut self.0)) {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(Stop::Refused(refusal))) => refusal,
            Ok(Err(Stop::Halted(_))) => unreachable!("one thread has the cache, and may write it"),
            Err(message) => Refusal::panicked(&message),
        };
        Err(NoNumbers {
            status: cause.status(),
            remark: Remark { reason, message },
        })
    }
}
