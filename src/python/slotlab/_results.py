"""What a run gave."""

from __future__ import annotations

import base64
import contextlib
import html
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from slotlab import _native, _pickles
from slotlab._errors import FolderError, NotComputedError, mistake

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

# Tables up to this size are read from a folder at once, so that they outlast it.
_SMALL_BYTES = 1 << 20
_MOST_PLOTS_SHOWN = 8
_OTHER_PICTURES = (".eps", ".gif", ".jpeg", ".jpg", ".pdf", ".png", ".ps", ".tif", ".tiff", ".webp")


class JobCounts(NamedTuple):
    """The distinct jobs of a run. Points that resolve alike share one."""

    total: int
    computed: int
    cached: int
    failed: int
    """Those computed or cached that have no answer."""


class Plot:
    """A figure, as SVG. A notebook displays it."""

    def __init__(self, name: str, svg: str) -> None:
        self.name = name
        self.svg = svg

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as an SVG file."""
        if (suffix := Path(path).suffix.lower()) in _OTHER_PICTURES:
            remedy = "save it as .svg, and convert that with `rsvg-convert` or Inkscape"
            raise mistake("path", f"a plot is SVG, and cannot be saved as {suffix}", remedy)
        Path(path).write_text(self.svg, encoding="utf-8")

    def __getstate__(self) -> _pickles.State:
        return _pickles.stamped(name=self.name, svg=self.svg)

    def __setstate__(self, state: _pickles.State) -> None:
        vars(self).update(_pickles.opened(state))

    def __repr__(self) -> str:
        return f"<Plot {self.name!r}>"

    def _repr_html_(self) -> str:
        # An image runs no script, and the folder may be someone else's.
        data = base64.b64encode(self.svg.encode()).decode()
        return f'<img alt="{html.escape(self.name)}" src="data:image/svg+xml;base64,{data}">'

    def _repr_svg_(self) -> str:
        return self.svg


class Results:
    """The tables, plots and pages of a run. Each table is a polars DataFrame.

    A large table in a folder is read when it is first asked for, and refused if a later run has
    replaced it.
    """

    folder: Path | None
    """`None` for results in memory."""
    points: int
    """Those that `where` kept."""
    jobs: JobCounts
    unanswered: int
    """The rows of `queues` whose status is "invalid" or "failed"."""
    partial: bool
    """Whether rows are left out because their jobs have not run."""
    warnings: list[str]
    """What the run warned of."""

    def __init__(self, native: _native.Results) -> None:
        self._begin(native.facts())
        self._native = native
        if self.folder is not None:
            # A file that cannot be read is reported when it is asked for.
            with contextlib.suppress(OSError):
                self._keep_small_files(self.folder)

    def _begin(self, facts: dict[str, Any]) -> None:
        self._facts = facts
        self.folder = facts["folder"] and Path(facts["folder"])
        self.points = facts["points"]
        self.jobs = JobCounts(*facts["jobs"])
        self.unanswered = facts["unanswered"]
        self.partial = facts["partial"]
        self.warnings = facts["warnings"]
        self._tables: dict[str, pl.DataFrame] = {}
        self._documents: dict[str, str] = {}

    def _keep_small_files(self, folder: Path) -> None:
        for name in self._facts["tables"]:
            if (folder / f"{name}.parquet").stat().st_size <= _SMALL_BYTES:
                self._table(name)
        for name in self.document_names:
            with contextlib.suppress(FolderError, NotComputedError):
                self.document(name)

    @property
    def queues(self) -> pl.DataFrame:
        """A row for each point, queue and method."""
        return self._table("queues")

    @property
    def streams(self) -> pl.DataFrame:
        """The same for each stream, of queues that have several."""
        return self._table("streams")

    @property
    def sources(self) -> pl.DataFrame:
        """A row for each point and source or channel."""
        return self._table("sources")

    @property
    def distributions(self) -> pl.DataFrame:
        """A row for each value of each distribution. It exists only if `output` asks for one."""
        return self._table("distributions")

    def to_pandas(self, table: str = "queues") -> pd.DataFrame:
        """A table for pandas, which needs the extra `slotlab[pandas]`."""
        try:
            return self._table(table).to_pandas()
        except ModuleNotFoundError as error:
            remedy = "pandas and pyarrow are needed for this; install the extra `slotlab[pandas]`"
            raise ModuleNotFoundError(remedy) from error

    def _table(self, name: str) -> pl.DataFrame:
        if name not in self._facts["tables"]:
            raise NotComputedError(
                f"these results have no table `{name}`, only {', '.join(self._facts['tables'])}; "
                "`distributions` in the experiment's `output` asks for a table of those"
            )
        if name not in self._tables:
            import polars as pl

            columns = self._native.table(name)
            self._tables[name] = pl.DataFrame([pl.Series(it).alias(it.name) for it in columns])
        return self._tables[name]

    @property
    def plots(self) -> dict[str, Plot]:
        """The figures, by the stems of their files."""
        names = [name for name in self.document_names if name.startswith("plots/")]
        plots = (Plot(Path(name).stem, self.document(name)) for name in names)
        return {plot.name: plot for plot in plots}

    @property
    def document_names(self) -> list[str]:
        """`report.html`, `summary.md`, `plots/*.svg` and `fits/*.toml`."""
        return list(self._facts["documents"])

    def document(self, name: str) -> str:
        """The text of one of `document_names`."""
        if name not in self._facts["documents"]:
            names = ", ".join(self.document_names)
            raise NotComputedError(f"these results have no `{name}`, only {names}")
        if name not in self._documents:
            self._documents[name] = self._native.document(name)
        return self._documents[name]

    def __getstate__(self) -> _pickles.State:
        return _pickles.stamped(
            facts={**self._facts, "folder": self.folder and str(self.folder)},
            tables={name: self._table(name) for name in self._facts["tables"]},
            documents={name: self.document(name) for name in self.document_names},
        )

    def __setstate__(self, state: _pickles.State) -> None:
        stored = _pickles.opened(state)
        self._begin(stored["facts"])
        self._tables, self._documents = stored["tables"], stored["documents"]

    def _in_words(self) -> str:
        words = f"{_counted(self.points, 'point')}, {_counted(self.jobs.total, 'job')}"
        words += f" ({self.jobs.computed:,} computed, {self.jobs.cached:,} cached)"
        if self.unanswered:
            words += f", {_counted(self.unanswered, 'row')} without an answer"
        if self.partial:
            words += ", partial"
        return words if self.folder is None else f"{words}, in {self.folder}"

    def __repr__(self) -> str:
        return f"<Results: {self._in_words()}>"

    def _repr_html_(self) -> str:
        table = self.queues if self.queues.height else self.sources
        plots = list(self.plots.values())
        parts = [f"<p>{html.escape(self._in_words())}</p>", table._repr_html_()]
        parts += [plot._repr_html_() for plot in plots[:_MOST_PLOTS_SHOWN]]
        if more := plots[_MOST_PLOTS_SHOWN:]:
            parts.append(f"<p><code>plots</code> has {len(more)} more.</p>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
