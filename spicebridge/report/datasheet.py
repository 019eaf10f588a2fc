"""A datasheet's rows beside a card's values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from spicebridge.fitting.datasheet.figures import StatedFigure, Unused, conditions_text
from spicebridge.fitting.grading import Miss
from spicebridge.report.fit import TONES
from spicebridge.report.page import Content, Section, Text, TextTable
from spicebridge.units import engineering

_CORNERS = (
    "The corners ss and ff are the slowest and the fastest card inside the limits, by the native solver; "
    "`spicebridge corners` writes them as a library."
)


@dataclass(frozen=True)
class DatasheetComparison:
    """`values` are from `engine`, one for each figure, and so are those of each of the `corners`."""

    figures: Sequence[StatedFigure]
    unused: Sequence[Unused]
    engine: str
    values: Sequence[float]
    corners: Mapping[str, Sequence[float]]

    def as_json(self) -> dict[str, Any]:
        rows = [
            {
                "source": figure.row.source,
                "line": figure.row.line or None,
                "symbol": figure.symbol.name,
                "conditions": dict(figure.row.conditions),
                "unit": figure.symbol.unit,
                "min": figure.low,
                "typ": figure.typical,
                "max": figure.high,
                "value": _finite(value),
                "miss": _finite(figure.miss(value)),
                "inside": not figure.excess(value),
                "corners": {name: _finite(values[k]) for name, values in self.corners.items()},
            }
            for k, (figure, value) in enumerate(zip(self.figures, self.values, strict=True))
        ]
        unused = [
            {"source": row.source, "line": row.line, "symbol": row.symbol or row.name, "reason": reason}
            for row, reason in self.unused
        ]
        return {"engine": self.engine, "rows": rows, "unused": unused}

    def _table(self) -> TextTable:
        rows: list[list[str | Text]] = []
        for k, (figure, value) in enumerate(zip(self.figures, self.values, strict=True)):
            sizes = figure.low, figure.typical, figure.high, value, *(x[k] for x in self.corners.values())
            shown = ["" if size is None else engineering(size, figure.symbol.unit, 3) for size in sizes]
            conditions = conditions_text(figure.row) + (
                ", pulsed" if figure.bias.pulsed and figure.symbol.dc else ""
            )
            rows.append([figure.symbol.name, conditions, *shown[:4], _judged(figure, value), *shown[4:]])
        return TextTable(
            ["symbol", "conditions", "min", "typ", "max", self.engine, "miss", *self.corners], rows
        )

    def short_rows(self) -> list[Sequence[str]]:
        """For the terminal, without the corners."""
        table = self._table()
        return [[c if isinstance(c, str) else c.text for c in row[:7]] for row in (table.header, *table.rows)]

    def section(self) -> Section:
        blocks: list[Content] = [self._table(), Text("All values are shown without their signs.")]
        if self.corners:
            blocks.append(Text(_CORNERS))
        if self.unused:
            rows = [[row.place, (row.symbol or row.name)[:60], reason] for row, reason in self.unused]
            blocks.append(TextTable(["not used", "symbol", "why"], rows))
        return Section("Datasheet", blocks)


def _judged(figure: StatedFigure, value: float) -> Text:
    if figure.excess(value):
        return Text("outside the limits", "bad")
    if (miss := figure.miss(value)) is None:
        return Text("inside", "good")
    return Text(f"{round(miss, 1) + 0.0:+.1f} %", TONES[Miss("", abs(miss), figure.tolerances).quality])


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
