"""Finds the card: which parameters to fit, on which points, and their values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.metric import FittedQuantity, rms_percent, targets_of
from spicebridge.fitting.objective import Objective, thinned
from spicebridge.fitting.optimise import Solution
from spicebridge.fitting.recipe import Group, Recipe, unknown_for
from spicebridge.fitting.selection import Selection
from spicebridge.progress import progress
from spicebridge.units import ROOM_CELSIUS

HELD = "improves the fit, but the data do not determine it; held at the best value found"

_CHOOSING_POINTS, _FINAL_POINTS = 450, 3000
_FINAL_STEPS, _FINAL_TOLERANCE = 60, 1e-6
_DIGITS = 8
_NEARLY_SHORT = 0.01  # of a resistance that would matter
_ON_CHIP_RTH, _ON_CHIP_TAU = 700.0, 1e-7  # K/W and s
_WORTH_A_WINDOW = 0.5  # of the error on all points, for a window that still misses the recipe's tolerance


@dataclass(frozen=True, eq=False)
class Found:
    """`points` marks those that were fitted, and `error` is their percent RMS."""

    card: Card
    solution: Solution
    points: np.ndarray
    error: float
    assumed: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Search:
    """`blank` names the law and holds the values that the user gave, which are never fitted."""

    blank: Card
    recipe: Recipe
    curves: Curves
    kept: np.ndarray

    def targets(self, points: np.ndarray) -> list[FittedQuantity]:
        """What to fit in a window. An exponential law is judged against the largest current in there."""
        return targets_of(self.curves, points if self.recipe.exponential else self.kept, self.recipe)

    def best(self, like: Card | None = None) -> Found:
        """The fit on the widest window in which the law holds."""
        fits: list[Found] = []
        for points in self._windows():
            try:
                fits.append(self._fit_like(like, points) if like else self._fit(points))
            except InputError:
                if not fits:
                    raise
                continue
            if fits[-1].error <= 100 * self.recipe.tolerance:
                return fits[-1]
        closest = min(fits, key=lambda found: found.error)
        return closest if closest.error < _WORTH_A_WINDOW * fits[0].error else fits[0]

    def refitted(self, found: Found, points: np.ndarray) -> Card:
        """The same parameters fitted to other points."""
        chosen = thinned(points, 2 * _CHOOSING_POINTS)
        objective = Objective(
            found.card, self.curves, self.targets(found.points), chosen, found.solution.names
        )
        solution = objective.solve(found.solution.unknowns, found.solution.values, _FINAL_STEPS, 1e-4)
        return found.card.with_parameters(**solution.values)

    def _windows(self) -> list[np.ndarray]:
        if not self.recipe.windows:
            return [self.kept]
        windows: list[np.ndarray] = []
        for part in self.recipe.windows(self.curves.select(self.kept)):
            points = self.kept.copy()
            points[self.kept] = part
            if points.any() and not any(np.array_equal(points, other) for other in windows):
                windows.append(points)
        return windows

    def _fit(self, points: np.ndarray) -> Found:
        data, given = self.curves.select(points), frozenset(self.blank.parameters)
        card, reasons = self._assuming(data)
        core = [unknown for unknown in self.recipe.start(data) if unknown.name not in given]
        progress("fitting the main parameters")
        start = card.values | {unknown.name: unknown.start for unknown in core}
        groups = self._groups(data, start)
        candidates = {u.name: u for u in (*core, *(u for group in groups for u in group.unknowns))}
        names = list(candidates)
        shorts = {name: u.low for name, u in candidates.items() if self._never_zero(name)}
        objective = self._objective(card.with_parameters(**shorts), points, names, _CHOOSING_POINTS)
        selection = Selection(objective, core, given, self.recipe.close)
        # Starting values for the groups are better once the core is fitted.
        selection.choose(
            [g for g in self._groups(data, start | selection.solution.values) if g.names <= set(names)]
        )
        found = _with_thermal_time(self._finish(card, points, selection.solution, reasons))
        refinements = [
            u.name
            for group in selection.chosen
            for u in group.unknowns
            if group.gain or (u.log and u.name in found.solution.at_bound)
        ]
        return _holding_loose(_without_neutral(found), refinements)

    def _fit_like(self, like: Card, points: np.ndarray) -> Found:
        data, given = self.curves.select(points), self.blank.parameters
        record = like.tables.get("fit", {})
        free = {*record.get("covariance", {}).get("names", ()), *record.get("undetermined", ())} - set(given)
        card = replace(self.blank, parameters={**like.parameters, **self._temperature(), **given})
        core = [unknown for unknown in self.recipe.start(data) if unknown.name in free]
        known = {u.name: u for group in self._groups(data, card.values) for u in group.unknowns}
        known |= {unknown.name: unknown for unknown in core}
        unknowns = [known.get(p.name) or unknown_for(p) for p in card.law.parameters if p.name in free]
        objective = self._objective(card, points, [u.name for u in unknowns], _CHOOSING_POINTS)
        near = {name: card.values[name] for name in free}
        near |= objective.solve(core, near, _FINAL_STEPS, 1e-3).values
        reasons = {name: f"as in {like.name}" for name in like.parameters if name != "tnom"}
        return self._finish(card, points, objective.solve(unknowns, near, _FINAL_STEPS, 1e-3), reasons)

    def _finish(self, card: Card, points: np.ndarray, rough: Solution, reasons: Mapping[str, str]) -> Found:
        progress(f"refining {len(rough.names)} parameters")
        if not rough.names:
            raise InputError(
                "every parameter that these curves determine is given, so nothing is left to fit"
            )
        objective = self._objective(card, points, rough.names, _FINAL_POINTS)
        solution = objective.solve(rough.unknowns, rough.values, _FINAL_STEPS, _FINAL_TOLERANCE)
        fitted = {
            u.name: 0.0 if u.is_off(solution.values) else _rounded(solution.values[u.name])
            for u in solution.unknowns
        }
        solution, values = replace(solution, values=fitted), {**card.parameters, **fitted}
        card = replace(card, parameters={name: values[name] for name in card.law.by_name if name in values})
        assumed = {name: reason for name, reason in reasons.items() if name not in solution.values}
        assumed |= dict.fromkeys(self.blank.parameters, "given")
        error = rms_percent(objective.errors(solution.values)) or 0.0
        return Found(card, objective.for_uncertainty(solution), points, error, assumed)

    def _assuming(self, data: Curves) -> tuple[Card, dict[str, str]]:
        assumptions = self.recipe.assume(data)
        values = {name: float(f"{value:.4g}") for name, (value, _) in assumptions.items()}
        card = replace(self.blank, parameters={**values, **self._temperature(), **self.blank.parameters})
        return card, {name: reason for name, (_, reason) in assumptions.items()}

    def _temperature(self) -> dict[str, float]:
        """The card holds at the files' temperature, or at room temperature if they span it."""
        celsius = self.curves.celsius
        spans_room = self.curves.several_temperatures and celsius.min() <= ROOM_CELSIUS <= celsius.max()
        nominal = ROOM_CELSIUS if spans_room else round(float(np.median(celsius)), 2)
        return {"tnom": nominal} if nominal != ROOM_CELSIUS and "tnom" in self.blank.law.by_name else {}

    def _groups(self, data: Curves, values: Values) -> list[Group]:
        groups = []
        for group in self.recipe.groups(data, values):
            free = [unknown for unknown in group.unknowns if unknown.name not in self.blank.parameters]
            if any(self._never_zero(unknown.name) for unknown in free):
                free = [replace(unknown, low=_NEARLY_SHORT * unknown.unit) for unknown in free]
                group = replace(group, gain=group.gain or 0.01)
            if free:
                groups.append(replace(group, unknowns=free))
        return groups

    def _never_zero(self, name: str) -> bool:
        """SPICE's own models divide by each series resistance that they have."""
        law = self.blank.law
        return law.spice_model is not None and law.by_name[name].unit == "Ω"

    def _objective(self, card: Card, points: np.ndarray, live: Sequence[str], limit: int) -> Objective:
        return Objective(card, self.curves, self.targets(points), thinned(points, limit), live)


def _with_thermal_time(found: Found) -> Found:
    """No package has so high a thermal resistance: it is that of a device of micrometres, which warms at once."""
    card = found.card
    if card.values.get("rth", 0) < _ON_CHIP_RTH or "tau_th" in card.parameters or "tau_th" not in card.values:
        return found
    assumed = {**found.assumed, "tau_th": "typical of a small device on a chip"}
    return replace(found, card=card.with_parameters(tau_th=_ON_CHIP_TAU), assumed=assumed)


def _without_neutral(found: Found) -> Found:
    """An effect that the fit switched off leaves the card."""
    card, solution = found.card, found.solution
    off = [
        name
        for name in solution.names
        if card.law.by_name[name].optional and card.values[name] == card.law.defaults[name]
    ]
    for name in off:
        solution = solution.without(name)
    parameters = {name: value for name, value in card.parameters.items() if name not in off}
    return replace(found, card=replace(card, parameters=parameters), solution=solution)


def _holding_loose(found: Found, refinements: Sequence[str]) -> Found:
    """Refinements that earned their place but have no sharp value are held, the last added first.

    Left free, each would blur the uncertainty of the parameter that it refines.
    """
    solution, held = found.solution, []
    for name in reversed(refinements):
        if name in (*solution.undetermined, *solution.at_bound):
            solution = solution.without(name)
            held.append(name)
    return replace(found, solution=solution, assumed={**found.assumed, **dict.fromkeys(held, HELD)})


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
