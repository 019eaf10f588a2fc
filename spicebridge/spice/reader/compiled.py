"""The commands by which a deck loads compiled modules. They are judged here, and never reach ngspice."""

import re
from pathlib import Path

from spicebridge.cards.embedded import embedded_cards
from spicebridge.errors import InputError
from spicebridge.files import read_bytes, read_text
from spicebridge.spice import modules
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.writer.dialects import osdi

_LOADS = re.compile(r"""(?i)(?:pre_)?osdi\s+(?:-f\s+)?(['"]?)(.+)\1""")


def without_loads(
    statements: list[Statement], folder: Path, text: str = ""
) -> tuple[list[Statement], list[str]]:
    """The other statements, and the modules that are passed over.

    `folder` is the deck's, from which ngspice looks for a module. `text` is that of statements from no file.
    """
    kept, notes = [], []
    for statement in statements:
        if statement.command and (found := _LOADS.fullmatch(statement.cased)):
            with statement:
                whole = read_text(statement.file, limits.TEXT) if statement.file.is_file() else text
                notes += _admitted(folder / found[2], whole, statement.file)
        else:
            kept.append(statement)
    return kept, notes


def _admitted(module: Path, text: str, library: Path) -> list[str]:
    """Makes sure that the store has what the library's subcircuits call."""
    if not module.is_file():
        raise InputError(f"there is no module {str(module)[-200:]!r}; if it has moved, change its path here")
    content = read_bytes(module, modules.SIZE_LIMIT)
    if content in modules.named_modules().values():
        return []
    cards = embedded_cards(text, library)
    if f" {osdi.stamp(cards)}_" not in text or not (ours := modules.built(cards)):
        raise InputError(
            f"{module.name} is not loaded, since a module is a program and this release did not build it; write a "
            f"library of ours again, or name a module that you trust in {modules.NAMED_VARIABLE}"
        )
    if content == ours.read_bytes():
        return []
    return [f"{module.name}, which differs from what its cards compile to here; that build ran in its place"]
