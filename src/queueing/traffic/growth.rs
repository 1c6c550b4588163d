//! How fast `E[exp(x * cells)]` grows with the slots that the cells are counted over.
//!
//! This is the scaled cumulant generating function of the theory of effective bandwidths
//! [Chang 1994].

use super::process::Process;
use super::source::Source;
use crate::queueing::markov::perron::{IMPOSSIBLE, log_add, log_mean_exp, log_radius, log_return};
use crate::queueing::markov::{Matrix, closed_classes, support};
use crate::queueing::{Distribution, Law, SolveError};

/// The most work in one product over a cycle, of which a root needs a few dozen.
const MOST_OPERATIONS: f64 = 3e7;

/// One move of the phase.
struct Move {
    from: usize,
    to: usize,
    log_chance: f64,
    /// The weights of its cells.
    counts: Vec<(usize, f64)>,
}

pub(crate) struct Growth<'a> {
    source: &'a Source,
    /// The moves of each kind of slot.
    kinds: Vec<Vec<Move>>,
    /// The phases that recur, before slot 0.
    recurrent: Vec<usize>,
}

impl<'a> Growth<'a> {
    pub(crate) fn new(source: &'a Source) -> Result<Self, SolveError> {
        let (kinds, recurrent): (Vec<_>, Vec<_>) = match source.cycle() {
            Some(cycle) => (
                cycle.kinds().iter().map(moves).collect(),
                support(cycle.start()).collect(),
            ),
            None => {
                let transitions = source.process().transitions();
                let mut classes = closed_classes(0..transitions.rows(), |phase| {
                    support(transitions.row(phase))
                });
                let class = classes.pop().filter(|_| classes.is_empty());
                let class = class.ok_or_else(|| SolveError::several_classes("a source has"))?;
                (vec![moves(source.process())], class)
            }
        };
        let moves_of_cycle = source.cycle().map_or(0, |cycle| {
            cycle
                .slots()
                .iter()
                .map(|&kind| kinds[kind as usize].len())
                .sum()
        });
        if moves_of_cycle as f64 * recurrent.len() as f64 > MOST_OPERATIONS {
            return Err(SolveError::Failed(
                "a source has too many phases and slots in its cycle for `length_decay` or a 100th \
                 percentile; leave that metric out, or use a fit"
                    .to_owned(),
            ));
        }
        Ok(Self {
            source,
            kinds,
            recurrent,
        })
    }

    /// The logarithm of the growth per slot. Infinite if the mean does not exist.
    pub(crate) fn at(&self, exponent: f64) -> f64 {
        let exponent =
            (self.source.batch()).map_or(exponent, |batch| log_generating(batch, exponent));
        let weight = |step: &Move| match self.source.poisson_rates() {
            Some(rates) if rates[step.to] > 0.0 => {
                step.log_chance + rates[step.to] * exponent.exp_m1()
            }
            _ => step.log_chance + log_mean_exp(&step.counts, exponent),
        };
        let weights: Vec<Vec<f64>> = (self
            .kinds
            .iter()
            .map(|moves| moves.iter().map(weight).collect()))
        .collect();
        let slots = self.source.cycle().map_or(&[0][..], |cycle| cycle.slots());
        let phases = self.source.process().phases();
        let mut over_cycle = Matrix::zeros(self.recurrent.len(), self.recurrent.len());
        for (row, &first) in self.recurrent.iter().enumerate() {
            let (mut logs, mut next) = (vec![IMPOSSIBLE; phases], vec![IMPOSSIBLE; phases]);
            logs[first] = 0.0;
            for &kind in slots {
                next.fill(IMPOSSIBLE);
                for (step, weight) in self.kinds[kind as usize]
                    .iter()
                    .zip(&weights[kind as usize])
                {
                    if logs[step.from] > IMPOSSIBLE {
                        next[step.to] = log_add(next[step.to], logs[step.from] + weight);
                    }
                }
                std::mem::swap(&mut logs, &mut next);
            }
            for (column, &phase) in self.recurrent.iter().enumerate() {
                over_cycle[(row, column)] = logs[phase];
            }
        }
        log_radius(&over_cycle) * self.source.copies() as f64 / slots.len() as f64
    }
}

fn moves(process: &Process) -> Vec<Move> {
    let (transitions, mut moves) = (process.transitions(), Vec::new());
    for (from, row) in transitions.each_row().enumerate() {
        for to in support(row) {
            let counts = (0..=process.most_cells()).map(|cells| match process {
                Process::Modulated { counts, .. } => (cells, counts[(to, cells)]),
                Process::General { blocks } => (cells, blocks[cells][(from, to)]),
            });
            moves.push(Move {
                from,
                to,
                log_chance: log_chance(row, to, 0.0),
                counts: counts.filter(|&(_, weight)| weight > 0.0).collect(),
            });
        }
    }
    moves
}

/// Of one entry of a row that sums to 1 with `exit`. One near 1 has its digits in the others.
fn log_chance(row: &[f64], index: usize, exit: f64) -> f64 {
    if row[index] < 0.5 {
        return row[index].ln();
    }
    let others = row.iter().enumerate().filter(|&(other, _)| other != index);
    (-exit - others.map(|(_, chance)| chance).sum::<f64>()).ln_1p()
}

/// The logarithm of `E[exp(exponent * value)]`, which may be infinite.
pub(crate) fn log_generating(distribution: &Distribution, exponent: f64) -> f64 {
    match distribution.law() {
        Law::Table(entries) => log_mean_exp(entries, exponent),
        Law::PhaseType {
            initial,
            transitions,
            exit,
        } => {
            // One more state starts the count, and is returned to when it ends.
            let stages = exit.len();
            log_return(Matrix::from_fn(stages + 1, stages + 1, |from, to| {
                match (from < stages, to < stages) {
                    (true, true) => exponent + log_chance(transitions.row(from), to, exit[from]),
                    (true, false) => exponent + exit[from].ln(),
                    (false, true) => initial[to].ln(),
                    (false, false) => IMPOSSIBLE,
                }
            }))
        }
    }
}
