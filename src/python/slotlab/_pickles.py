"""The version of what is pickled."""

from pickle import UnpicklingError
from typing import Any

_FORMAT = 1

State = tuple[int, dict[str, Any]]


def stamped(**state: Any) -> State:
    """What `__getstate__` returns. It may hold only built-in types, arrays and public classes."""
    return _FORMAT, state


def opened(state: State) -> dict[str, Any]:
    """What `stamped` was given."""
    if state[0] > _FORMAT:
        raise UnpicklingError(
            f"a newer slotlab pickled this, in format {state[0]}, and this one reads {_FORMAT}; "
            "upgrade slotlab"
        )
    return state[1]
