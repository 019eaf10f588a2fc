"""Finds the card that a list of experiments asks for: which parameters to fit, and their values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.experiment import Experiment
from spicebridge.fitting.objective import Objective
from spicebridge.fitting.optimise import Solution, Unknown
from spicebridge.fitting.recipe import Group, unknown_for
from spicebridge.fitting.recipes.sizes import is_sized, reference
from spicebridge.fitting.selection import Selection
from spicebridge.progress import progress
from spicebridge.units import engineering

HELD = "improves the fit, but the data do not determine it; held at the best value found"

_CHOOSING_POINTS, _FINAL_POINTS = 450, 3000
_FINAL_STEPS, _FINAL_TOLERANCE = 60, 1e-6
_SIZED_TOLERANCE = 1e-3  # each step is slow, and mismatch between the devices leaves far more
_DIGITS = 8
_NEARLY_SHORT = 0.01  # of a resistance that would matter
_ON_CHIP_RTH, _ON_CHIP_TAU = 700.0, 1e-7  # K/W and s


@dataclass(frozen=True, eq=False)
class Found:
    """`own` has the fitted values that belong to an experiment, and not to the card."""

    card: Card
    solution: Solution
    assumed: Mapping[str, str]
    own: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Search:
    """`blank` names the law and holds the values that the user gave, which are never fitted."""

    blank: Card
    experiments: Sequence[Experiment]

    def best(self, like: Card | None = None) -> Found:
        """With `like`, a fitted card, exactly its fitted parameters are free and the others keep its values."""
        assumptions = {
            name: x for e in reversed(self.experiments) for name, x in e.assume(self.blank).items()
        }
        assumptions |= reference(self.blank, [e.sizes() for e in self.experiments])
        values = {name: value for name, (value, _) in assumptions.items()}
        if like:
            values = {**like.parameters, **{name: values[name] for name in values.keys() & {"tnom"}}}
        card = replace(self.blank, parameters={**values, **self.blank.parameters})
        if like:
            return self._fit_like(like, card)
        return self._fit(card, {name: reason for name, (_, reason) in assumptions.items() if reason})

    def refitted(self, found: Found) -> Card:
        """The parameters of another fit, fitted to these experiments."""
        objective = Objective(found.card, self.experiments, found.solution.names, 2 * _CHOOSING_POINTS)
        objective.fixed = {**objective.fixed, **found.own}
        values = objective.solve(found.solution.unknowns, found.solution.values, _FINAL_STEPS, 1e-4).values
        return found.card.with_parameters(**{name: values[name] for name in values if name not in found.own})

    def _select(self, card: Card) -> Selection:
        early = [experiment for experiment in self.experiments if not experiment.joins_late()]
        begun = Search(self.blank, early)._select(card) if 0 < len(early) < len(self.experiments) else None
        core = self._core(card)
        progress("fitting the main parameters")
        start = card.values | {unknown.name: unknown.start for unknown in core}
        choosing = Search(self.blank, [e for e in self.experiments if e.joins_late()]) if begun else self
        groups = [*choosing._groups(card, start, core), *(begun.chosen if begun else ())]
        candidates = {u.name: u for u in (*core, *(u for group in groups for u in group.unknowns))}
        names = list(candidates)
        shorts = {name: u.low for name, u in candidates.items() if self._never_zero(name)}
        objective = Objective(card.with_parameters(**shorts), self.experiments, names, _CHOOSING_POINTS)
        close = max(experiment.close_enough() for experiment in self.experiments)
        selection = Selection(objective, core, frozenset(self.blank.parameters), close, begun)
        # Starting values for the groups are better once the core is fitted.
        groups = choosing._groups(card, start | selection.solution.values, core)
        choose = selection.choose_in_batches if is_sized(card) else selection.choose
        choose([group for group in groups if group.names <= set(names)])
        return selection

    def _fit(self, card: Card, reasons: Mapping[str, str]) -> Found:
        selection = self._select(card)
        found = _with_thermal_time(self._finish(card, selection.solution, reasons))
        loose = {u.name for u in found.solution.unknowns if u.log and u.name in found.solution.at_bound}
        refinements = [u.name for g in selection.chosen for u in g.unknowns if g.gain or u.name in loose]
        return _holding_loose(_without_neutral(found), refinements)

    def _fit_like(self, like: Card, card: Card) -> Found:
        record, given = like.tables.get("fit", {}), self.blank.parameters
        free = {*record.get("covariance", {}).get("names", ()), *record.get("undetermined", ())} - set(given)
        own = [u for u in self._core(card) if u.name not in card.law.by_name]
        core = [u for u in self._core(card) if u.name in free] + own
        known = {u.name: u for group in self._groups(card, card.values, core) for u in group.unknowns}
        known |= {unknown.name: unknown for unknown in core}
        unknowns = [known.get(p.name) or unknown_for(p) for p in card.law.parameters if p.name in free] + own
        objective = Objective(card, self.experiments, [u.name for u in unknowns], _CHOOSING_POINTS)
        near = {name: card.values[name] for name in free}
        near |= objective.solve(core, near, _FINAL_STEPS, 1e-3).values
        reasons = {name: f"as in {like.name}" for name in like.parameters if name != "tnom"}
        return self._finish(card, objective.solve(unknowns, near, _FINAL_STEPS, 1e-3), reasons)

    def _finish(self, card: Card, rough: Solution, reasons: Mapping[str, str]) -> Found:
        progress(f"refining {len(rough.names)} parameters")
        if not rough.names:
            raise InputError(
                "every parameter that these curves determine is given, so nothing is left to fit"
            )
        tolerance = _SIZED_TOLERANCE if is_sized(card) else _FINAL_TOLERANCE
        objective = Objective(card, self.experiments, rough.names, _FINAL_POINTS)
        solution = objective.solve(rough.unknowns, rough.values, _FINAL_STEPS, tolerance)
        fitted = {
            u.name: 0.0 if u.is_off(solution.values) else _rounded(solution.values[u.name])
            for u in solution.unknowns
        }
        solution, values = replace(solution, values=fitted), {**card.parameters, **fitted}
        card = replace(card, parameters={name: values[name] for name in card.law.by_name if name in values})
        assumed = {name: reason for name, reason in reasons.items() if name not in solution.values}
        assumed |= dict.fromkeys(self.blank.parameters, "given")
        solution = objective.for_uncertainty(solution)
        assumed |= {u.name: _typically(u, card) for u in solution.unknowns if u.name in solution.from_typical}
        own = {name: value for name, value in fitted.items() if name not in card.law.by_name}
        return Found(card, solution, assumed, own)

    def _core(self, card: Card) -> list[Unknown]:
        core: dict[str, Unknown] = {}
        for experiment in self.experiments:
            for unknown in experiment.unknowns(card):
                core.setdefault(unknown.name, unknown)
        return [unknown for name, unknown in core.items() if name not in self.blank.parameters]

    def _groups(self, card: Card, values: Values, core: Sequence[Unknown]) -> list[Group]:
        groups, taken = [], {*self.blank.parameters, *(unknown.name for unknown in core)}
        for group in (group for experiment in self.experiments for group in experiment.groups(card, values)):
            free = [unknown for unknown in group.unknowns if unknown.name not in taken]
            if any(self._never_zero(unknown.name) for unknown in free):
                free = [replace(unknown, low=_NEARLY_SHORT * unknown.unit) for unknown in free]
                group = replace(group, gain=group.gain or 0.01)
            if free:
                groups.append(replace(group, unknowns=free))
        return groups

    def _never_zero(self, name: str) -> bool:
        """SPICE's own models divide by each series resistance that they have."""
        law = self.blank.law
        return law.spice_model is not None and name in law.by_name and law.by_name[name].unit == "Ω"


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
    neutral = {p.name for p in card.law.parameters if p.optional and card.values[p.name] == p.default}
    off = [name for name in solution.names if name in neutral]
    for name in off:
        solution = solution.without(name)
    parameters = {name: value for name, value in card.parameters.items() if name not in off}
    assumed = {name: reason for name, reason in found.assumed.items() if name not in off}
    return replace(found, card=replace(card, parameters=parameters), solution=solution, assumed=assumed)


def _holding_loose(found: Found, refinements: Sequence[str]) -> Found:
    """Refinements that earned their place but have no sharp value are held, the last added first.

    Left free, each would blur the uncertainty of the parameter that it refines. One with a typical range
    stays free, since that range bounds the blur.
    """
    solution, held = found.solution, []
    ranged = {u.name for u in solution.unknowns if u.typical}
    for name in reversed(refinements):
        if name in (*solution.undetermined, *solution.at_bound) and name not in ranged:
            solution = solution.without(name)
            held.append(name)
    return replace(found, solution=solution, assumed={**found.assumed, **dict.fromkeys(held, HELD)})


def _typically(unknown: Unknown, card: Card) -> str:
    unit = card.law.by_name[unknown.name].unit if unknown.name in card.law.by_name else ""
    ends = (max(end, unknown.low) for end in unknown.typical or ())
    low, high = (engineering(end, unit, 2) if unit else f"{end:.4g}" for end in ends)
    return f"the data say little; typically {low} to {high}"


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
