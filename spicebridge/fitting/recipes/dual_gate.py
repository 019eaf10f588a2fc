"""How `dual-gate` is fitted to DC curves."""

from collections.abc import Iterator

import numpy as np

from spicebridge.devices.dual_gate import CAPACITANCES
from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves, levels
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipes.parts import Assumptions, Group, Recipe

_GATES = (1, 2)
_STEP = 0.02  # V; closer biases count as one
_CONDUCTING = 0.03  # of the largest current
_HELD_DRIVE = 3.0  # V above cut-off, assumed for a gate that the data hold still


def _steps(curves: Curves, pin: str) -> int:
    return levels(curves.v[pin], _STEP)


def _drain_swept(curves: Curves) -> bool:
    return _steps(curves, "d") >= 4


def _both_vary(curves: Curves) -> bool:
    return all(_steps(curves, f"g{n}") > 1 for n in _GATES)


def _gate(curves: Curves, n: int) -> tuple[list[Unknown], list[Unknown]]:
    """As many parameters as the gate's own biases can tell apart, and the rest."""
    volts, size = curves.v[f"g{n}"], np.abs(curves.current)
    span = max(float(np.ptp(volts)), _STEP)
    cut_off = float(volts[size >= _CONDUCTING * size.max()].min()) - 0.1 * span
    low, high = sorted(curves.sign * end for end in (volts.min() - 10 - span, volts.max()))
    unknowns = [
        Unknown(f"vt{n}", curves.sign * cut_off, low, high, scale=0.1 * span),
        Unknown(f"b{n}", max(float(volts.max()) - cut_off, _STEP), 0.01, 100, log=True),
        Unknown(f"s{n}", 1.5, 0.1, 30, log=True),
        Unknown(f"p{n}", 2.0, 0.5, 15, log=True),
    ]
    seen = _steps(curves, f"g{n}") - 1
    return unknowns[:seen], unknowns[seen:]


def _start(curves: Curves) -> list[Unknown]:
    largest = max(float(np.abs(curves.current).max()), 1e-15)
    unknowns = [Unknown("a", 2 * largest, largest / 100, 1e4 * largest, log=True)]
    unknowns += [unknown for n in _GATES for unknown in _gate(curves, n)[0]]
    if _both_vary(curves):
        unknowns.append(Unknown("coupling", 0.6, 0, 1, scale=0.1))
    if _drain_swept(curves):
        reach = float(np.abs(curves.v["d"]).max())
        unknowns.append(Unknown("bd", 0.15 * reach, 1e-3 * reach, 10 * reach, log=True))
    return unknowns


def _groups(curves: Curves, values: Values) -> Iterator[Group]:
    for n in _GATES:
        # Through the coupling, a sweep of one gate also traces the knee of the other.
        if _both_vary(curves) and (rest := _gate(curves, n)[1]):
            yield Group(f"shape of the knee of gate {n}", rest)
    if _drain_swept(curves):
        reach = float(np.abs(curves.v["d"]).max())
        yield Group("drain knee rising with current", [Unknown("bk", values["bd"], 0, 100 * reach)])
        yield Group("output conductance", [Unknown("g", 0.01 / reach, 0, 10 / reach, scale=0.01 / reach)])
        yield Group("sharpness of the drain knee", [Unknown("pd", 2.0, 1, 12)])
    yield Group("width of the turn-on", [Unknown("onset", 0.05, 0.005, 2, log=True)])


def _assume(curves: Curves) -> Assumptions:
    assumed = {}
    for n in _GATES:
        if _steps(curves, f"g{n}") == 1:
            cut_off = float(curves.v[f"g{n}"].mean()) - _HELD_DRIVE
            assumed[f"vt{n}"] = (
                curves.sign * cut_off,
                f"gate {n} is held at one voltage, taken as well open",
            )
            assumed["coupling"] = (0.0, "it needs both gates to vary")
    if not _drain_swept(curves):
        lowest = max(float(np.abs(curves.v["d"]).min()), _STEP)
        assumed["bd"] = (min(lowest / 4, 1.0), "the drain is not swept, and is taken as saturated")
    return assumed


def _warnings(curves: Curves, values: Values) -> Iterator[str]:
    for pin, name in (("g1", "Gate 1"), ("g2", "Gate 2"), ("d", "The drain")):
        if (count := _steps(curves, pin)) < 4:
            biases = "one voltage" if count == 1 else f"{count} voltages"
            yield f"{name} is measured at only {biases}, so the card is a guess at any other. Sweep it as well."


def _notes(curves: Curves, values: Values) -> Iterator[str]:
    if not any(values.get(name) for name in CAPACITANCES):
        yield f"DC curves show no capacitance, so the card has none; --set gives {', '.join(CAPACITANCES)}."


_RECIPE = Recipe(_start, _groups, _assume, warnings=_warnings, notes=_notes)
RECIPES = {("dual-gate", "basic"): _RECIPE, ("dual-gate", "extended"): _RECIPE}
