"""Prints the tables of fits in docs/traces.md. Needs the slotlab package.

Usage: tables.py [BELLCORE], where BELLCORE is a file with the gaps of BC-pAug89 in seconds.
"""

import json
import sys
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import made_up
import slotlab
from made_up import Counts

Table = dict[str, Any]

CAPACITIES = [3, 8, 32, 128, 400]


def row(*cells: object) -> None:
    print("|", " | ".join(str(cell) for cell in cells), "|", flush=True)


def header(*cells: object) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def by_capacity(capacities: Sequence[int]) -> list[str]:
    return [f"K = {capacities[0]}", *map(str, capacities[1:])]


def trace(counts: Counts) -> Table:
    return {"kind": "trace", "data": counts, "holds": "counts"}


def ratio(fitted: float, replayed: float) -> str:
    """Where the replay saw nothing, the fit's own figure, in italics."""
    if replayed == 0:
        return f"*{fitted:.0e}*".replace("e-0", "e-") if fitted else "*0*"
    value = fitted / replayed
    return f"{value:.2f}" if value < 2 else f"{value:.1f}" if value < 20 else f"{value:.0f}"


class Comparison:
    """A queue with a trace in it, solved with the fit and replayed."""

    def __init__(
        self, tables: Table, queue: Table, capacities: Sequence[int], tails: Iterable[str] = ()
    ) -> None:
        experiment = {
            **tables,
            "grid": {"K": capacities},
            "queue": {"q": {**queue, "capacity": "K", "methods": ["exact", "simulation"]}},
            "output": {"metrics": ["offered", "loss", *tails]},
            "simulation": {"replications": 2},
        }
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "results")
            queues = slotlab.run(experiment, out=out).queues
            self.fit: Table = json.loads((out / "summary.json").read_text())["traces"][0]
        self.fitted = queues.filter(method="exact")
        self.replayed = queues.filter(method="simulation")

    def ratios(self, metric: str = "loss") -> list[str]:
        return list(map(ratio, self.fitted[metric], self.replayed[metric]))


def of_traffic(source: Table, service: int, capacities: Sequence[int]) -> Comparison:
    return Comparison({"source": {"cells": source}}, {"service": service}, capacities)


def bellcore(path: str) -> None:
    header("`slot`", "`service`", "load", *by_capacity(CAPACITIES))
    for slot, service in [(0.0016, 1), (0.0024, 1), (0.0004, 2), (0.0004, 4), (0.0004, 7)]:
        source = {"kind": "trace", "file": path, "holds": "gaps", "slot": slot}
        found = of_traffic(source, service, CAPACITIES)
        row(slot, service, f"{found.fitted['offered'][0] * service:.2f}", *found.ratios())


def places_needed(source: Table, service: int) -> int:
    search = {"param": "K", "from": 1, "to": 10**5, "integer": True, "such_that": "q.loss <= 1e-9"}
    queue = {"service": service, "capacity": "K"}
    results = slotlab.run({"source": {"cells": source}, "queue": {"q": queue}, "search": search})
    return int(results.queues["K"][0])


def bursty() -> None:
    def markovian(
        kind: str, rates: tuple[float, float], means: tuple[int, int]
    ) -> tuple[Counts, Table]:
        high, low = 1 / means[0], 1 / means[1]
        truth = {"kind": kind, "rates": rates, "transitions": [[1 - high, high], [low, 1 - low]]}
        return made_up.two_rates(rates, means, poisson=kind == "mmpp"), truth

    cases: list[tuple[str, int, tuple[Counts, Table | None]]] = [
        ("Poisson", 1, markovian("mmpp", (0.7, 0.7), (2, 2))),
        ("on-off, bursts of 20", 2, markovian("mmbp", (1, 0), (20, 60))),
        ("rates 0.9 and 0.1, for 10 and 20 slots", 2, markovian("mmbp", (0.9, 0.1), (10, 20))),
        (
            "Poisson at 1.4 and 0.3, for 50 and 200 slots",
            1,
            markovian("mmpp", (1.4, 0.3), (50, 200)),
        ),
        ("one Pareto on-off flow, shape 1.5", 2, (made_up.pareto_flows(1, 1.5, 0.25), None)),
        ("eight Pareto on-off flows, shape 1.4", 1, (made_up.pareto_flows(8, 1.4, 0.5), None)),
    ]
    header("traffic", "load", "states", *by_capacity(CAPACITIES), "fit, truth")
    for name, service, (counts, truth) in cases:
        found = of_traffic(trace(counts), service, CAPACITIES)
        needed = [
            places_needed(source, service) for source in (trace(counts), truth) if truth and source
        ]
        load = f"{counts.mean() * service:.2f}"
        row(name, load, found.fit["states"], *found.ratios(), ", ".join(map(str, needed)))


def periodic(title: str, capacities: list[int], cases: list[tuple[str, int, Counts]]) -> None:
    header(title, "`service`", "cycle", "phases", *by_capacity(capacities))
    for name, service, counts in cases:
        clocked = of_traffic(trace(counts), service, capacities)
        mmbp = of_traffic({**trace(counts), "states": 12}, service, capacities)
        both = (
            f"{one} ({other})" for one, other in zip(clocked.ratios(), mmbp.ratios(), strict=True)
        )
        row(name, service, clocked.fit["period"] or "none", clocked.fit["states"], *both)


def framed() -> None:
    frames, sizes = made_up.frames, made_up.normal_sizes(30, 8)
    cases = [
        ("on time", 2, frames(100, 0, sizes)),
        ("up to 20 slots late", 2, frames(100, 20, sizes)),
        ("every 104.271 slots, up to 5 late", 2, frames(104.271, 5, sizes)),
        ("each in one slot, up to 20 late", 2, frames(100, 20, sizes, at_once=True)),
        ("lognormal sizes, correlated at 0.95", 2, frames(100, 0, made_up.correlated_sizes)),
        ("about 25 cells, and 70 in every twelfth", 2, frames(100, 0, made_up.key_frames)),
    ]
    periodic("frames", [3, 8, 16, 24, 32], cases)


def paced() -> None:
    frames, cell = made_up.frames, made_up.single_cells
    beside = made_up.gate(50, 10) + made_up.two_rates((0.5, 0.5), (2, 2), poisson=False)
    cases = [
        ("a cell every 4 slots, up to 2 late", 3, frames(4, 2, cell)),
        ("the same, up to 7 late", 3, frames(4, 7, cell)),
        ("every 7.3137 slots, up to 3 late", 6, frames(7.3137, 3, cell)),
        ("every 10 slots, up to 4 late, wandering by 40", 8, frames(10, 4, cell, wander=40)),
        ("10 slots in every 50, beside Bernoulli traffic at 0.5", 1, beside),
    ]
    periodic("paced flows", [1, 2, 3], cases)


def channels() -> None:
    fading = made_up.fading
    cases = [
        ("20 to 3,000", fading(0.32, (20, 3000)), [8, 32, 128, 400], [30, 300, 1000]),
        ("90 to 110", fading(1, (90, 110)), [8, 32, 64, 128], [10, 50, 100]),
        ("10 to 1,000", fading(2, (10, 1000)), [8, 32, 128, 1000], [10, 100, 500]),
        ("10 to 5,000", fading(2, (10, 5000)), [8, 128, 1000, 3000], [10, 300, 2000]),
        ("10 to 200", fading(19, (10, 200)), [32, 128, 1000], [10, 30, 100]),
        ("a gate, shut for 60 of 100", made_up.gate(100, 40), [8, 16, 24], [30, 60, 70]),
    ]
    header("rate", "outages, in slots", "`loss`, by capacity", "`sojourn_over_D`, by D")
    for name, counts, capacities, deadlines in cases:
        traffic = {"kind": "poisson", "rate": 0.5 * counts.mean()}
        tables = {"source": {"cells": traffic}, "channel": {"link": trace(counts)}}
        tails = [f"sojourn_over_{deadline}" for deadline in deadlines]
        found = Comparison(tables, {"channel": "link"}, capacities, tails)
        losses = zip(capacities, found.ratios(), strict=True)
        delays = zip(deadlines, (found.ratios(tail)[-1] for tail in tails), strict=True)
        listed = (", ".join(f"{at}: {value}" for at, value in pairs) for pairs in (losses, delays))
        row(f"{counts.mean():.2g}", name, *listed)


def main() -> None:
    # The tables themselves say where a fit misses.
    warnings.simplefilter("ignore", slotlab.SlotlabWarning)
    for path in sys.argv[1:]:
        bellcore(path)
    bursty()
    framed()
    paced()
    channels()


if __name__ == "__main__":
    main()
