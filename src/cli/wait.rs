//! `slotlab submit --wait`.

use std::time::{Duration, Instant};
use std::{fs, thread};

use super::exit::{Exit, Failure};
use super::setup::Setup;
use super::signals;
use super::status::count_by_state;
use super::terminal::{self, Bar, say};
use crate::execute::slurm::{self, SlurmError, Submission, Submitted, TaskState};
use crate::study::{Pace, Runner};

/// How often to look for the merge's exit status, which costs one look at a file.
const TICK: Duration = Duration::from_millis(100);
/// Slurm's manual asks for restraint with `squeue`, so its calls slow from the first pace to the second.
const ASKING_PACE: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));
/// How long a shared file system may take to show the exit status of a job that has ended.
const FILE_SYSTEM_LAG: Duration = Duration::from_secs(10);

pub(super) fn wait(
    setup: &Setup,
    runner: &mut Runner,
    Submitted {
        submission, merge, ..
    }: &Submitted,
) -> Result<Exit, Failure> {
    let _advice = signals::on_interrupt(|| {
        terminal::tell("Stopped waiting. The Slurm jobs go on, and `slotlab status` shows them.")
    });
    let status = await_merge(setup, runner, submission);

    let log = submission.file(None, "log");
    let output = fs::read(&log)
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        .unwrap_or_default();
    for line in output.lines() {
        if line.starts_with("warning: ") || line.starts_with("error: ") {
            terminal::tell(line)
        } else {
            say(line)
        }
    }
    status.map(Exit).ok_or_else(|| {
        let job = merge.id;
        Failure::new(format!("job {job}, which merges, was cancelled or killed. Finished jobs are saved: submit again, or use `slotlab run`"))
    })
}

/// Gives the merge's exit status once it will not run again, or `None` if it has left none.
fn await_merge(setup: &Setup, runner: &mut Runner, submission: &Submission) -> Option<u8> {
    let progress = Bar::start(&setup.name(), "jobs", 0, setup.quiet);
    let (mut pace, mut next_look) = (ASKING_PACE.0, Instant::now());
    let (began, mut pace_of_jobs) = (Instant::now(), Pace::default());
    let (mut last_line, mut last_status, mut vanished_at) = (String::new(), None, None);
    loop {
        let status = submission.exit_status(None);
        if status.is_some_and(slurm::is_final) {
            return status;
        }
        if status != last_status {
            // Only the queue can tell a merge that was cancelled from one that was preempted.
            (pace, next_look, last_status) = (ASKING_PACE.0, Instant::now(), status);
        }
        if Instant::now() >= next_look {
            let started = Instant::now();
            let (tasks, trouble) = submission.tasks();
            let merge = &tasks.last()?.state;
            vanished_at = vanished_at
                .or(Some(started))
                .filter(|_| *merge == TaskState::Vanished);
            match (merge, &trouble) {
                (&TaskState::Ended(status), None | Some(SlurmError::Missing { .. })) => {
                    return Some(status);
                }
                _ if vanished_at.is_some_and(|since| since.elapsed() > FILE_SYSTEM_LAG) => {
                    return None;
                }
                _ => {}
            }
            let mut line = trouble.map_or_else(
                || format!("tasks: {}", count_by_state(&tasks)),
                |error| format!("still waiting, but {error}"),
            );
            if status.is_some() && matches!(merge, TaskState::Pending(_)) {
                line += "; the merge was requeued, and will run again";
            }
            if let Some(counts) = (!setup.quiet).then(|| runner.count().ok()).flatten() {
                let (done, total) = (counts.jobs.cached, counts.jobs.total);
                let time_left = pace_of_jobs.time_left(began.elapsed(), done, total);
                progress.show(done, total, None, time_left);
                if !progress.is_shown() {
                    line += &format!("; jobs: {done} of {total} done");
                }
            }
            if !setup.quiet && line != last_line {
                progress.interject(|| terminal::tell(&line));
                last_line = line;
            }
            // Counting takes a pass over the grid, which should not keep a login node busy.
            next_look = Instant::now() + pace.max(20 * started.elapsed());
            pace = match vanished_at {
                Some(_) => FILE_SYSTEM_LAG / 2,
                None => pace.mul_f64(1.2).min(ASKING_PACE.1),
            };
        }
        thread::sleep(TICK);
    }
}
