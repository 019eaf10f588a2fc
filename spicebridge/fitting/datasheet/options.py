"""Figures given one by one, such as `--ft` and `--cob`, as rows of a datasheet."""

import math
from collections.abc import Mapping
from numbers import Real

from spicebridge.devices.law import Law
from spicebridge.errors import InputError, suggest
from spicebridge.fitting.datasheet.bias import DATASHEET_CELSIUS
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.recipes.common import top
from spicebridge.measurements.datasheet.table import Row
from spicebridge.measurements.tables.cells import Unit
from spicebridge.units import ROOM_CELSIUS

Figures = Mapping[str, float]

_LARGEST_CAPACITANCE = 1e-5
_THERMAL_VOLTS = 0.026
_USUAL_VOLTS = 10.0  # on the drain or collector, where c_at is not given
_USUAL_AMPERES = 0.01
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


def option_rows(figures: Figures, curves: Curves | None) -> list[Row]:
    """Conditions that are not given are the usual ones, or as near to those as the curves reach."""
    volts = figures.get("c_at", _USUAL_VOLTS)
    most_volts, most_amperes, celsius = math.inf, math.inf, DATASHEET_CELSIUS
    if curves is not None and figures:
        most_volts, most_amperes = max(top(curves.v[curves.pins[0]]), 1.0), top(abs(curves.current))
        celsius = ROOM_CELSIUS if curves.several_temperatures else round(float(curves.celsius.mean()), 2)
    transit = {
        "vce": figures.get("c_at") or min(_USUAL_VOLTS, most_volts),
        "ic": figures.get("ft_at", min(_USUAL_AMPERES, most_amperes)),
    }
    tests = dict.fromkeys(("ciss", "coss", "crss"), ("F", {"vds": volts, "vgs": 0.0})) | {
        "cob": ("F", {"vcb": volts}),
        "cib": ("F", {"veb": _EMITTER_VOLTS}),
        "ft": ("Hz", transit),
        "cd": ("F", {"vr": figures.get("c_at", 0.0)}),
        "trr": ("s", {"if": _USUAL_AMPERES, "ir": _USUAL_AMPERES}),
    }
    return [
        Row(
            f"--{name}", 0, name, "", conditions | {"celsius": celsius}, {"typ": figures[name]}, Unit(unit, 0)
        )
        for name, (unit, conditions) in tests.items()
        if name in figures
    ]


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
