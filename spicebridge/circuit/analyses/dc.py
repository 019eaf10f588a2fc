"""Analyses in which every row is a DC solution."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from spicebridge.circuit.analyses.base import Analysis, check_count, check_values
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.elements import Source
from spicebridge.errors import InputError


@dataclass(frozen=True)
class OperatingPoint(Analysis):
    static = is_point = True
    is_curve = False
    words = ("op",)


@dataclass(frozen=True)
class Sweep:
    """Even steps of a target of `Circuit.with_values`: a source, a resistor, `temp` or `x1.beta`."""

    target: str
    start: float
    stop: float
    step: float

    def __post_init__(self) -> None:
        if self.step == 0 or (self.stop - self.start) / self.step < 0:
            raise InputError(
                f"a step of {self.step:g} never takes {self.target} from {self.start:g} to {self.stop:g}"
            )
        check_count((self.stop - self.start) / self.step, f"the sweep of {self.target}")

    @property
    def values(self) -> np.ndarray:
        return self.start + self.step * np.arange(math.floor((self.stop - self.start) / self.step + 1e-9) + 1)


@dataclass(frozen=True)
class DcSweep(Analysis):
    """The whole `inner` sweep at each value of `outer`, one after the other in a flat result."""

    inner: Sweep
    outer: Sweep | None = None

    static = True

    def __post_init__(self) -> None:
        if self.outer:
            if self.outer.target == self.inner.target:
                raise InputError(f"a nested sweep needs two targets, and both are {self.inner.target}")
            check_count(len(self.inner.values) * len(self.outer.values), "the nested sweep")

    @property
    def points(self) -> dict[str, np.ndarray]:
        inner = self.inner.values
        if not self.outer:
            return {self.inner.target: inner}
        outer = self.outer.values
        return {
            self.inner.target: np.tile(inner, len(outer)),
            self.outer.target: np.repeat(outer, len(inner)),
        }

    swept = points

    @property
    def axis_name(self) -> str:
        return self.inner.target

    @property
    def words(self) -> tuple[str | float, ...]:
        return ("dc", *astuple(self.inner), *(astuple(self.outer) if self.outer else ()))

    @property
    def curve_count(self) -> int:
        return len(self.outer.values) if self.outer else 1

    def check(self, circuit: Circuit) -> None:
        check_values(len(self.inner.values) * self.curve_count, circuit)
        for target, column in self.points.items():
            if not isinstance(circuit.by_name.get(target), Source):
                for end in column[[0, -1]]:
                    circuit.with_values({target: end})


@dataclass(frozen=True, eq=False)
class BiasPoints(Analysis):
    """Operating points from a table: one array of equal length per independent source."""

    points: Mapping[str, np.ndarray]

    static = True
    is_curve = False

    @property
    def swept(self) -> Mapping[str, np.ndarray]:
        return self.points

    def check(self, circuit: Circuit) -> None:
        for name in self.points:
            if name == TEMPERATURE or not isinstance(circuit.element(name), Source):
                raise InputError(f"a table of biases drives independent sources, and {name} is not one")
        if len({len(column) for column in self.points.values()} - {0}) != 1:
            raise InputError("a table of biases needs columns of one length, with at least one row")
        check_values(max(map(len, self.points.values())), circuit)
