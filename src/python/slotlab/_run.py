"""Whole experiments."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from slotlab import _native
from slotlab._errors import mismatch, mistake, warn
from slotlab._results import Results

Path = str | os.PathLike[str]

# A longer `range` is written by its ends.
_LONGEST_LISTED = 100


def run(
    experiment: Path | Mapping[str, Any],
    *,
    set: Mapping[str, Any] | None = None,
    out: Path | None = None,
    cache: Path | None = None,
    jobs: int | None = None,
    memory: float | str | None = None,
    progress: bool | None = None,
) -> Results:
    """Run an experiment, as `slotlab run` does. It writes nothing unless given `out` or `cache`.

    >>> results = run({
    ...     "grid": {"K": [4, 8]},
    ...     "source": {"cells": {"kind": "bernoulli", "rate": 0.2}},
    ...     "queue": {"link": {"service": 4, "capacity": "K"}},
    ... }, set={"K": range(1, 6)})
    >>> results.queues["K"].to_list()
    [1, 2, 3, 4, 5]

    A point with no answer is a row with a `status`, and gets a warning. After Ctrl-C, the same call
    goes on from the jobs that had finished.

    Args:
        experiment: The path of an experiment file, or a dict with its tables. In a dict, a `Source`
            may stand for its table, and the paths of data files start from the working directory.
        set: Values that replace params, axes or `where`.
        out: A result folder to write, the same as the command's.
        cache: A folder that keeps finished jobs, which the command can share.
        jobs: The threads to solve with. By default, one for each processor.
        memory: What jobs may take together, in bytes or as "16G". By default, 80% of the machine's.
        progress: Whether a long run shows how far it is. By default it does in a notebook and on a
            terminal.

    Raises:
        ExperimentError: The experiment, a data file or an argument is wrong.
        FolderError: `out` or `cache` cannot be used. It is an `ExperimentError` and an `OSError`.
    """
    definition: str | dict[str, Any]
    if isinstance(experiment, Mapping):
        definition = dict(experiment)
        if isinstance(definition.get("grid"), Mapping):
            definition["grid"] = _with_ranges(definition["grid"])
    elif isinstance(experiment, str) and "\n" in experiment:
        remedy = "for the text of an experiment, give `tomllib.loads(text)`"
        raise mistake("experiment", "a path cannot have several lines", remedy)
    else:
        definition = _path("experiment", experiment, "give a file, or a dict with its tables")
    if not isinstance(set, Mapping | None):
        raise mismatch("set", "a dict", set, 'give one such as {"K": [8, 16]}')
    native = _native.run(
        definition,
        _with_ranges(set or {}),
        None if out is None else _folder("out", out),
        None if cache is None else _folder("cache", cache),
        jobs,
        memory,
        None if progress is None else bool(progress),
        lambda message: warn([message], depth=2),
    )
    return Results(native)


def load(folder: Path) -> Results:
    """Open a result folder that `run` or the command wrote, with this version or an earlier one.

    Raises:
        FolderError: It is no result folder, or a file in it has been changed.
    """
    results = Results(_native.load(_folder("folder", folder)))
    if results.partial:
        warn([f"the results in {results.folder} are partial; `run` completes them"])
    return results


def _path(key: str, path: Path, remedy: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise mismatch(key, "a path", path, remedy)
    if not os.fspath(path):
        raise mistake(key, "the path is empty", remedy)
    return os.path.expanduser(os.fsdecode(path))


def _folder(key: str, path: Path) -> str:
    # Large tables are read later, perhaps from another working directory.
    return os.path.abspath(_path(key, path, "give the name of a folder"))


def _with_ranges(axes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: {"from": axis[0], "to": axis[-1], "step": axis.step}
        if isinstance(axis, range) and axis[_LONGEST_LISTED:]
        else axis
        for name, axis in axes.items()
    }
