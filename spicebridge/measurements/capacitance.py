"""Capacitance against bias, from an `.mdm` file or an ordinary table."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.devices.sizes import Size
from spicebridge.errors import InputError
from spicebridge.files import read_bytes
from spicebridge.measurements import limits
from spicebridge.measurements.capacitance_bias import ends_across, on_pins, pin_potentials
from spicebridge.measurements.capacitance_names import Ends, ends_named, ends_of, is_capacitance
from spicebridge.measurements.conditions import add_constants
from spicebridge.measurements.layouts import mdm
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import chosen_sheets, open_sheets
from spicebridge.measurements.readings import Readings, listed
from spicebridge.measurements.sizes import by_size, size_of
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.picking import columns_called, no_column_called
from spicebridge.measurements.tables.quantities import TEMPERATURE, Quantity, parse_quantity, to_celsius
from spicebridge.measurements.tables.sheet import Sheet
from spicebridge.measurements.tables.table import Column, Table, find_tables
from spicebridge.units import engineering

_HEAD = 20_000  # bytes in which a text file must mention a capacitance, so that a large DC file is read once
_MENTION = re.compile(rb"(?i)(?<![a-z])(?:c[a-z_]{0,5}|capacit.*|kapaz.*|[fpnu]?f)(?![a-z0-9])|[\x80-\xff]")
_LARGEST = 1e-3  # F
_LEAST_POINTS = 3
_REVERSE = re.compile(r"(?i)[vu]_?r(?:ev)?|reverse.*")


@dataclass(frozen=True, eq=False)
class CapacitanceSweep:
    """`volts` has every pin's potential, in true signs. `size` is that of a MOSFET's channel."""

    path: Path
    name: str
    ends: Ends
    volts: Mapping[str, np.ndarray]
    farads: np.ndarray
    celsius: float | None = None
    warnings: tuple[str, ...] = ()
    size: Size | None = None

    @property
    def label(self) -> str:
        return self.path.name

    @property
    def swept(self) -> str:
        """The pin whose potential takes the most values."""
        return max(self.volts, key=lambda pin: len(np.unique(self.volts[pin])))

    @property
    def summary(self) -> str:
        span = " to ".join(engineering(end(self.farads), "F") for end in (np.min, np.max))
        between = f"{self.ends.high} against {' '.join(self.ends.low)}"
        return f"Capacitance {self.name} ({between}): {len(self.farads)} points along V{self.swept}, {span}."

    def select(self, rows: np.ndarray) -> "CapacitanceSweep":
        return replace(self, volts={pin: v[rows] for pin, v in self.volts.items()}, farads=self.farads[rows])


def read_capacitances(path: Path, kind: Kind, options: ReadOptions) -> list[CapacitanceSweep]:
    """Nothing for a file without a capacitance."""
    head = read_bytes(path, limits.FILE_BYTES)[:_HEAD].replace(b"\0", b"")
    if path.suffix.lower() == ".json" or not (_told(options) or _MENTION.search(head)):
        return []
    lines, sheets = open_sheets(path, options)
    if mdm.is_mdm(lines):
        return list(_from_mdm(lines, sheets[0], kind, options))
    try:
        with np.errstate(all="ignore"):
            tables = [t for s in chosen_sheets(sheets, options) for t in find_tables(s, options.decimal)]
    except InputError:  # it may be an instrument's layout; if not, the reader of DC curves names the cause
        return []
    return [sweep for table in tables for sweep in _from_table(table, kind, options)]


def _told(options: ReadOptions) -> dict[str, str | int]:
    """The capacitances among the columns that the user names."""
    return {
        key: column
        for key, column in options.columns.items()
        if key.lower().startswith("c") and not parse_heading(key).quantity
    }


def _from_mdm(lines: list[str], sheet: Sheet, kind: Kind, options: ReadOptions) -> Iterator[CapacitanceSweep]:
    header, blocks = mdm.parse_mdm(lines, sheet)
    names = [name for name, output in header.other_outputs.items() if output == "c"]
    parts = list(blocks) if names else []
    for name in names:
        if not parts or any(name not in columns for columns, _ in parts):
            raise sheet.error(f"the header names the output {name!r}, and the data lack it")
        line = np.concatenate([line for _, line in parts])
        joined = {
            key: np.concatenate([part[key] for part, _ in parts])
            for key in parts[0][0]
            if all(key in p for p, _ in parts)
        }
        values = {
            Quantity("v", header.nodes[key], header.references[key].removeprefix("ground")): joined[key]
            for key in header.compliance
            if header.kinds[key] == "v" and key in joined
        }
        if not kind.controls:  # a junction of any device: the swept voltage lies across it
            values = {Quantity("v"): max(values.values(), key=np.ptp)} if values else {}
        readings = Readings(sheet, "IC-CAP mdm", values, line, np.zeros(len(line), bool), True)
        readings.dimensions = header.dimensions
        if header.celsius is not None:
            readings.fill({TEMPERATURE: header.celsius})
        ends = ends_named(name, kind) or ends_of(header.ends[name], kind)
        yield from _sweeps(name, ends, joined[name], readings, kind, options)


def _from_table(table: Table, kind: Kind, options: ReadOptions) -> Iterator[CapacitanceSweep]:
    columns, told = list(table.columns), _told(options)
    for key, called in options.columns.items():
        found = columns_called(table, called)
        if not found and told:
            raise no_column_called(table, called)
        for column in found[:1]:
            columns[column.number - 1] = _renamed(column, key)
    columns = [column for column in columns if np.isfinite(column.values).any()]
    for column in columns:
        named = ends_named(column.name, kind)
        if column.unit != "F" and (column.unit or not (named or is_capacitance(column.name))):
            continue
        if not (values := _biases(columns, column)):
            continue
        if not (column.unit or named) and any(c.quantity and c.quantity.kind == "i" for c in columns):
            continue  # among DC curves, a bare `C` is a collector or a temperature
        if column.fault:
            raise table.sheet.error(f"in column {column.name!r}, {column.fault[1]}", column.fault[0])
        readings = Readings(table.sheet, "Named columns", values, table.line, np.zeros(len(table.line), bool))
        readings.fill({q: x for q, x in (table.constants | column.heading.labels).items() if q.kind in "vt"})
        for part in by_size(readings, table) if kind.body else [readings]:
            farads = column.values[np.isin(table.line, part.line)]
            yield from _sweeps(column.name, named, farads, part, kind, options)


def _renamed(column: Column, key: str) -> Column:
    heading = parse_heading(key)
    scale = np.where(column.bare, 10.0**heading.unit.power, 1) if heading.unit else 1
    unit = "F" if not heading.quantity else column.unit
    return replace(column, name=heading.name, heading=heading, values=column.values * scale, unit=unit)


def _biases(columns: list[Column], capacitance: Column) -> dict[Quantity, np.ndarray]:
    """Where a voltage stands several times, the one nearest before the capacitance is its own."""
    values: dict[Quantity, np.ndarray] = {}
    for column in columns:
        reverse = _REVERSE.fullmatch(column.name)
        quantity = column.quantity or parse_quantity(re.sub(r"(?i)dc|bias", "", column.name))
        if reverse or (not quantity and (column.unit == "V" or column.name.lower() == "bias")):
            quantity = Quantity("v")
        if (
            quantity
            and quantity.kind in "vt"
            and (quantity not in values or column.number < capacitance.number)
        ):
            values[quantity] = column.values
            if quantity == TEMPERATURE:
                values[quantity] = to_celsius(column.values, column.unit, np.nanmin(column.values))
    return values if values.keys() - {TEMPERATURE} else {}


def _sweeps(
    name: str, ends: Ends | None, farads: np.ndarray, readings: Readings, kind: Kind, options: ReadOptions
) -> Iterator[CapacitanceSweep]:
    """One for each temperature."""
    add_constants(readings, kind, options)
    sheet, heat = readings.sheet, readings.values.pop(TEMPERATURE, None)
    volts = {on_pins(q, kind): values for q, values in readings.values.items() if q.kind == "v"}
    across = max(volts, key=lambda q: len(np.unique(volts[q])), default=Quantity("v"))
    ends = ends or ends_across(across, kind)
    if ends is None:
        hint = "name it like Cob or Ciss, as in --column cob=2"
        raise sheet.error(f"nothing says between which pins {name!r} lies; {hint}", readings.line[0])
    usable = np.isfinite([farads, *volts.values()]).all(axis=0)
    farads = -farads if usable.any() and np.median(farads[usable]) < 0 else farads  # a matrix's mutual entry
    lost = readings.line[np.isfinite(farads) & ~(usable & (farads > 0))]
    usable &= farads > 0
    if usable.sum() < _LEAST_POINTS or not volts:
        raise sheet.error(
            f"{name} needs {_LEAST_POINTS} or more points, each with its voltage", readings.line[0]
        )
    if farads[usable].max() > _LARGEST:
        cause = (
            f"{name} is {farads[usable].max():g} F, which no device has; give its unit, as in '{name} (pF)'"
        )
        raise sheet.error(cause, readings.line[usable][farads[usable].argmax()])
    warnings = [*readings.warnings]
    if len(lost):
        warnings.append(
            f"points of {name} without a voltage, or not above 0 F, are left out, on line {listed(lost)}"
        )
    potentials = pin_potentials({q: v[usable] for q, v in volts.items()}, ends, farads[usable], kind, sheet)
    sweep = CapacitanceSweep(sheet.path, name, ends, potentials, farads[usable], None, tuple(warnings))
    sweep = replace(sweep, size=size_of(readings.dimensions))
    if heat is None or not np.isfinite(heat[usable]).all():
        yield sweep
        return
    settings = np.round(heat[usable] / 5)
    for setting in np.unique(settings):
        rows = settings == setting
        yield replace(sweep.select(rows), celsius=round(float(np.median(heat[usable][rows])), 2))
