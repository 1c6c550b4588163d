//! Non-linear least squares by the method of Levenberg and Marquardt.
//!
//! See [Marquardt 1963].

/// What is to be minimised. It keeps whatever it knows of a point in `Point`.
pub(super) trait Problem {
    type Point;
    type Slopes;

    const ROUNDS: usize;
    /// The damping starts at the first of these, and a round gives up at the second.
    const DAMPING: [f64; 2];
    /// The factor by which the damping grows after a step that fails.
    const CAUTION: f64;
    /// A round that leaves this share of the cost, or more, is the last.
    const STALLED: f64;

    fn cost(&self, point: &Self::Point) -> f64;
    fn slopes(&mut self, point: &Self::Point) -> Self::Slopes;
    fn step(&mut self, from: &Self::Point, slopes: &Self::Slopes, damping: f64) -> Self::Point;
}

/// The local minimum that `point` leads to.
pub(super) fn minimize<P: Problem>(problem: &mut P, mut point: P::Point) -> P::Point {
    let [mut damping, most_damping] = P::DAMPING;
    for _ in 0..P::ROUNDS {
        let (before, slopes) = (problem.cost(&point), problem.slopes(&point));
        while damping < most_damping {
            let candidate = problem.step(&point, &slopes, damping);
            if problem.cost(&candidate) < before {
                (point, damping) = (candidate, (damping / 5.0).max(1e-14));
                break;
            }
            damping *= P::CAUTION;
        }
        if problem.cost(&point) >= P::STALLED * before {
            break;
        }
    }
    point
}

/// Solves a small linear system by Gauss-Jordan elimination with partial pivoting.
pub(super) fn solve<const N: usize>(mut matrix: [[f64; N]; N], mut right: [f64; N]) -> [f64; N] {
    for column in 0..N {
        let largest = (column..N)
            .max_by(|&a, &b| matrix[a][column].abs().total_cmp(&matrix[b][column].abs()));
        matrix.swap(column, largest.unwrap_or(column));
        right.swap(column, largest.unwrap_or(column));
        let (pivot_row, pivot_right) = (matrix[column], right[column]);
        for row in (0..N).filter(|&row| row != column) {
            let factor = matrix[row][column] / pivot_row[column];
            matrix[row] =
                std::array::from_fn(|index| matrix[row][index] - factor * pivot_row[index]);
            right[row] -= factor * pivot_right;
        }
    }
    std::array::from_fn(|row| right[row] / matrix[row][row])
}
