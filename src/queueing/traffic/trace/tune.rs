//! Adjusts a chain until it treats the reference queues as the trace does.
//!
//! There are two kinds of knob, and neither moves the stationary distribution or the overall count
//! distribution: one speeds up the exchange between states, and one shifts cells toward a state.

use super::chain::Chain;
use super::score::{Score, Scorer};
use crate::queueing::Matrix;
use crate::queueing::markov::{dot, scale};
use crate::queueing::traffic::least_squares::{Problem, minimize, solve};

/// With more states than this, neighbours share a knob.
const KNOBS_OF_A_KIND: usize = 12;
const KNOBS: usize = 2 * KNOBS_OF_A_KIND;
/// Speeds, then tilts; each is a logarithm, so that zero leaves the chain as it was counted.
type Knobs = [f64; KNOBS];

/// The cost of a knob at 1. It keeps the chain near what was counted where the queues do not care.
const RESTRAINT: f64 = 0.001;
const PROBE: f64 = 0.02;

pub(super) fn tune(counted: &Chain, scorer: &mut Scorer) -> (Chain, Score) {
    let start = Setting {
        knobs: [0.0; KNOBS],
        chain: counted.clone(),
        score: scorer.score(counted),
    };
    let best = if start.score.misfit().is_finite() && counted.states() > 1 {
        minimize(&mut Tuning { counted, scorer }, start)
    } else {
        start
    };
    (best.chain, best.score)
}

struct Tuning<'a> {
    counted: &'a Chain,
    scorer: &'a mut Scorer,
}

struct Setting {
    knobs: Knobs,
    chain: Chain,
    score: Score,
}

impl Problem for Tuning<'_> {
    type Point = Setting;
    /// For each knob, how the residuals move with it. Empty for one that this chain does not have.
    type Slopes = [Vec<f64>; KNOBS];

    const ROUNDS: usize = 4;
    const DAMPING: [f64; 2] = [0.01, 100.0];
    const CAUTION: f64 = 5.0;
    const STALLED: f64 = 0.95;

    fn cost(&self, setting: &Setting) -> f64 {
        setting.score.misfit() + RESTRAINT * dot(&setting.knobs, &setting.knobs)
    }

    fn slopes(&mut self, here: &Setting) -> Self::Slopes {
        std::array::from_fn(|knob| {
            let mut moved = here.knobs;
            moved[knob] += PROBE;
            let chain = adjusted(self.counted, &moved);
            let there = (chain != here.chain).then(|| self.scorer.score(&chain));
            let residuals = there
                .iter()
                .filter(|there| there.misfit().is_finite())
                .flat_map(|there| &there.residuals);
            residuals
                .zip(&here.score.residuals)
                .map(|(there, here)| (there - here) / PROBE)
                .collect()
        })
    }

    fn step(&mut self, from: &Setting, slopes: &Self::Slopes, damping: f64) -> Setting {
        let step = step(slopes, &from.score.residuals, &from.knobs, damping);
        let knobs = std::array::from_fn(|knob| from.knobs[knob] + step[knob].clamp(-1.0, 1.0));
        let chain = adjusted(self.counted, &knobs);
        Setting {
            knobs,
            score: self.scorer.score(&chain),
            chain,
        }
    }
}

fn step(slopes: &[Vec<f64>; KNOBS], residuals: &[f64], knobs: &Knobs, damping: f64) -> Knobs {
    let product =
        |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(a, b)| a * b).sum::<f64>();
    let mut normal = slopes
        .each_ref()
        .map(|row| slopes.each_ref().map(|column| product(row, column)));
    (0..KNOBS).for_each(|knob| normal[knob][knob] += RESTRAINT + damping);
    solve(
        normal,
        std::array::from_fn(|knob| -product(&slopes[knob], residuals) - RESTRAINT * knobs[knob]),
    )
}

fn adjusted(counted: &Chain, knobs: &Knobs) -> Chain {
    let (speeds, tilts) = knobs.split_at(KNOBS_OF_A_KIND);
    Chain {
        flows: sped_up(counted, speeds),
        counts: tilted(counted, tilts),
        regimes: counted.regimes.clone(),
    }
}

/// The value of the knob that `index` of `count` things shares with its neighbours.
fn shared(knobs: &[f64], index: usize, count: usize) -> f64 {
    knobs[index * knobs.len() / count.max(knobs.len())]
}

/// Scales the flow that runs both ways between two states, at the expense of staying put.
fn sped_up(chain: &Chain, speeds: &[f64]) -> Matrix {
    let (states, flows) = (chain.states(), &chain.flows);
    // The first state of a regime holds the knob for entering the regime, the others for being entered.
    let regime_start = |state: usize| {
        chain
            .regimes
            .partition_point(|&regime| regime < chain.regimes[state])
    };
    let extra = Matrix::from_fn(states, states, |from, to| {
        let upper = from.max(to);
        let holder = if chain.regimes[from] == chain.regimes[to] {
            upper
        } else {
            regime_start(upper)
        };
        let both_ways = if from == to {
            0.0
        } else {
            flows[(from, to)].min(flows[(to, from)])
        };
        both_ways * shared(speeds, holder, states).exp_m1()
    });
    let affordable: Vec<f64> = (0..states)
        .map(|state| {
            let wanted: f64 = extra.row(state).iter().map(|flow| flow.max(0.0)).sum();
            if wanted > flows[(state, state)] {
                flows[(state, state)] / wanted
            } else {
                1.0
            }
        })
        .collect();
    let mut sped_up = flows.clone();
    for from in 0..states {
        for (to, &extra) in extra.row(from).iter().enumerate() {
            let extra = if extra > 0.0 {
                extra * affordable[from].min(affordable[to])
            } else {
                extra
            };
            sped_up[(from, to)] += extra;
            sped_up[(from, from)] -= extra;
        }
        sped_up[(from, from)] = sped_up[(from, from)].max(0.0);
    }
    sped_up
}

/// Weights each state's counts toward more or fewer cells, and then restores the slots of every
/// state and of every count by scaling rows and columns in turn [Sinkhorn and Knopp 1967].
fn tilted(chain: &Chain, tilts: &[f64]) -> Matrix {
    const MOST_SWEEPS: usize = 2000;
    let (states, counted) = (chain.states(), &chain.counts);
    if states == 1 || (0..states).all(|state| shared(tilts, state, states) == 0.0) {
        return counted.clone();
    }
    let everywhere = vec![1.0; states];
    let (by_state, by_count) = (counted.row_sums(), counted.left(&everywhere));
    // Tilts are per typical count, so that a knob means as much for batches as for single cells.
    let cells = |power| {
        by_count
            .iter()
            .zip(0..)
            .map(|(slots, k)| slots * f64::from(k).powi(power))
            .sum::<f64>()
    };
    let typical = (cells(2) / cells(1)).max(1.0);
    let mut counts = Matrix::from_fn(states, counted.columns(), |state, cells| {
        let exponent = shared(tilts, state, states) * (cells as f64 / typical).min(10.0);
        counted[(state, cells)] * exponent.exp()
    });
    for _ in 0..MOST_SWEEPS {
        let sums = counts.left(&everywhere);
        let mut worst = 0.0;
        for state in 0..states {
            let row = counts.row_mut(state);
            for ((slots, &sum), wanted) in row.iter_mut().zip(&sums).zip(&by_count) {
                *slots *= if sum > 0.0 { wanted / sum } else { 0.0 };
            }
            let factor = by_state[state] / row.iter().sum::<f64>();
            scale(row, factor);
            worst = f64::max(worst, (factor - 1.0).abs());
        }
        if worst < 1e-13 {
            return counts;
        }
    }
    counted.clone()
}
