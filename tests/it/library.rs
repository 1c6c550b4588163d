//! Studies through the library, and that they are the command's.

use std::fs;
use std::process::Command;

use slotlab::study::polars::prelude::DataFrame;
use slotlab::study::{
    Cancel, ErrorKind, Options, Progress, ReadOptions, Results, Study, Table, Task, WarningKind,
    toml, verify,
};

use crate::support::{self, FILE};

const TABLES: [Table; 4] = [
    Table::Queues,
    Table::Streams,
    Table::Sources,
    Table::Distributions,
];

/// A range comes before a list, and one load is invalid.
const SWEEP: &str = r#"
title = "Two\nlines"
[grid]
load = { from = 0.2, to = 1.2, step = 0.5 }
K = [2, 4]
[source."a b"]
kind = "bernoulli"
rate = "load"
[source.c]
kind = "bernoulli"
rate = 0.1
[queue.q]
service = { kind = "geometric", p = 0.5 }
capacity = "K"
[output]
distributions = ["length"]
[[plot]]
x = "load"
y = "loss"
color = "K"
"#;

fn sweep() -> Study {
    Study::from_text(SWEEP, &ReadOptions::new()).unwrap()
}

#[test]
fn memory_a_folder_and_the_command_give_the_same_results() {
    let command = support::Study::new(SWEEP);
    command.run(&[]).expect_code(1);
    let loaded = Results::load(command.results().0).unwrap();

    let tables: toml::Table = SWEEP.parse().unwrap();
    let study = Study::from_value(&tables, &ReadOptions::new()).unwrap();
    assert_eq!(study.axes(), [("load", 3), ("K", 2)]);
    let in_memory = study.run(&Options::new()).unwrap();
    let options = Options::new()
        .with_folder(command.path("own"))
        .with_cache(command.path("results/.cache/study"));
    let in_folder = study.run(&options).unwrap();

    assert_eq!((in_memory.folder(), in_memory.jobs().computed), (None, 6));
    assert_eq!((in_folder.jobs().computed, in_folder.jobs().cached), (0, 6));
    for results in [&in_memory, &in_folder, &loaded] {
        assert_eq!(
            (results.points(), results.unanswered(), results.is_partial()),
            (6, 2, false)
        );
        for table in TABLES {
            let (ours, theirs) = (results.table(table).unwrap(), loaded.table(table).unwrap());
            assert!(ours.height() > 0 && ours.schema() == theirs.schema());
            let cells = |frame: &DataFrame| {
                let rows = 0..frame.height();
                let cells = rows.flat_map(|row| {
                    frame
                        .columns()
                        .iter()
                        .map(move |column| format!("{:?}", column.get(row).unwrap()))
                });
                cells.collect::<Vec<_>>()
            };
            assert_eq!(cells(&ours), cells(&theirs));
        }
        let plot = "plots/loss-vs-load.svg";
        assert_eq!(
            results.document_names(),
            [plot, "report.html", "summary.md"]
        );
        assert_eq!(
            results.document(plot).unwrap(),
            loaded.document(plot).unwrap()
        );
    }
    assert!(support::Results(command.path("own")).table_bytes() == command.results().table_bytes());
    command.slotlab(&["verify", "own"]).expect_code(0);
}

#[test]
fn overrides_and_a_base_folder_travel_with_the_results() {
    let place = support::Study::empty();
    place.write("data/cases.csv", "load\n0.1\n0.3\n");
    let text = SWEEP.replace(
        "load = { from = 0.2, to = 1.2, step = 0.5 }",
        "case = { file = 'cases.csv' }",
    );
    let reading = ReadOptions::new()
        .with_base(place.path("data"))
        .with_name("cases")
        .with_override("K", vec![3, 5, 7]);
    let study = Study::from_text(&text, &reading).unwrap();
    let results = study
        .run(&Options::new().with_folder(place.path("out")))
        .unwrap();
    assert_eq!(results.points(), 6);

    fs::remove_dir_all(place.path("data")).unwrap();
    assert_eq!(place.read("out/experiment/cases.toml"), text);
    assert!(
        verify(place.path("out"), None, &Options::new(), |_| ())
            .unwrap()
            .passed()
    );

    sweep()
        .run(&Options::new().with_folder(place.path("out")))
        .unwrap();
    assert_eq!(
        results.table(Table::Queues).unwrap_err().kind(),
        ErrorKind::Folder
    );
}

#[test]
fn a_plan_counts_what_a_run_then_does() {
    let place = support::Study::empty();
    let options = Options::new().with_cache(place.path("cache"));
    let plan = sweep().plan(&options).unwrap();
    assert_eq!(
        (plan.points, plan.jobs.missing(), plan.invalid_jobs),
        (6, 6, 2)
    );
    assert_eq!(plan.largest.unwrap().queue, "q");
    assert!(!place.path("cache").exists());

    let mut events = Vec::new();
    let results = sweep()
        .run_with_progress(&options, |event| events.push(event))
        .unwrap();
    let [
        Progress::Started { total: 6, .. },
        ..,
        Progress::Advanced { done: 6, .. },
        Progress::Ended,
    ] = &events[..events.len() - results.warnings().len()]
    else {
        panic!("{events:?}")
    };
    let last = results.warnings().last().unwrap();
    assert_eq!(last.kind, WarningKind::Unanswered);
    assert_eq!(events.last(), Some(&Progress::Warning(last.clone())));
    assert_eq!(sweep().plan(&options).unwrap().jobs.missing(), 0);
}

#[test]
fn errors_have_a_kind_and_mistakes_a_place() {
    let error =
        Study::from_text(&SWEEP.replace("capacity", "capacty"), &ReadOptions::new()).unwrap_err();
    let mistake = &error.mistakes()[0];
    assert_eq!(
        (error.kind(), mistake.line, mistake.text.as_str()),
        (ErrorKind::Experiment, Some(14), "capacty")
    );
    assert_eq!(mistake.help.as_deref(), Some("did you mean `capacity`?"));
    assert_eq!(mistake.keys, ["queue", "q", "capacty"]);
    assert!(error.to_string().contains("experiment.toml:14"));

    let place = support::Study::new("");
    let refusal = |options: Options| sweep().run(&options).unwrap_err().kind();
    assert_eq!(refusal(Options::new().with_threads(0)), ErrorKind::Request);
    assert_eq!(
        refusal(Options::new().with_memory(10)),
        ErrorKind::TooManyJobs
    );
    assert_eq!(
        refusal(Options::new().with_folder(place.path(FILE))),
        ErrorKind::Folder
    );
    assert_eq!(
        refusal(Options::new().with_cache(place.path(FILE))),
        ErrorKind::Cache
    );
    assert_eq!(
        Results::load(place.path("")).unwrap_err().kind(),
        ErrorKind::Folder
    );

    let plain = Study::from_text(&SWEEP.replace("[\"length\"]", "[]"), &ReadOptions::new());
    let results = plain.unwrap().run(&Options::new()).unwrap();
    assert!(!results.has_table(Table::Distributions));
    assert_eq!(
        results.table(Table::Distributions).unwrap_err().kind(),
        ErrorKind::Request
    );
}

#[test]
fn a_released_folder_loads() {
    let results =
        Results::load(support::project_path("tests/fixtures/frames-by-revision-1")).unwrap();
    assert_eq!(
        results.table(Table::Queues).unwrap().height() as u64,
        results.points()
    );
    assert_eq!(results.table(Table::Streams).unwrap().height(), 0);
}

#[test]
fn invalid_rows_are_grouped_by_the_field_at_fault_even_from_the_cache() {
    let text = SWEEP
        .replace("K = [2, 4]", "K = [2, 2.5, 3.5]")
        .replace("from = 0.2", "from = -0.3");
    let command = support::Study::new(&text);
    for _ in ["cold", "cached"] {
        command.run(&[]).expect_code(1);
        let causes = command.summary()["causes"].as_array().unwrap().clone();
        let rows: Vec<_> = causes.iter().map(|cause| cause["rows"].as_u64()).collect();
        assert_eq!(rows, [Some(6), Some(4)]);
    }
}

/// Runs `test` in a process of its own, where it may look at the whole process or leave a thread behind.
/// Says whether this is that process.
fn is_alone(test: &str) -> bool {
    const MARK: &str = "SLOTLAB_TEST_ALONE";
    if std::env::var_os(MARK).is_some() {
        return true;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .env(MARK, "1")
        .args(["--exact", "--nocapture", &format!("library::{test}")]);
    let output = support::Output::from(command.output().unwrap())
        .expect_code(0)
        .expect_stdout("1 passed");
    let mut lines = output.stdout.lines();
    assert!(
        lines.all(|line| line.is_empty()
            || line.starts_with("test ")
            || line.starts_with("running "))
    );
    assert_eq!(output.stderr, "");
    false
}

#[test]
fn cancelling_leaves_an_endless_job_and_keeps_the_finished_ones() {
    if !is_alone("cancelling_leaves_an_endless_job_and_keeps_the_finished_ones") {
        return;
    }
    let text = "grid.n = [1000, 1e12]\nsimulation.slots = 'n'\nsource.a = { kind = 'bernoulli', rate = 0.3 }\n\
                queue.q = { service = 2, capacity = 4, methods = 'simulation' }";
    let (place, cancel) = (support::Study::empty(), Cancel::new());
    let options = Options::new()
        .with_threads(1)
        .with_cache(place.path("cache"))
        .with_folder(place.path("out"));
    let study = Study::from_text(text, &ReadOptions::new()).unwrap();
    let outcome = study.run_with_progress(&options.clone().with_cancel(&cancel), |event| {
        if let Progress::Advanced {
            done: 1,
            step: Some(step),
            time_left,
            ..
        } = event
        {
            assert_eq!((step.task(), time_left), (Task::Simulating, None));
            assert!(step.fraction().is_some_and(|done| done > 0.0 && done < 0.5));
            cancel.cancel();
        }
    });
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(!place.path("out").exists());

    let partial = study.report(&options, |_| ()).unwrap();
    assert_eq!((partial.is_partial(), partial.jobs().missing()), (true, 1));
    let first = Study::from_text(text, &ReadOptions::new().with_override("n", 1000)).unwrap();
    assert_eq!(first.run(&options).unwrap().jobs().cached, 1);
}

#[test]
fn a_run_that_could_be_cancelled_gives_the_same_bytes() {
    let place = support::Study::empty();
    let run = |folder: &str, options: Options| {
        sweep()
            .run(&options.with_folder(place.path(folder)))
            .unwrap();
        support::Results(place.path(folder)).table_bytes()
    };
    assert!(
        run("plain", Options::new()) == run("watched", Options::new().with_cancel(&Cancel::new()))
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_study_leaves_the_process_as_it_found_it() {
    if !is_alone("a_study_leaves_the_process_as_it_found_it") {
        return;
    }
    let handlers = || {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let mask = status
            .lines()
            .find_map(|line| line.strip_prefix("SigCgt:"))
            .unwrap();
        // The C library takes a real-time signal with the first thread.
        u64::from_str_radix(mask.trim(), 16).unwrap() & 0x7fff_ffff
    };
    let (before, place) = (handlers(), support::Study::empty());
    let study = Study::from_text(
        &SWEEP.replace("[output]", "[output]\ncsv = true"),
        &ReadOptions::new(),
    )
    .unwrap();
    for options in [
        Options::new(),
        Options::new()
            .with_folder(place.path("out"))
            .with_cache(place.path("cache")),
    ] {
        assert_eq!(
            study
                .run(&options)
                .unwrap()
                .table(Table::Queues)
                .unwrap()
                .height(),
            6
        );
    }
    assert!(
        verify(
            place.path("out"),
            2.try_into().ok(),
            &Options::new(),
            |_| ()
        )
        .unwrap()
        .passed()
    );

    assert_eq!(handlers(), before);
    for thread in fs::read_dir("/proc/self/task").unwrap() {
        let name = fs::read_to_string(thread.unwrap().path().join("comm")).unwrap_or_default();
        assert!(!name.starts_with("polars"), "{name}");
    }
    assert!(rayon::ThreadPoolBuilder::new().build_global().is_ok());
}

#[test]
fn jobs_solved_side_by_side_have_the_bits_of_jobs_solved_alone() {
    // With the capacity as the fastest axis, no two neighbours are alike.
    let rows = |before: &str, after: &str| {
        let text = format!(
            r#"
            [grid]
            where = "high + serve != 1.25"
            {before}
            high = {{ from = 0.25, to = 1.125, step = 0.125 }}
            serve = {{ from = 0.0625, to = 1, step = 0.0625 }}
            {after}
            [source.a]
            kind = "mmbp"
            transitions = [[0.9, 0.1], [0.05, 0.95]]
            rates = ["high", 0.1]
            [source.b]
            kind = "bernoulli"
            rate = "serve / 4"
            [queue.q]
            service = {{ kind = "geometric", p = "serve" }}
            capacity = "K"
            [output]
            metrics = ["loss", "mean_length", "wait_p99"]
            "#
        );
        let study = Study::from_text(&text, &ReadOptions::new()).unwrap();
        let results = study.run(&Options::new().with_threads(2)).unwrap();
        let mut rows = Vec::new();
        for table in [Table::Queues, Table::Streams, Table::Sources] {
            let frame = results.table(table).unwrap();
            for row in 0..frame.height() {
                let columns = frame.columns().iter().filter(|it| it.name() != "point");
                let cells = columns.map(|it| format!("{} {:?}", it.name(), it.get(row).unwrap()));
                let mut cells: Vec<_> = cells.collect();
                cells.sort();
                rows.push(cells);
            }
        }
        rows.sort();
        rows
    };
    let together = rows("K = [5, 40]", "");
    assert_eq!(together.len(), 2 * (8 * 16 - 8) * 5);
    assert!(together == rows("", "K = [5, 40]"));
}
