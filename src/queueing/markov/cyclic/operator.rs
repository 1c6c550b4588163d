//! A linear map between weights on (content, phase), stored by diagonals.
//!
//! Most moves of a queue are the same from level to level. So weights are held phase by phase, with
//! the levels of one kind of content side by side, and a move of many levels is one vector operation.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::gather::Gather;
use crate::queueing::markov::add_scaled;
use crate::queueing::markov::fixed::vectorized;
use crate::queueing::watch;

/// The content that takes whatever is absorbed. It holds only what came in the latest slot.
pub(crate) const SINK: usize = 0;

/// The weight of (content, phase) is at `phase * contents + content`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) contents: usize,
    pub(crate) phases: usize,
}

impl Shape {
    pub(crate) fn size(self) -> usize {
        self.contents * self.phases
    }

    pub(crate) fn index(self, content: usize, phase: usize) -> usize {
        phase * self.contents + content
    }

    /// The (content, phase) of an index.
    pub(crate) fn state(self, index: usize) -> (usize, usize) {
        (index % self.contents, index / self.contents)
    }

    /// The weight of each phase, outside the sink.
    pub(crate) fn by_phase(self, weights: &[f64]) -> impl Iterator<Item = f64> {
        (weights.chunks_exact(self.contents)).map(|phase| sum(&phase[SINK + 1..]))
    }

    /// The weight of each content.
    pub(crate) fn by_content(self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.contents];
        (weights.chunks_exact(self.contents)).for_each(|phase| add_scaled(&mut sums, 1.0, phase));
        sums
    }

    /// The weight outside the sink.
    pub(crate) fn alive(self, weights: &[f64]) -> f64 {
        self.by_phase(weights).sum()
    }

    pub(crate) fn absorbed(self, weights: &[f64]) -> f64 {
        weights.iter().step_by(self.contents).sum()
    }

    pub(super) fn empty_sink(self, weights: &mut [f64]) {
        (weights.iter_mut().step_by(self.contents)).for_each(|weight| *weight = 0.0);
    }
}

/// By halves, so that millions of terms keep their digits, and in lanes, for speed.
fn sum(terms: &[f64]) -> f64 {
    if terms.len() > 1024 {
        let (first, second) = terms.split_at(terms.len() / 2);
        return sum(first) + sum(second);
    }
    let (eights, rest) = terms.as_chunks::<8>();
    let lanes = (eights.iter()).fold([0.0; 8], |lanes, terms| {
        std::array::from_fn(|lane| lanes[lane] + terms[lane])
    });
    lanes.iter().chain(rest).sum()
}

/// A sparse matrix on phases.
#[derive(Debug)]
pub(crate) struct PhaseMap {
    starts: Vec<u32>,
    /// (from, to, chance), by `from`.
    entries: Vec<(u32, u32, f64)>,
}

impl PhaseMap {
    /// From (from, to, chance) in any order. `phases` is the number that it maps from.
    pub(crate) fn new(phases: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let possible = entries.filter(|&(.., chance)| chance > 0.0);
        let mut entries: Vec<_> = possible
            .map(|(from, to, chance)| (from as u32, to as u32, chance))
            .collect();
        entries.sort_by_key(|&(from, ..)| from);
        let mut starts = vec![0; phases + 1];
        (entries.iter()).for_each(|&(from, ..)| starts[from as usize + 1] += 1);
        (0..phases).for_each(|phase| starts[phase + 1] += starts[phase]);
        Self { starts, entries }
    }

    pub(super) fn entries(&self) -> &[(u32, u32, f64)] {
        &self.entries
    }

    fn row(&self, phase: usize) -> &[(u32, u32, f64)] {
        &self.entries[self.starts[phase] as usize..self.starts[phase + 1] as usize]
    }
}

/// One move of `length` neighbouring contents, to as many from `to` on, or all to the sink.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) length: u32,
    /// Which of the operator's maps moves the phase.
    pub(crate) map: u32,
    pub(crate) factor: f64,
}

impl Run {
    /// Moves weights from one phase to another. Both lists start with that phase's first content.
    #[inline(always)]
    fn add(&self, target: &mut [f64], chance: f64, source: &[f64]) {
        let (target, factor) = (&mut target[self.to as usize..], self.factor * chance);
        match &source[self.from as usize..][..self.length as usize] {
            [only] => target[0] += factor * only,
            source if self.to as usize == SINK => target[0] += factor * sum(source),
            source => add_scaled(target, factor, source),
        }
    }
}

/// Runs, with an index by where they start.
#[derive(Debug, Default)]
pub(crate) struct Runs {
    runs: Vec<Run>,
    /// The first content of each stretch, its long runs, and where its runs of length 1 end.
    stretches: Vec<(u32, Range<usize>, usize)>,
}

impl Runs {
    /// Adds all runs of the contents from `first` up to those of the next call.
    pub(crate) fn add_stretch(&mut self, first: usize, mut runs: Vec<Run>) {
        runs.sort_by_key(|run| (run.length == 1).then_some(run.from));
        let (start, long) = (self.runs.len(), runs.partition_point(|run| run.length > 1));
        self.runs.append(&mut runs);
        (self.stretches).push((first as u32, start..start + long, self.runs.len()));
    }

    pub(crate) fn count(&self) -> usize {
        self.runs.len()
    }

    /// The long runs that may hold a content, and its runs of length 1.
    fn near(&self, content: u32) -> [&[Run]; 2] {
        let later = self
            .stretches
            .partition_point(|&(first, ..)| first <= content);
        let Some((_, long, end)) = later.checked_sub(1).map(|at| &self.stretches[at]) else {
            return [&[]; 2];
        };
        let single = &self.runs[long.end..*end];
        let single = &single[single.partition_point(|run| run.from < content)..];
        [
            &self.runs[long.clone()],
            &single[..single.partition_point(|run| run.from == content)],
        ]
    }
}

#[derive(Debug)]
pub(crate) struct Operator {
    runs: Runs,
    maps: Vec<PhaseMap>,
    gather: Gather,
    from_contents: usize,
    to: Shape,
    operations: f64,
}

impl Operator {
    pub(crate) fn new(runs: Runs, maps: Vec<PhaseMap>, from_contents: usize, to: Shape) -> Self {
        // Starting a run costs about as much as 16 of its terms.
        let cost =
            |run: &Run| maps[run.map as usize].entries.len() as f64 * f64::from(run.length + 16);
        Self {
            operations: runs.runs.iter().map(cost).sum::<f64>() + (2 * to.size() + 200) as f64,
            gather: Gather::new(&runs.runs, &maps, from_contents, to),
            runs,
            maps,
            from_contents,
            to,
        }
    }

    /// Moves the phase, and leaves the content as it is.
    pub(crate) fn of_phases(map: PhaseMap, to: Shape) -> Self {
        let staying = |first: usize, length: usize| Run {
            from: first as u32,
            to: first as u32,
            length: length as u32,
            map: 0,
            factor: 1.0,
        };
        let mut runs = Runs::default();
        runs.add_stretch(SINK, vec![staying(SINK, 1), staying(1, to.contents - 1)]);
        Self::new(runs, vec![map], to.contents, to)
    }

    pub(crate) fn target_shape(&self) -> Shape {
        self.to
    }

    pub(super) fn operations(&self) -> f64 {
        self.operations
    }

    pub(super) fn apply(&self, weights: &[f64], moved: &mut Vec<f64>) {
        moved.resize(self.to.size(), 0.0);
        self.gather.write(weights, moved);
        let is_large = self.operations > 1e7;
        vectorized!(
            for (runs, are_all) in [(&self.runs.runs, true), (&self.gather.fringes, false)] {
                for (index, run) in runs.iter().enumerate() {
                    if are_all && Gather::takes(run) {
                        continue;
                    }
                    if is_large && index.is_multiple_of(256) {
                        watch::pulse();
                    }
                    for &(from, to, chance) in &self.maps[run.map as usize].entries {
                        let source = &weights[from as usize * self.from_contents..];
                        run.add(&mut moved[self.to.index(0, to as usize)..], chance, source);
                    }
                }
            }
        );
    }

    /// The same for the weights of a few phases, which are given and returned with their phase.
    pub(super) fn apply_to_phases(&self, rows: &[(u32, Vec<f64>)]) -> Vec<(u32, Vec<f64>)> {
        let mut moved: FxHashMap<u32, Vec<f64>> = FxHashMap::default();
        vectorized!(for (phase, source) in rows {
            for run in &self.runs.runs {
                for &(_, to, chance) in self.maps[run.map as usize].row(*phase as usize) {
                    let target = (moved.entry(to)).or_insert_with(|| vec![0.0; self.to.contents]);
                    run.add(target, chance, source);
                }
            }
        });
        moved.into_iter().collect()
    }

    /// The contents whose moves are not those of the content before, one higher, if the targets
    /// `later` are such contents for the operators that follow. Both are in rising order.
    pub(super) fn breaks(&self, later: &[u32]) -> Vec<u32> {
        let mut is_break = vec![false; self.from_contents + 1];
        for run in &self.runs.runs {
            is_break[run.from as usize] = true;
            is_break[(run.from + run.length) as usize] = true;
            if run.length > 1 && run.to as usize != SINK {
                let inside = &later[later.partition_point(|&target| target <= run.to)..];
                for target in inside
                    .iter()
                    .take_while(|&&target| target < run.to + run.length)
                {
                    is_break[(run.from + (target - run.to)) as usize] = true;
                }
            }
        }
        ((0..)
            .zip(is_break)
            .filter_map(|(content, is_break)| is_break.then_some(content)))
        .collect()
    }

    /// Visits the (content, phase, weight) that some (phase, weight) of one content move to. A target
    /// may come several times. `by_phase` is all 0, before and after.
    #[inline(always)]
    pub(super) fn moves_from(
        &self,
        states: &[(u32, u32, f64)],
        by_phase: &mut [f64],
        mut visit: impl FnMut(u32, u32, f64),
    ) {
        let content = states[0].0;
        states
            .iter()
            .for_each(|&(_, phase, weight)| by_phase[phase as usize] = weight);
        for runs in self.runs.near(content) {
            for run in runs
                .iter()
                .filter(|run| content.wrapping_sub(run.from) < run.length)
            {
                let target = if run.to as usize == SINK {
                    run.to
                } else {
                    run.to + (content - run.from)
                };
                let map = &self.maps[run.map as usize];
                if map.entries.len() <= 2 * states.len() {
                    for &(from, to, chance) in &map.entries {
                        if by_phase[from as usize] > 0.0 {
                            visit(target, to, by_phase[from as usize] * (run.factor * chance));
                        }
                    }
                    continue;
                }
                for &(_, phase, weight) in states {
                    for &(_, to, chance) in map.row(phase as usize) {
                        visit(target, to, weight * (run.factor * chance));
                    }
                }
            }
        }
        states
            .iter()
            .for_each(|&(_, phase, _)| by_phase[phase as usize] = 0.0);
    }
}
