"""A device as the native solver sees it from its pins."""

from functools import cached_property

import numpy as np

from spicebridge.engines.solver import System, solve_points
from spicebridge.verification.qualify.fixture import Fixture


class Response:
    """At each of `biases`. Matrices are [bias, pin that responds, pin that is moved]."""

    def __init__(self, fixture: Fixture, biases: np.ndarray, system: System | None = None) -> None:
        self.system = system or System(fixture.circuit())
        self.solution = solve_points(self.system, fixture.table(biases).points)
        self._sources = [self.system.index[f"i(v{pin})"] for pin in fixture.pins]
        self.currents = -self.solution[:, self._sources]
        _, self.charges, *slopes = self.system.evaluate(self.solution)  # for each of the system's unknowns
        # Of the whole system's currents and of its charges, as [kind, bias, row, column].
        self.jacobians = self.system.dense(np.array(slopes))

    @cached_property
    def _moves(self) -> np.ndarray:
        count, size = self.solution.shape
        unit = np.eye(size)[:, self._sources]
        return np.linalg.solve(self.jacobians[0], np.broadcast_to(unit, (count, *unit.shape)))

    @property
    def conductances(self) -> np.ndarray:
        return -self._moves[:, self._sources]

    @cached_property
    def capacitances(self) -> np.ndarray:
        """At low frequency."""
        return np.linalg.solve(self.jacobians[0], self.jacobians[1] @ self._moves)[:, self._sources]

    @property
    def capacitance_rounding(self) -> np.ndarray:
        """As [bias, 1]. It is large where a slow inner state, such as heat, acts on a large current."""
        stored = np.abs(self.jacobians[1] @ self._moves).max(axis=(1, 2))
        return 1e-14 * stored[:, None]
