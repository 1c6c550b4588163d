//! Result folders and caches that travel: to another place, and to later versions.
//!
//! `tests/fixtures/releases` holds what each solver revision made of one sample experiment.

use std::fs;
use std::path::{Path, PathBuf};

use crate::runs::geometric_queue;
use crate::support::{FILE, Output, Results, Row, Study, project_path};

const RELEASES: &str = "tests/fixtures/releases";
const SAMPLE_FILES: [&str; 3] = ["sample.toml", "cases.csv", "counts.txt"];

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// A result folder, alone in a new place.
fn travelled() -> Study {
    let home = Study::empty();
    home.write(
        "deep/study.toml",
        geometric_queue("case = { file = '../rates.csv' }\nK = 1\nwhere = 'K != 4'"),
    );
    home.write("rates.csv", "rate\n0.2\n0.3\n0.7\n");
    home.slotlab(&["run", "deep/study.toml", "--set", "K={ from = 2, to = 9 }"])
        .expect_code(0);
    let away = Study::empty();
    copy_folder(&home.results().0, &away.path("copy"));
    away
}

#[test]
fn a_copied_folder_verifies_whole_or_by_sample_and_is_not_changed() {
    let away = travelled();
    let tables = Results(away.path("copy")).table_bytes();
    away.slotlab(&["verify", "copy"])
        .expect_code(0)
        .expect_stdout("largest");
    for size in ["1", "5", "20", "1000"] {
        away.slotlab(&["verify", "copy", "--sample", size, "--jobs", "3"])
            .expect_code(0);
    }
    assert!(Results(away.path("copy")).table_bytes() == tables);
    assert_eq!(fs::read_dir(away.path("")).unwrap().count(), 1);
}

#[test]
fn a_table_from_another_model_fails_verification() {
    let away = travelled();
    let other = geometric_queue("rate = [0.2, 0.3, 0.7]\nK = [2, 3, 5, 6, 7, 8, 9]")
        .replace("p = 0.5", "p = 0.500001");
    let other = Study::solved(&other);
    fs::copy(
        other.path("results/study/queues.parquet"),
        away.path("copy/queues.parquet"),
    )
    .unwrap();
    away.slotlab(&["verify", "copy"]).expect_code(1);
    away.slotlab(&["verify", "copy", "--sample", "1"])
        .expect_code(1);
    away.slotlab(&["verify", "."]).expect_code(2);
}

#[test]
fn a_partial_folder_verifies_as_far_as_it_goes() {
    let study = Study::new(&geometric_queue("rate = [0.2, 0.3]\nK = [2, 3, 4]"));
    study.run(&["--shard", "1/2"]).expect_code(0);
    study.slotlab(&["report", FILE]).expect_stderr("partial");
    study.slotlab(&["verify", "results/study"]).expect_code(0);
}

fn sample() -> Study {
    let study = Study::empty();
    for name in SAMPLE_FILES {
        study.write(name, fs::read(project_path(RELEASES).join(name)).unwrap());
    }
    study
}

/// Runs the sample, and returns its results and the fixture folder of this build's revision.
fn run_sample(study: &Study) -> (Results, PathBuf) {
    study
        .slotlab(&["run", "sample.toml", "--cache", "cache", "--out", "tables"])
        .expect_code(0);
    let results = Results(study.path("tables"));
    let revision = results.summary()["provenance"]["solver_revision"]
        .as_u64()
        .unwrap();
    (
        results,
        project_path(RELEASES).join(format!("revision-{revision}")),
    )
}

/// If this fails because results were meant to change, raise `SOLVER_REVISION` and run `store_this_revision`.
#[test]
fn results_and_keys_are_those_of_this_solver_revision() {
    let (fresh, stored) = (sample(), sample());
    let (results, fixture) = run_sample(&fresh);
    assert!(
        fixture.exists(),
        "no fixture for this revision: cargo test --test it -- --ignored store_this_revision"
    );
    fresh
        .slotlab(&["verify", fixture.join("tables").to_str().unwrap()])
        .expect_code(0);

    copy_folder(&fixture.join("cache"), &stored.path("cache"));
    let total = results.jobs()[0];
    assert_eq!(run_sample(&stored).0.jobs(), [total, 0, total, 0]);
    stored.slotlab(&["verify", "tables"]).expect_code(0);
}

#[test]
fn every_stored_cache_and_result_folder_still_opens() {
    let entries = fs::read_dir(project_path(RELEASES))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let fixtures: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(!fixtures.is_empty());
    for fixture in fixtures {
        let study = sample();
        copy_folder(&fixture, &study.path(""));
        // An older revision may have other numbers, but its folder must be read to the end.
        assert!(
            matches!(study.slotlab(&["verify", "tables"]).code, Some(0 | 1)),
            "{fixture:?}"
        );
        let info = study
            .slotlab(&["cache", "info", "--cache", "cache"])
            .expect_code(0)
            .expect_stdout("1 shard file");
        assert!(!info.stdout.contains("damaged"), "{fixture:?}");
        run_sample(&study);
    }
}

/// Every table, but for what a simulation of revision 1 or 2 lacks: the `mean_length` of its streams.
fn tables_as_far_as_stored(results: &Results) -> Vec<Vec<Row>> {
    let without = |table: &str, columns: &[&str]| {
        let mut rows = results.table(table);
        for row in rows
            .iter_mut()
            .filter(|row| (row.text("queue"), row.text("method")) == ("mux", "simulation"))
        {
            row.0.retain(|name, _| !columns.contains(&name.as_str()));
        }
        rows
    };
    vec![
        without("queues", &["message"]),
        without("streams", &["mean_length", "mean_length_ci95"]),
        results.table("sources"),
        results.table("distributions"),
    ]
}

#[test]
fn of_the_second_revision_only_fits_and_results_without_stream_lengths_are_computed_again() {
    let (unbroken, study) = (sample(), sample());
    copy_folder(
        &project_path(RELEASES).join("revision-2/cache"),
        &study.path("cache"),
    );
    let (fresh, (results, _)) = (run_sample(&unbroken).0, run_sample(&study));
    // `mux` is solved at each of the four points, and `replay` at each capacity.
    let total = fresh.jobs()[0];
    assert_eq!(results.jobs(), [total, 6, total - 6, 0]);
    // The stored exact results have the rounding of their day, which `verify` holds to 1e-9 below.
    let simulated = |results| {
        let mut tables = tables_as_far_as_stored(results);
        tables.remove(2);
        let rows = tables.into_iter().flatten();
        Vec::from_iter(rows.filter(|row| row.text("method") == "simulation"))
    };
    assert!(!simulated(&fresh).is_empty() && simulated(&results) == simulated(&fresh));
    let warnings = results.summary()["warnings"].to_string();
    assert!(warnings.contains("stored before streams had a `mean_length`"));
    study.slotlab(&["verify", "tables"]).expect_code(0);
    study
        .slotlab(&["cache", "prune", "--cache", "cache"])
        .expect_code(0);
    assert_eq!(run_sample(&study).0.jobs()[1], 0);
}

#[test]
fn the_first_revisions_exact_results_are_computed_again_and_its_simulations_kept() {
    let unbroken = sample();
    let fresh = tables_as_far_as_stored(&run_sample(&unbroken).0);
    for prunes_first in [false, true] {
        let study = sample();
        copy_folder(
            &project_path(RELEASES).join("revision-1/cache"),
            &study.path("cache"),
        );
        if prunes_first {
            study
                .slotlab(&["cache", "prune", "--cache", "cache"])
                .expect_code(0)
                .expect_stdout("delete what is left in cache/shards");
            fs::remove_dir_all(study.path("cache/shards")).unwrap();
        }
        let run = || {
            study
                .slotlab(&["run", "sample.toml", "--cache", "cache", "--out", "tables"])
                .expect_code(0)
        };
        let reasons = |output: Output| {
            output
                .stderr
                .matches("solver revision 1, which could give wrong")
                .count()
        };
        assert_eq!(reasons(run()), usize::from(!prunes_first));
        // `mux` is simulated at each of the four points, and `replay` at each capacity.
        let results = Results(study.path("tables"));
        assert_eq!(results.jobs()[2], 6);
        assert!(tables_as_far_as_stored(&results) == fresh);

        study
            .slotlab(&["cache", "prune", "sample.toml", "--cache", "cache"])
            .expect_code(0);
        assert_eq!(reasons(run()), 0);
        assert_eq!(results.jobs()[1], 0);
    }
}

#[test]
fn verify_says_whether_a_folder_of_the_first_revision_is_affected() {
    let verify =
        |folder: &str| Study::empty().slotlab(&["verify", project_path(folder).to_str().unwrap()]);
    verify("tests/fixtures/releases/revision-1/tables")
        .expect_code(0)
        .expect_stdout("These results are not affected");
    verify("tests/fixtures/frames-by-revision-1")
        .expect_code(1)
        .expect_stdout("These results are affected")
        .expect_stdout("`loss` is 1.05");
}

#[test]
#[ignore = "writes a fixture; run it once after raising SOLVER_REVISION"]
fn store_this_revision() {
    let study = sample();
    study
        .slotlab(&["run", "sample.toml", "--cache", "cache", "--shard", "1/4"])
        .expect_code(0);
    let (_, fixture) = run_sample(&study);
    assert!(
        !fixture.exists(),
        "the fixture of a released revision is never replaced"
    );
    for folder in ["cache", "tables"] {
        copy_folder(&study.path(folder), &fixture.join(folder));
    }
}
