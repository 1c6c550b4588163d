//! One thread's way from a point to its outcomes: from the cache where possible, else computed.

use super::context::Context;
use super::counts::Counts;
use super::encoding::{Stored, lifetime};
use super::lanes::Lanes;
use super::leases::Workspace;
use super::outcome::{Halt, Outcome, Refusal, SourceFacts, Stop, settle};
use super::question::Question;
use super::side_thread::{SideThread, is_brief};
use crate::cache::{Key, Lookup, Oldest, Session};
use crate::experiment::Method;
use crate::panics;
use crate::plan::{Point, Purpose, oldest_usable};
use crate::queueing::{
    Figures, GapStatistics, Metric, MmbpFit, Queue, Request, Solution, Solver, Source, TraceFit,
    simulate,
};
use crate::results::SourceFigures;

pub(super) struct Fetched<T> {
    /// `None` if it is missing from a read-only cache.
    pub outcome: Option<Outcome<T>>,
    /// Whether this run computed it.
    pub fresh: bool,
    pub first_use: bool,
}

impl<T> Fetched<T> {
    pub fn value(self) -> Result<T, Stop> {
        Ok(self.outcome.ok_or(Halt::Missing)??)
    }
}

/// The latest outcome of a question, which neighbouring points often share.
#[derive(Default)]
pub(super) struct JobSlot {
    key: Option<Key>,
    pub outcome: Option<Outcome<Solution>>,
    pub fresh: bool,
    /// Whether the latest point was the run's first to ask for this job.
    pub first_use: bool,
}

/// What is known of a source at the latest point.
#[derive(Default)]
pub(super) struct SourceSlot {
    /// The source's generation and the window, for which `facts` hold.
    pub described: Option<(u64, u64)>,
    /// `None` if they are missing from a read-only cache.
    pub facts: Option<Outcome<SourceFacts>>,
    pub fit: Option<MmbpFit>,
    pub trace_fit: Option<TraceFit>,
    pub measured_gaps: Option<GapStatistics>,
    /// A process that took work to make, under the source's key.
    pub process: Option<(Key, Source)>,
}

impl SourceSlot {
    pub fn figures(&self) -> SourceFigures<'_> {
        let facts = self.facts.as_ref().and_then(|facts| facts.as_ref().ok());
        SourceFigures {
            statistics: facts.map(|facts| &facts.statistics),
            fit: self.fit.as_ref(),
            measured_gaps: self.measured_gaps.as_ref(),
        }
    }
}

pub(super) struct Evaluator<'r> {
    pub context: &'r Context<'r>,
    pub point: Point<'r>,
    pub session: Session<'r>,
    pub workspace: Workspace<'r>,
    pub side: SideThread,
    pub lanes: Lanes<'r>,
    /// Parallel to the context's questions.
    pub jobs: Vec<JobSlot>,
    pub sources: Vec<SourceSlot>,
    /// Three values at which the latest search saw its condition change twice.
    pub not_monotone: Option<[f64; 3]>,
    pub counts: Counts,
}

impl<'r> Evaluator<'r> {
    pub fn new(context: &'r Context<'r>) -> Self {
        Self {
            context,
            point: Point::new(context.plan),
            session: context.cache.session(),
            workspace: Workspace::new(&context.memory),
            side: SideThread::new(context.may_be_stopped),
            lanes: Lanes::default(),
            jobs: context
                .questions
                .iter()
                .map(|_| JobSlot::default())
                .collect(),
            sources: context
                .plan
                .experiment
                .sources
                .iter()
                .map(|_| SourceSlot::default())
                .collect(),
            not_monotone: None,
            counts: Counts::default(),
        }
    }

    /// Fills the slots for the grid's `index`, and says whether `where` keeps that point. `None`
    /// means that another thread has a part of it in hand, and this one has done the rest.
    pub fn evaluate(&mut self, index: u64) -> Option<bool> {
        self.enter_lane(index);
        if !self.point.resolver.seek(index) {
            return Some(false);
        }
        let context = self.context;
        let mut is_busy = false;
        match &context.search {
            Some(search) if !search.share.holds(index) => return Some(true),
            Some(search) => self.search(search).ok()?,
            None => {
                for job in (0..self.jobs.len()).filter(|&job| context.job_shares[job].holds(index))
                {
                    is_busy |= self.counted_job(job).is_err();
                }
            }
        }
        for source in (0..context.source_shares.len())
            .filter(|&source| context.source_shares[source].holds(index))
        {
            match self.describe_source(source) {
                Ok(()) => {}
                Err(Halt::Busy) => is_busy = true,
                Err(Halt::Missing) => self.counts.lacks_source = true,
            }
        }
        (!is_busy).then_some(true)
    }

    /// Fills a job's slot, and counts the job if it is new to the run. Fails only with `Busy`.
    pub fn counted_job(&mut self, job: usize) -> Result<(), Halt> {
        self.fill_job(job)?;
        let slot = &self.jobs[job];
        if slot.first_use {
            let is_answer = |outcome: &Outcome<_>| {
                outcome
                    .as_ref()
                    .err()
                    .is_none_or(|refusal| refusal.cause.is_answer())
            };
            self.counts
                .add(slot.outcome.as_ref().map(is_answer), slot.fresh);
            if self.context.measures_jobs {
                self.measure(job);
            }
        }
        Ok(())
    }

    pub fn fill_job(&mut self, job: usize) -> Result<(), Halt> {
        let question = &self.context.questions[job];
        let (key, refusal) = match self.lanes.take_key(job) {
            Some(key) => (key, None),
            None => self.job_key(question),
        };
        self.jobs[job].first_use = false;
        if self.jobs[job].key != Some(key) {
            let Fetched {
                outcome,
                fresh,
                first_use,
            } = self.answer(question, key, refusal)?;
            self.jobs[job] = JobSlot {
                key: Some(key),
                outcome,
                fresh,
                first_use,
            };
        }
        Ok(())
    }

    /// Puts an outcome that is no job's into every slot.
    pub fn fill_jobs_with(&mut self, refusal: Option<&Refusal>) {
        self.jobs.fill_with(|| JobSlot {
            outcome: refusal.cloned().map(Err),
            ..JobSlot::default()
        });
    }

    pub fn ask(&mut self, question: &Question) -> Result<Fetched<Solution>, Halt> {
        let (key, refusal) = self.job_key(question);
        self.answer(question, key, refusal)
    }

    /// A job with no model has a key too, so that it is counted, and is cached, like any other.
    fn job_key(
        &mut self,
        &Question {
            queue,
            method,
            request_key,
            ..
        }: &Question,
    ) -> (Key, Option<Refusal>) {
        let refusal = match panics::catch(|| self.point.job_key(queue, method, request_key)) {
            Ok(Ok(key)) => return (key, None),
            Ok(Err(invalid)) => Refusal::from(invalid),
            Err(message) => Refusal::panicked(&message),
        };
        let plan = self.context.plan;
        let label = format!(
            "{}\n{method}\n{}",
            plan.experiment.queues[queue].name, refusal.message
        );
        (
            self.point
                .values_key(Purpose::Invalid, &label, plan.job_dependence(queue, method)),
            Some(refusal),
        )
    }

    fn answer(
        &mut self,
        question: &Question,
        key: Key,
        refusal: Option<Refusal>,
    ) -> Result<Fetched<Solution>, Halt> {
        let oldest = oldest_usable(question.method);
        let mut fetched =
            self.fetch_since(oldest, key, &question.request, |this| match &refusal {
                Some(refusal) => Err(refusal.clone().into()),
                None => (this.lanes.take_solution(key)).map_or_else(|| this.solve(question), Ok),
            })?;
        // The cache does not keep which value was to blame.
        if let (Some(Err(stored)), Some(refusal)) = (&mut fetched.outcome, refusal) {
            stored.reason = refusal.reason;
        }
        Ok(fetched)
    }

    /// [`Self::fetch_since`] for a step of exact analysis.
    pub fn fetch<T: Stored>(
        &mut self,
        key: Key,
        request: &Request,
        compute: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Fetched<T>, Halt> {
        self.fetch_since(oldest_usable(Method::Exact), key, request, compute)
    }

    /// The outcome under `key`, which `compute` gives if the cache does not have it from the revision
    /// `oldest` or later. A panic in it is a failure of that outcome alone. Fails only with `Busy`.
    fn fetch_since<T: Stored>(
        &mut self,
        oldest: Oldest,
        key: Key,
        request: &Request,
        compute: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Fetched<T>, Halt> {
        let first_use = match self
            .session
            .lookup(key, oldest, |mut bytes| Outcome::take(request, &mut bytes))
        {
            Lookup::Found {
                value,
                fresh,
                first_use,
            } => {
                return Ok(Fetched {
                    outcome: Some(value),
                    fresh,
                    first_use,
                });
            }
            Lookup::Absent { first_use } => {
                return Ok(Fetched {
                    outcome: None,
                    fresh: false,
                    first_use,
                });
            }
            Lookup::Busy => return Err(Halt::Busy),
            Lookup::Claimed { first_use } => first_use,
        };
        let outcome = match panics::catch(|| compute(self)) {
            Ok(step) => settle(step).inspect_err(|_| self.session.release(key, first_use))?,
            Err(message) => {
                self.workspace.clear();
                Err(Refusal::panicked(&message))
            }
        };
        self.session
            .store(key, lifetime(&outcome), |out| outcome.put(request, out));
        Ok(Fetched {
            outcome: Some(outcome),
            fresh: true,
            first_use,
        })
    }

    pub fn solve(
        &mut self,
        Question {
            queue,
            method,
            request,
            ..
        }: &Question,
    ) -> Result<Solution, Stop> {
        if *method == Method::Simulation {
            self.workspace.release();
            let network = self.point.network(*queue)?;
            let settings = self.point.resolver.simulation()?;
            let request = request.clone();
            let work = move || simulate(&network, &request, &settings);
            return Ok(self.side.run(work)??);
        }
        let queue = self.queue(*queue)?;
        // What no machine would solve must not be refused for a lack of memory.
        if *method == Method::Exact {
            queue.check_exact()?;
            self.lanes.is_worthwhile = queue.is_small(request);
            return Ok(self.with_solver(queue, request, Solver::solve)??);
        }
        let estimate =
            |solver: &mut Solver, queue: &Queue, _: &Request| solver.truncation_loss(queue);
        let loss = match queue.is_single_server() {
            true => self.with_solver(queue, request, estimate)??,
            false => estimate(&mut Solver::new(), &queue, request)?,
        };
        let metrics = vec![(Metric::Loss, loss)];
        Ok(Solution {
            whole: Figures {
                metrics,
                ..Figures::default()
            },
            ..Solution::default()
        })
    }

    /// Does `work` with this thread's solver, once there is memory for it.
    pub fn with_solver<T: Send + 'static>(
        &mut self,
        queue: Queue,
        request: &Request,
        work: impl FnOnce(&mut Solver, &Queue, &Request) -> T + Send + 'static,
    ) -> Result<T, Stop> {
        let (solver, size) = self.workspace.solver_for(&queue, request)?;
        if !self.context.may_be_stopped || is_brief(&queue, request, &size) {
            return Ok(work(solver, &queue, request));
        }
        let (mut lent, request) = (std::mem::take(solver), request.clone());
        let (value, lent) = self
            .side
            .run(move || (work(&mut lent, &queue, &request), lent))?;
        *solver = lent;
        Ok(value)
    }

    /// A queue with the processes of its inputs and its channel, which may take fits and solutions upstream.
    pub fn queue(&mut self, queue: usize) -> Result<Queue, Stop> {
        let mut inputs = smallvec::SmallVec::<[_; 2]>::new();
        let spec = &self.context.plan.experiment.queues[queue];
        for &source in &spec.inputs {
            inputs.push(self.process(source)?);
        }
        let channel = spec
            .channel
            .map(|channel| self.process(channel))
            .transpose()?;
        let queue = self.point.resolver.queue(queue)?.build(inputs)?;
        Ok(channel.into_iter().fold(queue, Queue::with_channel))
    }

    /// Why `exact` will refuse a question that has a model, for one who has not solved it.
    pub fn foreseen_refusal(&mut self, question: &Question) -> Option<Refusal> {
        let error = (question.method == Method::Exact)
            .then(|| self.point.refusal(question.queue, &question.request))??;
        let name = &self.context.plan.experiment.queues[question.queue].name;
        let message = format!("queue `{name}`: {error}");
        Some(Refusal::new(Refusal::from(error).cause, message))
    }

    /// Notes the size of a job, or why it will have no answer.
    fn measure(&mut self, job: usize) {
        let question @ Question {
            queue,
            method,
            request,
            ..
        } = &self.context.questions[job];
        if let Some(refusal) = self.foreseen_refusal(question) {
            return self.counts.add_refusal(refusal);
        }
        match (*method != Method::Simulation)
            .then(|| self.point.size(*queue, request))
            .flatten()
        {
            Some(size) => self.counts.add_size(*queue, size),
            None => self
                .job_key(question)
                .1
                .into_iter()
                .for_each(|refusal| self.counts.add_refusal(refusal)),
        }
    }
}
