"""Tables that run sideways, with a quantity in each row."""

from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest

from spicebridge.measurements.tables.cells import parse_number
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.sheet import Sheet, cell_text

_MOST_ROWS = 100
_FEWEST_POINTS = 4


def upright(sheet: Sheet) -> Sheet:
    """The sheet with such rows turned into columns; any other sheet as it is."""
    rows = [(line, list(cells)) for line, cells in islice(sheet.rows(), _MOST_ROWS + 1)]
    numeric = {
        line: cells
        for line, cells in rows
        if sum(parse_number(cell_text(cell)) is not None for cell in cells[:20]) >= _FEWEST_POINTS
    }
    quantities = [parse_heading(cell_text(cells[0])).quantity for cells in numeric.values()]
    if len(rows) > _MOST_ROWS or {"v", "i"} - {q.kind for q in quantities if q} or not all(quantities):
        return sheet
    first = min(numeric)
    turned = [(first, cells) for cells in zip_longest(*numeric.values(), fillvalue="")]
    notes = (*sheet.notes, "The table runs sideways, with a quantity in each row.")
    above = [row for row in rows if row[0] < first]
    below = [row for row in rows if row[0] > first and row[0] not in numeric]
    return replace(sheet, rows=partial(iter, [*above, *turned, *below]), notes=notes, open_line=0)
