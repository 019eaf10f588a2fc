"""A power MOSFET's gate-charge curve as an experiment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.fitting.charts import Axis, Chart, Series
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Group
from spicebridge.measurements.gate_charge import GateChargeCurve
from spicebridge.templates.gate_charge import ChargeConditions, ChargePath
from spicebridge.units import engineering

LIMITS = (5.0, 15.0)  # percent, up to which the manual calls a gate charge good and fair

_SAMPLES = 24
_SHAPE_WEIGHT, _TOTAL_WEIGHT = 1.5, 6.0  # a curve counts like some 50 points of current


def _path(card: Card, curve: GateChargeCurve, live: Sequence[str] = ()) -> ChargePath:
    at = ChargeConditions(
        curve.supply, curve.current, float(curve.volts[0]), float(curve.volts[-1]), curve.celsius
    )
    return ChargePath(card, at, live)


def _errors(curve: GateChargeCurve, charge: np.ndarray, gate: np.ndarray) -> tuple[np.ndarray, float]:
    """Those of the gate's voltage as shares of its swing, and the relative one of the whole charge."""
    at = np.linspace(0, curve.total, _SAMPLES + 1)[1:]
    beyond = np.maximum(at - charge[-1], 0) * (gate[-1] - gate[-2]) / (charge[-1] - charge[-2] + 1e-30)
    missed = (
        np.interp(at, charge, gate) + beyond - np.interp(at, curve.coulombs - curve.coulombs[0], curve.volts)
    )
    return missed / np.ptp(curve.volts), float(np.interp(curve.volts[-1], gate, charge)) / curve.total - 1


@dataclass(frozen=True, eq=False)
class GateCharges(Experiment):
    curves: Sequence[GateChargeCurve]

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        felt = [
            name
            for name in live
            if not name.startswith(("cds", "vds", "wds", "mds", "vf", "vb", "rb", "g_back"))
        ]
        paths = [_path(card, curve, live) for curve in self.curves]

        def missed(values: Values, nearby: bool = False) -> np.ndarray:
            parts = []
            for curve, path in zip(self.curves, paths, strict=True):
                shape, total = _errors(curve, *path.trace(values, nearby)[:2])
                parts += [*(_SHAPE_WEIGHT * shape), _TOTAL_WEIGHT * total]
            return np.array(parts) / np.sqrt(len(paths))

        return Residuals((_SAMPLES + 1) * len(paths), missed, felt, lambda values: missed(values, True))

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        shapes, totals = zip(*(_errors(c, *_path(card, c).trace({})[:2]) for c in self.curves), strict=True)
        return [
            Miss("Qg", 100 * max(map(abs, totals)), LIMITS, "%"),
            Miss("Vgs against Qg", 100 * float(np.sqrt(np.mean(np.square(shapes)))), LIMITS),
        ]

    def unknowns(self, card: Card) -> Iterator[Unknown]:
        """Capacitance curves, where there are any, name `cgs` and the gate-drain junction first."""
        curve = self.curves[0]
        farads = curve.total / float(np.ptp(curve.volts)) / 3

        def capacitance(name: str, share: float) -> Unknown:
            start = share * farads
            return Unknown(name, start, 1e-3 * start, 30 * farads, log=True, typical=(start / 30, 10 * start))

        yield capacitance("cgs", 1)
        if card.law.spice_model:
            yield capacitance("cgdmax", 1)
            yield capacitance("cgdmin", 0.01)
            return
        yield capacitance("cgd_j", 0.3)
        yield capacitance("cgd_on", 0.7)
        yield capacitance("cox", 0.1)
        yield Unknown("vgd_on", 2, 0, 8, scale=1, typical=(0.5, 4))

    def groups(self, card: Card, values: Values) -> Iterator[Group]:
        if not card.law.spice_model:
            yield Group("the plateau's slope", [Unknown("fade", 0.2, 0.01, 3, log=True)], needs=("g",))

    def widened(self, card: Card) -> Card:
        """The test takes the channel to voltages that no output curve reaches, and the card's range with it."""
        reached = {
            "v(d,s)": [curve.supply for curve in self.curves],
            "v(g,s)": [volts for curve in self.curves for volts in curve.volts[[0, -1]]],
        }
        ranges = dict(card.valid_range)
        for name in reached.keys() & ranges.keys():
            ends = [*ranges[name], *(float(f"{card.sign * volts:.6g}") for volts in reached[name])]
            ranges[name] = (min(ends), max(ends))
        return replace(card, valid_range=ranges)

    def charts(self, card: Card, own: Mapping[str, float]) -> Iterator[Chart]:
        series = []
        for curve in self.curves:
            charge, gate, _ = _path(card, curve).trace({})
            label = f"{engineering(curve.supply, 'V', 3)}, {engineering(curve.current, 'A', 3)}"
            line = charge[charge >= 0] + curve.coulombs[0], card.sign * gate[charge >= 0]
            series.append(Series(label, (curve.coulombs, card.sign * curve.volts), line))
        yield Chart("Gate charge", Axis("Qg", "C"), Axis("Vgs", "V"), series)

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        yield from (f"{curve.label}: {text}" for curve in self.curves for text in curve.warnings)

    def notes(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        for curve in self.curves:
            total = curve.total * (1 + _errors(curve, *_path(card, curve).trace({})[:2])[1])
            yield (
                f"Switching {engineering(curve.supply, 'V', 3)}, the gate takes {engineering(total, 'C', 3)} from "
                f"{curve.volts[0]:.3g} to {curve.volts[-1]:.3g} V (simulated), "
                f"and {engineering(curve.total, 'C', 3)} in the file."
            )


def experiments_of(curves: Sequence[GateChargeCurve], blank: Card) -> list[Experiment]:
    return [GateCharges(curves)]
