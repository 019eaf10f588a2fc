"""Capacitance against bias as an experiment, for any law."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.circuit.analyses import Ac
from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card, name_from
from spicebridge.devices.law import Values
from spicebridge.fitting.charts import Axis, Chart, Series
from spicebridge.fitting.experiments.dc_curves import thinned
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.experiments.meter import (
    HERTZ,
    meter_circuit,
    meter_for,
)
from spicebridge.fitting.experiments.rig import takes_sizes
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Assumptions, Group
from spicebridge.fitting.recipes import gate_capacitance, power_capacitance
from spicebridge.fitting.recipes.sizes import Sizes, scaling_groups
from spicebridge.measurements.capacitance import CapacitanceSweep

LIMITS = (5.0, 15.0)  # percent RMS, up to which the manual calls a capacitance good and fair

_FELT = 0.02  # share of a capacitance parameter that a sweep must see, to determine it
_AMONG_SIZES = 2.0
_OF_GATE_SWEEPS = ("cox", "cgate", "cgo", "cov")
_SHAPES = {"vj": (0.75, 0.2, 5.0), "pb": (0.75, 0.2, 5.0), "mj": (0.35, 0.001, 0.9)}  # start and bounds


def _missed(model: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """The logarithm of the ratio, since a capacitance may span decades; it goes on smoothly through zero."""
    return np.arcsinh(50 * model / measured) - math.asinh(50)


@dataclass(frozen=True, eq=False)
class Capacitances(Experiment):
    """Fits each parameter in farads that the sweeps feel, and tries the potentials and gradings of the junctions."""

    sweeps: Sequence[CapacitanceSweep]

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        each = max(most_points // (2 * len(self.sweeps)), 20)
        parts = [s.select(thinned(np.ones(len(s.farads), bool), each)) for s in self.sweeps]
        meters = [meter_for(card, part, [name for name in live if name in card.values]) for part in parts]
        measured = np.concatenate([part.farads for part in parts])
        return Residuals(
            len(measured),
            lambda values: _missed(np.concatenate([meter.read(values) for meter in meters]), measured),
            depends_on=live,
            nearby=lambda values: _missed(np.concatenate([m.read_nearby(values) for m in meters]), measured),
        )

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        errors: dict[str, list[float]] = {}
        for sweep in self.sweeps:
            errors.setdefault(_shown(sweep), []).extend(meter_for(card, sweep).read() / sweep.farads - 1)
        return [Miss(name, 100 * math.sqrt(np.mean(np.square(e))), LIMITS) for name, e in errors.items()]

    def unknowns(self, card: Card) -> Iterable[Unknown]:
        felt = self.felt(
            card, [p.name for p in card.law.parameters if p.unit == "F" and p.name not in _OF_GATE_SWEEPS]
        )
        return [
            Unknown(name, farads / 2, 0, 100 * farads, scale=farads / 10) for name, farads in felt.items()
        ]

    def groups(self, card: Card, values: Values) -> Iterator[Group]:
        shapes: dict[str, list[Unknown]] = {}
        for name in card.law.by_name:
            if match := re.fullmatch(r"(vj|pb|mj)_?([ec]?)", name):
                start, low, high = _SHAPES[match[1]]
                shapes.setdefault(match[2], []).append(Unknown(name, start, low, high, scale=start / 2))
        for junction, unknowns in shapes.items():
            yield Group(f"profile of the junction {junction}".strip(), unknowns, 0.001)

    def sizes(self) -> Sizes:
        return [(sweep.label, sweep.size) for sweep in self.sweeps]

    def felt(self, card: Card, names: Sequence[str]) -> dict[str, float]:
        """For each of these capacitances that shows in a sweep, the value at which it alone would give all of one."""
        found: dict[str, float] = {}
        for sweep in self.sweeps:
            meter, size = meter_for(card, sweep, names), float(sweep.farads.max())
            without = meter.read(dict.fromkeys(names, 0.0))
            shares = {
                n: float(np.max(meter.read({**dict.fromkeys(names, 0.0), n: size}) - without)) / size
                for n in names
            }
            for name, share in shares.items():
                if share > _FELT * max(*shares.values(), _FELT):
                    found[name] = min(found.get(name, math.inf), size / share)
        return found

    def benches(self, card: Card) -> Iterator[Bench]:
        for k, sweep in enumerate(self.sweeps, 1):
            circuit = meter_circuit(card, sweep, point=len(sweep.farads) // 2)
            yield Bench(f"cv{k}_{name_from(sweep.name).lower()}", circuit, Ac(HERTZ, 100 * HERTZ, 1))

    def charts(self, card: Card, own: Mapping[str, float]) -> Iterator[Chart]:
        series: dict[str, list[Series]] = {}
        names = [_shown(sweep) for sweep in self.sweeps]
        for sweep, name in zip(self.sweeps, names, strict=True):
            stepped = [v for pin, v in sweep.volts.items() if pin != sweep.swept]
            order = np.lexsort([sweep.volts[sweep.swept], *stepped])
            volts, model = sweep.volts[sweep.swept][order], meter_for(card, sweep).read()[order]
            breaks = np.flatnonzero(np.diff(volts) < 0) + 1
            line = np.insert(volts, breaks, np.nan), np.insert(model, breaks, np.nan)
            label = f"{name}, {sweep.label[:40]}" if names.count(name) > 1 else name
            series.setdefault(sweep.swept, []).append(Series(label, (volts, sweep.farads[order]), line))
        for pin, curves in series.items():
            farads = np.concatenate([s.farads for s in self.sweeps if s.swept == pin])
            wide = bool(farads.max() > 20 * farads.min())
            yield Chart("Capacitance", Axis(f"V{pin}", "V"), Axis("capacitance", "F", wide), curves)

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        yield from (f"{sweep.label}: {text}" for sweep in self.sweeps for text in sweep.warnings)
        if card.law.parameters[0].name not in card.parameters and not card.law.spice_model:
            yield "No file gives a current, so the card's currents are the law's defaults and not this part's."


class GateCapacitances(Capacitances):
    """A MOSFET's, whose gate was swept through the threshold."""

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        """Beside the currents of many sizes, a few sweeps must weigh more to be followed at all."""
        plain = super().residuals(card, live, most_points)
        if not (takes_sizes(card) and (nearby := plain.nearby)):
            return plain
        return replace(
            plain, at=lambda v: _AMONG_SIZES * plain.at(v), nearby=lambda v: _AMONG_SIZES * nearby(v)
        )

    def unknowns(self, card: Card) -> Iterable[Unknown]:
        felt = self.felt(card, gate_capacitance.CAPACITANCES)
        return gate_capacitance.start(card, [s for s in self.sweeps if s.swept == "g"], felt)

    def groups(self, card: Card, values: Values) -> Iterator[Group]:
        yield from gate_capacitance.groups(card, values)
        sizes = [sweep.size for sweep in self.sweeps if sweep.size]
        yield from scaling_groups(card, sizes, gate_capacitance.SCALED, gain=0.002)
        if values["cjb"]:
            yield from super().groups(card, values)


class PowerCapacitances(Capacitances):
    """A power MOSFET's Ciss, Coss and Crss. Each curve has a weight of its own, however many points it has."""

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        felt = [name for name in live if name in power_capacitance.PARAMETERS]
        parts = [Capacitances([sweep]).residuals(card, live, most_points // 3) for sweep in self.sweeps]
        points = map(power_capacitance.worth_in_points, self.sweeps)
        weights = np.concatenate(
            [[math.sqrt(n / p.size)] * p.size for p, n in zip(parts, points, strict=True)]
        )
        return Residuals(
            len(weights),
            lambda values: weights * np.concatenate([part.at(values) for part in parts]),
            felt,
            lambda values: weights * np.concatenate([(part.nearby or part.at)(values) for part in parts]),
        )

    def unknowns(self, card: Card) -> Iterable[Unknown]:
        start = power_capacitance.builtin_start if card.law.spice_model else power_capacitance.start
        return start(self.sweeps) or [u for u in super().unknowns(card) if u.name in ("cgs", "cgd", "cds")]

    def groups(self, card: Card, values: Values) -> Iterator[Group]:
        yield from ()

    def assume(self, card: Card) -> Assumptions:
        return {} if card.law.spice_model else power_capacitance.assume(self.sweeps)


def _shown(sweep: CapacitanceSweep) -> str:
    return sweep.name[:1].upper() + sweep.name[1:]


def experiments_of(sweeps: Sequence[CapacitanceSweep], blank: Card) -> list[Experiment]:
    if blank.model in ("power-mos", "spice-vdmos"):
        return [PowerCapacitances(sweeps)]
    through_gate = "cgate" in blank.law.by_name and any(s.swept == s.ends.high == "g" for s in sweeps)
    return [GateCapacitances(sweeps) if through_gate else Capacitances(sweeps)]
