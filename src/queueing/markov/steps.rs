//! Chains on levels that are known only by steps of a vector, and the check of [`super::balance`] for them.

use super::balance::Tolerance;
use super::{Levels, Matrix, Vector, add_scaled, sum, zeros};

/// A [`super::Chain`], as what one step does to a vector.
pub(crate) trait Steps {
    /// The states of one level.
    fn size(&self) -> usize;

    /// A number of levels that no single jump reaches.
    fn band(&self) -> usize;

    /// As [`super::Chain::weights`].
    fn weights(&self) -> Vector;

    /// About the steps in which the states forget where they were.
    fn memory(&self) -> f64;

    /// Where `vector` goes from level 0 or from any other. Row `k` is `k - 1` levels up, and the
    /// last of the `rows`, which are at least 2, also holds all beyond it.
    fn step(&self, vector: &[f64], is_bottom: bool, rows: usize) -> Matrix;
}

/// Whether the lowest, the middle and the highest level that have weight are entered as often as
/// they are left, state by state, and from below as often as downwards. `levels` end with the top.
pub(super) fn are_balanced(steps: &impl Steps, levels: &Levels) -> bool {
    let has_weight = |vector: &[f64]| vector.iter().any(|&weight| weight != 0.0);
    let rows = || levels.vectors.each_row();
    let ends = rows()
        .position(has_weight)
        .zip(rows().rposition(has_weight));
    ends.is_some_and(|(lowest, highest)| {
        let mut checked = vec![lowest, lowest.midpoint(highest), highest];
        checked.dedup();
        (checked.into_iter()).all(|level| balances(steps, levels, level))
    })
}

fn balances(steps: &impl Steps, levels: &Levels, level: usize) -> bool {
    let (top, rows) = (levels.end() - 1, steps.band().max(2) + 1);
    let (mut inflow, mut risen, mut fallen) = (zeros(steps.size()), 0.0, 0.0);
    for from in (level + 2).saturating_sub(rows)..=top.min(level + 1) {
        let (after, row) = (
            steps.step(levels.at(from), from == 0, rows),
            level + 1 - from,
        );
        // Every jump that would pass the top ends there.
        let landing = after.each_row().skip(row);
        for weights in landing.take(if level == top { rows } else { 1 }) {
            add_scaled(&mut inflow, 1.0, weights);
        }
        if from < level {
            risen += after.each_row().skip(row).rev().map(sum).sum::<f64>();
        } else if from == level {
            fallen = sum(after.row(0));
        }
    }
    let tolerance = Tolerance::new(steps.size(), steps.band());
    tolerance.allows(risen, fallen) && tolerance.allows_all(&inflow, levels.at(level))
}
