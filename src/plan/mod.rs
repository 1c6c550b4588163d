//! From an experiment to jobs: what each point asks for, under which key, at what cost, and in which shard.
//!
//! Nothing here solves a queue or holds the grid. A job's key is made of the keys of its parts, so
//! the key of a queue downstream of another is known before that one is solved.

mod estimate;
mod point;
mod revision;
mod shard;
mod traces;

pub(crate) use estimate::{check_two_state_fit, cycle_of};
pub(crate) use point::{Point, Purpose};
pub(crate) use revision::{SOLVER_REVISION, TRACE_FITS_SINCE, oldest_usable};
pub(crate) use shard::{Hand, Shard};
pub(crate) use traces::TraceError;

use std::collections::BTreeSet;

use crate::data::ReadTrace;
use crate::data::stored::PackedCells;
use crate::experiment::{Dependence, Experiment, Method, Origin, Resolver};
use traces::Traces;

/// A shard takes whole capacity sweeps if there are at least this many for each shard.
const SWEEPS_PER_SHARD: u64 = 8;

/// An experiment whose data files have been read.
pub(crate) struct Plan<'e> {
    pub experiment: &'e Experiment,
    traces: Traces,
}

impl<'e> Plan<'e> {
    /// Reads every file of every trace, so that a wrong one is an error and not a grid of invalid points.
    pub(crate) fn new(experiment: &'e Experiment) -> Result<Self, TraceError> {
        Self::having_read(experiment, usize::MAX)
    }

    /// For a shard or a sample, which may need few of a sweep's files: reads only the first beforehand.
    pub(crate) fn for_part(experiment: &'e Experiment) -> Result<Self, TraceError> {
        Self::having_read(experiment, 1)
    }

    fn having_read(experiment: &'e Experiment, most_files: usize) -> Result<Self, TraceError> {
        let (traces, mut resolver) = (Traces::default(), Resolver::new(experiment));
        for (position, source) in experiment.sources.iter().enumerate() {
            let Origin::Trace { spec } = &source.origin else {
                continue;
            };
            for file in spec.files.all().iter().take(most_files) {
                resolver.seek(file.first_index);
                if let Ok(resolved) = resolver.source(position) {
                    traces.load(source, resolved).transpose()?;
                }
            }
        }
        Ok(Self { experiment, traces })
    }

    /// What the reader of the traces had to assume.
    pub(crate) fn trace_warnings(&self) -> Vec<String> {
        self.traces.warnings()
    }

    /// What has been read from the files of the traces so far.
    pub(crate) fn trace_readings(&self) -> Vec<ReadTrace> {
        self.traces.readings(self.experiment)
    }

    /// What a result folder keeps in place of the captures.
    pub(crate) fn packed_captures(&self) -> BTreeSet<PackedCells> {
        self.traces.packed_captures()
    }

    /// The indices of the points that `where` keeps, in order.
    pub(crate) fn kept_indices(&self) -> impl Iterator<Item = u64> {
        let mut cursor = self.experiment.grid.cursor();
        (0..self.experiment.grid.size()).filter(move |&index| {
            cursor.seek(index);
            cursor.is_kept()
        })
    }

    /// What the jobs of a queue by a method vary with.
    pub(crate) fn job_dependence(&self, queue: usize, method: Method) -> Dependence {
        let settings = if method == Method::Simulation {
            self.experiment.simulation_dependence()
        } else {
            Dependence::NONE
        };
        self.experiment.queues[queue].dependence | settings
    }

    /// What a whole search varies with.
    pub(crate) fn search_dependence(&self) -> Dependence {
        let own = self
            .experiment
            .search
            .iter()
            .map(|search| search.dependence);
        self.jobs()
            .map(|(queue, method)| self.job_dependence(queue, method))
            .chain(own)
            .collect()
    }

    /// Each queue and method of a point, in the order of the rows.
    pub(crate) fn jobs(&self) -> impl Iterator<Item = (usize, Method)> {
        let queues = self.experiment.queues.iter().enumerate();
        queues.flat_map(|(queue, spec)| spec.methods.iter().map(move |&method| (queue, method)))
    }

    /// The number of jobs if `where` kept every point and no two values resolved alike.
    pub(crate) fn most_jobs(&self) -> u64 {
        match self.experiment.search {
            Some(_) => self.combinations(self.search_dependence()),
            None => self
                .jobs()
                .map(|(queue, method)| self.combinations(self.job_dependence(queue, method)))
                .sum(),
        }
    }

    fn combinations(&self, dependence: Dependence) -> u64 {
        self.axes(dependence)
            .map(|axis| self.experiment.grid.axes()[axis].len)
            .product()
    }

    /// Whether a source's process is ever needed. A trace that is only replayed is not fitted.
    pub(crate) fn is_analysed(&self, source: usize) -> bool {
        let Experiment {
            sources, queues, ..
        } = self.experiment;
        let mut fed = queues
            .iter()
            .enumerate()
            .filter(|(_, queue)| queue.supplies().any(|supply| supply == source))
            .peekable();
        let feeds_another = |position| {
            sources.iter().any(|source| matches!(source.origin, Origin::Departures { queue, .. } if queue == position))
        };
        !matches!(sources[source].origin, Origin::Trace { .. })
            || fed.peek().is_none()
            || fed.any(|(position, queue)| {
                queue.methods != [Method::Simulation] || feeds_another(position)
            })
    }

    /// The axis to follow so that one solver gets a queue's capacities one after another, unless the
    /// grid's own order already does that.
    pub(crate) fn capacity_axis(&self, queue: usize) -> Option<usize> {
        let spec = &self.experiment.queues[queue];
        let mut fastest_first = self.axes(spec.dependence).rev();
        let changes_family = |&axis: &usize| spec.dependence_but_capacity.has_axis(axis);
        fastest_first.next().filter(changes_family)?;
        fastest_first.find(|axis| !changes_family(axis))
    }

    /// Whether neighbouring points give a queue other probabilities, and all their sources are quick to build.
    pub(crate) fn suits_lanes(&self, queue: usize) -> bool {
        let experiment = self.experiment;
        let family = experiment.queues[queue].dependence_but_capacity;
        let fastest = (experiment.grid.axes().iter()).rposition(|axis| axis.len > 1);
        fastest.is_some_and(|axis| family.has_axis(axis))
            && (experiment.sources.iter()).all(|source| matches!(source.origin, Origin::Model))
    }

    /// A shard's part of whatever varies with `dependence`.
    pub(crate) fn hand(&self, shard: Shard, dependence: Dependence) -> Hand {
        let grid = &self.experiment.grid;
        Hand::new(
            shard,
            self.axes(dependence)
                .map(|axis| (grid.stride(axis), grid.axes()[axis].len))
                .collect(),
        )
    }

    /// A shard's part of the jobs of a queue by a method.
    pub(crate) fn job_hand(&self, shard: Shard, queue: usize, method: Method) -> Hand {
        let family = self.experiment.queues[queue].dependence_but_capacity;
        let by_sweep = method == Method::Exact
            && self.combinations(family) >= SWEEPS_PER_SHARD * u64::from(shard.count());
        self.hand(
            shard,
            if by_sweep {
                family
            } else {
                self.job_dependence(queue, method)
            },
        )
    }

    /// The axes in `dependence` that have more than one value, slowest first.
    fn axes(&self, dependence: Dependence) -> impl DoubleEndedIterator<Item = usize> {
        let axes = self.experiment.grid.axes();
        (0..axes.len()).filter(move |&axis| dependence.has_axis(axis) && axes[axis].len > 1)
    }
}
