"""Chooses the parameters that the data determine: add groups that earn their place, then drop idle ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from spicebridge.fitting.grading import gain_by_chance
from spicebridge.fitting.objective import Objective
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.fitting.recipe import Group
from spicebridge.fitting.shortlist import gain_from, loss_without, promising
from spicebridge.progress import progress

_ROUNDS = 2
_BATCHES, _BATCH, _BATCH_SETTLED = 10, 5, 1e-2
_STEPS, _SETTLED = 25, 2e-3
_EXACT = 2e-4  # RMS error below which nothing more is worth a parameter
_CLOSE = 3e-3  # RMS error below which the slower search is not worth its time
_CHANGED = 0.85  # of the sum of squares at which a group failed, below which it is tried again
_NEARLY_LINEAR = 0.02  # RMS error below which the slopes foretell what an effect would gain
_WORTH_COMPANY = 0.08
_CLEARLY, _HARDLY = 5.0, 0.2  # times the gain that is asked, for a first-order guess to be believed
_GLANCE, _IN_REACH = 0.02, 0.15  # a first, short fit goes on only if it ends within this share of its aim
_HARMLESS = 1.05  # growth of the sum of squares, for dropping what the data do not determine
_MARGIN = 1.7
_POINTS_PER_PARAMETER = 2.5


class Selection:
    """`solution` is the best fit of the core and of the groups in `chosen`.

    It goes on from where `begun`, a selection on fewer experiments, has ended.
    """

    def __init__(
        self,
        objective: Objective,
        core: Sequence[Unknown],
        given: frozenset[str],
        close: float,
        begun: "Selection | None" = None,
    ) -> None:
        self._objective, self._core, self._given = objective, core, given
        self._exact = _EXACT**2 * objective.size
        self._negligible = max(close**2 * objective.size, self._exact)  # gains are shares of a sum plus this
        self._tried: dict[
            tuple[str, ...], float
        ] = {}  # each group, with the sum of squares at its latest trial
        self.chosen: list[Group] = []
        taken = {unknown.name for unknown in core}
        for group in begun.chosen if begun else ():
            if rest := [unknown for unknown in group.unknowns if unknown.name not in taken]:
                self.chosen.append(replace(group, unknowns=rest))
        self._settled = len(self.chosen)
        unknowns = [*core, *(unknown for group in self.chosen for unknown in group.unknowns)]
        near = begun.solution.values if begun else {}
        self.solution: Solution = objective.solve(unknowns, near, 2 * _STEPS, _SETTLED / 10)

    def choose(self, groups: Sequence[Group]) -> None:
        for _ in range(_ROUNDS):
            added = [g for g in groups if self._may_add(g, set(self.solution.names)) and self._try_adding(g)]
            if not added:
                break
            self.solution = self._fit(self.chosen, self.solution.values, _SETTLED / 10)
        self._try_together(groups)
        progress("dropping idle parameters")
        waiting = self.chosen[self._settled :]
        self._drop_idle(_HARDLY, waiting)
        for group in reversed(waiting):
            if group in self.chosen:
                self._try_dropping(group)

    def choose_in_batches(self, groups: Sequence[Group]) -> None:
        """For many groups and slow experiments: first-order guesses pick several groups for each fit."""
        for group in groups:
            fitted = {u.name for part in (self._core, *(g.unknowns for g in self.chosen)) for u in part}
            if (group.on_trust or not group.gain) and self._may_add(group, fitted):
                self.chosen.append(group)
        self.solution = self._fit(self.chosen, self.solution.values, _BATCH_SETTLED)
        waiting = [group for group in groups if group.gain]
        for _ in range(_BATCHES):
            allowed = [group for group in waiting if self._may_add(group, set(self.solution.names))]
            batch = (
                list(islice(promising(self._objective, self.solution, allowed), _BATCH)) if allowed else []
            )
            if not batch:
                break
            progress(f"trying {', '.join(group.name for group in batch)}")
            after = self._fit([*self.chosen, *batch], self.solution.values, _BATCH_SETTLED)
            if self._earns(min(batch, key=lambda group: group.gain), self.solution.cost, after.cost):
                self.chosen, self.solution = [*self.chosen, *batch], after
            else:
                waiting = [group for group in waiting if group not in batch]
        progress("dropping idle parameters")
        self._drop_idle(0.5, self.chosen)

    def _drop_idle(self, share: float, among: Sequence[Group]) -> None:
        """In one fit, all the groups that seem to gain less than this share of what is asked of them."""
        left, kept = self.solution, list(self.chosen)
        while True:
            needed = {name for group in kept for name in group.needs}
            gains = {k: g.gain for k, g in enumerate(kept) if g.gain and g in among and not g.names & needed}
            losses = {k: loss_without(self._objective, left, kept[k]) / gain for k, gain in gains.items()}
            idle = [k for k, loss in losses.items() if loss < share * (left.cost + self._negligible)]
            if not idle:
                break
            for name in kept.pop(min(idle, key=lambda k: losses[k])).names:
                left = left.without(name)
        if len(kept) < len(self.chosen):
            without = self._fit(kept, self.solution.values)
            allowed = 2 * share * sum(group.gain for group in self.chosen if group not in kept)
            if without.cost < self.solution.cost + allowed * (self.solution.cost + self._negligible):
                self.chosen, self.solution = kept, without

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
        trial = (group.name, *sorted(group.names))
        if before.cost > _CHANGED * self._tried.get(trial, np.inf):
            return False
        self._tried[trial] = before.cost
        foreseeable = group.gain and not group.on_trust and before.rms < _NEARLY_LINEAR
        if foreseeable and gain_from(self._objective, before, group) < _HARDLY * self._asked(
            group, before.cost
        ):
            return False
        progress(f"trying {group.name}")
        after = self._fit([*self.chosen, group], before.values)
        if group.on_trust or (self._earns(group, before.cost, after.cost) and _determined(group, after)):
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
        without = self._fit(rest, full.values, _GLANCE)
        if (1 - _IN_REACH) * without.cost > full.cost + self._asked(group, without.cost):
            return
        without = self._fit(rest, without.values)
        harmless = without.cost < _HARMLESS * full.cost + self._exact
        if not self._earns(group, without.cost, full.cost) if group.gain else harmless:
            self.chosen, self.solution = rest, without

    def _clearly_needed(self, group: Group) -> bool:
        """Whether, to first order, the others could come nowhere near making up for it. This saves a fit."""
        loss = loss_without(self._objective, self.solution, group)
        return loss > _CLEARLY * self._asked(group, self.solution.cost)

    def _earns(self, group: Group, before: float, after: float) -> bool:
        if not group.gain:
            return after <= 1.01 * before + self._exact
        return before - after > self._asked(group, before)

    def _asked(self, group: Group, cost: float) -> float:
        """What a group must take off this sum of squares: the recipe's share, and more than chance would."""
        by_chance = self._chance(len(group.unknowns)) * (cost + self._exact)
        return max(group.gain * (cost + self._negligible), by_chance)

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
