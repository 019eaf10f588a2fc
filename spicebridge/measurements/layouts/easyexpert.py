"""Keysight EasyEXPERT (B1500) exports: tagged rows, in which the stepped channel may be no column."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from spicebridge.measurements.layouts.told import options_not_taken
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings, joined, listed
from spicebridge.measurements.tables.cells import OVERFLOW, is_missing, parse_number
from spicebridge.measurements.tables.quantities import TEMPERATURE, Quantity, parse_quantity, to_celsius
from spicebridge.measurements.tables.sheet import Sheet, cell_text

_TAGS = ("setuptitle", "primitivetest", "applicationtest", "testparameter", "dataname")


@dataclass
class _Record:
    settings: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    header_line: int = 0
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    def text(self, key: str, index: int = 0) -> str:
        values = self.settings.get(key, [])
        return values[index] if index < len(values) else ""

    def number(self, key: str, index: int = 0) -> float | None:
        number = parse_number(self.text(key, index))
        return number.value if number and abs(number.value) < OVERFLOW else None


def is_easyexpert(sheet: Sheet) -> bool:
    return any(cells and cell_text(cells[0]).lower() in _TAGS for _, cells in islice(sheet.rows(), 20))


def read_easyexpert(sheet: Sheet, options: ReadOptions) -> list[Readings]:
    parts = [_readings(record, sheet, options) for record in _records(sheet)]
    if not parts:
        raise sheet.error("the file is cut short: it has settings and no DataValue rows")
    return joined(parts)


def _records(sheet: Sheet) -> Iterator[_Record]:
    """An export may hold several runs, one after another."""
    record = _Record()
    for line, cells in sheet.rows():
        tag, *rest = [cell_text(cell) for cell in cells] or [""]
        tag = tag.lower()
        if tag == "datavalue":
            record.rows.append((line, rest))
            continue
        if tag and record.rows:
            yield record
            record = _Record()
        if tag == "dataname":
            record.names, record.header_line = [name for name in rest if name], line
        elif tag.startswith("dimension"):
            record.settings[tag] = rest
        elif tag == "dutparameter" and rest:
            record.settings[f"dut {rest[0].lower()}"] = rest[1:]
        elif tag == "testparameter" and rest:
            record.settings[rest[0].lower()] = rest[1:]
    if record.rows:
        yield record


def _readings(record: _Record, sheet: Sheet, options: ReadOptions) -> Readings:
    line = np.array([line for line, _ in record.rows])
    points, steps = int(record.number("dimension1") or len(line)), int(record.number("dimension2") or 1)
    if len(line) < points * steps or points < 1 or len(record.rows[-1][1]) < len(record.names):
        raise sheet.error(f"the file is cut short: it holds {len(line)} of {points * steps} rows", line[-1])
    told = {str(name).lower(): parse_quantity(key) for key, name in options.columns.items()}

    def quantity_of(name: str) -> Quantity | None:
        return told.get(name.lower()) or parse_quantity(name)

    readings = Readings(sheet, "Keysight EasyEXPERT", {}, line, np.zeros(len(line), bool), True, frozenset())
    readings.header_line = record.header_line
    used = []
    for index, name in sorted(enumerate(record.names), key=lambda item: item[1].lower() not in told):
        quantity = quantity_of(name)
        if quantity and quantity not in readings.values:
            values = np.array([_cell(sheet, line, cells, index) for line, cells in record.rows])
            readings.values[quantity] = (
                to_celsius(values, "", values.min()) if quantity == TEMPERATURE else values
            )
            used.append(name)
    readings.notes.append(f"Read the columns {listed(used)}.")
    for index, name in enumerate(record.settings.get("dut name", [])):
        degrees = record.number("dut value", index)
        if parse_quantity(name) == TEMPERATURE and degrees is not None:
            readings.fill({TEMPERATURE: to_celsius(degrees, "", degrees)})
    readings.warnings += options_not_taken(options, record.names)
    readings.unused += [f"column {name!r}" for name in record.names if name not in used]
    for index in range(len(record.settings.get("channel.func", []))):
        voltage, current = (quantity_of(record.text(f"channel.{kind}name", index)) for kind in "vi")
        _add_channel(readings, record, index, voltage, current, points)
    return readings


def _cell(sheet: Sheet, line: int, cells: list[str], index: int) -> float:
    text = cells[index] if index < len(cells) else ""
    number = parse_number(text)
    if number is None and not is_missing(text):
        raise sheet.error(f"{text[:40]!r} is not a number", line)
    return number.value if number and abs(number.value) < OVERFLOW else np.nan


def _add_channel(
    readings: Readings,
    record: _Record,
    index: int,
    voltage: Quantity | None,
    current: Quantity | None,
    points: int,
) -> None:
    mode, function = record.text("channel.mode", index).upper(), record.text("channel.func", index).upper()
    driven, read = (current, voltage) if mode.startswith("I") else (voltage, current)
    if driven is None or mode == "COMMON":
        return
    if driven.kind == "i":
        readings.forced = (readings.forced or frozenset()) | {driven.pin}
    group = {"VAR1": "primary", "VAR2": "secondary", "CONST": "bias"}.get(function)
    limit = record.number(f"measurement.{group}.compliance", index if group == "bias" else 0)
    if read is not None and read in readings.values:
        readings.mark_limit(readings.values[read], limit)
    if driven in readings.values:
        return
    start, step = (record.number(f"measurement.secondary.{key}") for key in ("start", "step"))
    level = record.number("measurement.bias.source", index)
    if function == "VAR2" and start is not None and step is not None:
        readings.values[driven] = start + step * (np.arange(len(readings.line)) // points)
        readings.notes.append(f"{driven} is no column; it is rebuilt from Measurement.Secondary.")
    elif function == "CONST" and level is not None:
        readings.fill({driven: level})
        readings.notes.append(f"{driven} is taken from Measurement.Bias.Source.")
