"""First values of a bipolar transistor, read off its curves."""

from dataclasses import dataclass

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.recipes.common import thermal_volts, top

UNBIASED_VCE = 0.015  # V; below it the current is mostly the offsets of the instruments
_KNEE = 0.95  # of the current that a curve would have without saturation
TYPICAL_VBE = 0.65
ACTIVE_VCE = 0.35  # V; above it the collector junction injects a millionth of the emitter's current


@dataclass(frozen=True)
class Estimate:
    """First values, and which of them the data can tell."""

    saturation: float
    gain: float
    has_vbe: bool
    has_base_current: bool
    has_reverse: bool
    reverse_gain: float
    has_saturation: bool
    has_knee: bool


def alpha_of(gain: float) -> float:
    return gain / (1 + gain)


def forward_active(curves: Curves) -> np.ndarray:
    return (curves.v["c"] > ACTIVE_VCE) & (curves.current > 10 * curves.noise[curves.output])


def through_resistor(curves: Curves) -> np.ndarray:
    return np.array([m.series_ohms.get("b", 0.0) for m in curves.measurements])[curves.file]


def _base_current(curves: Curves) -> np.ndarray:
    """Measured, or as the rig's resistor lets it through."""
    ohms = through_resistor(curves)
    rig = (curves.drive["b"] - TYPICAL_VBE) / np.where(ohms > 0, ohms, np.nan)
    return np.where(np.isnan(curves.i["b"]), rig, curves.i["b"])


def estimate(curves: Curves) -> Estimate:
    vbe, vce, size, base = curves.v["b"], curves.v["c"], abs(curves.current), _base_current(curves)
    forward = np.fmax(vbe, vbe - vce)
    usable = (abs(vce) > 0.15) & (size > 30 * curves.noise[curves.output]) & (size > 1e-5 * top(size))
    known = usable & (forward > 0.1)
    saturation = 0.1 * top(size) * np.exp(-TYPICAL_VBE / thermal_volts(curves))
    if known.any():
        logs = np.log(size[known]) - forward[known] / thermal_volts(curves)
        saturation = np.exp(np.percentile(logs, 70))
    gains = (curves.current / np.where(base > 0, base, np.nan))[usable & forward_active(curves)]
    gains = gains[np.isfinite(gains)]
    gain = float(np.clip(np.median(gains), 0.05, 1e5)) if len(gains) else 100.0
    reverse = bool((vce < ACTIVE_VCE).sum() > 2)
    reverse_gain = _reverse_gain(curves, base)
    if (known & (vce < 0)).sum() > known.sum() / 2:  # the collector then carries the base current too
        saturation *= alpha_of(reverse_gain)
    flowing = size > np.maximum(10 * curves.noise[curves.output], 1e-3 * top(size))
    saturated = (flowing & (vce < ACTIVE_VCE) & (abs(vce) > UNBIASED_VCE)).sum() > 2
    has_knee = bool(saturated or below_knee(curves).sum() > 2)
    return Estimate(
        float(saturation),
        gain,
        bool(known.any()),
        len(gains) > 0,
        reverse,
        reverse_gain,
        bool(saturated),
        has_knee,
    )


def past_knee(curves: Curves) -> np.ndarray:
    return forward_active(curves) & ~below_knee(curves)


def below_knee(curves: Curves) -> np.ndarray:
    """The points of output curves that lie well below the line through the curve's flat part."""
    found, vce = np.zeros(len(curves), bool), curves.v["c"]
    for points in curves.each_curve():
        volts, current = vce[points], curves.current[points]
        flat = volts > volts.max() / 2
        if curves.swept[points[0]] == "c" and levels(volts[flat], 0.01) > 1 and volts.max() > ACTIVE_VCE:
            line = np.polyval(np.polyfit(volts[flat], current[flat], 1), volts)
            clear = line - current > 10 * curves.noise[curves.output][points]
            found[points] = ~flat & clear & (volts > UNBIASED_VCE) & (current < _KNEE * line)
    return found


def _reverse_gain(curves: Curves, base: np.ndarray) -> float:
    """The common-emitter gain in reverse."""
    vce, current = curves.v["c"], curves.current
    reversed_ = (vce < -0.15) & (base > 1e-4 * top(base)) & (current < 0)
    emitter = np.where(np.isnan(curves.i["e"]), -current - base, curves.i["e"])
    gain = 1.0
    if reversed_.any():
        gain = float(np.median(emitter[reversed_] / base[reversed_]))
    elif (backwards := (vce > 0) & (current < -1e-3 * top(current))).any():
        # The collector current passes through zero at VT ln(1/alpha_r).
        gain = min(1 / np.expm1(min(top(vce[backwards]), 0.3) / thermal_volts(curves)), 1.0)
    return float(np.clip(gain, 1e-5, 1e3))
