"""Picks a table's columns: those that a user names, or the one whose heading fits a role."""

import re

from spicebridge.errors import InputError, suggest
from spicebridge.measurements.tables.cells import tidy
from spicebridge.measurements.tables.table import Column, Table


def columns_called(table: Table, name: str | int) -> list[Column]:
    """By heading, with or without its unit, or else by number."""
    wanted = tidy(str(name)).lower()
    by_heading = [c for c in table.columns if wanted in (tidy(c.title).lower(), c.name.lower())]
    by_number = [c for c in table.columns if wanted == str(c.number)]
    # An oscilloscope joins the unit to the name, as in CH1V.
    return by_heading or by_number or [c for c in table.columns if wanted and c.title.lower() == f"{wanted}v"]


def no_column_called(table: Table, name: str | int) -> InputError:
    choices = suggest(str(name), [column.name for column in table.columns])
    return table.sheet.error(f"there is no column {name!r:.60} with numbers; {choices}", table.header_line)


def column_headed(table: Table, role: str, pattern: str, needed: bool = False) -> Column | None:
    """The one column whose heading, in lower case, holds the pattern."""
    found = [column for column in table.columns if re.search(pattern, column.title.lower())]
    if len(found) > 1 or (needed and not found):
        raise table.sheet.error(
            f"it needs one column headed '{role}', and has {len(found)}", table.header_line
        )
    return found[0] if found else None
