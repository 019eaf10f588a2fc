"""The small-signal response against frequency."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spicebridge.circuit.analyses.base import Analysis, check_count, check_values
from spicebridge.circuit.circuit import Circuit
from spicebridge.errors import InputError


@dataclass(frozen=True)
class Ac(Analysis):
    """`points` per decade or octave, or in all for `lin`."""

    start: float
    stop: float
    points: int = 20
    scale: Literal["dec", "oct", "lin"] = "dec"

    small_signal = True

    def __post_init__(self) -> None:
        if self.points < 1 or not 0 <= self.start <= self.stop or (self.start == 0 and self.scale != "lin"):
            raise InputError("an AC analysis needs points, and frequencies that rise from above zero")
        check_count(self.points * (1 if self.scale == "lin" else self._spans), "the AC analysis")

    @property
    def words(self) -> tuple[str | float, ...]:
        return "ac", self.scale, self.points, self.start, self.stop

    @property
    def _spans(self) -> float:
        return math.log(self.stop / self.start, 10 if self.scale == "dec" else 2)

    @property
    def frequencies(self) -> np.ndarray:
        if self.scale == "lin":
            return np.linspace(self.start, self.stop, self.points if self.stop > self.start else 1)
        steps = math.floor(self._spans * self.points + 1e-9)
        if self.scale == "dec":  # SPICE stretches the steps to end on `stop`
            return np.geomspace(self.start, self.stop, steps + 1)
        return self.start * 2.0 ** (np.arange(steps + 1) / self.points)

    def check(self, circuit: Circuit) -> None:
        check_values(len(self.frequencies), circuit)


@dataclass(frozen=True, eq=False)
class AcPoints(Analysis):
    """Small-signal response at any list of frequencies."""

    frequencies: np.ndarray

    small_signal = True
