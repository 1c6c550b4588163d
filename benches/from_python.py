"""Times calls from Python, and how soon Ctrl-C is heard: just bench-python"""

import os
import signal
import tempfile
import threading
import time
import timeit
from collections.abc import Callable

import slotlab
from slotlab import Source, solve

CELLS = Source("bernoulli", rate=0.3)
BURSTS = Source("on-off", rate=0.3, mean_burst=10)
VIDEO = Source("on-off", rate=0.1, mean_burst=20, copies=8)
COIN = {"kind": "geometric", "p": 0.5}

CALLS: dict[str, Callable[[], object]] = {
    "Geo/Geo/1/16": lambda: solve(CELLS, service=COIN, capacity=16).loss,
    "on-off/Geo/1/32": lambda: solve(BURSTS, service=COIN, capacity=32).loss,
    "the same with a new source": lambda: solve(
        Source("on-off", rate=0.3, mean_burst=10), service=COIN, capacity=32
    ),
    "the same with a percentile": lambda: solve(
        BURSTS, service=COIN, capacity=32, metrics=["wait_p99"]
    ),
    "on-off/Geo/1, no capacity": lambda: solve(BURSTS, service=COIN).mean_wait,
    "8 on-off/D/1/1024": lambda: solve(VIDEO, service=1, capacity=1024).loss,
}


def many_jobs(folder: str) -> object:
    return slotlab.run(
        {
            "grid": {"load": {"from": 0.01, "to": 0.4, "points": 1_000_000}, "K": range(1, 51)},
            "source": {"cells": {"kind": "bernoulli", "rate": "load"}},
            "queue": {"link": {"service": COIN, "capacity": "K"}},
        },
        out=f"{folder}/out",
        cache=f"{folder}/cache",
        progress=False,
    )


def microseconds(call: Callable[[], object]) -> float:
    """The best of many short batches, which other work on the machine disturbs least."""
    batch = max(1, int(0.001 / min(timeit.repeat(call, number=1, repeat=5))))
    return 1e6 * min(timeit.repeat(call, number=batch, repeat=300)) / batch


def seconds_to_stop(call: Callable[[], object], after: float) -> float:
    sent: list[float] = []

    def interrupt() -> None:
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(after, interrupt).start()
    try:
        call()
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]
    raise SystemExit("the call ended before Ctrl-C came")


def main() -> None:
    for name, call in CALLS.items():
        print(f"{name:<32}{microseconds(call):8.1f} µs")
    classes = [
        Source("ibp", stay_on=on, stay_off=0.995, peak=0.3, copies=10) for on in (0.8, 0.9, 0.95)
    ]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        long_calls: dict[str, tuple[Callable[[], object], float]] = {
            "a simulation": (
                lambda: solve(VIDEO, service=1, method="simulation", slots=1e12, progress=False),
                1,
            ),
            "a run of 50 million jobs": (lambda: many_jobs(folder), 10),
            "an exact solve": (
                lambda: solve(classes, service=1, capacity=1000, progress=False),
                1,
            ),
        }
        for name, (call, after) in long_calls.items():
            print(f"{'Ctrl-C in ' + name:<36}{1e3 * seconds_to_stop(call, after):4.0f} ms")


if __name__ == "__main__":
    main()
