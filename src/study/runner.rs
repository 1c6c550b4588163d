//! The steps from a study to its results, in the orders that the calls need.

use std::time::{Instant, SystemTime};

use super::definition::Study;
use super::error::{Error, ErrorKind};
use super::events::{Listener, Progress};
use super::options::Options;
use super::outline::{self, LargestJob};
use super::pace::Pace;
use super::results::Results;
use crate::cache::{Cache, Folder};
use crate::execute::{self, Bytes, Counts, ExecuteError, Notes, Resources, Sampled, Task};
use crate::plan::{Plan, SOLVER_REVISION, Shard, TraceError};
use crate::report::{Destination, Report, readings};
use crate::results::{JobCounts, RunFacts, Warning, WarningKind, case_warnings};
use crate::text::counted;

/// A study whose data files have been read.
pub(crate) struct Runner<'a> {
    study: &'a Study,
    options: &'a Options,
    pub(super) plan: Plan<'a>,
    pub resources: Resources,
    started: (SystemTime, Instant),
    listener: Listener<'a>,
}

impl<'a> Runner<'a> {
    pub fn new(
        study: &'a Study,
        options: &'a Options,
        tell: &'a mut dyn FnMut(Progress),
    ) -> Result<Self, Error> {
        Self::with(study, options, tell, || Plan::new(&study.experiment))
    }

    /// For a shard or a sample, which may need few of a sweep's files.
    pub fn for_part(
        study: &'a Study,
        options: &'a Options,
        tell: &'a mut dyn FnMut(Progress),
    ) -> Result<Self, Error> {
        Self::with(study, options, tell, || Plan::for_part(&study.experiment))
    }

    fn with(
        study: &'a Study,
        options: &'a Options,
        tell: &'a mut dyn FnMut(Progress),
        plan: impl FnOnce() -> Result<Plan<'a>, TraceError>,
    ) -> Result<Self, Error> {
        let (started, resources) = ((SystemTime::now(), Instant::now()), options.resources()?);
        let cancel = options.cancel.clone().unwrap_or_default();
        let plan = cancel.guard(plan).map_err(|_| Error::cancelled())?;
        Ok(Self {
            study,
            options,
            started,
            resources,
            plan: plan.map_err(|error| Error::new(ErrorKind::Data, error))?,
            listener: Listener::new(tell),
        })
    }

    pub(super) fn run(mut self) -> Result<Results, Error> {
        let cache = match self.options.cache_folder() {
            Some(folder) => {
                let out = self.options.folder.as_ref();
                if let Some(out) =
                    out.filter(|out| !folder.is_cache() && out.join("summary.json").exists())
                {
                    let (cache, out) = (folder.path().display(), out.display());
                    self.listener.warn([WarningKind::Cache.with(format!(
                        "there is no cache at {cache}, though {out} holds results; every job is computed again"
                    ))]);
                }
                Cache::open(&folder, SOLVER_REVISION).map_err(Error::of_cache)?
            }
            None => (self.options.salvage.as_ref()).map_or_else(Cache::temporary, Cache::salvaging),
        };
        let _save = self.options.before_exit(cache.flusher());
        self.make_results(cache)
    }

    pub(super) fn report(self) -> Result<Results, Error> {
        match self.options.cache_folder() {
            Some(folder) if folder.is_cache() => {
                let cache = self.read_cache()?;
                self.make_results(cache)
            }
            Some(folder) => {
                let folder = folder.path().display();
                let problem = format!(
                    "there is no cache at {folder}, so there is nothing to report. Use `slotlab run` first"
                );
                Err(Error::new(ErrorKind::Cache, problem))
            }
            None => Err(Error::new(
                ErrorKind::Request,
                "a report is made from a cache, so give it one",
            )),
        }
    }

    fn make_results(mut self, cache: Cache) -> Result<Results, Error> {
        self.check_size()?;
        let mut results = self.write(cache, false, None)?;
        self.listener.warn(results.warnings);
        if results.totals.partial {
            let missing = counted(results.totals.jobs.missing(), "job");
            self.listener.warn([WarningKind::Unanswered.with(format!(
                "these results are partial, with {missing} still to do; `slotlab run` completes them"
            ))]);
        }
        results.warnings = self.listener.warnings;
        Ok(results)
    }

    /// The warnings of the results have not all been told.
    pub(super) fn write(
        &mut self,
        mut cache: Cache,
        tables_only: bool,
        sample: Option<&[Sampled]>,
    ) -> Result<Results, Error> {
        let destination = Destination {
            tables_only,
            ..self.destination()
        };
        let mut report =
            Report::begin(&self.study.experiment, &destination).map_err(Error::of_report)?;
        let _tidy = self.options.before_exit(report.discarder());
        if !tables_only {
            // Now, since the run may be long.
            self.warn_of_reading();
        }
        let (counts, notes) = self.pass(&cache, Task::Rows(&mut report, sample))?;
        cache.finish();
        self.listener.warn(warnings_of(&cache));

        let facts = RunFacts {
            jobs: counts.jobs,
            started: self.started.0,
            elapsed: self.started.1.elapsed(),
            threads: self.resources.threads,
            solver_revision: SOLVER_REVISION,
            partial: counts.is_partial(),
            warnings: [self.reading_warnings(), notes.warnings()].concat(),
            traces: notes.into_traces(),
            readings: self.plan.trace_readings(),
            captures: self.plan.packed_captures(),
        };
        let (contents, totals, summary) = report
            .finish(&facts)
            .map_err(|cause| Error::of_report(destination.cannot_write(cause)))?;
        Ok(Results {
            contents,
            totals,
            warnings: summary.warnings.clone(),
            summary: Some(summary),
        })
    }

    pub(super) fn outline(mut self) -> Result<outline::Plan, Error> {
        self.warn_of_reading();
        let counts = self.count()?;
        self.require_points(&counts)?;
        let (experiment, limit) = (&self.study.experiment, self.resources.memory.one_job as f64);
        if counts.largest.is_some_and(|(_, size)| size.bytes > limit) && experiment.search.is_none()
        {
            self.listener.warn([WarningKind::Unanswered.with(format!(
                "the largest job passes the memory limit for one job here, {}, and would be refused",
                Bytes(limit)
            ))]);
        }
        for (refused, fate) in [(&counts.invalid, "be invalid"), (&counts.failing, "fail")] {
            self.listener.warn(refused.iter().map(|(jobs, message)| {
                let jobs = counted(*jobs, "job");
                WarningKind::Unanswered.with(format!("{jobs} will {fate}, as here: {message}"))
            }));
        }
        Ok(outline::Plan {
            points: counts.points,
            jobs: counts.jobs,
            largest: counts.largest.map(|(queue, size)| LargestJob {
                queue: experiment.queues[queue].name.clone(),
                size,
            }),
            invalid_jobs: counts.invalid.map_or(0, |(jobs, _)| jobs),
            readings: readings::in_words(&self.plan.trace_readings()),
            warnings: self.listener.warnings,
        })
    }

    /// What the cache holds at this moment.
    pub fn count(&mut self) -> Result<Counts, Error> {
        self.check_size()?;
        Ok(self.execute(&self.read_cache()?, Task::Count)?.0)
    }

    /// Looks up in `cache` all that a run would.
    pub fn touch(&mut self, cache: &Cache) -> Result<(), Error> {
        self.pass(cache, Task::Touch).map(drop)
    }

    /// Does one shard's jobs, into a file of its own in `folder`.
    pub fn run_shard(&mut self, folder: &Folder, shard: Shard) -> Result<JobCounts, Error> {
        self.warn_of_reading();
        let mut cache = Cache::open_shard(folder, SOLVER_REVISION, &shard.file_label())
            .map_err(Error::of_cache)?;
        let _save = self.options.before_exit(cache.flusher());
        let (counts, _) = self.pass(&cache, Task::Shard(shard))?;
        cache.finish();
        self.listener.warn(warnings_of(&cache));
        if cache.has_failed() {
            let problem = format!(
                "shard {shard} could not save all its results in {}",
                folder.path().display()
            );
            return Err(Error::new(ErrorKind::Cache, problem));
        }
        Ok(counts.jobs)
    }

    /// Fails if a run would be refused its folder.
    pub fn check_folder(&self) -> Result<(), Error> {
        Report::begin(&self.study.experiment, &self.destination())
            .map(drop)
            .map_err(Error::of_report)
    }

    /// Fails if the keys of the jobs cannot be held in memory, and that is sure before the first is made.
    pub(super) fn check_size(&self) -> Result<(), Error> {
        let jobs = self.plan.most_jobs();
        let (needed, limit) = (
            jobs as f64 * Cache::BYTES_PER_KEY,
            self.resources.memory.one_job as f64,
        );
        if needed <= limit || self.study.experiment.grid.is_filtered() {
            return Ok(());
        }
        let problem = format!(
            "the keys of {} need about {} of memory, and the limit here is {}. Split the grid with --set, or raise the limit with --memory",
            counted(jobs, "job"),
            Bytes(needed),
            Bytes(limit)
        );
        Err(Error::new(ErrorKind::TooManyJobs, problem))
    }

    pub fn warn_of_reading(&mut self) {
        self.listener.warn(self.reading_warnings());
    }

    /// What reading the experiment and its traces has had to say so far.
    fn reading_warnings(&self) -> Vec<Warning> {
        let experiment = &self.study.experiment;
        [
            WarningKind::Experiment.each(&experiment.warnings),
            WarningKind::Experiment.each(case_warnings(experiment)),
            WarningKind::Data.each(self.plan.trace_warnings()),
        ]
        .concat()
    }

    fn destination(&self) -> Destination<'a> {
        Destination {
            folder: self.options.folder.as_deref(),
            origin: &self.study.origin,
            named_by_user: !self.options.folder_is_implied,
            tables_only: false,
        }
    }

    fn read_cache(&self) -> Result<Cache, Error> {
        match self.options.cache_folder() {
            Some(folder) => {
                Cache::open_read_only(&folder, SOLVER_REVISION).map_err(Error::of_cache)
            }
            None => Ok(Cache::empty()),
        }
    }

    fn require_points(&self, counts: &Counts) -> Result<(), Error> {
        if counts.points > 0 {
            return Ok(());
        }
        let file = &self.study.experiment.file_name;
        let problem =
            format!("`where` in [grid] of {file} keeps no point, so there is nothing to do");
        Err(Error::new(ErrorKind::Experiment, problem))
    }

    /// [`Self::execute`], where a grid with no points is an error.
    fn pass(&mut self, cache: &Cache, task: Task) -> Result<(Counts, Notes), Error> {
        let (counts, notes) = self.execute(cache, task)?;
        self.require_points(&counts)?;
        Ok((counts, notes))
    }

    /// A pass over the grid, during which the cache's warnings are told as they come.
    fn execute(&mut self, cache: &Cache, task: Task) -> Result<(Counts, Notes), Error> {
        let (listener, cancel) = (&mut self.listener, self.options.cancel.as_ref());
        let total = match task {
            Task::Rows(_, Some(sample)) => sample.len() as u64,
            _ => self.study.experiment.grid.size(),
        };
        listener.warn(warnings_of(cache));
        (listener.tell)(Progress::Started { total });
        let (started, mut pace) = (Instant::now(), Pace::default());
        let advance = |done, step| {
            let time_left = pace.time_left(started.elapsed(), done, total);
            (listener.tell)(Progress::Advanced {
                done,
                total,
                step,
                time_left,
            });
            listener.warn(warnings_of(cache));
        };
        let outcome = execute::execute(&self.plan, cache, self.resources, task, cancel, advance);
        (listener.tell)(Progress::Ended);
        listener.warn(warnings_of(cache));
        outcome.map_err(|error| match error {
            ExecuteError::Sink(cause) => Error::of_report(self.destination().cannot_write(cause)),
            ExecuteError::Cancelled => Error::cancelled(),
            ExecuteError::Threads(cause) => {
                let problem =
                    format!("cannot start the threads: {cause}. Ask for fewer with --jobs");
                Error::new(ErrorKind::Threads, problem)
            }
        })
    }
}

fn warnings_of(cache: &Cache) -> Vec<Warning> {
    WarningKind::Cache.each(cache.take_warnings())
}
