"""The ways of running a deck that compare.py has a column for."""

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from process import RunError

OUR_FLAGS = {
    "2-threads": ["--threads", "2"],
    "1-thread": ["--threads", "1"],
    "direct": ["--threads", "2", "--method", "direct"],
    "exact-models": ["--threads", "2", "--exact-models"],
    "2-ranks": ["--threads", "1"],
    "4-ranks": ["--threads", "1"],
}
RANKS = {"2-ranks": 2, "4-ranks": 4}
PEER_THREADS = {"peer": 1, "peer-2-threads": 2, "peer-free-step": 1}
COLUMNS = [*OUR_FLAGS, *PEER_THREADS, "scipy"]

TRAN_CARD = re.compile(r"^\.tran[ \t]+([^;$\n]*).*$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Invocation:
    command: list[str]
    variables: dict[str, str] = field(default_factory=dict)


def with_free_step(text: str) -> str:
    """The deck with a largest step as long as the run; ngspice otherwise keeps to `tstep`."""

    def lifted(card: re.Match[str]) -> str:
        words = card[1].split()
        flags = [word for word in words if word.lower() == "uic"]
        times = [word for word in words if word not in flags]
        if len(times) < 2:
            raise RunError("the .tran card is not on one line")
        step, stop, start, *_ = [*times, "0"]
        return " ".join([".tran", step, stop, start, stop, *flags])

    changed, cards = TRAN_CARD.subn(lifted, text)
    if not cards:
        raise RunError("the deck itself has no .tran card")
    return changed


def peer_invocation(column: str, peer: str, deck: Path, raw: Path) -> Invocation:
    if column == "peer-free-step":
        text = with_free_step(deck.read_text("latin-1"))
        deck = raw.with_suffix(".cir")
        deck.write_text(text, "latin-1")
    # ngspice sets its own thread count, which only this limit overrules.
    variables = {"OMP_THREAD_LIMIT": str(PEER_THREADS[column])}
    return Invocation([peer, "-b", "-r", str(raw), str(deck)], variables)


def invocation(column: str, ours: list[str], peer: str, deck: Path, raw: Path) -> Invocation:
    """To be run in the deck's folder. `ours` is the executable, then flags for every run."""
    if column in PEER_THREADS:
        return peer_invocation(column, peer, deck, raw)
    if column == "scipy":
        script = Path(__file__).resolve().with_name("scipy_baseline.py")
        return Invocation([sys.executable, str(script), str(deck), str(raw)])
    launcher = ["mpirun", "--oversubscribe", "-n", str(RANKS[column])] if column in RANKS else []
    flags = [*OUR_FLAGS[column], *ours[1:]]
    return Invocation([*launcher, ours[0], "run", str(deck), "-q", "-o", str(raw), *flags])
