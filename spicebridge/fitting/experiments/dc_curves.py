"""DC curves as an experiment."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.devices.sizes import corner_sizes
from spicebridge.fitting.bench_errors import BenchError, bench_groups, still_in, without
from spicebridge.fitting.comparison import Comparison
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.experiments.rig import Readings, Rig, rig_study
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.metric import FittedQuantity, targets_of
from spicebridge.fitting.mismatch import allowing_for_mismatch, at_own_thresholds
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Assumptions, Group, Recipe
from spicebridge.fitting.recipes.sizes import Sizes, at_reference, for_all_sizes, is_sized
from spicebridge.fitting.slopes import Stretches, stretches_of
from spicebridge.units import ROOM_CELSIUS

LIMITS = (3.0, 8.0)  # percent RMS, up to which the manual calls a fit good and fair
_WEAK_LIMITS = (0.1, 0.3)  # decades RMS: about 8 mV and 25 mV of gate voltage, as between two like devices
_SHIFT_LIMITS = (
    20.0,
    50.0,
)  # mV RMS: the mismatch of a process's smallest devices, and its spread between lots
_FEWEST_WEAK = 5  # points behind a grade
_DEAD, _RARER = 0.3, 6.0  # readings below this share of the tail are sampled so many times less often
_ENOUGH_OF_A_SIZE = 300  # points


@dataclass(frozen=True, eq=False)
class DcCurves(Experiment):
    """Of the usable points, `kept`, the law is meant to hold on `points`. The fit does not see the `hidden`.

    The `bench` errors are its own unknowns. `misses` takes the curves as they stand, so ask that of `corrected`.
    """

    curves: Curves
    recipe: Recipe
    kept: np.ndarray
    points: np.ndarray
    hidden: np.ndarray | None = None
    bench: Sequence[BenchError] = ()

    def corrected(self, own: Mapping[str, float]) -> "DcCurves":
        """With the fitted errors of the bench taken out of the curves."""
        if not self.bench:
            return self
        curves, bench = without(self.bench, self.curves, own)
        return replace(self, curves=curves, bench=bench)

    @cached_property
    def data(self) -> Curves:
        return self.curves.select(self.points)

    @cached_property
    def targets(self) -> list[FittedQuantity]:
        """An exponential law is judged against the largest current in its window."""
        return targets_of(self.curves, self.points if self.recipe.exponential else self.kept, self.recipe)

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        rows = self._sample(most_points)
        targets = [target.select(rows) for target in self.targets]
        curves = self.curves.select(rows)
        rig, slopes = Rig(card, curves, tuple(live)), self.stretches(curves, targets[0])
        ends = np.cumsum([np.isfinite(target.measured).sum() for target in targets])

        def with_bench(readings: Readings, values: Values) -> Readings:
            if not self.bench:
                return readings
            added = still_in(self.bench, curves, values)
            into, out = f"i({curves.pins[0]})", f"i({curves.common})"
            return readings | {into: readings[into] + added, out: readings[out] - added}

        def missed(readings: Readings) -> np.ndarray:
            currents = [target.residual(readings[target.name]) for target in targets]
            output = output_of(curves, readings)
            return np.concatenate([*currents, *(slope.residual(output) for slope in slopes)], axis=-1)

        def each_nearby(many: Sequence[Values]) -> np.ndarray:
            read = [with_bench(rig.read_nearby(values), values) for values in many]
            return missed({name: np.array([readings[name] for readings in read]) for name in read[0]})

        def robust_factors(residuals: np.ndarray) -> np.ndarray:
            *parts, rest = np.split(residuals, ends)
            factors = [target.robust_factors(part) for target, part in zip(targets, parts, strict=True)]
            return np.concatenate([*factors, np.ones((2, len(rest)))], axis=1)

        plain = Residuals(
            int(ends[-1]) + sum(map(len, slopes)),
            lambda values: missed(with_bench(rig.read(values), values)),
            depends_on=[*_felt_in_dc(card, live), *(error.unknown.name for error in self.bench)],
            each_nearby=each_nearby,
            robust_factors=robust_factors,
        )
        points = [np.flatnonzero(np.isfinite(t.measured)) for t in targets] + [s.first_points for s in slopes]
        return allowing_for_mismatch(plain, curves, np.concatenate(points), live)

    def _sample(self, most_points: int) -> np.ndarray:
        """Each size gets its own share. Readings beneath the leakage say little, so fewer of them are taken."""
        points = self.points if self.hidden is None else self.points & ~self.hidden
        rare = (abs(self.curves.current) < _DEAD * self.targets[0].tail) & bool(self.recipe.weak_weight)
        if len(sizes := self.data.sizes) < 2:
            return thinned(points, most_points, rare)
        each = max(most_points // len(sizes), min(most_points // 3, _ENOUGH_OF_A_SIZE))
        return np.sort(np.concatenate([thinned(points & self.curves.of_size(s), each, rare) for s in sizes]))

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        """That of the output current first."""
        targets = [target.select(self.points) for target in self.targets]
        comparison, main = Comparison(card, self.data, targets), targets[0]
        found = [
            Miss(f"I{self.curves.output}", comparison.error(np.ones(len(self.data), bool)) or 0.0, LIMITS)
        ]
        model, measured = output_of(self.data, comparison.model), self.data.current
        if len(self.data.sizes) > 1:
            model, shifts = at_own_thresholds(card, self.data, main)
            found.append(
                Miss(
                    "a device's threshold", 1e3 * float(np.sqrt(np.mean(shifts**2))), _SHIFT_LIMITS, "mV RMS"
                )
            )
        found += [miss for slope in self.stretches(self.data, main) for miss in slope.misses(model)]
        weak = (measured > main.tail) & (measured < main.floor)
        if self.recipe.weak_weight and weak.sum() >= _FEWEST_WEAK:
            decades = np.log10(np.maximum(model, 0.1 * main.tail)[weak] / measured[weak])
            found.append(
                Miss("weak inversion", float(np.sqrt(np.mean(decades**2))), _WEAK_LIMITS, "decades RMS")
            )
        return [*found, *self.recipe.misses(self.data, comparison.model)]

    def stretches(self, curves: Curves, main: FittedQuantity) -> list[Stretches]:
        usable = curves.current > main.tail
        each = (stretches_of(curves, slope, main.scatter, usable) for slope in self.recipe.slopes)
        return [stretches for stretches in each if stretches]

    def assume(self, card: Card) -> Assumptions:
        """The card holds at the files' temperature, or at room temperature if they span it."""
        assumed = {name: (float(f"{x:.4g}"), why) for name, (x, why) in self.recipe.assume(self.data).items()}
        celsius = self.curves.celsius
        spans_room = self.curves.several_temperatures and celsius.min() <= ROOM_CELSIUS <= celsius.max()
        nominal = ROOM_CELSIUS if spans_room else round(float(np.median(celsius)), 2)
        if nominal != ROOM_CELSIUS and "tnom" in card.law.by_name:
            assumed["tnom"] = (nominal, "")
        return assumed

    def sizes(self) -> Sizes:
        return [(m.label, m.size) for m in self.curves.measurements]

    def unknowns(self, card: Card) -> Iterable[Unknown]:
        certain = [error.unknown for error in self.bench if error.certain]
        return [*self.recipe.start(at_reference(card, self.data)), *certain]

    def groups(self, card: Card, values: Values) -> Iterable[Group]:
        groups = bench_groups(self.bench, list(self.recipe.groups(at_reference(card, self.data), values)))
        return for_all_sizes(card, self.data.sizes, groups) if is_sized(card) else groups

    def close_enough(self) -> float:
        return self.recipe.close

    def benches(self, card: Card) -> Iterable[Bench]:
        tried = (None, *corner_sizes(self.curves.sizes))
        chosen = np.array([m.size in tried for m in self.curves.measurements])[self.curves.file]
        return rig_study(card, self.curves.select(self.kept & chosen)).benches

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterable[str]:
        return self.recipe.warnings(self.data, card.values)

    def notes(self, card: Card, own: Mapping[str, float]) -> Iterable[str]:
        return self.recipe.notes(at_reference(card, self.curves.select(self.kept)), card.values)


def output_of(curves: Curves, readings: Readings) -> np.ndarray:
    """The model's counterpart of `curves.current`."""
    first = curves.pins[0]
    return np.where(np.isnan(curves.i[first]), -readings[f"i({curves.common})"], readings[f"i({first})"])


def each_window(
    curves: Curves, recipe: Recipe, kept: np.ndarray, bench: Sequence[BenchError] = ()
) -> list[DcCurves]:
    """One experiment for each part of the data in which the law might hold, the widest first."""
    windows: list[DcCurves] = []
    for part in recipe.windows(curves.select(kept)) if recipe.windows else [kept[kept]]:
        points = kept.copy()
        points[kept] = part
        if points.any() and not any(np.array_equal(points, other.points) for other in windows):
            windows.append(DcCurves(curves, recipe, kept, points, bench=bench))
    return windows


def _felt_in_dc(card: Card, live: Sequence[str]) -> set[str]:
    """Those of the parameters that set more than a charge."""
    if card.foreign:  # its equations are ngspice's own
        return set(live)
    equations = card.equations(frozenset(live))
    steady = [
        *(flow.current for flow in equations.flows),
        *(branch.voltage for branch in equations.potentials),
    ]
    return set(live) & {symbol.name for symbol in equations.needed_by(steady)}


def thinned(points: np.ndarray, limit: int, rare: np.ndarray | None = None) -> np.ndarray:
    """The indices of at most `limit` of the marked points, spread by the golden ratio so as to miss no sweep."""
    indices = np.flatnonzero(points)
    turn = np.arange(len(indices)) * (np.sqrt(5) - 1) / 2 % 1
    if rare is not None:
        turn[rare[indices]] *= _RARER
    return indices[np.sort(np.argsort(turn, kind="stable")[:limit])]
