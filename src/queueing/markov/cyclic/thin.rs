//! Elimination of a narrow band, state by state, for many sources at once.
//!
//! The arithmetic is that of [`super::band`] with blocks of one state. Zeros are left out, and each
//! visit is summed in registers from the states that lead to it.

use std::ops::Range;

use super::sparse::{Move, Rows};
use crate::queueing::markov::fixed::{scaled, vectorized};
use crate::queueing::markov::{NoAnswer, add_scaled, flush, scale};
use crate::queueing::watch;

/// A state that is left more rarely than this may have lost a part of its way out to underflow.
const LEAST_PIVOT: f64 = 1e-200;

pub(super) struct Thin {
    /// The most by which a move lowers a state's number, and raises it.
    fall: usize,
    rise: usize,
    /// Into each state: from earlier states, and from later ones.
    onward: Columns,
    back: Columns,
    /// Of each state to itself.
    visits: Vec<f64>,
}

/// Moves by their target. Here `to` is where a move starts.
pub(super) struct Columns {
    starts: Vec<u32>,
    moves: Vec<Move>,
}

impl Columns {
    /// Lists the `chance` of each (from, to) whose start is among the `sources` of its target.
    fn new<I: ExactSizeIterator<Item = usize>>(
        states: usize,
        sources: impl Fn(usize) -> I,
        chance: impl Fn(usize, usize) -> f64,
        spare: &mut Vec<Move>,
    ) -> Self {
        let (mut starts, mut count) = (Vec::with_capacity(states + 1), 0);
        for to in 0..states {
            starts.push(count as u32);
            let sources = sources(to);
            if spare.len() < count + sources.len() {
                spare.resize(2 * (count + sources.len()), Move { to: 0, chance: 0.0 });
            }
            for from in sources {
                let chance = chance(from, to);
                spare[count] = Move {
                    to: from as u32,
                    chance,
                };
                count += usize::from(chance > 0.0);
            }
        }
        starts.push(count as u32);
        Self {
            starts,
            moves: spare[..count].to_vec(),
        }
    }

    /// From (from, to, chance) in any order.
    pub(super) fn of_moves(states: usize, mut moves: Vec<(u32, u32, f64)>) -> Self {
        moves.sort_by_key(|&(_, to, _)| to);
        let start = |state: u32| moves.partition_point(|&(_, to, _)| to < state) as u32;
        Self {
            starts: (0..=states as u32).map(start).collect(),
            moves: moves
                .iter()
                .map(|&(to, _, chance)| Move { to, chance })
                .collect(),
        }
    }

    /// `sums`, and what the `values` of other states bring to one.
    #[inline(always)]
    pub(super) fn inflow<const LANES: usize>(
        &self,
        state: usize,
        mut sums: [f64; LANES],
        values: &[[f64; LANES]],
    ) -> [f64; LANES] {
        for step in &self.moves[self.starts[state] as usize..self.starts[state + 1] as usize] {
            let (source, chance) = (&values[step.to as usize], step.chance);
            for lane in 0..LANES {
                sums[lane] += chance * source[lane];
            }
        }
        sums
    }
}

/// Rows that start where lines of the cache do.
#[derive(Default)]
pub(super) struct Aligned<const LANES: usize>(Vec<f64>);

impl<const LANES: usize> Aligned<LANES> {
    /// It must be all 0.
    pub(super) fn make_room(&mut self, rows: usize) {
        self.0.resize(self.0.len().max(rows * LANES + 8), 0.0);
    }

    #[inline(always)]
    pub(super) fn rows(&mut self) -> &mut [[f64; LANES]] {
        let skipped = self.0.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>();
        self.0[skipped..].as_chunks_mut().0
    }
}

/// Memory that one elimination leaves to the next.
#[derive(Default)]
pub(super) struct Spare {
    band: Vec<f64>,
    moves: Vec<Move>,
}

impl Thin {
    /// Whether a band with such moves is narrow enough.
    pub(super) fn suits(states: usize, fall: usize, rise: usize) -> bool {
        fall <= 64 && rise <= 256 && states * (fall + rise) <= 1 << 24
    }

    /// Fails with `Unbalanced` if some state may never lead to a later one, or out.
    pub(super) fn new(
        rows: &mut impl Rows,
        [fall, rise]: [usize; 2],
        Spare { band, moves }: &mut Spare,
    ) -> Result<Self, NoAnswer> {
        let (states, width) = (rows.states(), fall + 1 + rise);
        band.clear();
        band.resize(states * width, 0.0);
        let (mut exits, mut visits, mut row_moves) =
            (vec![0.0; states], vec![0.0; states], Vec::new());
        for state in 0..states {
            let (earlier, row) = band[..(state + 1) * width].split_at_mut(state * width);
            if width > 64 {
                watch::pulse();
            }
            row_moves.clear();
            let mut exit = rows.row(state, &mut row_moves);
            for step in &row_moves {
                row[step.to as usize + fall - state] += step.chance;
            }
            for passed in state.saturating_sub(fall)..state {
                let place = passed + fall - state;
                let chance = row[place];
                if chance > 0.0 {
                    let onward = &earlier[passed * width + fall + 1..][..rise];
                    add_scaled(&mut row[place + 1..], chance, onward);
                    exit += chance * exits[passed];
                }
            }
            let onward = &mut row[fall + 1..];
            let pivot = exit + onward.iter().rev().sum::<f64>();
            if pivot < LEAST_PIVOT {
                return Err(NoAnswer::Unbalanced);
            }
            visits[state] = 1.0 / pivot;
            exits[state] = exit * visits[state];
            scale(onward, visits[state]);
            flush(onward);
        }
        // The source that a solve finds last comes last, so that the sum need not wait for it.
        let chance = |from: usize, to: usize| band[from * width + to + fall - from];
        Ok(Self {
            fall,
            rise,
            onward: Columns::new(states, |to| to.saturating_sub(rise)..to, chance, moves),
            back: Columns::new(
                states,
                |to| (to + 1..states.min(to + fall + 1)).rev(),
                chance,
                moves,
            ),
            visits,
        })
    }

    pub(super) fn states(&self) -> usize {
        self.visits.len()
    }

    /// The first half of a solve, for one state: its `source`, and what the earlier ones pass on.
    #[inline(always)]
    pub(super) fn passed_on<const LANES: usize>(
        &self,
        state: usize,
        source: [f64; LANES],
        values: &[[f64; LANES]],
    ) -> [f64; LANES] {
        self.onward.inflow(state, source, values)
    }

    /// The second half: its visits, once the later states have theirs.
    #[inline(always)]
    pub(super) fn visits<const LANES: usize>(
        &self,
        state: usize,
        values: &[[f64; LANES]],
    ) -> [f64; LANES] {
        let mut visits = scaled(
            self.visits[state],
            self.back.inflow(state, values[state], values),
        );
        flush(&mut visits);
        visits
    }

    /// Turns sources, which are 0 outside `active`, into visits. Returns where those may be positive.
    pub(super) fn solve<const LANES: usize>(
        &self,
        values: &mut [[f64; LANES]],
        active: Range<usize>,
    ) -> Range<usize> {
        vectorized!({
            let (mut first, mut end, mut state) = (active.start, active.end, active.start);
            // Only beyond the states known to be active does it pay to look for zeros.
            while state < values.len().min(end + self.rise) {
                let mut sums = self.passed_on(state, values[state], values);
                if state >= end && is_kept(&mut sums) {
                    end = state + 1;
                }
                values[state] = sums;
                state += 1;
            }
            state = end;
            while state > first.saturating_sub(self.fall) {
                state -= 1;
                let mut sums = self.visits(state, values);
                if state < first && is_kept(&mut sums) {
                    first = state;
                }
                values[state] = sums;
            }
            first..end
        })
    }
}

/// Flushes the values, and tells whether any is left.
#[inline(always)]
pub(super) fn is_kept(values: &mut [f64]) -> bool {
    flush(values);
    values.iter().fold(0, |any, value| any | value.to_bits()) != 0
}
