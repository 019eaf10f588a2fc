"""MOSFETs and JFETs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import (
    TYPICAL,
    heating_group,
    resistance,
    top,
    volts_apart,
)
from spicebridge.fitting.recipes.fet_estimate import first_unknowns, square_law
from spicebridge.fitting.recipes.fet_validity import (
    ABRUPT,
    GATE_CONDUCTS,
    POWER_PART,
    beyond,
    cuts_off_abruptly,
    notes,
    regions,
    windows,
)
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe, Slope

_BASIC_TOLERANCE = 0.08
_MANY_GATES = 15
_FASTEST_FADING = 40.0  # 1/V; heat smooths whatever is sharper than kT/q
_BODY_EFFECT = Group("the body effect", [Unknown("gamma", 0.4, 0, 5)])
_TEMPERATURE = Group("temperature", [Unknown("tcv", 1e-3, -0.02, 0.02), Unknown("bex", -1.5, -5, 3)], 0)


def _slope(curves: Curves, name: str) -> Unknown:
    span = max(top(curves.v["d"]), 1.0)
    return Unknown(name, 0.02 / span, 0, 20 / span, scale=0.2 / span)


def _basic_groups(curves: Curves, values: Values) -> Iterator[Group]:
    if curves.several_temperatures:
        yield _TEMPERATURE
    if levels(curves.v["d"], 0.02) > 1:
        yield Group("the knee", [Unknown("alpha", 0.5, 0.02, 20, log=True)], 0)
        yield Group("output conductance", [_slope(curves, "g")], 0)
    yield from _gate_junction(curves, "i0")


def _gate_junction(curves: Curves, name: str) -> Iterator[Group]:
    if "b" not in curves.v and ((curves.v["g"] > GATE_CONDUCTS) & (curves.i["g"] > 0)).any():
        yield Group("the gate junction", [Unknown(name, 1e-14, 1e-24, 1e-6, log=True)])


def _slope_factors(curves: Curves) -> tuple[float, float]:
    """Typical values of n. The channel of a power MOSFET opens unevenly, which widens its tail."""
    if "b" not in curves.v:
        return 1.0, 1.5
    return (1.2, 6.0) if top(curves.current) > POWER_PART else (1.0, 2.0)


def _extended_groups(curves: Curves, values: Values) -> Iterator[Group]:
    reach = max(top(curves.v["g"]) - curves.sign * values["vth"], 0.3)
    span = max(top(curves.v["d"]), 1.0)
    drain_varies, body_varies = levels(curves.v["d"], 0.02) > 1, volts_apart(curves, "b")

    def rate(name: str, start: float, volts: float, most: float = 300) -> list[Unknown]:
        return [Unknown(name, start / volts, 0, most / volts, scale=1 / volts)]

    def signed(name: str, usual: float, scale: float) -> list[Unknown]:
        return [Unknown(name, 0, -4 * usual, 4 * usual, scale=scale, typical=(-usual, usual))]

    def up_to(name: str, start: float, usual: float, most: float, scale: float) -> list[Unknown]:
        return [Unknown(name, start, 0, most, scale=scale, typical=(-usual, usual))]

    def fading(name: str, volts: float) -> list[Unknown]:
        return [
            Unknown(name, 1 / volts, 1e-4, 1e4, log=True, typical=(min(0.1, 0.3 / volts), _FASTEST_FADING))
        ]

    if body_varies:
        yield _BODY_EFFECT
    yield Group("the knee", [Unknown("alpha", 0.5, 0.1, 5, log=True, typical=(0.25, 1.0))], 0)
    if drain_varies:
        usual = max(2 / span, 0.3)  # beside g_fade, this is the slope just past the knee
        yield Group("output conductance", up_to("g", 0.02 / span, usual, 10 * usual, 0.2 / span), 0)
    else:
        yield Group("output conductance", [Unknown("g", 0.01, 1e-5, 1, log=True, typical=(0.002, 0.05))], 0)
    yield from _basic_groups(curves, values)
    # A MOSFET's mobility rises and then falls with the gate voltage, and either half alone may gain nothing.
    peaks = "b" in curves.v and levels(curves.v["g"], 0.02) > _MANY_GATES
    yield Group("mobility loss", rate("theta", 0.1, reach, 30), on_trust=peaks)
    if cuts_off_abruptly(curves):
        yield Group("an abrupt cut-off", [Unknown("n", 2 * ABRUPT, ABRUPT, 30, log=True)], 0.02)
    else:  # coarse readings of a simulated part may hide the step, and other effects would be bent to undo the tail
        yield Group("an abrupt cut-off", [Unknown("n", 2 * ABRUPT, ABRUPT, 3 * ABRUPT, log=True)], 0.5)
    yield Group("weak inversion", [Unknown("n", 1.5, 1, 30, log=True, typical=_slope_factors(curves))], 0)
    if "b" in curves.v:
        usual = max(0.15 * reach, 0.4 if peaks else 0.0)
        coulomb = up_to("coulomb", 0.02 * reach, usual, 7 * usual, 0.1 * reach)
        yield Group("Coulomb scattering", coulomb, on_trust=peaks)
    yield Group("fading mobility loss", fading("theta_fade", reach), needs=("theta",))
    abruptness = Unknown("theta_exp", 1.1, 0.25, 20, log=True, typical=(0.8, 4))
    yield Group("the shape of mobility loss", [abruptness], needs=("theta",), on_trust=peaks)
    if drain_varies:
        yield Group("a round knee", [Unknown("knee", 0.03, 1e-5, 30, log=True, typical=(1e-3, 1))])
        yield Group("velocity saturation", rate("kappa", 0.1, reach, 100))
        yield Group("barrier lowering", up_to("eta", 0.01 * reach / span, 0.4, 2, 0.05 * reach / span))
        for heating in heating_group(curves, "d", 0.02):
            yield heating
            if not curves.several_temperatures:
                drift = Unknown("tcv", 5e-3, 0, 0.01)
                both = [*heating.unknowns, drift]
                yield Group("self-heating that lowers the threshold", both, heating.gain)
                yield Group("the threshold's drift", [drift], 0.1, ("rth",))
    if body_varies:
        yield Group(
            "the surface potential",
            [Unknown("phi", 0.7, 0.2, 2, log=True, typical=(0.4, 1.3))],
            needs=("gamma",),
        )
        yield Group("a fading body effect", [Unknown("gamma_fade", 0.2, 0, 5, scale=0.5)], needs=("gamma",))
        for name in ("beta", "alpha", "theta", "n", "eta", "coulomb"):
            yield Group(f"{name} against the body", signed(f"{name}_body", 2, 0.2), needs=("gamma", name))
    if drain_varies:
        yield Group("mobility in saturation", up_to("theta_drain", 0.1, 0.9, 0.99, 0.2), needs=("theta",))
        yield Group("the knee in weak inversion", up_to("vsat_weak", 0.02, 0.25, 1, 0.03), needs=("n",))
        yield Group("n against the drain", signed("n_drain", 0.2, 0.05), needs=("n",))
        yield Group("alpha against the gate", fading("alpha_gate", 4 * reach))
        yield Group("fading output conductance", fading("g_fade", span), needs=("g",))
        yield Group("output conductance against the gate", fading("g_gate", reach), needs=("g",))
        yield Group("fading barrier lowering", fading("eta_fade", span), needs=("eta",))
        yield Group("series resistance", [resistance(curves, "rsd", "d")], 0.08)
        if not body_varies:
            yield Group("drain resistance", [resistance(curves, "rd", "d")], 0.08)
        onset = Unknown("v_impact", 5 * span, 0.5 * span, 50 * span, log=True, typical=(2 * span, 15 * span))
        share = Unknown("impact", 1, 1e-4, 1e5, log=True, typical=(0.05, 200))
        # Noise in the last few points imitates an upturn, and counts in both the currents and their slopes.
        gain = min(max(0.05, 15 / len(curves)), 0.5)
        yield Group("impact ionisation", [share, onset], gain)
        conductance = top(curves.current) / span
        yield Group(
            "leakage", [Unknown("g_leak", 1e-6 * conductance, 0, conductance, scale=1e-4 * conductance)], 0.1
        )
    if curves.several_temperatures:
        for name in ("theta", "kappa"):
            yield Group(f"{name} against temperature", signed(f"{name}_tex", 3, 1), needs=(name,))


def _assume(curves: Curves, extended: bool) -> Assumptions:
    assumed = {"alpha": (0.5, "the plain square law"), "g": (0.0, "flat in saturation")}
    if "b" not in curves.v:
        assumed["i0"] = (1e-14, TYPICAL)
    if extended:
        assumed |= {"n": (1.3, TYPICAL), "knee": (1e-4, "just enough to keep the slope continuous")}
        drift = min(max(1.5e-3, 1.8e-3 * square_law(curves)[0]), 7e-3) if "b" in curves.v else 2e-3
        assumed |= {"tcv": (float(f"{drift:.2g}"), TYPICAL), "bex": (-1.5, TYPICAL)}
        if "b" not in curves.v:
            assumed |= {"eg": (1.11, "silicon"), "bex": (-2.3, "that of lightly doped silicon")}
    return assumed


def _builtin_groups(curves: Curves, values: Values) -> Iterator[Group]:
    if volts_apart(curves, "b"):
        yield _BODY_EFFECT
        yield Group("the surface potential", [Unknown("phi", 0.7, 0.3, 1.1, log=True)], needs=("gamma",))
    if levels(curves.v["d"], 0.02) > 1:
        yield Group("output conductance", [_slope(curves, "lambda")], 0)
    yield Group("source resistance", [resistance(curves, "rs", "d")])
    yield Group("drain resistance", [resistance(curves, "rd", "d")])
    if "b" not in curves.v and curves.several_temperatures:
        yield _TEMPERATURE
    yield from _gate_junction(curves, "is")


def _builtin_jfet_start(curves: Curves) -> list[Unknown]:
    """SPICE's JFET has half our beta, and the sign of an n-channel threshold in both polarities."""
    beta, threshold = first_unknowns(curves, ("beta", "vto"), 0.5)
    return [beta, replace(threshold, start=min(curves.sign * threshold.start, 0.5), high=0.9)]


def _past_the_start(curves: Curves) -> np.ndarray:
    return curves.v["d"] > 0.3 * top(curves.v["d"][curves.swept == "d"])


# The limits are what moves a stage's gain, gm times rds, by about 1.5 dB and 4 dB.
_SLOPES = (
    Slope("gm", "g", lambda curves: curves.v["d"] > 0, span=0.02, weight=0.2, limits=(8.0, 20.0)),
    Slope("gds", "d", _past_the_start, span=0.21, weight=0.12, limits=(20.0, 50.0)),
)
_BASIC = Recipe(
    first_unknowns,
    _basic_groups,
    partial(_assume, extended=False),
    windows=windows,
    tolerance=_BASIC_TOLERANCE,
    close=0.008,
    side_weights={"i(g)": 0.1},
    regions=regions,
    notes=notes,
    beyond=beyond,
)
_EXTENDED = replace(
    _BASIC,
    groups=_extended_groups,
    assume=partial(_assume, extended=True),
    windows=None,
    law_error=0.05,
    weak_weight=0.15,
    slopes=_SLOPES,
)
_BUILTIN = Recipe(
    _builtin_jfet_start, _builtin_groups, side_weights={"i(g)": 0.1}, regions=regions, beyond=beyond
)

RECIPES = {
    ("jfet", "basic"): _BASIC,
    ("jfet", "extended"): _EXTENDED,
    ("jfet", "builtin"): _BUILTIN,
    ("mos", "basic"): replace(_BASIC, side_weights=None),
    ("mos", "extended"): replace(_EXTENDED, side_weights=None),
    ("mos", "builtin"): replace(
        _BUILTIN, start=partial(first_unknowns, names=("kp", "vto")), side_weights=None
    ),
}
