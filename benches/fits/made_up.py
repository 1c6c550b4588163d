"""Made-up traces, as cells or opportunities in each slot. Each has its own fixed seed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]
Sizes = Callable[[np.random.Generator, int], Floats]

SLOTS = 1_000_000


def alternating(spells: NDArray[np.int64], values: tuple[float, float]) -> Floats:
    """The first value during the even spells, and the second during the odd ones."""
    spells = np.minimum(spells, SLOTS)
    spells = spells[: np.searchsorted(np.cumsum(spells), SLOTS) + 1]
    return np.repeat(np.resize(values, len(spells)), spells)[:SLOTS]


def two_rates(rates: tuple[float, float], means: tuple[float, float], poisson: bool) -> Counts:
    random = np.random.default_rng(1)
    by_slot = alternating(random.geometric(1 / np.resize(means, SLOTS)), rates)
    return random.poisson(by_slot) if poisson else random.binomial(1, by_slot)


def pareto_flows(flows: int, shape: float, rate: float) -> Counts:
    """On-off flows whose spells are at least 2 slots on, and longer off in proportion."""
    random, on = np.random.default_rng(2), rate / flows
    least = np.resize([2, 2 * (1 - on) / on], SLOTS)
    counts = np.zeros(SLOTS, np.int64)
    for _ in range(flows):
        spells = np.round(least * (1 + random.pareto(shape, SLOTS))).astype(np.int64)
        counts += alternating(spells, (1, 0)).astype(np.int64)
    return counts


def normal_sizes(mean: float, deviation: float) -> Sizes:
    return lambda random, count: random.normal(mean, deviation, count)


def single_cells(_: np.random.Generator, count: int) -> Floats:
    return np.ones(count)


def correlated_sizes(random: np.random.Generator, count: int) -> Floats:
    """Lognormal around 30, with a correlation of 0.95 between neighbours' logarithms."""
    noise = random.normal(0, 0.25 * np.sqrt(1 - 0.95**2), count)
    return 30 * np.exp(np.convolve(noise, 0.95 ** np.arange(200))[:count])


def key_frames(random: np.random.Generator, count: int) -> Floats:
    return np.where(np.arange(count) % 12 == 0, 70, 25) + random.normal(0, 3, count)


def frames(
    period: float, late: int, sizes: Sizes, at_once: bool = False, wander: int = 0
) -> Counts:
    """A frame every `period` slots, up to `late` late, sent back to back or in one slot."""
    random, count = np.random.default_rng(3), int(SLOTS / period)
    due = period * np.arange(count) + wander / 2 * (1 - np.cos(np.linspace(0, 6 * np.pi, count)))
    starts = due.astype(np.int64) + random.integers(0, late + 1, count)
    cells = np.maximum(1, np.round(sizes(random, count))).astype(np.int64)
    slots = np.repeat(starts, cells)
    if not at_once:
        slots += np.arange(len(slots)) - np.repeat(np.cumsum(cells) - cells, cells)
    return np.bincount(slots, minlength=SLOTS)[:SLOTS]


def gate(period: int, open_slots: int) -> Counts:
    return (np.arange(SLOTS) % period < open_slots).astype(np.int64)


def fading(rate: float, outages: tuple[int, int]) -> Counts:
    """Poisson at a lognormal rate that changes every 20 slots, and out for about a twentieth of the time."""
    random = np.random.default_rng(4)
    lengths = np.exp(random.uniform(np.log(outages[0]), np.log(outages[1]), SLOTS // 20))
    working = random.exponential(19 * lengths.mean(), len(lengths))
    is_up = alternating(
        np.ceil(np.column_stack([working, lengths])).astype(np.int64).ravel(), (1, 0)
    )
    by_slot = is_up * np.repeat(random.lognormal(0, 0.5, SLOTS // 20), 20)
    return np.asarray(random.poisson(rate * by_slot / by_slot.mean()), np.int64)
