//! A chain that is [`super::nested`] in one way, and whose groups all repeat one pattern.
//!
//! While cells of the higher of two classes wait, what happens depends on how many cells there are,
//! and not on how they divide. With the fullest states first, each group is then the first part of
//! the longest one, and eliminating that eliminates them all. No other moves are ever listed, and
//! the few that are stay in the caches.

use super::band::{Band, Blocking};
use super::chain::CyclicChain;
use super::sparse::{Move, Rows};
use super::steps::{Composer, Pattern};
use super::thin::{Aligned, Columns, Spare, Thin};
use crate::queueing::markov::fixed::{plus, vectorized};
use crate::queueing::watch;

/// Hub states are followed this many at a time.
const LANES: usize = 32;
/// The most numbers of one sweep, and the most moves of the pattern.
const MOST_ENTRIES: usize = 50_000_000;
const NOT_IN_HUB: u32 = u32::MAX;

/// A state of the pattern is `place * phases + phase`.
struct Repeated {
    /// The moves within a group, and those from 1, 2, ... groups before.
    within: Thin,
    across: Vec<Columns>,
    /// For each group, its states outside the hub, and the hub's numbers for those that follow.
    groups: Vec<(usize, Vec<u32>)>,
    /// For each state of the hub, its moves as (group, state, chance).
    hub: Vec<Vec<(u32, u32, f64)>>,
}

/// The stationary weights, at some scale. `None` if the pattern is too wide or a pivot is in doubt,
/// as when some state does not lead to the one of the hub that `start` makes likeliest.
pub(super) fn stationary(
    chain: &CyclicChain,
    pattern: &Pattern,
    start: &[f64],
) -> Option<Vec<f64>> {
    let (shape, phases) = (chain.steps.shape(), chain.steps.shape().phases);
    let placed =
        || (pattern.places.iter().enumerate()).filter_map(|(content, at)| Some((content, (*at)?)));
    let is_inner = |(group, place): (u32, u32)| place < pattern.inner[group as usize];
    let mut in_hub: Vec<_> = placed().filter(|&(_, at)| !is_inner(at)).collect();
    in_hub.sort_by_key(|&(_, (group, place))| (std::cmp::Reverse(group), place));
    let of_content =
        |&(content, _): &(usize, _)| (0..phases).map(move |phase| shape.index(content, phase));
    let mut hub: Vec<usize> = in_hub.iter().flat_map(of_content).collect();
    let (mut weights, mut spare) = (start.to_vec(), Vec::new());
    (0..2).for_each(|_| chain.steps.advance(0, &mut weights, &mut spare));
    let likeliest = (0..hub.len()).max_by(|&a, &b| weights[hub[a]].total_cmp(&weights[hub[b]]))?;
    hub[likeliest..].rotate_left(1);

    let repeated = Repeated::new(chain, pattern, &hub)?;
    let blocking = Blocking {
        size: Blocking::size_for(hub.len() / 16),
        is_closed: true,
        deepest_fall: None,
    };
    let mut rows = HubRows {
        repeated: &repeated,
        buffers: Vec::new(),
        rows: vec![Vec::new(); LANES],
    };
    let of_hub = Band::new(&mut rows, blocking, None).ok()?.stationary();
    drop(rows);

    let mut by_group: Vec<Vec<f64>> = vec![Vec::new(); repeated.groups.len()];
    let sources = repeated
        .hub
        .iter()
        .zip(&of_hub)
        .flat_map(|(moves, weight)| {
            moves
                .iter()
                .map(move |&(group, state, chance)| (group, state, 0, weight * chance))
        });
    repeated.sweep::<1>(
        sources.collect(),
        &mut Vec::new(),
        |_, _| {},
        |group, visits| {
            by_group[group] = visits.as_flattened().to_vec();
        },
    );
    weights.fill(0.0);
    for (content, (group, place)) in placed() {
        let visits = by_group[group as usize]
            .iter()
            .skip(place as usize * phases);
        for (phase, &visits) in visits.take(phases).enumerate() {
            weights[shape.index(content, phase)] = visits;
        }
    }
    hub.iter()
        .zip(of_hub)
        .for_each(|(&index, weight)| weights[index] = weight);
    Some(weights)
}

impl Repeated {
    /// `hub` lists its states by their index in the chain's weights.
    fn new(chain: &CyclicChain, pattern: &Pattern, hub: &[usize]) -> Option<Self> {
        let (shape, mut composer) = (chain.steps.shape(), Composer::default());
        let phases = shape.phases;
        let state_of = |content: usize, phase: usize| {
            let (group, place) = pattern.places[content]?;
            Some((group, place * phases as u32 + phase as u32))
        };
        let mut listed = 0;
        let mut moves_of = |state: (usize, usize)| -> Option<Vec<(u32, u32, f64)>> {
            watch::pulse();
            let moves = composer.moves(&chain.steps, 0, state).iter();
            listed += moves.len();
            let placed = moves.map(|&(content, phase, chance)| {
                let (group, state) = state_of(content as usize, phase as usize)?;
                (listed <= MOST_ENTRIES).then_some((group, state, chance))
            });
            placed.collect()
        };

        // Any content that has a place outside the hub shows the moves of that place.
        let mut examples = vec![None; pattern.inner[0] as usize];
        for (content, at) in pattern.places.iter().enumerate() {
            if let Some((group, place)) =
                at.filter(|&(group, place)| place < pattern.inner[group as usize])
            {
                examples[place as usize].get_or_insert((content, group));
            }
        }
        let states = (pattern
            .places
            .iter()
            .flatten()
            .map(|&(_, place)| place)
            .max()? as usize
            + 1)
            * phases;
        let (mut within, mut across) = (
            Listed(vec![(Vec::new(), 1.0); states]),
            Vec::<Vec<_>>::new(),
        );
        let (mut fall, mut rise) = (0, 0);
        for from in 0..examples.len() * phases {
            let (content, own) = examples[from / phases]?;
            let (moves, exit) = &mut within.0[from];
            *exit = 0.0;
            for (group, to, chance) in moves_of((content, from % phases))? {
                let Some(skipped) = (group.checked_sub(own)? as usize).checked_sub(1) else {
                    fall = fall.max(from.saturating_sub(to as usize));
                    rise = rise.max((to as usize).saturating_sub(from));
                    moves.push(Move { to, chance });
                    continue;
                };
                across.resize_with(across.len().max(skipped + 1), Vec::new);
                across[skipped].push((from as u32, to, chance));
                *exit += chance;
            }
        }
        if states * (fall + rise).max((across.len() + 1) * LANES) > MOST_ENTRIES {
            return None;
        }

        let outside = |&inner: &u32| (inner as usize * phases, Vec::new());
        let mut groups: Vec<(usize, Vec<u32>)> = pattern.inner.iter().map(outside).collect();
        for (number, &index) in (0..).zip(hub) {
            let (content, phase) = shape.state(index);
            let (group, state) = state_of(content, phase)?;
            let (inner, numbers) = &mut groups[group as usize];
            numbers.resize(numbers.len().max(state as usize + 1 - *inner), NOT_IN_HUB);
            numbers[state as usize - *inner] = number;
        }
        Some(Self {
            within: Thin::new(&mut within, [fall, rise], &mut Spare::default()).ok()?,
            across: across
                .into_iter()
                .map(|moves| Columns::of_moves(states, moves))
                .collect(),
            groups,
            hub: hub
                .iter()
                .map(|&index| moves_of(shape.state(index)))
                .collect::<Option<_>>()?,
        })
    }

    /// Takes `sources`, as (group, state, lane, weight), through the groups. `ended` sees what
    /// reaches each state of the hub, and `visited` the visits of each group before that.
    fn sweep<const LANES: usize>(
        &self,
        mut sources: Vec<(u32, u32, usize, f64)>,
        buffers: &mut Vec<Aligned<LANES>>,
        mut ended: impl FnMut(u32, &[f64; LANES]),
        mut visited: impl FnMut(usize, &[[f64; LANES]]),
    ) {
        sources.sort_unstable_by_key(|&(group, state, ..)| std::cmp::Reverse((group, state)));
        let Some(first) = sources.last().map(|source| source.0 as usize) else {
            return;
        };
        // The latest groups' visits, newest first. Each is 0 beyond its own states.
        let states = self.within.states();
        buffers.resize_with(self.across.len() + 1, Aligned::default);
        buffers
            .iter_mut()
            .for_each(|buffer| buffer.make_room(states));
        let mut latest: Vec<_> = buffers
            .iter_mut()
            .map(|buffer| (&mut buffer.rows()[..states], 0))
            .collect();
        for (group, (inner, numbers)) in self.groups.iter().enumerate().skip(first) {
            watch::pulse();
            latest.rotate_right(1);
            let ((values, used), earlier) = latest.split_first_mut().expect("there is a buffer");
            values[*inner..(*used).max(*inner)].fill([0.0; LANES]);
            *used = *inner;
            vectorized!({
                for state in 0..inner + numbers.len() {
                    let mut sums = [0.0; LANES];
                    while let Some(&(.., lane, weight)) = (sources.last())
                        .filter(|source| (source.0, source.1) == (group as u32, state as u32))
                    {
                        let mut more = [0.0; LANES];
                        more[lane] = weight;
                        sums = plus(sums, 1.0, more);
                        sources.pop();
                    }
                    for (moves, (visits, _)) in self.across.iter().zip(&*earlier) {
                        sums = moves.inflow(state, sums, visits);
                    }
                    sums = self.within.passed_on(state, sums, values);
                    match state.checked_sub(*inner) {
                        None => values[state] = sums,
                        Some(beyond) if numbers[beyond] == NOT_IN_HUB => {}
                        Some(beyond) => ended(numbers[beyond], &{ sums }),
                    }
                }
                for state in (0..*inner).rev() {
                    values[state] = self.within.visits(state, values);
                }
            });
            visited(group, &values[..*inner]);
        }
        latest
            .into_iter()
            .for_each(|(values, used)| values[..used].fill([0.0; LANES]));
    }
}

/// The moves and the exit of each state.
struct Listed(Vec<(Vec<Move>, f64)>);

impl Rows for Listed {
    fn states(&self) -> usize {
        self.0.len()
    }

    fn row(&mut self, state: usize, moves: &mut Vec<Move>) -> f64 {
        moves.extend_from_slice(&self.0[state].0);
        self.0[state].1
    }
}

/// The chain that is seen only at the hub.
struct HubRows<'a> {
    repeated: &'a Repeated,
    buffers: Vec<Aligned<LANES>>,
    /// The latest rows, one from each lane.
    rows: Vec<Vec<Move>>,
}

impl Rows for HubRows<'_> {
    fn states(&self) -> usize {
        self.repeated.hub.len()
    }

    fn row(&mut self, state: usize, moves: &mut Vec<Move>) -> f64 {
        if state.is_multiple_of(LANES) {
            let lanes = self.repeated.hub[state..].iter().take(LANES).enumerate();
            let sources = lanes.flat_map(|(lane, moves)| {
                moves
                    .iter()
                    .map(move |&(group, state, chance)| (group, state, lane, chance))
            });
            self.rows.iter_mut().for_each(Vec::clear);
            let ended = |to, chances: &[f64; LANES]| {
                for (row, &chance) in self
                    .rows
                    .iter_mut()
                    .zip(chances)
                    .filter(|(_, chance)| **chance > 0.0)
                {
                    row.push(Move { to, chance });
                }
            };
            self.repeated
                .sweep(sources.collect(), &mut self.buffers, ended, |_, _| {});
        }
        moves.extend_from_slice(&self.rows[state % LANES]);
        0.0
    }
}
