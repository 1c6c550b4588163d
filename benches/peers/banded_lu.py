"""A finite queue with one-slot services, solved by LAPACK's banded LU."""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from traffic import Array


def solve(blocks: Array, capacity: int, anchor: int = 0, served: int = 1) -> tuple[float, float]:
    """The loss and the mean length, with `served` cells a slot. State `anchor` fixes the scale."""
    most, phases = len(blocks) - 1, blocks.shape[1]
    below, above = (most + 1) * phases - 1, (served + 1) * phases - 1
    diagonal = below + above

    # The balance equations, (P - I) transposed, in LAPACK's band storage.
    band = np.zeros((capacity + 1, phases, diagonal + below + 1))
    at_least = np.cumsum(blocks[::-1], axis=0)[::-1]

    def rows_of(room: int) -> Array:
        kept = blocks if room > most else np.concatenate([blocks[:room], at_least[room : room + 1]])
        return kept.transpose(1, 0, 2).reshape(phases, -1)

    def put(levels: slice, rows: Array, fall: int) -> None:
        for phase in range(phases):
            start = diagonal - fall * phases - phase
            band[levels, phase, start : start + rows.shape[1]] = rows[phase]

    first_lossy = max(served, capacity + served + 1 - most)
    for length in range(served):
        put(slice(length, length + 1), rows_of(capacity), length)
    put(slice(served, first_lossy), rows_of(most + 1), served)
    for length in range(first_lossy, capacity + 1):
        put(slice(length, length + 1), rows_of(capacity + served - length), served)
    band[:, :, diagonal] -= 1

    # One equation is redundant: perturbing it fixes the scale and keeps the band.
    band.reshape(-1, band.shape[2])[anchor, diagonal] -= 1
    right = np.zeros((capacity + 1) * phases)
    right[anchor] = -1
    factors, pivots, _ = dgbtrf(band.reshape(len(right), -1).T, below, above, overwrite_ab=True)
    weights, _ = dgbtrs(factors, below, above, right, pivots)
    shares = (weights / weights.sum()).reshape(capacity + 1, phases)

    joint = shares @ blocks.sum(axis=2).T
    lengths, cells = np.arange(capacity + 1), np.arange(most + 1)
    lost = np.maximum(np.maximum(lengths - served, 0)[:, None] + cells - capacity, 0)
    return float((joint * lost).sum() / (joint @ cells).sum()), float(lengths @ shares.sum(axis=1))
