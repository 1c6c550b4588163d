//! One source or one queue, given as values and answered at once: no grid, no rows and no threads to start.
//!
//! Each question becomes a small experiment (`document`), so its kinds, fields and messages are the file's.

mod answer;
mod document;
mod model;
mod questions;

pub(crate) use answer::{Answer, Failure, Figures};
pub(crate) use model::{Queue, Source};
pub(crate) use questions::Bench;
