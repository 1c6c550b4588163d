"""`run` and `load`, and what they share with the command."""

import os
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from slotlab import ExperimentError, FolderError, Plot, SlotlabWarning, Source, load, run
from support import ROOT, STUDY, TABLES, close, command, loss


@pytest.fixture
def study():
    Path("study.toml").write_text(STUDY)
    return "study.toml"


def test_a_file_and_a_dict_give_the_closed_form_and_write_nothing(study):
    for experiment in (study, Path(study), TABLES):
        queues = run(experiment, set={"K": [8, 16]}).queues
        assert isinstance(queues, pl.DataFrame)
        assert queues["loss"].to_list() == close([loss(0.3, 0.5, 8), loss(0.3, 0.5, 16)])
    assert os.listdir() == [study]


@pytest.mark.parametrize(
    "axis", [range(1, 4), range(300, 0, -2), np.arange(1, 4), (np.int64(5),), pl.Series([3, 2])]
)
def test_an_axis_is_any_sequence(axis):
    for results in (run(TABLES, set={"K": axis}), run({**TABLES, "grid": {"K": axis}})):
        assert results.queues["K"].dtype == pl.Int64
        assert results.queues["K"].to_list() == list(axis)


def test_tables_in_memory_are_those_of_the_folder():
    experiment = {
        **TABLES,
        "source": {"a": Source("bernoulli", rate=0.1), "b é": Source("poisson", rate=0.2)},
        "output": {"distributions": ["length"]},
    }
    in_memory = run(experiment)
    run(experiment, out="out")
    for name in ("queues", "streams", "sources", "distributions"):
        stored = pl.read_parquet(f"out/{name}.parquet")
        assert stored.height > 0
        for results in (in_memory, load("out")):
            assert getattr(results, name).schema == stored.schema
            assert getattr(results, name).equals(stored)


def test_tables_go_to_pandas():
    results = run(TABLES)
    for frame in (results.queues.to_pandas(), results.to_pandas()):
        assert frame["loss"].tolist() == results.queues["loss"].to_list()


@pytest.mark.parametrize("slots", [40, 4000])
def test_the_command_verifies_a_folder_from_a_dict_with_data(slots):
    counts = np.tile([3, 0, 0, 1], slots // 4)
    experiment = {
        "source": {"measured": {"kind": "trace", "data": counts, "holds": "counts"}},
        "queue": {"link": {"service": 1, "capacity": 2, "methods": ["simulation"]}},
    }
    assert run(experiment, out="out").queues["loss"].to_list() == close([1 / 4])
    shutil.move("out", "sent")
    command("verify", "sent")
    assert run("sent/experiment/experiment.toml").queues.equals(load("sent").queues)


def test_python_and_the_command_share_a_cache(study):
    assert run(TABLES, cache="cache").jobs == (2, 2, 0, 0)
    command("run", study, "--cache", "cache", "--set", "K=[2, 4, 6]")
    assert load("results/study").jobs == (3, 1, 2, 0)
    assert run(study, set={"K": [6]}, cache="cache").jobs == (1, 0, 1, 0)


def test_a_folder_of_an_earlier_release_loads():
    folder = ROOT / "tests/fixtures/frames-by-revision-1"
    assert load(folder).queues.equals(pl.read_parquet(folder / "queues.parquet"))


def test_results_outlast_the_next_run_into_their_folder():
    first = run(TABLES, out="out")
    run(TABLES, set={"K": [9]}, out="out")
    assert first.queues["K"].to_list() == [2, 4]


def test_a_point_with_no_answer_is_a_row_and_a_warning():
    with pytest.warns(SlotlabWarning, match="no answer|invalid") as caught:
        results = run(TABLES, set={"K": [2, 2.5]})
    assert caught[0].filename == __file__
    assert results.queues["status"].to_list() == ["ok", "invalid"]
    assert results.unanswered == 1


def test_a_mistake_in_a_file_has_its_line_key_and_remedy(study):
    Path(study).write_text(STUDY.replace("capacity", "capacty"))
    with pytest.raises(ExperimentError, match="study.toml:9") as caught:
        run(study)
    (mistake,) = caught.value.mistakes
    assert (mistake.key, mistake.line) == ("queue.link.capacty", 9)
    assert mistake.remedy == "did you mean `capacity`?"


@pytest.mark.parametrize(
    ("experiment", "options", "words"),
    [
        ("absent.toml", {}, "absent.toml"),
        (STUDY, {}, "tomllib"),
        (7, {}, "a dict"),
        ({**TABLES, "grid": {"K": [1, None]}}, {}, "grid.K"),
        (TABLES, {"set": {"k": 3}}, "did you mean `K`"),
        (TABLES, {"set": "K=3"}, "a dict"),
        (TABLES, {"jobs": 0}, "jobs"),
        (TABLES, {"out": ""}, "empty"),
    ],
)
def test_a_wrong_call_says_why(experiment, options, words):
    with pytest.raises(ExperimentError, match=words):
        run(experiment, **options)


def test_a_folder_that_cannot_be_used_is_an_os_error(study):
    for call in (lambda: load("absent"), lambda: run(study, out=study)):
        with pytest.raises(FolderError) as caught:
            call()
        assert isinstance(caught.value, OSError)


def test_results_and_plots_display():
    results = run({**TABLES, "title": "<script>"}, out="<out>")
    plot = results.plots["loss"]
    assert plot._repr_svg_() == Path("<out>/plots/loss.svg").read_text()
    markup = results._repr_html_()
    assert "<table" in markup
    assert plot._repr_html_() in markup
    assert "<out>" not in markup


def test_a_plot_is_not_saved_under_the_name_of_another_format():
    with pytest.raises(ExperimentError, match="rsvg-convert"):
        Plot("loss", "<svg/>").save("loss.PNG")
    assert not Path("loss.PNG").exists()
