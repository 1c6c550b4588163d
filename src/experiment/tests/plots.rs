use super::*;

fn file(rest: &str) -> String {
    format!(
        "[grid]\nK = [1, 2]\ncase = [{{ name = 'a' }}, {{ name = 'b' }}]\n{MODEL}[output]\ndistributions = ['wait']\n{rest}"
    )
}

#[test]
fn mistakes_in_tails_marks_and_lists_name_their_place() {
    let curves = "x = 'K'\ny = 'loss'\n";
    let tail = "kind = 'tail'\ndistribution = 'wait'\n";
    let heatmap = "kind = 'heatmap'\nx = 'K'\ny = 'name'\ncolor = 'loss'\n";
    for (start, rest, underlined, words) in [
        (curves, "kind = 'tail'", "'tail'", "needs a `distribution`"),
        (
            "",
            "kind = 'tail'\ndistribution = 'age'",
            "'age'",
            "does not ask for",
        ),
        (tail, "y_mark = 2", "2", "probability"),
        (tail, "deadline = 5", "deadline", "did you mean `x_mark`"),
        (
            tail,
            "x_mark = { label = 'a' }",
            "{ label = 'a' }",
            "missing `at`",
        ),
        (
            tail,
            "x_mark = { at = 1, lable = 'a' }",
            "lable",
            "did you mean `label`",
        ),
        (tail, "x_mark = 'Q'", "Q", "unknown name"),
        (
            tail,
            "x_mark = [1, 2, 3, 4, 5, 6, 7, 8, 9]",
            "9",
            "limit is 8",
        ),
        (tail, "color = 'metric'", "'metric'", "a list in `y`"),
        (curves, "y_scale = 'log'\ny_mark = 0", "0", "`y_mark`"),
        (curves, "x_label = 1", "1", "expected text"),
        (heatmap, "y_mark = 1", "1", "takes no marks"),
        (
            "",
            "x = 'name'\ny = 'loss'\nx_mark = 1",
            "1",
            "`x` is a label",
        ),
        ("", "x = 'K'\ny = []", "[]", "an empty list"),
        (
            "",
            "x = 'K'\ny = ['loss', 'name']",
            "'name'",
            "numeric parameter",
        ),
        (
            "",
            "x = 'K'\ny = ['loss', 'wait_p99']",
            "'wait_p99'",
            "does not ask for",
        ),
        (
            "",
            "x = 'K'\ny = ['loss', 'gap_scv']",
            "['loss', 'gap_scv']",
            "mixes",
        ),
        (
            "",
            "x = 'K'\ny = ['loss', 'utilization']\nstream = 'a'",
            "'a'",
            "whole queue",
        ),
    ] {
        check_mistakes(
            &file(&format!("[[plot]]\n{start}{rest}")),
            &[],
            &[(underlined, words)],
        );
    }
}

#[test]
fn labels_are_for_parameters_and_metrics() {
    let labels = valid(&file(
        "[labels]\nK = ' Size '\nLoss = 'PLR'\ngap_scv = 'c²'",
    ))
    .labels;
    assert_eq!(
        ["K", "loss", "gap_scv"].map(|name| &labels[name]),
        ["Size", "PLR", "c²"]
    );
    for (entry, underlined, words) in [
        ("k = 'Size'", "k", "did you mean `K`"),
        ("zzzz = 'Size'", "zzzz", "a name from [grid]"),
        ("K = ' '", "' '", "cannot be blank"),
        ("K = 3", "3", "expected text"),
    ] {
        check_mistakes(
            &file(&format!("[labels]\n{entry}")),
            &[],
            &[(underlined, words)],
        );
    }
}

#[test]
fn a_parameter_may_still_be_named_metric() {
    let text = format!(
        "[grid]\nmetric = [1, 2]\n{MODEL}[[plot]]\nx = 'metric'\ny = 'loss'\ncolor = 'metric'"
    );
    assert_eq!(valid(&text).plots[0].color, Some(Quantity::Parameter(0)));
}
