"""A gate-charge curve: the gate's voltage against the charge put into it, while the part switches a load."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.files import read_bytes
from spicebridge.measurements import limits
from spicebridge.measurements.conditions import add_constants
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import chosen_sheets, open_sheets
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.picking import columns_called, no_column_called
from spicebridge.measurements.tables.quantities import TEMPERATURE
from spicebridge.measurements.tables.table import Column, Table, find_tables
from spicebridge.units import ROOM_CELSIUS, engineering

_HEAD = 20_000  # bytes in which a text file must mention a charge, so that a large DC file is read once
_MENTION = re.compile(rb"(?i)q_?\{?g|charge|[\x80-\xff]")
_CHARGE = re.compile(r"(?i)q_?g(?:ate)?|q|(?:total )?(?:gate )?charge(?:,? q_?g)?")
LARGEST_CHARGE = 1e-4  # C
LEAST_POINTS = 4


@dataclass(frozen=True, eq=False)
class GateChargeCurve:
    """Magnitudes for a p-type part too, in the order of rising charge."""

    label: str
    coulombs: np.ndarray
    volts: np.ndarray
    supply: float
    current: float
    celsius: float = ROOM_CELSIUS
    warnings: tuple[str, ...] = ()

    @property
    def total(self) -> float:
        return float(self.coulombs[-1] - self.coulombs[0])

    @property
    def summary(self) -> str:
        load = f"{engineering(self.current, 'A', 3)} at {engineering(self.supply, 'V', 3)}"
        return f"Gate charge: {len(self.volts)} points up to {engineering(self.total, 'C', 3)}, switching {load}."


def read_gate_charges(path: Path, kind: Kind, options: ReadOptions) -> list[GateChargeCurve]:
    """Nothing for a file without a column of gate charge."""
    told = any(_CHARGE.fullmatch(parse_heading(key).name) for key in options.columns)
    if kind.law != "power-mos" or path.suffix.lower() == ".json":
        return []
    if not (told or _MENTION.search(read_bytes(path, limits.FILE_BYTES)[:_HEAD].replace(b"\0", b""))):
        return []
    with np.errstate(all="ignore"):
        sheets = chosen_sheets(open_sheets(path, options)[1], options)
        tables = [table for sheet in sheets for table in find_tables(sheet, options.decimal)]
    return [curve for table in tables for curve in _from_table(table, kind, options)]


def _named(table: Table, options: ReadOptions) -> list[tuple[str, Column, np.ndarray]]:
    """Each column with its name and values, as the user gives them or else as its heading does."""
    named = {column.number: (column.name, column, column.values) for column in table.columns}
    for key, called in options.columns.items():
        heading, found = parse_heading(key), columns_called(table, called)
        if not found and _CHARGE.fullmatch(heading.name):
            raise no_column_called(table, called)
        for column in found[:1]:
            scale = np.where(column.bare, 10.0**heading.unit.power, 1) if heading.unit else 1
            named[column.number] = heading.name, column, column.values * scale
    return [entry for entry in named.values() if np.isfinite(entry[2]).any()]


def _from_table(table: Table, kind: Kind, options: ReadOptions) -> list[GateChargeCurve]:
    curves, coulombs = [], None
    columns = _named(table, options)
    charges = [values for name, _, values in columns if _CHARGE.fullmatch(name)]
    for name, column, values in columns if charges else ():
        quantity = parse_heading(name).quantity
        if _CHARGE.fullmatch(name):
            coulombs = values
        elif quantity and quantity.kind == "v" and quantity.pin in ("g", ""):
            curves.append(
                _curve(table, column, charges[0] if coulombs is None else coulombs, values, kind, options)
            )
    if charges and not curves:
        raise table.sheet.error("a gate-charge curve needs a column Vgs beside Qg", table.header_line)
    return curves


def _curve(
    table: Table, column: Column, coulombs: np.ndarray, volts: np.ndarray, kind: Kind, options: ReadOptions
) -> GateChargeCurve:
    sheet, usable = table.sheet, np.isfinite(coulombs) & np.isfinite(volts)
    for faulty in (c for c in table.columns if c.fault and np.isfinite(c.values).mean() > 0.5):
        assert faulty.fault
        raise sheet.error(f"in column {faulty.name!r}, {faulty.fault[1]}", faulty.fault[0])
    stated = {
        c.quantity: c.values
        for c in table.columns
        if c.quantity and c.quantity.pin != "g" and c is not column
    }
    readings = Readings(sheet, "Named columns", stated, table.line, np.zeros(len(table.line), bool))
    readings.fill(table.constants | column.heading.labels)
    add_constants(readings, kind, options)

    def condition(letter: str) -> float:
        found = (v for q, v in readings.values.items() if q.kind == letter and q.pin == "d")
        return float(np.nanmax(abs(next(found, np.zeros(1)))))

    if not (condition("v") and condition("i")):
        raise sheet.error(
            "a gate-charge curve needs the supply and the load current of its test: write a line like "
            "'Vds = 400 V, Id = 13 A' above the table",
            table.header_line,
        )
    order = np.argsort(abs(coulombs[usable]), kind="stable")
    coulombs, volts = abs(coulombs[usable])[order], volts[usable][order]
    if len(volts) < LEAST_POINTS or not np.ptp(coulombs) or volts[0] == volts[-1]:
        raise sheet.error(f"a gate-charge curve needs {LEAST_POINTS} or more points that rise", table.line[0])
    if coulombs[-1] > LARGEST_CHARGE:
        cause = f"Qg is {coulombs[-1]:g} C, which no part has; give its unit, as in 'Qg (nC)'"
        raise sheet.error(cause, table.header_line)
    celsius = float(np.nanmedian(readings.values.get(TEMPERATURE, ROOM_CELSIUS)))
    volts = volts if volts[-1] > volts[0] else -volts
    return GateChargeCurve(sheet.path.name, coulombs, volts, condition("v"), condition("i"), celsius)
