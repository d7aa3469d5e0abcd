"""Transient simulation of SPICE circuits by parallel waveform relaxation.

>>> import wavelax
>>> results = wavelax.run("divider\\nV1 in 0 6\\nR1 in out 1k\\nR2 out 0 2k\\n.op")
>>> results["v(out)"].round(3)
array([4.])

Every call that simulates releases the GIL and stops on Ctrl-C.
"""

from . import _native, dae
from ._data import Check, Comparison, Options, Partition, Point, Statistics
from ._deck import Deck, load, parse, run
from ._errors import DeckWarning, Error, InputError, SimulationError
from ._results import Plot, Results

__version__: str = _native.VERSION

__all__ = [
    "Check",
    "Comparison",
    "Deck",
    "DeckWarning",
    "Error",
    "InputError",
    "Options",
    "Partition",
    "Plot",
    "Point",
    "Results",
    "SimulationError",
    "Statistics",
    "dae",
    "load",
    "parse",
    "run",
]
