"""The sum of squares that a fit of curves minimises."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.errors import SimulationError
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.experiments.rig import Readings, Rig
from spicebridge.fitting.metric import FittedQuantity
from spicebridge.fitting.optimise import Solution, Unknown, least_squares

_STEP = 1e-6  # of a parameter's scale, for its slope


class Objective:
    """`card` holds the values that are not fitted; any of `live` may be."""

    def __init__(
        self,
        card: Card,
        curves: Curves,
        targets: Sequence[FittedQuantity],
        points: np.ndarray,
        live: Sequence[str],
    ) -> None:
        self.fixed = {name: card.values[name] for name in live}
        self._targets = [target.select(points) for target in targets]
        self._rig = Rig(card, curves.select(points), tuple(live))
        self._latest: tuple[dict[str, float], Readings] | None = None
        self.size = sum(int(np.isfinite(target.measured).sum()) for target in self._targets)

    def read(self, values: Mapping[str, float]) -> Readings:
        """The optimiser asks for the same values several times running."""
        here = {**self.fixed, **values}
        if self._latest is None or self._latest[0] != here:
            self._latest = here, self._rig.read(here)
        return self._latest[1]

    def errors(self, values: Mapping[str, float]) -> np.ndarray:
        """Of the output current."""
        readings = self.read(values)
        return np.concatenate(
            [target.error(readings[target.name]) for target in self._targets if target.main]
        )

    def residual(self, values: Mapping[str, float]) -> np.ndarray:
        try:
            return self._residual(self.read(values))
        except SimulationError:  # the optimiser steps back from such values
            return np.full(self.size, np.nan)

    def jacobian(self, unknowns: Sequence[Unknown], values: Mapping[str, float]) -> np.ndarray:
        here = {**self.fixed, **values}
        slopes = np.empty((self.size, len(unknowns)))
        try:
            self.read(values)
            centre = self._residual(self._rig.read_nearby(here))
            for k, unknown in enumerate(unknowns):
                value = here[unknown.name]
                step = _STEP * unknown.slope(value)
                step = step if value + step < unknown.high else -step
                moved = self._rig.read_nearby(here | {unknown.name: value + step})
                slopes[:, k] = (self._residual(moved) - centre) / step
        except SimulationError:
            slopes.fill(0)
        return slopes

    def solve(
        self, unknowns: Sequence[Unknown], near: Mapping[str, float], evaluations: int, tolerance: float
    ) -> Solution:
        """Start from `near`, and from each unknown's own start where that has no value for it."""
        moved = [_starting_at(u, near[u.name]) if u.name in near else u for u in unknowns]
        return least_squares(
            self.residual,
            moved,
            lambda values: self.jacobian(moved, values),
            evaluations=evaluations,
            tolerance=tolerance,
        )

    def for_uncertainty(self, solution: Solution) -> Solution:
        """The solution, with the curvature of the robust loss in its covariance."""
        ends = np.cumsum([np.isfinite(target.measured).sum() for target in self._targets])
        parts = zip(self._targets, np.split(solution.residuals, ends[:-1]), strict=True)
        on_residual, on_slope = np.concatenate(
            [target.robust_factors(part) for target, part in parts], axis=1
        )
        return replace(
            solution,
            residuals=solution.residuals * on_residual,
            jacobian=solution.jacobian * on_slope[:, None],
        )

    def _residual(self, readings: Readings) -> np.ndarray:
        return np.concatenate([target.residual(readings[target.name]) for target in self._targets])


def thinned(points: np.ndarray, limit: int) -> np.ndarray:
    """The indices of at most `limit` of the marked points, spread by the golden ratio so as to miss no sweep."""
    indices = np.flatnonzero(points)
    order = np.argsort(np.arange(len(indices)) * (np.sqrt(5) - 1) / 2 % 1, kind="stable")
    return indices[np.sort(order[:limit])]


def _starting_at(unknown: Unknown, value: float) -> Unknown:
    return replace(unknown, start=value, scale=unknown.unit)
