"""A parameter to find, and the coordinate in which the optimiser moves it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

NEAR_BOUND = 1e-5


@dataclass(frozen=True)
class Unknown:
    """A parameter to find. `log` varies its logarithm, and needs a positive start.

    `scale` is a change that would matter (0: the size of the start). A standard error above both half the
    value and `scale` makes the parameter undetermined.

    `typical` is the range that holds for 19 parts in 20 of this kind. The fit leans towards its middle (the
    geometric one where `log`), which settles what the data leave open; see `fitting.prior`.
    """

    name: str
    start: float
    low: float = -math.inf
    high: float = math.inf
    log: bool = False
    scale: float = 0.0
    typical: tuple[float, float] | None = None

    @property
    def typical_deviation(self) -> float:
        """The standard deviation that the typical range stands for; of the logarithm where `log`."""
        assert self.typical
        low, high = self.typical
        return (math.log(high / low) if self.log else high - low) / 4

    def atypical(self, value: float) -> float:
        """How many standard deviations the value lies above the middle of the typical range."""
        assert self.typical
        low = self.typical[0]
        return (math.log(value / low) if self.log else value - low) / self.typical_deviation - 2

    @property
    def unit(self) -> float:
        return self.scale or abs(self.start) or 1.0

    def inner(self, value: float) -> float:
        """The coordinate that the optimiser moves."""
        if self.log:
            return math.log(value) if value > 0 else -math.inf
        return value / self.unit

    def outer(self, coordinate: float) -> float:
        value = math.exp(min(max(coordinate, -690), 690)) if self.log else coordinate * self.unit
        return min(max(value, self.low), self.high)

    def slope(self, value: float) -> float:
        """Of the value against the coordinate."""
        return value if self.log else self.unit

    def is_off(self, values: Mapping[str, float]) -> bool:
        """Whether it rests on a lower bound of zero."""
        return self.low == 0 and not self.log and values[self.name] < NEAR_BOUND * self.unit


def lmfit_name(name: str) -> str:
    """lmfit takes only names that could stand in an expression."""
    from lmfit.parameter import valid_symbol_name

    plain = re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)
    return plain if valid_symbol_name(plain) else f"{plain}_"
