//! The description of a queue.

use smallvec::SmallVec;

use crate::queueing::encode::{put_count, put_numbers};
use crate::queueing::error::shown;
use crate::queueing::probability::same_length;
use crate::queueing::{Distribution, ModelError, Source};

/// The largest finite capacity.
const LARGEST_CAPACITY: u64 = 1_000_000_000;
/// Drop weights are summed over every set of streams that may stand ahead of one.
const MOST_WEIGHTED_STREAMS: usize = 16;

/// Which comes first when a departure and arrivals fall on one slot boundary.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// An arrival may take the place of the cell that leaves.
    #[default]
    DepartureFirst,
    /// An arrival at a full queue is lost even if a cell leaves.
    ArrivalFirst,
}

/// How the cells of one boundary line up. Those at the back are lost first and served last.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Admission {
    /// All cells are shuffled.
    #[default]
    Random,
    /// Stream by stream, in the order of the inputs.
    Listed,
    /// Stream by stream. Each place, from the last forward, goes to one of the remaining streams
    /// with a chance proportional to its weight, or with equal chances if all of those are zero.
    DropWeights(Vec<f64>),
}

/// One server, first come first served, fed by independent streams.
#[derive(Debug, Clone, PartialEq)]
pub struct Queue {
    inputs: SmallVec<[Source; 2]>,
    service: Distribution,
    capacity: Option<usize>,
    order: Order,
    admission: Admission,
}

impl Queue {
    /// A queue with no capacity limit, the default [`Order`] and the default [`Admission`].
    pub fn new(
        inputs: impl IntoIterator<Item = Source>,
        service: Distribution,
    ) -> Result<Self, ModelError> {
        let inputs: SmallVec<_> = inputs.into_iter().collect();
        if inputs.is_empty() {
            return Err(ModelError::new(
                "input",
                "is empty; a queue needs at least one source",
            ));
        }
        Ok(Self {
            inputs,
            service,
            capacity: None,
            order: Order::default(),
            admission: Admission::default(),
        })
    }

    /// The same queue with room for `capacity` cells, the one in service included.
    pub fn with_capacity(self, capacity: u64) -> Result<Self, ModelError> {
        if !(1..=LARGEST_CAPACITY).contains(&capacity) {
            let problem = format!(
                "is {capacity}, but counts the cell in service and must be from 1 to {LARGEST_CAPACITY}"
            );
            return Err(ModelError::new("capacity", problem));
        }
        Ok(Self {
            capacity: Some(capacity as usize),
            ..self
        })
    }

    /// The same queue with another order of events.
    #[must_use]
    pub fn with_order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// The same queue with another admission rule.
    pub fn with_admission(self, admission: Admission) -> Result<Self, ModelError> {
        if let Admission::DropWeights(weights) = &admission {
            check_drop_weights(weights, self.inputs.len())?;
        }
        Ok(Self { admission, ..self })
    }

    /// The streams, in order.
    pub fn inputs(&self) -> &[Source] {
        &self.inputs
    }

    /// The service time, in slots.
    pub fn service(&self) -> &Distribution {
        &self.service
    }

    /// The most cells that the system holds, if there is a limit.
    pub fn capacity(&self) -> Option<u64> {
        self.capacity.map(|capacity| capacity as u64)
    }

    /// The order of events at a boundary.
    pub fn order(&self) -> Order {
        self.order
    }

    /// How the cells of one boundary line up.
    pub fn admission(&self) -> &Admission {
        &self.admission
    }

    pub(super) fn places(&self) -> Option<usize> {
        self.capacity
    }

    pub(super) fn differs_only_in_capacity(&self, other: &Self) -> bool {
        self.service == other.service
            && self.inputs == other.inputs
            && self.order == other.order
            && self.admission == other.admission
    }

    /// Appends bytes that are equal exactly when the queues are.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        self.encode_family(out);
        put_count(out, self.capacity.unwrap_or(0));
    }

    /// A hash of everything but the capacity. A [`Solver`](super::Solver) shares work between
    /// queues of one family.
    pub(crate) fn family(&self) -> u64 {
        let mut bytes = Vec::with_capacity(256);
        self.encode_family(&mut bytes);
        xxhash_rust::xxh3::xxh3_64(&bytes)
    }

    fn encode_family(&self, out: &mut Vec<u8>) {
        put_count(out, self.inputs.len());
        self.inputs.iter().for_each(|input| input.encode(out));
        self.service.encode(out);
        out.push(self.order as u8);
        self.admission.encode(out);
    }
}

impl Admission {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Random => out.push(0),
            Self::Listed => out.push(1),
            Self::DropWeights(weights) => {
                out.push(2);
                put_numbers(out, weights);
            }
        }
    }
}

fn check_drop_weights(weights: &[f64], streams: usize) -> Result<(), ModelError> {
    same_length("drop_weights", weights.len(), streams, "inputs")?;
    let problem = if let Some(&bad) = weights
        .iter()
        .find(|weight| !(0.0..=1e300).contains(*weight))
    {
        format!(
            "holds {}, but a weight is a finite number of at least 0",
            shown(bad)
        )
    } else if weights.iter().all(|&weight| weight == 0.0) {
        "are all 0; give at least one stream a positive weight".to_owned()
    } else if streams > MOST_WEIGHTED_STREAMS {
        format!(
            "are for {streams} inputs, and the limit is {MOST_WEIGHTED_STREAMS}; join like sources \
             with `copies`"
        )
    } else {
        return Ok(());
    };
    Err(ModelError::new("drop_weights", problem))
}
