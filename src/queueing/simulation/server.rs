//! One station in motion: arrivals in, lengths and served cells out.

use std::hint::select_unpredictable;

use super::BLOCK;
use super::feed::Feed;
use super::line::{Group, Line, Served};
use super::plan::StationPlan;
use super::random::{Random, Seeds};
use crate::queueing::{Order, SolveError};

/// Every waiting cell is held in memory.
const LONGEST_QUEUE: u32 = 30_000_000;

/// What happened at a station during the latest block of slots.
#[derive(Default)]
pub(super) struct Block {
    pub(super) start: u64,
    /// For each stream, the cells that arrived in each slot.
    pub(super) arrivals: Vec<Vec<u32>>,
    /// For each stream, the cells admitted in the whole block.
    pub(super) admitted: Vec<u64>,
    /// The length before the block, and then after each of its slots.
    pub(super) lengths: Vec<u32>,
    pub(super) served: Vec<Served>,
}

/// The slots of a block, counted from its start, at which something happened.
struct Events {
    departures: [u32; BLOCK],
    departure_count: usize,
    /// Each slot that admitted cells, with their number.
    admissions: [(u32, u32); BLOCK],
    admission_count: usize,
}

pub(super) struct Server<'a> {
    plan: &'a StationPlan<'a>,
    feeds: Vec<Feed<'a>>,
    services: Services,
    /// Slots until the cell in service leaves; 0 when there is none.
    remaining: u64,
    line: Line,
    /// The arrivals of all streams together, when there are several.
    merged: Vec<u32>,
    events: Box<Events>,
    block: Block,
    arrived: u64,
}

impl<'a> Server<'a> {
    /// An empty station that will run for `horizon` slots.
    pub(super) fn new(plan: &'a StationPlan<'a>, horizon: u64, seeds: &mut Seeds) -> Self {
        let streams = plan.feeds.len();
        Self {
            plan,
            feeds: plan
                .feeds
                .iter()
                .map(|feed| Feed::new(feed, seeds))
                .collect(),
            services: Services {
                times: Vec::new(),
                horizon,
                random: seeds.next_stream(),
            },
            remaining: 0,
            line: Line::new(seeds.next_stream()),
            merged: Vec::new(),
            events: Box::new(Events {
                departures: [0; BLOCK],
                departure_count: 0,
                admissions: [(0, 0); BLOCK],
                admission_count: 0,
            }),
            block: Block {
                arrivals: vec![Vec::new(); streams],
                admitted: vec![0; streams],
                lengths: vec![0],
                ..Block::default()
            },
            arrived: 0,
        }
    }

    pub(super) fn block(&self) -> &Block {
        &self.block
    }

    /// The cells that have arrived so far, per slot.
    pub(super) fn arrival_rate(&self) -> f64 {
        self.arrived as f64 / (self.block.start + self.block.arrivals[0].len() as u64) as f64
    }

    /// Runs `slots` slots from slot `start` on, which `upstream` has already run.
    pub(super) fn advance(
        &mut self,
        start: u64,
        slots: usize,
        upstream: &[Self],
    ) -> Result<(), SolveError> {
        self.block.start = start;
        for (feed, cells) in self.feeds.iter_mut().zip(&mut self.block.arrivals) {
            cells.resize(slots, 0);
            feed.fill(start, cells, upstream);
        }
        self.merge_streams();
        self.services.draw_ahead(self.plan, slots);
        let capacity = self
            .plan
            .queue
            .capacity()
            .filter(|&places| places <= LONGEST_QUEUE.into());
        self.count_cells(capacity.map_or(LONGEST_QUEUE, |places| places as u32));
        self.check_limits(capacity.is_some())?;
        self.admit();
        let departures = &self.events.departures[..self.events.departure_count];
        self.line.serve(
            departures.iter().map(|&slot| start + u64::from(slot)),
            &mut self.block.served,
        );
        Ok(())
    }

    fn merge_streams(&mut self) {
        if let [first, others @ ..] = &self.block.arrivals[..]
            && !others.is_empty()
        {
            self.merged.clone_from(first);
            for stream in others {
                for (sum, &cells) in self.merged.iter_mut().zip(stream) {
                    *sum = sum.saturating_add(cells);
                }
            }
        }
    }

    /// The model's recursion for the length, without a branch that depends on the traffic.
    fn count_cells(&mut self, capacity: u32) {
        let arrivals = all_arrivals(&self.block.arrivals, &self.merged);
        let lengths = &mut self.block.lengths;
        let mut length = lengths[lengths.len() - 1];
        lengths.resize(arrivals.len() + 1, 0);
        lengths[0] = length;

        let frees_place = u32::from(self.plan.queue.order() == Order::DepartureFirst);
        let (events, times) = (&mut *self.events, &self.services.times[..]);
        let (mut remaining, mut started, mut departures, mut admissions) =
            (self.remaining, 0, 0, 0);
        for (slot, (&cells, after)) in arrivals.iter().zip(&mut lengths[1..]).enumerate() {
            let leaving = u32::from(remaining == 1);
            let admitted = cells.min(capacity - length + (leaving & frees_place));
            length = length - leaving + admitted;
            *after = length;

            let starts = (remaining <= 1) & (length > 0);
            remaining = select_unpredictable(starts, times[started], remaining.saturating_sub(1));
            started += usize::from(starts);

            // Written in every slot, and kept only by moving on.
            events.departures[departures % BLOCK] = slot as u32;
            departures += leaving as usize;
            events.admissions[admissions % BLOCK] = (slot as u32, admitted);
            admissions += usize::from(admitted > 0);
        }
        (events.departure_count, events.admission_count) = (departures, admissions);
        self.remaining = remaining;
        self.services.times.drain(..started);
    }

    fn check_limits(&mut self, capacity_is_held: bool) -> Result<(), SolveError> {
        let arrivals = all_arrivals(&self.block.arrivals, &self.merged);
        let arrived = total(arrivals);
        self.arrived = self.arrived.saturating_add(arrived);
        if arrived >= u32::MAX.into() && arrivals.contains(&u32::MAX) {
            return Err(SolveError::Failed(format!(
                "one slot brought more than the limit of {} cells; use smaller batches",
                u32::MAX - 1
            )));
        }
        // One below the limit, an arrival-first queue is already full.
        if !capacity_is_held
            && self.block.lengths.iter().fold(0, |a, &b| a.max(b)) >= LONGEST_QUEUE - 1
        {
            return Err(SolveError::Failed(format!(
                "the queue grew to {LONGEST_QUEUE} cells, the most that a simulation holds; use a \
                 smaller capacity or a lower load"
            )));
        }
        Ok(())
    }

    fn admit(&mut self) {
        let Block {
            start,
            arrivals,
            admitted,
            ..
        } = &mut self.block;
        let admissions = &self.events.admissions[..self.events.admission_count];
        if let [only] = &mut admitted[..] {
            *only = admissions.iter().map(|&(_, cells)| u64::from(cells)).sum();
            for &(slot, cells) in admissions {
                self.line.join(*start + u64::from(slot), 0, cells);
            }
            return;
        }
        admitted.fill(0);
        let mut groups = vec![
            Group {
                stream: 0,
                cells: 0
            };
            arrivals.len()
        ];
        for &(slot, places) in admissions {
            let mut present = 0;
            for (stream, cells) in arrivals
                .iter()
                .map(|cells| cells[slot as usize])
                .enumerate()
            {
                groups[present] = Group { stream, cells };
                present += usize::from(cells > 0);
            }
            let (arrival, rule) = (*start + u64::from(slot), self.plan.queue.admission());
            self.line
                .admit(arrival, &mut groups[..present], places, rule, admitted);
        }
    }

    /// Serves up to a block's worth of the cells that are left after the last slot. Empty when none is.
    pub(super) fn drain(&mut self) -> &[Served] {
        let last_slot = self.block.start + self.block.arrivals[0].len() as u64 - 1;
        let departures = (0..BLOCK).map(|_| {
            let departure = last_slot + self.remaining;
            self.remaining += self.services.draw(self.plan);
            departure
        });
        self.line.serve(departures, &mut self.block.served);
        &self.block.served
    }
}

fn all_arrivals<'a>(streams: &'a [Vec<u32>], merged: &'a [u32]) -> &'a [u32] {
    if let [only] = streams { only } else { merged }
}

pub(super) fn total(counts: &[u32]) -> u64 {
    counts.iter().map(|&count| u64::from(count)).sum()
}

/// Service times, drawn before they are needed.
struct Services {
    times: Vec<u64>,
    horizon: u64,
    random: Random,
}

impl Services {
    fn draw(&mut self, plan: &StationPlan<'_>) -> u64 {
        // A replay serves its last cells after the horizon, however short that is.
        plan.service
            .draw(&mut self.random, self.horizon.max(1 << 30))
    }

    /// Draws more times than can start within `slots` slots, so that the next can always be read.
    fn draw_ahead(&mut self, plan: &StationPlan<'_>, slots: usize) {
        let mut covered: u64 = self.times.iter().rev().skip(1).sum();
        let mut last = self.times.last().copied().unwrap_or(0);
        while covered < slots as u64 {
            covered += last;
            last = self.draw(plan);
            self.times.push(last);
        }
    }
}
