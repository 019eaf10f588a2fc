"""What a recipe is made of."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spicebridge.devices.law import Values
from spicebridge.fitting.experiments.dc_points import Curves
from spicebridge.fitting.grading import Miss
from spicebridge.fitting.optimise import Unknown

Assumptions = Mapping[str, tuple[float, str]]  # parameter -> value and reason


@dataclass(frozen=True)
class Group:
    """Parameters that are fitted together or not at all.

    They stay if the data determine them and they take `gain` off the sum of squares; with `gain` 0, the
    first is enough. `needs` names parameters that must be fitted or given first. A group that is taken
    `on_trust` helps only beside later ones, so it has to earn its place only once those have been tried.
    """

    name: str
    unknowns: Sequence[Unknown]
    gain: float = 0.025
    needs: tuple[str, ...] = ()
    on_trust: bool = False

    @property
    def names(self) -> set[str]:
        return {unknown.name for unknown in self.unknowns}


@dataclass(frozen=True)
class Region:
    """A part of the data, and why the law might miss it."""

    name: str
    points: np.ndarray
    cause: str


@dataclass(frozen=True)
class Slope:
    """The slope of the output current along the sweeps of one `pin`, at the points that `where` marks.

    Each slope is taken over `span` of its sweep. A miss of it weighs `weight` times as much as the same
    share in the currents of those points. `limits` are the percent RMS up to which it is good and fair.
    """

    name: str
    pin: str
    where: Callable[[Curves], np.ndarray]
    span: float
    weight: float
    limits: tuple[float, float]
    flat: float = (
        1e-6  # a change of the current along the sweep, as a share of it, that is too small to matter
    )

    @property
    def close(self) -> float:
        """The relative error that a good law leaves; a slope that is known less well weighs less."""
        return self.limits[0] / 200


@dataclass(frozen=True)
class Recipe:
    """Every function gets the kept points, mirrored to n-type; all but `start` are optional.

    `start`: the parameters that are always fitted. `groups`: further ones, in the order to try them.
    `assume`: values for parameters that the data may leave open.
    `windows`: parts of the data, widest first; the first that the law holds to `tolerance` is fitted.
    `close`: a relative error below which a further parameter must gain ever more to be kept.
    `beyond`: points that the law is not about, by reason.
    `exponential`: currents span many decades and count alike in all of them.
    `common_current`: the law is about the emitter's or source's current, where the files tell it.
    `robust`: the relative error beyond which a point pulls no harder (0: plain least squares).
    `side_weights`: the weight of readings other than the output current, such as `i(b)`.
    `law_error`: the relative error that the law is expected to leave. A reading whose own scatter or noise is
    larger weighs less (0: all weigh alike).
    `weak_weight`: if set, currents below the floor count with it in every decade down to the noise or leakage.
    `slopes`: fitted and graded beside the currents.
    `emphasis`: a factor on the weight of each point.
    `misses`: further figures to grade, from the model's readings at the points.
    `warnings` and `notes` give sentences about the fitted values.
    """

    start: Callable[[Curves], Sequence[Unknown]]
    groups: Callable[[Curves, Values], Iterable[Group]] = lambda curves, values: ()
    assume: Callable[[Curves], Assumptions] = lambda curves: {}
    windows: Callable[[Curves], Iterable[np.ndarray]] | None = None
    tolerance: float = 0.01
    close: float = 0.0
    beyond: Callable[[Curves], Mapping[str, np.ndarray]] = lambda curves: {}
    exponential: bool = False
    common_current: bool = False
    robust: float = 0.0
    side_weights: Mapping[str, float] | None = None
    regions: Callable[[Curves, Values], Iterable[Region]] = lambda curves, values: ()
    warnings: Callable[[Curves, Values], Iterable[str]] = lambda curves, values: ()
    notes: Callable[[Curves, Values], Iterable[str]] = lambda curves, values: ()
    law_error: float = 0.0
    weak_weight: float = 0.0
    slopes: Sequence[Slope] = ()
    emphasis: Callable[[Curves], np.ndarray] = lambda curves: np.ones(len(curves))
    misses: Callable[[Curves, Mapping[str, np.ndarray]], Iterable[Miss]] = lambda curves, model: ()
