//! `slotlab submit`.

use std::ffi::OsString;
use std::path::{self, Path};
use std::time::{Duration, Instant};
use std::{env, fs, io, thread};

use super::arguments::Submit;
use super::status::{count_jobs, tally};
use super::study::{self, Study};
use super::terminal::{self, Progress, counted, say};
use super::{Exit, Failure, frozen, signals};
use crate::cache::Folder;
use crate::execute::slurm::{self, Draft, Submission, TaskState};
use crate::plan::Plan;
use crate::report::{Destination, Report};

/// How often to look for the merge's exit status, which costs one look at a file.
const TICK: Duration = Duration::from_millis(100);
/// Slurm's manual asks for restraint with `squeue`, so its calls slow from the first pace to the second.
const ASKING_PACE: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));
/// How long a shared file system may take to show the exit status of a job that has ended.
const FILE_SYSTEM_LAG: Duration = Duration::from_secs(10);

pub(super) fn submit(arguments: &Submit) -> Result<Exit, Failure> {
    let options = &arguments.options;
    slurm::check_options(&arguments.sbatch_options)?;
    let study = Study::load(&arguments.file, options)?;
    let Some(cache) = &study.cache else {
        return Err(Failure::new(
            "tasks hand over their results through the cache, so `submit` cannot take --no-cache; use --cache with a new folder",
        ));
    };
    let plan = Plan::new(&study.experiment)?;
    study::reading_warnings(&plan)
        .iter()
        .for_each(terminal::warn);

    let cache = Folder::new(path::absolute(cache.path())?);
    let (number, folder) = slurm::next_folder(&cache);
    let run = run_command(&study, &cache, &folder, arguments)?;
    let mut draft = Draft {
        folder: &folder,
        name: &study.name(),
        tasks: arguments.tasks,
        // Each submission deals anew, so that what one task left is spread over all.
        task_command: [&run[..], &[format!("--deal={}", number - 1).into()]].concat(),
        merge_command: [&run[..], &[option("--out=", path::absolute(&study.out)?)]].concat(),
        sbatch_options: &arguments.sbatch_options,
        overrides: &options.set,
        after: Vec::new(),
    };
    if arguments.dry_run {
        print_scripts(&draft);
        return Ok(Exit::SUCCESS);
    }

    // Find out now, and not after a night in the queue, if the cache or the result folder would be refused.
    cache.check_format()?;
    let destination = Destination {
        folder: &study.out,
        origin: &study.origin,
        named_by_user: study.out_is_named,
        tables_only: false,
    };
    let earlier = Submission::all(&cache).pop();
    draft.after = earlier
        .and_then(|earlier| earlier.active_jobs().ok())
        .unwrap_or_default();
    if draft.after.is_empty() {
        drop(Report::begin(&study.experiment, &destination)?);
    }

    let freeze = || {
        fs::create_dir_all(cache.submissions())?;
        fs::create_dir(&folder)?;
        frozen::freeze(&study.experiment, &study.origin, &folder)
    };
    freeze().map_err(|error: io::Error| {
        Failure::new(format!(
            "cannot freeze the experiment in {}: {error}",
            folder.display()
        ))
    })?;
    let (submission, remarks) = draft
        .submit()
        .inspect_err(|_| drop(fs::remove_dir_all(&folder)))?;
    remarks.lines().for_each(terminal::tell);
    if !options.machine.quiet {
        announce(&study, &submission, &draft.after);
    }
    if arguments.wait {
        wait(&study, &plan, &submission, arguments)
    } else {
        Ok(Exit::SUCCESS)
    }
}

/// What the tasks and the merge have in common. Every path is absolute.
fn run_command(
    study: &Study,
    cache: &Folder,
    folder: &Path,
    arguments: &Submit,
) -> io::Result<Vec<OsString>> {
    let options = &arguments.options;
    let mut command = vec![
        env::current_exe()?.into(),
        "run".into(),
        frozen::file_in(folder, &study.origin).into(),
    ];
    command.push(option("--frozen-from=", path::absolute(&study.origin)?));
    command.push(option("--cache=", cache.path()));
    command.extend(options.set.iter().map(|setting| option("--set=", setting)));
    command.extend(
        options
            .machine
            .jobs
            .map(|jobs| format!("--jobs={jobs}").into()),
    );
    command.extend(
        options
            .machine
            .memory
            .map(|memory| format!("--memory={}B", memory.0).into()),
    );
    command.extend(options.machine.quiet.then(|| "--quiet".into()));
    Ok(command)
}

fn option(name: &str, value: impl Into<OsString>) -> OsString {
    [name.into(), value.into()].into_iter().collect()
}

fn print_scripts(draft: &Draft) {
    for step in [draft.array(), draft.merge("ARRAY_JOB_ID")] {
        let call = slurm::command_line(&step.arguments)
            .to_string_lossy()
            .replace('\n', "\n# ");
        say(format_args!("# sbatch {call}\n{}", step.script.display()));
    }
}

fn announce(study: &Study, Submission { folder, record }: &Submission, after: &[u64]) {
    let (array, merge) = (record.array.id, record.merge.id);
    let tasks = counted(record.tasks.into(), "task");
    say(format_args!(
        "Submitted job array {array} of {tasks}, and job {merge} to merge and write {}.",
        study.out.display()
    ));
    if !after.is_empty() {
        let jobs: Vec<_> = after.iter().map(u64::to_string).collect();
        say(format_args!(
            "They start when the earlier submission has ended; to end it now: scancel {}",
            jobs.join(" ")
        ));
    }
    say(format_args!("  logs    {}", folder.display()));
    say(format_args!("  cancel  scancel {merge} {array}"));
}

fn wait(
    study: &Study,
    plan: &Plan,
    submission: &Submission,
    arguments: &Submit,
) -> Result<Exit, Failure> {
    let machine = &arguments.options.machine;
    let _advice = signals::on_interrupt(|| {
        terminal::tell("Stopped waiting. The Slurm jobs go on, and `slotlab status` shows them.")
    });
    let progress = Progress::start(&study.name(), "jobs", 0, machine.quiet);
    let (mut pace, mut next_look) = (ASKING_PACE.0, Instant::now());
    let (mut last_line, mut vanished_at) = (String::new(), None);
    let status = loop {
        if let Some(status) = submission.exit_status(None) {
            break Some(status);
        }
        if vanished_at.is_some_and(|since: Instant| since.elapsed() > FILE_SYSTEM_LAG) {
            break None;
        }
        if Instant::now() >= next_look {
            let started = Instant::now();
            let (tasks, trouble) = submission.tasks();
            let merge_vanished = tasks
                .last()
                .is_some_and(|merge| merge.state == TaskState::Vanished);
            vanished_at = vanished_at.or(Some(started)).filter(|_| merge_vanished);
            let mut line = trouble.map_or_else(
                || format!("tasks: {}", tally(&tasks)),
                |error| format!("still waiting, but {error}"),
            );
            if let Some(counts) = (!machine.quiet)
                .then(|| count_jobs(study, plan, machine).ok())
                .flatten()
            {
                progress.show(counts.jobs.cached, counts.jobs.total);
                if !progress.is_shown() {
                    line += &format!(
                        "; jobs: {} of {} done",
                        counts.jobs.cached, counts.jobs.total
                    );
                }
            }
            if !machine.quiet && line != last_line {
                progress.interject(|| terminal::tell(&line));
                last_line = line;
            }
            // Counting takes a pass over the grid, which should not keep a login node busy.
            next_look = Instant::now() + pace.max(20 * started.elapsed());
            pace = pace.mul_f64(1.2).min(ASKING_PACE.1);
        }
        thread::sleep(TICK);
    };
    drop(progress);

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
        let job = submission.record.merge.id;
        Failure::new(format!("job {job}, which merges, was cancelled or killed. Finished jobs are saved: submit again, or use `slotlab run`"))
    })
}
