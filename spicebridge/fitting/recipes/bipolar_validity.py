"""Where the bipolar laws hold, and what to say of the curves where they do not."""

from collections.abc import Iterator, Mapping

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.recipes.bipolar_estimate import ACTIVE_VCE, forward_active
from spicebridge.fitting.recipes.common import exponential_window, top, traced_zeros
from spicebridge.fitting.recipes.parts import Region
from spicebridge.units import engineering

_DEEP_SATURATION = 0.13  # V
_BARELY_ON = 0.55  # V


def windows(curves: Curves) -> Iterator[np.ndarray]:
    """All points, then a span of Vbe, then the active part of that span."""
    everything = np.ones(len(curves), dtype=bool)
    active = (curves.v["c"] > ACTIVE_VCE) & (curves.current > 0)
    yield everything
    vbe = curves.v["b"]
    known = active & np.isfinite(vbe)
    vcb = np.maximum(curves.v["c"] - vbe, 0)
    emitter = np.fmax(curves.current + np.nan_to_num(curves.i["b"]), 1e-30)
    columns = np.column_stack([everything, vbe, vcb, vcb * vbe])
    if known.sum() > 6 and (span := exponential_window(vbe[known], columns[known], emitter[known])):
        inside = (vbe >= span[0]) & (vbe <= span[1])
        yield inside
        yield inside & active
    else:
        yield active & (curves.v["c"] > min(1.0, 0.3 * top(curves.v["c"])))


def beyond(curves: Curves) -> Mapping[str, np.ndarray]:
    vbe, vce = curves.v["b"], curves.v["c"]
    both_off = np.maximum(vbe, vbe - vce) < 0.05
    # The collector junction alone cannot give out a current that the base does not take in.
    backwards = (vbe < 0) & (curves.i["b"] < 0) & (curves.current < 0)
    substrate = (both_off | backwards) & (vce < -0.3) & (abs(curves.current) > 1e-9)
    # With only three pins, a saturated collector cannot give out more than the base takes in.
    excess = -curves.current - 2 * abs(curves.i["b"]) - 10 * curves.noise[curves.output]
    # Below ground the collector draws on the substrate, beyond what the junctions that the law has could pass.
    substrate |= (vbe < _BARELY_ON) & (vce < -0.3) & (vbe - vce < _BARELY_ON) & (excess > 0)
    for points in curves.each_curve():
        deep = points[(vce[points] >= 0) & (vce[points] < _DEEP_SATURATION)]
        typical = np.median(abs(curves.current[points]))
        if len(deep) < len(points) / 2 and (excess[deep] > 0.2 * typical).any():
            substrate[deep] = True
    # The law has no tunnelling, so beside files that conduct, one that never does is only in the way.
    never_on = ~np.isin(curves.file, curves.file[~both_off]) & (not both_off.all())
    never_on &= ~substrate & ~(vce > 0.3)
    tunnels = both_off & (vbe < -0.05) & (curves.i["b"] < -2 * abs(curves.current)) & (not both_off.all())
    return {
        "a fourth terminal, such as the substrate, conducts": substrate,
        "both junctions are off throughout the file": never_on,
        "the emitter junction leaks in reverse": tunnels,
        **traced_zeros(curves, (curves.swept == "b") & (vbe > 0.1) & (vce > ACTIVE_VCE)),
    }


def no_forward_data(curves: Curves, values: Values) -> Iterator[str]:
    if not forward_active(curves).any():
        yield "No point is in forward active operation, so the card's forward gain and current are guesses."


def regions(curves: Curves, values: Values) -> Iterator[Region]:
    vce, size = curves.v["c"], abs(curves.current)
    reverse_cause = "the substrate takes current, or the emitter junction breaks down"
    yield Region("in reverse operation", vce < -0.05, reverse_cause)
    yield Region(
        "in saturation", vce < 0.5, "collector resistance, a substrate current or coarse readings of Vce"
    )
    yield Region("at the smallest currents", size < 1e-3 * top(size), "leakage or the instrument's noise")
    yield Region("at the highest voltages", vce > max(0.75 * top(vce), 1.2), "avalanche or self-heating")
    yield Region(
        "at the highest currents", size > 0.1 * top(size), "high injection, resistance or self-heating"
    )
    yield Region("in the active region", vce >= 0.5, "drift of temperature or oscillation in the rig")


def basic_warnings(curves: Curves, values: Values) -> Iterator[str]:
    yield from no_forward_data(curves, values)
    chi, mu = values["chi"], values["mu"]
    if chi > 0 and mu > 0:
        where = f"below |Vbe| = {engineering(mu / chi, 'V', 3)}"
    elif chi < 0 and mu / chi < 1.2:
        where = f"above |Vbe| = {engineering(mu / chi, 'V', 3)}" if mu < 0 else "everywhere"
    elif mu > 0:
        where = "everywhere"
    else:
        return
    yield (
        f"The output conductance is negative {where}, since chi*Vbe < mu there. "
        "A circuit such as an inverter may then have several solutions; --model extended has no such region."
    )
