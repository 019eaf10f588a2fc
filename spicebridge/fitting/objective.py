"""The sum of squares that a fit minimises: the residuals of all its experiments, one after another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.errors import SimulationError
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.fitting.prior import most_probable


class Objective:
    """`card` holds the values that are not fitted; any of `names` may be."""

    def __init__(
        self, card: Card, experiments: Sequence[Experiment], names: Sequence[str], most_points: int
    ) -> None:
        self.fixed = card.values
        live = [name for name in names if name in card.law.by_name]
        self._parts = [experiment.residuals(card, live, most_points) for experiment in experiments]
        self._latest: tuple[Values, list[np.ndarray]] | None = None
        self.size = sum(part.size for part in self._parts)
        known = sum(part.size * part.known_error**2 for part in self._parts)
        self._known_error = (known / max(self.size, 1)) ** 0.5

    def residual(self, values: Mapping[str, float]) -> np.ndarray:
        try:
            return np.concatenate(self._each({**self.fixed, **values}))
        except SimulationError:  # the optimiser steps back from such values
            return np.full(self.size, np.nan)

    def jacobian(self, unknowns: Sequence[Unknown], values: Mapping[str, float]) -> np.ndarray:
        here = {**self.fixed, **values}
        try:
            parts = zip(self._parts, self._each(here), strict=True)
            return np.vstack([_slopes(part, unknowns, here, centre) for part, centre in parts])
        except SimulationError:
            return np.zeros((self.size, len(unknowns)))

    def solve(
        self, unknowns: Sequence[Unknown], near: Mapping[str, float], evaluations: int, tolerance: float
    ) -> Solution:
        """Start from `near`, and from each unknown's own start where that has no value for it."""
        moved = [replace(u, start=near[u.name], scale=u.unit) if u.name in near else u for u in unknowns]
        return most_probable(
            self.residual,
            moved,
            lambda values: self.jacobian(moved, values),
            self._known_error,
            evaluations=evaluations,
            tolerance=tolerance,
        )

    def for_uncertainty(self, solution: Solution) -> Solution:
        """The solution, with the curvature of each robust loss in its covariance."""
        pieces = np.split(solution.residuals, np.cumsum([part.size for part in self._parts]))[:-1]
        on_residual, on_slope = np.hstack(
            [
                part.robust_factors(piece) if part.robust_factors else np.ones((2, part.size))
                for part, piece in zip(self._parts, pieces, strict=True)
            ]
            + [np.ones((2, solution.ranges))]
        )
        return replace(
            solution,
            residuals=solution.residuals * on_residual,
            jacobian=solution.jacobian * on_slope[:, None],
        )

    def _each(self, values: Values) -> list[np.ndarray]:
        """The optimiser asks for the same values several times running."""
        if self._latest is None or self._latest[0] != values:
            self._latest = None  # a failure may leave some experiments at the new values
            self._latest = values, [part.at(values) for part in self._parts]
        return self._latest[1]


def _slopes(part: Residuals, unknowns: Sequence[Unknown], here: Values, centre: np.ndarray) -> np.ndarray:
    if part.slopes:
        return part.slopes(unknowns, here)
    felt = [k for k, u in enumerate(unknowns) if part.depends_on is None or u.name in part.depends_on]
    steps = {unknowns[k].name: _step(part, unknowns[k], here[unknowns[k].name]) for k in felt}
    moved = [{**here, name: here[name] + step} for name, step in steps.items()]
    if part.each_nearby:
        centre, *rows = part.each_nearby([here, *moved])
    elif part.nearby:
        centre, *rows = (part.nearby(values) for values in (here, *moved))
    else:
        rows = [part.at(values) for values in moved]
    slopes = np.zeros((part.size, len(unknowns)))
    for k, row, step in zip(felt, rows, steps.values(), strict=True):
        slopes[:, k] = (row - centre) / step
    return slopes


def _step(part: Residuals, unknown: Unknown, value: float) -> float:
    step = part.step * unknown.slope(value)
    return step if value + step < unknown.high else -step
