#!/usr/bin/env python3
"""Checks the logic outputs of a circuit from generate.py. Exits 1 if one is wrong."""

import argparse
import json
import sys
from pathlib import Path

import numpy as np

import rawfile

# The share of the supply by which an output may miss its level.
MARGIN = 0.1
SHOWN = 10


def verify(deck: Path, raw: Path) -> bool:
    expected = json.loads(deck.with_suffix(".expected.json").read_text())
    result, times, supply = rawfile.read(raw), expected["times"], expected["supply"]
    if result.times[-1] < times[-1] * (1 - 1e-6):
        print(f"the result ends at {result.times[-1]:g} s, before {times[-1]:g} s")
        return False
    # Only the rows around each strobe are touched, so that a large file is not read whole.
    after = np.searchsorted(result.times, times)
    rows = np.unique(np.clip([after - 1, after], 0, len(result.times) - 1))
    wrong, switches, worst = [], 0, 0.0
    for name, bits in expected["levels"].items():
        if name not in result.signals:
            raise ValueError(f"{raw} has no {name}; is it the result of {deck}?")
        levels = supply * np.array(list(bits), dtype=float)
        values = np.interp(times, result.times[rows], result.signals[name][rows])
        errors = np.abs(values - levels)
        for k in np.flatnonzero(~(errors <= MARGIN * supply)):
            wrong.append(f"{name} at {times[k]:g} s is {values[k]:.3f} V, not {levels[k]:g} V")
        switches += int(np.count_nonzero(np.diff(levels)))
        worst = max(worst, float(errors.max()))
    for line in wrong[:SHOWN]:
        print(line)
    total = len(times) * len(expected["levels"])
    print(f"{len(wrong)} of {total} levels wrong; {switches} switch; worst error {worst:.3g} V")
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deck", type=Path)
    parser.add_argument("raw", type=Path, help="its result, from any simulator")
    options = parser.parse_args()
    try:
        return 0 if verify(options.deck, options.raw) else 1
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
