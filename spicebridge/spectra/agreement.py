"""How far two spectra of one circuit differ, line by line."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from spicebridge.circuit.tolerances import DC_RELATIVE, dc_floor, signal_unit
from spicebridge.spectra.spectrum import Spectrum
from spicebridge.units import engineering

LEVEL_DB = 0.1
DEPTH_DB = 80.0
PHASE_DEGREES = 2.0
#: No line below these counts, however small the signal's strongest is: they are a transient's own noise.
_NOISE = {"v": 1e-8, "i": 1e-12}
LEVEL_SHARE = 10 ** (LEVEL_DB / 20) - 1


@dataclass(frozen=True)
class Difference:
    """The worst line: the share of its tolerance that is used, and where it is, in words."""

    used: float
    detail: str


def decibels(ratio: float | np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.maximum(np.abs(ratio), 1e-30))


def carrier(spectrum: Spectrum, signal: str) -> float:
    """The strongest line of a signal other than its mean."""
    return float(np.abs(spectrum[signal][1:]).max())


def floor(spectrum: Spectrum, signal: str) -> float:
    """The weakest line that counts."""
    return max(carrier(spectrum, signal) * 10 ** (-DEPTH_DB / 20), _NOISE[signal[0]])


def strong_lines(spectrum: Spectrum, signal: str) -> np.ndarray:
    """The lines above the floor, strongest first."""
    sizes = np.abs(spectrum[signal][1:])
    return 1 + np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > floor(spectrum, signal))]


def line_name(spectrum: Spectrum, signal: str, line: int) -> str:
    dbc = decibels(spectrum[signal][line] / max(carrier(spectrum, signal), 1e-300))
    frequency = engineering(spectrum.axis[line], "Hz", 7)
    return f"{signal} at {frequency} ({spectrum.labels[line]}; {dbc:.1f} dBc)"


def line_difference(spectrum: Spectrum, other: np.ndarray, signal: str) -> Difference | None:
    """Level and phase of the lines that either side has above the floor; None where there is none."""
    own = spectrum[signal]
    lines = 1 + np.flatnonzero(np.maximum(np.abs(own), np.abs(other))[1:] > floor(spectrum, signal))
    if not len(lines):
        return None
    levels = np.abs(decibels(other[lines]) - decibels(own[lines]))
    used = np.maximum(
        levels / LEVEL_DB, np.abs(np.angle(other * own.conj(), deg=True)[lines]) / PHASE_DEGREES
    )
    worst = int(np.argmax(used))
    line = int(lines[worst])
    degrees = abs(math.degrees(cmath.phase(other[line] * own[line].conjugate())))
    detail = f"{line_name(spectrum, signal, line)} differs by {levels[worst]:.3g} dB and {degrees:.2g}°"
    return Difference(float(used[worst]), detail)


def mean_difference(spectrum: Spectrum, other: np.ndarray, signal: str) -> Difference:
    """The mean is held to the tolerance of DC, and its shift under drive to that of a line."""
    mean, unit = spectrum.mean(signal), signal_unit(signal)
    allowed = max(DC_RELATIVE * abs(mean), dc_floor(signal))
    allowed += LEVEL_SHARE * max(abs(spectrum.shift(signal)), floor(spectrum, signal))
    detail = (
        f"the mean of {signal} is {engineering(mean, unit, 7)} against {engineering(other[0].real, unit, 7)}"
    )
    return Difference(abs(other[0].real - mean) / allowed, detail)


def worst_difference(spectrum: Spectrum, other: dict[str, np.ndarray]) -> Difference:
    """Over the lines and means of every signal in `other`."""
    found = (
        compare(spectrum, amplitudes, signal)
        for signal, amplitudes in other.items()
        for compare in (line_difference, mean_difference)
    )
    return max((difference for difference in found if difference), key=lambda difference: difference.used)
