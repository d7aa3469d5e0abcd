from collections.abc import Callable, Sequence
from os import PathLike
from typing import TypeAlias, TypedDict, final, type_check_only

VERSION: str

_Assignments: TypeAlias = Sequence[tuple[str, float]]
_Measured: TypeAlias = list[tuple[str, float | None, str | None]]

@type_check_only
class PlotData(TypedDict):
    kind: str
    scale: bytearray
    signals: list[tuple[str, bytearray]]

@type_check_only
class ResultsData(TypedDict):
    plots: list[PlotData]
    measurements: _Measured
    statistics: str
    warnings: list[str]

@type_check_only
class PointData(TypedDict):
    parameters: _Assignments
    seed: int | None
    measurements: _Measured
    warnings: list[str]
    error: str | None

@final
class Options:
    def __new__(
        cls,
        *,
        method: str = "auto",
        partition: str = "auto",
        accuracy: str = "default",
        overlap: int = 0,
        threads: int = 0,
        exact_models: bool = False,
        window_history: bool = False,
        osdi: Sequence[str | PathLike[str]] | None = None,
    ) -> Options: ...

@final
class Deck:
    @staticmethod
    def load(path: str | PathLike[str]) -> Deck: ...
    @staticmethod
    def parse(text: str) -> Deck: ...
    def title(self) -> str: ...
    def warnings(self) -> list[str]: ...
    def steps(self) -> list[_Assignments]: ...
    def changed(
        self, parameters: _Assignments, values: _Assignments, corner: str | None, seed: int | None
    ) -> Deck: ...
    def run(self, options: Options, progress: Callable[[float], object] | None) -> ResultsData: ...
    def sweep(
        self, options: Options, points: Sequence[_Assignments], seeds: Sequence[int | None]
    ) -> list[PointData]: ...
    def check(self, options: Options, window: float | None) -> str: ...
    def partition(self, options: Options) -> str: ...
    def compare(self, options: Options, limit: float | None) -> str: ...

@final
class Solution:
    def __new__(
        cls, problem: object, start: Sequence[float], span: Sequence[float]
    ) -> Solution: ...
    def times(self) -> bytearray: ...
    def values(self, times: bytes) -> bytearray: ...
    def events(self) -> list[tuple[int, float, list[float]]]: ...

__all__ = ["VERSION", "Deck", "Options", "Solution"]
