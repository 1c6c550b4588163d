//! Numbers for the contents of a chain, and operators from rules on contents.

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::content::Content;
use crate::queueing::markov::NoAnswer;
use crate::queueing::markov::cyclic::{Layout, Operator, PhaseMap, Run, Runs, SINK, Shape};
use crate::queueing::watch::{self, Task};

/// The most contents times phases of any chain, and the most runs of an operator, at 24 bytes each.
pub(super) const MOST_STATES: usize = 60_000_000;
const MOST_RUNS: usize = 60_000_000;
/// With this many stages, it pays to see the chain only where a service begins.
const MANY_STAGES: u32 = 8;

/// Contents that differ only in their level form a *line*, and have consecutive numbers.
#[derive(Debug, Clone)]
pub(super) struct Space {
    /// By their content of level 0.
    lines: IndexMap<Content, Range<usize>, FxBuildHasher>,
    /// The most cells that a content holds.
    room: usize,
    phases: usize,
    key: Content,
}

impl Space {
    /// With only the sink so far.
    pub(super) fn new(room: usize, phases: usize) -> Self {
        Self {
            lines: IndexMap::from_iter([(Content::default(), SINK..SINK + 1)]),
            room,
            phases,
            key: Content::default(),
        }
    }

    pub(super) fn room(&self) -> usize {
        self.room
    }

    pub(super) fn shape(&self) -> Shape {
        Shape {
            contents: self.lines[self.lines.len() - 1].end,
            phases: self.phases,
        }
    }

    /// Each line but the sink's.
    pub(super) fn lines(&self) -> impl Iterator<Item = (&Content, Range<usize>)> {
        self.lines
            .iter()
            .skip(1)
            .map(|(line, numbers)| (line, numbers.clone()))
    }

    /// The line and the level of a number.
    pub(super) fn at(&self, number: usize) -> (&Content, usize) {
        let index = self
            .lines
            .partition_point(|_, numbers| numbers.end <= number);
        let (line, numbers) = self.lines.get_index(index).expect("the number is in use");
        (line, number - numbers.start)
    }

    /// The number of a content, whose line is added if it is new.
    pub(super) fn number(&mut self, content: &Content) -> usize {
        self.key.clone_from(content);
        self.key
            .waiting
            .iter_mut()
            .take(1)
            .for_each(|level| *level = 0);
        let numbers = self.lines.get(&self.key).cloned().unwrap_or_else(|| {
            let others = self.key.held() + self.key.left as usize;
            let top = if self.key.waiting.is_empty() {
                0
            } else {
                self.room - others
            };
            let first = self.shape().contents;
            self.lines.insert(self.key.clone(), first..first + top + 1);
            first..first + top + 1
        });
        assert!(
            content.level() < numbers.len(),
            "a rule keeps within the room"
        );
        numbers.start + content.level()
    }

    /// The sum over all contents of their `weights` times a function of their line and level.
    pub(super) fn sum(&self, weights: &[f64], of: impl Fn(&Content, usize) -> f64) -> f64 {
        let weights = self.shape().by_content(weights);
        let of_line = |(line, numbers): (&Content, Range<usize>)| -> f64 {
            (weights[numbers].iter().enumerate().rev())
                .map(|(level, weight)| weight * of(line, level))
                .sum()
        };
        self.lines().map(of_line).sum()
    }

    /// The weights of holding 0, 1, 2, ... cells.
    pub(super) fn by_cells_held(&self, weights: &[f64]) -> Vec<f64> {
        let (weights, mut held) = (self.shape().by_content(weights), vec![0.0; self.room + 1]);
        for (line, numbers) in self.lines() {
            crate::queueing::markov::add_scaled(&mut held[line.held()..], 1.0, &weights[numbers]);
        }
        held
    }

    /// Later classes vary slowest, and the lines with the same counts of them share their levels.
    /// A cycle moves a content by up to `spread` levels.
    pub(super) fn layout(&self, spread: usize, period: usize) -> Layout {
        let later =
            |line: &Content| -> Vec<u32> { line.waiting.iter().skip(1).rev().copied().collect() };
        let mut lines: Vec<_> = self.lines().collect();
        lines.sort_by_cached_key(|(line, _)| later(line));
        let (mut order, mut widest, mut groups) = (Vec::new(), 0, 0);
        for group in lines.chunk_by(|one, next| later(one.0) == later(next.0)) {
            for level in 0..group
                .iter()
                .map(|(_, numbers)| numbers.len())
                .max()
                .unwrap_or(0)
            {
                order.extend(
                    group
                        .iter()
                        .filter_map(|(_, numbers)| Some(numbers.clone().nth(level)? as u32)),
                );
            }
            (widest, groups) = (widest.max(group.len()), groups + 1);
        }
        let by_content = |of: &dyn Fn(&Content) -> u32| -> Vec<u32> {
            let repeated =
                |(line, numbers): (_, &Range<usize>)| std::iter::repeat_n(of(line), numbers.len());
            self.lines.iter().flat_map(repeated).collect()
        };
        let classes = lines
            .iter()
            .map(|(line, _)| line.waiting.len())
            .max()
            .unwrap_or(0);
        let varies = |&class: &usize| {
            let mut counts = lines.iter().filter_map(|(line, _)| line.waiting.get(class));
            counts
                .next()
                .is_some_and(|first| counts.any(|count| count != first))
        };
        let mut coordinates: Vec<_> = ((1..classes).filter(varies))
            .map(|class| by_content(&|line| line.waiting.get(class).copied().unwrap_or(0)))
            .collect();
        let stage = |line: &Content| line.started.first().map_or(0, |group| group.stage);
        if lines.iter().any(|(line, _)| stage(line) >= MANY_STAGES) {
            coordinates.push(by_content(&stage));
        }
        Layout {
            order,
            coordinates,
            spread: spread.min(self.room + 1) * widest * groups.min(period),
        }
    }
}

/// One part of a slot, as what it does to each content.
pub(super) trait Rule {
    /// Visits each (target, map of the phases, chance). The sink must lead to itself or nowhere.
    fn moves(&mut self, from: &Content, visit: &mut dyn FnMut(&Content, usize, f64));
    /// Visits the moves that start at this level and that `moves` leaves out, each with the number of
    /// levels that have it. A long batch would otherwise be listed again at every level near the top.
    fn lasting_moves(&mut self, _from: &Content, _visit: &mut dyn FnMut(&Content, usize, usize)) {}
    /// How many of the next levels have the same moves, with their targets as much higher.
    fn alike_above(&self, from: &Content) -> usize;
    fn take_maps(&mut self) -> Vec<PhaseMap>;
}

/// An operator whose target space may still grow.
pub(super) struct Draft<'a> {
    rule: Box<dyn Rule + 'a>,
    runs: Runs,
    from_contents: usize,
}

impl<'a> Draft<'a> {
    pub(super) fn new(rule: impl Rule + 'a) -> Self {
        Self {
            rule: Box::new(rule),
            runs: Runs::default(),
            from_contents: 0,
        }
    }

    /// From a space that is complete to another.
    pub(super) fn across(
        rule: impl Rule + 'a,
        from: &Space,
        to: &mut Space,
    ) -> Result<Self, NoAnswer> {
        let mut draft = Self::new(rule);
        for (line, numbers) in &from.lines {
            draft.add_line(line, numbers.clone(), to)?;
        }
        Ok(draft)
    }

    /// Completes a space with all that `drafts` lead to.
    pub(super) fn close(drafts: &mut [Self], space: &mut Space) -> Result<(), NoAnswer> {
        let mut done = 0;
        while let Some((line, numbers)) = space.lines.get_index(done) {
            let (line, numbers) = (line.clone(), numbers.clone());
            watch::reach(Task::Building, done, None);
            for draft in &mut *drafts {
                draft.add_line(&line, numbers.clone(), space)?;
            }
            done += 1;
        }
        Ok(())
    }

    fn add_line(
        &mut self,
        line: &Content,
        numbers: Range<usize>,
        to: &mut Space,
    ) -> Result<(), NoAnswer> {
        let (mut runs, mut from) = (Vec::<Run>::new(), line.clone());
        // The latest run of each move, which goes on if the next level has that move too.
        let mut latest: FxHashMap<(Option<isize>, usize, u64), usize> = FxHashMap::default();
        let mut number = numbers.start;
        while number < numbers.end {
            watch::pulse();
            if to.shape().size() > MOST_STATES || self.runs.count() + runs.len() > MOST_RUNS {
                return Err(NoAnswer::TooManyStates);
            }
            from.waiting
                .iter_mut()
                .take(1)
                .for_each(|level| *level = (number - numbers.start) as u32);
            let length = self.rule.alike_above(&from).min(numbers.end - number - 1) + 1;
            self.rule.lasting_moves(&from, &mut |target, map, levels| {
                runs.push(Run {
                    from: number as u32,
                    to: to.number(target) as u32,
                    length: levels.min(numbers.end - number) as u32,
                    map: map as u32,
                    factor: 1.0,
                });
            });
            self.rule.moves(&from, &mut |target, map, factor| {
                let target = to.number(target);
                let shift = (target != SINK).then(|| target as isize - number as isize);
                let index = latest
                    .entry((shift, map, factor.to_bits()))
                    .or_insert(usize::MAX);
                match runs
                    .get_mut(*index)
                    .filter(|run| (run.from + run.length) as usize == number)
                {
                    Some(run) => run.length += length as u32,
                    None => {
                        *index = runs.len();
                        runs.push(Run {
                            from: number as u32,
                            to: target as u32,
                            length: length as u32,
                            map: map as u32,
                            factor,
                        });
                    }
                }
            });
            number += length;
        }
        self.runs.add_stretch(numbers.start, runs);
        self.from_contents = numbers.end;
        Ok(())
    }

    /// Once `to` is complete.
    pub(super) fn finish(mut self, to: &Space) -> Rc<Operator> {
        Rc::new(Operator::new(
            self.runs,
            self.rule.take_maps(),
            self.from_contents,
            to.shape(),
        ))
    }
}
