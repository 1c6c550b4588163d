//! Queues that feed queues, and traces: sources that take work to make.

use crate::runs::geometric_loss;
use crate::support::{FILE, Study, assert_close};

/// By Burke's theorem, what leaves `first` is Bernoulli again if it has no capacity.
fn tandem(grid: &str, first: &str, between: &str) -> String {
    format!(
        "[grid]\n{grid}\n[source.a]\nkind = 'bernoulli'\nrate = 'rate'\n\
         [source.between]\nkind = 'departures'\nof = 'first'\n{between}\n\
         [queue.second]\ninput = ['between']\nservice = {{ kind = 'geometric', p = 0.5 }}\ncapacity = 'K'\n\
         [queue.first]\nservice = {{ kind = 'geometric', p = 0.7 }}\n{first}\n"
    )
}

#[test]
fn an_upstream_queue_is_one_job_for_all_its_downstream_variants() {
    let study = Study::new(&tandem(
        "rate = [0.2, 0.4]\nK = { from = 1, to = 20 }",
        "",
        "",
    ));
    study
        .slotlab(&["plan", FILE])
        .expect_stdout("42 in all: 0 cached, 42 to do");
    assert_eq!(study.run(&["--jobs", "4"]).expect_code(0).stderr, "");
    assert_eq!(study.results().jobs(), [42, 42, 0, 0]);
    for row in study
        .table("queues")
        .iter()
        .filter(|row| row.text("queue") == "second")
    {
        assert_close(
            row.number("loss"),
            geometric_loss(row.number("rate"), row.number("K")),
            1e-7,
        );
    }
    // Besides the jobs: the departure statistics and the fit, for each rate.
    study
        .slotlab(&["cache", "info"])
        .expect_stdout(" 48 results");

    study.run(&["--set", "K=21"]).expect_code(0);
    assert_eq!(study.results().jobs(), [4, 2, 2, 0]);
}

#[test]
fn a_change_upstream_reaches_the_queue_downstream() {
    let study = Study::empty();
    for fit in ["moments-lag1", "four-moments", "exact"] {
        for capacity in [1, 2] {
            study.write(
                FILE,
                tandem(
                    "rate = 0.6\nK = 4",
                    &format!("capacity = {capacity}"),
                    &format!("fit = '{fit}'"),
                ),
            );
            study.run(&[]).expect_code(0);
            let rows = study.table("queues");
            assert_close(
                rows[0].number("offered"),
                rows[1].number("throughput"),
                if fit == "four-moments" { 0.02 } else { 1e-9 },
            );
            assert_eq!(
                study.table("sources")[1]
                    .optional_number("fit_error")
                    .is_none(),
                fit == "exact"
            );
            assert!(study.results().jobs()[1] >= 1);
        }
    }
}

#[test]
fn an_unstable_queue_leaves_the_one_downstream_invalid() {
    let study = Study::new(&tandem("rate = [0.4, 0.9]\nK = 4", "", ""));
    study.run(&[]).expect_code(1).expect_stderr("upstream");
    let rows = study.table("queues");
    assert_eq!(
        rows.iter()
            .map(|row| row.text("status"))
            .collect::<Vec<_>>(),
        ["ok", "ok", "invalid", "unstable"]
    );
}

#[test]
fn an_imperfect_fit_gets_one_warning() {
    let text = tandem("rate = [0.1, 0.15]\nK = [2, 3]", "", "")
        .replace("{ kind = 'geometric', p = 0.7 }", "5");
    let study = Study::new(&text);
    assert_eq!(
        study
            .run(&[])
            .expect_code(0)
            .stderr
            .matches("fit_error")
            .count(),
        1
    );
    assert!(study.table("sources")[1].number("fit_error") > 1e-3);
}

#[test]
fn a_simulation_follows_the_real_chain() {
    let text = tandem("rate = 0.6\nK = 2", "capacity = 2", "fit = 'exact'");
    let study = Study::solved(&text.replace(
        "capacity = 'K'",
        "capacity = 'K'\nmethods = ['exact', 'simulation']",
    ));
    let rows = study.table("queues");
    assert!(
        (rows[1].number("loss") - rows[0].number("loss")).abs() < 3.0 * rows[1].number("loss_ci95")
    );
}

#[test]
fn a_trace_is_keyed_by_its_content_and_fitted_once() {
    let counts = |period: u64| {
        (0..4000u64)
            .map(|slot| format!("{}\n", u64::from(slot * slot % period < period / 4) * 2))
            .collect::<String>()
    };
    let study = Study::new(
        "[grid]\nK = [2, 4, 8]\n[source.t]\nkind = 'trace'\nfile = 'cells.txt'\nholds = 'counts'\nstates = 2\n\
         [queue.q]\nservice = 1\ncapacity = 'K'\nmethods = ['exact', 'simulation']",
    );
    let computed = |contents: String| {
        study.write("cells.txt", contents);
        study.run(&[]).expect_code(0);
        study.results().jobs()[1]
    };
    assert_eq!(computed(counts(101)), 6);
    // Besides the jobs: the fit, and its statistics.
    study
        .slotlab(&["cache", "info"])
        .expect_stdout(" 8 results");
    assert_eq!(computed(counts(101).replace('\n', "\r\n")), 0);
    assert_eq!(computed(counts(103)), 6);

    study.write("cells.txt", "1\n2\n-3\n");
    for command in ["plan", "run"] {
        study
            .slotlab(&[command, FILE])
            .expect_code(2)
            .expect_stderr("cells.txt")
            .expect_stderr("line 3");
    }
}
