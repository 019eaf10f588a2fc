"""Moves as few parameters of a given model as the experiments ask, and those as little as it can."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.errors import ForeignModelError, InputError
from spicebridge.fitting.experiments.experiment import Experiment
from spicebridge.fitting.grading import gain_by_chance
from spicebridge.fitting.objective import Objective
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.fitting.recipe import NEVER_FITTED, Recipe, unknown_for
from spicebridge.fitting.search import Found
from spicebridge.progress import progress

_CHOOSING_POINTS, _FINAL_POINTS = 240, 1000
_ROUNDS, _AT_ONCE = 8, 3
_CLOSE = 1e-3  # an RMS residual that no measurement asks to have bettered
_WORTH = 0.08  # share of the sum of squares that moving one more parameter must remove
_FARTHEST = 1e4  # factor by which a parameter may move
_RELUCTANCE = 0.1  # a move by a factor e costs as much as this share of the misses
_MOST_PARAMETERS, _PROBED_TOGETHER = 400, 24
_UNFELT = 1e-6


@dataclass(frozen=True)
class Start:
    """A model to start from, called `label` in reports. One that is not `tuned` is only scored."""

    card: Card
    label: str
    held: frozenset[str] = frozenset()
    tuned: bool = True
    model: str = "extended"  # whose rules weigh the points
    notes: Sequence[str] = ()


def tune(start: Start, experiments: Sequence[Experiment]) -> Found:
    card = start.card
    candidates = _candidates(start) if start.tuned else []
    moved: list[Unknown] = []
    values: dict[str, float] = {}
    if candidates:
        objective = Objective(card, experiments, [u.name for u in candidates], _CHOOSING_POINTS)
        solution = _chosen(objective, _felt(objective, candidates))
        moved, values = list(solution.unknowns), solution.values
    objective = Objective(card, experiments, [u.name for u in moved], _FINAL_POINTS)
    solution = objective.solve(moved, values, 8, 1e-3)
    values = {name: float(f"{x:.7g}") for name, x in solution.values.items()}
    kept = {name: "given" if name in start.held else f"as in {start.label}" for name in card.parameters}
    assumed = {name: reason for name, reason in kept.items() if name not in values}
    return Found(
        card.with_parameters(**values),
        objective.for_uncertainty(replace(solution, values=values)),
        assumed,
        {},
    )


def feasible(
    start: Start, experiments: Sequence[Experiment], beside_curves: bool = False
) -> tuple[list[Experiment], list[str]]:
    """The experiments that can be run on the model, and a warning for each of the others."""
    kept, warnings = [], []
    for experiment in experiments:
        try:
            list(experiment.misses(start.card, {}))
            kept.append(experiment)
        except ForeignModelError as error:
            warnings.append(f"{_title(experiment)} are not used, since {error.cause}.")
    if not (kept or beside_curves):
        raise InputError(" ".join(warnings))
    return kept, warnings


def _title(experiment: Experiment) -> str:
    return f"The {re.sub('(?<=.)(?=[A-Z])', ' ', type(experiment).__name__).lower()}"


def for_any_law(recipe: Recipe) -> Recipe:
    """Without the parts that speak of the parameters of its own law."""
    plain = Recipe(recipe.start)
    return replace(recipe, windows=None, regions=plain.regions, warnings=plain.warnings, notes=plain.notes)


def _candidates(start: Start) -> list[Unknown]:
    """A parameter keeps its sign, and one that is zero stays so."""
    card, found = start.card, []
    law = card.law
    of_instance = (
        card.foreign.on_instance
        if card.foreign
        else law.spice_model.instance_parameters
        if law.spice_model
        else ()
    )
    for parameter in law.parameters:
        name, value = parameter.name, card.values[parameter.name]
        is_off = parameter.optional and name not in card.parameters and not law.spice_model
        if parameter.choices or name in (*NEVER_FITTED, *start.held, *of_instance) or is_off or not value:
            continue
        allowed = unknown_for(parameter)
        low, high = sorted((value / _FARTHEST, value * _FARTHEST))
        low, high = max(low, min(allowed.low, value)), min(high, max(allowed.high, value))
        if math.isfinite(value) and low < high:
            found.append(Unknown(name, value, low, high, log=value > 0))
    return found


def _felt(objective: Objective, candidates: Sequence[Unknown]) -> list[Unknown]:
    """Most of a large model's parameters do not show in one set of curves, so they are probed in batches."""
    centre = objective.residual({})
    if not np.isfinite(centre).all():
        raise InputError("the model cannot be solved at the measured biases, so it cannot be tuned")
    felt: list[Unknown] = []
    for first in range(0, len(candidates), _PROBED_TOGETHER):
        batch = candidates[first : first + _PROBED_TOGETHER]
        nudged = {
            u.name: u.outer(u.inner(u.start) - 1e-3 * (1 + k / len(batch))) for k, u in enumerate(batch)
        }
        if not np.abs(objective.residual(nudged) - centre).max() < 1e-3 * _UNFELT:
            felt += batch
    if len(felt) > _MOST_PARAMETERS:
        raise InputError(
            f"{len(felt)} of the model's parameters may matter, and the limit is {_MOST_PARAMETERS}"
        )
    return felt


def _chosen(objective: Objective, candidates: Sequence[Unknown]) -> Solution:
    """Adds the parameters that help most to first order, and then puts back those that others made idle."""
    best = objective.solve([], {}, 1, 1.0)
    for _ in range(_ROUNDS):
        if best.rms < _CLOSE or not candidates:
            break
        here = {u.name: u.start for u in candidates} | best.values
        slopes = objective.jacobian(candidates, here) * [u.slope(here[u.name]) for u in candidates]
        felt = np.abs(np.nan_to_num(slopes)).max(axis=0) > _UNFELT
        candidates = [
            u for u, matters in zip(candidates, felt, strict=True) if matters or u.name in best.values
        ]
        columns = dict(zip(here, np.nan_to_num(slopes).T, strict=True))
        added = _most_helpful(columns, best, [u for u in candidates if u.name not in best.values])
        if not added:
            break
        progress(f"moving {', '.join(u.name for u in added)}")
        trial = objective.solve([*best.unknowns, *added], best.values, 12, 1e-2)
        if not trial.cost < (1 - _least_gain(best)) * best.cost:
            candidates = [u for u in candidates if u not in added]
            continue
        best = trial
    return _without_idle(objective, best, {u.name: u.start for u in candidates})


def _most_helpful(
    columns: Mapping[str, np.ndarray], best: Solution, others: Sequence[Unknown]
) -> list[Unknown]:
    def cost(names: Sequence[str]) -> float:
        slopes = (
            np.column_stack([columns[name] for name in names])
            if names
            else np.zeros((len(best.residuals), 0))
        )
        damped = slopes.T @ slopes + _RELUCTANCE * best.cost * np.eye(len(names))
        pull = slopes.T @ best.residuals
        return best.cost - float(pull @ np.linalg.solve(damped, pull))

    added: list[Unknown] = []
    for _ in range(_AT_ONCE):
        names = [*best.names, *(u.name for u in added)]
        costs = {u: cost([*names, u.name]) for u in others if u not in added}
        if not costs or len(names) >= len(best.residuals):
            break
        chosen = min(costs, key=costs.__getitem__)
        if costs[chosen] > (1 - _least_gain(best) / 2) * cost(names):
            break
        added.append(chosen)
    return added


def _without_idle(objective: Objective, best: Solution, originals: Mapping[str, float]) -> Solution:
    allowed = max((1 + _least_gain(best)) * best.cost, _CLOSE**2 * len(best.residuals))
    while best.names:
        slopes = best.jacobian * [1.0 if u.log else u.unit for u in best.unknowns]
        moves = np.array([u.inner(best.values[u.name]) - u.inner(originals[u.name]) for u in best.unknowns])
        losses = moves**2 / np.maximum(np.diag(np.linalg.pinv(slopes.T @ slopes)), 1e-300)
        if best.cost + losses.min() > 2 * allowed:
            break
        rest = best.without(best.names[int(losses.argmin())])
        trial = objective.solve(rest.unknowns, rest.values, 8, 1e-2)
        if not trial.cost <= allowed:
            break
        best = trial
    return best


def _least_gain(best: Solution) -> float:
    return max(_WORTH, gain_by_chance(len(best.residuals), 1)) if len(best.residuals) > 20 else _WORTH
