"""Each workload as a user of the peer would write it."""

import itertools
import tempfile
import time
from dataclasses import dataclass

import ciw
import numpy as np
import psweep
from line_solver.lib.thirdparty.smc import mg1_fi

import banded_lu
import sparse_chains
from traffic import Array, identical_ibps, two_mmbps

SWEEP_SIDE = 316
SIMULATED_SLOTS = 400_000


@dataclass
class PeerRun:
    """The peer's compute time for `units` points, jobs or slots, and what it found."""

    seconds: float
    units: int
    column: str
    values: list[float]
    tolerance: float
    stream: str | None = None


def small() -> PeerRun:
    grid = itertools.product(
        np.linspace(0.5, 0.9, 100), np.linspace(0.01, 0.2, 100), np.linspace(0.02, 0.2, 10)
    )
    fixed = np.array([[0.9, 0.1], [0.04, 0.96]]), np.array([0.8, 0.1])
    start, lengths = time.perf_counter(), []
    for high, low, leave in grid:
        swept = np.array([[1 - leave, leave], [0.05, 0.95]]), np.array([high, low])
        lengths.append(banded_lu.solve(two_mmbps(swept, fixed), 32)[1])
    return PeerRun(time.perf_counter() - start, len(lengths), "mean_length", lengths, 1e-9)


def wide() -> PeerRun:
    start = time.perf_counter()
    loads = [0.6, 0.7, 0.8, 0.9]
    lengths = [banded_lu.solve(identical_ibps(50, 0.98, 0.25, load), 500)[1] for load in loads]
    return PeerRun(time.perf_counter() - start, len(lengths), "mean_length", lengths, 1e-8)


def link() -> PeerRun:
    start = time.perf_counter()
    sources = (identical_ibps(50, 0.98, 0.5, 8 * load) for load in [0.6, 0.7, 0.8, 0.9])
    lengths = [banded_lu.solve(blocks, 300, served=8)[1] for blocks in sources]
    return PeerRun(time.perf_counter() - start, len(lengths), "mean_length", lengths, 1e-8)


def gate() -> PeerRun:
    start = time.perf_counter()
    sources = (identical_ibps(2, 0.95, 0.25, 0.2 * load) for load in np.linspace(0.6, 0.9, 16))
    lengths = [sparse_chains.behind_gate(blocks, 300, 1000, 200) for blocks in sources]
    return PeerRun(time.perf_counter() - start, len(lengths), "mean_length", lengths, 1e-8)


def priority() -> PeerRun:
    start, sojourns = time.perf_counter(), []
    for load in [0.6, 0.7, 0.8, 0.9]:
        high = identical_ibps(2, 0.9, 0.8, 0.4 * load)
        low = identical_ibps(1, 0.95, 0.9, 0.6 * load)
        sojourns.append(sparse_chains.low_class_sojourn(high, low, 200))
    seconds = time.perf_counter() - start
    return PeerRun(seconds, len(sojourns), "mean_sojourn", sojourns, 1e-8, stream="low")


def unbounded() -> PeerRun:
    """Only the G matrix is timed. The mean, for the comparison, is worked out afterwards."""
    serve, seconds, lengths = 0.9, 0.0, []
    for load in np.linspace(0.3, 0.78, 25):
        arrivals = identical_ibps(30, 0.9, 0.25, float(load))
        nothing = np.zeros_like(arrivals[:1])
        steps = serve * np.concatenate([arrivals, nothing])
        steps += (1 - serve) * np.concatenate([nothing, arrivals])
        side_by_side = np.hstack(list(steps))
        start = time.perf_counter()
        passage = mg1_fi(side_by_side)
        seconds += time.perf_counter() - start
        lengths.append(mean_level(arrivals, steps, passage))
    return PeerRun(seconds, len(lengths), "mean_length", lengths, 1e-8)


def mean_level(boundary: Array, steps: Array, passage: Array) -> float:
    """The mean of an M/G/1-type chain, from Ramaswami's recursion summed over all levels."""

    def returned(blocks: Array) -> Array:
        sums = blocks.copy()
        for jump in range(len(sums) - 2, -1, -1):
            sums[jump] += sums[jump + 1] @ passage
        return sums

    from_bottom, rises, identity = returned(boundary), returned(steps[1:]), np.eye(len(passage))
    bottom = np.linalg.solve((identity - from_bottom[0] + 1).T, np.ones(len(passage)))
    visits = np.linalg.inv(identity - rises.sum(axis=0))
    above = bottom @ from_bottom[1:].sum(axis=0) @ visits
    inflow = bottom @ np.tensordot(np.arange(len(from_bottom)), from_bottom, 1)
    inflow += above @ np.tensordot(np.arange(len(rises)), rises, 1)
    return float((inflow @ visits).sum() / (bottom.sum() + above.sum()))


def million() -> PeerRun:
    """A tenth of the grid, with a function that does next to nothing."""
    values = np.linspace(0.1, 0.9, SWEEP_SIDE).tolist()
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        grid = psweep.pgrid([psweep.plist("arrive", values), psweep.plist("serve", values)])
        psweep.run(lambda point: {"load": point["arrive"] / point["serve"]}, grid, calc_dir=folder)
        return PeerRun(time.perf_counter() - start, len(grid), "loss", [], 0.0)


def simulate() -> PeerRun:
    """Geometric gaps at the same load, so only the utilization is comparable."""
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Geometric(0.6)],
        service_distributions=[ciw.dists.Geometric(0.75)],
        number_of_servers=[1],
        queue_capacities=[15],
    )
    ciw.seed(1)
    start = time.perf_counter()
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(SIMULATED_SLOTS)
    seconds = time.perf_counter() - start
    utilization = simulation.transitive_nodes[0].server_utilisation
    return PeerRun(seconds, SIMULATED_SLOTS, "utilization", [utilization], 0.03)
