"""Numbers and units as people type them into cells: `35u`, `1,5 mA`, `−2.0E-3`."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from spicebridge.units import is_megahertz

Cell = str | float

OVERFLOW = 1e21  # instruments write 9.9e37 or 7e22 for a reading that they could not take

_BASES = {"v": "V", "volt": "V", "volts": "V", "в": "V", "a": "A", "amp": "A", "amps": "A", "а": "A"}
_BASES |= {"ampere": "A", "amperes": "A", "hz": "Hz", "гц": "Hz", "s": "s", "w": "W"}
_BASES |= {"ohm": "Ω", "ohms": "Ω", "ω": "Ω", "ом": "Ω"}
_BASES |= {"f": "F", "wb": "Wb", "c": "C"}
_PLAIN = {"°c": "°C", "°с": "°C", "oc": "°C", "c": "°C", "degc": "°C", "celsius": "°C", "kelvin": "K"}
_PLAIN |= {"°k": "K", "°f": "°F", "db": "dB", "dbm": "dBm", "dbv": "dBV", "deg": "°", "°": "°", "%": "%"}
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "meg": 6, "g": 9, "": 0}
_POWERS |= {"æ": -6}  # a DOS program's µ, as Windows shows it
_POWERS |= {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "п": -12, "н": -9, "мк": -6, "м": -3, "к": 3}

_NUMBER = re.compile(
    r"([+-]?) ?(\d[\d.,' ]*|[.,]\d+)(?:[eEеЕdD]([+-]?\d{1,3})|[x×*·] ?10\^?([+-]?\d{1,3}))? ?(\D*)"
)
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*(?:,\d*)?"),
}
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "?", "#ref", "overflow", "ovf", "ol"}
_MISSING |= {"inf", "-inf", "+inf", "infinity", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
_DASHES = str.maketrans("−–—‒’", "----'")
_LONGEST = 60


class Unit(NamedTuple):
    base: str  # "" for a prefix alone
    power: int


class Number(NamedTuple):
    value: float  # in SI units if it has a unit
    unit: Unit | None


def tidy(text: str) -> str:
    """One spelling for the micro signs, dashes, spaces and subscripts."""
    return " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split())


def is_missing(text: str) -> bool:
    return tidy(text).lower() in _MISSING


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """`M` is mega, except before units in which it can only be a milli in capitals."""
    word = text.lower().replace(" ", "")
    if word in _PLAIN:
        return Unit(_PLAIN[word], 0)
    if scaled := re.fullmatch(r"[x×*]?(?:1e|10\^?)(-\d{1,2})([av])", word):
        return Unit(_BASES[scaled[2]], int(scaled[1]))
    if text == "f":
        return Unit("", _POWERS["f"])
    for spelling, base in [*_BASES.items(), ("", "")]:
        prefix = word.removesuffix(spelling)
        if word and word.endswith(spelling) and prefix in _POWERS:
            mega = text[0] in "MМ" and len(prefix) == 1 and base not in ("V", "A", "C", "F")
            return Unit(base, 6 if mega or is_megahertz(text) else _POWERS[prefix])
    return None


def parse_number(text: str, decimal: str = "") -> Number | None:
    """`decimal` is the mark of the file. Without it, one `.` or `,` is a decimal mark."""
    match = _NUMBER.fullmatch(tidy(text)) if len(text) <= _LONGEST else None
    if not match:
        return None
    unit = parse_unit(match[5]) if match[5] else None
    digits = match[2].strip()
    if (match[5] and not unit) or digits.endswith(","):
        return None
    if decimal or not _EITHER_MARK.fullmatch(digits):
        for mark in decimal or ".,":
            if _GROUPED[mark].fullmatch(digits):
                digits = re.sub(rf"[^\d{mark}]", "", digits)
                break
    power = int(match[3] or match[4] or 0) + (unit.power if unit else 0)
    try:
        return Number(float(f"{match[1]}{digits.replace(',', '.')}e{power}"), unit)
    except ValueError:
        return None


def either_mark(text: str) -> str:
    """The mark in a number like `1,234`, which may be a decimal mark or set off thousands."""
    match = _NUMBER.fullmatch(tidy(text))
    digits = match[2].strip() if match and not match[3] else ""
    return digits[-4] if _EITHER_MARK.fullmatch(digits) else ""


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells use, beyond doubt, as decimal marks."""
    found = set()
    for cell in cells:
        if isinstance(cell, str) and (marks := re.findall("[.,]", cell)):
            once = marks.count(marks[-1]) == 1
            if once and marks[-1] not in found and parse_number(cell) and not either_mark(cell):
                found.add(marks[-1])
    return found
