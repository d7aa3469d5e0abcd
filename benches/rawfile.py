"""Reads and writes the transient of a binary SPICE raw file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Transient:
    times: Array
    # By lower-case name, such as `v(out)`.
    signals: dict[str, Array]


def read(path: Path) -> Transient:
    """The first transient in the file, which is mapped and not read into memory."""
    with path.open("rb") as file:
        fields: dict[str, str] = {}
        names: list[str] = []
        while line := file.readline().decode(errors="replace").lower():
            if line[0] in "\t ":
                names += line.split()[1:2]
                continue
            key, _, value = line.partition(":")
            fields[key] = value.strip()
            if key == "values":
                raise ValueError(f"{path} is a text raw file; write a binary one")
            if key == "binary":
                shape = (int(fields["no. points"]), len(names))
                if fields["plotname"].startswith("transient") and shape[0]:
                    table = np.memmap(path, "<f8", "r", file.tell(), shape)
                    columns = {spelled(name): table[:, k] for k, name in enumerate(names) if k}
                    return Transient(np.array(table[:, 0]), columns)
                file.seek(shape[0] * shape[1] * (16 if "complex" in fields["flags"] else 8), 1)
                names = []
    raise ValueError(f"{path} holds no transient")


def spelled(name: str) -> str:
    return name if "(" in name else f"v({name})"


def write(path: Path, title: str, transient: Transient) -> None:
    header = [
        f"Title: {title}",
        "Plotname: Transient Analysis",
        "Flags: real",
        f"No. Variables: {1 + len(transient.signals)}",
        f"No. Points: {len(transient.times)}",
        "Variables:",
        "\t0\ttime\ttime",
        *(f"\t{k}\t{name}\tvoltage" for k, name in enumerate(transient.signals, 1)),
        "Binary:\n",
    ]
    table = np.column_stack([transient.times, *transient.signals.values()])
    path.write_bytes("\n".join(header).encode() + table.astype("<f8").tobytes())
