//! What solving a single server will cost, and where its arrivals are cut.

use super::layout::Layout;
use super::levels_needed::LevelsNeeded;
use super::rarity::Rarity;
use super::step_hints::Way;
use super::stream_departures::obstacle;
use super::trust::Trust;
use super::{Queue, Size};
use crate::queueing::markov::Cut;
use crate::queueing::markov::carried::ENTRIES_PER_STATE;
use crate::queueing::traffic::LONGEST_DISTRIBUTION;
use crate::queueing::{DistributionKind, Law, Request};

/// An estimate below this is not worth sharpening.
const FEW_BYTES: f64 = 8e6;
/// A float, and its share of what the allocator holds back.
const BYTES_PER_ENTRY: f64 = 10.0;
/// The numbers that an empty block takes the room of.
const BLOCK_OVERHEAD: f64 = 20.0;

impl Queue {
    /// Whether its chain is large enough for a search for rare phases and jumps to pay.
    pub(super) fn is_large(&self) -> bool {
        let layout = Layout::plain(self.cut(&Request::new([])));
        let (phases, cells) = (layout.phases(self), layout.epoch_cells(self));
        cells >= 500.0 || (phases.powi(3) * cells >= 1e5 && (phases >= 24.0 || cells >= 32.0))
    }

    /// The departures of one stream are followed on a chain of their own, which has every phase.
    pub(super) fn may_leave_out(&self, request: &Request) -> bool {
        let streams = self.inputs().len();
        let asks_departures = request
            .metrics()
            .iter()
            .any(|metric| metric.is_of_departures())
            || request
                .distributions()
                .contains(&DistributionKind::Interdeparture);
        let follows_stream = asks_departures
            && streams > 1
            && (0..streams).any(|stream| obstacle(self, stream).is_none());
        !follows_stream && self.is_large()
    }

    /// An estimate below `few_bytes` may be far too high.
    pub(in crate::queueing::queue) fn single_server_size(
        &self,
        request: &Request,
        few_bytes: f64,
    ) -> Size {
        let (cut, few_bytes) = (self.cut(request), few_bytes.max(FEW_BYTES));
        let whole = self.size_in(&Layout::plain(cut), request, None);
        let is_examined = whole.bytes > few_bytes
            && self
                .inputs()
                .iter()
                .all(|input| input.process().phases() <= 32);
        let rarity = is_examined.then(|| Rarity::new(self)).flatten();
        let layout = match &rarity {
            Some(rarity) if self.may_leave_out(request) => {
                Layout::above(Trust::new(rarity, self, request).bar, rarity, self, cut)
            }
            _ if whole.bytes <= few_bytes => return whole,
            _ => Layout::whole(self, cut),
        };
        self.size_in(&layout, request, rarity.as_ref())
    }

    fn size_in(&self, layout: &Layout, request: &Request, rarity: Option<&Rarity>) -> Size {
        let (phases, streams) = (layout.phases(self), self.inputs().len() as f64);
        let (block, slots) = (
            phases * self.stages_in_level(),
            (self.epoch_slots() - 1) as f64,
        );
        let (cells, band) = (
            layout.slot_cells(self) + 1.0,
            layout.epoch_cells(self) + 1.0,
        );
        let needed = LevelsNeeded::of(self, request);
        let lists = !needed.is_of_means();
        let to_remainder = rarity.map(|rarity| needed.levels_to_remainder(rarity.per_cell));
        let levels = match (self.places(), layout.steps) {
            (Some(places), _) => places as f64,
            (None, Some(hints)) if lists || hints.way != (Way::Funnel { lows: 1.0 }) => {
                1.2 * to_remainder.unwrap_or(0.0)
            }
            (None, None) if matches!(needed, LevelsNeeded::Levels { .. }) => {
                to_remainder.unwrap_or(0.0)
            }
            (None, _) => 0.0,
        };
        // A list beyond its limit is refused before it is made.
        let levels = match self.places() {
            Some(_) => levels,
            None => levels.min(LONGEST_DISTRIBUTION as f64 / block),
        };
        let of_waits = match request.lists_values() {
            true => (4.0 + streams) * self.service().length_estimate(Cut::below(0.1)) + 12.0,
            false => 0.0,
        };
        let of_levels = levels * (block * if lists { 5.0 } else { 1.0 } + of_waits);
        let of_lines = 4.0 * cells * layout.all_combinations(self) * (streams + 0.5);
        let (of_chain, flops) = match layout.steps.map(|hints| (hints, hints.way)) {
            Some((hints, Way::Carried)) => {
                let load = rarity.map_or(0.0, |rarity| rarity.load);
                (
                    ENTRIES_PER_STATE * block * levels + 3.0 * phases * phases,
                    2.0 * hints.operations_to_carry(self, load, layout.extent(self), levels),
                )
            }
            Some((hints, Way::Funnel { lows })) => {
                let factors = layout.extent(self).factors;
                let is_inverted =
                    10.0 * hints.slots_to_meet / slots > block + block * block / 400.0;
                let inverse = if is_inverted {
                    3.5 * block * block
                } else {
                    0.0
                };
                let step = block * slots * (2.0 * factors + 4.0 * band);
                (
                    lows * block * (2.0 * levels + 4.0 * band) + inverse,
                    lows * step * (2.0 * levels + 20.0 * hints.slots_to_meet) + inverse * block,
                )
            }
            None => {
                let settled = rarity.map_or(f64::INFINITY, |rarity| rarity.levels_to_settle(self));
                let eliminated = self
                    .places()
                    .map_or(0.0, |places| settled.min(places as f64));
                let jumps = if layout.pending.is_cells() {
                    band
                } else {
                    layout.pending.count() as f64
                };
                let entries = block * block;
                let of_blocks =
                    (entries + BLOCK_OVERHEAD) * (3.0 * band + cells) + entries * 3.0 * jumps;
                let steps = self.places().map_or(200.0, |_| eliminated) + jumps * slots.log2();
                (
                    eliminated * entries + of_blocks,
                    block.powi(3) * jumps * steps
                        + 2.0 * levels * (1.0 + f64::from(lists) * slots * cells) * entries,
                )
            }
        };
        // The gaps between departures are read from dense blocks.
        let asks_gaps = request
            .metrics()
            .iter()
            .any(|metric| metric.is_of_departures());
        let of_gaps = f64::from(asks_gaps) * 8.0 * block * block;
        Size {
            states: block * self.places().map_or(1.0, |places| places as f64),
            bytes: BYTES_PER_ENTRY * (of_levels + of_lines + of_chain + of_gaps),
            flops,
        }
    }

    /// Where batch sizes and the cells of one service stop mattering. With a capacity, only cells
    /// that overflow it are cut. With none, the solver checks that no figure is near the floor.
    pub(super) fn cut(&self, request: &Request) -> Cut {
        match self.places() {
            Some(places) => {
                // Rounding up, or never cutting at all, lets different capacities share one chain.
                let reach = (places + 1).next_power_of_two().max(64);
                let slots = match self.service().law() {
                    Law::Table(entries) => entries[entries.len() - 1].0,
                    Law::PhaseType { .. } => 1,
                };
                let cells: f64 = self
                    .inputs()
                    .iter()
                    .map(|input| input.most_cells(Cut::NONE))
                    .sum();
                let reach = if cells * (slots + 1) as f64 <= reach as f64 {
                    usize::MAX
                } else {
                    reach
                };
                Cut { reach, ..Cut::NONE }
            }
            None if request.distributions().is_empty() => Cut::below(1e-40),
            None => Cut::below(request.tail().min(1e-12) * 1e-28),
        }
    }
}
