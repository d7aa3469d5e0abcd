"""Array multipliers, each with its own operands, checked by integer arithmetic."""

from .design import Design, Net


def add(design: Design, terms: list[Net]) -> list[Net]:
    """The sum of one to three bits, then its carry if it can have one."""
    if len(terms) == 1:
        return terms
    half, first = design.differ(terms[0], terms[1])
    if len(terms) == 2:
        return [half, design.gate("inv", first)]
    total, second = design.differ(half, terms[2])
    return [total, design.gate("nand", first, second)]


def build(design: Design, bits: int) -> None:
    """Adds one multiplier of two `bits`-bit numbers."""
    left, right = design.vectors(bits), design.vectors(bits)
    a, b = design.bus(left, bits), design.bus(right, bits)
    # By weight, the bits that are still to be added.
    columns: list[list[Net]] = [[] for _ in range(2 * bits + 1)]

    def reduce(weight: int) -> list[Net]:
        total, *carry = add(design, sorted(columns[weight], key=lambda net: net.depth))
        columns[weight] = [total]
        return carry

    for row in range(bits):
        weights = range(row, row + bits)
        for weight in weights:
            columns[weight].append(design.both(a[weight - row], b[row]))
        carries = [reduce(weight) for weight in weights]
        for weight, carry in zip(weights, carries, strict=True):
            columns[weight + 1] += carry
    for weight in range(2 * bits):
        columns[weight + 1] += reduce(weight)
        levels = [x * y >> weight & 1 for x, y in zip(left, right, strict=True)]
        design.expect(columns[weight][0], levels)
