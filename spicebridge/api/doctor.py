"""Checks that both engines work on this machine."""

import math
import shutil

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.check import Check
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, CurrentSource
from spicebridge.devices.functions import voltage
from spicebridge.engines.engine import find_engine
from spicebridge.engines.ngspice.locate import shared_library
from spicebridge.engines.ngspice.supervisor import SUPERVISOR
from spicebridge.errors import SimulationError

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
    return [_engine("ngspice"), _engine("native"), Check("ngspice program", True, program or missing)]


def _engine(name: str) -> Check:
    try:
        volts = float(find_engine(name).run(_TRIAL, OperatingPoint()).v("a")[0])
        which = f"version {SUPERVISOR.version()} from {shared_library()}" if name == "ngspice" else "compiled"
    except SimulationError as error:
        return Check(name, False, str(error))
    if not math.isclose(volts, 2, rel_tol=1e-6):
        return Check(name, False, f"{which}; it gives {volts:g} V for a trial circuit whose answer is 2 V")
    return Check(name, True, f"{which}; it solves a trial circuit")
