//! What happens in each slot of a cycle.

use std::rc::Rc;

use smallvec::SmallVec;

use super::operator::{Operator, Shape};
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::markov::flush;
use crate::queueing::watch;

/// The slots of a cycle, of which those of one kind are alike.
#[derive(Debug)]
pub(crate) struct Clock {
    slots: Vec<u32>,
    kinds: usize,
}

impl Clock {
    /// From the kind of each slot, counted from 0.
    pub(crate) fn new(slots: Vec<u32>) -> Rc<Self> {
        let kinds = slots.iter().max().map_or(0, |&last| last as usize + 1);
        Rc::new(Self { slots, kinds })
    }

    pub(crate) fn period(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn kinds(&self) -> usize {
        self.kinds
    }

    /// Of any slot, in this cycle or a later one.
    pub(crate) fn kind(&self, slot: usize) -> usize {
        self.slots[slot % self.slots.len()] as usize
    }
}

/// The operators of one slot, in order. With none, nothing moves.
pub(crate) type Step = SmallVec<[Rc<Operator>; 4]>;

/// A slot first lowers the level by `fall`, as far as it can, and then adds to it whatever it was.
/// After the fall it is at most `top`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Walk {
    /// The content of level 0, which the others follow.
    pub(crate) first: usize,
    pub(crate) fall: usize,
    pub(crate) top: usize,
}

/// Contents in groups, which all move alike outside a hub: from the same place, they lead to the same
/// places in their own group and in those as much later.
#[derive(Debug)]
pub(crate) struct Pattern {
    /// The (group, place) of each content that can occur between slots.
    pub(crate) places: Vec<Option<(u32, u32)>>,
    /// For each group, the places before those of the hub. No group has more than the one before.
    pub(crate) inner: Vec<u32>,
}

/// How the moves of a chain with no clock repeat.
#[derive(Debug, Clone)]
pub(crate) enum Regularity {
    Walk(Walk),
    Pattern(Rc<Pattern>),
}

/// A step for each kind of slot.
#[derive(Debug, Clone)]
pub(crate) struct Steps {
    clock: Rc<Clock>,
    by_kind: Vec<Step>,
    shape: Shape,
    /// By phase, a layer that every move raises or sets to 0, if there are many. This and `regularity`
    /// change the cost of a solve, and never its answer.
    pub(crate) layers: Option<Rc<[u32]>>,
    pub(crate) regularity: Option<Regularity>,
}

impl Steps {
    /// `shape` is that of the weights before a slot.
    pub(crate) fn new(clock: &Rc<Clock>, shape: Shape, step: impl FnMut(usize) -> Step) -> Self {
        Self {
            clock: clock.clone(),
            by_kind: (0..clock.kinds()).map(step).collect(),
            shape,
            layers: None,
            regularity: None,
        }
    }

    pub(crate) fn clock(&self) -> &Rc<Clock> {
        &self.clock
    }

    pub(crate) fn period(&self) -> usize {
        self.clock.period()
    }

    pub(crate) fn shape(&self) -> Shape {
        self.shape
    }

    /// The same steps on a clock of one slot, if all slots are alike.
    pub(super) fn without_clock(&self) -> Option<Self> {
        let pointers = |step: &Step| step.iter().map(Rc::as_ptr).collect::<Vec<_>>();
        let first = &self.by_kind[0];
        (self
            .by_kind
            .iter()
            .all(|step| pointers(step) == pointers(first)))
        .then(|| Self {
            clock: Clock::new(vec![0]),
            by_kind: vec![first.clone()],
            ..self.clone()
        })
    }

    pub(super) fn operators(&self, kind: usize) -> &[Rc<Operator>] {
        &self.by_kind[kind]
    }

    pub(super) fn is_idle(&self, slot: usize) -> bool {
        self.by_kind[self.clock.kind(slot)].is_empty()
    }

    pub(super) fn operations(&self, slot: usize) -> f64 {
        let step = &self.by_kind[self.clock.kind(slot)];
        step.iter().map(|operator| operator.operations()).sum()
    }

    pub(crate) fn operations_of_cycle(&self) -> f64 {
        let of_step = |step: &Step| step.iter().map(|operator| operator.operations()).sum();
        let by_kind: Vec<f64> = self.by_kind.iter().map(of_step).collect();
        (self.clock.slots.iter().map(|&kind| by_kind[kind as usize])).sum()
    }

    /// Takes `weights` through one slot. `spare` is only memory to reuse.
    pub(crate) fn advance(&self, slot: usize, weights: &mut Vec<f64>, spare: &mut Vec<f64>) {
        if weights.len() > 4096 || slot.is_multiple_of(16) {
            watch::pulse();
        }
        self.advance_kind(self.clock.kind(slot), weights, spare);
    }

    pub(crate) fn advance_kind(&self, kind: usize, weights: &mut Vec<f64>, spare: &mut Vec<f64>) {
        self.shape.empty_sink(weights);
        for operator in &self.by_kind[kind] {
            operator.apply(weights, spare);
            std::mem::swap(weights, spare);
        }
        vectorized!(flush(weights));
    }

    /// Takes `weights` once around the cycle from slot `first`, and shows `visit` each slot with the
    /// weights before it.
    pub(crate) fn carry(
        &self,
        first: usize,
        weights: &mut Vec<f64>,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let mut spare = Vec::new();
        for slot in first..first + self.period() {
            visit(slot % self.period(), weights);
            self.advance(slot, weights, &mut spare);
        }
        self.shape.empty_sink(weights);
    }
}

/// Finds the moves of one state in one slot, through all of its operators.
#[derive(Debug, Default)]
pub(crate) struct Composer {
    reached: Vec<(u32, u32, f64)>,
    next: Vec<(u32, u32, f64)>,
    /// By (content, phase), and by phase. Both are all 0 between calls.
    sums: Vec<f64>,
    by_phase: Vec<f64>,
}

impl Composer {
    /// The (content, phase, chance) of each move, once each. A chance that underflows is the least
    /// normal float, so that the move still shows.
    pub(crate) fn moves(
        &mut self,
        steps: &Steps,
        slot: usize,
        (content, phase): (usize, usize),
    ) -> &[(u32, u32, f64)] {
        let Self {
            reached,
            next,
            sums,
            by_phase,
        } = self;
        reached.clear();
        reached.push((content as u32, phase as u32, 1.0));
        by_phase.resize(by_phase.len().max(steps.shape.phases), 0.0);
        for operator in &steps.by_kind[steps.clock.kind(slot)] {
            let shape = operator.target_shape();
            if sums.len() < shape.size() {
                *sums = vec![0.0; shape.size()];
            }
            let (sums, phases) = (&mut sums[..], shape.phases);
            for states in reached.chunk_by(|one, other| one.0 == other.0) {
                operator.moves_from(states, by_phase, |content, phase, weight| {
                    let sum = &mut sums[content as usize * phases + phase as usize];
                    if *sum == 0.0 {
                        next.push((content, phase, 0.0));
                        *sum = weight.max(f64::MIN_POSITIVE);
                    } else {
                        *sum += weight;
                    }
                });
            }
            reached.clear();
            reached.extend(next.drain(..).map(|(content, phase, _)| {
                (
                    content,
                    phase,
                    std::mem::take(&mut sums[content as usize * phases + phase as usize]),
                )
            }));
            by_phase.resize(by_phase.len().max(phases), 0.0);
        }
        reached
    }
}
