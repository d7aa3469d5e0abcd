"""`wavelax.dae` against closed forms and the Test Set's reference values."""

import doctest
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
import scipy.sparse
import wavelax
from numpy.testing import assert_allclose
from numpy.typing import NDArray
from wavelax.dae import solve_ivp

Array = NDArray[np.float64]
TIGHT: dict[str, Any] = {"rtol": 1e-9, "atol": 1e-12}


def decay(t: float, y: Array) -> Array:
    return -y


def event(level: Callable[..., Any], **attributes: object) -> Callable[..., Any]:
    vars(level).update(attributes)
    return level


def test_the_example() -> None:
    assert doctest.testmod(wavelax.dae) == (0, 4)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csc_array])
def test_robertson_with_a_singular_mass_matrix(form: Callable[..., Any]) -> None:
    def f(t: float, y: Array, rate: float) -> list[float]:
        first = rate * y[0] - 1e4 * y[1] * y[2]
        return [-first, first - 3e7 * y[1] ** 2, y.sum() - 1]

    mass = form(np.diag([1.0, 1, 0]))
    result = solve_ivp(
        f, (0, 1e11), [1, 0, 0.5], args=(0.04,), mass=mass, rtol=1e-8, atol=[1e-16, 1e-20, 1e-10]
    )
    assert (result.success, result.status, result.y.shape) == (True, 0, (3, len(result.t)))
    assert_allclose(result.y[:, 0], [1, 0, 0], atol=1e-10)
    assert_allclose(result.y[:2, -1], [0.2083340149701255e-7, 0.8333360770334713e-13], rtol=1e-6)


@pytest.mark.parametrize("span", [(0, 2), (2, 0)])
def test_chosen_times_and_dense_output_either_way(span: tuple[float, float]) -> None:
    times = np.linspace(*span, 7)
    start = [math.exp(-(span[0] ** 2))]
    result = solve_ivp(
        lambda t, y: -2 * t * y,
        span,
        start,
        t_eval=times,
        dense_output=True,
        events=lambda t, y: y[0] - 0.5,
        jac=lambda t, y: [[-2 * t]],
        **TIGHT,
    )
    assert_allclose(result.t, times)
    assert_allclose(result.y, [np.exp(-(times**2))], rtol=1e-7)
    assert_allclose(result.sol(0.3), [math.exp(-0.09)], rtol=1e-7, strict=True)
    assert_allclose(result.t_events, [[math.sqrt(math.log(2))]], rtol=1e-7)
    assert result.njev > 0
    with pytest.raises(wavelax.InputError, match="outside the span"):
        result.sol(3)


def test_a_ball_bounces_three_times() -> None:
    floor = event(lambda t, y: y[0], terminal=3, direction=-1, reset=lambda t, y: [0, -y[1] / 2])
    never = event(lambda t, y: y[0] - 5, terminal=True)
    result = solve_ivp(
        lambda t, y: [y[1], -2], (0, 9), [1, 0], t_eval=[0.5, 2.25, 8], events=[floor, never]
    )
    assert result.status == 1
    assert_allclose(result.t_events[0], [1, 2, 2.5])
    assert_allclose(result.y_events[0][:, 1], [-2, -1, -0.5])
    assert result.y_events[1].shape == (0, 2)
    assert_allclose(result.y[0], [0.75, 0.0625])


@pytest.mark.parametrize("has_jacobian", [False, True])
def test_a_sparse_heat_equation(has_jacobian: bool) -> None:
    size = 3000
    matrix = scipy.sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(size, size))
    mode = np.sin(700 * np.pi * np.arange(1, size + 1) / (size + 1))
    result = solve_ivp(
        lambda t, y: matrix @ y,
        (0, 1),
        mode,
        jac=matrix if has_jacobian else None,
        jac_sparsity=matrix,
        rtol=1e-7,
        atol=1e-7,
    )
    rate = 2 * math.cos(700 * math.pi / (size + 1)) - 2
    assert_allclose(result.y[:, -1], math.exp(rate) * mode, atol=1e-6)
    assert result.nfev < size


def test_a_short_pulse_and_a_current_of_index_two() -> None:
    pulse = solve_ivp(lambda t, y: float(5 < t < 5.001), (0, 10), [0], jumps=[5, 5.001], **TIGHT)
    assert_allclose(pulse.y[0, -1], 1e-3)
    driven = solve_ivp(
        lambda t, y: [y[1], y[0] - math.sin(t)],
        (0, 1),
        [0, 0],
        mass=np.diag([1, 0]),
        index_two=[1],
        rtol=1e-8,
        atol=1e-8,
    )
    assert_allclose(driven.y[:, -1], [math.sin(1), math.cos(1)], rtol=1e-6)


@pytest.mark.parametrize("raised", [ZeroDivisionError("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("place", ["fun", "jac", "event", "reset"])
def test_an_exception_comes_back_as_itself(place: str, raised: BaseException) -> None:
    calls = []

    def fail(t: float, y: Array) -> Array:
        calls.append(t)
        raise raised

    arguments = {
        "fun": {"fun": lambda t, y: fail(t, y) if t > 0.5 else -y},
        "jac": {"jac": fail},
        "event": {"events": fail},
        "reset": {"events": event(lambda t, y: t - 0.5, reset=fail)},
    }[place]
    with pytest.raises(type(raised)) as caught:
        solve_ivp(**{"fun": decay, "t_span": (0, 1), "y0": [1], **arguments})
    assert caught.value is raised
    assert len(calls) == 1


def test_a_solution_that_ends_is_an_error_with_its_time() -> None:
    with pytest.raises(wavelax.SimulationError, match=r"time (1(\.000\d*)?e0|9\.99\d*e-1)"):
        solve_ivp(lambda t, y: y * y, (0, 2), [1], **TIGHT)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": lambda t, y: [1, 2]}, "result of fun has the shape"),
        ({"fun": lambda t, y: None}, "result of fun must be real"),
        ({"y0": [1j]}, "y0 must be real"),
        ({"y0": [[1]]}, "one dimension"),
        ({"y0": []}, "at least one unknown"),
        ({"t_span": (0, 1, 2)}, "t_span has the shape"),
        ({"t_span": (0, math.nan)}, "span"),
        ({"t_eval": [0.5, 2]}, "within t_span"),
        ({"method": "RK45"}, "no method 'RK45'"),
        ({"mass": np.eye(2)}, "mass has the shape"),
        ({"rtol": 1e-20}, "relative tolerance"),
        ({"atol": [1, 1]}, "absolute tolerances has 2 entries"),
        ({"max_step": 0}, "longest step"),
        ({"index_two": [-1]}, "from 0"),
        ({"jac": [[-1]], "jac_sparsity": [[0]]}, "jac_sparsity lacks"),
        ({"events": event(lambda t, y: t, terminal=-1)}, "terminal"),
    ],
)
def test_bad_arguments(arguments: dict[str, Any], message: str) -> None:
    with pytest.raises(wavelax.InputError, match=message):
        solve_ivp(**{"fun": decay, "t_span": (0, 1), "y0": [1], **arguments})
