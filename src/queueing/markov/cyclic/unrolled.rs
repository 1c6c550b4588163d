//! A chain with the slot of its cycle as a part of its state.

use std::cell::RefCell;

use super::chain::CyclicChain;
use super::operator::SINK;
use super::sparse::{Move, Rows};
use super::stretches::Stretches;
use crate::queueing::markov::{NoAnswer, closed_classes};
use crate::queueing::watch::{self, Task};

const MOST_STATES: f64 = 6e7;
const UNSEEN: u32 = u32::MAX;

/// The states that some roots lead to. A state's *label* rises with its content's place in the
/// layout, then with its slot and its phase; its number is its place among the labels in use.
pub(super) struct Unrolled<'a> {
    chain: &'a CyclicChain,
    /// The place of each content in the layout.
    ranks: Vec<u32>,
    labels: Vec<u32>,
    numbers: Vec<u32>,
    stretches: RefCell<Stretches<'a>>,
    /// The moves of all states together, and the most by which one lowers a number, or more.
    pub(super) moves: usize,
    pub(super) deepest_fall: usize,
}

impl<'a> Unrolled<'a> {
    pub(super) fn fits(chain: &CyclicChain) -> bool {
        chain.steps.shape().size() as f64 * chain.steps.period() as f64 <= MOST_STATES
    }

    /// From the states that have weight before slot 0.
    pub(super) fn new(chain: &'a CyclicChain, roots: &[f64]) -> Result<Self, NoAnswer> {
        if !Self::fits(chain) {
            return Err(NoAnswer::TooManyStates);
        }
        let shape = chain.steps.shape();
        let mut ranks = vec![0; shape.contents];
        (0..)
            .zip(&chain.layout.order)
            .for_each(|(rank, &content)| ranks[content as usize] = rank);
        let mut unrolled = Self {
            chain,
            ranks,
            labels: Vec::new(),
            numbers: Vec::new(),
            stretches: RefCell::new(Stretches::new(&chain.steps)),
            moves: 0,
            deepest_fall: 0,
        };
        let mut is_seen = vec![false; shape.size() * chain.steps.period()];
        let mut pending: Vec<usize> = (unrolled.before_slot_0())
            .filter_map(|(index, label)| (roots[index] > 0.0).then_some(label))
            .collect();
        pending.iter().for_each(|&label| is_seen[label] = true);
        let (mut moves, mut deepest_fall, mut done) = (0, 0, 0usize);
        while let Some(from) = pending.pop() {
            if done.is_multiple_of(64) {
                watch::reach(Task::Building, done, None);
            }
            let mut lowest = from;
            unrolled.moves_from(from, |to, _| {
                (moves, lowest) = (moves + 1, lowest.min(to));
                if !is_seen[to] {
                    is_seen[to] = true;
                    pending.push(to);
                }
            });
            (deepest_fall, done) = (deepest_fall.max(from - lowest), done + 1);
        }
        (unrolled.moves, unrolled.deepest_fall) = (moves, deepest_fall);
        unrolled.numbers = vec![UNSEEN; is_seen.len()];
        unrolled.keep(
            (0..is_seen.len() as u32)
                .filter(|&label| is_seen[label as usize])
                .collect(),
        );
        Ok(unrolled)
    }

    fn keep(&mut self, labels: Vec<u32>) {
        self.numbers.fill(UNSEEN);
        (0..)
            .zip(&labels)
            .for_each(|(number, &label)| self.numbers[label as usize] = number);
        self.labels = labels;
    }

    /// Keeps only the one closed class. False if that is all there was.
    pub(super) fn drop_transient_states(&mut self) -> Result<bool, NoAnswer> {
        let classes = closed_classes(0..self.labels.len(), |state| {
            watch::pulse();
            let mut targets = Vec::new();
            self.moves_from(self.labels[state] as usize, |to, _| {
                targets.push(self.numbers[to])
            });
            targets.into_iter().map(|to| to as usize)
        });
        let [class] = &classes[..] else {
            return Err(NoAnswer::SeveralClasses);
        };
        let had_others = class.len() < self.labels.len();
        self.keep(class.iter().map(|&state| self.labels[state]).collect());
        Ok(had_others)
    }

    fn label(&self, content: usize, slot: usize, phase: usize) -> usize {
        let steps = &self.chain.steps;
        (self.ranks[content] as usize * steps.period() + slot) * steps.shape().phases + phase
    }

    /// The (content, slot, phase) of a label.
    fn parts(&self, label: usize) -> (usize, usize, usize) {
        let (period, phases) = (self.chain.steps.period(), self.chain.steps.shape().phases);
        let content = self.chain.layout.order[label / phases / period];
        (content as usize, label / phases % period, label % phases)
    }

    /// Visits the labels that follow one, and returns the chance of the sink.
    #[inline(always)]
    fn moves_from(&self, label: usize, mut visit: impl FnMut(usize, f64)) -> f64 {
        let ((content, slot, phase), steps) = (self.parts(label), &self.chain.steps);
        let (mut stretches, mut exit) = (self.stretches.borrow_mut(), 0.0);
        let (ranks, phases) = (&self.ranks[..], steps.shape().phases);
        let (per_rank, next_slot) = (
            steps.period() * phases,
            (slot + 1) % steps.period() * phases,
        );
        let order = |content: u32, phase| (ranks[content as usize], phase);
        let (moves, higher) = stretches.moves(slot, (content, phase), order);
        for &(content, phase, chance) in moves {
            if content as usize == SINK {
                exit += chance;
            } else {
                let rank = ranks[(content + higher) as usize] as usize;
                visit(rank * per_rank + next_slot + phase as usize, chance);
            }
        }
        exit
    }

    /// The index in the chain's weights, and the label, of each state before slot 0.
    fn before_slot_0(&self) -> impl Iterator<Item = (usize, usize)> {
        let shape = self.chain.steps.shape();
        (0..shape.phases).flat_map(move |phase| {
            (SINK + 1..shape.contents)
                .map(move |content| (shape.index(content, phase), self.label(content, 0, phase)))
        })
    }

    /// Weights before slot 0, by the number of their state.
    pub(super) fn by_number(&self, weights: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.labels.len()];
        for (index, label) in self.before_slot_0() {
            if let Some(value) = values.get_mut(self.numbers[label] as usize) {
                *value = weights[index];
            }
        }
        values
    }

    /// The weights before slot 0, of values by number.
    pub(super) fn weights(&self, values: &[f64]) -> Vec<f64> {
        let mut weights = vec![0.0; self.chain.steps.shape().size()];
        for (index, label) in self.before_slot_0() {
            weights[index] = *values.get(self.numbers[label] as usize).unwrap_or(&0.0);
        }
        weights
    }

    /// The layout's coordinates, its layers and the slot, by number.
    pub(super) fn coordinates(&self) -> Vec<Vec<u32>> {
        let by_number = |of: &dyn Fn((usize, usize, usize)) -> u32| -> Vec<u32> {
            (self
                .labels
                .iter()
                .map(|&label| of(self.parts(label as usize))))
            .collect()
        };
        let layout = &self.chain.layout;
        let of_content =
            (layout.coordinates.iter()).map(|counts| by_number(&|(content, ..)| counts[content]));
        let of_phase =
            (self.chain.steps.layers.iter()).map(|layers| by_number(&|(.., phase)| layers[phase]));
        let of_slot =
            (self.chain.steps.period() > 3).then(|| by_number(&|(_, slot, _)| slot as u32));
        of_content.chain(of_phase).chain(of_slot).collect()
    }
}

impl Rows for Unrolled<'_> {
    fn states(&self) -> usize {
        self.labels.len()
    }

    fn row(&mut self, state: usize, moves: &mut Vec<Move>) -> f64 {
        let numbers = &self.numbers[..];
        self.moves_from(self.labels[state] as usize, |to, chance| {
            let to = numbers[to];
            moves.push(Move { to, chance });
        })
    }
}
