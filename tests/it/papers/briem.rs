use super::*;
use crate::support::assert_close;

#[track_caller]
fn assert_same(first: &[f64], second: &[f64]) {
    assert_eq!(first.len(), second.len());
    first
        .iter()
        .zip(second)
        .for_each(|(first, second)| assert_close(*first, *second, 1e-9));
}

#[test]
fn the_leaky_bucket_loses_more_with_load_burstiness_and_burst_length() {
    let queues = Rows::of(&shipped("briem/leaky-bucket", &[]), "queues");
    let exact = queues.named("method", "exact");
    let base = exact.named("traffic", "base").column("loss");
    assert_falling(&base);
    for traffic in ["higher load", "burstier", "longer bursts"] {
        let loss = exact.named("traffic", traffic).column("loss");
        assert!(
            loss.iter().zip(&base).all(|(loss, base)| loss > base),
            "{traffic}: {loss:?}"
        );
    }
    // Equation 33, and the estimate's exactness when both periods are below the service time.
    exact.0.iter().for_each(|row| {
        assert_close(
            row.number("offered") * row.number("h"),
            row.number("load"),
            1e-9,
        )
    });
    assert_same(
        &queues.named("method", "truncation").column("loss"),
        &exact.column("loss"),
    );
}

#[test]
fn loss_grows_with_correlation_alone_and_the_estimate_stays_close() {
    let study = shipped("briem/correlated-arrivals", &[]);
    // Equation 34.
    for source in study.table("sources") {
        assert_close(source.number("gap_m1"), 6.0, 1e-9);
        assert_close(source.number("gap_scv"), 0.25, 1e-9);
        assert!((source.number("gap_lag1") - source.number("correlation")).abs() < 1e-9);
    }
    let queues = Rows::of(&study, "queues");
    let [exact, estimate] = ["exact", "truncation"].map(|method| queues.named("method", method));
    for s in [3.0, 10.0, 20.0] {
        assert_rising(&exact.at("s", s).column("loss"));
    }
    estimate
        .column("loss")
        .iter()
        .zip(exact.column("loss"))
        .for_each(|(estimate, exact)| assert_close(*estimate, exact, 0.1));

    // The paper found it always above the exact loss.
    let [exact, estimate] =
        [exact, estimate].map(|rows| rows.at("s", 3.0).at("correlation", 0.0).only("loss"));
    assert_prints_as(estimate / exact, "0.979");
}

#[test]
fn the_matrices_of_equation_32_are_the_renewal_process() {
    let queues = Rows::of(&shipped("briem/renewal-queue", &[]), "queues");
    let loss = |queue| queues.named("queue", queue).column("loss");
    assert_same(&loss("varying_from_matrices"), &loss("varying"));
}
