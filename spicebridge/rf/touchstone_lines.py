"""Checks a Touchstone file line by line, and hands scikit-rf a plain copy.

Its parser names no line, needs the options in one order, takes any fall in frequency for the start of noise
data, and scales Y, G and H data of version 1 as if they were Z.
"""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from spicebridge.errors import InputError

PORT_LIMIT = 16

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?", re.ASCII)
_PORT_NAME = re.compile(r"\s*port\s*\[?(\d{1,2})\]?\s*[=:]\s*(\w{1,40})\s*")
_OPTIONS = {
    "unit": ("ghz", "mhz", "khz", "hz"),
    "kind": ("s", "y", "z", "g", "h"),
    "form": ("ma", "db", "ri"),
}
_NOISE_COLUMNS = 5


class CheckedText(NamedTuple):
    text: str
    rank: int
    reference: list[float]  # ohms, for each port
    port_names: list[str]  # empty unless every port has one
    record_lines: list[int]  # where each frequency starts


@dataclass
class _Scan:
    rank: int | None
    options: dict[str, str] = field(default_factory=dict)
    keywords: dict[str, str] = field(default_factory=dict)
    resistance: list[float] = field(default_factory=list)
    reference: list[float] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)
    records: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    section: str = ""

    @property
    def record_length(self) -> int:
        if self.rank is None:
            raise InputError("the number of ports is not given: name the file like dut.s2p")
        if not 1 <= self.rank <= PORT_LIMIT:
            raise InputError(f"the file has {self.rank} ports, and the limit is 1 to {PORT_LIMIT}")
        full = self.keywords.get("matrix format", "full") == "full"
        return 1 + (2 * self.rank**2 if full else self.rank * (self.rank + 1))

    def read(self, line: str, number: int) -> None:
        content, _, comment = (part.strip() for part in line.lower().replace("−", "-").partition("!"))
        if named := _PORT_NAME.fullmatch(comment[:200]):
            self.names[int(named[1])] = named[2]
        if comment.startswith("port impedance") and self.records and not content:
            self._port_impedances(comment.removeprefix("port impedance"))
        if content.startswith("["):
            self._keyword(*(part.strip() for part in content[1:].partition("]")[::2]))
        elif not content or self.section in ("noise data", "begin information", "end"):
            return
        elif content.startswith("#"):
            self._option_line(content[1:].split())
        elif self.section == "reference" and len(self.reference) < (self.rank or 0):
            self.reference += map(float, _numbers(content))
        else:
            self._data(_numbers(content), number)

    def _keyword(self, name: str, value: str) -> None:
        self.section = name = " ".join(name.split())
        self.keywords[name] = value
        if name == "mixed-mode order":
            raise InputError("mixed-mode data cannot be used; save single-ended parameters")
        if name in ("number of ports", "number of frequencies") and not re.fullmatch(r"[0-9]{1,9}", value):
            raise InputError(f"[{name}] needs a whole number")
        if name == "matrix format" and value not in ("full", "lower", "upper"):
            raise InputError("[matrix format] is full, lower or upper")
        if name == "two-port data order" and value not in ("12_21", "21_12"):
            raise InputError("[two-port data order] is 12_21 or 21_12")
        if name in ("number of ports", "matrix format") and self.records:
            raise InputError(f"[{name}] must stand before the data")
        if name == "number of ports":
            self.rank = int(value)
        elif name == "reference":
            self.reference = list(map(float, _numbers(value)))

    def _option_line(self, words: list[str]) -> None:
        options, resistance = {name: choices[0] for name, choices in _OPTIONS.items()}, []
        for position, word in enumerate(words):
            if kinds := [name for name, choices in _OPTIONS.items() if word in choices]:
                options[kinds[0]] = word
            elif "r" in words[:position] and _NUMBER.fullmatch(word.replace(",", ".")):
                resistance.append(float(word.replace(",", ".")))
            elif word != "r":
                raise InputError(f"unknown option {word!r:.40}; the line is like '# MHz S RI R 50'")
        if self.options and (options, resistance or [50.0]) != (self.options, self.resistance):
            raise InputError("a second option line differs from the first")
        self.options, self.resistance = options, resistance or [50.0]

    def _port_impedances(self, text: str) -> None:
        """Field solvers note each frequency's own reference in a comment."""
        values = [float(word) for word in text.split() if _NUMBER.fullmatch(word)]
        nominal = (self.reference or self.resistance)[0]
        if any(value != 0 and not math.isclose(value, nominal, rel_tol=1e-6) for value in values):
            raise InputError("the ports have impedances of their own; export the data renormalised to 50 Ω")

    def _data(self, words: list[str], number: int) -> None:
        if not self.options:
            raise InputError("data stand before the option line, which is like '# MHz S RI R 50'")
        if not self.records or len(self.records[-1]) == self.record_length:
            if self.records and float(words[0]) <= float(self.records[-1][0]):
                if self.rank == 2 and len(words) == _NOISE_COLUMNS:
                    self.section = "noise data"
                    return
                raise InputError(
                    f"frequencies must rise, and {words[0]:.20} follows {self.records[-1][0]:.20}"
                )
            if float(words[0]) < 0:
                raise InputError("a frequency is negative")
            self.records.append([])
            self.lines.append(number)
        self.records[-1] += words
        if len(self.records[-1]) > self.record_length or len(self.records[-1]) % 2 == 0:
            raise self.miscount()

    def miscount(self) -> InputError:
        found = len(self.records[-1])
        cause = (
            f"a frequency of a {self.rank}-port takes {self.record_length} numbers, and this one has {found}"
        )
        return InputError(cause, line=self.lines[-1])


def _numbers(content: str) -> list[str]:
    words = content.split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            hint = (
                "numbers have a decimal point, and spaces between them"
                if re.search("[,;]", word)
                else "a comment starts with !"
            )
            raise InputError(f"{word!r:.40} is not a number; in Touchstone {hint}")
    return words


def checked_text(text: str, path: Path, rank: int | None) -> CheckedText:
    """`rank` is the number of ports that the file's name gives."""
    scan, number = _Scan(rank), None
    try:
        for number, line in enumerate(text.split("\n"), 1):
            scan.read(line, number)
        number = None
        return _plain_copy(scan)
    except InputError as error:
        raise InputError(error.cause, path, error.line or number) from error


def _plain_copy(scan: _Scan) -> CheckedText:
    if not scan.records or scan.rank is None:
        raise InputError("the file holds no network data")
    if len(scan.records[-1]) != scan.record_length:
        raise scan.miscount()
    if int(stated := scan.keywords.get("number of frequencies", len(scan.records))) != len(scan.records):
        raise InputError(f"the file announces {stated} frequencies and holds {len(scan.records)}")
    if scan.options["kind"] in "gh" and scan.rank != 2:
        raise InputError("G and H parameters belong to two-ports")
    reference = scan.reference or scan.resistance
    reference = reference * scan.rank if len(reference) == 1 else reference
    if len(reference) != scan.rank or not all(0 < ohms < math.inf for ohms in reference):
        raise InputError(f"the file needs one reference impedance above 0 Ω, or {scan.rank} of them")
    # Version 1 is normalised to its reference, and so gives the right S when read against 1 Ω.
    normalised = not scan.keywords.get("version", "1").startswith("2")
    header = [
        "[Version] 2.0",
        "# {unit} {kind} {form} r 1".format(**scan.options),
        f"[Number of Ports] {scan.rank}",
        "[Reference] " + " ".join("1" if normalised else repr(ohms) for ohms in reference),
        f"[Matrix Format] {scan.keywords.get('matrix format', 'full')}",
        f"[Two-Port Data Order] {_data_order(scan)}",
    ]
    names = [scan.names.get(port + 1, "") for port in range(scan.rank)]
    named = all(names) and len(set(names)) == len(names)
    text = "\n".join([*header, *map(" ".join, scan.records), ""])
    return CheckedText(text, scan.rank, reference, names if named else [], scan.lines)


def _data_order(scan: _Scan) -> str:
    if scan.keywords.get("matrix format", "full") != "full":
        return "12_21"  # half a matrix is symmetric, and must not be turned before it is filled
    return scan.keywords.get("two-port data order", "21_12")
