"""A loaded deck, and what can be done with it."""

from __future__ import annotations

import itertools
import json
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, cast

from . import _native
from ._data import Check, Comparison, Options, Partition, Point
from ._errors import DeckWarning, InputError
from ._results import Results, split

if TYPE_CHECKING:
    from typing import Unpack

MOST_POINTS = 1_000_000


class Deck:
    """A SPICE deck from `load` or `parse`. It never changes, so threads may share it."""

    def __init__(self, native: _native.Deck) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"<wavelax.Deck {self.title!r}>"

    @property
    def title(self) -> str:
        """Its first line."""
        return self._native.title()

    @property
    def warnings(self) -> list[str]:
        """What the loader skipped or found odd."""
        return self._native.warnings()

    def replace(
        self,
        parameters: Mapping[str, float] | None = None,
        *,
        values: Mapping[str, float] | None = None,
        corner: str | None = None,
        seed: int | None = None,
    ) -> Deck:
        """A changed copy. No file is read a second time.

        `parameters` are top-level `.param` names, or `temp`. `values` are by element: an R, C or L,
        a constant source, or a gain. `corner` is a `.lib` section. `seed` draws `agauss` and its
        kin, which otherwise give their nominal values.
        """
        assigned = [list((given or {}).items()) for given in (parameters, values)]
        return Deck(self._native.changed(assigned[0], assigned[1], corner, seed))

    def steps(self) -> list[dict[str, float]]:
        """The points of its `.step` cards, each ready for `replace`."""
        return [dict(point) for point in self._native.steps()]

    def run(
        self, *, progress: Callable[[float], object] | None = None, **options: Unpack[Options]
    ) -> Results:
        """Runs all its analyses, and writes no file.

        `progress` is called on this thread, up to 20 times a second, with the share that is done.
        An exception from it ends the run.
        """
        return self._run(progress, options)

    def _run(self, progress: Callable[[float], object] | None, options: Options) -> Results:
        results = Results(self._native.run(_native.Options(**options), progress))
        _issue(results.warnings, stacklevel=4)
        return results

    def sweep(
        self,
        parameters: Mapping[str, Iterable[float]] | None = None,
        *,
        seeds: Iterable[int] | None = None,
        **options: Unpack[Options],
    ) -> list[Point]:
        """The measurements at every combination of `parameters`, `.step` points and `seeds`.

        Later ones vary faster. The points run in parallel and keep no signals. One whose simulation
        fails has an `error`; bad input at any of them raises `InputError`.
        """
        axes = [[(name, x) for x in values] for name, values in (parameters or {}).items()]
        samples: list[int | None] = [None] if seeds is None else list(seeds)
        if math.prod(map(len, axes)) * max(len(samples), 1) > MOST_POINTS:
            raise InputError(f"past the limit of {MOST_POINTS} points; split the sweep")
        found = self._native.sweep(
            _native.Options(**options), list(itertools.product(*axes)), samples
        )
        _issue(dict.fromkeys(text for point in found for text in point["warnings"]), stacklevel=3)
        points = []
        for point in found:
            measurements, failed = split(point["measurements"])
            points.append(
                Point(
                    parameters=dict(point["parameters"]),
                    seed=point["seed"],
                    measurements=measurements,
                    failed_measurements=failed,
                    error=point["error"],
                )
            )
        return points

    def check(self, *, window: float | None = None, **options: Unpack[Options]) -> Check:
        """Whether relaxation is sure to converge, by the contraction conditions (4.19).

        The practical rate is for a `window` of so many seconds, or else the printing interval.
        """
        _issue(self.warnings, stacklevel=3)
        return cast(Check, json.loads(self._native.check(_native.Options(**options), window)))

    def partition(self, **options: Unpack[Options]) -> Partition:
        """The subsystems that a run starts with."""
        _issue(self.warnings, stacklevel=3)
        return cast(Partition, json.loads(self._native.partition(_native.Options(**options))))

    def compare(self, *, limit: float | None = None, **options: Unpack[Options]) -> Comparison:
        """Runs its transient with every partition strategy, under both kinds of sweep.

        A run is given up after `limit` seconds, or else five times the direct method's time,
        but at least 2 s.
        """
        _issue(self.warnings, stacklevel=3)
        return cast(Comparison, json.loads(self._native.compare(_native.Options(**options), limit)))


def load(path: str | PathLike[str]) -> Deck:
    """Reads a deck from a file."""
    return Deck(_native.Deck.load(path))


def parse(text: str) -> Deck:
    """Reads a deck from its text, whose first line is the title."""
    return Deck(_native.Deck.parse(text))


def run(
    deck: str | PathLike[str],
    *,
    progress: Callable[[float], object] | None = None,
    **options: Unpack[Options],
) -> Results:
    """Runs a deck: its text if `deck` is a string of several lines, else the file of that name."""
    loaded = parse(deck) if isinstance(deck, str) and "\n" in deck else load(deck)
    return loaded._run(progress, options)


def _issue(texts: Iterable[str], stacklevel: int) -> None:
    for text in texts:
        warnings.warn(text, DeckWarning, stacklevel=stacklevel)
