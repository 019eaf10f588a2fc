"""Power MOSFETs: the channel, the drift region and the third quadrant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import TYPICAL, heating_group, resistance, top
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe, Region

_CONDUCTING = 0.02  # of the largest current
_SILICON_KNEE = 1.4  # V; a body diode that needs more is one of silicon carbide
_DRAIN_REACH = 60.0  # V; a kilovolt lowers the threshold by some 26 eta, which must leave the part off
_WIDEST_TAIL = 6.0  # slope factor; a wider tail would leak with the gate at 0 V


def _forward(curves: Curves) -> np.ndarray:
    return (curves.v["d"] > 0) & (curves.current > _CONDUCTING * top(curves.current))


def _on_resistance(curves: Curves) -> float:
    on = _forward(curves)
    if not on.any():
        on = abs(curves.current) > _CONDUCTING * top(abs(curves.current))
    return float(np.percentile(abs(curves.v["d"][on] / curves.current[on]), 2)) or 1.0


def _square_law(curves: Curves) -> tuple[float, float]:
    """A first threshold and beta, from the lowest gate voltages, at which the drift region matters least."""
    on, vgs = _forward(curves), curves.v["g"]
    if not on.any():
        return 3.0, 0.5 / _on_resistance(curves)
    middle = curves.celsius[on][np.argmin(abs(curves.celsius[on] - 25))]
    on &= abs(curves.celsius - middle) < 10
    gates = np.unique(np.round(vgs[on], 2))
    roots = np.sqrt([curves.current[on & (abs(vgs - gate) < 0.006)].max() for gate in gates])
    count = max(2, len(gates) // 2)
    slope, offset = np.polyfit(gates[:count], roots[:count], 1) if len(gates) > 1 else (0, 0)
    threshold = -offset / slope if slope > 0 else gates[0] / 2
    threshold = float(np.clip(threshold, min(gates[0] / 3, gates[0] - 1), gates[0] - 0.1))
    return threshold, float(2 * (roots[:count].mean() / (gates[:count].mean() - threshold)) ** 2)


def _diode_points(curves: Curves) -> np.ndarray:
    """Where the drain is reversed and the gate holds the channel off."""
    off = (curves.v["d"] < 0) & (curves.v["g"] < 0.5 * _square_law(curves)[0])
    return off & (curves.current < -_CONDUCTING * top(np.where(off, -curves.current, np.nan)))


def _diode_line(curves: Curves) -> tuple[float, float]:
    """The knee and the slope, at the lowest gate voltage."""
    points = _diode_points(curves)
    points &= curves.v["g"] < curves.v["g"][points].min() + 0.1
    volts, amperes = -curves.v["d"][points], -curves.current[points]
    knee = max(float(np.percentile(volts, 10)), 0.3)
    return knee, max(volts.max() - knee, 0.1 * knee) / amperes.max()


def _exponent(name: str, start: float, low: float, high: float) -> Unknown:
    return Unknown(name, start, -8, 8, scale=1, typical=(low, high))


def _start(curves: Curves) -> list[Unknown]:
    (threshold, beta), ohms = _square_law(curves), _on_resistance(curves)
    unknowns = []
    if _forward(curves).any():
        unknowns += [
            Unknown("beta", beta, beta / 100, beta * 100, log=True),
            Unknown("vth", curves.sign * threshold, scale=0.5),
            Unknown("rd", 0.5 * ohms, 1e-3 * ohms, 2 * ohms, log=True, typical=(0.05 * ohms, 2 * ohms)),
            Unknown("alpha", 0.6, 0.05, 10, log=True, typical=(0.25, 1.5)),
            Unknown("n", 3, 1, _WIDEST_TAIL, log=True, typical=(1.5, 6)),
            Unknown("knee", 0.05, 1e-3, 3, log=True, typical=(3e-3, 1)),
        ]
    if curves.several_temperatures and unknowns:
        unknowns += [
            Unknown("tcv", 5e-3, -5e-3, 0.02, typical=(1e-3, 9e-3)),
            _exponent("bex", -1, -3, 1),
            _exponent("rd_tex", 2, 1, 3),
        ]
    if _diode_points(curves).any():
        knee, slope = _diode_line(curves)
        unknowns += [
            Unknown("vf", knee, 0.2, 10, log=True),
            Unknown("rb", slope, 1e-3 * slope, 100 * slope, log=True, typical=(0.02 * slope, 5 * slope)),
        ]
        if np.ptp(curves.celsius[_diode_points(curves)]) > 10:
            unknowns += [
                Unknown("vf_tc", 2e-3, -0.01, 0.02, typical=(0, 8e-3)),
                _exponent("rb_tex", 0.5, -1, 2),
            ]
    return unknowns


def _rate(name: str, start: float, volts: float, most: float) -> Unknown:
    return Unknown(name, start / volts, 0, most / volts, scale=1 / volts)


def _channel_groups(curves: Curves, values: Values) -> Iterator[Group]:
    reach = max(top(curves.v["g"]) - curves.sign * values["vth"], 0.5)
    span = max(top(curves.v["d"]), 1.0)
    heated = curves.several_temperatures
    if levels(curves.v["d"], 0.02) > 1:
        yield Group("quasi-saturation", [_rate("rd_sat", 0.5, span, 30)])
        yield Group(
            "barrier lowering", [Unknown("eta", 0.01, 0, abs(values["vth"]) / _DRAIN_REACH, scale=0.05)]
        )
    scattering = [Unknown("coulomb", 0.2 * reach, 0, 3 * reach, scale=0.2 * reach)]
    yield Group(
        "Coulomb scattering", [*scattering, _exponent("coulomb_tex", -2, -6, 2)] if heated else scattering
    )
    yield Group("mobility loss", [_rate("theta", 0.1, reach, 30)])
    if levels(curves.v["d"], 0.02) > 1:
        yield Group("output conductance", [_rate("g", 0.02, span, 5)])
    if heated:
        for name in ("eta", "alpha"):
            yield Group(f"{name} against temperature", [_exponent(f"{name}_tex", 0, -5, 5)], needs=(name,))
    else:  # curves at several stated temperatures are a datasheet's, taken in short pulses
        yield from heating_group(curves, "d", 0.02)


def _reverse_groups(curves: Curves) -> Iterator[Group]:
    points = _diode_points(curves)
    if points.any():
        knee, slope = _diode_line(curves)
        heated = np.ptp(curves.celsius[points]) > 10
        yield Group(
            "conductivity modulation", [Unknown("rb_inject", 0.2 * slope, 0, 30 * slope, scale=slope)]
        )
        if knee > _SILICON_KNEE and levels(curves.v["g"][points], 0.5) > 1:
            back = [
                Unknown("g_back", 0.5 / slope, 0, 30 / slope),
                Unknown("vb", 0.5 * knee, 0.2, 10, log=True),
                Unknown("vb_round", 0.5, 0.05, 10, log=True, typical=(0.1, 3)),
                Unknown("vb_gate", 0.3, 0, 1, typical=(0, 0.8)),
                Unknown("g_back_gate", 0.1, 0, 3, typical=(0, 0.4)),
            ]
            drift = [
                Unknown("vb_tc", 3e-3, -0.01, 0.02, typical=(0, 8e-3)),
                _exponent("g_back_tex", 0, -2, 1),
            ]
            yield Group("the back channel", [*back, *drift] if heated else back)
        else:
            yield Group("the body diode's ideality", [Unknown("nf", 1.2, 0.9, 6, log=True)])
        if levels(curves.celsius[points], 10) > 2:
            for name in ("vb", "vf"):
                bend = Unknown(f"{name}_tc2", 0, -2e-4, 2e-4, scale=1e-5)
                yield Group(f"the bend of {name} with temperature", [bend], needs=(f"{name}_tc",))
    if (curves.current < -_CONDUCTING * top(curves.current)).any():
        yield Group("the reversed channel", [Unknown("reverse", 0.8, 0, 3, scale=0.5)])


def _groups(curves: Curves, values: Values) -> Iterator[Group]:
    yield from _reverse_groups(curves)
    if _forward(curves).any():
        yield from _channel_groups(curves, values)


def _assume(curves: Curves) -> Assumptions:
    (threshold, beta), ohms = _square_law(curves), _on_resistance(curves)
    unseen = "a guess, since no curve shows the channel"
    return {
        "beta": (beta, unseen),
        "vth": (curves.sign * threshold, unseen),
        "rd": (ohms, unseen),
        "tcv": (5e-3, TYPICAL),
        "bex": (-1.5, TYPICAL),
        "rd_tex": (2.3, TYPICAL),
        "rb": (0.2 * ohms, "a typical share of the on-resistance"),
        "vf_tc": (1.8e-3, TYPICAL),
    }


def _builtin_start(curves: Curves) -> list[Unknown]:
    """Without tcvth, whose sign differs between versions of ngspice."""
    names = {"beta": "kp", "vth": "vto", "rd": "rd", "bex": "mu", "rb": "rb"}
    unknowns = [replace(u, name=names[u.name]) for u in _start(curves) if u.name in names]
    if "mu" in (u.name for u in unknowns):
        unknowns.append(Unknown("trd1", 7e-3, 0, 0.014, typical=(2e-3, 0.012)))
    if _diode_points(curves).any():
        # ngspice raises a saturation current to 1e-28 A, so a high knee needs a high n.
        ideality = max(_diode_line(curves)[0] / 0.7, 1.0)
        unknowns += [Unknown("is", 1e-11, 1e-26, 1e-6, log=True), Unknown("n", ideality, 0.9, 15, log=True)]
    return unknowns


def _builtin_groups(curves: Curves, values: Values) -> Iterator[Group]:
    if _forward(curves).any():
        yield Group("weak inversion", [Unknown("ksubthres", 0.12, 0.02, 0.35, log=True)])
        yield Group("source resistance", [resistance(curves, "rs", "d")])
        yield Group("the knee", [Unknown("mtriode", 1, 0.05, 10, log=True)])
        yield Group("output conductance", [_rate("lambda", 0.01, max(top(curves.v["d"]), 20), 1)])
    if (points := _diode_points(curves)).any() and np.ptp(curves.celsius[points]) > 10:
        yield Group("the body diode's drift", [Unknown("eg", 1.11 * values["n"], 0.1, 15, log=True)])


def _builtin_assume(curves: Curves) -> Assumptions:
    own = _assume(curves)
    return {
        "kp": own["beta"],
        "vto": own["vth"],
        "rb": own["rb"],
        "is": (1e-11, TYPICAL),
    }


def _regions(curves: Curves, values: Values) -> Iterator[Region]:
    vds, overdrive = curves.v["d"], curves.v["g"] - curves.sign * values.get("vth", values.get("vto"))
    power = vds * curves.current
    yield Region("with the drain reversed", vds < -0.1, "the body diode's curves are not followed")
    yield Region(
        "near the threshold", overdrive < 0.2 * top(overdrive), "a drifting threshold, or a wrong label"
    )
    yield Region("at the highest power", power > 0.5 * top(power), "self-heating")
    yield Region("below the knee", vds < overdrive, "resistance in the leads, or coarse readings of Vds")


def _notes(curves: Curves, values: Values) -> Iterator[str]:
    if "vf" in values and not _diode_points(curves).any():
        yield f"No output curve shows the body diode; its knee is at {values['vf']:.2g} V."


_EXTENDED = Recipe(_start, _groups, _assume, close=0.01, regions=_regions, notes=_notes)

RECIPES = {
    ("power-mos", "basic"): Recipe(_start, assume=_assume, regions=_regions),
    ("power-mos", "extended"): _EXTENDED,
    ("power-mos", "builtin"): Recipe(
        _builtin_start, _builtin_groups, _builtin_assume, close=0.01, regions=_regions
    ),
}
