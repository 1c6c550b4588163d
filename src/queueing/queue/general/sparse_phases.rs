//! Sources with many phases and few moves, such as a frame every thousand slots.
//!
//! Phases that take turns in a fixed round are a clock, and only those of one turn need be in the
//! state. Where the round varies in length, the phases still form layers that a chain passes through.

use indexmap::IndexMap;

use super::Queue;
use super::environment::joint_period;
use crate::queueing::Source;
use crate::queueing::markov::{Cut, Matrix, closed_classes, gcd, stationary, support};
use crate::queueing::traffic::{Cycle, Process};

/// Fewer phases are as quick to solve as dense blocks.
const MANY_PHASES: usize = 24;
/// The fewest turns or layers that pay.
const LONG_ROUND: usize = 12;

/// The phases that follow each phase of one source that is not on the clock.
fn successors(source: &Source) -> Option<Vec<Vec<usize>>> {
    let process = source.process();
    if source.copies() > 1 || source.cycle().is_some() {
        return None;
    }
    let blocks = match process {
        Process::Modulated { transitions, .. } => std::slice::from_ref(transitions),
        Process::General { blocks } => blocks,
    };
    let of_phase = |from| {
        blocks
            .iter()
            .flat_map(|block| support(block.row(from)))
            .collect()
    };
    Some((0..process.phases()).map(of_phase).collect())
}

/// The recurrent phases, by the turn in which they occur. `None` unless they are one closed class.
fn turns(successors: &[Vec<usize>]) -> Option<Vec<Vec<usize>>> {
    let classes = closed_classes(0..successors.len(), |from| successors[from].iter().copied());
    let [class] = &classes[..] else {
        return None;
    };
    let (mut times, mut pending, mut period) =
        (vec![None; successors.len()], vec![(class[0], 0)], 0);
    while let Some((phase, time)) = pending.pop() {
        match times[phase] {
            Some(known) => period = gcd(period, usize::abs_diff(known, time)),
            None => {
                times[phase] = Some(time);
                pending.extend(successors[phase].iter().map(|&next| (next, time + 1)));
            }
        }
    }
    let mut turns = vec![Vec::new(); period];
    for &phase in class {
        turns[times[phase]? % period].push(phase);
    }
    Some(turns)
}

/// The source as a cycle that starts with the first of `turns`.
fn as_cycle(source: &Source, turns: &[Vec<usize>]) -> Option<Source> {
    let width = turns.iter().map(Vec::len).max()?;
    let (mut kinds, mut slots, mut round) = (IndexMap::new(), Vec::new(), Matrix::identity(width));
    for (slot, now) in turns.iter().enumerate() {
        let next = &turns[(slot + 1) % turns.len()];
        // A turn with fewer phases is filled up with copies of its first, which nothing leads to.
        let padded = |turn: &[usize], phase: usize| *turn.get(phase).unwrap_or(&turn[0]);
        let part = |block: &Matrix| {
            Matrix::from_fn(width, width, |from, to| {
                next.get(to)
                    .map_or(0.0, |&to| block[(padded(now, from), to)])
            })
        };
        let process = match source.process() {
            Process::Modulated {
                transitions,
                counts,
            } => {
                let longest = next
                    .iter()
                    .map(|&phase| Cut::NONE.length(counts.row(phase)));
                Process::Modulated {
                    transitions: part(transitions),
                    counts: Matrix::from_fn(width, longest.max()?, |phase, cells| {
                        counts[(padded(next, phase), cells)]
                    }),
                }
            }
            Process::General { blocks } => {
                let mut blocks = blocks.iter().map(part).collect();
                Cut::NONE.trim(&mut blocks);
                Process::General { blocks }
            }
        };
        round = round.times(&process.transitions());
        let numbers = match &process {
            Process::Modulated {
                transitions,
                counts,
            } => vec![transitions, counts],
            Process::General { blocks } => blocks.iter().collect(),
        };
        let bits = numbers
            .into_iter()
            .flat_map(Matrix::entries)
            .map(|entry| entry.to_bits());
        let kind = kinds.entry(bits.collect::<Vec<_>>());
        slots.push(kind.index() as u32);
        kind.or_insert(process);
    }
    let clocked = Source::from_cycle(Cycle::new(
        kinds.into_values().collect(),
        slots,
        stationary(&round)?,
    ));
    match source.batch() {
        Some(batch) => clocked.with_batch(batch.clone()).ok(),
        None => Some(clocked),
    }
}

/// The same queue with the sources whose phases take turns put on the clock, if it has any.
///
/// Such a source starts in any turn, and one on the clock in its first. The long run is the same
/// if its period has no factor in common with the clock's, since every offset then comes in time.
pub(in crate::queueing::queue) fn on_clock(queue: &Queue) -> Option<Queue> {
    let sources = || queue.inputs().iter().chain(queue.channel());
    if sources().all(|source| source.process().phases() < MANY_PHASES) {
        return None;
    }
    let (mut period, mut has_changed) = (joint_period(sources())?, false);
    let mut clocked = |source: &Source| {
        let turns = turns(&successors(source).filter(|_| source.poisson_rates().is_none())?)?;
        if turns.len() < (if has_changed { 2 } else { LONG_ROUND }) || gcd(period, turns.len()) > 1
        {
            return None;
        }
        let clocked = as_cycle(source, &turns)?;
        (period, has_changed) = (period.checked_mul(turns.len())?, true);
        Some(clocked)
    };
    // The longest rounds have the first claim. Short ones follow, or weights would never settle.
    let mut all: Vec<Source> = sources().cloned().collect();
    let mut longest_first: Vec<&mut Source> = all.iter_mut().collect();
    longest_first.sort_by_key(|source| std::cmp::Reverse(source.process().phases()));
    for source in longest_first {
        if let Some(clocked) = clocked(source) {
            *source = clocked;
        }
    }
    let channel = all.split_off(queue.inputs().len()).pop();
    let restated = queue.parameters().build(all).ok().filter(|_| has_changed)?;
    Some(channel.into_iter().fold(restated, Queue::with_channel))
}

/// For each phase of a source, a layer that every move raises or sets to 0, if layer 0 is small.
pub(super) fn layers(source: &Source) -> Option<Vec<u32>> {
    if source.process().phases() < MANY_PHASES {
        return None;
    }
    let successors = successors(source)?;
    // A search in depth. Every loop has a move back onto its path, and those moves end in layer 0.
    let (mut is_seen, mut is_on_path) =
        (vec![false; successors.len()], vec![false; successors.len()]);
    let (mut is_first, mut finished) = (is_seen.clone(), Vec::new());
    let mut path = vec![(None, (0..successors.len()).rev().collect::<Vec<_>>())];
    while let Some((phase, unvisited)) = path.last_mut() {
        match unvisited.pop() {
            Some(next) if is_seen[next] => is_first[next] |= is_on_path[next],
            Some(next) => {
                (is_seen[next], is_on_path[next]) = (true, true);
                path.push((Some(next), successors[next].clone()));
            }
            None => {
                phase.iter().for_each(|&phase| is_on_path[phase] = false);
                finished.extend(*phase);
                path.pop();
            }
        }
    }
    let mut layers: Vec<u32> = is_first
        .iter()
        .map(|&is_first| u32::from(!is_first))
        .collect();
    for &from in finished.iter().rev() {
        for &to in successors[from].iter().filter(|&&to| !is_first[to]) {
            layers[to] = layers[to].max(layers[from] + 1);
        }
    }
    let (first, moves) = (
        is_first.iter().filter(|&&is_first| is_first).count(),
        successors.iter().map(Vec::len).sum::<usize>(),
    );
    (first * LONG_ROUND <= layers.len() && moves * 4 <= layers.len().pow(2)).then_some(layers)
}

/// The source with the most phases among those that have [`layers`]: its place, and those layers.
pub(super) fn most_layered<'a>(
    sources: impl Iterator<Item = &'a Source>,
) -> Option<(usize, Vec<u32>)> {
    let layered = sources
        .enumerate()
        .filter_map(|(place, source)| Some((place, layers(source)?)));
    layered.max_by_key(|(_, layers)| layers.len())
}

/// Whether the phases of some input have [`layers`].
pub(in crate::queueing::queue) fn has_layers(queue: &Queue) -> bool {
    most_layered(queue.inputs().iter()).is_some()
}
