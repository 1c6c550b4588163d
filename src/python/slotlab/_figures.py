"""The numbers of a queue, or of one of its streams."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from slotlab import _pickles
from slotlab._errors import NotComputedError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_INTERVAL = "_ci95"


class Figures(Mapping[str, Any]):
    """Metrics by name, as attributes or as keys, and distributions.

    A metric is a float, or `None` where it has no meaning, as the wait has when no cell is admitted.
    A simulation also has `NAME_ci95`, the half-width of each 95% confidence interval.
    """

    __slots__ = ("_distributions", "_metrics")

    def __init__(
        self, metrics: dict[str, float | None], distributions: dict[str, bytearray | None]
    ) -> None:
        self._metrics = metrics
        self._distributions = distributions

    def distribution(self, name: str) -> NDArray[np.float64] | Any:
        """The probabilities of 0, 1, 2, ..., or `None` if the distribution has no meaning here."""
        if name not in self._distributions:
            remedy = "name it in `distributions`"
            if name in ("arrivals", "interarrival"):
                remedy += ", and with several inputs read it from one of the `streams`"
            raise NotComputedError(
                f"the distribution `{name}` was not computed here; "
                f"{_having(self._distributions)}{remedy}"
            )
        return as_array(self._distributions[name])

    def __getitem__(self, name: str) -> float | Any:
        try:
            return self._metrics[name]
        except KeyError:
            raise NotComputedError(self._lack(name)) from None

    def __getattr__(self, name: str) -> float | Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self._metrics[name]
        except KeyError:
            raise AttributeError(self._lack(name)) from None

    def _lack(self, name: object) -> str:
        if str(name).removesuffix(_INTERVAL) in self._metrics:
            return f'`{name}` is of a simulation; give `method="simulation"`'
        remedy = "name it in `metrics`, or read it from the whole queue if it is not a stream's"
        return f"the metric `{name}` was not computed here; {_having(self._metrics)}{remedy}"

    def __iter__(self) -> Iterator[str]:
        return iter(self._metrics)

    def __len__(self) -> int:
        return len(self._metrics)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._metrics]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Figures):
            return super().__eq__(other)
        return (self._metrics, self._distributions) == (other._metrics, other._distributions)

    def __getstate__(self) -> _pickles.State:
        return _pickles.stamped(metrics=self._metrics, distributions=self._distributions)

    def __setstate__(self, state: _pickles.State) -> None:
        stored = _pickles.opened(state)
        Figures.__init__(self, stored["metrics"], stored["distributions"])

    def _columns(self) -> list[tuple[str, Figures]]:
        return [("value", self)]

    def _rows(self) -> list[list[str]]:
        columns = self._columns()
        names = [name for name in self._metrics if not name.endswith(_INTERVAL)]
        rows = [[name, *(figures._shown(name) for _, figures in columns)] for name in names]
        return [["metric", *(heading for heading, _ in columns)], *rows]

    def _shown(self, name: str) -> str:
        value, interval = self._metrics.get(name), self._metrics.get(name + _INTERVAL)
        if value is None:
            return "-"
        if value == 0 and interval:
            return f"< {interval:.2g}"
        return f"{value:.6g}" if interval is None else f"{value:.6g} ± {interval:.2g}"

    def __repr__(self) -> str:
        shown = [f"{name}={value}" for name, value, *_ in self._rows()[1:]]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        heading, *rows = ([html.escape(cell) for cell in row] for row in self._rows())
        head = "".join(f"<th>{cell}</th>" for cell in heading)
        body = "".join(
            f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
            for name, *cells in rows
        )
        # The classes keep MathJax away from a name with dollar signs.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        )


def as_array(listed: bytearray | None) -> NDArray[np.float64] | Any:
    """A copy, which the caller may change."""
    import numpy as np

    return None if listed is None else np.frombuffer(listed, "<f8").astype(np.float64)


def _having(names: Mapping[str, object]) -> str:
    return f"there is {', '.join(f'`{name}`' for name in names)}; " if names else ""
