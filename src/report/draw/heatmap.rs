//! A value over two axes, as coloured cells.

use super::canvas::{Anchor, Area, Canvas, FONT, INK, Outline, text_width, wrap};
use super::page::{Captions, Page, Panel, Ruler, labels_collide, panel_size, tick_length, widest};
use super::pointing::{Drawing, Readout};
use super::scale::{Measure, Scale, Tick, exact_label};
use super::style::ramp;
use crate::text::shortened;

/// Cells are all one size, so that a list such as 8, 64, `inf` is as readable as a range.
pub(in crate::report) struct Heatmap {
    pub x: Measure,
    pub y: Measure,
    pub color: Measure,
    /// Ascending.
    pub columns: Vec<f64>,
    pub rows: Vec<f64>,
    /// The cells of each panel, row by row.
    pub panels: Vec<Panel<Vec<f64>>>,
}

/// More than an eye can tell apart, and few enough that neighbours merge into one rectangle.
const SHADES: usize = 64;
const BAR_WIDTH: f64 = 14.0;
const BLANK: &str = "no value";

impl Heatmap {
    fn cells(&self) -> impl Iterator<Item = f64> {
        self.panels
            .iter()
            .flat_map(|panel| panel.content.iter().copied())
    }

    pub fn is_empty(&self) -> bool {
        !self.cells().any(|cell| self.color.can_show(cell))
    }

    /// About `readable` of its cells can be pointed at.
    pub fn draw(&self, captions: &Captions, readable: usize) -> Drawing {
        let (_, width, height) = panel_size(self.panels.len());
        let x_ticks = cell_ticks(&self.x, &self.columns, (width / 45.0) as usize, Some(width));
        let y_ticks = cell_ticks(&self.y, &self.rows, (height / 32.0) as usize, None);
        let shown = self.cells().filter(|&cell| self.color.can_show(cell));
        let scale = Scale::new(&self.color, shown, (height / 36.0) as usize, 0.0);
        let blank = match self.cells().any(|cell| !self.color.can_show(cell)) {
            true if self.color.log && self.cells().any(|cell| cell == 0.0) => "zero or no value",
            true => BLANK,
            false => "",
        };

        let label = wrap(&shortened(&self.color.label, 200), FONT, height + 20.0);
        let label_left = BAR_WIDTH + 7.0 + widest(&scale.ticks) + 18.0;
        let key_width = (label_left + 15.0 * label.len() as f64 - 10.0)
            .max(BAR_WIDTH + 7.0 + text_width(blank, FONT));
        let (x, y) = (
            Ruler::new(&self.x, [&x_ticks]),
            Ruler::new(&self.y, [&y_ticks]),
        );
        let mut page = Page::new(captions, &self.panels, x, y, (key_width, height + 30.0));

        let mut shades: Vec<Outline> = (0..SHADES).map(|_| Outline::default()).collect();
        for (panel, &area) in self.panels.iter().zip(&page.panels) {
            self.add_cells(&panel.content, area, &scale, &mut shades);
        }
        let bar = Area {
            width: BAR_WIDTH,
            ..page.key
        };
        for (shade, outline) in shades.iter_mut().enumerate() {
            let top = bar.at(0.0, (shade + 1) as f64 / SHADES as f64).1;
            outline.rectangle(Area {
                top,
                height: bar.height / SHADES as f64,
                ..bar
            });
            let color = ramp((shade as f64 + 0.5) / SHADES as f64);
            // The stroke closes the hairlines that viewers leave between cells.
            page.canvas.path(
                outline,
                &format!(r#"fill="{color}" stroke="{color}" stroke-width="0.6""#),
            );
        }
        draw_bar_frame(&mut page.canvas, bar, &scale.ticks, blank);
        for (line, text) in label.iter().enumerate() {
            let place = (
                bar.left + label_left + 15.0 * line as f64,
                bar.top + bar.height / 2.0,
            );
            page.canvas
                .turned_text(place, 90, Anchor::Middle, text.as_str());
        }
        Readout::of_heatmap(self, &page.panels, readable).finish(page.finish())
    }

    fn add_cells(&self, cells: &[f64], area: Area, scale: &Scale, shades: &mut [Outline]) {
        let shade = |&cell: &f64| {
            self.color
                .can_show(cell)
                .then(|| ((scale.place(cell) * SHADES as f64) as usize).min(SHADES - 1))
        };
        let (width, height) = (
            area.width / self.columns.len() as f64,
            area.height / self.rows.len() as f64,
        );
        for (row, cells) in cells.chunks(self.columns.len().max(1)).enumerate() {
            let row_shades: Vec<_> = cells.iter().map(shade).collect();
            let (mut left, top) = (area.left, area.bottom() - (row + 1) as f64 * height);
            for alike in row_shades.chunk_by(|a, b| a == b) {
                let width = width * alike.len() as f64;
                if let Some(shade) = alike[0] {
                    shades[shade].rectangle(Area {
                        left,
                        top,
                        width,
                        height,
                    });
                }
                left += width;
            }
        }
    }
}

fn draw_bar_frame(canvas: &mut Canvas, bar: Area, ticks: &[Tick], blank: &str) {
    let mut frame = Outline::default();
    frame.rectangle(bar);
    for tick in ticks {
        let (x, y) = bar.at(1.0, tick.at);
        frame.polyline([(x, y), (x + tick_length(tick), y)]);
        if let Some(label) = tick.label.clone() {
            canvas.text((x + 7.0, y + 4.0), Anchor::Start, label);
        }
    }
    if !blank.is_empty() {
        let swatch = Area {
            top: bar.bottom() + 14.0,
            height: BAR_WIDTH,
            ..bar
        };
        frame.rectangle(swatch);
        canvas.text(
            (swatch.right() + 7.0, swatch.bottom() - 3.0),
            Anchor::Start,
            blank,
        );
    }
    canvas.stroke(&frame, INK, 0.8);
}

/// Labels the cells themselves if they are few, and otherwise round values among them. `length`
/// is given for an axis whose labels stand side by side.
fn cell_ticks(measure: &Measure, values: &[f64], room: usize, length: Option<f64>) -> Vec<Tick> {
    let count = values.len();
    let centre = |position: f64| (position + 0.5) / count as f64;
    if count > 2 * room && measure.words.is_empty() && values.iter().all(|value| value.is_finite())
    {
        let (first, middle, last) = (values[0], values[count / 2], values[count - 1]);
        let log = first > 0.0
            && (measure.log
                || (middle - (first * last).sqrt()).abs()
                    < (middle - (first + last) / 2.0).abs() / 4.0);
        let scale = Scale::new(
            &Measure {
                log,
                ..measure.clone()
            },
            values.iter().copied(),
            room,
            0.0,
        );
        let among_cells = |tick: &Tick| {
            let value = scale.value_at(tick.at);
            let above = values
                .partition_point(|&cell| cell < value)
                .clamp(1, count - 1);
            let share = (value - values[above - 1]) / (values[above] - values[above - 1]);
            Tick {
                at: centre((above - 1) as f64 + share.clamp(0.0, 1.0)),
                label: tick.label.clone(),
            }
        };
        return scale.ticks.iter().map(among_cells).collect();
    }
    let every = |step: usize| -> Vec<Tick> {
        let tick = |(position, &value): (usize, &f64)| {
            let word = measure
                .words
                .get(value as usize)
                .map(|word| shortened(word, 60).as_str().into());
            Tick {
                at: centre(position as f64),
                label: Some(word.unwrap_or_else(|| exact_label(value))),
            }
        };
        values.iter().enumerate().step_by(step).map(tick).collect()
    };
    let least = count.div_ceil(2 * room).max(1);
    let fits = |ticks: &Vec<Tick>| {
        !measure.words.is_empty() || length.is_none_or(|length| !labels_collide(ticks, length))
    };
    (least..=count).map(every).find(fits).unwrap_or_default()
}
