//! The legend of a chart.

use super::canvas::{Anchor, Area, Canvas, FONT, Outline, text_width, wrap};
use super::style::{ARROW_DOWN, CAP, Form, Style};
use crate::text::shortened;

const SAMPLE_WIDTH: f64 = 32.0;
const INDENT: f64 = SAMPLE_WIDTH + 6.0;
const LEADING: f64 = 16.0;
const GROUP_GAP: f64 = 8.0;
const LONGEST_ENTRY: usize = 80;
/// Longer text is wrapped, so that it does not dwarf the panels.
const HEADING_WIDTH: f64 = 120.0;
const ENTRY_WIDTH: f64 = 170.0;

/// What ties an entry of the legend to its curves.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::report) enum Tag {
    Color(usize),
    Dashes(usize),
    Computed,
    Estimated,
}

impl Tag {
    /// As the value of an attribute.
    pub(super) fn list(tags: &[Self]) -> String {
        let name = |tag: &Self| match tag {
            Self::Color(number) => format!("c{number}"),
            Self::Dashes(number) => format!("d{number}"),
            Self::Computed => "computed".to_owned(),
            Self::Estimated => "estimated".to_owned(),
        };
        tags.iter().map(name).collect::<Vec<_>>().join(" ")
    }
}

pub(in crate::report) struct LegendEntry {
    pub text: String,
    pub style: Style,
    /// `None` if it only explains a symbol.
    pub tag: Option<Tag>,
}

impl LegendEntry {
    fn lines(&self) -> Vec<String> {
        let mut lines = wrap(&shortened(&self.text, LONGEST_ENTRY), FONT, ENTRY_WIDTH);
        lines.resize(lines.len().max(1), String::new());
        lines
    }
}

pub(in crate::report) struct LegendGroup {
    pub heading: String,
    pub entries: Vec<LegendEntry>,
}

impl LegendGroup {
    fn entries_width(&self) -> f64 {
        INDENT + widest(self.entries.iter().flat_map(LegendEntry::lines))
    }

    fn heading_lines(&self) -> Vec<String> {
        let heading = shortened(&self.heading, 2 * LONGEST_ENTRY);
        let longest_word = widest(heading.split_whitespace().map(str::to_owned));
        let width = HEADING_WIDTH.max(longest_word.min(2.0 * ENTRY_WIDTH));
        wrap(&heading, FONT, width.max(self.entries_width()))
    }
}

fn widest(lines: impl IntoIterator<Item = String>) -> f64 {
    let widths = lines.into_iter().map(|line| text_width(&line, FONT));
    widths.fold(0.0, f64::max)
}

/// Its width and height.
pub(super) fn size(legend: &[LegendGroup]) -> (f64, f64) {
    legend.iter().fold((0.0, 0.0), |(width, height), group| {
        let entries = group.entries.iter().flat_map(LegendEntry::lines);
        let lines = group.heading_lines().len() + entries.count();
        (
            widest(group.heading_lines())
                .max(group.entries_width())
                .max(width),
            height + LEADING * lines as f64 + GROUP_GAP,
        )
    })
}

pub(super) fn draw(legend: &[LegendGroup], canvas: &mut Canvas, area: Area) {
    let mut y = area.top + 6.0;
    let write = |canvas: &mut Canvas, lines: Vec<String>, indent: f64, y: &mut f64| {
        for line in lines {
            canvas.text((area.left + indent, *y + 4.0), Anchor::Start, line.as_str());
            *y += LEADING;
        }
    };
    for group in legend {
        write(canvas, group.heading_lines(), 0.0, &mut y);
        for entry in &group.entries {
            canvas.group("data-hides", &Tag::list(entry.tag.as_slice()));
            draw_sample(canvas, &entry.style, area.left, y);
            write(canvas, entry.lines(), INDENT, &mut y);
            canvas.end_group();
        }
        y += GROUP_GAP;
    }
}

fn draw_sample(canvas: &mut Canvas, style: &Style, left: f64, y: f64) {
    let middle = left + SAMPLE_WIDTH / 2.0;
    let mut outline = Outline::default();
    match style.form {
        Form::Line | Form::MarkedLine => {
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
