"""Tables with named columns, long or wide, and bare pairs of numbers traced from a datasheet."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from spicebridge.devices.kinds import Kind, find_kind
from spicebridge.errors import InputError
from spicebridge.measurements.conditions import report_contradicted
from spicebridge.measurements.layouts.roles import curve_groups, recognised
from spicebridge.measurements.layouts.told import lacking_column
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import Readings, joined, listed
from spicebridge.measurements.sizes import by_size, in_text, size_columns
from spicebridge.measurements.tables.cells import Unit
from spicebridge.measurements.tables.file_names import current_unit_in_name
from spicebridge.measurements.tables.picking import no_column_called
from spicebridge.measurements.tables.quantities import TEMPERATURE, UNITS, Quantity, to_celsius
from spicebridge.measurements.tables.table import Column, Table
from spicebridge.units import engineering

_PART = re.compile(
    r"(?i)(dut|device|part|specimen|die|chip|serial|transistor)([ _]?(id|no|nr|name|number|#)\.?)?"
)
_BOOKKEEPING = re.compile(
    r"(?i)(?<![a-z])(t|time|timestamp|zeit|date|seconds|index|n|no|nr|num|point|sample|row|id|x_value|status|flags?"
    r"|comments?)(?![a-z])"
)
_DOUBTFUL_AMPERES = 1.0


def read_columns(tables: Sequence[Table], device: str, options: ReadOptions) -> list[Readings]:
    """Nothing if no table has a voltage and a current."""
    named = {table: recognised(table, device, options) for table in tables}
    useful = {table: columns for table, columns in named.items() if {"v", "i"} <= _kinds(columns)}
    if any(table.header_line for table in useful):
        useful = {table: columns for table, columns in useful.items() if table.header_line}
    if useful and any(str(where).isdigit() for where in options.columns.values()):
        useful = _like_the_largest(useful)
    is_mosfet = bool(find_kind(device).body)
    parts = [
        part
        for table, columns in useful.items()
        for group in curve_groups(table, columns, device)
        for part in (by_size(_readings(table, group), table) if is_mosfet else [_readings(table, group)])
    ]
    if not parts:
        return []
    for table, columns in useful.items():
        used = {number for column in columns for number in (column.number, column.also)}
        used |= {column.number for column in size_columns(table).values() if is_mosfet}
        unused = [column for column in table.columns if column.number not in used]
        _check_one_part(table, unused)
        if titled := [column.name for column in unused if column.title and not column.heading.labels]:
            parts[0].notes.append(f"Not used: {listed(titled)}.")
        parts[0].unused += [f"column {c.title or c.number!r}" for c in unused if _may_matter(c)]
        parts[0].unused += [
            f"line {line}, {' '.join(filter(None, cells))[:60]!r}"
            for line, cells in table.unread
            if not (is_mosfet and in_text(" ".join(cells)))
        ]
        if empty := _empty_columns(table):
            parts[0].warnings.append(empty)
    parts[0].warnings += _passed_over(tables, list(useful))
    if options.sense_resistor and not options.columns:
        parts[0].warnings.append(
            "the smaller voltage is taken for the diode's, and the larger for that ahead of the resistor; "
            "if not, say so with --column"
        )
    return joined(parts)


def _like_the_largest(useful: dict[Table, list[Column]]) -> dict[Table, list[Column]]:
    """A column's number fits any table, so those under another header, such as a preamble, are passed over."""

    def names(table: Table) -> list[str]:
        return [column.heading.name for column in table.columns if column.heading.name]

    largest = names(max(useful, key=lambda table: len(table.line)))
    return {table: columns for table, columns in useful.items() if names(table) == largest}


def _may_matter(column: Column) -> bool:
    """Whether an unused column looks like a condition or a measurement, and not like bookkeeping."""
    values = column.values[np.isfinite(column.values)]
    counts = len(values) > 2 and bool((np.diff(values) == 1).all())
    is_named_so = not (column.quantity and column.unit) and _BOOKKEEPING.search(column.name)
    keeps_books = column.heading.setting or column.unit == "s" or is_named_so or counts
    return bool(values.any() and not keeps_books)


def no_columns(tables: Sequence[Table], kind: Kind, options: ReadOptions) -> InputError:
    table = max(tables, key=lambda table: len(table.line))
    if (lacking := lacking_column(table, options)) is not None:
        return no_column_called(table, lacking)
    titles = listed(repr(column.title[:30]) for column in table.columns if column.title)
    found = f"the columns {titles} name no voltage and current"
    if empty := _empty_columns(table):
        return table.sheet.error(empty, table.header_line)
    if not table.header_line:
        found = f"the {len(table.columns)} columns have no header"
    voltages = [f"V{pin}{kind.common}" for pin in (kind.output, *kind.controls)]
    hint = (
        f"name the columns like {', '.join(voltages)}, I{kind.output} (mA), or give --column, "
        f"as in --column {voltages[0].lower()}=1 --column 'i{kind.output}(mA)=2'"
    )
    if sum(column.unit == "V" or column.title.endswith("V") for column in table.columns) > 1:
        hint += "; a current through a resistor is --sense-resistor OHMS --column i=CH1-CH2"
    return table.sheet.error(f"{found}; {hint}", table.header_line or table.line[0])


def _empty_columns(table: Table) -> str:
    empty = [c for c in table.columns if c.quantity and not (c.fault or np.isfinite(c.values).any())]
    hint = " (a formula has none until a spreadsheet program saves it)" * bool(table.sheet.name)
    return f"there is no value in column {listed(repr(c.title) for c in empty)}{hint}" if empty else ""


def _kinds(columns: Sequence[Column]) -> set[str]:
    return {column.quantity.kind for column in columns if column.quantity}


def _passed_over(tables: Sequence[Table], useful: Sequence[Table]) -> Iterator[str]:
    if skipped := [table.line[0] for table in tables if table not in useful]:
        yield f"the numbers from line {listed(skipped)} on have no known columns and are not used"
    interrupted = (
        table
        for before, table in pairwise(useful)
        if table.text and table.header_line == before.header_line and table.constants == before.constants
    )
    if lines := [table.text[0][0] for table in interrupted]:
        yield f"the text on line {listed(lines)} stands among the data and is not used"


def _check_one_part(table: Table, unused: Sequence[Column]) -> None:
    for column in unused:
        parts = len(column.words) + len(np.unique(column.values[np.isfinite(column.values)]))
        if parts > 1 and _PART.fullmatch(column.name):
            cause = f"column {column.name!r} names {parts} different parts, and a card is of one"
            raise table.sheet.error(
                f"{cause}; save each in its own file, as `lot` takes them", table.header_line
            )


def _readings(table: Table, columns: list[Column]) -> Readings:
    layout = "named columns" if table.header_line else "bare columns"
    readings = Readings(table.sheet, layout, {}, table.line, np.zeros(len(table.line), bool))
    readings.header_line = table.header_line
    readings.title = " ".join(cell for _, cells in table.text[:5] for cell in cells)
    for column in columns:
        if quantity := column.quantity:
            readings.values[quantity] = _values(table, column, quantity, readings)
    shown = [f"{_plain_name(c)!r} as {c.quantity}" for c in columns if not c.heading.labels]
    readings.notes.insert(0, f"Read {listed(shown)}." if shown else "Each curve has its own columns.")
    for column in columns:
        if labels := readings.fill(column.heading.labels):
            readings.notes.append(f"Each curve's {listed(labels)} is taken from its heading.")
    report_contradicted(readings, table.constants, "the text around the numbers")
    if constants := readings.fill(table.constants):
        readings.notes.append(f"The text around the numbers gives {listed(constants)}.")
    # Curves side by side need not be equally long.
    own = [c.values for c in columns if c.quantity and c.quantity.kind == "i"]
    present = np.flatnonzero(np.isfinite(own).any(axis=0))
    ragged = len(table.columns) > len(columns) and len(present)
    return readings.select(np.arange(present[-1] + 1)) if ragged else readings


def _plain_name(column: Column) -> str:
    return re.sub(r"\(\d+\)$", "(n)", column.title) or column.name


def _values(table: Table, column: Column, quantity: Quantity, readings: Readings) -> np.ndarray:
    if column.fault:
        raise table.sheet.error(f"in column {column.name!r}, {column.fault[1]}", column.fault[0])
    unit, proper = column.heading.unknown_unit or column.unit, UNITS[quantity.kind]
    if unit and unit not in proper:
        cause = (
            f"column {column.title or column.number!r} reads as {quantity}, but {unit!r} is no unit of that"
        )
        hint = f"write it like ({'m' * (quantity.kind in 'vi')}{proper[0]}), or give --encoding or --column"
        if (quantity.kind, unit) == ("i", "V"):
            hint = "if this is the voltage across a resistor, give --sense-resistor"
        raise table.sheet.error(f"{cause}; {hint}", table.header_line or table.line[0])
    values = -column.values if column.heading.negated else column.values
    present = np.isfinite(values)
    if not _is_output(quantity) and _is_given_once(present):
        values = values[np.maximum.accumulate(np.where(present, np.arange(len(values)), 0))]
        readings.notes.append(f"{quantity} is given once for each curve, and holds for the rows below it.")
    if quantity == TEMPERATURE:
        return to_celsius(values, unit, values[present].min(initial=np.inf))
    bare = column.bare & (np.nan_to_num(values) != 0)
    if not bare.any():
        return values
    return values * np.where(
        bare, _unstated_scale(table, np.abs(values).max(where=bare, initial=0), quantity, readings), 1
    )


def _is_output(quantity: Quantity) -> bool:
    return quantity.kind == "i" and quantity.pin not in ("b", "g")


def _is_given_once(present: np.ndarray) -> bool:
    ends_early = present.sum() > 1 and present[: present.sum()].all()
    return bool(present[0] and 2 * present.sum() <= len(present) and not ends_early)


def _unstated_scale(table: Table, largest: float, quantity: Quantity, readings: Readings) -> float:
    """For numbers that have no unit: the one in the text above or the file's name, or else the SI unit."""
    unit = _stated_unit(table, quantity)
    in_name, is_sure = current_unit_in_name(table.path.stem) if _is_output(quantity) else (None, False)
    if found := unit or (in_name if is_sure else None):
        spelt = engineering(10.0**found.power, found.base)[2:]
        source = "text above" if unit else "file's name"
        readings.notes.append(f"{quantity} is in {spelt}, as the {source} says.")
        return 10.0**found.power
    mentioned = in_name or table.units.get(None)
    if _is_output(quantity) and (largest > _DOUBTFUL_AMPERES or (mentioned and mentioned.base == "A")):
        hint = f"if it is in mA, say so in the heading or by --column '{str(quantity).lower()}(mA)=COLUMN'"
        readings.warnings.append(f"the current has no unit, and is read in amperes; {hint}")
    elif _is_output(quantity):
        readings.notes.append("Numbers without a unit are volts and amperes.")
    return 1.0


def _stated_unit(table: Table, quantity: Quantity) -> Unit | None:
    stated = {q: unit for q, unit in table.units.items() if q and q.kind == quantity.kind}
    own = (u for q, u in stated.items() if q.pin == quantity.pin or (_is_output(q) and _is_output(quantity)))
    return next(own, stated.get(Quantity(quantity.kind)))
