"""What goes wrong, and how it is told."""

import pickle
from pathlib import Path

import pytest
import wavelax

DIVIDER = "t\n.param r=1\nV1 a 0 1\nR1 a 0 {r}\n.op\n"
# v² + v + k = 0 has no root if k > 1/4.
QUADRATIC = "t\n.param k=1\nR1 a 0 1\nB1 a 0 i={v(a)*v(a)+k}\n.op\n"


def test_an_error_carries_its_file_and_line(tmp_path: Path) -> None:
    (tmp_path / "top.cir").write_text("t\n.include part.inc\n.op\n")
    (tmp_path / "part.inc").write_text("V1 a 0 1\n\nR1 a 0 {missing}\n")
    with pytest.raises(wavelax.InputError, match="missing") as caught:
        wavelax.run(tmp_path / "top.cir")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert (Path(error.file), error.line) == (tmp_path / "part.inc", 3)


def test_a_missing_file_is_bad_input(tmp_path: Path) -> None:
    with pytest.raises(wavelax.InputError, match="none.cir") as caught:
        wavelax.load(tmp_path / "none.cir")
    assert caught.value.line is None


@pytest.mark.parametrize(
    "options", [{"method": "x"}, {"partition": "x"}, {"accuracy": "x"}, {"threads": 10**9}]
)
def test_a_bad_option_is_refused(options: wavelax.Options) -> None:
    with pytest.raises(wavelax.InputError, match="; (use|ask)"):
        wavelax.run(DIVIDER, **options)


def test_bad_arguments_are_refused() -> None:
    deck = wavelax.parse(DIVIDER + ".tran 1 2")
    with pytest.raises(TypeError, match="metod"):
        deck.run(metod="direct")
    with pytest.raises(wavelax.InputError, match="`q`"):
        deck.sweep({"q": [1]})
    with pytest.raises(wavelax.InputError, match="split the sweep"):
        deck.sweep({"r": range(2000), "temp": range(2000)})
    with pytest.raises(wavelax.InputError, match="seconds"):
        deck.compare(limit=float("nan"))


def test_a_failed_simulation_raises_but_spoils_only_its_point_of_a_sweep() -> None:
    with pytest.raises(wavelax.SimulationError):
        wavelax.run(QUADRATIC)
    points = wavelax.parse(QUADRATIC).sweep({"k": [1, 0.1]})
    assert [point["error"] is None for point in points] == [False, True]


def test_what_is_skipped_is_a_warning_at_the_callers_line() -> None:
    with pytest.warns(wavelax.DeckWarning, match="nonsense") as caught:
        results = wavelax.run(DIVIDER + ".options nonsense=1")
    assert caught[0].filename == __file__
    assert results.warnings == [str(caught[0].message)]
