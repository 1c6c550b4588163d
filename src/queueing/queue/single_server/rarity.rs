//! Which phases and jumps are too rare to matter, found from one copy of each source.
//!
//! Run the queue beside one in which those never happen, on the same randomness. The two differ
//! only from such an event until they meet again. For means, that is the event's chance times the
//! queue's memory. But a tail is itself rare, and the paths that lead to it are not the usual ones.
//!
//! Take a `z >= 1` at which `z^(cells in the queue)`, times a Perron vector of the phase, does not
//! grow on average. The bound of [Kingman 1964], used up to the event and again after it, says that
//! the paths through it reach `x` cells at a rate of at most
//!
//! ```text
//! slack * (the event's chance in the chain tilted by z) * z^-x * memory
//! ```
//!
//! Each event may take the `z` that suits it. Its *weight* is the least of these bounds, without the
//! memory and relative to the largest such `z`, at which the queue's own tail falls. Events are left
//! out until their weights add up to a [`Bar`]. Whether that was low enough is for `trust` to say,
//! from the figures that come out.

use super::Queue;
use crate::queueing::markov::{Vector, stationary};
use crate::queueing::traffic::{
    MOST_PHASES, Mixing, Occupancy, Tilt, likely_occupancies, log_generating,
};

/// Copies with more phases than these are not tilted, and with more than the second not examined.
const MOST_TILTED: usize = 32;
const MOST_EXAMINED: usize = 512;
/// Such a copy is examined only if a phase is as rare as this.
const RARE_PHASE: f64 = 1e-20;
/// The exponents of a slot of work that are searched. Below the first, rounding hides the growth.
const GENTLEST: f64 = 1e-11;
const STEEPEST: f64 = 30.0;
/// Occupancies are listed down to this far below the bar, in logarithm. The rest add nothing to it.
const LISTED_BELOW: f64 = 10.0;

/// What is known of a queue's traffic before any chain is built. It holds for every capacity.
#[derive(Debug)]
pub(super) struct Rarity {
    inputs: Vec<Mixing>,
    /// The first is no tilt at all, and the last is the steepest.
    slopes: Vec<Slope>,
    /// The logarithms of the largest `z`, and of what it is for a slot of work. 0 in overload.
    pub(super) per_cell: f64,
    pub(super) per_slot: f64,
    /// Whether that `z` is a root, so that the queue can reach any length.
    pub(super) has_root: bool,
    pub(super) load: f64,
    /// Cells per slot, of each stream.
    pub(super) rates: Vector,
}

#[derive(Debug)]
struct Slope {
    per_cell: f64,
    tilts: Vec<Tilt>,
    slack: f64,
}

/// How much may be left out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Bar {
    /// The logarithm of the weight.
    pub(super) log_weight: f64,
    /// Weights hold for figures down to a tail of `exp(-depth)`.
    pub(super) depth: f64,
    /// About the levels that are solved.
    pub(super) levels: f64,
}

impl Rarity {
    /// `None` if a source is periodic or too large to examine, or if nothing arrives.
    pub(super) fn new(queue: &Queue) -> Option<Self> {
        let sources = queue.inputs().iter();
        let largest = sources
            .clone()
            .map(|input| input.process().phases())
            .max()?;
        if largest > MOST_EXAMINED || (largest > MOST_TILTED && !has_rare_phase(queue)) {
            return None;
        }
        let inputs = sources.clone().map(Mixing::new).collect::<Option<_>>()?;
        let rates: Vector = sources
            .map(|input| input.arrival_rate().ok())
            .collect::<Option<_>>()?;
        let mut rarity = Self {
            inputs,
            slopes: Vec::new(),
            per_cell: 0.0,
            per_slot: 0.0,
            has_root: false,
            load: rates.iter().sum::<f64>() * queue.service().mean(),
            rates,
        };
        rarity.slopes.push(rarity.slope(0.0)?);
        if rarity.load < 1.0 && largest <= MOST_TILTED {
            (rarity.per_slot, rarity.has_root) = rarity.exponent_with_growth(queue, 0.0);
            rarity.per_cell = log_generating(queue.service(), rarity.per_slot);
        }
        for thirds in (1..=3).filter(|_| rarity.per_slot > 0.0) {
            let slope = rarity.slope(rarity.per_cell * f64::from(thirds) / 3.0);
            rarity.slopes.extend(slope);
        }
        (rarity.load > 0.0).then_some(rarity)
    }

    fn slope(&self, per_cell: f64) -> Option<Slope> {
        let tilts = self.inputs.iter().map(|input| input.tilt(per_cell));
        let tilts: Vec<Tilt> = tilts.collect::<Option<_>>()?;
        Some(Slope {
            per_cell,
            slack: self.over_copies(|input| tilts[input].slack),
            tilts,
        })
    }

    fn over_copies(&self, of_one: impl Fn(usize) -> f64) -> f64 {
        let inputs = self.inputs.iter().enumerate();
        inputs
            .map(|(index, input)| input.copies() * of_one(index))
            .sum()
    }

    /// The largest exponent of a slot of work at which its weight grows by less than `growth`, to
    /// three digits, and whether a larger one is known to pass that.
    fn exponent_with_growth(&self, queue: &Queue, growth: f64) -> (f64, bool) {
        let (mut low, mut high) = (GENTLEST, STEEPEST / queue.service().mean());
        let (mut is_below, mut is_passed) = (false, false);
        while high > 1.001 * low {
            let middle = (low * high).sqrt();
            let slope = self.slope(log_generating(queue.service(), middle));
            match slope.map(|slope| self.over_copies(|input| slope.tilts[input].growth) - middle) {
                Some(found) if found < growth => (low, is_below) = (middle, true),
                // Only a clear excess shows a root: a queue with a bounded length has a growth near 0.
                found => {
                    (high, is_passed) = (middle, is_passed || found > Some(growth + 0.01 * middle))
                }
            }
        }
        (if is_below { low } else { 0.0 }, is_passed)
    }

    /// Slots within which all sources forget their phases.
    pub(super) fn slots_to_meet(&self) -> f64 {
        let slots = self.inputs.iter().map(|input| input.slots_to_meet);
        slots.fold(1.0, f64::max)
    }

    /// The logarithm of how far the steepest bound may lie above the tail itself.
    pub(super) fn slack(&self) -> f64 {
        self.slopes.last().map_or(0.0, |slope| slope.slack)
    }

    /// About the levels after which the elimination repeats itself. It converges by the gap to the
    /// next root, at which one copy is in a mode that dies out.
    pub(super) fn levels_to_settle(&self, queue: &Queue) -> f64 {
        let (next, _) = self.exponent_with_growth(queue, 0.7 / self.slots_to_meet());
        64.0 + 36.0 / (log_generating(queue.service(), next) - self.per_cell).max(0.0)
    }

    /// The logarithm of what a chance under `slope` is multiplied by to give a weight.
    fn factor(&self, slope: &Slope, bar: Bar) -> f64 {
        let gentler = if self.per_cell > 0.0 {
            1.0 - slope.per_cell / self.per_cell
        } else {
            1.0
        };
        slope.slack + gentler * bar.depth
    }

    /// The occupancies of an input that matter, each with the logarithm of its weight under each
    /// slope. `None` if they are too many.
    pub(super) fn occupancies(&self, input: usize, bar: Bar) -> Option<Vec<(Occupancy, Vec<f64>)>> {
        let ways = self.slopes.iter();
        let ways: Vec<_> = ways
            .map(|slope| (self.factor(slope, bar), &slope.tilts[input].shares[..]))
            .collect();
        let copies = self.inputs[input].copies() as usize;
        let mut likely = likely_occupancies(
            copies,
            &ways,
            bar.log_weight - LISTED_BELOW,
            4 * MOST_PHASES,
        )?;
        let mut matters = matter(likely.iter().map(|(_, weights)| least(weights)), bar).into_iter();
        likely.retain(|_| matters.next() == Some(true));
        Some(likely)
    }

    /// Which combinations of the inputs' occupancies matter. That of the last input varies fastest.
    pub(super) fn combinations(
        &self,
        inputs: &[Vec<(Occupancy, Vec<f64>)>],
        bar: Bar,
    ) -> Vec<bool> {
        let count = inputs.iter().map(Vec::len).product();
        let mut lightest = vec![f64::INFINITY; count];
        for (index, slope) in self.slopes.iter().enumerate() {
            let factor = self.factor(slope, bar);
            let weights = inputs.iter().fold(vec![factor], |so_far, input| {
                let with = |before: f64| {
                    input
                        .iter()
                        .map(move |(_, own)| before + own[index] - factor)
                };
                so_far.into_iter().flat_map(with).collect()
            });
            (lightest.iter_mut().zip(weights))
                .for_each(|(least, weight)| *least = weight.min(*least));
        }
        matter(lightest.into_iter(), bar)
    }

    /// The most cells in `slots` that matter, by Chernoff's bound.
    pub(super) fn most_cells(&self, slots: usize, bar: Bar) -> usize {
        self.most(slots, bar, |input, per_cell, more| {
            self.inputs[input].per_arrival(per_cell + more)
        })
    }

    /// The same for the inputs that `is_counted`: their cells, or their batches if `are_unopened`.
    pub(super) fn most_of(
        &self,
        is_counted: impl Fn(usize) -> bool,
        are_unopened: bool,
        slots: usize,
        bar: Bar,
    ) -> usize {
        self.most(slots, bar, |input, per_cell, more| {
            let more = if is_counted(input) { more } else { 0.0 };
            match are_unopened {
                true => self.inputs[input].per_arrival(per_cell) + more,
                false => self.inputs[input].per_arrival(per_cell + more),
            }
        })
    }

    fn most(&self, slots: usize, bar: Bar, per_arrival: impl Fn(usize, f64, f64) -> f64) -> usize {
        if self.inputs.iter().any(|input| input.phases() > MOST_TILTED) {
            return usize::MAX;
        }
        let under = |slope: &Slope| {
            let allowed = self.factor(slope, bar) - bar.log_weight;
            chernoff(allowed, |more| {
                self.over_copies(|input| {
                    let exponent = per_arrival(input, slope.per_cell, more);
                    self.inputs[input].log_weight(&slope.tilts[input], exponent, slots)
                })
            })
        };
        let steepest = self.slopes[1..].last().filter(|_| bar.depth > 0.0);
        under(&self.slopes[0]).min(steepest.map_or(usize::MAX, under))
    }
}

/// A value that a count exceeds with a chance under `exp(-rarer)`, given the logarithm of its
/// generating function, which may be infinite.
pub(super) fn chernoff(rarer: f64, log_generating: impl Fn(f64) -> f64) -> usize {
    let bound =
        |log_exponent: f64| (rarer + log_generating(log_exponent.exp())) / log_exponent.exp();
    let (mut low, mut high) = (-22.0, 4.0);
    for _ in 0..18 {
        let (lower, higher) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        match bound(higher) < bound(lower) {
            true => low = lower,
            false => high = higher,
        }
    }
    (bound(low) as usize).max(2)
}

fn least(weights: &[f64]) -> f64 {
    weights.iter().copied().fold(f64::INFINITY, f64::min)
}

/// For each logarithm of a weight, whether it remains when the lightest are left out up to the bar.
fn matter(weights: impl Iterator<Item = f64>, bar: Bar) -> Vec<bool> {
    let mut sorted: Vec<(usize, f64)> = weights.enumerate().collect();
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (mut remains, mut left_out) = (vec![true; sorted.len()], 0.0);
    for (index, weight) in sorted {
        left_out += (weight - bar.log_weight).exp();
        remains[index] = left_out > 1.0;
    }
    remains
}

fn has_rare_phase(queue: &Queue) -> bool {
    queue.inputs().iter().any(|input| {
        let shares = stationary(&input.process().transitions());
        let rarest = shares.map_or(1.0, |shares| least(&shares));
        rarest.powf(input.copies() as f64) < RARE_PHASE
    })
}
