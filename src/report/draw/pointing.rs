//! What a page shows when a reader points at a figure: places, and their values as text.

use serde::Serialize;

use super::canvas::Area;
use super::chart::{Chart, Direction, Mark};
use super::curves::CurvePainter;
use super::heatmap::Heatmap;
use super::legend::Tag;
use super::scale::Measure;
use crate::report::evenly::evenly;
use crate::text::{one_line, rounded, shortened};

pub(in crate::report) struct Drawing {
    pub svg: String,
    /// A [`Readout`] as JSON, for `pointing.js`.
    pub readout: String,
}

#[derive(Serialize)]
pub(super) struct Readout {
    /// What the texts of a point are, before its value.
    settings: Vec<String>,
    /// Whether the points are the centres of cells, so that one is always near enough.
    cells: bool,
    /// Left, top, right and bottom.
    panels: Vec<[i32; 4]>,
    series: Vec<Series>,
    /// The most points of one curve.
    #[serde(skip)]
    quota: usize,
}

/// A curve, or a row of cells.
#[derive(Serialize)]
struct Series {
    panel: usize,
    tags: String,
    about: Vec<String>,
    value: String,
    /// Across, down, and the texts.
    points: Vec<serde_json::Value>,
}

impl Readout {
    fn new<'m>(settings: impl IntoIterator<Item = &'m Measure>, panels: &[Area]) -> Self {
        let edges = |area: &Area| [area.left, area.top, area.right(), area.bottom()].map(pixel);
        Self {
            settings: settings
                .into_iter()
                .map(|measure| brief(&measure.label))
                .collect(),
            cells: false,
            panels: panels.iter().map(edges).collect(),
            series: Vec::new(),
            quota: 0,
        }
    }

    /// Short curves keep all their points, and long ones share what is left of `room`.
    pub fn of_chart(chart: &Chart, panels: &[Area], room: usize) -> Self {
        let curves = chart.panels.iter().flat_map(|panel| &panel.content);
        let read = curves.filter(|curve| curve.about.is_some());
        let mut lengths: Vec<_> = read.map(|curve| curve.marks.len()).collect();
        lengths.sort_unstable();
        let (mut left, mut quota) = (room, 0);
        for (done, &length) in lengths.iter().enumerate() {
            quota = length.min(left / (lengths.len() - done));
            left -= quota;
        }
        Self {
            quota: quota.max(2),
            ..Self::new(chart.along.iter().chain([&chart.x]), panels)
        }
    }

    pub fn add_curves(&mut self, painter: &CurvePainter<'_>) {
        let (chart, panel) = (painter.chart, painter.panel);
        let ruled: Vec<_> = chart.ruled(panel, Direction::Upright).collect();
        for curve in &chart.panels[panel].content {
            let Some(about) = &curve.about else { continue };
            let marks: Vec<_> = curve
                .marks
                .iter()
                .filter(|mark| painter.shows(mark))
                .collect();
            let mut kept = evenly(&marks, self.quota);
            // The value at a deadline is the one that a reader looks for.
            for &at in &ruled {
                if kept.iter().all(|mark| mark.x != at) {
                    kept.extend(marks.iter().find(|mark| mark.x == at));
                }
            }
            let dodge = painter.dodge(curve);
            let read = |mark: &Mark| {
                let (x, y) = painter.place(mark.x, mark.y);
                let along = chart.along.iter().map(|along| along.setting(mark.along));
                let texts = along.chain([chart.x.setting(mark.x), value(mark)]);
                point((x + dodge, y), texts)
            };
            self.series.push(Series {
                panel,
                tags: Tag::list(&curve.tags),
                about: about.iter().map(|text| brief(text)).collect(),
                value: brief(curve.value_label.as_ref().unwrap_or(&chart.y.label)),
                points: kept.into_iter().map(read).collect(),
            });
        }
    }

    pub fn of_heatmap(map: &Heatmap, panels: &[Area], room: usize) -> Self {
        let (width, height) = (map.columns.len(), map.rows.len());
        let (mut across, mut up) = (width, height);
        while across * up * panels.len() > room && across.max(up) > 2 {
            *(if across > up { &mut across } else { &mut up }) -= 1;
        }
        let pick = |all: usize, most: usize| evenly(&Vec::from_iter(0..all), most.max(2));
        let (columns, rows) = (pick(width, across), pick(height, up));
        let series = |(panel, area): (usize, &Area)| {
            let cell = |row: usize, column: usize| {
                let centre = |position, count| (position as f64 + 0.5) / count as f64;
                let value = value(&Mark::at(
                    0.0,
                    map.panels[panel].content[row * width + column],
                ));
                point(
                    area.at(centre(column, width), centre(row, height)),
                    [
                        map.x.setting(map.columns[column]),
                        map.y.setting(map.rows[row]),
                        value,
                    ],
                )
            };
            let cells = rows
                .iter()
                .flat_map(|&row| columns.iter().map(move |&column| cell(row, column)));
            let heading = &map.panels[panel].heading;
            Series {
                panel,
                tags: String::new(),
                about: Vec::from_iter((!heading.is_empty()).then(|| brief(heading))),
                value: brief(&map.color.label),
                points: cells.collect(),
            }
        };
        Self {
            cells: true,
            series: panels.iter().enumerate().map(series).collect(),
            ..Self::new([&map.x, &map.y], panels)
        }
    }

    pub fn finish(self, svg: String) -> Drawing {
        let readout = serde_json::to_string(&self).expect("text and whole numbers are JSON");
        Drawing { svg, readout }
    }
}

fn pixel(coordinate: f64) -> i32 {
    coordinate.round() as i32
}

fn point((x, y): (f64, f64), texts: impl IntoIterator<Item = String>) -> serde_json::Value {
    let place = [x, y].map(|coordinate| serde_json::Value::from(pixel(coordinate)));
    place
        .into_iter()
        .chain(texts.into_iter().map(Into::into))
        .collect()
}

fn value(mark: &Mark) -> String {
    match mark {
        Mark { y, .. } if y.is_nan() => "no value".to_owned(),
        Mark {
            is_bound: true, y, ..
        } => format!("< {} (none seen)", rounded(*y, 2)),
        Mark { y, error, .. } if *error > 0.0 => {
            format!("{} ± {}", rounded(*y, 4), rounded(*error, 2))
        }
        Mark { y, .. } => rounded(*y, 4),
    }
}

fn brief(text: &str) -> String {
    shortened(&one_line(text), 120)
}
