"""Any y against x as an experiment, for a `dsf` card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.dsf_values import sum_of_terms
from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.experiment import Experiment, Residuals
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown
from spicebridge.templates.dsf_benches import law_bench

_LIMITS = (2.0, 5.0)  # percent of the span, up to which the manual calls a fit good and fair
_STEP = 1e-5  # of the span of x, for a slope


@dataclass(frozen=True, eq=False)
class FreeCurve(Experiment):
    """`structure` holds the forms and symmetries of the terms. Residuals are shares of `span`."""

    x: np.ndarray
    y: np.ndarray
    span: float
    structure: Mapping[str, str]
    start: Sequence[Unknown] = ()

    def missed(self, values: Values) -> np.ndarray:
        return (sum_of_terms(self.x, {**self.structure, **values}) - self.y) / self.span

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        return Residuals(len(self.x), self.missed)

    def misses(self, card: Card, own: Mapping[str, float]) -> list[Miss]:
        error = 100 * float(np.sqrt(np.mean(self.missed(card.values) ** 2)))
        return [Miss(card.name, error, _LIMITS, "% of the span, RMS")]

    def assume(self, card: Card) -> dict[str, Any]:
        return {name: (choice, "") for name, choice in self.structure.items()}

    def unknowns(self, card: Card) -> Sequence[Unknown]:
        return self.start

    def benches(self, card: Card) -> list[Bench]:
        return [law_bench(card.name, card, self.x.min(), self.x.max())]


class FreeSlope(FreeCurve):
    """`y` is the function's slope, as a capacitance is of a charge."""

    def missed(self, values: Values) -> np.ndarray:
        return (slope_at(self.x, {**self.structure, **values}) - self.y) / self.span


def slope_at(x: np.ndarray, values: Values) -> np.ndarray:
    step = _STEP * np.ptp(x)
    return (sum_of_terms(x + step, values) - sum_of_terms(x - step, values)) / (2 * step)
