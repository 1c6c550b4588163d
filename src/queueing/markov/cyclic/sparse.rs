//! Chains as rows of moves.

use crate::queueing::markov::{Extended, NoAnswer, SparseChain};
use crate::queueing::watch::{self, Task};

/// At 12 bytes each.
const MOST_MOVES: usize = 250_000_000;

#[derive(Debug, Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Move {
    pub(super) to: u32,
    pub(super) chance: f64,
}

/// The states of a chain, numbered from 0, whose rows are asked for in rising order.
pub(super) trait Rows {
    fn states(&self) -> usize;
    /// Appends the moves of a state, and returns its chance to leave the chain.
    fn row(&mut self, state: usize, moves: &mut Vec<Move>) -> f64;
}

/// All rows at once.
pub(super) struct Sparse {
    starts: Vec<usize>,
    moves: Vec<Move>,
    exits: Vec<f64>,
}

impl Sparse {
    /// `moves` is the number that the rows have together, or more.
    pub(super) fn new(rows: &mut impl Rows, moves: usize) -> Result<Self, NoAnswer> {
        if moves > MOST_MOVES {
            return Err(NoAnswer::TooManyStates);
        }
        let mut sparse = Self {
            starts: vec![0],
            moves: Vec::with_capacity(moves),
            exits: Vec::with_capacity(rows.states()),
        };
        for state in 0..rows.states() {
            if state.is_multiple_of(64) {
                watch::reach(Task::Building, state, rows.states());
            }
            sparse.exits.push(rows.row(state, &mut sparse.moves));
            sparse.starts.push(sparse.moves.len());
        }
        Ok(sparse)
    }

    pub(super) fn states(&self) -> usize {
        self.exits.len()
    }

    #[inline(always)]
    pub(super) fn moves(&self, state: usize) -> &[Move] {
        &self.moves[self.starts[state]..self.starts[state + 1]]
    }

    pub(super) fn exit(&self, state: usize) -> f64 {
        self.exits[state]
    }

    /// Gives the targets new numbers, and sorts each row by them. The rows keep theirs.
    pub(super) fn renumber_targets(&mut self, numbers: &[u32]) {
        for (state, row) in self.starts.windows(2).enumerate() {
            if state.is_multiple_of(256) {
                watch::pulse();
            }
            let moves = &mut self.moves[row[0]..row[1]];
            (moves.iter_mut()).for_each(|step| step.to = numbers[step.to as usize]);
            moves.sort_unstable_by_key(|step| step.to);
        }
    }
}

/// For the plain solve, with the most by which a move lowers the number of a state.
impl SparseChain for (&Sparse, usize) {
    fn moves_from(&self, state: usize) -> impl Iterator<Item = (usize, Extended)> {
        (self.0.moves(state).iter()).map(|&Move { to, chance }| (to as usize, chance.into()))
    }

    fn deepest_fall(&self) -> usize {
        self.1
    }
}
