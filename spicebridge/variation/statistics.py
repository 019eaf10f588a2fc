"""What the samples say: distributions, yield and each variable's share, gathered in bounded memory."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from spicebridge.variation.sampling import SamplingPlan, blocks_of

CONFIDENCE = 0.95
SHARE_VARIABLES = 2000  # beyond these the regression's matrix costs more than the simulations
UNEXPLAINED = "(nonlinear)"


@dataclass(frozen=True)
class Yield:
    passed: int
    samples: int

    @property
    def fraction(self) -> float:
        return self.passed / self.samples

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's exact interval, which stays honest when every sample passes."""
        tail, failed = (1 - CONFIDENCE) / 2, self.samples - self.passed
        low = betaincinv(self.passed, failed + 1, tail) if self.passed else 0
        high = betaincinv(self.passed + 1, failed, 1 - tail) if failed else 1
        return float(low), float(high)

    def as_json(self) -> dict[str, object]:
        return {"passed": self.passed, "fraction": self.fraction, "interval": self.interval}


class Moments:
    """Of each column, passing over NaN. Sums are taken about `centre`, so a tiny spread keeps its digits."""

    def __init__(self, centre: np.ndarray) -> None:
        self.centre = centre
        self.count = np.zeros(len(centre), dtype=int)
        self.minimum, self.maximum = np.full((2, len(centre)), math.nan)
        self._sum, self._squares = np.zeros((2, len(centre)))

    def add(self, values: np.ndarray) -> None:
        self.count += np.isfinite(values).sum(axis=0)
        self._sum += np.nansum(values - self.centre, axis=0)
        self._squares += np.nansum((values - self.centre) ** 2, axis=0)
        self.minimum = np.fmin(self.minimum, np.fmin.reduce(values))
        self.maximum = np.fmax(self.maximum, np.fmax.reduce(values))

    def summary(self, column: int) -> tuple[int, float, float, float, float]:
        """Count, mean, standard deviation, minimum and maximum."""
        count, total = int(self.count[column]), self._sum[column]
        mean = float(self.centre[column] + total / count) if count else math.nan
        variance = max(self._squares[column] - total**2 / count, 0) / (count - 1) if count > 1 else math.nan
        return count, mean, math.sqrt(variance), float(self.minimum[column]), float(self.maximum[column])

    def mean(self, column: int) -> float:
        return self.summary(column)[1]

    def sigma(self, column: int) -> float:
        return self.summary(column)[2]


def histogram(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts and edges."""
    values = values[np.isfinite(values)]
    if not len(values):
        return np.zeros(0, dtype=int), np.zeros(0)
    margin = max(1e-9 * np.abs(values).max(), 1e-300) if np.ptp(values) <= 1e-12 * np.abs(values).max() else 0
    bins = min(max(round(math.sqrt(len(values))), 5), 60)
    return np.histogram(values, bins, (values.min() - margin, values.max() + margin))


def shares(plan: SamplingPlan, values: np.ndarray) -> list[dict[str, float]]:
    """For each column of `values`, the share of its variance that each variable explains, largest first.

    These are Johnson's relative weights: a regression on the independent draws, handed on to correlated
    variables by the squares of the correlation's root. None is negative, and with the rest they sum to one.
    """
    size = len(plan.active)
    usable = np.isfinite(values).all(axis=1)
    if size > SHARE_VARIABLES or usable.sum() < 3 * size + 10:
        return [{} for _ in values.T]
    centred = values - values[usable].mean(axis=0)
    gram, moments = np.zeros((size + 1, size + 1)), np.zeros((size + 1, values.shape[1]))
    start = 0
    for block, rows in blocks_of(range(len(values))):
        taken = slice(start, start := start + rows.stop)
        draws = plan.independent(block)[rows][usable[taken]][:, plan.active]
        design = np.column_stack([draws, np.ones(len(draws))])
        gram += design.T @ design
        moments += design.T @ centred[taken][usable[taken]]
    slopes = np.linalg.solve(gram, moments)
    weights = np.zeros((len(plan.variables), values.shape[1]))
    weights[plan.active] = slopes[:-1] ** 2
    for first, root in plan.correlated:
        weights[first : first + len(root)] = root**2 @ weights[first : first + len(root)]
    total = (centred[usable] ** 2).sum(axis=0)
    residual = np.maximum(total - (slopes * moments).sum(axis=0), 0) / (usable.sum() - size - 1)
    flat = np.ptp(values[usable], axis=0) <= 1e-12 * np.abs(values[usable]).max(axis=0)
    names = [plan.variables[k].name for k in plan.active]
    return [
        {} if flat[k] else _by_name(names, weights[plan.active, k], residual[k])
        for k in range(values.shape[1])
    ]


def _by_name(names: Sequence[str], weights: np.ndarray, rest: float) -> dict[str, float]:
    summed: dict[str, float] = defaultdict(float)
    for name, weight in zip((*names, UNEXPLAINED), (*weights, rest), strict=True):
        summed[name] += float(weight / (weights.sum() + rest))
    return dict(sorted(summed.items(), key=lambda item: -item[1]))
