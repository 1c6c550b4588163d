//! Arithmetic on blocks whose size is known when compiling, so that they live in registers.

use std::ops::{Add, Mul};

use super::UNDERFLOW;

/// A square block, as its columns.
pub(crate) type Block<const N: usize, T = f64> = [[T; N]; N];

/// A float, or one for each of several chains.
pub(crate) trait Number: Copy + Add<Output = Self> + Mul<Output = Self> {
    /// A number of this type that is `value` throughout.
    fn filled(self, value: f64) -> Self;
    /// `self * factor + addend` with one rounding. It is a single instruction only inside [`vectorized`].
    fn fused(self, factor: Self, addend: Self) -> Self;
    fn inverse(self) -> Self;
    fn least(self) -> f64;
}

impl Number for f64 {
    #[inline(always)]
    fn filled(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn fused(self, factor: Self, addend: Self) -> Self {
        self.mul_add(factor, addend)
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / self
    }

    #[inline(always)]
    fn least(self) -> f64 {
        self
    }
}

/// The largest size that [`with_fixed_size`] knows.
pub(crate) const LARGEST_FIXED: usize = 8;

/// Calls a function that is generic over the block size, if there is a version for this size.
macro_rules! with_fixed_size {
    ($size:expr, $function:ident $arguments:tt, else $otherwise:expr) => {
        match $size {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            8 => $function::<8> $arguments,
            _ => $otherwise,
        }
    };
}
pub(crate) use with_fixed_size;

/// Evaluates an expression with the widest vector instructions that the processor has. Only what
/// is inlined into it gains, and the results are the same with any of them.
macro_rules! vectorized {
    ($body:expr) => {{
        struct Work<F>(F);
        impl<T, F: FnMut() -> T> pulp::WithSimd for Work<F> {
            type Output = T;
            #[inline(always)]
            fn with_simd<S: pulp::Simd>(mut self, _: S) -> T {
                (self.0)()
            }
        }
        #[inline(always)]
        fn run<T>(work: impl FnMut() -> T) -> T {
            pulp::Arch::new().dispatch(Work(work))
        }
        run(
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use vectorized;

/// `right (I - stay)^-1` without subtraction, and whether a pivot was zero. `exit` is what the
/// rows of `stay` lack of 1.
#[inline(always)]
pub(crate) fn divide<const N: usize, T: Number>(
    mut right: Block<N, T>,
    mut stay: Block<N, T>,
    mut exit: [T; N],
) -> (Block<N, T>, bool) {
    let (mut inverses, mut trapped) = ([exit[0].filled(0.0); N], false);
    for state in 0..N {
        let mut onward = exit[0].filled(-0.0);
        for later in (0..N).rev() {
            if later > state {
                onward = onward + stay[later][state];
            }
        }
        let pivot = onward + exit[state];
        if pivot.least() >= UNDERFLOW {
            inverses[state] = pivot.inverse();
        } else {
            std::hint::cold_path();
            trapped = true;
        }
        // Loops of fixed length with a test inside are the form that the compiler unrolls.
        for later in 0..N {
            if later > state {
                let share = stay[later][state] * inverses[state];
                stay[later] = fused(stay[later], share, stay[state]);
                right[later] = fused(right[later], share, right[state]);
            }
        }
        exit = fused(exit, exit[state] * inverses[state], stay[state]);
    }
    for state in (0..N).rev() {
        for later in (0..N).rev() {
            if later > state {
                right[state] = fused(right[state], stay[state][later], right[later]);
            }
        }
        right[state] = scaled(inverses[state], right[state]);
    }
    (right, trapped)
}

/// A stationary vector of a stochastic block, unless some state does not lead to the last.
#[inline(always)]
pub(crate) fn stationary<const N: usize, T: Number>(mut block: Block<N, T>) -> Option<[T; N]> {
    // The visits to each state from one visit to the last until the next.
    let (zero, one) = (block[0][0].filled(0.0), block[0][0].filled(1.0));
    let mut exit = std::mem::replace(&mut block[N - 1], [zero; N]);
    exit[N - 1] = one;
    let (visits, trapped) = divide(block, block, exit);
    let mut weights = [one; N];
    for state in 0..N - 1 {
        weights[state] = visits[state][N - 1];
    }
    (!trapped).then_some(weights)
}

#[inline(always)]
pub(crate) fn scaled<const N: usize, T: Number>(factor: T, mut vector: [T; N]) -> [T; N] {
    for lane in &mut vector {
        *lane = *lane * factor;
    }
    vector
}

/// The product lane by lane.
#[inline(always)]
pub(crate) fn times<const N: usize, T: Number>(mut left: [T; N], right: &[T; N]) -> [T; N] {
    for lane in 0..N {
        left[lane] = left[lane] * right[lane];
    }
    left
}

/// `sum + factor * vector`.
#[inline(always)]
pub(crate) fn plus<const N: usize, T: Number>(
    mut sum: [T; N],
    factor: T,
    vector: [T; N],
) -> [T; N] {
    for lane in 0..N {
        sum[lane] = sum[lane] + factor * vector[lane];
    }
    sum
}

/// [`plus`] with one rounding.
#[inline(always)]
pub(crate) fn fused<const N: usize, T: Number>(
    mut sum: [T; N],
    factor: T,
    vector: [T; N],
) -> [T; N] {
    for lane in 0..N {
        sum[lane] = factor.fused(vector[lane], sum[lane]);
    }
    sum
}

/// `sum + block * column`.
#[inline(always)]
pub(crate) fn plus_product<const N: usize, T: Number>(
    mut sum: [T; N],
    block: &Block<N, T>,
    column: [T; N],
) -> [T; N] {
    for index in (0..N).rev() {
        sum = fused(sum, column[index], block[index]);
    }
    sum
}

#[inline(always)]
pub(crate) fn dot<const N: usize, T: Number>(left: &[T; N], right: &[T; N]) -> T {
    let mut sum = left[0] * right[0];
    for lane in 1..N {
        sum = sum + left[lane] * right[lane];
    }
    sum
}

/// Added in pairs, which shortens the chain of operations that wait for each other.
#[inline(always)]
pub(crate) fn row_sums<const N: usize, T: Number>(block: &Block<N, T>) -> [T; N] {
    let (zero, one) = (block[0][0].filled(0.0), block[0][0].filled(1.0));
    let mut halves = [block[0], if N > 1 { block[1 % N] } else { [zero; N] }];
    for column in 2..N {
        halves[column % 2] = plus(halves[column % 2], one, block[column]);
    }
    plus(halves[0], one, halves[1])
}

/// `row * block`.
#[inline(always)]
pub(crate) fn row_times<const N: usize, T: Number>(row: &[T; N], block: &Block<N, T>) -> [T; N] {
    let mut product = *row;
    for lane in 0..N {
        product[lane] = dot(row, &block[lane]);
    }
    product
}
