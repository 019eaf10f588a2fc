"""A datasheet's rows as an experiment: typical values are fitted, and limits are obeyed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.kinds import KINDS
from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.fitting.datasheet.aims import Aim, missing, typical_aim
from spicebridge.fitting.datasheet.bias import DATASHEET_CELSIUS, PinLevels
from spicebridge.fitting.datasheet.figures import StatedFigure, Unused, figures_of
from spicebridge.fitting.datasheet.ranges import Typical
from spicebridge.fitting.datasheet.reading import Reader, RoughReader
from spicebridge.fitting.datasheet.typical import typical_of
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Assumptions
from spicebridge.fitting.recipes.common import TYPICAL
from spicebridge.measurements.datasheet.table import Datasheet, Row
from spicebridge.measurements.noise_data import noise_in
from spicebridge.units import engineering

_ROUNDED = 0.005  # typical values are printed with two or three digits
_SHARE_OF_CURVES = 0.03  # of the DC points, that one row weighs like
_ROBUST = 0.02  # the miss beyond which a row pulls no harder against curves
_SAME_CELSIUS = 10.0  # K
_LEAKS = ("leakage", "gate-leakage")


@dataclass(frozen=True, eq=False)
class DatasheetRows(Experiment):
    """`points` counts the DC points that are fitted beside the rows. `basic` leaves out optional DC effects.

    Curves are of one specimen, and a typical value is of none, so where the two differ the curves win.
    """

    rows: Sequence[Row]
    blank: Card
    points: int = 0
    basic: bool = False
    curves: Curves | None = None

    @cached_property
    def _understood(self) -> tuple[list[StatedFigure], list[Unused], Typical]:
        card = self.blank
        if card.kind not in KINDS:
            raise InputError(f"{card.model} declares no kind of device, so it takes no datasheet")
        figures, unused = figures_of(self.rows, KINDS[card.kind])
        typical, kept = typical_of(figures, card), []
        for figure in figures:
            effect = figure.symbol.effects.partition(" ")[0]
            if typical.added.get(effect, True) or effect in _LEAKS:
                kept.append(figure)
            else:
                unused.append(Unused(figure.row, f"the law {card.model} has no parameter for it"))
        return kept, sorted(unused, key=lambda each: (each.row.source, each.row.line)), typical

    @property
    def figures(self) -> list[StatedFigure]:
        return self._understood[0]

    @property
    def unused(self) -> list[Unused]:
        return self._understood[1]

    def _is_measured(self, figure: StatedFigure) -> bool:
        """Whether the curves show this figure themselves. They seldom drive a base as hard as a test of saturation."""
        curves, bias, name = self.curves, figure.bias, figure.symbol.name
        if curves is None or not figure.symbol.dc or bias.i_in is not None:
            return False
        near = abs(curves.celsius - bias.celsius) < _SAME_CELSIUS
        volts, inputs = (curves.v.get(pin, np.full(len(curves), np.nan))[near] for pin in curves.pins[:2])
        amperes = curves.current[near & (abs(curves.current) > 10 * curves.noise[curves.output])]
        if name == "VBE(on)" and np.isnan(inputs).all():
            return False
        if name == "hFE" and not any("b" in m.currents or m.series_ohms for m in curves.measurements):
            return False
        spans = (
            (bias.v_out, volts),
            (bias.v_in, inputs),
            (bias.i_out, amperes[amperes * (bias.i_out or 0) > 0]),
        )
        return all(
            level is None or ((level >= seen).any() and (level <= seen).any()) for level, seen in spans
        )

    def effects(self, figure: StatedFigure) -> list[str]:
        """Those that a figure sets free. A mere limit frees nothing that curves or a default already keep inside."""
        typical, names = self._understood[2], figure.symbol.effects.split()
        if self._is_measured(figure):
            return []
        if not figure.typical:
            names = [name for name in names if name in typical.added and name not in _LEAKS]
        hot = figure.typical and figure.row.line and abs(figure.bias.celsius - DATASHEET_CELSIUS) > 10
        return [*names, "heat"] if hot else names

    def unknowns_of(self, effects: Sequence[str]) -> list[Unknown]:
        typical, by_name = self._understood[2], self.blank.law.by_name
        steady = (u for name in effects for u in typical.steady.get(name, ()))
        added = (u for name in effects for u in typical.added.get(name, ()))
        return [*(u for u in steady if not (self.basic and by_name[u.name].optional)), *added]

    def unknowns(self, card: Card) -> list[Unknown]:
        told = [name for figure in self.figures for name in self.effects(figure)]
        return self.unknowns_of(told if self.points else [*self._understood[2].steady, *told])

    def assume(self, card: Card) -> Assumptions:
        typical, by_name = self._understood[2], card.law.by_name
        values = {} if self.points else dict(typical.assumed)
        values = {name: x for name, x in values.items() if not (self.basic and by_name[name].optional)}
        for figure in self.figures:
            for effect in self.effects(figure):
                values |= typical.with_effect.get(effect, {})
        assumed = {name: (float(f"{x:.4g}"), TYPICAL) for name, x in values.items()}
        return (
            assumed if self.points or "tnom" not in by_name else assumed | {"tnom": (DATASHEET_CELSIUS, "")}
        )

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        weight = math.sqrt(max(_SHARE_OF_CURVES * min(self.points, most_points), 1.0))
        steady = [figure for figure in self.figures if isinstance(figure.tests[0], PinLevels)]
        timed = [figure for figure in self.figures if figure not in steady]
        reader, watcher = Reader(card, steady, live), RoughReader(card, timed, live)
        aims = np.array([self._aim(figure) for figure in (*steady, *timed)]).reshape(-1, 4).T

        yielding = np.array([bool(f.symbol.dc and f.typical) for f in (*steady, *timed)], dtype=bool)

        def missed(values: Values, nearby: bool = False) -> np.ndarray:
            misses = missing(np.concatenate([reader.read(values, nearby), watcher.read(values)]), aims)
            if self.points:
                # A typical DC value that stays far off is of another specimen, and pulls ever less.
                given_up = np.sign(misses) * _ROBUST * np.sqrt(np.log1p((misses / _ROBUST) ** 2))
                misses = np.where(
                    yielding, given_up, misses * np.sqrt(2 / (1 + np.hypot(1, misses / _ROBUST)))
                )
            return weight * misses

        return Residuals(
            aims.shape[1],
            missed,
            depends_on=live,
            nearby=lambda values: missed(values, nearby=True),
            step=1e-5,
            known_error=0.0 if self.points else _ROUNDED,
        )

    def _aim(self, figure: StatedFigure) -> Aim:
        if self._is_measured(figure):
            return Aim(figure.expected, 0.0, 0.0, math.inf)
        leaks = figure.symbol.effects in ("", *_LEAKS)
        return typical_aim(figure, guessing=not leaks and (not self.points or bool(self.effects(figure))))

    def values(self, card: Card) -> np.ndarray:
        return Reader(card, self.figures).read({})

    def misses(self, card: Card, own: Mapping[str, float]) -> Iterator[Miss]:
        """The worst of each class of row."""
        pairs = list(zip(self.figures, np.nan_to_num(self.values(card)).tolist(), strict=True))
        for dc in (True, False):
            misses = [
                (abs(f.miss(x) or 0.0), f.tolerances) for f, x in pairs if f.typical and f.symbol.dc == dc
            ]
            if misses and not (dc and self.points):
                name = "typical DC values" if dc else "typical AC and switching values"
                yield Miss(f"the datasheet's {name}", round(max(misses)[0], 2), misses[0][1], "% at most")
        if excesses := [figure.excess(x) for figure, x in pairs if figure.low or figure.high]:
            yield Miss("the datasheet's limits", max(excesses), (0.0, 0.0), "%")

    def benches(self, card: Card) -> Iterator[Bench]:
        if card.foreign:
            return
        tester = Reader(card, self.figures).tester
        tester.read()
        circuits = tester.guided_circuits()
        resting = {replace(bias, hertz=0.0, charged=False): circuit for bias, circuit in circuits.items()}
        for k, circuit in enumerate(resting.values(), 1):
            yield Bench(f"datasheet_{k}", circuit, OperatingPoint())

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterator[str]:
        for figure, value in zip(self.figures, self.values(card).tolist(), strict=True):
            symbol, shown = figure.symbol, engineering(value, figure.symbol.unit, 3)
            good = figure.tolerances[0]
            if figure.excess(value):
                yield f"{figure.title} is {shown}, outside the limits of {figure.row.place}."
            elif symbol.name == "fT" and (figure.miss(value) or 0) < -good:
                yield (
                    f"The card reaches an fT of only {shown} ({figure.title}): the capacitances and the "
                    "resistances allow no more. Check the conditions."
                )
            elif abs(figure.miss(value) or 0) > good:
                cause = (
                    "the curves show otherwise" if self.points else "the law cannot meet all the rows at once"
                )
                typical = engineering(figure.expected, symbol.unit, 3)
                yield f"{figure.title} is {shown}, and typically {typical}: {cause}."
        if self.unused:
            names = ", ".join(dict.fromkeys((each.row.symbol or each.row.name)[:30] for each in self.unused))
            yield f"These rows of the datasheet are not used: {names[:300]}."


def experiments_of(sheets: Sequence[Datasheet], blank: Card) -> list[Experiment]:
    # Noise is fitted after all else.
    rows = DatasheetRows([row for sheet in sheets for row in sheet.rows if not noise_in(row)], blank)
    if not rows.rows:
        return []
    if not rows.figures:
        row, reason = rows.unused[0]
        cause = f"no row of the table can be used; of {(row.symbol or row.name)[:30]!r}, {reason}"
        raise InputError(cause, sheets[0].path, row.line)
    return [rows]


def with_rows(
    experiments: Sequence[Experiment],
    more: Sequence[Row],
    blank: Card,
    model: str,
    curves: Curves | None = None,
) -> list[Experiment]:
    """The experiments, with `more` rows joined to any table, which now knows what it is fitted beside."""
    rows = [*more, *(row for each in experiments if isinstance(each, DatasheetRows) for row in each.rows)]
    others = [each for each in experiments if not isinstance(each, DatasheetRows)]
    return (
        [*others, DatasheetRows(rows, blank, len(curves or ()), model == "basic", curves)] if rows else others
    )
