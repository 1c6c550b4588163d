"""`solve`, against closed forms and against `run`."""

import math
from fractions import Fraction

import numpy as np
import pytest
from slotlab import ExperimentError, SlotlabWarning, SolveError, Source, run, solve
from support import close, lengths, loss

CELLS = Source("bernoulli", rate=0.3)
COIN = {"kind": "geometric", "p": 0.5}


def test_a_finite_queue_is_its_birth_death_chain():
    link = solve(CELLS, service=COIN, capacity=6, distributions=["length"])
    assert type(link.loss) is float
    assert link.loss == link["loss"] == close(loss(0.3, 0.5, 6))
    assert link.distribution("length").dtype == np.float64
    assert link.distribution("length").tolist() == close(lengths(0.3, 0.5, 6))


@pytest.mark.parametrize("capacity", [None, math.inf, np.inf, "inf"])
def test_a_queue_with_no_capacity(capacity):
    link = solve(CELLS, service=COIN, capacity=capacity)
    assert link.mean_length == close(0.3 * 0.7 / (0.5 - 0.3))


def test_the_first_class_never_waits_for_slots_of_the_second():
    port = solve({"control": CELLS, "video": CELLS}, service=1, discipline="priority")
    assert port.streams["control"].mean_sojourn == close(1)
    # The mean wait of both together is E[A(A - 1)] / (2 load (1 - load)).
    assert port.streams["video"].mean_wait == close(2 * 0.18 / (2 * 0.6 * 0.4))


def test_a_channel_is_a_source_or_a_number():
    coin = solve(CELLS, channel=Source("bernoulli", rate=0.5), capacity=5)
    assert coin.loss == close(loss(0.3, 0.5, 5))
    pairs = Source("bernoulli", rate=0.9, batch=2)
    for channel in (2, np.int32(2), 2.0):
        assert solve(pairs, channel=channel).mean_sojourn == close(1)


def test_one_source_can_be_two_independent_inputs():
    twice = solve([CELLS, CELLS], service=1, capacity=1)
    assert twice.loss == close(0.09 / 0.6)
    assert list(twice.streams) == [0, 1]


def test_numpy_and_ranges_stand_for_numbers_and_lists():
    table = {"kind": "table", "values": [1, 2, 3], "probabilities": [0.5, 0.25, 0.25]}
    plain = Source("mmbp", transitions=[[0.75, 0.25], [0.5, 0.5]], rates=[0.125, 0.5], copies=2)
    arrays = Source(
        "mmbp",
        transitions=np.array([[0.75, 0.25], [0.5, 0.5]]),
        rates=(np.float32(0.125), Fraction(1, 2)),
        copies=np.uint8(2),
    )
    ranged = {**table, "values": range(1, 4), "probabilities": np.array(table["probabilities"])}
    assert solve(arrays, service=ranged, capacity=np.array(8), metrics=np.array(["loss"])) == solve(
        plain, service=table, capacity=8, metrics=["loss"]
    )


def test_a_simulation_has_intervals_and_follows_its_seed():
    def simulated(seed):
        return solve(CELLS, service=COIN, capacity=2, method="simulation", slots=20_000, seed=seed)

    link = simulated(1)
    assert abs(link.loss - loss(0.3, 0.5, 2)) < 2 * link.loss_ci95 < 0.01
    assert link == simulated(1) != simulated(2)


@pytest.mark.parametrize("method", ["exact", "simulation"])
def test_a_solution_has_the_numbers_of_a_run(method):
    inputs = {"control": Source("bernoulli", rate=0.05), "video": CELLS}
    gate = Source("periodic", period=5, open=3)
    fields = {"discipline": "priority", "capacity": 6, "drop": [0.1, "found >= 4"]}
    metrics = ["loss", "mean_sojourn", "sojourn_over_2"]
    port = solve(inputs, channel=gate, metrics=metrics, method=method, slots=5000, **fields)
    results = run(
        {
            "source": inputs,
            "channel": {"gate": gate},
            "queue": {"port": {"channel": "gate", "methods": [method], **fields}},
            "output": {"metrics": metrics},
            "simulation": {"slots": 5000},
        }
    )
    assert dict(port) == results.queues.select(list(port)).row(0, named=True)
    for row in results.streams.iter_rows(named=True):
        assert [port.streams[row["stream"]][name] for name in metrics] == [row[m] for m in metrics]


def test_the_departures_of_geo_geo_1_are_bernoulli():
    upstream = solve(CELLS, service=COIN)
    link = solve(Source("departures", of=upstream), service=COIN, capacity=4)
    assert link.loss == close(loss(0.3, 0.5, 4))


def test_a_metric_with_no_meaning_is_none():
    assert solve(Source("bernoulli", rate=0), service=1).mean_wait is None


def test_what_was_not_computed_says_how_to_get_it():
    link = solve(CELLS, service=1)
    with pytest.raises(AttributeError, match="name it in `metrics`"):
        _ = link.wait_p99
    with pytest.raises(KeyError, match="simulation"):
        link["loss_ci95"]
    with pytest.raises(ExperimentError, match="name it in `distributions`"):
        link.distribution("wait")


@pytest.mark.parametrize(
    ("fields", "key", "words"),
    [
        ({"capacty": 4}, "capacty", "did you mean `capacity`"),
        ({"capacity": -1}, "capacity", "-1"),
        ({"capacity": 2.5}, "capacity", "whole number"),
        ({"capacity": math.nan}, "capacity", "NaN"),
        ({"capacity": 10**30}, "capacity", "too large"),
        ({"capacity": True}, "capacity", "true or false"),
        ({"capacity": object()}, "capacity", "give a number"),
        ({"service": {"kind": "geometric", "p": 2}}, "service.p", "2"),
        ({"metrics": ["los"]}, "metrics", "did you mean `loss`"),
        ({"metrics": {"loss"}}, "metrics", "sorted"),
        ({"method": "simulaton"}, "method", "did you mean `simulation`"),
        ({"method": ["exact", "simulation"]}, "method", "solve once for each"),
        ({"method": "simulation", "slots": 0}, "slots", "0"),
        ({"channel": "gate"}, "channel", "gate"),
        ({"memory": "plenty"}, "memory", "16G"),
    ],
)
def test_a_mistake_names_its_key_and_remedy(fields, key, words):
    with pytest.raises(ExperimentError, match=words) as caught:
        solve(CELLS, **{"service": 1, **fields})
    assert isinstance(caught.value, ValueError)
    assert caught.value.key == key
    assert key in str(caught.value)


@pytest.mark.parametrize("inputs", [0.3, "video", [], {"kind": "bernoulli"}, None])
def test_an_input_must_be_a_source(inputs):
    with pytest.raises(ExperimentError, match="slotlab.Source"):
        solve(inputs, service=1)


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(ExperimentError, match="nested too deeply"):
        solve(CELLS, service=endless)


def test_a_queue_with_no_answer_raises():
    with pytest.raises(SolveError) as unstable:
        solve(CELLS, service=4)
    with pytest.raises(SolveError, match="memory") as large:
        solve(CELLS, service=COIN, capacity=100_000, distributions=["length"], memory=100)
    assert (unstable.value.status, large.value.status) == ("unstable", "failed")


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(SlotlabWarning, match="departure") as caught:
        port = solve([CELLS, CELLS], service=COIN, capacity=3, metrics=["departure_scv"])
    assert caught[0].filename == __file__
    assert port.warnings == [str(warning.message) for warning in caught]


def test_names_stay_text_in_a_notebook():
    markup = solve({"<b>": CELLS, "video": CELLS}, service=1)._repr_html_()
    assert "&lt;b&gt;" in markup
    assert "<b>" not in markup


def test_a_simulation_that_is_set_up_and_not_asked_for_gets_a_warning():
    with pytest.warns(SlotlabWarning, match="`seed` has no effect"):
        assert solve(CELLS, service=1, seed=3).method == "exact"


def test_a_channel_is_no_dict():
    with pytest.raises(ExperimentError, match="Source"):
        solve(CELLS, channel={"kind": "bernoulli", "rate": 0.9})
