"""Cards as ngspice subcircuits around compiled Verilog-A, which ngspice loads through its OSDI interface."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from spicebridge.cards.embedded import card_comment
from spicebridge.devices.card import Card
from spicebridge.errors import InputError
from spicebridge.spice.writer import library
from spicebridge.spice.writer.dialects import verilog_a
from spicebridge.spice.writer.skeleton import enclosed

#: The name of a compiled file, with which the names of its modules start. It is a digest of their source.
STAMP = re.compile(r"sb[0-9a-f]{10}")

_MEANS_SOMETHING = re.compile(r"""['"`$;{}<>!&\\]|//|\s\s|[^\S ]|[\x00-\x1f]""")  # in a command of ngspice


def stamp(cards: Sequence[Card]) -> str:
    unstamped = verilog_a.modules_text(_compiled(cards), lambda card: f"_{card.name.lower()}")
    return f"sb{hashlib.sha256(unstamped.encode()).hexdigest()[:10]}"


def source_text(cards: Sequence[Card]) -> str | None:
    """The Verilog-A to compile; None where all cards are devices that ngspice has built in."""
    prefix, compiled = stamp(cards), _compiled(cards)
    return verilog_a.modules_text(compiled, lambda card: _module(prefix, card)) if compiled else None


def library_text(cards: Sequence[Card], module: Path = Path("cards.osdi")) -> str:
    """ngspice looks for a module from the deck's folder and not the library's, so its whole path is written."""
    lines, prefix = [f"* {library.heading('OSDI')}"], stamp(cards)
    if _compiled(cards):
        if found := _MEANS_SOMETHING.search(module.as_posix()):
            raise InputError(f"ngspice cannot load a module whose path holds {found[0]!r}", module)
        lines += ["* It needs an ngspice with OSDI. If the module moves, change its path here."]
        lines += [".control", f"pre_osdi '{module.as_posix()}'", ".endc"]
    for card in cards:
        lines += ["", *subcircuit(card, prefix)]
    return "\n".join(lines) + "\n"


def subcircuit(card: Card, prefix: str) -> list[str]:
    if card.law.spice_model:
        return library.subcircuit(card)
    names, pins = card.equations().parameters, library.node_text(*card.pins)
    given = " ".join(f"{verilog_a.parameter_word(name)}={{{name}}}" for name in names)
    body = [*library.continued(f"N1 {pins} core {given}"), f".model core {_module(prefix, card)}"]
    opening, *rest = enclosed(card.name, pins, card, {name: name for name in names}, body)
    return [*card_comment(card), *library.continued(opening), *rest]


def _compiled(cards: Sequence[Card]) -> list[Card]:
    return [card for card in cards if not card.law.spice_model]


def _module(prefix: str, card: Card) -> str:
    return f"{prefix}_{card.name.lower()}"
