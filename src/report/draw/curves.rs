//! The lines, markers and error bars of one panel.

use super::canvas::{Area, Canvas, Outline};
use super::chart::{Chart, Curve, Mark};
use super::legend::Tag;
use super::scale::Scale;
use super::style::{ARROW_DOWN, CAP, Form};

/// The pixels that a marker takes.
const MARKER_SIZE: f64 = 7.0;

pub(super) struct CurvePainter<'a> {
    pub chart: &'a Chart,
    pub panel: usize,
    pub canvas: &'a mut Canvas,
    pub area: Area,
    pub x: &'a Scale,
    pub y: &'a Scale,
}

/// Which points of a line get a marker.
#[derive(Clone, Copy)]
enum Marking {
    /// Every `step`th point, from the `first`.
    Points {
        first: usize,
        step: usize,
    },
    /// One each `spacing` pixels along the line, from `start`.
    Distance {
        start: f64,
        spacing: f64,
    },
    Never,
}

impl CurvePainter<'_> {
    pub fn shows(&self, mark: &Mark) -> bool {
        self.chart.shows(self.panel, mark)
    }

    pub fn place(&self, x: f64, y: f64) -> (f64, f64) {
        self.area.at(self.x.place(x), self.y.place(y))
    }

    pub fn draw_lines(&mut self, lines: &[Curve]) {
        if !lines.is_empty()
            && !self.chart.y_of(self.panel).log
            && (0.1..0.9).contains(&self.y.place(0.0))
        {
            let zero = [0.0, 1.0].map(|x| self.area.at(x, self.y.place(0.0)));
            self.canvas
                .stroke(Outline::default().polyline(zero), "#888", 0.8);
        }
        let mut order: Vec<_> = (0..lines.len()).collect();
        order.sort_by_key(|&number| lines[number].style.form == Form::Estimates);
        for number in order {
            self.draw(
                &lines[number],
                self.marking(lines, number),
                self.dodge(&lines[number]),
            );
        }
    }

    fn marking(&self, lines: &[Curve], number: usize) -> Marking {
        let line = &lines[number];
        let crowding = |line: &Curve| {
            line.marks.iter().filter(|mark| self.shows(mark)).count() as f64 * MARKER_SIZE
                / self.area.width
        };
        match line.style.form {
            Form::Line => Marking::Never,
            Form::MarkedLine if lines.iter().any(|line| crowding(line) > 0.6) => {
                let spacing = self.area.width / 7.0;
                Marking::Distance {
                    start: spacing * (number as f64 + 0.5) / lines.len() as f64,
                    spacing,
                }
            }
            // Lines that lie on each other take turns, so that each can be seen to be there.
            Form::MarkedLine => {
                let twins = |lines: &[Curve]| {
                    lines
                        .iter()
                        .filter(|other| self.coincide(line, other))
                        .count()
                };
                let (first, step) = (twins(&lines[..number]), twins(lines).max(1));
                if line.marks.len() >= 2 * step {
                    Marking::Points { first, step }
                } else {
                    Marking::Points { first: 0, step: 1 }
                }
            }
            // The many values of a simulated distribution would merge into a band.
            Form::Estimates
                if line.marks.len() > 30
                    && line
                        .marks
                        .iter()
                        .all(|mark| mark.error.is_nan() && !mark.is_bound) =>
            {
                Marking::Distance {
                    start: 0.0,
                    spacing: 1.5 * MARKER_SIZE,
                }
            }
            _ if crowding(line) > 2.0 => Marking::Distance {
                start: 0.0,
                spacing: MARKER_SIZE,
            },
            _ => Marking::Points { first: 0, step: 1 },
        }
    }

    fn coincide(&self, line: &Curve, other: &Curve) -> bool {
        let mut pairs = line
            .marks
            .iter()
            .zip(&other.marks)
            .filter(|(a, b)| self.shows(a) && self.shows(b))
            .peekable();
        pairs.peek().is_some()
            && pairs.all(|(a, b)| {
                a.x == b.x
                    && (self.place(a.x, a.y).1 - self.place(b.x, b.y).1).abs() < MARKER_SIZE / 2.0
            })
    }

    /// Words have no values between them, so there is room to set the colours side by side.
    pub fn dodge(&self, line: &Curve) -> f64 {
        if self.chart.x.words.is_empty() {
            return 0.0;
        }
        let all_lines = self.chart.panels.iter().flat_map(|panel| &panel.content);
        let lanes = all_lines
            .map(|line| line.style.marker + 1)
            .max()
            .unwrap_or(1) as f64;
        let lane_width = (0.7 * self.area.width / self.chart.x.words.len() as f64 / lanes)
            .min(3.0 * MARKER_SIZE);
        let beside = if line.style.form == Form::Estimates {
            0.4
        } else {
            0.0
        };
        lane_width * (line.style.marker as f64 + beside - (lanes - 1.0) / 2.0)
    }

    fn draw(&mut self, line: &Curve, mut marking: Marking, dodge: f64) {
        let (chart, panel) = (self.chart, self.panel);
        let joined = matches!(line.style.form, Form::Line | Form::MarkedLine);
        let can_join = |mark: &Mark| {
            joined && chart.shows(panel, mark) && mark.x.is_finite() && mark.y.is_finite()
        };
        let [mut path, mut markers, mut bars] = std::array::from_fn(|_| Outline::default());
        let (mut number, mut previous) = (0, None);
        for stretch in line
            .marks
            .chunk_by(|a, b| can_join(a) && can_join(b))
            .filter(|marks| chart.shows(panel, &marks[0]))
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
                let moved = previous
                    .replace((x, y))
                    .map_or(0.0, |(left, top): (f64, f64)| (x - left).hypot(y - top));
                // A point with no neighbour has no line to show it.
                let is_marked = marking.takes(number, moved) || (joined && places.len() == 1);
                number += 1;
                if is_marked && mark.is_bound {
                    bars.shape((x, y), CAP).shape((x, y), ARROW_DOWN);
                } else if is_marked {
                    self.error_bar(mark, (x, y), &mut bars);
                    markers.shape((x, y), line.style.marker_shape());
                }
            }
        }
        self.canvas.group("data-tags", &Tag::list(&line.tags));
        self.canvas.path(&path, &line.style.line_attributes());
        self.canvas.stroke(&bars, &line.style.color, 1.0);
        self.canvas.path(&markers, &line.style.marker_attributes());
        self.canvas.end_group();
    }

    /// A bar whose lower end is off a log axis ends in an arrow.
    fn error_bar(&self, mark: &Mark, (x, y): (f64, f64), bars: &mut Outline) {
        if !(mark.error > 0.0 && mark.error.is_finite()) {
            return;
        }
        let top = (x, self.place(mark.x, mark.y + mark.error).1);
        let low = mark.y - mark.error;
        bars.shape(top, CAP);
        if self.chart.y_of(self.panel).can_show(low) && self.y.place(low) >= 0.0 {
            let bottom = (x, self.place(mark.x, low).1);
            bars.polyline([top, bottom]).shape(bottom, CAP);
        } else {
            bars.polyline([top, (x, y + 2.0)])
                .shape((x, y + 2.0), ARROW_DOWN);
        }
    }
}

impl Marking {
    /// Whether point `number`, which is `moved` pixels from the one before, gets a marker.
    fn takes(&mut self, number: usize, moved: f64) -> bool {
        match self {
            Self::Points { first, step } => number % *step == *first,
            Self::Distance { start, spacing } => {
                let is_due = moved >= *start;
                *start = if is_due { *spacing } else { *start - moved };
                is_due
            }
            Self::Never => false,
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
