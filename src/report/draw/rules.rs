//! The named lines across a panel, with each name where it covers least.

use super::canvas::{Anchor, Area, Outline, text_width};
use super::chart::Direction;
use super::curves::CurvePainter;
use crate::text::shortened;

const LINE: &str = r##"fill="none" stroke="#444" stroke-width="1" stroke-dasharray="4 3""##;
const TEXT: &str = r##" font-size="11" fill="#333""##;
const TEXT_SIZE: f64 = 11.0;
const SPACE: f64 = 4.0;

type Place = (f64, f64);

pub(super) fn draw(painter: &mut CurvePainter<'_>) {
    let (chart, area, panel) = (painter.chart, painter.area, painter.panel);
    let rules = chart.rules.iter().filter(|rule| rule.panel == panel);
    let with_ends = rules.map(|rule| {
        let ends = [0.0, 1.0].map(|end| match rule.direction {
            Direction::Upright => area.at(painter.x.place(rule.at), end),
            Direction::Level => area.at(end, painter.y.place(rule.at)),
        });
        (rule, ends)
    });
    let rules: Vec<_> = with_ends.collect();
    if rules.is_empty() {
        return;
    }
    let mut ink: Vec<_> = rules.iter().flat_map(|(_, ends)| dots(*ends)).collect();
    for curve in &chart.panels[panel].content {
        let marks = curve.marks.iter().filter(|mark| painter.shows(mark));
        let places: Vec<_> = marks.map(|mark| painter.place(mark.x, mark.y)).collect();
        ink.extend(places.windows(2).flat_map(|pair| dots([pair[0], pair[1]])));
        ink.extend(places.last());
    }

    let mut taken = Vec::<Area>::new();
    for (rule, ends) in rules {
        painter.canvas.path(Outline::default().polyline(ends), LINE);
        let text = fitted(&rule.text, area.width - 2.0 * SPACE);
        let covered = |spot: &Area| {
            let names = taken.iter().filter(|other| overlap(*spot, **other)).count();
            (names, ink.iter().filter(|&&dot| spot.holds(dot)).count())
        };
        let spots = spots(rule.direction, ends[0], text_width(&text, TEXT_SIZE), area);
        let spot = spots.min_by_key(covered).expect("there are always spots");
        let start = (spot.left, spot.bottom() - 3.0);
        painter
            .canvas
            .styled_text(start, Anchor::Start, text.as_str(), TEXT);
        taken.push(spot);
    }
}

/// Its value ends the text, so the start gives way.
fn fitted(text: &str, width: f64) -> String {
    let (name, value) = text.split_at(text.rfind(" = ").unwrap_or(0));
    let versions = (0..=60).rev().map(|most| shortened(name, most) + value);
    let mut fitting = versions.filter(|text| text_width(text, TEXT_SIZE) <= width);
    fitting.next().unwrap_or_else(|| value.to_owned())
}

/// Where a name may stand within the panel, best first: along its line, on either side.
fn spots(
    direction: Direction,
    (x, y): Place,
    width: f64,
    panel: Area,
) -> impl Iterator<Item = Area> {
    let height = TEXT_SIZE + 2.0;
    let (free_x, free_y) = (
        panel.width - width - 2.0 * SPACE,
        panel.height - height - 2.0 * SPACE,
    );
    let shares = [0.0, 1.0, 0.1, 0.9, 0.25, 0.75, 0.5].into_iter();
    let corners = shares.flat_map(move |share| match direction {
        Direction::Upright => {
            [x + SPACE, x - SPACE - width].map(|left| (left, panel.top + SPACE + share * free_y))
        }
        Direction::Level => {
            [y - height - 1.0, y + 1.0].map(|top| (panel.left + SPACE + share * free_x, top))
        }
    });
    corners.map(move |(left, top)| Area {
        left: left
            .min(panel.right() - SPACE - width)
            .max(panel.left + SPACE),
        top: top.min(panel.bottom() - height).max(panel.top),
        width,
        height,
    })
}

/// Places a few pixels apart, from the start of a segment.
fn dots([(x0, y0), (x1, y1)]: [Place; 2]) -> impl Iterator<Item = Place> {
    let count = ((x1 - x0).hypot(y1 - y0) / 3.0).ceil().max(1.0);
    let shares = (0..count as usize).map(move |step| step as f64 / count);
    shares.map(move |share| (x0 + share * (x1 - x0), y0 + share * (y1 - y0)))
}

fn overlap(a: Area, b: Area) -> bool {
    a.left < b.right() && b.left < a.right() && a.top < b.bottom() && b.top < a.bottom()
}
