//! Assigns events to slots, in exact decimal arithmetic.

use super::number::Decimal;
use crate::queueing::{Trace, TraceBuilder};

/// A first timestamp this many times the longest gap shows a clock that started before the trace.
const LEAD_IN_GAPS: u64 = 10;

pub(super) enum SlotError {
    /// The event is earlier than the one before it.
    Backwards,
    /// The event lies beyond [`Trace::MAX_SLOTS`].
    TooLate,
    Other(String),
}

/// Counts events per slot, given their times in order.
pub(super) struct Slotter {
    /// Times are held as whole multiples of `10^unit`, about 18 digits below the slot length.
    unit: i32,
    slot_length: i128,
    now: Option<i128>,
    first_slot: Option<i128>,
    /// The open slot, counted from the first event's, with its end and its events so far.
    slot: u64,
    slot_end: i128,
    events: u64,
    longest_gap: u64,
    trace: TraceBuilder,
}

impl Slotter {
    /// `None` unless `slot` is positive and finite.
    pub(super) fn new(slot: f64) -> Option<Self> {
        let slot = intended_decimal(slot).filter(|slot| slot.digits > 0)?;
        let unit = slot.exponent + slot.digits.ilog10() as i32 - 18;
        Some(Self {
            unit,
            slot_length: slot.in_units(unit)?,
            now: None,
            first_slot: None,
            slot: 0,
            slot_end: i128::MIN,
            events: 0,
            longest_gap: 1,
            trace: TraceBuilder::new(),
        })
    }

    pub(super) fn event_after(&mut self, gap: Decimal) -> Result<(), SlotError> {
        if gap.digits < 0 {
            return Err(SlotError::Backwards);
        }
        // Gaps count from time 0, however long the first is.
        self.first_slot = Some(0);
        let time = gap
            .in_units(self.unit)
            .and_then(|gap| gap.checked_add(self.now.unwrap_or(0)));
        self.record(time.ok_or(SlotError::TooLate)?)
    }

    pub(super) fn event_at(&mut self, time: Decimal) -> Result<(), SlotError> {
        self.record(time.in_units(self.unit).ok_or(SlotError::TooLate)?)
    }

    fn record(&mut self, time: i128) -> Result<(), SlotError> {
        if self.now.replace(time).is_some_and(|before| time < before) {
            return Err(SlotError::Backwards);
        }
        if time >= self.slot_end {
            let absolute = time.div_euclid(self.slot_length);
            let slot = absolute - *self.first_slot.get_or_insert(absolute);
            let slot = u64::try_from(slot)
                .ok()
                .filter(|&slot| slot < Trace::MAX_SLOTS);
            let slot = slot.ok_or(SlotError::TooLate)?;
            self.close_slot()?;
            self.longest_gap = self.longest_gap.max(slot - self.slot);
            self.trace
                .push_silence(slot - self.trace.slots())
                .map_err(|_| SlotError::TooLate)?;
            self.slot = slot;
            self.slot_end = (absolute + 1).saturating_mul(self.slot_length);
        }
        self.events += 1;
        if self.events > u64::from(Trace::MAX_CELLS_PER_SLOT) {
            return Err(SlotError::Other(format!(
                "more than the limit of {} events fall in one slot; is `slot` in the file's unit?",
                Trace::MAX_CELLS_PER_SLOT,
            )));
        }
        Ok(())
    }

    fn close_slot(&mut self) -> Result<(), SlotError> {
        match std::mem::take(&mut self.events) {
            0 => Ok(()),
            events => self
                .trace
                .push(events)
                .map_err(|error| SlotError::Other(error.to_string())),
        }
    }

    /// The slots from time 0 to the last event; from the first event if time 0 is far before it.
    pub(super) fn finish(mut self) -> Result<TraceBuilder, SlotError> {
        self.close_slot()?;
        let lead_in = self.first_slot.and_then(|slot| u64::try_from(slot).ok());
        if let Some(slots) = lead_in.filter(|&slots| slots <= LEAD_IN_GAPS * self.longest_gap) {
            self.trace.delay(slots).map_err(|_| SlotError::TooLate)?;
        }
        Ok(self.trace)
    }
}

/// The decimal that a computed slot length stands for: 0.3 for `0.1 * 3`. One that does not
/// terminate, such as `5 / 3`, is rounded down, so that its multiples still start a slot.
fn intended_decimal(slot: f64) -> Option<Decimal> {
    let short: f64 = format!("{slot:.11e}").parse().ok()?;
    let is_short = (short - slot).abs() <= 4.0 * f64::EPSILON * slot;
    Decimal::from_f64(if is_short {
        short
    } else {
        slot.next_down().next_down()
    })
}
