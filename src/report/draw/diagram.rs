//! A tree of boxes and buffers, which flows from left to right.

use super::canvas::{Anchor, Area, Canvas, FONT, INK, Outline, text_width};
use crate::text::{one_line, shortened};

const MARGIN: f64 = 6.0;
const LEADING: f64 = 14.0;
const PADDING: f64 = 8.0;
const DETAIL_FONT: f64 = 11.0;
const DETAIL: &str = r##" font-size="11" fill="#444""##;
const LONGEST_LINE: usize = 26;
const ARROW: f64 = 36.0;
const ROW_GAP: f64 = 10.0;
const BUFFER: (f64, f64) = (64.0, 30.0);
const SERVER_RADIUS: f64 = 15.0;
/// From a server to the box that drives it.
const DROP: f64 = 20.0;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::report) enum Shape {
    Source,
    /// Stands for what is drawn elsewhere, or not at all.
    Reference,
    Channel,
    /// A buffer and its server.
    Queue,
}

pub(in crate::report) struct Symbol {
    pub shape: Shape,
    pub name: String,
    pub details: Vec<String>,
    pub inputs: Vec<Symbol>,
    /// Whether the inputs are numbered.
    pub is_ranked: bool,
    /// Drawn above a queue's server.
    pub driver: Option<Box<Symbol>>,
}

/// The room that something takes, around the line along which it flows.
#[derive(Clone, Copy)]
struct Extent {
    width: f64,
    above: f64,
    below: f64,
}

impl Symbol {
    pub fn new(shape: Shape, name: &str, details: Vec<String>) -> Self {
        let line = |text: &str| shortened(&one_line(text), LONGEST_LINE);
        Self {
            shape,
            name: line(name),
            details: details.iter().map(|text| line(text)).collect(),
            inputs: Vec::new(),
            is_ranked: false,
            driver: None,
        }
    }

    /// `title` is for a screen reader.
    pub fn svg(&self, title: &str) -> String {
        let (tree, mut canvas) = (self.tree_extent(), Canvas::default());
        let (right, y) = (MARGIN + tree.width, MARGIN + tree.above);
        let exit = self.draw_tree(&mut canvas, right, y);
        let mut end = right;
        if self.shape == Shape::Queue {
            end = right.max(exit + 0.7 * ARROW);
            arrow(&mut canvas, &[(exit, y), (end, y)]);
        }
        canvas.finish(end + MARGIN, y + tree.below + MARGIN, title)
    }

    fn text_size(&self) -> (f64, f64) {
        let details = self
            .details
            .iter()
            .map(|text| text_width(text, DETAIL_FONT));
        // Bold type is wider.
        let width = details.fold(1.14 * text_width(&self.name, FONT), f64::max);
        (width, LEADING * (1 + self.details.len()) as f64)
    }

    /// Without its inputs.
    fn extent(&self) -> Extent {
        let (width, height) = self.text_size();
        if self.shape != Shape::Queue {
            let half = (height + PADDING) / 2.0;
            return Extent {
                width: width + 2.0 * PADDING,
                above: half,
                below: half,
            };
        }
        let driver = self.driver.as_ref().map(|driver| driver.extent());
        let past_server = driver
            .map_or(0.0, |driver| driver.width / 2.0)
            .max(SERVER_RADIUS);
        Extent {
            width: width.max(self.server_offset() + past_server),
            above: SERVER_RADIUS + driver.map_or(0.0, |driver| DROP + driver.above + driver.below),
            below: BUFFER.1 / 2.0 + 4.0 + height,
        }
    }

    /// From the left end of a queue to the centre of its server.
    fn server_offset(&self) -> f64 {
        let driver = self
            .driver
            .as_ref()
            .map_or(0.0, |driver| driver.extent().width / 2.0);
        driver.max(BUFFER.0 + SERVER_RADIUS)
    }

    /// The extent of the stacked inputs, and how far below its line each one flows.
    fn stack(&self) -> (Extent, Vec<f64>) {
        let (mut width, mut height, mut lines) = (0.0, -ROW_GAP, Vec::new());
        for input in self.inputs.iter().map(Self::tree_extent) {
            lines.push(height + ROW_GAP + input.above);
            height += ROW_GAP + input.above + input.below;
            width = f64::max(width, input.width + self.arrow_length());
        }
        let above = lines
            .first()
            .zip(lines.last())
            .map_or(0.0, |(first, last)| first.midpoint(*last));
        let extent = Extent {
            width,
            above,
            below: height - above,
        };
        (extent, lines.iter().map(|line| line - above).collect())
    }

    fn arrow_length(&self) -> f64 {
        if self.inputs.len() > 1 {
            1.3 * ARROW
        } else {
            0.8 * ARROW
        }
    }

    fn tree_extent(&self) -> Extent {
        let (own, (inputs, _)) = (self.extent(), self.stack());
        Extent {
            width: own.width + inputs.width,
            above: own.above.max(inputs.above),
            below: own.below.max(inputs.below),
        }
    }

    /// Returns where the flow leaves it.
    fn draw_tree(&self, canvas: &mut Canvas, right: f64, y: f64) -> f64 {
        let left = right - self.extent().width;
        let exit = self.draw(canvas, left, y);
        let start = left - self.arrow_length();
        let bend = start + 0.5 * ARROW;
        for (number, (input, offset)) in self.inputs.iter().zip(self.stack().1).enumerate() {
            let line = y + offset;
            let from = input.draw_tree(canvas, start, line);
            arrow(canvas, &[(from, line), (bend, line), (bend, y), (left, y)]);
            if self.is_ranked {
                let rank = (number + 1).to_string();
                canvas.styled_text(
                    (start + 9.0, line - 4.0),
                    Anchor::Middle,
                    rank.as_str(),
                    DETAIL,
                );
            }
        }
        exit
    }

    /// Returns where the flow leaves it.
    fn draw(&self, canvas: &mut Canvas, left: f64, y: f64) -> f64 {
        let Extent { width, above, .. } = self.extent();
        let fill = match self.shape {
            Shape::Queue => return self.draw_queue(canvas, left, y),
            Shape::Source => r##"fill="#e8f2f9" stroke="#0072b2""##,
            Shape::Channel => r##"fill="#fdf3dd" stroke="#b07a00""##,
            Shape::Reference => r##"fill="#fff" stroke="#666" stroke-dasharray="3 2""##,
        };
        let (top, height) = (y - above, 2.0 * above);
        canvas.path(
            Outline::default().rectangle(Area {
                left,
                top,
                width,
                height,
            }),
            fill,
        );
        self.write(
            canvas,
            (left + width / 2.0, top + PADDING / 2.0),
            Anchor::Middle,
        );
        left + width
    }

    fn draw_queue(&self, canvas: &mut Canvas, left: f64, y: f64) -> f64 {
        let server = left + self.server_offset();
        let (head, top, bottom) = (
            server - SERVER_RADIUS,
            y - BUFFER.1 / 2.0,
            y + BUFFER.1 / 2.0,
        );
        let mut outline = Outline::default();
        outline.polyline([(left, top), (head, top), (head, bottom), (left, bottom)]);
        for x in [1.0, 2.0, 3.0, 4.0].map(|place| head - 10.0 * place) {
            outline.polyline([(x, top), (x, bottom)]);
        }
        let (radius, across) = (SERVER_RADIUS, 2.0 * SERVER_RADIUS);
        let circle =
            format!("a{radius} {radius} 0 1 0 {across} 0a{radius} {radius} 0 1 0-{across} 0z");
        canvas.stroke(outline.shape((head, y), &circle), INK, 1.2);
        self.write(canvas, (left, bottom + 4.0), Anchor::Start);
        if let Some(driver) = &self.driver {
            let (extent, tip) = (driver.extent(), y - SERVER_RADIUS);
            driver.draw(
                canvas,
                server - extent.width / 2.0,
                tip - DROP - extent.below,
            );
            arrow(canvas, &[(server, tip - DROP), (server, tip)]);
        }
        server + SERVER_RADIUS
    }

    fn write(&self, canvas: &mut Canvas, (x, top): (f64, f64), anchor: Anchor) {
        let mut baseline = top + LEADING - 3.0;
        canvas.styled_text(
            (x, baseline),
            anchor,
            self.name.as_str(),
            r#" font-weight="bold""#,
        );
        for text in &self.details {
            baseline += LEADING;
            canvas.styled_text((x, baseline), anchor, text.as_str(), DETAIL);
        }
    }
}

/// It ends going right or down.
fn arrow(canvas: &mut Canvas, places: &[(f64, f64)]) {
    let [.., before, tip] = *places else { return };
    let head = if tip.0 > before.0 {
        "l-7-3.5v7z"
    } else {
        "l-3.5-7h7z"
    };
    canvas.stroke(
        Outline::default().polyline(places.iter().copied()),
        "#444",
        1.0,
    );
    canvas.path(Outline::default().shape(tip, head), r##"fill="#444""##);
}
