"""A datasheet's rows as figures that a card can be tested for."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from spicebridge.devices.kinds import Kind
from spicebridge.fitting.datasheet.bias import PinLevels
from spicebridge.fitting.datasheet.recovery import Recovery
from spicebridge.fitting.datasheet.setups import RowConditions, UnusableError
from spicebridge.fitting.datasheet.symbols import SYMBOLS, Symbol
from spicebridge.measurements.datasheet.table import Row
from spicebridge.measurements.datasheet.words import TIED, squashed
from spicebridge.units import ZERO_CELSIUS, engineering

_UNITS = {"v": "V", "u": "V", "i": "A", "f": "Hz", "r": "Ω"}  # by a condition's first letter
_SIZES = (1e-18, 1e13)  # beyond these no part has a figure, in any unit
_LARGEST = {"F": 1e-5, "C": 1e-2, "s": 1e-2}


@dataclass(frozen=True)
class StatedFigure:
    """`low`, `typical` and `high` are sizes in SI units: a p-type part's signs are dropped."""

    row: Row
    symbol: Symbol
    tests: tuple[PinLevels | Recovery, ...]
    low: float | None
    typical: float | None
    high: float | None

    @property
    def expected(self) -> float:
        """The typical value, or else what is usual between such limits."""
        if self.typical:
            return self.typical
        if self.low and self.high:
            return math.sqrt(self.low * self.high)
        return self.low / max(self.symbol.usual, 0.5) if self.low else (self.high or 0.0) * self.symbol.usual

    @property
    def tolerances(self) -> tuple[float, float]:
        """Percent of the typical value, up to which the manual calls a fit good and fair."""
        return (5.0, 10.0) if self.symbol.dc else (10.0, 20.0)

    @property
    def bias(self) -> PinLevels:
        return next((test for test in reversed(self.tests) if isinstance(test, PinLevels)), PinLevels())

    @property
    def title(self) -> str:
        stated = conditions_text(self.row)
        return f"{self.symbol.name} at {stated}" if stated else self.symbol.name

    def miss(self, value: float) -> float | None:
        """In percent of the typical value."""
        return 100 * (value / self.typical - 1) if self.typical else None

    def excess(self, value: float) -> float:
        """In percent of the limit that it breaks; 0 inside the limits."""
        below = 1 - value / self.low if self.low else 0.0
        return 100 * max(below, value / self.high - 1 if self.high else 0.0, 0.0)


class Unused(NamedTuple):
    row: Row
    reason: str


def conditions_text(row: Row) -> str:
    def shown(name: str, value: float) -> str:
        if name == TIED:
            return "VDS = VGS"
        if name == "celsius":
            return engineering(value, "°C")
        if name.endswith("dt"):
            return f"di/dt = {value * 1e-6:g} A/µs"
        label = {"f": "f", "icib": "IC/IB"}.get(name, name.upper())
        return f"{label} = {engineering(value, '' if name == 'icib' else _UNITS.get(name[0], ''))}"

    return ", ".join(shown(name, value) for name, value in row.conditions.items())


def figures_of(rows: Sequence[Row], kind: Kind) -> tuple[list[StatedFigure], list[Unused]]:
    """The end of a Miller plateau is set by the table's own Rds(on), so the rows are gone through twice."""
    figures, _ = _figures(rows, kind, 0.0)
    return _figures(rows, kind, min((f.expected for f in figures if f.symbol.name == "RDS(on)"), default=0.0))


def _figures(rows: Iterable[Row], kind: Kind, on_ohms: float) -> tuple[list[StatedFigure], list[Unused]]:
    figures: dict[object, StatedFigure] = {}
    unused = []
    for row in rows:
        try:
            figure = _figure(row, kind, on_ohms)
            test = figure.symbol.name, frozenset(row.conditions.items())
            if earlier := figures.get(test):
                raise UnusableError(
                    f"the same test is given by {earlier.row.place}; keep one grade of the part"
                )
            figures[test] = figure
        except UnusableError as reason:
            unused.append(Unused(row, str(reason)))
    return list(figures.values()), unused


def _figure(row: Row, kind: Kind, on_ohms: float) -> StatedFigure:
    symbols, spelt = SYMBOLS.get(kind.family, ()), squashed(row.symbol)
    if kind.sign > 0 and min(row.values.values(), default=0) < 0 and spelt in ("vgsth", "vth"):
        spelt = "vgsoff"  # of a depletion part
    # Makers number the rows of one symbol, as in hFE1 and RDS(on)2.
    matching = [s for s in symbols if re.fullmatch(rf"(?:{s.spellings})\d?", spelt)]
    matching = matching or [s for s in symbols if not spelt and re.search(s.words, squashed(row.name))]
    if not matching:
        raise UnusableError(f"no test of it is known for a {kind.family}")
    if row.fault:
        raise UnusableError(row.fault)
    if row.conditions.get("celsius", 0) <= -ZERO_CELSIUS:
        raise UnusableError("its temperature is below absolute zero")
    reason = UnusableError()
    for symbol in matching:
        try:
            figure = StatedFigure(row, symbol, (), *_sizes(row, symbol))
            return replace(
                figure, tests=symbol.setup(RowConditions(row.conditions, figure.expected, kind.sign, on_ohms))
            )
        except UnusableError as error:
            reason = error
    raise reason


def _sizes(row: Row, symbol: Symbol) -> tuple[float | None, float | None, float | None]:
    unit, wanted = row.unit, symbol.unit
    if not wanted:
        if unit and row.own_unit and unit.base:
            raise UnusableError(f"it is a ratio, but its unit is {unit.base}")
        unit = unit if row.own_unit else None
    # Ω in the Symbol font is copied out of a PDF as W.
    elif not unit or unit.base.lower() not in (
        wanted.lower(),
        "w" if wanted == "Ω" else "" if row.own_unit else None,
    ):
        raise UnusableError(f"it needs a unit of {wanted}, with a prefix if need be")
    low, typical, high = (
        float(f"{abs(row.values[column]) * 10.0 ** (unit.power if unit else 0):.12g}") or None
        if column in row.values
        else None
        for column in ("min", "typ", "max")
    )
    if low and high and low > high and row.values["min"] < 0:
        low, high = high, low
    sizes = [size for size in (low, typical, high) if size]
    if not sizes or sizes[0] < _SIZES[0] or sizes[-1] > _LARGEST.get(wanted, _SIZES[1]):
        raise UnusableError("no such part has this value; check the unit")
    if sizes != sorted(sizes):
        raise UnusableError("its minimum, typical value and maximum are not in order")
    return low, typical, high
