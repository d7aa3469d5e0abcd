"""Runs one of ngspice's clients on an RC circuit, and checks its number against the closed form.

Usage: clients.py CLIENT FILE, in an empty folder. The number is written to FILE. The simulator is
the `ngspice` on the PATH, or the library that NGSPICE_LIBRARY_PATH names.
"""

import math
import os
import re
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

# A step of 1 V into 1 kOhm and 1 nF, after 1 us.
EXPECTED = 1 - math.exp(-1)
STEP = "v1 in 0 pulse(0 1 0 1p 1p 1 2)"
RC = ["r1 in out 1k", "c1 out 0 1n"]
# An xschem that is unpacked outside /usr learns its folder only from this file.
SYMBOLS = """
catch {set XSCHEM_SHAREDIR $env(XSCHEM_SHAREDIR)}
set XSCHEM_LIBRARY_PATH $XSCHEM_SHAREDIR/xschem_library
"""


def spicelib() -> float:
    Path("rc.net").write_text("\n".join(["* rc", STEP, *RC, ".tran 5n 1u", ".end", ""]))
    package = import_module("spicelib")
    simulator = import_module("spicelib.simulators.ngspice_simulator").NGspiceSimulator
    raw, _ = package.SimRunner(simulator=simulator, output_folder="out").run_now("rc.net")
    plot = package.RawRead(raw, dialect=os.environ.get("RAW_DIALECT"))
    return float(plot.get_trace("v(out)").get_wave()[-1])


def inspice(backend: str) -> float:
    package = import_module("InSpice")
    circuit = package.Circuit("rc")
    circuit.PulseVoltageSource(1, "a", 0, 0, 1, 1, 2, rise_time=1e-12, fall_time=1e-12)
    circuit.R(1, "a", "out", 1e3)
    circuit.C(1, "out", 0, 1e-9)
    simulation = package.Simulator.factory(simulator=backend).simulation(circuit)
    return float(simulation.transient(step_time=5e-9, end_time=1e-6)["out"][-1])


def hdl21() -> float:
    h, sim, tools = map(import_module, ["hdl21", "hdl21.sim", "vlsirtools.spice"])
    bench = sim.tb("rc")
    bench.a, bench.out = h.Signals(2)
    step = h.Vpulse(delay=0, v1=0, v2=1, period=2, rise=1e-12, fall=1e-12, width=1)
    bench.v = step(p=bench.a, n=bench.VSS)
    bench.r = h.R(r=1e3)(p=bench.a, n=bench.out)
    bench.c = h.C(c=1e-9)(p=bench.out, n=bench.VSS)
    options = tools.SimOptions(
        simulator=tools.SupportedSimulators.NGSPICE, fmt=tools.ResultFormat.SIM_DATA, rundir="out"
    )
    result = sim.Sim(tb=bench, attrs=[sim.Tran(tstop=1e-6, tstep=5e-9)]).run(options)
    return float(result.an[0].data["v(xtop.out)"][-1])


def cocotbext_ams() -> float:
    """Its side of the bridge, without a Verilog simulator on the other."""
    name = os.environ["NGSPICE_LIBRARY_PATH"]
    library = Path(os.environ.get("LD_LIBRARY_PATH", "")) / name
    interface: Any = import_module("cocotbext.ams._ngspice").NgspiceInterface
    spice = interface(library if library.exists() else None)
    spice.set_vsrc("v1", 0.0)
    spice.load_circuit(["rc", "v1 in 0 dc 0 external", *RC, ".end"])

    def switch_on() -> None:
        spice.set_vsrc("v1", 1.0)
        spice._next_sync_time = 1.0

    spice._on_sync_point, spice._next_sync_time = switch_on, 1e-6
    spice.run_simulation("2n", "2u")
    return float(spice.get_node_voltage("out"))


def draw(path: Path, result: str) -> None:
    """A schematic whose one symbol holds the circuit and a script that writes `result`."""
    script = ["tran 5n 1u", "let last = v(out)[length(time) - 1]", f"echo $&last > {result}"]
    text = "\n".join([STEP, *RC, ".control", *script, "quit", ".endc"])
    text = re.sub(r"([{}])", r"\\\1", text)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'C {{devices/code.sym}} 0 0 0 0 {{name=s1 value="\n{text}\n"}}\n')


def xschem() -> float:
    """It writes the netlist, which is then run as its Simulate button does."""
    draw(Path("rc.sch"), "rc.data")
    Path("xschemrc").write_text(f"{SYMBOLS}set netlist_dir {Path.cwd()}\n")
    flags = ["--rcfile", "xschemrc", "-n", "-s", "-r", "-x", "-q"]
    subprocess.run(["xschem", *flags, "rc.sch"], check=False)
    subprocess.run(["ngspice", "-i", "rc.spice", "-a"], stdin=subprocess.DEVNULL, check=True)
    return float(Path("rc.data").read_text())


DATASHEET = """
name: rc
description: rc
PDK: kit
cace_format: 5.2
paths: {root: ., schematic: ., netlist: netlist, documentation: docs}
parameters:
  charge:
    spec: {last: {typical: {value: any}}}
    tool:
      ngspice: {template: bench.sch, format: ascii, suffix: .data, variables: [last]}
"""


def cace() -> float:
    draw(Path("cace/templates/bench.sch"), "CACE{simpath}/CACE{filename}_CACE{N}.data")
    Path("kit/libs.tech/xschem").mkdir(parents=True)
    Path("kit/libs.tech/xschem/xschemrc").write_text(SYMBOLS)
    Path("rc.sym").touch()
    Path("rc.sch").touch()
    Path("rc.yaml").write_text(DATASHEET)
    command = [str(Path(sys.executable).with_name("cace")), "rc.yaml", "-s", "schematic"]
    subprocess.run(command, env={**os.environ, "PDK_ROOT": str(Path.cwd())}, check=True)
    return float(next(Path().rglob("bench_0.data")).read_text())


CLIENTS: dict[str, Callable[[], float]] = {
    "spicelib": spicelib,
    "inspice-process": lambda: inspice("ngspice-subprocess"),
    "inspice-library": lambda: inspice("ngspice-shared"),
    "hdl21": hdl21,
    "cocotbext-ams": cocotbext_ams,
    "xschem": xschem,
    "cace": cace,
}

if __name__ == "__main__":
    value = CLIENTS[sys.argv[1]]()
    Path(sys.argv[2]).write_text(f"{value:.6f}")
    print(f"{sys.argv[1]}: {value:.5f}, expected {EXPECTED:.5f}")
    sys.exit(0 if abs(value - EXPECTED) < 2e-3 else 1)
