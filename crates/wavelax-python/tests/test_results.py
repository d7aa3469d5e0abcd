"""What comes out, against closed forms."""

import doctest
import math
import pickle
from pathlib import Path
from typing import get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
import pytest
import wavelax

RC = """rc
.param r=1k c=1n
V1 in 0 1
R1 in out {r}
C1 out 0 {c}
.tran 10n 5u uic
.meas tran half WHEN v(out)=0.5
"""
# Under Jacobi, each node moves the other's slope by 1n / (1n + 3n).
PAIR = """pair
V1 in 0 PULSE(0 1 0 10n)
R1 in a 1k
R2 b 0 1k
C1 a 0 3n
C2 b 0 3n
C3 a b 1n
.tran 10n 5u
"""


def assert_charges(results: wavelax.Results, time_constant: float) -> None:
    exact = 1 - np.exp(-results.scale / time_constant)
    np.testing.assert_allclose(results["v(out)"], exact, atol=3e-3)


def assert_shaped(value: object, shape: object) -> None:
    """Checks that the declared keys are the real ones, all the way down."""
    if is_typeddict(shape):
        hints = get_type_hints(shape)
        assert isinstance(value, dict) and set(value) == set(hints), shape
        for key, hint in hints.items():
            assert_shaped(value[key], hint)
    elif get_origin(shape) is list:
        assert isinstance(value, list)
        for item in value:
            assert_shaped(item, get_args(shape)[0])


def test_the_example_in_the_docstring() -> None:
    assert doctest.testmod(wavelax) == (0, 3)


def test_a_string_and_a_file_give_the_same(tmp_path: Path) -> None:
    path = tmp_path / "rc.cir"
    path.write_text(RC)
    results = wavelax.run(RC)
    assert_charges(results, 1e-6)
    assert results == wavelax.run(path) == wavelax.run(str(path)) == wavelax.load(path).run()
    assert results != wavelax.run(RC, accuracy="tight")
    assert results == pickle.loads(pickle.dumps(results))
    assert list(tmp_path.iterdir()) == [path]


def test_signals_are_arrays_by_name() -> None:
    results = wavelax.run(RC + ".save all")
    assert set(results) == {"v(in)", "v(out)", "i(v1)"}
    assert results["V(OUT)"].dtype == np.float64 and results["v(out)"].flags.aligned
    assert "v(nowhere)" not in results
    with pytest.raises(KeyError, match=r"\.save"):
        results["out"]


def test_each_analysis_has_a_plot() -> None:
    results = wavelax.run("t\nV1 a 0 2\nR1 a b 1\nR2 b 0 3\n.op\n.dc V1 0 4 1")
    assert [plot.kind for plot in results.plots] == ["op", "dc"]
    np.testing.assert_allclose(results.plots[0]["v(b)"], [1.5])
    np.testing.assert_allclose(results.scale, range(5))
    np.testing.assert_allclose(results["v(b)"], 0.75 * results.scale)


def test_measurements_have_values_or_reasons() -> None:
    results = wavelax.run(RC + ".meas tran never WHEN v(out)=2")
    half = pytest.approx(1e-6 * math.log(2), rel=5e-3)
    assert results.measurements == {"half": half, "never": None}
    assert list(results.failed_measurements) == ["never"]


def test_a_changed_copy_leaves_the_deck_alone() -> None:
    deck = wavelax.parse(RC)
    assert_charges(deck.replace({"r": 250}, values={"C1": 2e-9}).run(), 0.5e-6)
    assert_charges(deck.run(), 1e-6)


def test_a_sweep_covers_parameters_and_steps() -> None:
    deck = wavelax.parse(RC + ".step param c list 1n 2n")
    assert [step["c"] for step in deck.steps()] == pytest.approx([1e-9, 2e-9])
    points = deck.sweep({"r": np.array([500.0, 1000.0, 1500.0])})
    wanted = [(r, c) for r in (500, 1000, 1500) for c in (1e-9, 2e-9)]
    for point, (r, c) in zip(points, wanted, strict=True):
        assert point["parameters"] == pytest.approx({"r": r, "c": c})
        assert point["measurements"]["half"] == pytest.approx(r * c * math.log(2), rel=5e-3)


def test_a_sample_of_a_sweep_can_be_run_again() -> None:
    deck = wavelax.parse(RC.replace("{r}", "{aunif(1k, 100)}"))
    points = deck.sweep(seeds=range(8))
    halves = [point["measurements"]["half"] for point in points]
    assert len(set(halves)) == 8
    assert halves == pytest.approx([1e-6 * math.log(2)] * 8, rel=0.11)
    assert deck.replace(seed=points[5]["seed"]).run().measurements["half"] == halves[5]


def test_the_check_is_plain_data() -> None:
    check = wavelax.parse(PAIR).check(method="jacobi", partition="node")
    assert check["holds"] and check["l1"] == pytest.approx(0.25)
    assert_shaped(check, wavelax.Check)


def test_the_partition_and_the_comparison_are_plain_data() -> None:
    deck = wavelax.parse(PAIR)
    partition = deck.partition(partition="node")
    assert sorted(part["unknowns"] for part in partition["subsystems"]) == [["v(a)"], ["v(b)"]]
    assert_shaped(partition, wavelax.Partition)
    comparison = deck.compare()
    by_node = [row for row in comparison["rows"] if row["strategy"] == "node"]
    assert [row["method"] for row in by_node] == ["jacobi", "gauss-seidel"]
    assert [row["error"] for row in by_node] == pytest.approx([0, 0], abs=1e-2)
    assert_shaped(comparison, wavelax.Comparison)


def test_options_reach_the_solver() -> None:
    options = {"method": "jacobi", "partition": "node", "window_history": True, "threads": 1}
    statistics = wavelax.run(PAIR, **options).statistics
    assert statistics["subsystems"] == 2
    assert len(statistics["window_history"]) == statistics["windows"] > 0
    assert_shaped(statistics, wavelax.Statistics)
