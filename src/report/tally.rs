//! What is counted as the rows go by: statuses, causes, and how well intervals held exact values.

use std::collections::HashMap;

use serde::Serialize;

use super::batch::{Batch, Status};
use super::layout::{Layout, PerTable, Table, is_unobserved, method_cell};
use super::table::{NULL, Rows};
use crate::experiment::Method;

/// The rows of a table that are kept for people to read.
pub(super) const PREVIEW_ROWS: usize = 500;

/// Past this many different causes, the rest are counted together.
const MOST_CAUSES: usize = 50;

/// Rows whose messages differ only in their numbers.
pub(super) struct Cause {
    pub status: Status,
    pub rows: u64,
    /// Of the first such row, as are its cells.
    pub message: String,
    pub cells: Vec<f64>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct Coverage {
    pub intervals: u64,
    pub held: u64,
    /// The intervals that are only an upper bound on a loss.
    pub bounds: u64,
}

pub(super) struct Tally {
    pub points: u64,
    pub rows: PerTable<u64>,
    /// The first rows of each table, with their true point numbers.
    pub preview: PerTable<Rows>,
    /// Rows of queues, by status.
    pub statuses: [u64; Status::ALL.len()],
    pub causes: Vec<Cause>,
    cause_positions: HashMap<(usize, String), usize>,
    /// For each queue, its streams included.
    pub coverage: Vec<Coverage>,
    pub unobserved_losses: u64,
}

impl Tally {
    pub fn new(layout: &Layout) -> Self {
        Self {
            points: 0,
            rows: PerTable::from_fn(|_| 0),
            preview: PerTable::from_fn(|table| Rows::new(layout.columns[table].len())),
            statuses: Default::default(),
            causes: Vec::new(),
            cause_positions: HashMap::new(),
            coverage: vec![Coverage::default(); layout.inputs.len()],
            unobserved_losses: 0,
        }
    }

    pub fn add(&mut self, layout: &Layout, batch: &Batch, first_point: u64) {
        self.points += batch.indices.len() as u64;
        for table in Table::ALL {
            self.add_preview(layout, table, &batch.rows[table], first_point);
            self.rows[table] += batch.rows[table].iter().len() as u64;
        }
        let queues = &batch.rows[Table::Queues];
        for row in queues.iter() {
            let [_, _, status, message] = layout.own_cells(row);
            self.statuses[status as usize] += 1;
            let status = Status::of_cell(status);
            if status != Status::Ok || !message.is_nan() {
                self.add_cause(
                    status,
                    queues.message(message).unwrap_or_default(),
                    row,
                    first_point,
                );
            }
        }
        if layout.has_intervals {
            self.add_intervals(layout, Table::Queues, queues);
            self.add_intervals(layout, Table::Streams, &batch.rows[Table::Streams]);
        }
    }

    fn add_preview(&mut self, layout: &Layout, table: Table, rows: &Rows, first_point: u64) {
        let preview = &mut self.preview[table];
        for row in rows.iter().take(PREVIEW_ROWS - preview.iter().len()) {
            let start = preview.cells.len();
            preview.cells.extend_from_slice(row);
            preview.cells[start] += first_point as f64;
            if let Some(at) = layout.position(table, "message") {
                preview.cells[start + at] = rows
                    .message(row[at])
                    .map_or(NULL, |text| preview.message_cell(text));
            }
        }
    }

    fn add_cause(&mut self, status: Status, message: &str, row: &[f64], first_point: u64) {
        let mut key = (status as usize, without_numbers(message));
        let is_overflow =
            self.causes.len() >= MOST_CAUSES && !self.cause_positions.contains_key(&key);
        if is_overflow {
            key.1.clear();
        }
        let position = *self.cause_positions.entry(key).or_insert_with(|| {
            let message = if is_overflow {
                format!("other causes, such as: {message}")
            } else {
                message.to_owned()
            };
            let mut cells = row.to_vec();
            cells[0] += first_point as f64;
            self.causes.push(Cause {
                status,
                rows: 0,
                message,
                cells,
            });
            self.causes.len() - 1
        });
        self.causes[position].rows += 1;
    }

    fn add_intervals(&mut self, layout: &Layout, table: Table, rows: &Rows) {
        let Some(method) = layout.position(table, "method") else {
            return;
        };
        let metrics = if table == Table::Queues {
            &layout.metrics
        } else {
            &layout.stream_metrics
        };
        let first_metric = layout.columns[table].len() - 2 * metrics.len();
        for simulated in rows
            .iter()
            .filter(|row| row[method] == method_cell(Method::Simulation))
        {
            let is_twin = |row: &&[f64]| {
                row[method] == method_cell(Method::Exact)
                    && row[layout.own..method] == simulated[layout.own..method]
            };
            let exact = rows.of_point(simulated[0]).find(is_twin);
            let coverage = &mut self.coverage[simulated[layout.own] as usize];
            for (at, &metric) in (first_metric..).step_by(2).zip(metrics) {
                let (value, interval) = (simulated[at], simulated[at + 1]);
                self.unobserved_losses +=
                    u64::from(table == Table::Queues && is_unobserved(metric, value, interval));
                let truth = exact.map_or(NULL, |row| row[at]);
                if !(truth + value + interval).is_nan() {
                    coverage.intervals += 1;
                    coverage.bounds += u64::from(is_unobserved(metric, value, interval));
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
}

/// A message less its numbers. Digits within a name, as in `source2`, stay.
fn without_numbers(message: &str) -> String {
    let is_number = |word: &&str| {
        let word = word.trim_start_matches(['(', '[', '-', '+']);
        word.starts_with(|character: char| character.is_ascii_digit())
    };
    message
        .split_inclusive(' ')
        .filter(|word| !is_number(word))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::without_numbers;

    #[test]
    fn causes_that_differ_only_in_numbers_are_one() {
        let cause = without_numbers("source `a1`: rate is 1.25, above 1");
        assert_eq!(
            cause,
            without_numbers("source `a1`: rate is -3e-7, above 1")
        );
        assert_ne!(cause, without_numbers("source `a2`: rate is 1.25, above 1"));
    }
}
