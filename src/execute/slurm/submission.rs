//! A submission that has been made, and the state of its tasks.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::SlurmError;
use super::client::{self, JobId, Queued};
use crate::cache::Folder;

const RECORD_FILE: &str = "submission.json";
const FORMAT: u32 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    format: u32,
    pub tasks: u32,
    pub array: JobId,
    pub merge: JobId,
    pub overrides: Vec<String>,
}

impl Record {
    pub(super) fn new(tasks: u32, array: JobId, merge: JobId, overrides: Vec<String>) -> Self {
        Self {
            format: FORMAT,
            tasks,
            array,
            merge,
            overrides,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Submission {
    pub folder: PathBuf,
    pub record: Record,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TaskState {
    /// With Slurm's reason.
    Pending(String),
    Running,
    /// With the command's exit status.
    Ended(u8),
    /// Gone from the queue with no exit status: cancelled before it began, or killed outright.
    Vanished,
    /// It has no exit status, and Slurm could not be asked.
    Unknown,
}

#[derive(Debug)]
pub(crate) struct Task {
    /// `None` for the job that merges.
    pub index: Option<u32>,
    pub state: TaskState,
    pub log: PathBuf,
}

/// The numbers of the submissions in a cache, rising.
pub(super) fn numbers(cache: &Folder) -> Vec<u64> {
    let entries = fs::read_dir(cache.submissions())
        .into_iter()
        .flatten()
        .flatten();
    let mut numbers: Vec<u64> = entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect();
    numbers.sort_unstable();
    numbers
}

impl Submission {
    pub(super) fn create(folder: &Path, record: Record) -> io::Result<Self> {
        fs::write(
            folder.join(RECORD_FILE),
            serde_json::to_vec_pretty(&record)?,
        )?;
        Ok(Self {
            folder: folder.to_owned(),
            record,
        })
    }

    /// The submissions whose records this version can read, oldest first.
    pub(crate) fn all(cache: &Folder) -> Vec<Self> {
        let read = |number: u64| {
            let folder = cache.submissions().join(number.to_string());
            let record: Record =
                serde_json::from_slice(&fs::read(folder.join(RECORD_FILE)).ok()?).ok()?;
            (record.format <= FORMAT).then_some(Self { folder, record })
        };
        numbers(cache).into_iter().filter_map(read).collect()
    }

    /// Removes the frozen files and logs of the submissions, but the latest, that went to their end.
    pub(crate) fn remove_superseded(cache: &Folder) {
        for submission in Self::all(cache)
            .iter()
            .rev()
            .skip(1)
            .filter(|submission| submission.exit_status(None).is_some())
        {
            // What stays behind only takes room.
            let _ = fs::remove_dir_all(&submission.folder);
        }
    }

    /// The numbers of its jobs that are pending or running.
    pub(crate) fn active_jobs(&self) -> Result<Vec<u64>, SlurmError> {
        let mut jobs: Vec<u64> = self.queued()?.iter().map(|queued| queued.job).collect();
        jobs.sort_unstable();
        jobs.dedup();
        Ok(jobs)
    }

    fn queued(&self) -> Result<Vec<Queued>, SlurmError> {
        client::squeue(&[&self.record.array, &self.record.merge])
    }

    /// Every task and then the merge, and the reason if Slurm could not be asked about them.
    pub(crate) fn tasks(&self) -> (Vec<Task>, Option<SlurmError>) {
        // Slurm first: a task that ends between the two looks then has its exit status.
        let queued = self.queued();
        let task = |index: Option<u32>| {
            let job = if index.is_some() {
                &self.record.array
            } else {
                &self.record.merge
            };
            let entry = queued
                .iter()
                .flatten()
                .find(|entry| entry.job == job.id && entry.task == index);
            let state = match (entry, self.exit_status(index)) {
                (Some(entry), _) if entry.is_pending => TaskState::Pending(entry.reason.clone()),
                (_, Some(status)) => TaskState::Ended(status),
                (Some(_), None) => TaskState::Running,
                (None, None) if queued.is_ok() => TaskState::Vanished,
                (None, None) => TaskState::Unknown,
            };
            Task {
                index,
                state,
                log: self.file(index, "log"),
            }
        };
        let tasks = (1..=self.record.tasks)
            .map(Some)
            .chain([None])
            .map(task)
            .collect();
        (tasks, queued.err())
    }

    /// Of a task, or with `None` of the merge.
    pub(crate) fn exit_status(&self, index: Option<u32>) -> Option<u8> {
        fs::read_to_string(self.file(index, "exit"))
            .ok()?
            .trim()
            .parse()
            .ok()
    }

    pub(crate) fn file(&self, index: Option<u32>, extension: &str) -> PathBuf {
        self.folder.join(match index {
            Some(index) => format!("task-{index}.{extension}"),
            None => format!("merge.{extension}"),
        })
    }
}
