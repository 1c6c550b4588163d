//! Queues and their exact analysis.

mod model;
mod size;
mod solver;

pub use model::{Admission, Order, Queue};
pub use size::Size;
pub use solver::Solver;
