//! The plots of an experiment that asks for none.

use crate::experiment::{
    Axis, ColumnKind, Experiment, Plot, PlotKind, Quantity, Scale, SourceMetric,
};
use crate::queueing::{DistributionKind, Metric};
use crate::report::draw::MOST_COLORS;

const MOST_METRICS: usize = 6;

/// The longest axis is `x`. The others are left unassigned, and so get colours and panels.
pub(super) fn plots(experiment: &Experiment) -> Vec<Plot> {
    let is_label =
        |column: &usize| matches!(experiment.columns[*column].kind, ColumnKind::Label(_));
    let column_of = |axis: &Axis| {
        let label = axis.columns.iter().copied().find(is_label);
        let number = axis
            .columns
            .iter()
            .copied()
            .find(|column| !is_label(column));
        if axis.len > MOST_COLORS as u64 {
            number.or(label)
        } else {
            label.or(number)
        }
    };
    let swept = experiment.grid.axes().iter().filter(|axis| axis.len > 1);
    let mut axes: Vec<_> = swept
        .filter_map(|axis| Some((column_of(axis)?, axis.len)))
        .collect();
    axes.sort_by_key(|(column, length)| (is_label(column), std::cmp::Reverse(*length)));

    let content = |y| match axes[..] {
        [(x, _), (row, rows), ..] if rows > MOST_COLORS as u64 => PlotKind::Heatmap {
            x,
            y: row,
            value: y,
        },
        [(x, _), ..] => PlotKind::Curves {
            x: Quantity::Parameter(x),
            ys: vec![y],
        },
        [] if experiment.queues.is_empty() => PlotKind::Curves {
            x: Quantity::Source,
            ys: vec![y],
        },
        [] => PlotKind::Curves {
            x: Quantity::Queue,
            ys: vec![y],
        },
    };
    let shown = quantities(experiment);
    let mut plots: Vec<_> = shown.iter().map(|&y| bare(content(y))).collect();

    let per_stream = shown
        .iter()
        .find(|quantity| matches!(quantity, Quantity::Metric(metric) if metric.per_stream()));
    if let Some(&y) =
        per_stream.filter(|_| experiment.queues.iter().any(|queue| queue.inputs.len() > 1))
    {
        plots.push(match content(y) {
            heatmap @ PlotKind::Heatmap { .. } => Plot {
                facet: Some(Quantity::Stream),
                ..bare(heatmap)
            },
            curves => Plot {
                color: Some(Quantity::Stream),
                ..bare(curves)
            },
        });
    }
    plots.extend(experiment.output.distributions.iter().map(|&kind| {
        let shape_matters = kind.of_source() || kind == DistributionKind::Interdeparture;
        Plot {
            y_scale: (!shape_matters).then_some(Scale::Log),
            ..bare(PlotKind::Distributions(vec![kind]))
        }
    }));
    plots
}

/// What was searched for, and the metrics that say most.
pub(in crate::report) fn quantities(experiment: &Experiment) -> Vec<Quantity> {
    if experiment.queues.is_empty() {
        return vec![
            Quantity::SourceMetric(SourceMetric::ArrivalRate),
            Quantity::SourceMetric(SourceMetric::GapScv),
        ];
    }
    let metrics = experiment.output.metrics();
    let mut metrics = match metrics.starts_with(&Metric::DEFAULTS) {
        true => [
            &[Metric::Loss, Metric::MeanWait, Metric::MeanLength],
            &metrics[Metric::DEFAULTS.len()..],
        ]
        .concat(),
        false => metrics.to_vec(),
    };
    metrics.sort_by_key(|metric| {
        matches!(
            metric,
            Metric::Offered | Metric::Throughput | Metric::Utilization
        )
    });
    let searched = experiment
        .search
        .iter()
        .map(|search| Quantity::Parameter(search.column));
    searched
        .chain(metrics.into_iter().take(MOST_METRICS).map(Quantity::Metric))
        .collect()
}

fn bare(content: PlotKind) -> Plot {
    Plot {
        name: None,
        title: None,
        content,
        is_tail: false,
        color: None,
        facet: None,
        queues: Vec::new(),
        streams: Vec::new(),
        sources: Vec::new(),
        filter: None,
        x_scale: None,
        y_scale: None,
        x_label: None,
        y_label: None,
        x_marks: Vec::new(),
        y_marks: Vec::new(),
        relative_to: None,
    }
}
