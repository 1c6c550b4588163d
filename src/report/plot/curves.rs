//! Samples as a chart.

use super::arrange::{Course, Groups, different, leftovers, unassigned};
use super::draft::Draft;
use super::marks::rules;
use super::samples::{Samples, roles};
use super::styling::Styling;
use super::wording::Wording;
use crate::experiment::{Plot, PlotKind, Quantity};
use crate::report::draw::{Chart, Curve, Mark, Measure, Panel};
use crate::report::evenly::evenly;

const MOST_WORDS: usize = 30;

pub(super) fn draft(
    plot: &Plot,
    samples: &Samples,
    wording: &Wording<'_>,
    is_default: bool,
) -> Draft {
    let (mut x, mut y) = measures(plot, samples, wording, is_default);
    let by_metric = wording.shows_unlike(plot).then_some(Quantity::Shown);
    x.title = plot.x_label.clone();
    // The heading of each panel names its metric.
    y.title = plot.y_label.clone().or(by_metric.map(|_| String::new()));
    let assigned: Vec<_> = [plot.color, plot.facet, by_metric]
        .into_iter()
        .flatten()
        .map(|quantity| samples.position(quantity))
        .collect();
    let leftovers = leftovers(plot, samples, wording.experiment, &assigned);
    let styling = Styling::new(plot, samples, by_metric, &leftovers, x.words.is_empty());
    let mut notes: Vec<_> = [&styling.colors, &styling.dashes, &styling.panels]
        .iter()
        .filter_map(|groups| groups.note(samples, wording))
        .collect();

    let course = Course::new(plot, samples, wording.experiment);
    let mut panels = styling.panels(course, samples, wording);
    if !x.words.is_empty() {
        notes.extend(keep_used_words(&mut x, &mut panels));
    }
    let is_distribution = matches!(plot.content, PlotKind::Distributions(_));
    if plot.relative_to.is_some() {
        marks(&mut panels)
            .filter(|_| y.log)
            .for_each(|mark| mark.y = mark.y.abs());
    } else if is_distribution {
        marks(&mut panels)
            .filter(|mark| mark.y == 0.0 && !plot.is_tail)
            .for_each(|mark| mark.y = f64::NAN);
        panels
            .iter_mut()
            .filter(|_| !y.log)
            .for_each(trim_flat_tail);
    }
    let own_scales = is_distribution && reaches_differ(&panels);
    let mut chart = Chart {
        x,
        y,
        panel_ys: by_metric.map_or_else(Vec::new, |_| {
            panel_ys(plot, samples, &styling.panels, wording)
        }),
        along: course
            .order
            .map(|order| wording.measure(samples.traits[order], None, [].into_iter())),
        panels,
        own_scales,
        ..Chart::default()
    };
    chart.rules = rules(plot, samples, &styling.panels, &chart, wording, &mut notes);
    chart.legend = styling.legend(samples, wording, &chart);
    let means = [
        (&styling.colors, "colour"),
        (&styling.dashes, "dash pattern"),
        (&styling.panels, "panel"),
    ];
    Draft {
        is_empty: chart.is_empty(),
        draw: Box::new(move |captions, readable| chart.draw(captions, readable)),
        notes,
        unassigned: means
            .iter()
            .flat_map(|(groups, means)| {
                unassigned(&groups.traits, &leftovers, means, samples, wording)
            })
            .collect(),
    }
}

fn measures(
    plot: &Plot,
    samples: &Samples,
    wording: &Wording<'_>,
    is_default: bool,
) -> (Measure, Measure) {
    let xs = || samples.list.iter().map(|sample| sample.mark.x);
    let x = match roles(plot).0 {
        Some(quantity) => wording.measure(quantity, plot.x_scale, xs()),
        None => wording.values_measure(plot),
    };
    let spans_decades = || {
        let mut values = different(xs());
        values.retain(|value| value.is_finite());
        values.len() > 2
            && values[0] > 0.0
            && values[values.len() - 1] >= 16.0 * values[0]
            && values[values.len() / 2] <= 0.3 * values[values.len() - 1]
    };
    let log =
        x.log || (is_default && roles(plot).0.is_some() && x.words.is_empty() && spans_decades());
    (Measure { log, ..x }, wording.value_measure(plot, samples))
}

/// The axis of the metric that each panel shows.
fn panel_ys(
    plot: &Plot,
    samples: &Samples,
    panels: &Groups<'_>,
    wording: &Wording<'_>,
) -> Vec<Measure> {
    let shown = samples.position(Quantity::Shown);
    let cells = panels.members.iter().map(|member| member.traits[shown]);
    let measure = |cell: f64| {
        let own = samples
            .list
            .iter()
            .filter(|sample| sample.traits[shown] == cell);
        wording.measure(
            plot.shown()[cell as usize],
            plot.y_scale,
            own.map(|sample| sample.mark.y),
        )
    };
    cells.map(measure).collect()
}

fn marks(panels: &mut [Panel<Vec<Curve>>]) -> impl Iterator<Item = &mut Mark> {
    panels
        .iter_mut()
        .flat_map(|panel| &mut panel.content)
        .flat_map(|line| &mut line.marks)
}

/// Gives places only to the labels that are drawn. Returns a note if some had to go.
fn keep_used_words(x: &mut Measure, panels: &mut [Panel<Vec<Curve>>]) -> Option<String> {
    let used = different(marks(panels).map(|mark| mark.x));
    let kept = evenly(&used, MOST_WORDS);
    for mark in marks(panels) {
        mark.x = kept
            .iter()
            .position(|&word| word == mark.x)
            .map_or(f64::NAN, |place| place as f64);
    }
    x.words = kept
        .iter()
        .map(|&word| x.words[word as usize].clone())
        .collect();
    (kept.len() < used.len()).then(|| {
        format!(
            "Only {} of the {} labels are drawn.",
            kept.len(),
            used.len()
        )
    })
}

/// Ends a linear panel of distributions where all of them have sunk into the axis.
fn trim_flat_tail(panel: &mut Panel<Vec<Curve>>) {
    let end_of = |line: &Curve| {
        let peak = line.marks.iter().map(|mark| mark.y).fold(0.0, f64::max);
        line.marks
            .iter()
            .filter(|mark| mark.y > 1e-3 * peak)
            .map(|mark| mark.x)
            .fold(0.0, f64::max)
    };
    let end = panel.content.iter().map(end_of).fold(0.0, f64::max) + 1.0;
    panel
        .content
        .iter_mut()
        .for_each(|line| line.marks.retain(|mark| mark.x <= end));
}

/// Whether a common x axis would squeeze some panel into a corner.
fn reaches_differ(panels: &[Panel<Vec<Curve>>]) -> bool {
    let reach = |panel: &Panel<Vec<Curve>>| {
        panel
            .content
            .iter()
            .filter_map(|line| line.marks.last())
            .map(|mark| mark.x)
            .fold(1.0, f64::max)
    };
    let longest = panels.iter().map(reach).fold(0.0, f64::max);
    panels.iter().any(|panel| 3.0 * reach(panel) < longest)
}
