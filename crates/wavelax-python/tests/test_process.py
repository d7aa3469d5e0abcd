"""How runs share a process: threads, signals, forks and memory."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pytest
import wavelax

SINE = """sine
.param periods=3
V1 in 0 SIN(0 1 1)
R1 in out 1
C1 out 0 0.1
.tran 0.01 {periods}
.meas tran top MAX v(in)
"""
HOURS = {"periods": 1e7}

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc or forks")


def in_new_process(script: str) -> str:
    source = f"import wavelax\nSINE = {SINE!r}\n{script}"
    command = [sys.executable, "-c", source]
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, timeout=90).stdout


@pytest.mark.parametrize(
    "call",
    [
        lambda deck: deck.replace(HOURS).run(),
        lambda deck: deck.replace(HOURS).compare(),
        lambda deck: deck.sweep({"periods": [1e7] * 50}),
    ],
    ids=["run", "compare", "sweep"],
)
def test_ctrl_c_stops_the_work(call: Callable[[wavelax.Deck], object]) -> None:
    deck = wavelax.parse(SINE)
    # A shell's background job starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        call(deck)
    assert time.monotonic() - began < 5
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.1
    assert deck.run().measurements["top"] == pytest.approx(1, abs=3e-3)


def test_other_threads_go_on_during_a_run() -> None:
    def give_up(_: float) -> None:
        if len(ticks) > 50:
            raise TimeoutError

    # A run that let go of the GIL only between polls would allow 20 ticks a second at most.
    ticks: list[float] = []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(wavelax.parse(SINE).replace(HOURS).run, progress=give_up, threads=1)
        while not running.done():
            time.sleep(0.001)
            ticks.append(time.monotonic())
    assert isinstance(running.exception(), TimeoutError)
    assert ticks[50] - ticks[0] < 1.5


def test_threads_share_a_deck() -> None:
    deck = wavelax.parse(SINE)
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda periods: deck.replace({"periods": periods}).run(), range(1, 9)))
    assert [results.scale[-1] for results in runs] == list(range(1, 9))


def test_progress_ends_at_one() -> None:
    seen: list[float] = []
    wavelax.run(SINE + ".op", progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1


@on_linux
def test_a_forked_child_can_run() -> None:
    script = """
import multiprocessing
wavelax.run(SINE)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(wavelax.run, [SINE]).get(30).scale[-1])
"""
    assert in_new_process(script) == "3.0\n"


@on_linux
def test_a_thousand_runs_do_not_grow_the_process() -> None:
    script = """
def after(runs):
    for _ in range(runs):
        wavelax.parse(SINE).replace({"periods": 10}).run(threads=2)
        try:
            wavelax.run(SINE + "R2 a")
        except wavelax.InputError:
            pass
    with open("/proc/self/statm") as sizes:
        return sizes.read().split()[1]
print(after(300), after(1000))
"""
    before, after = (int(x) * os.sysconf("SC_PAGE_SIZE") for x in in_new_process(script).split())
    print(f"resident bytes: {before} before, {after} after")
    # Keeping the signals alone would take several kilobytes a run.
    assert after - before < 1_000_000
