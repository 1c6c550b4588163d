//! `report.html`: one file that loads nothing.

use std::fmt::{self, Write as _};

use super::document::Block;
use super::excerpt::Excerpt;
use super::fields::FieldTable;
use crate::report::findings::VERSION;
use crate::text::xml;

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = concat!(include_str!("sorting.js"), include_str!("pointing.js"));
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

pub(super) fn render(title: &str, blocks: &[Block<'_>]) -> String {
    let title = xml(title);
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"generator\" content=\"slotlab {VERSION}\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<main>\n<h1>{title}</h1>\n"
    );
    blocks
        .iter()
        .try_for_each(|block| write_block(&mut page, block))
        .expect("a string takes any text");
    page + "</main>\n<script>\n" + SCRIPT + "</script>\n</body>\n</html>\n"
}

fn write_block(page: &mut String, block: &Block<'_>) -> fmt::Result {
    match block {
        Block::Heading(text) => writeln!(page, "<h2>{text}</h2>"),
        Block::Subheading(text) => writeln!(page, "<h3>{}</h3>", xml(text)),
        Block::Paragraph(text) => writeln!(page, "<p>{}</p>", xml(text)),
        Block::Notice(text) => writeln!(page, "<p class=\"notice\">{}</p>", xml(text)),
        Block::Listing(text) => writeln!(page, "<pre>\n{}</pre>", xml(text)),
        Block::List(items) => {
            let items: String = items
                .iter()
                .map(|item| format!("<li>{}</li>\n", with_whole_numbers(item)))
                .collect();
            writeln!(page, "<ul>\n{items}</ul>")
        }
        Block::Answer(sentences) => {
            let sentences: String = sentences
                .iter()
                .map(|text| format!("<p>{}</p>\n", with_whole_numbers(text)))
                .collect();
            writeln!(
                page,
                "<section class=\"answer\" aria-label=\"Answer\">\n{sentences}</section>"
            )
        }
        Block::Figure(figure) => {
            let (svg, readout) = (
                inline(&figure.drawing.svg),
                single_quoted(&figure.drawing.readout),
            );
            let (caption, path) = (xml(&figure.caption), xml(&figure.path));
            writeln!(
                page,
                "<figure data-readout='{readout}'>\n{svg}<figcaption>{caption}. <code>{path}</code></figcaption>\n</figure>"
            )
        }
        Block::Diagrams(diagrams) => {
            let diagrams: String = diagrams.iter().map(|svg| inline(svg)).collect();
            writeln!(page, "<div class=\"diagrams\">\n{diagrams}</div>")
        }
        Block::Fields(tables) => write_fields(page, tables),
        Block::Excerpt(excerpt) => write_excerpt(page, excerpt),
    }
}

/// A browser would break 5e-18 at its sign.
fn with_whole_numbers(text: &str) -> String {
    let word = |word: &str| {
        let number = word.trim_matches(['(', ')', ',', '.', ';', ':']);
        match number.contains("e-") && number.parse::<f64>().is_ok() {
            true => format!("<span class=\"whole\">{word}</span>"),
            false => xml(word).to_string(),
        }
    };
    text.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// On a narrow screen a picture shrinks only while it can be read, and then scrolls.
fn inline(svg: &str) -> String {
    let width = svg
        .split_once(" width=\"")
        .and_then(|(_, rest)| rest.split_once('"'));
    let width = width.map_or("0", |(width, _)| width);
    let svg = svg.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1);
    format!("<div class=\"picture\" style=\"--width: {width}px\">\n{svg}</div>\n")
}

/// JSON for an attribute in single quotes, where its many double quotes can stay as they are.
fn single_quoted(json: &str) -> String {
    json.split('"').map(xml).collect::<Vec<_>>().join("\"")
}

fn write_fields(page: &mut String, tables: &[FieldTable]) -> fmt::Result {
    writeln!(page, "<div class=\"fields\">")?;
    for table in tables {
        let (heading, about) = (xml(&table.heading), xml(&table.about));
        writeln!(
            page,
            "<table>\n<caption><strong>{heading}</strong> <span>{about}</span></caption>"
        )?;
        for row in &table.rows {
            let [name, values, origin] =
                [&row.name, &row.values, &row.origin].map(|text| xml(text));
            writeln!(
                page,
                "<tr><th scope=\"row\">{name}</th><td>{values} <span>{origin}</span></td></tr>"
            )?;
        }
        writeln!(page, "</table>")?;
    }
    writeln!(page, "</div>")
}

fn write_excerpt(page: &mut String, excerpt: &Excerpt) -> fmt::Result {
    let classes = Vec::from_iter(excerpt.columns.iter().map(|column| {
        match (column.is_numeric, column.is_dispensable()) {
            (true, false) => "",
            (true, true) => " class=\"dispensable\"",
            (false, false) => " class=\"words\"",
            (false, true) => " class=\"words dispensable\"",
        }
    }));
    write!(page, "<div class=\"sheet\"><table>\n<thead><tr>")?;
    for (column, class) in excerpt.columns.iter().zip(&classes) {
        write!(
            page,
            "<th scope=\"col\"{}><button type=\"button\">{}</button></th>",
            class,
            xml(&column.name)
        )?;
    }
    writeln!(page, "</tr></thead>\n<tbody>")?;
    for row in 0..excerpt.rows() {
        page.push_str("<tr>");
        for (column, class) in excerpt.columns.iter().zip(&classes) {
            write!(page, "<td{}>{}</td>", class, xml(&column.cells[row]))?;
        }
        page.push_str("</tr>\n");
    }
    writeln!(page, "</tbody>\n</table></div>")
}
