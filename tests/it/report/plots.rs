use super::{GRID, experiment, files};
use crate::support::{FILE, Output, Study};

/// The first and second colours of a figure.
const BLUE: &str = "#0072b2";
const ORANGE: &str = "#e69f00";

/// Draws one plot, which continues `[[plot]]`.
fn draw(grid: &str, rest: &str, plot: &str) -> (String, Output) {
    let study = Study::new(&experiment(
        grid,
        &format!("{rest}\n[[plot]]\nname = 'p'\n{plot}"),
    ));
    let output = study.run(&[]);
    assert_ne!(output.code, Some(2), "{output:?}");
    (study.read("results/study/plots/p.svg"), output)
}

/// The pieces of the first path with these attributes. Legends are drawn later.
fn pieces<'a>(svg: &'a str, attributes: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    let path = svg
        .lines()
        .find(|line| line.contains(attributes))
        .expect(svg);
    path.split('"').nth(1).unwrap().split('M').skip(1)
}

fn place(pair: &str) -> (f64, f64) {
    let (x, y) = pair.split_once(' ').unwrap();
    (x.parse().unwrap(), y.parse().unwrap())
}

/// The unbroken stretches of the first line in a colour.
fn stretches(svg: &str, color: &str) -> Vec<Vec<(f64, f64)>> {
    let pieces = pieces(svg, &format!(r#"stroke="{color}" stroke-width="1.5""#));
    pieces
        .map(|stretch| stretch.split('L').map(place).collect())
        .collect()
}

/// The centres of the open markers in the first colour.
fn estimates(svg: &str) -> Vec<(f64, f64)> {
    let pieces = pieces(svg, &format!(r##"fill="#fff" stroke="{BLUE}""##));
    pieces
        .map(|marker| place(marker.split('m').next().unwrap()))
        .collect()
}

#[test]
fn points_stand_where_their_values_are() {
    let study = Study::solved(&experiment(
        "load = 0.01\nK = [100, 1, 10, 30]",
        "[[plot]]\nx = 'K'\ny = 'loss'",
    ));
    let svg = study.read("results/study/plots/loss-vs-K.svg");
    let mut truth: Vec<_> = study
        .table("queues")
        .iter()
        .map(|row| (row.number("K"), row.number("loss").log10()))
        .collect();
    truth.sort_by(|a, b| a.0.total_cmp(&b.0));
    let shares = |places: &[(f64, f64)]| -> Vec<f64> {
        let (first, last) = (places[0], places[3]);
        places
            .iter()
            .flat_map(|(x, y)| {
                [
                    (x - first.0) / (last.0 - first.0),
                    (y - first.1) / (last.1 - first.1),
                ]
            })
            .collect()
    };
    let drawn = shares(&stretches(&svg, BLUE)[0]);
    assert!(
        drawn
            .iter()
            .zip(shares(&truth))
            .all(|(a, b)| (a - b).abs() < 1e-3),
        "{drawn:?}"
    );
    for text in [">K (cells)<", ">Cell loss probability<", ">−150</tspan>"] {
        assert!(svg.contains(text), "{text} in {svg}");
    }
}

#[test]
fn zero_and_unstable_points_are_gaps() {
    let cases = |middle: &str| {
        format!(
            "case = [{{ t = 1, load = 0.1, K = 2 }}, {{ t = 2, load = 0.2, K = 2 }}, {{ t = 3, {middle} }}, {{ t = 4, load = 0.3, K = 2 }}, {{ t = 5, load = 0.4, K = 2 }}]"
        )
    };
    for (middle, y) in [
        ("load = 0.1, K = inf", "loss"),
        ("load = 0.9, K = inf", "mean_wait"),
        ("load = 2, K = 2", "mean_wait"),
    ] {
        let (svg, _) = draw(&cases(middle), "", &format!("x = 't'\ny = '{y}'"));
        assert_eq!(
            stretches(&svg, BLUE)
                .iter()
                .map(Vec::len)
                .collect::<Vec<_>>(),
            [2, 2],
            "{middle}"
        );
    }
}

#[test]
fn an_unassigned_axis_is_named_and_never_mixed() {
    let (svg, output) = draw(GRID, "", "x = 'load'\ny = 'loss'");
    output
        .expect_code(0)
        .expect_stderr("leaves the axis `K` unassigned");
    for color in [BLUE, ORANGE] {
        let line = &stretches(&svg, color)[0];
        assert!(
            line.len() == 4 && line.is_sorted_by(|a, b| a.0 < b.0 && a.1 > b.1),
            "{line:?}"
        );
    }
    let (_, output) = draw(
        &format!("{GRID}\nspare = [1, 2]"),
        "[params]\nx = 'load * spare'",
        "kind = 'heatmap'\nx = 'load'\ny = 'spare'\ncolor = 'loss'",
    );
    output.expect_stderr("`K` unassigned");
    for assignment in ["color = 'K'", "facet = 'K'", "where = 'K == 4'"] {
        assert_eq!(
            draw(GRID, "", &format!("x = 'load'\ny = 'loss'\n{assignment}"))
                .1
                .stderr,
            ""
        );
    }
}

#[test]
fn a_metric_against_a_metric_follows_the_free_axis() {
    let (svg, output) = draw(GRID, "", "x = 'mean_wait'\ny = 'loss'\ncolor = 'load'");
    assert_eq!(output.stderr, "");
    let line = &stretches(&svg, BLUE)[0];
    assert!(
        line.len() == 3 && line.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1),
        "{line:?}"
    );
}

#[test]
fn simulation_is_markers_and_bounds_over_the_exact_line() {
    let rest = "methods = ['exact', 'simulation']\n[simulation]\nslots = 20000";
    let (svg, _) = draw(
        "load = [0.2, 0.3]\nK = [1, 2, 60]",
        rest,
        "x = 'K'\ny = 'loss'\ncolor = 'load'",
    );
    assert_eq!(estimates(&svg).len(), 2, "no loss is seen with 60 places");
    assert_eq!(stretches(&svg, BLUE)[0].len(), 3);
    assert!(svg.contains("simulation, 95% interval") && svg.contains("no loss seen"));
}

#[test]
fn relative_errors_are_against_the_named_method() {
    let rest = "methods = ['exact', 'simulation']\n[simulation]\nslots = 5000\n[[plot]]\nname = 'p'\nx = 'K'\ny = 'mean_length'\nrelative_to = 'exact'";
    let study = Study::solved(&experiment("load = 0.4\nK = [2, 8, 30]", rest));
    let rows = study.table("queues");
    let errors: Vec<_> = rows
        .chunks(2)
        .map(|pair| pair[1].number("mean_length") / pair[0].number("mean_length") - 1.0)
        .collect();
    let line = estimates(&study.read("results/study/plots/p.svg"));
    let (drawn, truth) = (
        (line[1].1 - line[0].1) / (line[2].1 - line[0].1),
        (errors[1] - errors[0]) / (errors[2] - errors[0]),
    );
    assert!(
        (drawn - truth).abs() < 0.02 * (1.0 + truth.abs()),
        "{drawn} against {truth}"
    );
}

#[test]
fn defaults_suit_the_grid() {
    let names = |grid: &str, rest: &str| {
        let study = Study::new(&experiment(grid, rest));
        assert_eq!(study.run(&[]).expect_code(0).stderr, "");
        files(&study.path("results/study/plots"))
            .into_keys()
            .collect::<Vec<_>>()
    };
    assert_eq!(
        names(GRID, ""),
        [
            "loss-vs-load.svg",
            "mean_length-vs-load.svg",
            "mean_wait-vs-load.svg"
        ]
    );
    let one_point = names(
        "load = 0.3\nK = 5",
        "[output]\nmetrics = ['loss']\ndistributions = ['wait']",
    );
    assert_eq!(one_point, ["loss-vs-queue.svg", "wait-distribution.svg"]);
    let unbounded = names("load = [0.1, 0.2]\nK = inf", "");
    assert_eq!(
        unbounded,
        ["mean_length-vs-load.svg", "mean_wait-vs-load.svg"]
    );
    let wide = "load = { from = 0.1, to = 0.4, points = 30 }\nK = { from = 1, to = 20 }";
    assert_eq!(
        names(wide, "[output]\nmetrics = ['loss']"),
        ["loss-over-load-and-K.svg"]
    );
}

#[test]
fn a_new_plot_solves_nothing_and_leaves_no_stale_one() {
    let with_plot = |name: &str| {
        experiment(
            GRID,
            &format!("[[plot]]\nname = '{name}'\nx = 'K'\ny = 'loss'\ncolor = 'load'"),
        )
    };
    let study = Study::solved(&with_plot("old"));
    let tables = study.results().table_bytes();
    study.write("results/study/plots/mine.svg", "<svg/>");
    study.write(
        FILE,
        format!("title = 'New'\n{}", with_plot("../../../new")),
    );
    study.run(&[]).expect_code(0);
    assert_eq!(study.results().jobs(), [12, 0, 12, 0]);
    assert!(tables == study.results().table_bytes());
    let figures: Vec<_> = files(&study.path(""))
        .into_keys()
        .filter(|name| name.ends_with(".svg"))
        .collect();
    assert_eq!(
        figures,
        [
            "results/study/plots/mine.svg",
            "results/study/plots/new.svg"
        ]
    );
}
