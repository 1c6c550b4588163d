//! How long and how often to simulate.

use crate::queueing::ModelError;

const MOST_SLOTS: u64 = 1_000_000_000_000;
const MOST_REPLICATIONS: u32 = 100_000;

/// The length, number and seed of the replications. A trace sets its own length and has no warm-up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SimulationSettings {
    slots: u64,
    replications: u32,
    seed: u64,
    warmup: Option<u64>,
}

impl Default for SimulationSettings {
    /// Ten replications of a million slots, with seed 1.
    fn default() -> Self {
        Self {
            slots: 1_000_000,
            replications: 10,
            seed: 1,
            warmup: None,
        }
    }
}

impl SimulationSettings {
    /// Each replication measures `slots` slots, after a warm-up of a tenth as many.
    /// A single replication gives no intervals.
    pub fn new(slots: u64, replications: u32, seed: u64) -> Result<Self, ModelError> {
        check_range("slots", slots, 1, MOST_SLOTS)?;
        check_range(
            "replications",
            replications.into(),
            1,
            MOST_REPLICATIONS.into(),
        )?;
        Ok(Self {
            slots,
            replications,
            seed,
            warmup: None,
        })
    }

    /// Runs `slots` slots before each replication starts to measure.
    pub fn with_warmup(self, slots: u64) -> Result<Self, ModelError> {
        check_range("warmup", slots, 0, MOST_SLOTS)?;
        Ok(Self {
            warmup: Some(slots),
            ..self
        })
    }

    /// The measured slots of each replication.
    pub fn slots(&self) -> u64 {
        self.slots
    }

    /// The number of independent runs.
    pub fn replications(&self) -> u32 {
        self.replications
    }

    /// What the random numbers are derived from, together with the model.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The slots before those that are measured.
    pub fn warmup(&self) -> u64 {
        self.warmup.unwrap_or(self.slots / 10)
    }

    /// Appends bytes that are equal exactly when the settings have the same effect.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        let numbers = [
            self.slots,
            self.replications.into(),
            self.seed,
            self.warmup(),
        ];
        out.extend(numbers.into_iter().flat_map(u64::to_le_bytes));
    }
}

fn check_range(field: &'static str, value: u64, least: u64, most: u64) -> Result<(), ModelError> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    Err(ModelError::new(
        field,
        format!("is {value}, but must be from {least} to {most}"),
    ))
}
