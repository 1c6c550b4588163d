//! Channels, servers, disciplines and drops, through the command.

mod examples;
mod measured;

use crate::support::{FILE, Study, assert_close};

const TWO_STREAMS: &str = r#"
    source.control = { kind = "bernoulli", rate = 0.1 }
    source.bulk = { kind = "bernoulli", rate = 0.3 }
"#;

fn two_streams(rest: &str) -> Study {
    Study::new(&format!("{TWO_STREAMS}{rest}"))
}

#[test]
fn each_new_field_makes_a_new_job_and_its_default_does_not() {
    let study = Study::empty();
    let computed = |open: u32, fields: &str| {
        let gate = format!("channel.gate = {{ kind = 'periodic', period = 3, open = {open} }}");
        study.write(
            FILE,
            format!("{TWO_STREAMS}{gate}\n[queue.q]\ncapacity = 3\n{fields}"),
        );
        study.run(&[]).expect_code(0);
        study.results().jobs()[1]
    };
    assert_eq!(computed(1, "service = 1"), 1);
    let defaults =
        "channel = 1\nservers = 1\ndiscipline = 'fcfs'\ndrop = [0, 'found > 5']\nservice = [1, 1]";
    assert_eq!(computed(1, defaults), 0);
    for fields in [
        "channel = 2",
        "channel = 'gate'",
        "service = 1\nservers = 2",
        "service = 1\ndiscipline = 'priority'",
        "service = [1, 2]\ndiscipline = 'priority'",
        "service = 1\ndrop = 0.5",
        "service = 1\ndrop = [0, 0.5]",
    ] {
        assert_eq!(computed(1, fields), 1, "{fields}");
    }
    assert_eq!(computed(2, "channel = 'gate'"), 1);
}

#[test]
fn a_sweep_of_channel_drop_and_capacity_equals_its_points_alone() {
    let study = two_streams(
        r#"
        grid = { open = [2, 3], T = [1, 3], K = [2, 5] }
        channel.gate = { kind = "periodic", period = 4, open = "open" }
        queue.q = { channel = "gate", capacity = "K", drop = [0, "found >= T"] }
        "#,
    );
    for shard in ["1/2", "2/2"] {
        study.run(&["--shard", shard]).expect_code(0);
    }
    study.run(&[]).expect_code(0);
    assert_eq!(study.results().jobs(), [8, 0, 8, 0]);
    let gate = study.table("sources").pop().unwrap();
    assert_eq!(
        (gate.text("source"), gate.number("arrival_rate")),
        ("gate", 0.75)
    );
    for row in study.table("queues") {
        let [open, threshold, capacity] =
            ["open", "T", "K"].map(|name| format!("--set={name}={}", row.number(name)));
        study
            .run(&["--no-cache", &open, &threshold, &capacity])
            .expect_code(0);
        assert_eq!(study.table("queues")[0].number("loss"), row.number("loss"));
    }
}

#[test]
fn simulation_agrees_and_the_report_says_what_was_modelled() {
    let study = two_streams(
        r#"
        channel.radio = { kind = "mmpp", transitions = [[0.9, 0.1], [0.2, 0.8]], rates = [2, 0] }
        output.metrics = ["loss", "mean_length", "carried_load", "sojourn_over_5", "wait_over_900"]
        simulation.slots = 20_000
        [queue.q]
        channel = "radio"
        service = [1, 2]
        discipline = "preemptive"
        capacity = 4
        drop = [0, "found >= 3"]
        methods = ["exact", "simulation"]
        "#,
    );
    study.run(&[]).expect_code(0);
    let streams = study.table("streams");
    for (exact, simulated) in streams[..2].iter().zip(&streams[2..]) {
        for metric in ["loss", "mean_length", "sojourn_over_5"] {
            let miss = (exact.number(metric) - simulated.number(metric)).abs();
            assert!(
                miss < 3.0 * simulated.number(&format!("{metric}_ci95")),
                "{metric}"
            );
        }
        assert_eq!(simulated.number("wait_over_900"), 0.0);
        assert!(simulated.number("wait_over_900_ci95") > exact.number("wait_over_900"));
    }
    let summary = study.summary();
    assert_eq!(
        [&summary["unobserved_losses"], &summary["unobserved_tails"]],
        [0, 3]
    );
    let report = study.read("results/study/report.html");
    for words in [
        "Channel radio</strong> <span>a Markov-modulated Poisson process",
        "preemptive <span>earlier inputs first; an interrupted service resumes",
        "channel</th><td>radio ",
        "service of bulk</th><td>2 steps ",
        "drop of bulk</th><td>found &gt;= 3 ",
        "P(sojourn time &gt; 5 slots)",
        "none seen: upper bound",
        "The threshold was never passed in 3 simulated tails",
    ] {
        assert!(report.contains(words), "{words}");
    }
}

#[test]
fn what_exact_declines_is_told_by_plan_and_before_any_lack_of_memory() {
    for (fields, fate, status, words) in [
        (
            "service = [1, 2], capacity = 900_000_000",
            "be invalid",
            "invalid",
            "`simulation`",
        ),
        (
            "service = 1, discipline = 'priority', capacity = 100_000",
            "fail",
            "failed",
            "limit of `exact`",
        ),
        (
            "service = 1, servers = 20_000",
            "fail",
            "failed",
            "20000 servers",
        ),
        ("channel = 'shut'", "be invalid", "invalid", "never offers"),
        (
            "service = 1, drop = 'found > 3'",
            "be invalid",
            "invalid",
            "needs a queue with a `capacity`",
        ),
    ] {
        let study = two_streams(&format!(
            "channel.shut = {{ kind = 'periodic', period = 3, open = 0 }}\nqueue.q = {{ {fields} }}"
        ));
        let plan = study
            .slotlab(&["plan", FILE, "--memory", "50M"])
            .expect_code(0);
        assert!(!plan.stderr.contains("memory"), "{}", plan.stderr);
        plan.expect_stderr(&format!("1 job will {fate}, as here: queue `q`"))
            .expect_stderr(words);
        study.run(&["--memory", "50M"]).expect_code(1);
        let row = &study.table("queues")[0];
        assert!(
            row.text("status") == status && row.text("message").contains(words),
            "{row:?}"
        );
    }
}

#[test]
fn plan_counts_the_states_of_a_channel() {
    let study = two_streams(
        r#"
        channel.gate = { kind = "periodic", period = 100, open = 60 }
        queue.q = { channel = "gate", capacity = 49 }
        "#,
    );
    study
        .slotlab(&["plan", FILE])
        .expect_code(0)
        .expect_stdout("5,000 states");
}

#[test]
fn departures_in_groups_need_the_exact_fit_or_simulation() {
    let chain = |fit: &str| {
        Study::new(&format!(
            r#"
            source.frames = {{ kind = "periodic", period = 6, cells = 4 }}
            source.sent = {{ kind = "departures", of = "wide", fit = "{fit}" }}
            queue.wide = {{ channel = 2, capacity = 4 }}
            queue.narrow = {{ input = "sent", service = 1, capacity = 2, methods = ["exact", "simulation"] }}
            simulation.slots = 600
            "#
        ))
    };
    let fitted = chain("moments-lag1");
    fitted
        .slotlab(&["plan", FILE])
        .expect_stderr("several cells at once");
    fitted.run(&[]).expect_code(1);
    let rows = fitted.table("queues");
    assert_eq!(
        [0, 1, 2].map(|row| rows[row].text("status")),
        ["ok", "invalid", "ok"]
    );
    assert!(rows[1].text("message").contains("`fit = \"exact\"`"));

    // Two cells come in each of two slots running, and one has left when the second pair does.
    let exact = chain("exact");
    exact.run(&[]).expect_code(0);
    for row in &exact.table("queues")[1..] {
        assert_close(row.number("loss"), 0.25, 1e-9);
    }
}

#[test]
fn a_search_on_a_class_finds_the_last_value_that_holds() {
    let queue = "queue.q = { service = 2, capacity = 8, discipline = 'priority', drop = [0, 'found >= T'] }";
    let swept = two_streams(&format!("grid.T = {{ from = 1, to = 8 }}\n{queue}"));
    swept.run(&[]).expect_code(0);
    let holding = swept
        .table("streams")
        .into_iter()
        .rfind(|row| row.text("stream") == "control" && row.number("loss") <= 1e-5);
    let expected = holding.unwrap().number("T");
    assert!(expected > 1.0 && expected < 8.0);

    let searched = two_streams(&format!(
        "{queue}\n[search]\nparam = 'T'\nfrom = 1\nto = 8\ninteger = true\nfind = 'largest'\n\
         such_that = 'q.control.loss <= 1e-5 and q.bulk.mean_length < 99'"
    ));
    searched.run(&[]).expect_code(0);
    assert_eq!(searched.table("queues")[0].number("T"), expected);
}
