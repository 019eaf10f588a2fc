"""Checks that both engines work on this machine."""

import math
import shutil

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.check import Check
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, CurrentSource, Device, Element
from spicebridge.devices.card import Card
from spicebridge.devices.functions import voltage
from spicebridge.engines.engine import find_engine
from spicebridge.engines.ngspice.locate import shared_library
from spicebridge.engines.ngspice.supervisor import SUPERVISOR
from spicebridge.errors import SimulationError
from spicebridge.spice import modules
from spicebridge.spice.writer.dialects import osdi
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ROOM_CELSIUS, ZERO_CELSIUS

_THERMAL = BOLTZMANN_OVER_CHARGE * (ROOM_CELSIUS + ZERO_CELSIUS)
# v + v³ = 10 has the one real root 2.
_TRIAL = Circuit(
    "doctor",
    [
        CurrentSource("i1", "0", "a", 10.0),
        Behavioural("b1", "a", "0", voltage("a") + voltage("a") ** 3, "current"),
    ],
)


def doctor() -> list[Check]:
    """The `ngspice` program is only needed to run decks by hand, so its absence fails nothing."""
    program = shutil.which("ngspice")
    missing = "not on the PATH; spicebridge does not need it, but `ngspice -b DECK` does"
    return [
        _engine("ngspice"),
        _engine("native"),
        Check("ngspice program", True, program or missing),
        _compiled(),
    ]


def _compiled() -> Check:
    """Compiled libraries are optional, so this fails only on a wrong answer."""
    name, card = "compiled libraries", Card("trial", "diode", "n", {"i0": 1e-3 / math.expm1(0.6 / _THERMAL)})
    elements: list[Element] = [CurrentSource("i1", "0", "a", 1e-3), Device("x1", ("a", "0"), card)]
    try:
        modules.built([card])
        text = "\n".join(osdi.subcircuit(card, osdi.stamp([card])))
        volts = float(
            find_engine("ngspice").run(Circuit("doctor", elements, library=text), OperatingPoint()).v("a")[0]
        )
    except SimulationError as error:
        return Check(name, True, f"`--dialect osdi` cannot be used here: {error}")
    return Check(
        name,
        math.isclose(volts, 0.6, rel_tol=1e-5),
        f"a compiled diode of 0.6 V gives {volts:.6g} V",
    )


def _engine(name: str) -> Check:
    try:
        volts = float(find_engine(name).run(_TRIAL, OperatingPoint()).v("a")[0])
        which = f"version {SUPERVISOR.version()} from {shared_library()}" if name == "ngspice" else "compiled"
    except SimulationError as error:
        return Check(name, False, str(error))
    if not math.isclose(volts, 2, rel_tol=1e-6):
        return Check(name, False, f"{which}; it gives {volts:g} V for a trial circuit whose answer is 2 V")
    return Check(name, True, f"{which}; it solves a trial circuit")
