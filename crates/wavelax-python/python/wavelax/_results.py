"""A run's signals and measurements."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._data import Statistics

if TYPE_CHECKING:
    from ._native import PlotData, ResultsData

Array = NDArray[np.float64]


class Plot(Mapping[str, Array]):
    """The signals of one analysis by name, such as `v(out)` or `i(vdd)`, in any letter case."""

    kind: str
    """`op`, `dc`, `tran`, `ac`, `noise` or `tf`."""
    scale: Array
    """The times or the swept values, which all signals share. They are not evenly spaced."""

    def __init__(self, data: PlotData) -> None:
        self.kind = data["kind"]
        self.scale = np.frombuffer(data["scale"])
        self._signals = {name: np.frombuffer(values) for name, values in data["signals"]}

    def __getitem__(self, name: str) -> Array:
        # Wavelax folds the case of ASCII letters only.
        values = self._signals.get(str(name).encode().lower().decode())
        if values is None:
            raise KeyError(
                f"there is no signal `{name}`; write `v(node)` or `i(source)`, and if the deck "
                "chooses its signals, add it to `.save`"
            )
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Plot)
            and (self.kind, list(self)) == (other.kind, list(other))
            and np.array_equal(self.scale, other.scale)
            and all(np.array_equal(values, other[name]) for name, values in self.items())
        )

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"<wavelax.{name} {self.kind}: {len(self)} signals at {len(self.scale)} points>"


class Results(Plot):
    """What a run found. As a plot, it is the last transient, or else the last analysis."""

    plots: list[Plot]
    """One for each analysis, in the deck's order."""
    measurements: dict[str, float | None]
    """The value of each `.measure` card, or None if it failed."""
    failed_measurements: dict[str, str]
    """Why they failed."""
    statistics: Statistics
    warnings: list[str]
    """Each was also issued as a `DeckWarning`."""

    def __init__(self, data: ResultsData) -> None:
        transients = [plot for plot in data["plots"] if plot["kind"] == "tran"]
        super().__init__((transients or data["plots"])[-1])
        self.plots = [Plot(plot) for plot in data["plots"]]
        self.measurements, self.failed_measurements = split(data["measurements"])
        self.statistics = json.loads(data["statistics"])
        self.warnings = data["warnings"]


def split(
    measured: Sequence[tuple[str, float | None, str | None]],
) -> tuple[dict[str, float | None], dict[str, str]]:
    """The values and the reasons for failure. Of equal names the last counts."""
    last = {name: (value, reason) for name, value, reason in measured}
    return (
        {name: value for name, (value, _) in last.items()},
        {name: reason for name, (_, reason) in last.items() if reason is not None},
    )
