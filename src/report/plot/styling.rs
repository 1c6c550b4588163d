//! Which samples make one line of a chart, and how the lines are told apart.

use std::collections::BTreeMap;

use super::arrange::{Course, Groups, MOST_PANELS, different, varies};
use super::samples::{Sample, Samples, coordinate};
use super::wording::Wording;
use crate::experiment::{Method, Plot, Quantity};
use crate::report::draw::{
    Chart, Curve, DASHES, Form, LegendEntry, LegendGroup, MOST_COLORS, Mark, Panel, Style, Tag,
};

/// How many colours, and how many dash patterns, a reader tells apart at a glance.
const CLEAR_COLORS: usize = 7;
const CLEAR_DASHES: usize = 3;

pub(super) struct Styling<'s> {
    pub colors: Groups<'s>,
    pub dashes: Groups<'s>,
    pub panels: Groups<'s>,
    /// The method's position among the traits.
    method: usize,
    /// Whether points may be joined, as those over labels may not.
    joined: bool,
    has_estimates: bool,
    shows_errors: bool,
    /// With no exact line to lie on, estimates get a line of their own.
    joins_estimates: bool,
    /// The methods other than simulation.
    line_methods: Vec<f64>,
}

impl<'s> Styling<'s> {
    /// Gives each of the `leftovers` the colours if they are free, and otherwise dashes or panels.
    /// `by_metric` is given if each metric needs panels of its own.
    pub fn new(
        plot: &Plot,
        samples: &'s Samples,
        by_metric: Option<Quantity>,
        leftovers: &[usize],
        joined: bool,
    ) -> Self {
        let [mut colors, mut panels] = [plot.color, plot.facet]
            .map(|role| Vec::from_iter(role.map(|quantity| samples.position(quantity))));
        if let Some(shown) = by_metric.filter(|_| plot.facet != by_metric) {
            panels.insert(0, samples.position(shown));
        }
        let method = samples.position(Quantity::Method);
        let mut line_methods = different(samples.list.iter().map(|sample| sample.traits[method]));
        let has_estimates = line_methods
            .pop_if(|last| *last == coordinate(Method::Simulation))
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
            let with = |traits: &[usize]| Groups::count(samples, &[traits, &[position]].concat());
            if colors.is_empty()
                || (is_category && plot.color.is_none() && with(&colors) <= CLEAR_COLORS)
            {
                colors.push(position);
            } else if joined
                && !has_estimates
                && (is_category || !panels.is_empty())
                && with(&dashes) <= CLEAR_DASHES
            {
                dashes.push(position);
            } else {
                panels.push(position);
            }
        }
        Self {
            colors: Groups::new(samples, colors, MOST_COLORS),
            dashes: Groups::new(samples, dashes, DASHES.len()),
            panels: Groups::new(samples, panels, MOST_PANELS),
            method,
            joined,
            has_estimates,
            shows_errors: plot.relative_to.is_some(),
            joins_estimates: joined && line_methods.is_empty() && plot.relative_to.is_none(),
            line_methods,
        }
    }

    fn is_estimate(&self, sample: &Sample) -> bool {
        sample.traits[self.method] == coordinate(Method::Simulation)
    }

    /// Markers mean simulation where there is any. Lines then rely on dashes to be told apart in grey.
    fn style(&self, color: usize, dashes: usize, is_estimate: bool) -> Style {
        let form = match (is_estimate, self.joined, self.has_estimates) {
            (true, ..) => Form::Estimates,
            (_, false, _) => Form::Markers,
            (.., true) => Form::Line,
            _ => Form::MarkedLine,
        };
        let style = Style::nth(color, self.colors.members.len(), form);
        match form {
            Form::Line if self.dashes.traits.is_empty() => style,
            Form::MarkedLine => Style {
                dashes,
                open_marker: dashes % 2 == 1 && self.colors.members.len() <= CLEAR_COLORS,
                ..style
            },
            _ => Style { dashes, ..style },
        }
    }

    pub fn panels(
        &self,
        course: Course,
        samples: &Samples,
        wording: &Wording<'_>,
    ) -> Vec<Panel<Vec<Curve>>> {
        let mut lines = BTreeMap::<_, Vec<&Sample>>::new();
        for sample in &samples.list {
            if let [Some(panel), Some(color), Some(dashes)] =
                [&self.panels, &self.colors, &self.dashes].map(|groups| groups.position(sample))
            {
                lines
                    .entry((panel, color, dashes, self.is_estimate(sample)))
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
        for ((panel, color, dashes, is_estimate), mut members) in lines {
            members.sort_by(|a, b| course.compare(a, b));
            let mut marks: Vec<_> = members
                .iter()
                .map(|sample| Mark {
                    along: course.order.map_or(f64::NAN, |order| sample.traits[order]),
                    ..sample.mark
                })
                .collect();
            marks.dedup_by_key(|mark| [mark.x, mark.y].map(f64::to_bits));
            let method = if is_estimate {
                Tag::Estimated
            } else {
                Tag::Computed
            };
            let tags = vec![Tag::Color(color), Tag::Dashes(dashes), method];
            let shown = members[0].traits[samples.position(Quantity::Shown)];
            if is_estimate && self.joins_estimates {
                let plain = marks
                    .iter()
                    .map(|mark| Mark::at(mark.x, if mark.is_bound { f64::NAN } else { mark.y }));
                panels[panel].content.push(Curve {
                    style: self.style(color, dashes, false),
                    marks: plain.collect(),
                    tags: tags.clone(),
                    about: None,
                    value_label: None,
                });
            }
            panels[panel].content.push(Curve {
                style: self.style(color, dashes, is_estimate),
                marks,
                tags,
                about: Some(self.about(members[0], samples, wording)),
                value_label: (wording.shown.len() > 1 && !self.shows_errors)
                    .then(|| wording.value(Quantity::Shown, shown)),
            });
        }
        panels
    }

    /// What tells the line of this sample from the others.
    fn about(&self, member: &Sample, samples: &Samples, wording: &Wording<'_>) -> Vec<String> {
        let groups = [&self.panels, &self.colors, &self.dashes];
        let cells = groups
            .into_iter()
            .flat_map(|groups| groups.traits_of(member));
        let is_told_apart = |position: usize| match samples.traits[position] {
            Quantity::Method => false,
            Quantity::Shown => self.shows_errors,
            _ => true,
        };
        let method = (!self.is_all_exact()).then(|| (self.method, member.traits[self.method]));
        cells
            .filter(|&(position, _)| is_told_apart(position))
            .chain(method)
            .map(|(position, cell)| wording.assignment(samples.traits[position], cell))
            .collect()
    }

    fn is_all_exact(&self) -> bool {
        let is_exact = |&method: &f64| method == coordinate(Method::Exact);
        !self.has_estimates && self.line_methods.iter().all(is_exact)
    }

    pub fn legend(
        &self,
        samples: &Samples,
        wording: &Wording<'_>,
        chart: &Chart,
    ) -> Vec<LegendGroup> {
        let mut colors = self.legend_group(
            &self.colors,
            Tag::Color,
            samples,
            wording,
            |color, member| {
                let by_method = self.colors.traits.contains(&self.method);
                let has_no_lines = self.line_methods.is_empty() && !self.joins_estimates;
                match self.style(
                    color,
                    0,
                    (by_method || has_no_lines) && self.is_estimate(member),
                ) {
                    // One entry stands for an exact line and the estimates on it.
                    style if style.form == Form::Line && !by_method => Style {
                        form: Form::MarkedLine,
                        open_marker: true,
                        ..style
                    },
                    style => style,
                }
            },
        );
        for (color, entry) in colors.entries.iter_mut().enumerate() {
            let own = || {
                let panels = chart.panels.iter().enumerate();
                let lines = panels.flat_map(|(number, panel)| {
                    panel.content.iter().map(move |line| (number, line))
                });
                lines.filter(|(_, line)| line.tags.contains(&Tag::Color(color)))
            };
            // A queue that only one method solves has either a line or markers.
            if let Some((_, first)) = own().next()
                && self.has_estimates
                && own().all(|(_, line)| line.style.form == first.style.form)
            {
                entry.style.form = first.style.form;
            }
            if !own().any(|(panel, line)| line.marks.iter().any(|mark| chart.shows(panel, mark))) {
                entry.text.push_str(" (no value)");
            }
        }
        let dashes = self.legend_group(
            &self.dashes,
            Tag::Dashes,
            samples,
            wording,
            |dashes, member| {
                let Style {
                    form,
                    open_marker,
                    dashes,
                    ..
                } = self.style(0, dashes, self.is_estimate(member));
                Style {
                    open_marker,
                    dashes,
                    ..Style::neutral(form)
                }
            },
        );
        let methods = LegendGroup {
            heading: String::new(),
            entries: self.method_entries(samples, wording),
        };
        [colors, dashes, methods]
            .into_iter()
            .filter(|group| !group.entries.is_empty())
            .collect()
    }

    fn legend_group(
        &self,
        groups: &Groups<'_>,
        tag: fn(usize) -> Tag,
        samples: &Samples,
        wording: &Wording<'_>,
        style: impl Fn(usize, &Sample) -> Style,
    ) -> LegendGroup {
        let entry = |(number, member): (usize, &&Sample)| {
            let values = groups
                .traits_of(member)
                .map(|(position, cell)| wording.value(samples.traits[position], cell));
            LegendEntry {
                text: values.collect::<Vec<_>>().join(", "),
                style: style(number, member),
                tag: Some(tag(number)),
            }
        };
        let members = groups.members.iter().filter(|_| !groups.traits.is_empty());
        let labels: Vec<_> = groups
            .traits
            .iter()
            .map(|&position| wording.label(samples.traits[position]))
            .filter(|label| !label.is_empty())
            .collect();
        LegendGroup {
            heading: labels.join(", "),
            entries: members.enumerate().map(entry).collect(),
        }
    }

    /// What lines and markers mean, unless the colours, dashes or headings have said so.
    fn method_entries(&self, samples: &Samples, wording: &Wording<'_>) -> Vec<LegendEntry> {
        let mut entries = Vec::new();
        let mut push = |text, style, tag| entries.push(LegendEntry { text, style, tag });
        let is_told = [&self.colors, &self.dashes]
            .iter()
            .any(|groups| groups.traits.contains(&self.method));
        if !is_told && !self.is_all_exact() && self.line_methods.len() == 1 {
            let form = if self.joined {
                Form::Line
            } else {
                Form::Markers
            };
            push(
                wording.value(Quantity::Method, self.line_methods[0]),
                Style::neutral(form),
                Some(Tag::Computed),
            );
        }
        let has = |test: fn(&Mark) -> bool| samples.list.iter().any(|sample| test(&sample.mark));
        if has(|mark| mark.error > 0.0) {
            let text = if is_told {
                "95% interval"
            } else {
                "simulation, 95% interval"
            };
            push(
                text.to_owned(),
                Style::neutral(Form::Estimates),
                (!is_told).then_some(Tag::Estimated),
            );
        } else if self.has_estimates && !is_told {
            push(
                "simulation".to_owned(),
                Style {
                    open_marker: true,
                    ..Style::neutral(Form::Markers)
                },
                Some(Tag::Estimated),
            );
        }
        if has(|mark| mark.is_bound) {
            let is_loss = (wording.layout.metrics.iter()).all(|metric| metric.tail().is_none());
            let seen = if is_loss { "no loss seen" } else { "none seen" };
            push(
                format!("{seen}: upper bound"),
                Style::neutral(Form::Bound),
                None,
            );
        }
        entries
    }
}
