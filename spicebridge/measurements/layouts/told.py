"""The columns that the user names, with their units, formulas and sense resistor."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from spicebridge.devices.kinds import find_kind
from spicebridge.errors import InputError
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.tables.formulas import columns_for, scaled_by
from spicebridge.measurements.tables.names import Heading, parse_heading
from spicebridge.measurements.tables.quantities import CURRENT, VOLTAGE, Quantity
from spicebridge.measurements.tables.table import Column, Table
from spicebridge.units import engineering


def read_as(column: Column, quantity: Quantity, **changes: Any) -> Column:
    return replace(column, heading=replace(column.heading, quantity=quantity, **changes))


def _scale(heading: Heading) -> float:
    return 10.0**heading.unit.power if heading.unit else 1.0


def in_unit(column: Column, heading: Heading) -> Column:
    """As if the column had this heading's unit."""
    if heading.unit is None:
        return column
    # The user's unit replaces the column's, unless a formula has made amperes of its volts.
    formed = (
        column.heading.unit and not column.unit and column.heading.unit.base not in ("", heading.unit.base)
    )
    values = column.values * _scale(heading) / (1 if formed else _scale(column.heading))
    own = replace(column.heading, unit=heading.unit)
    return replace(column, values=values, unit=heading.unit.base, heading=own, bare=False)


def lacking_column(table: Table, options: ReadOptions) -> str | int | None:
    """The first column that the user names and this table lacks."""
    return next((where for where in options.columns.values() if not columns_for(table, where)), None)


def options_not_taken(options: ReadOptions, names: Iterable[str]) -> list[str]:
    """For an instrument's own layout, whose columns can be named but have their units."""
    known = {name.lower() for name in names}
    refused = [
        f"--column {key}={where}"
        for key, where in options.columns.items()
        if str(where).lower() not in known or parse_heading(key).unit
    ]
    refused += ["--sense-resistor"] * bool(options.sense_resistor)
    why = "a column of this layout is named by its heading alone, and is in volts or amperes"
    return [f"{', '.join(refused)} is not used for this file: {why}"] if refused else []


def is_spent(column: Column, told: list[Column]) -> bool:
    """A voltage that goes into a current, as `Vds` does in `Vdd-Vds`, still stands for itself."""
    return any(column.number == other.number for other in told) or (
        any(column.number == other.also for other in told) and not (column.quantity or VOLTAGE).pin
    )


def taken_roles(quantity: Quantity, device: str) -> set[tuple[str, str]]:
    """What no other column may stand for, once the user has named one for this quantity."""
    output = find_kind(device).output
    names = ["", output] if quantity.kind == "i" else []
    if device == "diode":
        names = ["", "a", "d", "p"]
    return {(quantity.kind, pin) for pin in (names if quantity.pin in names else [quantity.pin])}


def _over_sense_resistor(table: Table, told: list[Column], device: str, ohms: float) -> list[Column]:
    """The column named for the output current holds the voltage across the resistor."""
    filled = [column for column in table.columns if np.isfinite(column.values).any()]
    if not told and device == "diode" and len(filled) == 2 and all(c.unit in ("", "V") for c in filled):
        inner, outer = sorted(filled, key=lambda column: np.nanmax(np.abs(column.values)))
        across = replace(outer, values=outer.values - inner.values, title=f"{outer.name}-{inner.name}")
        told = [read_as(replace(inner, bare=False), VOLTAGE), read_as(across, CURRENT)]
    sensed = [c for c in told if c.quantity and c.quantity.kind == "i" and c.quantity.pin not in ("b", "g")]
    if not sensed and len(table.line) > 2:
        cause = "--sense-resistor needs the voltage across it, as in --column i=CH1-CH2 --column v=CH2"
        raise table.sheet.error(cause, table.header_line)
    return [
        read_as(
            scaled_by(c, 1 / ohms, f"({c.title or c.name})/{engineering(ohms, 'Ω')}"),
            c.quantity,
            negated=c.heading.negated,
        )
        if c in sensed and c.quantity
        else c
        for c in told
    ]


def told_columns(table: Table, device: str, options: ReadOptions) -> list[Column]:
    found = []
    for key, where in options.columns.items():
        heading = parse_heading(key)
        if heading.quantity is None or heading.unknown_unit:
            raise InputError(f"--column {key}: this is no known quantity; write it like vds, ib or 'id(mA)'")
        for column in columns_for(table, where):
            # A unit that was not understood stays a fault, unless the option gives one.
            unknown = "" if heading.unit or not column.quantity else column.heading.unknown_unit
            scaled = in_unit(column, heading)
            found.append(read_as(scaled, heading.quantity, negated=heading.negated, unknown_unit=unknown))
    return (
        _over_sense_resistor(table, found, device, options.sense_resistor)
        if options.sense_resistor
        else found
    )
