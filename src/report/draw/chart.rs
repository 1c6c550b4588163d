//! Lines and markers against two axes.

use super::legend::{LegendGroup, Tag};
use super::page::Panel;
use super::scale::Measure;
use super::style::Style;

/// A point of a line. One that the axes cannot show is a gap in it.
#[derive(Clone, Copy, Debug)]
pub(in crate::report) struct Mark {
    pub x: f64,
    pub y: f64,
    /// Half the length of its error bar, or NaN.
    pub error: f64,
    /// Whether `y` is only an upper bound.
    pub is_bound: bool,
    /// The value of [`Chart::along`], or NaN.
    pub along: f64,
}

impl Mark {
    pub fn at(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            error: f64::NAN,
            is_bound: false,
            along: f64::NAN,
        }
    }
}

pub(in crate::report) struct Curve {
    pub style: Style,
    pub marks: Vec<Mark>,
    /// The entries of the legend that hide it.
    pub tags: Vec<Tag>,
    /// What tells it from the others, such as `K = 64`. `None` if it only joins another's points.
    pub about: Option<Vec<String>>,
    /// What its values are, if the label of the y axis does not say.
    pub value_label: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::report) enum Direction {
    /// At a value of x.
    Upright,
    Level,
}

/// A named line across a panel.
pub(in crate::report) struct Rule {
    pub panel: usize,
    pub direction: Direction,
    pub at: f64,
    pub text: String,
}

#[derive(Default)]
pub(in crate::report) struct Chart {
    pub x: Measure,
    pub y: Measure,
    /// One for each panel, if they show unlike things. Those with one label share a scale.
    pub panel_ys: Vec<Measure>,
    /// What changes along a curve, if that is not `x`.
    pub along: Option<Measure>,
    pub panels: Vec<Panel<Vec<Curve>>>,
    /// Whether each panel has axes of its own.
    pub own_scales: bool,
    /// Each has a place on its axis.
    pub rules: Vec<Rule>,
    pub legend: Vec<LegendGroup>,
}

impl Chart {
    pub fn y_of(&self, panel: usize) -> &Measure {
        self.panel_ys.get(panel).unwrap_or(&self.y)
    }

    pub fn shows(&self, panel: usize, mark: &Mark) -> bool {
        self.x.can_show(mark.x) && self.y_of(panel).can_show(mark.y)
    }

    pub(super) fn shown_marks(&self, panel: usize) -> impl Iterator<Item = &Mark> + Clone {
        let curves = self.panels[panel].content.iter();
        let marks = curves.flat_map(|curve| &curve.marks);
        marks.filter(move |mark| self.shows(panel, mark))
    }

    /// Where the rules of a panel cross an axis.
    pub(super) fn ruled(
        &self,
        panel: usize,
        direction: Direction,
    ) -> impl Iterator<Item = f64> + Clone {
        let is_own = move |rule: &&Rule| rule.panel == panel && rule.direction == direction;
        self.rules.iter().filter(is_own).map(|rule| rule.at)
    }

    pub fn is_empty(&self) -> bool {
        (0..self.panels.len()).all(|panel| self.shown_marks(panel).next().is_none())
    }
}
