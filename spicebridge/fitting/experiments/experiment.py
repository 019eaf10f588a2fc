"""What a fit asks of anything that was measured."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spicebridge.circuit.study import Bench
from spicebridge.devices.card import Card
from spicebridge.devices.law import Values
from spicebridge.fitting.charts import Chart
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown
from spicebridge.fitting.recipe import Assumptions, Group
from spicebridge.fitting.recipes.sizes import Sizes


@dataclass(frozen=True, eq=False)
class Residuals:
    """`at(values)` gives `size` numbers, whose squares the fit sums with those of the other experiments.

    Scale them like relative errors, so that 0.01 weighs like a miss of 1 % at one DC point. `values` has every
    parameter of the card, and those own unknowns that are being fitted: read these as
    `values.get(name, neutral)`. Raise `SimulationError` where there is no solution, and the fit steps back.

    Slopes are finite differences over `step` of each unknown's scale. The other fields make them cheaper:
    `depends_on` names the only unknowns that matter here. `nearby` is like `at`, but need be right only to first
    order about the values that `at` saw last; `each_nearby` does so for a list of values at once, with a row each.
    `slopes(unknowns, values)` gives them outright, a column each.
    Residuals of a robust loss bring `robust_factors`, as `FittedQuantity` defines them.
    `known_error` is how far off the data may be even where they are met exactly, as a datasheet's typical values
    are. It weighs them against the typical ranges of the unknowns.
    """

    size: int
    at: Callable[[Values], np.ndarray]
    depends_on: Collection[str] | None = None
    nearby: Callable[[Values], np.ndarray] | None = None
    slopes: Callable[[Sequence[Unknown], Values], np.ndarray] | None = None
    step: float = 1e-6
    robust_factors: Callable[[np.ndarray], np.ndarray] | None = None
    known_error: float = 0.0
    each_nearby: Callable[[Sequence[Values]], np.ndarray] | None = None


class Experiment(Protocol):
    """Something measured or known beforehand. Subclass this, and write `residuals` and `misses`.

    `fitting.fit.fit_experiments` fits one card to a list of these, and `fit_measurements` takes such a list
    beside its DC files. The fit goes in stages: it sets what the experiments `assume`, fits all their `unknowns`,
    tries their `groups` one by one, refines what stayed on more points, and grades the card by its `misses`.
    What the user gave is never fitted. Where two experiments name the same parameter, the earlier one counts.

    An unknown whose name is no parameter of the law is the experiment's own, such as a meter's offset. It is
    fitted like any other and has a standard error, but stays out of the card; `FitResult.own` has its value.
    Experiments that use the same name share it.
    """

    def residuals(self, card: Card, live: Sequence[str], most_points: int) -> Residuals:
        """Build what is costly here, once a stage. Of the card's parameters, only those in `live` will change.

        An experiment with more than `most_points` points should use only about so many.
        """

    def misses(self, card: Card, own: Mapping[str, float]) -> Iterable[Miss]:
        """The errors of the finished card, on all points. `own` has the own unknowns that were fitted."""

    def sizes(self) -> Sizes:
        """The size of MOSFET that each file states. If they differ, the card is one for all sizes."""
        return ()

    def assume(self, card: Card) -> Assumptions:
        """Values, each with its reason, for parameters that may not get fitted."""
        return {}

    def unknowns(self, card: Card) -> Iterable[Unknown]:
        """What this experiment always determines, with starting values."""
        return ()

    def groups(self, card: Card, values: Values) -> Iterable[Group]:
        """What it may determine, in the order to try. Asked again, for better starts, once `unknowns` are fitted."""
        return ()

    def joins_late(self) -> bool:
        """Whether the other experiments are to be fitted first, since this one is costly and builds on them."""
        return False

    def close_enough(self) -> float:
        """A residual below which a further parameter must gain ever more to be kept."""
        return 0.0

    def benches(self, card: Card) -> Iterable[Bench]:
        """Circuits like the measurement's, in which ngspice is to check the library."""
        return ()

    def charts(self, card: Card, own: Mapping[str, float]) -> Iterable[Chart]:
        """What the report should plot."""
        return ()

    def warnings(self, card: Card, own: Mapping[str, float]) -> Iterable[str]:
        """Sentences on what to beware of."""
        return ()

    def notes(self, card: Card, own: Mapping[str, float]) -> Iterable[str]:
        """Sentences on what else to know."""
        return ()
