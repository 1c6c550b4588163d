"""Times slotlab and its peers on one thread each, checks that they agree, and prints the ratios.

Usage: compare.py SLOTLAB [WORKLOAD...]. Run it through `just bench`, which sets the environment.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet

import banded_lu
import workloads
from traffic import two_mmbps

WORKLOADS = Path(__file__).parent.parent / "workloads"
REPEATS = 3


@dataclass
class Race:
    peer: str
    run_peer: Callable[[], workloads.PeerRun]
    units: int
    unit: str
    target: int


RACES = {
    "small": Race("SciPy banded LU", workloads.small, 100_000, "point", 40),
    "wide": Race("SciPy banded LU", workloads.wide, 4, "point", 40),
    "link": Race("SciPy banded LU", workloads.link, 4, "point", 20),
    "gate": Race("SciPy power iteration", workloads.gate, 16, "point", 10),
    "priority": Race("SciPy sparse LU", workloads.priority, 4, "point", 20),
    "unbounded": Race("LINE mg1_fi", workloads.unbounded, 25, "point", 20),
    "million": Race("psweep", workloads.million, 1_000_000, "job", 15),
    "simulate": Race("Ciw", workloads.simulate, 100_000_000, "slot", 1000),
}

# No peer solves these. Each must take less time than a few of the peer's `wide` solves.
SIZES = ["classes", "talkers", "crowd", "batches", "frames", "packets"]
SIZE_SOLVES, SIZE_MEMORY = 5, "2G"


@dataclass
class OurRun:
    seconds: float
    mebibytes: float
    table: dict[str, list[Any]]
    streams: dict[str, list[Any]]

    def column(self, name: str, stream: str | None) -> list[float]:
        if stream is None:
            return self.table[name]
        return [x for x, of in zip(self.streams[name], self.streams["stream"]) if of == stream]


def run(slotlab: str, name: str, *flags: str, jobs: int = 1, cached: bool = False) -> OurRun:
    """The fastest of a few whole processes, each in a new folder."""
    runs = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            file = str(WORKLOADS / f"{name}.toml")
            command = [slotlab, "run", file, "--quiet", "--jobs", str(jobs), *flags]
            if cached:
                subprocess.run(command, cwd=folder, check=True)
            # GNU time reports the peak memory of the command alone, not of this process too.
            timed = ["time", "--format=%M", "--output=peak", *command]
            start = time.perf_counter()
            subprocess.run(timed, cwd=folder, check=True)
            seconds = time.perf_counter() - start
            results = Path(folder, "results", name)
            queues, streams = (
                pyarrow.parquet.read_table(results / file).slice(0, 100_000).to_pydict()
                for file in ("queues.parquet", "streams.parquet")
            )
            peak = int(Path(folder, "peak").read_text()) / 1024
            runs.append(OurRun(seconds, peak, queues, streams))
    return min(runs, key=lambda run: run.seconds)


def shown(seconds: float) -> str:
    for unit, size in [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]:
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def race(slotlab: str, name: str) -> None:
    entry = RACES[name]
    ours = run(slotlab, name)
    peer = min((entry.run_peer() for _ in range(REPEATS)), key=lambda run: run.seconds)
    agreement = "not comparable"
    if peer.values:
        values = ours.column(peer.column, peer.stream)
        difference = np.abs(np.array(peer.values) / np.array(values) - 1).max()
        if not difference <= peer.tolerance:
            sys.exit(f"{name}: `{peer.column}` differs from {entry.peer} by {difference:.1e}")
        agreement = f"{difference:.0e}"
    our_time, peer_time = ours.seconds / entry.units, peer.seconds / peer.units
    print(
        f"| {name} | {entry.peer} | {shown(peer_time)} a {entry.unit} | {shown(our_time)} "
        f"| {peer_time / our_time:.1f}x | {entry.target}x | {agreement} |"
    )


def sizes(slotlab: str, names: list[str]) -> None:
    wide = min((workloads.wide() for _ in range(REPEATS)), key=lambda run: run.seconds)
    allowed = SIZE_SOLVES * wide.seconds / wide.units
    print("\n| size | ours | peak memory | allowed | mean length |")
    print("| --- | --- | --- | --- | --- |")
    for name in names:
        ours = run(slotlab, name, "--memory", SIZE_MEMORY)
        if ours.table["status"] != ["ok"]:
            sys.exit(f"{name}: the status is {ours.table['status']}")
        print(
            f"| {name} | {shown(ours.seconds)} | {ours.mebibytes:.0f} MiB "
            f"| {shown(allowed)}, {SIZE_MEMORY} | {ours.table['mean_length'][0]:.10g} |"
        )


def against_ourselves(slotlab: str) -> None:
    def line(what: str, first: OurRun, second: OurRun) -> None:
        sides = [f"{shown(run.seconds)}, {run.mebibytes:.0f} MiB" for run in (first, second)]
        print(f"| {what} | {sides[0]} | {sides[1]} | {first.seconds / second.seconds:.2f}x |")

    def solved(name: str, *flags: str, jobs: int = 1, cached: bool = False) -> OurRun:
        return run(slotlab, name, *flags, jobs=jobs, cached=cached)

    print("\n| comparison | first | second | ratio |\n| --- | --- | --- | --- |")
    line("curve: all capacities; K = 2000", solved("curve"), solved("curve", "--set", "K=2000"))
    line("classes: 20 in each; 10", solved("classes", "--set", "users=20"), solved("classes"))
    line("small: one thread; two", solved("small"), solved("small", jobs=2))
    line("uneven: one thread; two", solved("uneven"), solved("uneven", jobs=2))
    line("million: cold; cached", solved("million"), solved("million", cached=True))
    line("deep: K = 10,000,000; 1,000,000", solved("deep", "--set", "K=1e7"), solved("deep"))
    line("long: K = 1,000; 100", solved("long"), solved("long", "--set", "K=100"))
    line("huge: K = 10,000; 1,000", solved("huge"), solved("huge", "--set", "K=1000"))


def accuracy(slotlab: str) -> None:
    ours = run(slotlab, "tiny-loss").table
    print("\n| switch | K | slotlab | LU, anchored empty | LU, anchored full |")
    print("| --- | --- | --- | --- | --- |")
    for switch, capacity, loss in zip(ours["switch"], ours["K"], ours["loss"]):
        transitions = np.array([[1 - switch, switch], [0.4 * switch, 1 - 0.4 * switch]])
        source = transitions, np.array([0.4, 0.05])
        blocks = two_mmbps(source, source)
        losses = [loss] + [banded_lu.solve(blocks, int(capacity), end)[0] for end in (0, -1)]
        print(f"| {switch:g} | {capacity} | " + " | ".join(f"{x:.8e}" for x in losses) + " |")


def main() -> None:
    slotlab, names = str(Path(sys.argv[1]).resolve()), sys.argv[2:]
    extras = {"ourselves": against_ourselves, "accuracy": accuracy}
    known = [*RACES, *SIZES, *extras]
    if unknown := set(names) - set(known):
        sys.exit(f"no workload {', '.join(unknown)}; choose from {', '.join(known)}")
    names = names or known
    if races := [name for name in names if name in RACES]:
        print("| workload | peer | peer's time | ours | ratio | target | largest difference |")
        print("| --- | --- | --- | --- | --- | --- | --- |")
        for name in races:
            race(slotlab, name)
    if chosen := [name for name in names if name in SIZES]:
        sizes(slotlab, chosen)
    for name in names:
        if name in extras:
            extras[name](slotlab)


if __name__ == "__main__":
    main()
