"""What counts as an error: relative to the measured current, or to a floor where that is larger."""

from dataclasses import dataclass, replace

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.reading_errors import leakage, reading_error
from spicebridge.fitting.recipe import Recipe

_FLOOR = 0.01  # of a file's largest current
_EXPONENTIAL_FLOOR = 1e-5
_CLEAR_OF_NOISE = 100.0
_NEAR_CROSSING = 0.3  # of the typical current of a curve that passes through zero
_TAIL_DEPTH = 1e-3  # of the floor
_TAIL_WEIGHT = 0.03
_WEAK_DEPTH = 1e-5  # of the floor
_CLEAR_OF_LEAKAGE = 10.0
_CUT_OFF = 1e-3  # of the largest current of all files; a file that stays below shows only leakage
_VOLTS = 0.1  # an error of this many volts weighs like 100 % in a current
_SIDE_ROBUST = 0.05


@dataclass(frozen=True, eq=False)
class FittedQuantity:
    """One measured quantity, NaN where a file lacks it.

    Currents between `tail` and `floor` still count by `tail_weight`, which fixes the slope of weak conduction.
    `scatter` is the RMS error of each reading, where the recipe asks for it.
    """

    name: str
    measured: np.ndarray
    floor: np.ndarray
    tail: np.ndarray
    weight: np.ndarray
    scatter: np.ndarray
    robust: float
    main: bool = False  # the output current, as against a side reading
    tail_weight: float = _TAIL_WEIGHT

    @property
    def is_current(self) -> bool:
        return self.name.startswith("i")

    def select(self, points: np.ndarray) -> "FittedQuantity":
        cut = {
            name: getattr(self, name)[points] for name in ("measured", "floor", "tail", "weight", "scatter")
        }
        return replace(self, **cut)

    def error(self, model: np.ndarray) -> np.ndarray:
        """What is reported: a share of the current, or volts."""
        miss = model - self.measured
        return miss / np.maximum(abs(self.measured), self.floor) if self.is_current else miss

    def residual(self, model: np.ndarray) -> np.ndarray:
        """What is minimised: the error where that is small, and its logarithm where the model is far off.

        `model` may have a row for each of several cards.
        """
        if self.is_current:
            miss = _compressed(model / self.floor) - _compressed(self.measured / self.floor)
            miss += self.tail_weight * _tail_miss(self, model)
        else:
            miss = (model - self.measured) / _VOLTS
        if self.robust:
            miss = miss * np.sqrt(2 / (1 + np.hypot(1, miss / self.robust)))
        return (self.weight * miss)[..., np.isfinite(self.measured)]

    def robust_factors(self, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Factors on the residuals and on their slopes with which least squares gives this loss's covariance."""
        if not self.robust:
            return np.ones_like(residual), np.ones_like(residual)
        root = 1 + (residual / self.weight[np.isfinite(self.measured)] / self.robust) ** 2 / 2
        pull, curvature = np.sqrt((1 + root) / 2) / root, root**-1.5
        return pull / curvature, curvature / pull


def rms_percent(errors: np.ndarray) -> float | None:
    known = errors[np.isfinite(errors)]
    return float(100 * np.sqrt(np.mean(known**2))) if len(known) else None


def softened(miss: np.ndarray, far_off: float) -> np.ndarray:
    """The miss itself, and its logarithm beyond `far_off`."""
    return far_off * np.arcsinh(miss / far_off)


def targets_of(curves: Curves, kept: np.ndarray, recipe: Recipe) -> list[FittedQuantity]:
    """The output current first, then the other readings that the recipe or a forced current brings in."""
    ones, found = np.ones(len(curves)), []
    sides = {f"v({pin})": 0.5 for pin in curves.v} | dict(recipe.side_weights or {})
    for pin in sorted(curves.pins, key=lambda pin: pin != curves.output):
        name, measured = f"i({pin})", curves.i[pin]
        main = pin in (curves.output, curves.common)
        if main and pin != curves.output:  # stands in for the output in files that lack it
            measured = np.where(np.isnan(curves.i[curves.output]), measured, np.nan)
        elif not main:
            measured = np.where(curves.forced(pin) | (name not in sides), np.nan, measured)
        if np.isfinite(measured).any():
            floor, tail = _floors(curves, pin, kept, recipe.exponential)
            one_sign = (measured[kept] * measured[kept][0] > 0).all()
            if recipe.exponential and recipe.windows and main and one_sign:
                floor = tail = np.minimum(floor, abs(measured[kept]).min())  # all of a window counts alike
            weight, robust = (1.0, recipe.robust) if main else (sides[name], _SIDE_ROBUST)
            target = FittedQuantity(name, measured, floor, tail, weight * ones, 0 * ones, robust, main)
            found.append(_with_known_errors(target, curves, kept, recipe) if main else target)
    for pin, volts in curves.v.items():
        measured = np.where(curves.forced(pin), volts, np.nan)
        if np.isfinite(measured).any():
            name = f"v({pin})"
            found.append(
                FittedQuantity(name, measured, ones, ones, sides[name] * ones, 0 * ones, _SIDE_ROBUST)
            )
    emphasis = recipe.emphasis(curves)
    return [replace(target, weight=target.weight * emphasis) for target in found]


def _with_known_errors(
    target: FittedQuantity, curves: Curves, kept: np.ndarray, recipe: Recipe
) -> FittedQuantity:
    if recipe.law_error or recipe.slopes:
        target = replace(target, scatter=reading_error(curves, kept))
    if recipe.law_error:
        share = target.scatter / np.fmax(abs(target.measured), target.floor)
        target = replace(target, weight=1 / np.hypot(1, share / recipe.law_error))
    if recipe.weak_weight:
        beneath = np.maximum(leakage(curves, kept), curves.noise[curves.output])
        tail = np.clip(_CLEAR_OF_LEAKAGE * beneath, _WEAK_DEPTH * target.floor, target.floor)
        tail = np.where(target.tail < target.floor, tail, target.floor)
        target = replace(target, tail=tail, tail_weight=recipe.weak_weight)
    return target


def _compressed(x: np.ndarray) -> np.ndarray:
    size = abs(x)
    return np.where(size > 1, np.sign(x) * (1 + np.log(np.maximum(size, 1))), x)


def _tail_miss(target: FittedQuantity, model: np.ndarray) -> np.ndarray:
    def place(current: np.ndarray) -> np.ndarray:
        return np.arcsinh(current / target.tail) - np.arcsinh(current / target.floor)

    return softened(place(model) - place(target.measured), _TAIL_WEIGHT / target.tail_weight)


def _floors(curves: Curves, pin: str, kept: np.ndarray, exponential: bool) -> tuple[np.ndarray, np.ndarray]:
    size = np.nan_to_num(abs(curves.i[pin]))
    output = curves.pins[0]
    largest = np.zeros(len(curves.measurements))
    np.maximum.at(largest, curves.file[kept], size[kept])
    largest = np.where(largest > 0, largest, size.max() or 1.0)[curves.file]
    noise = curves.noise[pin]
    if not exponential:
        overall = (largest / curves.squares).max() * curves.squares
        cut_off = (largest < _CUT_OFF * overall) | (largest < _CLEAR_OF_LEAKAGE * noise)
        least = np.clip(_CLEAR_OF_NOISE * noise / _FLOOR, _CUT_OFF * overall, overall)
        largest = np.where(cut_off, least, largest)
    elif len(curves.pins) > 2 and pin in (output, curves.common):
        # An output curve with no base drive is judged as if it stood in one file with the others.
        cut_off = (largest < _CUT_OFF * largest.max()) & (largest < _CLEAR_OF_LEAKAGE * noise)
        largest = np.where(cut_off & (curves.swept == output), largest.max(), largest)
    floor = _FLOOR * largest
    if exponential:
        floor = _exponential_floor(curves, pin, size, largest)
    tail = np.clip(10 * noise, _TAIL_DEPTH * floor, floor)
    # With no voltage across the device, a small current is the instrument's offset.
    unbiased = abs(curves.v[output]) < 0.02 if len(curves.pins) > 2 else False
    return floor, np.where(unbiased, floor, tail)


def _exponential_floor(curves: Curves, pin: str, size: np.ndarray, largest: np.ndarray) -> np.ndarray:
    output = curves.pins[0]
    floor = np.clip(_CLEAR_OF_NOISE * curves.noise[pin], _EXPONENTIAL_FLOOR * largest, _FLOOR * largest)
    if len(curves.pins) == 2:
        return np.maximum(floor, np.minimum(10 * curves.noise[pin], 10 * _FLOOR * largest))
    for points in curves.each_curve():
        measurement = curves.measurements[curves.file[points[0]]]
        if measurement.swept != output:
            continue
        if measurement.current_forced or measurement.series_ohms:
            floor[points] = _FLOOR * largest[points]
        else:
            floor[points] = np.maximum(floor[points], _NEAR_CROSSING * np.median(size[points]))
    main = np.nan_to_num(abs(curves.current))
    if pin not in (output, curves.common) and (conducting := (main > 0) & (size > 0)).any():
        # Avalanche takes a base current through zero while the collector's flows on.
        floor = np.maximum(floor, _NEAR_CROSSING * np.median(size[conducting] / main[conducting]) * main)
    return floor
