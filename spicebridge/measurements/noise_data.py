"""What is known of a part's noise: a measured spectrum, or a datasheet's `NF` or `en`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spicebridge.devices.kinds import Kind
from spicebridge.errors import InputError
from spicebridge.files import read_bytes
from spicebridge.measurements import limits
from spicebridge.measurements.conditions import add_constants
from spicebridge.measurements.datasheet.table import Row
from spicebridge.measurements.datasheet.words import squashed
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.read import chosen_sheets, open_sheets
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.quantities import TEMPERATURE
from spicebridge.measurements.tables.table import Column, Table, find_tables
from spicebridge.units import ROOM_CELSIUS, engineering

_HEAD = 20_000  # bytes in which a text file must mention hertz, so that a large DC file is read once
_MENTION = re.compile(rb"(?i)hz|[\x80-\xff]")
_DENSITY_IN_BYTES = re.compile(rb"(?i)[VA].{0,3}/.{0,6}hz")
_FREQUENCY = re.compile(r"(?i)f|freq(?:uency)?")
_DENSITY = re.compile(r"(?<![A-Za-z])([fpnuµμm]?)([VA]) ?(\^?2|²)? ?/ ?(√|(?i:sqrt|rt))?\(?(?i:hz)?")
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_LEAST_POINTS = 3


@dataclass(frozen=True, eq=False)
class NoiseData:
    """`quantity` is `output` or `input` for the current at that pin, `voltage` as referred to the input, or `figure`.

    `powers` are densities per hertz, or noise factors; where `is_limit`, the most that is allowed. `conditions` has
    sizes in SI units under a datasheet's names: `vce`, `id`, `rg`, `celsius`.
    """

    label: str
    quantity: str
    hertz: np.ndarray
    powers: np.ndarray
    conditions: Mapping[str, float]
    is_limit: bool = False

    @property
    def summary(self) -> str:
        low, high = (engineering(x, "Hz", 3) for x in (self.hertz.min(), self.hertz.max()))
        return f"A noise spectrum of {len(self.hertz)} points from {low} to {high}."


def noise_in(row: Row) -> NoiseData | None:
    """That of a datasheet's row, if it is a noise figure in decibels or a noise voltage, at a stated frequency."""
    base, value = row.unit.base if row.unit else "", row.values.get("typ", row.values.get("max"))
    named = squashed(row.symbol) in ("nf", "f") or "noisefigure" in squashed(row.name)
    if value is None or not row.unit or not row.conditions.get("f", 0) > 0 or not 0 < value < 1e6:
        return None
    if base == "V/√Hz":
        quantity, power = "voltage", (value * 10.0**row.unit.power) ** 2
    elif base == "dB" and named and value < 100:
        quantity, power = "figure", 10 ** (value / 10)
    else:
        return None
    hertz, label = np.array([row.conditions["f"]]), f"{row.symbol or row.name} ({row.place})"
    return NoiseData(label, quantity, hertz, np.array([power]), row.conditions, "typ" not in row.values)


def read_noise_spectra(path: Path, kind: Kind, options: ReadOptions) -> list[NoiseData]:
    """Nothing for a file without a column of frequency beside one in units such as `A²/Hz` or `nV/√Hz`."""
    head = read_bytes(path, limits.FILE_BYTES)[:_HEAD].replace(b"\0", b"")
    if path.suffix.lower() == ".json" or not _MENTION.search(head):
        return []
    try:
        with np.errstate(all="ignore"):
            sheets = chosen_sheets(open_sheets(path, options)[1], options)
            tables = [table for sheet in sheets for table in find_tables(sheet, options.decimal)]
    except InputError:
        if _DENSITY_IN_BYTES.search(head):
            raise
        return []  # a layout of its own, which is for its reader to judge
    found = []
    for table in tables:
        hertz = next((column.values for column in table.columns if _FREQUENCY.fullmatch(column.name)), None)
        for column in table.columns if hertz is not None else ():
            unit = _DENSITY.search(column.name)
            if hertz is not None and unit and bool(unit[3]) != bool(unit[4]):
                found.append(_spectrum(table, column, hertz, unit, kind, options))
    return found


def _spectrum(
    table: Table, column: Column, hertz: np.ndarray, unit: re.Match[str], kind: Kind, options: ReadOptions
) -> NoiseData:
    powers = (column.values if unit[3] else column.values**2) * _PREFIXES[unit[1]] ** 2
    usable = (hertz > 0) & (column.values > 0) & np.isfinite(hertz) & np.isfinite(powers)
    if usable.sum() < _LEAST_POINTS:
        raise table.sheet.error(
            f"a noise spectrum needs {_LEAST_POINTS} points above zero", table.header_line
        )
    readings = Readings(table.sheet, "Named columns", {}, table.line, np.zeros(len(table.line), bool))
    readings.fill(table.constants | column.heading.labels)
    add_constants(readings, kind, options)
    conditions = {"celsius": float(np.nanmedian(readings.values.get(TEMPERATURE, ROOM_CELSIUS)))}
    for stated, values in readings.values.items():
        if stated.kind in "vi" and stated.pin in ("", kind.output):
            conditions[stated.kind] = float(np.nanmedian(abs(values)))
    if "i" not in conditions or (kind.controls and "v" not in conditions):
        cause = "a noise spectrum needs its bias: write a line like 'Vds = 5 V, Id = 1 mA' above the table"
        raise table.sheet.error(cause, table.header_line)
    at_input = re.match(r"(?i)s?_?i_?n?_?[bg]\b", column.name)
    quantity = "voltage" if unit[2] == "V" else "input" if at_input and kind.controls else "output"
    return NoiseData(table.sheet.path.name, quantity, hertz[usable], powers[usable], conditions)
