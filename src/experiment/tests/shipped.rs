use std::collections::BTreeSet;

use super::*;
use examples::{EXAMPLES, STARTER};

fn experiment_files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| {
        if path.is_dir() {
            experiment_files(&path)
        } else {
            vec![path]
        }
    });
    files
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "toml")
        })
        .collect()
}

#[test]
fn every_shipped_file_is_clean_and_is_an_example_with_its_data() {
    let files = experiment_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("experiments"));
    assert_eq!(files.len(), EXAMPLES.len());
    for path in files {
        let experiment =
            Experiment::load(&path, &[]).unwrap_or_else(|diagnostics| panic!("{diagnostics}"));
        let example = examples::find(&experiment.file_name).unwrap();
        assert_eq!(
            (example.text, Some(example.title())),
            (experiment.text.as_str(), experiment.title)
        );
        let carried: BTreeSet<&str> = example.data_files.iter().map(|(name, _)| *name).collect();
        assert_eq!(
            carried,
            experiment
                .data_files
                .iter()
                .map(|file| file.written.as_str())
                .collect()
        );
        assert!(
            experiment.warnings.is_empty() && !experiment.plots.is_empty(),
            "{}: {:?}",
            example.name,
            experiment.warnings
        );
    }
}

#[test]
fn the_plain_tables_are_those_that_the_toml_crate_reads() {
    let odd = "a = [0x1f, 0o7, 0b11, -1_000, +1.5e-3, -0.0, inf, true]\nb.'c d' = \"\\u00e9\"";
    for text in EXAMPLES.iter().map(|example| example.text).chain([odd]) {
        let (_, plain) = syntax::parse_document(text, &mut Diagnostics::default()).unwrap();
        let expected: toml::Table = text.parse().unwrap();
        assert_eq!(plain.tables.to_string(), expected.to_string());
    }
}

#[test]
fn the_starter_is_valid_with_its_suggestions_too() {
    assert_eq!(points(&valid(STARTER)).len(), 15);
    let settings = STARTER.lines().map(|line| {
        line.strip_prefix("# ")
            .filter(|rest| rest.starts_with('[') || rest.contains(" = "))
            .unwrap_or(line)
    });
    let searching: Vec<&str> = settings
        .filter(|line| {
            !["K = ", "where = ", "color = "]
                .iter()
                .any(|start| line.starts_with(start))
        })
        .collect();
    assert!(valid(&searching.join("\n")).search.is_some());
}

#[test]
fn a_misspelt_example_gets_a_suggestion() {
    assert_eq!(
        examples::find("leaky-buckt").unwrap_err(),
        "there is no example named `leaky-buckt`; did you mean `leaky-bucket`?"
    );
}
