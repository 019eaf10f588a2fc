"""Where a FET's law holds, and why it may miss."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.recipes.common import (
    thermal_volts,
    top,
)
from spicebridge.fitting.recipes.fet_estimate import body_biased
from spicebridge.fitting.recipes.parts import Region
from spicebridge.units import engineering

ABRUPT = 0.03  # the least n
POWER_PART = 0.05  # A
GATE_CONDUCTS = 0.35  # V
_LEAP = 30.0  # in the conductance, from one reading to the next


def windows(curves: Curves) -> Iterator[np.ndarray]:
    """The basic law ignores the body, and fails first at high gate voltage."""
    points = ~body_biased(curves)
    if not points.any():
        points = ~points
    yield points
    gates = np.unique(np.round(curves.v["g"][points & (curves.current > 0.02 * top(curves.current))], 2))
    for count in dict.fromkeys(int(share * len(gates)) for share in (0.8, 0.6, 0.4)):
        if count >= 3:
            yield points & (curves.v["g"] < gates[count - 1] + 0.01)


def beyond(curves: Curves) -> Mapping[str, np.ndarray]:
    """A channel conducts best at the lowest drain voltage. An output curve that leaps up and then stays level
    was not connected before the leap; breakdown would go on rising.
    """
    dead = np.zeros(len(curves), bool)
    for points in curves.each_curve():
        points = points[(curves.swept[points] == "d") & (curves.v["d"][points] > 0.02)]
        siemens = (abs(curves.current[points]) + 3 * curves.noise["d"][points]) / curves.v["d"][points]
        peak = int(np.argmax(siemens)) if len(points) else 0
        if 0 < peak < len(points) / 2 and siemens[peak] > _LEAP * siemens[:peak].max():
            dead[points[:peak]] = True
    return {"before a leap of the current, as from a bad contact": dead}


def regions(curves: Curves, values: Values) -> Iterator[Region]:
    vgs, vds = curves.v["g"], curves.v["d"]
    # SPICE's JFET has the sign of an n-channel threshold in both polarities.
    sign = 1 if "vto" in values and "b" not in curves.v else curves.sign
    overdrive = vgs - sign * values.get("vto", values.get("vth", 0.0))
    power = vds * curves.current
    yield Region("with the drain reversed", vds < -0.1, "the body or gate junction conducts")
    yield Region("with the body biased", body_biased(curves), "the body effect is not followed")
    weak = overdrive < 0.2 * top(overdrive)
    yield Region("near the threshold", weak, "weak inversion, leakage or a drifting threshold")
    linear = vds < overdrive
    yield Region("below the knee", linear, "resistance in the part or its leads, or coarse readings of Vds")
    yield Region("at the highest power", power > 0.5 * top(power), "self-heating or the onset of breakdown")
    yield Region("in saturation", ~linear, "breakdown, traps or oscillation in the rig")


def cuts_off_abruptly(curves: Curves) -> bool:
    """Whether a transfer curve falls from conduction faster than the 60 mV a decade that heat allows."""
    size = np.maximum(abs(curves.current), 3 * curves.noise["d"] + 1e-12 * top(curves.current))
    for points in curves.each_curve():
        if curves.swept[points[0]] == "g":
            allowed = 1.5 * np.diff(curves.v["g"][points]) / thermal_volts(curves.select(points))
            conducts = size[points][1:] > 1e-4 * size.max()
            if (conducts & (np.diff(np.log(size[points])) > 1 + allowed)).any():
                return True
    return steps_abruptly(curves)


def steps_abruptly(curves: Curves) -> bool:
    """The same, from one output curve to the next."""
    usable = (curves.swept == "d") & (curves.v["d"] > 0.3) & ~body_biased(curves)
    each = [points[usable[points]] for points in curves.each_curve() if usable[points].any()]
    each.sort(key=lambda points: curves.v["g"][points[0]])
    for low, high in pairwise(each if len(curves.sizes) < 2 and not curves.several_temperatures else ()):
        step = curves.v["g"][high].mean() - curves.v["g"][low].mean()
        upper = np.interp(curves.v["d"][low], curves.v["d"][high], curves.current[high])
        lower = abs(curves.current[low]) + 2 * curves.noise["d"][low] + 1e-6 * top(curves.current)
        if step > 0.01 and np.log(max(np.median(upper / lower), 1)) > step / thermal_volts(curves):
            return True
    return False


def notes(curves: Curves, values: Values) -> Iterator[str]:
    if 0 < values["n"] < (1 if cuts_off_abruptly(curves) else 4 * ABRUPT):
        yield (
            "The current cuts off more abruptly than that of a real FET can, as simulated or traced curves do. "
            "The card follows them with n below 1, so it says nothing about weak inversion."
        )
    yield from _transconductance_peak(curves, values)


def _transconductance_peak(curves: Curves, values: Values) -> Iterator[str]:
    """From the transfer curve, or the cut through output curves, at the highest Vds that shows one."""
    usable = ~body_biased(curves) & (curves.v["d"] > 0) & (curves.celsius == curves.celsius[0])
    drains = np.round(curves.v["d"], 2)
    for drain in np.unique(drains[usable])[::-1]:
        points = usable & (drains == drain)
        gates, first = np.unique(np.round(curves.v["g"][points], 3), return_index=True)
        stride = max(1, len(gates) // 20)
        if len(gates) < 6:
            continue
        gates, current = gates[::stride], curves.current[points][first][::stride]
        slopes = np.diff(current) / np.diff(gates)
        peak = int(np.argmax(slopes))
        if 0 < peak < len(slopes) - 2 and slopes[-2:].max() < 0.85 * slopes[peak]:
            at = engineering(curves.sign * (gates[peak] + gates[peak + 1]) / 2, "V", 3)
            yield (
                f"Transconductance peaks at Vgs = {at} (with Vds = {engineering(curves.sign * drain, 'V', 3)}); "
                "the basic law holds only below that."
            )
            return
