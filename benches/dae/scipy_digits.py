#!/usr/bin/env python3
"""Prints the correct digits of SciPy's Radau on the Test Set's problems that have no mass matrix.

Build their equations first, in this folder: cargo build --release --example equations
"""

import ctypes
import math
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

NAMES = ["robertson", "hires", "van_der_pol", "oregonator", "nand_gate", "ring_modulator"]
Numbers = ctypes.c_double * 16


class Facts(ctypes.Structure):
    _fields_ = [
        ("size", ctypes.c_size_t),
        ("count", ctypes.c_size_t),
        ("end", ctypes.c_double),
        ("start", Numbers),
        ("typical", Numbers),
        ("jumps", Numbers),
        ("f", ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)),
        ("error", ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p)),
    ]


def digits(facts: Facts, tolerance: float) -> str:
    """It starts again at each jump."""
    state, sides = Numbers(*facts.start), Numbers()
    y, out = (np.ctypeslib.as_array(array)[: facts.size] for array in (state, sides))

    def f(t: float, at: NDArray[np.float64], first: float, last: float) -> NDArray[np.float64]:
        y[:] = at
        facts.f(min(max(t, first), last), state, sides)
        return np.array(out, dtype=np.float64)

    time, absolute = 0.0, tolerance * np.array(facts.typical[: facts.size])
    for end in facts.jumps[: facts.count] or [facts.end]:
        margin = 4e-15 * end if facts.count else 0
        inside = (time + margin, end - margin)
        try:
            run = solve_ivp(
                f, (time, end), y.copy(), "Radau", args=inside, rtol=tolerance, atol=absolute
            )
        except ValueError:
            return "fails"
        if not run.success:
            return "fails"
        time, y[:] = end, run.y[:, -1]
    return f"{-math.log10(facts.error(state)):.1f}"


def main() -> None:
    np.seterr(all="ignore")
    built = Path(__file__).resolve().parent / "target/release/examples/libequations.so"
    library = ctypes.CDLL(str(built))
    for name in sys.argv[1:] or NAMES:
        describe = library[name]
        describe.restype = Facts
        print(name, *(digits(describe(), x) for x in (1e-4, 1e-7, 1e-10)), flush=True)


if __name__ == "__main__":
    main()
