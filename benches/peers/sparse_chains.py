"""Finite queues with one-slot services whose chains are sparse, solved with `scipy.sparse`."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from traffic import Array


def into(targets: NDArray[np.int64], block: Array) -> sparse.csr_array:
    """The transposed moves that take each content to its target, and the phase by `block`."""
    size = len(targets)
    contents = sparse.coo_array((np.ones(size), (targets, np.arange(size))), shape=(size, size))
    return sparse.kron(contents, sparse.coo_array(block.T), format="csr")


def behind_gate(blocks: Array, capacity: int, period: int, opened: int) -> float:
    """The mean length, by power iteration around the cycle until it changes by less than 1e-11."""
    lengths, phases = np.arange(capacity + 1), blocks.shape[1]

    def slot(served: int) -> sparse.csr_array:
        left = np.maximum(lengths - served, 0)
        first, *more = (into(np.minimum(left + k, capacity), d) for k, d in enumerate(blocks))
        return sum(more, first)

    cycle = [slot(1)] * opened + [slot(0)] * (period - opened)
    weights = np.zeros((capacity + 1) * phases)
    weights[0], change = 1, 1.0
    while change > 1e-11:
        before = weights
        for step in cycle:
            weights = step @ weights
        change = np.abs(weights - before).sum()
    total = np.zeros_like(weights)
    for step in cycle:
        weights = step @ weights
        total += weights
    return float(lengths @ total.reshape(-1, phases).sum(axis=1) / total.sum())


def low_class_sojourn(high: Array, low: Array, capacity: int) -> float:
    """Two classes share the places, and the high one is served and admitted first. By sparse LU."""
    counts = np.arange(capacity + 1)
    highs, lows = np.nonzero(counts[:, None] + counts <= capacity)
    numbers = np.zeros((capacity + 1, capacity + 1), dtype=np.int64)
    numbers[highs, lows] = np.arange(len(highs))
    highs_left, lows_left = np.maximum(highs - 1, 0), np.maximum(lows - (highs == 0), 0)

    parts = []
    for (k, first), (m, second) in itertools.product(enumerate(high), enumerate(low)):
        new_highs = np.minimum(highs_left + k, capacity - lows_left)
        new_lows = np.minimum(lows_left + m, capacity - new_highs)
        parts.append(into(numbers[new_highs, new_lows], np.kron(first, second)))
    moves = sum(parts[1:], parts[0])

    # One equation is redundant: perturbing it fixes the scale. An M-matrix needs no pivoting.
    right = np.zeros(moves.shape[0])
    right[0] = 1
    system = (sparse.diags_array(1 + right) - moves).tocsc()
    weights = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(right)
    shares = weights.reshape(len(highs), -1).sum(axis=1)
    return float(shares @ lows / (shares @ (lows - lows_left)))
