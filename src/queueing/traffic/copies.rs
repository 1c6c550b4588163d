//! Identical independent sources, lumped by how many of them are in each phase. The lumping is
//! exact (section 6.3 of [Kemeny and Snell 1960]).

use rustc_hash::{FxHashMap, FxHashSet};

use super::process::{Process, trimmed_counts};
use super::source::check_size;
use crate::queueing::SolveError;
use crate::queueing::markov::{Cut, Matrix, add_convolution, add_scaled, flush, support};
use crate::queueing::watch::{self, Task};

/// How many copies are in each phase.
pub(crate) type Occupancy = Vec<u32>;

/// The number of ways to spread `copies` over `phases`.
pub(crate) fn ways_to_spread(copies: f64, phases: f64) -> f64 {
    let (fewer, more) = ((phases - 1.0).min(copies), (phases - 1.0).max(copies));
    (1..=fewer as u32)
        .fold(1.0, |ways, step| {
            ways * (more + f64::from(step)) / f64::from(step)
        })
        .round()
}

/// The superposition of `copies` of a process, with its occupancies in rising order.
pub(super) fn lumped(one: &Process, copies: usize, cut: Cut) -> Process {
    let major = one.phases() - 1;
    let states = States::grown(one.phases(), major, copies as u32, |_| true);
    let mut order: Vec<usize> = (0..states.minors.len()).collect();
    order.sort_unstable_by_key(|&state| &states.minors[state]);
    states.lumped(one, copies, cut).select(&order)
}

/// The same on the `kept` occupancies alone, with no other built. A move to another is drawn again.
pub(super) fn lumped_among(
    one: &Process,
    kept: &[Occupancy],
    cut: Cut,
) -> Result<Process, SolveError> {
    let in_phase = |phase: usize| {
        kept.iter()
            .map(|state| u64::from(state[phase]))
            .sum::<u64>()
    };
    let major = (0..one.phases())
        .max_by_key(|&phase| in_phase(phase))
        .unwrap_or(0);
    let minors = |state: &Occupancy| {
        let mut minors = state.clone();
        minors[major] = 0;
        minors
    };
    // A copy is added at a time, so every state with fewer copies outside `major` is needed on the way.
    let (mut needed, mut unseen) = (FxHashSet::default(), Vec::new());
    unseen.extend(kept.iter().map(minors));
    while let Some(state) = unseen.pop() {
        if !needed.contains(&state) {
            for phase in (0..state.len()).filter(|&phase| state[phase] > 0) {
                unseen.push(state.clone());
                unseen.last_mut().expect("it was just pushed")[phase] -= 1;
            }
            needed.insert(state);
            check_size(needed.len() as f64, 1.0)?;
        }
    }
    let copies: u32 = kept[0].iter().sum();
    let states = States::grown(one.phases(), major, copies, |state| needed.contains(state));
    let order: Vec<usize> = (kept.iter().map(|state| states.numbers[&minors(state)])).collect();
    Ok(states
        .lumped(one, copies as usize, cut)
        .select(&order)
        .normalized())
}

/// Lumped states, told apart by their copies outside one `major` phase, so that groups of any size
/// share them. Those with fewer such copies come first.
struct States {
    major: usize,
    minors: Vec<Occupancy>,
    numbers: FxHashMap<Occupancy, usize>,
    /// For each `n`, how many states have at most `n` copies outside `major`.
    ends: Vec<usize>,
    /// For each state, a state and the phase of the copy that completes it.
    origins: Vec<(usize, usize)>,
    /// For each phase, the states that a copy in it completes: (without, with), in rising order.
    joined: Vec<Vec<(usize, usize)>>,
}

impl States {
    /// `is_needed` must hold for a state with a copy less, if it holds for a state.
    fn grown(
        phases: usize,
        major: usize,
        copies: u32,
        is_needed: impl Fn(&Occupancy) -> bool,
    ) -> Self {
        let mut states = Self {
            major,
            minors: vec![vec![0; phases]],
            numbers: [(vec![0; phases], 0)].into_iter().collect(),
            ends: vec![1],
            origins: vec![(0, major)],
            joined: vec![Vec::new(); phases],
        };
        let mut newest = 0..1;
        for _ in 0..copies {
            for smaller in newest.clone() {
                for phase in (0..phases).filter(|&phase| phase != major) {
                    let mut larger = states.minors[smaller].clone();
                    larger[phase] += 1;
                    if is_needed(&larger) {
                        let number = *states.numbers.entry(larger).or_insert_with_key(|larger| {
                            states.minors.push(larger.clone());
                            states.origins.push((smaller, phase));
                            states.minors.len() - 1
                        });
                        states.joined[phase].push((smaller, number));
                    }
                }
            }
            newest = newest.end..states.minors.len();
            if newest.is_empty() {
                break;
            }
            states.ends.push(newest.end);
        }
        states
    }

    /// Adds one copy at a time. Only the last few can be outside `major`, so until then one row is enough.
    fn lumped(&self, one: &Process, copies: usize, cut: Cut) -> Process {
        let most = self.ends.len() - 1;
        let shape = |size: usize| {
            if size.is_multiple_of(16) {
                watch::reach(Task::Building, size, copies);
            }
            let rows = self.ends[(size + most).saturating_sub(copies)];
            Matrix::zeros(rows, self.ends[size.min(most)])
        };
        match one {
            Process::Modulated {
                transitions: step,
                counts: step_counts,
            } => {
                let (mut transitions, mut counts) = (Matrix::identity(1), Matrix::identity(1));
                for size in 1..=copies {
                    let before = std::mem::replace(&mut transitions, shape(size));
                    self.add_moves(&mut transitions, &before, step);
                    flush(transitions.entries_mut());
                    let columns = counts.columns() + step_counts.columns() - 1;
                    let mut more = Matrix::zeros(transitions.rows(), columns);
                    for (state, &(smaller, phase)) in self.origins[..more.rows()].iter().enumerate()
                    {
                        add_convolution(
                            more.row_mut(state),
                            step_counts.row(phase),
                            counts.row(smaller),
                        );
                    }
                    counts = trimmed_counts(more, cut);
                }
                Process::Modulated {
                    transitions,
                    counts,
                }
            }
            Process::General { blocks: steps } => {
                let mut blocks = vec![Matrix::identity(1)];
                for size in 1..=copies {
                    let mut more = vec![shape(size); blocks.len() + steps.len() - 1];
                    for (cells, step) in
                        steps.iter().enumerate().filter(|(_, step)| !step.is_zero())
                    {
                        for (block, before) in more[cells..].iter_mut().zip(&blocks) {
                            self.add_moves(block, before, step);
                        }
                    }
                    cut.trim(&mut more);
                    blocks = more;
                }
                Process::General { blocks }
            }
        }
    }

    /// Adds the moves in which the smaller group moves by `before` and the new copy by `step`.
    fn add_moves(&self, target: &mut Matrix, before: &Matrix, step: &Matrix) {
        for (state, &(smaller, phase)) in self.origins[..target.rows()].iter().enumerate() {
            let (row, chances) = (target.row_mut(state), before.row(smaller));
            for to in support(step.row(phase)) {
                let factor = step[(phase, to)];
                if to == self.major {
                    add_scaled(row, factor, chances);
                }
                let joined = self.joined[to].iter();
                for &(without, with) in joined.take_while(|(without, _)| *without < chances.len()) {
                    row[with] += factor * chances[without];
                }
            }
        }
    }
}

/// The occupancies of `copies` that weigh `exp(least)` or more, in rising order, each with the
/// logarithms of its weights. It has one for each of `ways`, and the least counts: a factor, given by its
/// logarithm, times the occupancy's chance when each copy has that way's shares. `None` if there are
/// more than `most`.
pub(crate) fn likely_occupancies(
    copies: usize,
    ways: &[(f64, &[f64])],
    least: f64,
    most: usize,
) -> Option<Vec<(Occupancy, Vec<f64>)>> {
    let phases = ways[0].1.len();
    let mut found = vec![(
        Vec::new(),
        ways.iter().map(|&(factor, _)| factor).collect::<Vec<_>>(),
    )];
    // The chance of the first few numbers bounds that of every occupancy that begins with them.
    for phase in 0..phases {
        let split = |&(_, shares): &(f64, &[f64])| {
            let (here, later) = (shares[phase], shares[phase + 1..].iter().sum::<f64>());
            [here, later].map(|share| {
                if share > 0.0 {
                    (share / (here + later)).ln()
                } else {
                    f64::NEG_INFINITY
                }
            })
        };
        let splits: Vec<[f64; 2]> = ways.iter().map(split).collect();
        let mut longer = Vec::new();
        for (begun, weights) in found {
            let left = copies as u32 - begun.iter().sum::<u32>();
            let (mut ways_to_choose, mut heaviest) = (0.0, f64::NEG_INFINITY);
            let first = if phase + 1 == phases { left } else { 0 };
            for here in first..=left {
                let times = |count: u32, chance: f64| {
                    if count == 0 {
                        0.0
                    } else {
                        f64::from(count) * chance
                    }
                };
                let weigh = |(weight, [stay, pass]): (&f64, &[f64; 2])| {
                    weight + ways_to_choose + times(here, *stay) + times(left - here, *pass)
                };
                let weight = weights
                    .iter()
                    .zip(&splits)
                    .map(weigh)
                    .fold(f64::INFINITY, f64::min);
                if weight >= least {
                    let weights = weights.iter().zip(&splits).map(weigh).collect();
                    longer.push(([&begun[..], &[here]].concat(), weights));
                } else if weight < heaviest {
                    // The logarithms are concave, so they only fall from here.
                    break;
                }
                heaviest = weight.max(heaviest);
                ways_to_choose += (f64::from(left - here) / f64::from(here + 1)).ln();
            }
            if longer.len() > most {
                return None;
            }
        }
        found = longer;
    }
    Some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn likely_occupancies_of_a_million_copies_move_as_binomials_do() {
        let (copies, on, leave) = (1_000_000, 2e-6, 0.05);
        let join = leave * on / (1.0 - on);
        let one = Process::Modulated {
            transitions: Matrix::from_rows(&[[1.0 - leave, leave], [join, 1.0 - join]]),
            counts: Matrix::from_rows(&[[0.0, 1.0], [1.0, 0.0]]),
        };
        let likely = likely_occupancies(copies, &[(0.0, &[on, 1.0 - on])], -60.0, 100).unwrap();
        let kept: Vec<_> = likely.iter().map(|(state, _)| state.clone()).collect();
        assert_eq!((kept.len(), &kept[3]), (32, &vec![3, 999_997]));
        let group = lumped_among(&one, &kept, Cut::NONE).unwrap();
        let shares = crate::queueing::markov::stationary(&group.transitions()).unwrap();
        for (share, (_, weight)) in shares.iter().zip(&likely).take(12) {
            assert!((share.ln() - weight[0]).abs() < 1e-9);
        }
    }
}
