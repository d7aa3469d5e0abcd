#!/usr/bin/env python3
"""Runs every device of the open PDKs in every corner, and compares it with ngspice.

Each pin is driven through a resistor from one bias to the next. The charge that it takes during
each ramp is compared, and its current at the end of each pause.
A corner with random parameters is only run, since no two simulators draw alike.

Wavelax reads the whole kit. ngspice takes seconds for that, so it gets one device at a time, with
only the cards that the device needs, and is not run again where two corners give the same cards.
"""

import argparse
import math
import os
import re
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rawfile
from kits import catalogue
from kits.catalogue import Corner, Kit
from kits.library import Device, Library
from rawfile import Array

TOLERANCE = 5e-3
# A pin's current counts as at least this share of the device's largest, and this many amperes.
LEAST_SHARE, LEAST_CURRENT = 1e-2, 1e-9
DEVICES_IN_A_DECK = 40
START, RAMP, PERIOD = 0.3e-9, 1e-9, 3e-9
# The biases of an n-type device's first pins, as shares of the supply. Further pins are held.
TRANSISTOR = [
    [0, 1, 1, 1, 0.1, 0, 1],
    [0, 0, 0.45, 1, 1, 1, -0.3],
    [0, 0, 0, 0, 0, 0.4, 0],
    [0, 0, 0, -0.3, 0, 0, 0],
]
BIPOLAR = [[0, 1, 1, 1, 0.1, 0, 1], [0, 0, 0.7, 0.85, 0.85, 0.7, -0.3]]
# A diode is held forward in a second instance, since ngspice's sidewall charge jumps on the way.
DIODE = [[0.0] * 7, [0, 1, 0.3, -0.05, 0.6, 0, 2]]
FORWARD = [[0.0] * 7, [-0.65] * 7]
PASSIVE = [[0, 1, 1, 0.3, 0, 0.5, 0], [0, 0, 0.5, 1, 1, 0.6, 0.1]]
# The spans over which a current is averaged.
SPANS = [
    (START + k * PERIOD + start, START + k * PERIOD + end)
    for k in range(6)
    for start, end in ((-0.1 * RAMP, 1.2 * RAMP), (0.8 * PERIOD, 0.96 * PERIOD))
]


class Effort(NamedTuple):
    step: float
    reltol: float


# Where errors of integration may be what differs, both run again with more effort. If ngspice
# stalls, it gets the short steps at its default tolerance.
USUAL, FINE, LENIENT = Effort(1e-11, 1e-5), Effort(1e-12, 1e-7), Effort(1e-12, 1e-3)
# A part that comes to rest keeps an error in proportion to `reltol`, and picoamperes count here.
OURS_FINE = Effort(1e-12, 1e-8)

# The mean currents of each device by pin and span, or why there are none.
Outcome = dict[str, Array | str]


def biases(device: Device, supply: float) -> list[list[float]]:
    """The levels of each pin of each instance in turn."""
    is_p_type = re.search("pfet|pmos(?!cap)|pnp|_pd(__|$)|^pplus|^nwell|cap_var", device.name)
    if device.pins[:3] == ["d", "g", "s"]:
        pattern, size = TRANSISTOR, supply
    elif re.search("npn|pnp", device.name):
        pattern, size = BIPOLAR, 1.0
    elif device.pins[:2] == ["a", "c"] or "diode" in device.name:
        spare = [[0.0] * 7] * (len(device.pins) - 2)
        return DIODE + spare + FORWARD + spare
    else:
        pattern, size = PASSIVE, supply
    held = [[0.0] * 7] * len(device.pins)
    size = -size if is_p_type else size
    return [[size * share for share in pin] for pin in (pattern + held)[: len(device.pins)]]


def deck(
    kit: Kit, cards: list[str], members: list[Device], temperature: float, effort: Effort
) -> str:
    lines = ["sweep", *cards, f".temp {temperature}"]
    for k, device in enumerate(members):
        pattern = biases(device, kit.supply)
        nodes = [f"n{k}_{pin}" for pin in range(len(pattern))]
        for first in range(0, len(nodes), len(device.pins)):
            pins = " ".join(nodes[first : first + len(device.pins)])
            lines.append(f"{device.letter}{k}_{first} {pins} {device.name} {kit.size(device)}")
        for node, levels in zip(nodes, pattern, strict=True):
            steps = zip(START + PERIOD * np.arange(6), levels, levels[1:], strict=False)
            points = [f"{at:g} {old:g} {at + RAMP:g} {new:g}" for at, old, new in steps]
            lines.append(f"v{node} d{node} 0 pwl({' '.join(points)})")
            lines += [f"r{node} d{node} {node} 100", f".save i(v{node})"]
    step, reltol = effort
    options = f".option reltol={reltol} method=gear klu"
    return "\n".join(
        [*lines, options, f".tran {step:g} {START + 6 * PERIOD:g} 0 {step:g}", ".end", ""]
    )


def means(times: Array, current: Array) -> Array:
    charge = np.append(0, np.cumsum(np.diff(times) * (current[1:] + current[:-1]) / 2))
    starts, ends = np.array(SPANS).T
    taken = np.interp(ends, times, charge) - np.interp(starts, times, charge)
    return np.asarray(taken / (ends - starts))


def replaced(text: str, patterns: dict[str, str]) -> str:
    for pattern, replacement in patterns.items():
        text = re.sub(pattern, replacement, text)
    return text


@dataclass(frozen=True)
class Bench:
    program: Path
    kit: Kit
    temperature: float
    limit: float
    # The results of `alone`, by cards and effort.
    known: dict[tuple[str, Effort], Array | str] = field(default_factory=dict)
    # To stall costs a device its whole limit, so it gets no second try in another corner.
    stalled: dict[tuple[str, Effort], str] = field(default_factory=dict)

    def together(self, cards: list[str], members: list[Device], effort: Effort) -> Outcome | str:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            start_up = [*self.kit.start_up, "set num_threads=1", ""]
            (folder / ".spiceinit").write_text("\n".join(start_up))
            (folder / "deck.cir").write_text(
                deck(self.kit, cards, members, self.temperature, effort)
            )
            seconds = math.ceil(
                self.limit * (1 + len(members) / 10) * math.sqrt(USUAL.step / effort.step)
            )
            run = subprocess.run(
                [self.program, "-b", "-r", "out.raw", "deck.cir"],
                cwd=folder,
                env=os.environ | {"OMP_NUM_THREADS": "1"},
                capture_output=True,
                text=True,
                errors="replace",
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds)),
            )
            if run.returncode == -signal.SIGKILL:
                return f"over {seconds} s"
            said = re.search(
                r"(?im)^.*(error|timestep too small).*(\n.*){0,2}", run.stderr + run.stdout
            )
            complaint = " ".join(said[0].split())[:300] if said else "no waveforms"
            try:
                waves = rawfile.read(folder / "out.raw")
            except (OSError, ValueError):
                return complaint
            if waves.times[-1] < SPANS[-1][1]:
                return complaint

            def currents(k: int, device: Device) -> Array:
                pins = len(biases(device, self.kit.supply))
                flows = (waves.signals[f"i(vn{k}_{pin})"] for pin in range(pins))
                return np.array([means(waves.times, flow) for flow in flows])

            return {device.name: currents(k, device) for k, device in enumerate(members)}

    def alone(self, library: Library, device: Device, effort: Effort) -> Array | str:
        cards = [replaced(card, self.kit.respelt) for card in library.needed_by(device)]
        key = ("\n".join([device.name, *cards]), effort)
        if key not in self.known:
            result = self.together(cards, [device], effort)
            self.known[key] = result if isinstance(result, str) else result[device.name]
        return self.known[key]

    def first(self, library: Library, device: Device, effort: Effort) -> Array | str:
        """With `effort`, or else with the lenient one."""
        for each in (effort, LENIENT):
            result = self.stalled.get((device.name, each)) or self.alone(library, device, each)
            if not isinstance(result, str):
                break
            if result.startswith("over"):
                self.stalled[device.name, each] = result
        return result

    def run(
        self, corner: Corner, members: list[Device], suspects: set[str], effort: Effort
    ) -> Outcome:
        """The `suspects` alone, and the rest in decks that are split while they fail."""
        rest = [device for device in members if device.name not in suspects]
        pending = [[device] for device in members if device.name in suspects]
        pending += [rest[k : k + DEVICES_IN_A_DECK] for k in range(0, len(rest), DEVICES_IN_A_DECK)]
        outcome: Outcome = {}
        while pending:
            group = pending.pop()
            result = self.together(corner.cards, group, effort)
            if not isinstance(result, str):
                outcome |= result
            elif len(group) == 1:
                outcome[group[0].name] = result
            elif (named := re.search(r"[xdn](\d+)_\d", result)) and int(named[1]) < len(group):
                blamed = group.pop(int(named[1]))
                pending += [[blamed], group]
            else:
                pending += [group[: len(group) // 2], group[len(group) // 2 :]]
        return outcome


def judge(pins: int, ours: Array | str, theirs: Array | str | None) -> tuple[str, str]:
    """The verdict on one device in one corner, and its reason."""
    if isinstance(ours, str):
        return ("refused by both" if isinstance(theirs, str) else "refused"), ours
    if theirs is None:
        return "run", ""
    if isinstance(theirs, str):
        return "run, but not by ngspice", theirs
    largest = np.abs(theirs).reshape(-1, pins, len(SPANS)).max(axis=1).repeat(pins, axis=0)
    least = np.maximum(LEAST_SHARE * largest, LEAST_CURRENT)
    errors = np.abs(ours - theirs) / np.maximum(np.abs(theirs), least)
    pin, point = np.unravel_index(errors.argmax(), errors.shape)
    if errors.max() <= TOLERANCE:
        return "agree", ""
    values = f"{ours[pin, point]:.5e} for {theirs[pin, point]:.5e}"
    return "differ", f"{errors.max():.2%} on pin {pin + 1} from {SPANS[point][0]:.3g} s: {values}"


def sweep(kit: Kit, options: argparse.Namespace) -> Counter[str]:
    ours, peer = (
        Bench(program.resolve(), kit, options.temperature, options.limit)
        for program in (options.wavelax, options.ngspice)
    )
    counts: Counter[str] = Counter()
    names: set[str] = set()
    refused: set[str] = set()
    corners = [corner for corner in kit.corners if re.fullmatch(options.corners, corner.name)]
    for corner in corners:
        began, tally, library = time.monotonic(), Counter[str](), Library(corner.cards)
        members = [d for d in library.devices if re.search(options.devices, d.name)]
        found = ours.run(corner, members, refused, USUAL)
        refused |= {name for name, currents in found.items() if isinstance(currents, str)}
        names |= found.keys()
        wanted: dict[str, Array | str | None] = {}
        for device in members:
            is_only_run = corner.is_random and not isinstance(found[device.name], str)
            wanted[device.name] = None if is_only_run else peer.first(library, device, USUAL)
        verdicts = {d.name: judge(len(d.pins), found[d.name], wanted[d.name]) for d in members}
        doubtful = [device for device in members if verdicts[device.name][0] == "differ"]
        again = ours.run(corner, doubtful, set(), OURS_FINE)
        for device in doubtful:
            finer = peer.first(library, device, FINE)
            theirs = wanted[device.name] if isinstance(finer, str) else finer
            verdicts[device.name] = judge(len(device.pins), again[device.name], theirs)
        for name, (verdict, reason) in verdicts.items():
            tally[verdict] += 1
            if reason:
                print(f"{kit.name} {corner.name} {name}: {verdict}: {reason}", flush=True)
        seconds = time.monotonic() - began
        print(f"{kit.name} {corner.name}: {summary(tally)} ({seconds:.0f} s)", flush=True)
        counts += tally
    print(f"{kit.name}: {len(names)} devices in {len(corners)} corners: {summary(counts)}")
    return counts


def summary(counts: Counter[str]) -> str:
    return "; ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))


def copy_models(source: Path, target: Path, removed: dict[str, str]) -> None:
    """Only what a simulator reads, since a kit's layouts take gigabytes."""
    for path in source.rglob("*"):
        if path.suffix in (".spice", ".ngspice", ".lib") and path.is_file():
            copy = target / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(replaced(path.read_text("latin-1"), removed), "latin-1")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="the folder of the kits, as in $PDK_ROOT")
    parser.add_argument("ngspice", type=Path)
    parser.add_argument("--wavelax", type=Path, default=Path("target/release/wavelax"))
    parser.add_argument("--osdi", type=Path, help="IHP's compiled models, if not in the kit")
    for choice in ("kits", "corners", "devices"):
        parser.add_argument(f"--{choice}", default=".*", help="a regular expression")
    parser.add_argument("--temperature", type=float, default=27, help="in °C")
    parser.add_argument("--limit", type=float, default=2, help="CPU seconds for one device")
    parser.add_argument("--unchanged", action="store_true", help="keep what ngspice gets wrong")
    options = parser.parse_args()
    root = options.root.resolve()
    compiled = (options.osdi or root / "ihp-sg13g2/libs.tech/ngspice/osdi").resolve()
    makers: dict[str, Callable[[Path], Kit]] = {
        "sky130A": catalogue.sky130,
        "gf180mcuD": catalogue.gf180,
        "ihp-sg13g2": lambda root: catalogue.ihp(root, compiled),
    }
    counts: Counter[str] = Counter()
    for name, make in makers.items():
        if re.search(options.kits, name) and (root / name).is_dir():
            removed = {} if options.unchanged else make(root).removed
            with tempfile.TemporaryDirectory() as copy:
                for part in ("libs.tech", "libs.ref"):
                    copy_models(root / name / part, Path(copy) / name / part, removed)
                counts += sweep(make(Path(copy)), options)
    return int(not counts or counts["refused"] + counts["differ"] > 0)


if __name__ == "__main__":
    sys.exit(main())
