"""What the text around a table says about its numbers: constants, and units that the header lacks."""

import re
from collections.abc import Sequence

from spicebridge.measurements.tables.cells import Unit, parse_number, parse_unit, tidy
from spicebridge.measurements.tables.names import assignments, parse_heading
from spicebridge.measurements.tables.quantities import (
    CURRENT,
    TEMPERATURE,
    VOLTAGE,
    Constants,
    Quantity,
    lone_temperature,
)

# None stands for a unit that is mentioned, and may or may not be of the columns.
StatedUnits = dict[Quantity | None, Unit]

_PREFIXED_UNIT = re.compile(
    r"(?<![^\W_])(?<!\d )(?:[munpμ][AV]|[мн][АВ]|мк[АВ]|m(?:illi|icro)(?:amp|volt)s?)(?!\w)"
)
_SPACED = re.compile(r"([^\W\d_][^\d=:]{0,30}?)(?:\. ?| )([-+]?\d.{0,20})")
_HEAT = re.compile(r"(?<![\w.,-])[-+]?\d{1,3}(?:[.,]\d+)? ?(?:° ?[CF]|deg ?C|[CK])(?!\w)")
_AT_HEAT = re.compile(r"(?i)(?:\bat|@|\btemp\w*\W*(?:is|was|of)?) ?[-+]?\d|\d ?(?:°|deg) ?[CF]")
_CONDITION = re.compile(
    r"(?<![\w.])[-+]?\d+(?:[.,]\d+)? ?(?:[munμ]?[VA]|° ?[CF]?|deg\w*|[CK]|[kM]?(?:Ω|[oO]hms?))(?!\w)"
    r"|(?i:(?<![a-z])(?:bias|gate|substrate|body|[vu]_?(?:[gdb]s?|[bc]e|sub)|i_?b)\W{1,4}\d[\d.,]*)"
    r"|(?i:(?<![a-z])(?:temp(?!late)|hot ?plate|oven|chuck|illum|area)\D{0,25}\d[\d.,]*)"
)
# Rows on how the instrument was set, which the numbers show for themselves.
_SET_UP = re.compile(r"(?i)(?<![a-z])(?:start|stop|step|range|sweep|from|resolution|rated|max|min)(?![a-z])")
_LONGEST = 300


def stated_constants(row: Sequence[str], delimiter: str) -> Constants:
    """From `Vgs = 3 V` or `Vgs 3V` in one cell, or from `Vgs`, `3`, `V` in cells side by side."""
    cells = [cell for cell in row if cell]
    if 2 <= len(cells) <= 3 and parse_number(cells[1]) and not re.search(r"[=:].*\d", cells[0]):
        return assignments(f"{cells[0].rstrip('=: ')}={' '.join(cells[1:])}")
    if len(cells) == 1 and not (heading := parse_heading(cells[0])).name:
        return heading.labels
    text = tidy(("," if delimiter == "," else " ").join(cells))[:_LONGEST]
    found = assignments(as_assignment(text))
    if TEMPERATURE not in found and len(heats := _HEAT.findall(text)) == 1 and _AT_HEAT.search(text):
        found |= assignments(f"T={heats[0]}")
    return found


def as_assignment(text: str) -> str:
    """`Temp. 10` as `Temp=10`, `85 C` as `T=85 C` and `Gate voltage 3 V` as `Gate voltage=3 V`; other text as it is."""
    if lone_temperature(text) is not None:
        return f"T={text}"
    match = _SPACED.fullmatch(text[:_LONGEST])
    quantity = parse_heading(match[1]).quantity if match and parse_number(match[2]) else None
    if match and quantity and (quantity == TEMPERATURE or quantity.pin):
        return f"{match[1]}={match[2]}"
    return text


def unread_condition(row: Sequence[str], delimiter: str) -> bool:
    """Whether the row seems to state a bias or a temperature that `stated_constants` does not find."""
    text = tidy(" ".join(row))[:_LONGEST]
    if _SET_UP.search(text):
        return False
    return len(_CONDITION.findall(text)) > len(stated_constants(row, delimiter))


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
