"""Diodes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import (
    LEAST_SATURATION,
    band_gap,
    exponential_window,
    thermal_volts,
    top,
    traced_zeros,
)
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe, Region

_ROOM_TO_CHOOSE = 8  # points, with which the selection can try a third parameter
_ZENER_TEST = 5e-3  # A, at which makers state a small Zener's voltage
_HIGHEST_JUNCTION = 4.0  # V at the onset of conduction; only ultraviolet LEDs need more


def _forward(curves: Curves) -> np.ndarray:
    current = curves.current
    clear = current > np.maximum(10 * curves.noise["a"], 1e-9 * top(current[curves.v["a"] > 0]))
    return clear & (curves.v["a"] > 0)


def _broken(curves: Curves) -> np.ndarray:
    """Where the diode conducts in reverse."""
    least = np.maximum(100 * curves.noise["a"], 1e-4 * top(abs(curves.current)))
    return (curves.v["a"] < -1) & (curves.current < -least)


def _reverse_only(curves: Curves) -> bool:
    return _forward(curves).sum() < 3 <= _broken(curves).sum()


def _breakdown(curves: Curves) -> list[Unknown]:
    onset = float(np.median(-curves.v["a"][_broken(curves)]))
    return [Unknown("bv", onset, 0.3 * onset, 3 * onset, scale=0.1), Unknown("nbv", 3, 0.3, 100, log=True)]


def _resistance(curves: Curves, name: str, side: int) -> Unknown:
    largest = top(side * curves.current)
    return Unknown(name, 0.02 / largest, 0, top(side * curves.v["a"]) / largest, scale=0.05 / largest)


def _extended_start(curves: Curves, own: bool = True) -> list[Unknown]:
    """A datasheet's few points leave no room to try effects in, and the resistance is the one that they show."""
    few = len(curves) < _ROOM_TO_CHOOSE
    if _reverse_only(curves):
        return [*_breakdown(curves), *([_resistance(curves, "rz" if own else "rs", -1)] if few else ())]
    return [*_start(curves, "i0" if own else "is"), *([_resistance(curves, "rs", 1)] if few else ())]


def _start(curves: Curves, saturation: str = "i0") -> list[Unknown]:
    """From V = a + n VT ln(I) + R I, which is linear in its unknowns."""
    on = _forward(curves)
    if on.sum() < 3:
        advice = ", and the basic law has no breakdown; use the extended one" if _reverse_only(curves) else ""
        cause = f"the diode conducts forward at fewer than 3 points{advice}"
        raise InputError(cause, curves.measurements[0].path)
    volts, current = curves.v["a"][on], curves.current[on]
    strong = current >= min(1e-4 * current.max(), np.median(current))
    columns = np.column_stack([np.ones_like(current), np.log(current), current / current.max()])
    slope = np.linalg.lstsq(columns[strong], volts[strong])[0][1]
    ideality = float(np.clip(slope / thermal_volts(curves), max(1.0, np.median(volts) / 2.2), 20))
    logs = np.log(current) - volts / (ideality * thermal_volts(curves))
    start = max(float(np.exp(np.percentile(logs[strong], 70))), 10 * LEAST_SATURATION)
    return [
        Unknown(saturation, start, LEAST_SATURATION, 0.1, log=True),
        Unknown("n", ideality, 0.7, 30, log=True),
    ]


def _basic_groups(curves: Curves, values: Values) -> Iterator[Group]:
    if curves.several_temperatures:
        gap = band_gap(curves.v["a"], curves.current)[0]
        yield Group("the band gap", [Unknown("eg", gap, 0.2, 8, scale=0.2)], 0)


def _groups(curves: Curves, values: Values, own: bool = True) -> Iterator[Group]:
    volts, current = curves.v["a"], curves.current
    largest, thermal = top(current), thermal_volts(curves)
    if _reverse_only(curves):
        yield Group("resistance in breakdown", [_resistance(curves, "rz" if own else "rs", -1)])
        return
    yield from _basic_groups(curves, values)
    yield Group("series resistance", [_resistance(curves, "rs", 1)])
    if curves.several_temperatures:
        yield Group("its rise with temperature", [Unknown("trs", 2e-3, -5e-3, 0.03)], needs=("rs",))
    if (broken := _broken(curves)).any():
        yield Group("breakdown", _breakdown(curves))
        if own:
            yield Group("resistance in breakdown", [_resistance(curves, "rz", -1)], needs=("bv",))
    on = _forward(curves)
    weak = np.argsort(current[on])[on.sum() // 10]
    ideality = 2 * values["n"]
    leak = max(
        0.3 * current[on][weak] * np.exp(-volts[on][weak] / (ideality * thermal)), 10 * LEAST_SATURATION
    )
    recombination = [
        Unknown("isr", leak, LEAST_SATURATION, 0.1, log=True),
        Unknown("nr", ideality, 1.0, 60, log=True),
    ]
    yield Group("recombination", recombination, 0.1)
    yield Group("high injection", [Unknown("ikf", 3 * largest, 1e-5 * largest, 1e4 * largest, log=True)], 0.1)
    reverse = (volts < -0.2) & (current < 0) & ~broken
    if own and reverse.any():
        yield Group(
            "leakage", [Unknown("g_leak", float(np.median(current[reverse] / volts[reverse])), 0)], 0.1
        )


def _assume(curves: Curves, saturation: str = "i0") -> Assumptions:
    assumed = {"eg": band_gap(curves.v["a"], curves.current)}
    if not _reverse_only(curves):
        return assumed
    amperes, forward = (
        -curves.current[_broken(curves)],
        "a typical silicon junction; no forward point was measured",
    )
    test = float(np.clip(_ZENER_TEST, amperes.min(), amperes.max()))
    return assumed | {
        saturation: (1e-14, forward),
        "n": (1.05, forward),
        "ibv": (test, "the current that defines bv"),
    }


def _beyond(curves: Curves) -> dict[str, np.ndarray]:
    return traced_zeros(curves, curves.v["a"] > 0.1)


def _warnings(curves: Curves, values: Values) -> Iterator[str]:
    if _reverse_only(curves):
        yield "Only breakdown was measured, so the forward law is assumed: that of a small silicon junction."
    elif (on := _forward(curves)).any() and (volts := curves.v["a"][on].min()) > _HIGHEST_JUNCTION:
        yield (
            f"The card conducts forward only from {volts:.2g} V, as a string of LEDs does. If this is a Zener's "
            "breakdown, head the columns Vz and Iz, or give --column vz=1 --column iz=2."
        )


def _windows(curves: Curves) -> Iterator[np.ndarray]:
    volts, on = curves.v["a"], _forward(curves) & (curves.v["a"] > 0.1)
    yield np.ones(len(curves), dtype=bool)
    columns = np.column_stack([np.ones(on.sum()), volts[on]])
    if on.sum() > 4 and (span := exponential_window(volts[on], columns, curves.current[on])):
        yield on & (volts >= span[0]) & (volts <= span[1])


def _regions(curves: Curves, values: Values) -> Iterator[Region]:
    current = curves.current
    yield Region("in reverse bias", curves.v["a"] < 0, "leakage, soft breakdown or the instrument's offset")
    yield Region(
        "at the highest currents", current > 0.1 * top(current), "self-heating or resistance in the leads"
    )
    yield Region("at small forward currents", curves.v["a"] >= 0, "leakage or the instrument's resolution")


_EXTENDED = Recipe(
    _extended_start,
    _groups,
    _assume,
    beyond=_beyond,
    exponential=True,
    robust=0.03,
    regions=_regions,
    warnings=_warnings,
)

RECIPES = {
    ("diode", "extended"): _EXTENDED,
    ("diode", "basic"): Recipe(
        _start,
        _basic_groups,
        windows=_windows,
        beyond=_beyond,
        warnings=_warnings,
        exponential=True,
        regions=_regions,
    ),
    ("diode", "builtin"): replace(
        _EXTENDED,
        start=partial(_extended_start, own=False),
        assume=partial(_assume, saturation="is"),
        groups=partial(_groups, own=False),
    ),
}
