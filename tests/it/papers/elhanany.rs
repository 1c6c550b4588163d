use super::*;
use crate::support::assert_close;

#[test]
fn the_closed_form_holds_across_the_grid() {
    for mu in [0.9, 0.86] {
        let queues = Rows::of(
            &shipped("elhanany/on-off-waiting", &[&format!("mu={mu}")]),
            "queues",
        );
        assert_eq!(queues.0.len(), 47);
        for row in &queues.0 {
            let (lambda, burst) = (row.number("lambda"), row.number("mean_burst"));
            let (alpha, beta) = (1.0 - 1.0 / burst, 1.0 - lambda / (burst * (1.0 - lambda)));
            // Equation 7 for Bernoulli arrivals, 11 for bursts, and then 12 and 13.
            let root = match row.text("traffic") {
                "Bernoulli" => lambda * (1.0 - mu) / (mu * (1.0 - lambda)),
                _ => (1.0 - mu) / mu * (1.0 / (mu * (1.0 - alpha - beta) + beta) - 1.0),
            };
            assert_close(row.number("utilization"), lambda / mu, 1e-9);
            assert_close(
                row.number("mean_length"),
                lambda / (mu * (1.0 - root)),
                1e-9,
            );
            assert_close(row.number("mean_sojourn"), 1.0 / (mu * (1.0 - root)), 1e-9);
        }
    }
}

#[test]
fn the_delay_grows_in_step_with_the_burst() {
    let cases = "case=[{ traffic = 'Bernoulli', burst = 0 }, { traffic = 'b', burst = 2 }, { traffic = 'b', burst = 8 }, { traffic = 'b', burst = 32 }]";
    let bursty = Rows::of(
        &shipped("elhanany/on-off-waiting", &[cases, "lambda=0.5"]),
        "queues",
    )
    .named("traffic", "b");
    let slopes = slopes(&bursty.column("burst"), &bursty.column("mean_sojourn"));
    assert!(slopes[0] > 0.0);
    assert_close(slopes[1], slopes[0], 1e-9);
}
