"""Reads the rows of a datasheet's table. What a symbol means is left to the fit."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.files import read_bytes
from spicebridge.measurements import limits
from spicebridge.measurements.datasheet import words
from spicebridge.measurements.datasheet.grid import MOST_LINES, VALUES, Cells, labelled_rows, text_rows
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.read import read_measurements
from spicebridge.measurements.tables.cells import Unit, decimal_marks, either_mark
from spicebridge.measurements.tables.text import text_lines
from spicebridge.measurements.tables.workbooks import is_workbook, workbook_sheets
from spicebridge.progress import progress

_SHARING = ("F", "C", "s")  # the units of rows that print one set of conditions across several lines


@dataclass(frozen=True)
class Row:
    """`values` has `min`, `typ` and `max` where given, as written; `unit` scales them.

    `conditions` are in SI units. `fault` says why the values could not be read.
    """

    source: str
    line: int
    symbol: str
    name: str = ""
    conditions: Mapping[str, float] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    unit: Unit | None = None
    own_unit: bool = True  # or that of the row above
    fault: str = ""

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}" if self.line else self.source


@dataclass(frozen=True)
class Datasheet:
    path: Path
    label: str
    rows: Sequence[Row]

    @property
    def summary(self) -> str:
        return f"A datasheet's table of {len(self.rows)} rows."


def read_datasheets(path: Path, kind: Kind, options: ReadOptions = DEFAULTS) -> list[Datasheet | Measurement]:
    """One for each sheet with a heading like `Symbol, Conditions, Min, Typ, Max, Unit`, and then any other's curves."""
    data = read_bytes(path, limits.FILE_BYTES)
    if is_workbook(data):
        sheets = workbook_sheets(data, path)
        wanted = (options.sheet or "").lower()
        pages = {s.name: s.rows() for s in sheets if wanted in ("", s.name.lower())}
    else:
        try:
            lines = text_lines(data, path, options.encoding)[0]
        except InputError:  # no text, which is for the other readers to judge
            return []
        try:
            pages = {"": iter(text_rows(lines[: 2 * MOST_LINES]))}
        except csv.Error as error:
            raise InputError(f"the table cannot be split into cells: {error}", path) from error
    found: list[Datasheet | Measurement] = []
    others = []
    for name, page in pages.items():
        label = f"{path.name}, sheet {name}" if len(pages) > 1 else path.name
        if labelled := list(labelled_rows(page, path)):
            rows = _shared(list(_rows(labelled, label, options.decimal or _decimal(labelled, path))))
            if not rows:
                raise InputError("the datasheet's table has no row with a value", path, labelled[0][0])
            found.append(Datasheet(path, label, rows))
        else:
            others.append(name)
    for name in others if found else ():
        try:
            found += read_measurements(path, kind.name, replace(options, sheet=name))
        except InputError as error:
            progress(f"sheet {name!r} is not used: {error.cause}")
    return found


def _decimal(labelled: Sequence[tuple[int, Cells | None]], path: Path) -> str:
    texts = [(line, words.plain(cells.get(c, ""))) for line, cells in labelled if cells for c in VALUES]
    marks = decimal_marks(text for _, text in texts)
    if len(marks) == 1:
        return marks.pop()
    for line, text in texts:
        if either_mark(text) == ",":
            cause = (
                f"the comma in {text!r} may be a decimal mark or set off thousands; say which with --decimal"
            )
            raise InputError(cause, path, line)
    return ""


def _rows(labelled: Sequence[tuple[int, Cells | None]], label: str, decimal: str) -> Iterator[Row]:
    """What a row leaves empty is as in the row above, as a merged cell of the printed table is."""
    above = Row(label, 0, "")
    for line, cells in labelled:
        if cells is None:
            above = Row(label, 0, "")
            continue
        (in_symbol, symbol), (in_name, name), (stated, rest), (in_other, _) = (
            words.read_conditions(cells.get(role, "")) for role in ("symbol", "name", "conditions", "other")
        )
        symbol, _, after = symbol.partition("@")
        bare = words.bare_conditions(after if "=" in cells.get("conditions", "") else f"{rest} {after}")
        conditions = bare | in_other | in_name | in_symbol | stated
        symbol, name = (re.sub(r"\([ ,;]*\)", "", text).strip(' ,;-"〃') for text in (symbol, name))
        if not symbol and name in ("", above.name):
            symbol, name = above.symbol, above.name
        if (symbol, name or above.name) == (above.symbol, above.name) and (not conditions or _goes_on(cells)):
            conditions = {k: x for k, x in above.conditions.items() if k != "celsius"} | conditions
        elif not conditions and words.plain(cells.get("conditions", "")) in ("", '"', "〃"):
            conditions = dict(above.conditions)
        above = _with_values(Row(label, line, symbol, name, conditions), cells, above.unit, decimal)
        if above.values or above.fault:
            yield above


def _goes_on(cells: Cells) -> bool:
    """A row that repeats its symbol and has a test of its own takes nothing from the row above."""
    return not cells.get("symbol") or len(words.read_conditions(cells.get("conditions", ""))[0]) < 2


def _with_values(row: Row, cells: Cells, unit_above: Unit | None, decimal: str) -> Row:
    written = words.plain(cells.get("unit", "")).strip('-"〃 ')
    unit = words.read_unit(written) if written else unit_above
    row = replace(row, unit=unit, own_unit=bool(written))
    amounts = {}
    for column in VALUES:
        text = words.plain(cells.get(column, ""))
        try:
            for name, part in words.split_range(text, column, decimal).items():
                amounts[name] = words.read_amount(part, decimal)
        except ValueError:
            return replace(row, fault=f"{text[:90]!r} is not a number")
    if inside := next((own for _, own in amounts.values() if own), None):
        if any(own and own.base != inside.base for _, own in amounts.values()):
            return replace(row, fault="its values have different units")
        beside = unit if written and unit else inside
        values = {name: x * 10.0 ** (own or beside).power for name, (x, own) in amounts.items()}
        return replace(row, values=values, unit=Unit(inside.base, 0), own_unit=True)
    fault = f"the unit {written[:20]!r} is not known" if amounts and written and not unit else ""
    return replace(row, values={name: x for name, (x, _) in amounts.items()}, fault=fault)


def _shared(rows: list[Row]) -> list[Row]:
    """Ciss, Coss and Crss often have one condition each beside them, and all three hold for all."""
    done: list[Row] = []
    for base, run in groupby(rows, lambda row: row.unit and row.unit.base):
        alike = list(run)
        names = [name for row in alike for name in row.conditions]
        if base in _SHARING and len(names) == len(set(names)):
            shared = {name: x for row in alike for name, x in row.conditions.items()}
            alike = [replace(row, conditions=shared) for row in alike]
        done += alike
    return done
