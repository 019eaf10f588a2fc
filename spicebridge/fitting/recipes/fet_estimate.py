"""A FET's first values, read off its curves."""

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import (
    top,
)


def body_biased(curves: Curves) -> np.ndarray:
    return abs(curves.v["b"]) > 0.02 if "b" in curves.v else np.zeros(len(curves), dtype=bool)


def square_law(curves: Curves) -> tuple[float, float]:
    """A first threshold and beta, from the root of the current at the highest drain voltages."""
    vgs, vds, current = curves.v["g"], curves.v["d"], curves.current
    usable = (vds > 0) & (current > 0) & np.isfinite(vgs)
    if not usable.any():
        return float(np.nanmin(vgs) - 1), 1e-4
    if (usable & ~body_biased(curves)).sum() > 4:
        usable &= ~body_biased(curves)
    on = usable & (current > 0.02 * top(current[usable]))
    gates = np.round(vgs[on] / 0.01)
    tops = [np.flatnonzero(on)[gates == gate] for gate in np.unique(gates)]
    best = np.array([points[np.argmax(current[points])] for points in tops])
    slope, offset = np.polyfit(vgs[best], np.sqrt(current[best]), 1) if len(best) > 1 else (0, 0)
    if slope > 0:
        threshold = min(-offset / slope, vgs[on].min() - 0.01)
    else:  # one gate voltage: the knee tells the overdrive
        threshold = vgs[on].min() - vds[on & (current > 0.85 * top(current[on]))].min() / 0.6
    overdrive = vgs[on] - threshold
    used = np.minimum(vds[on], overdrive)
    return float(threshold), float(np.median(current[on] / (used * (overdrive - used / 2))))


def first_unknowns(
    curves: Curves, names: tuple[str, str] = ("beta", "vth"), factor: float = 1.0
) -> list[Unknown]:
    threshold, beta = square_law(curves)
    reach = top(curves.v["g"]) - threshold
    return [
        Unknown(names[0], factor * beta, beta * 1e-4, beta * 1e4, log=True),
        Unknown(names[1], curves.sign * threshold, scale=0.2 * max(reach, 0.5)),
    ]
