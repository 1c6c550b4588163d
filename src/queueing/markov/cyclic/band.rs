//! Elimination of a chain whose moves are short, a block of states at a time.
//!
//! This is the elimination of [Grassmann, Taksar and Heyman 1985], as for the banded chains of
//! [Grassmann and Heyman 1993]. With `F[I][J]` the moves from block `I` to block `J` once all
//! blocks before both are eliminated, and `N[I]` the inverse of `1 - F[I][I]`,
//!
//! ```text
//! U[I] = N[I] F[I][later]      b[later] += b[I] U[I]      y[J] = (b[J] + sum of y[I] F[I][J]) N[J]
//! ```
//!
//! gives the visits `y` that a source `b` leads to. Nothing is subtracted.

use std::ops::Range;

use super::sparse::{Move, Rows};
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::markov::{
    Matrix, NoAnswer, add_product, add_scaled, flush, fundamental, power_of_two, scale,
};
use crate::queueing::watch::{self, Task};

/// A block that is left more rarely than once in this many visits may have lost a part of its way
/// out to underflow.
const MOST_VISITS: f64 = 1e200;
/// At 8 bytes each.
const MOST_ENTRIES: usize = 500_000_000;
/// From this size on, a product costs enough to be worth leaving zeros out of.
const WIDE_BLOCK: usize = 16;
/// Products that leave zeros out are put in place this many states at a time, from the nearest cache.
const STATES_AT_ONCE: usize = 48;
/// Stationary weights are kept within this factor of 1, with their powers of two counted apart.
const DRIFT: f64 = 65536.0;

#[derive(Clone, Copy)]
pub(super) struct Blocking {
    /// The states of a block.
    pub(super) size: usize,
    /// Whether nothing leaves the chain. Its last state is then not eliminated.
    pub(super) is_closed: bool,
    /// If no later source is to be solved for: the most by which a move lowers a state's number.
    pub(super) deepest_fall: Option<usize>,
}

impl Blocking {
    /// The size that suits moves which fall this far.
    pub(super) fn size_for(deepest_fall: usize) -> usize {
        (deepest_fall / 4).next_power_of_two().clamp(8, 64)
    }
}

/// All matrices are held transposed, so that the moves to some states lie side by side.
pub(super) struct Band {
    size: usize,
    states: usize,
    eliminated_states: usize,
    blocks: Vec<Block>,
    /// For each block, its `F` to earlier states and then its `N`.
    entries: Vec<f64>,
}

struct Block {
    /// The first state that it moves to.
    lowest: usize,
    offset: usize,
    onward: Onward,
}

/// Where a block's states lead, once they have left it.
#[derive(Default)]
struct Onward {
    /// The chance to leave the chain before a later state is reached, and then `U`.
    chances: Vec<f64>,
    /// The later states that `U` lists, counted from the next. Empty if it lists all up to its last.
    /// `j` identical sources bring at most `j` cells, so half of the states may be out of reach.
    states: Vec<u32>,
}

impl Onward {
    /// Adds where `entering`, with `lanes` values for each of the block's `size` states, leads.
    /// Returns the end of the states that it has added to.
    fn add_reached(&self, later: &mut [f64], entering: &[f64], size: usize, lanes: usize) -> usize {
        let chances = &self.chances[size..];
        let listed = chances.len() / size;
        let Some(&last) = self.states.last() else {
            add_product(&mut later[..listed * lanes], chances, entering, size);
            return listed;
        };
        let mut reached = vec![0.0; listed.min(STATES_AT_ONCE) * lanes];
        for (states, chances) in
            (self.states.chunks(STATES_AT_ONCE)).zip(chances.chunks(STATES_AT_ONCE * size))
        {
            let reached = &mut reached[..states.len() * lanes];
            add_product(reached, chances, entering, size);
            vectorized!(
                for (&state, values) in states.iter().zip(reached.chunks_exact_mut(lanes)) {
                    add_scaled(&mut later[state as usize * lanes..], 1.0, values);
                    values.fill(0.0);
                }
            );
        }
        last as usize + 1
    }
}

impl Band {
    /// A `source` is taken halfway, and [`Self::substitute_back`] does the rest. Fails with
    /// `Unbalanced` if some state may never lead to a later one, or out.
    pub(super) fn new(
        rows: &mut impl Rows,
        blocking: Blocking,
        mut source: Option<&mut [f64]>,
    ) -> Result<Self, NoAnswer> {
        let states = rows.states();
        let mut band = Self {
            size: blocking.size,
            states,
            eliminated_states: states - usize::from(blocking.is_closed),
            blocks: Vec::new(),
            entries: Vec::new(),
        };
        let count = band.eliminated_states.div_ceil(band.size) + usize::from(blocking.is_closed);
        // Growing would copy the entries, and double the peak. What is never used takes no memory.
        let most = states * (blocking.deepest_fall.unwrap_or(0) + band.size);
        band.entries.try_reserve_exact(most.min(MOST_ENTRIES)).ok();
        let (mut work, mut moves, mut ends) = (Vec::new(), Vec::<Move>::new(), Vec::new());
        let (mut reach, mut kept_from, mut kept) = (0, 0, 0);
        for index in 0..count {
            let own = band.range(index);
            // The small bands within a part would hide how far the whole has come.
            match blocking.is_closed || source.is_some() {
                true => watch::reach(Task::Eliminating, own.start, states),
                false => watch::pulse(),
            }
            moves.clear();
            ends.clear();
            let mut exit = Vec::with_capacity(own.len());
            for state in own.clone() {
                exit.push(rows.row(state, &mut moves));
                ends.push(moves.len());
            }
            let targets = || moves.iter().map(|step| step.to as usize);
            let lowest = targets().fold(own.start, usize::min);
            reach = targets().fold(reach.max(own.end), |reach, to| reach.max(to + 1));
            let first = match lowest < own.start {
                true => lowest - lowest % band.size,
                false => lowest,
            };
            work.clear();
            work.resize((reach - first) * own.len(), 0.0);
            for (row, &end) in ends.iter().enumerate() {
                for step in &moves[row.checked_sub(1).map_or(0, |before| ends[before])..end] {
                    work[(step.to as usize - first) * own.len() + row] += step.chance;
                }
            }
            band.pass_through_earlier(&mut work, &mut exit, first, index);

            let (earlier, rest) = work.split_at((own.start - first) * own.len());
            let offset = band.entries.len();
            (band.entries).extend_from_slice(&earlier[(lowest - first) * own.len()..]);
            let onward = match own.start < band.eliminated_states {
                true => band.eliminate(rest, exit)?,
                false => Onward::default(),
            };
            kept += onward.chances.len();
            band.blocks.push(Block {
                lowest,
                offset,
                onward,
            });
            if let Some(source) = &mut source {
                band.substitute_onward(index, source, 1);
            }
            while let Some(fall) = blocking.deepest_fall
                && kept_from < index
                && band.range(kept_from).end + fall <= own.end
            {
                kept -= std::mem::take(&mut band.blocks[kept_from].onward)
                    .chances
                    .len();
                kept_from += 1;
            }
            if band.entries.len() + kept > MOST_ENTRIES {
                return Err(NoAnswer::TooManyStates);
            }
        }
        Ok(band)
    }

    fn range(&self, index: usize) -> Range<usize> {
        match index * self.size {
            first if first < self.eliminated_states => {
                first..self.eliminated_states.min(first + self.size)
            }
            _ => self.eliminated_states..self.states,
        }
    }

    /// Follows the moves in `work`, which lists the states from `first` on, to block `own` or beyond.
    fn pass_through_earlier(&self, work: &mut [f64], exit: &mut [f64], first: usize, own: usize) {
        let rows = exit.len();
        for index in (first / self.size..own).filter(|&index| self.range(index).start >= first) {
            let range = self.range(index);
            let (entering, later) =
                work[(range.start - first) * rows..].split_at_mut(range.len() * rows);
            if entering.iter().any(|&chance| chance > 0.0) {
                let onward = &self.blocks[index].onward;
                add_product(exit, &onward.chances[..range.len()], entering, range.len());
                onward.add_reached(later, entering, range.len(), rows);
            }
        }
    }

    /// Stores `N` of the block whose moves to itself and beyond are `work`, and returns its `onward`.
    fn eliminate(&mut self, work: &[f64], exit: Vec<f64>) -> Result<Onward, NoAnswer> {
        let size = exit.len();
        let (staying, beyond) = work.split_at(size * size);
        let used = beyond.iter().rposition(|&chance| chance > 0.0);
        let beyond = &beyond[..used.map_or(0, |last| (last / size + 1) * size)];
        let mut leaving = exit.clone();
        vectorized!(for column in beyond.chunks_exact(size).rev() {
            add_scaled(&mut leaving, 1.0, column);
        });
        let stay = Matrix::from_fn(size, size, |from, to| staying[to * size + from]);
        let inverse = fundamental(&stay, &leaving);
        let visits = inverse.visits.transposed();
        if inverse.trapped || !visits.entries().iter().all(|&visits| visits <= MOST_VISITS) {
            return Err(NoAnswer::Unbalanced);
        }
        let columns = || (0..).zip(beyond.chunks_exact(size));
        let reached = || columns().filter(|(_, column)| column.iter().any(|&chance| chance > 0.0));
        let (mut states, mut compact) = (Vec::new(), Vec::new());
        if size >= WIDE_BLOCK && 4 * reached().count() < 3 * (beyond.len() / size) {
            for (state, column) in reached() {
                states.push(state);
                compact.extend_from_slice(column);
            }
        }
        let beyond = if states.is_empty() { beyond } else { &compact };
        let mut chances = vec![0.0; size + beyond.len()];
        add_product(&mut chances[..size], &exit, visits.entries(), size);
        add_product(&mut chances[size..], beyond, visits.entries(), size);
        vectorized!(flush(&mut chances));
        self.entries.extend_from_slice(visits.entries());
        Ok(Onward { chances, states })
    }

    /// Turns sources into visits. Each state has `lanes` of them, and all outside `active` are 0.
    /// Returns where the visits may be positive.
    pub(super) fn solve(
        &self,
        values: &mut [f64],
        lanes: usize,
        mut active: Range<usize>,
    ) -> Range<usize> {
        let mut index = active.start / self.size;
        while index * self.size < active.end {
            active.end = active.end.max(self.substitute_onward(index, values, lanes));
            index += 1;
        }
        self.substitute_back(values, lanes, active)
    }

    /// Returns the end of the states that it has added to.
    fn substitute_onward(&self, index: usize, values: &mut [f64], lanes: usize) -> usize {
        let range = self.range(index);
        let (own, later) = values[range.start * lanes..].split_at_mut(range.len() * lanes);
        flush(own);
        if own.iter().all(|&value| value == 0.0) {
            return 0;
        }
        range.end
            + self.blocks[index]
                .onward
                .add_reached(later, own, range.len(), lanes)
    }

    pub(super) fn substitute_back(
        &self,
        values: &mut [f64],
        lanes: usize,
        mut active: Range<usize>,
    ) -> Range<usize> {
        let (count, mut spare) = (active.end.div_ceil(self.size), Vec::new());
        for index in (0..count).rev() {
            let range = self.range(index);
            if range.end <= active.start {
                break;
            }
            if self.visit(index, values, lanes, &mut spare) {
                self.pass_back(index, values, lanes);
                active.start = active.start.min(self.blocks[index].lowest);
                active.end = active.end.max(range.end);
            }
        }
        active
    }

    /// Turns a block's inflow into its visits. False if there are none.
    fn visit(&self, index: usize, values: &mut [f64], lanes: usize, spare: &mut Vec<f64>) -> bool {
        let (range, block) = (self.range(index), &self.blocks[index]);
        let own = &mut values[range.start * lanes..range.end * lanes];
        flush(own);
        if own.iter().all(|&value| value == 0.0) {
            return false;
        }
        spare.clear();
        spare.extend_from_slice(own);
        own.fill(0.0);
        let visits = &self.entries[block.offset + (range.start - block.lowest) * range.len()..];
        add_product(own, &visits[..range.len().pow(2)], spare, range.len());
        true
    }

    fn pass_back(&self, index: usize, values: &mut [f64], lanes: usize) {
        let (range, block) = (self.range(index), &self.blocks[index]);
        let (earlier, own) = values[..range.end * lanes].split_at_mut(range.start * lanes);
        let back = &self.entries[block.offset..][..(range.start - block.lowest) * range.len()];
        add_product(&mut earlier[block.lowest * lanes..], back, own, range.len());
    }

    /// The weights of a closed chain, of which the largest is near 1.
    pub(super) fn stationary(&self) -> Vec<f64> {
        let (mut weights, mut spare) = (vec![0.0; self.states], Vec::new());
        weights[self.states - 1] = 1.0;
        let (mut powers, mut power, mut lowest) =
            (vec![None; self.blocks.len()], 0, self.states - 1);
        for index in (0..self.blocks.len()).rev() {
            let range = self.range(index);
            if range.start < self.eliminated_states
                && !self.visit(index, &mut weights, 1, &mut spare)
            {
                continue;
            }
            self.pass_back(index, &mut weights, 1);
            lowest = lowest.min(self.blocks[index].lowest);
            let under_way = &mut weights[lowest..range.end];
            let largest = under_way.iter().copied().fold(0.0, f64::max);
            if !(1.0 / DRIFT..DRIFT).contains(&largest) {
                let shift = (largest.log2() as i64).clamp(-1000, 1000);
                scale(under_way, power_of_two(-shift));
                power += shift;
            }
            powers[index] = Some(power);
        }
        let highest = powers.iter().flatten().copied().max().unwrap_or(0);
        for (index, power) in powers.iter().enumerate() {
            let factor = power.map_or(0.0, |power| power_of_two(power - highest));
            scale(&mut weights[self.range(index)], factor);
        }
        weights
    }
}
