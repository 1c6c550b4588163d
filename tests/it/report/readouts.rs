//! Tails, marks, labels and lists of metrics, judged by the values that the page holds for pointing.

use serde_json::Value;

use super::{GRID, experiment};
use crate::support::{FILE, Study, assert_close};

/// What the script of the page knows of each figure.
fn readouts(study: &Study) -> Vec<Value> {
    let page = study.read("results/study/report.html");
    let parse = |rest: &str| {
        let json = rest.split('\'').next().unwrap();
        serde_json::from_str(&json.replace("&gt;", ">").replace("&lt;", "<")).unwrap()
    };
    page.split("data-readout='").skip(1).map(parse).collect()
}

fn series(readout: &Value) -> &[Value] {
    readout["series"].as_array().unwrap()
}

/// The x and the value of each point.
fn points(series: &Value) -> Vec<(f64, f64)> {
    let number = |text: &Value| text.as_str().unwrap().parse::<f64>().unwrap();
    let points = series["points"].as_array().unwrap().iter();
    points
        .map(|point| (number(&point[2]), number(&point[3])))
        .collect()
}

#[test]
fn a_tail_is_true_wherever_its_list_stops() {
    for (tail, reach) in [(0.01, 0.01), (1e-12, 1e-10), (1e-30, 1e-25)] {
        let study = Study::solved(&experiment(
            "load = 0.4\nK = inf",
            &format!(
                "[output]\ndistributions = ['sojourn', 'interarrival']\ntail = {tail:e}\n\
                 [[plot]]\nkind = 'tail'\ndistribution = 'sojourn'\ny_mark = 1e-20\n\
                 [[plot]]\nkind = 'tail'\ndistribution = 'interarrival'"
            ),
        ));
        // The sojourn time of Geo/Geo/1 is geometric, with the ratio (1 - p) / (1 - load).
        let readouts = readouts(&study);
        for (readout, ratio) in readouts.iter().zip([0.5 / 0.6, 0.6f64]) {
            let points = points(&series(readout)[0]);
            assert!(points.len() > 9);
            points
                .iter()
                .for_each(|&(x, value)| assert_close(value, ratio.powf(x), 6e-4));
        }
        assert!(points(&series(&readouts[0])[0]).last().unwrap().1 < reach);
        let svg = study.read("results/study/plots/sojourn-tail.svg");
        assert_eq!(svg.contains("Some tails are not drawn"), reach > 1e-20);
        assert!(svg.contains(">P(sojourn time &gt; x)<") && svg.contains(">−20</tspan>"));
    }
}

#[test]
fn the_tail_of_a_class_passes_through_its_chance_of_missing_a_deadline() {
    let study = Study::solved(
        "source.a = { kind = 'bernoulli', rate = 0.1 }
        source.b = { kind = 'on-off', rate = 0.2, mean_burst = 3 }
        channel.gate = { kind = 'periodic', period = 4, open = 2 }
        queue.q = { channel = 'gate', discipline = 'priority', capacity = 12, methods = ['exact', 'simulation'] }
        simulation.slots = 5000
        output = { metrics = ['wait_over_3'], distributions = ['wait'], tail = 1e-3 }
        plot = [{ kind = 'tail', distribution = 'wait', color = 'stream', x_mark = 3 }]",
    );
    let (readouts, rows) = (readouts(&study), study.table("streams"));
    assert_eq!((series(&readouts[0]).len(), rows.len()), (4, 4));
    for row in rows {
        let about = serde_json::json!([
            format!("stream: {}", row.text("stream")),
            row.text("method")
        ]);
        let own = series(&readouts[0])
            .iter()
            .find(|series| series["about"] == about);
        let (x, value) = points(own.unwrap())[3];
        assert_eq!(x, 3.0);
        assert_close(value, row.number("wait_over_3"), 5e-4);
    }
}

#[test]
fn a_mark_stands_at_its_value_in_its_own_panel() {
    let study = Study::solved(&experiment(
        GRID,
        "[[plot]]\nname = 'p'\nx = 'load'\ny = 'loss'\nfacet = 'K'\nx_mark = { at = 'K / 20', label = 'limit' }\ny_mark = ['K - K', 1e-30]",
    ));
    let (svg, readouts) = (study.read("results/study/plots/p.svg"), readouts(&study));
    let rules: Vec<_> = svg
        .lines()
        .filter(|line| line.contains(r#"dasharray="4 3""#))
        .collect();
    assert_eq!(rules.len(), 6);
    // The loads are 0.1 to 0.4, so the marks of K = 2, 4 and 8 pass through these points.
    for (panel, point) in [0, 1, 3].into_iter().enumerate() {
        let across: f64 = rules[2 * panel]
            .split(['M', ' '])
            .nth(2)
            .unwrap()
            .parse()
            .unwrap();
        let expected = series(&readouts[0])[panel]["points"][point][0]
            .as_f64()
            .unwrap();
        assert!(
            (across - expected).abs() <= 0.55,
            "{across} against {expected}"
        );
    }
    for text in [
        ">limit = 0.4<",
        ">1e-30<",
        ">−30</tspan>",
        "A mark at 0 has no place",
    ] {
        assert!(svg.contains(text), "{text} in {svg}");
    }
}

#[test]
fn metrics_share_an_axis_only_if_they_are_alike() {
    for (metrics, extra, panels) in [
        (["mean_wait", "mean_sojourn"], "", 1),
        (["mean_wait", "mean_sojourn"], "facet = 'metric'", 2),
        (["loss", "mean_wait"], "", 2),
        (["loss", "mean_wait"], "color = 'metric'", 1),
    ] {
        let plot = format!("[[plot]]\nx = 'load'\ny = {metrics:?}\n{extra}");
        let study = Study::new(&experiment("load = [0.1, 0.2, 0.4]\nK = 4", &plot));
        assert_eq!(study.run(&[]).expect_code(0).stderr, "");
        let readout = &readouts(&study)[0];
        assert_eq!(
            readout["panels"].as_array().unwrap().len(),
            panels,
            "{plot}"
        );
        assert_eq!(series(readout).len(), 2);
        for (series, metric) in series(readout).iter().zip(metrics) {
            let points = points(series);
            assert_eq!(points.len(), 3);
            for ((_, value), row) in points.into_iter().zip(study.table("queues")) {
                assert_close(value, row.number(metric), 5e-4);
            }
        }
        let svg = study.read(&format!(
            "results/study/plots/{}-vs-load.svg",
            metrics.join("-")
        ));
        let has_log_axis = svg.contains("</tspan>");
        assert_eq!(has_log_axis, metrics[0] == "loss" && panels == 2, "{plot}");
    }
}

#[test]
fn labels_change_words_and_nothing_else() {
    let plots = "[[plot]]\nx = 'K'\ny = 'loss'\ncolor = 'load'\n\
        [[plot]]\nkind = 'heatmap'\nx = 'K'\ny = 'load'\ncolor = 'loss'\nx_label = 'Places'\ny_label = ''";
    let study = Study::solved(&experiment(GRID, plots));
    let tables = study.results().table_bytes();
    let labels = "[labels]\nK = 'Buffer size'\nload = 'Load (Erl)'\nloss = \"<PLR>'\"\n";
    study.write(FILE, experiment(GRID, &format!("{labels}{plots}")));
    study.run(&[]).expect_code(0);
    assert_eq!(study.results().jobs(), [12, 0, 12, 0]);
    assert!(tables == study.results().table_bytes());
    study.slotlab(&["verify", "results/study"]).expect_code(0);

    let curves = study.read("results/study/plots/loss-vs-K.svg");
    for text in [
        ">Buffer size (cells)<",
        ">Load (Erl)<",
        ">&lt;PLR&gt;&#39;<",
    ] {
        assert!(curves.contains(text), "{text} in {curves}");
    }
    let heatmap = study.read("results/study/plots/loss-over-K-and-load.svg");
    assert!(heatmap.contains(">Places<") && !heatmap.contains(">Load (Erl)<"));
    assert!(!study.read("results/study/report.html").contains("<PLR>"));
}

#[test]
fn a_dense_plot_holds_few_values_and_the_one_at_its_mark() {
    let study = Study::solved(&experiment(
        "n = { from = 1, to = 10000 }\nload = 0.3\nK = 2",
        "[[plot]]\nx = 'n'\ny = 'loss'\nx_mark = [4321, 4322]",
    ));
    let points = points(&series(&readouts(&study)[0])[0]);
    assert!(points.len() <= 3002);
    for x in [1.0, 4321.0, 4322.0, 10000.0] {
        assert!(points.iter().any(|point| point.0 == x), "{x}");
    }
}
