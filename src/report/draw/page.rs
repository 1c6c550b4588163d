//! What charts and heatmaps share: the title, a grid of framed panels with common axes, and notes.

use super::canvas::{Anchor, Area, Canvas, FONT, INK, Outline, text_width, wrap};
use super::scale::Tick;
use crate::report::text::shortened;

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

pub(super) struct Ruler<'a> {
    pub label: &'a str,
    pub ticks: &'a [Tick],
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
        let rows = panels.len().div_ceil(columns);
        let slanted = labels_collide(x.ticks, width);
        let (sine, cosine) = f64::from(SLANT).to_radians().sin_cos();
        let below = if slanted {
            widest(x.ticks) * sine + 18.0
        } else {
            20.0
        };
        let y_label = wrap(y.label, FONT, rows as f64 * height + 30.0);
        let left = MARGIN + LEADING * y_label.len() as f64 + widest(y.ticks) + 10.0;
        let overhang =
            |tick: &Tick| Some(tick.label.as_ref()?.width() * cosine - tick.at * width + MARGIN);
        let left = x
            .ticks
            .iter()
            .filter(|_| slanted)
            .filter_map(overhang)
            .fold(left, f64::max);
        let gap = GAP.max(if slanted { 0.0 } else { widest(x.ticks) * 0.8 });
        let right = left + columns as f64 * (width + gap) - gap;
        let page_width = right + if key.0 > 0.0 { GAP + key.0 } else { gap / 2.0 } + MARGIN;

        let mut canvas = Canvas::default();
        let mut top = MARGIN;
        if let Some(title) = &captions.title {
            for line in wrap(
                &shortened(title, 400),
                TITLE_FONT,
                page_width - left - MARGIN,
            ) {
                top += TITLE_FONT + 4.0;
                canvas.styled_text(
                    (left, top - 5.0),
                    Anchor::Start,
                    line.as_str(),
                    r#" font-size="14""#,
                );
            }
            top += 6.0;
        }

        let headings: Vec<_> = panels
            .iter()
            .map(|panel| wrap(&shortened(&panel.heading, 120), FONT, width))
            .collect();
        let above = LEADING * headings.iter().map(Vec::len).max().unwrap_or(0) as f64 + 2.0;
        // A panel with none beneath it labels its own x axis, in the empty place.
        let pitch = above + height + 12.0;
        let mut areas = Vec::new();
        for (number, heading) in headings.iter().enumerate() {
            let (row, column) = ((number / columns) as f64, (number % columns) as f64);
            let area = Area {
                left: left + column * (width + gap),
                top: top + above + row * pitch,
                width,
                height,
            };
            for (line, text) in heading.iter().rev().enumerate() {
                let place = (
                    area.left + width / 2.0,
                    area.top - 6.0 - LEADING * line as f64,
                );
                canvas.text(place, Anchor::Middle, text.as_str());
            }
            areas.push(area);
        }

        let (first_top, last_bottom) = (top + above, top + rows as f64 * pitch - 12.0);
        for (line, text) in y_label.iter().enumerate() {
            let place = (
                MARGIN + 10.0 + LEADING * line as f64,
                (first_top + last_bottom) / 2.0,
            );
            canvas.turned_text(place, 90, Anchor::Middle, text.as_str());
        }
        let mut bottom = last_bottom + below + 2.0;
        for text in wrap(x.label, FONT, right - left) {
            bottom += LEADING;
            canvas.text(
                ((left + right) / 2.0, bottom),
                Anchor::Middle,
                text.as_str(),
            );
        }
        Self {
            canvas,
            panels: areas,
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
        for area in &self.panels {
            for tick in self.x.ticks.iter().filter(|tick| tick.label.is_some()) {
                grid.polyline([area.at(tick.at, 0.0), area.at(tick.at, 1.0)]);
            }
            for tick in self.y.ticks.iter().filter(|tick| tick.label.is_some()) {
                grid.polyline([area.at(0.0, tick.at), area.at(1.0, tick.at)]);
            }
        }
        self.canvas.stroke(&grid, "#e4e4e4", 0.6);
    }

    /// Draws the frames, the ticks and the notes.
    pub fn finish(mut self) -> String {
        let mut frames = Outline::default();
        for (number, area) in self.panels.iter().enumerate() {
            frames.rectangle(*area);
            for tick in self.x.ticks {
                let (x, y) = area.at(tick.at, 0.0);
                frames.polyline([(x, y), (x, y + tick_length(tick))]);
                match tick
                    .label
                    .clone()
                    .filter(|_| number + self.columns >= self.panels.len())
                {
                    Some(label) if self.slanted => {
                        self.canvas
                            .turned_text((x + 3.0, y + 14.0), SLANT, Anchor::End, label)
                    }
                    Some(label) => self.canvas.text((x, y + 18.0), Anchor::Middle, label),
                    None => {}
                }
            }
            for tick in self.y.ticks {
                let (x, y) = area.at(0.0, tick.at);
                frames.polyline([(x, y), (x - tick_length(tick), y)]);
                if let Some(label) = tick.label.clone().filter(|_| number % self.columns == 0) {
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
