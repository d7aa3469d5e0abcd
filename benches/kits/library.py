"""Lists the devices that some library cards bring in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path


@dataclass
class Device:
    name: str
    # X for a subcircuit, D for a diode's model.
    letter: str
    pins: list[str]
    # The cards of a subcircuit.
    body: list[str] = field(default_factory=list)


@cache
def cards_of(path: Path) -> list[str]:
    """Without comments, and with continuation lines joined."""
    text = re.sub(r"(?m)^\s*\*.*\n|[ \t][$;] .*", "", path.read_text(errors="replace"))
    return [line.strip() for line in re.sub(r"\n\s*\+", " ", text).splitlines() if line.strip()]


def sections(path: Path) -> list[str]:
    heads = (card.split() for card in cards_of(path))
    return [words[1] for words in heads if len(words) == 2 and words[0].lower() == ".lib"]


def section(path: Path, name: str) -> list[str]:
    cards = cards_of(path)
    start = next(
        k for k, card in enumerate(cards) if card.lower().split() == [".lib", name.lower()]
    )
    end = next(k for k in range(start, len(cards)) if cards[k].lower().startswith(".endl"))
    return cards[start + 1 : end]


def expanded(cards: list[str], folder: Path) -> Iterator[str]:
    for card in cards:
        keyword, *words = card.split(None, 3)
        if keyword.lower() not in (".include", ".inc", ".lib"):
            yield card
            continue
        path = folder / words[0].strip("'\"")
        inner = section(path, words[1]) if keyword.lower() == ".lib" else cards_of(path)
        yield from expanded(inner, path.parent)


def devices(cards: list[str]) -> list[Device]:
    """The subcircuits and diode models that a deck with these cards can name."""
    found: dict[str, Device] = {}
    open_ones: list[Device] = []
    for card in expanded(cards, Path()):
        keyword, *words = re.sub(r"\s*=\s*", "=", card.lower()).split()
        if keyword == ".subckt":
            count = next((k for k, word in enumerate(words) if "=" in word), len(words))
            open_ones.append(Device(words[0], "x", words[1:count]))
        elif keyword == ".ends":
            closed = open_ones.pop()
            if not open_ones:
                found.setdefault(closed.name, closed)
        elif keyword == ".model" and words[1] == "d" and not open_ones:
            found.setdefault(words[0], Device(words[0], "d", ["a", "c"]))
        if open_ones:
            open_ones[0].body.append(" ".join([keyword, *words]))
    return list(found.values())
