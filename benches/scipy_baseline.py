#!/usr/bin/env python3
"""Simulates a linear deck with trapezoidal steps of `tstep` and one SuperLU factorisation.

The operating point takes one more. This is the simplest fast method for power grids.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import linear_deck
import rawfile
from linear_deck import GROUND, Deck, Source
from rawfile import Array, Transient


def incidence(deck: Deck, letter: str) -> sparse.csr_array:
    """A column for each element, with 1 at its first node and -1 at its second."""
    nodes = np.array(deck.ends[letter], dtype=np.intp).ravel()
    places = np.flatnonzero(nodes != GROUND)
    shape = (deck.node_count, len(deck.ends[letter]))
    return sparse.csr_array((1.0 - 2 * (places % 2), (nodes[places], places // 2)), shape)


def waveform(source: Source, times: Array) -> Array:
    step, stop = float(times[1]), float(times[-1])

    def with_defaults(*defaults: float) -> list[float]:
        given = source.numbers + [0.0] * len(defaults)
        return [value or default for value, default in zip(given, defaults, strict=False)]

    if source.shape == "pwl":
        return np.interp(times, source.numbers[::2], source.numbers[1::2])
    if source.shape == "pulse":
        low, high, delay, rise, fall, width, period = with_defaults(
            0, 0, 0, step, step, stop, np.inf
        )
        corners = [0, rise, rise + width, rise + width + fall]
        return np.interp(np.maximum(times - delay, 0) % period, corners, [low, high, high, low])
    if source.shape == "sin":
        offset, size, hertz, delay, damping, degrees = with_defaults(0, 0, 1 / stop, 0, 0, 0)
        age = np.maximum(times - delay, 0)
        angle = 2 * np.pi * hertz * age + np.radians(degrees)
        return np.asarray(offset + size * np.exp(-damping * age) * np.sin(angle))
    return np.full_like(times, source.numbers[0])


def simulate(deck: Deck) -> Transient:
    """Solves G·x + C·x′ = B·u, where x has the node voltages, then the currents of V and L."""
    times = np.linspace(0, deck.stop, 1 + round(deck.stop / deck.step))
    r, inductors, c, v, i = (incidence(deck, letter) for letter in "rlcvi")
    ohms, henries, farads = (np.array(deck.values[letter]) for letter in "rlc")
    branches = sparse.hstack([v, inductors])
    conductance = sparse.block_array([[r.multiply(1 / ohms) @ r.T, branches], [branches.T, None]])
    fluxes = sparse.diags_array(np.concatenate([np.zeros(v.shape[1]), -henries]))
    storage = sparse.block_diag([c.multiply(farads) @ c.T, fluxes])
    feed = sparse.block_diag([-i, sparse.eye_array(branches.shape[1], v.shape[1])], "csr")
    sources = deck.sources["i"] + deck.sources["v"]
    inputs = np.column_stack([waveform(source, times) for source in sources])

    names = list(dict.fromkeys(deck.saved)) or [n for n, k in deck.nodes.items() if k != GROUND]
    saved = [deck.nodes[name] for name in names]
    state = splu(conductance.tocsc()).solve(feed @ inputs[0])
    rows = [state[saved]]
    scaled = 2 / times[1] * storage
    factors, carry = splu((scaled + conductance).tocsc()), (scaled - conductance).tocsr()
    for before, after in zip(inputs, inputs[1:], strict=False):
        state = factors.solve(carry @ state + feed @ (before + after))
        rows.append(state[saved])
    columns = zip(names, np.transpose(rows), strict=True)
    return Transient(times, {f"v({name})": column for name, column in columns})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("deck", type=Path)
    parser.add_argument("raw", type=Path, help="the raw file to write")
    options = parser.parse_args()
    try:
        deck = linear_deck.read(options.deck)
        rawfile.write(options.raw, deck.title, simulate(deck))
    except (OSError, RuntimeError, ValueError) as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
