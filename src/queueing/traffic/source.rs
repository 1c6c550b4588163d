//! A stream of cells: a process, an optional batch size, and a number of copies.

use std::borrow::Cow;
use std::sync::Arc;

use super::copies::{Occupancy, lumped, lumped_among, ways_to_spread};
use super::cycle::Cycle;
use super::process::{Process, trimmed_counts};
use crate::queueing::encode::{put_count, put_numbers};
use crate::queueing::error::shown;
use crate::queueing::markov::Cut;
use crate::queueing::{Distribution, ModelError, SolveError};

pub(crate) const MOST_COPIES: u64 = 1_000_000;
/// The most phases that exact analysis takes on. One matrix of this size has 512 MB.
pub(crate) const MOST_PHASES: usize = 8_000;
/// The most numbers that the matrices of one arrival process may hold.
const MOST_ENTRIES: f64 = 2e9;

/// The most values that one distribution lists.
pub(crate) const LONGEST_DISTRIBUTION: usize = 50_000_000;

/// A stream of cells: a discrete batch Markovian arrival process. Cloning one is cheap.
#[derive(Debug, Clone, PartialEq)]
pub struct Source {
    process: Arc<Process>,
    batch: Option<Distribution>,
    copies: usize,
    beyond: Option<Arc<Beyond>>,
}

/// What some kinds of source have that their process cannot show.
#[derive(Debug, PartialEq)]
enum Beyond {
    /// The counts go on for ever, with these rates. The process lists those that a float holds.
    Poisson(Vec<f64>),
    /// The process changes with the clock, and the source's own is that of its busiest slot.
    Clocked(Cycle),
}

impl Source {
    pub(crate) fn from_process(process: Process) -> Self {
        let process = match process {
            Process::Modulated {
                transitions,
                counts,
            } => Process::Modulated {
                transitions,
                counts: trimmed_counts(counts, Cut::NONE),
            },
            Process::General { mut blocks } => {
                Cut::NONE.trim(&mut blocks);
                Process::General { blocks }
            }
        };
        Self {
            process: Arc::new(process),
            batch: None,
            copies: 1,
            beyond: None,
        }
    }

    /// `process` lists the Poisson counts of these `rates`.
    pub(super) fn from_poisson(process: Process, rates: Vec<f64>) -> Self {
        Self {
            beyond: (rates.iter().any(|&rate| rate > 0.0))
                .then(|| Arc::new(Beyond::Poisson(rates))),
            ..Self::from_process(process)
        }
    }

    /// A source on the clock, unless all slots of `cycle` are alike.
    pub(crate) fn from_cycle(cycle: Cycle) -> Self {
        let busiest = cycle.kinds().iter().max_by_key(|kind| kind.most_cells());
        let source = Self::from_process(busiest.expect("a cycle has a slot").clone());
        Self {
            beyond: (cycle.period() > 1).then(|| Arc::new(Beyond::Clocked(cycle))),
            ..source
        }
    }

    /// Turns each arrival of each copy into a batch. The source must bring at most one cell a slot.
    pub fn with_batch(self, size: Distribution) -> Result<Self, ModelError> {
        if self.process.most_cells() > 1 {
            let problem = "needs a source of at most one cell per slot, and this one brings more; \
                           put the batch sizes into its own counts instead";
            return Err(ModelError::new("batch", problem));
        }
        Ok(Self {
            batch: (size.constant() != Some(1)).then_some(size),
            ..self
        })
    }

    /// Makes the stream the sum of `copies` independent sources like this one.
    pub fn with_copies(self, copies: u64) -> Result<Self, ModelError> {
        if !(1..=MOST_COPIES).contains(&copies) {
            let problem =
                format!("is {copies}, but must be a whole number from 1 to {MOST_COPIES}");
            return Err(ModelError::new("copies", problem));
        }
        Ok(Self {
            copies: copies as usize,
            ..self
        })
    }

    /// What one copy does in each slot of its cycle, before batches, if it runs on the clock.
    pub(crate) fn cycle(&self) -> Option<&Cycle> {
        match self.beyond.as_deref()? {
            Beyond::Clocked(cycle) => Some(cycle),
            Beyond::Poisson(_) => None,
        }
    }

    /// The rate of each phase, if the counts are Poisson.
    pub(crate) fn poisson_rates(&self) -> Option<&[f64]> {
        match self.beyond.as_deref()? {
            Beyond::Poisson(rates) => Some(rates),
            Beyond::Clocked(_) => None,
        }
    }

    /// Whether one slot can bring any number of cells.
    pub(crate) fn is_endless(&self) -> bool {
        let has_endless_batch = self.batch().is_some_and(|batch| batch.largest().is_none());
        self.poisson_rates().is_some() || (has_endless_batch && self.process.most_cells() > 0)
    }

    /// The process of one copy, before batches. For a source with a [`Self::cycle`], only its
    /// phases and its most cells have a meaning.
    pub(crate) fn process(&self) -> &Process {
        &self.process
    }

    pub(crate) fn batch(&self) -> Option<&Distribution> {
        self.batch.as_ref()
    }

    pub(crate) fn copies(&self) -> usize {
        self.copies
    }

    /// Whether a slot never brings more than one cell.
    pub(crate) fn has_single_arrivals(&self) -> bool {
        let arrivals = self.process.most_cells() * self.copies;
        arrivals == 0 || (arrivals == 1 && self.batch.is_none())
    }

    /// The phases of all copies together, which may be far more than can be solved.
    pub(crate) fn phases(&self) -> f64 {
        match self.copies {
            1 => self.process.phases() as f64,
            copies => ways_to_spread(copies as f64, self.process.phases() as f64),
        }
    }

    /// About the most cells of one slot that matter under `cut`.
    pub(crate) fn most_cells(&self, cut: Cut) -> f64 {
        let arrivals = (self.process.most_cells() * self.copies) as f64;
        match &self.batch {
            None => arrivals,
            Some(batch) if batch.largest().is_some() => arrivals * batch.length_estimate(cut),
            Some(batch) => batch.length_estimate(cut) + arrivals * batch.mean(),
        }
    }

    /// The whole stream as one process, with batch sizes as far as `cut` says that they matter.
    pub(crate) fn expanded(&self, cut: Cut) -> Result<Cow<'_, Process>, SolveError> {
        self.shaped(self.process(), cut)
    }

    /// The same for any process of one copy.
    pub(super) fn shaped<'a>(
        &self,
        one: &'a Process,
        cut: Cut,
    ) -> Result<Cow<'a, Process>, SolveError> {
        let mut process = Cow::Borrowed(one);
        if self.batch.is_some() || self.copies > 1 {
            check_size(self.phases(), self.most_cells(cut))?;
        }
        if self.copies > 1 {
            process = Cow::Owned(lumped(&process, self.copies, cut));
        }
        Ok(self.with_batches(process, cut))
    }

    /// The arrivals of all copies, before batches: on the `kept` occupancies, or else on all.
    pub(crate) fn arrivals_among(
        &self,
        kept: Option<&[Occupancy]>,
        cut: Cut,
    ) -> Result<Cow<'_, Process>, SolveError> {
        Ok(match kept {
            Some(kept) => Cow::Owned(lumped_among(self.process(), kept, cut)?),
            None if self.copies == 1 => Cow::Borrowed(self.process()),
            None => {
                check_size(self.phases(), 1.0)?;
                Cow::Owned(lumped(self.process(), self.copies, cut))
            }
        })
    }

    /// From a process of this source's arrivals to that of its cells.
    pub(crate) fn with_batches<'a>(
        &self,
        arrivals: Cow<'a, Process>,
        cut: Cut,
    ) -> Cow<'a, Process> {
        match &self.batch {
            Some(batch) => Cow::Owned(arrivals.batched(batch, cut)),
            None => arrivals,
        }
    }

    pub(super) fn without_batch(&self) -> Self {
        Self {
            batch: None,
            ..self.clone()
        }
    }

    /// One of its copies.
    pub(crate) fn one_copy(&self) -> Self {
        Self {
            copies: 1,
            ..self.clone()
        }
    }

    /// Appends bytes that are equal exactly when the sources are.
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        match self.beyond.as_deref() {
            None => self.process.encode(out),
            Some(Beyond::Poisson(rates)) => {
                out.push(2);
                put_numbers(out, self.process.transitions().entries());
                put_numbers(out, rates);
            }
            Some(Beyond::Clocked(cycle)) => {
                out.push(3);
                cycle.encode(out);
            }
        }
        put_count(out, self.copies);
        out.push(u8::from(self.batch.is_some()));
        if let Some(batch) = &self.batch {
            batch.encode(out);
        }
    }
}

/// Refuses matrices that no machine should be asked to hold, before they are allocated.
pub(crate) fn check_size(phases: f64, most_cells: f64) -> Result<(), SolveError> {
    if phases > MOST_PHASES as f64 {
        return Err(SolveError::Failed(format!(
            "the model has {} phases, and the limit of exact analysis is {MOST_PHASES}; join like \
             sources with `copies`, use fewer states, or use simulation",
            shown(phases)
        )));
    }
    if (phases * phases + 20.0) * most_cells > MOST_ENTRIES {
        return Err(SolveError::Failed(format!(
            "{} phases with up to {} cells in a step pass the limit of {MOST_ENTRIES:e} matrix \
             entries; use smaller batches or fewer states, or use simulation",
            shown(phases),
            shown(most_cells.round())
        )));
    }
    Ok(())
}

pub(crate) fn check_length(values: usize) -> Result<(), SolveError> {
    if values <= LONGEST_DISTRIBUTION {
        return Ok(());
    }
    Err(SolveError::Failed(format!(
        "a distribution would have to be listed beyond the limit of {LONGEST_DISTRIBUTION} values; \
         use a longer slot or a smaller capacity, or ask for means alone. Where `[output]` asks for \
         `distributions`, raise `tail` or ask for percentiles in their place"
    )))
}
