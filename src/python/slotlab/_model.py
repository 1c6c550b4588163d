"""Sources and solutions. Departures are made from a solution, so the two belong together."""

from __future__ import annotations

import hashlib
import os
import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from slotlab import _native, _pickles
from slotlab._errors import NotComputedError, mismatch, mistake, warn
from slotlab._figures import Figures, as_array

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from slotlab._native import _Figures

_STATISTICS = ("arrival_rate", "gap_", "fit_", "measured_")


class Source:
    """A stream of cells, or as a queue's `channel`, of opportunities to serve.

    `kind` and `fields` are those of a `[source.NAME]` table, and are checked at once:

    >>> round(Source("on-off", rate=0.1, mean_burst=20, copies=8).arrival_rate, 9)
    0.8
    >>> Source("bernoulli", rate=0.2, batch={"kind": "geometric", "mean": 3})
    Source('bernoulli', rate=0.2, batch={'kind': 'geometric', 'mean': 3})

    A "trace" takes a `file`, or an array as `data`. It is read once, and fitted when it is first
    needed. For "departures", `of` is the `Solution` of the queue upstream.

    A source never changes. Its statistics are also its attributes and its keys.
    """

    __slots__ = ("_digest", "_fields", "_made", "_statistics", "_upstream")

    def __init__(self, kind: str, **fields: Any) -> None:
        upstream = None
        if isinstance(kind, str) and kind.strip().lower() == "departures":
            upstream = fields.pop("of", None)
            if not isinstance(upstream, Solution):
                remedy = "give what `solve` returned for the queue upstream"
                raise mismatch("of", "a Solution", upstream, remedy)
        self._begin({"kind": kind, **fields}, upstream)
        if warnings := self._native().warnings:
            warn(warnings)
        if fields.get("file") is not None:
            self._digest = _digest_of(self._table()["file"])

    def _begin(
        self, fields: dict[str, Any], upstream: Solution | None, digest: bytes | None = None
    ) -> None:
        self._digest = digest
        self._fields = fields
        self._upstream = upstream
        self._made: _native.Source | None = None
        self._statistics: dict[str, float | None] | None = None

    def _native(self) -> _native.Source:
        """Made late after unpickling, since it may read a file."""
        if self._made is None:
            if change := self._change_of_file():
                raise mistake("file", *change)
            upstream = None if self._upstream is None else self._upstream._native()
            self._made = _native.Source(self._fields, upstream)
        return self._made

    def _change_of_file(self) -> tuple[str, str] | None:
        """The cause and the remedy, if reading the file again would give another source."""
        if self._digest is None or _digest_of(file := self._table()["file"]) == self._digest:
            return None
        return (
            f"{file} has changed or gone since this source read it",
            "make a new Source, or keep a file for each",
        )

    def _table(self) -> dict[str, Any]:
        # The extension's copy is safe from later changes to the caller's arrays.
        return dict(self._fields) if self._made is None else self._made.fields()

    def _as_table(self) -> dict[str, Any]:
        if self._upstream is not None:
            raise ValueError(
                "the departures of a solution cannot be part of an experiment",
                'give {"kind": "departures", "of": NAME}, with the name of one of its queues',
            )
        if change := self._change_of_file():
            raise ValueError(*change)
        return self._table()

    @property
    def kind(self) -> str:
        """Such as "on-off"."""
        return str(self._fields["kind"])

    @property
    def fields(self) -> dict[str, Any]:
        """A copy of the other arguments, from which a like source can be made."""
        fields = self._table()
        del fields["kind"]
        return fields if self._upstream is None else {"of": self._upstream, **fields}

    def statistics(self) -> dict[str, float | Any]:
        """The source's row of the table `sources`, for all its copies together.

        It has `arrival_rate`, and of the gaps between slots with cells the moments `gap_m1` to
        `gap_m4`, `gap_scv` and `gap_lag1`. For a trace these are its fit's, and `measured_gap_m1`
        and so on are its own. A figure that has no meaning is `None`.
        """
        return dict(self._known())

    def _known(self) -> dict[str, float | None]:
        if self._statistics is None:
            (statistics, _), warnings = self._native().describe({})
            warn(warnings, depth=2)
            self._statistics = statistics
        return self._statistics

    def distribution(
        self, name: str, *, window: int = 1, tail: float | None = None
    ) -> NDArray[np.float64] | Any:
        """The probabilities of 0, 1, 2, ... for "interarrival", or for "arrivals" in `window` slots.

        One with no upper bound stops when less than `tail` remains, by default 1e-12.
        """
        output = {"distributions": [name], "window": window, "tail": tail}
        (_, distributions), warnings = self._native().describe(output)
        warn(warnings)
        return as_array(*distributions.values())

    def matrices(self, *, tail: float = 1e-16) -> NDArray[np.float64]:
        """`D[k, i, j]`, the chance of moving from phase `i` to `j` while `k` cells arrive.

        They describe the whole stream, with its batches and copies, and for a trace its fit. If
        counts have no upper bound, they stop when each row lacks less than `tail`. For a periodic
        source, the phase holds the slot of its cycle.
        """
        import numpy as np

        entries, phases, warnings = self._native().matrices({"tail": tail})
        warn(warnings)
        return np.frombuffer(entries, np.float64).reshape(-1, phases, phases)

    def __getitem__(self, name: str) -> float | Any:
        known = self._known()
        if name not in known:
            raise NotComputedError(f"a source has no `{name}`; this one has {', '.join(known)}")
        return known[name]

    # Its keys are names, and Python would try numbers.
    __iter__ = None

    def __getattr__(self, name: str) -> float | Any:
        if name.startswith(_STATISTICS) and name in self._known():
            return self._known()[name]
        raise AttributeError(f"a source has no `{name}`; see its `statistics()` and its `fields`")

    def _identity(self) -> tuple[object, ...]:
        table = self._table()
        if "data" in table:
            data = table["data"]
            table["data"] = data.astype(data.dtype if data.dtype.kind in "mM" else float).tobytes()
        return table, self._digest, None if self._upstream is None else self._upstream._question()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Source):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        items = self._table().items()
        return hash(frozenset(item for item in items if isinstance(item[1], str | int | float)))

    def __getstate__(self) -> _pickles.State:
        return _pickles.stamped(fields=self._table(), upstream=self._upstream, digest=self._digest)

    def __setstate__(self, state: _pickles.State) -> None:
        self._begin(**_pickles.opened(state))

    def __repr__(self) -> str:
        brief = reprlib.Repr()
        brief.maxstring = brief.maxother = 120
        brief.maxlist = brief.maxdict = 10
        fields = "".join(f", {key}={brief.repr(value)}" for key, value in self.fields.items())
        return f"Source({self.kind!r}{fields})"


class Solution(Figures):
    """What `solve` gives: the figures of the whole queue, and in `streams` those of each input."""

    __slots__ = ("_channel", "_inputs", "_queue", "_streams", "method", "warnings")

    method: str
    """ "exact", "simulation" or "truncation"."""
    warnings: list[str]
    """What `solve` warned of."""

    def __init__(
        self,
        inputs: dict[Any, Source],
        channel: Source | None,
        queue: _native.Queue | dict[str, Any],
        answer: tuple[str, _Figures, list[_Figures], list[str]],
    ) -> None:
        self._inputs = inputs
        self._channel = channel
        self._queue = queue
        self.method, (self._metrics, self._distributions), self._streams, self.warnings = answer

    @property
    def streams(self) -> Mapping[Any, Figures]:
        """The figures of each input, by its name, or by its position if it was given none."""
        streams = self._streams or [(self._metrics, self._distributions)]
        return {name: Figures(*own) for name, own in zip(self._inputs, streams, strict=True)}

    def _native(self) -> _native.Queue:
        if isinstance(self._queue, dict):
            self._queue = native_queue(self._inputs, self._channel, self._queue)
        return self._queue

    def _question(self) -> dict[str, Any]:
        fields = self._queue if isinstance(self._queue, dict) else self._queue.fields()
        return {"inputs": self._inputs, "channel": self._channel, "queue": fields}

    def _columns(self) -> list[tuple[str, Figures]]:
        streams = self.streams.items() if self._streams else ()
        return [("queue", self), *((str(name), figures) for name, figures in streams)]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Solution) and self._streams != other._streams:
            return False
        return super().__eq__(other)

    def __getstate__(self) -> _pickles.State:
        answer = self.method, (self._metrics, self._distributions), self._streams, self.warnings
        return _pickles.stamped(**self._question(), answer=answer)

    def __setstate__(self, state: _pickles.State) -> None:
        Solution.__init__(self, **_pickles.opened(state))


def native_queue(
    inputs: dict[Any, Source], channel: Source | None, fields: dict[str, Any]
) -> _native.Queue:
    """The extension's form of a queue. Messages call a lone input "the source"."""
    if len(inputs) == 1 and 0 in inputs:
        named = [("source", inputs[0]._native())]
    else:
        named = [(str(key), source._native()) for key, source in inputs.items()]
    return _native.Queue(named, None if channel is None else channel._native(), fields)


def _digest_of(file: str) -> bytes | None:
    """`None` for a pipe, and for a file that cannot be read."""
    if not os.path.isfile(file):
        return None
    digest = hashlib.sha256()
    try:
        with open(file, "rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    except OSError:
        return None
    return digest.digest()
