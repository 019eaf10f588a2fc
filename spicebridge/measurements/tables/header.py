"""Finds the header among the rows of text above some numbers, and makes one title for each column of it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from spicebridge.measurements.tables.captions import as_assignment
from spicebridge.measurements.tables.cells import parse_number, parse_unit, tidy
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.number_runs import TextRow
from spicebridge.measurements.tables.quantities import TEMPERATURE, Quantity
from spicebridge.measurements.tables.text import split_words

_REACH = 6  # rows above the numbers
_CORNER = re.compile(r"\\|/(?= ?[VUIvui]\w)")


class Header(NamedTuple):
    line: int
    titles: list[str]
    other_rows: list[TextRow]


def find_header(rows: Sequence[TextRow], filled: Sequence[int], inherited: Sequence[str]) -> Header | None:
    """A row of names, perhaps with labels or more words above, and units or labels below.

    `filled` are the columns that hold numbers. Where a header is `inherited`, a mere remark does not replace it.
    """
    first = max(len(rows) - _REACH, 0)
    near = {k: _paired(_spelt_labels(_spread(rows[k][1], len(filled)))) for k in range(first, len(rows))}

    def spans(cells: list[str]) -> bool:
        return sum(bool(cells[k].strip(" -=_")) for k in filled if k < len(cells)) >= max(2, len(filled) // 2)

    def merit(k: int) -> tuple[bool, int, int]:
        cells = near[k]
        return (
            not _is_units(cells),
            len(cells) if _is_steps(cells) and k == len(rows) - 1 else _named(cells),
            k,
        )

    candidates = [k for k in near if spans(near[k]) and not _is_temperature(near[k])]
    if not candidates:
        return None
    best = max(candidates, key=merit)
    if _is_steps(near[best]) and best - 1 in near and _heads_steps(near[best - 1], near[best]):
        best -= 1
    names = near[best]
    if not _is_labels(names):
        only_constants = all(parse_heading(cell).labels for cell in names if cell)
        heads_all = all(any(names[k : k + 1]) for k in filled) and not (
            _named(inherited) and re.search(r"\d", "".join(names))
        )
        is_repeated = all(names[k : k + 1] == list(inherited[k : k + 1]) for k in filled)
        is_remark = inherited and _named(names) < 2 and not (_is_steps(names) or heads_all or is_repeated)
        if only_constants or is_remark:
            return None
    above = near.get(best - 1, [])
    start, stop, parts = best, best + 1, [_matrix_titles(names, above) if _is_steps(names) else names]
    if _is_labels(above) or (_is_steps(above) and _heads_steps(names, above)):
        start, parts = best - 1, [*parts, _as_labels(above)]
    elif _completes(above, names):
        start, parts = best - 1, [_joined(above, names)]
    while stop in near and any(kind(near[stop]) for kind in (_is_units, _is_labels, _is_steps)):
        parts.append(_as_labels(near[stop]))
        stop += 1
    # Over no numbers, `Gate voltage 3 V` is a constant, and not the third gate voltage.
    titles = [
        title if k in filled or title[-1:].isdigit() else as_assignment(title)
        for k, title in enumerate(_titles(parts))
    ]
    return Header(rows[best][0], titles, [*rows[:start], *rows[stop:]])


def _quantity(cell: str) -> Quantity | None:
    return parse_heading(cell).quantity


def _named(cells: Sequence[str]) -> int:
    return sum(_quantity(cell) is not None for cell in cells)


def _is_temperature(cells: Sequence[str]) -> bool:
    """Like `Temperature, 25`."""
    name, *rest = filter(None, cells)
    return _quantity(name) == TEMPERATURE and len(rest) == 1 and parse_number(rest[0]) is not None


def _is_units(cells: Sequence[str]) -> bool:
    units = [parse_unit(tidy(cell).strip("()[]")) for cell in cells if cell.strip(" -")]
    return bool(units) and 2 * sum(bool(unit and unit.base) for unit in units) > len(units)


def _is_labels(cells: Sequence[str]) -> bool:
    """Like `Vgs=2V, Vgs=3V`."""
    found = [set(labels) for cell in cells if (labels := parse_heading(cell).labels)]
    return len(found) > 1 and bool(set.intersection(*found))


def _is_steps(cells: Sequence[str]) -> bool:
    """Like `Vgs, 2, 3`."""
    return all(parse_number(cell) for cell in cells[1:] if cell) and sum(map(bool, cells[1:])) > 1


def _heads_steps(names: Sequence[str], steps: Sequence[str]) -> bool:
    """Whether a current is named for every step."""
    named = [_quantity(names[k]) if k < len(names) else None for k, cell in enumerate(steps) if k and cell]
    return all(quantity and quantity.kind == "i" for quantity in named)


def _spread(cells: list[str], width: int) -> list[str]:
    """A header set off by spaces, above numbers set off by something else."""
    words = split_words(cells[0]) if cells and not any(cells[1:]) else []
    return (
        words if len(words) == width and sum(bool(q and q.pin) for q in map(_quantity, words)) > 1 else cells
    )


def _spelt_labels(cells: list[str]) -> list[str]:
    """`Temp. 10, Temp. 50` as labels. Among other names, `Temp 1` is the first thermometer."""
    labels = [as_assignment(cell) for cell in cells]
    return labels if _is_labels(labels) and not _named(labels) else cells


def _paired(cells: list[str]) -> list[str]:
    """`Vgs, 2, Vgs, 3` as labels."""
    starts = [
        k for k in range(len(cells) - 1) if parse_number(cells[k + 1]) and _quantity(cells[k].rstrip("=: "))
    ]
    if len(starts) < 2 or len({cells[k] for k in starts}) > 1:
        return cells
    paired = list(cells)
    for k in starts:
        paired[k : k + 2] = f"{cells[k].rstrip('=: ')}={cells[k + 1]}", ""
    return paired


def _labelled(stepped: str, steps: Sequence[str]) -> list[str]:
    return [f"{stepped.strip(' =:')}={step}" if step else "" for step in steps]


def _as_labels(cells: list[str]) -> list[str]:
    return ["", *_labelled(cells[0], cells[1:])] if _is_steps(cells) and _quantity(cells[0]) else cells


def _matrix_titles(cells: list[str], above: Sequence[str]) -> list[str]:
    """The corner is like `Vds \\ Vgs`, or what is stepped stands over the steps."""
    along, *across = _CORNER.split(cells[0], maxsplit=1)
    for name in [*across, *above[1:]]:
        quantity = _quantity(name)
        if quantity and quantity.pin and (quantity.kind == "v" or quantity.pin == "b"):
            return [along, *_labelled(name, cells[1:])]
    return cells


def _joined(above: Sequence[str], names: Sequence[str]) -> list[str]:
    return [f"{above[k]} {name}".strip() if k < len(above) else name for k, name in enumerate(names)]


def _completes(above: Sequence[str], names: Sequence[str]) -> bool:
    """Like `Drain, Gate` over `Voltage, Voltage`."""

    def pins(cells: Sequence[str]) -> int:
        return sum(bool(quantity and quantity.pin) for quantity in map(_quantity, cells))

    return sum(map(bool, above)) > 1 and pins(_joined(above, names)) > max(pins(names), 1)


def _titles(rows: list[list[str]]) -> list[str]:
    titles = [""] * max(map(len, rows))
    for index, cells in enumerate(rows):
        units = index > 0 and _is_units(cells)
        for k, cell in enumerate(cells):
            if cell.strip(" -"):
                titles[k] += f" ({cell.strip('()[]')})" if units else f" @ {cell}" if titles[k] else cell
    return titles
