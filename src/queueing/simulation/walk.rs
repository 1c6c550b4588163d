//! Walks the phases of an arrival process.

use super::random::{Choice, Column, Random, alias_columns, failure_scale};
use crate::queueing::markov::{stationary, support};
use crate::queueing::traffic::Process;
use crate::queueing::{Matrix, SolveError};

/// Below this share of slots that differ from the one before, skipping the others is faster.
const SKIP_BELOW: f64 = 0.1;

/// One copy of a source, ready to be drawn from.
#[derive(Debug)]
pub(super) struct Walk {
    start: Choice<u32>,
    steps: Steps,
    /// The phase can return only after multiples of this many slots.
    pub(super) period: u64,
    /// Cells per slot.
    pub(super) rate: f64,
}

#[derive(Debug)]
enum Steps {
    /// One draw a slot. `rows[phase]` says where a phase's columns lie.
    EverySlot {
        columns: Vec<Column<Step>>,
        rows: Vec<Step>,
    },
    /// One draw for a run of equal slots, and one for the slot that ends it.
    Skipping(Vec<Run>),
}

/// The cells of one slot, and the alias columns of the phase that it leads to.
#[derive(Debug, Clone, Copy)]
struct Step {
    first_column: u32,
    column_mask: u32,
    phase: u32,
    cells: u32,
}

#[derive(Debug)]
struct Run {
    cells: u32,
    length_scale: f64,
    /// `None` if the run never ends.
    end: Option<Choice<Move>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Move {
    phase: u32,
    cells: u32,
}

impl Walk {
    pub(super) fn new(process: &Process) -> Result<Self, SolveError> {
        let transitions = process.transitions();
        let shares =
            stationary(&transitions).ok_or_else(|| SolveError::several_classes("a source has"))?;
        let moves: Vec<_> = (0..shares.len())
            .map(|phase| moves_from(process, phase))
            .collect();
        let expected = |of: &dyn Fn(usize, Move) -> f64| -> f64 {
            let from = |phase: usize| {
                moves[phase]
                    .iter()
                    .map(|&(to, p)| p * of(phase, to))
                    .sum::<f64>()
            };
            shares
                .iter()
                .enumerate()
                .map(|(phase, share)| share * from(phase))
                .sum()
        };
        let repeats: Vec<_> = moves
            .iter()
            .enumerate()
            .map(|(phase, row)| repeat(phase, row))
            .collect();
        let steps = if expected(&|phase, to| f64::from(to != repeats[phase])) < SKIP_BELOW {
            Steps::Skipping(
                moves
                    .iter()
                    .zip(&repeats)
                    .map(|(row, &to)| Run::new(row, to))
                    .collect(),
            )
        } else {
            every_slot(&moves)
        };
        let recurrent = support(&shares).next().unwrap_or(0);
        Ok(Self {
            start: Choice::new((0..).zip(shares.iter().copied())),
            steps,
            period: period(&transitions, recurrent),
            rate: expected(&|_, to| to.cells.into()),
        })
    }

    /// A phase from the stationary distribution, so that the source needs no warm-up.
    pub(super) fn start(&self, random: &mut Random) -> u32 {
        self.start.draw(random)
    }

    /// Adds the cells of the next slots to `cells`, and returns the phase after them.
    pub(super) fn advance(&self, phase: u32, stream: &mut Random, cells: &mut [u32]) -> u32 {
        // A local copy stays in registers.
        let mut random = stream.clone();
        let phase = match &self.steps {
            Steps::EverySlot { columns, rows } => {
                let mut step = rows[phase as usize];
                for slot in cells {
                    let bits = random.bits();
                    let column = step.first_column + (bits as u32 & step.column_mask);
                    step = columns[column as usize].choose(bits);
                    *slot = slot.saturating_add(step.cells);
                }
                step.phase
            }
            Steps::Skipping(runs) => skip(runs, phase, &mut random, cells),
        };
        *stream = random;
        phase
    }
}

/// A run's length has no memory, so one that outlasts the block is simply drawn again.
fn skip(runs: &[Run], mut phase: u32, random: &mut Random, mut cells: &mut [u32]) -> u32 {
    loop {
        let run = &runs[phase as usize];
        let length = random.failures(run.length_scale).min(cells.len() as u64);
        let (equal, rest) = cells.split_at_mut(length as usize);
        if run.cells > 0 {
            equal
                .iter_mut()
                .for_each(|slot| *slot = slot.saturating_add(run.cells));
        }
        let (Some((slot, rest)), Some(end)) = (rest.split_first_mut(), &run.end) else {
            return phase;
        };
        let step = end.draw(random);
        *slot = slot.saturating_add(step.cells);
        (phase, cells) = (step.phase, rest);
    }
}

impl Run {
    fn new(moves: &[(Move, f64)], repeat: Move) -> Self {
        let others: Vec<_> = moves
            .iter()
            .copied()
            .filter(|&(to, _)| to != repeat)
            .collect();
        Self {
            cells: repeat.cells,
            length_scale: failure_scale(others.iter().map(|&(_, p)| p).sum()),
            end: (!others.is_empty()).then(|| Choice::new(others)),
        }
    }
}

/// Everything that can happen in the slot after `phase`, with its probability.
fn moves_from(process: &Process, phase: usize) -> Vec<(Move, f64)> {
    let mut moves = Vec::new();
    let mut add = |phase: usize, cells: usize, probability: f64| {
        if probability > 0.0 {
            moves.push((
                Move {
                    phase: phase as u32,
                    cells: cells as u32,
                },
                probability,
            ));
        }
    };
    match process {
        Process::Modulated {
            transitions,
            counts,
        } => {
            for next in support(transitions.row(phase)) {
                for (cells, p) in counts.row(next).iter().enumerate() {
                    add(next, cells, transitions[(phase, next)] * p);
                }
            }
        }
        Process::General { blocks } => {
            for (cells, block) in blocks.iter().enumerate() {
                block
                    .row(phase)
                    .iter()
                    .enumerate()
                    .for_each(|(next, &p)| add(next, cells, p));
            }
        }
    }
    moves
}

/// The likeliest move that stays in `phase`, or an impossible one if none does.
fn repeat(phase: usize, moves: &[(Move, f64)]) -> Move {
    let staying = moves.iter().filter(|(to, _)| to.phase as usize == phase);
    let likeliest = staying.max_by(|a, b| a.1.total_cmp(&b.1));
    likeliest.map_or(
        Move {
            phase: phase as u32,
            cells: 0,
        },
        |&(to, _)| to,
    )
}

fn every_slot(moves: &[Vec<(Move, f64)>]) -> Steps {
    let mut rows = Vec::with_capacity(moves.len());
    let mut first_column = 0;
    for (phase, row) in (0..).zip(moves) {
        let size = row.len().next_power_of_two() as u32;
        rows.push(Step {
            first_column,
            column_mask: size - 1,
            phase,
            cells: 0,
        });
        first_column += size;
    }
    let step = |&(to, p): &(Move, f64)| {
        (
            Step {
                cells: to.cells,
                ..rows[to.phase as usize]
            },
            p,
        )
    };
    let columns = moves
        .iter()
        .flat_map(|row| alias_columns(&row.iter().map(step).collect::<Vec<_>>()));
    Steps::EverySlot {
        columns: columns.collect(),
        rows,
    }
}

/// The greatest common divisor of the lengths of the cycles through a recurrent phase.
fn period(transitions: &Matrix, recurrent: usize) -> u64 {
    let mut depths = vec![None; transitions.rows()];
    depths[recurrent] = Some(0u64);
    let (mut pending, mut period) = (vec![(recurrent, 0)], 0);
    while let Some((phase, depth)) = pending.pop() {
        for next in support(transitions.row(phase)) {
            match depths[next] {
                Some(known) => period = gcd(period, known.abs_diff(depth + 1)),
                None => {
                    depths[next] = Some(depth + 1);
                    pending.push((next, depth + 1));
                }
            }
        }
    }
    period
}

pub(super) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
