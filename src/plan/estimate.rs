//! The size of a job, without solving or fitting anything upstream of it.

use super::Point;
use crate::experiment::{Fit, Method, Origin, ResolvedSource};
use crate::queueing::{Request, Size, Source};

/// About what the fit of a trace chooses, if the file does not say.
const USUAL_FIT_STATES: usize = 16;

impl Point<'_> {
    /// Of the exact solution. `None` if the queue is invalid at this point.
    pub(crate) fn size(&mut self, queue: usize, request: &Request) -> Option<Size> {
        let experiment = self.plan.experiment;
        let mut inputs = Vec::new();
        // Processes that are not known yet stand in with one phase, and their phases are put back afterward.
        let mut phases_left_out = 1.0;
        for &source in &experiment.queues[queue].inputs {
            let (shaping, phases) = match (
                self.resolver.source(source).ok()?.clone(),
                &experiment.sources[source].origin,
            ) {
                (ResolvedSource::Model(model), _) => {
                    inputs.push(model);
                    continue;
                }
                (
                    ResolvedSource::Trace {
                        states, shaping, ..
                    },
                    _,
                ) => (shaping, states.unwrap_or(USUAL_FIT_STATES) as f64),
                (
                    ResolvedSource::Departures(shaping),
                    &Origin::Departures {
                        queue,
                        fit: Fit::Exact,
                        ..
                    },
                ) => (shaping, self.size(queue, request)?.states),
                (ResolvedSource::Departures(shaping), _) => (shaping, 2.0),
            };
            phases_left_out *= ways_to_spread(shaping.copies as f64, phases);
            inputs.push(shaping.apply(Source::bernoulli(0.5).ok()?).ok()?);
        }
        let mut size = self
            .resolver
            .queue(queue)
            .ok()?
            .build(inputs)
            .ok()?
            .size(request);
        size.states *= phases_left_out;
        size.bytes *= phases_left_out.powi(2);
        size.flops *= phases_left_out.powi(3);
        Some(size)
    }

    /// Roughly the operations of a job, and none if it is invalid.
    pub(crate) fn cost(&mut self, queue: usize, method: Method, request: &Request) -> f64 {
        let cost = match method {
            Method::Simulation => {
                let model = self
                    .network(queue)
                    .ok()
                    .zip(self.resolver.simulation().ok());
                model.map(|(network, settings)| network.work(&settings))
            }
            Method::Exact | Method::Truncation => self.size(queue, request).map(|size| size.flops),
        };
        cost.unwrap_or(0.0)
    }
}

/// The phases of `copies` like sources, lumped by how many are in each of their `phases`.
fn ways_to_spread(copies: f64, phases: f64) -> f64 {
    let (fewer, more) = (copies.min(phases - 1.0), copies.max(phases - 1.0));
    (1..=fewer as u32)
        .map(|step| (more + f64::from(step)) / f64::from(step))
        .product()
}
