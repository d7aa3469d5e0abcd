"""A gate-level design with its input vectors and expected outputs, and its SPICE deck."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

SUPPLY = 1.1
EDGE = 30e-12
# When the first cycle begins; the operating point has a vector of its own.
FIRST_EDGE = 50e-12
# More than any gate takes, with its load.
GATE_DELAY = 30e-12
TRANSISTORS = {"inv": 2, "driver": 2, "nand": 4, "nor": 4, "bit": 6, "column": 4}

# A net's value at the operating point, then in each cycle.
Levels = Sequence[int]


@dataclass(frozen=True)
class Net:
    name: str
    # The most gates between it and an input.
    depth: int = 0


class Design:
    def __init__(self, cycles: int, seed: int) -> None:
        self.cycles = cycles
        self.random = random.Random(seed)
        self.transistors = 0
        self.cards: list[str] = []
        self.inputs: dict[str, Sequence[int]] = {}
        self.expected: dict[str, Levels] = {}
        self.period = 0.0
        # The share of a cycle after which the outputs are read.
        self.strobe = 1.0

    def vectors(self, bits: int) -> list[int]:
        """A random word for the operating point and each cycle; a longer run only adds more."""
        stream = random.Random(self.random.getrandbits(64))
        return [stream.getrandbits(bits) for _ in range(self.cycles + 1)]

    def input(self, levels: Sequence[int]) -> Net:
        name = f"in{len(self.inputs)}"
        self.inputs[name] = levels
        return Net(name)

    def bus(self, words: Sequence[int], bits: int) -> list[Net]:
        return [self.input([word >> bit & 1 for word in words]) for bit in range(bits)]

    def wire(self, depth: int = 0) -> Net:
        """A net with a load of its own, so that no two gates have the same waveform."""
        name = f"n{len(self.cards)}"
        self.cards.append(f"C{name} {name} 0 {self.random.uniform(0.1, 0.6):.5f}f")
        return Net(name, depth)

    def place(self, cell: str, *pins: Net) -> None:
        self.transistors += TRANSISTORS[cell]
        self.cards.append(f"X{len(self.cards)} {' '.join(pin.name for pin in pins)} {cell}")

    def gate(self, cell: str, *inputs: Net) -> Net:
        output = self.wire(1 + max(net.depth for net in inputs))
        self.place(cell, output, *inputs)
        return output

    def both(self, a: Net, b: Net, buffer: str = "inv") -> Net:
        return self.gate(buffer, self.gate("nand", a, b))

    def differ(self, a: Net, b: Net) -> tuple[Net, Net]:
        """The exclusive or, and the NAND that it is built on."""
        shared = self.gate("nand", a, b)
        return self.gate("nand", self.gate("nand", a, shared), self.gate("nand", b, shared)), shared

    def expect(self, net: Net, levels: Levels) -> None:
        """The cycle grows to let the net settle."""
        self.expected[net.name] = levels
        self.period = max(self.period, EDGE + net.depth * GATE_DELAY)

    def time(self, cycles: float) -> float:
        return FIRST_EDGE + cycles * self.period

    def strobes(self) -> list[float]:
        return [0.0, *(self.time(cycle + self.strobe) for cycle in range(self.cycles))]

    def deck(self, title: str, saved: Sequence[str]) -> Iterator[str]:
        yield title
        yield Path(__file__).with_name("cells.inc").read_text()
        yield f"Vdd vdd 0 {SUPPLY}"
        for name, levels in self.inputs.items():
            yield f"V{name} {name} 0 PWL(0 {SUPPLY * levels[0]:g}"
            for cycle, (old, new) in enumerate(zip(levels, levels[1:], strict=False)):
                if old != new:
                    start = self.time(cycle)
                    yield f"+ {start:.9g} {SUPPLY * old:g} {start + EDGE:.9g} {SUPPLY * new:g}"
            yield "+ )"
        yield from self.cards
        yield from (f".save v({name})" for name in saved)
        yield ".options klu"
        yield f".tran {EDGE / 10:g} {self.time(self.cycles):.9g}"
        yield ".end"
