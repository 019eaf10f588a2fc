"""Turns a datasheet's capacitances, fT and recovery time into a card's charges."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np

from spicebridge.circuit.analyses import AcPoints, OperatingPoint
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Element, VoltageSource
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND
from spicebridge.devices.kinds import BIPOLAR, KINDS
from spicebridge.devices.law import Law
from spicebridge.engines.solver import NativeEngine
from spicebridge.errors import InputError, suggest
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.units import ROOM_CELSIUS, engineering

Figures = Mapping[str, float]

_LARGEST_CAPACITANCE = 1e-5
_THERMAL_VOLTS = 0.026
_LEAST_TRANSIT = 0.05  # of the whole delay
_USUAL_VOLTS = 10.0  # on the drain or collector, where c_at is not given
_EMITTER_VOLTS = 0.5  # reverse, at which datasheets give Cib


def figures_for(law: Law) -> tuple[str, ...]:
    """Those of the law's kind for which it has a parameter."""
    figures = kind.figures if (kind := law.kind_for()) else {}
    return tuple(figure for figure, name in figures.items() if law.spice_model or name in law.by_name)


def split_given(law: Law, given: Mapping[str, float]) -> tuple[Figures, dict[str, float]]:
    """The datasheet's figures, and the parameters of the law."""
    kind, known = law.kind_for(), list(figures_for(law))
    if known:
        known += ["c_at", "ft_at"] if "ft" in known else ["c_at"]
    figures, parameters = {}, {}
    for spelt, value in given.items():
        if (name := spelt.lower()) in law.by_name:
            parameters[name] = law.parameter(name).checked(value)
        elif name in known:
            figures[name] = _checked(name, value)
        elif kind and name in kind.figures:
            raise InputError(f"{name} sets the parameter {kind.figures[name]}, which {law.name} lacks")
        else:
            cause = f"{spelt!r} is neither a parameter of {law.name} nor a datasheet figure for it"
            raise InputError(f"{cause}; {suggest(name, [*known, *law.by_name])}")
    for total in ("ciss", "coss"):
        if figures.get(total, math.inf) < figures.get("crss", 0):
            raise InputError(f"{total} includes crss, and cannot be less than it")
    if {"ft", "ft_at"} <= set(figures):
        farads = figures.get("cib", 0) + figures.get("cob", 0)
        if 2 * math.pi * figures["ft"] * farads * _THERMAL_VOLTS > figures["ft_at"]:
            raise InputError(
                "the capacitances alone keep any transistor below this fT at this current; check --ft-at"
            )
    return figures, parameters


def with_charges(card: Card, figures: Figures, curves: Curves) -> tuple[Card, dict[str, str], list[str]]:
    """The card with the charges that the figures ask for, where each came from, and any warning."""
    if not figures:
        return card, {}, []
    by_family = {"MOSFET": _mos, "JFET": _jfet, BIPOLAR: _bipolar, "diode": _diode}
    charges = by_family[KINDS[card.kind].family](card, figures)
    charges = {name: value for name, value in charges.items() if value > 0 and name not in card.parameters}
    warnings = []
    if "ft" in figures and "tf" not in card.parameters:
        amperes = figures.get("ft_at", min(0.01, float(abs(curves.current).max())))
        volts = figures.get("c_at") or min(_USUAL_VOLTS, max(float(curves.v["c"].max()), 1.0))
        charges["tf"], reached = _transit_time(card.with_parameters(**charges), figures["ft"], amperes, volts)
        if reached < 0.99 * figures["ft"]:
            warnings.append(
                f"The card reaches an fT of only {engineering(reached, 'Hz', 3)} at {engineering(amperes, 'A', 3)}: "
                "the capacitances and the fitted resistances allow no more. Check --ft-at and --c-at."
            )
    charges = {name: float(f"{value:.5g}") for name, value in charges.items()}
    return (
        card.with_parameters(**charges),
        dict.fromkeys(charges, "from the datasheet figures given"),
        warnings,
    )


def _checked(name: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r:.40}, but must be a finite number")
    if name.endswith("_at"):  # datasheets of p-type parts give either sign
        value = abs(value)
    if value <= 0 and name != "c_at":
        raise InputError(f"{name} is {value:g}, but must be above 0")
    if name.startswith("c") and name != "c_at" and value > _LARGEST_CAPACITANCE:
        raise InputError(f"{name} is {value:g} F, which no such part has; write picofarads like 4.5p")
    if name == "ft" and value < 1e3:
        raise InputError(f"ft is {value:g} Hz; write megahertz like 300meg, since SPICE reads M as milli")
    return float(value)


def _at_zero_bias(card: Card, farads: float, reverse_volts: float, potential: str, grading: str) -> float:
    """`potential` and `grading` name parameters. A law without them has a fixed capacitance."""
    values = card.values | ({"mj": 0.5} if card.model == "spice-jfet" else {})
    return farads * (1 + reverse_volts / values.get(potential, math.inf)) ** values.get(grading, 0.0)


def _fet_parts(figures: Figures) -> tuple[float, float, float]:
    """Gate to source, gate to drain, drain to source."""
    reverse = figures.get("crss", 0.0)
    return figures.get("ciss", reverse) - reverse, reverse, figures.get("coss", reverse) - reverse


def _mos(card: Card, figures: Figures) -> dict[str, float]:
    source, drain, across = _fet_parts(figures)
    if not card.law.spice_model:
        return {"cgs": source, "cgd": drain, "cds": across}
    body = _at_zero_bias(card, across, figures.get("c_at", _USUAL_VOLTS), "pb", "mj")
    return {"cgso": source / card.values["w"], "cgdo": drain / card.values["w"], "cbd": body}


def _jfet(card: Card, figures: Figures) -> dict[str, float]:
    (source, drain, across), own = _fet_parts(figures), not card.law.spice_model
    drain = _at_zero_bias(card, drain, figures.get("c_at", _USUAL_VOLTS), "vj" if own else "pb", "mj")
    return {"cgs": source, "cgd": drain} | ({"cds": across} if own else {})


def _bipolar(card: Card, figures: Figures) -> dict[str, float]:
    def junction(side: str, figure: str, volts: float) -> float:
        suffix = side if f"vj{side}" in card.values else ""
        return _at_zero_bias(card, figures.get(figure, 0.0), volts, f"vj{suffix}", f"mj{suffix}")

    return {
        "cje": junction("e", "cib", _EMITTER_VOLTS),
        "cjc": junction("c", "cob", figures.get("c_at", _USUAL_VOLTS)),
    }


def _diode(card: Card, figures: Figures) -> dict[str, float]:
    """The recovery time is taken at equal forward and reverse currents, where it is tt ln 2."""
    farads = _at_zero_bias(card, figures.get("cd", 0.0), figures.get("c_at", 0.0), "vj", "mj")
    return {"cjo" if card.law.spice_model else "cj": farads, "tt": figures.get("trr", 0.0) / math.log(2)}


def _transit_time(card: Card, hertz: float, amperes: float, volts: float) -> tuple[float, float]:
    """The tf that comes nearest to this fT at this bias, and the fT that it gives."""
    engine, wanted, probe = NativeEngine(), 1 / (2 * math.pi * hertz), hertz / 1e4

    def stage(base: float, transit: float) -> Circuit:
        parts: list[Element] = [
            VoltageSource("vc", "c", GROUND, card.sign * volts),
            CurrentSource("ib", GROUND, "b", card.sign * base, ac=1.0),
            Device("x1", ("c", "b", GROUND), card.with_parameters(tf=transit)),
        ]
        return Circuit("transit frequency", parts, card.values.get("tnom", ROOM_CELSIUS))

    base = amperes / 100
    for _ in range(12):
        base *= amperes / abs(engine.run(stage(base, wanted), OperatingPoint())["i(vc)"][0])

    def delay(transit: float) -> float:
        gain = -engine.run(stage(base, transit), AcPoints(np.array([probe])))["i(vc)"][0]
        return float(np.imag(1 / gain)) / (2 * math.pi * probe)

    without = delay(1e-6 * wanted)
    slope = (delay(wanted) - without) / wanted
    transit = max((wanted - without) / slope, _LEAST_TRANSIT * wanted)
    return transit, 1 / (2 * math.pi * (without + slope * transit))
