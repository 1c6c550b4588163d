//! `kind = "trace"`, and a grid's `file`.

mod captures;
mod inputs;

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::support::{Study, assert_close, project_path};

fn with_trace(fields: &str, methods: &str, contents: impl AsRef<[u8]>) -> Study {
    let study = Study::new(&format!(
        r#"
        [grid]
        K = [2, 8, 32]
        [source.measured]
        kind = "trace"
        file = "trace.dat"
        {fields}
        [queue.link]
        service = 2
        capacity = "K"
        methods = {methods}
        "#
    ));
    study.write("trace.dat", contents);
    study
}

fn replaying(fields: &str, contents: impl AsRef<[u8]>) -> Study {
    with_trace(fields, r#"["simulation"]"#, contents)
}

fn shipped_trace() -> Vec<u8> {
    std::fs::read(project_path("experiments/engineering/synthetic-trace.txt")).unwrap()
}

#[test]
fn data_in_the_experiment_is_replayed_verified_and_checked() {
    let with_data = |fields: &str| {
        Study::new(&format!(
            "source.a = {{ kind = 'trace', {fields} }}\n\
             queue.q = {{ service = 1, capacity = 2, methods = 'simulation' }}"
        ))
    };
    for fields in [
        "holds = 'counts', data = [3, 0, 0, 1]",
        "holds = 'times', slot = 0.1, data = [0, 0.03, 0.05, 0.3]",
    ] {
        let study = with_data(fields);
        study.run(&[]).expect_code(0);
        let row = &study.table("queues")[0];
        assert_eq!((row.number("offered"), row.number("loss")), (1.0, 0.25));
        study.slotlab(&["verify", "results/study"]).expect_code(0);
    }
    for (fields, words) in [
        ("holds = 'counts', data = [1, -2]", "value 2"),
        ("holds = 'counts', data = [1, 'a']", "expected a number"),
        ("holds = 'counts', data = [1], column = 1", "`file`"),
        ("data = [1]", "`holds`"),
    ] {
        let refusal = with_data(fields).run(&[]);
        refusal.expect_code(2).expect_stderr(words);
    }
}

#[test]
fn gaps_times_and_counts_replay_alike() {
    let spreadsheet = "Port 3;\r\nn;Zeit\r\n1;0\r\n2;0,03\r\n3;0,05\r\n4;0,2\r\n5;0,7\r\n";
    let utf16 = "\u{feff}".encode_utf16().chain(spreadsheet.encode_utf16());
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed
        .write_all(&utf16.flat_map(u16::to_le_bytes).collect::<Vec<_>>())
        .unwrap();
    for study in [
        replaying("holds = \"counts\"", "3\n0\n1\n0\n0\n0\n0\n1\n"),
        replaying("holds = \"gaps\"\nslot = 0.1", "0\n0.03\n0.02\n0.15\n0.5\n"),
        replaying(
            "holds = \"times\"\nslot = 0.1\ncolumn = \"Zeit\"",
            packed.finish().unwrap(),
        ),
    ] {
        study.run(&[]).expect_code(0);
        // With two places, the lengths are 2 2 2 2 1 1 0 1, and one cell of five is lost.
        let row = &study.table("queues")[0];
        assert_eq!(
            (row.number("loss"), row.number("mean_length")),
            (0.2, 1.375)
        );
        assert_eq!(row.optional_number("mean_length_ci95"), None);
        assert_eq!(study.table("sources")[0].number("arrival_rate"), 0.625);
    }
}

#[test]
fn a_wrong_trace_stops_the_run_with_its_file_and_line() {
    let study = replaying("holds = \"times\"\nslot = 1", "time\n1\n5\n\n3\n");
    for command in ["run", "plan"] {
        let output = study.slotlab(&[command, "study.toml"]).expect_code(2);
        output
            .expect_stderr("trace.dat")
            .expect_stderr("line 5")
            .expect_stderr("out of order");
    }
}

#[test]
fn a_guess_about_a_trace_reaches_the_user() {
    let study = replaying("holds = \"gaps\"\nslot = 0.1", "1,5\n2,5\n");
    study.run(&[]).expect_code(0).expect_stderr("decimal comma");
}

#[test]
fn the_cache_follows_the_content_of_a_trace() {
    let study = replaying("holds = \"counts\"", "3\n0\n1\n0\n");
    let computed_after = |contents: &str| {
        study.write("trace.dat", contents);
        study.run(&[]).expect_code(0);
        study.results().jobs()[1]
    };
    assert_eq!(computed_after("3\n0\n1\n0\n"), 3);
    assert_eq!(computed_after("cells\r\n3\r\n0\r\n1\r\n0\r\n"), 0);
    assert_eq!(computed_after("3\n1\n0\n0\n"), 3);
}

#[test]
fn the_fit_predicts_the_replay_and_stands_in_for_the_trace() {
    let study = with_trace(
        "holds = \"gaps\"\nslot = 120\nstates = 4",
        r#"["exact", "simulation"]"#,
        shipped_trace(),
    );
    study.run(&[]).expect_code(0);
    let rows = study.table("queues");
    for pair in rows.chunks(2) {
        assert_close(pair[0].number("offered"), pair[1].number("offered"), 1e-9);
        let ratio = pair[0].number("loss") / pair[1].number("loss");
        assert!(
            (0.5..2.0).contains(&ratio),
            "{ratio} at K = {}",
            pair[0].number("K")
        );
    }

    let fit = study.read("results/study/fits/measured.toml");
    let shared = Study::solved(&format!("{fit}\n[queue.link]\nservice = 2\ncapacity = 32"));
    assert_eq!(
        shared.table("queues")[0].number("loss"),
        rows[4].number("loss")
    );
}

#[test]
fn a_table_of_cases_may_come_from_a_spreadsheet() {
    let study = Study::new(
        r#"
        [grid]
        case = { file = "cases.csv" }
        [source.cells]
        kind = "bernoulli"
        rate = "p"
        [queue.link]
        service = 1
        capacity = "K"
        "#,
    );
    study.write(
        "cases.csv",
        "\u{feff}Fälle;;\r\nlabel;p;K\r\n\"a;b\";0,25;8\r\nZürich;0,5;inf\r\n;;\r\n",
    );
    study.run(&[]).expect_code(0);
    let rows = study.table("queues");
    let cases: Vec<_> = rows
        .iter()
        .map(|row| (row.text("label"), row.number("offered")))
        .collect();
    assert_eq!(cases, [("a;b", 0.25), ("Zürich", 0.5)]);

    study.write("cases.csv", "label,p,K\na,0.25,8\nb,O.5,8\n");
    study
        .run(&[])
        .expect_code(2)
        .expect_stderr("line 3")
        .expect_stderr("`O.5` is not a number");
}

#[test]
fn plan_run_and_report_say_what_was_read() {
    let study = replaying(
        "holds = \"times\"\nslot = 0.5",
        "no;<seen>\n1;10:00:00\n2;10:00:00.2\n3;10:00:02\n",
    );
    let said = [
        "column 2",
        "<seen>",
        "3 events",
        "span of 2 s",
        "rate of 0.6000 per slot",
    ];
    for command in ["plan", "run"] {
        let output = study.slotlab(&[command, "study.toml"]).expect_code(0);
        said.iter()
            .fold(output, |output, text| output.expect_stdout(text));
    }
    let page = study.read("results/study/report.html");
    assert!(
        said.iter()
            .all(|text| page.contains(&text.replace('<', "&lt;").replace('>', "&gt;")))
    );
    let reading = &study.summary()["readings"][0];
    assert_eq!(
        ["events", "span", "rate"].map(|field| reading[field].as_f64()),
        [3.0, 2.0, 0.6].map(Some)
    );
}

#[test]
fn a_fit_that_misses_the_reference_losses_gets_a_warning() {
    let warning = "more than a factor of two";
    let frames = ("1\n".repeat(30) + &"0\n".repeat(70)).repeat(200);
    let paced = "1\n0\n0\n0\n".repeat(5000);
    for counts in [frames, paced] {
        let study = with_trace("holds = \"counts\"\nstates = 2", r#"["exact"]"#, counts);
        // The second run takes the fit from the cache.
        for _ in 0..2 {
            study
                .run(&["--quiet"])
                .expect_code(0)
                .expect_stderr(warning);
            assert!(study.read("results/study/report.html").contains(warning));
            assert!(
                study.summary()["warnings"][0]
                    .as_str()
                    .unwrap()
                    .contains(warning)
            );
        }
    }

    let random = (0..50_000_u64).map(|slot| xxhash_rust::xxh3::xxh3_64(&slot.to_le_bytes()));
    let bernoulli: String = random
        .map(|bits| if bits % 20 < 9 { "1\n" } else { "0\n" })
        .collect();
    let study = with_trace("holds = \"counts\"", r#"["exact"]"#, bernoulli);
    study.run(&[]).expect_code(0);
    let fit = &study.summary()["traces"][0];
    assert!(
        !fit["losses"].as_array().unwrap().is_empty() && fit["warning"].is_null(),
        "{fit}"
    );
}

#[test]
fn the_measured_gaps_stand_beside_the_fits_whatever_the_parameters_are_named() {
    // The gaps are 1, 3, 1 and 3.
    let study = with_trace(
        "holds = \"counts\"\nstates = 1",
        r#"["exact"]"#,
        "1\n2\n0\n0\n1\n1\n0\n0\n1\n0\n",
    );
    study.run(&[]).expect_code(0);
    let row = &study.table("sources")[0];
    let measured = ["m1", "m2", "m3", "m4", "scv", "lag1"]
        .map(|name| row.number(&format!("measured_gap_{name}")));
    assert_eq!(measured, [2.0, 5.0, 14.0, 41.0, 0.25, -0.75]);
    assert_close(row.number("gap_scv"), 0.5, 1e-12);

    study.write(
        "study.toml",
        study.read("study.toml") + "\n[params]\nmeasured_gap_scv = 7",
    );
    study.run(&[]).expect_code(0);
    let row = &study.table("sources")[0];
    assert_eq!(
        ["measured_gap_scv", "measured_gap_scv_"].map(|name| row.number(name)),
        [7.0, 0.25]
    );
}
