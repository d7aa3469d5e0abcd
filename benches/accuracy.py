"""How far two results are apart, given that edges may come slightly early or late."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rawfile import Array, Transient

# The tolerance, as a share of the largest swing of any voltage.
SWING_SHARE = 0.02
# The time shift, as a share of the typical edge from 20% to 80%.
EDGE_SHARE = 0.25
# The time shift where nothing has an edge, and the least, as shares of the run.
EDGELESS_SHARE, LEAST_SHARE = 1e-3, 1e-5
CELLS_PER_SHIFT = 16


@dataclass(frozen=True)
class Tolerance:
    volts: float
    seconds: float


@dataclass(frozen=True)
class Gap:
    # As a share of the tolerance.
    error: float
    signal: str
    time: float


def voltages(result: Transient) -> dict[str, Array]:
    """Without the nodes inside devices, which simulators name as they like."""
    signals = result.signals.items()
    return {name: wave for name, wave in signals if name.startswith("v(") and "#" not in name}


def edge_durations(times: Array, wave: Array) -> Array:
    low, high = wave.min() + np.ptp(wave) * np.array([0.2, 0.8])
    outside = np.flatnonzero((wave <= low) | (wave >= high))
    is_high = wave[outside] >= high
    flips = np.flatnonzero(is_high[1:] != is_high[:-1])

    def crossing(row: np.typing.NDArray[np.intp], level: Array) -> Array:
        share = (level - wave[row]) / (wave[row + 1] - wave[row])
        return np.asarray(times[row] + share * (times[row + 1] - times[row]))

    leaves = crossing(outside[flips], np.where(is_high[flips], high, low))
    arrives = crossing(outside[flips + 1] - 1, np.where(is_high[flips], low, high))
    return arrives - leaves


def tolerance_of(reference: Transient, shift_of_run: float | None) -> Tolerance:
    waves = list(voltages(reference).values())
    swing = max((float(np.ptp(wave)) for wave in waves), default=0.0)
    if not 0 < swing < np.inf:
        raise ValueError("the reference has no voltage that moves")
    run = float(np.ptp(reference.times))
    if shift_of_run is None:
        large = (wave for wave in waves if np.ptp(wave) >= swing / 2)
        edges = np.concatenate([edge_durations(reference.times, wave) for wave in large])
        shift_of_run = EDGE_SHARE * float(np.median(edges)) / run if len(edges) else EDGELESS_SHARE
    return Tolerance(SWING_SHARE * swing, max(shift_of_run, LEAST_SHARE) * run)


def extremes(times: Array, wave: Array, grid: Array) -> tuple[Array, Array]:
    """The lowest and highest value around each point of the grid."""
    low = np.interp(grid, times, wave)
    high = low.copy()
    inside = (times >= grid[0]) & (times <= grid[-1])
    cells = np.rint((times[inside] - grid[0]) / (grid[1] - grid[0])).astype(np.intp)
    np.minimum.at(low, cells, wave[inside])
    np.maximum.at(high, cells, wave[inside])
    return low, high


def worst_gap(reference: Transient, result: Transient, tolerance: Tolerance) -> Gap:
    """Each must stay near the other, so a missed pulse counts as much as an invented one."""
    start, stop = max(reference.times[0], result.times[0]), reference.times[-1]
    if result.times[-1] < stop * (1 - 1e-6):
        raise ValueError(f"the result ends at {result.times[-1]:g} s, before {stop:g} s")
    grid = np.linspace(start, stop, 2 + int((stop - start) / tolerance.seconds * CELLS_PER_SHIFT))
    window = 2 * CELLS_PER_SHIFT + 1
    gaps = []
    # ngspice saves every node beside those on a `.print` card, so the result may have fewer.
    shared = {name: wave for name, wave in voltages(reference).items() if name in result.signals}
    if not shared:
        raise ValueError("the result has none of the reference's voltages")
    for name, wave in shared.items():
        if not np.isfinite(result.signals[name]).all():
            raise ValueError(f"{name} is not finite")
        theirs = extremes(reference.times, wave, grid)
        ours = extremes(result.times, result.signals[name], grid)
        for (low, high), (other_low, other_high) in (ours, theirs), (theirs, ours):
            below = minimum_filter1d(other_low, window, mode="nearest") - low
            above = high - maximum_filter1d(other_high, window, mode="nearest")
            # An edge within the last shift may have its match after the end.
            gap = np.maximum(np.maximum(below, above), 0)[:-CELLS_PER_SHIFT]
            gaps.append(Gap(float(gap.max()) / tolerance.volts, name, float(grid[gap.argmax()])))
    return max(gaps, key=lambda gap: gap.error)
