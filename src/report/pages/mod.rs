//! The results for people: `report.html`, `summary.md` and the text for the terminal.

mod answer;
mod document;
mod excerpt;
mod fields;
mod html;
mod markdown;
mod network;
mod terminal;

pub(crate) use terminal::Summary;

use self::document::Length;
use super::findings::Findings;

/// The names and contents of the plots, the fitted sources and the pages.
pub(super) fn documents(findings: &Findings<'_>) -> Vec<(String, String)> {
    let Findings { figures, fits, .. } = findings;
    let figures = figures
        .iter()
        .chain(fits.iter().flat_map(|fit| &fit.figures));
    let html = html::render(findings.title(), &document::build(findings, Length::Full));
    let markdown = markdown::render(findings.title(), &document::build(findings, Length::Short));
    figures
        .map(|figure| (figure.path.clone(), figure.drawing.svg.clone()))
        .chain(fits.iter().map(|fit| (fit.path.clone(), fit.toml.clone())))
        .chain([
            ("report.html".to_owned(), html),
            ("summary.md".to_owned(), markdown),
        ])
        .collect()
}
