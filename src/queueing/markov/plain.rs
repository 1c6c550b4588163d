//! The stationary distribution of any chain, state by state and with no short cut.
//!
//! This is the elimination of [Grassmann, Taksar and Heyman 1985] on sparse rows, in numbers that
//! cannot underflow. Nothing is dropped, frozen or subtracted, so every probability has a small
//! relative error [O'Cinneide 1993]. It answers where the block methods are in doubt.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::classes::closed_classes;
use super::{Extended, NoAnswer};

/// The highest state number, and the most factors, that fit in about 2 GB.
const MOST_STATES: usize = 50_000_000;
const MOST_FACTORS: usize = 120_000_000;
/// The share by which a state's inflow may miss its outflow.
const BALANCED: f64 = 1e-11;
use crate::queueing::watch::{self, Task};

/// A chain on numbered states.
pub(crate) trait SparseChain {
    /// The moves from a state, with positive chances. A target may come several times.
    fn moves_from(&self, state: usize) -> impl Iterator<Item = (usize, Extended)>;
    /// The most by which a move lowers the state's number.
    fn deepest_fall(&self) -> usize;
}

type Row = Vec<(u32, Extended)>;

/// The states of the one closed class that `roots` lead to, in rising order, with their weights.
pub(crate) fn solve_plainly(
    chain: &impl SparseChain,
    roots: impl Iterator<Item = usize>,
) -> Result<Vec<(usize, Extended)>, NoAnswer> {
    let is_too_large = Cell::new(false);
    let fits = |&state: &usize| {
        is_too_large.set(is_too_large.get() || state >= MOST_STATES);
        !is_too_large.get()
    };
    let classes = closed_classes(roots, |state| {
        watch::pulse();
        chain.moves_from(state).map(|(to, _)| to).take_while(fits)
    });
    if is_too_large.get() {
        return Err(NoAnswer::TooLarge);
    }
    let [class] = &classes[..] else {
        return Err(NoAnswer::SeveralClasses);
    };
    let mut places = vec![0; class[class.len() - 1] + 1];
    for (place, &state) in class.iter().enumerate() {
        places[state] = place as u32;
    }
    let moves = |place: usize| {
        let others = chain.moves_from(class[place]);
        others
            .map(|(to, chance)| (places[to] as usize, chance))
            .filter(move |&(to, _)| to != place)
    };
    let is_needed =
        |earlier: usize, place: usize| class[earlier] + chain.deepest_fall() >= class[place];
    let weights = eliminate(class.len(), moves, is_needed)?;
    if !is_balanced(&weights, moves) {
        return Err(NoAnswer::Unbalanced);
    }
    Ok(class.iter().copied().zip(weights).collect())
}

/// Weights of the states of an irreducible chain. `is_needed(earlier, state)` is false if no
/// state from `state` on moves to `earlier` or below.
fn eliminate<I: Iterator<Item = (usize, Extended)>>(
    states: usize,
    moves: impl Fn(usize) -> I,
    is_needed: impl Fn(usize, usize) -> bool,
) -> Result<Vec<Extended>, NoAnswer> {
    // For each state: its visits to the earlier ones, before the chain is next at it or beyond it.
    let (mut visits, mut ends) = (Row::new(), Vec::with_capacity(states));
    // For the latest states: the chance to move on to a later state at all, and to each.
    let mut eliminated: VecDeque<(Extended, Row)> = VecDeque::new();
    let mut row = Accumulator::new(states);
    for state in 0..states {
        watch::reach(Task::Eliminating, state, states);
        while !eliminated.is_empty() && !is_needed(state - eliminated.len(), state) {
            eliminated.pop_front();
        }
        moves(state).for_each(|(to, chance)| row.add(to, chance));
        let mut onward = Row::new();
        while let Some((to, chance)) = row.take_lowest() {
            if to < state {
                let (pivot, later) = &eliminated[eliminated.len() - (state - to)];
                let factor = chance / *pivot;
                visits.push((to as u32, factor));
                for &(next, chance) in later {
                    row.add(next as usize, factor * chance);
                }
            } else if to > state {
                onward.push((to as u32, chance));
            }
        }
        if visits.len() > MOST_FACTORS {
            return Err(NoAnswer::TooLarge);
        }
        ends.push(visits.len());
        eliminated.push_back((onward.iter().map(|&(_, chance)| chance).sum(), onward));
    }

    let mut weights = row.entries;
    weights[states - 1] = 1.0.into();
    for state in (1..states).rev() {
        let weight = weights[state];
        for &(earlier, factor) in &visits[ends[state - 1]..ends[state]] {
            weights[earlier as usize] += weight * factor;
        }
    }
    Ok(weights)
}

/// Whether every state's inflow equals its outflow.
fn is_balanced<I: Iterator<Item = (usize, Extended)>>(
    weights: &[Extended],
    moves: impl Fn(usize) -> I,
) -> bool {
    let mut flows = vec![[Extended::ZERO; 2]; weights.len()];
    for (state, &weight) in weights.iter().enumerate() {
        for (to, chance) in moves(state) {
            flows[to][0] += weight * chance;
            flows[state][1] += weight * chance;
        }
    }
    let agree = |&[inflow, outflow]: &[Extended; 2]| {
        ((inflow / outflow).to_float() - 1.0).abs() <= BALANCED
    };
    weights.len() == 1 || flows.iter().all(agree)
}

/// A sparse row under construction.
struct Accumulator {
    entries: Vec<Extended>,
    filled: BinaryHeap<Reverse<u32>>,
}

impl Accumulator {
    fn new(states: usize) -> Self {
        Self {
            entries: vec![Extended::ZERO; states],
            filled: BinaryHeap::new(),
        }
    }

    #[inline(always)]
    fn add(&mut self, state: usize, chance: Extended) {
        if self.entries[state].is_zero() {
            self.filled.push(Reverse(state as u32));
        }
        self.entries[state] += chance;
    }

    fn take_lowest(&mut self) -> Option<(usize, Extended)> {
        let state = self.filled.pop()?.0 as usize;
        let chance = std::mem::replace(&mut self.entries[state], Extended::ZERO);
        Some((state, chance))
    }
}
