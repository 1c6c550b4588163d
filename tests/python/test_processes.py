"""Pickles, and workers in other processes."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from slotlab import ExperimentError, FolderError, SolveError, Source, load, run, solve
from support import ROOT, STUDY, TABLES, close, finished, loss, script

CELLS = Source("bernoulli", rate=0.3)
COIN = {"kind": "geometric", "p": 0.5}


def again(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("copied", [again, copy.deepcopy])
def test_sources_and_solutions_keep_their_meaning(copied):
    trace = Source("trace", data=np.array([3, 0, 0, 1]), holds="counts")
    assert solve(copied(trace), service=1, capacity=2, method="simulation").loss == close(1 / 4)

    port = solve({"a": CELLS, "b": CELLS}, channel=CELLS, capacity=3, distributions=["wait"])
    assert copied(port) == port
    assert copied(port.streams["b"]) == port.streams["b"]

    departures = copied(Source("departures", of=solve(CELLS, service=COIN)))
    assert solve(departures, service=COIN, capacity=4).loss == close(loss(0.3, 0.5, 4))


def test_results_pickle_with_their_tables_and_plots():
    results = run(TABLES)
    assert again(results).queues.equals(results.queues)
    assert again(results).plots["loss"].svg == again(results.plots["loss"]).svg


def test_errors_pickle():
    for call, kind in [
        (lambda: solve(CELLS, servce=1), ExperimentError),
        (lambda: solve(CELLS, service=4), SolveError),
        (lambda: load("absent"), FolderError),
    ]:
        with pytest.raises(kind) as caught:
            call()
        error, copied = caught.value, again(caught.value)
        assert (type(copied), str(copied), vars(copied)) == (kind, str(error), vars(error))


def test_a_pickle_of_format_1_opens():
    source, link = pickle.loads((ROOT / "tests/fixtures/releases/format-1.pickle").read_bytes())
    assert link.loss == close(loss(0.3, 0.5, 4))
    assert solve(source, service=COIN, capacity=2).loss == close(loss(0.3, 0.5, 2))


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it counts threads there")
def test_no_thread_is_left_for_a_fork_to_catch():
    process = finished(
        *script(f"""
            from pathlib import Path

            def working():
                # The kernel may list a thread a moment longer, with the flag that it is exiting.
                try:
                    tasks = [task.read_text() for task in Path("/proc/self/task").glob("*/stat")]
                except OSError:
                    return working()
                return sum(not int(task.rpartition(")")[2].split()[6]) & 4 for task in tasks)

            counts = set()
            for _ in range(20):
                slotlab.run({TABLES})
                counts.add(working())
                slotlab.solve(slotlab.{CELLS}, service=2, distributions=["wait"])
                counts.add(working())
            print(counts)
        """)
    )
    assert process.stdout == "{1}\n"


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_solve_and_run_after_their_parent_has(start):
    Path("study.toml").write_text(STUDY)
    # The parent's cache is large enough for an index, which starts sled's threads.
    process = finished(
        *script(f"""
            import multiprocessing, os

            def work(source):
                link = slotlab.solve(source, service={COIN}, capacity=4, distributions=["wait"])
                results = slotlab.run("study.toml", cache="cache", out="out")
                return link.loss, slotlab.load("out").queues["loss"][1], results.jobs.cached

            if __name__ == "__main__":
                cells = slotlab.Source("bernoulli", rate=0.3)
                work(cells)
                slotlab.run({{
                    "grid": {{"K": range(10_000, 10_060)}},
                    "source": {{"cells": {{"kind": "bernoulli", "rate": 0.5}}}},
                    "queue": {{"link": {{"service": {COIN}, "capacity": "K"}}}},
                    "output": {{"distributions": ["length"]}},
                }}, cache="cache").distributions.sort("probability")
                assert os.path.exists("cache/results.index/db"), os.listdir("cache")
                with multiprocessing.get_context("{start}").Pool(1) as pool:
                    print(*pool.apply(work, [cells]))
        """)
    )
    assert [*map(float, process.stdout.split())] == close([loss(0.3, 0.5, 4)] * 2 + [2])
