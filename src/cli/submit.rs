//! `slotlab submit`.

use std::ffi::OsString;
use std::path::{self, Path};
use std::{env, fs, io};

use super::arguments::Submit;
use super::exit::{Exit, Failure};
use super::setup::Setup;
use super::terminal::{self, say};
use super::wait::wait;
use super::{frozen, signals};
use crate::cache::Folder;
use crate::execute::slurm::{self, Draft, Record, SbatchOptions, Submission, Submitted};
use crate::study::{Progress, Runner, Study, WarningKind};
use crate::text::counted;

pub(super) fn submit(arguments: &Submit, launcher: Option<Vec<OsString>>) -> Result<Exit, Failure> {
    let options = &arguments.options;
    let sbatch_options = SbatchOptions::parse(&arguments.sbatch_options)?;
    let setup = Setup::load(&arguments.file, options)?;
    let study = &setup.study;
    let Some(cache) = &setup.options.cache else {
        return Err(Failure::new(
            "tasks hand over their results through the cache, so `submit` cannot take --no-cache; use --cache with a new folder",
        ));
    };
    // While it waits, a shard file that is being written looks damaged.
    let mut warn = |event| match event {
        Progress::Warning(warning) if warning.kind != WarningKind::Cache => terminal::warn(warning),
        _ => {}
    };
    let mut runner = Runner::new(study, &setup.options, &mut warn)?;
    runner.warn_of_reading();

    let cache = Folder::new(path::absolute(cache)?);
    let (number, folder) = slurm::next_folder(&cache);
    let run = run_command(launcher, study, &cache, &folder, arguments)?;
    let mut draft = Draft {
        submission: Submission {
            folder: folder.clone(),
            record: Record::new(arguments.tasks, options.set.clone()),
        },
        name: setup.name(),
        max_running: arguments.max_running,
        // Each submission deals anew, so that what one task left is spread over all.
        task_command: [&run[..], &[format!("--deal={}", number - 1).into()]].concat(),
        merge_command: [&run[..], &[option("--out=", path::absolute(&setup.out)?)]].concat(),
        options: sbatch_options,
        after: Vec::new(),
    };
    if arguments.dry_run {
        print_scripts(&draft);
        return Ok(Exit::SUCCESS);
    }

    // Find out now, and not after a night in the queue, if the cache or the result folder would be refused.
    cache.check_format()?;
    draft.follow(Submission::active_jobs(&cache)?)?;
    if draft.after.is_empty() {
        runner.check_folder()?;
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
    let advice = signals::on_interrupt(|| {
        terminal::tell("Interrupted. Jobs may have reached the queue: `slotlab status` shows them.")
    });
    let submitted = draft.submit().inspect_err(|error| {
        if !error.may_leave_jobs() {
            let _ = fs::remove_dir_all(&folder);
        }
    })?;
    drop(advice);
    submitted.remarks.lines().for_each(terminal::tell);
    submitted.warnings.iter().for_each(terminal::warn);
    if !options.machine.quiet {
        announce(&setup, &submitted);
    }
    if arguments.wait {
        wait(&setup, &mut runner, &submitted)
    } else {
        Ok(Exit::SUCCESS)
    }
}

/// What the tasks and the merge have in common. Every path is absolute.
fn run_command(
    launcher: Option<Vec<OsString>>,
    study: &Study,
    cache: &Folder,
    folder: &Path,
    arguments: &Submit,
) -> io::Result<Vec<OsString>> {
    let options = &arguments.options;
    let mut command = match launcher {
        Some(launcher) => launcher,
        None => vec![env::current_exe()?.into()],
    };
    command.extend(["run".into(), frozen::file_in(folder, &study.origin).into()]);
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
    for step in draft.preview() {
        let call = slurm::command_line(&step.arguments)
            .to_string_lossy()
            .replace('\n', "\n# ");
        say(format_args!("# sbatch {call}\n{}", step.script.display()));
    }
}

fn announce(setup: &Setup, submitted: &Submitted) {
    let Submitted {
        submission,
        array,
        merge,
        after,
        ..
    } = submitted;
    say(format_args!(
        "Submitted job array {} of {}, and job {} to merge and write {}.",
        array.id,
        counted(submission.record.tasks.into(), "task"),
        merge.id,
        setup.out.display()
    ));
    if !after.is_empty() {
        say(format_args!(
            "They start when the earlier submission has ended; to end it now: {}",
            slurm::cancel_line(after)
        ));
    }
    say(format_args!("  logs    {}", submission.folder.display()));
    let cancel = slurm::cancel_line(&[merge.clone(), array.clone()]);
    say(format_args!("  cancel  {cancel}"));
}
