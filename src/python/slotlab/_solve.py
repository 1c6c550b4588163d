"""One queue."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any, SupportsFloat

from slotlab._errors import mismatch, mistake, warn
from slotlab._model import Solution, Source, native_queue


def solve(
    input: Source | Mapping[str, Source] | Iterable[Source],
    *,
    channel: Source | SupportsFloat | None = None,
    memory: float | str | None = None,
    progress: bool | None = None,
    **fields: Any,
) -> Solution:
    """Solve one queue.

    >>> cells = Source("bernoulli", rate=0.2)
    >>> link = solve(cells, service={"kind": "geometric", "p": 0.5}, metrics=["mean_length"])
    >>> round(link.mean_length, 6)
    0.533333

    Args:
        input: A source, a dict of them by name, or a list. Under a priority, earlier ones go first.
        channel: A source whose cells are the opportunities to serve, or their number in each slot.
        memory: The most that the solve may take, in bytes or as "16G". By default, 80% of the
            machine's.
        progress: Whether a long solve shows how far it is. By default it does in a notebook and on
            a terminal.
        **fields: Those of a `[queue.NAME]` table, such as `service`, `capacity`, `servers`,
            `discipline` and `drop`, and those of `[output]`, such as `metrics` and `distributions`.
            `method` is "exact", "truncation" or "simulation", which takes `slots`, `replications`,
            `seed` and `warmup`. A field that is `None` is left out.

    Raises:
        ExperimentError: A field is wrong.
        SolveError: The queue has no answer, as when it is unstable. It is an `ExperimentError`.
    """
    inputs = {0: input} if isinstance(input, Source) else _by_name(input)
    if channel is not None and not isinstance(channel, Source):
        if isinstance(channel, Mapping):
            raise mismatch("channel", "a Source or a number", channel, "give Source(**channel)")
        fields["channel"], channel = channel, None
    queue = native_queue(inputs, channel, fields)
    answer = queue.solve(memory, None if progress is None else bool(progress))
    solution = Solution(inputs, channel, queue, answer)
    if solution.warnings:
        warn(solution.warnings)
    return solution


def _by_name(inputs: object) -> dict[Any, Source]:
    remedy = "give a slotlab.Source(kind, ...), or a dict or a list of them"
    if not isinstance(inputs, Iterable) or isinstance(inputs, str | AbstractSet | Solution):
        raise mismatch("input", "a Source", inputs, remedy)
    named = dict(inputs) if isinstance(inputs, Mapping) else dict(enumerate(inputs))
    if not named:
        raise mistake("input", "the queue has no input", remedy)
    for name, source in named.items():
        if not isinstance(source, Source):
            raise mismatch(f"input.{name}", "a Source", source, remedy)
    return named
