"""What a layout finds in a file, before it is matched to a device."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spicebridge.measurements.tables.quantities import Constants, Quantity
from spicebridge.measurements.tables.sheet import Sheet

_AT_LIMIT = 0.995


@dataclass(eq=False)
class Readings:
    """`signed`: an instrument wrote the signs, so they are not magnitudes.

    `forced` names the pins driven by a current, where the file says so. `unused` names what looks like a
    condition or a measurement, and was not read.
    """

    sheet: Sheet
    layout: str
    values: dict[Quantity, np.ndarray]
    line: np.ndarray
    clamped: np.ndarray
    signed: bool = False
    forced: frozenset[str] | None = None
    base_resistor: float | None = None
    header_line: int | None = None
    title: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    dimensions: dict[str, float] = field(default_factory=dict)  # of a MOSFET, as `sizes` names them
    unused_dimensions: dict[str, float] = field(default_factory=dict)  # of a device whose card has no size

    def fill(self, constants: Constants) -> Constants:
        """Add the constants that the columns do not already give, and return those."""
        added = {q: value for q, value in constants.items() if not self.has(q)}
        self.values |= {q: np.full(len(self.line), value) for q, value in added.items()}
        return added

    def has(self, quantity: Quantity) -> bool:
        return bool(self.standing_for(quantity))

    def standing_for(self, quantity: Quantity) -> list[Quantity]:
        """Those that give this quantity: `Vds` is given by `Vd` and by `Vsd` too."""
        turned = Quantity(quantity.kind, quantity.reference, quantity.pin)
        return [q for q in self.values if q[:2] == quantity[:2] or q == turned]

    def mark_limit(self, values: np.ndarray, limit: float | None) -> None:
        if limit:
            self.clamped |= np.abs(values) >= _AT_LIMIT * abs(limit)

    def select(self, rows: np.ndarray) -> "Readings":
        return replace(
            self,
            values={q: values[rows] for q, values in self.values.items()},
            line=self.line[rows],
            clamped=self.clamped[rows],
            notes=list(self.notes),
            warnings=list(self.warnings),
            unused=list(self.unused),
        )


def joined(parts: Sequence[Readings]) -> list[Readings]:
    """Parts that hold the same quantities of the same size, as one."""
    groups: dict[frozenset[object], list[Readings]] = {}
    for part in parts:
        groups.setdefault(frozenset([*part.values, *part.dimensions.items()]), []).append(part)
    return [
        replace(
            group[0],
            values={q: np.concatenate([part.values[q] for part in group]) for q in group[0].values},
            line=np.concatenate([part.line for part in group]),
            clamped=np.concatenate([part.clamped for part in group]),
            notes=list(dict.fromkeys(note for part in group for note in part.notes)),
            warnings=list(dict.fromkeys(warning for part in group for warning in part.warnings)),
            unused=list(dict.fromkeys(item for part in group for item in part.unused)),
        )
        for group in groups.values()
    ]


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
