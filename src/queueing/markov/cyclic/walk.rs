//! A chain whose levels all move alike, but are held between a floor and a ceiling.
//!
//! Such a walk needs no band. Let `F` be where it first leaves a stretch of `n` levels from the one
//! just above it, and `G` the same from the one just below. A stretch of `n + 1` levels holds the
//! level that `G` starts from, so the new `F` is the old one with its moves to that level carried on
//! by `G`, and likewise the other way round. This is the recursion of Levinson and Schur for Toeplitz
//! matrices, on chances: nothing is subtracted. A level costs the sum of the longest fall and rise,
//! where in a band it costs their product.

use super::chain::CyclicChain;
use super::exits::Exits;
use super::steps::{Composer, Walk};
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::markov::{self, Matrix, add_scaled, flush, fundamental};
use crate::queueing::watch::{self, Task};

/// As for a block of a band.
const MOST_VISITS: f64 = 1e200;
const MOST_ENTRIES: usize = 500_000_000;

/// What the walk does from one level, when only that level, the higher ones and the floor are seen.
struct Level {
    /// From the floor to it.
    entering: Matrix,
    /// Its visits before another such level is reached.
    visits: Matrix,
    /// From it to each of the next levels that a fall can pass, as (phase, distance - 1).
    onward: Matrix,
}

/// The stationary weights, at some scale. `None` if a band is cheaper, or a pivot is in doubt.
pub(super) fn stationary(chain: &CyclicChain, walk: Walk) -> Option<Vec<f64>> {
    let (Walk { first, fall, top }, shape) = (walk, chain.steps.shape());
    let phases = shape.phases;
    let moves = moves_of_level(chain, walk)?;
    let is_cheaper = phases >= 8 && fall >= 3 && top >= 2 && moves.len() >= 2 * fall + 3;
    if !is_cheaper || top * (fall + 1) * phases * phases > MOST_ENTRIES {
        return None;
    }
    let mut exits = Exits::new(&moves, fall);
    let mut levels = Vec::with_capacity(top);
    for level in 1..top {
        watch::reach(Task::Eliminating, level, top);
        let visits = |(stay, exit): (Matrix, &[f64])| {
            let inverse = fundamental(&stay, exit);
            let is_sure = (inverse.visits.entries().iter()).all(|&visits| visits <= MOST_VISITS);
            (is_sure && !inverse.trapped).then_some(inverse.visits)
        };
        let (above, below) = (
            visits(exits.staying_above())?,
            visits(exits.staying_below())?,
        );
        let (entering, onward) = (exits.crossing_up(), exits.rising_from_above(fall - 1));
        exits.lengthen(
            &exits.crossing_down().times(&below),
            &entering.times(&above),
        );
        levels.push(Level {
            entering,
            visits: above,
            onward,
        });
    }
    let ends = markov::stationary(&exits.between_ends())?;
    let (floor, ceiling) = ends.split_at(phases);

    // The contents that `first + fall` stands for all move alike, so it may hold their weight.
    let (mut weights, mut spare) = (vec![0.0; shape.size()], Vec::new());
    let mut put = |level: usize, own: &[f64]| {
        for (phase, &weight) in own.iter().enumerate() {
            weights[shape.index(first + fall + level, phase)] = weight;
        }
    };
    put(0, floor);
    // By level, what has come straight from the levels that are known.
    let mut inflow = Matrix::zeros(top, phases);
    let mut own = markov::Vector::from_slice(ceiling);
    vectorized!(for level in (1..=top).rev() {
        watch::pulse();
        if level < top {
            let lowest = (level + 1).saturating_sub(fall).max(1);
            let mut passing = inflow.entries()[lowest * phases..(level + 1) * phases].to_vec();
            for (done, lower) in levels[lowest - 1..level - 1].iter().enumerate() {
                let (entered, later) = passing[done * phases..].split_at_mut(phases);
                lower.onward.add_left(later, &lower.visits.left(entered));
            }
            let (known, entered) = (
                &levels[level - 1],
                &mut passing[(level - lowest) * phases..],
            );
            known.entering.add_left(entered, floor);
            own = known.visits.left(entered);
            flush(&mut own);
        }
        put(level, &own);
        for depth in 1..=fall.min(level - 1) {
            let fallen = moves[fall - depth].left(&own);
            add_scaled(inflow.row_mut(level - depth), 1.0, &fallen);
        }
    });
    chain.steps.advance(0, &mut weights, &mut spare);
    Some(weights)
}

/// The moves of a level by `-fall`, and by each greater number. `None` if the room cuts them short.
fn moves_of_level(chain: &CyclicChain, Walk { first, fall, top }: Walk) -> Option<Vec<Matrix>> {
    let (phases, mut composer, mut moves) = (
        chain.steps.shape().phases,
        Composer::default(),
        Vec::<Matrix>::new(),
    );
    for from in 0..phases {
        for &(content, to, chance) in composer.moves(&chain.steps, 0, (first + fall, from)) {
            let rise = content as usize - first;
            if rise >= top + fall || rise * phases * phases > MOST_ENTRIES / 8 {
                return None;
            }
            moves.resize_with(moves.len().max(rise + 1), || Matrix::zeros(phases, phases));
            moves[rise][(from, to as usize)] = chance;
        }
    }
    Some(moves)
}
