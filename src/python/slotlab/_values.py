"""From NumPy's types and the like to built-in ones, for the extension.

A complaint is a TypeError or a ValueError with the cause and the remedy. The extension adds the key.
"""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from datetime import datetime, timedelta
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
    if hasattr(value, "__array__") and not hasattr(value, "columns"):
        value = _widened(value)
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


def _widened(values: Any) -> Any:
    """A float32 stands for the decimal that it prints as: 0.1, and not 0.10000000149."""
    import numpy as np

    array = np.asanyarray(values)
    is_narrow = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return array.astype(str).astype(np.float64) if is_narrow else values


def _listed(values: Iterable[object]) -> list[object]:
    items = list(islice(values, _LONGEST_LIST + 1))
    if len(items) > _LONGEST_LIST:
        raise ValueError(
            f"this list passes the limit of {_LONGEST_LIST:,} values",
            'for an axis, give {"from": ..., "to": ...}',
        )
    return items


def series(data: Any) -> tuple[bytes, str]:
    """The values of a trace in 64 bits each, and NumPy's letter for their kind."""
    import numpy as np

    if isinstance(data, str | os.PathLike):
        raise TypeError("expected an array of numbers, found text", "give a path as `file`")
    if np.ma.is_masked(data):
        raise ValueError("some values are masked", "fill them in, or give `.compressed()`")
    if getattr(getattr(data, "dtype", None), "tz", None) is not None:
        data = np.asarray(data, "datetime64[ns]")
    is_array = hasattr(data, "__array__") or not isinstance(data, Iterable)
    values = np.asarray(
        data if is_array or isinstance(data, Mapping | AbstractSet) else _listed(data)
    )
    if values.ndim != 1:
        found = f"the shape {values.shape}" if values.ndim else type(data).__name__
        raise ValueError(f"expected one row of numbers, found {found}", "give a 1-D array")
    if values.size == 0:
        raise ValueError("the array is empty", "give at least one value")
    if values.dtype.kind == "O":
        values = _of_one_type(values)
    if values.dtype.kind in "biu" and values.max() <= np.iinfo(np.int64).max:
        return values.astype(np.int64, copy=False).tobytes(), "i"
    if values.dtype.kind not in "ufmM":
        raise ValueError(
            f"expected numbers, dates or durations, found values of type {values.dtype}",
            "convert them, and fill in any that are missing",
        )
    faulty = np.flatnonzero(~np.isfinite(values))
    if faulty.size:
        raise ValueError(
            f"the value at index {faulty[0]} is {values[faulty[0]]}",
            "fill it in; only the time of an event may be left out",
        )
    if values.dtype.kind in "mM":
        return _in_nanoseconds(values).tobytes(), values.dtype.kind
    return _widened(values).astype(np.float64, copy=False).tobytes(), "f"


def _of_one_type(objects: Any) -> Any:
    import numpy as np

    def all_are(kind: Any) -> bool:
        return all(isinstance(value, kind) for value in objects)

    if all_are(numbers.Real):
        return objects.astype(np.float64)
    if all_are(timedelta):
        return np.array([getattr(span, "asm8", span) for span in objects], "timedelta64")
    if not all_are(datetime):
        return objects
    if len({moment.tzinfo is None for moment in objects}) > 1:
        raise ValueError("only some of the dates have a time zone", "give one to all, or to none")
    return np.array([_in_utc(moment) for moment in objects], "datetime64")


def _in_utc(moment: datetime) -> object:
    # pandas' own dates have nanoseconds, which NumPy would drop.
    if hasattr(moment, "asm8"):
        return moment.asm8
    return moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())


def _in_nanoseconds(times: Any) -> Any:
    remedy = "give them as numbers"
    unit = times.dtype.name.partition("[")[2]
    if times.dtype.kind == "m" and unit in ("", "Y]", "M]"):
        raise ValueError(f"{times.dtype} has no length in seconds", remedy)
    exact = times.astype(f"{times.dtype.kind}8[ns]")
    if (exact.astype(times.dtype) != times).any():
        raise ValueError("these times do not fit in 64 bits of nanoseconds", remedy)
    return exact
