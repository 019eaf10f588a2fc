"""First-order guesses at what adding or dropping a group would do, where a fit for each would take too long."""

from collections.abc import Iterator, Sequence

import numpy as np

from spicebridge.fitting.objective import Objective
from spicebridge.fitting.optimise import Solution
from spicebridge.fitting.recipe import Group

_NUDGE = 0.01  # of an unknown's scale
_NEARLY_AS_GOOD = 0.9  # of the best gain, within which the group that is listed first wins
_NEW = 1e-4  # of a group's squared effect; what is left beyond the others' must be more, to count


def promising(objective: Objective, solution: Solution, groups: Sequence[Group]) -> Iterator[Group]:
    """One after another, the group that would gain most beside those before it, while that is enough."""
    here = objective.residual(solution.values)
    effects = np.column_stack([_effect(objective, solution, group) - here for group in groups])
    effects = np.nan_to_num(effects)
    least = _NEW * (effects**2).sum(axis=0) + 1e-300
    one_way = np.array([all(u.low >= objective.fixed.get(u.name, 0.0) for u in g.unknowns) for g in groups])
    basis = _basis(solution.jacobian[: len(here)])
    effects, left = effects - basis @ (basis.T @ effects), here - basis @ (basis.T @ here)
    needed, taken = np.array([group.gain for group in groups]), set[str]()
    while True:
        pulls = -left @ effects
        gains = np.where(one_way & (pulls < 0), 0, pulls**2) / ((effects**2).sum(axis=0) + least)
        gains *= (gains > needed * (left @ left)) & [not group.names & taken for group in groups]
        if not gains.any():
            return
        best = int(np.argmax(gains >= _NEARLY_AS_GOOD * gains.max()))
        taken |= groups[best].names
        yield groups[best]
        direction = effects[:, best] / np.linalg.norm(effects[:, best])
        effects, left = (
            effects - np.outer(direction, direction @ effects),
            left - direction * (direction @ left),
        )


def _effect(objective: Objective, solution: Solution, group: Group) -> np.ndarray:
    moved = {
        u.name: u.start + _NUDGE * u.unit if u.start == objective.fixed.get(u.name, 0.0) else u.start
        for u in group.unknowns
    }
    return objective.residual({**solution.values, **moved})


def gain_from(objective: Objective, solution: Solution, group: Group) -> float:
    """By how much the sum of squares would fall with one more linear unknown; NaN where the slopes cannot tell."""
    unknown, *others = group.unknowns
    neutral = objective.fixed.get(unknown.name, np.nan)
    if others or unknown.log or not unknown.low <= neutral <= unknown.high:
        return np.nan
    effect = objective.jacobian([unknown], solution.values)[:, 0]
    effect = np.pad(np.nan_to_num(effect), (0, solution.ranges))
    basis = _basis(solution.jacobian)
    new = effect - basis @ (basis.T @ effect)
    if new @ new <= _NEW * (effect @ effect):
        return np.nan
    pull = -solution.residuals @ new
    return 0.0 if pull < 0 and neutral == unknown.low else float(pull**2 / (new @ new))


def loss_without(objective: Objective, solution: Solution, group: Group) -> float:
    """By how much the sum of squares would grow, once the other unknowns have made up what they can."""
    own = np.array([name in group.names for name in solution.names])
    values, neutral = solution.values, objective.fixed
    steps = [
        (values[u.name] - neutral.get(u.name, 0.0)) / (values[u.name] if u.log else 1.0)
        for u in solution.unknowns
        if u.name in group.names
    ]
    change = solution.jacobian[:, own] @ steps
    change[objective.size :] = 0  # a typical range goes with its parameter
    basis = _basis(solution.jacobian[:, ~own])
    left = change - basis @ (basis.T @ change)
    return float(left @ left)


def _basis(columns: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span these."""
    left, singular, _ = np.linalg.svd(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300), False)
    return left[:, singular > 1e-9 * singular.max(initial=0)]
