//! Block elimination from the bottom level upwards.
//!
//! Once the levels below `n` are eliminated, level `n` moves by blocks `U[k]` to level `n + k`.
//! Eliminating it too gives
//!
//! ```text
//! R[n] = A[-1] (I - U[0])^-1        U'[k] = A[k] + R[n] U[k + 1]        x[n] = x[n + 1] R[n]
//! ```
//!
//! with the inverse taken as in [`super::gth`], so nothing is subtracted. None of this depends on
//! where the top level is, so one ladder serves every capacity. `R[n]` converges, and from then on
//! a level costs only a vector product.

use super::Matrix;
use super::chain::Chain;
use super::kernel::{Columns, Kernel};
use super::matrix::add_scaled;

/// The first level at which the blocks are compared with earlier ones.
const FIRST_CHECK: usize = 48;
/// The blocks have settled when no entry has moved by more than this share since the last check.
/// Checks are an eighth of the height apart, so what is left of a geometric approach is far less.
const SETTLED: f64 = 1.5e-14;

/// The most room that is set aside at once; the blocks may settle long before the top.
const RESERVED_ENTRIES: usize = 1 << 22;

/// In overload, classes that meet only at level 0 are linked ever more weakly. Far below rounding,
/// only the ratios of the links matter, so they are held at this strength and do not underflow.
const WEAKEST_LINK: f64 = 1e-60;

/// The part of the elimination that has been done so far.
#[derive(Debug)]
pub(crate) struct Ladder {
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
    /// The blocks at the last check, and the height of the next.
    checked: (Vec<f64>, usize),
    settled: bool,
    /// The entries of `current` that link classes which meet only at level 0.
    links: Vec<usize>,
    /// The lowest level with a state that can never rise above it.
    first_trap: Option<usize>,
}

impl Ladder {
    pub(crate) fn new(chain: &Chain) -> Self {
        let (kernel, current) = Kernel::new(chain);
        Self {
            size: chain.size(),
            checked: (Vec::new(), FIRST_CHECK.next_multiple_of(kernel.stride())),
            links: chain
                .separate_classes()
                .map_or(Vec::new(), |classes| kernel.links(&classes)),
            kernel,
            current,
            height: 0,
            lowering: Vec::new(),
            tops: None,
            settled: false,
            first_trap: None,
        }
    }

    /// The moves within level `top`, when it is the top and all below it are eliminated.
    pub(crate) fn top_block(&mut self, chain: &Chain, top: usize) -> Matrix {
        if top < self.height && self.tops.is_none() {
            *self = Self {
                tops: Some(Vec::new()),
                ..Self::new(chain)
            };
        }
        self.climb(top);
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
        transposed.transposed()
    }

    /// Whether every state below `top` leads to `top`. Call after [`Self::top_block`].
    pub(crate) fn always_reaches(&self, top: usize) -> bool {
        self.first_trap.is_none_or(|level| level >= top)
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
        while self.height < top && !self.settled {
            let levels = match &mut self.tops {
                Some(tops) => {
                    tops.resize((self.height + 1) * entries, 0.0);
                    self.kernel
                        .sum_blocks(&self.current, &mut tops[self.height * entries..]);
                    1
                }
                None if !self.links.is_empty() => 1,
                None => top.min(self.checked.1) - self.height,
            };
            self.lowering.resize((self.height + levels) * entries, 0.0);
            let trap = self.kernel.eliminate(
                &mut self.current,
                &mut self.lowering[self.height * entries..],
            );
            self.first_trap = self.first_trap.or(trap.map(|offset| self.height + offset));
            self.height += levels;
            if self.height.is_multiple_of(self.kernel.stride()) {
                self.hold_links();
            }
            if self.height == self.checked.1 {
                self.check();
            }
        }
    }

    fn hold_links(&mut self) {
        let strongest = self
            .links
            .iter()
            .map(|&link| self.current[link])
            .fold(0.0, f64::max);
        if strongest > 0.0 && strongest < WEAKEST_LINK {
            self.links
                .iter()
                .for_each(|&link| self.current[link] *= WEAKEST_LINK / strongest);
        }
    }

    fn check(&mut self) {
        let (before, next) = &mut self.checked;
        let close = |(old, new): (&f64, &f64)| (old - new).abs() <= SETTLED * new + 1e-295;
        self.settled = !before.is_empty() && before.iter().zip(&self.current).all(close);
        before.clone_from(&self.current);
        *next += (*next / 8).max(16).next_multiple_of(self.kernel.stride());
    }
}
