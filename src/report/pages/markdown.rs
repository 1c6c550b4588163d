//! `summary.md`.

use super::document::Block;
use super::excerpt::{Excerpt, ExcerptColumn};
use super::fields::FieldTable;
use crate::text::markdown;

pub(super) fn render(title: &str, blocks: &[Block<'_>]) -> String {
    let parts = blocks.iter().filter_map(|block| {
        Some(match block {
            Block::Diagrams(_) => return None,
            Block::Answer(sentences) => sentences
                .iter()
                .map(|text| format!("**{}**", markdown(text)))
                .collect::<Vec<_>>()
                .join("\n\n"),
            Block::Fields(tables) => table(&as_one(tables)),
            Block::Heading(text) => format!("## {text}"),
            Block::Subheading(text) => format!("### {}", markdown(text)),
            Block::Paragraph(text) | Block::Listing(text) => markdown(text),
            Block::Notice(text) => format!("**{}**", markdown(text)),
            Block::List(items) => items
                .iter()
                .map(|item| format!("- {}", markdown(item)))
                .collect::<Vec<_>>()
                .join("\n"),
            Block::Figure(figure) => format!("![{}]({})", markdown(&figure.caption), figure.path),
            Block::Excerpt(excerpt) => table(excerpt),
        })
    });
    parts.fold(format!("# {}\n", markdown(title)), |page, part| {
        page + "\n" + &part + "\n"
    })
}

fn as_one(tables: &[FieldTable]) -> Excerpt {
    let rows = tables.iter().flat_map(|table| {
        let kind = (!table.about.is_empty()).then_some(["kind", &table.about, ""]);
        let fields = table
            .rows
            .iter()
            .map(|row| [&row.name, &row.values, &row.origin].map(String::as_str));
        let rows = kind.into_iter().chain(fields).enumerate();
        rows.map(|(number, [name, values, origin])| {
            let part = if number == 0 { &table.heading } else { "" };
            [part, name, values, origin].map(str::to_owned)
        })
    });
    Excerpt::from_rows(["part", "field", "values", "note"], 4, rows)
}

fn table(excerpt: &Excerpt) -> String {
    let line = |cell: &dyn Fn(&ExcerptColumn) -> String| {
        format!(
            "| {} |",
            excerpt
                .columns
                .iter()
                .map(cell)
                .collect::<Vec<_>>()
                .join(" | ")
        )
    };
    let head = [
        line(&|column| markdown(&column.name)),
        line(&|column| if column.is_numeric { "---:" } else { "---" }.to_owned()),
    ];
    let rows = (0..excerpt.rows()).map(|row| line(&|column| markdown(&column.cells[row])));
    head.into_iter().chain(rows).collect::<Vec<_>>().join("\n")
}
