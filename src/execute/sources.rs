//! The process that stands for each source in exact analysis, and what the tables say of it.
//!
//! The steps toward a fitted source are cached like jobs, each under its own key, so an upstream
//! queue is solved, and a trace is fitted, once for a whole grid. They are not counted as jobs.

use super::evaluator::Evaluator;
use super::memo::Memo;
use super::outcome::{Cause, Halt, Outcome, Refusal, SourceFacts, Stop, settle};
use crate::experiment::{Fit, Invalid, Origin, ResolvedSource, Role};
use crate::panics;
use crate::plan::{Purpose, check_two_state_fit, cycle_of};
use crate::queueing::{
    DistributionKind, FitRule, GapStatistics, MmbpFit, Request, Source, SourceStatistics, TraceFit,
};

/// The statistics of a source with up to this many phases take less time than a lookup would save.
const FEW_PHASES: f64 = 8.0;
/// The matrices of a departure process, and the copies made of them on the way.
const DEPARTURE_MATRICES: f64 = 4.0;

impl Evaluator<'_> {
    pub fn process(&mut self, source: usize) -> Result<Source, Stop> {
        let shaping = match self.point.resolver.source(source)? {
            ResolvedSource::Model(model) => return Ok(model.clone()),
            ResolvedSource::Departures(shaping) | ResolvedSource::Trace { shaping, .. } => {
                shaping.clone()
            }
        };
        let key = self.point.source_key(source)?;
        if let Some((_, process)) = self.sources[source]
            .process
            .as_ref()
            .filter(|(known, _)| *known == key)
        {
            return Ok(process.clone());
        }
        let process = shaping.apply(match self.context.plan.experiment.sources[source].origin {
            Origin::Departures {
                queue,
                stream,
                fit: Fit::Mmbp(rule),
            } => self.departure_fit(queue, stream, rule)?.source(),
            Origin::Departures {
                queue,
                stream,
                fit: Fit::Exact,
            } => self.exact_departures(queue, stream)?,
            _ => self.trace_fit(source)?.source(),
        })?;
        self.sources[source].process = Some((key, process.clone()));
        Ok(process)
    }

    fn exact_departures(&mut self, queue: usize, stream: Option<usize>) -> Result<Source, Stop> {
        if stream.is_some() {
            let message = "`fit = \"exact\"` is for the departures of a whole queue; for one stream, use another fit";
            return Err(Refusal::invalid(message).into());
        }
        let upstream = self.queue(queue)?;
        upstream.check_exact().map_err(from_upstream)?;
        // On the clock, there are matrices for each slot of the cycle, over the states of one slot.
        let states = upstream.size(&Request::default()).states;
        self.workspace
            .reserve(DEPARTURE_MATRICES * 8.0 * states * states / cycle_of(&upstream) as f64)?;
        let departures = self.side.run(move || upstream.departure_source())?;
        departures.map_err(from_upstream)
    }

    fn departure_fit(
        &mut self,
        queue: usize,
        stream: Option<usize>,
        rule: FitRule,
    ) -> Result<MmbpFit, Stop> {
        let key = self
            .point
            .departure_fit_key(queue, stream, Fit::Mmbp(rule))?;
        let fit = |this: &mut Self| Ok(MmbpFit::new(&this.departure_gaps(queue, stream)?, rule));
        Memo::recall(self.context.memo, key, || {
            self.fetch(key, self.context.request(), fit)?.value()
        })
    }

    fn departure_gaps(
        &mut self,
        queue: usize,
        stream: Option<usize>,
    ) -> Result<GapStatistics, Stop> {
        let key = self.point.departure_gaps_key(queue, stream)?;
        let solve = |this: &mut Self| {
            let upstream = this.queue(queue)?;
            check_two_state_fit(&upstream)?;
            upstream.check_exact().map_err(from_upstream)?;
            let gaps = this
                .with_solver(upstream, &Request::default(), move |solver, queue, _| {
                    solver.departure_statistics(queue, stream)
                })
                .map_err(from_upstream)?
                .map_err(from_upstream)?;
            Ok(gaps.ok_or_else(|| {
                Refusal::invalid("no cell leaves the queue upstream, so there are no gaps to fit")
            })?)
        };
        self.fetch(key, self.context.request(), solve)?.value()
    }

    fn trace_fit(&mut self, source: usize) -> Result<TraceFit, Stop> {
        let key = self.point.trace_fit_key(source)?;
        let fit_of = match self.context.plan.experiment.sources[source].role {
            Role::Source => TraceFit::new,
            Role::Channel => TraceFit::of_channel,
        };
        let fit = |this: &mut Self| {
            let (trace, states) = this.point.trace(source)?;
            Ok(this.side.run(move || fit_of(&trace, states))??)
        };
        let fit: TraceFit = Memo::recall(self.context.memo, key, || {
            self.fetch(key, self.context.request(), fit)?.value()
        })?;
        // Copies of a trace start at different places in it, but those of a model on the clock would be in step.
        Ok(match self.point.resolver.source(source)? {
            ResolvedSource::Trace { shaping, .. } if shaping.copies > 1 => fit.without_clock(),
            _ => fit,
        })
    }

    /// Puts the source's fit, if it has one, into its slot.
    pub fn note_fit(&mut self, source: usize) -> Result<(), Stop> {
        match self.context.plan.experiment.sources[source].origin {
            Origin::Trace { .. } => self.sources[source].trace_fit = Some(self.trace_fit(source)?),
            Origin::Departures {
                queue,
                stream,
                fit: Fit::Mmbp(rule),
            } => self.sources[source].fit = Some(self.departure_fit(queue, stream, rule)?),
            Origin::Model | Origin::Departures { .. } => {}
        }
        Ok(())
    }

    /// Fills the source's slot.
    pub fn describe_source(&mut self, source: usize) -> Result<(), Halt> {
        let window = match self
            .context
            .source_distributions
            .contains(&DistributionKind::Arrivals)
        {
            true => self.point.resolver.window(),
            false => Ok(1),
        };
        let described = Some((
            self.point.resolver.source_generation(source),
            *window.as_ref().unwrap_or(&0),
        ));
        let slot = &mut self.sources[source];
        if slot.described != described {
            (slot.described, slot.facts, slot.fit, slot.trace_fit) = (None, None, None, None);
            let step = panics::catch(|| self.source_facts(source, window));
            let facts =
                settle(step.unwrap_or_else(|message| Err(Refusal::panicked(&message).into())))?;
            self.sources[source].measured_gaps = self.measured_gaps(source);
            (self.sources[source].described, self.sources[source].facts) = (described, Some(facts));
        }
        Ok(())
    }

    /// The other figures of a row describe all copies together, which the trace does not show.
    fn measured_gaps(&mut self, source: usize) -> Option<GapStatistics> {
        match self.point.resolver.source(source).ok()? {
            ResolvedSource::Trace { shaping, .. } if shaping.copies == 1 => {
                self.point.trace(source).ok()?.0.gaps()
            }
            _ => None,
        }
    }

    fn source_facts(
        &mut self,
        source: usize,
        window: Result<u64, Invalid>,
    ) -> Result<SourceFacts, Stop> {
        let (context, window) = (self.context, window?);
        let (kinds, tail) = (&context.source_distributions[..], context.request().tail());
        match context.plan.experiment.sources[source].origin {
            Origin::Model => {
                if let Ok(ResolvedSource::Model(model)) = self.point.resolver.source(source)
                    && kinds.is_empty()
                    && model.phases() <= FEW_PHASES
                    && model.cycle().is_none()
                {
                    return Ok(facts_of(model, kinds, window, tail)?);
                }
            }
            Origin::Trace { .. } if !context.plan.is_analysed(source) => {
                return self.replay_facts(source);
            }
            Origin::Trace { .. } | Origin::Departures { .. } => self.note_fit(source)?,
        }
        let process = self.point.source_key(source)?;
        let key = self.point.key(Purpose::SourceFacts, |out| {
            out.extend(process.to_bytes());
            for kind in kinds {
                out.extend(format!("{kind} {window} {tail:e};").bytes());
            }
        });
        let compute = |this: &mut Self| {
            let (process, kinds) = (this.process(source)?, kinds.to_vec());
            Ok(this
                .side
                .run(move || facts_of(&process, &kinds, window, tail))??)
        };
        self.fetch(key, context.request(), compute)?.value()
    }

    /// A trace that is only replayed has no model, and so no figure but its rate.
    fn replay_facts(&mut self, source: usize) -> Result<SourceFacts, Stop> {
        let mut arrival_rate = self.point.trace(source)?.0.rate();
        if let Ok(ResolvedSource::Trace { shaping, .. }) = self.point.resolver.source(source) {
            arrival_rate *=
                shaping.copies as f64 * shaping.batch.as_ref().map_or(1.0, |batch| batch.mean());
        }
        Ok(SourceFacts {
            statistics: SourceStatistics {
                arrival_rate,
                gaps: None,
            },
            distributions: Vec::new(),
        })
    }
}

fn facts_of(
    source: &Source,
    kinds: &[DistributionKind],
    window: u64,
    tail: f64,
) -> Outcome<SourceFacts> {
    let distribution = |kind: &DistributionKind| match kind {
        DistributionKind::Arrivals => source.arrival_counts(window, tail),
        _ => source.gap_distribution(tail),
    };
    Ok(SourceFacts {
        statistics: source.statistics()?,
        distributions: kinds.iter().map(distribution).collect::<Result<_, _>>()?,
    })
}

/// An unstable queue is an answer for itself, but leaves those that it feeds without one.
fn from_upstream(stop: impl Into<Stop>) -> Stop {
    let Refusal { cause, message, .. } = match stop.into() {
        Stop::Refused(refusal) => refusal,
        halted => return halted,
    };
    let cause = if cause.is_answer() {
        Cause::Invalid
    } else {
        cause
    };
    let message = format!("the departures of the queue upstream are not known: {message}");
    Refusal::new(cause, message).into()
}
