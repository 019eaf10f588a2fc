"""How well a card follows the current gain and the saturation voltage that the curves show."""

from collections.abc import Iterator, Mapping

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.metric import rms_percent
from spicebridge.fitting.recipes.bipolar_estimate import past_knee
from spicebridge.fitting.recipes.common import top

# Percent RMS up to which each is good and fair. Parts of one gain group differ by a factor of two in gain, and a
# datasheet's largest Vce(sat) is about three times its typical one.
_GAIN_LIMITS, _SATURATION_LIMITS = (10.0, 25.0), (20.0, 50.0)
_CLEAR_OF_NOISE = 100.0
_LEAST_SHARE = 1e-4  # of the largest current
_AVALANCHE = 1.5  # a gain so far above the usual one is a base current that avalanche has begun to cancel
_FEWEST = 3
_LEVELS = (0.5, 0.8)  # of a curve's current at its knee, at which Vce is compared


def misses(curves: Curves, model: Mapping[str, np.ndarray]) -> Iterator[Miss]:
    """`model` has the card's readings at the points of the curves."""
    for name, errors, limits in (
        ("the current gain", _gain_errors(curves, model), _GAIN_LIMITS),
        ("Vce(sat)", np.array(list(_saturation_errors(curves, model["i(c)"]))), _SATURATION_LIMITS),
    ):
        if len(errors) >= _FEWEST:
            yield Miss(name, rms_percent(errors) or 0.0, limits)


def _gain_errors(curves: Curves, model: Mapping[str, np.ndarray]) -> np.ndarray:
    """Behind a resistor the base current is the model's own, which Vbe hardly changes."""
    base = np.where(np.isnan(curves.i["b"]) & np.isnan(curves.v["b"]), model["i(b)"], curves.i["b"])
    least = np.maximum(_CLEAR_OF_NOISE * curves.noise[curves.output], _LEAST_SHARE * top(curves.current))
    clear = past_knee(curves) & (curves.current > np.minimum(least, 0.1 * top(curves.current)))
    clear &= base > np.where(curves.forced("b"), 0, 10 * curves.noise["b"])
    if not clear.any():
        return np.empty(0)
    gain = curves.current[clear] / base[clear]
    errors = gain * model["i(b)"][clear] / np.maximum(model["i(c)"][clear], 1e-30) - 1
    return errors[gain < _AVALANCHE * np.quantile(gain, 0.6)]


def _saturation_errors(curves: Curves, model: np.ndarray) -> Iterator[float]:
    """Along the voltage axis, on the output curves that have a reading on their way up."""
    active = past_knee(curves) & (curves.current > 0.02 * top(curves.current))
    for points in curves.each_curve():
        volts, measured = curves.v["c"][points], curves.current[points]
        if curves.swept[points[0]] != "c" or not active[points].any():
            continue
        full = measured[active[points]][0]
        if ((measured > 0.1 * full) & (measured < 0.9 * full)).any():
            for level in _LEVELS:
                found, true = (
                    np.interp(level * full, np.maximum.accumulate(i), volts)
                    for i in (model[points], measured)
                )
                if true > 0:
                    yield float(found / true - 1)
