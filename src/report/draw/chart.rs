//! Lines and markers against two axes.

use super::canvas::{Anchor, Area, Canvas, FONT, Outline, text_width};
use super::page::{Captions, Page, Panel, Ruler, labels_collide, panel_size};
use super::scale::{Measure, Scale, Tick};
use super::style::{Form, Style};
use crate::report::text::{setting, shortened};

/// A point of a line. One that the axes cannot show is a gap in it.
#[derive(Clone, Copy, Debug)]
pub(in crate::report) struct Mark {
    pub x: f64,
    pub y: f64,
    /// Half the length of its error bar, or NaN.
    pub error: f64,
    /// Whether `y` is only an upper bound.
    pub is_bound: bool,
}

impl Mark {
    pub fn at(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            error: f64::NAN,
            is_bound: false,
        }
    }
}

pub(in crate::report) struct Line {
    pub style: Style,
    pub marks: Vec<Mark>,
}

pub(in crate::report) struct LegendGroup {
    pub heading: String,
    pub entries: Vec<(String, Style)>,
}

pub(in crate::report) struct Chart {
    pub x: Measure,
    pub y: Measure,
    pub panels: Vec<Panel<Vec<Line>>>,
    pub legend: Vec<LegendGroup>,
}

const SAMPLE_WIDTH: f64 = 32.0;
const LEGEND_LEADING: f64 = 16.0;
const LONGEST_ENTRY: usize = 80;
const ARROW_DOWN: &str = "v9m-2.5-3.5l2.5 3.5l2.5-3.5";
const CAP: &str = "m-2.5 0h5m-2.5 0";

impl Chart {
    fn shows(&self, mark: &Mark) -> bool {
        self.x.can_show(mark.x) && self.y.can_show(mark.y)
    }

    fn shown_marks(&self) -> impl Iterator<Item = &Mark> {
        self.panels
            .iter()
            .flat_map(|panel| &panel.content)
            .flat_map(|line| &line.marks)
            .filter(|mark| self.shows(mark))
    }

    pub fn is_empty(&self) -> bool {
        self.shown_marks().next().is_none()
    }

    pub fn svg(&self, captions: &Captions) -> String {
        let (_, width, height) = panel_size(self.panels.len());
        let (x, y) = (self.x_scale(width), self.y_scale(height));
        let rulers = (
            Ruler {
                label: &self.x.label,
                ticks: &x.ticks,
            },
            Ruler {
                label: &self.y.label,
                ticks: &y.ticks,
            },
        );
        let mut page = Page::new(
            captions,
            &self.panels,
            rulers.0,
            rulers.1,
            self.legend_size(),
        );
        page.draw_grid();
        for (panel, &area) in self.panels.iter().zip(&page.panels) {
            let mut pen = Pen {
                chart: self,
                canvas: &mut page.canvas,
                area,
                x: &x,
                y: &y,
            };
            let lines = || panel.content.iter().enumerate();
            let is_estimate = |(_, line): &(usize, &Line)| line.style.form == Form::Estimates;
            for (number, line) in lines()
                .filter(|line| !is_estimate(line))
                .chain(lines().filter(is_estimate))
            {
                pen.draw(line, (number as f64 + 0.5) / panel.content.len() as f64);
            }
            if !panel
                .content
                .iter()
                .flat_map(|line| &line.marks)
                .any(|mark| self.shows(mark))
            {
                page.canvas
                    .text(area.at(0.5, 0.5), Anchor::Middle, "no value to show");
            }
        }
        self.draw_legend(&mut page.canvas, page.key);
        page.finish()
    }

    fn x_scale(&self, width: f64) -> Scale {
        let with_room =
            |room| Scale::new(&self.x, self.shown_marks().map(|mark| mark.x), room, 0.04);
        let mut scale = with_room((width / 40.0) as usize);
        if labels_collide(&scale.ticks, width) {
            scale = with_room((width / 70.0).max(3.0) as usize);
        }
        // A few sizes on a log axis, such as 16, 64 and 256, are easier to read than powers of ten.
        if self.x.log && self.x.whole_numbers {
            let mut values: Vec<_> = self.shown_marks().map(|mark| mark.x).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            let label = |value| setting(value).replace("inf", "∞").as_str().into();
            let tick = |&value: &f64| Tick {
                at: scale.place(value),
                label: Some(label(value)),
            };
            let ticks: Vec<_> = values.iter().take(20).map(tick).collect();
            if values.len() < 20 && !labels_collide(&ticks, width) {
                scale.ticks = ticks;
            }
        }
        scale
    }

    fn y_scale(&self, height: f64) -> Scale {
        let ends = |mark: &Mark| [mark.y, mark.y + mark.error, mark.y - mark.error];
        // A bar that reaches nearly to zero must not stretch a log axis by many decades.
        let ends = |mark| {
            ends(mark)
                .into_iter()
                .filter(|&end| self.y.can_show(end) && !(self.y.log && end < mark.y / 10.0))
        };
        let values = || self.shown_marks().flat_map(ends);
        let (low, high) = values().fold((f64::INFINITY, 0.0f64), |(low, high), y| {
            (low.min(y), high.max(y))
        });
        let zero =
            (!self.y.log && low > 0.0 && low < 0.25 * high && high.is_finite()).then_some(0.0);
        Scale::new(
            &self.y,
            values().chain(zero),
            (height / 32.0) as usize,
            0.05,
        )
    }

    fn legend_size(&self) -> (f64, f64) {
        let (mut width, mut height) = (0.0f64, 0.0);
        let width_of = |text: &str| text_width(&shortened(text, LONGEST_ENTRY), FONT);
        for group in &self.legend {
            let entries = group
                .entries
                .iter()
                .map(|(text, _)| SAMPLE_WIDTH + 6.0 + width_of(text));
            width = entries.fold(width.max(width_of(&group.heading)), f64::max);
            height += LEGEND_LEADING
                * (group.entries.len() + usize::from(!group.heading.is_empty())) as f64
                + 8.0;
        }
        (width, height)
    }

    fn draw_legend(&self, canvas: &mut Canvas, key: Area) {
        let mut y = key.top + 6.0;
        for group in &self.legend {
            if !group.heading.is_empty() {
                canvas.text(
                    (key.left, y + 4.0),
                    Anchor::Start,
                    shortened(&group.heading, LONGEST_ENTRY).as_str(),
                );
                y += LEGEND_LEADING;
            }
            for (text, style) in &group.entries {
                draw_sample(canvas, style, key.left, y);
                let text = shortened(text, LONGEST_ENTRY);
                canvas.text(
                    (key.left + SAMPLE_WIDTH + 6.0, y + 4.0),
                    Anchor::Start,
                    text.as_str(),
                );
                y += LEGEND_LEADING;
            }
            y += 8.0;
        }
    }
}

fn draw_sample(canvas: &mut Canvas, style: &Style, left: f64, y: f64) {
    let middle = left + SAMPLE_WIDTH / 2.0;
    let mut outline = Outline::default();
    match style.form {
        Form::Line | Form::MarkedLine | Form::LineAndEstimates => {
            canvas.path(
                outline.polyline([(left, y), (left + SAMPLE_WIDTH, y)]),
                &style.line_attributes(),
            );
        }
        Form::Estimates => canvas.stroke(
            outline.shape((middle, y - 6.0), &format!("{CAP}v12{CAP}")),
            &style.color,
            1.0,
        ),
        Form::Bound => canvas.stroke(
            outline.shape((middle, y - 5.0), &format!("{CAP}{ARROW_DOWN}")),
            &style.color,
            1.0,
        ),
        Form::Markers => {}
    }
    if !matches!(style.form, Form::Line | Form::Bound) {
        canvas.path(
            Outline::default().shape((middle, y), style.marker_shape()),
            &style.marker_attributes(),
        );
    }
}

/// Draws in one panel.
struct Pen<'a> {
    chart: &'a Chart,
    canvas: &'a mut Canvas,
    area: Area,
    x: &'a Scale,
    y: &'a Scale,
}

impl Pen<'_> {
    fn place(&self, x: f64, y: f64) -> (f64, f64) {
        self.area.at(self.x.place(x), self.y.place(y))
    }

    /// `turn`, from 0 to 1, staggers the markers of lines that coincide.
    fn draw(&mut self, line: &Line, turn: f64) {
        let chart = self.chart;
        let form = line.style.form;
        let joined = matches!(form, Form::Line | Form::MarkedLine) && chart.x.words.is_empty();
        let can_join =
            |mark: &Mark| joined && chart.shows(mark) && mark.x.is_finite() && mark.y.is_finite();
        let shown = line.marks.iter().filter(|mark| chart.shows(mark)).count();
        let spacing = match form {
            Form::MarkedLine if shown as f64 * 12.0 > self.area.width => self.area.width / 7.0,
            Form::Estimates | Form::Markers if shown as f64 * 4.0 > self.area.width => 7.0,
            _ => 0.0,
        };
        // Words have no values between them, so there is room to set markers side by side.
        let slot = self.area.width / chart.x.words.len().max(1) as f64;
        let dodge = if chart.x.words.is_empty() {
            0.0
        } else {
            (turn - 0.5) * (0.5 * slot).min(40.0)
        };

        let (mut path, mut markers, mut bars) =
            (Outline::default(), Outline::default(), Outline::default());
        let mut until_marker = if joined { spacing * turn } else { 0.0 };
        let mut previous = None;
        for stretch in line
            .marks
            .chunk_by(|a, b| can_join(a) && can_join(b))
            .filter(|marks| chart.shows(&marks[0]))
        {
            let places: Vec<_> = stretch
                .iter()
                .map(|mark| self.place(mark.x, mark.y))
                .map(|(x, y)| (x + dodge, y))
                .collect();
            if places.len() > 1 {
                path.polyline(simplified(&places));
            }
            for (mark, &(x, y)) in stretch.iter().zip(&places) {
                until_marker -= previous
                    .replace((x, y))
                    .map_or(0.0, |(left, top): (f64, f64)| (x - left).hypot(y - top));
                let alone = joined && places.len() == 1;
                if !alone && (until_marker > 0.0 || (joined && form == Form::Line)) {
                    continue;
                }
                until_marker = spacing;
                if mark.is_bound {
                    bars.shape((x, y), CAP).shape((x, y), ARROW_DOWN);
                } else {
                    self.error_bar(mark, (x, y), &mut bars);
                    markers.shape((x, y), line.style.marker_shape());
                }
            }
        }
        self.canvas.path(&path, &line.style.line_attributes());
        self.canvas.stroke(&bars, &line.style.color, 1.0);
        self.canvas.path(&markers, &line.style.marker_attributes());
    }

    /// A bar whose lower end is off a log axis ends in an arrow.
    fn error_bar(&self, mark: &Mark, (x, y): (f64, f64), bars: &mut Outline) {
        if !(mark.error > 0.0 && mark.error.is_finite()) {
            return;
        }
        let top = (x, self.place(mark.x, mark.y + mark.error).1);
        let low = mark.y - mark.error;
        bars.shape(top, CAP);
        if self.chart.y.can_show(low) && self.y.place(low) >= 0.0 {
            let bottom = (x, self.place(mark.x, low).1);
            bars.polyline([top, bottom]).shape(bottom, CAP);
        } else {
            bars.polyline([top, (x, y + 2.0)])
                .shape((x, y + 2.0), ARROW_DOWN);
        }
    }
}

/// Leaves out the points that would move the line by less than can be seen (Ramer, Douglas and Peucker).
fn simplified(places: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    const TOLERANCE: f64 = 0.05;
    let mut keep = vec![places.len() <= 100; places.len()];
    let mut spans = vec![(0, places.len() - 1)];
    while let Some((first, last)) = spans.pop() {
        (keep[first], keep[last]) = (true, true);
        let ((x0, y0), (x1, y1)) = (places[first], places[last]);
        let length = (x1 - x0).hypot(y1 - y0).max(1e-9);
        let distance = |at: usize| {
            ((x1 - x0) * (places[at].1 - y0) - (y1 - y0) * (places[at].0 - x0)).abs() / length
        };
        let farthest = (first + 1..last)
            .map(|at| (at, distance(at)))
            .max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some((at, _)) = farthest.filter(|(_, distance)| *distance > TOLERANCE) {
            // A saw would peel off one point at a time, in quadratic time.
            let quarter = (last - first) / 4;
            let cut = at.clamp(first + quarter, last - quarter);
            spans.extend([(first, cut), (cut, last)]);
        }
    }
    places
        .iter()
        .zip(keep)
        .filter_map(|(place, keep)| keep.then_some(*place))
}
