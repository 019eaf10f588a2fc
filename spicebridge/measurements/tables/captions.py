"""What the text around a table says about its numbers: constants, and units that the header lacks."""

import re
from collections.abc import Sequence

from spicebridge.measurements.tables.cells import Unit, parse_number, parse_unit, tidy
from spicebridge.measurements.tables.names import (
    CURRENT,
    VOLTAGE,
    Constants,
    Quantity,
    assignments,
    parse_heading,
)

# None stands for a unit that is mentioned, and may or may not be of the columns.
StatedUnits = dict[Quantity | None, Unit]

_PREFIXED_UNIT = re.compile(
    r"(?<![^\W_])(?<!\d )(?:[munpμ][AV]|[мн][АВ]|мк[АВ]|m(?:illi|icro)(?:amp|volt)s?)(?!\w)"
)
_LONGEST = 300


def stated_constants(row: Sequence[str], delimiter: str) -> Constants:
    """From `Vgs = 3 V` or `Vgs 3V` in one cell, or from `Vgs`, `3`, `V` in cells side by side."""
    cells = [cell for cell in row if cell]
    if 2 <= len(cells) <= 3 and parse_number(cells[1]) and not re.search(r"[=:].*\d", cells[0]):
        return assignments(f"{cells[0].rstrip('=: ')}={' '.join(cells[1:])}")
    if len(cells) == 1 and not (heading := parse_heading(cells[0])).name:
        return heading.labels
    return assignments(("," if delimiter == "," else " ").join(cells))


def stated_units(row: Sequence[str]) -> StatedUnits:
    """From `Id (mA)`, `All currents in mA` or `Units: V, V, mA`."""
    if len(row) > 1 and parse_number(row[1]):  # a constant, with its own unit
        return {}
    text, found = tidy(", ".join(row))[:_LONGEST], StatedUnits()
    for match in _PREFIXED_UNIT.finditer(text):
        if (unit := parse_unit(match[0])) is None or re.match(r"[)\]]? ?[=:]", text[match.end() :]):
            continue
        words = re.split(r"[,;]", re.sub(r"(?: (?:is|are))?(?: in)?[ ,:(\[/_]*$", "", text[: match.start()]))[
            -1
        ].split()
        named = (parse_heading(" ".join(words[-count:])).quantity for count in (3, 2, 1))
        general = CURRENT if unit.base == "A" else VOLTAGE
        quantity = next((q for q in named if q and q.kind == general.kind), None)
        if quantity is None and re.match(r"(?i)units?\b", text) and not re.search(rf"\b{unit.base}\b", text):
            quantity = general
        if found.setdefault(quantity, unit) != unit:  # two units, and no word on which is whose
            found[None] = found.pop(quantity)
    return found
