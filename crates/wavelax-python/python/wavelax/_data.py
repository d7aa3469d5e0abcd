"""The shapes of the plain dictionaries that go in and come out.

Those with a `version` are what the command line writes as JSON, where a number that is not finite
is None.
"""

from collections.abc import Sequence
from os import PathLike
from typing import Literal, TypedDict


class Options(TypedDict, total=False):
    """How to simulate, given as keyword arguments. The defaults need no tuning."""

    method: Literal["auto", "gauss-seidel", "jacobi", "direct"]
    partition: str
    """auto, node, channel, coupling, hierarchy, kway, kway:PARTS or file:PATH."""
    accuracy: Literal["draft", "default", "tight"]
    overlap: int
    """The layers of its neighbours' unknowns that each subsystem solves for too."""
    threads: int
    """0, the default, is one for each core. Results do not depend on it."""
    exact_models: bool
    """Turns every approximation off."""
    window_history: bool
    """Keeps each window's convergence in the statistics."""
    osdi: Sequence[str | PathLike[str]] | None
    """Allows compiled models, which run native code: these files, and those the deck names."""


class Point(TypedDict):
    """One run of a sweep. If it failed, it has an `error` and no measurements."""

    parameters: dict[str, float]
    seed: int | None
    measurements: dict[str, float | None]
    failed_measurements: dict[str, str]
    error: str | None


class WindowStatistics(TypedDict):
    """How one window converged."""

    start: float
    end: float
    sweeps: int
    norms: list[float]
    a: float
    b: float
    alpha: float
    predicted_rate: float | None
    observed_rate: float | None
    relaxation_error: float | None
    proved: bool


class RelaxationError(TypedDict):
    """The largest bound on what the sweeps left, and the share of windows that proved it."""

    volts: float
    proved_share: float


class Decision(TypedDict):
    """What the engine did to a region of the circuit, and why."""

    time: float
    action: Literal["cut", "merged", "shortened", "split"]
    reason: str
    rate: float | None
    subsystems: int
    unknowns: list[str]


class Statistics(TypedDict):
    """The work that a run took, as `wavelax run --stats` writes it."""

    version: int
    subsystems: int
    largest_subsystem: int
    unknowns: int
    windows: int
    sweeps: int
    steps: int
    rejected_steps: int
    newton_iterations: int
    device_evaluations: int
    solves: int
    shared_solves: int
    shrinks: int
    merges: int
    ranks: int
    messages: int
    message_bytes: int
    checks: int
    check_seconds: float
    seconds: float
    relaxation_error: RelaxationError
    decisions: list[Decision]
    window_history: list[WindowStatistics]


class Culprit(TypedDict):
    """An unknown at which a sweep's gain is high."""

    unknown: str
    source: str | None
    devices: list[str]
    gain: float | None


class Check(TypedDict):
    """The contraction conditions (4.19), as `wavelax check --json` writes them."""

    version: int
    method: str
    subsystems: int
    unknowns: int
    index: int
    k1: float | None
    k2: float | None
    l1: float | None
    l2: float | None
    holds: bool
    applies: bool
    margin: float | None
    b_min: float | None
    b_max: float | None
    a: float
    b: float
    alpha: float
    rate: float | None
    window: float
    practical_rate: float | None
    linear: bool
    states: int
    time: float
    norm: str
    culprits: list[Culprit]
    higher_index: list[str]
    eliminated_loop: str | None
    supplies: list[str]


class Subsystem(TypedDict):
    """One subsystem of a partition."""

    level: int
    unknowns: list[str]
    overlap: list[str]
    drives: list[int]


class Partition(TypedDict):
    """The subsystems that a run starts with, as `wavelax partition --json` writes them."""

    version: int
    strategy: str
    unknowns: int
    largest_subsystem: int
    cut_size: int
    critical_path: int
    subsystems: list[Subsystem]


class Trial(TypedDict):
    """One strategy under one method."""

    strategy: str
    method: str
    status: Literal["ok", "diverged", "failed", "timeout"]
    subsystems: int
    largest_subsystem: int
    cut_size: int
    critical_path: int
    k1: float | None
    k2: float | None
    l1: float | None
    l2: float | None
    holds: bool
    predicted_rate: float | None
    observed_rate: float | None
    sweeps: int
    merges: int
    device_evaluations: int
    seconds: float
    timings: list[float]
    error: float | None


class Comparison(TypedDict):
    """Every strategy side by side, as `wavelax partition --compare --json` writes it."""

    version: int
    deck: str
    title: str
    linear: bool
    shift: float
    rows: list[Trial]
