//! The first half of a boundary: the channel moves, and its opportunities are used one after another.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::content::Content;
use super::environment::Offers;
use super::scheduler::Scheduler;
use super::space::Rule;
use crate::queueing::markov::UNDERFLOW;
use crate::queueing::markov::cyclic::PhaseMap;
use crate::queueing::watch;

/// What becomes of the cells that leave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Departures {
    Any,
    /// A boundary with one leads to the sink.
    Absorb,
    /// A boundary without one leads nowhere.
    Required,
}

/// Weights by the number that a [`Player`] has for a content.
type Spread = IndexMap<usize, f64, FxBuildHasher>;

/// The (number, chance) of the contents that one opportunity leads to.
type Played = Rc<[(usize, f64)]>;

/// Plays opportunities, and remembers what each did to each content.
pub(super) struct Player {
    scheduler: Scheduler,
    most_left: u32,
    contents: IndexSet<Content, FxBuildHasher>,
    steps: Vec<Option<Played>>,
}

impl Player {
    pub(super) fn new(scheduler: &Scheduler, most_left: u32) -> Self {
        Self {
            scheduler: scheduler.clone(),
            most_left,
            contents: IndexSet::default(),
            steps: Vec::new(),
        }
    }

    fn number(&mut self, content: Content) -> usize {
        let number = self.contents.insert_full(content).0;
        self.steps.resize(self.contents.len(), None);
        number
    }

    fn only(&mut self, content: &Content) -> Spread {
        Spread::from_iter([(self.number(content.clone()), 1.0)])
    }

    fn play(&mut self, before: &Spread) -> Spread {
        if before.len() > 16 {
            watch::pulse();
        }
        let mut after = Spread::default();
        for (&number, &weight) in before.iter().filter(|(_, weight)| **weight >= UNDERFLOW) {
            let step = self.steps[number].clone().unwrap_or_else(|| {
                let outcomes = self.scheduler.step(&self.contents[number], self.most_left);
                outcomes
                    .into_iter()
                    .map(|(content, chance)| (self.number(content), chance))
                    .collect()
            });
            step.iter()
                .for_each(|&(next, chance)| *after.entry(next).or_default() += weight * chance);
            self.steps[number] = Some(step);
        }
        after
    }

    /// Whether further opportunities change nothing.
    fn is_settled(&self, spread: &Spread) -> bool {
        let ends = self.scheduler.ends_when_free;
        let is_final =
            |content: &Content| content.held() == 0 && (!ends || content.waiting.is_empty());
        spread
            .keys()
            .all(|&number| is_final(&self.contents[number]))
    }
}

/// What is common to the rules of this half.
struct Channel<'a> {
    offers: &'a Offers,
    /// Those of the chain, and those of the channel alone.
    phases: [usize; 2],
    servers: usize,
}

impl Channel<'_> {
    /// From this level on, only cells of the first class are picked, and enough of them are there.
    fn alike_above(&self, from: &Content) -> usize {
        let most = self.offers.last().map_or(0, |&(count, _)| count);
        if from.level() >= self.servers * (most + 1) {
            usize::MAX
        } else {
            0
        }
    }

    fn maps(&self) -> Vec<PhaseMap> {
        let [phases, own] = self.phases;
        let map = |(_, moves): &(usize, Vec<(usize, usize, f64)>)| {
            let from_first = |first: usize| {
                moves
                    .iter()
                    .map(move |&(from, to, chance)| (first + from, first + to, chance))
            };
            PhaseMap::new(phases, (0..phases).step_by(own).flat_map(from_first))
        };
        self.offers.iter().map(map).collect()
    }
}

pub(super) struct Serving<'a> {
    channel: Channel<'a>,
    player: Player,
    departures: Departures,
    counts_left: bool,
}

impl<'a> Serving<'a> {
    /// `phases` are those of the chain and of the channel. The cells that leave stay in the content
    /// if it `counts_left`.
    pub(super) fn new(
        scheduler: &Scheduler,
        offers: &'a Offers,
        phases: [usize; 2],
        departures: Departures,
        counts_left: bool,
    ) -> Self {
        let most_left = if counts_left {
            u32::MAX
        } else {
            u32::from(departures != Departures::Any)
        };
        Self {
            channel: Channel {
                offers,
                phases,
                servers: scheduler.servers as usize,
            },
            player: Player::new(scheduler, most_left),
            departures,
            counts_left,
        }
    }
}

impl Rule for Serving<'_> {
    fn moves(&mut self, from: &Content, visit: &mut dyn FnMut(&Content, usize, f64)) {
        if from.left > 0 {
            return;
        }
        let (mut spread, mut played) = (self.player.only(from), 0);
        for (map, &(count, _)) in self.channel.offers.iter().enumerate() {
            while played < count && !self.player.is_settled(&spread) {
                (spread, played) = (self.player.play(&spread), played + 1);
            }
            for (&number, &chance) in spread.iter().filter(|(_, chance)| **chance >= UNDERFLOW) {
                let content = &self.player.contents[number];
                match (self.departures, content.left > 0) {
                    (Departures::Absorb, true) => visit(&Content::default(), map, chance),
                    (Departures::Required, false) => {}
                    (_, true) if !self.counts_left => visit(&content.joined_by(&[]), map, chance),
                    _ => visit(content, map, chance),
                }
            }
        }
    }

    fn alike_above(&self, from: &Content) -> usize {
        self.channel.alike_above(from)
    }

    fn take_maps(&mut self) -> Vec<PhaseMap> {
        self.channel.maps()
    }
}

/// Plays a boundary in one chain, some of whose opportunities start weight in another, where the
/// rest of that boundary is played too. Only that weight moves on.
pub(super) struct Restarting<'a> {
    channel: Channel<'a>,
    source: Player,
    /// The other chain's scheduler, which ends when a server is free, and the same that does not.
    target: Player,
    opening: Scheduler,
    /// The levels that an opportunity starts in the other chain, before their first step.
    starts: &'a dyn Fn(&Content) -> Vec<(u32, f64)>,
}

impl<'a> Restarting<'a> {
    pub(super) fn new(
        [source, target]: [&Scheduler; 2],
        offers: &'a Offers,
        phases: [usize; 2],
        starts: &'a dyn Fn(&Content) -> Vec<(u32, f64)>,
    ) -> Self {
        Self {
            channel: Channel {
                offers,
                phases,
                servers: source.servers as usize,
            },
            source: Player::new(source, 0),
            target: Player::new(target, 0),
            opening: Scheduler {
                ends_when_free: false,
                ..target.clone()
            },
            starts,
        }
    }
}

impl Rule for Restarting<'_> {
    fn moves(&mut self, from: &Content, visit: &mut dyn FnMut(&Content, usize, f64)) {
        let (mut spread, mut started, mut played) = (self.source.only(from), Spread::default(), 0);
        for (map, &(count, _)) in self.channel.offers.iter().enumerate() {
            for _ in std::mem::replace(&mut played, count)..count {
                started = self.target.play(&started);
                for (&number, &weight) in &spread {
                    for (level, share) in (self.starts)(&self.source.contents[number]) {
                        for (content, chance) in self.opening.step(&Content::waiting(&[level]), 0) {
                            *started.entry(self.target.number(content)).or_default() +=
                                weight * share * chance;
                        }
                    }
                }
                spread = self.source.play(&spread);
            }
            for (&number, &chance) in &started {
                let content = &self.target.contents[number];
                if chance >= UNDERFLOW && !content.waiting.is_empty() {
                    visit(content, map, chance);
                }
            }
        }
    }

    /// High levels start nothing.
    fn alike_above(&self, from: &Content) -> usize {
        self.channel.alike_above(from)
    }

    fn take_maps(&mut self) -> Vec<PhaseMap> {
        self.channel.maps()
    }
}
