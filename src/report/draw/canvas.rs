//! SVG elements, and the room that text takes.

use std::fmt::{self, Write as _};

use crate::text::{one_line, xml};

pub(super) const FONT: f64 = 12.0;
pub(super) const INK: &str = "#000";

#[derive(Clone, Copy)]
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    pub fn right(self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub fn holds(self, (x, y): (f64, f64)) -> bool {
        (self.left..=self.right()).contains(&x) && (self.top..=self.bottom()).contains(&y)
    }

    /// The place at these fractions of the width and, from below, of the height.
    pub fn at(self, x: f64, y: f64) -> (f64, f64) {
        (self.left + x * self.width, self.bottom() - y * self.height)
    }
}

/// Text that may end in an exponent.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Label {
    pub text: String,
    pub exponent: String,
}

impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self {
            text: one_line(text),
            exponent: String::new(),
        }
    }
}

impl Label {
    pub fn width(&self) -> f64 {
        text_width(&self.text, FONT) + text_width(&self.exponent, 0.75 * FONT)
    }
}

/// Enough for DejaVu Sans, which stands in for Helvetica on many systems and is a tenth wider.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let ems = |character: char| match character {
        ' ' | 'i' | 'j' | 'l' | 'I' | '.' | ',' | ':' | ';' | '\'' | '/' | '|' => 0.31,
        'f' | 't' | 'r' | '(' | ')' | '-' | '"' | '!' => 0.4,
        'c' | 'k' | 's' | 'x' | 'z' | '_' => 0.56,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 0.95,
        '×' | '−' | '<' | '>' | '=' | '+' => 0.84,
        'A'..='Z' | '&' => 0.72,
        '\0'..='\u{4ff}' => 0.635,
        _ => 1.0,
    };
    size * text.chars().map(ems).sum::<f64>()
}

/// Breaks at line ends and spaces, and inside a word only if it is wider than a line.
pub(super) fn wrap(text: &str, size: f64, width: f64) -> Vec<String> {
    text.lines()
        .flat_map(|line| wrap_line(line, size, width))
        .collect()
}

fn wrap_line(text: &str, size: f64, width: f64) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    for word in text.split_whitespace() {
        if !line.is_empty() && text_width(&format!("{line} {word}"), size) > width {
            lines.push(std::mem::take(&mut line));
        } else if !line.is_empty() {
            line.push(' ');
        }
        for character in word.chars() {
            if text_width(&line, size) > width {
                lines.push(std::mem::take(&mut line));
            }
            line.push(character);
        }
    }
    lines.extend((!line.is_empty()).then_some(line));
    lines
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// A coordinate, to a tenth of a pixel.
pub(super) struct Px(pub f64);

impl fmt::Display for Px {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = (self.0 * 10.0).round() as i64;
        let sign = if tenths < 0 { "-" } else { "" };
        match (tenths.unsigned_abs() / 10, tenths.unsigned_abs() % 10) {
            (whole, 0) => write!(out, "{sign}{whole}"),
            (whole, tenth) => write!(out, "{sign}{whole}.{tenth}"),
        }
    }
}

/// The `d` attribute of a path.
#[derive(Default)]
pub(super) struct Outline(String);

impl Outline {
    pub fn polyline(&mut self, points: impl IntoIterator<Item = (f64, f64)>) -> &mut Self {
        for (number, (x, y)) in points.into_iter().enumerate() {
            let _ = write!(
                self.0,
                "{}{} {}",
                if number == 0 { 'M' } else { 'L' },
                Px(x),
                Px(y)
            );
        }
        self
    }

    /// A shape given in relative commands, from a place.
    pub fn shape(&mut self, (x, y): (f64, f64), commands: &str) -> &mut Self {
        let _ = write!(self.0, "M{} {}{commands}", Px(x), Px(y));
        self
    }

    pub fn rectangle(&mut self, area: Area) -> &mut Self {
        let (left, top, right, bottom) = (
            Px(area.left),
            Px(area.top),
            Px(area.right()),
            Px(area.bottom()),
        );
        let _ = write!(self.0, "M{left} {top}H{right}V{bottom}H{left}z");
        self
    }
}

#[derive(Default)]
pub(super) struct Canvas(String);

impl Canvas {
    /// Starts a group, which lasts until [`Self::end_group`].
    pub fn group(&mut self, attribute: &str, value: &str) {
        let _ = writeln!(self.0, r#"<g {attribute}="{}">"#, xml(value));
    }

    pub fn end_group(&mut self) {
        self.0.push_str("</g>\n");
    }

    pub fn path(&mut self, outline: &Outline, attributes: &str) {
        if !outline.0.is_empty() {
            let _ = writeln!(self.0, r#"<path d="{}" {attributes}/>"#, outline.0);
        }
    }

    pub fn stroke(&mut self, outline: &Outline, color: &str, width: f64) {
        self.path(
            outline,
            &format!(r#"fill="none" stroke="{color}" stroke-width="{width}""#),
        );
    }

    /// `y` is the baseline.
    pub fn text(&mut self, place: (f64, f64), anchor: Anchor, label: impl Into<Label>) {
        self.styled_text(place, anchor, label, "");
    }

    /// `attributes` starts with a space.
    pub fn styled_text(
        &mut self,
        (x, y): (f64, f64),
        anchor: Anchor,
        label: impl Into<Label>,
        attributes: &str,
    ) {
        let Label { text, exponent } = label.into();
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => r#" text-anchor="middle""#,
            Anchor::End => r#" text-anchor="end""#,
        };
        let _ = write!(
            self.0,
            r#"<text x="{}" y="{}"{anchor}{attributes}>{}"#,
            Px(x),
            Px(y),
            xml(&text)
        );
        if !exponent.is_empty() {
            let _ = write!(self.0, r#"<tspan dy="-5" font-size="9">{exponent}</tspan>"#);
        }
        self.0.push_str("</text>\n");
    }

    /// Text that reads upward, or along a slope.
    pub fn turned_text(
        &mut self,
        (x, y): (f64, f64),
        degrees: i32,
        anchor: Anchor,
        label: impl Into<Label>,
    ) {
        let turn = format!(r#" transform="rotate({} {} {})""#, -degrees, Px(x), Px(y));
        self.styled_text((x, y), anchor, label, &turn);
    }

    pub fn finish(self, width: f64, height: f64, title: &str) -> String {
        let (width, height, title) = (width.ceil(), height.ceil(), xml(&one_line(title)));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" font-size=\"{FONT}\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\">\n\
             <title>{title}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            self.0
        )
    }
}
