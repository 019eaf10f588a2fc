"""A script's loops and conditions, and its variables."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.limits import LimitError
from spicebridge.spice.reader.statements import Statement

_OPENING = ("if", "while", "dowhile", "repeat", "foreach")
_VARIABLE = re.compile(
    r"\{\$(&?[\w.#]+)\}|\$([&#?]?)(@[\w.]+\[\w+\]|[vi]\([^()]*\)|\w+(?:\.\w+|#\w+)?)(?:\[(\d+)\])?"
)
_ASSIGNED = re.compile(r'([^\s=]+)(?: ?= ?(?:"([^"]*)"|\(([^()]*)\)|(\S+)))?')


@dataclass
class Step:
    """A command, with the commands inside it if it opens a loop or a condition."""

    statement: Statement
    body: list["Step"] = field(default_factory=list)
    otherwise: list["Step"] = field(default_factory=list)


def nested(commands: Sequence[Statement]) -> list[Step]:
    top: list[Step] = []
    open_steps: list[Step] = []
    lists = [top]
    for statement in commands:
        word = statement.keyword.partition("(")[0]
        if word in ("end", "endif") and open_steps:
            open_steps.pop()
            lists.pop()
        elif word == "else" and open_steps:
            lists[-1] = open_steps[-1].otherwise
        else:
            lists[-1].append(step := Step(statement))
            if word in _OPENING:
                if len(open_steps) == limits.LOOP_DEPTH:
                    raise statement.error(f"loops are nested deeper than the limit of {limits.LOOP_DEPTH}")
                open_steps.append(step)
                lists.append(step.body)
    if open_steps:
        raise open_steps[-1].statement.error(f"this {open_steps[-1].statement.keyword[:20]} has no end")
    return top


class Variables:
    """Those of `set` and `foreach`: lists of words, which `$name` writes into a command."""

    def __init__(self) -> None:
        self.words: dict[str, list[str]] = {}

    def first(self, name: str, default: str = "") -> str:
        return (self.words.get(name) or [default])[0]

    def assigned(self, text: str) -> Iterator[tuple[str, list[str]]]:
        for name, quoted, listed, word in _ASSIGNED.findall(text):
            self.words[name] = listed.split() or [quoted or word]
            yield name, self.words[name]

    def written_out(self, text: str, of_vector: Callable[[str], str]) -> str:
        """`of_vector` gives the text for `$&name`."""
        size = len(text)

        def replacement(match: re.Match[str]) -> str:
            nonlocal size
            sign, name, index = match[2], match[3], match[4]
            if match[1]:
                sign, name = "&" if match[1][0] == "&" else "", match[1].lstrip("&")
            if sign == "&":
                found = of_vector(f"{name}[{index}]" if index else name)
            else:
                name, dot, member = name.partition(".")
                found = self._value(sign, name, index) + dot + member
            if (size := size + len(found)) > limits.COMMAND_LENGTH:
                raise LimitError(
                    f"written out, the command passes the limit of {limits.COMMAND_LENGTH:,} letters"
                )
            return found

        return _VARIABLE.sub(replacement, text)

    def _value(self, sign: str, name: str, index: str | None) -> str:
        if sign == "?":
            return str(int(name in self.words))
        if name not in self.words:
            raise InputError(f"the variable {name[:40]} is not set")
        words = self.words[name]
        if sign == "#":
            return str(len(words))
        return " ".join(words[max(int(index[:9]), 1) - 1 :][:1] if index else words)
