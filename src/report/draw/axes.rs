//! A chart's scales, and the chart drawn on them.

use super::canvas::Anchor;
use super::chart::{Chart, Direction};
use super::curves::CurvePainter;
use super::page::{Captions, Page, Ruler, labels_collide, panel_size};
use super::pointing::{Drawing, Readout};
use super::scale::{Scale, Tick, exact_label};
use super::{legend, rules};

const MOST_VALUE_TICKS: usize = 20;

impl Chart {
    /// About `readable` of its points can be pointed at.
    pub fn draw(&self, captions: &Captions, readable: usize) -> Drawing {
        let (_, width, height) = panel_size(self.panels.len());
        let all: Vec<_> = (0..self.panels.len()).collect();
        let sharing = || all.chunks(if self.own_scales { 1 } else { all.len().max(1) });
        let xs: Vec<_> = sharing()
            .map(|panels| self.x_scale(panels, width))
            .collect();
        let ys: Vec<_> = if self.panel_ys.is_empty() {
            sharing()
                .map(|panels| self.y_scale(panels, height))
                .collect()
        } else {
            let of_panel = |&panel: &usize| {
                let mut alike = all.clone();
                alike.retain(|&other| self.y_of(other).label == self.y_of(panel).label);
                self.y_scale(&alike, height)
            };
            all.iter().map(of_panel).collect()
        };
        let x = Ruler::new(&self.x, xs.iter().map(|scale| &scale.ticks));
        let y = Ruler::new(&self.y, ys.iter().map(|scale| &scale.ticks));
        let mut page = Page::new(captions, &self.panels, x, y, legend::size(&self.legend));
        page.draw_grid();
        let mut readout = Readout::of_chart(self, &page.panels, readable);
        for (panel, &area) in page.panels.iter().enumerate() {
            let mut painter = CurvePainter {
                chart: self,
                panel,
                canvas: &mut page.canvas,
                area,
                x: &xs[panel % xs.len()],
                y: &ys[panel % ys.len()],
            };
            painter.draw_lines(&self.panels[panel].content);
            rules::draw(&mut painter);
            readout.add_curves(&painter);
            if self.shown_marks(panel).next().is_none() {
                page.canvas
                    .text(area.at(0.5, 0.5), Anchor::Middle, "no value to show");
            }
        }
        legend::draw(&self.legend, &mut page.canvas, page.key);
        readout.finish(page.finish())
    }

    fn x_scale(&self, panels: &[usize], width: f64) -> Scale {
        let values = panels.iter().flat_map(|&panel| {
            let marks = self.shown_marks(panel).map(|mark| mark.x);
            marks.chain(self.ruled(panel, Direction::Upright))
        });
        let with_room = |room: f64| Scale::new(&self.x, values.clone(), room as usize, 0.04);
        let mut scale = with_room((width / 48.0).max(6.0));
        if labels_collide(&scale.ticks, width) {
            scale = with_room((width / 70.0).max(3.0));
        }
        // A few sizes on a log axis, such as 16, 64 and 256, are easier to read than powers of ten.
        if self.x.log && self.x.whole_numbers {
            let mut values: Vec<_> = values.collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            let tick = |&value: &f64| Tick {
                at: scale.place(value),
                label: Some(exact_label(value)),
            };
            let ticks: Vec<_> = values.iter().take(MOST_VALUE_TICKS + 1).map(tick).collect();
            if ticks.len() <= MOST_VALUE_TICKS && !labels_collide(&ticks, width) {
                scale.ticks = ticks;
            }
        }
        scale
    }

    fn y_scale(&self, panels: &[usize], height: f64) -> Scale {
        let y = self.y_of(panels[0]);
        let marks = panels.iter().flat_map(|&panel| self.shown_marks(panel));
        let rules = panels
            .iter()
            .flat_map(|&panel| self.ruled(panel, Direction::Level));
        let ends = marks.flat_map(|mark| {
            let ends = [mark.y, mark.y + mark.error, mark.y - mark.error].into_iter();
            // A bar that reaches nearly to zero must not stretch a log axis by many decades.
            ends.filter(|&end| y.can_show(end) && !(y.log && end < mark.y / 10.0))
        });
        let values = ends.chain(rules);
        let (low, high) = values
            .clone()
            .fold((f64::INFINITY, 0.0f64), |(low, high), y| {
                (low.min(y), high.max(y))
            });
        let zero = (!y.log && low > 0.0 && low < 0.25 * high && high.is_finite()).then_some(0.0);
        Scale::new(y, values.chain(zero), (height / 32.0) as usize, 0.05)
    }
}
