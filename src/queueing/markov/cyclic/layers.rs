//! Phases that pass through many layers before they come back, as those of a long gap do.
//!
//! Weights are taken from layer to layer, so one sweep over the states finds where the chain is when
//! it next meets layer 0. That is a round of an iteration, as a cycle of the clock is.

use rustc_hash::FxHashMap;

use super::steps::Steps;
use crate::queueing::markov::extrapolation::Extrapolation;
use crate::queueing::markov::settling::settle;
use crate::queueing::markov::{add_scaled, flush};
use crate::queueing::watch;

/// The stationary weights at some scale, unless `rounds` are too few. The chain has no clock, and a
/// move leads to a higher one of the `layers`, which are by phase, or to layer 0.
pub(super) fn stationary(
    steps: &Steps,
    layers: &[u32],
    start: &[f64],
    rounds: usize,
) -> Option<Vec<f64>> {
    let shape = steps.shape();
    let mut order: Vec<u32> = (0..shape.phases as u32).collect();
    order.sort_by_key(|&phase| layers[phase as usize]);
    let by_layer: Vec<&[u32]> =
        (order.chunk_by(|&one, &next| layers[one as usize] == layers[next as usize])).collect();
    // `visit` sees the weights of each phase on the way.
    let sweep = |weights: &mut Vec<f64>, visit: &mut dyn FnMut(u32, &[f64])| {
        let rows = weights.chunks_exact(shape.contents).map(<[f64]>::to_vec);
        let mut pending: FxHashMap<u32, Vec<f64>> = by_layer[0].iter().copied().zip(rows).collect();
        for phases in &by_layer {
            watch::pulse();
            let own = phases
                .iter()
                .filter_map(|phase| pending.remove_entry(phase));
            let mut rows: Vec<_> = own.collect();
            for (phase, row) in &mut rows {
                flush(row);
                visit(*phase, row);
            }
            for operator in steps.operators(0) {
                rows = operator.apply_to_phases(&rows);
            }
            for (phase, row) in rows {
                (pending.entry(phase))
                    .and_modify(|sum| add_scaled(sum, 1.0, &row))
                    .or_insert(row);
            }
        }
        for (phase, row) in by_layer[0]
            .iter()
            .zip(weights.chunks_exact_mut(shape.contents))
        {
            row.fill(0.0);
            add_scaled(row, 1.0, pending.get(phase).map_or(&[], |row| row));
            flush(row);
        }
    };
    let carry = |weights: &mut Vec<f64>| sweep(weights, &mut |_, _| {});
    let of_phase = |phase: u32| shape.index(0, phase as usize)..shape.index(0, phase as usize + 1);
    let mut trial: Vec<f64> = (by_layer[0]
        .iter()
        .flat_map(|&phase| &start[of_phase(phase)])
        .copied())
    .collect();
    (0..3).for_each(|_| carry(&mut trial));
    let likeliest = (0..trial.len()).max_by(|&a, &b| trial[a].total_cmp(&trial[b]))?;
    let extrapolation = Extrapolation::new(trial.len(), steps.operations_of_cycle());
    let mut settled = settle((likeliest, trial.len()), rounds, extrapolation, carry)?;
    let mut weights = vec![0.0; shape.size()];
    sweep(&mut settled, &mut |phase, row| {
        weights[of_phase(phase)].copy_from_slice(row)
    });
    Some(weights)
}
