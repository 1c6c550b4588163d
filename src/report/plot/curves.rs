//! Samples as a chart: which go on one line, and how lines are told apart.

use std::collections::BTreeMap;

use super::Draft;
use super::arrange::{Course, Groups, MOST_PANELS, different, leftovers, unassigned, varies};
use super::samples::{Sample, Samples, roles};
use super::thinning::evenly;
use super::wording::Wording;
use crate::experiment::{Content, Method, Plot, Quantity};
use crate::report::draw::{
    Chart, DASHES, Form, LegendGroup, Line, MOST_COLORS, Mark, Measure, Panel, Style,
};
use crate::report::layout::method_cell;
use crate::report::table::NULL;

/// Dashes tell only a few lines apart at a glance. More settings than this get panels.
const CLEAR_DASHES: usize = 3;
const MOST_WORDS: usize = 30;

pub(super) fn draft(
    plot: &Plot,
    samples: &Samples,
    wording: &Wording<'_>,
    is_default: bool,
) -> Draft {
    let (mut x, y) = measures(plot, samples, wording, is_default);
    let assigned: Vec<_> = [plot.color, plot.facet]
        .into_iter()
        .flatten()
        .map(|quantity| samples.position(quantity))
        .collect();
    let leftovers = leftovers(plot, samples, wording.experiment, &assigned);
    let looks = Looks::new(plot, samples, &leftovers, x.words.is_empty());
    let mut notes: Vec<_> = [&looks.colors, &looks.dashes, &looks.panels]
        .iter()
        .filter_map(|groups| groups.note(samples, wording))
        .collect();

    let mut panels = looks.panels(plot, samples, wording);
    if !x.words.is_empty() {
        notes.extend(keep_used_words(&mut x, &mut panels));
    }
    match plot.content {
        Content::Distributions(_) if !y.log && plot.relative_to.is_none() => {
            trim_flat_tail(&mut panels)
        }
        _ if y.log && plot.relative_to.is_some() => {
            marks(&mut panels).for_each(|mark| mark.y = mark.y.abs())
        }
        _ => {}
    }
    let chart = Chart {
        x,
        y,
        panels,
        legend: looks.legend(samples, wording),
    };
    let means = [
        (&looks.colors, "colour"),
        (&looks.dashes, "dash pattern"),
        (&looks.panels, "panel"),
    ];
    Draft {
        is_empty: chart.is_empty(),
        draw: Box::new(move |captions| chart.svg(captions)),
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

/// How each sample is drawn.
struct Looks<'s> {
    colors: Groups<'s>,
    dashes: Groups<'s>,
    panels: Groups<'s>,
    method: usize,
    joined: bool,
    has_estimates: bool,
    /// The methods drawn as lines, by name.
    line_methods: Vec<f64>,
}

impl<'s> Looks<'s> {
    fn new(plot: &Plot, samples: &'s Samples, leftovers: &[usize], joined: bool) -> Self {
        let [mut colors, mut panels] = [plot.color, plot.facet]
            .map(|role| Vec::from_iter(role.map(|quantity| samples.position(quantity))));
        let method = samples.position(Quantity::Method);
        let mut line_methods = different(samples.list.iter().map(|sample| sample.traits[method]));
        let has_estimates = line_methods
            .pop_if(|last| *last == method_cell(Method::Simulation))
            .is_some();

        let mut dashes = Vec::new();
        if !colors.contains(&method) && !panels.contains(&method) {
            if colors.is_empty() && leftovers.is_empty() && varies(samples, method) {
                colors.push(method);
            } else if line_methods.len() > 1 {
                if joined { &mut dashes } else { &mut panels }.push(method);
            }
        }
        for &position in leftovers {
            let is_category = !matches!(samples.traits[position], Quantity::Parameter(_));
            let fits_dashes = || {
                joined
                    && Groups::count(samples, &[&dashes[..], &[position]].concat()) <= CLEAR_DASHES
            };
            match () {
                () if colors.is_empty() => colors.push(position),
                () if (is_category || !panels.is_empty()) && fits_dashes() => dashes.push(position),
                () => panels.push(position),
            }
        }
        Self {
            colors: Groups::new(samples, colors, MOST_COLORS),
            dashes: Groups::new(samples, dashes, DASHES.len()),
            panels: Groups::new(samples, panels, MOST_PANELS),
            method,
            joined,
            has_estimates,
            line_methods,
        }
    }

    fn is_estimate(&self, sample: &Sample) -> bool {
        sample.traits[self.method] == method_cell(Method::Simulation)
    }

    /// Markers mean simulation where there is any. Lines then rely on dashes to be told apart in grey.
    fn style(&self, color: usize, dashes: usize, is_estimate: bool) -> Style {
        let form = match () {
            () if is_estimate => Form::Estimates,
            () if !self.joined => Form::Markers,
            () if self.has_estimates => Form::Line,
            () => Form::MarkedLine,
        };
        let dashes = if self.has_estimates && self.dashes.traits.is_empty() {
            color
        } else {
            dashes
        };
        Style {
            dashes,
            ..Style::nth(color, self.colors.members.len(), form)
        }
    }

    /// With no exact line to lie on, estimates get a line of their own.
    fn joins_estimates(&self) -> bool {
        self.joined && self.line_methods.is_empty()
    }

    fn panels(
        &self,
        plot: &Plot,
        samples: &Samples,
        wording: &Wording<'_>,
    ) -> Vec<Panel<Vec<Line>>> {
        let mut lines = BTreeMap::<_, Vec<&Sample>>::new();
        for sample in &samples.list {
            let is_estimate = self.is_estimate(sample);
            if let (Some(panel), Some(color), Some(dashes)) = (
                self.panels.position(sample),
                self.colors.position(sample),
                self.dashes.position(sample),
            ) {
                lines
                    .entry((panel, color, dashes, is_estimate))
                    .or_default()
                    .push(sample);
            }
        }
        let headings = self.panels.headings(samples, wording).into_iter();
        let mut panels: Vec<_> = headings
            .map(|heading| Panel {
                heading,
                content: Vec::new(),
            })
            .collect();
        let course = Course::new(plot, samples, wording.experiment);
        for ((panel, color, dashes, is_estimate), mut members) in lines {
            members.sort_by(|a, b| course.compare(a, b));
            let mut marks: Vec<_> = members.iter().map(|sample| sample.mark).collect();
            marks.dedup_by_key(|mark| [mark.x, mark.y].map(f64::to_bits));
            if is_estimate && self.joins_estimates() {
                let plain = marks
                    .iter()
                    .map(|mark| Mark::at(mark.x, if mark.is_bound { NULL } else { mark.y }))
                    .collect();
                panels[panel].content.push(Line {
                    style: self.style(color, dashes, false),
                    marks: plain,
                });
            }
            panels[panel].content.push(Line {
                style: self.style(color, dashes, is_estimate),
                marks,
            });
        }
        panels
    }

    fn legend(&self, samples: &Samples, wording: &Wording<'_>) -> Vec<LegendGroup> {
        let by_method = |groups: &Groups<'_>| groups.traits.contains(&self.method);
        let group = |groups: &Groups<'_>, style: &dyn Fn(usize, bool) -> Style| {
            let quantities = || {
                groups
                    .traits
                    .iter()
                    .map(|&position| (position, samples.traits[position]))
            };
            let entry = |(number, member): (usize, &&Sample)| {
                let values = quantities()
                    .map(|(position, quantity)| wording.value(quantity, member.traits[position]));
                (
                    values.collect::<Vec<_>>().join(", "),
                    style(number, by_method(groups) && self.is_estimate(member)),
                )
            };
            LegendGroup {
                heading: quantities()
                    .map(|(_, quantity)| wording.label(quantity))
                    .collect::<Vec<_>>()
                    .join(", "),
                entries: groups.members.iter().enumerate().map(entry).collect(),
            }
        };
        let colors = group(&self.colors, &|color, is_estimate| match self.style(
            color,
            0,
            is_estimate,
        ) {
            style if style.form == Form::Line && !by_method(&self.colors) => Style {
                form: Form::LineAndEstimates,
                ..style
            },
            style => style,
        });
        let dashes = group(&self.dashes, &|dashes, is_estimate| Style {
            dashes,
            ..Style::neutral(if is_estimate {
                Form::Estimates
            } else {
                Form::Line
            })
        });

        let mut methods = Vec::new();
        if self.has_estimates && !by_method(&self.colors) && !by_method(&self.dashes) {
            let form = if self.joined {
                Form::Line
            } else {
                Form::Markers
            };
            methods.extend(self.line_methods.iter().map(|&method| {
                (
                    wording.value(Quantity::Method, method),
                    Style::neutral(form),
                )
            }));
            let has_bars = samples.list.iter().any(|sample| sample.mark.error > 0.0);
            let text = if has_bars {
                "simulation, 95% interval"
            } else {
                "simulation"
            };
            methods.push((text.to_owned(), Style::neutral(Form::Estimates)));
        }
        if samples.list.iter().any(|sample| sample.mark.is_bound) {
            methods.push((
                "no loss seen: upper bound".to_owned(),
                Style::neutral(Form::Bound),
            ));
        }
        let mut legend = vec![colors, dashes];
        legend.retain(|group| !group.heading.is_empty());
        legend.push(LegendGroup {
            heading: String::new(),
            entries: methods,
        });
        legend.retain(|group| !group.entries.is_empty());
        legend
    }
}

fn marks(panels: &mut [Panel<Vec<Line>>]) -> impl Iterator<Item = &mut Mark> {
    panels
        .iter_mut()
        .flat_map(|panel| &mut panel.content)
        .flat_map(|line| &mut line.marks)
}

/// Gives places only to the labels that are drawn. Returns a note if some had to go.
fn keep_used_words(x: &mut Measure, panels: &mut [Panel<Vec<Line>>]) -> Option<String> {
    let used = different(marks(panels).map(|mark| mark.x));
    let kept = evenly(&used, MOST_WORDS);
    for mark in marks(panels) {
        mark.x = kept
            .iter()
            .position(|&word| word == mark.x)
            .map_or(NULL, |place| place as f64);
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

/// Ends a linear plot of distributions where all of them have sunk into the axis.
fn trim_flat_tail(panels: &mut [Panel<Vec<Line>>]) {
    let lines = || panels.iter().flat_map(|panel| &panel.content);
    let end_of = |line: &Line| {
        let peak = line.marks.iter().map(|mark| mark.y).fold(0.0, f64::max);
        line.marks
            .iter()
            .filter(|mark| mark.y > 1e-3 * peak)
            .map(|mark| mark.x)
            .fold(0.0, f64::max)
    };
    let end = lines().map(end_of).fold(0.0, f64::max) + 1.0;
    panels
        .iter_mut()
        .flat_map(|panel| &mut panel.content)
        .for_each(|line| line.marks.retain(|mark| mark.x <= end));
}
