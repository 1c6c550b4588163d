use std::fs;

use super::{GRID, experiment, files};
use crate::support::{FILE, Study};

#[test]
fn two_files_with_one_stem_do_not_replace_each_other() {
    let study = Study::solved(&experiment(GRID, ""));
    let before = files(&study.path("results/study"));
    study.write("other/study.toml", experiment("load = 0.1\nK = 2", ""));
    study
        .slotlab(&["run", "other/study.toml"])
        .expect_code(2)
        .expect_stderr("same stem");
    assert!(before == files(&study.path("results/study")));

    // A project that moves as a whole is still the same project.
    let moved = Study::new(&experiment("load = 0.2\nK = 2", ""));
    fs::rename(study.path("results"), moved.path("results")).unwrap();
    assert_eq!(moved.run(&[]).expect_code(0).stderr, "");

    moved.write("other/study.toml", experiment(GRID, ""));
    moved
        .slotlab(&["run", "other/study.toml", "--out", "results/study"])
        .expect_code(0)
        .expect_stderr("now replaced");
}

#[test]
fn results_beside_the_users_files_destroy_none() {
    let text = experiment(GRID, "");
    let study = Study::new(&text);
    study.write("summary.md", "my notes");
    study
        .run(&["--out", "."])
        .expect_code(0)
        .expect_stderr("`summary.md.bak`");
    assert_eq!(study.run(&["--out", "."]).expect_code(0).stderr, "");
    assert_eq!(
        [study.read("summary.md.bak"), study.read(FILE)],
        ["my notes", &text]
    );
}

#[test]
fn a_folder_names_no_absolute_path_and_verifies_elsewhere() {
    let study = Study::empty();
    study.write("private data/cases.csv", "load\n0.1\n0.2\n");
    study.write("private data/sizes.csv", "K\n2\n3\n");
    let file = |name| {
        format!(
            "{{ file = '{}' }}",
            study.path(&format!("private data/{name}.csv")).display()
        )
    };
    study.write(
        FILE,
        experiment(
            &format!("case = {}\nsize = [{{ K = 1 }}]", file("cases")),
            "[output]\ncsv = true",
        ),
    );
    study
        .slotlab(&[
            "run",
            study.path(FILE).to_str().unwrap(),
            "--set",
            &format!("size={}", file("sizes")),
        ])
        .expect_code(0);

    let elsewhere = Study::empty();
    for (name, content) in files(&study.path("results/study")) {
        let text = String::from_utf8_lossy(&content);
        assert!(
            !text.contains("private data") && !text.contains(study.path("").to_str().unwrap()),
            "{name}"
        );
        elsewhere.write(&format!("copy/{name}"), content);
    }
    drop(study);
    elsewhere
        .slotlab(&["verify", "copy"])
        .expect_code(0)
        .expect_stdout("Compared 8 rows");
    elsewhere.write(
        "copy/queues.csv",
        elsewhere.read("copy/queues.csv").replace("0.2", "0.3"),
    );
    elsewhere
        .slotlab(&["verify", "copy", "--sample", "1"])
        .expect_code(1)
        .expect_stdout("queues.csv has changed");
}

/// Scales one loss in place, and mends the table's hash as a forger would.
fn forge_loss(study: &Study, point: usize, factor: f64) {
    let loss = study.table("queues")[point].number("loss");
    let path = study.path("results/study/queues.parquet");
    let mut bytes = fs::read(&path).unwrap();
    let at = bytes
        .windows(8)
        .position(|window| window == loss.to_le_bytes())
        .unwrap();
    bytes[at..at + 8].copy_from_slice(&(loss * factor).to_le_bytes());
    let mut summary = study.summary();
    summary["files"]["queues.parquet"] = blake3::hash(&bytes).to_string().into();
    study.write("results/study/summary.json", summary.to_string());
    fs::write(path, bytes).unwrap();
}

#[test]
fn verify_allows_rounding_and_nothing_more() {
    let study = Study::solved(&experiment(GRID, ""));
    let verify = || study.slotlab(&["verify", "results/study"]);
    forge_loss(&study, 4, 1.0 + 1e-11);
    verify()
        .expect_code(0)
        .expect_stdout("largest difference is 1.0e-11, in queues.parquet at point 4");
    forge_loss(&study, 7, 1.0 + 1e-7);
    verify()
        .expect_code(1)
        .expect_stdout("1 value off by more than 1e-9, first in queues.parquet at point 7");

    study.run(&[]).expect_code(0);
    study.write(
        "results/study/experiment/study.toml",
        experiment(&GRID.replace("0.4", "0.4, 0.45"), ""),
    );
    verify().expect_code(1).expect_stdout("6 rows missing");
    study.write("results/study/sources.parquet", "PAR1");
    verify()
        .expect_code(1)
        .expect_stdout("sources.parquet cannot be compared");
}

#[test]
fn a_large_data_file_travels_as_its_hash() {
    let study = Study::new(&experiment("case = { file = 'cases.csv' }\nK = 2", ""));
    let cases = format!(
        "{}load\n0.1\n",
        format!("# {}\n", "padding ".repeat(500)).repeat(300)
    );
    study.write("cases.csv", &cases);
    study.run(&[]).expect_code(0);
    assert!(!study.path("results/study/experiment/cases.csv").exists());
    let verify = || study.slotlab(&["verify", "results/study"]);
    verify().expect_code(0);
    study.write("cases.csv", "load\n0.2\n");
    verify()
        .expect_code(2)
        .expect_stderr(&blake3::hash(cases.as_bytes()).to_string());
    study.write("results/study/experiment/cases.csv", &cases);
    verify().expect_code(0);
}
