"""Operating points: Newton's method, and the homotopies that take over where it fails."""

import contextlib
from collections.abc import Callable, Mapping

import numpy as np

from spicebridge.engines.native.compiled.newton import newton, solve_table
from spicebridge.engines.native.system import System
from spicebridge.errors import InputError, SimulationError

_RELATIVE = 1e-7  # of the last step, which leaves an error near its square
_VOLTS, _AMPERES = 1e-9, 1e-15
_ROUNDED_VOLTS, _ROUNDED_AMPERES = 1e-3, 1e-12
_MOST_INVERTED = 500  # unknowns
_ITERATIONS = 100
_HOMOTOPY_STEPS = 400
_DRAG = 1e-5  # S from each node to its last voltage
_HOLD = 1e10  # S; ties a node to its initial voltage, as in SPICE
_WORK_PER_CALL = 300_000  # matrix entries; between calls Python can notice Ctrl-C


class _Problem:
    """One system of equations, perhaps with held unknowns or the terms of a time step."""

    def __init__(
        self, system: System, held: Mapping[int, float], time: float, rate: float, hold: float
    ) -> None:
        self.system, self.time, self.rate = system, time, rate
        self.held, self.levels, self.hold = list(held), np.array(list(held.values())), hold
        _reset(system, keep_history=rate != 0)

    def solve(
        self, start: np.ndarray, shunt: float = 0.0, anchor: np.ndarray | float = 0.0
    ) -> np.ndarray | None:
        """Newton's method with a conductance from every node to its `anchor`."""
        system, work = self.system, self.system.work
        work.x[:-1] = start
        if shunt:
            work.shunt[:-1], work.anchor[:-1] = shunt * ~system.is_current, anchor
        if self.held:
            work.anchor[self.held], work.shunt[self.held] = self.levels, self.hold
        count = newton(system.model, work, system.factors, self.time, self.rate, _RELATIVE, _ITERATIONS)
        work.shunt.fill(0)
        return work.x[:-1].copy() if count else None

    def relax(self, start: np.ndarray) -> np.ndarray | None:
        """Let the nodes drift as if each had a capacitor: finds the state that a latch falls into."""
        state, shunt = start, 1e-3
        for _ in range(_HOMOTOPY_STEPS):
            moved = self.solve(state, shunt, state)
            if moved is None:
                shunt *= 8
                if shunt > 1e9:
                    break
                continue
            state, shunt = moved, shunt / 3
            if shunt < 1e-15:
                if (solution := self.solve(state)) is not None:
                    return solution
                shunt = 1e-12
        return None

    def step_gmin(self, start: np.ndarray) -> np.ndarray | None:
        return _follow(
            lambda share, state: self.solve(state, 10 ** (1 - 19 * share) * (share < 1)), start * 0
        )

    def power_up(self, start: np.ndarray) -> np.ndarray | None:
        """Raise the sources while the nodes drift, which carries an amplifier across the flip of its output."""
        state = self.step_sources(start, _DRAG)
        return None if state is None else self.relax(state)

    def step_sources(self, start: np.ndarray, shunt: float = 0.0) -> np.ndarray | None:
        values = self.system.model.source_values
        full, levels = values.copy(), self.levels

        def attempt(share: float, state: np.ndarray) -> np.ndarray | None:
            values[:], self.levels = full * share, levels * share
            return self.solve(state, shunt, state)

        try:
            return _follow(attempt, start * 0)
        finally:
            values[:], self.levels = full, levels

    def solve_to_rounding(self, start: np.ndarray) -> np.ndarray | None:
        """Newton's method may have come as near as the numbers allow, and be kept moving by their last digits."""
        work = self.system.work
        self.solve(start)
        near, usual = work.x[:-1].copy(), work.tolerance.copy()
        work.tolerance[:-1] += rounding_reach(self.system, near)
        solution = self.solve(near)
        work.tolerance[:] = usual
        return solution

    def failure(self, start: np.ndarray) -> str:
        """Names the unknown that Newton's method leaves furthest from rest."""
        system = self.system
        self.solve(start)
        f, _, g, _ = system.evaluate(system.work.x[:-1], np.array([self.time]))
        if len(broken := np.flatnonzero(~np.isfinite(f[0]))):
            return f"an expression at {system.names[broken[0]]} has no finite value"
        if len(empty := np.flatnonzero(np.bincount(system.columns, abs(g[0]), system.size) == 0)):
            return f"nothing determines {system.names[empty[0]]}"
        steps = np.nan_to_num(abs(system.work.step[:-1]), nan=np.inf) * np.where(system.is_current, 1e-3, 1)
        return f"{system.names[int(np.argmax(steps))]} does not settle"


def _follow(
    attempt: Callable[[float, np.ndarray], np.ndarray | None], start: np.ndarray
) -> np.ndarray | None:
    """Track a solution as a share goes from 0 to 1, in steps that adapt."""
    state, share, stride = attempt(0.0, start), 0.0, 0.05
    for _ in range(_HOMOTOPY_STEPS):
        if state is None or stride < 1e-7:
            break
        target = min(1.0, share + stride)
        if (moved := attempt(target, state)) is None:
            stride /= 4
        elif target == 1:
            return moved
        else:
            state, share, stride = moved, target, min(1.5 * stride, 0.1)
    return None


def _reset(system: System, keep_history: bool = False) -> None:
    work = system.work
    work.tolerance[:-1] = np.where(system.is_current, _AMPERES, _VOLTS)
    system.factors.step_of_row[0] = -1  # so that no earlier solve decides the rounding of this one
    if not keep_history:
        work.history.fill(0)


def node_levels(system: System, levels: Mapping[str, float]) -> dict[int, float]:
    for node in levels:
        if f"v({node})" not in system.index:
            raise InputError(f"an initial voltage is given for node {node}, which the circuit does not have")
    return {system.index[f"v({node})"]: volts for node, volts in levels.items()}


def operating_point(
    system: System,
    guess: np.ndarray | None = None,
    held: Mapping[int, float] | None = None,
    time: float = 0.0,
    rate: float = 0.0,
    hold: float = _HOLD,
) -> np.ndarray:
    """The solution nearest to `guess` (None: a cold start), with the unknowns in `held` tied to their values."""
    start = np.zeros(system.size) if guess is None else guess
    if guess is None and system.circuit.guesses:
        start = operating_point(system, start, node_levels(system, system.circuit.guesses) | dict(held or {}))
    problem = _Problem(system, held or {}, time, rate, hold)
    stepping = [problem.step_gmin, problem.step_sources]
    homotopies = [*stepping, problem.relax] if guess is None else [problem.relax, *stepping]
    for method in (problem.solve, *homotopies, problem.solve_to_rounding, problem.power_up):
        if (solution := method(start)) is not None:
            return solution
    raise SimulationError(f"the native solver found no solution: {problem.failure(start)}")


def rounding_reach(system: System, state: np.ndarray) -> np.ndarray:
    """How far rounding alone can move each unknown, as where picoamperes are the difference of amperes.

    It is capped, so that equations with no proper solution gain nothing by it.
    """
    reach = np.zeros(system.size)
    if system.size <= _MOST_INVERTED:
        slopes = system.dense(system.evaluate(state)[2][0])
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            reach = abs(np.linalg.inv(slopes)) @ (np.finfo(float).eps * abs(slopes) @ abs(state))
    return np.minimum(np.nan_to_num(reach), np.where(system.is_current, _ROUNDED_AMPERES, _ROUNDED_VOLTS))


def nearby_solution(system: System, guess: np.ndarray) -> np.ndarray | None:
    """By Newton's method alone, which stays on the branch of `guess` where a homotopy may leave it."""
    return _Problem(system, {}, 0.0, 0.0, _HOLD).solve(guess)


def solve_points(
    system: System, points: Mapping[str, np.ndarray], guesses: np.ndarray | None = None
) -> np.ndarray:
    """One row of unknowns for each row of source values; without `guesses`, each starts from the one before."""
    return _solve_rows(system, points, guesses, _ITERATIONS)


def newton_step(system: System, points: Mapping[str, np.ndarray], states: np.ndarray) -> np.ndarray:
    """Newton's correction to each state: after a small change of a parameter, the change of the solution."""
    return _solve_rows(system, points, states, 0)


def _solve_rows(
    system: System, points: Mapping[str, np.ndarray], guesses: np.ndarray | None, limit: int
) -> np.ndarray:
    sources = np.array([system.source_index[name] for name in points], dtype=np.int64)
    values = np.ascontiguousarray(np.array(list(points.values()), dtype=float).T)
    states = np.empty((len(values), system.size))
    if guesses is not None:
        states[:] = guesses
    arrays = system.model, system.work, system.factors, sources, values, states

    def rescue(row: int) -> int:
        where = ", ".join(f"{name} = {value:g}" for name, value in zip(points, values[row], strict=True))
        if limit == 0:
            raise SimulationError(f"the Jacobian is singular at {where}")
        system.model.source_values[sources] = values[row]
        try:
            states[row] = operating_point(system, states[row - 1] if row else None)
        except SimulationError as error:
            raise SimulationError(f"{error}, at {where}") from None
        return row + 1

    kept = system.model.source_values.copy()
    try:
        row = 0 if guesses is not None else rescue(0)
        _reset(system)
        while row < len(values):
            last = min(len(values), row + max(1, _WORK_PER_CALL // len(system.rows)))
            row = solve_table(*arrays, row, last, guesses is not None, _RELATIVE, limit)
            if row < last:
                row = rescue(row)
    finally:
        system.model.source_values[:] = kept
    return states
