use super::{GRID, experiment, files};
use crate::support::{FILE, Study};

#[test]
fn users_text_stays_text_everywhere() {
    let text = r#"title = "<script>alert('t')</script> \u001b[2J"
        description = "[link](x) <img src=x>"
        [grid]
        case = [{ load = 0.2, label = "=SUM(A1)" }, { load = 0.3, label = "<i>\"a\" & b|c" }]
        K = [2, 4]
        [source."<u>"]
        kind = "bernoulli"
        rate = "load"
        [queue."=q"]
        service = 2
        capacity = "K"
        [output]
        csv = true
        [[plot]]
        title = "</svg><i>"
        x = "K"
        y = "loss"
        color = "label""#;
    let study = Study::new(text);
    assert!(!study.run(&[]).expect_code(0).stdout.contains('\x1b'));
    for page in ["report.html", "summary.md", "plots/loss-vs-K.svg"] {
        let page = study.read(&format!("results/study/{page}"));
        assert!(
            ["<script>alert", "<img", "<i>", "<u>", "\x1b"]
                .iter()
                .all(|markup| !page.contains(markup)),
            "{page}"
        );
        assert!(
            page.contains("&lt;i&gt;") && page.contains(" &amp; b"),
            "{page}"
        );
    }
    let summary = study.read("results/study/summary.md");
    assert!(
        summary.contains(r"\[link\](x)")
            && summary.contains(r"| \=SUM(A1) |")
            && summary.contains(r"b\|c"),
        "{summary}"
    );
    let csv = study.read("results/study/queues.csv");
    assert!(
        csv.contains("\n0,0.2,'=SUM(A1),2,'=q,") && csv.contains(r#","<i>""a"" & b|c","#),
        "{csv}"
    );
    assert_eq!(study.table("queues")[0].text("label"), "=SUM(A1)");
}

#[test]
fn failures_are_grouped_by_cause() {
    let study = Study::new(&experiment("load = [0.3, 1.25, 1.5]\nK = [2, 4]", ""));
    let output = study
        .run(&[])
        .expect_code(1)
        .expect_stderr("4 results are invalid")
        .expect_stderr("at point 2: load = 1.25, K = 2");
    assert!(
        output
            .stdout
            .trim_end()
            .ends_with("results/study/report.html"),
        "{output:?}"
    );
    for page in ["report.html", "summary.md"] {
        assert_eq!(
            study
                .read(&format!("results/study/{page}"))
                .matches("results are invalid")
                .count(),
            1
        );
    }
    assert_eq!(study.summary()["causes"][0]["rows"], 4);
}

#[test]
fn a_large_grid_gives_a_small_page_that_says_what_it_leaves_out() {
    let grid =
        "load = { from = 0.1, to = 0.4, points = 250 }\nunused = { from = 1, to = 250 }\nK = 3";
    let page = Study::solved(&experiment(grid, "[output]\nmetrics = ['loss']"))
        .read("results/study/report.html");
    assert!(page.contains("first 500 of 62,500 rows") && page.contains("Drawn from 1 in 2 values"));
    assert!(page.len() < 600_000, "{}", page.len());
}

#[test]
fn coverage_counts_the_intervals_that_hold_the_exact_value() {
    let rest = "methods = ['simulation', 'exact']\n[simulation]\nslots = 4000\n[output]\nmetrics = ['loss', 'mean_wait']";
    let study = Study::new(&experiment(
        "load = { from = 0.2, to = 0.4, points = 15 }\nK = [2, 3, 100]",
        rest,
    ));
    let output = study.run(&[]).expect_code(0);
    let rows = study.table("queues");
    let holds = |metric: &str| {
        let miss =
            |pair: &[crate::support::Row]| (pair[0].number(metric) - pair[1].number(metric)).abs();
        rows.chunks(2)
            .filter(|pair| miss(pair) <= pair[0].number(&format!("{metric}_ci95")))
            .count()
    };
    let held = holds("loss") + holds("mean_wait");
    assert_eq!(
        study.summary()["coverage"],
        serde_json::json!({ "intervals": 90, "held": held, "bounds": 15 })
    );
    assert_eq!(study.summary()["unobserved_losses"], 15);
    output
        .expect_stdout(&format!("held the exact value in {held} of 90"))
        .expect_stdout("  < ");
    assert!(
        study
            .read("results/study/summary.md")
            .contains(&format!("in {held} of 90"))
    );
}

#[test]
fn a_partial_report_is_marked_in_every_file_for_people() {
    let study = Study::solved(&experiment(GRID, ""));
    study
        .slotlab(&["report", FILE, "--set", "K=[2, 4, 8, 16]"])
        .expect_code(1)
        .expect_stdout("Partial results");
    let written = files(&study.path("results/study"));
    for (name, content) in written.iter().filter(|(name, _)| {
        [".svg", ".html", ".md"]
            .iter()
            .any(|end| name.ends_with(end))
    }) {
        assert!(
            String::from_utf8_lossy(content).contains("Partial results"),
            "{name}"
        );
    }
    assert_eq!(
        (study.table("queues").len(), &study.summary()["partial"]),
        (12, &true.into())
    );
    study
        .slotlab(&["verify", "results/study"])
        .expect_code(0)
        .expect_stdout("partial");
}

#[test]
fn a_fitted_source_can_be_pasted_in_place_of_its_trace() {
    let queue = "[queue.q]\nservice = 1\ncapacity = 6\n";
    let study = Study::new(&format!(
        "[source.'a b']\nkind = 'trace'\nfile = 'counts.txt'\nholds = 'counts'\nstates = 2\n{queue}"
    ));
    study.write(
        "counts.txt",
        (0..3000)
            .map(|slot| {
                if slot % 90 < 20 {
                    format!("{}\n", slot % 4)
                } else {
                    "0\n".to_owned()
                }
            })
            .collect::<String>(),
    );
    study.run(&[]).expect_code(0);
    let page = study.read("results/study/report.html");
    assert!(
        [
            "Rate (cells per slot)",
            "Variance across time scales",
            "Distribution of the count"
        ]
        .iter()
        .all(|text| page.contains(text))
    );
    let pasted = Study::solved(&(study.read("results/study/fits/a-b.toml") + queue));
    assert_eq!(pasted.table("queues"), study.table("queues"));
}
