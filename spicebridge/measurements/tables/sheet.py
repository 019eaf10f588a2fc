"""Rows of cells, from a text file or from one sheet of a workbook."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from spicebridge.errors import InputError
from spicebridge.measurements.tables.cells import Cell

Row = tuple[int, Sequence[Cell]]  # the line's number, and its cells


@dataclass(frozen=True)
class Sheet:
    """`rows` starts anew at each call, so that a large file's cells are never all in memory."""

    path: Path
    rows: Callable[[], Iterator[Row]]
    name: str = ""  # of a workbook's sheet
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    open_line: int = 0  # the last line, if the file ends without a line break

    def error(self, cause: str, line: int | None = None) -> InputError:
        where = f"in sheet {self.name!r}, " if self.name else ""
        return InputError(where + cause, self.path, None if line is None else int(line))


def cell_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"
