//! A whole stream as plain matrices, for use outside slotlab.

use super::source::Source;
use crate::queueing::SolveError;
use crate::queueing::error::shown;
use crate::queueing::markov::{Cut, Matrix};

/// They take 2 GB.
const MOST_ENTRIES: f64 = 2.5e8;

/// `D[k][i][j]`, the chance of moving from phase `i` to `j` while `k` cells arrive.
#[cfg_attr(not(feature = "python"), allow(dead_code))]
pub(crate) struct SourceMatrices {
    pub phases: usize,
    /// Matrix by matrix, and row by row.
    pub entries: Vec<f64>,
}

impl Source {
    /// With its batches and copies. On the clock, the slot of the cycle is the slower part of the
    /// phase. If counts have no upper bound, the matrices stop when each row lacks less than `tail`.
    pub(crate) fn matrices(&self, tail: f64) -> Result<SourceMatrices, SolveError> {
        // Each copy may drop this much.
        let cut = Cut::below(tail / (2 * self.copies()) as f64 * 1e-3);
        let cut = if self.is_endless() { cut } else { Cut::NONE };
        let (kinds, slots) = match self.cycle() {
            Some(cycle) => (cycle.kinds(), cycle.slots()),
            None => (std::slice::from_ref(self.process()), &[0][..]),
        };
        let phases = self.phases() * slots.len() as f64;
        check_entries(phases, 1)?;
        let mut blocks_of_kinds = Vec::new();
        for kind in kinds {
            let process = self.shaped(kind, cut)?;
            check_entries(phases, process.most_cells() + 1)?;
            let mut blocks = process.blocks();
            if self.is_endless() {
                Cut::below(tail / 2.0).trim(&mut blocks);
            }
            blocks_of_kinds.push(blocks);
        }
        Ok(around_the_cycle(&blocks_of_kinds, slots))
    }
}

fn around_the_cycle(kinds: &[Vec<Matrix>], slots: &[u32]) -> SourceMatrices {
    let own = kinds[0][0].rows();
    let phases = own * slots.len();
    let matrices = kinds.iter().map(Vec::len).fold(1, usize::max);
    let mut entries = vec![0.0; matrices * phases * phases];
    for (slot, &kind) in slots.iter().enumerate() {
        let next = (slot + 1) % slots.len();
        for (cells, block) in kinds[kind as usize].iter().enumerate() {
            for (from, row) in block.each_row().enumerate() {
                let start = (cells * phases + slot * own + from) * phases + next * own;
                entries[start..start + own].copy_from_slice(row);
            }
        }
    }
    SourceMatrices { phases, entries }
}

fn check_entries(phases: f64, matrices: usize) -> Result<(), SolveError> {
    if phases * phases * matrices as f64 <= MOST_ENTRIES {
        return Ok(());
    }
    Err(SolveError::Failed(format!(
        "the matrices of these {} phases would pass the limit of {MOST_ENTRIES:e} entries; use \
         fewer copies, smaller batches or a shorter period",
        shown(phases)
    )))
}
