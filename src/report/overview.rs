//! What is kept as the rows go by: counts, the first rows, causes, and how well intervals held exact values.

use std::collections::HashMap;
use std::sync::Arc;

use serde::Serialize;

use super::headline::Headline;
use super::spread::Spreads;
use crate::experiment::{Experiment, Method};
use crate::results::{Batch, Layout, PerTable, Reason, Remark, Row, Status, Table, is_unobserved};

/// The rows of a table that are kept for people to read.
pub(super) const PREVIEW_ROWS: usize = 500;

/// Past this many different causes, the rest are counted together.
const MOST_CAUSES: usize = 50;

/// The rows of queues that have one status for one reason.
pub(super) struct Cause {
    pub status: Status,
    pub rows: u64,
    /// Of the first of them.
    pub message: String,
    first: Batch,
}

impl Cause {
    pub fn first_row(&self) -> Row<'_> {
        self.first
            .rows(Table::Queues)
            .next()
            .expect("a cause starts with a row")
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct Coverage {
    pub intervals: u64,
    pub held: u64,
    /// The intervals that are only an upper bound on a loss or a tail.
    pub bounds: u64,
}

pub(super) struct Overview {
    pub layout: Arc<Layout>,
    pub points: u64,
    pub rows: PerTable<u64>,
    /// The first rows of each table.
    pub preview: Batch,
    /// Rows of queues, by status.
    pub statuses: [u64; Status::ALL.len()],
    pub causes: Vec<Cause>,
    /// The reason is `None` for those that are counted together.
    cause_positions: HashMap<(Status, Option<Reason>), usize>,
    /// For each queue, its streams included.
    pub coverage: Vec<Coverage>,
    pub unobserved_losses: u64,
    /// Values, of queues and of streams.
    pub unobserved_tails: u64,
    pub headline: Headline,
    pub spreads: Spreads,
}

impl Overview {
    /// `tree` is the experiment file, parsed.
    pub fn new(layout: Arc<Layout>, experiment: &Experiment, tree: &toml::Table) -> Self {
        Self {
            points: 0,
            rows: PerTable::from_fn(|_| 0),
            preview: Batch::new(&layout),
            statuses: Default::default(),
            causes: Vec::new(),
            cause_positions: HashMap::new(),
            coverage: vec![Coverage::default(); layout.inputs.len()],
            unobserved_losses: 0,
            unobserved_tails: 0,
            headline: Headline::new(experiment),
            spreads: Spreads::new(experiment, tree),
            layout,
        }
    }

    pub fn add(&mut self, batch: &Batch) {
        self.points += batch.points();
        self.headline.add(&self.layout, batch);
        self.spreads.add(batch);
        for table in Table::ALL {
            let room = PREVIEW_ROWS - self.preview.rows(table).len();
            batch
                .rows(table)
                .take(room)
                .for_each(|row| self.preview.copy(row));
            self.rows[table] += batch.rows(table).len() as u64;
        }
        for row in batch.rows(Table::Queues) {
            self.statuses[row.status() as usize] += 1;
            if let Some(remark) = row.remark() {
                self.add_cause(row, remark);
            }
        }
        if self.layout.has_intervals {
            self.add_intervals(Table::Queues, batch);
            self.add_intervals(Table::Streams, batch);
        }
    }

    fn add_cause(&mut self, row: Row<'_>, Remark { reason, message }: &Remark) {
        let mut key = (row.status(), Some(*reason));
        if self.causes.len() >= MOST_CAUSES && !self.cause_positions.contains_key(&key) {
            key.1 = None;
        }
        let position = *self.cause_positions.entry(key).or_insert_with(|| {
            let mut first = Batch::new(&self.layout);
            first.copy(row);
            let message = match key.1 {
                Some(_) => message.to_string(),
                None => format!("other causes, such as: {message}"),
            };
            self.causes.push(Cause {
                status: row.status(),
                rows: 0,
                message,
                first,
            });
            self.causes.len() - 1
        });
        self.causes[position].rows += 1;
    }

    fn add_intervals(&mut self, table: Table, batch: &Batch) {
        for row in batch.rows(table) {
            let (Some(queue), Some(Method::Simulation)) = (row.queue(), row.method()) else {
                continue;
            };
            let twin = (Some(queue), row.stream(), Some(Method::Exact));
            let exact = row
                .siblings(table)
                .find(|other| (other.queue(), other.stream(), other.method()) == twin);
            let coverage = &mut self.coverage[queue];
            for &metric in &self.layout.metrics {
                let Some((value, interval)) = row.metric(metric).zip(row.interval(metric)) else {
                    continue;
                };
                let is_bound = is_unobserved(metric, value, interval);
                match metric.tail() {
                    Some(_) => self.unobserved_tails += u64::from(is_bound),
                    None => self.unobserved_losses += u64::from(is_bound && table == Table::Queues),
                }
                if let Some(truth) = exact.and_then(|exact| exact.metric(metric)) {
                    coverage.intervals += 1;
                    coverage.bounds += u64::from(is_bound);
                    // A metric that cannot vary has an interval of width 0, and agrees up to rounding.
                    coverage.held +=
                        u64::from((value - truth).abs() <= interval + 1e-9 * truth.abs());
                }
            }
        }
    }

    pub fn total_coverage(&self) -> Coverage {
        let sum = |part: fn(&Coverage) -> u64| self.coverage.iter().map(part).sum();
        Coverage {
            intervals: sum(|queue| queue.intervals),
            held: sum(|queue| queue.held),
            bounds: sum(|queue| queue.bounds),
        }
    }

    /// The rows that are invalid or failed.
    pub fn unanswered(&self) -> u64 {
        let statuses = Status::ALL.into_iter().zip(self.statuses);
        statuses
            .filter(|(status, _)| !status.is_answer())
            .map(|(_, rows)| rows)
            .sum()
    }
}
