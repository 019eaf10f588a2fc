"""Chooses the parameters that the data determine: add groups that earn their place, then drop idle ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from spicebridge.fitting.grading import gain_by_chance
from spicebridge.fitting.objective import Objective
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.fitting.recipe import Group
from spicebridge.progress import progress

_ROUNDS = 2
_STEPS, _SETTLED = 25, 2e-3
_EXACT = 2e-4  # RMS error below which nothing more is worth a parameter
_CLOSE = 3e-3  # RMS error below which the slower search is not worth its time
_WORTH_COMPANY = 0.08
_CLEARLY = 10.0
_HARMLESS = 1.05  # growth of the sum of squares, for dropping what the data do not determine
_MARGIN = 1.7
_POINTS_PER_PARAMETER = 2.5


class Selection:
    """`solution` is the best fit of the core and of the groups in `chosen`."""

    def __init__(
        self, objective: Objective, core: Sequence[Unknown], given: frozenset[str], close: float
    ) -> None:
        self._objective, self._core, self._given = objective, core, given
        self._exact = _EXACT**2 * objective.size
        self._negligible = max(close**2 * objective.size, self._exact)  # gains are shares of a sum plus this
        self._tried: set[tuple[str, ...]] = set()
        self.chosen: list[Group] = []
        self.solution = objective.solve(core, {}, 2 * _STEPS, _SETTLED / 10)

    def choose(self, groups: Sequence[Group]) -> None:
        for _ in range(_ROUNDS):
            added = [g for g in groups if self._may_add(g, set(self.solution.names)) and self._try_adding(g)]
            if not added:
                break
            self.solution = self._fit(self.chosen, self.solution.values, _SETTLED / 10)
        self._try_together(groups)
        progress("dropping idle parameters")
        for group in reversed(list(self.chosen)):
            self._try_dropping(group)

    def _try_together(self, groups: Sequence[Group]) -> None:
        """Effects that help only in company are missed one by one."""
        before, chosen = self.solution, list(self.chosen)
        fitted = set(before.names)
        for group in groups:
            if group.gain and self._may_add(group, fitted):
                chosen.append(group)
                fitted |= group.names
        close = max(_CLOSE**2 * self._objective.size, self._negligible)
        if len(chosen) < len(self.chosen) + 2 or before.cost < close:
            return
        progress("trying the remaining effects together")
        after = self._fit(chosen, before.values, _SETTLED / 2)
        needed = max(_WORTH_COMPANY, self._chance(len(fitted) - len(before.names)) / 2)
        if after.cost < (1 - needed) * before.cost:
            self.chosen, self.solution = chosen, after

    def _may_add(self, group: Group, fitted: set[str]) -> bool:
        room = self._objective.size >= _POINTS_PER_PARAMETER * (len(fitted) + len(group.names))
        return room and not group.names & fitted and set(group.needs) <= fitted | self._given

    def _try_adding(self, group: Group) -> bool:
        before = self.solution
        if group.gain and before.cost < max(group.gain * self._negligible, self._exact):
            return False
        if (trial := (*before.names, *sorted(group.names))) in self._tried:
            return False
        self._tried.add(trial)
        progress(f"trying {group.name}")
        after = self._fit([*self.chosen, group], before.values)
        if self._earns(group, before.cost, after.cost) and _determined(group, after):
            self.chosen.append(group)
            self.solution = after
            return True
        return False

    def _try_dropping(self, group: Group) -> None:
        names, full = group.names, self.solution
        rest = [other for other in self.chosen if other is not group]
        needed = self._clearly_needed(group) if group.gain else _determined(group, full)
        if needed or any(names & set(other.needs) for other in rest):
            return
        without = self._fit(rest, full.values)
        harmless = without.cost < _HARMLESS * full.cost + self._exact
        if not self._earns(group, without.cost, full.cost) if group.gain else harmless:
            self.chosen, self.solution = rest, without

    def _clearly_needed(self, group: Group) -> bool:
        """Whether, to first order, the others could come nowhere near making up for it. This saves a fit."""
        full, fixed = self.solution, self._objective.fixed
        own = np.array([name in group.names for name in full.names])
        linear = [u for u in full.unknowns if u.name in group.names and not u.log and u.name in fixed]
        if len(linear) < own.sum():
            return False
        change = full.jacobian[:, own] @ [full.values[u.name] - fixed[u.name] for u in linear]
        others = full.jacobian[:, ~own] / np.maximum(np.linalg.norm(full.jacobian[:, ~own], axis=0), 1e-300)
        left = change - others @ np.linalg.lstsq(others, change)[0]
        return bool(left @ left > _CLEARLY * group.gain * (full.cost + self._negligible))

    def _earns(self, group: Group, before: float, after: float) -> bool:
        """By the recipe's own measure, and by more than chance would give."""
        if not group.gain:
            return after <= 1.01 * before + self._exact
        by_chance = self._chance(len(group.unknowns)) * (before + self._exact)
        return before - after > max(group.gain * (before + self._negligible), by_chance)

    def _chance(self, parameters: int) -> float:
        return gain_by_chance(self._objective.size, _MARGIN * parameters)

    def _fit(self, groups: Sequence[Group], near: Mapping[str, float], settled: float = _SETTLED) -> Solution:
        unknowns = [*self._core, *(unknown for group in groups for unknown in group.unknowns)]
        return self._objective.solve(unknowns, near, _STEPS, settled)


def _determined(group: Group, solution: Solution) -> bool:
    """A group that must earn its place may hold loose parameters, but none that the data cannot see."""
    if group.gain:
        return all(np.isfinite(solution.standard_errors[unknown.name]) for unknown in group.unknowns)
    stuck = {u.name for u in group.unknowns if u.log and u.name in solution.at_bound}
    return not (stuck or group.names & set(solution.undetermined))
