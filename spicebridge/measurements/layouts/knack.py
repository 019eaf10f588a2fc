"""The Knack Supply curve tracer: raw samples `v`, `i` and, for a transistor, `bias`."""

from collections.abc import Sequence

import numpy as np

from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.quantities import CURRENT, VOLTAGE, Quantity
from spicebridge.measurements.tables.table import Table

_BASE_RESISTOR = 100e3
_LARGEST_BASE_CURRENT = 1e-3


def is_knack(tables: Sequence[Table]) -> bool:
    if len(tables) != 1:
        return False
    titles = [column.title.lower() for column in tables[0].columns if column.title]
    return sorted(titles) == ["bias", "i", "v"] or (titles == ["v", "i"] and len(tables[0].line) > 10_000)


def read_knack(table: Table, device: str, base_resistor: float | None) -> list[Readings]:
    sheet = table.sheet
    if faults := [column.fault for column in table.columns if column.fault]:
        raise sheet.error(min(faults)[1], min(faults)[0])
    by_title = {column.title.lower(): column.values for column in table.columns}
    volts, amperes = by_title["v"], by_title["i"]
    values = {VOLTAGE: volts, CURRENT: amperes}
    readings = Readings(sheet, "Knack curve tracer", values, table.line, np.zeros(len(volts), bool))
    if "bias" not in by_title:
        return [readings]
    bias = by_title["bias"]
    is_current = np.abs(np.nan_to_num(bias)).max() < _LARGEST_BASE_CURRENT
    if device == "diode" or is_current != (device in ("npn", "pnp")):
        held = (
            "a base current: this is a bipolar transistor" if is_current else "a gate voltage: this is a FET"
        )
        raise sheet.error(f"the column 'bias' holds {held}, not --device {device}", table.header_line)
    readings.signed = True
    if is_current:
        readings.base_resistor = base_resistor or _BASE_RESISTOR
        values[Quantity("v", "b")] = bias * readings.base_resistor
        readings.notes.append(
            "This tracer drives the base through a resistor, with 'bias' times that resistor in volts. "
            "The file does not say so; if 'bias' is a true current, give --column ib=bias."
        )
    else:
        values[Quantity("v", "g")] = bias
    return [readings]
