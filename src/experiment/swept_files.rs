//! `file = "{day}.pcap"`: the files of a trace, one for each value of the names in braces.

use std::collections::HashMap;
use std::path::{Component, Path};

use super::columns::{ColumnKind, Dependence, Names};
use super::diagnostics::{Diagnostic, Diagnostics};
use super::files::{DataFile, DataFiles, split_braces};
use super::grid::Grid;
use super::syntax::Node;

const MOST_FILES: usize = 10_000;
/// In a grid up to this size, a file is needed only if `where` keeps a point that reads it.
const MOST_POINTS_VISITED: u64 = 10_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SweptFiles {
    columns: Vec<usize>,
    files: Vec<SweptFile>,
    /// From the bits of the values in `columns` to a position in `files`.
    positions: HashMap<Vec<u64>, usize>,
    pub(super) dependence: Dependence,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SweptFile {
    pub file: DataFile,
    /// Such as `day = mon`; empty if there are no braces.
    pub setting: String,
    /// The first point of the grid that reads it.
    pub first_index: u64,
}

impl SweptFiles {
    /// The same at every point.
    pub(super) fn only(file: DataFile) -> Self {
        Self {
            columns: Vec::new(),
            files: vec![SweptFile {
                file,
                setting: String::new(),
                first_index: 0,
            }],
            positions: HashMap::from([(Vec::new(), 0)]),
            dependence: Dependence::NONE,
        }
    }

    pub(super) fn read(
        node: &Node,
        files: &mut DataFiles<'_>,
        names: &Names,
        grid: &Grid,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let mistake = |problem: &str, help: &str| Diagnostic::new(&node.span, problem).help(help);
        let named = node.text(diagnostics)?;
        // A file whose own name has braces is meant as it stands.
        let pieces = match files.exists(named) {
            true => vec![(named, None)],
            false => split_braces(named),
        };
        let mut columns = Vec::new();
        for name in pieces.iter().filter_map(|(_, name)| *name) {
            if let Err(unknown) = names.symbol(name) {
                return diagnostics.reject(unknown.at(&node.span));
            }
            columns.extend(names.find(name));
        }
        let dependence: Dependence = columns
            .iter()
            .map(|&at| names.columns[at].dependence)
            .collect();
        if dependence.overlaps(Dependence::BROKEN) {
            return None;
        }
        if dependence.overlaps(Dependence::SEARCH) {
            return diagnostics.reject(mistake(
                "the name of a file cannot depend on the searched parameter",
                "put a label of [grid] in the braces",
            ));
        }

        let mut swept = Self {
            columns,
            files: Vec::new(),
            positions: HashMap::new(),
            dependence,
        };
        let Some(first_indices) = swept.number_the_files(grid) else {
            let problem = format!("the braces give more than the limit of {MOST_FILES} files");
            return diagnostics.reject(mistake(&problem, "split the study"));
        };
        let mut cursor = grid.cursor();
        for &first_index in &first_indices {
            cursor.seek(first_index);
            let labels = swept
                .columns
                .iter()
                .map(|&at| label(names, at, cursor.values()));
            let labels: Vec<_> = labels.collect();
            let written = filled_in(&pieces, &labels);
            if !labels.is_empty() && leaves_folder(pieces[0].0, &written) {
                return diagnostics.reject(mistake(
                    &format!("`{written}` leads out of the folder that the braces are in"),
                    "results keep these files under one folder, so write that folder before the first brace, as in \"../captures/{day}.pcap\"",
                ));
            }
            let settings = (swept.columns.iter().zip(&labels))
                .map(|(&at, label)| format!("{} = {label}", names.columns[at].name));
            let setting = settings.collect::<Vec<_>>().join(", ");
            match files.find_trace(&written, node, diagnostics) {
                Some(file) => swept.files.push(SweptFile {
                    file,
                    setting,
                    first_index,
                }),
                None if diagnostics.is_full() => return None,
                None => {}
            }
        }
        (swept.files.len() == first_indices.len()).then_some(swept)
    }

    /// Fills `positions`, and gives the first point that reads each file. `None` if there are too many.
    fn number_the_files(&mut self, grid: &Grid) -> Option<Vec<u64>> {
        let looks_at_where = grid.is_filtered()
            && self.dependence != Dependence::NONE
            && grid.size() <= MOST_POINTS_VISITED;
        let axes: Vec<_> = (0..grid.axes().len())
            .filter(|&axis| looks_at_where || self.dependence.has_axis(axis))
            .map(|axis| (grid.axes()[axis].len, grid.stride(axis)))
            .collect();
        let points = axes
            .iter()
            .fold(1_u64, |points, (len, _)| points.saturating_mul(*len));
        let (mut cursor, mut first_indices) = (grid.cursor(), Vec::new());
        for number in 0..points.min(grid.size()) {
            let place = |(rest, index), &(len, stride): &(u64, u64)| {
                (rest / len, index + rest % len * stride)
            };
            let (_, index) = axes.iter().rev().fold((number, 0), place);
            cursor.seek(index);
            let key = self.key(cursor.values());
            if self.positions.contains_key(&key) || (looks_at_where && !cursor.is_kept()) {
                continue;
            }
            if first_indices.len() == MOST_FILES {
                return None;
            }
            self.positions.insert(key, first_indices.len());
            first_indices.push(index);
        }
        Some(first_indices)
    }

    fn key(&self, point: &[f64]) -> Vec<u64> {
        self.columns.iter().map(|&at| point[at].to_bits()).collect()
    }

    pub fn all(&self) -> &[SweptFile] {
        &self.files
    }

    /// The position of the file that a point reads. One that `where` drops may have none.
    pub(super) fn position_at(&self, point: &[f64]) -> Option<usize> {
        self.positions.get(&self.key(point)).copied()
    }
}

fn label(names: &Names, column: usize, point: &[f64]) -> String {
    match &names.columns[column].kind {
        ColumnKind::Label(labels) => labels[point[column] as usize].clone(),
        ColumnKind::Integer | ColumnKind::Float => point[column].to_string(),
    }
}

/// The pieces of a name, with a label in place of each pair of braces.
fn filled_in(pieces: &[(&str, Option<&str>)], labels: &[String]) -> String {
    let labels = labels.iter().map(String::as_str).chain([""]);
    let pairs = pieces.iter().zip(labels);
    pairs
        .flat_map(|((text, _), label)| [*text, label])
        .collect()
}

/// Whether `written` lies outside the last folder that the text before the first brace names.
fn leaves_folder(before_braces: &str, written: &str) -> bool {
    let start = before_braces
        .rfind(['/', '\\'])
        .map_or(0, |slash| slash + 1);
    let mut parts = Path::new(&written[start..]).components();
    !parts.all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}
