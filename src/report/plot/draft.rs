//! A figure before it is drawn.

use crate::report::draw::{Captions, Drawing};

/// Takes the captions, and how many points can be pointed at.
type Draw = dyn Fn(&Captions, usize) -> Drawing;

pub(super) struct Draft {
    pub draw: Box<Draw>,
    pub is_empty: bool,
    /// What the picture leaves out.
    pub notes: Vec<String>,
    /// The parameters that the plot did not assign, and what now tells their values apart.
    pub unassigned: Vec<(String, &'static str)>,
}
