//! Running a study as a Slurm job array of shards, followed by one job that merges and reports.
//!
//! Each submission has a numbered folder in the cache, with the frozen experiment, the two scripts,
//! a log and an exit status for each task, and a record of the job numbers.

mod client;
mod script;
mod submission;

use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) use script::{command_line, quoted};
pub(crate) use submission::{Submission, Task, TaskState};

use crate::cache::Folder;
use submission::Record;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SlurmError {
    #[error(
        "cannot run {program}: {source}. Use a login node of a Slurm cluster; with another scheduler, use `slotlab run --shard I/N`"
    )]
    Missing {
        program: &'static str,
        source: io::Error,
    },
    #[error("{program} refused:\n{words}")]
    Refused {
        program: &'static str,
        words: String,
    },
    #[error(
        "{refusal}\nThis cluster takes arrays of up to {most} tasks (MaxArraySize): lower --tasks"
    )]
    TooManyTasks { refusal: Box<Self>, most: u32 },
    #[error("slotlab cannot pass {option} to sbatch: {remedy}")]
    Reserved {
        option: String,
        remedy: &'static str,
    },
    #[error("cannot write the submission in {folder}: {source}")]
    Io { folder: PathBuf, source: io::Error },
}

/// A submission that has not been made yet.
pub(crate) struct Draft<'a> {
    /// From `next_folder`.
    pub folder: &'a Path,
    pub name: &'a str,
    pub tasks: u32,
    /// The command of a task, but for `--shard`.
    pub task_command: Vec<OsString>,
    pub merge_command: Vec<OsString>,
    pub sbatch_options: &'a [OsString],
    pub overrides: &'a [String],
    /// Jobs of an earlier submission that must end first.
    pub after: Vec<u64>,
}

/// One call of `sbatch`.
pub(crate) struct Step {
    pub arguments: Vec<OsString>,
    pub script_path: PathBuf,
    pub script: OsString,
}

/// The number and the folder of the next submission. Does not create it.
pub(crate) fn next_folder(cache: &Folder) -> (u64, PathBuf) {
    let number = submission::numbers(cache).last().map_or(1, |last| last + 1);
    (number, cache.submissions().join(number.to_string()))
}

/// Refuses the options that would break the pair of jobs.
pub(crate) fn check_options(options: &[OsString]) -> Result<(), SlurmError> {
    for option in options.iter().map(|option| option.to_string_lossy()) {
        let name = if option.starts_with("--") {
            option.split('=').next()
        } else {
            option.get(..2)
        };
        let remedy = match name {
            Some("--array" | "-a") => "set the size of the array with --tasks",
            Some("--wait" | "-W") => "put --wait before the `--`",
            Some("--wrap") => "slotlab writes the scripts; see them with --dry-run",
            _ => continue,
        };
        return Err(SlurmError::Reserved {
            option: option.into_owned(),
            remedy,
        });
    }
    Ok(())
}

impl Draft<'_> {
    pub(crate) fn array(&self) -> Step {
        let shard = format!(" --shard \"$SLURM_ARRAY_TASK_ID/{}\"", self.tasks);
        let script = script::batch_script(
            self.folder,
            "task-$SLURM_ARRAY_TASK_ID",
            &self.task_command,
            &shard,
        );
        let after: String = self.after.iter().map(|job| format!(":{job}")).collect();
        let dependency = (!after.is_empty()).then(|| format!("--dependency=afterany{after}"));
        self.step(
            "task",
            "task-%a.log",
            dependency,
            format!("--array=1-{}", self.tasks),
            script,
        )
    }

    /// It follows the array however that ends, since a plain run computes what the tasks left.
    pub(crate) fn merge(&self, array: &str) -> Step {
        let script = script::batch_script(self.folder, "merge", &self.merge_command, "");
        self.step(
            "merge",
            "merge.log",
            None,
            format!("--dependency=afterany:{array}"),
            script,
        )
    }

    /// The user's options come after our defaults and before what is `essential`: the last one counts.
    fn step(
        &self,
        name: &str,
        log: &str,
        default: Option<String>,
        essential: String,
        script: OsString,
    ) -> Step {
        let script_path = self.folder.join(format!("{name}.sh"));
        let mut arguments = vec![
            format!("--job-name={}-{name}", self.name).into(),
            "--nodes=1".into(),
        ];
        arguments.extend([
            script::output_option(self.folder, log),
            "--open-mode=append".into(),
        ]);
        arguments.extend(default.map(OsString::from));
        arguments.extend_from_slice(self.sbatch_options);
        arguments.extend([
            "--parsable".into(),
            essential.into(),
            script_path.clone().into(),
        ]);
        Step {
            arguments,
            script_path,
            script,
        }
    }

    /// Submits both jobs or neither. Also returns the remarks of `sbatch`.
    pub(crate) fn submit(&self) -> Result<(Submission, String), SlurmError> {
        let (array, remarks) = self
            .sbatch(&self.array())
            .map_err(|error| self.explain(error))?;
        let complete = || {
            let (merge, _) = self.sbatch(&self.merge(&array.id.to_string()))?;
            let record = Record::new(
                self.tasks,
                array.clone(),
                merge.clone(),
                self.overrides.to_vec(),
            );
            Submission::create(self.folder, record).map_err(|source| {
                let _ = client::scancel(&merge);
                self.io_error(source)
            })
        };
        let submission = complete().inspect_err(|_| drop(client::scancel(&array)))?;
        Ok((submission, remarks))
    }

    fn sbatch(&self, step: &Step) -> Result<(client::JobId, String), SlurmError> {
        fs::write(&step.script_path, step.script.as_encoded_bytes())
            .map_err(|source| self.io_error(source))?;
        client::sbatch(&step.arguments)
    }

    /// All that Slurm says of too large an array is that it is invalid.
    fn explain(&self, error: SlurmError) -> SlurmError {
        let about_array =
            matches!(&error, SlurmError::Refused { words, .. } if words.contains("array"));
        match about_array.then(client::most_tasks).flatten() {
            Some(most) if self.tasks > most => SlurmError::TooManyTasks {
                refusal: Box::new(error),
                most,
            },
            _ => error,
        }
    }

    fn io_error(&self, source: io::Error) -> SlurmError {
        SlurmError::Io {
            folder: self.folder.to_owned(),
            source,
        }
    }
}
