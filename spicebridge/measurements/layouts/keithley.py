"""The Settings sheet of a Keithley 4200 workbook: what each terminal forced, and its limit."""

from collections.abc import Sequence

from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.cells import parse_number
from spicebridge.measurements.tables.names import Quantity, parse_quantity
from spicebridge.measurements.tables.sheet import Sheet, cell_text

Terminals = list[dict[str, str]]

_SYNONYMS = {"operation mode": "forcing function", "bias": "start/level"}


def find_terminals(sheets: Sequence[Sheet]) -> Terminals:
    """The settings of each terminal in the latest run; none if this is another kind of workbook."""
    rows: dict[str, list[str]] = {}
    for sheet in sheets:
        if sheet.name.lower() == "settings":
            for _, cells in sheet.rows():
                key, *values = map(cell_text, cells)
                rows.setdefault(_SYNONYMS.get(key.lower(), key.lower()), values)
    if "forcing function" not in rows:
        return []
    return [
        {key: cells[k] for key, cells in rows.items() if k < len(cells)}
        for k in range(len(rows["forcing function"]))
    ]


def apply_terminals(readings: Readings, terminals: Terminals) -> None:
    readings.layout, readings.signed, readings.forced = "Keithley 4200", True, frozenset()
    for terminal in terminals:
        named = parse_quantity(terminal.get("name", "")) or parse_quantity(
            "v " + terminal.get("device terminal", "?")
        )
        if named is None or not named.pin:
            continue
        function = terminal["forcing function"].lower()
        driven, read = ("i", "v") if function.startswith("current") else ("v", "i")
        if driven == "i":
            readings.forced |= {named.pin}
        level = parse_number(terminal.get("start/level", ""))
        if level and function.endswith("bias") and readings.fill({Quantity(driven, named.pin): level.value}):
            readings.notes.append(f"{Quantity(driven, named.pin)} is taken from the sheet Settings.")
        limit = parse_number(terminal.get("compliance", ""))
        if limit and Quantity(read, named.pin) in readings.values:
            readings.mark_limit(readings.values[Quantity(read, named.pin)], limit.value)
