//! The inputs of a queue, taken together.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::Queue;
use super::admission::LinePositions;
use super::layout::Layout;
use super::slot::Slot;
use crate::queueing::SolveError;
use crate::queueing::markov::{
    Cut, Kronecker, Matrix, Vector, dot, fundamental, normalize_rows, stationary,
};
use crate::queueing::traffic::{Process, batched_counts, check_size, joint_counts};

/// Up to these phases and cells of a slot, blocks are the fastest form.
const FEW_PHASES: usize = 8;
const FEW_CELLS: usize = 24;

#[derive(Debug)]
pub(super) struct Arrivals {
    pub(super) slot: Slot,
    /// One more than the most cells of a slot.
    pub(super) band: usize,
    /// Where the cells of a whole service are cut.
    pub(super) cut: Cut,
    /// The stationary distribution of the phase.
    pub(super) shares: Vector,
    /// The chance that the next slot brings a cell, by phase.
    pub(super) active: Vector,
    /// The phases of [`Slot::quiet`], and `(I - D[0])^-1` among them.
    quiet: Vec<usize>,
    quiet_visits: Matrix,
    pub(super) lines: Vec<LinePositions>,
    /// Cells per slot, of each stream.
    pub(super) rates: Vector,
}

impl Arrivals {
    pub(super) fn new(queue: &Queue, layout: &Layout) -> Result<Self, SolveError> {
        let (inputs, cut) = (queue.inputs(), layout.cut_for(1));
        if layout.steps.is_none() {
            check_size(layout.phases(queue), layout.slot_cells(queue))?;
        }
        // Each input's process, and the cells of its next slot.
        let mut processes = SmallVec::<[Cow<'_, Process>; 2]>::new();
        let mut counts = SmallVec::<[Matrix; 2]>::new();
        for (index, input) in inputs.iter().enumerate() {
            let arrivals = input.arrivals_among(layout.kept(index), cut)?;
            let next = arrivals.next_counts();
            counts.push(match input.batch() {
                Some(batch) => batched_counts(&next, batch, cut),
                None => next,
            });
            let is_unopened = layout.kinds.get(index).is_some_and(|&kind| kind > 0);
            processes.push(if is_unopened {
                arrivals
            } else {
                input.with_batches(arrivals, cut)
            });
        }
        let slot = superposed(&processes, layout);
        let shares = match layout.steps {
            Some(_) => product_of_shares(&processes),
            None => stationary(&slot.transitions()),
        };
        let whose = match inputs.len() {
            1 => "the source has",
            _ => "the sources together have",
        };
        let shares = shares.ok_or_else(|| SolveError::several_classes(whose))?;

        let line = |stream| {
            let line = LinePositions::new(&counts, stream, queue.admission(), cut);
            match &layout.combinations {
                Some(kept) => line.select(kept),
                None => line,
            }
        };
        let lines: Vec<LinePositions> = (0..inputs.len()).map(line).collect();
        let longest_line = lines
            .iter()
            .map(|line| line.holds.rows())
            .fold(1, usize::max);
        let (active, (quiet, silent)) = (slot.active(), slot.quiet());
        let leaving: Vector = quiet.iter().map(|&phase| active[phase]).collect();
        Ok(Self {
            band: slot.band().unwrap_or(longest_line.min(cut.reach) + 1),
            slot,
            cut: layout.epoch_cut(),
            rates: lines
                .iter()
                .map(|line| dot(&shares, line.offered()))
                .collect(),
            shares,
            active,
            quiet,
            quiet_visits: fundamental(&silent, &leaving).visits,
            lines,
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
        self.band == 1 || self.rate() == 0.0
    }

    /// `weights * D[0]`.
    pub(super) fn after_silence(&self, weights: &[f64]) -> Vector {
        match &self.slot {
            Slot::Blocks { blocks, .. } => blocks[0].left(weights),
            slot => Vector::from_slice(slot.after(weights, 2).row(0)),
        }
    }

    /// `weights * (I - D[0])^-1`: the boundaries up to and including the first that brings a cell.
    pub(super) fn idle_after(&self, weights: &[f64]) -> Vector {
        if self.quiet.len() == self.phases() {
            return self.quiet_visits.left(weights);
        }
        let silent = self.after_silence(weights);
        let entering: Vector = self.quiet.iter().map(|&phase| silent[phase]).collect();
        let mut idle = Vector::from_slice(weights);
        for (&phase, visits) in self.quiet.iter().zip(self.quiet_visits.left(&entering)) {
            idle[phase] += visits;
        }
        idle
    }

    /// That inverse, given `D[0]`.
    pub(super) fn idle_visits(&self, silent: &Matrix) -> Cow<'_, Matrix> {
        match self.quiet.len() == self.phases() {
            true => Cow::Borrowed(&self.quiet_visits),
            false => Cow::Owned(fundamental(silent, &self.active).visits),
        }
    }

    /// `D[0]`, `D[1]`, and the sum of the others if there are any.
    pub(super) fn first_blocks(&self) -> Result<Vec<Matrix>, SolveError> {
        self.slot.by_cells(Cut {
            reach: 2,
            ..Cut::NONE
        })
    }
}

fn superposed(processes: &[Cow<'_, Process>], layout: &Layout) -> Slot {
    let (cut, pending) = (layout.cut_for(1), layout.pending.clone());
    if !pending.is_cells() {
        let mut blocks = vec![Matrix::identity(1)];
        for (process, &kind) in processes.iter().zip(&layout.kinds) {
            let (inner, phases) = (process.blocks(), blocks[0].rows() * process.phases());
            let mut joint = vec![Matrix::zeros(phases, phases); pending.count()];
            for (number, outer) in blocks
                .iter()
                .enumerate()
                .filter(|(_, block)| !block.is_zero())
            {
                for (more, inner) in inner.iter().enumerate() {
                    joint[pending.with_more(number, kind, more)].add_kronecker(outer, inner);
                }
            }
            Cut::NONE.trim(&mut joint);
            blocks = joint;
        }
        return Slot::Blocks { blocks, pending };
    }
    let phases: usize = processes.iter().map(|process| process.phases()).product();
    let cells: usize = processes.iter().map(|process| process.most_cells()).sum();
    let is_small = phases <= FEW_PHASES && cells <= FEW_CELLS;
    if !(is_small && layout.combinations.is_none() && layout.steps.is_none())
        && let Some(slot) = modulated(processes, layout)
    {
        return slot;
    }
    let joined =
        |whole: Cow<'_, Process>, more: &Cow<'_, Process>| Cow::Owned(whole.superposed(more, cut));
    let mut blocks = (processes[1..].iter())
        .fold(Cow::Borrowed(&*processes[0]), joined)
        .blocks();
    cut.lump(&mut blocks);
    Slot::Blocks { blocks, pending }
}

/// `None` unless every process is modulated.
fn modulated(processes: &[Cow<'_, Process>], layout: &Layout) -> Option<Slot> {
    let (mut factors, mut joint, cut) = (Vec::new(), Matrix::identity(1), layout.cut_for(1));
    for process in processes {
        let Process::Modulated {
            transitions,
            counts,
        } = &**process
        else {
            return None;
        };
        factors.push(transitions.clone());
        joint = joint_counts(&joint, counts, cut);
    }
    let mut moves = Kronecker::new(factors);
    if let Some(kept) = &layout.combinations {
        let mut among = [moves.select(kept)];
        normalize_rows(&mut among);
        moves = Kronecker::new(among.into());
        joint = Matrix::from_fn(kept.len(), joint.columns(), |phase, cells| {
            joint[(kept[phase], cells)]
        });
    }
    Some(Slot::modulated(moves, &joint, cut))
}

/// The stationary distribution of processes that are not periodic.
fn product_of_shares(processes: &[Cow<'_, Process>]) -> Option<Vector> {
    let mut shares = Matrix::identity(1);
    for process in processes {
        shares = shares.kronecker(&Matrix::from_rows(&[stationary(&process.transitions())?]));
    }
    Some(Vector::from_slice(shares.entries()))
}
