//! What a pass is for, and what its threads have in common.

use std::sync::atomic::AtomicBool;

use super::cancel::Cancel;
use super::leases::MemoryPool;
use super::memo::Memo;
use super::memory::MemoryBudget;
use super::question::{Question, Searcher, Share};
use crate::cache::Cache;
use crate::experiment::Method;
use crate::plan::{Plan, Point, Shard};
use crate::queueing::{DistributionKind, Request};
use crate::results::Sink;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Resources {
    pub threads: usize,
    pub memory: MemoryBudget,
}

/// A point picked from the grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampled {
    pub index: u64,
    /// Among the points that `where` keeps.
    pub number: u64,
}

/// What a pass is for.
pub(crate) enum Task<'t> {
    /// The rows of every point, or of a sample in rising order.
    Rows(&'t mut dyn Sink, Option<&'t [Sampled]>),
    /// The jobs of one shard, with no rows.
    Shard(Shard),
    /// The counts, and the size of the largest job.
    Count,
    /// A lookup of everything that `Rows` would look up.
    Touch,
}

/// What the threads of a pass have in common.
pub(super) struct Context<'r> {
    pub plan: &'r Plan<'r>,
    pub cache: &'r Cache,
    pub memory: MemoryPool,
    /// In the order of a point's rows.
    pub questions: Vec<Question>,
    pub job_shares: Vec<Share>,
    /// Empty if sources need not be described.
    pub source_shares: Vec<Share>,
    pub source_distributions: Vec<DistributionKind>,
    /// Questions, each with the axis along which to solve it out of turn.
    pub capacity_sweeps: Vec<(usize, usize)>,
    /// Questions whose queues, if small, are solved for several points side by side.
    pub lane_jobs: Vec<usize>,
    pub search: Option<Searcher<'r>>,
    pub sample: Option<&'r [Sampled]>,
    pub measures_jobs: bool,
    pub cancel: Option<&'r Cancel>,
    /// Whether the watcher of a thread may stop its job.
    pub may_be_stopped: bool,
    pub memo: Option<&'r Memo>,
    pub given_up: AtomicBool,
}

impl<'r> Context<'r> {
    pub fn new<'t: 'r>(
        plan: &'r Plan<'r>,
        cache: &'r Cache,
        resources: Resources,
        task: &Task<'t>,
        cancel: Option<&'r Cancel>,
    ) -> Self {
        let experiment = plan.experiment;
        let (shard, sample) = match *task {
            Task::Shard(shard) => (Some(shard), None),
            Task::Rows(_, sample) => (None, sample),
            Task::Count | Task::Touch => (None, None),
        };
        let measures_jobs = matches!(task, Task::Count);
        let has_search = experiment.search.is_some();
        let mut point = Point::new(plan);

        // A search's share covers the sources at the value that it finds.
        let source_shard = shard.filter(|_| !has_search);
        let described = experiment.sources.iter().filter(|_| !measures_jobs);
        let sweeps_ahead = !has_search && sample.is_none();
        let exact_jobs = || {
            let jobs = plan.jobs().enumerate();
            jobs.filter(|(_, (_, method))| sweeps_ahead && *method == Method::Exact)
        };
        Self {
            plan,
            cache,
            memory: MemoryPool::new(resources.memory, resources.threads),
            questions: plan
                .jobs()
                .map(|(queue, method)| {
                    Question::new(&mut point, queue, method, &experiment.output.request)
                })
                .collect(),
            job_shares: plan
                .jobs()
                .map(|(queue, method)| {
                    Share(shard.map(|shard| plan.job_hand(shard, queue, method)))
                })
                .collect(),
            source_shares: described
                .map(|source| Share(source_shard.map(|shard| plan.hand(shard, source.dependence))))
                .collect(),
            source_distributions: experiment
                .output
                .distributions
                .iter()
                .copied()
                .filter(|kind| kind.of_source())
                .collect(),
            lane_jobs: exact_jobs()
                .filter_map(|(job, (queue, _))| plan.suits_lanes(queue).then_some(job))
                .collect(),
            capacity_sweeps: exact_jobs()
                .filter_map(|(job, (queue, _))| Some((job, plan.capacity_axis(queue)?)))
                .collect(),
            search: experiment
                .search
                .as_ref()
                .map(|search| Searcher::new(plan, search, shard)),
            sample,
            measures_jobs,
            cancel,
            may_be_stopped: cancel.is_some(),
            memo: None,
            given_up: AtomicBool::new(false),
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_some_and(Cancel::is_cancelled)
    }

    pub fn request(&self) -> &'r Request {
        &self.plan.experiment.output.request
    }

    /// The number of points to visit.
    pub fn positions(&self) -> u64 {
        self.sample
            .map_or(self.plan.experiment.grid.size(), |sample| {
                sample.len() as u64
            })
    }

    pub fn index_at(&self, position: u64) -> u64 {
        self.sample
            .map_or(position, |sample| sample[position as usize].index)
    }
}
