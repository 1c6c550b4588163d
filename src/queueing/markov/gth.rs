//! Gaussian elimination that never subtracts.
//!
//! Each pivot `1 - P[k][k]` is found as the sum of the rest of its row, so every result has a small
//! *relative* error however tiny it is. See [Grassmann, Taksar and Heyman 1985].

use super::classes::closed_classes_of;
use super::fixed::{plus, scaled, times, vectorized};
use super::matrix::{add_scaled, flush, scale, sum};
use super::{Matrix, UNDERFLOW, Vector, support, zeros};
use crate::queueing::watch;

/// Up to this size, row operations beat splitting into matrix products.
const UNBLOCKED: usize = 32;
/// Beyond this size, looking for loops costs nothing beside the products.
const MANY_STATES: usize = 256;

/// The inverse of `I - stay`.
pub(crate) struct Fundamental {
    /// Expected visits to each state before the chain exits, by starting state.
    pub(crate) visits: Matrix,
    /// Whether some state can never exit. The rows of states that lead to one are meaningless,
    /// but finite; all other rows are right.
    pub(crate) trapped: bool,
}

/// Inverts `I - stay`, where `exit[i]` is what row `i` lacks of 1. The diagonal is never read.
pub(crate) fn fundamental(stay: &Matrix, exit: &[f64]) -> Fundamental {
    let size = stay.rows();
    if size <= UNBLOCKED {
        return match size {
            0..=2 => gauss_jordan::<2>(stay, exit),
            3..=4 => gauss_jordan::<4>(stay, exit),
            5..=8 => vectorized!(gauss_jordan::<8>(stay, exit)),
            9..=16 => vectorized!(gauss_jordan::<16>(stay, exit)),
            _ => vectorized!(gauss_jordan::<UNBLOCKED>(stay, exit)),
        };
    }
    if size > MANY_STATES
        && let Some(fundamental) = without_loops(stay, exit)
    {
        return fundamental;
    }
    let (first, second) = (size / 2, size - size / 2);
    let part = |row0: usize, rows, column0: usize, columns| {
        let mut part = Matrix::zeros(rows, columns);
        (0..rows).for_each(|row| {
            part.row_mut(row)
                .copy_from_slice(&stay.row(row0 + row)[column0..][..columns])
        });
        part
    };
    let (across, back) = (part(0, first, first, second), part(first, second, 0, first));

    let mut first_exit = across.row_sums();
    add_scaled(&mut first_exit, 1.0, exit);
    let Fundamental {
        visits: mut top_left,
        trapped,
    } = fundamental(&part(0, first, 0, first), &first_exit);
    let (entering, returning) = (top_left.times(&across), back.times(&top_left));

    let mut censored = part(first, second, first, second);
    censored.add_product(&back, &entering);
    let mut second_exit = returning.right(&exit[..first]);
    add_scaled(&mut second_exit, 1.0, &exit[first..]);
    let bottom_right = fundamental(&censored, &second_exit);

    let top_right = entering.times(&bottom_right.visits);
    let bottom_left = bottom_right.visits.times(&returning);
    top_left.add_product(&top_right, &returning);

    let mut visits = Matrix::zeros(size, size);
    let top = top_left.each_row().zip(top_right.each_row());
    for (row, (left, right)) in top
        .chain(bottom_left.each_row().zip(bottom_right.visits.each_row()))
        .enumerate()
    {
        visits.row_mut(row)[..first].copy_from_slice(left);
        visits.row_mut(row)[first..].copy_from_slice(right);
    }
    flush(visits.entries_mut());
    Fundamental {
        visits,
        trapped: trapped || bottom_right.trapped,
    }
}

/// For a chain with few moves, such as a countdown, that never returns to a state it has left. Each
/// row is a sum of those that it leads to.
fn without_loops(stay: &Matrix, exit: &[f64]) -> Option<Fundamental> {
    let size = stay.rows();
    let onward = |from| support(stay.row(from)).filter(move |&to| to != from);
    let (mut leading_to, mut unknown, mut moves) = (vec![Vec::new(); size], vec![0; size], 0);
    for (from, unknown) in unknown.iter_mut().enumerate() {
        for to in onward(from) {
            leading_to[to].push(from);
            *unknown += 1;
        }
        moves += *unknown;
        if moves > size * size / 16 {
            return None;
        }
    }
    let mut order = Vec::from_iter((0..size).filter(|&state| unknown[state] == 0));
    for known in 0..size {
        for &from in &leading_to[*order.get(known)?] {
            unknown[from] -= 1;
            order.extend((unknown[from] == 0).then_some(from));
        }
    }
    let (mut visits, mut row, mut trapped) = (Matrix::zeros(size, size), vec![0.0; size], false);
    for from in order {
        watch::pulse();
        let mut pivot = exit[from];
        row.fill(0.0);
        row[from] = 1.0;
        for to in onward(from) {
            add_scaled(&mut row, stay[(from, to)], visits.row(to));
            pivot += stay[(from, to)];
        }
        trapped |= pivot < UNDERFLOW;
        scale(&mut row, if pivot < UNDERFLOW { 0.0 } else { 1.0 / pivot });
        flush(&mut row);
        visits.row_mut(from).copy_from_slice(&row);
    }
    Some(Fundamental { visits, trapped })
}

/// Inverts in place: after step `k`, columns up to `k` hold the inverse and the rest the chain.
/// Rows are padded to `WIDTH`, so that operations on them have a fixed length.
#[inline(always)]
fn gauss_jordan<const WIDTH: usize>(stay: &Matrix, exit: &[f64]) -> Fundamental {
    let size = stay.rows();
    let (mut rows, mut exits, mut trapped) = ([[0.0; WIDTH]; WIDTH], [0.0; WIDTH], false);
    let (rows, exits) = (&mut rows[..size], &mut exits[..size]);
    rows.iter_mut()
        .zip(stay.each_row())
        .for_each(|(row, given)| row[..size].copy_from_slice(given));
    exits.copy_from_slice(exit);
    for state in 0..size {
        let pivot = exits[state] + rows[state][state + 1..size].iter().sum::<f64>();
        trapped |= pivot < UNDERFLOW;
        let inverse = if pivot < UNDERFLOW { 0.0 } else { 1.0 / pivot };
        rows[state][state] = 1.0;
        let (pivot_row, pivot_exit) = (scaled(inverse, rows[state]), exits[state] * inverse);
        let mut kept = [1.0; WIDTH];
        kept[state] = 0.0;
        for (row, exit) in rows.iter_mut().zip(exits.iter_mut()) {
            let factor = row[state];
            *row = plus(times(*row, &kept), factor, pivot_row);
            *exit += factor * pivot_exit;
        }
        rows[state] = pivot_row;
    }
    let mut visits = Matrix::zeros(size, size);
    rows.iter()
        .enumerate()
        .for_each(|(state, row)| visits.row_mut(state).copy_from_slice(&row[..size]));
    Fundamental { visits, trapped }
}

/// The stationary distribution of a stochastic matrix, or `None` if it has several closed classes.
/// Periodic chains and transient states are fine.
pub(crate) fn stationary(transitions: &Matrix) -> Option<Vector> {
    stationary_if_last_recurs(transitions).or_else(|| match &closed_classes_of(transitions)[..] {
        [class] => stationary_on(transitions, class),
        _ => None,
    })
}

/// The stationary distribution that lives on one closed class.
pub(crate) fn stationary_on(transitions: &Matrix, class: &[usize]) -> Option<Vector> {
    let mut spread = zeros(transitions.rows());
    let within = stationary_if_last_recurs(&transitions.select(class)).or_else(|| {
        // The last state is so rare that the chance of reaching it underflows.
        let reversed: Vec<usize> = class.iter().rev().copied().collect();
        Some(
            stationary_if_last_recurs(&transitions.select(&reversed))?
                .into_iter()
                .rev()
                .collect(),
        )
    })?;
    class
        .iter()
        .zip(within)
        .for_each(|(&state, probability)| spread[state] = probability);
    Some(spread)
}

/// Eliminates every state but the last, which fails unless all of them lead to it.
fn stationary_if_last_recurs(transitions: &Matrix) -> Option<Vector> {
    vectorized!(eliminate_all_but_last(transitions))
}

#[inline(always)]
fn eliminate_all_but_last(transitions: &Matrix) -> Option<Vector> {
    let size = transitions.rows();
    let mut work = transitions.clone();
    let (entries, mut weights) = (work.entries_mut(), zeros(size));
    let weights_mut = &mut weights[..];
    for state in 0..size - 1 {
        let (pivot_row, later_rows) = entries[state * size..].split_at_mut(size);
        if size > UNBLOCKED {
            watch::pulse();
        }
        let onward = &mut pivot_row[state + 1..];
        let pivot = sum(onward);
        if pivot < UNDERFLOW {
            return None;
        }
        weights_mut[state] = 1.0 / pivot;
        scale(onward, weights_mut[state]);
        for row in later_rows.chunks_exact_mut(size) {
            let factor = row[state];
            if factor != 0.0 {
                add_scaled(&mut row[state + 1..], factor, onward);
            }
        }
    }
    weights_mut[size - 1] = 1.0;
    for state in (0..size - 1).rev() {
        let inflow: f64 = (state + 1..size)
            .map(|from| weights_mut[from] * entries[from * size + state])
            .sum();
        weights_mut[state] *= inflow;
        // The last state may be rarer than the first by more than a float can hold.
        let weight = weights_mut[state];
        if weight > 1e4 {
            scale(&mut weights_mut[state..], 1.0 / weight);
        }
    }
    let total: f64 = weights_mut.iter().sum();
    scale(weights_mut, 1.0 / total);
    Some(weights)
}

/// Raw moments 0 to 4 of the number of steps that a chain stays before the one on which it exits.
/// `visits` is the fundamental matrix of `stay`, and `start` need not sum to 1.
pub(crate) fn stay_moments(start: &[f64], stay: &Matrix, visits: &Matrix) -> [f64; 5] {
    let mut weights = Vector::from_slice(start);
    let mut factorial_moments = [1.0, 2.0, 6.0, 24.0];
    for moment in &mut factorial_moments {
        weights = visits.left(&stay.left(&weights));
        *moment *= weights.iter().sum::<f64>();
    }
    let [first, second, third, fourth] = factorial_moments;
    [
        start.iter().sum(),
        first,
        second + first,
        third + 3.0 * second + first,
        fourth + 6.0 * third + 7.0 * second + first,
    ]
}

/// Raw moments 0 to 4 of the sum of two independent variables.
pub(crate) fn moments_of_sum(left: &[f64; 5], right: &[f64; 5]) -> [f64; 5] {
    let mut sum = [0.0; 5];
    for (order, moment) in sum.iter_mut().enumerate() {
        for part in 0..order + 1 {
            *moment += BINOMIAL[order][part] * left[part] * right[order - part];
        }
    }
    sum
}

pub(crate) const BINOMIAL: [[f64; 5]; 5] = [
    [1.0, 0.0, 0.0, 0.0, 0.0],
    [1.0, 1.0, 0.0, 0.0, 0.0],
    [1.0, 2.0, 1.0, 0.0, 0.0],
    [1.0, 3.0, 3.0, 1.0, 0.0],
    [1.0, 4.0, 6.0, 4.0, 1.0],
];

#[cfg(test)]
mod tests {
    use super::*;

    /// A walk on `size` states that steps up or down, and exits below the first.
    fn walk(size: usize, up: f64) -> (Matrix, Vector) {
        let stay = Matrix::from_fn(size, size, |from, to| match to as isize - from as isize {
            1 => up,
            -1 => 0.5,
            _ => 0.0,
        });
        (
            stay,
            (0..size)
                .map(|state| if state == 0 { 0.5 } else { 0.0 })
                .collect(),
        )
    }

    #[test]
    fn tiny_entries_of_the_inverse_keep_their_digits() {
        for size in [5, 50] {
            let (stay, exit) = walk(size, 0.5e-5);
            let visits = fundamental(&stay, &exit).visits;
            for state in 0..size {
                assert!(
                    (visits[(0, state)] / (2.0 * 1e-5f64.powi(state as i32)) - 1.0).abs() < 1e-13
                );
            }
        }
    }

    #[test]
    fn a_long_countdown_has_the_visits_of_its_closed_form_with_a_loop_or_without() {
        // State `n` stays, or steps to `n - 1` with the chance 1/2. The last may lead back to the top.
        let (size, shuffled) = (300, |state: usize| state * 7 % 300);
        for again in [0.0, 0.25] {
            let (mut stay, mut exit) = (Matrix::zeros(size, size), vec![0.0; size]);
            (1..size).for_each(|state| stay[(shuffled(state), shuffled(state - 1))] = 0.5);
            (stay[(0, shuffled(size - 1))], exit[0]) = (again, 0.5 - again);
            assert_eq!(without_loops(&stay, &exit).is_some(), again == 0.0);
            let Fundamental { visits, trapped } = fundamental(&stay, &exit);
            assert!(!trapped);
            for (from, to) in [(0, 0), (10, 200), (200, 10), (299, 298)] {
                let expected = 2.0 * (f64::from(to <= from) + again / (0.5 - again));
                let found = visits[(shuffled(from), shuffled(to))];
                assert!((found - expected).abs() <= 1e-13 * expected, "{found}");
            }
        }
        assert!(fundamental(&Matrix::zeros(size, size), &vec![0.0; size]).trapped);
    }

    #[test]
    fn a_stationary_distribution_may_span_more_than_a_float() {
        let probabilities = stationary(&walk(50, 0.5e-10).0).unwrap();
        assert!((probabilities[27] / 1e-270 - (1.0 - 1e-10)).abs() < 1e-13);
    }

    #[test]
    fn transient_states_are_fine_and_two_closed_classes_are_not() {
        let absorbing = Matrix::from_rows(&[[1.0, 0.0], [0.5, 0.5]]);
        assert_eq!(stationary(&absorbing).unwrap()[..], [1.0, 0.0]);
        assert!(stationary(&Matrix::identity(2)).is_none());
    }
}
