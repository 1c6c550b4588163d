//! Solving by elimination, with ever more care until the answer passes its check.

use super::band::{Band, Blocking};
use super::chain::CyclicChain;
use super::nested::Nested;
use super::sparse::{Rows, Sparse};
use super::steps::Regularity;
use super::unrolled::Unrolled;
use super::{repeated, walk};
use crate::queueing::markov::{Extended, NoAnswer, solve_plainly};

/// The stationary weights before slot 0, at some scale, of the states that `roots` lead to.
/// `checked` turns them into the answer, unless they fail its check.
pub(super) fn stationary<T>(
    chain: &CyclicChain,
    roots: &[f64],
    checked: impl Fn(Vec<f64>) -> Option<T>,
) -> Result<T, NoAnswer> {
    let by_regularity = chain
        .steps
        .regularity
        .as_ref()
        .and_then(|regularity| match regularity {
            Regularity::Walk(levels) => walk::stationary(chain, *levels),
            Regularity::Pattern(pattern) => repeated::stationary(chain, pattern, roots),
        });
    if let Some(answer) = by_regularity.and_then(&checked) {
        return Ok(answer);
    }
    let mut unrolled = Unrolled::new(chain, roots)?;
    let attempt = |unrolled: &mut Unrolled<'_>, size| -> Result<Option<T>, NoAnswer> {
        Ok(eliminate(unrolled, None, size)?.and_then(|values| checked(unrolled.weights(&values))))
    };
    // If every state leads to the last, there is one closed class, and no search for it is needed.
    if let Some(answer) = attempt(&mut unrolled, None)? {
        return Ok(answer);
    }
    let usual_blocks = unrolled.drop_transient_states()?.then_some(None);
    for size in usual_blocks.into_iter().chain([Some(1)]) {
        if let Some(answer) = attempt(&mut unrolled, size)? {
            return Ok(answer);
        }
    }
    let (moves, fall) = (unrolled.moves, unrolled.deepest_fall);
    let sparse = Sparse::new(&mut unrolled, moves)?;
    let weights = solve_plainly(&(&sparse, fall), 0..1)?;
    let total: Extended = weights.iter().map(|&(_, weight)| weight).sum();
    let values: Vec<f64> = (weights
        .iter()
        .map(|&(_, weight)| (weight / total).to_float()))
    .collect();
    checked(unrolled.weights(&values)).ok_or(NoAnswer::Unbalanced)
}

/// The visits before slot 0, in all cycles, that `source` before the first leads to.
pub(super) fn visits<T>(
    chain: &CyclicChain,
    source: &[f64],
    checked: impl Fn(Vec<f64>) -> Option<T>,
) -> Result<T, NoAnswer> {
    let mut unrolled = Unrolled::new(chain, source)?;
    for size in [None, Some(1)] {
        let source = unrolled.by_number(source);
        let values = eliminate(&mut unrolled, Some(source), size)?;
        if let Some(answer) = values.and_then(|values| checked(unrolled.weights(&values))) {
            return Ok(answer);
        }
    }
    Err(NoAnswer::Unbalanced)
}

/// The visits that `source` leads to, or with none the stationary weights. `None` if a pivot is 0,
/// or so small that it is in doubt.
fn eliminate(
    unrolled: &mut Unrolled<'_>,
    mut source: Option<Vec<f64>>,
    block_size: Option<usize>,
) -> Result<Option<Vec<f64>>, NoAnswer> {
    let (coordinates, states, moves) = (unrolled.coordinates(), unrolled.states(), unrolled.moves);
    let is_closed = source.is_none();
    let solved = if coordinates.is_empty() {
        let blocking = Blocking {
            size: block_size.unwrap_or(Blocking::size_for(unrolled.deepest_fall)),
            is_closed,
            deepest_fall: Some(unrolled.deepest_fall),
        };
        Band::new(unrolled, blocking, source.as_deref_mut()).map(|band| match source {
            None => band.stationary(),
            Some(mut values) => {
                band.substitute_back(&mut values, 1, 0..states);
                values
            }
        })
    } else {
        let nested = Nested::new(
            Sparse::new(unrolled, moves)?,
            &coordinates,
            is_closed,
            block_size,
        );
        nested.map(|nested| {
            source.map_or_else(|| nested.stationary(), |source| nested.visits(&source))
        })
    };
    match solved {
        Err(NoAnswer::Unbalanced) => Ok(None),
        other => other.map(Some),
    }
}
