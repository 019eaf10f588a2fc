"""How a fit is graded, and whether a further parameter is worth having."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Quality = Literal["good", "fair", "poor"]

_BEST_FIRST: tuple[Quality, ...] = ("good", "fair", "poor")


@dataclass(frozen=True)
class Miss:
    """How far a card is from one measured thing, such as `Ciss`.

    `limits` are the errors up to which that is good and fair. `unit` follows the number in a sentence.
    """

    name: str
    error: float
    limits: tuple[float, float]
    unit: str = "% RMS"

    @property
    def quality(self) -> Quality:
        good, fair = self.limits
        return "good" if self.error <= good else "fair" if self.error <= fair else "poor"

    @property
    def amount(self) -> str:
        return f"{self.error:.2g} {self.unit}" if self.error < 10 else f"{self.error:,.0f} {self.unit}"


def grade(misses: Iterable[Miss]) -> Quality:
    """A fit is as good as its worst part."""
    return worst(miss.quality for miss in misses)


def worst(qualities: Iterable[Quality]) -> Quality:
    return max(qualities, key=_BEST_FIRST.index, default="good")


def information(rms: float, count: int, parameters: float) -> float:
    """The Bayesian information criterion (Schwarz 1978) of `count` residuals; lower is better."""
    return 2 * count * math.log(rms) + parameters * math.log(count)


def gain_by_chance(count: int, parameters: float) -> float:
    """The share of the sum of squares that so many further parameters must remove to lower that criterion."""
    return 1 - math.exp(-information(1.0, count, parameters) / count)
