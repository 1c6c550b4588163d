//! Checking, describing and solving.

use std::sync::Arc;

use super::answer::{Answer, Failure, Figures, QueueFigures};
use super::document::Document;
use super::model::{Queue, Source};
use crate::execute::{Memo, MemoryBudget, NoNumbers, OnePoint};
use crate::experiment::{Entry, Experiment, Method, Origin, ResolvedSource, Value};
use crate::plan::{Plan, Point};
use crate::queueing::{Metric, SourceMatrices};
use crate::report::fit_warnings;

impl Source {
    /// Checks the fields, and reads a trace.
    pub fn new(fields: Vec<Entry>, upstream: Option<Arc<Queue>>) -> Result<Answer<Self>, Failure> {
        let mut source = Self {
            fields,
            upstream,
            trace: None,
        };
        let experiment = Document::of_source(&source, Vec::new()).map_err(Failure::in_document)?;
        let plan = plan_of(&experiment)?;
        let (mut point, last) = (Point::new(&plan), experiment.sources.len() - 1);
        if let ResolvedSource::Trace { .. } = point.resolver.source(last)? {
            source.trace = Some(point.trace(last)?.0);
            source.anchor_file();
        }
        Ok(Answer {
            value: source,
            warnings: [&experiment.warnings[..], &plan.trace_warnings()].concat(),
        })
    }

    /// So that the fields mean the same from any working directory.
    fn anchor_file(&mut self) {
        let file = self.fields.iter_mut().find(|field| field.key == "file");
        if let Some(Value::Text(path)) = file.map(|field| &mut field.node.value)
            && let Ok(absolute) = std::path::absolute(&path)
            && let Some(absolute) = absolute.to_str()
        {
            absolute.clone_into(path);
        }
    }
}

/// What questions are answered with. The watcher of the calling thread follows them, and can stop them.
#[derive(Clone, Copy)]
pub(crate) struct Bench<'m> {
    pub memory: MemoryBudget,
    pub memo: &'m Memo,
}

impl Bench<'_> {
    pub fn solve(self, queue: &Queue) -> Result<Answer<QueueFigures>, Failure> {
        let experiment = Document::of_queue(queue).map_err(Failure::in_document)?;
        let spec = &experiment.queues[experiment.queues.len() - 1];
        let asked @ (_, method) = (&experiment.output.request, spec.methods[0]);
        let mut caveats = Vec::new();
        let mut answer = self.ask(&experiment, |point| {
            let solution = point.solve()?;
            let of_stream = |stream| Figures::of_queue(stream, asked, Metric::per_stream);
            let mut figures = QueueFigures {
                method,
                whole: Figures::of_queue(solution.whole, asked, |_| true),
                streams: solution.streams.into_iter().map(of_stream).collect(),
            };
            caveats = solution.warnings;
            if (experiment.output.distributions.iter()).any(|kind| kind.of_source()) {
                for (stream, &source) in spec.inputs.iter().enumerate() {
                    let own = figures.streams.get_mut(stream);
                    (own.unwrap_or(&mut figures.whole))
                        .add_distributions(point.describe(source)?.1);
                }
            }
            // A simulation runs the real thing in place of a fit.
            let sources = experiment.sources.iter().enumerate();
            for (source, spec) in sources.filter(|_| method != Method::Simulation) {
                if spec.origin != Origin::Model {
                    point.fit(source)?;
                }
            }
            Ok(figures)
        })?;
        answer.warnings.append(&mut caveats);
        answer.warnings.extend(queue.fields.unused_simulation());
        Ok(answer)
    }

    /// The statistics of a source, and the distributions that `output` asks for.
    pub fn describe(self, source: &Source, output: Vec<Entry>) -> Result<Answer<Figures>, Failure> {
        let experiment = Document::of_source(source, output).map_err(Failure::in_document)?;
        if let Some(kind) = experiment.output.request.distributions().first() {
            let problem = format!(
                "`{kind}` is a distribution of a queue; a source has `interarrival` and `arrivals`"
            );
            return Err(Failure::mistake("distributions", problem));
        }
        self.ask(&experiment, |point| {
            let (statistics, distributions) = point.describe(experiment.sources.len() - 1)?;
            let mut figures = Figures::of_source(&statistics);
            figures.add_distributions(distributions);
            Ok(figures)
        })
    }

    /// Counts that have no upper bound are cut at the `tail` of `output`.
    pub fn matrices(
        self,
        source: &Source,
        output: Vec<Entry>,
    ) -> Result<Answer<SourceMatrices>, Failure> {
        let experiment = Document::of_source(source, output).map_err(Failure::in_document)?;
        let (last, tail) = (
            experiment.sources.len() - 1,
            experiment.output.request.tail(),
        );
        self.ask(&experiment, |point| point.matrices(last, tail))
    }

    fn ask<T>(
        self,
        experiment: &Experiment,
        ask: impl FnOnce(&mut OnePoint) -> Result<T, NoNumbers>,
    ) -> Result<Answer<T>, Failure> {
        OnePoint::visit(&plan_of(experiment)?, self.memory, self.memo, |point| {
            let (value, notes) = (ask(point)?, point.notes());
            let mut warnings = experiment.warnings.clone();
            warnings.extend(notes.warnings().into_iter().map(|warning| warning.message));
            warnings.extend(fit_warnings(experiment, &notes.into_traces()));
            Ok(Answer { value, warnings })
        })
    }
}

fn plan_of(experiment: &Experiment) -> Result<Plan<'_>, Failure> {
    Plan::new(experiment).map_err(|error| Failure::mistake(error.field, error.to_string()))
}
