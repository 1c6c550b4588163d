//! Which of a boundary's cells are admitted, one by one, in every order that they can line up in.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::admission::{LinePositions, share_of_last_place};
use super::content::Counts;
use super::environment::{Arrivals, Environment};
use super::{Admission, DropRule};
use crate::queueing::markov::{Cut, Matrix, UNDERFLOW, add_convolution, support};
use crate::queueing::watch;

/// By the outcome of the streams.
pub(super) type Chances = Vec<f64>;
/// By the cells admitted so far, fewest first. Their number is the *depth*.
pub(super) type ByAdmitted = Vec<(Counts, Chances)>;

pub(super) fn depth(admitted: &[u32]) -> usize {
    admitted.iter().sum::<u32>() as usize
}

/// What happens to a line if there is no capacity. With room for `r` cells the same happens up to
/// depth `r`, and all that remain then are lost, so one of these serves every room.
#[derive(Debug, Default)]
pub(super) struct LineUp {
    /// The line ends with these cells admitted.
    pub(super) ended: ByAdmitted,
    /// These cells are admitted at some time.
    pub(super) reached: ByAdmitted,
    /// A watched cell is admitted behind these.
    pub(super) joined: ByAdmitted,
    /// By depth, the watched cells that are dropped at it, and those still to come on reaching it.
    pub(super) dropped: Vec<Chances>,
    pub(super) remaining: Vec<Chances>,
    /// What is absorbed whatever the room is.
    pub(super) absorbed: Option<Chances>,
}

/// Who is told apart in a line. Each list has an entry for each stream.
#[derive(Debug, Clone)]
pub(super) struct Question {
    pub(super) class_of: Vec<usize>,
    pub(super) watched: Vec<bool>,
    /// Whether the line is followed no further once such a cell is admitted.
    pub(super) stops: Vec<bool>,
}

impl Question {
    /// Counts all cells as one class, and watches one stream or all.
    pub(super) fn watching(stream: Option<usize>, streams: usize) -> Self {
        Self {
            class_of: vec![0; streams],
            watched: (0..streams)
                .map(|other| stream.is_none_or(|own| own == other))
                .collect(),
            stops: vec![false; streams],
        }
    }
}

impl LineUp {
    /// From the weights of 0, 1, 2, ... cells for each outcome, if none is dropped and all are
    /// watched, or if the watched ones hold each place with the chances `holds`.
    pub(super) fn of_totals(totals: &Matrix, holds: Option<&Matrix>) -> Self {
        let exactly: Vec<Chances> = totals
            .transposed()
            .each_row()
            .map(<[f64]>::to_vec)
            .collect();
        let at_least = sums_from_each(exactly.clone());
        let holds = match holds {
            Some(holds) => holds.each_row().map(<[f64]>::to_vec).collect(),
            None => at_least[1..].to_vec(),
        };
        let by_depth = |lists: Vec<Chances>| -> ByAdmitted {
            let all = (0..)
                .zip(lists)
                .map(|(depth, chances)| (Counts::from_slice(&[depth]), chances));
            all.filter(|(_, chances)| chances.iter().any(|&chance| chance > 0.0))
                .collect()
        };
        Self {
            ended: by_depth(exactly),
            reached: by_depth(at_least),
            joined: by_depth(holds.clone()),
            remaining: sums_from_each(holds),
            ..Self::default()
        }
    }

    /// With room for this many cells: what can be admitted in all, and before a watched cell. Each
    /// is a range of `ended`, of `reached` and of `joined`.
    pub(super) fn within(&self, room: usize) -> [(&ByAdmitted, std::ops::Range<usize>); 3] {
        let below =
            |list: &ByAdmitted, end: usize| list.partition_point(|(cells, _)| depth(cells) < end);
        [
            (&self.ended, 0..below(&self.ended, room)),
            (
                &self.reached,
                below(&self.reached, room)..below(&self.reached, room + 1),
            ),
            (&self.joined, 0..below(&self.joined, room)),
        ]
    }
}

fn sums_from_each(mut lists: Vec<Chances>) -> Vec<Chances> {
    for index in (1..lists.len()).rev() {
        let (earlier, later) = lists.split_at_mut(index);
        crate::queueing::markov::add_scaled(&mut earlier[index - 1], 1.0, &later[0]);
    }
    lists
}

/// How cells line up and are dropped.
#[derive(Debug, Clone)]
pub(super) struct Entrance {
    pub(super) admission: Admission,
    /// For each stream.
    pub(super) drops: Vec<DropRule>,
}

/// The line-ups of one kind of arrivals, by the cells that its first cell finds.
pub(super) struct LineUps {
    pub(super) arrivals: Rc<Arrivals>,
    pub(super) most_cells: usize,
    drops: Vec<DropRule>,
    find: Box<dyn Fn(usize) -> LineUp>,
    known: RefCell<FxHashMap<usize, Rc<LineUp>>>,
}

impl LineUps {
    /// For each kind of arrivals, with `room` for the cells.
    pub(super) fn of(
        environment: &Environment,
        entrance: &Entrance,
        question: &Question,
        room: usize,
    ) -> Vec<Self> {
        let of_kind = |arrivals: &Rc<Arrivals>| {
            let liner = Liner {
                arrivals: arrivals.clone(),
                entrance: entrance.clone(),
                question: question.clone(),
                floor: (1e-6 * environment.floor).max(UNDERFLOW),
                has_left_out: environment.has_left_out.clone(),
            };
            Self {
                arrivals: arrivals.clone(),
                most_cells: arrivals.most_cells(),
                drops: entrance.drops.clone(),
                find: Box::new(move |found| liner.line_up(found, room - found)),
                known: RefCell::default(),
            }
        };
        environment.arrivals.iter().map(of_kind).collect()
    }

    /// For each kind of arrivals, one that does not depend on what is found.
    pub(super) fn fixed(
        environment: &Environment,
        line_up: impl Fn(&Rc<Arrivals>) -> LineUp,
    ) -> Vec<Self> {
        let of_kind = |arrivals: &Rc<Arrivals>| {
            let line_up = line_up(arrivals);
            Self {
                arrivals: arrivals.clone(),
                most_cells: line_up.reached.last().map_or(0, |(cells, _)| depth(cells)),
                drops: Vec::new(),
                find: Box::new(|_| unreachable!("with no drops, all find the same")),
                known: RefCell::new(FxHashMap::from_iter([(0, Rc::new(line_up))])),
            }
        };
        environment.arrivals.iter().map(of_kind).collect()
    }

    /// The numbers found that have the same line-up as `found`.
    pub(super) fn alike(&self, found: usize) -> std::ops::Range<usize> {
        let stretches = self.drops.iter().map(|rule| rule.stretch(found));
        let common = stretches.fold(0..usize::MAX, |all, one| {
            all.start.max(one.start)..all.end.min(one.end)
        });
        match common.end.saturating_sub(self.most_cells) {
            end if found < end => common.start..end,
            _ => found..found + 1,
        }
    }

    pub(super) fn at(&self, found: usize) -> Rc<LineUp> {
        let (first, mut known) = (self.alike(found).start, self.known.borrow_mut());
        known
            .entry(first)
            .or_insert_with(|| Rc::new((self.find)(first)))
            .clone()
    }
}

struct Liner {
    arrivals: Rc<Arrivals>,
    entrance: Entrance,
    question: Question,
    floor: f64,
    has_left_out: Rc<Cell<bool>>,
}

impl Liner {
    fn line_up(&self, found: usize, room: usize) -> LineUp {
        let (
            Question {
                class_of,
                watched,
                stops,
            },
            Entrance { admission, drops },
        ) = (&self.question, &self.entrance);
        let mut watched_streams = (0..watched.len()).filter(|&stream| watched[stream]);
        let is_plain = drops.iter().all(DropRule::is_never)
            && !stops.contains(&true)
            && class_of.iter().all(|&class| class == 0);
        if is_plain {
            let only = watched_streams.next().filter(|_| watched.contains(&false));
            let positions = only.map(|stream| {
                LinePositions::new(&self.arrivals.counts, stream, admission, Cut::NONE)
            });
            let totals = self.arrivals.summed(|_, counts| counts.clone());
            return LineUp::of_totals(
                &totals,
                positions.as_ref().map(|positions| &positions.holds),
            );
        }
        // Each stream is told by the first that it cannot be told from.
        let traits = |stream: usize| {
            (
                class_of[stream],
                watched[stream],
                stops[stream],
                &drops[stream],
            )
        };
        let like = |stream: usize| {
            (0..stream)
                .find(|&other| traits(other) == traits(stream))
                .unwrap_or(stream)
        };
        let like: Vec<usize> = (0..class_of.len()).map(like).collect();
        let is_shuffled = *admission == Admission::Random || like.iter().all(|&first| first == 0);
        let mut walk = Walk {
            liner: self,
            order: (!is_shuffled).then(|| StreamOrder::new(admission, like.len())),
            found,
            room,
            outcome: 0,
            pending: BTreeMap::new(),
            records: Default::default(),
            line_up: LineUp::default(),
            means: Vec::new(),
        };
        for outcome in 0..self.arrivals.outcomes() {
            walk.outcome = outcome;
            walk.through(&self.arrivals.given(outcome), &like);
        }
        let [ended, reached, joined] = walk.records.map(|record| {
            let mut list: ByAdmitted = record.into_iter().collect();
            list.sort_by_key(|(cells, _)| depth(cells));
            list
        });
        LineUp {
            ended,
            reached,
            joined,
            ..walk.line_up
        }
    }
}

/// For each set of streams that have no place yet: the one that may come next, the set without it,
/// and its chance. Set 0 is the empty one, and the last holds all.
struct StreamOrder {
    next: Vec<Vec<(usize, usize, f64)>>,
    members: Vec<Vec<usize>>,
}

impl StreamOrder {
    fn new(admission: &Admission, streams: usize) -> Self {
        let Admission::DropWeights(weights) = admission else {
            return Self {
                next: (0..=streams)
                    .map(|left| {
                        (left > 0)
                            .then(|| (streams - left, left - 1, 1.0))
                            .into_iter()
                            .collect()
                    })
                    .collect(),
                members: (0..=streams)
                    .map(|left| (streams - left..streams).collect())
                    .collect(),
            };
        };
        let members: Vec<Vec<usize>> = (0..1usize << streams)
            .map(|set| {
                (0..streams)
                    .filter(|stream| set >> stream & 1 == 1)
                    .collect()
            })
            .collect();
        // The places are drawn from the back, so Bayes' rule gives the order from the front.
        let (mut at_back, mut next) = (vec![1.0], vec![Vec::new()]);
        for (set, members) in members.iter().enumerate().skip(1) {
            let foremost = members.iter().map(|&stream| {
                let rest = set & !(1 << stream);
                (
                    stream,
                    rest,
                    at_back[rest] * share_of_last_place(weights, rest, stream),
                )
            });
            let foremost: Vec<_> = foremost.filter(|&(.., chance)| chance > 0.0).collect();
            let total: f64 = foremost.iter().map(|&(.., chance)| chance).sum();
            next.push(
                foremost
                    .iter()
                    .map(|&(stream, rest, chance)| (stream, rest, chance / total))
                    .collect(),
            );
            at_back.push(total);
        }
        Self { next, members }
    }
}

const ENDED: usize = 0;
const REACHED: usize = 1;
const JOINED: usize = 2;

/// What is left of a line. Shuffled: the cells of each stream, those of like streams together. In
/// order: the set of streams to come, the stream whose turn it is, and its cells.
type Rest = Counts;
/// Chances by the rest of a line and the cells admitted so far.
type Lines = IndexMap<(Rest, Counts), f64, FxBuildHasher>;

/// Follows all lines of one outcome at once, longest rest first, so that equal ones merge.
struct Walk<'a> {
    liner: &'a Liner,
    /// `None` if the cells are shuffled.
    order: Option<StreamOrder>,
    found: usize,
    room: usize,
    outcome: usize,
    pending: BTreeMap<(u32, u32), Lines>,
    records: [IndexMap<Counts, Chances, FxBuildHasher>; 3],
    line_up: LineUp,
    /// Each stream's mean cells in this outcome.
    means: Vec<f64>,
}

impl Walk<'_> {
    fn through(&mut self, counts: &[&[f64]], like: &[usize]) {
        let mean = |row: &&[f64]| {
            row.iter()
                .enumerate()
                .map(|(cells, chance)| cells as f64 * chance)
                .sum()
        };
        self.means = counts.iter().map(mean).collect();
        let classes = self
            .liner
            .question
            .class_of
            .iter()
            .max()
            .map_or(1, |last| last + 1);
        let lines = match &self.order {
            Some(order) => vec![(Rest::from_slice(&[order.next.len() as u32 - 1, 0, 0]), 1.0)],
            None => self.shuffled_lines(counts, like),
        };
        for (rest, chance) in lines {
            self.reach(rest, Counts::from_elem(0, classes), chance);
        }
        while let Some((_, lines)) = self.pending.pop_last() {
            watch::pulse();
            for ((rest, admitted), chance) in lines {
                if self.is_weighty(chance) {
                    self.advance(&rest, &admitted, chance, counts);
                }
            }
        }
    }

    fn is_weighty(&self, chance: f64) -> bool {
        if (UNDERFLOW..self.liner.floor).contains(&chance) {
            self.liner.has_left_out.set(true);
        }
        chance >= self.liner.floor
    }

    fn shuffled_lines(&self, counts: &[&[f64]], like: &[usize]) -> Vec<(Rest, f64)> {
        let mut lines = vec![(Rest::new(), 1.0)];
        for first in 0..counts.len() {
            let together = (0..counts.len())
                .filter(|&stream| like[stream] == first)
                .fold(vec![1.0], |sum, stream| {
                    let mut more = vec![0.0; sum.len() + counts[stream].len() - 1];
                    add_convolution(&mut more, &sum, counts[stream]);
                    more
                });
            let longer = lines.iter().flat_map(|(rest, chance): &(Rest, f64)| {
                let with = |cells: usize| {
                    (
                        rest.iter().copied().chain([cells as u32]).collect(),
                        *chance * together[cells],
                    )
                };
                support(&together).map(with).collect::<Vec<_>>()
            });
            lines = longer
                .filter(|(_, chance)| self.is_weighty(*chance))
                .collect();
        }
        lines
    }

    fn advance(&mut self, rest: &Rest, admitted: &Counts, chance: f64, counts: &[&[f64]]) {
        let without = |index: usize| {
            let mut rest = rest.clone();
            rest[index] -= 1;
            rest
        };
        match (&self.order, &rest[..]) {
            (Some(_), [0, _, 0]) => self.record(ENDED, admitted, chance),
            (Some(order), &[unplaced, _, 0]) => {
                for (stream, others, share) in order.next[unplaced as usize].clone() {
                    for cells in support(counts[stream]) {
                        let rest = Rest::from_slice(&[others as u32, stream as u32, cells as u32]);
                        self.follow(
                            rest,
                            admitted.clone(),
                            chance * share * counts[stream][cells],
                        );
                    }
                }
            }
            (Some(_), _) => self.offer(rest[1] as usize, without(2), admitted, chance),
            (None, _) if depth(rest) == 0 => self.record(ENDED, admitted, chance),
            (None, _) => {
                for stream in (0..rest.len()).filter(|&stream| rest[stream] > 0) {
                    let share = f64::from(rest[stream]) / depth(rest) as f64;
                    self.offer(stream, without(stream), admitted, chance * share);
                }
            }
        }
    }

    /// A cell of `stream` is next, with `rest` behind it.
    fn offer(&mut self, stream: usize, rest: Rest, admitted: &Counts, chance: f64) {
        let (question, depth) = (&self.liner.question, depth(admitted));
        let dropping = self.liner.entrance.drops[stream].chance((self.found + depth) as u64);
        if dropping > 0.0 {
            if question.watched[stream] {
                *self.at_depth(|line_up| &mut line_up.dropped, depth) += chance * dropping;
            }
            self.follow(rest.clone(), admitted.clone(), chance * dropping);
        }
        if dropping < 1.0 {
            let (chance, mut more) = (chance * (1.0 - dropping), admitted.clone());
            if question.watched[stream] {
                self.record(JOINED, admitted, chance);
            }
            more[question.class_of[stream]] += 1;
            if !question.stops[stream] {
                self.reach(rest, more, chance);
            }
        }
    }

    fn reach(&mut self, rest: Rest, admitted: Counts, chance: f64) {
        let watched = |stream: usize, cells: f64| {
            if self.liner.question.watched[stream] {
                cells
            } else {
                0.0
            }
        };
        let remaining: f64 = match &self.order {
            None => (0..rest.len())
                .map(|stream| watched(stream, rest[stream].into()))
                .sum(),
            Some(order) => {
                let later = order.members[rest[0] as usize]
                    .iter()
                    .map(|&stream| watched(stream, self.means[stream]));
                watched(rest[1] as usize, rest[2].into()) + later.sum::<f64>()
            }
        };
        *self.at_depth(|line_up| &mut line_up.remaining, depth(&admitted)) += chance * remaining;
        self.record(REACHED, &admitted, chance);
        if depth(&admitted) < self.room {
            self.follow(rest, admitted, chance);
        }
    }

    fn follow(&mut self, rest: Rest, admitted: Counts, chance: f64) {
        let length = match self.order {
            Some(_) => (rest[0], rest[2]),
            None => (0, depth(&rest) as u32),
        };
        *self
            .pending
            .entry(length)
            .or_default()
            .entry((rest, admitted))
            .or_default() += chance;
    }

    fn record(&mut self, which: usize, admitted: &Counts, chance: f64) {
        let outcomes = self.liner.arrivals.outcomes();
        let chances = self.records[which].entry(admitted.clone());
        chances.or_insert_with(|| vec![0.0; outcomes])[self.outcome] += chance;
    }

    fn at_depth(&mut self, list: fn(&mut LineUp) -> &mut Vec<Chances>, depth: usize) -> &mut f64 {
        let (list, outcomes) = (list(&mut self.line_up), self.liner.arrivals.outcomes());
        list.resize_with(list.len().max(depth + 1), || vec![0.0; outcomes]);
        &mut list[depth][self.outcome]
    }
}
