"""Reads a flat deck of R, L, C, V and I cards. Anything else that matters is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|mil|[tgkmunpf])?[a-z]*")
SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "m": 1e-3, "mil": 25.4e-6}
SCALES |= {"u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
SEPARATORS = str.maketrans("(),", "   ")
OUTPUT_CARDS = (".save", ".print", ".plot", ".probe")
IGNORED_CARDS = (".opt", ".width", ".title", ".meas")
GROUND = -1


@dataclass(frozen=True)
class Source:
    """`dc`, `pulse`, `pwl` or `sin`, with its numbers."""

    shape: str
    numbers: list[float]


@dataclass
class Deck:
    title: str
    nodes: dict[str, int] = field(default_factory=lambda: {"0": GROUND, "gnd": GROUND})
    node_count: int = 0
    # By letter, the two nodes of each element.
    ends: dict[str, list[tuple[int, int]]] = field(default_factory=lambda: {k: [] for k in "rlcvi"})
    values: dict[str, list[float]] = field(default_factory=lambda: {k: [] for k in "rlc"})
    sources: dict[str, list[Source]] = field(default_factory=lambda: {k: [] for k in "vi"})
    saved: list[str] = field(default_factory=list)
    step: float = 0.0
    stop: float = 0.0

    def node(self, name: str) -> int:
        index = self.nodes.setdefault(name, self.node_count)
        self.node_count += index == self.node_count
        return index


def number(word: str) -> float:
    if found := NUMBER.fullmatch(word):
        return float(found[1]) * (SCALES[found[2]] if found[2] else 1.0)
    raise ValueError(f"`{word}` is not a number")


def source(words: list[str]) -> Source:
    for at, word in enumerate(words):
        if word in ("pulse", "pwl", "sin"):
            numbers = [number(word) for word in words[at + 1 :]]
            if len(numbers) < 2 or (word == "pwl" and len(numbers) % 2):
                raise ValueError(f"{word} lacks a value")
            return Source(word, numbers)
    values = [number(word) for word in words if word != "dc"]
    if len(values) > 1:
        raise ValueError("a constant source has one value")
    return Source("dc", values or [0.0])


def cards(lines: list[str]) -> Iterator[tuple[int, str]]:
    """With their first line's number, after the title."""
    first, card = 0, ""
    for at, line in enumerate(lines[1:], 2):
        line = line.partition(";")[0].strip().lower()
        if line.startswith("+"):
            card += " " + line[1:]
        elif line == ".end":
            break
        elif line and line[0] != "*":
            if card:
                yield first, card
            first, card = at, line
    if card:
        yield first, card


def add_card(deck: Deck, card: str) -> None:
    name, *words = card.translate(SEPARATORS).split()
    letter = name[0]
    if letter in "rlc" and len(words) == 3:
        deck.values[letter].append(number(words[2]))
        if letter == "r" and not deck.values["r"][-1]:
            raise ValueError("a resistance is zero")
    elif letter in "vi" and len(words) >= 2:
        deck.sources[letter].append(source(words[2:]))
    elif name == ".tran" and len(words) == 2:
        deck.step, deck.stop = map(number, words)
    elif name.startswith(OUTPUT_CARDS):
        deck.saved += re.findall(r"\bv\(([^,)]+)\)", card)
    elif not name.startswith(IGNORED_CARDS):
        raise ValueError("only plain R, L, C, V and I cards and `.tran STEP STOP` are supported")
    if letter != ".":
        deck.ends[letter].append((deck.node(words[0]), deck.node(words[1])))


def read(path: Path) -> Deck:
    lines = path.read_text("latin-1").splitlines()
    deck = Deck("".join(lines[:1]))
    for line, card in cards(lines):
        try:
            add_card(deck, card)
        except ValueError as error:
            raise ValueError(f"{path}:{line}: {error}") from None
    if not 0 < deck.step <= deck.stop:
        raise ValueError(f"{path}: it needs `.tran STEP STOP`")
    if unknown := [name for name in deck.saved if deck.nodes.get(name, GROUND) == GROUND]:
        raise ValueError(f"{path}: there is no node {unknown[0]} to save")
    return deck
