"""Banks of six-transistor memory, each with its own accesses, checked against a list of words."""

from .design import EDGE, SUPPLY, Design, Net

ADDRESS_BITS = 5
PERIOD = 1.2e-9
# The shares of a cycle between which the clock is high. The inputs settle before that.
CLOCK_RISES, CLOCK_FALLS = 0.4, 0.85
CLOCK = Net("clock")


def start_clock(design: Design) -> None:
    design.period, design.strobe = PERIOD, CLOCK_FALLS
    delay, width = design.time(CLOCK_RISES), (CLOCK_FALLS - CLOCK_RISES) * PERIOD
    design.cards.append(
        f"Vclock clock 0 PULSE(0 {SUPPLY} {delay:g} {EDGE} {EDGE} {width:g} {PERIOD})"
    )


def word_lines(design: Design, address: list[Net]) -> list[Net]:
    rows: list[Net] = []
    for bit in address:
        literals = [design.gate("driver", bit), bit]
        rows = [design.both(row, literal) for literal in literals for row in rows] or literals
    return [design.both(row, CLOCK, "driver") for row in rows]


def build(design: Design, bits: int) -> None:
    """Adds one bank of `bits`-bit words. It writes a word, reads another, then reads the first."""
    words = [design.random.getrandbits(bits) for _ in range(1 << ADDRESS_BITS)]
    addresses, data = design.vectors(ADDRESS_BITS), design.vectors(bits)
    writes = [int(vector % 3 == 1) for vector in range(design.cycles + 1)]
    for vector in range(3, design.cycles + 1, 3):
        addresses[vector] = addresses[vector - 2]

    held, seen = words.copy(), []
    for address, word, is_write in zip(addresses, data, writes, strict=True):
        if is_write:
            held[address] = word
        seen.append(held[address])

    rows = word_lines(design, design.bus(addresses, ADDRESS_BITS))
    writing = design.both(design.input(writes), CLOCK, "driver")
    for bit, value in enumerate(design.bus(data, bits)):
        line, lineb = design.wire(), design.wire()
        pulls = [design.both(level, writing) for level in (design.gate("inv", value), value)]
        design.place("column", line, lineb, CLOCK, *pulls)
        for row, word in zip(rows, words, strict=True):
            q, qb, level = design.wire(), design.wire(), SUPPLY * (word >> bit & 1)
            design.place("bit", q, qb, line, lineb, row)
            design.cards.append(f".ic v({q.name})={level:g} v({qb.name})={SUPPLY - level:g}")
        design.expect(design.gate("inv", lineb), [0, *(word >> bit & 1 for word in seen[1:])])
