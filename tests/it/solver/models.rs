//! Random models, described plainly enough for the dense solver to read.

use proptest::collection::vec;
use proptest::prelude::*;
use slotlab::queueing::{Admission, Distribution, Order, Queue, Source};

pub type Rows = Vec<Vec<f64>>;

#[derive(Debug, Clone)]
pub enum Stream {
    Modulated { transitions: Rows, counts: Rows },
    General { blocks: Vec<Rows> },
}

#[derive(Debug, Clone)]
pub enum Service {
    /// The probabilities of 1, 2, 3, ... slots.
    Table(Vec<f64>),
    /// Each row of `stages` ends with the chance that the service ends.
    PhaseType { initial: Vec<f64>, stages: Rows },
}

#[derive(Debug, Clone)]
pub struct Model {
    pub streams: Vec<Stream>,
    pub service: Service,
    pub capacity: usize,
    pub order: Order,
    pub admission: Admission,
}

impl Stream {
    pub fn source(&self) -> Source {
        match self {
            Self::Modulated {
                transitions,
                counts,
            } => Source::mmbp_with_counts(transitions, counts),
            Self::General { blocks } => Source::dmap(blocks),
        }
        .unwrap()
    }

    /// `[cells][from][to]`.
    pub fn blocks(&self) -> Vec<Rows> {
        match self {
            Self::General { blocks } => blocks.clone(),
            Self::Modulated {
                transitions,
                counts,
            } => {
                let row = |cells: usize, row: &Vec<f64>| {
                    row.iter()
                        .zip(counts)
                        .map(|(p, counts)| p * counts[cells])
                        .collect()
                };
                (0..counts[0].len())
                    .map(|cells| transitions.iter().map(|from| row(cells, from)).collect())
                    .collect()
            }
        }
    }
}

impl Service {
    pub fn distribution(&self) -> Distribution {
        match self {
            Self::Table(chances) => {
                Distribution::table(&(1..=chances.len() as u64).collect::<Vec<_>>(), chances)
            }
            Self::PhaseType { initial, stages } => {
                let transitions: Vec<_> = stages.iter().map(|row| &row[..initial.len()]).collect();
                Distribution::phase_type(initial, &transitions)
            }
        }
        .unwrap()
    }
}

impl Model {
    pub fn unbounded(&self) -> Queue {
        let queue = Queue::new(
            self.streams.iter().map(Stream::source),
            self.service.distribution(),
        )
        .unwrap();
        queue
            .with_order(self.order)
            .with_admission(self.admission.clone())
            .unwrap()
    }

    pub fn queue(&self) -> Queue {
        self.unbounded()
            .with_capacity(self.capacity as u64)
            .unwrap()
    }
}

/// Probabilities that sum to 1. The weight of the first is multiplied by `lead`. With `sparse`,
/// many are zero, which gives periodic chains, transient states and queues that cannot grow.
fn probabilities(length: usize, lead: f64, sparse: bool) -> impl Strategy<Value = Vec<f64>> {
    let zeros = if sparse { 12 } else { 0 };
    let weight = prop_oneof![10 => 0.05..1.0, 1 => (1..7).prop_map(|digits| 0.1f64.powi(digits))];
    (vec((weight, 0..20), length), 0..length).prop_map(move |(draws, kept)| {
        let weight = |(index, &(weight, draw)): (usize, &(f64, i32))| match index {
            _ if draw < zeros && index != kept => 0.0,
            0 => lead * weight,
            _ => weight,
        };
        let weights: Vec<f64> = draws.iter().enumerate().map(weight).collect();
        weights
            .iter()
            .map(|weight| weight / weights.iter().sum::<f64>())
            .collect()
    })
}

pub fn stream(quietness: f64, sparse: bool) -> impl Strategy<Value = Stream> {
    (1..=3usize, 2..=3usize).prop_flat_map(move |(phases, counts)| {
        let count_rows = move || vec(probabilities(counts, quietness, sparse), phases);
        let transitions = move || vec(probabilities(phases, 1.0, sparse), phases);
        prop_oneof![
            (transitions(), count_rows()).prop_map(|(transitions, counts)| Stream::Modulated {
                transitions,
                counts
            }),
            (vec(transitions(), counts), count_rows()).prop_map(|(mut blocks, counts)| {
                for (cells, block) in blocks.iter_mut().enumerate() {
                    block
                        .iter_mut()
                        .zip(&counts)
                        .for_each(|(row, counts)| row.iter_mut().for_each(|p| *p *= counts[cells]));
                }
                Stream::General { blocks }
            }),
        ]
    })
}

pub fn service() -> impl Strategy<Value = Service> {
    let deterministic = (1..=3usize).prop_map(|slots| {
        Service::Table((1..=slots).map(|value| f64::from(value == slots)).collect())
    });
    let phase_type = (1..=2usize).prop_flat_map(|stages| {
        (
            probabilities(stages, 1.0, true),
            vec((probabilities(stages, 1.0, true), 0.3..0.95), stages),
        )
    });
    let phase_type = phase_type.prop_map(|(initial, rows): (_, Vec<(Vec<f64>, f64)>)| {
        let row = |(row, exit): &(Vec<f64>, f64)| {
            row.iter()
                .map(|p| p * (1.0 - exit))
                .chain([*exit])
                .collect()
        };
        Service::PhaseType {
            initial,
            stages: rows.iter().map(row).collect(),
        }
    });
    prop_oneof![
        deterministic,
        probabilities(3, 1.0, true).prop_map(Service::Table),
        phase_type
    ]
}

/// Up to `streams` inputs and `capacity` places; the higher `quietness`, the lighter the load.
pub fn model(
    streams: usize,
    capacity: usize,
    quietness: f64,
    sparse: bool,
) -> impl Strategy<Value = Model> {
    let order = prop_oneof![Just(Order::DepartureFirst), Just(Order::ArrivalFirst)];
    (
        vec(stream(quietness, sparse), 1..=streams),
        service(),
        1..=capacity,
        order,
    )
        .prop_flat_map(move |(streams, service, capacity, order)| {
            let weights =
                probabilities(streams.len(), 1.0, sparse).prop_map(Admission::DropWeights);
            prop_oneof![Just(Admission::Random), Just(Admission::Listed), weights].prop_map(
                move |admission| Model {
                    streams: streams.clone(),
                    service: service.clone(),
                    capacity,
                    order,
                    admission,
                },
            )
        })
}
