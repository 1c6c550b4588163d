//! Weights that repeat with the cycle: a stationary distribution, or the visits that one feeds.

use std::rc::Rc;

use super::chain::CyclicChain;
use super::steps::Steps;
use super::unrolled::Unrolled;
use super::{MOST_OPERATIONS, direct, iteration, layers};
use crate::queueing::markov::{FLUSHED, NoAnswer, add_scaled, flush, scale};

/// The share by which a weight may differ after a round, and the rounding that each slot may add.
const BALANCED: f64 = 1e-11;
const ROUNDING_PER_SLOT: f64 = 1e-15;
/// The share by which the weight of a phase may differ from what its own chain gives.
const PHASES_AGREE: f64 = 5e-10;

/// Only the weights before slot 0 are held. The others are found again when they are needed.
#[derive(Debug)]
pub(crate) struct Flow {
    steps: Steps,
    start: Vec<f64>,
    feeds: Vec<Feed>,
    /// For each kind of slot, the weights before such slots, per slot of the cycle.
    totals: Vec<Vec<f64>>,
}

/// What a flow adds to another in each slot.
#[derive(Debug, Clone)]
pub(crate) struct Feed {
    pub(crate) from: Rc<Flow>,
    pub(crate) steps: Steps,
}

impl Feed {
    pub(crate) fn new(from: &Rc<Flow>, steps: &Steps) -> Self {
        Self {
            from: from.clone(),
            steps: steps.clone(),
        }
    }

    /// What they add in an average slot.
    pub(super) fn total(feeds: &[Self]) -> Vec<f64> {
        summed(feeds.iter().map(|feed| feed.from.moved(&feed.steps)))
    }
}

/// When iterating can be trusted. It never sees states that only an underflowing chance leads to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortcut {
    /// No such states can hold weight.
    Safe,
    /// They can only if the chain all but never returns to its start.
    SafeIfStartRecurs,
    Unsafe,
}

impl Flow {
    /// The long run of a chain that starts with the weights `start` before slot 0. Their phases must
    /// be stationary already, which gives a second check.
    pub(crate) fn stationary(
        chain: &CyclicChain,
        start: &[f64],
        shortcut: Shortcut,
    ) -> Result<Rc<Self>, NoAnswer> {
        let shape = chain.steps.shape();
        let checked = |mut weights: Vec<f64>| {
            let total = shape.alive(&weights);
            scale(&mut weights, 1.0 / total);
            flush(&mut weights);
            let mut phases = shape.by_phase(&weights).zip(shape.by_phase(start));
            let phases_agree = phases.all(|(found, known)| agree(found, known, PHASES_AGREE));
            drop(phases);
            phases_agree.then(|| Self::checked(&chain.steps, weights, |_| true))?
        };
        let recurs = |flow: &Rc<Self>| {
            let at_start = |total: &Vec<f64>| {
                total
                    .iter()
                    .zip(start)
                    .any(|(now, first)| now * first > 1e-250)
            };
            shortcut == Shortcut::Safe || flow.totals.iter().any(at_start)
        };
        let layers = (chain.steps.layers.as_ref()).filter(|_| chain.steps.period() == 1);
        let iterated = |rounds| {
            let weights = match layers {
                _ if shortcut == Shortcut::Unsafe => None,
                Some(layers) => layers::stationary(&chain.steps, layers, start, rounds),
                None => iteration::stationary(&chain.steps, start, rounds),
            };
            checked(weights?).filter(recurs)
        };
        let has_long_rounds = layers.is_some() || chain.steps.period() > 3;
        cheaper(chain, has_long_rounds, iterated, || {
            direct::stationary(chain, start, checked)
        })
    }

    /// Stationary weights that are known already. `None` unless a round leaves those that
    /// `is_checked`, by index, as they are.
    pub(crate) fn checked(
        steps: &Steps,
        start: Vec<f64>,
        is_checked: impl Fn(usize) -> bool,
    ) -> Option<Rc<Self>> {
        let (mut flow, end) = Self::carried(steps, start, Vec::new());
        // Rounding in the chances makes the total drift over a long cycle.
        let total: f64 = flow
            .totals
            .iter()
            .map(|total| steps.shape().alive(total))
            .sum();
        let factor = steps.shape().alive(&flow.start) / total;
        (flow.totals.iter_mut().filter(|_| total > 0.0)).for_each(|total| scale(total, factor));
        flow.returns(&end, is_checked).then(|| Rc::new(flow))
    }

    /// The weight that is in an absorbing chain at each time, while `feeds` add to it.
    pub(crate) fn fed(chain: &CyclicChain, feeds: Vec<Feed>) -> Result<Rc<Self>, NoAnswer> {
        let size = chain.steps.shape().size();
        // If all its slots are alike, it does not matter in which of them weight is added.
        let steady = chain.without_clock();
        let mut source = match steady {
            Some(_) => Feed::total(&feeds),
            None => Self::carried(&chain.steps, vec![0.0; size], feeds.clone()).1,
        };
        let (is_steady, chain) = (steady.is_some(), steady.as_ref().unwrap_or(chain));
        chain.steps.shape().empty_sink(&mut source);
        let checked = |start: Vec<f64>| {
            let replayed = if is_steady { Vec::new() } else { feeds.clone() };
            let (mut flow, mut end) = Self::carried(&chain.steps, start, replayed);
            if is_steady {
                add_scaled(&mut end, 1.0, &source);
                flow.feeds.clone_from(&feeds);
            }
            flow.returns(&end, |_| true).then(|| Rc::new(flow))
        };
        if source.iter().all(|&weight| weight == 0.0) {
            return checked(source.clone()).ok_or(NoAnswer::Unbalanced);
        }
        let iterated = |rounds| checked(iteration::visits(&chain.steps, &source, rounds)?);
        cheaper(chain, chain.steps.period() > 3, iterated, || {
            direct::visits(chain, &source, checked)
        })
    }

    /// The flow from `start`, and its weights after one round.
    fn carried(steps: &Steps, start: Vec<f64>, feeds: Vec<Feed>) -> (Self, Vec<f64>) {
        let mut flow = Self {
            steps: steps.clone(),
            start,
            feeds,
            totals: Vec::new(),
        };
        let mut totals = vec![vec![0.0; flow.start.len()]; steps.clock().kinds()];
        let share = 1.0 / steps.period() as f64;
        let end = flow.round(|slot, weights| {
            add_scaled(&mut totals[steps.clock().kind(slot)], share, weights)
        });
        totals
            .iter_mut()
            .for_each(|total| steps.shape().empty_sink(total));
        flow.totals = totals;
        (flow, end)
    }

    fn returns(&self, end: &[f64], is_checked: impl Fn(usize) -> bool) -> bool {
        let tolerance = BALANCED + ROUNDING_PER_SLOT * self.steps.period() as f64;
        let mut pairs = self.start.iter().zip(end).enumerate();
        pairs.all(|(index, (&start, &end))| agree(start, end, tolerance) || !is_checked(index))
    }

    /// Carries this flow around the cycle together with all that feed it, and returns its last weights.
    fn round(&self, mut visit: impl FnMut(usize, &[f64])) -> Vec<f64> {
        let mut flows = Vec::new();
        self.list_after_feeds(&mut flows);
        let mut weights: Vec<Vec<f64>> = flows.iter().map(|flow| flow.start.clone()).collect();
        let (mut added, mut spare) = (Vec::new(), Vec::new());
        for slot in 0..self.steps.period() {
            visit(slot, &weights[flows.len() - 1]);
            for (index, flow) in flows.iter().enumerate().rev() {
                flow.steps.advance(slot, &mut weights[index], &mut spare);
                for feed in &flow.feeds {
                    let from = flows
                        .iter()
                        .position(|&flow| std::ptr::eq(flow, &*feed.from));
                    added.clone_from(&weights[from.expect("every feed is listed")]);
                    feed.steps.advance(slot, &mut added, &mut spare);
                    add_scaled(&mut weights[index], 1.0, &added);
                }
            }
        }
        let mut end = weights.swap_remove(flows.len() - 1);
        self.steps.shape().empty_sink(&mut end);
        end
    }

    fn list_after_feeds<'a>(&'a self, flows: &mut Vec<&'a Self>) {
        if !flows.iter().any(|&flow| std::ptr::eq(flow, self)) {
            (self.feeds.iter()).for_each(|feed| feed.from.list_after_feeds(flows));
            flows.push(self);
        }
    }

    /// Shows `visit` each slot of the cycle with the weights before it.
    pub(super) fn replay(&self, mut visit: impl FnMut(usize, &[f64])) {
        match self.steps.period() {
            1 => visit(0, &self.start),
            _ => drop(self.round(visit)),
        }
    }

    pub(crate) fn steps(&self) -> &Steps {
        &self.steps
    }

    /// The weights before slot 0.
    pub(crate) fn start(&self) -> &[f64] {
        &self.start
    }

    pub(super) fn feeds(&self) -> &[Feed] {
        &self.feeds
    }

    /// For each kind of slot, the weights before such slots, per slot of the cycle.
    pub(crate) fn totals(&self) -> &[Vec<f64>] {
        &self.totals
    }

    /// The weights after an average slot.
    pub(crate) fn mean(&self) -> Vec<f64> {
        summed(self.totals.iter().cloned())
    }

    /// Their sum.
    pub(crate) fn mass(&self) -> f64 {
        self.totals
            .iter()
            .map(|total| self.steps.shape().alive(total))
            .sum()
    }

    /// Where `steps` take the weights, in an average slot.
    pub(crate) fn moved(&self, steps: &Steps) -> Vec<f64> {
        let mut spare = Vec::new();
        summed(self.totals.iter().enumerate().map(|(kind, total)| {
            let mut weights = total.clone();
            steps.advance_kind(kind, &mut weights, &mut spare);
            weights
        }))
    }
}

fn summed(vectors: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let sum = vectors.reduce(|mut sum, more| {
        add_scaled(&mut sum, 1.0, &more);
        sum
    });
    sum.unwrap_or_default()
}

fn agree(one: f64, other: f64, tolerance: f64) -> bool {
    (one - other).abs() <= tolerance * one.min(other) + FLUSHED
}

/// Iterates long rounds for about as long as eliminating would take, and then eliminates. What is too large for
/// that is iterated for as long as any figure may take.
fn cheaper<T>(
    chain: &CyclicChain,
    has_long_rounds: bool,
    iterated: impl Fn(usize) -> Option<T>,
    eliminated: impl Fn() -> Result<T, NoAnswer>,
) -> Result<T, NoAnswer> {
    let shape = chain.steps.shape();
    let affordable =
        (MOST_OPERATIONS / (1.0 + chain.steps.operations_of_cycle())).min(1e6) as usize;
    if Unrolled::fits(chain) {
        // Eliminating carries every state of one slot around the cycle.
        let in_layer_0 = |layers: &Rc<[u32]>| layers.iter().filter(|&&layer| layer == 0).count();
        let worth = 30
            + match (chain.steps.layers.as_ref()).filter(|_| chain.steps.period() == 1) {
                Some(layers) => shape.contents * in_layer_0(layers),
                None => chain.layout.spread.min(shape.contents) * shape.phases,
            };
        if has_long_rounds && let Some(answer) = iterated(worth.min(affordable)) {
            return Ok(answer);
        }
        match eliminated() {
            Err(NoAnswer::TooManyStates | NoAnswer::TooLarge) => {}
            other => return other,
        }
    }
    iterated(affordable).ok_or(NoAnswer::TooManyStates)
}
