"""A folder of cards as a parameter bank."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from spicebridge.cards.store import load_card
from spicebridge.devices.card import Card
from spicebridge.errors import InputError, suggest
from spicebridge.units import spice_number
from spicebridge.variation.folders import files_below

_CONDITION = re.compile(r"\s*(\w+)\s*(<=|>=|!=|==?|<|>)\s*(\S.*?)\s*")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_WORDS = ("name", "kind", "model", "polarity")


@dataclass(frozen=True)
class BankedCard:
    path: Path
    card: Card

    @property
    def fields(self) -> dict[str, Any]:
        """What can be searched: the words, every parameter, the fit's `error` and a bipolar part's `gain`."""
        card = self.card
        fields = dict(zip(_WORDS, (card.name, card.kind, card.model, card.polarity), strict=True))
        return card.values | fields | derived_figures(card)


@dataclass(frozen=True)
class Bank:
    """`skipped` says why each unreadable file was passed over; `total` counts the cards before the search."""

    entries: Sequence[BankedCard]
    total: int
    skipped: Sequence[str]

    @property
    def cards(self) -> list[Card]:
        return [entry.card for entry in self.entries]


def derived_figures(card: Card) -> dict[str, float]:
    figures = {}
    if card.model == "bjt":
        figures["gain"] = card.values["alpha_f"] / (1 - card.values["alpha_f"])
    errors = card.tables.get("fit", {}).get("errors")
    if isinstance(errors, dict) and isinstance(errors.get("kept"), int | float):
        figures["error"] = errors["kept"]
    return figures


def folder_cards(folder: Path) -> list[Card]:
    """Every card in a folder and below it. One that cannot be read is an error."""
    return [load_card(path) for path in _card_files(folder)]


def search_bank(folder: Path, where: Sequence[str] = (), sort: str | None = None) -> Bank:
    """The cards in a folder and below it that meet every condition, such as `vth<0.7` or `name=bc*`."""
    entries, skipped = [], []
    for path in _card_files(folder):
        try:
            entries.append(BankedCard(path, load_card(path)))
        except InputError as error:
            skipped.append(str(error))
    if not entries:
        raise InputError(f"the folder holds no card that can be read ({skipped[0]})", folder)
    rows = [(entry, entry.fields) for entry in entries]
    known = list(dict.fromkeys(name for _, fields in rows for name in fields))
    for name, holds in (_condition(text, known) for text in where):
        rows = [(entry, fields) for entry, fields in rows if name in fields and holds(fields[name])]
    if sort:
        key = _field(sort.removeprefix("-"), known)
        having = [row for row in rows if key in row[1]]
        having.sort(key=lambda row: (isinstance(row[1][key], str), row[1][key]), reverse=sort.startswith("-"))
        rows = having + [row for row in rows if key not in row[1]]
    return Bank([entry for entry, _ in rows], len(entries), skipped)


def searched_field(condition: str) -> str:
    match = _CONDITION.fullmatch(condition)
    return (match[1] if match else condition.removeprefix("-")).lower()


def _card_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError("there is no such folder", folder)
    found = [path for path in files_below(folder) if path.suffix.lower() == ".toml"]
    if not found:
        raise InputError("the folder holds no card (.toml)", folder)
    return found


def _field(name: str, known: Sequence[str]) -> str:
    if name.lower() not in known:
        raise InputError(f"no card here has {name!r:.40}; {suggest(name, known)}")
    return name.lower()


def _condition(text: str, known: Sequence[str]) -> tuple[str, Callable[[Any], bool]]:
    if not (match := _CONDITION.fullmatch(text)):
        raise InputError(f"cannot read the condition {text!r:.60}; write it like 'vth<0.7' or kind=npn")
    name, sign, wanted = _field(match[1], known), match[2], match[3].lower()
    if sign in _COMPARISONS:
        if name in _WORDS:
            raise InputError(f"{name} is a word, and takes = or !=")
        bound = spice_number(wanted)
        return name, lambda value: not isinstance(value, str) and _COMPARISONS[sign](value, bound)

    def equals(value: Any) -> bool:
        return fnmatchcase(value.lower(), wanted) if isinstance(value, str) else value == spice_number(wanted)

    return name, lambda value: equals(value) != (sign == "!=")
