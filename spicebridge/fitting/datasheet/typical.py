"""The parameters that each effect has in any law of a family, with the range that is typical of such parts.

The ranges are assumed, from what published models of common discrete parts hold, and are scaled by the table's
own figures. A law takes those parameters that it has.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import BIPOLAR, KINDS
from spicebridge.fitting.datasheet.bias import DATASHEET_CELSIUS
from spicebridge.fitting.datasheet.figures import Figure
from spicebridge.fitting.datasheet.recovery import Recovery
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import BELOW_GAP, LEAST_SATURATION
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

_THERMAL = BOLTZMANN_OVER_CHARGE * (DATASHEET_CELSIUS + ZERO_CELSIUS)
_WIDE = 30.0  # for a parameter that one figure sets


@dataclass(frozen=True)
class Typical:
    """`steady` effects shape every part's DC curves, so a table alone always fits them, and `assumed` values hold.

    `added` effects are off unless a row tells of them. `with_effect` are values that go with one of those.
    """

    steady: dict[str, list[Unknown]]
    added: dict[str, list[Unknown]]
    assumed: dict[str, float]
    with_effect: dict[str, dict[str, float]] = field(default_factory=dict)


class _Table:
    def __init__(self, figures: Sequence[Figure]) -> None:
        self._figures = sorted(
            figures, key=lambda f: (abs(f.bias.celsius - DATASHEET_CELSIUS), not f.typical)
        )
        self.amperes = max((abs(f.bias.i_out or 0.0) for f in figures), default=0.0)

    def each(self, *names: str) -> list[Figure]:
        return [figure for figure in self._figures if figure.symbol.name in names]

    def size(self, name: str, default: float) -> float:
        return next((figure.expected for figure in self.each(name)), default)

    def at_zero_bias(self, name: str, default: float) -> float:
        """Of a junction's capacitance."""
        sizes = (f.expected * (1 + abs(f.bias.v_out or 0) / 0.75) ** 0.4 for f in self.each(name))
        return next(sizes, default)

    def stored_seconds(self) -> float:
        """The charge that a diode stores for each ampere."""
        for figure in self.each("Qrr", "trr"):
            test = figure.tests[0]
            assert isinstance(test, Recovery)
            return 0.5 * test.seconds if figure.symbol.name == "trr" else figure.expected / test.forward
        return 1e-8


def _near(
    names: str, middle: float, factor: float, low: float = 0.0, high: float = math.inf
) -> list[Unknown]:
    """Typically within `factor` of `middle`. Laws name one thing differently, so there may be several names."""
    low, high = max(low, 1e-4 * middle / factor**2), min(high, 1e4 * middle * factor**2)
    start, span = min(max(middle, 1.01 * low), high / 1.01), (middle / factor, middle * factor)
    return [Unknown(name, start, low, high, log=True, typical=span) for name in names.split()]


def _between(name: str, low: float, high: float, least: float = -math.inf, most: float = math.inf) -> Unknown:
    return Unknown(name, (low + high) / 2, least, most, scale=(high - low) / 2, typical=(low, high))


def _bipolar(table: _Table, card: Card) -> Typical:
    amperes = max(table.amperes, 0.02)
    gain = max((f.expected for f in table.each("hFE", "hfe")), default=150.0)
    saturation = 2e-13 * amperes
    for figure in table.each("VBE(on)")[:1]:
        if figure.typical and figure.typical < 0.5:  # germanium
            saturation = (figure.bias.i_out or amperes) * math.exp(-figure.typical / _THERMAL)
    small = 1e-4 * amperes  # the collector current at which recombination doubles the base current
    loss = 1 / (1 + gain)
    hertz = table.size("fT", next((f.expected * f.bias.hertz for f in table.each("|hfe|")), 3e8))
    volts = table.size("V(BR)CEO", 50.0)
    gap = 0.67 if saturation > 1e-9 * amperes else 1.11
    steady = {
        "junction": _near("i0 is", saturation, 20),
        "gain": [
            _between("alpha_f", 1 - 1.4 * loss, 1 - 0.2 * loss, 1e-3, 1 - 0.01 * loss),
            *_near("bf", 1.2 * gain, 2),
        ],
        "roll-off": [
            *_near("ikf", 1.5 * amperes, 6),
            *_near("ise", 0.5 * small / gain * (saturation / small) ** (1 / 1.6), 50),
            *_near("ne", 1.6, 1.15, 1.1, 4),
            *_near("nk nkf", 0.55, 1.35, 0.2, 0.95),
        ],
        "saturation": [
            *_near("rc", 0.08 / amperes, 5),
            _between("alpha_r", 0.55, 0.99, 1e-6, 0.995),
            *_near("br", 4, 6),
        ],
        "resistance": [*_near("re", 0.025 / amperes, 4), *_near("rb", 1.5 / amperes, 5)],
        "slope": [*_near("early", 0.01, 3), *_near("vaf", 100, 3)],
    }
    added = {
        # With the base open, avalanche need only make up for the base current.
        "breakdown": [] if card.law.spice_model else _near("bv", volts * gain**0.25, 3),
        "leakage": _near("isc", table.size("ICBO", 1e-12), _WIDE),
        "collector": _near("cjc", table.at_zero_bias("Cob", 5e-12), _WIDE),
        "emitter": _near("cje", table.at_zero_bias("Cib", 1e-11), _WIDE),
        "heat": [_between("xtb", 0.5, 2.5), *_near("eg", gap, 1.1)],
        "transit": _near("tf", 0.6 / (2 * math.pi * hertz), 10, 0.02 / (2 * math.pi * hertz)),
    }
    return Typical(steady, added, {"b": 1 / _THERMAL, "eg": gap, "xtb": 1.5})


def _fet_capacitances(table: _Table) -> tuple[float, float, float]:
    """Gate to source, gate to drain, drain to source."""
    feedback, whole = table.size("Crss", 0.0), table.size("Ciss", table.size("Qg", 1e-10) / 25)
    output = table.size("Coss", 0.2 * whole)
    return (
        max(whole - feedback, 0.1 * whole),
        feedback or min(0.05 * whole, 0.1 * output),
        max(output - feedback, 0.1 * output),
    )


def _jfet(table: _Table, card: Card) -> Typical:
    amperes = table.size("IDSS", 5e-3)
    pinch = table.size("VGS(off)", 2 * amperes / table.size("gfs", 2 * amperes / (35 * math.sqrt(amperes))))
    own, ohms = not card.law.spice_model, pinch / (2 * amperes)
    sign = card.sign if own else 1  # SPICE's JFET has a negative threshold in both polarities
    ends = sorted((-sign * 0.5 * pinch, -sign * 1.3 * pinch))
    source, drain, across = _fet_capacitances(table)
    steady = {
        "threshold": [_between(name, *ends) for name in ("vth", "vto")],
        "gain": _near("beta", (2.6 if own else 1.1) * amperes / pinch**2, _WIDE),
        "shape": [
            *_near("theta", 0.1 / pinch, 8),
            *_near("coulomb", 0.03 * pinch, 8),
            *_near("rs", 0.03 * ohms, 8),
        ],
        "resistance": [*_near("alpha", 0.5, 1.5), *_near("rd", 0.03 * ohms, 8)],
        "slope": _near("g lambda", 0.005, 5),
    }
    added = {
        "gate-leakage": _near("i0 is", table.size("IGSS", 1e-12) / 2, _WIDE),
        "input": _near("cgs", source, _WIDE),
        "feedback": _near("cgd", table.at_zero_bias("Crss", drain), _WIDE),
        "output": _near("cds", across, _WIDE),
    }
    return Typical(steady, added, {"n": 1.0, "knee": 0.02, "eg": 1.11, "tcv": 2e-3, "bex": -1.5})


def _mosfet(table: _Table, card: Card) -> Typical:
    vertical = len(card.pins) == 3
    threshold = table.size("VGS(th)", -table.size("VGS(off)", -2.0))
    ohms, gate = next(((f.expected, f.bias.v_in or 0.0) for f in table.each("RDS(on)")), (0.0, 10.0))
    beta = 1 / ((0.3 if vertical else 0.7) * (ohms or 5.0) * max(gate - threshold, 0.5))
    for figure in table.each("gfs")[:1]:
        beta = (
            max(1.2 * figure.expected**2 / (2 * (figure.bias.i_out or 1e9)), 0.4 * beta * bool(ohms)) or beta
        )
    ohms, volts = ohms or 0.3 / beta, table.size("V(BR)DSS", 60.0)
    source, drain, across = _fet_capacitances(table)
    reverse = 1 + next((f.bias.v_out or 0.0 for f in table.each("Crss", "Coss")), 25.0) / 2
    width = card.values.get("w", 1.0) if card.law.spice_model else 1.0
    drop, forward = next(((f.expected, -(f.bias.i_out or 0.0)) for f in table.each("VSD")), (0.85, 1 / ohms))
    body = min(0.2 * ohms, 0.15 * drop / forward)
    ends = sorted(card.sign * (threshold + change) for change in (-0.7, 1.0))
    steady = {
        "threshold": [_between(name, *ends) for name in ("vth", "vto")],
        "gain": _near("beta kp", beta, 6),
        "shape": [
            *_near("theta", 0.03, 6),
            *_near("alpha", 0.6, 2),
            *(_near("n", 2.5, 1.8, 1) if not card.law.spice_model else ()),
        ],
        "resistance": _near("rd", (0.7 if vertical else 0.3) * ohms, 3),
        "slope": _near("g lambda", 0.003, 5),
        "heat": [_between("rd_tex", 1.2, 3.0), _between("bex", -2.2, -0.8), _between("tcv", 1e-3, 8e-3)],
    }
    added = {
        "breakdown": _near("bv", volts, 2),
        "leakage": _near("g_leak", table.size("IDSS", 1e-9) / volts, _WIDE),
        "body-diode": [
            *_near("vf", 0.85 * drop, 1.5),
            *_near("rb", body, 3),
            *_near("is", 1e-13 * forward, 1e3),
        ],
        "gate-resistance": _near("rg", table.size("RG", 2.0), _WIDE),
        "input": [*_near("cgs", source, _WIDE), *_near("cgso", source / width, _WIDE)],
        "feedback": _near("cgd_j", drain * reverse**0.8, _WIDE) + _near("mgd", 0.8, 1.6, 0.1, 3)
        if "cgd_j" in card.values
        else _near("cgd", drain, _WIDE) + _near("cgdo", drain / width, _WIDE),
        "output": _near("cds_j cbd" if "cds_j" in card.values else "cds cbd", across * reverse**0.5, _WIDE),
        "plateau": _near("cgd_on", 0.8 * source, 3)
        + _near("cgd", 0.3 * drain, 10) * ("cgd_on" in card.values),
        "gate-charge": _near("cox", 0.2 * source, 8),
        "recovery": [*_near("tt", table.stored_seconds(), _WIDE), *_near("softness", 0.2, 4)],
    }
    with_effect = {
        "input": {"cgd_on": 0.8 * source},
        "breakdown": {"ibv": next((min(f.bias.i_out or 1.0, 1.0) for f in table.each("V(BR)DSS")), 2.5e-4)},
    }
    assumed = {"knee": 0.02, "bv_tc": 1e-3, "vf_tc": 1.8e-3, "rb": body}
    if "cgd_on" in card.values and not table.each("Crss"):  # Qgd alone then tells of the depleted gate
        added["plateau"] += _near("cgd_j", drain * reverse**0.5, 10)
    if "cgdmax" in card.values:  # SPICE's VDMOS
        steady["shape"] += [*_near("ksubthres", 0.13, 1.8), *_near("mtriode", 1.0, 2)]
        steady["heat"] = [
            _between("texp0", 1.2, 3.0),
            _between("mu", -2.2, -0.8),
        ]
        added["feedback"] = [*_near("cgdmin", 0.4 * drain, 10), *_near("a", 1.0, 5)]
        added["output"] = _near("cjo", across * (2.5 * reverse) ** 0.5, _WIDE)
        added["plateau"] = added["gate-charge"] = _near("cgdmax", 0.8 * source, 3)
        with_effect["feedback"] = {"cgdmax": 0.8 * source}
    return Typical(steady, added, assumed, with_effect)


def _diode(table: _Table, card: Card) -> Typical:
    points = [(f.expected, f.bias.i_out or 0.0) for f in table.each("VF")]
    volts, amperes = min(points, key=lambda point: point[1], default=(0.75, 0.01))
    most = max((current for _, current in points), default=amperes)
    zener = table.each("VZ", "V(BR)")
    # A Schottky or germanium junction, one of silicon, and an LED.
    ideality = 1.1 if volts < 0.5 else (1.15 if table.each("VZ") else 1.7) if volts < 1.35 else 2.4
    ideality = max(ideality, volts / (_THERMAL * math.log(1e-3 * amperes / LEAST_SATURATION)))
    ohms = min(0.08 * volts / most, 10.0 if volts > 1.35 else 1.0)
    saturation = amperes * math.exp(-(volts - ohms * amperes) / (ideality * _THERMAL))
    reverse, test = next(((f.expected, -(f.bias.i_out or 0.0)) for f in zener), (100.0, 1e-3))
    knees = sorted((-(f.bias.i_out or 0.0), f.expected) for f in table.each("ZZ"))
    slope = max(0.5 * knees[0][0] * knees[0][1] / _THERMAL, 1.0) if knees else 2.0
    leak, across = next(((f.expected, -(f.bias.v_out or 0.0)) for f in table.each("IR")), (1e-9, 1.0))
    gap = 0.69 if volts < 0.5 else 1.11 if volts < 1.35 else volts - ohms * amperes + BELOW_GAP
    steady = {
        "junction": [
            *_near("i0 is", saturation, 1e8, LEAST_SATURATION, 0.1),
            *_near("n", ideality, 1.4, 0.9, 30),
        ],
        "resistance": _near("rs", ohms, 5),
    }
    added = {
        "breakdown": _near("bv", reverse, 2),
        "knee": _near("nbv", slope, 5, 0.1) + _near("rz", 0.3 * knees[-1][1] if knees else 1.0, 5),
        "leakage": _near("g_leak", leak / max(across, 0.1), _WIDE),
        "capacitance": _near("cj cjo", table.at_zero_bias("CD", 4e-12), _WIDE)
        + _near("mj", 0.35, 1.5, 0.01, 0.9) * (len(table.each("CD")) > 1),
        "recovery": _near("tt", table.stored_seconds(), _WIDE),
        "heat": [*_near("eg", gap, 1.4), _between("trs", 0.0, 8e-3, -5e-3, 0.03)],
    }
    return Typical(steady, added, {"eg": gap}, {"breakdown": {"ibv": test}})


_FAMILIES: dict[str, Callable[[_Table, Card], Typical]] = {
    BIPOLAR: _bipolar,
    "JFET": _jfet,
    "MOSFET": _mosfet,
    "diode": _diode,
}


def typical_of(figures: Sequence[Figure], card: Card) -> Typical:
    """With only the parameters that the card's law has."""
    of_family = _FAMILIES.get(KINDS[card.kind].family) if card.kind in KINDS else None
    typical, known = of_family(_Table(figures), card) if of_family else Typical({}, {}, {}), card.law.by_name
    steady, added = (
        {effect: [u for u in unknowns if u.name in known] for effect, unknowns in effects.items()}
        for effects in (typical.steady, typical.added)
    )
    assumed, *beside = (
        {name: x for name, x in values.items() if name in known}
        for values in (typical.assumed, *typical.with_effect.values())
    )
    return Typical(steady, added, assumed, dict(zip(typical.with_effect, beside, strict=True)))
