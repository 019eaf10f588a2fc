"""The parameters that each effect has in any law of a family, with the range that is typical of such parts.

The ranges are assumed, from what published models of common discrete parts hold, and are scaled by the table's
own figures. A law takes those parameters that it has.
"""

import math
from collections.abc import Callable, Sequence

from spicebridge.devices.card import Card
from spicebridge.devices.kinds import BIPOLAR, KINDS
from spicebridge.fitting.datasheet.bias import DATASHEET_CELSIUS
from spicebridge.fitting.datasheet.figures import StatedFigure
from spicebridge.fitting.datasheet.ranges import WIDE, TableSizes, Typical, between, near
from spicebridge.fitting.datasheet.typical_fets import typical_jfet, typical_mosfet
from spicebridge.fitting.recipes.common import BELOW_GAP, LEAST_SATURATION
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

_THERMAL = BOLTZMANN_OVER_CHARGE * (DATASHEET_CELSIUS + ZERO_CELSIUS)


def _typical_bipolar(table: TableSizes, card: Card) -> Typical:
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
        "junction": near("i0 is", saturation, 20),
        "gain": [
            between("alpha_f", 1 - 1.4 * loss, 1 - 0.2 * loss, 1e-3, 1 - 0.01 * loss),
            *near("bf", 1.2 * gain, 2),
        ],
        "roll-off": [
            *near("ikf", 1.5 * amperes, 6),
            *near("ise", 0.5 * small / gain * (saturation / small) ** (1 / 1.6), 50),
            *near("ne", 1.6, 1.15, 1.1, 4),
            *near("nk nkf", 0.55, 1.35, 0.2, 0.95),
        ],
        "saturation": [
            *near("rc", 0.08 / amperes, 5),
            between("alpha_r", 0.55, 0.99, 1e-6, 0.995),
            *near("br", 4, 6),
        ],
        "resistance": [*near("re", 0.025 / amperes, 4), *near("rb", 1.5 / amperes, 5)],
        "slope": [*near("early", 0.01, 3), *near("vaf", 100, 3)],
    }
    added = {
        # With the base open, avalanche need only make up for the base current.
        "breakdown": [] if card.law.spice_model else near("bv", volts * gain**0.25, 3),
        "leakage": near("isc", table.size("ICBO", 1e-12), WIDE),
        "collector": near("cjc", table.at_zero_bias("Cob", 5e-12), WIDE),
        "emitter": near("cje", table.at_zero_bias("Cib", 1e-11), WIDE),
        "heat": [between("xtb", 0.5, 2.5), *near("eg", gap, 1.1)],
        "transit": near("tf", 0.6 / (2 * math.pi * hertz), 10, 0.02 / (2 * math.pi * hertz)),
    }
    return Typical(steady, added, {"b": 1 / _THERMAL, "eg": gap, "xtb": 1.5})


def _typical_diode(table: TableSizes, card: Card) -> Typical:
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
            *near("i0 is", saturation, 1e8, LEAST_SATURATION, 0.1),
            *near("n", ideality, 1.4, 0.9, 30),
        ],
        "resistance": near("rs", ohms, 5),
    }
    added = {
        "breakdown": near("bv", reverse, 2),
        "knee": near("nbv", slope, 5, 0.1) + near("rz", 0.3 * knees[-1][1] if knees else 1.0, 5),
        "leakage": near("g_leak", leak / max(across, 0.1), WIDE),
        "capacitance": near("cj cjo", table.at_zero_bias("CD", 4e-12), WIDE)
        + near("mj", 0.35, 1.5, 0.01, 0.9) * (len(table.each("CD")) > 1),
        "recovery": near("tt", table.stored_seconds(), WIDE),
        "heat": [*near("eg", gap, 1.4), between("trs", 0.0, 8e-3, -5e-3, 0.03)],
    }
    return Typical(steady, added, {"eg": gap}, {"breakdown": {"ibv": test}})


_FAMILIES: dict[str, Callable[[TableSizes, Card], Typical]] = {
    BIPOLAR: _typical_bipolar,
    "JFET": typical_jfet,
    "MOSFET": typical_mosfet,
    "diode": _typical_diode,
}


def typical_of(figures: Sequence[StatedFigure], card: Card) -> Typical:
    """With only the parameters that the card's law has."""
    of_family = _FAMILIES.get(KINDS[card.kind].family) if card.kind in KINDS else None
    typical, known = (
        of_family(TableSizes(figures), card) if of_family else Typical({}, {}, {}),
        card.law.by_name,
    )
    steady, added = (
        {effect: [u for u in unknowns if u.name in known] for effect, unknowns in effects.items()}
        for effects in (typical.steady, typical.added)
    )
    assumed, *beside = (
        {name: x for name, x in values.items() if name in known}
        for values in (typical.assumed, *typical.with_effect.values())
    )
    return Typical(steady, added, assumed, dict(zip(typical.with_effect, beside, strict=True)))
