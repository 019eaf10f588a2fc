"""LabVIEW `.lvm`: segments of columns, each below a block of settings in which numbers are no readings."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from spicebridge.measurements.tables.sheet import Row, Sheet, cell_text

_SETTINGS = {"writer_version", "reader_version", "channels", "samples", "date", "time", "x0", "delta_x"}
_SETTINGS |= {"x_dimension", "y_dimension", "x_unit_label", "***end_of_header***"}


def is_labview(sheet: Sheet) -> bool:
    firsts = (cell_text(cells[0]).lower() for _, cells in islice(sheet.rows(), 20) if cells)
    return any(first.startswith(("labview measurement", "***end_of_header")) for first in firsts)


def without_settings(sheet: Sheet) -> Sheet:
    """Each channel's unit goes into its heading. Notes stay, for the conditions that they may state."""

    def rows() -> Iterator[Row]:
        units: list[str] = []
        for line, cells in sheet.rows():
            key = cell_text(cells[0]).lower() if cells else ""
            if key == "y_unit_label":
                units = ["", *map(cell_text, cells[1:])]
            elif key == "x_value":
                names = [cell_text(cell) for cell in cells]
                yield (
                    line,
                    [
                        f"{name} ({units[k]})" if any(units[k : k + 1]) else name
                        for k, name in enumerate(names)
                    ],
                )
            elif key not in _SETTINGS:
                yield line, cells

    return replace(sheet, rows=rows)
