"""Exceptions and warnings."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import NamedTuple

_Fields = tuple[str, str, str | None, int | None]


class Mistake(NamedTuple):
    """One thing that is wrong with an experiment or a call."""

    key: str
    """Such as `capacity`, or `queue.link.capacity` in an experiment. Empty if no key is at fault."""
    message: str
    remedy: str | None
    """`None` where the message implies it."""
    line: int | None
    """Of the experiment as TOML."""

    def __str__(self) -> str:
        is_named = f"`{self.key}`" in self.message or not self.key
        text = self.message if is_named else f"`{self.key}`: {self.message}"
        return f"{text}; {self.remedy}" if self.remedy else text


class ExperimentError(ValueError):
    """A mistake in a source, a queue, an experiment or a call.

    The text gives the key, the cause and the remedy. `mistakes` has them one by one.
    """

    def __init__(self, message: str, mistakes: Iterable[_Fields] = ()) -> None:
        super().__init__(message)
        self.mistakes = tuple(Mistake(*mistake) for mistake in mistakes)

    @property
    def key(self) -> str | None:
        """That of the first mistake that has one."""
        return next((mistake.key for mistake in self.mistakes if mistake.key), None)

    def __str__(self) -> str:
        # A KeyError would put it in quotes.
        return str(self.args[0])


class SolveError(ExperimentError):
    """A queue or a source has no numbers. `status` is "unstable", "invalid" or "failed"."""

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


class NotComputedError(ExperimentError, KeyError):
    """A metric, a distribution or a table is not among those that were computed."""


class FolderError(ExperimentError, OSError):
    """A result folder or a cache cannot be read or written, or another run is using it."""


class InternalError(RuntimeError):
    """A bug in slotlab stopped a call."""


class SlotlabWarning(UserWarning):
    """Something that a reader of the numbers should know."""


def from_mistakes(mistakes: list[_Fields]) -> ExperimentError:
    """The error for values that have no text to quote."""
    return ExperimentError("\n".join(str(Mistake(*mistake)) for mistake in mistakes), mistakes)


def mistake(key: str, message: str, remedy: str) -> ExperimentError:
    """The error for one argument."""
    return from_mistakes([(key, message, remedy, None)])


def mismatch(key: str, expected: str, found: object, remedy: str) -> ExperimentError:
    """The error for an argument of the wrong type."""
    return mistake(key, f"expected {expected}, found {type(found).__name__}", remedy)


def warn(messages: Iterable[str], depth: int = 1) -> None:
    """Warn at the user's line, which is `depth` calls above the caller."""
    for message in messages:
        warnings.warn(message, SlotlabWarning, stacklevel=2 + depth)
