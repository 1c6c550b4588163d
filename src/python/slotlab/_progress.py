"""Where the progress of a long call is shown. The extension supplies the words."""

from __future__ import annotations

import contextlib
import html
import os
import sys
from typing import Any

_BAR_COLUMNS = 24


class Nowhere:
    """Shows nothing."""

    def show(self, fraction: float | None, words: str) -> None:
        """`fraction` is `None` if the end is not known."""

    def clear(self) -> None:
        """Take it out of sight."""


class Line(Nowhere):
    """One line of standard error, written over and over."""

    def __init__(self) -> None:
        self._stream = sys.stderr
        self._length = 0

    def show(self, fraction: float | None, words: str) -> None:
        room = self._columns() - 1
        if fraction is not None and len(words) + _BAR_COLUMNS + 3 <= room:
            words = f"[{'#' * int(fraction * _BAR_COLUMNS):-<{_BAR_COLUMNS}}] {words}"
        line = words[:room]
        self._write("\r" + line.ljust(self._length))
        self._length = len(line)

    def clear(self) -> None:
        if self._length:
            self._write("\r" + " " * self._length + "\r")
            self._length = 0

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except (AttributeError, OSError, ValueError):
            return 80

    def _write(self, text: str) -> None:
        # A terminal that has gone must not end the work.
        with contextlib.suppress(OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()


class Cell(Nowhere):
    """An output of the notebook's cell, updated in place. It needs no widgets."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, fraction: float | None, words: str) -> None:
        value = "" if fraction is None else f' value="{fraction:.4f}"'
        markup = f"<progress{value}></progress> {html.escape(words)}"
        bundle = {"text/plain": words, "text/html": markup}
        if self._handle is None:
            self._handle = sys.modules["IPython.display"].display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": "", "text/html": ""}, raw=True)


def choose(is_wanted: bool | None) -> Nowhere:
    """A cell in a notebook, or else a line on a terminal, or on any stream if that is asked for."""
    # The workers of a pool would write over each other.
    pools = sys.modules.get("multiprocessing")
    if sys.stderr is None or (not is_wanted and pools and pools.parent_process()):
        return Nowhere()
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    if hasattr(shell, "kernel") and "IPython.display" in sys.modules:
        return Cell()
    with contextlib.suppress(AttributeError, ValueError):
        if is_wanted or sys.stderr.isatty():
            return Line()
    return Nowhere()
