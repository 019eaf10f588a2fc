"""The slopes of the curves, such as gm: straight lines through short stretches, of the readings and the model alike."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.metric import rms_percent, softened
from spicebridge.fitting.recipe import Slope

_FEWEST = 3  # points in a stretch, and stretches behind a grade
_FLAT = 0.3  # of the slope over the current in the flatter stretches; keeps a slope near zero from ruling
_FAR_OFF = 0.3  # the relative miss beyond which a slope pulls ever less
_CLEAR = 7.0  # standard errors by which a slope must differ from zero to be graded


@dataclass(frozen=True, eq=False)
class Stretches:
    """Stretch `number[k]` has the point `point[k]`, whose current adds to its slope by `factor[k]`.

    `size` is what a miss of a slope is a share of, and `error` is the slope's standard error.
    """

    slope: Slope
    number: np.ndarray
    point: np.ndarray
    factor: np.ndarray
    measured: np.ndarray
    size: np.ndarray
    error: np.ndarray
    weight: np.ndarray

    def __len__(self) -> int:
        return len(self.measured)

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.searchsorted(self.number, np.arange(len(self)))

    @property
    def first_points(self) -> np.ndarray:
        return self.point[self._starts]

    def missed(self, current: np.ndarray) -> np.ndarray:
        return np.add.reduceat(self.factor * current[..., self.point], self._starts, axis=-1) - self.measured

    def residual(self, current: np.ndarray) -> np.ndarray:
        share = self.missed(current) / np.hypot(self.size, self.error / self.slope.close)
        return self.weight * softened(share, _FAR_OFF)

    def misses(self, current: np.ndarray) -> Iterator[Miss]:
        """Nothing, where the readings are too coarse to show the slope."""
        clear = abs(self.measured) > _CLEAR * self.error
        if clear.sum() >= _FEWEST:
            error = rms_percent((self.missed(current) / self.size)[clear]) or 0.0
            yield Miss(self.slope.name, error, self.slope.limits)


def stretches_of(curves: Curves, slope: Slope, error: np.ndarray, usable: np.ndarray) -> Stretches | None:
    """`error` is that of each reading. None, if no curve has a stretch of `usable` points."""
    drive, current = curves.drive[slope.pin], curves.current
    usable = usable & (curves.swept == slope.pin) & slope.where(curves)
    parts = [part for along in curves.each_curve() for part in _cut(along, drive, usable, slope.span)]
    if not parts:
        return None
    counts = np.array([len(part) for part in parts])
    number, point = np.repeat(np.arange(len(parts)), counts), np.concatenate(parts)
    offset = drive[point] - (np.bincount(number, drive[point]) / counts)[number]
    factor = offset / np.bincount(number, offset**2)[number]
    measured = np.bincount(number, factor * current[point])
    level = np.bincount(number, abs(current[point])) / counts
    flat = _FLAT * np.quantile(abs(measured) / level, 0.25) * level
    return Stretches(
        slope,
        number,
        point,
        factor,
        measured,
        size=np.maximum(abs(measured), flat + slope.flat * level / np.ptp(drive[point])),
        error=np.sqrt(np.bincount(number, (factor * error[point]) ** 2)),
        weight=slope.weight * np.sqrt(counts - 1),
    )


def _cut(along: np.ndarray, drive: np.ndarray, usable: np.ndarray, span: float) -> list[np.ndarray]:
    """Stretches that follow on from each other, down from the top of the sweep."""
    least, points = 0.999 * span * np.ptp(drive[along]), along[usable[along]][::-1]
    parts, first = [], 0
    for last in range(len(points)):
        if last - first + 1 >= _FEWEST and drive[points[first]] - drive[points[last]] > least:
            parts.append(points[first : last + 1])
            first = last
    return parts
