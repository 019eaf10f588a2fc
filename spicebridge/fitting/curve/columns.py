"""Which columns of a table are x and y, and which curves it holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spicebridge.errors import InputError
from spicebridge.measurements.tables.picking import columns_called, no_column_called
from spicebridge.measurements.tables.quantities import UNITS
from spicebridge.measurements.tables.table import Column, Table
from spicebridge.units import engineering

ColumnName = str | int | None

_LARGEST, _SMALLEST_SPAN = 1e30, 1e-30
_SHORTEST = 5  # points of a curve
_DISTINCT = 0.02  # of the span of y; sweeps that differ by less are repeats of one curve


@dataclass(frozen=True, eq=False)
class Samples:
    """One curve, in SI units. `label` tells it from the others of its file."""

    path: Path
    label: str
    across: Column
    up: Column
    x: np.ndarray
    y: np.ndarray
    incomplete: int = 0  # rows left out for lacking x or y

    @property
    def title(self) -> str:
        return _joined(self.path.name, self.label)


def curves_in(
    tables: Sequence[Table], x: ColumnName = None, y: ColumnName = None, by: ColumnName = None
) -> Iterator[Samples]:
    """The curves of one file.

    A family has a column `by` that steps from curve to curve, several y beside one x, pairs of x and y,
    or sweeps one below the other.
    """
    for table in tables:
        pairs, steps = _layout(table, x, y, by)
        for across, up in pairs:
            for step, rows in _groups(table, steps):
                label = _joined(_own_constants(table, tables), up.name * (len(pairs) > 1), step)
                samples = _samples(table, across, up, rows, label)
                yield from [samples] if steps else _sweeps(samples)


def unit_of(column: Column) -> str:
    """As written, or as a name like `Vds` implies."""
    quantity = column.heading.quantity
    return column.unit or ({"v": "V", "i": "A"}.get(quantity.kind, "") if quantity else "")


def unknown_unit(column: Column) -> str:
    """What stands in the heading where a unit would, if it was not read as one."""
    bracketed = re.search(r"\s[(\[]([^\W\d][^()\[\]=]{0,11})[)\]]$", column.title)
    return bracketed[1] if bracketed and not column.unit else ""


def _layout(
    table: Table, x: ColumnName, y: ColumnName, by: ColumnName
) -> tuple[list[tuple[Column, Column]], Column | None]:
    """The x and y of each pair of columns, and the column that steps."""
    across, up, stepping = (_named(table, name) for name in (x, y, by))
    given = [*across, *up, *stepping]
    if len(set(given)) < len(given):
        raise InputError("--x, --y and --by must name different columns", table.path)
    if len(stepping) > 1:
        raise InputError(f"{len(stepping)} columns are called {by!r}; give the column's number", table.path)
    free = [column for column in table.columns if column not in given]
    wanted = (not across) + (not up)
    if len(useful := [c for c in free if not _is_constant(c) and not _is_row_number(c, table)]) >= wanted:
        free = useful
    if len(free) < wanted:
        raise InputError("a curve needs two columns of numbers, x and y", table.path)
    steps = stepping[0] if stepping else None
    if not steps and len(free) > wanted and len(across) < 2 and (steps := _stepped(free)):
        free.remove(steps)
    if not given and not steps and _are_pairs(free):
        across, up = free[::2], free[1::2]
    if wanted == len(free) == 2 and _is_voltage_sweep(*free):
        free.reverse()
    across = across or [free.pop(0)]
    up = up or free
    if len({(column.unit, column.heading.quantity) for column in up}) > 1 or len(across) not in (1, len(up)):
        names = ", ".join(repr(column.name) for column in table.columns[:8])
        raise InputError(f"it is unclear which of the columns {names} to fit; give --x and --y", table.path)
    return [(across[k % len(across)], column) for k, column in enumerate(up)], steps


def _named(table: Table, name: ColumnName) -> list[Column]:
    """By heading or number. `DrainI` also names all of `DrainI(1)`, `DrainI(2)`, ..."""
    if name is None:
        return []
    found = columns_called(table, name) or [c for c in table.columns if _stem(c) == str(name).strip().lower()]
    if not found:
        raise no_column_called(table, name)
    return found


def _stem(column: Column) -> str:
    return re.sub(r"[ _]?\(?\d{1,4}\)?$", "", column.heading.name.lower())


def _filled(column: Column) -> np.ndarray:
    return column.values[np.isfinite(column.values)]


def _is_constant(column: Column) -> bool:
    return bool(np.ptp(_filled(column)) == 0)


def _is_row_number(column: Column, table: Table) -> bool:
    counts = column.values[0] in (0, 1) and bool(np.all(np.diff(column.values) == 1))
    anonymous = column.title.lower().strip("#№. ") in ("", "n", "no", "index", "point", "row")
    return counts and anonymous and column is table.columns[0] and bool(table.header_line)


def _is_voltage_sweep(first: Column, second: Column) -> bool:
    """A current that stands before the evenly stepped voltage which drove it."""

    def even(column: Column) -> bool:
        steps = np.diff(np.unique(_filled(column)))
        return len(steps) > 1 and np.ptp(steps) < 0.05 * steps.mean()

    return (unit_of(first), unit_of(second)) == ("A", "V") and even(second) and not even(first)


def _stepped(columns: list[Column]) -> Column | None:
    """The column that holds a few values, each for a whole curve."""
    for column in sorted(columns, key=lambda column: len(np.unique(_filled(column)))):
        counts = np.unique(_filled(column), return_counts=True)[1]
        if counts.min() >= _SHORTEST and counts.sum() >= 0.9 * len(column.values):
            return column
    return None


def _are_pairs(columns: list[Column]) -> bool:
    if len(columns) < 4 or len(columns) % 2:
        return False
    first = columns[0]

    def like_first(column: Column) -> bool:
        named = first.title != "" and _stem(column) == _stem(first)
        return named or np.array_equal(column.values, first.values, equal_nan=True)

    return all(map(like_first, columns[::2])) and not any(map(like_first, columns[1::2]))


def _own_constants(table: Table, tables: Sequence[Table]) -> str:
    """Those that tell this block of a file from the others."""
    return ", ".join(
        f"{quantity} = {engineering(value, UNITS[quantity.kind][0])}"
        for quantity, value in table.constants.items()
        if any(other.constants.get(quantity) != value for other in tables)
    )


def _groups(table: Table, steps: Column | None) -> list[tuple[str, np.ndarray]]:
    if not steps:
        return [("", np.arange(len(table.line)))]
    if (empty := np.isnan(steps.values)).any():
        raise InputError(f"column {steps.name!r} is empty here", table.path, int(table.line[empty.argmax()]))
    order = np.argsort(steps.values, kind="stable")
    values, starts = np.unique(steps.values[order], return_index=True)
    labels = (f"{steps.name} = {value:g} {steps.unit}".rstrip() for value in values)
    return list(zip(labels, np.split(order, starts[1:]), strict=True))


def _samples(table: Table, across: Column, up: Column, rows: np.ndarray, label: str) -> Samples:
    x, y = across.values[rows], up.values[rows]
    if (huge := (np.abs(x) > _LARGEST) | (np.abs(y) > _LARGEST)).any():
        cause = f"a value is above {_LARGEST:g}, as when an instrument overflows; remove the row"
        raise InputError(cause, table.path, int(table.line[rows[huge.argmax()]]))
    whole = np.isfinite(x) & np.isfinite(y)
    if whole.any() and any(0 < np.ptp(values[whole]) < _SMALLEST_SPAN for values in (x, y)):
        raise InputError(f"a column spans less than {_SMALLEST_SPAN:g}; rescale it", table.path)
    incomplete = int((np.isfinite(x) ^ np.isfinite(y)).sum())
    return Samples(table.path, label, across, up, x[whole], y[whole], incomplete)


def _sweeps(samples: Samples) -> list[Samples]:
    """Split where x starts again, unless the sweeps only repeat one curve."""
    if len(samples.x) < 2 * _SHORTEST:
        return [samples]
    rising = samples.x * np.sign(np.median(np.diff(samples.x)))
    starts = np.flatnonzero(np.diff(rising) < 0) + 1
    xs, ys = np.split(rising, starts), np.split(samples.y, starts)
    if len(xs) < 2 or min(map(len, xs)) < _SHORTEST:
        return [samples]
    noise = np.median(np.abs(np.concatenate([np.diff(y, 2) for y in ys])))
    gaps = (
        np.abs(y - np.interp(x, xs[0], ys[0]))[(x >= xs[0][0]) & (x <= xs[0][-1])]
        for x, y in zip(xs, ys, strict=True)
    )
    if all(not gap.size or gap.mean() < max(2 * noise, _DISTINCT * np.ptp(samples.y)) for gap in gaps):
        return [samples]
    return [
        replace(
            samples,
            label=_joined(samples.label, f"sweep {k}"),
            x=x,
            y=y,
            incomplete=samples.incomplete * (k == 1),
        )
        for k, (x, y) in enumerate(zip(np.split(samples.x, starts), ys, strict=True), 1)
    ]


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
