from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

from typing_extensions import Self

__all__ = ["VERSION", "Column", "Queue", "Results", "Source", "command", "load", "run"]

_Figures: TypeAlias = tuple[dict[str, float | None], dict[str, bytearray | None]]

VERSION: str

@final
class Source:
    def __new__(cls, fields: dict[str, Any], upstream: Queue | None) -> Self: ...
    @property
    def warnings(self) -> list[str]: ...
    def fields(self) -> dict[str, Any]: ...
    def describe(self, output: dict[str, Any]) -> tuple[_Figures, list[str]]: ...
    def matrices(self, output: dict[str, Any]) -> tuple[bytearray, int, list[str]]: ...

@final
class Queue:
    def __new__(
        cls, inputs: Sequence[tuple[str, Source]], channel: Source | None, fields: dict[str, Any]
    ) -> Self: ...
    def fields(self) -> dict[str, Any]: ...
    def solve(
        self, memory: float | str | None, progress: bool | None
    ) -> tuple[str, _Figures, list[_Figures], list[str]]: ...

@final
class Column:
    @property
    def name(self) -> str: ...
    def __arrow_c_stream__(self, requested_schema: object | None = None) -> object: ...

@final
class Results:
    def facts(self) -> dict[str, Any]: ...
    def table(self, name: str) -> list[Column]: ...
    def document(self, name: str) -> str: ...

def run(
    experiment: str | dict[str, Any],
    overrides: dict[str, Any],
    out: str | None,
    cache: str | None,
    jobs: int | None,
    memory: float | str | None,
    progress: bool | None,
    warn: Callable[[str], None],
) -> Results: ...
def load(folder: str) -> Results: ...
def command(launcher: Sequence[str], arguments: Sequence[str]) -> int: ...
