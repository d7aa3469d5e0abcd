"""One connected sheet of random gates in layers, checked by Boolean evaluation."""

from dataclasses import dataclass

from .design import Design, Net

# The shares of inverters and of exclusive ors; without the latter, switching dies out with depth.
INVERTERS, EXCLUSIVE_ORS = 0.1, 0.15
MEAN_TRANSISTORS = 2 * INVERTERS + 16 * EXCLUSIVE_ORS + 4 * (1 - INVERTERS - EXCLUSIVE_ORS)
GATES_PER_INPUT = 4
# How far to the side, and how many layers back, a gate's second input may be.
REACH, LOOK_BACK = 24, 3


@dataclass(frozen=True)
class Signal:
    net: Net
    # Bit k is its value under vector k.
    values: int
    # About how often it is high.
    duty: float


def gate(design: Design, a: Signal, b: Signal) -> Signal:
    draw = design.random.random()
    if draw < INVERTERS or a is b:
        return Signal(design.gate("inv", a.net), ~a.values, 1 - a.duty)
    if draw < INVERTERS + EXCLUSIVE_ORS:
        duty = a.duty + b.duty - 2 * a.duty * b.duty
        return Signal(design.differ(a.net, b.net)[0], a.values ^ b.values, duty)
    # The choice keeps signals from getting stuck at one level.
    if a.duty + b.duty > 1:
        return Signal(
            design.gate("nand", a.net, b.net), ~(a.values & b.values), 1 - a.duty * b.duty
        )
    duty = (1 - a.duty) * (1 - b.duty)
    return Signal(design.gate("nor", a.net, b.net), ~(a.values | b.values), duty)


def build(design: Design, transistors: int, depth: int) -> None:
    """Adds `depth` layers. Every gate feeds the next layer, and the last one is the output."""
    width = max(2 * GATES_PER_INPUT, round(transistors / MEAN_TRANSISTORS / depth))
    inputs = []
    for _ in range(width // GATES_PER_INPUT):
        levels = design.vectors(1)
        values = sum(level << vector for vector, level in enumerate(levels))
        inputs.append(Signal(design.input(levels), values, 0.5))
    layers = [[inputs[place * len(inputs) // width] for place in range(width)]]

    def neighbour(place: int) -> Signal:
        layer = design.random.choice(layers[-LOOK_BACK:])
        return layer[(place + design.random.randint(-REACH, REACH)) % width]

    for _ in range(depth):
        layers.append([gate(design, a, neighbour(place)) for place, a in enumerate(layers[-1])])
    for output in layers[-1]:
        design.expect(output.net, [output.values >> k & 1 for k in range(design.cycles + 1)])
