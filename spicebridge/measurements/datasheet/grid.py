"""Finds the heading of a datasheet's table, and puts each cell below it in its column."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest
from pathlib import Path

from spicebridge.errors import InputError
from spicebridge.measurements.datasheet.words import plain, read_conditions, read_unit, squashed
from spicebridge.measurements.tables.sheet import Row, cell_text

VALUES = ("min", "typ", "max")
Cells = dict[str, str]  # by the role of the column

MOST_LINES = 2000
_HEADING_WITHIN = 200  # lines
_ROLES = {
    "symbol": "sym(bols?|b|bole)?",
    "name": "(electrical|static|dynamic)?(param(eters?)?|characteristics?|descriptions?|items?|name|ratings?)",
    "conditions": ".{0,12}(conditions?|cond|bedingung(en)?).{0,60}",
    "min": "min(imum)?(value)?",
    "typ": "typ(ical)?(value)?|nom(inal)?",
    "max": "max(imum)?(value)?",
    "value": "values?|limits?",
    "unit": "units?|einheit",
}
_VALUE_WORD = re.compile(r"[-+±<>≤≥]?\.?\d[\d.,]*|-+")
_CHUNK = re.compile(r"\S+(?: \S+)*")


def _role(heading: str) -> str:
    word = squashed(heading[:200])
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), "")


def _roles(cells: Sequence[str], below: Sequence[str] = ()) -> list[str]:
    """Those of a heading, or none. `Min Typ Max` may stand on a line of their own, below `Values`."""
    roles, lower = [_role(cell) for cell in cells[:40]], [_role(cell) for cell in below[:40]]
    if set(lower) & set(VALUES) and not set(lower) & {"symbol", "name"}:
        roles = [under or over for over, under in zip_longest(roles, lower, fillvalue="")]
    if set(roles) & set(VALUES):
        return roles if {"symbol", "name"} & set(roles) else []
    named = "symbol" in roles or {"name", "conditions"} <= set(roles)
    return ["typ" if role == "value" else role for role in roles] if named and "value" in roles else []


def text_rows(lines: Sequence[str]) -> list[Row]:
    """The cells of a text, split as its heading is; none if it has no such heading."""
    head = [line[:2000] for line in lines[:_HEADING_WITHIN]]
    for k, line in enumerate(head):
        if not re.search("(?i)sym|param|charac|item|descr|name", line):
            continue
        for delimiter in "\t;|,":
            if delimiter in line:
                first, *rest = islice(csv.reader(head[k:], delimiter=delimiter), 2)
                if _roles(first, rest[0] if rest else ()):
                    return list(_delimited(lines, k, delimiter))
        if _roles(_CHUNK.findall(line)):
            return list(_aligned(lines, k))
        if roles := _roles(re.sub(r"(?i)test (?=cond)", "", line).split()):
            return [(k + 1, roles), *_spaced(lines, k, roles)]
    return []


def _delimited(lines: Sequence[str], start: int, delimiter: str) -> Iterator[Row]:
    ended = (f"{line}\n" for line in lines[start:])
    reader, number = csv.reader(ended, delimiter=delimiter, skipinitialspace=True), start + 1
    for cells in reader:
        yield number, cells
        number = start + reader.line_num + 1


def _aligned(lines: Sequence[str], start: int) -> Iterator[Row]:
    """Columns set with spaces: a piece of text belongs to the heading that it overlaps most."""
    spans = [match.span() for match in _CHUNK.finditer(lines[start])]
    for number, line in enumerate(lines[start:], start + 1):
        pieces = list(_CHUNK.finditer(line))
        cells = [""] * len(spans)
        for k, piece in enumerate(pieces):
            overlaps = [min(piece.end(), end) - max(piece.start(), begin) for begin, end in spans]
            column = k if len(pieces) == len(spans) else overlaps.index(max(overlaps))
            cells[column] = f"{cells[column]}  {piece[0]}".strip()
        yield number, cells


def _spaced(lines: Sequence[str], start: int, roles: Sequence[str]) -> Iterator[Row]:
    """Text pasted from a PDF, with single spaces. Only dashes can tell which of the values are missing."""
    columns = [role for role in roles if role in VALUES]
    for number, line in enumerate(lines[start + 1 :], start + 2):
        words = read_conditions(line)[1].replace(", ", " ").replace(";", " ").split()
        words = [word for word in words if word.strip(",()")]
        at = [k for k, word in enumerate(words) if _VALUE_WORD.fullmatch(word)]
        values, before = [words[k] for k in at], words[: at[0]] if at else words
        unit = next((word for word in words[at[0] :] if read_unit(word)), "") if at else ""
        if not unit and len(values) == len(columns) + 1 and values[-1] == "-":
            values.pop()
        first = "name" not in roles or roles.index("name") > [*roles, "symbol"].index("symbol")
        cells = {"symbol": before[0 if first else -1] if before else "", "unit": unit, "conditions": line}
        if len(values) == len(columns):
            cells |= dict(zip(columns, values, strict=True))
        elif values:
            cells[columns[0]] = f"{' '.join(values)} (in which columns? put a dash in each empty one)"
        extra = [] if "conditions" in roles else [line]
        yield number, [*(cells.get(role, "") for role in roles), *extra]


def labelled_rows(rows: Iterable[Row], path: Path) -> Iterator[tuple[int, Cells | None]]:
    """Each line below a heading, with its cells by role; None stands for a heading."""
    remaining = iter(rows)
    texts = [(number, [cell_text(cell) for cell in row]) for number, row in islice(remaining, MOST_LINES)]
    roles: list[str] = []
    for (number, cells), (_, below) in zip(texts, [*texts[1:], (0, [])], strict=False):
        if heading := _roles(cells, below):
            if twice := [role for role in VALUES if heading.count(role) > 1]:
                cause = f"the table has several columns of {twice[0]} values; keep those of one part"
                raise InputError(cause, path, number)
            roles = heading
            yield number, None
        elif roles and any(cells) and not any(_role(cell) in VALUES for cell in cells):
            yield from ((number, part) for part in _stacked(_by_role(cells, roles)))
        elif not roles and number > _HEADING_WITHIN:
            return
    if roles and any(True for _ in remaining):
        raise InputError(f"a datasheet's table may have {MOST_LINES:,} lines at most", path)


def _by_role(cells: list[str], roles: Sequence[str]) -> Cells:
    if "conditions" in roles:  # commas between conditions that nobody put in quotes
        k = roles.index("conditions")
        while len(cells) > max(len(roles), k + 1) and "=" in cells[k + 1]:
            cells = [*cells[:k], f"{cells[k]}, {cells[k + 1]}", *cells[k + 2 :]]
    found: Cells = {}
    for role, cell in zip_longest(roles, cells, fillvalue=""):
        key = role if role and role != "value" else "other"
        found[key] = f"{found.get(key, '')} {cell[:2000]}".strip()
    return found


def _stacked(cells: Cells) -> Iterator[Cells]:
    """One row of a printed table may hold several tests, on the lines of its cells."""
    lines = {role: text.splitlines() for role, text in cells.items()}
    count = max(len(lines.get(role, ())) for role in VALUES)
    tests = {role: [line for line in parts if "=" in line] for role, parts in lines.items()}
    stacked = next((role for role, parts in tests.items() if len(parts) == count), None)
    if count < 2 or not stacked or any(len(lines.get(role, ())) not in (0, count) for role in VALUES):
        yield cells
        return
    for k in range(count):
        own = {role: plain(lines[role][k]) for role in VALUES if lines.get(role)}
        title = " ".join(line for line in lines[stacked] if "=" not in line)
        yield cells | own | {stacked: f"{title} {tests[stacked][k]}"}
