"""Puts a static answer, whichever engine gave it, into the native equations."""

import contextlib

import numpy as np

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.results import Result
from spicebridge.engines.native.dc import nearby_solution, operating_point, rounding_reach
from spicebridge.engines.native.sweeps import Points, ready_for, stretches
from spicebridge.engines.native.system import System
from spicebridge.errors import SimulationError

_PINNING = 1e16  # S; holds an unknown at its value while the others settle


class Audit:
    """A state is a row of all unknowns, in the order of `system.names`; there is one for each point."""

    def __init__(self, circuit: Circuit, analysis: Analysis) -> None:
        self.points = analysis.swept
        self.system = System(ready_for(circuit, self.points))

    def states(self, result: Result) -> np.ndarray:
        """The result's values. Inner nodes that it does not report are solved for."""
        system = self.system
        known = [k for k, name in enumerate(system.names) if name in result.signals]
        states = np.zeros((len(result.axis), system.size))
        states[:, known] = np.array([result.signals[system.names[k]] for k in known]).T
        if len(hidden := np.setdiff1d(np.arange(system.size), known)):
            guess, pinned = np.zeros(system.size), self._pinned(known)
            for row, state in enumerate(states):
                self._set(self.points, row)
                guess[known] = state[known]
                held = dict(zip(pinned, state[pinned], strict=True))
                with contextlib.suppress(SimulationError):  # it then shows as an imbalance
                    guess = operating_point(system, guess, held, hold=_PINNING)
                state[hidden] = guess[hidden]
        return states

    def imbalance(self, states: np.ndarray, slack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What is left over in each equation, and how much errors of `slack` in the unknowns could explain."""
        system = self.system
        left, explained = np.empty_like(states), np.zeros_like(states)
        for rows, sources in stretches(system, self.points, len(states)):
            levels = np.tile(system.model.source_values, (len(rows), 1))
            for name, column in sources.items():
                levels[:, system.source_index[name]] = column
            left[rows], _, slopes, _ = system.evaluate(states[rows], sources=levels)
            with np.errstate(all="ignore"):
                np.add.at(
                    explained, (rows[:, None], system.rows), abs(slopes) * slack[rows][:, system.columns]
                )
        return left, explained

    def settled(self, states: np.ndarray, rows: np.ndarray, points: Points | None = None) -> np.ndarray:
        """The solutions that Newton's method reaches from these rows, at other `points` if given; else NaN."""
        found = np.full((len(rows), self.system.size), np.nan)
        for place, row in enumerate(rows):
            self._set(points or self.points, row)
            if (solution := nearby_solution(self.system, states[row])) is not None:
                found[place] = solution
        return found

    def rounding(self, states: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """How far rounding alone can move each unknown of these rows."""
        found = []
        for row in rows:
            self._set(self.points, row)
            found.append(rounding_reach(self.system, states[row]))
        return np.array(found)

    def _pinned(self, known: list[int]) -> list[int]:
        """A hidden branch current follows from the balance at one of its nodes, which must then be left free."""
        factors = self.system.factors
        partners = factors.preferred[~np.isin(factors.order, known)]
        return np.setdiff1d(known, partners).tolist()

    def _set(self, points: Points, row: int) -> None:
        for name, column in points.items():
            self.system.set_value(name, column[row])
