"""Workbooks as sheets: Excel's, old and new, and OpenDocument's."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

from spicebridge.errors import InputError
from spicebridge.files import MEGABYTE
from spicebridge.measurements import limits
from spicebridge.measurements.tables.cells import Cell, parse_unit, tidy
from spicebridge.measurements.tables.sheet import Sheet

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Pages = Iterator[tuple[str, Iterable[list[Cell]]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


@lru_cache(maxsize=1)  # each kind of input looks into a file in turn
def workbook_sheets(data: bytes, path: Path) -> list[Sheet]:
    sheets, cells = [], 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read
            for name, page in _zipped(data, path) if data.startswith(_ZIP) else _xls(data, path):
                rows = []
                for number, row in enumerate(page, 1):
                    cells += len(row) + 1
                    if cells > limits.CELLS // 4:
                        raise InputError(f"it has more than the limit of {limits.CELLS // 4:,} cells", path)
                    if any(cell != "" for cell in row):
                        rows.append((number, row))
                if rows:
                    sheets.append(Sheet(path, partial(iter, rows), name))
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind on a damaged file
        cause = f"this is no workbook, or it is damaged, cut short or encrypted ({str(error)[:80]})"
        raise InputError(cause, path) from error
    if not sheets:
        raise InputError("the workbook is empty", path)
    return sheets


def _check_size(size: int, path: Path) -> None:
    if size > limits.WORKBOOK_BYTES:
        limit = f"{limits.WORKBOOK_BYTES / MEGABYTE:g} MB"
        raise InputError(f"the workbook holds more than the limit of {limit}; save the data as CSV", path)


def _zipped(data: bytes, path: Path) -> Pages:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # A member is never unpacked past the size that it declares.
        _check_size(sum(member.file_size for member in archive.infolist()), path)
        if "content.xml" in archive.namelist():
            _check_repeats(archive.read("content.xml"), path)
            return _ods(data)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError("this archive is no Excel workbook; unpack it, or save it as .xlsx or CSV", path)
    return _xlsx(data)


def _check_repeats(content: bytes, path: Path) -> None:
    """One cell may stand for millions, which the library would lay out before any could be counted."""
    row = column = height = width = cells = 0
    repeats = 1
    for event, element in iterparse(io.BytesIO(content), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            row += repeats * (tag == "table-row")
            element.clear()
            continue
        given = {name.rpartition("}")[2]: value for name, value in element.items()}
        if tag == "table":
            cells, row, height, width = cells + height * width, 0, 0, 0
        elif tag == "table-row":
            column, repeats = 0, int(given.get("number-rows-repeated", 1))
        elif tag.endswith("table-cell"):
            column += int(given.get("number-columns-repeated", 1))
            if given.keys() & {"value-type", "value", "formula"}:
                height, width = row + repeats, max(width, column)
        if cells + height * width > limits.CELLS // 4:
            raise InputError(f"it has more than the limit of {limits.CELLS // 4:,} cells", path)


def _ods(data: bytes) -> Pages:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    def value(cell: Any) -> Cell:
        return float(cell) if type(cell) in (int, float) else str(cell)

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in book.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible:
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            yield sheet.name, ([value(cell) for cell in row] for row in rows)


def _xlsx(data: bytes) -> Pages:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs write wrong ones
            yield sheet.title, ([_xlsx_cell(cell) for cell in row] for row in sheet.iter_rows())


def _xlsx_cell(cell: Any) -> Cell:
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return "" if cell.value is None else str(cell.value)
    # A unit may stand in the number format alone, as in 0.0 "mA".
    shown = re.search(r'"([^"]+)"', cell.number_format or "")
    if shown and parse_unit(tidy(shown[1])):
        return f"{cell.value:.15e} {shown[1]}"
    return float(cell.value)


def _xls(data: bytes, path: Path) -> Pages:
    import xlrd

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return float(cell.value)
        return {xlrd.XL_CELL_DATE: "a date", xlrd.XL_CELL_ERROR: "#N/A"}.get(cell.ctype, str(cell.value))

    _check_size(len(data), path)
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    for sheet in book:
        if not sheet.visibility:
            yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())
