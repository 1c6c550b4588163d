//! Calling Slurm's commands. Nothing here needs `sacct`, which many clusters lack.

use std::ffi::OsString;
use std::io;
use std::process::{Command, Stdio};

use serde::{Deserialize, Serialize};

use super::SlurmError;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct JobId {
    pub id: u64,
    /// Given when the job went to another cluster.
    cluster: Option<String>,
}

impl JobId {
    /// From the line `ID` or `ID;CLUSTER` of `sbatch --parsable`. Site wrappers print other lines too.
    fn parse(output: &str) -> Option<Self> {
        output.lines().rev().find_map(|line| {
            let mut fields = line.trim().split(';');
            Some(Self {
                id: fields.next()?.parse().ok()?,
                cluster: fields.next().map(str::to_owned),
            })
        })
    }

    fn cluster_option(&self) -> Option<OsString> {
        self.cluster
            .as_ref()
            .map(|cluster| format!("--clusters={cluster}").into())
    }
}

/// A job, or a task of an array, that has not ended.
#[derive(Debug, PartialEq)]
pub(super) struct Queued {
    pub job: u64,
    pub task: Option<u32>,
    pub is_pending: bool,
    pub reason: String,
}

/// Submits a job. Also returns what `sbatch` had to say besides its number.
pub(super) fn sbatch(arguments: &[OsString]) -> Result<(JobId, String), SlurmError> {
    let (output, remarks) = call("sbatch", arguments)?;
    match JobId::parse(&output) {
        Some(job) => Ok((job, remarks)),
        None => Err(SlurmError::Refused {
            program: "sbatch",
            words: format!("{output}{remarks}"),
        }),
    }
}

pub(super) fn scancel(job: &JobId) -> Result<(), SlurmError> {
    let arguments: Vec<_> = job
        .cluster_option()
        .into_iter()
        .chain([job.id.to_string().into()])
        .collect();
    call("scancel", &arguments).map(drop)
}

/// What is still in the queue of these jobs, which are on one cluster.
pub(super) fn squeue(jobs: &[&JobId]) -> Result<Vec<Queued>, SlurmError> {
    let Some(first) = jobs.first() else {
        return Ok(Vec::new());
    };
    let ids: Vec<_> = jobs.iter().map(|job| job.id.to_string()).collect();
    let options = [
        "--noheader",
        "--array",
        "--format=%F|%K|%T|%r",
        &format!("--jobs={}", ids.join(",")),
    ];
    let arguments: Vec<_> = options
        .into_iter()
        .map(OsString::from)
        .chain(first.cluster_option())
        .collect();
    match call("squeue", &arguments) {
        Ok((output, _)) => Ok(output.lines().filter_map(parse_queued).collect()),
        // Slurm forgets a job a few minutes after it ends.
        Err(SlurmError::Refused { words, .. }) if words.contains("Invalid job id") => {
            Ok(Vec::new())
        }
        Err(error) => Err(error),
    }
}

fn parse_queued(line: &str) -> Option<Queued> {
    let mut fields = line.trim().splitn(4, '|');
    Some(Queued {
        job: fields.next()?.parse().ok()?,
        task: fields.next()?.parse().ok(),
        is_pending: !matches!(fields.next()?, "RUNNING" | "COMPLETING" | "SUSPENDED"),
        reason: fields.next()?.to_owned(),
    })
}

/// The highest index that an array may have, which is one less than `MaxArraySize`.
pub(super) fn most_tasks() -> Option<u32> {
    let (configuration, _) = call("scontrol", &["show".into(), "config".into()]).ok()?;
    let size = configuration
        .lines()
        .find_map(|line| line.strip_prefix("MaxArraySize"))?;
    size.trim_start_matches([' ', '='])
        .trim()
        .parse::<u32>()
        .ok()?
        .checked_sub(1)
}

/// Runs a program, and returns its standard output and error.
fn call(program: &'static str, arguments: &[OsString]) -> Result<(String, String), SlurmError> {
    let mut command = Command::new(program);
    // A user's defaults for squeue would hide jobs from us.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_"))
    {
        command.env_remove(name);
    }
    let output = command
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .map_err(|source| match source.kind() {
            io::ErrorKind::NotFound => SlurmError::Missing { program, source },
            _ => SlurmError::Refused {
                program,
                words: source.to_string(),
            },
        })?;
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
    match output.status.success() {
        true => Ok((stdout, stderr)),
        false => Err(SlurmError::Refused {
            program,
            words: format!("{stdout}{stderr}").trim_end().to_owned(),
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn job_numbers_are_found_among_other_lines() {
        assert_eq!(
            JobId::parse("Welcome\n17\n"),
            Some(JobId {
                id: 17,
                cluster: None
            })
        );
        assert_eq!(
            JobId::parse("17;north\n"),
            Some(JobId {
                id: 17,
                cluster: Some("north".into())
            })
        );
        assert_eq!(JobId::parse(""), None);
    }

    #[test]
    fn queue_lines_give_tasks_and_plain_jobs() {
        let queued = |job, task, is_pending, reason: &str| {
            Some(Queued {
                job,
                task,
                is_pending,
                reason: reason.into(),
            })
        };
        assert_eq!(
            parse_queued("8|3|RUNNING|None"),
            queued(8, Some(3), false, "None")
        );
        assert_eq!(
            parse_queued("9|N/A|PENDING|Dependency"),
            queued(9, None, true, "Dependency")
        );
        assert_eq!(parse_queued("CLUSTER: north"), None);
    }
}
