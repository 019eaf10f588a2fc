"""Starting values for a power MOSFET's capacitances, from a search for the steps of each curve."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from spicebridge.devices import power_charges
from spicebridge.devices.power_charges import STEPS
from spicebridge.fitting.optimise import Solution, Unknown, least_squares
from spicebridge.fitting.recipes.parts import Assumptions
from spicebridge.measurements.capacitance import CapacitanceSweep

Curve = tuple[np.ndarray, np.ndarray]  # volts and farads

PARAMETERS = {p.name for p in power_charges.PARAMETERS} | {"cgdmin", "cgdmax", "a", "cjo", "vj", "mj"}

_ON_STATE = 1.2  # Cgd with the gate above the drain, over Cgs; near that in the datasheets tried
_WORTH_A_TERM = 0.7  # of the sum of squares without it
_CLOSE = 0.02  # RMS; a datasheet's plot is no better
_POINTS_PER_PARAMETER = 2
_NARROWEST = 0.1  # V; a sharper step would only slow a transient
_PLACES = 4


def _role(sweep: CapacitanceSweep) -> str:
    if len(sweep.ends.low) == 1:
        return "rss" if {sweep.ends.high, *sweep.ends.low} == {"d", "g"} else ""
    return {"g": "iss", "d": "oss"}.get(sweep.ends.high, "")


def worth_in_points(sweep: CapacitanceSweep) -> int:
    """How many points of current the whole curve counts for. A plot shows Ciss best, and Crss worst."""
    return {"iss": 50, "rss": 5}.get(_role(sweep), 12)


def _curve(sweeps: Sequence[CapacitanceSweep], role: str) -> Curve | None:
    if not (found := [s for s in sweeps if _role(s) == role and s.swept == "d"]):
        return None
    return np.concatenate([abs(s.volts["d"]) for s in found]), np.concatenate([s.farads for s in found])


def _farads(name: str, start: float) -> Unknown:
    return Unknown(name, start, 1e-3 * start, 30 * start, log=True)


def start(sweeps: Sequence[CapacitanceSweep]) -> list[Unknown]:
    gate, output, reverse = (_curve(sweeps, role) for role in ("iss", "oss", "rss"))
    unknowns = _shape("gd", reverse) if reverse else []
    if output:
        beside = _capacitance("gd", {u.name: u.start for u in unknowns}, output[0]) if reverse else 0.0
        unknowns += _shape("ds", output, beside)
    return [*unknowns, _farads("cgs", gate[1].min())] if gate else unknowns


def builtin_start(sweeps: Sequence[CapacitanceSweep]) -> list[Unknown]:
    unknowns = []
    if gate := _curve(sweeps, "iss"):
        unknowns += [_farads("cgs", gate[1].min())]
    if reverse := _curve(sweeps, "rss"):
        unknowns += [_farads("cgdmin", reverse[1].min() / 2), _farads("cgdmax", 2 * reverse[1].max())]
        unknowns += [Unknown("a", 0.5, 0.01, 10, log=True)]
    if output := _curve(sweeps, "oss"):
        unknowns += [
            _farads("cjo", output[1].max()),
            Unknown("vj", 1, 0.3, 1.9),
            Unknown("mj", 0.5, 0.1, 0.9),
        ]
    return unknowns


def assume(sweeps: Sequence[CapacitanceSweep]) -> Assumptions:
    gate, reverse = _curve(sweeps, "iss"), _curve(sweeps, "rss")
    if not gate:
        return {}
    farads = max(_ON_STATE * gate[1].min() - (reverse[1].max() if reverse else 0), 0.1 * gate[1].min())
    return {"cgd_on": (float(f"{farads:.2g}"), "typical beside this Ciss; a gate-charge curve would tell it")}


def _capacitance(pair: str, values: Mapping[str, float], volts: np.ndarray) -> np.ndarray:
    """The slope of the charge that `devices.power_charges` puts across `gd` or `ds`, from 0 V up."""
    farads = values[f"c{pair}"] + values.get(f"c{pair}_rise", 0) * volts
    farads += values[f"c{pair}_j"] * (1 + volts / values.get(f"v{pair}_j", 2)) ** -values.get(f"m{pair}", 0.5)
    for k in STEPS:
        if f"c{pair}{k}" in values:
            farads += values[f"c{pair}{k}"] * expit((values[f"v{pair}{k}"] - volts) / values[f"w{pair}{k}"])
    return farads


def _shape(pair: str, curve: Curve, beside: np.ndarray | float = 0.0) -> list[Unknown]:
    """The terms that the curve needs, at their fitted values. `beside` is its part across other pins."""
    volts, farads = curve
    least, most = farads.min(), farads.max()

    def fit(unknowns: list[Unknown]) -> Solution:
        return least_squares(
            lambda values: np.log((_capacitance(pair, values, volts) + beside) / farads),
            unknowns,
            evaluations=30,
            tolerance=2e-3,
        )

    def improved(best: Solution, options: Callable[[Solution], Iterator[list[Unknown]]]) -> Solution:
        if best.rms < _CLOSE or len(volts) < _POINTS_PER_PARAMETER * (len(best.names) + 3):
            return best
        tried = min(
            (fit([*best.continued, *more]) for more in options(best)), key=lambda s: s.cost, default=best
        )
        return tried if tried.cost < _WORTH_A_TERM * best.cost else best

    def steps(best: Solution) -> Iterator[list[Unknown]]:
        k = 1 + sum(f"c{pair}{k}" in best.names for k in STEPS)
        for place in _steep_places(curve):
            size, width = float(np.interp(place / 1.2, *_sorted(curve))), max(place / 15, 2 * _NARROWEST)
            yield [
                Unknown(f"c{pair}{k}", size, 1e-3 * least, 10 * most, log=True),
                Unknown(f"v{pair}{k}", place, place / 2, 2 * place, scale=width),
                Unknown(f"w{pair}{k}", width, _NARROWEST, max(place / 2, 2 * width), log=True),
            ]

    junction = [
        Unknown(f"c{pair}", least / 3, 0, most, scale=least),
        Unknown(f"c{pair}_j", most / 2, 1e-3 * least, 10 * most, log=True),
        Unknown(f"v{pair}_j", 2, 0.1, 200, log=True),
        Unknown(f"m{pair}", 0.7, 0.1, 4, scale=0.3),
    ]
    if pair == "gd" and farads[np.argmax(volts)] > 1.3 * least:
        rise = farads[np.argmax(volts)] / volts.max()
        junction.append(Unknown("cgd_rise", rise, 0, 10 * rise))
    if len(volts) <= len(junction):
        return [Unknown(f"c{pair}", 0, 0, most, scale=least), *junction[1:2]]
    best = fit(junction)
    for _ in STEPS:
        best, before = improved(best, steps), best
        if best is before:
            break
    # Terms of one curve stand in for each other, which is no fault; a wide range keeps them near this solution.
    return [replace(u, typical=_around(u)) for u in best.continued]


def _around(unknown: Unknown) -> tuple[float, float]:
    if unknown.log:
        return unknown.start / 3, 3 * unknown.start
    return unknown.start - 2 * unknown.unit, unknown.start + 2 * unknown.unit


def _sorted(curve: Curve) -> Curve:
    order = np.argsort(curve[0], kind="stable")
    return curve[0][order], curve[1][order]


def _steep_places(curve: Curve) -> list[float]:
    """Voltages an octave or more apart, at which the curve falls most steeply on logarithmic axes."""
    volts, farads = _sorted(curve)
    grid = np.geomspace(1.5, volts.max() + 2, 80)
    falls = np.diff(np.interp(grid - 1, volts, np.log(farads)))
    places: list[float] = []
    for place in np.sqrt(grid[1:] * grid[:-1])[np.argsort(falls, kind="stable")]:
        if len(places) < _PLACES and all(abs(np.log2(place / other)) > 1 for other in places):
            places.append(float(place))
    return [place - 1 for place in places]
