"""Named columns of numbers, with the constants that the text around them gives."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from spicebridge.measurements.tables.captions import (
    StatedUnits,
    stated_constants,
    stated_units,
    unread_condition,
)
from spicebridge.measurements.tables.cells import parse_number
from spicebridge.measurements.tables.header import Header, find_header
from spicebridge.measurements.tables.names import Heading, parse_heading
from spicebridge.measurements.tables.number_runs import NumberRun, TextRow, find_blocks
from spicebridge.measurements.tables.quantities import Constants, Quantity
from spicebridge.measurements.tables.sheet import Sheet
from spicebridge.measurements.tables.text import COMMENT_MARKS


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are in `unit`, which has no prefix; NaN where a cell is empty.

    `name` is the heading without its unit, or `column 3`; `title` is the heading as written.
    `fault` is the line and cause of the first cell that could not be read.
    """

    name: str
    unit: str
    values: np.ndarray
    number: int
    title: str
    heading: Heading
    fault: tuple[int, str] | None = None
    words: frozenset[str] = frozenset()  # some of the cells that hold text
    bare: np.ndarray | bool = False  # where neither the heading nor the cell gives a unit
    also: int = 0  # the number of a second column that went into it

    @property
    def quantity(self) -> Quantity | None:
        return self.heading.quantity


@dataclass(frozen=True, eq=False)
class Table:
    """`text` holds the rows above the header, and `constants` and `units` what the text around the table says.

    `unread` are the rows of that text that seem to state a condition, which was not understood.
    """

    sheet: Sheet
    columns: tuple[Column, ...]
    line: np.ndarray
    header_line: int | None
    constants: Constants
    text: tuple[TextRow, ...] = ()
    notes: tuple[str, ...] = ()
    units: StatedUnits = field(default_factory=dict)
    unread: tuple[TextRow, ...] = ()

    @property
    def path(self) -> Path:
        return self.sheet.path


def find_tables(sheet: Sheet, decimal: str | None = None) -> list[Table]:
    """One table for each run of numbers. One without a header keeps the header and constants before it."""
    tables: list[Table] = []
    titles: list[str] = []
    header_line: int | None = None
    constants: Constants = {}
    units: StatedUnits = {}
    stated: list[Constants] = []  # before each table
    blocks = find_blocks(sheet, decimal)
    for block in blocks:
        values = block.matrix()
        filled = np.flatnonzero(np.isfinite(values).any(axis=0))
        text = [(line, _uncommented(cells, sheet.delimiter)) for line, cells in block.above]
        if header := find_header(text, filled.tolist(), inherited=titles):
            header_line, titles, text = header
        _check_shape(sheet, block, titles, filled)
        for _, cells in text:
            units = units | stated_units(cells)
        values = np.pad(values, ((0, 0), (0, max(len(titles) - values.shape[1], 0))), constant_values=np.nan)
        columns = tuple(_column(block, values, k, titles) for k in range(values.shape[1]))
        unread = _unread(text, sheet.delimiter)
        if header:
            unread = tuple(dict([*unread, *_unread_below(header, columns, sheet.delimiter)]).items())
        stated.append(_constants(text, sheet.delimiter))
        constants = constants | stated[-1] | (_constants_in_header(columns) if header else {})
        line = np.asarray(block.lines)
        tables.append(Table(sheet, columns, line, header_line, constants, tuple(text), (), units, unread))
    return _with_footer(tables, stated, blocks[-1].below) if tables else []


def _constants(text: Sequence[TextRow], delimiter: str) -> Constants:
    return {q: value for _, cells in text for q, value in stated_constants(cells, delimiter).items()}


def _unread(text: Sequence[TextRow], delimiter: str) -> tuple[TextRow, ...]:
    return tuple(row for row in text if unread_condition(row[1], delimiter))


def _unread_below(header: Header, columns: Sequence[Column], delimiter: str) -> Iterator[TextRow]:
    """A row between the header and the numbers may be a spoilt point, or tell curves side by side apart."""
    quantities = [column.quantity for column in columns if column.quantity and not column.heading.labels]
    has_twins = len(set(quantities)) < len(quantities)
    for line, cells in header.other_rows:
        telling = any(map(parse_number, cells)) or (has_twins and len(set(filter(None, cells))) > 1)
        if telling and line > header.line and not stated_constants(cells, delimiter):
            yield line, cells


def _constants_in_header(columns: Sequence[Column]) -> Constants:
    """A heading like `Vgs = 3` over no numbers holds for the whole table, if no other gives that quantity."""
    counts = Counter(quantity for column in columns for quantity in column.heading.labels)
    empty = (c.heading for c in columns if not c.quantity and not np.isfinite(c.values).any())
    return {q: value for heading in empty for q, value in heading.labels.items() if counts[q] == 1}


def _with_footer(tables: list[Table], stated: list[Constants], below: list[TextRow]) -> list[Table]:
    """A constant that stands after the last table, and not before the first, holds for what is above it."""
    delimiter = tables[0].sheet.delimiter
    below = [(line, _uncommented(cells, delimiter)) for line, cells in below]
    footer, last = _constants(below, delimiter), tables[-1]
    trailing = footer.keys() - tables[0].constants.keys()
    at_odds = {q for q in footer.keys() - trailing if footer[q] != last.constants[q]}
    unread = {row[0]: row for row in below if at_odds & stated_constants(row[1], delimiter).keys()}
    unread |= {row[0]: row for row in _unread(below, delimiter)}
    tables = [*tables[:-1], replace(last, unread=(*last.unread, *unread.values()))]
    following: Constants = {}
    for index, after in reversed(list(enumerate([*stated[1:], footer]))):
        following |= {q: after[q] for q in trailing & after.keys()}
        tables[index] = replace(tables[index], constants=tables[index].constants | following)
    return tables


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    first = cells[0].lstrip(COMMENT_MARKS + " ")
    return cells[1:] if delimiter == " " and not first else [first, *cells[1:]]


def _check_shape(sheet: Sheet, block: NumberRun, titles: list[str], filled: np.ndarray) -> None:
    widths = np.asarray(block.widths)
    if (
        block.lines[-1] == sheet.open_line
        and len(widths) > 2
        and widths[-1] < min(widths[:-1].min(), len(filled))
    ):
        raise sheet.error("the file is cut short: its last line lacks cells", sheet.open_line)
    if sheet.delimiter == " " and len(filled) and len(short := np.flatnonzero(widths <= filled[-1])):
        cause = "the row lacks a cell, and spaces do not show which; write NaN for it, or separate cells by commas"
        raise sheet.error(cause, block.lines[short[0]])
    remark_in_first = len(widths) > 2 and widths[1:].max() < len(titles)
    overlong = titles and len(filled) and filled[-1] >= len(titles) and not remark_in_first
    if sheet.delimiter in (",", " ") and overlong:
        hint = "decimal commas need quotes, or semicolons between the columns"
        if sheet.delimiter == " ":
            hint = "a space inside a number or a row label cannot be told from the gap between columns"
        line = block.lines[int(np.argmax(widths > filled[-1]))]
        raise sheet.error(f"the row has {filled[-1] + 1} cells, but the header {len(titles)}; {hint}", line)


def _column(block: NumberRun, values: np.ndarray, index: int, titles: list[str]) -> Column:
    title = titles[index] if index < len(titles) else ""
    heading = parse_heading(title)
    numbers = values[:, index].copy()
    bare = np.ones(len(numbers), bool)
    bare[block.rows_with_unit.get(index, [])] = False
    units = block.units.get(index, set()) | {heading.unit.base if heading.unit else ""}
    if "".join(titles[index + 1 : index + 2]).lower() in ("", "unit", "units"):
        for unit, rows in block.unit_cells.get(index + 1, {}).items():
            numbers[rows] *= np.where(bare[rows], 10.0**unit.power, 1)
            bare[rows], units = False, units | {unit.base}
    if heading.unit:
        numbers[bare] *= 10.0**heading.unit.power
    units -= {""}
    fault = block.faults.get(index)
    if len(units) > 1:
        fault = block.lines[0], f"it mixes the units {' and '.join(sorted(units))}"
    name = (
        heading.name
        if heading.name and not (heading.labels or heading.step)
        else title or f"column {index + 1}"
    )
    if index in block.labelled:
        heading = Heading(name, block.labelled[index], setting=True)
    words = frozenset(block.words.get(index, ()))
    bare &= not heading.unit
    return Column(name, min(units, default=""), numbers, index + 1, title, heading, fault, words, bare)
