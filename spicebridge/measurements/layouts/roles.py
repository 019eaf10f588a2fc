"""Which quantity each column of a table holds, and which columns make up each curve."""

import re
from collections import Counter

import numpy as np

from spicebridge.measurements.layouts.told import (
    in_unit,
    is_spent,
    lacking_column,
    read_as,
    taken_roles,
    told_columns,
)
from spicebridge.measurements.options import ReadOptions
from spicebridge.measurements.readings import listed
from spicebridge.measurements.tables.names import Heading, parse_heading
from spicebridge.measurements.tables.quantities import CURRENT, VOLTAGE, Quantity
from spicebridge.measurements.tables.table import Column, Table


def recognised(table: Table, device: str, options: ReadOptions) -> list[Column]:
    """The columns that are of use, each with the quantity in its heading."""
    columns = [c for c in table.columns if np.isfinite(c.values).any() or (c.fault and c.quantity)]
    if lacking_column(table, options) is not None:
        return []
    told = told_columns(table, device, options)
    taken = {role for column in told if column.quantity for role in taken_roles(column.quantity, device)}
    paired = _pairs(table, columns)
    sides = {column.number: column.quantity for column in paired}
    # An option may only add a unit to one of a pair.
    if paired and all(sides.get(c.number) == Quantity((c.quantity or "?")[0]) for c in told):
        columns = paired
        taken |= {(kind, "") for kind, _ in taken}
    columns = [c for c in columns if not is_spent(c, told) and not _is_no_reading(c)]
    found = []
    for column in _with_steps(table, columns, told, device):
        heading = column.heading
        if heading.quantity is None and heading.labels and heading.name in ("", *"VAXYxy"):
            column = read_as(column, VOLTAGE if heading.name in ("x", "X") else CURRENT)
        elif heading.name.lower() in ("reading", "value") and column.unit in ("V", "A"):
            column = read_as(column, VOLTAGE if column.unit == "V" else CURRENT)
        elif heading.quantity and heading.quantity.pin in ("g1", "g2") and device != "dual-gate":
            column = read_as(column, heading.quantity._replace(pin="g"))
        if column.quantity and column.quantity[:2] not in taken:
            found.append(column)
    roles = [(c.quantity or ())[:2] for c in found]
    measured = {role for role, column in zip(roles, found, strict=True) if not column.heading.setting}
    return told + [
        c for role, c in zip(roles, found, strict=True) if not (c.heading.setting and role in measured)
    ]


def curve_groups(table: Table, columns: list[Column], device: str) -> list[list[Column]]:
    """The columns of each curve. A quantity that stands once is shared by all curves."""
    if first := next((c.heading for c in columns if c.heading.labels and _is_output(c.heading)), None):
        columns = [_like(c, first) if c.quantity == CURRENT else c for c in columns]
    counts = Counter(column.quantity for column in columns)
    shared = [column for column in columns if counts[column.quantity] == 1]
    series = {q: [c for c in columns if c.quantity == q] for q, count in counts.items() if q and count > 1}
    labelled = any(column.heading.labels for one in series.values() for column in one)
    # Pairs like `V1, I1, V2, I2` may be two curves, or two pins of a transistor.
    in_sets = len(series) > 1 and (device == "diode" or any(q.pin for q in series))
    swept = [any(_varies(c) for c in side) for side in (shared, [c for one in series.values() for c in one])]
    if all(swept) and not labelled:
        in_sets = False  # two tables side by side, of which one lacks a voltage
    even = len(set(map(len, series.values()))) == 1
    if series and not (even and (labelled or (in_sets and any(q.kind == "i" for q in series)))):
        quantity, twins = min(series.items(), key=lambda item: len(item[1]))
        cause = f"the columns {listed(repr(column.title) for column in twins)} all read as {quantity}"
        hint = "say which is which with --column, or label each curve, as in 'Id (Vgs=2V)'"
        raise table.sheet.error(f"{cause}; {hint}", table.header_line)
    return [shared + [one[k] for one in series.values()] for k in range(max(counts.values()))]


def _varies(column: Column) -> bool:
    """Whether it holds a voltage that is swept."""
    values = column.values[np.isfinite(column.values)]
    is_voltage = column.quantity is not None and column.quantity.kind == "v"
    return bool(is_voltage and len(values) and np.ptp(values) > 0.05 + 0.1 * np.abs(values).max())


def _is_output(heading: Heading) -> bool:
    return heading.quantity in (Quantity("i", "d"), Quantity("i", "c"))


def _like(column: Column, first: Heading) -> Column:
    """A column under a merged heading, of which only the first cell holds the name and unit."""
    return read_as(column if column.unit else in_unit(column, first), first.quantity or CURRENT)


def _is_no_reading(column: Column) -> bool:
    """`t` may be the time, and `id` the number of the row."""
    values, name = column.values, column.name.lower()
    if column.unit or len(values) < 4:
        return False
    if name == "t":
        return bool((np.diff(values) > 0).mean() > 0.7)
    return name == "id" and (bool((np.diff(values) == 1).all()) or not np.isfinite(values).any())


def _pairs(table: Table, columns: list[Column]) -> list[Column]:
    """Two columns with no names, or pairs named X and Y, are a voltage and a current."""
    names = "".join(column.heading.name.lower() or "-" for column in columns)
    if not (re.fullmatch("(xy)+", names) or (len(columns) == 2 and not table.header_line)):
        return []
    if [column.unit for column in columns] == ["A", "V"]:
        columns = columns[::-1]
    return [read_as(column, CURRENT if k % 2 else VOLTAGE) for k, column in enumerate(columns)]


def _with_steps(table: Table, columns: list[Column], told: list[Column], device: str) -> list[Column]:
    """Headings like `2V` or `Ic @ 10uA` give the value of the drive that no column holds."""
    steps = [column.heading.step for column in columns if column.heading.step]
    pins = {q.pin for c in (*told, *columns) if (q := c.quantity) and q.kind == "v"}
    if not steps or not pins or (len(steps) == 1 and len(columns) + len(told) > 2):
        return columns
    units = {step.unit.base if step.unit else "" for step in steps}
    if device in ("npn", "pnp"):
        named = {"A": "Ib", "V": "Vce" if "b" in pins else "Vbe"}
    else:
        named = dict.fromkeys(("V", "") if device != "diode" else (), "Vds" if "g" in pins else "Vgs")
    stepped = parse_heading(named.get(units.pop(), "")).quantity
    if stepped is None or units:
        hint = "say what the top row steps, with a corner like 'Vce \\ Ib (uA)' or headings like 'Ib=10uA'"
        raise table.sheet.error(hint, table.header_line)
    return [
        read_as(c, c.quantity or CURRENT, labels={stepped: c.heading.step.value}) if c.heading.step else c
        for c in columns
    ]
