//! The second half of a boundary: the cells that the streams' outcomes bring are admitted.

use rustc_hash::FxHashMap;

use super::content::{Content, Counts};
use super::line_up::{LineUps, depth};
use super::space::Rule;
use crate::queueing::markov::cyclic::PhaseMap;

#[derive(Clone, Copy)]
pub(super) enum Event<'a> {
    /// All that the boundary admits, by class.
    Admitted(&'a Counts),
    /// A watched cell is admitted behind these.
    Joined(&'a Counts),
}

/// Shows its last argument the contents that an event leads to from a content, which is not the sink.
pub(super) type Effect<'a> = &'a dyn Fn(&Content, Event<'_>, &mut dyn FnMut(&Content));

/// The cells join their classes.
pub(super) fn join(content: &Content, event: Event<'_>, visit: &mut dyn FnMut(&Content)) {
    if let Event::Admitted(cells) = event {
        visit(&content.joined_by(cells));
    }
}

/// What a boundary's cells meet, and what they do.
#[derive(Clone, Copy)]
pub(super) struct Joining<'a> {
    /// For each kind of arrivals.
    pub(super) line_ups: &'a [LineUps],
    /// A cell that finds this many is lost.
    pub(super) room: usize,
    /// Whether it also finds those that have left at its boundary.
    pub(super) is_arrival_first: bool,
    pub(super) effect: Effect<'a>,
}

pub(super) struct Admitting<'a> {
    joining: Joining<'a>,
    line_ups: &'a LineUps,
    channel_phases: usize,
    /// Whether the target still has the streams' phases, or only the channel's.
    keeps_streams: bool,
    maps: Vec<PhaseMap>,
    /// The map of each (line-up, list, entry).
    known: FxHashMap<(usize, usize, usize), usize>,
}

impl<'a> Admitting<'a> {
    pub(super) fn new(
        joining: Joining<'a>,
        kind: usize,
        channel_phases: usize,
        keeps_streams: bool,
    ) -> Self {
        Self {
            joining,
            line_ups: &joining.line_ups[kind],
            channel_phases,
            keeps_streams,
            maps: Vec::new(),
            known: FxHashMap::default(),
        }
    }

    fn found(&self, content: &Content) -> usize {
        content.held()
            + if self.joining.is_arrival_first {
                content.left as usize
            } else {
                0
            }
    }

    fn map(&mut self, key: (usize, usize, usize), chances: &[f64]) -> usize {
        let (channel, lands) = (self.channel_phases, &self.line_ups.arrivals.lands);
        *self.known.entry(key).or_insert_with(|| {
            let entries = (0..chances.len() * channel).map(|from| {
                let streams = if self.keeps_streams {
                    lands[from / channel]
                } else {
                    0
                };
                (
                    from,
                    streams * channel + from % channel,
                    chances[from / channel],
                )
            });
            self.maps
                .push(PhaseMap::new(chances.len() * channel, entries));
            self.maps.len() - 1
        })
    }
}

impl Rule for Admitting<'_> {
    fn moves(&mut self, from: &Content, visit: &mut dyn FnMut(&Content, usize, f64)) {
        if from.waiting.is_empty() {
            // The sink, or a tagged cell that nothing can delay.
            let certain = vec![1.0; self.line_ups.arrivals.outcomes()];
            return visit(from, self.map((usize::MAX, 0, 0), &certain), 1.0);
        }
        let found = self.found(from);
        let (key, line_up) = (self.line_ups.alike(found).start, self.line_ups.at(found));
        let [_, (filling, entries), _] = line_up.within(self.joining.room - found);
        for entry in entries {
            let (cells, chances) = &filling[entry];
            (self.joining.effect)(from, Event::Admitted(cells), &mut |target| {
                visit(target, self.map((key, 1, entry), chances), 1.0)
            });
        }
        if let Some(chances) = &line_up.absorbed {
            visit(&Content::default(), self.map((key, 3, 0), chances), 1.0);
        }
    }

    /// A line that does not fill the queue has the same effect at every level that has room for it.
    fn lasting_moves(&mut self, from: &Content, visit: &mut dyn FnMut(&Content, usize, usize)) {
        let found = self.found(from);
        let alike = self.line_ups.alike(found);
        if from.waiting.is_empty() || (from.level() > 0 && alike.start < found) {
            return;
        }
        let (line_up, free) = (self.line_ups.at(found), self.joining.room - found);
        let [ended, _, joined] = line_up.within(free);
        for (which, (list, entries)) in [(0, ended), (2, joined)] {
            for entry in entries {
                let (cells, chances) = &list[entry];
                let event = if which == 0 {
                    Event::Admitted(cells)
                } else {
                    Event::Joined(cells)
                };
                let levels = (free - depth(cells)).min(alike.end - found);
                (self.joining.effect)(from, event, &mut |target| {
                    visit(
                        target,
                        self.map((alike.start, which, entry), chances),
                        levels,
                    )
                });
            }
        }
    }

    fn alike_above(&self, from: &Content) -> usize {
        let found = self.found(from);
        let never_full = self.joining.room.saturating_sub(self.line_ups.most_cells);
        self.line_ups
            .alike(found)
            .end
            .min(never_full)
            .saturating_sub(found + 1)
    }

    fn take_maps(&mut self) -> Vec<PhaseMap> {
        std::mem::take(&mut self.maps)
    }
}
