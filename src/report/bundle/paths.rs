//! Where data files go in a result folder, and the experiment's text with those places in it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use toml::de::DeValue;

use crate::experiment::DataFile;
use crate::report::folder::stays_inside;
use crate::text::FileNames;

pub(super) struct Stored {
    pub path: String,
    /// What `file` must say for it to be found there.
    pub named: String,
}

/// A plain relative path is kept, so that most experiments are stored letter for letter. Any other
/// gives way to the file's bare name, or for the files of a sweep, to a folder of their own.
pub(super) fn stored_paths(files: &[DataFile], experiment_name: &str) -> Vec<Stored> {
    let is_plain = |path: &str| {
        stays_inside(path)
            && !path.contains(['\\', ':'])
            && path.split('/').all(|part| !matches!(part, "" | "."))
    };
    let must_move = |file: &&DataFile| {
        !is_plain(&file.written) || file.written.split('/').next() == Some(experiment_name)
    };
    let moved: BTreeSet<&str> = files
        .iter()
        .filter(must_move)
        .map(|file| &*file.named)
        .collect();
    let keeps = |file: &DataFile| !moved.contains(&*file.named);
    let mut names = FileNames::default();
    names.claim(experiment_name);
    let taken = files
        .iter()
        .filter(|file| keeps(file))
        .filter_map(|file| file.written.split('/').next());
    taken
        .collect::<BTreeSet<_>>()
        .into_iter()
        .for_each(|name| drop(names.claim(name)));
    let mut folders = BTreeMap::new();
    let stored = |file: &DataFile| {
        let (path, named) = if keeps(file) {
            (file.written.clone(), file.named.clone())
        } else if file.named == file.written {
            let name = names.claim(file.written.rsplit(['/', '\\']).next().unwrap_or_default());
            (name.clone(), name)
        } else {
            let before_braces = file.named.split('{').next().unwrap_or_default();
            let start = before_braces
                .rfind(['/', '\\'])
                .map_or(0, |slash| slash + 1);
            let folder = folders
                .entry(file.named.clone())
                .or_insert_with(|| names.claim("data"));
            (
                format!("{folder}/{}", &file.written[start..]),
                format!("{folder}/{}", &file.named[start..]),
            )
        };
        Stored { path, named }
    };
    files.iter().map(stored).collect()
}

/// From a path as written to what to write in its place.
type Changes<'a> = BTreeMap<&'a str, String>;

/// `files` are the values of its keys `file`, with their places.
pub(super) fn rewrite_document(
    text: &str,
    files: &[(Range<usize>, String)],
    changes: &Changes<'_>,
) -> String {
    let mut edits: Vec<_> = (files.iter())
        .filter_map(|(span, path)| Some((span, changed(path, changes)?)))
        .collect();
    edits.sort_by_key(|(span, _)| span.start);
    let mut text = text.to_owned();
    for (span, path) in edits.into_iter().rev() {
        text.replace_range(span.clone(), &toml::Value::from(path).to_string());
    }
    text
}

/// What the rewritten document says.
pub(super) fn rewrite_tree(tree: &toml::Table, changes: &Changes<'_>) -> toml::Table {
    let entries = tree.iter().map(|(key, value)| {
        let value = match value {
            toml::Value::Table(table) => toml::Value::Table(rewrite_tree(table, changes)),
            toml::Value::String(path) if key == "file" => {
                changed(path, changes).unwrap_or(path).into()
            }
            other => other.clone(),
        };
        (key.clone(), value)
    });
    entries.collect()
}

/// Only a table of cases, `{ file = ... }`, can name a file there.
pub(super) fn rewrite_override(setting: &str, changes: &Changes<'_>) -> String {
    let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
    let value = value.trim();
    let parsed = value.starts_with('{').then(|| DeValue::parse(value).ok());
    let file = parsed.flatten().and_then(|table| {
        let file = table.get_ref().get("file")?;
        Some((file.span(), file.get_ref().as_str()?.to_owned()))
    });
    let value = rewrite_document(value, file.as_slice(), changes);
    format!("{}={value}", name.trim())
}

fn changed<'c>(path: &str, changes: &'c Changes<'_>) -> Option<&'c str> {
    let stored = changes.get(path).map(String::as_str);
    stored.filter(|stored| *stored != path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_leave_the_folder_are_replaced() {
        let written = [
            "data/a.csv",
            "../a.csv",
            "/home/someone/a.csv",
            "..\\data",
            "x.toml",
        ];
        let files = written.map(|written| DataFile {
            named: written.to_owned(),
            written: written.to_owned(),
            path: Default::default(),
            held: None,
        });
        assert_eq!(
            stored_paths(&files, "x.toml")
                .iter()
                .map(|stored| &stored.path)
                .collect::<Vec<_>>(),
            ["data/a.csv", "a.csv", "a.csv-2", "data-2", "x.toml-2"]
        );

        let changes = Changes::from([("/a/b.csv", "b.csv".to_owned())]);
        let text = "title = '/a/b.csv'\n[grid]\ncase = { file = '/a/b.csv' } # c\n";
        let stored = text.replace("file = '/a/b.csv'", "file = \"b.csv\"");
        let files = [(42..52, "/a/b.csv".to_owned())];
        assert_eq!(rewrite_document(text, &files, &changes), stored);
        assert_eq!(
            rewrite_tree(&text.parse().unwrap(), &changes),
            stored.parse().unwrap()
        );
        assert_eq!(
            rewrite_override("case = {file=\"/a/b.csv\"}", &changes),
            "case={file=\"b.csv\"}"
        );
    }
}
