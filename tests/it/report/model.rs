//! The diagram of the model, and its table of fields.

use super::experiment;
use crate::support::Study;

#[test]
fn fields_show_the_values_that_they_take_at_the_points_kept() {
    let grid = "n = { from = 1, to = 40 }\nK = [8, 2, inf]\nwhere = 'n <= 30'\n[params]\nload = 'n / 100'\nexact = 1\nm = 7";
    let study = Study::new(&experiment(grid, "servers = 'm - 2'\nmethods = ['exact']"));
    study.run(&["--set", "m=3"]).expect_code(0);
    let summary = study.read("results/study/summary.md");
    for row in [
        "| Source a | kind | a Bernoulli source |",
        r"| rate | 0.01 to 0.3 cells per slot | \= load |",
        r"| capacity | 2, 8, inf cells | \= K,",
        r"| servers | 1 server | \= m - 2 |",
        "| service: p | 0.5 |",
        "| methods | exact |",
        "| m | 3 |",
        "| where | n &lt;= 30 |",
    ] {
        assert!(summary.contains(row), "{row} in {summary}");
    }
}

#[test]
fn every_queue_of_a_long_chain_is_drawn_once_and_in_order() {
    let mut text = "source.s0 = { kind = 'bernoulli', rate = 0.2 }\n".to_owned();
    for hop in 0..5 {
        text += &format!("queue.q{hop} = {{ input = 's{hop}', service = 1, capacity = 2 }}\n");
        text += &format!(
            "source.s{} = {{ kind = 'departures', of = 'q{hop}' }}\n",
            hop + 1
        );
    }
    let page = Study::solved(&text).read("results/study/report.html");
    assert!(page.contains("queues q1, q2, q3 and q4 rests on a fitted input"));
    let diagrams = page.split("<title>Diagram of ").skip(1);
    let names = diagrams.map(|diagram| {
        let lines = diagram.split("</svg>").next().unwrap().lines();
        let mut names: Vec<(f64, &str)> = lines
            .filter(|line| line.contains("bold"))
            .map(|line| {
                (
                    line.split('"').nth(1).unwrap().parse().unwrap(),
                    line.split(['>', '<']).nth(2).unwrap(),
                )
            })
            .collect();
        names.sort_by(|a, b| a.0.total_cmp(&b.0));
        names
            .iter()
            .map(|(_, name)| *name)
            .collect::<Vec<_>>()
            .join(" ")
    });
    // Where a diagram goes on from another, it starts with a box that names the queue upstream.
    assert_eq!(
        names.collect::<Vec<_>>(),
        ["s0 q0 s1 q1", "q1 s2 q2 s3 q3 s4 q4", "q4 s5"]
    );
}
