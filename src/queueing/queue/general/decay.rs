//! How fast the tail of the length falls with no capacity, and whether it ends.
//!
//! `P(N > n)` falls like `z^-n` for the `z > 1` at which `E[z^(arrivals - departures)]` of a queue
//! that never runs empty neither grows nor shrinks [Glynn and Whitt 1994].

use super::{HIGHEST_STABLE_LOAD, Queue};
use crate::queueing::SolveError;
use crate::queueing::markov::perron::root;
use crate::queueing::traffic::{Growth, log_generating};

/// Beyond this logarithm of `z`, the decay is 0 to a float.
const STEEPEST: f64 = 700.0;
/// An exponent at which only the extreme paths count, whatever their chances.
const EXTREME: f64 = 1e22;

/// The growth of what the servers do, with `exp(-exponent)` for each step of service.
fn serving(queue: &Queue) -> Result<impl Fn(f64) -> f64, SolveError> {
    let channel = queue.channel().map(Growth::new).transpose()?;
    let (servers, opportunities) = (
        queue.servers() as f64,
        queue.parameters().opportunities as f64,
    );
    Ok(move |exponent: f64| match &channel {
        Some(channel) => channel.at(-servers * exponent),
        None => -servers * opportunities * exponent,
    })
}

/// Of a queue with one service. `None` if it would be unstable.
pub(in crate::queueing::queue) fn length_decay(queue: &Queue) -> Result<Option<f64>, SolveError> {
    if queue.load()? > HIGHEST_STABLE_LOAD {
        return Ok(None);
    }
    let inputs = queue
        .inputs()
        .iter()
        .map(Growth::new)
        .collect::<Result<Vec<_>, _>>()?;
    let serving = serving(queue)?;
    // Dividing by the exponent removes the root at 0, and leaves a function that rises.
    let drift = |per_cell: f64| {
        let per_step = root(
            |per_step| log_generating(queue.service(), per_step) - per_cell,
            0.0,
            per_cell,
        );
        (inputs.iter().map(|input| input.at(per_cell)).sum::<f64>() + serving(per_step)) / per_cell
    };
    let (mut low, mut high) = (0.25, 1.0);
    while drift(high) < 0.0 {
        if high >= STEEPEST {
            return Ok(Some(0.0));
        }
        (low, high) = (high, (4.0 * high).min(STEEPEST));
    }
    while low > 1e-15 && drift(low) >= 0.0 {
        (low, high) = (low / 8.0, low);
    }
    Ok(Some((-root(drift, low, high)).exp()).map(|decay| if decay < 1e-300 { 0.0 } else { decay }))
}

/// Whether the work of the first `streams` inputs has a greatest value: whether they bring no more,
/// on their heaviest paths, than the channel serves on its lightest.
pub(in crate::queueing::queue) fn is_bounded(
    queue: &Queue,
    streams: usize,
) -> Result<bool, SolveError> {
    let mut brought = 0.0;
    for (stream, input) in queue.inputs()[..streams].iter().enumerate() {
        brought += Growth::new(input)?.at(log_generating(queue.service_of(stream), EXTREME));
    }
    Ok(brought <= -serving(queue)?(EXTREME) * (1.0 + 1e-12))
}
