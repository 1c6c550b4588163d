"""From NumPy's types and the like to built-in ones, for the extension.

A complaint is a TypeError or a ValueError with the cause and the remedy. The extension adds the key.
"""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from decimal import Decimal
from itertools import islice
from typing import Any

from slotlab._model import Solution, Source

_LONGEST_LIST = 10_000_000


def plain(value: Any) -> object:
    """A value that is one step nearer to the types of TOML."""
    if isinstance(value, Source):
        return value._as_table()
    if isinstance(value, Solution):
        raise TypeError("a solution cannot be a value here", "give one of its figures")
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return dict(value)
    if getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M"):
        raise ValueError("a date or a duration cannot be a value here", "give it as a number")
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if hasattr(value, "columns"):
        raise TypeError("a data frame cannot be a value", "give a column, or a dict for each row")
    if hasattr(value, "tolist") and not isinstance(value, numbers.Complex):
        return value.tolist()
    if isinstance(value, AbstractSet) and not isinstance(value, type({}.keys())):
        raise TypeError("a set has no order", "give `sorted(...)` of it")
    if isinstance(value, Iterable) and not isinstance(value, bytes | bytearray):
        return _listed(value)
    found = "None" if value is None else type(value).__name__
    raise TypeError(f"{found} cannot be a value", "give a number, text, a list or a dict")


def _listed(values: Iterable[object]) -> list[object]:
    items = list(islice(values, _LONGEST_LIST + 1))
    if len(items) > _LONGEST_LIST:
        raise ValueError(
            f"this list passes the limit of {_LONGEST_LIST:,} values",
            'for an axis, give {"from": ..., "to": ...}',
        )
    return items


def series(data: Any) -> tuple[bytes, bool]:
    """The values of a trace as 64-bit numbers, and whether those are integers."""
    import numpy as np

    if isinstance(data, str | os.PathLike):
        raise TypeError("expected an array of numbers, found text", "give a path as `file`")
    if np.ma.is_masked(data):
        raise ValueError("some values are masked", "fill them in, or give `.compressed()`")
    is_array = hasattr(data, "__array__") or not isinstance(data, Iterable)
    values = np.asarray(
        data if is_array or isinstance(data, Mapping | AbstractSet) else _listed(data)
    )
    if values.ndim != 1:
        found = f"the shape {values.shape}" if values.ndim else type(data).__name__
        raise ValueError(f"expected one row of numbers, found {found}", "give a 1-D array")
    if values.size == 0:
        raise ValueError("the array is empty", "give at least one value")
    if values.dtype.kind in "mM":
        elapsed = values - values[0] if values.dtype.kind == "M" else values
        values = elapsed / np.timedelta64(1, "s")
    elif values.dtype.kind == "O" and all(isinstance(value, numbers.Real) for value in values):
        values = values.astype(np.float64)
    if values.dtype.kind in "biu" and values.max() <= np.iinfo(np.int64).max:
        return values.astype(np.int64, copy=False).tobytes(), True
    if values.dtype.kind not in "uf":
        raise ValueError(
            f"expected numbers, found values of type {values.dtype}",
            "convert them, and remove any that are missing",
        )
    faulty = np.flatnonzero(~np.isfinite(values))
    if faulty.size:
        raise ValueError(f"the value at index {faulty[0]} is {values[faulty[0]]}", "remove it")
    return values.astype(np.float64, copy=False).tobytes(), False
