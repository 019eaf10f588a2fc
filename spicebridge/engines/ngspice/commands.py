"""The commands that ngspice may be given: fixed words and numbers, and nothing else.

In a command, `>` redirects and `$` and backquotes expand. An analysis that names a part of the circuit therefore goes
into the deck as a dot line, where none of that happens, and is started with `run`.
"""

import re

MODES = ("lt", "ps", "hs", "ltps", "ltpsa", "lta", "psa", "hsa", "ki", "kia", "ltpski", "ltpskia", "all")
_WORDS = {"run", "op", "ac", "tran", "dec", "oct", "lin", "uic", "optran", "set", "osdi"}
_WORDS |= {f"ngbehavior={mode}" for mode in MODES}
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")
_MODULE = re.compile(r"\./sb[0-9a-f]{10}\.osdi")  # a copy in the worker's folder, named by its digest


def is_fixed(command: str) -> bool:
    return all(
        word in _WORDS or _NUMBER.fullmatch(word) or _MODULE.fullmatch(word) for word in command.split(" ")
    )
