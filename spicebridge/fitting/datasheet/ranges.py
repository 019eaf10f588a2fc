"""A range of a parameter that is typical of a part, and the table's figures by which it is scaled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from spicebridge.fitting.datasheet.bias import DATASHEET_CELSIUS
from spicebridge.fitting.datasheet.figures import StatedFigure
from spicebridge.fitting.datasheet.recovery import Recovery
from spicebridge.fitting.optimise import Unknown

WIDE = 30.0  # for a parameter that one figure sets


@dataclass(frozen=True)
class Typical:
    """`steady` effects shape every part's DC curves, so a table alone always fits them, and `assumed` values hold.

    `added` effects are off unless a row tells of them. `with_effect` are values that go with one of those.
    """

    steady: dict[str, list[Unknown]]
    added: dict[str, list[Unknown]]
    assumed: dict[str, float]
    with_effect: dict[str, dict[str, float]] = field(default_factory=dict)


class TableSizes:
    def __init__(self, figures: Sequence[StatedFigure]) -> None:
        self._figures = sorted(
            figures, key=lambda f: (abs(f.bias.celsius - DATASHEET_CELSIUS), not f.typical)
        )
        self.amperes = max((abs(f.bias.i_out or 0.0) for f in figures), default=0.0)

    def each(self, *names: str) -> list[StatedFigure]:
        return [figure for figure in self._figures if figure.symbol.name in names]

    def size(self, name: str, default: float) -> float:
        return next((figure.expected for figure in self.each(name)), default)

    def at_zero_bias(self, name: str, default: float) -> float:
        """Of a junction's capacitance."""
        sizes = (f.expected * (1 + abs(f.bias.v_out or 0) / 0.75) ** 0.4 for f in self.each(name))
        return next(sizes, default)

    def stored_seconds(self) -> float:
        """The charge that a diode stores for each ampere."""
        for figure in self.each("Qrr", "trr"):
            test = figure.tests[0]
            assert isinstance(test, Recovery)
            return 0.5 * test.seconds if figure.symbol.name == "trr" else figure.expected / test.forward
        return 1e-8


def near(names: str, middle: float, factor: float, low: float = 0.0, high: float = math.inf) -> list[Unknown]:
    """Typically within `factor` of `middle`. Laws name one thing differently, so there may be several names."""
    low, high = max(low, 1e-4 * middle / factor**2), min(high, 1e4 * middle * factor**2)
    start, span = min(max(middle, 1.01 * low), high / 1.01), (middle / factor, middle * factor)
    return [Unknown(name, start, low, high, log=True, typical=span) for name in names.split()]


def between(name: str, low: float, high: float, least: float = -math.inf, most: float = math.inf) -> Unknown:
    return Unknown(name, (low + high) / 2, least, most, scale=(high - low) / 2, typical=(low, high))
