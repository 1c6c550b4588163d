"""`Source`: its statistics, its matrices, and traces from arrays."""

import copy
import math
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from slotlab import ExperimentError, Source, run, solve
from support import close


def test_the_gaps_of_a_bernoulli_source_are_geometric():
    cells = Source("bernoulli", rate=0.25)
    assert cells.arrival_rate == cells["arrival_rate"] == close(0.25)
    assert cells.statistics()["gap_m1"] == close(4)
    assert cells.gap_scv == close(0.75)
    assert cells.distribution("interarrival")[:3].tolist() == close([0, 0.25, 0.1875])
    assert cells.distribution("arrivals", window=2).tolist() == close([9 / 16, 6 / 16, 1 / 16])


def test_the_matrices_of_a_dmap_are_those_given():
    given = np.array([[[0.5, 0.125], [0.25, 0]], [[0.25, 0.125], [0.25, 0.5]]])
    assert Source("dmap", matrices=given).matrices() == close(given)


def test_the_matrices_of_copies_and_of_endless_counts():
    assert Source("bernoulli", rate=0.5, copies=2).matrices().ravel() == close([0.25, 0.5, 0.25])
    counts = Source("poisson", rate=2).matrices(tail=1e-10).ravel()
    assert counts == close([math.exp(-2) * 2**k / math.factorial(k) for k in range(len(counts))])
    assert 0 < 1 - counts.sum() < 1e-10


def test_the_matrices_of_a_periodic_source_go_round_its_cycle():
    expected = np.zeros((3, 3, 3))
    expected[2, 0, 1] = expected[0, 1, 2] = expected[1, 2, 0] = 1
    assert Source("periodic", counts=[2, 0, 1]).matrices() == close(expected)


@pytest.mark.parametrize(
    "source",
    [
        Source("on-off", rate=0.1, mean_burst=5, copies=3),
        Source("ibp", stay_on=0.8, stay_off=0.9, peak=0.3, batch={"kind": "geometric", "mean": 2}),
        Source("mmpp", transitions=[[0.9, 0.1], [0.2, 0.8]], rates=[0.1, 1.5]),
        Source("renewal", gap={"kind": "table", "values": [1, 4], "probabilities": [0.5, 0.5]}),
    ],
    ids=repr,
)
def test_a_source_made_from_the_matrices_fills_a_queue_alike(source):
    rebuilt = Source("dmap", matrices=source.matrices())
    losses = [solve(each, service=2, capacity=4).loss for each in (source, rebuilt)]
    assert losses[0] == close(losses[1]) != 0


def test_a_source_is_safe_from_changes_to_its_arguments():
    rates = np.array([0.1, 0.5])
    source = Source("mmbp", transitions=[[0.5, 0.5], [0.5, 0.5]], rates=rates)
    rates[0] = 0.9
    assert source.arrival_rate == close(0.3)
    assert Source(source.kind, **source.fields) == source


@pytest.mark.parametrize("wrap", [list, tuple, iter, np.array, np.float32, pd.Series, pl.Series])
def test_a_replay_of_data_loses_what_does_not_fit(wrap):
    trace = Source("trace", data=wrap([3, 0, 0, 1, 4, 0, 0, 1]), holds="counts")
    assert solve(trace, service=1, capacity=2, method="simulation").loss == close(3 / 9)


@pytest.mark.filterwarnings("ignore::slotlab.SlotlabWarning")
def test_data_is_read_as_its_file_would_be():
    times = np.cumsum(np.random.default_rng(1).exponential(0.4, 2000)).round(1)
    Path("times.txt").write_text("".join(f"{time}\n" for time in times))
    fields = {"holds": "times", "slot": 0.1, "states": 2}
    held, filed = Source("trace", data=times, **fields), Source("trace", file="times.txt", **fields)
    assert held.arrival_rate == close(2000 / (round(times[-1] * 10) + 1))
    assert held.statistics() == filed.statistics()
    assert solve(held, service=2, capacity=8) == solve(filed, service=2, capacity=8)


def replayed(**fields):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no loss was observed")
        link = solve(Source("trace", **fields), service=1, capacity=1, method="simulation")
    return link.offered, link.loss


@pytest.mark.parametrize("wrap", [np.asarray, list, pd.Series, pl.Series])
def test_float32_times_are_the_decimals_that_they_print_as(wrap):
    times = (np.arange(1000) / 10).astype(np.float32)
    assert replayed(data=wrap(times), holds="times", slot=0.1) == (1, 0)


@pytest.mark.parametrize("wrap", [np.asarray, list, pd.Series, pl.Series])
def test_so_are_float32_chances(wrap):
    row = wrap(np.array([0.9, 0.1], np.float32))
    source = Source("mmbp", transitions=[row, row], rates=row)
    assert source == Source("mmbp", transitions=[[0.9, 0.1]] * 2, rates=[0.9, 0.1])


DATES = np.array(["2024-01-01T00:00:00.7", "2024-01-01T00:00:01.2", "2024-01-01T00:00:01.9"], "M8")
ZONED = pd.Series(DATES).dt.tz_localize("UTC").dt.tz_convert("Etc/GMT-1")


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        DATES.tolist(),
        pl.Series(DATES),
        ZONED,
        list(ZONED),
        [*map(pd.Timestamp.to_pydatetime, ZONED)],
    ],
)
def test_dates_fall_in_the_slots_that_their_file_gives(dates):
    np.savetxt("dates.txt", DATES, fmt="%s")
    fields = {"holds": "times", "slot": 0.7}
    assert replayed(data=dates, **fields) == replayed(file="dates.txt", **fields) == (1, 0)


@pytest.mark.parametrize("wrap", [np.asarray, np.ndarray.tolist, pd.Series, pl.Series])
def test_durations_are_in_seconds(wrap):
    gaps = wrap(np.array([300, 0, 600], "m8[ms]"))
    fields = {"holds": "gaps", "slot": 0.3}
    assert replayed(data=gaps, **fields) == replayed(data=[0.3, 0, 0.6], **fields)


@pytest.mark.filterwarnings("ignore::slotlab.SlotlabWarning")
def test_dates_survive_a_pickle_and_a_result_folder():
    source = Source("trace", data=DATES, holds="times", slot=0.7)
    assert pickle.loads(pickle.dumps(source)) == source
    link = {"service": 1, "capacity": 1, "methods": ["simulation"]}
    run({"source": {"log": source}, "queue": {"link": link}}, out="out")
    again = run("out/experiment/experiment.toml")
    assert again.queues.select("offered", "loss").row(0) == (1, 0)


@pytest.mark.filterwarnings("ignore::slotlab.SlotlabWarning")
def test_a_file_that_has_changed_is_not_taken_for_the_source():
    Path("counts.txt").write_text("1\n0\n0\n0\n")
    source = Source("trace", file="counts.txt", holds="counts", states=1)
    experiment = {"source": {"log": source}, "queue": {"link": {"service": 1}}}
    assert run(experiment).sources["arrival_rate"][0] == close(0.25)
    Path("counts.txt").write_text("1\n1\n0\n0\n")
    assert source.arrival_rate == close(0.25)
    assert source != Source("trace", file="counts.txt", holds="counts", states=1)
    for read_again in (lambda: run(experiment), copy.deepcopy(source).statistics):
        with pytest.raises(ExperimentError, match="has changed"):
            read_again()


@pytest.mark.parametrize(
    ("kind", "fields", "key", "words"),
    [
        ("onoff", {}, "kind", "did you mean `on-off`"),
        ("bernoulli", {"rate": 1.5}, "rate", "1.5"),
        ("bernoulli", {"rat": 0.5}, "rat", "did you mean `rate`"),
        ("departures", {"of": "link"}, "of", "`solve`"),
        ("trace", {"file": "absent.txt", "holds": "counts"}, "file", "absent.txt"),
        ("trace", {"data": [], "holds": "counts"}, "data", "empty"),
        ("trace", {"data": [[1, 2]], "holds": "counts"}, "data", "1-D"),
        ("trace", {"data": [1, math.nan], "holds": "counts"}, "data", "index 1"),
        ("trace", {"data": [1, -2], "holds": "counts"}, "data", "value 2"),
        ("trace", {"data": DATES, "holds": "gaps", "slot": 1}, "data", "times"),
        ("trace", {"data": DATES, "holds": "counts"}, "data", "value 1"),
        ("trace", {"data": DATES - DATES[0], "holds": "counts"}, "data", "value 1"),
        ("trace", {"data": np.array([1, 2], "m8[M]"), "holds": "gaps"}, "data", "no length"),
        ("trace", {"data": np.array(["2300", "2301"], "M8"), "holds": "times"}, "data", "64 bits"),
        ("trace", {"data": "counts.txt", "holds": "counts"}, "data", "`file`"),
        ("trace", {"data": [1], "holds": "counts", "column": 2}, "column", "`file`"),
    ],
)
def test_a_mistake_is_raised_at_once(kind, fields, key, words):
    with pytest.raises(ExperimentError, match=words) as caught:
        Source(kind, **fields)
    assert caught.value.key == key
