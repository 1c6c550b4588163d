use super::*;
use crate::support::assert_close;

fn factorial_moments(row: &Rows, of: &str) -> [f64; 4] {
    let [m1, m2, m3, m4] = [1, 2, 3, 4].map(|order| row.only(&format!("{of}_m{order}")));
    [
        m1,
        m2 - m1,
        m3 - 3.0 * m2 + 2.0 * m1,
        m4 - 6.0 * m3 + 11.0 * m2 - 6.0 * m1,
    ]
}

#[track_caller]
fn assert_all_print_as(actual: [f64; 4], printed: [&str; 4]) {
    actual
        .into_iter()
        .zip(printed)
        .for_each(|(actual, printed)| assert_prints_as(actual, printed));
}

#[test]
fn the_printed_moments_are_reproduced() {
    let study = shipped("ibp-batch/departure-moments", &[]);
    let (queue, sources) = (Rows::of(&study, "queues"), Rows::of(&study, "sources"));
    assert_all_print_as(
        factorial_moments(&queue, "departure"),
        ["1.65", "2.88909", "11.9571", "73.8954"],
    );
    assert_prints_as(queue.only("departure_m2"), "4.54");
    assert_prints_as(queue.only("departure_lag1"), "0.0983");

    // The paper prints the last as 73.1123.
    let paper = sources.named("source", "paper");
    assert_all_print_as(
        factorial_moments(&paper, "gap"),
        ["1.64201", "2.86897", "11.9054", "73.1134"],
    );
    assert_prints_as(paper.only("gap_lag1"), "0.038");

    let fit = sources.named("source", "moments_lag1");
    let parameters =
        ["fit_p12", "fit_p21", "fit_rate1", "fit_rate2"].map(|column| fit.only(column));
    assert_all_print_as(parameters, ["0.086879", "0.178741", "0.773414", "0.261753"]);
    assert_close(
        sources.named("source", "four_moments").only("gap_m4"),
        queue.only("departure_m4"),
        1e-5,
    );
}

#[test]
fn large_batches_put_the_peak_one_below_the_capacity() {
    let table = Rows::of(
        &shipped("ibp-batch/segmentation-lengths", &[]),
        "distributions",
    );
    for queue in ["geometric", "constant"] {
        let peak = |p1| {
            let rows = table.named("node", queue).at("p1", p1);
            rows.column("value")[position_of_largest(&rows.column("probability"))]
        };
        assert_eq!([0.4, 0.75, 0.9].map(peak), [0.0, 63.0, 63.0]);
    }
}

#[test]
fn a_fit_stands_for_the_departures_downstream() {
    let queues = Rows::of(
        &shipped("ibp-batch/segmentation-tandem", &["K=30"]),
        "queues",
    );
    let loss = |queue| queues.named("queue", queue).only("loss");
    assert_prints_as(loss("moments_lag1"), "3.9e-5");
    assert_prints_as(loss("four_moments"), "3.9e-5");
    assert_prints_as(loss("paper"), "1.8e-5");
    assert_rising(&["paper", "moments_lag1", "tandem"].map(loss));
}
