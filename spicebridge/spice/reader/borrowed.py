"""Names that other simulators know and ngspice lacks. A deck that uses one is given its definition."""

import math
import re
from collections.abc import Iterable, Iterator

from spicebridge.spice.reader.blocks import Block, Definition
from spicebridge.spice.reader.scope import Setting
from spicebridge.spice.reader.statements import Statement

_FUNCTIONS = {
    "if": (("a", "b", "c"), "ternary_fcn(a,b,c)"),
    "pwrs": (("a", "b"), "sgn(a)*pow(abs(a),b)"),
    "sign": (("a",), "sgn(a)"),
    "stp": (("a",), "ternary_fcn((a)>0,1,0)"),
}
_USE = re.compile(rf"\b(?:({'|'.join(_FUNCTIONS)}) ?\(|pi\b)")


def lend_definitions(top: Block, statements: Iterable[Statement], setting: Setting) -> list[str]:
    """Returns the names of the functions that were added."""
    lent = []
    for statement in statements:
        for name in _USE.findall(statement.text):
            if not name:
                top.parameters.setdefault("pi", Definition(repr(math.pi), statement))
            elif name not in top.functions:
                arguments, body = _FUNCTIONS[name]
                top.functions[name] = Definition(body, statement, arguments)
                lent.append(name)
    return lent


def notes_on(top: Block, lent: list[str]) -> Iterator[str]:
    for name in lent:
        if line := top.sent.get(("func", name)):
            yield f"ngspice lacks {name}(), so it was given this line: {line}"
