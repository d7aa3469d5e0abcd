"""Stiff differential and differential-algebraic equations, called as SciPy's `solve_ivp` is.

>>> from wavelax.dae import solve_ivp
>>> # x' = -z and 0 = z - x**2, so x = 1/(1 + t).
>>> def f(t, y):
...     return [-y[1], y[1] - y[0] ** 2]
>>> result = solve_ivp(f, (0, 3), [1, 0], mass=[[1, 0], [0, 0]], rtol=1e-8, atol=1e-10)
>>> result.y[:, -1].round(6)
array([0.25  , 0.0625])
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError

__all__ = ["DenseOutput", "Result", "solve_ivp"]

_Array: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]
_Function: TypeAlias = Callable[..., Any]
# An array, or one of SciPy's sparse matrices.
_Matrix: TypeAlias = Any
_Callback: TypeAlias = Callable[[float, bytearray], bytes]


class DenseOutput:
    """The solution at any time from `t_min` to `t_max`."""

    def __init__(self, solution: _native.Solution, size: int, direction: float) -> None:
        self._solution, self._size, self._direction = solution, size, direction
        self.ts: _Array = direction * np.frombuffer(solution.times())
        self.t_min, self.t_max = float(self.ts.min()), float(self.ts.max())

    def __call__(self, t: ArrayLike) -> _Array:
        """A row for each unknown, in the shape of `t`."""
        times = _real("t", t)
        values = np.frombuffer(self._solution.values((self._direction * times).tobytes()))
        return np.moveaxis(values.reshape(*times.shape, self._size), -1, 0)


@dataclass(frozen=True)
class Result:
    """A run that ended well. `status` is 1 if an event stopped it, and otherwise 0."""

    t: _Array
    y: _Array
    sol: DenseOutput | None
    t_events: list[_Array] | None
    y_events: list[_Array] | None
    nfev: int
    njev: int
    status: int
    message: str
    success: bool = True


def solve_ivp(
    fun: _Function,
    t_span: ArrayLike,
    y0: ArrayLike,
    method: Literal["Radau"] = "Radau",
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: _Function | Sequence[_Function] | None = None,
    *,
    args: Iterable[Any] | None = None,
    mass: _Matrix | None = None,
    rtol: ArrayLike = 1e-3,
    atol: ArrayLike = 1e-6,
    jac: _Function | _Matrix | None = None,
    jac_sparsity: _Matrix | None = None,
    max_step: float = math.inf,
    jumps: ArrayLike = (),
    index_two: Iterable[int] = (),
) -> Result:
    """Solves `mass @ y' = fun(t, y, *args)` by Radau IIA collocation of orders 5, 9 and 13.

    `mass` is constant, dense or sparse, and may be singular. Of `y0`, only `mass @ y0` is kept; the
    rest is a guess, from which consistent values are found. Each step keeps its error in each
    unknown within `atol + rtol * abs(y)`. More than 2,000 unknowns need `jac_sparsity`.

    An event is a function like `fun` that gives one number. It may have the attributes `terminal`
    and `direction`, as in SciPy, and `reset`: a function like `fun` that gives the state from which
    the run goes on. `jumps` are the times at which `fun` jumps or bends. `index_two` lists the
    unknowns that follow only from the derivative of a constraint.

    A run that cannot meet its tolerances raises `SimulationError`, with the time and the cause. Bad
    arguments raise `InputError`. An exception in a callback is passed on as it is.
    """
    if method != "Radau":
        raise InputError(f"there is no method {method!r}; leave it out, or give 'Radau'")
    start, span = _vector("y0", y0), _real("t_span", t_span, (2,))
    # The solver only goes forward, so a falling span is solved in -t.
    direction = -1.0 if span[1] < span[0] else 1.0
    wanted = None if t_eval is None else _vector("t_eval", t_eval)
    if wanted is not None and not np.all(direction * np.diff([span[0], *wanted, span[1]]) >= 0):
        raise InputError("t_eval must lie within t_span, and run the same way")
    size, calls = len(start), _Calls(direction, () if args is None else tuple(args))
    watched = [] if events is None else [events] if callable(events) else list(events)
    pattern = None if jac_sparsity is None else _entries("jac_sparsity", jac_sparsity, size)[:2]
    problem = _Problem(
        f=calls.wrap(fun, "fun", lambda x: direction * _result("fun", x, size)),
        jacobian=None
        if jac is None
        else calls.wrap(
            jac if callable(jac) else lambda *_: jac,
            "jac",
            lambda x: direction * _jacobian(x, size, pattern),
        ),
        sparsity=None if pattern is None else _listed(pattern),
        mass=None if mass is None else _listed(_entries("mass", mass, size)),
        events=[calls.event(event, size) for event in watched],
        index_two=list(index_two),
        jumps=list(direction * _vector("jumps", jumps)),
        longest_step=max_step,
        relative=list(_vector("rtol", rtol)),
        absolute=list(_vector("atol", atol)),
    )
    if any(unknown < 0 for unknown in problem.index_two):
        raise InputError("index_two counts the unknowns from 0")
    solution = _native.Solution(problem, list(start), list(direction * span))

    dense = DenseOutput(solution, size, direction)
    times = dense.ts if wanted is None else wanted[direction * (wanted - dense.ts[-1]) <= 0]
    roots = solution.events()
    by_event = [[root for root in roots if root[0] == k] for k in range(len(watched))]
    t_events = [direction * np.array([root[1] for root in own]) for own in by_event]
    y_events = [np.array([root[2] for root in own]).reshape(-1, size) for own in by_event]
    pairs = zip(problem.events, by_event, strict=True)
    is_stopped = any(event.stop_after == len(own) for event, own in pairs)
    return Result(
        t=times,
        y=dense(times),
        sol=dense if dense_output else None,
        t_events=None if events is None else t_events,
        y_events=None if events is None else y_events,
        nfev=calls.counts["fun"],
        njev=calls.counts["jac"],
        status=int(is_stopped),
        message="An event stopped the run." if is_stopped else "The run reached the end of t_span.",
    )


@dataclass(frozen=True)
class _Event:
    level: _Callback
    direction: float
    stop_after: int | None
    reset: _Callback | None


@dataclass(frozen=True)
class _Problem:
    f: _Callback
    jacobian: _Callback | None
    sparsity: list[tuple[Any, ...]] | None
    mass: list[tuple[Any, ...]] | None
    events: list[_Event]
    index_two: list[int]
    jumps: list[float]
    longest_step: float
    relative: list[float]
    absolute: list[float]


class _Calls:
    """The caller's functions as the solver calls them: in its own time, and with bytes."""

    def __init__(self, direction: float, args: tuple[Any, ...]) -> None:
        self.direction, self.args = direction, args
        self.counts = dict.fromkeys(["fun", "jac", "event"], 0)

    def wrap(self, function: _Function, kind: str, convert: Callable[[Any], _Array]) -> _Callback:
        def call(time: float, values: bytearray) -> bytes:
            self.counts[kind] += 1
            result = function(self.direction * time, np.frombuffer(values), *self.args)
            return convert(result).tobytes()

        return call

    def event(self, event: _Function, size: int) -> _Event:
        terminal, reset = getattr(event, "terminal", 0) or 0, getattr(event, "reset", None)
        if terminal < 0 or terminal != int(terminal):
            raise InputError("an event's `terminal` must be a boolean or a count of roots")
        return _Event(
            level=self.wrap(event, "event", lambda x: _result("an event", x, 1)),
            direction=float(getattr(event, "direction", 0)),
            stop_after=int(terminal) or None,
            reset=reset and self.wrap(reset, "event", lambda x: _result("a reset", x, size)),
        )


def _real(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> _Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} has the shape {array.shape}, but {shape} is needed")
    return array.astype(np.float64, copy=False)


def _vector(name: str, value: ArrayLike) -> _Array:
    array = np.atleast_1d(_real(name, value))
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not {array.ndim}")
    return array


def _result(name: str, value: ArrayLike, size: int) -> _Array:
    return _real(f"the result of {name}", np.atleast_1d(value), (size,))


def _entries(name: str, matrix: _Matrix, size: int) -> tuple[_Indices, _Indices, _Array]:
    """The rows, columns and values of what is not zero."""
    if not hasattr(matrix, "tocsr"):
        full = _real(name, matrix, (size, size))
        rows, columns = np.nonzero(full)
        return rows, columns, full[rows, columns]
    if matrix.shape != (size, size):
        raise InputError(f"{name} has the shape {matrix.shape}, but {size, size} is needed")
    summed = matrix.tocsr(copy=True)
    summed.sum_duplicates()
    listed = summed.tocoo()
    kept = listed.data != 0
    return listed.row[kept], listed.col[kept], _real(name, listed.data[kept])


def _listed(arrays: Iterable[NDArray[Any]]) -> list[tuple[Any, ...]]:
    return list(zip(*(array.tolist() for array in arrays), strict=True))


def _jacobian(matrix: _Matrix, size: int, pattern: tuple[_Indices, _Indices] | None) -> _Array:
    """Row by row, or in the order of the pattern."""
    rows, columns, values = _entries("the result of jac", matrix, size)
    places = rows.astype(np.int64) * size + columns
    count = size * size
    if pattern is not None:
        known = pattern[0].astype(np.int64) * size + pattern[1]
        if not np.isin(places, known).all():
            raise InputError("the result of jac has an entry that jac_sparsity lacks")
        places, count = np.searchsorted(known, places), len(known)
    entries = np.zeros(count)
    entries[places] = values
    return entries
