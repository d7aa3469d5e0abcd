"""The devices that some library cards bring in, and the cards that each of them needs."""

import re
from collections import defaultdict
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


@dataclass
class Definition:
    """A subcircuit, model or parameter outside any subcircuit; or another card, with no name."""

    name: str
    cards: list[str]


def definitions(cards: Iterator[str]) -> Iterator[Definition]:
    for card in cards:
        keyword, name, *_ = *card.lower().split(None, 2), ""
        if keyword == ".subckt":
            body, depth = [card], 1
            while depth:
                body.append(next(cards))
                depth += {".subckt": 1, ".ends": -1}.get(body[-1].split(None, 1)[0].lower(), 0)
            yield Definition(name, body)
        elif keyword == ".model":
            yield Definition(name.partition(".")[0], [card])
        elif keyword == ".param" and not re.search(r"\)\s*=(?!=)", card):
            for assignment in re.split(r"\s+(?=\w+\s*=(?!=))", card)[1:]:
                name = assignment.partition("=")[0].strip().lower()
                yield Definition(name, [f".param {assignment}"])
        else:
            yield Definition("", [card])


@cache
def words_in(card: str) -> frozenset[str]:
    return frozenset(re.findall(r"\b[a-z_]\w*", card.lower()))


@cache
def tidy(card: str) -> str:
    return " ".join(re.sub(r"\s*=\s*", "=", card.lower()).split())


class Library:
    """What some `.lib` and `.include` cards bring in."""

    def __init__(self, cards: list[str]) -> None:
        self.definitions = list(definitions(expanded(cards, Path())))
        self.places: dict[str, list[int]] = defaultdict(list)
        for place, definition in enumerate(self.definitions):
            self.places[definition.name].append(place)

    @property
    def devices(self) -> list[Device]:
        """The subcircuits and diode models that a deck can name."""
        found: dict[str, Device] = {}
        for definition in self.definitions:
            keyword, *words = tidy(definition.cards[0]).split()
            if keyword == ".subckt":
                count = next((k for k, word in enumerate(words) if "=" in word), len(words))
                body = [tidy(card) for card in definition.cards]
                found.setdefault(words[0], Device(words[0], "x", words[1:count], body))
            elif keyword == ".model" and words[1] == "d":
                found.setdefault(words[0], Device(words[0], "d", ["a", "c"]))
        return list(found.values())

    def needed_by(self, device: Device) -> list[str]:
        """In their order, the cards that define it, with all that they name in turn."""
        pending, seen, kept = ["", device.name], {"", device.name}, []
        while pending:
            for place in self.places.get(pending.pop(), []):
                kept.append(place)
                for card in self.definitions[place].cards:
                    pending += words_in(card) - seen
                    seen |= words_in(card)
        return [card for place in sorted(kept) for card in self.definitions[place].cards]
