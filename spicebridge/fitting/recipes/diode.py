"""Diodes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.common import band_gap, exponential_window, thermal_volts, top
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe, Region

_LEAST_SATURATION = 1e-45


def _forward(curves: Curves) -> np.ndarray:
    current = curves.current
    clear = current > np.maximum(10 * curves.noise["a"], 1e-9 * top(current[curves.v["a"] > 0]))
    return clear & (curves.v["a"] > 0)


def _start(curves: Curves, saturation: str = "i0") -> list[Unknown]:
    """From V = a + n VT ln(I) + R I, which is linear in its unknowns."""
    on = _forward(curves)
    if on.sum() < 3:
        raise InputError("the diode conducts forward at fewer than 3 points", curves.measurements[0].path)
    volts, current = curves.v["a"][on], curves.current[on]
    strong = current >= min(1e-4 * current.max(), np.median(current))
    columns = np.column_stack([np.ones_like(current), np.log(current), current / current.max()])
    slope = np.linalg.lstsq(columns[strong], volts[strong])[0][1]
    ideality = float(np.clip(slope / thermal_volts(curves), max(1.0, np.median(volts) / 2.2), 20))
    logs = np.log(current) - volts / (ideality * thermal_volts(curves))
    start = max(float(np.exp(np.percentile(logs[strong], 70))), 10 * _LEAST_SATURATION)
    return [
        Unknown(saturation, start, _LEAST_SATURATION, 0.1, log=True),
        Unknown("n", ideality, 0.7, 30, log=True),
    ]


def _basic_groups(curves: Curves, values: Values) -> Iterator[Group]:
    if curves.several_temperatures:
        gap = band_gap(curves.v["a"], curves.current)[0]
        yield Group("the band gap", [Unknown("eg", gap, 0.2, 8, scale=0.2)], 0)


def _groups(curves: Curves, values: Values, own: bool = True) -> Iterator[Group]:
    volts, current = curves.v["a"], curves.current
    largest, thermal = top(current), thermal_volts(curves)
    yield from _basic_groups(curves, values)
    yield Group(
        "series resistance", [Unknown("rs", 0.02 / largest, 0, top(volts) / largest, scale=0.05 / largest)]
    )
    broken = (volts < -1) & (current < -np.maximum(100 * curves.noise["a"], 1e-4 * largest))
    if broken.any():
        onset = float(np.median(-volts[broken]))
        softness = Unknown("nbv", 3, 0.3, 100, log=True)
        yield Group("breakdown", [Unknown("bv", onset, 0.3 * onset, 3 * onset, scale=0.1), softness])
    on = _forward(curves)
    weak = np.argsort(current[on])[on.sum() // 10]
    ideality = 2 * values["n"]
    leak = max(
        0.3 * current[on][weak] * np.exp(-volts[on][weak] / (ideality * thermal)), 10 * _LEAST_SATURATION
    )
    recombination = [
        Unknown("isr", leak, _LEAST_SATURATION, 0.1, log=True),
        Unknown("nr", ideality, 1.0, 60, log=True),
    ]
    yield Group("recombination", recombination, 0.1)
    yield Group("high injection", [Unknown("ikf", 3 * largest, 1e-5 * largest, 1e4 * largest, log=True)], 0.1)
    reverse = (volts < -0.2) & (current < 0) & ~broken
    if own and reverse.any():
        yield Group(
            "leakage", [Unknown("g_leak", float(np.median(current[reverse] / volts[reverse])), 0)], 0.1
        )


def _assume(curves: Curves) -> Assumptions:
    return {"eg": band_gap(curves.v["a"], curves.current)}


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


_EXTENDED = Recipe(_start, _groups, _assume, exponential=True, robust=0.03, regions=_regions)

RECIPES = {
    ("diode", "extended"): _EXTENDED,
    ("diode", "basic"): Recipe(_start, _basic_groups, windows=_windows, exponential=True, regions=_regions),
    ("diode", "builtin"): replace(
        _EXTENDED, start=partial(_start, saturation="is"), groups=partial(_groups, own=False)
    ),
}
