//! From `[[plot]]` entries and a stream of rows to figures.
//!
//! Each plot keeps a bounded set of [`samples`] as the rows go by. At the end they are
//! [`arranged`](arrange) into panels and lines, so that no line ever mixes two settings.

mod arrange;
mod curves;
mod defaults;
mod draft;
mod heatmap;
mod marks;
mod observe;
mod samples;
mod styling;
mod tails;
mod thinning;
mod wording;

pub(super) use self::defaults::quantities as default_quantities;
use self::samples::Samples;
use self::wording::Wording;
use super::draw::{Captions, Drawing};
use super::naming::Naming;
use crate::experiment::{Experiment, Plot, PlotKind};
use crate::results::{Batch, Layout};
use crate::text::{FileNames, listed};

/// For one plot, which is far more than it can show, and for all together.
const MOST_SAMPLES: usize = 30_000;
const MOST_SAMPLES_IN_ALL: usize = 2_000_000;
/// The points whose values the page holds, likewise.
const MOST_READABLE: usize = 3_000;
const MOST_READABLE_IN_ALL: usize = 7_500;

pub(super) const PARTIAL_NOTE: &str = "Partial results: some points have not been computed yet.";

pub(super) struct Figure {
    /// Within the result folder.
    pub path: String,
    pub caption: String,
    pub drawing: Drawing,
    /// A default plot of one value, which says no more than the table does.
    pub is_trivial: bool,
}

impl Figure {
    pub fn new(names: &mut FileNames, name: &str, caption: String, drawing: Drawing) -> Self {
        Self {
            path: format!(
                "plots/{}.svg",
                names.claim(name.strip_suffix(".svg").unwrap_or(name))
            ),
            caption,
            drawing,
            is_trivial: false,
        }
    }
}

pub(super) struct Plots<'e> {
    experiment: &'e Experiment,
    plots: Vec<(Plot, Samples)>,
}

impl<'e> Plots<'e> {
    pub fn new(experiment: &'e Experiment, layout: &Layout) -> Self {
        let plots = if experiment.plots.is_empty() {
            defaults::plots(experiment)
        } else {
            experiment.plots.clone()
        };
        let room = MOST_SAMPLES.min(MOST_SAMPLES_IN_ALL / plots.len().max(1));
        let with_samples = |plot| {
            let samples = Samples::new(experiment, layout, &plot, room);
            (plot, samples)
        };
        Self {
            experiment,
            plots: plots.into_iter().map(with_samples).collect(),
        }
    }

    pub fn add(&mut self, layout: &Layout, batch: &Batch) {
        for (plot, samples) in &mut self.plots {
            samples.add(plot, layout, batch);
        }
    }

    /// Draws every plot, and adds to `warnings` what its author should know.
    pub fn finish(
        self,
        layout: &Layout,
        tree: &toml::Table,
        partial: bool,
        names: &mut FileNames,
        warnings: &mut Vec<String>,
    ) -> Vec<Figure> {
        let experiment = self.experiment;
        let readable = MOST_READABLE.min(MOST_READABLE_IN_ALL / self.plots.len().max(1));
        let (are_defaults, has_others) = (self.experiment.plots.is_empty(), self.plots.len() > 1);
        let mut plots: Vec<_> = self.plots.into_iter().enumerate().collect();
        // A name that the user chose must not be taken by one that we made up.
        plots.sort_by_key(|(_, (plot, _))| plot.name.is_none());
        let mut figures = Vec::new();
        for (number, (plot, mut samples)) in plots {
            let wording = Wording {
                experiment,
                layout,
                naming: Naming { experiment, tree },
                shown: plot.shown(),
            };
            samples.finish(&plot);
            let mut draft = match plot.content {
                PlotKind::Heatmap { .. } => heatmap::draft(&plot, &samples, &wording),
                _ => curves::draft(&plot, &samples, &wording, are_defaults),
            };
            // The loss of a queue with no capacity is 0 throughout, and not worth a figure among others.
            let is_dull =
                has_others && !samples.list.iter().any(|sample| sample.mark.y.abs() > 0.0);
            if are_defaults && (draft.is_empty || is_dull) {
                continue;
            }
            draft
                .notes
                .extend(samples.thinning.note(&self.experiment.grid));
            draft.notes.extend(partial.then(|| PARTIAL_NOTE.to_owned()));
            let subject = wording.subject(&plot);
            let captions = Captions {
                title: plot.title.clone(),
                subject: subject.clone(),
                notes: draft.notes,
            };
            let drawing = (draft.draw)(&captions, readable);
            let name = plot
                .name
                .clone()
                .unwrap_or_else(|| wording.file_stem(&plot));
            let figure = Figure {
                is_trivial: are_defaults && samples.list.len() == 1 && !partial,
                ..Figure::new(names, &name, subject, drawing)
            };
            if !are_defaults {
                warnings.extend(unassigned_warning(&figure.path, &draft.unassigned));
            }
            if draft.is_empty && !partial {
                let cause = "no point that it selects has a value that its axes can show";
                warnings.push(format!(
                    "{} is empty: {cause}. Check its `where`, its scales and the `status` column",
                    figure.path
                ));
            }
            figures.push((number, figure));
        }
        figures.sort_by_key(|(number, _)| *number);
        figures.into_iter().map(|(_, figure)| figure).collect()
    }
}

fn unassigned_warning(path: &str, unassigned: &[(String, &str)]) -> Option<String> {
    let (first, _) = unassigned.first()?;
    let axes = listed(unassigned.iter().map(|(name, _)| format!("`{name}`")));
    let handling = listed(
        unassigned
            .iter()
            .map(|(name, means)| format!("each value of `{name}` has its own {means}")),
    );
    let noun = if unassigned.len() == 1 {
        "axis"
    } else {
        "axes"
    };
    Some(format!(
        "{path} leaves the {noun} {axes} unassigned, so several points share an x; {handling}. \
         To choose for yourself, name it in `color` or `facet`, or fix it with `where = \"{first} == ...\"`"
    ))
}
