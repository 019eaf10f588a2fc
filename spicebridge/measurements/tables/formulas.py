"""A column that the user forms from others: `CH1-CH2`, `(CH1-CH2)/1k`, `CH2*10`, `-3`."""

import re
from dataclasses import replace

import numpy as np

from spicebridge.errors import InputError
from spicebridge.measurements.tables.cells import parse_number
from spicebridge.measurements.tables.names import Heading
from spicebridge.measurements.tables.picking import columns_called
from spicebridge.measurements.tables.table import Column, Table

_SCALED = re.compile(r"(.+)([*/])([^*/]+)")
_LONGEST = 200


def columns_for(table: Table, text: str | int) -> list[Column]:
    """The columns of that heading or number, or else the one of that formula; none if the table lacks them."""
    text = str(text).strip()
    if (named := columns_called(table, text)) or len(text) > _LONGEST:
        return named
    scaled = _SCALED.fullmatch(text)
    factor = parse_number(scaled[3]) if scaled else None
    if not scaled or not factor:
        return _sum(table, text)
    if not 0 < abs(factor.value) < np.inf:
        raise InputError(f"--column: the factor in {text!r} must be a number other than 0")
    inner = scaled[1].strip()
    if not columns_called(table, inner) and _difference(table, inner):
        raise InputError(f"--column: write {text!r} with brackets, as in ({inner}){scaled[2]}{scaled[3]}")
    times = factor.value if scaled[2] == "*" else 1 / factor.value
    return [scaled_by(column, times, text) for column in columns_for(table, inner)]


def scaled_by(column: Column, factor: float, title: str) -> Column:
    """The factor may turn volts into amperes, so the result has no unit of its own."""
    heading = Heading(title, unit=column.heading.unit, labels=column.heading.labels)
    values = column.values * factor
    return replace(column, values=values, name=title, title=title, heading=heading, unit="", bare=False)


def _sum(table: Table, text: str) -> list[Column]:
    if difference := _difference(table, text):
        return difference
    if text.startswith("-"):
        return [replace(c, values=-c.values, title=text) for c in columns_for(table, text[1:])]
    return columns_for(table, text[1:-1]) if text.startswith("(") and text.endswith(")") else []


def _difference(table: Table, text: str) -> list[Column]:
    for minus in re.finditer("[-−]", text):
        first, second = (columns_called(table, part) for part in (text[: minus.start()], text[minus.end() :]))
        if first and len(first) == len(second):
            return [
                replace(a, values=a.values - b.values, title=text, fault=a.fault or b.fault, also=b.number)
                for a, b in zip(first, second, strict=True)
            ]
    return []
