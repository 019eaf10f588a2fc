"""A card as TOML text."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from spicebridge.cards.mistakes import line_of, syntax_cause
from spicebridge.devices.card import Card, check_name
from spicebridge.devices.law import Parameter, Value
from spicebridge.devices.registry import find_law
from spicebridge.errors import InputError, suggest

FORMAT = 1
TABLES = ("fit", "origin", "process", "spread")
_TEXT_KEYS = ("name", "model", "polarity", "description")
_KEYS = ("format", *_TEXT_KEYS, "parameters", "range", *TABLES)
_RANGE_KEY = re.compile(r"v\((\w+),(\w+)\)|i\((\w+)\)|celsius|w|l")


def card_text(card: Card) -> str:
    data: dict[str, Any] = {
        "format": FORMAT,
        "name": card.name,
        "model": card.model,
        "polarity": card.polarity,
    }
    if card.description:
        data["description"] = card.description
    data["parameters"] = dict(card.parameters)
    if card.valid_range:
        data["range"] = {key: [float(low), float(high)] for key, (low, high) in card.valid_range.items()}
    # The name of a file can hold bytes that are no characters.
    text = tomli_w.dumps(data | dict(card.tables)).encode(errors="replace").decode()
    # One line for each list of numbers keeps a covariance matrix readable.
    return re.sub(r"\[\n((?: +[-+.\deinfa]+,\n)+) *\]", lambda m: f"[{' '.join(m[1].split())[:-1]}]", text)


def parse_card(text: str, file: str | Path, first_line: int = 1) -> Card:
    """`first_line` is where the text starts in `file`, for a card inside a library."""
    reader = _Reader(text, file, first_line)
    data = reader.lowered(reader.toml())
    for key in ("format", "name", "model"):
        if key not in data:
            raise InputError(f"this is not a card: it has no `{key} = ...` line", file)
    # The format comes first: a later one may have entries that are unknown here.
    for key in ("format", *data):
        with reader.at(key):
            _check_entry(key, data[key])
    with reader.at("name"):
        name = check_name(data["name"])
    with reader.at("model"):
        law = find_law(data["model"].strip().lower())
    parameters = {}
    for key, value in reader.lowered(data.get("parameters", {}), "parameters").items():
        with reader.at(key, "parameters"):
            parameters[key] = _parameter_value(law.parameter(key), value)
    valid_range = {}
    for key, span in reader.lowered(data.get("range", {}), "range").items():
        with reader.at(key, "range"):
            valid_range[key] = _span(key, span, law.pins_for(law.defaults | parameters))
    polarity = data.get("polarity", law.polarities[0]).strip().lower()
    tables = {key: data[key] for key in TABLES if key in data}
    with reader.at("parameters" if polarity in law.polarities else "polarity"):
        return Card(name, law.name, polarity, parameters, data.get("description", ""), valid_range, tables)


@dataclass(frozen=True)
class _Reader:
    """Gives each error its file and line."""

    text: str
    file: str | Path
    first_line: int

    def toml(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            where = re.search(r" \(at line (\d+), column \d+\)", str(error))
            index = int(where[1]) - 1 if where else self.text.rstrip().count("\n")
            complaint = str(error)[: where.start() if where else None][:200]
            cause = syntax_cause(self.text.split("\n")[index], complaint)
            raise InputError(cause, self.file, self.first_line + index) from error
        except (RecursionError, ValueError) as error:
            cause = "this is not a card: it is nested too deeply or holds too long a number"
            raise InputError(cause, self.file) from error

    @contextmanager
    def at(self, key: str, table: str | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            line = line_of(self.text, key, table)
            raise InputError(error.cause, self.file, line and self.first_line + line - 1) from error

    def lowered(self, entries: Mapping[str, Any], table: str | None = None) -> dict[str, Any]:
        lowered: dict[str, Any] = {}
        for key, value in entries.items():
            if key.lower() in lowered:
                with self.at(key, table):
                    raise InputError(f"{key!r:.40} is given twice, in different letter case")
            lowered[key.lower()] = value
        return lowered


def _parameter_value(parameter: Parameter, value: Any) -> Value:
    if not isinstance(value, str):
        return parameter.checked(value)
    if not isinstance(parameter.default, str):
        raise InputError(
            f"parameter {parameter.name} is the text {value!r:.40}; write a plain number, without quotes"
        )
    return parameter.checked(value.strip().lower())


def _check_entry(key: str, value: Any) -> None:
    if key not in _KEYS:
        raise InputError(f"unknown entry {key!r} (parameters go below [parameters]); {suggest(key, _KEYS)}")
    if key == "format":
        if isinstance(value, str):
            raise InputError(f"format is text; write `format = {FORMAT}`, without quotes")
        if isinstance(value, bool) or value != FORMAT:
            raise InputError(f"the card has format {value!r:.20}, and this release reads format {FORMAT}")
    elif key in _TEXT_KEYS:
        if not isinstance(value, str):
            raise InputError(f"{key} must be text in quotes")
    elif not isinstance(value, dict):
        raise InputError(f"{key} must be a table, written [{key}]")


def _span(name: str, span: Any, pins: tuple[str, ...]) -> tuple[float, float]:
    match = _RANGE_KEY.fullmatch(name)
    if not match or any(pin and pin not in pins for pin in match.groups()):
        raise InputError(
            f"range of {name!r}: name it v(PIN,PIN), i(PIN), celsius, w or l; the pins are {' '.join(pins)}"
        )
    numbers = isinstance(span, list) and all(isinstance(x, int | float) and abs(x) < 1e300 for x in span)
    if not numbers or len(span) != 2 or span[0] > span[1]:
        raise InputError(f"range of {name} must be [lowest, highest]")
    return float(span[0]), float(span[1])
