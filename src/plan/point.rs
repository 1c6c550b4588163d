//! One point of the grid at a time: its models, and the keys of its results.

use std::collections::HashMap;

use super::Plan;
use crate::cache::Key;
use crate::experiment::{
    Dependence, Fault, Fit, Invalid, Method, Origin, Part, ResolvedSource, Resolver, Role, Shaping,
};
use crate::queueing::{
    FitRule, Input, ModelError, Network, Parameters, Request, Station, StationId, Trace, TraceFit,
};

/// The first byte of what is hashed into a key, which keeps one sort of key from meeting another.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Request = 0,
    ModelSource = 1,
    ShapedSource = 2,
    Queue = 3,
    Exact = 4,
    Truncation = 5,
    Simulation = 6,
    DepartureGaps = 7,
    DepartureFit = 8,
    TraceFit = 9,
    SourceFacts = 10,
    Invalid = 11,
    Search = 12,
    ChannelFit = 13,
}

pub(crate) struct Point<'p> {
    pub plan: &'p Plan<'p>,
    pub resolver: Resolver<'p>,
    /// Each with the generation of the source that it was made for.
    source_keys: Vec<Option<(u64, Result<Key, Invalid>)>>,
    bytes: Vec<u8>,
}

impl<'p> Point<'p> {
    /// One for each thread.
    pub(crate) fn new(plan: &'p Plan<'p>) -> Self {
        let source_keys = vec![None; plan.experiment.sources.len()];
        Self {
            plan,
            resolver: Resolver::new(plan.experiment),
            source_keys,
            bytes: Vec::new(),
        }
    }

    /// The key of whatever `encode` describes.
    pub(crate) fn key(&mut self, purpose: Purpose, encode: impl FnOnce(&mut Vec<u8>)) -> Key {
        hash(&mut self.bytes, purpose, encode)
    }

    pub(crate) fn request_key(&mut self, request: &Request) -> Key {
        self.key(Purpose::Request, |out| request.encode(out))
    }

    pub(crate) fn job_key(
        &mut self,
        queue: usize,
        method: Method,
        request: Key,
    ) -> Result<Key, Invalid> {
        if method == Method::Simulation {
            let (network, settings) = (self.network(queue)?, self.resolver.simulation()?);
            return Ok(self.key(Purpose::Simulation, |out| {
                out.extend(request.to_bytes());
                settings.encode(out);
                network.encode(out);
            }));
        }
        let queue = self.queue_key(queue)?.to_bytes();
        Ok(match method {
            Method::Truncation => self.key(Purpose::Truncation, |out| out.extend(queue)),
            _ => self.key(Purpose::Exact, |out| {
                out.extend_from_slice([queue, request.to_bytes()].as_flattened())
            }),
        })
    }

    /// A key for what has no model to hash: `label`, and the values that vary with `dependence`.
    pub(crate) fn values_key(
        &mut self,
        purpose: Purpose,
        label: &str,
        dependence: Dependence,
    ) -> Key {
        let columns = self
            .plan
            .experiment
            .columns
            .iter()
            .zip(self.resolver.values());
        let varying = columns.filter(|(column, _)| column.dependence.overlaps(dependence));
        // A sum does not depend on the order of the columns.
        let sum = varying.fold(0u128, |sum, (column, value)| {
            sum.wrapping_add(xxhash_rust::xxh3::xxh3_128_with_seed(
                column.name.as_bytes(),
                value.to_bits(),
            ))
        });
        self.key(purpose, |out| {
            out.extend(sum.to_le_bytes());
            out.extend(label.bytes());
        })
    }

    fn queue_key(&mut self, queue: usize) -> Result<Key, Invalid> {
        let spec = &self.plan.experiment.queues[queue];
        let mut keys = smallvec::SmallVec::<[[u8; 16]; 4]>::new();
        for &source in &spec.inputs {
            keys.push(self.source_key(source)?.to_bytes());
        }
        let channel = spec
            .channel
            .map(|channel| self.source_key(channel))
            .transpose()?;
        let parameters = self.resolver.queue(queue)?;
        Ok(hash(&mut self.bytes, Purpose::Queue, |out| {
            out.extend((keys.len() as u32).to_le_bytes());
            out.extend_from_slice(keys.as_flattened());
            parameters.encode_for_exact(out);
            if let Some(channel) = channel {
                out.push(Parameters::CHANNEL_MARK);
                out.extend(channel.to_bytes());
            }
        }))
    }

    pub(crate) fn source_key(&mut self, source: usize) -> Result<Key, Invalid> {
        let generation = self.resolver.source_generation(source);
        if let Some((_, key)) = self.source_keys[source]
            .as_ref()
            .filter(|(known, _)| *known == generation)
        {
            return key.clone();
        }
        let key = self.new_source_key(source);
        self.source_keys[source] = Some((generation, key.clone()));
        key
    }

    fn new_source_key(&mut self, source: usize) -> Result<Key, Invalid> {
        let shaping = match self.resolver.source(source)? {
            ResolvedSource::Model(model) => {
                return Ok(hash(&mut self.bytes, Purpose::ModelSource, |out| {
                    model.encode(out)
                }));
            }
            ResolvedSource::Departures(shaping) | ResolvedSource::Trace { shaping, .. } => {
                shaping.clone()
            }
        };
        let process = match self.plan.experiment.sources[source].origin {
            Origin::Departures { queue, stream, fit } => {
                self.departure_fit_key(queue, stream, fit)?
            }
            _ => self.trace_fit_key(source)?,
        };
        Ok(self.key(Purpose::ShapedSource, |out| {
            out.extend(process.to_bytes());
            out.extend(shaping.copies.to_le_bytes());
            shaping.batch.iter().for_each(|batch| batch.encode(out));
        }))
    }

    pub(crate) fn departure_gaps_key(
        &mut self,
        queue: usize,
        stream: Option<usize>,
    ) -> Result<Key, Invalid> {
        let queue = self.queue_key(queue)?;
        Ok(self.key(Purpose::DepartureGaps, |out| {
            out.extend(queue.to_bytes());
            out.extend(
                stream
                    .iter()
                    .flat_map(|&stream| (stream as u64).to_le_bytes()),
            );
        }))
    }

    pub(crate) fn departure_fit_key(
        &mut self,
        queue: usize,
        stream: Option<usize>,
        fit: Fit,
    ) -> Result<Key, Invalid> {
        let gaps = self.departure_gaps_key(queue, stream)?;
        let rule = match fit {
            Fit::Exact => 0,
            Fit::Mmbp(FitRule::MomentsLag1) => 1,
            Fit::Mmbp(FitRule::FourMoments) => 2,
        };
        Ok(self.key(Purpose::DepartureFit, |out| {
            out.extend(gaps.to_bytes().into_iter().chain([rule]))
        }))
    }

    pub(crate) fn trace_fit_key(&mut self, source: usize) -> Result<Key, Invalid> {
        let (trace, states) = self.trace(source)?;
        let purpose = match self.plan.experiment.sources[source].role {
            Role::Source => Purpose::TraceFit,
            Role::Channel => Purpose::ChannelFit,
        };
        Ok(self.key(purpose, |out| {
            out.extend(TraceFit::REVISION.to_le_bytes());
            out.extend((states.unwrap_or(0) as u64).to_le_bytes());
            trace.encode(out);
        }))
    }

    /// The trace of a source of that kind, and the number of states to fit to it, unless the fit chooses.
    pub(crate) fn trace(&mut self, source: usize) -> Result<(Trace, Option<usize>), Invalid> {
        let spec = &self.plan.experiment.sources[source];
        let resolved = self.resolver.source(source)?;
        match (self.plan.traces.load(spec, resolved), resolved) {
            (Some(Ok(trace)), ResolvedSource::Trace { states, .. }) => Ok((trace, *states)),
            (Some(Err(error)), _) => {
                let fault = Fault::unsuitable(error.field, error.to_string());
                Err(self.plan.experiment.invalid(Part::Source(source), fault))
            }
            _ => unreachable!("the source is a trace"),
        }
    }

    /// The real chain that ends in `queue`, for simulation.
    pub(crate) fn network(&mut self, queue: usize) -> Result<Network, Invalid> {
        let mut network = Network::new();
        self.add_station(queue, &mut network, &mut HashMap::new())?;
        Ok(network)
    }

    /// Depth first, so that the network does not depend on the order of the file's tables.
    fn add_station(
        &mut self,
        queue: usize,
        network: &mut Network,
        added: &mut HashMap<usize, StationId>,
    ) -> Result<StationId, Invalid> {
        if let Some(&station) = added.get(&queue) {
            return Ok(station);
        }
        let experiment = self.plan.experiment;
        let spec = &experiment.queues[queue];
        let mut inputs = Vec::new();
        for source in spec.supplies() {
            let input = match (
                self.resolver.source(source)?.clone(),
                &experiment.sources[source].origin,
            ) {
                (ResolvedSource::Model(model), _) => Ok(Input::source(model)),
                (ResolvedSource::Trace { shaping, .. }, _) => {
                    shaped(Input::trace(self.trace(source)?.0), shaping)
                }
                (
                    ResolvedSource::Departures(shaping),
                    &Origin::Departures { queue, stream, .. },
                ) => shaped(
                    Input::departures(self.add_station(queue, network, added)?, stream),
                    shaping,
                ),
                (ResolvedSource::Departures(_), _) => {
                    unreachable!("a source resolves to the variant of its origin")
                }
            };
            inputs.push(
                input.map_err(|error| experiment.invalid(Part::Source(source), error.into()))?,
            );
        }
        let channel = spec.channel.and_then(|_| inputs.pop());
        let station = Station::from_parameters(inputs, self.resolver.queue(queue)?.clone())
            .and_then(|station| channel.into_iter().try_fold(station, Station::with_channel))
            .and_then(|station| network.add(station))
            .map_err(|error| experiment.invalid(Part::Queue(queue), error.into()))?;
        added.insert(queue, station);
        Ok(station)
    }
}

fn shaped(input: Input, Shaping { batch, copies }: Shaping) -> Result<Input, ModelError> {
    match batch {
        Some(batch) => input.with_batch(batch)?,
        None => input,
    }
    .with_copies(copies)
}

fn hash(bytes: &mut Vec<u8>, purpose: Purpose, encode: impl FnOnce(&mut Vec<u8>)) -> Key {
    bytes.clear();
    bytes.push(purpose as u8);
    encode(bytes);
    Key::of(bytes)
}
