"""The Settings sheet of a Keithley 4200 workbook: what each terminal forced, and its limit."""

import re
from collections.abc import Sequence

from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.cells import parse_number
from spicebridge.measurements.tables.quantities import Quantity, parse_quantity
from spicebridge.measurements.tables.sheet import Sheet, cell_text

Terminals = list[dict[str, str]]

_LATEST = "data"  # the sheet of the run that is not appended
_RUN = re.compile(r"(?:latest|initial) run|(?:append|run) ?\d+")
_SYNONYMS = {"operation mode": "forcing function", "bias": "start/level"}


def find_runs(sheets: Sequence[Sheet]) -> dict[str, Terminals]:
    """The settings of each terminal, by the name of each run; none if this is another kind of workbook."""
    runs: dict[str, dict[str, list[str]]] = {}
    name = _LATEST
    for sheet in sheets:
        for line, cells in sheet.rows() if sheet.name.lower() == "settings" else ():
            key, *values = map(cell_text, cells)
            key = _SYNONYMS.get(key.lower(), key.lower())
            if _RUN.fullmatch(key) and not any(values):
                name = _run_name(key)
            elif key in ("device terminal", "forcing function") and key in runs.get(name, {}):
                name = f"line {line}"  # a further run, with no title that is known
            runs.setdefault(name, {}).setdefault(key, values)
    return {
        name: [
            {key: cells[k] for key, cells in rows.items() if k < len(cells)}
            for k in range(len(rows["forcing function"]))
        ]
        for name, rows in runs.items()
        if "forcing function" in rows
    }


def _run_name(title: str) -> str:
    name = title.lower().replace(" ", "")
    return _LATEST if name in ("latestrun", "initialrun") else name


def _terminals_for(readings: Readings, runs: dict[str, Terminals]) -> Terminals:
    name, first = _run_name(readings.sheet.name), next(iter(runs.values()))
    if name in runs:
        return runs[name]
    biases = {tuple(terminal.get("start/level") for terminal in run) for run in runs.values()}
    if len(biases) > 1 and name != _LATEST:
        cause = "the sheet Settings holds several runs at different biases, and none has this sheet's name"
        raise readings.sheet.error(f"{cause}; give it the name of its run")
    if name.startswith("append"):
        readings.warnings.append("the sheet Settings does not list this run, so the first run's are taken")
    return first


def apply_terminals(readings: Readings, runs: dict[str, Terminals]) -> None:
    readings.layout, readings.signed, readings.forced = "Keithley 4200", True, frozenset()
    for terminal in _terminals_for(readings, runs):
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
