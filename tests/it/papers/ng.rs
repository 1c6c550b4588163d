use super::*;
use crate::support::assert_close;

#[test]
fn the_batch_queue_is_busy_for_its_load_and_grows_with_the_high_state() {
    let queues = Rows::of(&shipped("ng/batch-mmbp", &[]), "queues");
    for utilization in queues.column("utilization") {
        assert_close(utilization, 1.2 / 3.0 + 0.2 * 2.0 / 3.0, 1e-9);
    }
    assert_rising(&queues.column("mean_length"));
}

#[test]
fn one_source_never_waits_and_matching_keeps_the_mean_rate() {
    let queues = Rows::of(&shipped("ng/identical-sources", &[]), "queues");
    assert_eq!(queues.at("sources", 1.0).column("mean_wait"), [0.0; 3]);
    queues
        .0
        .iter()
        .for_each(|row| assert_close(row.number("offered"), 0.08 * row.number("sources"), 1e-9));
    assert_rising(&queues.at("sources", 8.0).column("mean_length"));
}

#[test]
fn two_identical_sources_are_the_batch_mmbp_of_equations_29_and_34() {
    let study = Study::solved(
        r#"
        params = { p12 = 0.1, p21 = 0.05, a = 0.8, b = 0.1 }
        [source.pair]
        kind = "mmbp"
        transitions = [["1 - p12", "p12"], ["p21", "1 - p21"]]
        rates = ["a", "b"]
        copies = 2
        [source.lumped]
        kind = "mmbp"
        transitions = [
            ["(1 - p21)^2", "2 * (1 - p21) * p21", "p21^2"],
            ["p12 * (1 - p21)", "(1 - p12) * (1 - p21) + p12 * p21", "(1 - p12) * p21"],
            ["p12^2", "2 * (1 - p12) * p12", "(1 - p12)^2"],
        ]
        counts = [
            ["(1 - b)^2", "2 * b * (1 - b)", "b^2"],
            ["(1 - b) * (1 - a)", "b * (1 - a) + a * (1 - b)", "a * b"],
            ["(1 - a)^2", "2 * a * (1 - a)", "a^2"],
        ]
        [queue]
        first = { input = "pair", service = 1 }
        second = { input = "lumped", service = 1 }
        "#,
    );
    let lengths = Rows::of(&study, "queues").column("mean_length");
    assert_close(lengths[0], lengths[1], 1e-9);
}

#[test]
fn the_weights_share_out_a_loss_that_they_do_not_change() {
    let study = shipped("ng/unlike-sources", &["L=20"]);
    let (whole, streams) = (Rows::of(&study, "queues"), Rows::of(&study, "streams"));
    let lost = |row: &Row| row.number("loss") * row.number("offered");
    let total = lost(&whole.0[0]);
    whole
        .0
        .iter()
        .for_each(|row| assert_close(lost(row), total, 1e-9));
    // Equations 49 and 50.
    for row in &streams.0 {
        let share = if row.text("stream") == "video" {
            row.number("epsilon")
        } else {
            1.0 - row.number("epsilon")
        };
        assert_close(lost(row), share * total, 1e-9);
    }
}
