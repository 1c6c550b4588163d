//! Small chains with a top, side by side in the lanes of vectors.
//!
//! This is the elimination of [`super::level_reduction`]. In one chain, each pivot waits for the
//! division before it; several chains fill that time. Every lane does what a chain alone does,
//! operation by operation, so its result has the same bits.

use std::ops::{Add, Mul};

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::fixed::{
    Block, Number, divide, plus, plus_product, row_sums, row_times, stationary, vectorized,
};

/// The lanes of the widest vectors.
pub(crate) const MOST_LANES: usize = 8;

/// A [`super::Chain`] with blocks of a fixed size.
pub(crate) struct SmallChain<const N: usize, T = f64> {
    pub(crate) down: Block<N, T>,
    pub(crate) up: Vec<Block<N, T>>,
    pub(crate) boundary: Vec<Block<N, T>>,
}

/// A stationary vector for each level, at no particular scale.
pub(crate) type SmallLevels<const N: usize, T = f64> = Vec<[T; N]>;

/// The levels from 0 to `top` of chains with equally many blocks. `None` where a pivot is zero.
pub(crate) fn solve_in_lanes<const N: usize>(
    chains: &[SmallChain<N>],
    top: usize,
) -> Vec<Option<SmallLevels<N>>> {
    let mut solved = Vec::with_capacity(chains.len());
    while solved.len() < chains.len() {
        let rest = &chains[solved.len()..];
        let solved = &mut solved;
        if rest.len() == 1 || !pulp::Arch::new().dispatch(Together { rest, top, solved }) {
            solved.push(vectorized!(rest[0].levels(top)));
        }
    }
    solved
}

impl<const N: usize, T: Number> SmallChain<N, T> {
    // Plain loops, because closures that are not inlined would lose the vector instructions.
    #[inline(always)]
    fn levels(&self, top: usize) -> Option<SmallLevels<N, T>> {
        let (zero, one) = (self.down[0][0].filled(0.0), self.down[0][0].filled(1.0));
        let (mut blocks, mut lowering) = (self.boundary.clone(), Vec::with_capacity(top));
        for _ in 0..top {
            let mut exit = [zero; N];
            for block in blocks[1..].iter().rev() {
                exit = plus(exit, one, row_sums(block));
            }
            let (lowered, trapped) = divide(self.down, blocks[0], exit);
            if trapped {
                return None;
            }
            let last = blocks.len() - 1;
            for jump in 0..last {
                let (mut block, above) = (
                    *self.up.get(jump).unwrap_or(&[[zero; N]; N]),
                    blocks[jump + 1],
                );
                for to in 0..N {
                    block[to] = plus_product(block[to], &lowered, above[to]);
                }
                blocks[jump] = block;
            }
            match self.up.get(last) {
                Some(up) => blocks[last] = *up,
                None => blocks.truncate(last),
            }
            lowering.push(lowered);
        }
        let mut within = [[zero; N]; N];
        for block in &blocks {
            for to in 0..N {
                within[to] = plus(within[to], one, block[to]);
            }
        }
        let mut level = stationary(within)?;
        let mut levels = vec![level; top + 1];
        for (stored, lowered) in levels.iter_mut().zip(&lowering).rev() {
            level = row_times(&level, lowered);
            *stored = level;
        }
        Some(levels)
    }
}

/// Solves as many of `rest` as a vector has lanes, unless one of them has a zero pivot.
struct Together<'a, const N: usize> {
    rest: &'a [SmallChain<N>],
    top: usize,
    solved: &'a mut Vec<Option<SmallLevels<N>>>,
}

impl<const N: usize> WithSimd for Together<'_, N> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let (first, width) = (&self.rest[0], size_of::<S::f64s>() / size_of::<f64>());
        if width == 1 {
            return false;
        }
        let nothing = [[Lanes(simd, simd.splat_f64s(0.0)); N]; N];
        let mut joint = SmallChain {
            down: nothing,
            up: vec![nothing; first.up.len()],
            boundary: vec![nothing; first.boundary.len()],
        };
        for lane in 0..width {
            let chain = self.rest.get(lane).unwrap_or(first);
            put(std::slice::from_mut(&mut joint.down), lane, &[chain.down]);
            put(&mut joint.up, lane, &chain.up);
            put(&mut joint.boundary, lane, &chain.boundary);
        }
        let Some(levels) = joint.levels(self.top) else {
            return false;
        };
        for lane in 0..width.min(self.rest.len()) {
            let own = |level: &[Lanes<S>; N]| {
                std::array::from_fn(|state| cast_slice(std::slice::from_ref(&level[state].1))[lane])
            };
            self.solved.push(Some(levels.iter().map(own).collect()));
        }
        true
    }
}

#[inline(always)]
fn put<const N: usize, S: Simd>(joint: &mut [Block<N, Lanes<S>>], lane: usize, own: &[Block<N>]) {
    let joint = joint.as_flattened_mut().as_flattened_mut();
    for (lanes, &entry) in joint.iter_mut().zip(own.as_flattened().as_flattened()) {
        cast_slice_mut(std::slice::from_mut(&mut lanes.1))[lane] = entry;
    }
}

#[derive(Clone, Copy)]
struct Lanes<S: Simd>(S, S::f64s);

impl<S: Simd> Add for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0, self.0.add_f64s(self.1, other.1))
    }
}

impl<S: Simd> Mul for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(self.0, self.0.mul_f64s(self.1, other.1))
    }
}

impl<S: Simd> Number for Lanes<S> {
    #[inline(always)]
    fn filled(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    #[inline(always)]
    fn fused(self, factor: Self, addend: Self) -> Self {
        Self(self.0, self.0.mul_add_f64s(self.1, factor.1, addend.1))
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self(self.0, self.0.div_f64s(self.filled(1.0).1, self.1))
    }

    #[inline(always)]
    fn least(self) -> f64 {
        self.0.reduce_min_f64s(self.1)
    }
}
