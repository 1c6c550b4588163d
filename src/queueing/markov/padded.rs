//! [`super::fixed::divide`] for blocks of some dozens of states, whose columns still fit in registers.

use super::UNDERFLOW;
use super::fixed::{fused, scaled, vectorized};
use super::matrix::flush;

/// The widest block that is divided here.
pub(super) const MOST_PADDED: usize = 64;

/// Sets `quotient` to `right (I - stay)^-1`, and says whether no pivot was zero. All are square and
/// held as their columns, and `exit` is what the rows of `stay` lack of 1.
pub(super) fn divide(quotient: &mut [f64], right: &[f64], stay: &[f64], exit: &[f64]) -> bool {
    match exit.len() {
        0..=16 => vectorized!(divide_padded::<16>(quotient, right, stay, exit)),
        17..=24 => vectorized!(divide_padded::<24>(quotient, right, stay, exit)),
        25..=32 => vectorized!(divide_padded::<32>(quotient, right, stay, exit)),
        33..=40 => vectorized!(divide_padded::<40>(quotient, right, stay, exit)),
        41..=48 => vectorized!(divide_padded::<48>(quotient, right, stay, exit)),
        _ => vectorized!(divide_padded::<MOST_PADDED>(quotient, right, stay, exit)),
    }
}

#[repr(align(64))]
struct Columns<const WIDTH: usize>([[f64; WIDTH]; WIDTH]);

#[inline(always)]
fn padded<const WIDTH: usize>(column: &[f64]) -> [f64; WIDTH] {
    let mut padded = [0.0; WIDTH];
    padded[..column.len()].copy_from_slice(column);
    padded
}

#[inline(always)]
fn divide_padded<const WIDTH: usize>(
    quotient: &mut [f64],
    right: &[f64],
    stay: &[f64],
    exit: &[f64],
) -> bool {
    let size = exit.len();
    let (mut factors, mut solved) = (
        Columns([[0.0; WIDTH]; WIDTH]),
        Columns([[0.0; WIDTH]; WIDTH]),
    );
    let (factors, solved) = (&mut factors.0[..size], &mut solved.0[..size]);
    let given = stay.chunks_exact(size).zip(right.chunks_exact(size));
    for ((factor, solved), (stay, right)) in factors.iter_mut().zip(&mut *solved).zip(given) {
        factor[..size].copy_from_slice(stay);
        solved[..size].copy_from_slice(right);
    }
    let (mut exit, mut inverses) = (padded::<WIDTH>(exit), [0.0; WIDTH]);
    let mut onward: f64 = factors[1..].iter().map(|column| column[0]).sum();
    for state in 0..size {
        let pivot = onward + exit[state];
        if pivot < UNDERFLOW {
            return false;
        }
        inverses[state] = 1.0 / pivot;
        // With zeros down to the diagonal, the rows of eliminated states stay as they are.
        let mut below = factors[state];
        for (row, entry) in below.iter_mut().enumerate() {
            *entry = if row > state { *entry } else { 0.0 };
        }
        let (next, share_of) = ((state + 1).min(size - 1), inverses[state]);
        onward = 0.0;
        for (later, column) in factors.iter_mut().enumerate().skip(state + 1) {
            *column = fused(*column, column[state] * share_of, below);
            onward += if later > next { column[next] } else { 0.0 };
        }
        exit = fused(exit, exit[state] * share_of, below);
    }
    for state in 1..size {
        let mut column = solved[state];
        for ((earlier, entry), inverse) in
            solved[..state].iter().zip(&factors[state]).zip(&inverses)
        {
            column = fused(column, entry * inverse, *earlier);
        }
        solved[state] = column;
    }
    for state in (0..size).rev() {
        let mut column = solved[state];
        for (later, &entry) in solved.iter().zip(&factors[state]).skip(state + 1).rev() {
            column = fused(column, entry, *later);
        }
        column = scaled(inverses[state], column);
        flush(&mut column);
        solved[state] = column;
    }
    for (target, column) in quotient.chunks_exact_mut(size).zip(solved) {
        target.copy_from_slice(&column[..size]);
    }
    true
}
