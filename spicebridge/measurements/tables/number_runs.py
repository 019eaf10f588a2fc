"""Splits a sheet into runs of numbers, each with the rows of text above it."""

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from spicebridge.measurements import limits
from spicebridge.measurements.tables.cells import (
    OVERFLOW,
    Cell,
    Number,
    Unit,
    decimal_marks,
    either_mark,
    is_missing,
    parse_number,
    parse_unit,
    tidy,
)
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.quantities import Quantity, lone_temperature
from spicebridge.measurements.tables.sheet import Sheet, cell_text
from spicebridge.measurements.tables.text import COMMENT_MARKS

TextRow = tuple[int, list[str]]

_SUMMARY = re.compile(r"(?i)(average|avg|mean|median|min|max|minimum|maximum|std|stdev|sum|total)\W*")
_MOST_WORDS = 100


@dataclass
class NumberRun:
    """The dictionaries are keyed by column. `faults` holds the line and cause of its first unreadable cell.

    `words` holds some of its texts, `unit_cells` the rows that hold nothing but a unit, and
    `labelled` the quantity of a column of cells like `Vgs=2V`.
    """

    above: list[TextRow]
    below: list[TextRow] = field(default_factory=list)  # only the last run has any
    cells: array = field(default_factory=lambda: array("d"))
    widths: array = field(default_factory=lambda: array("q"))
    lines: array = field(default_factory=lambda: array("q"))
    units: dict[int, set[str]] = field(default_factory=dict)
    rows_with_unit: dict[int, list[int]] = field(default_factory=dict)
    faults: dict[int, tuple[int, str]] = field(default_factory=dict)
    words: dict[int, set[str]] = field(default_factory=dict)
    unit_cells: dict[int, dict[Unit, list[int]]] = field(default_factory=dict)
    labelled: dict[int, Quantity] = field(default_factory=dict)

    def matrix(self) -> np.ndarray:
        """One row a line, with NaN where there is no number."""
        widths = np.asarray(self.widths)
        values = np.full((len(widths), widths.max()), np.nan)
        values[np.arange(widths.max()) < widths[:, None]] = self.cells
        values[~(np.abs(values) < OVERFLOW)] = np.nan
        return values


class _Numbers:
    """Reads cells with the decimal mark of their sheet."""

    def __init__(self, sheet: Sheet, told: str | None) -> None:
        sample = islice((cell for _, cells in sheet.rows() for cell in cells), 5000)
        self.marks = {told} if told else decimal_marks(sample)
        if not self.marks:
            self.marks = {","} if sheet.delimiter == ";" and _has_comma(sheet) else {"."}
        self.told = told or ""

    def read(self, cell: Cell) -> Number | None:
        return parse_number(cell, self.told) if isinstance(cell, str) else Number(cell, None)

    def doubt(self, cell: Cell) -> str:
        mark = either_mark(cell) if isinstance(cell, str) and not self.told else ""
        if mark and self.marks != {mark}:
            return f"in {cell_text(cell)!r} the {mark!r} may be a decimal mark or set off thousands; give --decimal"
        return ""


def find_blocks(sheet: Sheet, decimal: str | None) -> list[NumberRun]:
    numbers = _Numbers(sheet, decimal)
    plain = numbers.marks == {"."}
    blocks, block = [], NumberRun([])
    text_rows = text_cells = widest = count = 0
    for line, cells in sheet.rows():
        count += 1
        widest = max(widest, len(cells))
        if widest > limits.COLUMNS or widest * (count - text_rows) > limits.CELLS:
            raise sheet.error(
                f"it is past the limit of {limits.COLUMNS} columns or {limits.CELLS:,} cells", line
            )
        if plain and block.lines:
            try:
                block.cells.extend(list(map(float, cells)))
            except ValueError:
                pass
            else:
                block.widths.append(len(cells))
                block.lines.append(line)
                continue
        read = [numbers.read(cell) if cell != "" else None for cell in cells]
        if _is_data(cells, read, block):
            _add_row(block, line, cells, read, numbers)
        elif any(texts := [cell_text(cell) for cell in cells]):
            if block.lines:
                blocks.append(block)
                block = NumberRun([])
            block.above.append((line, texts))
            text_rows, text_cells = text_rows + 1, text_cells + len(cells)
            if text_rows > limits.TEXT_ROWS or text_cells > limits.TEXT_CELLS:
                raise sheet.error("this is no table of numbers: it is mostly text", line)
            if len(blocks) > limits.TABLES or len(blocks) * widest > limits.TABLE_COLUMNS:
                raise sheet.error(
                    f"it is past the limit of {limits.TABLES} tables, or of their columns", line
                )
    if blocks and not block.lines:
        blocks[-1].below = block.above
    return [*blocks, block] if block.lines else blocks


def _has_comma(sheet: Sheet) -> bool:
    cells = (cell_text(cell) for _, cells in islice(sheet.rows(), 1000) for cell in cells)
    return any(either_mark(cell) == "," for cell in cells)


def _is_data(cells: Sequence[Cell], read: list[Number | None], block: NumberRun) -> bool:
    count = len(read) - read.count(None)
    if not count:
        return False
    if all(
        isinstance(cell, str) and lone_temperature(cell.strip()) is not None
        for cell in cells
        if cell_text(cell)
    ):
        return False
    start, first = next((k, text) for k, cell in enumerate(cells) if (text := cell_text(cell)))
    if read[start] is not None:
        return count > 1 or bool(block.lines)
    if (first[0] in COMMENT_MARKS and not is_missing(first)) or _SUMMARY.fullmatch(first):
        return False
    if start in block.faults:  # a column of labels
        return count > 1
    # `Vgs, 3` sets a constant, and `Vds, 1, 2, 3` heads a matrix.
    if parse_heading(re.split(r"[\\/]", first)[0]).quantity and not re.search(r"(?<![gG])\d", first):
        return False
    return count > 1 or is_missing(first)


def _read_word(block: NumberRun, column: int, text: str) -> Number | None:
    """Notes a cell of text, and returns its value if it is a label."""
    if "=" in text and not (heading := parse_heading(text)).name and len(heading.labels) == 1:
        ((quantity, value),) = heading.labels.items()
        if block.labelled.setdefault(column, quantity) == quantity:
            return Number(value, Unit("", 0))
    if len(text) < 10 and (unit := parse_unit(re.sub(" ?DC$", "", tidy(text)))):
        block.unit_cells.setdefault(column, {}).setdefault(unit, []).append(len(block.lines))
    if len(words := block.words.setdefault(column, set())) < _MOST_WORDS:
        words.add(text)
    return None


def _add_row(
    block: NumberRun, line: int, cells: Sequence[Cell], read: list[Number | None], numbers: _Numbers
) -> None:
    for column, (cell, number) in enumerate(zip(cells, read, strict=True)):
        if number is None and cell != "":
            number = _read_word(block, column, cell_text(cell))
        block.cells.append(number.value if number else math.nan)
        if number and number.unit:
            block.units.setdefault(column, set()).add(number.unit.base)
            block.rows_with_unit.setdefault(column, []).append(len(block.lines))
        if column in block.faults:
            continue
        if number is None and not is_missing(text := cell_text(cell)):
            block.faults[column] = line, f"{text[:40]!r} is not a number"
        elif number and (doubt := numbers.doubt(cell)):
            block.faults[column] = line, doubt
    block.widths.append(len(cells))
    block.lines.append(line)
