"""The size of a MOSFET, as a header, a column, a name or the user states it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from spicebridge.devices.sizes import MICROMETRE, Size
from spicebridge.errors import InputError
from spicebridge.measurements.readings import Readings
from spicebridge.measurements.tables.cells import tidy
from spicebridge.measurements.tables.table import Column, Table

#: `w` is the width of all `nf` fingers together, as in SPICE, and `m` counts such devices.
Dimensions = Mapping[str, float]

_NAMES = {"w": "w", "width": "w", "l": "l", "length": "l", "lg": "l", "wg": "w", "nf": "nf", "fingers": "nf"}
_NAMES |= {"m": "m", "mult": "m"}
_METRES = {"nm": 1e-9, "n": 1e-9, "um": 1e-6, "u": 1e-6, "micron": 1e-6, "mm": 1e-3, "m": 1e-3}
_BARE_METRES = 5e-3  # a bare number below this is in metres, and one above in micrometres
_PLAUSIBLE = (1e-9, 10.0)  # metres
_MOST_SIZES = 500
_NUMBER = r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)"
_UNIT = r"(nm|um|mm|micron|[num])"
_IN_TEXT = re.compile(
    rf"(?<![a-z])(width|length|nf|lg|wg|[wlm])[ _]?[=:]?[ _]?(\d+(?:[.p]\d+)?(?:e-\d+)?)"
    rf"(?: ?{_UNIT}(\d*))?(?![a-km-vx-z\d])"
)
_RATIO = re.compile(rf"(?<![a-z])w ?/ ?l ?[=:]? ?{_NUMBER} ?{_UNIT}? ?/ ?{_NUMBER} ?{_UNIT}?(?![a-z])")


def _plain(text: str) -> str:
    return tidy(text).lower().replace("μ", "u")


def dimension_named(text: str) -> tuple[str, str] | None:
    """`w`, `l`, `nf` or `m`, and the unit, of a name such as `MAIN.W` or `Length (µm)`."""
    word = re.sub(r"^(?:main\.|dev_geom_|channel[ _]|gate[ _])", "", _plain(text))
    match = re.fullmatch(rf"([a-z]+)(?:[ _]*[ _(\[/] ?{_UNIT} ?[)\]]?)?", word)
    if not match or match[1] not in _NAMES:
        return None
    return _NAMES[match[1]], "" if match[2] in (None, "m") else match[2]


def _value(name: str, number: float, unit: str) -> float:
    if name in ("nf", "m"):
        return number
    return float(f"{number * _METRES.get(unit, 1.0 if number < _BARE_METRES else MICROMETRE):.6g}")


def stated(name: str, value: str | float) -> dict[str, float]:
    """What a pair such as `MAIN.L "130.0n"` gives; nothing if it is no dimension."""
    named, number = (
        dimension_named(name),
        re.fullmatch(rf"{_NUMBER} ?{_UNIT}?", _plain(str(value)).strip('" ')),
    )
    if not (named and number):
        return {}
    return {named[0]: _value(named[0], float(number[1]), number[2] or named[1])}


def in_text(text: str) -> dict[str, float]:
    """From `W10u0_L0u13`, `w7u_l8u_m1`, `W = 10 µm, L = 130 nm` or `W/L = 10/0.13`; both or nothing."""
    text = _plain(text)
    found: dict[str, float] = {}
    if ratio := _RATIO.search(text):
        unit = ratio[4] or ""
        return {"w": _value("w", float(ratio[1]), ratio[2] or unit), "l": _value("l", float(ratio[3]), unit)}
    for name, digits, unit, decimals in _IN_TEXT.findall(text):
        number = float(f"{digits}.{decimals}" if decimals and digits.isdigit() else digits.replace("p", "."))
        found.setdefault(_NAMES[name], _value(_NAMES[name], number, unit))
    return found if {"w", "l"} <= found.keys() else {}


def size_columns(table: Table) -> dict[str, Column]:
    """A lone `W` or `M` may be anything, so a width and a length must both be there, or one must vary."""
    found = {named[0]: column for column in table.columns if (named := dimension_named(column.title))}
    varies = any(len(np.unique(found[name].values)) > 1 for name in found.keys() & {"w", "l"})
    return found if varies or {"w", "l"} <= found.keys() else {}


def by_size(readings: Readings, table: Table) -> Iterator[Readings]:
    """The rows of each size, with the dimensions that the table's columns and the text above it give."""
    above = in_text(" ".join(cell for _, cells in table.text for cell in cells))
    columns = size_columns(table)
    if not columns:
        yield replace(readings, dimensions=above)
        return
    for column in columns.values():
        if column.fault or not np.isfinite(column.values[0]):
            line, cause = column.fault or (table.line[0], "the first row has no value")
            raise table.sheet.error(f"in column {column.name!r}, {cause}", line)
    rows = np.column_stack([_filled_down(name, column) for name, column in columns.items()])
    sizes, number = np.unique(rows, axis=0, return_inverse=True)
    if len(sizes) > _MOST_SIZES:
        raise table.sheet.error(
            f"the table holds more than the limit of {_MOST_SIZES} sizes", table.header_line
        )
    for k, size in enumerate(sizes.tolist()):
        if (own := np.isin(readings.line, table.line[number.ravel() == k])).any():
            yield replace(readings.select(own), dimensions=above | dict(zip(columns, size, strict=True)))


def _filled_down(name: str, column: Column) -> np.ndarray:
    """A value that is given once holds for the rows below it."""
    present = np.isfinite(column.values)
    values = column.values[np.maximum.accumulate(np.where(present, np.arange(len(present)), 0))]
    unit = named[1] if (named := dimension_named(column.title)) else ""
    if column.heading.unit and not column.heading.unit.base:  # the table has applied a bare prefix
        unit = ""
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([_value(name, value, unit) for value in distinct])[index]


def told_dimensions(constants: Mapping[str, str | float]) -> dict[str, float]:
    found: dict[str, float] = {}
    for key, given in constants.items():
        if dimension_named(key) and not stated(key, given):
            raise InputError(f"--constant {key}={given}: write it like w=10u, l=130n or m=4")
        found |= stated(key, given)
    return found


def size_of(dimensions: Dimensions) -> Size | None:
    """None unless both width and length are known. Each finger counts as one of `m` channels."""
    if not {"w", "l"} <= dimensions.keys():
        return None
    fingers, copies = dimensions.get("nf") or 1.0, dimensions.get("m") or 1.0
    size = Size(float(f"{dimensions['w'] / fingers:.6g}"), dimensions["l"], fingers * copies)
    low, high = _PLAUSIBLE
    return size if low <= min(size[:2]) and max(size[:2]) <= high and size.m > 0 else None
