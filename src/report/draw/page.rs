//! What charts and heatmaps share: the title, a grid of framed panels, their axes, and notes.

use super::canvas::{Anchor, Area, Canvas, FONT, INK, Outline, text_width, wrap};
use super::scale::{Measure, Tick};
use crate::text::shortened;

#[derive(Clone, Default)]
pub(in crate::report) struct Captions {
    /// Drawn above the figure.
    pub title: Option<String>,
    /// What the figure shows, for a screen reader, when it has no title.
    pub subject: String,
    /// Drawn small, below.
    pub notes: Vec<String>,
}

pub(in crate::report) struct Panel<T> {
    pub heading: String,
    pub content: T,
}

/// One axis of all the panels.
pub(super) struct Ruler<'a> {
    label: String,
    /// One list that the panels share, or one for each.
    ticks: Vec<&'a [Tick]>,
}

impl<'a> Ruler<'a> {
    pub fn new(measure: &Measure, ticks: impl IntoIterator<Item = &'a Vec<Tick>>) -> Self {
        Self {
            label: shortened(measure.title.as_ref().unwrap_or(&measure.label), 200),
            ticks: ticks.into_iter().map(Vec::as_slice).collect(),
        }
    }

    fn is_shared(&self) -> bool {
        self.ticks.len() == 1
    }

    fn of_panel(&self, panel: usize) -> &'a [Tick] {
        self.ticks[panel % self.ticks.len()]
    }

    fn widest(&self) -> f64 {
        self.ticks
            .iter()
            .map(|ticks| widest(ticks))
            .fold(0.0, f64::max)
    }
}

const MARGIN: f64 = 10.0;
const LEADING: f64 = 15.0;
const GAP: f64 = 16.0;
const TITLE_FONT: f64 = 14.0;
const NOTE_FONT: f64 = 10.0;
const SLANT: i32 = 40;

/// How many panels stand side by side, and their width and height.
pub(super) fn panel_size(panels: usize) -> (usize, f64, f64) {
    match panels {
        0 | 1 => (1, 380.0, 260.0),
        2 | 4 => (2, 270.0, 210.0),
        3..=9 => (3, 210.0, 180.0),
        _ => (4, 170.0, 140.0),
    }
}

pub(super) struct Page<'a> {
    pub canvas: Canvas,
    pub panels: Vec<Area>,
    /// Where the legend goes: beside the panels, so that it covers nothing.
    pub key: Area,
    captions: &'a Captions,
    x: Ruler<'a>,
    y: Ruler<'a>,
    columns: usize,
    slanted: bool,
    width: f64,
    bottom: f64,
}

impl<'a> Page<'a> {
    /// Lays the page out and writes its headings. `key` is the legend's width and height.
    pub fn new<T>(
        captions: &'a Captions,
        panels: &[Panel<T>],
        x: Ruler<'a>,
        y: Ruler<'a>,
        key: (f64, f64),
    ) -> Self {
        let (columns, width, height) = panel_size(panels.len());
        let rows = panels.len().div_ceil(columns) as f64;
        let slanted = x.ticks.iter().any(|ticks| labels_collide(ticks, width));
        let (sine, cosine) = f64::from(SLANT).to_radians().sin_cos();
        let below = if slanted {
            x.widest() * sine + 16.0
        } else {
            20.0
        };
        let y_label = wrap(&y.label, FONT, rows * height + 30.0);
        let beside = LEADING * y_label.len() as f64 + y.widest() + 14.0;
        let overhang = |tick: &Tick| Some(tick.label.as_ref()?.width() * cosine - tick.at * width);
        let left = MARGIN
            + x.of_panel(0)
                .iter()
                .filter(|_| slanted)
                .filter_map(overhang)
                .fold(beside, f64::max);
        let gap = GAP.max(if slanted { 0.0 } else { x.widest() * 0.8 })
            + if y.is_shared() { 0.0 } else { y.widest() + 4.0 };
        let right = left + columns as f64 * (width + gap) - gap;
        let page_width = right + GAP + key.0 + MARGIN;

        let mut canvas = Canvas::default();
        let top = draw_title(&mut canvas, captions, left, page_width - left - MARGIN);
        let headings: Vec<_> = panels
            .iter()
            .map(|panel| wrap(&shortened(&panel.heading, 120), FONT, width))
            .collect();
        let above = LEADING * headings.iter().map(Vec::len).max().unwrap_or(0) as f64 + 2.0;
        let pitch = above + height + if x.is_shared() { 12.0 } else { below + 8.0 };
        let area = |number: usize| {
            let (row, column) = ((number / columns) as f64, (number % columns) as f64);
            Area {
                left: left + column * (width + gap),
                top: top + above + row * pitch,
                width,
                height,
            }
        };
        for (number, heading) in headings.iter().enumerate() {
            let (middle, top) = area(number).at(0.5, 1.0);
            for (line, text) in heading.iter().rev().enumerate() {
                canvas.text(
                    (middle, top - 6.0 - LEADING * line as f64),
                    Anchor::Middle,
                    text.as_str(),
                );
            }
        }

        let (first_top, last_bottom) = (area(0).top, area(panels.len().saturating_sub(1)).bottom());
        for (line, text) in y_label.iter().enumerate() {
            let place = (
                left - beside + 10.0 + LEADING * line as f64,
                first_top.midpoint(last_bottom),
            );
            canvas.turned_text(place, 90, Anchor::Middle, text.as_str());
        }
        let mut bottom = last_bottom + below + 2.0;
        for text in wrap(&x.label, FONT, right - left) {
            bottom += LEADING;
            canvas.text(
                (left.midpoint(right), bottom),
                Anchor::Middle,
                text.as_str(),
            );
        }
        Self {
            canvas,
            panels: (0..panels.len()).map(area).collect(),
            key: Area {
                left: right + GAP,
                top: first_top,
                width: key.0,
                height,
            },
            captions,
            x,
            y,
            columns,
            slanted,
            width: page_width,
            bottom: bottom.max(first_top + key.1) + 4.0,
        }
    }

    /// Faint lines at the labelled ticks, to be drawn before the data.
    pub fn draw_grid(&mut self) {
        let mut grid = Outline::default();
        for (number, area) in self.panels.iter().enumerate() {
            for tick in self
                .x
                .of_panel(number)
                .iter()
                .filter(|tick| tick.label.is_some())
            {
                grid.polyline([area.at(tick.at, 0.0), area.at(tick.at, 1.0)]);
            }
            for tick in self
                .y
                .of_panel(number)
                .iter()
                .filter(|tick| tick.label.is_some())
            {
                grid.polyline([area.at(0.0, tick.at), area.at(1.0, tick.at)]);
            }
        }
        self.canvas.stroke(&grid, "#e4e4e4", 0.6);
    }

    /// Draws the frames, the ticks and the notes.
    pub fn finish(mut self) -> String {
        let mut frames = Outline::default();
        for (number, area) in self.panels.iter().enumerate() {
            // A shared axis is labelled only where no other panel is in the way.
            let labels_x = !self.x.is_shared() || number + self.columns >= self.panels.len();
            let labels_y = !self.y.is_shared() || number % self.columns == 0;
            frames.rectangle(*area);
            for tick in self.x.of_panel(number) {
                let (x, y) = area.at(tick.at, 0.0);
                frames.polyline([(x, y), (x, y + tick_length(tick))]);
                match tick.label.clone().filter(|_| labels_x) {
                    Some(label) if self.slanted => {
                        self.canvas
                            .turned_text((x + 3.0, y + 14.0), SLANT, Anchor::End, label)
                    }
                    Some(label) => self.canvas.text((x, y + 18.0), Anchor::Middle, label),
                    None => {}
                }
            }
            for tick in self.y.of_panel(number) {
                let (x, y) = area.at(0.0, tick.at);
                frames.polyline([(x, y), (x - tick_length(tick), y)]);
                if let Some(label) = tick.label.clone().filter(|_| labels_y) {
                    self.canvas.text((x - 7.0, y + 4.0), Anchor::End, label);
                }
            }
        }
        self.canvas.stroke(&frames, INK, 0.8);

        for note in &self.captions.notes {
            for line in wrap(note, NOTE_FONT, self.width - 2.0 * MARGIN) {
                self.bottom += NOTE_FONT + 3.0;
                let small = r##" font-size="10" fill="#444""##;
                self.canvas
                    .styled_text((MARGIN, self.bottom), Anchor::Start, line.as_str(), small);
            }
        }
        let title = self
            .captions
            .title
            .as_ref()
            .unwrap_or(&self.captions.subject);
        self.canvas
            .finish(self.width, self.bottom + MARGIN - 2.0, title)
    }
}

/// Returns where the page goes on below it.
fn draw_title(canvas: &mut Canvas, captions: &Captions, left: f64, width: f64) -> f64 {
    let Some(title) = &captions.title else {
        return MARGIN;
    };
    let mut top = MARGIN;
    for line in wrap(&shortened(title, 400), TITLE_FONT, width) {
        top += TITLE_FONT + 4.0;
        canvas.styled_text(
            (left, top - 5.0),
            Anchor::Start,
            line.as_str(),
            r#" font-size="14""#,
        );
    }
    top + 6.0
}

pub(super) fn tick_length(tick: &Tick) -> f64 {
    if tick.label.is_some() { 4.0 } else { 2.2 }
}

pub(super) fn widest(ticks: &[Tick]) -> f64 {
    ticks
        .iter()
        .filter_map(|tick| tick.label.as_ref())
        .map(|label| label.width())
        .fold(0.0, f64::max)
}

/// Whether labels side by side along an axis of this length would touch.
pub(super) fn labels_collide(ticks: &[Tick], length: f64) -> bool {
    let mut spans: Vec<_> = ticks
        .iter()
        .filter_map(|tick| Some((tick.at * length, tick.label.as_ref()?.width() / 2.0)))
        .collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let space = text_width("  ", FONT);
    spans
        .windows(2)
        .any(|pair| pair[0].0 + pair[0].1 + space > pair[1].0 - pair[1].1)
}
