//! All that is known once the last row has gone by, and the sentences that several pages share.

use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use super::bundle::{Bundle, without_paths};
use super::naming::Naming;
use super::overview::{Cause, Overview};
use super::plot::Figure;
use super::traces::DescribedFit;
use crate::experiment::{Experiment, Fit, Origin};
use crate::results::{Field, Layout, RunFacts, Status, Warning};
use crate::text::{counted, grouped, listed};

pub(super) const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(super) struct Findings<'a> {
    pub experiment: &'a Experiment,
    pub layout: &'a Layout,
    pub bundle: &'a Bundle,
    pub facts: &'a RunFacts,
    pub overview: &'a Overview,
    pub warnings: Vec<Warning>,
    /// Folders that no stored message may name.
    pub private_folders: Vec<PathBuf>,
    pub figures: Vec<Figure>,
    /// One for each trace in `facts`.
    pub fits: Vec<DescribedFit>,
}

impl Findings<'_> {
    /// A message as it may be stored.
    pub fn public(&self, message: &str) -> String {
        without_paths(message, &self.private_folders)
    }

    pub fn naming(&self) -> Naming<'_> {
        Naming {
            experiment: self.experiment,
            tree: &self.bundle.tree,
        }
    }

    /// A table of the experiment file, by the keys that lead to it.
    pub fn table(&self, keys: &[&str]) -> Option<&toml::Table> {
        let mut keys = keys.iter();
        keys.try_fold(&self.bundle.tree, |table, key| table.get(*key)?.as_table())
    }

    pub fn platform(&self) -> String {
        format!("{}-{}", std::env::consts::ARCH, std::env::consts::OS)
    }

    /// In ISO 8601, in UTC.
    pub fn started(&self) -> String {
        let seconds = self
            .facts
            .started
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_secs();
        format!(
            "{:?}",
            chrono::DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default()
        )
    }

    pub fn title(&self) -> &str {
        self.experiment
            .title
            .as_deref()
            .unwrap_or(&self.experiment.file_name)
    }

    /// `15 points, 15 jobs: 10 computed, 5 cached.`
    pub fn counts(&self) -> String {
        let jobs = self.facts.jobs;
        let failed = if jobs.failed > 0 {
            format!(", {} of them without an answer", grouped(jobs.failed))
        } else {
            String::new()
        };
        let (points, total) = (
            counted(self.overview.points, "point"),
            counted(jobs.total, "job"),
        );
        let mut text = format!(
            "{points}, {total}: {} computed, {} cached{failed}.",
            grouped(jobs.computed),
            grouped(jobs.cached)
        );
        let statuses = || {
            Status::ALL
                .into_iter()
                .zip(self.overview.statuses)
                .filter(|&(_, rows)| rows > 0)
        };
        if statuses().any(|(status, _)| status != Status::Ok) {
            text += &format!(
                " Results: {}.",
                listed(statuses().map(|(status, rows)| format!(
                    "{} {}",
                    grouped(rows),
                    status.name()
                )))
            );
        }
        text
    }

    /// How the simulation did, a sentence at a time.
    pub fn simulation_remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        let all = self.overview.total_coverage();
        // The replay of a trace has no intervals, and bounds alone say nothing of coverage.
        if all.intervals > all.bounds {
            let (held, intervals, share) = (
                grouped(all.held),
                grouped(all.intervals),
                100.0 * all.held as f64 / all.intervals as f64,
            );
            remarks.push(format!("The simulation's 95% interval held the exact value in {held} of {intervals} cases ({share:.1}%)."));
        }
        for (number, (queue, coverage)) in self
            .experiment
            .queues
            .iter()
            .zip(&self.overview.coverage)
            .enumerate()
        {
            if coverage.intervals > coverage.bounds && self.rests_on_a_fit(number) {
                let (name, held, intervals) = (
                    &queue.name,
                    grouped(coverage.held),
                    grouped(coverage.intervals),
                );
                remarks.push(format!("For queue {name} it is {held} of {intervals}. There `exact` solves a fitted input or channel, so a miss may be the fit's."));
            }
        }
        if self.overview.unobserved_losses > 0 {
            let runs = counted(self.overview.unobserved_losses, "simulation");
            remarks.push(format!("No loss was observed in {runs}. That is not a loss of 0: `loss_ci95` is an upper bound, shown as \"< bound\"."));
        }
        if self.overview.unobserved_tails > 0 {
            let values = counted(self.overview.unobserved_tails, "simulated tail");
            remarks.push(format!("The threshold was never passed in {values}. That is not a probability of 0: the `_ci95` column is an upper bound, shown as \"< bound\"."));
        }
        remarks
    }

    pub fn rests_on_a_fit(&self, queue: usize) -> bool {
        let mut waiting = vec![queue];
        let mut seen = vec![false; self.experiment.queues.len()];
        while let Some(queue) = waiting.pop() {
            if std::mem::replace(&mut seen[queue], true) {
                continue;
            }
            for source in self.experiment.queues[queue].supplies() {
                match self.experiment.sources[source].origin {
                    Origin::Model => {}
                    Origin::Departures {
                        queue,
                        fit: Fit::Exact,
                        ..
                    } => waiting.push(queue),
                    _ => return true,
                }
            }
        }
        false
    }

    /// `3 results are invalid: WHY (first in queue link, exact, at point 3: load = 1.2)`.
    pub fn cause_in_words(&self, cause: &Cause) -> String {
        let row = cause.first_row();
        let shown = |field| {
            let column = self.layout.column(field);
            column.setting(row.number(column).unwrap_or(f64::NAN))
        };
        let settings: Vec<_> = self
            .swept_fields()
            .map(|field| format!("{} = {}", self.layout.column(field).name, shown(field)))
            .collect();
        let settings = if settings.is_empty() {
            String::new()
        } else {
            format!(": {}", settings.join(", "))
        };
        let place = format!(
            "queue {}, {}, at point {}{settings}",
            shown(Field::Queue),
            shown(Field::Method),
            row.point()
        );
        let first = if cause.rows == 1 { "" } else { "first " };
        let state = match (cause.status, cause.rows) {
            (Status::Ok, 1) => "has a note".to_owned(),
            (Status::Ok, _) => "have a note".to_owned(),
            (Status::Failed, _) => "failed".to_owned(),
            (status, 1) => format!("is {}", status.name()),
            (status, _) => format!("are {}", status.name()),
        };
        format!(
            "{} {state}: {} ({first}in {place})",
            counted(cause.rows, "result"),
            cause.message
        )
    }

    /// The parameters that the grid sweeps.
    pub fn swept_fields(&self) -> impl Iterator<Item = Field> {
        let swept = self
            .experiment
            .grid
            .axes()
            .iter()
            .filter(|axis| axis.len > 1);
        swept
            .flat_map(|axis| &axis.columns)
            .map(|&column| Field::Parameter(column))
    }
}
