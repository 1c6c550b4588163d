//! One server that is always there, first come first served.
//!
//! Cells may arrive at every slot boundary. What they meet there is the number
//! of cells *found*: those that hold a place, which under departure-first excludes a cell that
//! leaves at that boundary. The analysis runs in four steps:
//!
//! 1. [`layout`] chooses the chain's form from the model, and leaves out what [`rarity`] finds too
//!    rare to matter. If [`trust`] doubts a figure in the end, all is done again with more.
//! 2. [`epochs`] turns the queue into a chain on levels, observed once per service or per slot.
//! 3. `markov` finds that chain's stationary distribution, scaled to one departure, and checks it.
//!    Where that is in doubt, [`slot_chain`] finds the same distribution with no short cut.
//! 4. [`at_arrivals`] spreads it over the slots between epochs, and the outputs are read from that.

mod all_levels;
mod arrivals;
mod at_arrivals;
mod capacity_sweep;
mod cost;
mod departure_process;
mod departures;
mod epoch_steps;
mod epochs;
mod extremes;
mod figures;
mod layout;
mod lengths;
mod level_weights;
mod levels_needed;
mod long_tail;
mod means;
mod rarity;
mod remembered;
mod slot;
mod slot_chain;
mod small;
mod solved;
mod step_hints;
mod stream_departures;
mod sweeps;
#[cfg(test)]
mod tests;
mod truncation;
mod trust;
mod unbounded;
mod waiting;

pub(super) use sweeps::Sweeps;
pub(super) use truncation::loss as truncation_loss;

use super::{Admission, HIGHEST_STABLE_LOAD, Order, Queue, Size, admission, listing, stages};
