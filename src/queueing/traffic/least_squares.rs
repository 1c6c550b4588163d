//! Levenberg-Marquardt minimisation over a box, for the four parameters of a two-state MMBP.

pub(super) type Point = [f64; 4];

const STEPS: usize = 200;

/// The local minimum of the sum of squared `residuals` that `start` leads to within `[0, 1]^4`,
/// and the sum there. Residuals that are not finite mark a point as out of bounds.
pub(super) fn minimize(residuals: impl Fn(Point) -> Point, start: Point) -> (Point, f64) {
    let cost = |point| {
        let cost: f64 = residuals(point)
            .iter()
            .map(|residual| residual * residual)
            .sum();
        if cost.is_nan() { f64::INFINITY } else { cost }
    };
    let (mut point, mut lowest, mut damping) = (start, cost(start), 1e-3);
    for _ in 0..STEPS {
        let here = residuals(point);
        let mut slopes: [Point; 4] = std::array::from_fn(|axis| {
            let mut moved = point;
            moved[axis] += if point[axis] > 0.5 { -1e-7 } else { 1e-7 };
            let there = residuals(moved);
            std::array::from_fn(|index| (there[index] - here[index]) / (moved[axis] - point[axis]))
        });
        // An axis that presses against its bound stays there.
        for (slope, &value) in slopes.iter_mut().zip(&point) {
            let gradient = dot(slope, &here);
            if !gradient.is_finite()
                || (value <= 0.0 && gradient > 0.0)
                || (value >= 1.0 && gradient < 0.0)
            {
                *slope = [0.0; 4];
            }
        }
        let before = lowest;
        while damping < 1e9 {
            let step = damped_step(&slopes, &here, damping);
            let candidate = std::array::from_fn(|axis| (point[axis] + step[axis]).clamp(0.0, 1.0));
            let candidate_cost = cost(candidate);
            if candidate_cost < lowest {
                (point, lowest, damping) = (candidate, candidate_cost, (damping / 5.0).max(1e-14));
                break;
            }
            damping *= 4.0;
        }
        if lowest >= before * (1.0 - 1e-10) {
            break;
        }
    }
    (point, lowest)
}

fn dot(left: &Point, right: &Point) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn damped_step(slopes: &[Point; 4], residuals: &Point, damping: f64) -> Point {
    let mut normal = slopes.map(|row| slopes.map(|column| dot(&row, &column)));
    let largest = (0..4).map(|axis| normal[axis][axis]).fold(1e-300, f64::max);
    (0..4).for_each(|axis| normal[axis][axis] += damping * largest);
    solve(normal, slopes.map(|slope| -dot(&slope, residuals)))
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
