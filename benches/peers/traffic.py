"""The arrival matrices of the workloads, as `blocks[cells, from, to]`."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom

Array = NDArray[np.float64]


def two_mmbps(first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
    """Two independent MMBPs, each given as (transitions, rates)."""
    (p, a), (q, b) = first, second
    transitions = (p[:, None, :, None] * q[None, :, None, :]).reshape(len(a) * len(b), -1)
    none, both = np.outer(1 - a, 1 - b), np.outer(a, b)
    one = np.outer(a, 1 - b) + np.outer(1 - a, b)
    counts: Array = np.array([none, one, both]).reshape(3, 1, -1)
    return transitions * counts


def identical_ibps(copies: int, stay_on: float, peak: float, load: float) -> Array:
    """`copies` interrupted Bernoulli sources, lumped by how many are on."""
    turn_on = (1 - stay_on) * load / (copies * peak - load)
    on = np.arange(copies + 1)
    staying = binom.pmf(on[None, :], on[:, None], stay_on)
    starting = binom.pmf(on[None, :], copies - on[:, None], turn_on)
    rows = [np.convolve(a, b)[: copies + 1] for a, b in zip(staying, starting)]
    transitions: Array = np.array(rows)
    counts: Array = binom.pmf(on[:, None], on[None, :], peak)
    blocks: Array = transitions * counts[:, None, :]
    return blocks
