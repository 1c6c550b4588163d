//! `run` and `plan`: what is computed, what is reused, and what the tables then hold.

use crate::support::{FILE, Results, Study, assert_close};

/// A queue whose loss has a closed form, after the given `[grid]` over `rate` and `K`.
pub fn geometric_queue(grid: &str) -> String {
    format!(
        "[grid]\n{grid}\n[source.a]\nkind = 'bernoulli'\nrate = 'rate'\n\
         [queue.q]\nservice = {{ kind = 'geometric', p = 0.5 }}\ncapacity = 'K'\n"
    )
}

/// The loss of that queue, from its birth-and-death chain.
pub fn geometric_loss(rate: f64, capacity: f64) -> f64 {
    let (up, down) = (rate * 0.5, (1.0 - rate) * 0.5);
    let weight = |length: i32| {
        if length == 0 {
            1.0
        } else {
            rate / down * (up / down).powi(length - 1)
        }
    };
    0.5 * weight(capacity as i32) / (0..=capacity as i32).map(weight).sum::<f64>()
}

#[track_caller]
pub fn assert_losses_are_right(study: &Study, points: usize) {
    let rows = study.table("queues");
    assert_eq!(rows.len(), points);
    for (number, row) in rows.iter().enumerate() {
        assert_eq!(row.number("point"), number as f64);
        assert_close(
            row.number("loss"),
            geometric_loss(row.number("rate"), row.number("K")),
            1e-9,
        );
    }
}

#[test]
fn a_second_run_computes_nothing_and_writes_the_same_bytes() {
    let study = Study::solved(&geometric_queue("rate = [0.2, 0.4, 0.6]\nK = [2, 5]"));
    assert_losses_are_right(&study, 6);
    assert_eq!(study.results().jobs(), [6, 6, 0, 0]);
    let first = study.results().table_bytes();

    let output = study.run(&["--quiet"]).expect_code(0);
    assert_eq!((output.stdout.as_str(), output.stderr.as_str()), ("", ""));
    assert_eq!(study.results().jobs(), [6, 0, 6, 0]);
    assert!(study.results().table_bytes() == first);
}

#[test]
fn a_grown_reordered_and_renamed_grid_computes_only_its_new_points() {
    let study = Study::solved(&geometric_queue("rate = [0.2, 0.4]\nK = [2, 5]"));
    let edited = geometric_queue("K = [9, 5.0, 2]\nrate = [0.4, 0.2]")
        .replace("[source.a]", "[source.b]")
        .replace("[queue.q]", "[queue.r]");
    study.write(FILE, format!("title = 'new' # and a comment\n{edited}"));
    study
        .slotlab(&["plan", FILE])
        .expect_code(0)
        .expect_stdout("6 in all: 4 cached, 2 to do");
    study.run(&[]).expect_code(0);
    assert_eq!(study.results().jobs(), [6, 2, 4, 0]);
    assert_losses_are_right(&study, 6);
}

#[test]
fn reordering_the_outputs_computes_nothing() {
    let asking = |metrics: &str| {
        format!(
            "{}\n[output]\nmetrics = {metrics}",
            geometric_queue("rate = [0.2, 0.4]\nK = 5")
        )
    };
    let study = Study::solved(&asking("['mean_wait', 'loss']"));
    let before = study.table("queues");
    study.write(FILE, asking("['loss', 'mean_wait']"));
    study.run(&[]).expect_code(0);
    assert_eq!(study.results().jobs(), [2, 0, 2, 0]);
    assert_eq!(study.table("queues"), before);
}

#[test]
fn every_change_to_the_model_or_its_outputs_is_a_new_job() {
    let base = "[source.a]\nkind = 'bernoulli'\nrate = 0.2\n[source.b]\nkind = 'bernoulli'\nrate = 0.3\n\
                [queue.q]\nservice = 2\ncapacity = 4\n";
    let study = Study::solved(base);
    let edits = [
        base.replace("0.2", "0.2000000001"),
        base.replace("rate = 0.3", "rate = 0.3\ncopies = 2"),
        base.replace("rate = 0.3", "rate = 0.3\nbatch = 2"),
        base.replace("service = 2", "service = 3"),
        base.replace("capacity = 4", "capacity = 5"),
        format!("{base}order = 'arrival-first'"),
        format!("{base}admission = 'listed'"),
        format!("{base}input = ['b', 'a']"),
        format!("{base}[output]\nmetrics = ['loss']"),
        format!("{base}[output]\ndistributions = ['length']"),
        format!("{base}methods = ['simulation']\n[simulation]\nslots = 1000"),
        format!("{base}methods = ['simulation']\n[simulation]\nslots = 1000\nseed = 2"),
    ];
    for edit in edits {
        study.write(FILE, &edit);
        study.run(&[]).expect_code(0);
        assert_eq!(study.results().jobs(), [1, 1, 0, 0], "{edit}");
    }
}

#[test]
fn points_that_resolve_alike_share_a_job_on_any_number_of_threads() {
    let grid = "unused = { from = 1, to = 40 }\nrate = { from = 0.1, to = 0.5, step = 0.1 }\nK = [3, 7, 3]\nwhere = 'unused != 2'";
    let study = Study::new(&geometric_queue(grid));
    let mut tables = Vec::new();
    for threads in ["1", "2", "7"] {
        study.run(&["--no-cache", "--jobs", threads]).expect_code(0);
        assert_eq!(study.results().jobs(), [10, 10, 0, 0]);
        tables.push(study.results().table_bytes());
    }
    assert!(tables.iter().all(|bytes| *bytes == tables[0]));
    assert_losses_are_right(&study, 39 * 15);
    assert!(!study.path("results/.cache").exists());
}

#[test]
fn capacities_solved_out_of_turn_give_the_rows_of_any_other_order() {
    let model = "[source.a]\nkind = 'on-off'\nrate = 'load / 8'\nmean_burst = 5\ncopies = 8\n[queue.q]\nservice = 1\ncapacity = 'K'";
    let (capacities, loads) = (
        "K = { from = 20, to = 40 }",
        "load = { from = 0.3, to = 0.9, step = 0.1 }",
    );
    let losses = |axes: [&str; 2]| {
        let study = Study::solved(&format!(
            "[grid]\n{}\nwhere = 'K != 30'\n{model}",
            axes.join("\n")
        ));
        assert_eq!(study.results().jobs(), [140, 140, 0, 0]);
        let mut rows: Vec<_> = study
            .table("queues")
            .iter()
            .map(|row| ["K", "load", "loss"].map(|name| row.number(name).to_bits()))
            .collect();
        rows.sort_unstable();
        rows
    };
    assert_eq!(losses([capacities, loads]), losses([loads, capacities]));
}

#[test]
fn an_invalid_point_fails_alone_and_is_counted_on_every_run() {
    let study = Study::new(&geometric_queue("rate = [0.2, 1.5]\nK = [2, 5]"));
    study
        .slotlab(&["plan", FILE])
        .expect_code(0)
        .expect_stderr("2 jobs will be invalid");
    for expected in [[4, 4, 0, 2], [4, 0, 4, 2]] {
        study.run(&[]).expect_code(1).expect_stderr("1.5");
        assert_eq!(study.results().jobs(), expected);
        let rows = study.table("queues");
        assert_eq!(
            rows.iter()
                .map(|row| row.text("status"))
                .collect::<Vec<_>>(),
            ["ok", "ok", "invalid", "invalid"]
        );
    }
}

#[test]
fn a_job_too_large_for_memory_is_refused_and_the_refusal_is_not_cached() {
    let study = Study::new(&geometric_queue("rate = 0.5\nK = [4, 200_000]"));
    study
        .slotlab(&["plan", FILE, "--memory", "1M"])
        .expect_code(0)
        .expect_stdout(" states and about ")
        .expect_stderr("1.0 MiB");
    study
        .run(&["--memory", "1M"])
        .expect_code(1)
        .expect_stderr("the limit for one job here is 1.0 MiB");
    assert_eq!(study.table("queues")[1].text("status"), "failed");
    study.run(&[]).expect_code(0);
    assert_eq!(study.results().jobs(), [2, 1, 1, 0]);
}

#[test]
fn a_grid_too_large_for_its_keys_is_sized_and_refused_at_once() {
    let study = Study::new(&geometric_queue(
        "rate = { from = 0.1, to = 0.9, points = 1_000_000 }\nK = { from = 1, to = 10_000 }",
    ));
    study
        .slotlab(&["plan", FILE, "--memory", "8G"])
        .expect_code(0)
        .expect_stdout("10,000,000,000 points");
    study
        .run(&["--memory", "8G"])
        .expect_code(2)
        .expect_stderr("the limit here is 8.0 GiB");
}

#[test]
fn plan_writes_nothing() {
    let study = Study::new(&geometric_queue(
        "rate = [0.2, 0.4]\nK = [2, 5, 9]\nwhere = 'K > 2'",
    ));
    let output = study
        .slotlab(&["plan", FILE, "--set", "rate=[0.1, 0.2, 0.3]"])
        .expect_code(0);
    output
        .expect_stdout("9 points")
        .expect_stdout("keeps 6 points")
        .expect_stdout("0 cached, 6 to do");
    assert!(!study.path("results").exists());
}

#[test]
fn a_where_that_keeps_nothing_leaves_earlier_results_alone() {
    let study = Study::solved(&geometric_queue("rate = 0.2\nK = [2, 5]"));
    study
        .run(&["--set", "where='K > 5'"])
        .expect_code(2)
        .expect_stderr("keeps no point");
    assert_losses_are_right(&study, 2);
}

#[test]
fn several_files_get_a_folder_each_and_all_are_checked_first() {
    let study = Study::empty();
    study.write("one.toml", geometric_queue("rate = 0.2\nK = 2"));
    study.write("two.toml", geometric_queue("rate = [0.2, 2]\nK = 2"));
    study.write("wrong.toml", "titel = 'x'");
    study
        .slotlab(&["run", "one.toml", "wrong.toml"])
        .expect_code(2)
        .expect_stderr("titel");
    assert!(!study.path("results").exists());

    study
        .slotlab(&[
            "run", "one.toml", "two.toml", "--out", "all", "--cache", "shared",
        ])
        .expect_code(1);
    assert_eq!(Results(study.path("all/one")).jobs(), [1, 1, 0, 0]);
    assert_eq!(Results(study.path("all/two")).jobs(), [2, 1, 1, 1]);
}

#[test]
fn two_files_with_one_stem_do_not_replace_each_other() {
    let study = Study::new(&geometric_queue("rate = 0.2\nK = [2, 3]"));
    study.write("other/study.toml", geometric_queue("rate = 0.3\nK = 2"));
    study
        .slotlab(&["run", FILE, "other/study.toml"])
        .expect_code(2)
        .expect_stderr("same stem");
    study.run(&[]).expect_code(0);
    study
        .slotlab(&["run", "other/study.toml"])
        .expect_code(2)
        .expect_stderr("--out");
    assert_losses_are_right(&study, 2);
}

#[test]
fn a_file_name_cannot_lead_out_of_the_results_folder() {
    let study = Study::empty();
    study.write("...toml", geometric_queue("rate = 0.2\nK = 2"));
    study
        .slotlab(&["run", "...toml"])
        .expect_code(2)
        .expect_stderr("cannot name a folder");
    assert_eq!(std::fs::read_dir(study.path("")).unwrap().count(), 1);
}

#[test]
fn a_wrong_call_has_exit_status_2() {
    let study = Study::new(&geometric_queue("rate = 0.2\nK = 2"));
    let calls: [&[&str]; 6] = [
        &["--jobs", "0"],
        &["--set", "k=3"],
        &["--shard", "0/4"],
        &["--shard", "1/2", "--no-cache"],
        &["--memory", "lots"],
        &["--cache", FILE],
    ];
    for flags in calls {
        study.run(flags).expect_code(2).expect_stderr("error");
    }
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let study = Study::new(&geometric_queue("rate = 0.2\nK = 2"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(
        study
            .command(&["run", FILE])
            .stdout(writer)
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn new_writes_files_that_run_and_never_overwrites() {
    let study = Study::empty();
    study.slotlab(&["new"]).expect_code(0);
    study.slotlab(&["run", "experiment.toml"]).expect_code(0);
    study.write("mine.toml", "precious");
    study
        .slotlab(&["new", "mine"])
        .expect_code(2)
        .expect_stderr("already exists");
    assert_eq!(study.read("mine.toml"), "precious");

    study
        .slotlab(&["new", "--example", "quikstart"])
        .expect_code(2)
        .expect_stderr("quickstart");
    let list = study
        .slotlab(&["new", "--list"])
        .expect_code(0)
        .expect_stdout("quickstart")
        .stdout;
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        study.slotlab(&["new", name]).expect_code(0);
        study
            .slotlab(&["plan", &format!("{name}.toml")])
            .expect_code(0);
    }
}

#[test]
fn the_schema_and_the_completions_are_printed() {
    let study = Study::empty();
    let schema: serde_json::Value =
        serde_json::from_str(&study.slotlab(&["schema"]).expect_code(0).stdout).unwrap();
    assert!(schema["properties"]["queue"].is_object());
    for shell in ["bash", "zsh", "fish"] {
        study
            .slotlab(&["completions", shell])
            .expect_code(0)
            .expect_stdout("no-cache");
    }
}
