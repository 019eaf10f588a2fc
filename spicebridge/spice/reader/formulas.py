"""Parses SPICE's expressions into trees."""

import re
from functools import lru_cache
from typing import NamedTuple

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.units import spice_number

_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*)|(?P<probe>[vi] ?\([^()]*\))|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|<>|&&|\|\||\S)"
)
_LEVELS = (
    ("||", "|"),
    ("&&", "&"),
    ("==", "!=", "<>"),
    ("<", ">", "<=", ">="),
    ("+", "-"),
    ("*", "/", "%", "\\"),
)
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_CLOSING = {"(": ")", "{": "}", "'": "'"}


class Node(NamedTuple):
    """`number` and `name` hold their text, `v` and `i` their names, `call` a function's name.

    A `chain` applies the signs in `words` to its parts from the left, so that a long sum is not deep.
    """

    kind: str
    words: tuple[str, ...]
    parts: tuple["Node", ...] = ()


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    parser = _Parser(text)
    tree = parser.choice()
    if parser.next:
        raise parser.unexpected()
    return tree


def too_deep() -> InputError:
    return InputError(f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")


def too_large() -> InputError:
    return InputError(f"written out, the expression passes the limit of {limits.EXPRESSION_SIZE:,} terms")


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.finditer(text)
        self._depth = self._count = 0
        self.kind = self.next = ""
        self._take()

    def unexpected(self) -> InputError:
        found = f"{self.next[:30]!r} is out of place" if self.next else "it ends too soon"
        return InputError(f"cannot read the expression {self._text[:60]!r}: {found}")

    def choice(self) -> Node:
        self._descend()
        tree = self._binary(0)
        if self.next == "?":
            self._take()
            chosen = self.choice()
            self._expect(":")
            tree = Node("call", ("ternary_fcn",), (tree, chosen, self.choice()))
        self._depth -= 1
        return tree

    def _binary(self, lowest: int) -> Node:
        tree = self._signed()
        while (level := _LEVEL.get(self.next, -1)) >= lowest:
            signs, parts = [], [tree]
            while _LEVEL.get(self.next) == level:
                signs.append(self._take())
                parts.append(self._binary(level + 1))
            # Only sums and products stay flat once they are evaluated.
            if len(signs) > limits.EXPRESSION_DEPTH and not set(signs) <= set("+-*/"):
                raise too_deep()
            tree = Node("chain", tuple(signs), tuple(parts))
        return tree

    def _signed(self, exponent: bool = False) -> Node:
        """A power binds tighter than a sign, and groups to the left."""
        if self.next in ("-", "+", "!", "~"):
            sign = self._take()
            self._descend()
            tree = Node("call", (sign,), (self._signed(exponent),))
            self._depth -= 1
            return tree
        tree = self._atom()
        while not exponent and self.next in ("**", "^"):
            self._take()
            tree = Node("call", ("**",), (tree, self._signed(exponent=True)))
        return tree

    def _atom(self) -> Node:
        kind = self.kind
        if (kind == "sign" and self.next not in _CLOSING) or not kind:
            raise self.unexpected()
        text = self._take()
        if kind == "sign":
            tree = self.choice()
            self._expect(_CLOSING[text])
            return tree
        if kind == "number":
            spice_number(text)
            return Node("number", (text,))
        if kind == "probe":
            names = tuple(text.partition("(")[2][:-1].replace(",", " ").split())
            if not 1 <= len(names) <= (2 if text[0] == "v" else 1):
                raise InputError(f"{text[:60]} must be v(NODE), v(NODE,NODE) or i(SOURCE)")
            return Node(text[0], names)
        return Node("call", (text,), self._arguments()) if self.next == "(" else Node("name", (text,))

    def _arguments(self) -> tuple[Node, ...]:
        self._take()
        arguments: list[Node] = []
        while self.next != ")":
            if arguments:
                self._expect(",")
            arguments.append(self.choice())
        self._take()
        return tuple(arguments)

    def _take(self) -> str:
        self._count += 1
        if self._count > 4 * limits.EXPRESSION_SIZE:
            raise too_large()
        taken, match = self.next, next(self._tokens, None)
        self.kind, self.next = (match.lastgroup or "", match[0]) if match else ("", "")
        return taken

    def _expect(self, sign: str) -> None:
        if self.next != sign:
            raise self.unexpected()
        self._take()

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            raise too_deep()
