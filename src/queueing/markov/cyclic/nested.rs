//! Elimination of a chain in which a few states, the *hub*, part all the others.
//!
//! Take a count that only moves to or from the hub can lower: the cells of the lowest class, which
//! is served only when no other waits, or the slot of a cycle. The other states then fall into groups
//! by that count, and lead only to later groups. So one sweep over the groups finds where the chain
//! next meets the hub, and the chain that is seen only there is small. Each group is solved in the
//! same way, by another count, or as a band.
//!
//! This is stochastic complementation [Meyer 1989]. It is exact and subtracts nothing, and unlike a
//! sparse factorisation it never stores the paths from a group to the hub.

use std::ops::Range;

use super::band::{Band, Blocking};
use super::sparse::{Move, Rows, Sparse};
use super::thin::{Aligned, Spare, Thin, is_kept};
use crate::queueing::markov::NoAnswer;
use crate::queueing::markov::fixed::{plus, vectorized};
use crate::queueing::watch;

/// Fewer states than this are as quick to eliminate as one band.
const FEWEST_STATES: usize = 96;
/// Hub states are followed this many at a time, as far as the numbers of one sweep allow.
const MOST_LANES: usize = 32;
const FEW_LANES: usize = 4;
const SWEEP_ENTRIES: usize = 50_000_000;

pub(super) struct Nested {
    chain: Arranged,
    root: Part,
}

/// A chain whose states have been given places, so that every part of it is a range of them.
struct Arranged {
    /// Its targets are places.
    sparse: Sparse,
    /// The state at each place.
    states: Vec<u32>,
    /// The size of every block of a band, if the usual ones are in doubt.
    block_size: Option<usize>,
}

enum Outline {
    Whole(Range<usize>),
    Parted {
        groups: Vec<Outline>,
        hub: Range<usize>,
    },
}

enum Part {
    /// Every state is left at once.
    Passing,
    Thin(Thin),
    Band(Band),
    Parted(Box<(Groups, Band)>),
}

/// The groups of a part, which its hub follows. Ranges are counted from `first`.
struct Groups {
    first: usize,
    groups: Vec<(Range<usize>, Part)>,
    hub: Range<usize>,
    /// For each state its group; for those of the hub, the number of groups.
    group_of: Vec<u32>,
    /// For each state of a group, which of its moves lead to later groups or to the hub.
    onward: Vec<Range<u32>>,
}

impl Nested {
    /// `coordinates` give the counts that may be used, by state.
    pub(super) fn new(
        mut sparse: Sparse,
        coordinates: &[Vec<u32>],
        is_closed: bool,
        block_size: Option<usize>,
    ) -> Result<Self, NoAnswer> {
        let mut states: Vec<u32> = (0..sparse.states() as u32).collect();
        let mut arranger = Arranger {
            sparse: &sparse,
            coordinates,
            is_inside: vec![false; states.len()],
            is_hub: vec![false; states.len()],
        };
        let outline = arranger.arrange(&mut states, 0, is_closed);
        let mut places = vec![0; states.len()];
        (0..)
            .zip(&states)
            .for_each(|(place, &state)| places[state as usize] = place);
        sparse.renumber_targets(&places);
        let chain = Arranged {
            sparse,
            states,
            block_size,
        };
        let root = Part::new(&chain, &outline, is_closed, &mut Spare::default())?;
        Ok(Self { chain, root })
    }

    /// The weights of a closed chain, at some scale.
    pub(super) fn stationary(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.chain.states.len()];
        match &self.root {
            Part::Passing => weights.fill(1.0),
            Part::Thin(_) => unreachable!("a closed part is not thin"),
            Part::Band(band) => weights = band.stationary(),
            Part::Parted(parted) => {
                let (groups, hub) = &**parted;
                weights[groups.hub.clone()].copy_from_slice(&hub.stationary());
                groups.spread_from_hub(&self.chain, weights.as_chunks_mut::<1>().0);
            }
        }
        self.by_state(&weights)
    }

    /// The visits that `source` leads to.
    pub(super) fn visits(&self, source: &[f64]) -> Vec<f64> {
        let by_place = self
            .chain
            .states
            .iter()
            .map(|&state| source[state as usize]);
        let mut values: Vec<f64> = by_place.collect();
        (self.root).solve(&self.chain, values.as_chunks_mut::<1>().0, 0..source.len());
        self.by_state(&values)
    }

    fn by_state(&self, by_place: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; by_place.len()];
        for (&state, &value) in self.chain.states.iter().zip(by_place) {
            values[state as usize] = value;
        }
        values
    }
}

struct Arranger<'a> {
    sparse: &'a Sparse,
    coordinates: &'a [Vec<u32>],
    /// Both are all false between calls.
    is_inside: Vec<bool>,
    is_hub: Vec<bool>,
}

/// A count, negated or not.
#[derive(Clone, Copy)]
struct Parting<'a> {
    counts: &'a [u32],
    sign: i64,
}

impl Parting<'_> {
    fn count(self, state: u32) -> i64 {
        self.sign * i64::from(self.counts[state as usize])
    }
}

impl<'a> Arranger<'a> {
    /// Puts `states`, whose places start at `first`, in groups with their hub last.
    fn arrange(&mut self, states: &mut [u32], first: usize, is_closed: bool) -> Outline {
        let Some((parting, hub)) = self.smallest_hub(states, is_closed) else {
            return Outline::Whole(first..first + states.len());
        };
        hub.iter()
            .for_each(|&state| self.is_hub[state as usize] = true);
        states.sort_by_key(|&state| match self.is_hub[state as usize] {
            true => i64::MAX,
            false => parting.count(state),
        });
        hub.iter()
            .for_each(|&state| self.is_hub[state as usize] = false);
        let (outside, mut place) = (states.len() - hub.len(), first);
        let groups = states[..outside].chunk_by_mut(|&a, &b| parting.count(a) == parting.count(b));
        let groups = groups.map(|group| {
            place += group.len();
            self.arrange(group, place - group.len(), false)
        });
        Outline::Parted {
            groups: groups.collect(),
            hub: first + outside..first + states.len(),
        }
    }

    fn smallest_hub(&mut self, states: &[u32], is_closed: bool) -> Option<(Parting<'a>, Vec<u32>)> {
        if states.len() < FEWEST_STATES {
            return None;
        }
        states
            .iter()
            .for_each(|&state| self.is_inside[state as usize] = true);
        let mut best: Option<(Parting<'a>, Vec<u32>)> = None;
        let leads_inside = |&state: &u32| {
            (self.sparse.moves(state as usize).iter()).any(|step| self.is_inside[step.to as usize])
        };
        let coordinates = if states.iter().any(leads_inside) {
            self.coordinates
        } else {
            &[]
        };
        for counts in coordinates {
            if states
                .iter()
                .all(|&state| counts[state as usize] == counts[states[0] as usize])
            {
                continue;
            }
            for sign in [1, -1] {
                let parting = Parting { counts, sign };
                let limit = best.as_ref().map_or(states.len() / 3, |(_, hub)| hub.len());
                let hub = self.hub(states, parting, limit);
                if hub.len() < limit && !(is_closed && hub.is_empty()) {
                    best = Some((parting, hub));
                }
            }
        }
        states
            .iter()
            .for_each(|&state| self.is_inside[state as usize] = false);
        best
    }

    /// Where the moves that lower a count end, or where they start if those states are fewer. Stops
    /// once both are `limit` or more.
    fn hub(&mut self, states: &[u32], parting: Parting<'_>, limit: usize) -> Vec<u32> {
        let (mut ends, mut starts) = (Vec::new(), Vec::new());
        for (index, &from) in states.iter().enumerate() {
            if ends.len().min(starts.len()) >= limit {
                break;
            }
            if index.is_multiple_of(256) {
                watch::pulse();
            }
            let (count, mut lowers) = (parting.count(from), false);
            for &Move { to, .. } in self.sparse.moves(from as usize) {
                if parting.count(to) < count && self.is_inside[to as usize] {
                    lowers = true;
                    if !std::mem::replace(&mut self.is_hub[to as usize], true) {
                        ends.push(to);
                    }
                }
            }
            starts.extend(lowers.then_some(from));
        }
        (ends.iter()).for_each(|&state| self.is_hub[state as usize] = false);
        std::cmp::min_by_key(ends, starts, Vec::len)
    }
}

impl Outline {
    fn range(&self) -> Range<usize> {
        match self {
            Self::Whole(range) => range.clone(),
            Self::Parted { groups, hub } => groups[0].range().start..hub.end,
        }
    }
}

impl Arranged {
    /// The moves from one place, by rising target.
    #[inline(always)]
    fn moves(&self, place: usize) -> &[Move] {
        self.sparse.moves(self.states[place] as usize)
    }

    /// Those before a range of places, those to it, and those after it.
    #[inline(always)]
    fn moves_around(&self, place: usize, range: &Range<usize>) -> [&[Move]; 3] {
        let (before, rest) = split_before(self.moves(place), range.start);
        let later = rest
            .iter()
            .rev()
            .take_while(|step| step.to as usize >= range.end);
        let (inside, after) = rest.split_at(rest.len() - later.count());
        [before, inside, after]
    }

    /// The moves from one place to a range of them, and its chance to go to none of those.
    #[inline(always)]
    fn moves_within(&self, place: usize, range: &Range<usize>) -> (&[Move], f64) {
        let [before, inside, after] = self.moves_around(place, range);
        let total = |moves: &[Move]| moves.iter().map(|step| step.chance).sum::<f64>();
        let exit = self.sparse.exit(self.states[place] as usize);
        (inside, exit + total(before) + total(after))
    }
}

/// The moves to places before `place`, and the others.
#[inline(always)]
fn split_before(moves: &[Move], place: usize) -> (&[Move], &[Move]) {
    let before = moves.iter().take_while(|step| (step.to as usize) < place);
    moves.split_at(before.count())
}

/// The rows of a range of places, as a chain of its own.
impl Rows for (&Arranged, Range<usize>) {
    fn states(&self) -> usize {
        self.1.len()
    }

    #[inline(always)]
    fn row(&mut self, state: usize, moves: &mut Vec<Move>) -> f64 {
        let (chain, range) = (self.0, &self.1);
        let (inside, leaving) = chain.moves_within(range.start + state, range);
        moves.extend(inside.iter().map(|&Move { to, chance }| Move {
            to: to - range.start as u32,
            chance,
        }));
        leaving
    }
}

impl Part {
    fn new(
        chain: &Arranged,
        outline: &Outline,
        is_closed: bool,
        spare: &mut Spare,
    ) -> Result<Self, NoAnswer> {
        watch::pulse();
        let range = outline.range();
        let blocking = |usual: usize| Blocking {
            size: chain.block_size.unwrap_or(usual),
            is_closed,
            deepest_fall: None,
        };
        let Outline::Parted { groups, hub } = outline else {
            let reach = |place: usize| {
                let inside = chain.moves_around(place, &range)[1];
                let (lowest, highest) = (inside.first()?.to as usize, inside.last()?.to as usize);
                Some([place.saturating_sub(lowest), highest.saturating_sub(place)])
            };
            let farthest =
                |one: [usize; 2], other: [usize; 2]| [0, 1].map(|way| one[way].max(other[way]));
            let rows = &mut (chain, range.clone());
            return Ok(match range.clone().filter_map(reach).reduce(farthest) {
                None => Self::Passing,
                Some([fall, rise]) if !is_closed && Thin::suits(range.len(), fall, rise) => {
                    Self::Thin(Thin::new(rows, [fall, rise], spare)?)
                }
                Some([fall, _]) => {
                    Self::Band(Band::new(rows, blocking(Blocking::size_for(fall)), None)?)
                }
            });
        };
        let local = |places: Range<usize>| places.start - range.start..places.end - range.start;
        let mut parted = Groups {
            first: range.start,
            groups: Vec::with_capacity(groups.len()),
            hub: local(hub.clone()),
            group_of: vec![groups.len() as u32; range.len()],
            onward: Vec::with_capacity(range.len()),
        };
        let (mut farthest, mut under_way) = (0, 0);
        for (index, group) in (0..).zip(groups) {
            let places = group.range();
            for place in places.clone() {
                let [before, inside, after] = chain.moves_around(place, &(places.end..range.end));
                let end = chain.moves(place).len() - after.len();
                parted.onward.push(before.len() as u32..end as u32);
                let in_groups = inside.iter().rfind(|step| (step.to as usize) < hub.start);
                farthest = farthest.max(in_groups.map_or(0, |step| step.to as usize));
            }
            under_way = under_way.max(farthest.max(places.end) - places.start);
            parted.group_of[local(places.clone())].fill(index);
            (parted.groups).push((local(places), Self::new(chain, group, false, spare)?));
        }
        let blocking = blocking(Blocking::size_for(hub.len() / 4));
        let hub = match hub.len() > FEW_LANES && under_way * MOST_LANES <= SWEEP_ENTRIES {
            true => Band::new(
                &mut HubRows::<MOST_LANES>::new(chain, &parted),
                blocking,
                None,
            ),
            false => Band::new(
                &mut HubRows::<FEW_LANES>::new(chain, &parted),
                blocking,
                None,
            ),
        }?;
        Ok(Self::Parted(Box::new((parted, hub))))
    }

    /// As [`Band::solve`].
    fn solve<const LANES: usize>(
        &self,
        chain: &Arranged,
        values: &mut [[f64; LANES]],
        active: Range<usize>,
    ) -> Range<usize> {
        let (groups, hub) = match self {
            Self::Passing => return active,
            Self::Thin(band) => return band.solve(values, active),
            Self::Band(band) => return band.solve(values.as_flattened_mut(), LANES, active),
            Self::Parted(parted) => &**parted,
        };
        if !groups.hub.is_empty() {
            let mut sweep = Sweep::new(chain, groups);
            for index in 0..groups.groups.len() {
                sweep.take_sources(index, values);
                sweep.pass(index, true, |_, _| {});
            }
            sweep.take_sources(groups.groups.len(), values);
            let of_hub = &mut values[groups.hub.clone()];
            let active = sweep.drain(groups.groups.len(), |state, row| {
                of_hub[state - groups.hub.start] = *row;
            });
            hub.solve(of_hub.as_flattened_mut(), LANES, active);
        }
        groups.spread_from_hub(chain, values);
        0..groups.hub.end
    }
}

impl Groups {
    /// The states of a group, or after the last those of the hub.
    #[inline(always)]
    fn range(&self, index: usize) -> &Range<usize> {
        self.groups.get(index).map_or(&self.hub, |(range, _)| range)
    }

    /// With the hub's visits in `values`, turns the groups' sources into their visits.
    fn spread_from_hub<const LANES: usize>(&self, chain: &Arranged, values: &mut [[f64; LANES]]) {
        let (of_groups, of_hub) = values.split_at_mut(self.hub.start);
        let places = self.first..self.first + self.hub.start;
        vectorized!(for (place, row) in (places.end..).zip(&*of_hub) {
            for &Move { to, chance } in chain.moves_around(place, &places)[1] {
                let target = &mut of_groups[to as usize - self.first];
                *target = plus(*target, chance, *row);
            }
        });
        let mut sweep = Sweep::new(chain, self);
        for (index, (range, _)) in self.groups.iter().enumerate() {
            sweep.take_sources(index, values);
            values[range.clone()].fill([0.0; LANES]);
            sweep.pass(
                index,
                false,
                #[inline(always)]
                |state, row| values[state] = *row,
            );
        }
    }
}

/// Weights on their way through the groups, `LANES` for each state. Only the groups that they have
/// reached and not yet left take memory, which so stays in the caches.
struct Sweep<'a, const LANES: usize> {
    chain: &'a Arranged,
    groups: &'a Groups,
    /// For each group and for the hub, its values and where they may be positive.
    reached: Vec<Option<(Aligned<LANES>, Range<usize>)>>,
    /// All 0.
    spare: Vec<Aligned<LANES>>,
}

impl<'a, const LANES: usize> Sweep<'a, LANES> {
    fn new(chain: &'a Arranged, groups: &'a Groups) -> Self {
        Self {
            chain,
            groups,
            reached: (0..=groups.groups.len()).map(|_| None).collect(),
            spare: Vec::new(),
        }
    }

    /// The values of a group, of which `states` are about to be added to.
    #[inline(always)]
    fn reach(&mut self, index: usize, states: Range<usize>) -> &mut [[f64; LANES]] {
        let (values, active) = self.reached[index].get_or_insert_with(|| {
            let mut values = self.spare.pop().unwrap_or_default();
            values.make_room(self.groups.range(index).len());
            (values, states.clone())
        });
        *active = active.start.min(states.start)..active.end.max(states.end);
        values.rows()
    }

    /// Adds what `sources` has for a group.
    fn take_sources(&mut self, index: usize, sources: &[[f64; LANES]]) {
        let sources = &sources[self.groups.range(index).clone()];
        let is_used =
            |row: &[f64; LANES]| row.iter().fold(0, |any, value| any | value.to_bits()) != 0;
        vectorized!(if let Some(first) = sources.iter().position(is_used) {
            let end = sources.iter().rposition(is_used).unwrap_or(first) + 1;
            let values = &mut self.reach(index, first..end)[first..end];
            for (row, source) in values.iter_mut().zip(&sources[first..end]) {
                *row = plus(*row, 1.0, *source);
            }
        });
    }

    /// Adds `row` times the moves that lead to groups before `end`.
    #[inline(always)]
    fn scatter(&mut self, mut moves: &[Move], row: [f64; LANES], end: usize) {
        let groups = self.groups;
        while let Some(first) = moves.first().map(|step| step.to as usize) {
            let index = groups.group_of[first - groups.first] as usize;
            if index >= end {
                return;
            }
            let (range, inside);
            range = groups.range(index);
            (inside, moves) = split_before(moves, groups.first + range.end);
            let (offset, last) = (groups.first + range.start, inside[inside.len() - 1].to);
            let values = self.reach(index, first - offset..last as usize + 1 - offset);
            for &Move { to, chance } in inside {
                let target = &mut values[to as usize - offset];
                for lane in 0..LANES {
                    target[lane] += chance * row[lane];
                }
            }
        }
    }

    /// Turns a group's sources into its visits before the hub, and adds what flows on to the later
    /// groups, and to the hub if it `reaches_hub`. `visited` sees each state that has visits.
    fn pass(
        &mut self,
        index: usize,
        reaches_hub: bool,
        mut visited: impl FnMut(usize, &[f64; LANES]),
    ) {
        let Some((mut values, sources)) = self.reached[index].take() else {
            return;
        };
        let (chain, groups) = (self.chain, self.groups);
        let ((range, part), end) = (
            &groups.groups[index],
            groups.groups.len() + usize::from(reaches_hub),
        );
        if range.len() >= FEWEST_STATES {
            watch::pulse();
        }
        let rows = &mut values.rows()[..range.len()];
        let states = part.solve(chain, rows, sources);
        vectorized!(for (state, row) in
            (range.start + states.start..).zip(&mut rows[states.clone()])
        {
            let mut row = std::mem::replace(row, [0.0; LANES]);
            if is_kept(&mut row) {
                let onward = &groups.onward[state];
                let moves = chain.moves(groups.first + state);
                self.scatter(&moves[onward.start as usize..onward.end as usize], row, end);
                visited(state, &row);
            }
        });
        self.spare.push(values);
    }

    /// Shows `visit` the states of a group that may have weight, and returns them, counted from its first.
    fn drain(&mut self, index: usize, mut visit: impl FnMut(usize, &[f64; LANES])) -> Range<usize> {
        let Some((mut values, active)) = self.reached[index].take() else {
            return 0..0;
        };
        let first = self.groups.range(index).start + active.start;
        for (state, row) in (first..).zip(&mut values.rows()[active.clone()]) {
            visit(state, row);
            *row = [0.0; LANES];
        }
        self.spare.push(values);
        active
    }
}

/// The chain that is seen only at the hub. Its rows are found several at a time, one in each lane.
struct HubRows<'a, const LANES: usize> {
    sweep: Sweep<'a, LANES>,
    /// Each state's chance to leave the part.
    leaving: Vec<f64>,
    /// The moves and the exit of the latest rows.
    rows: Vec<(Vec<Move>, f64)>,
}

impl<'a, const LANES: usize> HubRows<'a, LANES> {
    fn new(chain: &'a Arranged, groups: &'a Groups) -> Self {
        let range = groups.first..groups.first + groups.hub.end;
        let places = range.clone().filter(|_| !groups.hub.is_empty());
        Self {
            sweep: Sweep::new(chain, groups),
            leaving: places
                .map(|place| chain.moves_within(place, &range).1)
                .collect(),
            rows: vec![(Vec::new(), 0.0); LANES],
        }
    }

    fn follow(&mut self, first_row: usize) {
        let Self {
            sweep,
            leaving,
            rows,
        } = self;
        let (chain, groups) = (sweep.chain, sweep.groups);
        let (places, hub) = (
            groups.first..groups.first + groups.hub.end,
            groups.groups.len(),
        );
        let (mut exits, mut first_moves) = ([0.0; LANES], [&[][..]; LANES]);
        for (lane, state) in groups.hub.clone().skip(first_row).take(LANES).enumerate() {
            (first_moves[lane], exits[lane]) = chain.moves_within(groups.first + state, &places);
        }
        for index in 0..=hub {
            // A group takes its first moves only in its turn, so that it needs no memory before.
            let range = groups.range(index);
            for (lane, moves) in first_moves.iter_mut().enumerate() {
                let inside;
                (inside, *moves) = split_before(moves, groups.first + range.end);
                for &Move { to, chance } in inside {
                    let state = to as usize - groups.first - range.start;
                    sweep.reach(index, state..state + 1)[state][lane] += chance;
                }
            }
            if index < hub {
                sweep.pass(
                    index,
                    true,
                    #[inline(always)]
                    |state, row| {
                        if leaving[state] > 0.0 {
                            exits = plus(exits, leaving[state], *row);
                        }
                    },
                );
            }
        }
        for ((moves, exit), leaves) in rows.iter_mut().zip(exits) {
            moves.clear();
            *exit = leaves;
        }
        sweep.drain(hub, |state, chances| {
            let to = (state - groups.hub.start) as u32;
            for ((moves, _), &chance) in rows.iter_mut().zip(chances) {
                if chance > 0.0 {
                    moves.push(Move { to, chance });
                }
            }
        });
    }
}

impl<const LANES: usize> Rows for HubRows<'_, LANES> {
    fn states(&self) -> usize {
        self.sweep.groups.hub.len()
    }

    fn row(&mut self, state: usize, moves: &mut Vec<Move>) -> f64 {
        if state.is_multiple_of(LANES) {
            self.follow(state);
        }
        let (row, exit) = &self.rows[state % LANES];
        moves.extend_from_slice(row);
        *exit
    }
}
