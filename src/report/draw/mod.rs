//! Figures as SVG. This knows marks, scales and labels, and nothing of queues.
//!
//! The SVG has no style sheet, `id` or clip path, so that it survives conversion to PDF and any
//! number of figures can share one HTML page. Its `data-` attributes are for that page's script.

mod axes;
mod canvas;
mod chart;
mod curves;
mod diagram;
mod heatmap;
mod legend;
mod page;
mod pointing;
mod rules;
mod scale;
mod style;

pub(super) use chart::{Chart, Curve, Direction, Mark, Rule};
pub(super) use diagram::{Shape, Symbol};
pub(super) use heatmap::Heatmap;
pub(super) use legend::{LegendEntry, LegendGroup, Tag};
pub(super) use page::{Captions, Panel};
pub(super) use pointing::Drawing;
pub(super) use scale::Measure;
pub(super) use style::{DASHES, Form, MOST_COLORS, Style};
