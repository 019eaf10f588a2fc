"""How closely two engines must agree, and how a difference is put into words."""

import numpy as np

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import TEMPERATURE
from spicebridge.circuit.results import Result
from spicebridge.units import engineering

FORCED_RELATIVE, FORCED_AMPERES = 1e-6, 1e-13  # the Compact Model Coalition's rule
DC_RELATIVE, DC_VOLTS, DC_AMPERES = 1e-5, 1e-5, 1e-12
AC_RELATIVE = 1e-4
TIMING = 0.005
SWING = 0.01
#: A signal this far below the largest of its kind is what rounding leaves of a difference.
ROUNDING = 1e-9


def dc_floor(signal: str) -> float:
    return DC_VOLTS if signal[0] == "v" else DC_AMPERES


def dc_slack(signals: tuple[str, ...], values: np.ndarray) -> np.ndarray:
    """The DC tolerance of a table with one column for each signal."""
    return np.maximum(DC_RELATIVE * abs(values), [dc_floor(signal) for signal in signals])


def signal_unit(signal: str) -> str:
    return "V" if signal[0] == "v" else "A"


def quantity(signal: str, value: complex, digits: int = 6) -> str:
    unit = signal_unit(signal)
    if np.iscomplexobj(value):
        return f"{engineering(abs(value), unit, digits)} at {np.angle(value, deg=True):.{digits}g}°"
    return engineering(value.real, unit, digits)


def target_unit(target: str) -> str:
    if "." in target:
        return ""
    named = {"time": "s", "frequency": "Hz", TEMPERATURE: "°C", "point": ""}
    return named.get(target, {"v": "V", "i": "A", "r": "Ω", "c": "F", "l": "H"}.get(target[0], ""))


def place(analysis: Analysis, result: Result, row: int) -> str:
    """`at vin = 1.2 V`, `at 1 kHz`, or `at the operating point`."""
    if analysis.swept:
        values = (
            f"{target} = {engineering(column[row], target_unit(target), 6)}"
            for target, column in analysis.swept.items()
        )
        return f"at {', '.join(values)}"
    if result.axis_name == "point":
        return "at the operating point"
    return f"at {engineering(result.axis[row], target_unit(result.axis_name), 6)}"


def disagreement(signal: str, where: str, ngspice: complex, native: complex) -> str:
    theirs, ours = quantity(signal, ngspice), quantity(signal, native)
    return f"{signal} {where} is {theirs} in ngspice and {ours} in the native solver"
