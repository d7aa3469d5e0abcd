"""Times a whole process, and reads its peak memory (Linux)."""

import os
import re
import select
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

# The first looks at the memory come quickly, so that short runs are seen too.
FIRST_PAUSE, LONGEST_PAUSE = 1e-3, 20e-3


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


class RunError(Exception):
    pass


def peak_megabytes(pid: int) -> float:
    """Of a process or, under a launcher, of the largest that it started."""
    try:
        # `getrusage` would count this script's own memory, from before the `exec`.
        found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except (FileNotFoundError, ProcessLookupError):
        return 0.0
    own = int(found[1]) * 1024 / 1e6 if found else 0.0
    return max([own, *(peak_megabytes(int(child)) for child in children)])


def timed(command: list[str], folder: Path, variables: dict[str, str], limit: float) -> Cost:
    with tempfile.TemporaryFile() as messages:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=messages,
        )
        ending, pause, megabytes = os.pidfd_open(process.pid), FIRST_PAUSE, 0.0
        try:
            while not select.select([ending], [], [], pause)[0]:
                if time.perf_counter() - start > limit:
                    raise RunError(f"over {limit:g} s")
                megabytes = max(megabytes, peak_megabytes(process.pid))
                pause = min(1.2 * pause, LONGEST_PAUSE)
            seconds = time.perf_counter() - start
        finally:
            os.close(ending)
            process.kill()
            process.wait()
        if process.returncode:
            messages.seek(0)
            said = " ".join(messages.read().decode(errors="replace").split())
            raise RunError(f"exit {process.returncode}: {said[-200:]}")
    return Cost(seconds, megabytes)
