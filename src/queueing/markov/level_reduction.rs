//! Linear level reduction: block elimination from the bottom level upwards. See
//! [Gaver, Jacobs and Latouche 1984] and [Grassmann and Heyman 1990].
//!
//! Once the levels below `n` are eliminated, level `n` moves by blocks `U[k]` to level `n + k`.
//! Eliminating it too gives
//!
//! ```text
//! R[n] = A[-1] (I - U[0])^-1        U'[k] = A[k] + R[n] U[k + 1]        x[n] = x[n + 1] R[n]
//! ```
//!
//! with the inverse taken as in [`super::gth`], so nothing is subtracted. None of this depends on
//! where the top level is, so one reduction serves every capacity. Where `R[n]` converges, a level costs
//! only a vector product from then on.

use super::Matrix;
use super::chain::Chain;
use super::kernel::{Columns, Kernel};
use super::links::Links;
use super::matrix::add_scaled;
use crate::queueing::watch::{self, Task};

/// The first level at which the blocks are compared with earlier ones.
const FIRST_CHECK: usize = 48;
/// The share by which an entry may differ from level to level once the blocks have settled.
const SETTLED: f64 = 1.5e-14;

/// About the multiplications between two reports of progress.
const WORK_AT_ONCE: usize = 1 << 23;
/// The most room that is set aside at once; the blocks may settle long before the top.
const RESERVED_ENTRIES: usize = 1 << 22;

/// The part of the elimination that has been done so far.
#[derive(Debug)]
pub(crate) struct LevelReduction {
    size: usize,
    kernel: Kernel,
    /// The blocks `U[k]` of the lowest level that is not eliminated.
    current: Columns,
    /// How many levels are eliminated.
    height: usize,
    /// The transposes of `R[0]`, `R[1]`, ..., one after another.
    lowering: Vec<f64>,
    /// The transposed sum of the blocks at each height, kept once a lower top has been asked for.
    tops: Option<Vec<f64>>,
    /// The height and the blocks at the last check.
    checked: (usize, Vec<f64>),
    next_check: usize,
    settled: bool,
    links: Option<Links>,
    /// The lowest top for which the elimination does not hold: below it, a pivot is zero or has
    /// underflowed, or a link has.
    first_doubt: Option<usize>,
}

impl LevelReduction {
    pub(crate) fn new(chain: &Chain) -> Self {
        let (kernel, mut current) = Kernel::new(chain);
        let mut links = Links::new(chain, &kernel);
        let is_sound = links.as_mut().is_none_or(|links| links.hold(&mut current));
        Self {
            size: chain.size(),
            checked: (0, Vec::new()),
            next_check: FIRST_CHECK.next_multiple_of(kernel.stride()),
            links,
            kernel,
            current,
            height: 0,
            lowering: Vec::new(),
            tops: None,
            settled: false,
            first_doubt: (!is_sound).then_some(0),
        }
    }

    /// The moves within level `top`, when it is the top and all below it are eliminated. `None` if
    /// some state below it may never lead to it.
    pub(crate) fn top_block(&mut self, chain: &Chain, top: usize) -> Option<Matrix> {
        let is_in_doubt =
            |reduction: &Self| reduction.first_doubt.is_some_and(|first| first <= top);
        if is_in_doubt(self) {
            return None;
        }
        if top < self.height && self.tops.is_none() {
            *self = Self {
                tops: Some(Vec::new()),
                ..Self::new(chain)
            };
        }
        self.climb(top);
        if is_in_doubt(self) {
            return None;
        }
        let size = self.size;
        let mut transposed = Matrix::zeros(size, size);
        match &self.tops {
            Some(tops) if top < self.height => {
                transposed
                    .entries_mut()
                    .copy_from_slice(&tops[top * size * size..][..size * size]);
            }
            _ => self
                .kernel
                .sum_blocks(&self.current, transposed.entries_mut()),
        }
        Some(transposed.transposed())
    }

    /// The transpose of `R[level]`, for a level below a top that has been asked for.
    #[inline]
    pub(crate) fn lowering(&self, level: usize) -> &[f64] {
        let entries = self.size * self.size;
        &self.lowering[level.min(self.height - 1) * entries..][..entries]
    }

    /// Adds `R[level] * vector` to `target`.
    pub(crate) fn add_raised(&self, target: &mut [f64], level: usize, vector: &[f64]) {
        for (column, &factor) in self.lowering(level).chunks_exact(self.size).zip(vector) {
            add_scaled(target, factor, column);
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        8 * (self.lowering.capacity()
            + self.tops.as_ref().map_or(0, Vec::capacity)
            + 6 * self.current.len())
    }

    fn climb(&mut self, top: usize) {
        let entries = self.size * self.size;
        if !self.settled {
            // Growing step by step would copy, and touch twice the pages.
            self.lowering
                .reserve((top.saturating_sub(self.height) * entries).min(RESERVED_ENTRIES));
        }
        let levels_at_once = (WORK_AT_ONCE / (self.current.len() * self.size + 200)).max(1);
        while self.height < top && !self.settled && self.first_doubt.is_none() {
            let levels = match &mut self.tops {
                Some(tops) => {
                    tops.resize((self.height + 1) * entries, 0.0);
                    self.kernel
                        .sum_blocks(&self.current, &mut tops[self.height * entries..]);
                    1
                }
                None if self.links.is_some() => 1,
                None => (top.min(self.next_check) - self.height).min(levels_at_once),
            };
            watch::reach(Task::Eliminating, self.height, top);
            self.lowering.resize((self.height + levels) * entries, 0.0);
            let trap = self.kernel.eliminate(
                &mut self.current,
                &mut self.lowering[self.height * entries..],
            );
            self.first_doubt = trap.map(|offset| self.height + offset + 1);
            self.height += levels;
            if let Some(links) = &mut self.links
                && self.height.is_multiple_of(self.kernel.stride())
                && !links.hold(&mut self.current)
            {
                self.first_doubt.get_or_insert(self.height);
            }
            if self.height == self.next_check {
                self.check();
            }
        }
    }

    /// The blocks have settled if they are those of the last check, and `R` was the same at every
    /// level in between.
    ///
    /// Each level's blocks follow from those below by one and the same rule, so the first condition
    /// makes them repeat for ever. They may still cycle, as they do when cells come in frames or in
    /// batches of one size; the second rules that out. Checks are an eighth of the height apart, so
    /// what is left of a geometric approach is far less than the difference that is allowed.
    fn check(&mut self) {
        let same = |old: &[f64], new: &[f64]| {
            let close = |(old, new): (&f64, &f64)| (old - new).abs() <= SETTLED * new + 1e-295;
            old.iter().zip(new).all(close)
        };
        let (since, before) = &self.checked;
        self.settled = !before.is_empty()
            && same(before, &self.current)
            && (*since..self.height)
                .all(|level| same(self.lowering(level), self.lowering(self.height - 1)));
        self.checked.0 = self.height;
        self.checked.1.clone_from(&self.current);
        self.next_check += (self.height / 8)
            .max(16)
            .next_multiple_of(self.kernel.stride());
    }
}
