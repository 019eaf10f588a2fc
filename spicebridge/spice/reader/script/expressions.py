"""Reads an expression of the control language, or of a measure, as a vector."""

import re
from collections.abc import Callable
from typing import Protocol

import numpy as np

from spicebridge.errors import InputError
from spicebridge.spice.reader import formulas, limits
from spicebridge.spice.reader.script.functions import call, element, operate
from spicebridge.spice.reader.script.vectors import Vector, applied, constant
from spicebridge.units import spice_number

_TOKEN = re.compile(
    r"(?P<signal>(?:[a-z]+\d+\.)?(?:[vi](?:db|m|p|r|i)?|i[bcdegs]) ?\([^()]*\)|(?:[a-z]+\d+\.)?@[^\s\[\]()]+\[\w+\])"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[a-z]*)"
    r'|(?P<name>[vi]-sweep|temp-sweep|res-sweep|[\w#.]*output_impedance_at_v\([^()]*\)|[a-z_](?:[\w#.]|:(?=[a-z]))*|"[^"]*")'
    r"|(?P<sign>\*\*|[<>=!]=|<>|><|&&|\|\||\S)"
)
_SPELLINGS = {"**": "^", "==": "=", "!=": "<>", "><": "<>", "&&": "&", "||": "|", "!": "not", "~": "not"}
_SPELLINGS |= {"gt": ">", "lt": "<", "ge": ">=", "le": "<=", "eq": "=", "ne": "<>", "and": "&", "or": "|"}
_LEVELS = (("|",), ("&",), ("=", "<>", "<", ">", "<=", ">="), ("+", "-"), ("*", "/", "%"), ("^",))
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_CLOSING = {"(": ")", "{": "}", "'": "'"}


class Names(Protocol):
    degrees: bool

    def vector(self, name: str) -> Vector:
        """Of a name such as `gain`, `vdb(out)` or `@q1[gm]`."""

    def function(self, name: str, count: int) -> Callable[[list[Vector]], Vector] | None:
        """One that the deck defines."""


def read_expression(text: str, names: Names) -> Vector:
    parser = _Parser(text, names)
    vector = parser.binary(0)
    if parser.next:
        raise parser.unexpected()
    return vector


def read_expressions(text: str, names: Names) -> list[tuple[str, Vector]]:
    """Those of a `print` or `plot`, which only spaces or commas part, each with its text."""
    parser, found = _Parser(text, names), []
    while parser.next:
        start = parser.start
        vector = parser.binary(0)
        found.append((text[start : parser.start].replace(" ", ""), vector))
        while parser.next in (",", "vs"):
            parser.take()
    return found


class _Parser:
    def __init__(self, text: str, names: Names) -> None:
        self._text, self._names = text, names
        self._tokens = _TOKEN.finditer(text)
        self._depth = self._count = self.start = 0
        self.kind = self.next = ""
        self.take()

    def unexpected(self) -> InputError:
        found = f"{self.next[:30]!r} is out of place" if self.next else "it ends too soon"
        return InputError(f"cannot read the expression {self._text[:60]!r}: {found}")

    def take(self) -> str:
        self._count += 1
        if self._count > limits.EXPRESSION_SIZE:
            raise formulas.too_large()
        taken, match = self.next, next(self._tokens, None)
        self.kind, self.next = (
            (match.lastgroup or "", _SPELLINGS.get(match[0], match[0])) if match else ("", "")
        )
        self.start = match.start() if match else len(self._text)
        return taken

    def binary(self, lowest: int) -> Vector:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise formulas.too_deep()
        vector = self._signed()
        while (level := _LEVEL.get(self.next, -1)) >= lowest:
            vector = operate(self.take(), vector, self.binary(level + 1))
        if lowest == 0 and self.next == "?":
            self.take()
            chosen = self.binary(0)
            self._expect(":")
            vector = applied(np.where, [vector, chosen, self.binary(0)])
        self._depth -= 1
        return vector

    def _signed(self) -> Vector:
        if self.next in ("-", "+", "not"):
            sign, vector = self.take(), self.binary(_LEVEL["^"])
            return vector if sign == "+" else call(sign, [vector])
        vector = self._atom()
        while self.next == "[":
            self.take()
            vector = element(vector, self.binary(0))
            self._expect("]")
        return vector

    def _atom(self) -> Vector:
        kind, start = self.kind, self.start
        if not kind or (kind == "sign" and self.next not in _CLOSING):
            raise self.unexpected()
        text = self.take()
        if kind == "sign":
            vector = self.binary(0)
            self._expect(_CLOSING[text])
            return vector
        if kind == "number":
            return constant(spice_number(text))
        if kind == "signal":
            return self._names.vector(re.sub(r" ?([(),]) ?", r"\1", text).replace('"', ""))
        if self.next != "(":
            return self._names.vector(text.strip('"'))
        # After a space, the bracket may open the next expression of a list.
        if self.start > start + len(text):
            try:
                return self._names.vector(text)
            except InputError:
                pass
        arguments = self._arguments()
        if text == "par" and len(arguments) == 1:
            return arguments[0]
        defined = self._names.function(text, len(arguments))
        return defined(arguments) if defined else call(text, arguments, self._names.degrees)

    def _arguments(self) -> list[Vector]:
        self.take()
        arguments = [self.binary(0)]
        while self.next == ",":
            self.take()
            arguments.append(self.binary(0))
        self._expect(")")
        return arguments

    def _expect(self, sign: str) -> None:
        if self.next != sign:
            raise self.unexpected()
        self.take()
