//! Samples as a heatmap.

use super::arrange::{Groups, MOST_PANELS, different, leftovers, unassigned, varies};
use super::draft::Draft;
use super::samples::{Samples, roles};
use super::wording::Wording;
use crate::experiment::{Plot, Quantity};
use crate::report::draw::{Heatmap, Measure, Panel};
use crate::report::evenly::evenly;

const MOST_CELLS_ACROSS: usize = 256;
const WIDEST_LINEAR_RANGE: f64 = 100.0;

pub(super) fn draft(plot: &Plot, samples: &Samples, wording: &Wording<'_>) -> Draft {
    let (Some(x), _, Some(y)) = roles(plot) else {
        unreachable!("a heatmap has two parameters")
    };
    let row_trait = samples.position(y);
    let mut panel_traits = Vec::from_iter(plot.facet.map(|facet| samples.position(facet)));
    let leftovers = leftovers(
        plot,
        samples,
        wording.experiment,
        &[&panel_traits[..], &[row_trait]].concat(),
    );
    let method = Some(samples.position(Quantity::Method))
        .filter(|&method| varies(samples, method) && !panel_traits.contains(&method));
    panel_traits.extend(leftovers.iter().copied().chain(method));
    let groups = Groups::new(samples, panel_traits, MOST_PANELS);

    let mut notes = Vec::from_iter(groups.note(samples, wording));
    let mut cells_along = |quantity, values: Vec<f64>| {
        if values.len() > MOST_CELLS_ACROSS {
            notes.push(format!(
                "Only {MOST_CELLS_ACROSS} evenly spread values of {} are drawn.",
                wording.name(quantity)
            ));
        }
        evenly(&values, MOST_CELLS_ACROSS)
    };
    let columns = cells_along(
        x,
        different(samples.list.iter().map(|sample| sample.mark.x)),
    );
    let rows = cells_along(
        y,
        different(samples.list.iter().map(|sample| sample.traits[row_trait])),
    );

    let mut color = wording.value_measure(plot, samples);
    let sizes = samples
        .list
        .iter()
        .map(|sample| sample.mark.y)
        .filter(|value| value.is_finite());
    let (least, most) = sizes.fold((f64::INFINITY, 0.0f64), |(least, most), value| {
        (least.min(value), most.max(value))
    });
    // Across many decades a linear scale would show one bright corner and nothing else.
    color.log |= plot.relative_to.is_none() && least > 0.0 && most > WIDEST_LINEAR_RANGE * least;
    let blank = |heading| Panel {
        heading,
        content: vec![f64::NAN; columns.len() * rows.len()],
    };
    let mut panels: Vec<_> = groups
        .headings(samples, wording)
        .into_iter()
        .map(blank)
        .collect();
    let find = |values: &[f64], value: f64| {
        values
            .binary_search_by(|known| known.total_cmp(&value))
            .ok()
    };
    for sample in samples.list.iter().filter(|sample| !sample.mark.is_bound) {
        if let (Some(panel), Some(column), Some(row)) = (
            groups.position(sample),
            find(&columns, sample.mark.x),
            find(&rows, sample.traits[row_trait]),
        ) {
            let is_size = color.log && plot.relative_to.is_some();
            panels[panel].content[row * columns.len() + column] = if is_size {
                sample.mark.y.abs()
            } else {
                sample.mark.y
            };
        }
    }
    let heatmap = Heatmap {
        x: Measure {
            title: plot.x_label.clone(),
            ..wording.measure(x, plot.x_scale, columns.iter().copied())
        },
        y: Measure {
            title: plot.y_label.clone(),
            ..wording.measure(y, plot.y_scale, rows.iter().copied())
        },
        color,
        columns,
        rows,
        panels,
    };
    Draft {
        is_empty: heatmap.is_empty(),
        draw: Box::new(move |captions, readable| heatmap.draw(captions, readable)),
        notes,
        unassigned: unassigned(&groups.traits, &leftovers, "panel", samples, wording),
    }
}
