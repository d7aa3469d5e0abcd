#!/usr/bin/env python3
"""Times Wavelax beside a peer, whole processes in one run, and checks the waveforms first.

A time counts only if every saved voltage is within 2% of the swing of the reference's, allowing a
small shift in time. Exits 1 if one of Wavelax's runs fails or is not that close.
"""

import argparse
import json
import os
import platform
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import accuracy
import rawfile
from contenders import COLUMNS, OUR_FLAGS, RANKS, invocation
from process import RunError, timed

FORMAT_VERSION = 1
# The speed-up is against the fastest of these.
RIVALS = ["peer", "peer-2-threads", "scipy"]


@dataclass(frozen=True)
class Entry:
    seconds: float | None = None
    megabytes: float | None = None
    gap: accuracy.Gap | None = None
    failure: str | None = None

    def cell(self) -> str:
        if self.seconds is not None:
            return f"{self.seconds:.3g} s" if self.seconds < 100 else f"{self.seconds:.0f} s"
        if self.gap:
            return f"off by {self.gap.error:.2f}"
        return self.failure if self.failure and self.failure.startswith("over") else "no result"


@dataclass
class Row:
    deck: str
    tolerance: accuracy.Tolerance | None
    entries: dict[str, Entry]
    speed_up: float | None = None


def executable(name: str) -> str:
    if found := shutil.which(name):
        return os.path.abspath(found)
    raise argparse.ArgumentTypeError(f"there is no executable {name}")


def columns(text: str) -> list[str]:
    usual = [name for name in COLUMNS if name not in ["scipy", *RANKS]]
    chosen = usual if text == "all" else text.split(",")
    if not set(chosen) <= set(COLUMNS):
        raise argparse.ArgumentTypeError(f"use `all`, or some of {','.join(COLUMNS)}")
    return chosen


def parse_arguments() -> argparse.Namespace:
    formatter = argparse.ArgumentDefaultsHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    add = parser.add_argument
    add("decks", nargs="+", type=Path)
    add("--peer", default="ngspice", help="an executable that is called like ngspice")
    add("--wavelax", type=executable, default="target/release/wavelax", help="our executable")
    add("--flags", type=shlex.split, default="", help="more flags for Wavelax, as --flags='...'")
    add("--columns", type=columns, default="2-threads,peer", help=f"`all`, or {','.join(COLUMNS)}")
    add("--reference", choices=COLUMNS, default="peer", help="whose waveforms are right")
    add("--shift", type=float, help="the time shift as a share of the run, not a quarter edge")
    add("--repeats", type=int, default=1, help="the fastest of so many runs counts")
    add("--limit", type=float, default=900, help="seconds for one run")
    add("--json", type=Path, help="write all figures here, after each deck")
    options = parser.parse_args()
    options.columns = list(dict.fromkeys([*options.columns, options.reference]))
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    if options.shift is not None and not 0 <= options.shift < 0.5:
        parser.error("--shift must be from 0 to below 0.5")
    if missing := [str(deck) for deck in options.decks if not deck.is_file()]:
        parser.error(f"no such deck: {', '.join(missing)}")
    options.uses_peer = any(column.startswith("peer") for column in options.columns)
    try:
        options.peer = executable(options.peer) if options.uses_peer else ""
    except argparse.ArgumentTypeError as error:
        parser.error(str(error))
    return options


def run(column: str, deck: Path, raw: Path, options: argparse.Namespace) -> Entry:
    call = invocation(column, [options.wavelax, *options.flags], options.peer, deck, raw)
    costs = [
        timed(call.command, deck.parent, call.variables, options.limit)
        for _ in range(options.repeats)
    ]
    return Entry(min(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def measure(deck: Path, scratch: Path, options: argparse.Namespace) -> Row:
    row, reference = Row(deck.stem, None, {}), None
    for column in sorted(options.columns, key=lambda column: column != options.reference):
        raw = scratch / f"{column}.raw"
        try:
            if column == options.reference:
                entry, reference = run(column, deck, raw, options), rawfile.read(raw)
                row.tolerance = accuracy.tolerance_of(reference, options.shift)
            elif reference and row.tolerance:
                entry = run(column, deck, raw, options)
                gap = accuracy.worst_gap(reference, rawfile.read(raw), row.tolerance)
                entry = replace(entry, gap=gap)
                if gap.error > 1:
                    entry = Entry(gap=gap, failure=f"{gap.signal} is off at {gap.time:.4g} s")
            else:
                entry = Entry(failure="there is no reference to check it against")
        except (RunError, OSError, ValueError) as error:
            entry = Entry(failure=str(error))
        if entry.failure:
            print(f"{deck.stem}, {column}: {entry.failure}", file=sys.stderr)
        row.entries[column] = entry
    ours = row.entries[options.columns[0]].seconds
    rivals = [entry.seconds for name, entry in row.entries.items() if name in RIVALS]
    if ours and (best := min(filter(None, rivals), default=None)):
        row.speed_up = best / ours
    return row


def cells(row: Row, options: argparse.Namespace) -> list[str]:
    first, reference = row.entries[options.columns[0]], row.entries[options.reference]
    return [
        row.deck,
        *(row.entries[column].cell() for column in options.columns),
        f"{row.speed_up:.1f}" if row.speed_up else "",
        f"{first.gap.error:.2f}" if first.gap else "",
        *(f"{entry.megabytes:.0f}" if entry.megabytes else "" for entry in (first, reference)),
    ]


def setting(options: argparse.Namespace) -> dict[str, object]:
    def version(program: str) -> str:
        said = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
        return next((line.strip("* ") for line in said.splitlines() if line.strip("* ")), "")

    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "version": FORMAT_VERSION,
        "wavelax": version(options.wavelax),
        "flags": options.flags,
        "peer": version(options.peer) if options.uses_peer else None,
        "processor": processor[1] if processor else platform.machine(),
        "cores": len(os.sched_getaffinity(0)),
        "repeats": options.repeats,
        "reference": options.reference,
    }


def main() -> int:
    options = parse_arguments()
    about, rows = setting(options), []
    header = ["deck", *options.columns, "speed-up", "error", "MB", f"{options.reference} MB"]
    for line in header, ["---"] * len(header):
        print("|", " | ".join(line), "|", flush=True)
    for deck in options.decks:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(measure(deck.absolute(), Path(scratch), options))
        print("|", " | ".join(cells(rows[-1], options)), "|", flush=True)
        if options.json:
            document = about | {"decks": [asdict(row) for row in rows]}
            options.json.write_text(json.dumps(document, indent=2) + "\n")
    if speed_ups := [row.speed_up for row in rows if row.speed_up]:
        mean = statistics.geometric_mean(speed_ups)
        print(f"\nGeometric mean speed-up over {len(speed_ups)} of {len(rows)} decks: {mean:.1f}")
    ours = (entry for row in rows for name, entry in row.entries.items() if name in OUR_FLAGS)
    return int(any(entry.failure for entry in ours))


if __name__ == "__main__":
    sys.exit(main())
