//! What a report opens with.

use super::{GRID, experiment};
use crate::support::Study;

/// The text between the title and the counts, which both pages must have.
fn answer(grid: &str, rest: &str) -> String {
    let study = Study::new(&experiment(grid, rest));
    assert_ne!(study.run(&[]).code, Some(2));
    let page = study.read("results/study/report.html");
    let page = page
        .replace("<span class=\"whole\">", "")
        .replace("</span>", "");
    let (_, opening) = page.split_once("</h1>\n<section class=\"answer\"").unwrap();
    let (opening, _) = opening.split_once("</section>").unwrap();
    let sentences = opening
        .lines()
        .filter_map(|line| line.strip_prefix("<p>")?.strip_suffix("</p>"));
    let sentences: Vec<_> = sentences.collect();
    let summary = study.read("results/study/summary.md");
    assert_eq!(
        summary.lines().nth(2).unwrap(),
        format!("**{}**", sentences[0])
    );
    sentences.join(" ").replace("&lt;", "<")
}

#[test]
fn a_search_opens_with_what_it_found() {
    // The loss at K = 1 is load / (1 + load), and falls by load / (1 - load) with each place.
    let search = "[labels]\nK = 'Buffer'\n[search]\nparam = 'K'\nfrom = 1\nto = 20\ninteger = true\nsuch_that = 'q.loss <= 1e-3'";
    assert_eq!(
        answer("load = 0.1", search),
        "The smallest buffer for which q.loss <= 1e-3 is 4 cells."
    );
    assert_eq!(
        answer("load = 0.9", search),
        "No buffer in the searched range meets q.loss <= 1e-3."
    );
    assert_eq!(
        answer("load = [0.1, 0.0001, 0.9, 2]", search),
        "The smallest buffer for which q.loss <= 1e-3 ranges from 1 cell (load = 0.0001) to 4 cells (load = 0.1). \
         At 1 of 4 points, no value in the searched range meets the condition. \
         At 1 of 4 points, the search could not run; the causes are below."
    );
}

#[test]
fn a_sweep_opens_with_the_range_of_its_first_telling_metric() {
    assert_eq!(
        answer("load = [0.25, 0.1, 0.2]\nK = 1", ""),
        "Cell loss probability in queue q ranges from 0.09091 (load = 0.1) to 0.2000 (load = 0.25)."
    );
    // Nothing is lost, and the wait is 2 load / (1 - 2 load).
    assert_eq!(
        answer("load = [0.1, 0.3, 0.6]\nK = inf", ""),
        "Mean wait in queue q ranges from 0.2500 slots (load = 0.1) to 1.500 slots (load = 0.3). \
         It has no value at 1 of 3 points (unstable)."
    );
    assert!(
        answer(GRID, "[[plot]]\nx = 'K'\ny = 'throughput'\ncolor = 'load'")
            .starts_with("Throughput in queue q")
    );
    let waits = "[output]\ndistributions = ['wait']\n[[plot]]\ndistribution = 'wait'";
    assert_eq!(
        answer("load = 0.1\nK = 1000", waits),
        "Mean wait in queue q is 0.2500 slots."
    );
    assert_eq!(
        answer("load = 2\nK = 1", ""),
        "Cell loss probability in queue q has no value (invalid)."
    );
}

#[test]
fn a_simulated_answer_says_so_and_is_never_a_false_zero() {
    let simulated = |methods: &str| {
        answer(
            "load = 0.2\nK = [1, 60]",
            &format!("methods = {methods}\n[simulation]\nslots = 5000"),
        )
    };
    let alone = simulated("['simulation']");
    assert!(
        alone.contains(", by simulation, ranges from below ") && alone.contains(" ± "),
        "{alone}"
    );
    assert!(simulated("['simulation', 'exact']").ends_with(" to 0.1667 (K = 1)."));
}

#[test]
fn one_value_is_no_figure_on_the_page() {
    for (grid, has_figures) in [("load = 0.1\nK = 4", false), (GRID, true)] {
        let study = Study::new(&experiment(grid, ""));
        study.run(&[]).expect_code(0);
        let page = study.read("results/study/report.html");
        assert_eq!(page.contains("<figure"), has_figures);
    }
}
