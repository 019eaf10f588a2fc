"""Finds the sum of saturation functions that describes one curve.

`f0` and `a` enter linearly, so a grid over the other parameters gives starting values for any scale of data.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from spicebridge.devices import dsf
from spicebridge.devices.dsf_values import sum_of_terms
from spicebridge.devices.law import Value
from spicebridge.errors import InputError
from spicebridge.fitting.experiments.free_curve import FreeCurve
from spicebridge.fitting.optimise import EXACT, Solution, Unknown, least_squares

_POINTS_PER_TERM = 6
_SEARCH_POINTS = 150
_HANDICAP = 4.0  # of the information criterion, for anything but the published f1
_CLOSE_ENOUGH = 1e-3  # of the span; no further term is tried
_WORTH_A_TERM = 0.7  # the share of the error that may remain
_POLISHED = 3  # shapes tried for each further term
_BEAM = 3  # first terms on which a second is tried

_Start = tuple[float, Mapping[str, str], Sequence[Unknown]]  # cost, structure and unknowns


@dataclass(frozen=True, eq=False)
class CurveModel:
    """`structure` holds the forms and symmetries. Residuals are shares of the span of y."""

    structure: Mapping[str, str]
    solution: Solution

    @property
    def parameters(self) -> dict[str, Value]:
        return {**self.structure, **self.solution.values}

    @property
    def terms(self) -> int:
        return sum(name.startswith("form") for name in self.structure)

    @property
    def error(self) -> float:
        return self.solution.rms

    @property
    def score(self) -> float:
        unpublished = (self.structure["form"] != "f1") + ("x0" in self.solution.names)
        return self.solution.information + _HANDICAP * unpublished


def fit_function(x: np.ndarray, y: np.ndarray, form: str = "auto", terms: int | None = None) -> CurveModel:
    """`terms` None adds terms for as long as each removes a good part of the error."""
    order = np.argsort(x, kind="stable")
    few = order[np.unique(np.linspace(0, len(x) - 1, _SEARCH_POINTS).round().astype(int))]
    distinct = len(np.unique(x))
    if distinct < (needed := _POINTS_PER_TERM * (terms or 1) - 1):
        raise InputError(f"the curve has {distinct} different values of x, and the fit needs {needed}")
    if np.ptp(y) <= 1e-12 * np.abs(y).max():
        raise InputError("the curve is flat, so there is nothing to fit")
    search = _Search(x[few], y[few], float(np.ptp(y)), dsf.FORMS if form == "auto" else (form,))
    leaders = search.grown([None], None)
    for _ in range(1, terms or min(len(dsf.SUFFIXES), distinct // (2 * _POINTS_PER_TERM))):
        best = leaders[0]
        if not terms and (best.solution.rms < _CLOSE_ENOUGH or search.is_noise(best)):
            break
        longer = search.grown(leaders[: _BEAM if best.terms == 1 else 1], _POLISHED)
        gains = longer[0].solution.rms <= _WORTH_A_TERM * best.solution.rms and longer[0].score <= best.score
        if not (terms or gains):
            break
        leaders = longer
    whole = replace(search, x=x, y=y)
    return whole.cut_off(
        whole.pruned(whole.polished(leaders[0].structure, leaders[0].solution.continued, 300))
    )


@dataclass(frozen=True, eq=False)
class _Search:
    x: np.ndarray
    y: np.ndarray
    span: float
    forms: Sequence[str]

    def grown(self, bases: Sequence[CurveModel | None], tried: int | None) -> list[CurveModel]:
        """Each base with one more term, the best first."""
        models = []
        for base in bases:
            starts = sorted(self._starts(base), key=lambda start: start[0])
            models += [self.polished(structure, unknowns, 60) for _, structure, unknowns in starts[:tried]]
        return sorted(models, key=lambda model: model.score)

    def polished(
        self, structure: Mapping[str, str], start: Sequence[Unknown], evaluations: int
    ) -> CurveModel:
        curve = FreeCurve(self.x, self.y, self.span, structure)
        return CurveModel(structure, least_squares(curve.missed, start, evaluations=evaluations))

    def pruned(self, model: CurveModel) -> CurveModel:
        """Without each `f0` and `x0` that the data do not ask for, so that a curve through 0 stays there."""
        for name in model.solution.names:
            if name.startswith(("f0", "x0")) and abs(model.solution.values[name]) < max(
                4 * model.solution.standard_errors[name], EXACT * self.span
            ):
                others = [u for u in model.solution.continued if u.name != name]
                shorter = self.polished(model.structure, others, 100)
                model = min(shorter, model, key=lambda each: each.score)
        return model

    def cut_off(self, model: CurveModel) -> CurveModel:
        """Where no point lies below a term's start, the data say nothing of odd symmetry, and it is not claimed."""
        unseen = {
            name: "cutoff"
            for name, below in model.structure.items()
            if below == "odd" and self.x.min() >= model.parameters.get(name.replace("below", "x0"), 0)
        }
        if not unseen:
            return model
        plain = self.polished({**model.structure, **unseen}, model.solution.continued, 30)
        return plain if plain.solution.rms < max(1.05 * model.solution.rms, _CLOSE_ENOUGH / 10) else model

    @staticmethod
    def is_noise(model: CurveModel) -> bool:
        """Whether neighbouring residuals are unrelated (Durbin-Watson), which no further term can mend."""
        residuals = model.solution.residuals
        return bool((np.diff(residuals) ** 2).sum() > 1.5 * model.solution.cost)

    def _starts(self, base: CurveModel | None) -> Iterator[_Start]:
        suffix = dsf.SUFFIXES[base.terms if base else 0]
        known, structure = (base.solution.continued, base.structure) if base else ([], {})
        taken = {structure[f"form{u.name[2:]}"][1] for u in known if u.name.startswith("f0")}
        room = len(np.unique(self.x)) - len(known) - 1  # one point is left to show an error
        for form, below, offset in product(self.forms, dsf.SYMMETRIES, (False, True)):
            if below == "odd" and (form[0] == "y" or (not offset and self.x.min() >= 0)):
                continue
            unknowns, grid = (self._power_grid if form[0] == "f" else self._log_grid)(form, offset)
            unknowns.append(Unknown("a", 0, scale=self.span / 10))
            if len(unknowns) > room:
                continue
            if (
                form[1] not in taken and len(unknowns) < room
            ):  # one constant and one slope serve the whole sum
                unknowns.append(
                    Unknown("f0", 0, scale=self.span / 10 / (np.ptp(self.x) if form[1] == "2" else 1))
                )
            yield self._best_of_grid(
                {**structure, f"form{suffix}": form} | ({f"below{suffix}": below} if form[0] == "f" else {}),
                [*known, *(replace(u, name=u.name + suffix) for u in unknowns)],
                {name + suffix: values for name, values in grid.items()},
            )

    def _offset(self) -> Unknown:
        width = float(np.ptp(self.x))
        return Unknown("x0", 0, self.x.min() - 10 * width, self.x.max() + 10 * width, scale=width / 10)

    def _power_grid(self, form: str, offset: bool) -> tuple[list[Unknown], dict[str, np.ndarray]]:
        reach = float(np.ptp(self.x) if offset else np.abs(self.x).max())
        origins = self.x.min() + reach * np.linspace(-0.2, 1, 13) if offset else [0.0]
        axes = np.meshgrid(reach * np.geomspace(0.01, 2, 10), [1.0, 2.0, 4.0, 10.0], [0.5, 1, 2, 4], origins)
        b, p, power, x0 = (axis.ravel() for axis in axes)
        unknowns = [
            Unknown("b", reach, 1e-6 * reach, 100 * reach, log=True),
            Unknown("p", 2, 0.1, 100, log=True),
            Unknown("s", 2, 0.02, 300, log=True),
        ]
        grid = {"b": b, "p": p, "s": p / power}
        return ([*unknowns, self._offset()], grid | {"x0": x0}) if offset else (unknowns, grid)

    def _log_grid(self, form: str, offset: bool) -> tuple[list[Unknown], dict[str, np.ndarray]]:
        reach = float(np.ptp(self.x))
        knees = self.x.min() + reach * np.linspace(-0.2, 1.2, 29)
        b = Unknown("b", 1, 1e-200, 1e200, log=True)
        if not offset:
            return [b], {"b": np.exp(np.clip(knees, -400, 400))}
        x0, width = (axis.ravel() for axis in np.meshgrid(knees, reach * np.geomspace(0.01, 1, 9)))
        unknowns = [self._offset(), Unknown("width", reach, 1e-4 * reach, 10 * reach, log=True)]
        # In y1, b would only repeat x0; in y2, x0 also moves the straight line.
        return unknowns + [b] * (form == "y2"), {"x0": x0, "width": width}

    def _best_of_grid(
        self, structure: Mapping[str, str], unknowns: Sequence[Unknown], grid: Mapping[str, np.ndarray]
    ) -> _Start:
        linear = [u.name for u in unknowns if u.name.split("_")[0] in ("a", "f0")]
        values = {u.name: u.start for u in unknowns}
        trial = {
            **structure,
            **values,
            **dict.fromkeys(linear, 0.0),
            **{n: v[:, None] for n, v in grid.items()},
        }
        columns = np.stack(np.broadcast_arrays(*(sum_of_terms(self.x, trial | {n: 1.0}) for n in linear)), -1)
        norms = np.maximum(np.linalg.norm(columns, axis=1), 1e-100)
        columns /= norms[:, None]
        turned = columns.transpose(0, 2, 1)
        weights = np.linalg.solve(turned @ columns + 1e-9 * np.eye(len(linear)), turned @ self.y[:, None])
        costs = (((columns @ weights)[..., 0] - self.y) ** 2).sum(axis=1)
        # A term that is all but zero on the data would need a huge factor, and starts nothing.
        best = int(np.argmin(np.where(norms.min(axis=1) > 1e-60, costs, np.inf)))
        values |= {name: float(axis[best]) for name, axis in grid.items()}
        values |= dict(zip(linear, map(float, weights[best, :, 0] / norms[best]), strict=True))
        return float(costs[best]), structure, [replace(u, start=values[u.name]) for u in unknowns]
