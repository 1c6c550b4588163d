//! `methods = ["simulation"]`.

use crate::support::{Row, Study, assert_close};

fn multiplexer(capacities: &str) -> String {
    format!(
        r#"
        [grid]
        K = {capacities}
        [source.video]
        kind = "on-off"
        rate = 0.2
        mean_burst = 4
        copies = 2
        [source.data]
        kind = "bernoulli"
        rate = 0.25
        [queue.link]
        service = {{ kind = "geometric", p = 0.8 }}
        capacity = "K"
        methods = ["exact", "simulation"]
        [simulation]
        slots = 20_000
        "#
    )
}

fn by_method(rows: Vec<Row>, method: &str) -> Vec<Row> {
    rows.into_iter()
        .filter(|row| row.text("method") == method)
        .collect()
}

#[test]
fn intervals_hold_the_exact_values_and_the_summary_counts_how_often() {
    let study = Study::solved(&multiplexer("{ from = 1, to = 20 }"));
    let (mut held, mut all) = (0, 0);
    for table in ["queues", "streams"] {
        let exact = by_method(study.table(table), "exact");
        for (exact, simulated) in exact
            .iter()
            .zip(by_method(study.table(table), "simulation"))
        {
            for metric in ["offered", "throughput", "loss", "mean_sojourn"] {
                let interval = format!("{metric}_ci95");
                assert_eq!(exact.optional_number(&interval), None);
                let miss = (simulated.number(metric) - exact.number(metric)).abs();
                held += u32::from(miss <= simulated.number(&interval));
                all += 1;
            }
        }
    }
    assert_eq!(all, 240);
    assert!(held >= 210, "{held} of {all}");

    let coverage = &study.summary()["coverage"];
    let share = coverage["held"].as_f64().unwrap() / coverage["intervals"].as_f64().unwrap();
    assert!(share > 0.85, "{coverage}");
}

#[test]
fn neither_the_grid_nor_the_threads_change_a_value() {
    let loss_at_8 = |capacities: &str, threads: &str| {
        let study = Study::new(&multiplexer(capacities));
        study.run(&["--jobs", threads]).expect_code(0);
        let rows = by_method(study.table("queues"), "simulation");
        let row = rows.iter().find(|row| row.number("K") == 8.0).unwrap();
        (row.number("loss"), row.number("loss_ci95"))
    };
    assert_eq!(loss_at_8("[8]", "1"), loss_at_8("[16, 2, 8, 4]", "3"));
}

#[test]
fn a_loss_that_was_never_seen_is_an_upper_bound_with_a_message() {
    let rows = Study::solved(&multiplexer("[400]")).table("queues");
    let (exact, simulated) = (&rows[0], &rows[1]);
    assert_eq!(simulated.number("loss"), 0.0);
    assert!(0.0 < exact.number("loss") && exact.number("loss") < simulated.number("loss_ci95"));
    assert!(simulated.text("message").contains("no loss was observed"));
}

#[test]
fn an_overloaded_queue_without_a_capacity_is_unstable() {
    let rows = Study::solved(&multiplexer("[inf]").replace("p = 0.8", "p = 0.6")).table("queues");
    assert_eq!(rows[1].text("status"), "unstable");
    assert_eq!(rows[1].optional_number("mean_length"), None);
}

#[test]
fn departures_of_one_stream_are_measured_under_any_service() {
    let output = "[output]\nmetrics = [\"throughput\", \"departure_m1\", \"departure_lag1\"]\n\
                  distributions = [\"interdeparture\"]";
    let study = Study::solved(&(multiplexer("[6]") + output));
    for row in by_method(study.table("streams"), "simulation") {
        assert_close(
            row.number("departure_m1"),
            1.0 / row.number("throughput"),
            1e-3,
        );
        assert!(row.number("departure_lag1_ci95") > 0.0);
        let gaps = by_method(study.table("distributions"), "simulation");
        let gaps = gaps
            .iter()
            .filter(|gap| gap.text("stream") == row.text("stream"));
        let mean: f64 = gaps
            .map(|gap| gap.number("value") * gap.number("probability"))
            .sum();
        assert_close(mean, row.number("departure_m1"), 1e-9);
    }
}

#[test]
fn a_chain_is_simulated_as_it_is_and_not_through_the_fit() {
    let study = Study::solved(
        r#"
        [source.cells]
        kind = "on-off"
        rate = 0.2
        mean_burst = 6
        [source.spaced]
        kind = "departures"
        of = "first"
        [queue.first]
        service = 3
        capacity = 10
        [queue.second]
        input = ["spaced"]
        service = 3
        methods = ["exact", "simulation"]
        [simulation]
        slots = 10_000
        "#,
    );
    // Cells leave the first queue at least three slots apart, which no two-state fit can express.
    let rows = study.table("queues");
    assert!(rows[1].number("mean_wait") > 0.1);
    assert_eq!(
        (rows[2].text("method"), rows[2].number("mean_wait")),
        ("simulation", 0.0)
    );
}
