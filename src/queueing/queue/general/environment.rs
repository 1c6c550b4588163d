//! All that moves whatever the queue holds: the clock, the channel and the streams.
//!
//! A chain's phase is `streams' phase * channel's phases + channel's phase`, with the phase of a later
//! stream varying faster. While cells arrive, each stream's outcome stands in for its phase.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexSet;

use super::Queue;
use super::sparse_phases::most_layered;
use crate::queueing::markov::cyclic::{Clock, Operator, PhaseMap, Shape, Step, Steps};
use crate::queueing::markov::{Cut, Matrix, UNDERFLOW, support};
use crate::queueing::traffic::{Emission, Emitter, check_size, joint_counts};
use crate::queueing::{SolveError, Source};

/// The chance that stands in for one which is too small for a float, where only its being possible counts.
const BARELY_POSSIBLE: f64 = 1e-100;

/// For each number of opportunities that a slot can offer, fewest first, its (from, to, chance).
pub(super) type Offers = Vec<(usize, Vec<(usize, usize, f64)>)>;

/// What the streams can bring in one kind of slot.
#[derive(Debug, Clone)]
pub(super) struct Arrivals {
    /// For each stream and its outcome, the chances of 0, 1, 2, ... cells.
    pub(super) counts: Vec<Matrix>,
    /// For each outcome of all streams together, their next phase.
    pub(super) lands: Vec<usize>,
    moves: Vec<Matrix>,
}

impl Arrivals {
    fn new(streams: &[&Emission]) -> Self {
        let lands = streams.iter().fold(vec![0], |outer, stream| {
            let phases = stream.moves.rows();
            (outer
                .iter()
                .flat_map(|outer| stream.lands.iter().map(move |own| outer * phases + own)))
            .collect()
        });
        Self {
            counts: streams.iter().map(|stream| stream.counts.clone()).collect(),
            lands,
            moves: streams.iter().map(|stream| stream.moves.clone()).collect(),
        }
    }

    pub(super) fn outcomes(&self) -> usize {
        self.lands.len()
    }

    /// Each stream's distribution of cells, given the outcome of all.
    pub(super) fn given(&self, mut outcome: usize) -> Vec<&[f64]> {
        let mut rows = vec![&[][..]; self.counts.len()];
        for (row, counts) in rows.iter_mut().zip(&self.counts).rev() {
            (*row, outcome) = (counts.row(outcome % counts.rows()), outcome / counts.rows());
        }
        rows
    }

    pub(super) fn most_cells(&self) -> usize {
        self.counts.iter().map(|counts| counts.columns() - 1).sum()
    }

    /// For each outcome, the weights of the sum over the streams of what `weights` lists for each.
    pub(super) fn summed(&self, weights: impl Fn(usize, &Matrix) -> Matrix) -> Matrix {
        let each = self
            .counts
            .iter()
            .enumerate()
            .map(|(stream, counts)| weights(stream, counts));
        each.reduce(|sum, more| joint_counts(&sum, &more, Cut::NONE))
            .expect("a queue has an input")
    }
}

#[derive(Debug, Clone)]
pub(super) struct Environment {
    pub(super) clock: Rc<Clock>,
    /// For each kind of slot, its place in `arrivals` and in `offers`.
    kinds: Vec<(usize, usize)>,
    pub(super) arrivals: Vec<Rc<Arrivals>>,
    pub(super) offers: Vec<Offers>,
    pub(super) channel_phases: usize,
    /// The distribution of the phase before slot 0.
    pub(super) start: Vec<f64>,
    /// By phase, the layer of the source that has the most.
    pub(super) layers: Option<Rc<[u32]>>,
    /// Arrivals that are rarer than this may be left out, and whether any have been.
    pub(super) floor: f64,
    pub(super) has_left_out: Rc<Cell<bool>>,
}

/// Which of a source's rarest counts are kept.
#[derive(Debug, Clone, Copy)]
pub(super) enum Detail {
    /// Those that matter under this cut.
    Cut(Cut),
    /// All that can happen, as far as they differ for a queue with this room, at made-up chances.
    AllPossible { room: usize },
}

impl Environment {
    /// Of the first `streams` inputs of a queue.
    pub(super) fn new(queue: &Queue, streams: usize, detail: Detail) -> Result<Self, SolveError> {
        let inputs = &queue.inputs()[..streams];
        let all = || inputs.iter().chain(queue.channel());
        let layered = most_layered(all());
        check_size(dense_phases(all(), layered.as_ref()), 1.0)?;
        let emitter = |source: &Source, is_channel: bool| match detail {
            // Rare offers can be all that empties an overloaded queue, and so joins its classes of
            // states. A Poisson channel has no such classes, since it may offer any number.
            Detail::Cut(cut) if is_channel => source.emitter(match source.poisson_rates() {
                Some(_) => Cut::below(cut.floor),
                None => Cut::NONE,
            }),
            Detail::Cut(cut) => source.emitter(cut),
            Detail::AllPossible { room } => all_possible(source, if is_channel { 0 } else { room }),
        };
        let emitters = inputs
            .iter()
            .map(|input| emitter(input, false))
            .collect::<Result<Vec<_>, _>>()?;
        let channel = queue
            .channel()
            .map(|channel| emitter(channel, true))
            .transpose()?;

        let period = joint_period(all()).expect("the cycle is within its limit");
        let (mut arrival_kinds, mut kinds) = (IndexSet::new(), IndexSet::new());
        let (mut slots, mut known) = (Vec::<u32>::with_capacity(period), Vec::new());
        for slot in 0..period {
            let own = |emitter: &Emitter| emitter.slots[slot % emitter.slots.len()] as usize;
            let now = || {
                emitters
                    .iter()
                    .map(own)
                    .chain([channel.as_ref().map_or(0, own)])
            };
            if slot > 0 && now().eq(known.iter().copied()) {
                slots.push(slots[slot - 1]);
                continue;
            }
            known = now().collect();
            let arriving = arrival_kinds.insert_full(known[..streams].to_vec()).0;
            slots.push(kinds.insert_full((arriving, known[streams])).0 as u32);
        }
        let arrivals = arrival_kinds.iter().map(|kinds| {
            let streams = emitters
                .iter()
                .zip(kinds)
                .map(|(emitter, &kind)| &emitter.kinds[kind]);
            Rc::new(Arrivals::new(&streams.collect::<Vec<_>>()))
        });
        let is_short = |(input, emitter): (&Source, &Emitter)| {
            let listed = emitter
                .kinds
                .iter()
                .map(|kind| kind.counts.columns() - 1)
                .max();
            input.is_endless() || (listed.unwrap_or(0) as f64) < input.most_cells(Cut::NONE)
        };
        let of_joint_phases = |(place, layers): (usize, Vec<u32>)| {
            let phases = || emitters.iter().chain(&channel).map(|own| own.start.len());
            let inner: usize = phases().skip(place + 1).product();
            (0..phases().product())
                .map(|phase: usize| layers[phase / inner % layers.len()])
                .collect()
        };
        Ok(Self {
            layers: layered.map(of_joint_phases),
            clock: Clock::new(slots),
            kinds: kinds.into_iter().collect(),
            arrivals: arrivals.collect(),
            offers: match &channel {
                Some(channel) => channel.kinds.iter().map(offers).collect(),
                None => vec![vec![(
                    queue.parameters().opportunities as usize,
                    vec![(0, 0, 1.0)],
                )]],
            },
            channel_phases: channel.as_ref().map_or(1, |channel| channel.start.len()),
            start: emitters
                .iter()
                .chain(&channel)
                .fold(vec![1.0], |outer, emitter| {
                    (outer
                        .iter()
                        .flat_map(|outer| emitter.start.iter().map(move |own| outer * own)))
                    .collect()
                }),
            floor: match detail {
                Detail::Cut(cut) => cut.floor,
                Detail::AllPossible { .. } => UNDERFLOW,
            },
            has_left_out: Rc::new(Cell::new(
                inputs.iter().zip(&emitters).any(is_short)
                    || queue
                        .channel()
                        .is_some_and(|channel| channel.poisson_rates().is_some()),
            )),
        })
    }

    /// The same, but with what `counts` makes of each stream's counts.
    pub(super) fn with_counts(&self, counts: impl Fn(usize, &Matrix) -> Matrix) -> Self {
        let changed = |arrivals: &Rc<Arrivals>| {
            let each = arrivals.counts.iter().enumerate();
            Rc::new(Arrivals {
                counts: each.map(|(stream, own)| counts(stream, own)).collect(),
                ..Arrivals::clone(arrivals)
            })
        };
        Self {
            arrivals: self.arrivals.iter().map(changed).collect(),
            ..self.clone()
        }
    }

    pub(super) fn phases(&self) -> usize {
        self.start.len()
    }

    pub(super) fn most_cells(&self) -> usize {
        self.arrivals
            .iter()
            .map(|arrivals| arrivals.most_cells())
            .max()
            .unwrap_or(0)
    }

    pub(super) fn most_opportunities(&self) -> usize {
        self.offers
            .iter()
            .flatten()
            .map(|&(count, _)| count)
            .max()
            .unwrap_or(0)
    }

    /// The place of a kind of slot in [`Self::arrivals`].
    pub(super) fn arriving_in(&self, kind: usize) -> usize {
        self.kinds[kind].0
    }

    /// The place of a kind of slot in [`Self::offers`].
    pub(super) fn offering_in(&self, kind: usize) -> usize {
        self.kinds[kind].1
    }

    /// The steps that are `serving`, by the channel's kind of slot, and then `arriving`, by the streams'.
    pub(super) fn steps(&self, shape: Shape, serving: &[Step], arriving: &[Step]) -> Steps {
        let mut steps = Steps::new(&self.clock, shape, |kind| {
            let (arrivals, offers) = self.kinds[kind];
            let parts = serving
                .get(offers)
                .into_iter()
                .chain(arriving.get(arrivals));
            parts.flatten().cloned().collect()
        });
        steps.layers = (self.layers.clone()).filter(|layers| layers.len() == shape.phases);
        steps
    }

    /// For each kind of arrivals, what moves every stream from its phase to its outcome.
    pub(super) fn drawing(&self, contents: usize) -> Vec<Step> {
        let drawing = |arrivals: &Rc<Arrivals>| {
            let (mut outer, mut inner, mut step) = (1, self.phases(), Step::new());
            for moves in &arrivals.moves {
                let (phases, outcomes) = (moves.rows(), moves.columns());
                inner /= phases;
                let mut entries = Vec::new();
                for (before, (from, row)) in
                    (0..outer).flat_map(|at| moves.each_row().enumerate().map(move |row| (at, row)))
                {
                    for to in support(row) {
                        let (from, target) = (
                            (before * phases + from) * inner,
                            (before * outcomes + to) * inner,
                        );
                        entries.extend(
                            (0..inner).map(|after| (from + after, target + after, row[to])),
                        );
                    }
                }
                if phases * outcomes > 1 {
                    let map = PhaseMap::new(outer * phases * inner, entries.into_iter());
                    let phases = outer * outcomes * inner;
                    step.push(Rc::new(Operator::of_phases(
                        map,
                        Shape { contents, phases },
                    )));
                }
                outer *= outcomes;
            }
            step
        };
        self.arrivals.iter().map(drawing).collect()
    }
}

/// The phases of `sources` together, where those of the `layered` one count only in layer 0.
pub(super) fn dense_phases<'a>(
    sources: impl Iterator<Item = &'a Source>,
    layered: Option<&(usize, Vec<u32>)>,
) -> f64 {
    let own = |(place, source): (usize, &Source)| match layered {
        Some((at, layers)) if *at == place => {
            layers.iter().filter(|&&layer| layer == 0).count() as f64
        }
        _ => source.phases(),
    };
    sources.enumerate().map(own).product()
}

/// The slots after which all `sources` start their cycles together again, if a word can count them.
pub(super) fn joint_period<'a>(sources: impl Iterator<Item = &'a Source>) -> Option<usize> {
    let mut periods = sources.filter_map(|source| Some(source.cycle()?.period()));
    periods.try_fold(1, |joint: usize, period| {
        (joint / crate::queueing::markov::gcd(joint, period)).checked_mul(period)
    })
}

fn offers(channel: &Emission) -> Offers {
    let mut by_count: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    for (from, to, count, chance) in channel.each_move() {
        by_count.entry(count).or_default().push((from, to, chance));
    }
    by_count.into_iter().collect()
}

/// Puts back the extreme counts that a float has lost: none at all, and the most, or more than `room`.
fn all_possible(source: &Source, room: usize) -> Result<Emitter, SolveError> {
    let mut emitter = source.emitter(Cut::NONE)?;
    let most = if source.is_endless() {
        f64::INFINITY
    } else {
        source.most_cells(Cut::NONE)
    };
    let most = most.min(room as f64 + 1.0) as usize;
    let longest = emitter
        .kinds
        .iter()
        .map(|kind| kind.counts.columns())
        .max()
        .unwrap_or(1);
    let is_poisson = source.poisson_rates().is_some();
    let one_may_be_silent = source.cycle().is_none()
        && (source.process().next_counts().each_row()).all(|row| row[0] > 0.0);
    for Emission { counts, .. } in &mut emitter.kinds {
        let columns = counts.columns();
        *counts = Matrix::from_fn(counts.rows(), columns.max(most + 1), |outcome, cells| {
            let row = counts.row(outcome);
            let is_cut_short = match source.is_endless() {
                true => row[0] < 1.0,
                false => columns == longest && row[columns - 1] > 0.0,
            };
            let is_possible = match cells {
                0 => is_poisson || (one_may_be_silent && counts.rows() == 1),
                _ => cells == most && is_cut_short && (is_poisson || most >= columns),
            };
            match row.get(cells).copied().unwrap_or(0.0) {
                chance if chance > 0.0 || is_possible => chance.max(BARELY_POSSIBLE),
                _ => 0.0,
            }
        });
    }
    Ok(emitter)
}
