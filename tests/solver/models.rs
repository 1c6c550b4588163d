//! Random models, described plainly enough for the brute-force solver to read.

use proptest::collection::vec;
use proptest::prelude::*;
use slotlab::queueing::{Admission, Distribution, Order, Queue, Source};

pub type Rows = Vec<Vec<f64>>;

#[derive(Debug, Clone)]
pub enum Stream {
    Modulated {
        transitions: Rows,
        counts: Rows,
    },
    General {
        blocks: Vec<Rows>,
    },
    /// A source with copies or batches, and the same written out.
    Built(Source, Box<Stream>),
}

#[derive(Debug, Clone, PartialEq)]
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
            Self::Built(source, _) => Ok(source.clone()),
        }
        .unwrap()
    }

    /// For each phase, its possible (next phase, cells, chance).
    pub fn moves(&self) -> Vec<Vec<(usize, usize, f64)>> {
        let possible = |row: &Vec<f64>| {
            Vec::from_iter(row.iter().copied().enumerate().filter(|&(_, p)| p > 0.0))
        };
        match self {
            Self::Built(_, written) => written.moves(),
            Self::General { blocks } => (0..blocks[0].len())
                .map(|from| {
                    let by_cells = blocks
                        .iter()
                        .map(|block| possible(&block[from]))
                        .enumerate();
                    by_cells
                        .flat_map(|(cells, row)| row.into_iter().map(move |(to, p)| (to, cells, p)))
                        .collect()
                })
                .collect(),
            Self::Modulated {
                transitions,
                counts,
            } => (transitions.iter())
                .map(|row| {
                    let with_cells = |(to, p): (usize, f64)| {
                        possible(&counts[to])
                            .into_iter()
                            .map(move |(cells, q)| (to, cells, p * q))
                    };
                    possible(row).into_iter().flat_map(with_cells).collect()
                })
                .collect(),
        }
    }

    pub fn most_cells(&self) -> usize {
        let has_weight = |row: &Vec<f64>| row.iter().rposition(|&p| p > 0.0);
        match self {
            Self::Built(_, written) => Some(written.most_cells()),
            Self::Modulated { counts, .. } => counts.iter().filter_map(has_weight).max(),
            Self::General { blocks } => blocks
                .iter()
                .rposition(|block| block.iter().any(|row| has_weight(row).is_some())),
        }
        .unwrap()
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

    /// Whether no rare event can start a silence so long that its list would not end.
    pub fn has_short_gaps(&self) -> bool {
        let rarest = self
            .streams
            .iter()
            .flat_map(|stream| stream.moves().concat());
        rarest
            .map(|(.., chance)| chance)
            .all(|chance| chance > 1e-4)
    }

    /// Enough of the model to recognise it, in one line.
    pub fn outline(&self) -> String {
        let stream = |stream: &Stream| {
            let moves = stream.moves();
            let branching =
                (moves.iter().enumerate()).filter(|(_, moves)| moves.len() > 1 || moves[0].1 > 0);
            format!(
                "{} phases {:?}",
                moves.len(),
                Vec::from_iter(branching.take(4))
            )
        };
        let Self {
            service,
            capacity,
            order,
            admission,
            ..
        } = self;
        let service = match service {
            Service::Table(chances) => format!(
                "{:?}",
                Vec::from_iter((1..).zip(chances).filter(|(_, p)| **p > 0.0))
            ),
            stages => format!("{stages:?}"),
        };
        let streams = Vec::from_iter(self.streams.iter().map(stream)).join(" and ");
        format!("capacity {capacity}, {order:?}, {admission:?}, service {service}, {streams}")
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
