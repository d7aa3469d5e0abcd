"""How each kit's users name its corners, and a size for each device."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from kits.library import Device, sections


@dataclass(frozen=True)
class Corner:
    name: str
    cards: list[str]
    # With mismatch or process variation, which no two simulators draw alike.
    is_random: bool


@dataclass(frozen=True)
class Kit:
    name: str
    supply: float
    start_up: list[str]
    corners: list[Corner]
    # The instance parameters of a device.
    size: Callable[[Device], str]
    # Patterns in cards that ngspice mishandles, each with a spelling of the same that it can take.
    respelt: dict[str, str] = field(default_factory=dict)
    # Patterns for what ngspice gets wrong however it is spelt. Both get the kit without it.
    removed: dict[str, str] = field(default_factory=dict)


def takes(device: Device, parameter: str) -> bool:
    heads = (card for card in device.body if card.startswith((".subckt", ".param")))
    return any(f" {parameter}=" in card for card in heads)


def sky130_size(device: Device) -> str:
    if device.letter == "d":
        return "area=40 pj=26"
    if takes(device, "perim"):
        return "area=40 perim=26"
    if "_20v0" in device.name:
        return "w=60"
    bins = [card for card in device.body if card.startswith(".model") and " lmin=" in card]
    if bins and takes(device, "l") and takes(device, "w"):
        sides = []
        for side in "lw":
            low, high = (re.findall(rf" {side}{end}=(\S+)", bins[0])[0] for end in ("min", "max"))
            sides.append(min(1e6 * (float(low) + float(high)) / 2, 2e6 * float(low) + 1))
        length, width = sides
        diffusions = f"ad={0.3 * width:g} as={0.4 * width:g} pd={2 * width:g} ps={3 * width:g}"
        return f"l={length:g} w={width:g} {diffusions if takes(device, 'ad') else ''}"
    return "l=10" if "__res_" in device.name else ""


def sky130(root: Path) -> Kit:
    library = root / "sky130A/libs.tech/combined/sky130.lib.spice"
    corners = [
        Corner(name, [f".lib {library} {name}"], name == "mc" or name.endswith("_mm"))
        for name in sections(library)
    ]
    respelt = {
        # Behind a diode's picoohms, ngspice's rounding errors are currents of microamperes.
        r" (rs|rs_int) *= *\{\d+\*1e-12\}": r" \1=0",
        # It ends an expression that has no quotes at the first blank.
        r"( swx_vth0_mm *=) *([^'{ ].*)": r"\1'\2'",
    }
    removed = {
        # It drops the temperature coefficients of a model if the resistance is an expression.
        r"(?m)^(\.model resbody r) .*": r"\1",
        # It leaves out what stress does to the mobility.
        r"(?i)\bku0 *= *\S+": "ku0=0",
        # It gives a perimeter that is shorter than the gate a negative capacitance.
        r"(?m)^(x\w+_dummy .* ps =) 0\.0+ ": r"\1 15 ",
    }
    start_up = ["set ngbehavior=hsa", "set ng_nomodcheck"]
    return Kit("sky130A", 1.8, start_up, corners, sky130_size, respelt, removed)


def gf180_size(device: Device) -> str:
    if device.letter == "d":
        return "area=40p pj=26u"
    if takes(device, "lr"):
        return "lr=10u wr=2u"
    if takes(device, "r_length"):
        return "r_length=10u r_width=2u"
    if takes(device, "c_length"):
        return "c_length=10u c_width=8u"
    return "ad=3p as=4p pd=21u ps=22u" if takes(device, "ad") else ""


def gf180(root: Path) -> Kit:
    folder = root / "gf180mcuD/libs.tech/ngspice"

    def corner(name: str, parts: list[str], is_random: bool) -> Corner:
        switches = f".param sw_stat_global={is_random:d} sw_stat_mismatch={is_random:d}"
        libraries = [f".lib {folder}/sm141064.ngspice {part}" for part in parts]
        return Corner(name, [f".include {folder}/design.ngspice", switches, *libraries], is_random)

    def parts(fets: str) -> list[str]:
        rest = fets if fets in ("ff", "ss") else "typical"
        kinds = ("bjt", "diode", "res", "mimcap", "moscap")
        return [fets, *(f"{kind}_{rest}" for kind in kinds), "efuse"]

    corners = [corner(name, parts(name), False) for name in ("typical", "ff", "ss", "fs", "sf")]
    varied = ["statistical", "diode_typical", "moscap_typical"]
    varied += [f"{kind}_statistical" for kind in ("bjt", "res", "mimcap")]
    corners += [corner("mismatch", parts("typical"), True), corner("statistical", varied, True)]
    # ngspice takes the first expression on a behavioural resistor's card for its value. On those
    # of the polysilicon resistors that is the length, which they do not need.
    respelt = {r"^(rb .*?)\w+_body l=r_l w=r_w": r"\1"}
    return Kit("gf180mcuD", 3.3, [], corners, gf180_size, respelt)


def ihp_size(device: Device) -> str:
    if device.letter == "d":
        return "area=4 pj=8"
    if device.name.endswith("mos"):
        return "l=0.5u w=2u"
    # A unit area, since ngspice squares that of a bipolar transistor's reverse current.
    return {"pnpmpa": "a=1p", "rparasitic": "r=50"}.get(device.name, "")


def ihp(root: Path, compiled: Path) -> Kit:
    """`compiled` holds the kit's Verilog-A models as OSDI files."""
    folder = root / "ihp-sg13g2/libs.tech/ngspice/models"
    corners = [
        Corner(
            f"{library.stem} {name}",
            [f".lib {library} {name}"],
            name.endswith(("_mismatch", "_stat")),
        )
        for library in sorted(folder.glob("corner*.lib"))
        for name in sections(library)
    ]
    start_up = [f"osdi {path}" for path in sorted(compiled.glob("*.osdi"))]
    # In a transient, ngspice draws a steady QCO over the time step from a saturated VBIC.
    return Kit("ihp-sg13g2", 1.2, start_up, corners, ihp_size, removed={r"qco = \S+": "qco = 0"})
