//! The result folder: its tables, plots and pages, and how it is replaced and read back.

mod answer;
mod folder;
mod model;
mod pages;
mod plots;
mod readouts;
#[cfg(target_os = "linux")]
mod shared_disk;
mod tables;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// A queue whose loss has a closed form, for a `[grid]` that sets `load` and `K`.
const MODEL: &str = r#"
[source.a]
kind = "bernoulli"
rate = "load"

[queue.q]
service = { kind = "geometric", p = 0.5 }
capacity = "K"
"#;

const GRID: &str = "load = [0.1, 0.2, 0.3, 0.4]\nK = [2, 4, 8]";

/// `rest` continues `[queue.q]`, and may go on to other tables.
fn experiment(grid: &str, rest: &str) -> String {
    format!("[grid]\n{grid}\n{MODEL}{rest}\n")
}

/// Every file below a folder, by its relative path.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            found.extend(
                files(&entry.path())
                    .into_iter()
                    .map(|(path, content)| (format!("{name}/{path}"), content)),
            );
        } else {
            found.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    found
}
