"""Reads a file of any known layout, which is recognised from its content."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from spicebridge.devices.kinds import Kind, find_kind
from spicebridge.errors import InputError, suggest
from spicebridge.files import read_bytes
from spicebridge.measurements import limits
from spicebridge.measurements.assemble import on_pins
from spicebridge.measurements.layouts import (
    columns,
    easyexpert,
    jfet,
    keithley,
    knack,
    labview,
    mdm,
    pypsu,
    rows,
)
from spicebridge.measurements.measurement import Measurement
from spicebridge.measurements.options import DEFAULTS, ReadOptions
from spicebridge.measurements.readings import Readings, listed
from spicebridge.measurements.tables.captions import stated_constants, unread_condition
from spicebridge.measurements.tables.foreign import refuse_foreign
from spicebridge.measurements.tables.matlab import is_matlab, matlab_sheets
from spicebridge.measurements.tables.sheet import Sheet, cell_text
from spicebridge.measurements.tables.table import Table, find_tables
from spicebridge.measurements.tables.text import text_lines, text_sheet
from spicebridge.measurements.tables.workbooks import is_workbook, workbook_sheets
from spicebridge.measurements.together import assemble_together

_NO_TABLE = "there is no table of numbers in it, with a voltage and a current side by side"


def read_measurements(
    path: str | PathLike[str], device: str, options: ReadOptions = DEFAULTS
) -> list[Measurement]:
    """One measurement for each temperature and each sheet of the file."""
    kind = find_kind(device)
    return assemble_together(find_readings(Path(path), kind, options), kind, options, strict=True)[0]


def find_readings(path: Path, kind: Kind, options: ReadOptions) -> list[Readings]:
    """What the file holds for the device's pins. `assemble_together` makes measurements of them."""
    with np.errstate(all="ignore"):  # absurd numbers are refused, by line, further on
        return [on_pins(readings, kind, options) for readings in _readings(path, kind.name, options)]


def read_table(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Table:
    """The numeric columns of the largest table in a text file or workbook, whatever they hold."""
    tables = read_tables(path, options)
    largest = max(tables, key=lambda table: len(table.line))
    return replace(largest, notes=(*tables[0].notes, *_unused([t for t in tables if t is not largest])))


def read_tables(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> list[Table]:
    """The tables with the columns of the largest, one for each set of constants. The first has the notes."""
    sheets = chosen_sheets(open_sheets(Path(path), options)[1], options)
    with np.errstate(all="ignore"):
        tables = [table for sheet in sheets for table in find_tables(sheet, options.decimal)]
    if not tables:
        raise InputError("there is no table of numbers in it", path)
    largest = max(tables, key=lambda table: len(table.line))
    alike: dict[object, list[Table]] = {}
    others = []
    for table in tables:
        if table.sheet is largest.sheet and _titles(table) == _titles(largest):
            alike.setdefault(frozenset(table.constants.items()), []).append(table)
        else:
            others.append(table)
    first, *rest = map(_stacked, alike.values())
    return [replace(first, notes=(*largest.sheet.notes, *_unused(others))), *rest]


def _titles(table: Table) -> list[str]:
    return [column.title for column in table.columns]


def _unused(tables: list[Table]) -> list[str]:
    places = (f"{table.sheet.name} line {table.line[0]}".strip() for table in tables)
    return [f"The largest table is read; not used are those at {listed(places)}."] if tables else []


def _stacked(parts: list[Table]) -> Table:
    table, numeric = parts[0], []
    for index, column in enumerate(table.columns):
        pieces = [part.columns[index] for part in parts]
        values = np.concatenate([piece.values for piece in pieces])
        fault = next((piece.fault for piece in pieces if piece.fault), None)
        if fault and np.isfinite(values).mean() > 0.5:
            raise table.sheet.error(f"in column {column.name!r}, {fault[1]}", fault[0])
        if not fault and np.isfinite(values).any():
            numeric.append(replace(column, values=values, bare=False))
    return replace(table, columns=tuple(numeric), line=np.concatenate([part.line for part in parts]))


def open_sheets(path: Path, options: ReadOptions) -> tuple[list[str], list[Sheet]]:
    """The lines, if it is text, and the sheets."""
    data = read_bytes(path, limits.FILE_BYTES)
    refuse_foreign(data, path)
    if is_matlab(data):
        return [], matlab_sheets(data, path)
    if is_workbook(data):
        return [], workbook_sheets(data, path)
    lines, notes = text_lines(data, path, options.encoding)
    sheet = text_sheet(lines, path, notes)
    return lines, [labview.without_settings(sheet) if labview.is_labview(sheet) else sheet]


def chosen_sheets(sheets: list[Sheet], options: ReadOptions) -> list[Sheet]:
    if options.sheet is None or not sheets[0].name:
        return sheets
    chosen = [sheet for sheet in sheets if sheet.name.lower() == options.sheet.lower()]
    if not chosen:
        names = [sheet.name for sheet in sheets]
        raise InputError(
            f"there is no sheet {options.sheet!r}; {suggest(options.sheet, names)}", sheets[0].path
        )
    return chosen


def _readings(path: Path, device: str, options: ReadOptions) -> list[Readings]:
    lines, sheets = open_sheets(path, options)
    if mdm.is_mdm(lines):
        return mdm.read_mdm(lines, sheets[0], options)
    if pypsu.is_pypsu(lines) and not options.columns:
        return pypsu.read_pypsu(lines, sheets[0], device)
    runs = keithley.find_runs(sheets)
    found: list[Readings] = []
    unused, unknown = [], []
    remarks: list[str] = []
    for sheet in chosen_sheets(sheets, options):
        if runs and sheet.name.lower() in ("settings", "calc"):
            continue
        if easyexpert.is_easyexpert(sheet):
            found += easyexpert.read_easyexpert(sheet, options)
            continue
        tables = find_tables(rows.upright(sheet), options.decimal)
        parts = _from_tables(tables, device, options)
        found += parts
        if not parts:
            unused.append(repr(sheet.name))
            unknown += tables
            remarks += [] if tables else _conditions_in(sheet)
    if not found:
        raise (
            columns.no_columns(unknown, find_kind(device), options)
            if unknown
            else InputError(_NO_TABLE, path)
        )
    if unused:
        found[0].notes.append(f"No curves were found in sheet {listed(unused)}.")
    found[0].unused += dict.fromkeys(f"the numbers in sheet {table.sheet.name!r}" for table in unknown)
    found[0].unused += remarks
    for readings in found if runs else ():
        keithley.apply_terminals(readings, runs)
    return found


def _conditions_in(sheet: Sheet) -> list[str]:
    """On a sheet of notes, which does not say to which curves they belong."""
    texts = ([cell_text(cell) for cell in cells] for _, cells in sheet.rows())
    found = (cells for cells in texts if stated_constants(cells, "") or unread_condition(cells, ""))
    return [f"{' '.join(filter(None, cells))[:60]!r} in sheet {sheet.name!r}" for cells in found]


def _from_tables(tables: list[Table], device: str, options: ReadOptions) -> list[Readings]:
    if knack.is_knack(tables) and not (options.columns or options.sense_resistor):
        return knack.read_knack(tables[0], device, options.base_resistor)
    parts = columns.read_columns(tables, device, options)
    if parts and jfet.is_jfet_rig(tables):
        jfet.apply_rig(parts[0], tables[0])
    return parts
