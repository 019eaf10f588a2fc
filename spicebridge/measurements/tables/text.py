"""A text file as a sheet: its code page and its delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path

from spicebridge.errors import InputError
from spicebridge.files import decode
from spicebridge.measurements import limits
from spicebridge.measurements.tables.cells import parse_number, parse_unit, tidy
from spicebridge.measurements.tables.names import parse_heading
from spicebridge.measurements.tables.sheet import Row, Sheet

COMMENT_MARKS = "#%!*/"

_DELIMITERS = ("\t", ";", "|", ",", " ")
_LOGGED = re.compile(
    r'(?<!\w)([^\W\d]\w{0,20}(?: ?\(\w{1,4}\))?)"? ?[=:] {0,3}'
    r"([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?(?: ?[^\W\d_]{1,3}\b(?! ?[=:(]))?)"
)
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"[^"]*$')
_NUMBERS = re.compile(r" *[-+.]*\d[\d\s.,;eE+-]*")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_MOST_WRAPS = 40
_CYRILLIC_PAGES = ("cp1251", "cp866", "koi8-r")
_CYRILLIC_NAME = re.compile(
    r"(?i)\b[UV]_?(?:си|зи|кэ|бэ|кб|пр|з[12]и?)\b|\bнапряжение\b|, м?[ВА]\b|\(м[ВА]\)"
)


def text_lines(data: bytes, path: Path, encoding: str | None) -> tuple[list[str], tuple[str, ...]]:
    """The lines, and a note if the code page had to be inferred."""
    page = None if encoding else _cyrillic_page(data)
    text = decode(data, path, encoding or page)
    if not text or text.isspace():
        raise InputError("the file is empty", path)
    if text.count("\n") > limits.ROWS:
        raise InputError(f"the file has more than the limit of {limits.ROWS:,} lines", path)
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > limits.LINE_CHARACTERS:
        cause = (
            f"this is no table: the line is longer than the limit of {limits.LINE_CHARACTERS:,} characters"
        )
        raise InputError(cause, path, lines.index(longest) + 1)
    return lines, (f"The text is read as {page}, in which its column names make sense.",) if page else ()


def text_sheet(lines: list[str], path: Path, notes: tuple[str, ...] = ()) -> Sheet:
    lines = _without_remarks(_unwrapped(lines))
    _check_last_number(lines, path)
    if keys := _log_keys(lines):
        return Sheet(path, partial(_log_rows, lines, keys), "", "\t", notes, _open_line(lines))
    delimiter = _delimiter(lines)

    def rows() -> Iterator[Row]:
        return ((number, _split(line, delimiter)) for number, line in enumerate(lines, 1) if line)

    return Sheet(path, rows, "", delimiter, notes, _open_line(lines))


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet saves a cell with a line break in quotes, over several lines. Lines keep their numbers."""
    lines = list(lines)
    for start in [k for k, line in enumerate(lines) if line.count('"') % 2][: limits.TEXT_ROWS]:
        row = lines[start]
        for stop in range(start + 1, min(start + _MOST_WRAPS, len(lines))):
            # A stray quote must not swallow rows of numbers.
            if (
                row.count('"') % 2 == 0
                or _NUMBERS.fullmatch(lines[stop])
                or not _OPEN_CELL.search(row[-200:])
            ):
                break
            row += " " + lines[stop]
            if row.count('"') % 2 == 0 and len(row) <= limits.LINE_CHARACTERS:
                lines[start : stop + 1] = [row, *[""] * (stop - start)]
    return lines


def _without_remarks(lines: list[str]) -> list[str]:
    """`5, 3, 4.2  # warm` without its remark."""
    return [
        numbers if " #" in line and _NUMBERS.fullmatch(numbers := line.partition(" # ")[0]) else line
        for line in lines
    ]


def _open_line(lines: list[str]) -> int:
    return len(lines) if lines[-1].strip() else 0


def _log_keys(lines: list[str]) -> list[str]:
    """The names in a log whose lines run like `Vgs=2V Vds=1V Id=3mA`; none for any other text."""
    sample = [line[:400] for line in lines[:: len(lines) // 100 + 1] if line.strip()]
    keys, count = Counter(tuple(_logged(line)) for line in sample or [""]).most_common(1)[0]
    return list(keys) if len(keys) > 1 and count > max(2, 0.6 * len(sample)) else []


def _logged(line: str) -> dict[str, str]:
    return {key: value.strip() for key, value in _LOGGED.findall(line)}


def _log_rows(lines: list[str], keys: list[str]) -> Iterator[Row]:
    headed = False
    for number, line in enumerate(lines, 1):
        found = _logged(line[:400])
        if list(found)[:2] != keys[:2]:
            yield number, [line]
            continue
        if not headed:
            headed = True
            yield number, keys
        yield number, [found[key] for key in takewhile(found.__contains__, keys)]


def _cyrillic_page(data: bytes) -> str | None:
    head = data[:20_000]
    if b"\0" in head or "\ufffd" not in head.decode(errors="replace")[:-1]:
        return None
    return next((p for p in _CYRILLIC_PAGES if _CYRILLIC_NAME.search(head.decode(p, "replace"))), None)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return split_words(line)
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def split_words(line: str) -> list[str]:
    """Split at spaces, but keep `Id (mA)`, `Vgs = 2` and `35 uA` whole."""
    if not re.search(r"[^\d\s.,eE+-]", line):
        return line.split()
    spaced = re.split(r"\s{2,}|\t", line.strip(COMMENT_MARKS + " "))
    if (
        1 < len(spaced) < 50
        and not spaced[0][-1:].isdigit()
        and all(parse_heading(c).quantity for c in spaced)
    ):
        return spaced
    words: list[str] = []
    for word in re.findall(r'"[^"]{0,200}"|(?:[(\[][^()\[\]]{0,60}[)\]]|\S)+', line):
        last = words[-1] if words else ""
        aside = word[0] in "([" and last[:1] not in "(["
        unit = last[-1:].isdigit() and parse_unit(tidy(word))
        if last and len(last) < 200 and (aside or unit or word[0] in "=@" or last[-1] in "=@"):
            words[-1] += " " + word
        else:
            words.append(word.strip('"'))
    return words


def _delimiter(lines: list[str]) -> str:
    """The one that turns most of a sample of lines into numbers."""
    if told := re.fullmatch(r'"?sep=([^"\w])"?\s*', lines[0], re.IGNORECASE):
        return told[1]
    sample = [line[:400] for line in lines[:: len(lines) // 100 + 1]]

    def score(delimiter: str) -> float:
        total = 0.0
        for line in sample:
            cells = [cell for cell in _split(line, delimiter) if cell.strip()]
            numbers = sum(parse_number(cell) is not None for cell in cells)
            total += numbers / len(cells) if numbers > 1 else 0
        return total

    if 10 * sum(map(_mixes_gaps, sample)) > sum("\t" in line for line in sample) > 0:
        return " "
    scores = {d: score(d) for d in _DELIMITERS if any(d in line for line in sample)}
    # Text columns lower the score of the true delimiter, and a rarer sign is the likelier one.
    for delimiter, points in scores.items():
        if points > (0.4 if delimiter != "," else 0.7) * max(scores.values()):
            return delimiter
    return next(iter(scores), ",")


def _mixes_gaps(line: str) -> bool:
    """Whether spaces set off numbers between the tabs."""
    cells = (cell.split() for cell in line.split("\t") if " " in cell.strip() and not parse_number(cell))
    return any(all(_PLAIN_NUMBER.fullmatch(word) for word in words) for words in cells)


def _check_last_number(lines: list[str], path: Path) -> None:
    """A file cut inside its last number would otherwise give 1.23 for 1.23e-06."""
    if len(lines) < 6 or not lines[-1].strip():
        return
    *before, last = (re.split(r"[\s;,|]+", line.strip())[-1] for line in lines[-6:])
    shapes = {re.sub(r"\d", "0", word.lstrip("+-")).replace("+", "-") for word in before}
    shape, cut = shapes.pop(), re.sub(r"\d", "0", last.lstrip("+-")).replace("+", "-")
    if not shapes and re.fullmatch(r"0\.0+[eE]-0+", shape) and cut != shape and shape.startswith(cut):
        raise InputError(f"the file is cut short: it ends inside the number {last!r}", path, len(lines))
