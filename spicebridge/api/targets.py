"""Tells what a command was pointed at: a template, a deck, a card or a library."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Literal, Protocol

from spicebridge.cards.store import CardSource, bundled_names
from spicebridge.circuit.study import Study
from spicebridge.devices.card import Card
from spicebridge.errors import InputError, suggest
from spicebridge.files import decode
from spicebridge.templates.catalogue import build_study, template_names


class PySpiceCircuit(Protocol):
    """PySpice's `Circuit`, which gives its deck as `str()`."""

    raw_spice: str


Target = Study | Card | PySpiceCircuit | str | PathLike[str]
Settings = Mapping[str, str | float] | None
Uses = Mapping[str, CardSource] | None

_LIBRARY_SUFFIXES = (".lib", ".sub", ".inc", ".mod", ".va")
_CARD_LINE = re.compile(r"(?im)^[ \t]*(format|model)[ \t]*=")
_SNIFFED = 4096


def kind_of(target: Target) -> Literal["study", "template", "deck", "card", "library"]:
    if isinstance(target, Study | Card):
        return "study" if isinstance(target, Study) else "card"
    if (isinstance(target, str) and "\n" in target) or hasattr(target, "raw_spice"):
        return "deck"
    if not isinstance(target, str | PathLike):
        raise InputError(
            f"a {type(target).__name__} is no circuit; give a name, a path, a deck's text or a PySpice Circuit"
        )
    path, word = Path(target), str(target).lower()
    if isinstance(target, str) and word in template_names():
        return "template"
    if not path.exists():
        if word in bundled_names():
            return "card"
        if path.suffix or len(path.parts) > 1:
            raise InputError("there is no such file", path)
        names = [*template_names(), *bundled_names()]
        raise InputError(f"{str(target)!r:.80} is no template, file or bundled card; {suggest(word, names)}")
    if path.suffix.lower() in _LIBRARY_SUFFIXES:
        return "library"
    return "card" if path.suffix.lower() == ".toml" or _begins_like_a_card(path) else "deck"


def load_study(
    target: Target, settings: Settings = None, use: Uses = None, *, mode: str | None = None
) -> Study:
    """The study of a template, or of a deck, which ngspice reads in the compatibility mode `mode`."""
    kind = kind_of(target)
    refuse_mode(kind, mode)
    if kind == "template":
        return build_study(str(target), settings, use)
    refuse_settings(kind, settings, use)
    if isinstance(target, Study):
        return target
    if kind != "deck":
        raise InputError(
            f"a {kind} is not a circuit; `verify` checks it, and `--use ROLE=CARD` puts it into a template",
            target if isinstance(target, str | PathLike) else None,
        )
    from spicebridge.api.decks import user_study

    return user_study(target, settings, None, mode)[0]


def refuse_settings(kind: str, settings: Settings, use: Uses) -> None:
    if use:
        raise InputError(f"--use is for templates, and this is a {kind}")
    if settings and kind != "deck":
        raise InputError(f"--set is for templates and decks, and this is a {kind}")


def refuse_mode(kind: str, mode: str | None) -> None:
    if mode and kind != "deck":
        raise InputError(f"--mode is for decks, and this is a {kind}")


def _begins_like_a_card(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return len(_CARD_LINE.findall(decode(file.read(_SNIFFED), path))) > 1
    except (OSError, InputError):  # the deck reader words these
        return False
