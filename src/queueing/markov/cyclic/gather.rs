//! The long runs of an operator, summed where they lead, so that each weight is written once.

use std::ops::Range;

use super::operator::{PhaseMap, Run, SINK, Shape};
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::watch;

/// The weights that are summed together, in registers.
const WIDTH: usize = 32;
/// All phases of this many contents are summed before the next, while their sources are in the cache.
const PIECE: usize = 384;
/// The terms between two signs of life.
const BETWEEN_PULSES: usize = 1 << 20;

#[derive(Debug, Default)]
pub(super) struct Gather {
    /// Pieces of the targets that several runs share: the targets, how far into the core they are,
    /// and the core's `terms`. No two overlap.
    pieces: Vec<(Range<usize>, usize, Range<usize>)>,
    /// The targets that no piece has.
    gaps: Vec<Range<usize>>,
    /// The source of a core's first weight, and the chance.
    terms: Vec<(usize, f64)>,
    /// The parts of the long runs that lie outside their cores.
    pub(super) fringes: Vec<Run>,
}

impl Gather {
    /// Whether a run is in the cores and fringes.
    #[inline(always)]
    pub(super) fn takes(run: &Run) -> bool {
        run.length as usize >= WIDTH && run.to as usize != SINK
    }

    pub(super) fn new(runs: &[Run], maps: &[PhaseMap], from_contents: usize, to: Shape) -> Self {
        let mut long: Vec<Run> = runs.iter().copied().filter(Self::takes).collect();
        long.sort_by_key(|run| run.to);
        let mut gather = Self::default();
        let mut groups: Vec<(Range<u32>, Vec<Run>)> = Vec::new();
        for run in long {
            let (end, taken) = (
                run.to + run.length,
                groups.last().map_or(0, |last| last.0.end),
            );
            if let Some((core, members)) = groups.last_mut()
                && let common = (run.to.max(core.start)..end.min(core.end))
                && common.len() >= WIDTH.max(members[0].length as usize / 2)
            {
                *core = common;
                members.push(run);
            } else if (run.to.max(taken)..end).len() >= WIDTH {
                groups.push((run.to.max(taken)..end, vec![run]));
            } else {
                gather.fringes.push(run);
            }
        }
        let mut terms = Vec::new();
        for (core, members) in groups {
            terms.clear();
            for run in members {
                let part = |targets: Range<u32>| Run {
                    from: run.from + (targets.start - run.to),
                    to: targets.start,
                    length: targets.len() as u32,
                    ..run
                };
                let sides = [run.to..core.start, core.end..run.to + run.length];
                (gather.fringes)
                    .extend(sides.into_iter().filter(|side| !side.is_empty()).map(part));
                let first = part(core.clone()).from as usize;
                terms.extend(
                    maps[run.map as usize]
                        .entries()
                        .iter()
                        .map(|&(from, to, chance)| {
                            (
                                to,
                                from as usize * from_contents + first,
                                run.factor * chance,
                            )
                        }),
                );
            }
            terms.sort_by_key(|&(phase, ..)| phase);
            let mut by_phase = Vec::new();
            for alike in terms.chunk_by(|one, next| one.0 == next.0) {
                let (first, known) = (
                    to.index(core.start as usize, alike[0].0 as usize),
                    gather.terms.len(),
                );
                (gather.terms).extend(alike.iter().map(|&(_, source, chance)| (source, chance)));
                by_phase.push((first, known..gather.terms.len()));
            }
            let count = (core.len() / PIECE).max(1);
            for piece in 0..count {
                let (skipped, end) = (
                    piece * PIECE,
                    if piece + 1 < count {
                        (piece + 1) * PIECE
                    } else {
                        core.len()
                    },
                );
                let of_phase = |(first, terms): &(usize, Range<usize>)| {
                    (first + skipped..first + end, skipped, terms.clone())
                };
                gather.pieces.extend(by_phase.iter().map(of_phase));
            }
        }
        let mut written: Vec<_> = gather
            .pieces
            .iter()
            .map(|(targets, ..)| targets.clone())
            .collect();
        written.extend([0..0, to.size()..to.size()]);
        written.sort_unstable_by_key(|targets| (targets.start, targets.end));
        let between = written.windows(2).map(|pair| pair[0].end..pair[1].start);
        gather.gaps = between.filter(|gap| !gap.is_empty()).collect();
        gather
    }

    /// Sets `moved` to the sums in the cores, and to 0 between them.
    pub(super) fn write(&self, weights: &[f64], moved: &mut [f64]) {
        for gap in &self.gaps {
            moved[gap.clone()].fill(0.0);
        }
        vectorized!({
            let mut work = 0;
            for (core, skipped, terms) in &self.pieces {
                let (target, terms) = (&mut moved[core.clone()], &self.terms[terms.clone()]);
                let weights = &weights[*skipped..];
                for offset in (0..core.len()).step_by(WIDTH) {
                    // The last ones overlap those before, which spares a loop for the rest.
                    let offset = offset.min(core.len() - WIDTH);
                    let mut sums = [0.0; WIDTH];
                    for &(source, chance) in terms {
                        let source = &weights[source + offset..][..WIDTH];
                        for lane in 0..WIDTH {
                            sums[lane] += chance * source[lane];
                        }
                    }
                    target[offset..][..WIDTH].copy_from_slice(&sums);
                }
                work += core.len() * terms.len();
                if work > BETWEEN_PULSES {
                    watch::pulse();
                    work = 0;
                }
            }
        });
    }
}
