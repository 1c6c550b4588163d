//! A plot's `x_mark` and `y_mark` as rules across its panels.

use super::arrange::{Groups, different};
use super::samples::Samples;
use super::wording::Wording;
use crate::experiment::{Plot, PlotMark, Quantity};
use crate::report::draw::{Chart, Direction, Rule};
use crate::report::evenly::evenly;
use crate::text::{listed, rounded, setting};

/// Of one mark in one panel.
const MOST_VALUES: usize = 8;

/// Adds to `notes` what is left out.
pub(super) fn rules(
    plot: &Plot,
    samples: &Samples,
    panels: &Groups<'_>,
    chart: &Chart,
    wording: &Wording<'_>,
    notes: &mut Vec<String>,
) -> Vec<Rule> {
    let upright = plot.x_marks.iter().map(|mark| (Direction::Upright, mark));
    let level = plot.y_marks.iter().map(|mark| (Direction::Level, mark));
    let (mut rules, mut unplaced, mut is_thinned) = (Vec::new(), Vec::new(), false);
    for (number, (direction, mark)) in upright.chain(level).enumerate() {
        let mut by_panel = vec![Vec::new(); panels.members.len()];
        for sample in &samples.list {
            // A target is for one quantity, and means nothing on the axis of an unlike one.
            let is_for_another = direction == Direction::Level
                && !chart.panel_ys.is_empty()
                && sample.traits[samples.position(Quantity::Shown)] > 0.0;
            if let Some(panel) = panels.position(sample).filter(|_| !is_for_another) {
                by_panel[panel].push(sample.marked[number]);
            }
        }
        for (panel, values) in by_panel.into_iter().enumerate() {
            let axis = match direction {
                Direction::Upright => &chart.x,
                Direction::Level => chart.y_of(panel),
            };
            let mut values = different(values.into_iter());
            unplaced.extend(values.extract_if(.., |at| !axis.can_show(*at) || at.is_infinite()));
            is_thinned |= values.len() > MOST_VALUES;
            rules.extend(evenly(&values, MOST_VALUES).into_iter().map(|at| Rule {
                panel,
                direction,
                at,
                text: text(mark, at, wording),
            }));
        }
    }

    if !unplaced.is_empty() {
        let values = evenly(&different(unplaced.into_iter()), 3);
        let values = listed(values.into_iter().map(number));
        notes.push(format!("A mark at {values} has no place on its axis."));
    }
    if is_thinned {
        notes.push(format!(
            "Only {MOST_VALUES} evenly spread values of a mark are drawn."
        ));
    }
    let is_unreached =
        |rule: &Rule| rule.direction == Direction::Level && rule.at < samples.tail_floor;
    if plot.relative_to.is_none() && rules.iter().any(is_unreached) {
        notes.push(format!(
            "Some tails are not drawn below {}. To follow them to the mark, lower `tail` in [output].",
            rounded(samples.tail_floor, 1)
        ));
    }
    rules
}

fn text(mark: &PlotMark, at: f64, wording: &Wording<'_>) -> String {
    let of_parameter = || Some(wording.words(Quantity::Parameter(mark.parameter?)));
    match mark.label.clone().or_else(of_parameter) {
        Some(label) if !label.trim().is_empty() => format!("{label} = {}", number(at)),
        _ => number(at),
    }
}

fn number(value: f64) -> String {
    setting(value).replace("inf", "∞")
}
