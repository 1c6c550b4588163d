//! Any queue: channels, several servers, classes, drops, and sources on the clock.
//!
//! A boundary has two halves. In the first the `scheduler` uses the channel's opportunities
//! (`serving`), and in the second the streams' cells line up and are admitted (`line_up`,
//! `admitting`). Each half is a rule on what the queue holds (`content`), and a `machine` turns the
//! two into a chain of [`crate::queueing::markov::cyclic`].
//!
//! The queue is one such machine. A `tagged` cell is another, with the cell as a class of its own,
//! and gives every delay and the age. With no capacity, a `cut` with a bound on what it neglects stands
//! in, or the `far_levels` are summed. `counts` keeps the cells of every class in the state; `work`
//! needs only the work ahead of a cell.

mod admitting;
mod content;
mod cost;
mod counts;
mod cut;
mod decay;
mod departure_process;
mod environment;
mod far_levels;
mod lengths;
mod line_up;
mod machine;
mod model;
mod observed;
mod regularity;
mod scheduler;
mod serving;
mod settle;
mod size;
mod space;
mod sparse_phases;
mod tagged;
#[cfg(test)]
mod tests;
mod units;
mod work;

pub(super) use cost::size;
pub(super) use counts::solve as solve_by_counts;
pub(super) use decay::{is_bounded, length_decay};
pub(super) use departure_process::departure_source;
pub(super) use size::check as check_size;
pub(super) use sparse_phases::{has_layers, on_clock};
pub(super) use work::solve as solve_by_work;

use super::{
    Admission, Discipline, DropRule, HIGHEST_STABLE_LOAD, Order, Queue, Size, admission, listing,
    stages,
};
