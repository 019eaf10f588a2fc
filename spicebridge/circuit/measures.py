"""Numbers read off curves. They interpolate, so that they do not depend on an engine's own points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Measure
from spicebridge.circuit.tolerances import AC_RELATIVE, DC_RELATIVE, DC_VOLTS, FORCED_AMPERES, TIMING
from spicebridge.devices.functions import GROUND

Computation = Callable[..., float | None]

#: Beyond this a gain or a rejection is set by leakage and rounding, and is reported as the ceiling.
GAIN_CEILING = 1e7


def dc_measure(name: str, unit: str, bench: str, compute: Computation) -> Measure:
    floor = {"V": DC_VOLTS, "A": FORCED_AMPERES, "W": 1e-12}.get(unit, 0.0)
    return Measure(name, unit, (bench,), compute, relative=DC_RELATIVE, absolute=floor)


def ac_measure(name: str, unit: str, bench: str | tuple[str, ...], compute: Computation) -> Measure:
    benches = (bench,) if isinstance(bench, str) else bench
    # The relative error of an amplitude, as decibels and as an angle.
    if floor := {"dB": 20 * np.log10(1 + AC_RELATIVE), "°": np.degrees(AC_RELATIVE)}.get(unit):
        return Measure(name, unit, benches, compute, relative=0.0, absolute=float(floor))
    return Measure(name, unit, benches, compute, relative=AC_RELATIVE)


def timing_measure(name: str, unit: str, bench: str, compute: Computation) -> Measure:
    return Measure(name, unit, (bench,), compute, relative=TIMING)


def crossings(x: np.ndarray, y: np.ndarray, level: float) -> np.ndarray:
    """Each x at which y passes the level. Rises and falls alternate."""
    before = np.flatnonzero((y[:-1] > level) != (y[1:] > level))
    share = (level - y[before]) / (y[before + 1] - y[before])
    return x[before] + share * (x[before + 1] - x[before])


def first_crossing(x: np.ndarray, y: np.ndarray, level: float) -> float | None:
    found = crossings(x, y, level)
    return float(found[0]) if len(found) else None


def capped_ratio(top: complex, bottom: complex, ceiling: float = GAIN_CEILING) -> float:
    return float(abs(top) / abs(bottom)) if abs(top) < ceiling * abs(bottom) else ceiling


def decibels(ratio: float) -> float | None:
    return float(20 * np.log10(ratio)) if ratio > 0 else None


def falls_to(frequencies: np.ndarray, response: np.ndarray, size: float) -> float | None:
    """The lowest frequency at which the response, starting above `size`, is down to it."""
    if not abs(response[0]) > size:
        return None
    found = first_crossing(np.log(frequencies), np.log(np.maximum(np.abs(response), 1e-300)), np.log(size))
    return None if found is None else float(np.exp(found))


def bandwidth(frequencies: np.ndarray, response: np.ndarray) -> float | None:
    return falls_to(frequencies, response, abs(response[0]) / np.sqrt(2))


def phase_margin(frequencies: np.ndarray, loop_gain: np.ndarray) -> float | None:
    unity = falls_to(frequencies, loop_gain, 1.0)
    if unity is None:
        return None
    phase = np.unwrap(np.angle(loop_gain))
    # A negative output conductance starts the phase at -180°, from where it rises to the usual -90°.
    phase -= 2 * np.pi * (phase[0] > np.pi / 2)
    return float(180 + np.degrees(np.interp(np.log(unity), np.log(frequencies), phase)))


def _mean(axis: np.ndarray, values: np.ndarray) -> float:
    return np.trapezoid(values, axis) / (axis[-1] - axis[0]) if axis[-1] != axis[0] else values.mean()


def _at(axis: np.ndarray, values: np.ndarray, place: float) -> float | None:
    order = slice(None, None, 1 if axis[-1] >= axis[0] else -1)
    slack = 1e-9 * abs(place)
    inside = axis.min() - slack <= place <= axis.max() + slack
    return float(np.interp(place, axis[order], values[order])) if inside else None


#: What can be read off a curve, from its axis and its values.
READINGS: dict[str, Computation] = {
    "min": lambda axis, values: values.min(),
    "max": lambda axis, values: values.max(),
    "pp": lambda axis, values: np.ptp(values),
    "mean": _mean,
    "rms": lambda axis, values: np.sqrt(_mean(axis, values**2)),
    "first": lambda axis, values: values[0],
    "final": lambda axis, values: values[-1],
    "at": _at,
    "cross": first_crossing,
}


@dataclass(frozen=True)
class SignalReading:
    """One of `READINGS` of `v(node)` or `i(source)`; of its magnitude in AC. `at` and `cross` take a number."""

    signal: str
    function: str
    numbers: tuple[float, ...] = ()
    reference: str = GROUND

    def values(self, result: Result) -> np.ndarray:
        values = result.v(self.signal[2:-1], self.reference) if self.signal[0] == "v" else result[self.signal]
        return np.abs(values) if np.iscomplexobj(values) else values

    def __call__(self, result: Result) -> float | None:
        value = READINGS[self.function](result.axis, self.values(result), *self.numbers)
        return None if value is None else float(value)
