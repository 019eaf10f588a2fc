"""Names that other simulators know. ngspice defines them in its modes, and otherwise is given the definition."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from spicebridge.spice.reader.blocks import Block, Definition
from spicebridge.spice.reader.setting import Setting
from spicebridge.spice.reader.statements import Statement

_FUNCTIONS = {
    "if": (("a", "b", "c"), "ternary_fcn(a,b,c)"),
    "pwrs": (("a", "b"), "sgn(a)*pow(abs(a),b)"),
    "sign": (("a",), "sgn(a)"),
    "stp": (("a",), "ternary_fcn((a)>0,1,0)"),
}
_USE = re.compile(rf"\b(?:({'|'.join(_FUNCTIONS)}) ?\(|pi\b)")
_MODE_FUNCTIONS: dict[str, dict[str, tuple[tuple[str, ...], str]]] = {
    "ps": {
        "if": _FUNCTIONS["if"],
        "limit": (("x", "a", "b"), "min(max(x,min(a,b)),max(a,b))"),
        "pwr": (("x", "p"), "pow(x,p)"),
        "pwrs": (("x", "p"), "sgn(x)*pow(x,p)"),
        "stp": (("x",), "(1+sgn(x))/2"),
        "int": (("x",), "sgn(x)*floor(abs(x))"),
    },
    "lt": {
        "uplim": (("x", "top", "z"), "min(x,top-z)+z-(2*z-min(max(x-top+z,0),2*z))**2/(4*z)"),
        "dnlim": (("x", "low", "z"), "max(x,low+z)-z+(2*z-min(max(low+z-x,0),2*z))**2/(4*z)"),
        "uplim_tanh": (("x", "top", "z"), "min(x,top-z)+z*tanh(max(x-top+z,0)/z)"),
        "dnlim_tanh": (("x", "low", "z"), "max(x,low+z)-z*tanh(max(low+z-x,0)/z)"),
    },
}
_PSPICE_PARAMETERS = {"temp": "temper", "vt": "(temper+273.15)*8.6173303e-5", "gmin": "1e-12"}


def lend_definitions(top: Block, statements: Iterable[Statement], setting: Setting) -> list[str]:
    """Returns the names of the functions that were added."""
    lent, anywhere = [], Statement("", Path(), 0)
    for mode, functions in _MODE_FUNCTIONS.items():
        for name, (arguments, body) in functions.items() if mode in setting.mode else ():
            top.functions.setdefault(name, Definition(body, anywhere, arguments, built_in=True))
    for name, body in _PSPICE_PARAMETERS.items() if "ps" in setting.mode else ():
        top.parameters.setdefault(name, Definition(body, anywhere, built_in=True))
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
