//! The inputs of a queue, taken together.

use smallvec::SmallVec;

use super::Queue;
use super::admission::Line;
use crate::queueing::SolveError;
use crate::queueing::markov::{
    Cut, Matrix, Vector, add_scaled, dot, fundamental, stationary, zeros,
};
use crate::queueing::traffic::check_size;

#[derive(Debug)]
pub(super) struct Arrivals {
    /// `D[k]` of the superposition. The last may stand for that many cells or more.
    pub(super) blocks: Vec<Matrix>,
    /// The stationary distribution of the phase.
    pub(super) shares: Vector,
    /// The chance that the next slot brings a cell, by phase.
    pub(super) active: Vector,
    /// `(I - D[0])^-1`: the opportunities up to and including the first that brings a cell.
    pub(super) idle_visits: Matrix,
    pub(super) lines: Vec<Line>,
    /// Cells per slot, of each stream.
    pub(super) rates: Vector,
}

impl Arrivals {
    pub(super) fn new(queue: &Queue, cut: Cut) -> Result<Self, SolveError> {
        let inputs = queue.inputs();
        let phases: f64 = inputs.iter().map(|input| input.phases()).product();
        check_size(
            phases,
            inputs.iter().map(|input| input.most_cells(cut)).sum(),
        )?;

        let mut whole = inputs[0].expanded(cut)?;
        let mut counts: SmallVec<[Matrix; 2]> = smallvec::smallvec![whole.next_counts()];
        for input in &inputs[1..] {
            let process = input.expanded(cut)?;
            counts.push(process.next_counts());
            whole = std::borrow::Cow::Owned(whole.superposed(&process, cut));
        }
        let whose = if inputs.len() == 1 {
            "the source has"
        } else {
            "the sources together have"
        };
        let shares =
            stationary(&whole.transitions()).ok_or_else(|| SolveError::several_classes(whose))?;
        let mut blocks = whole.blocks();
        cut.lump(&mut blocks);

        let mut active = zeros(shares.len());
        blocks[1..]
            .iter()
            .rev()
            .for_each(|block| add_scaled(&mut active, 1.0, &block.row_sums()));
        let idle_visits = fundamental(&blocks[0], &active).visits;
        let lines: Vec<Line> = (0..inputs.len())
            .map(|stream| Line::new(&counts, stream, queue.admission(), cut))
            .collect();
        let rates = lines
            .iter()
            .map(|line| dot(&shares, line.offered()))
            .collect();
        Ok(Self {
            blocks,
            shares,
            active,
            idle_visits,
            lines,
            rates,
        })
    }

    pub(super) fn phases(&self) -> usize {
        self.shares.len()
    }

    /// Cells per slot.
    pub(super) fn rate(&self) -> f64 {
        self.rates.iter().sum()
    }

    /// Whether no cell ever arrives, in the long run.
    pub(super) fn is_silent(&self) -> bool {
        self.blocks.len() == 1 || self.rate() == 0.0
    }

    /// Block `k`: the phase after the slot that ends an idle spell, when that brings `k + 1` cells.
    pub(super) fn openings(&self) -> Vec<Matrix> {
        self.blocks[1..]
            .iter()
            .map(|block| self.idle_visits.times(block))
            .collect()
    }
}
