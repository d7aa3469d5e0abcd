#!/usr/bin/env python3
"""Writes a BSIM4 circuit of any size, and beside it the outputs that verify.py expects."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from circuits import logic, memory, multiplier
from circuits.design import SUPPLY, Design


def at_least(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"it must be at least {least}")
        return int(text)

    return count


def parse_arguments() -> argparse.Namespace:
    formatter = argparse.ArgumentDefaultsHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    add = parser.add_argument
    add("kind", choices=["multiplier", "logic", "memory"])
    add("deck", type=Path, help="the file to write")
    add("--transistors", type=at_least(1), default=10_000, help="about how many")
    add("--cycles", type=at_least(1), default=3, help="the run's length, in input vectors")
    add("--bits", type=at_least(2), default=16, help="of a multiplier's operand or a memory's word")
    add("--depth", type=at_least(1), default=16, help="layers of random logic")
    add("--outputs", type=at_least(0), default=256, help="how many to save and check; 0 for all")
    add("--seed", type=int, default=1, help="for the wiring, the loads and the vectors")
    return parser.parse_args()


def build(options: argparse.Namespace) -> Design:
    design = Design(options.cycles, options.seed)
    if options.kind == "logic":
        logic.build(design, options.transistors, options.depth)
        return design
    if options.kind == "memory":
        memory.start_clock(design)
    add_block = memory.build if options.kind == "memory" else multiplier.build
    add_block(design, options.bits)
    for _ in range(1, round(options.transistors / design.transistors)):
        add_block(design, options.bits)
    return design


def main() -> None:
    options = parse_arguments()
    design = build(options)
    outputs = list(design.expected)
    count = min(options.outputs or len(outputs), len(outputs))
    saved = [outputs[index] for index in sorted(design.random.sample(range(len(outputs)), count))]
    title = (
        f"{options.kind}: {design.transistors} transistors, {design.cycles} cycles of "
        f"{design.period:.3g} s, {count} of {len(outputs)} outputs saved"
    )
    with options.deck.open("w") as file:
        file.writelines(f"{line}\n" for line in design.deck(title, saved))
    levels = {f"v({name})": "".join(map(str, design.expected[name])) for name in saved}
    expected = {"version": 1, "supply": SUPPLY, "times": design.strobes(), "levels": levels}
    options.deck.with_suffix(".expected.json").write_text(json.dumps(expected, indent=1) + "\n")
    print(title)


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"error: {error}") from None
