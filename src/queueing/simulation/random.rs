//! Random numbers, and draws from discrete distributions.

use std::hint::select_unpredictable;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng as _, SeedableRng};

use crate::queueing::{Distribution, Law};

/// One stream of random numbers.
#[derive(Debug, Clone)]
pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    #[inline]
    pub(super) fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on (0, 1].
    #[inline]
    pub(super) fn unit(&mut self) -> f64 {
        ((self.bits() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// Uniform on `0..count`.
    #[inline]
    pub(super) fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(count)) >> 64) as u64
    }

    /// Whether an event of this chance occurs. One that is certain either way takes no draw.
    #[inline]
    pub(super) fn happens(&mut self, chance: f64) -> bool {
        chance >= 1.0 || (chance > 0.0 && self.unit() <= chance)
    }

    /// The failures before the first success; see [`failure_scale`].
    #[inline]
    pub(super) fn failures(&mut self, scale: f64) -> u64 {
        if scale == f64::NEG_INFINITY {
            u64::MAX
        } else {
            (self.unit().ln() * scale) as u64
        }
    }
}

/// What turns the logarithm of a uniform number into a geometric count of failures.
pub(super) fn failure_scale(success: f64) -> f64 {
    if success > 0.0 {
        1.0 / (-success.min(1.0)).ln_1p()
    } else {
        f64::NEG_INFINITY
    }
}

/// Hands out independent streams, all determined by one description.
pub(crate) struct Seeds(blake3::OutputReader);

impl Seeds {
    pub(crate) fn new(description: &[u8]) -> Self {
        Self(blake3::Hasher::new().update(description).finalize_xof())
    }

    pub(crate) fn next_stream(&mut self) -> Random {
        let mut seed = [0; 32];
        self.0.fill(&mut seed);
        Random(Xoshiro256PlusPlus::from_seed(seed))
    }
}

/// One column of a table for the alias method [Walker 1977]: it yields one of two outcomes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Column<T> {
    threshold: u64,
    own: T,
    alias: T,
}

impl<T: Copy> Column<T> {
    /// The low bits of `bits` chose this column, and the high bits choose within it.
    #[inline]
    pub(super) fn choose(&self, bits: u64) -> &T {
        select_unpredictable(bits < self.threshold, &self.own, &self.alias)
    }
}

/// The columns, a power of two of them, for outcomes with positive weights, as built in
/// [Vose 1991].
pub(super) fn alias_columns<T: Copy>(outcomes: &[(T, f64)]) -> Vec<Column<T>> {
    let size = outcomes.len().next_power_of_two();
    let total: f64 = outcomes.iter().map(|&(_, weight)| weight).sum();
    let mut heights: Vec<f64> = outcomes
        .iter()
        .map(|(_, w)| w / total * size as f64)
        .collect();
    heights.resize(size, 0.0);
    let outcome = |index: usize| outcomes[index.min(outcomes.len() - 1)].0;
    let full = |index| Column {
        threshold: 0,
        own: outcome(index),
        alias: outcome(index),
    };
    let mut columns: Vec<_> = (0..size).map(full).collect();
    let (mut short, mut tall): (Vec<_>, Vec<_>) = (0..size).partition(|&at| heights[at] < 1.0);
    while let (Some(low), Some(&high)) = (short.pop(), tall.last()) {
        columns[low].threshold = (heights[low] * u64::MAX as f64) as u64;
        columns[low].alias = outcome(high);
        heights[high] -= 1.0 - heights[low];
        if heights[high] < 1.0 {
            short.extend(tall.pop());
        }
    }
    columns
}

/// Draws one of finitely many outcomes in constant time.
#[derive(Debug, Clone)]
pub(crate) struct Choice<T>(Vec<Column<T>>);

impl<T: Copy> Choice<T> {
    /// At least one weight must be positive.
    pub(super) fn new(outcomes: impl IntoIterator<Item = (T, f64)>) -> Self {
        let possible: Vec<_> = outcomes
            .into_iter()
            .filter(|&(_, weight)| weight > 0.0)
            .collect();
        Self(alias_columns(&possible))
    }

    #[inline]
    pub(super) fn draw(&self, random: &mut Random) -> T {
        let bits = random.bits();
        *self.0[bits as usize & (self.0.len() - 1)].choose(bits)
    }
}

/// Draws from a [`Distribution`].
#[derive(Debug, Clone)]
pub(crate) enum Sampler {
    Constant(u64),
    Table(Choice<u32>),
    /// A geometric distribution with a small mean, where a table beats a logarithm. One draw gives
    /// two values. A 0 stands for more than [`TABULATED`], and the rest is drawn afresh.
    Geometric(Choice<[u8; 2]>),
    PhaseType {
        first: Choice<usize>,
        stages: Vec<Stage>,
    },
}

const TABULATED: u8 = 15;

#[derive(Debug, Clone)]
pub(crate) struct Stage {
    stay_scale: f64,
    /// `None` ends the count.
    next: Choice<Option<usize>>,
}

impl Sampler {
    pub(crate) fn new(distribution: &Distribution) -> Self {
        match distribution.law() {
            Law::Table(entries) if entries.len() == 1 => Self::Constant(entries[0].0 as u64),
            Law::Table(entries) => Self::Table(Choice::new(
                entries.iter().map(|&(value, p)| (value as u32, p)),
            )),
            Law::PhaseType { exit, .. } if exit.len() == 1 && exit[0] > 0.05 => {
                let mut beyond = 1.0;
                let mut outcomes = Vec::new();
                for value in 1..=TABULATED {
                    outcomes.push((value, beyond * exit[0]));
                    beyond *= 1.0 - exit[0];
                }
                outcomes.push((0, beyond));
                let with = |&(first, p): &(u8, f64)| {
                    outcomes
                        .iter()
                        .map(move |&(second, q)| ([first, second], p * q))
                };
                Self::Geometric(Choice::new(outcomes.iter().flat_map(with)))
            }
            Law::PhaseType {
                initial,
                transitions,
                exit,
            } => {
                let stage = |from: usize| {
                    let row = transitions.row(from).iter().enumerate();
                    let others = row
                        .filter(|&(to, _)| to != from)
                        .map(|(to, &p)| (Some(to), p));
                    let moves: Vec<_> = others.chain([(None, exit[from])]).collect();
                    let leave = moves.iter().map(|&(_, p)| p).sum();
                    Stage {
                        stay_scale: failure_scale(leave),
                        next: Choice::new(moves),
                    }
                };
                Self::PhaseType {
                    first: Choice::new(initial.iter().copied().enumerate()),
                    stages: (0..exit.len()).map(stage).collect(),
                }
            }
        }
    }

    /// Appends draws that sum to more than `total`. See [`Self::draw`] for `enough`.
    pub(super) fn draw_beyond(
        &self,
        total: u64,
        stream: &mut Random,
        enough: u64,
        values: &mut Vec<u64>,
    ) {
        // A local copy stays in registers, and each common case gets a loop of its own.
        let mut random = stream.clone();
        match self {
            Self::Constant(value) => append_beyond(total, values, || [*value; 2]),
            Self::Table(table) => {
                append_beyond(total, values, || {
                    [(); 2].map(|()| table.draw(&mut random).into())
                });
            }
            Self::Geometric(table) => {
                append_beyond(total, values, || geometric_pair(table, &mut random))
            }
            Self::PhaseType { .. } => {
                return append_beyond(total, values, || {
                    [(); 2].map(|()| self.draw(stream, enough))
                });
            }
        }
        *stream = random;
    }

    /// A value above `enough` may be replaced by any other above it, which bounds the work.
    #[inline]
    pub(crate) fn draw(&self, random: &mut Random, enough: u64) -> u64 {
        match self {
            Self::Constant(value) => *value,
            Self::Table(table) => table.draw(random).into(),
            Self::Geometric(table) => geometric_value(table.draw(random)[0], table, random),
            Self::PhaseType { first, stages } => {
                let (mut next, mut steps) = (Some(first.draw(random)), 0);
                while let Some(stage) = next.filter(|_| steps <= enough) {
                    steps += 1 + random.failures(stages[stage].stay_scale).min(enough);
                    next = stages[stage].next.draw(random);
                }
                steps
            }
        }
    }
}

#[inline(always)]
fn geometric_pair(table: &Choice<[u8; 2]>, random: &mut Random) -> [u64; 2] {
    let [first, second] = table.draw(random);
    [
        geometric_value(first, table, random),
        geometric_value(second, table, random),
    ]
}

#[inline(always)]
fn geometric_value(mut drawn: u8, table: &Choice<[u8; 2]>, random: &mut Random) -> u64 {
    let mut passed = 0;
    while drawn == 0 {
        passed += u64::from(TABULATED);
        drawn = table.draw(random)[0];
    }
    passed + u64::from(drawn)
}

#[inline(always)]
fn append_beyond(total: u64, values: &mut Vec<u64>, mut draw: impl FnMut() -> [u64; 2]) {
    let mut sum = 0;
    while sum <= total {
        let pair = draw();
        sum += pair[0] + pair[1];
        values.extend_from_slice(&pair);
    }
}
