"""`.if`, `.elseif`, `.else` and `.endif` around elements."""

from collections.abc import Iterator

from spicebridge.errors import InputError
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.statements import Statement

_WAITING, _TAKEN, _DONE = range(3)


def chosen_elements(scope: Scope) -> Iterator[Statement]:
    """Those that this instance has. ngspice gets the conditions too, since instances may differ."""
    nest: list[tuple[Statement, int]] = []
    for statement in scope.block.elements:
        if statement.text[0] != ".":
            if all(state == _TAKEN for _, state in nest):
                yield statement
            continue
        word = statement.keyword.partition("(")[0]
        condition = statement.text.removeprefix(word).strip()
        with statement:
            if word != ".if" and not nest:
                raise InputError(f"{word} has no .if before it")
            state = _WAITING if word == ".if" else nest.pop()[1]
            holds = word == ".else" or (word != ".endif" and scope.number(f"{{{condition}}}") != 0)
        if word != ".endif":
            nest.append((statement, _DONE if state != _WAITING else _TAKEN if holds else _WAITING))
        scope.block.sent[statement] = f"{word} ({condition})" if word in (".if", ".elseif") else word
    if nest:
        raise nest[0][0].error("this .if has no .endif")
