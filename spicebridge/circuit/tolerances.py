"""How closely two engines must agree, and how a difference is put into words."""

import numpy as np

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.results import Result
from spicebridge.circuit.results import target_unit as target_unit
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


def signal_slack(analysis: Analysis, signal: str, result: Result) -> np.ndarray:
    """How far another engine's value of a voltage or current may lie from each of these."""
    sizes = abs(result[signal])
    if analysis.timed:
        return np.full(
            len(sizes), max(SWING * np.ptp(result[signal]), DC_RELATIVE * sizes.max(), dc_floor(signal))
        )
    if analysis.small_signal:
        return np.maximum(AC_RELATIVE * sizes, ROUNDING * sizes.max() + 1e-16)
    return np.maximum(DC_RELATIVE * sizes, dc_floor(signal))


def signal_unit(signal: str) -> str:
    return "V" if signal[0] == "v" else "A"


def quantity(signal: str, value: complex, digits: int = 6, unit: str | None = None) -> str:
    unit = signal_unit(signal) if unit is None else unit
    if np.iscomplexobj(value):
        return f"{engineering(abs(value), unit, digits)} at {np.angle(value, deg=True):.{digits}g}°"
    return engineering(value.real, unit, digits)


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


def disagreement(signal: str, where: str, ngspice: complex, native: complex, unit: str | None = None) -> str:
    theirs, ours = quantity(signal, ngspice, unit=unit), quantity(signal, native, unit=unit)
    return f"{signal} {where} is {theirs} in ngspice and {ours} in the native solver"
