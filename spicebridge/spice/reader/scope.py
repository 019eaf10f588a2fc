"""One instance of a block: its names in the flat circuit, its parameters and the values of its expressions."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy

from spicebridge.circuit.circuit import HIDDEN
from spicebridge.devices import functions
from spicebridge.devices.functions import GROUND, KELVIN, TIME, Expr
from spicebridge.errors import InputError
from spicebridge.spice.reader.blocks import Block, Definition
from spicebridge.spice.reader.expansion import expanded, names_in
from spicebridge.spice.reader.formulas import Node
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.operations import (
    HINTS,
    LEFT_TO_NGSPICE,
    MODE_NAMES,
    SIGNS,
    operations,
    settled,
)
from spicebridge.spice.reader.setting import Setting
from spicebridge.spice.reader.statements import Statement
from spicebridge.units import ZERO_CELSIUS

_WORD = re.compile(r"(?<![\w.])[a-z_]\w*+(?! ?=[^=])")
_PSPICE_SIGN = re.compile(r"(?<![&|])[&|](?![&|])|~")
_SOURCE_NAMES = {"time": TIME, "e": math.e}


@dataclass(eq=False)
class Scope:
    """`path` is like `x1.x2`. `copies` is the product of the `m=` of the instances around it.

    As in ngspice, a parameter that a subcircuit lacks is looked up in the instance that calls it.
    """

    block: Block
    setting: Setting
    caller: "Scope | None" = None
    path: str = ""
    ports: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, Definition] = field(default_factory=dict)
    copies: float = 1.0
    _values: dict[str, Expr] = field(default_factory=dict)
    models: dict[str, Any] = field(default_factory=dict)  # those read so far, by name
    foreign_models: dict[Statement, str] = field(default_factory=dict)  # the type of each that was passed on
    _sent: set[str] = field(default_factory=set)

    def node(self, name: str) -> str:
        if HIDDEN in name or "#" in name[:-1]:
            raise InputError(
                f"node {name} needs another name: ngspice would take this one for a result of its own"
            )
        if name in (GROUND, "gnd"):
            return GROUND
        if not self.path or name in self.setting.global_nodes:
            return name
        return self.ports.get(name) or f"{self.path}.{name}"

    def element(self, name: str) -> str:
        return f"{name[0]}.{self.path}.{name}" if self.path else name

    def outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.caller

    def number(self, word: str) -> float:
        """A number, a parameter's name or an expression in braces."""
        if word and word[0] in "0123456789.+-" and word[-1] not in "}'":
            return self.setting.number(word)
        value = self.value(word)
        if not isinstance(value, float):
            raise LackingError(f"{word[:60]} must be a fixed number here, but varies during the analysis")
        return value

    def value(self, text: str, in_source: bool = False) -> Expr:
        """A float, or an expression in probes, time and temperature. B-sources have functions of their own."""
        if sign := _PSPICE_SIGN.search(text):
            self.setting.needs("ps", f"the operator {sign[0]}")
        return self.evaluate(expanded(text, self.block), in_source)

    def evaluate(self, tree: Node, in_source: bool = False) -> Expr:
        for name in names_in(tree):
            self._resolve(name)
        return self._evaluate(tree, in_source)

    def send_definitions(self, text: str) -> None:
        """Send ngspice the parameters and functions that a text may use, without evaluating them."""
        waiting = [(self, text)]
        while waiting:
            scope, text = waiting.pop()
            if '"' in text:
                raise InputError(f"{text[:40]} is not passed to ngspice: a string could name a file")
            for name in set(_WORD.findall(text)) - scope._sent:
                scope._sent.add(name)
                if block := next(
                    (block for block in scope.block.outwards() if name in block.functions), None
                ):
                    block.send_function(name)
                    waiting.append((scope, block.functions[name].text))
                if (owner := scope.owner(name)) is scope:
                    scope.block.send_parameter(name)
                    places = (scope.given, scope.block.parameters, scope.block.defaults)
                    waiting += [(scope, place[name].text) for place in places if name in place]
                if owner and scope.caller:
                    waiting.append((scope.caller, name))

    def owner(self, name: str) -> "Scope | None":
        for scope in self.outwards():
            if name in scope.block.parameters or name in scope.block.defaults:
                return scope
        return None

    def _source_of(self, name: str, defining: str = "") -> "Scope | None":
        # In `r={2*r}` on an instance, the second r is the caller's.
        start = self.caller if name == defining else self
        return start.owner(name) if start else None

    def _resolve(self, name: str) -> None:
        """Evaluate a parameter after those that it needs, without recursion: chains may be long."""
        owner = self.owner(name)
        waiting = [(owner, name)] if owner else []
        started: set[tuple[Scope, str]] = set()
        while waiting:
            scope, name = waiting[-1]
            if name in scope._values:
                waiting.pop()
                continue
            block = scope.block
            definition = scope.given.get(name) or block.parameters.get(name) or block.defaults[name]
            with definition.statement:
                tree = expanded(definition.text, block)
                owners = ((scope._source_of(other, name), other) for other in names_in(tree))
                missing = [(where, other) for where, other in owners if where and other not in where._values]
                if not missing:
                    scope._values[name] = scope._evaluate(tree, False, name)
                    block.send_parameter(name)
                elif (scope, name) in started:
                    raise InputError(f"parameter {name} depends on itself")
                started.add((scope, name))
                waiting += missing

    def _evaluate(self, tree: Node, in_source: bool, defining: str = "") -> Expr:
        def walk(node: Node) -> Expr:
            word = node.words[0]
            match node.kind:
                case "number":
                    return self.setting.number(word)
                case "name":
                    return self._named(word, in_source, defining)
                case "v":
                    return settled(functions.voltage(*map(self.node, node.words)))
                case "i":
                    return functions.current(self.element(word)) / (self.copies if self.copies != 1 else 1)
                case "chain":
                    return _chain(node.words, [walk(part) for part in node.parts])
            if word == "ternary_fcn" and len(node.parts) == 3:
                condition = walk(node.parts[0])
                if isinstance(condition, float):
                    return walk(node.parts[1 if condition else 2])
                return self._call(word, [condition, *map(walk, node.parts[1:])], in_source)
            return self._call(word, [walk(part) for part in node.parts], in_source)

        try:
            return walk(tree)
        except ZeroDivisionError:
            raise InputError("the expression divides by zero") from None
        except OverflowError:
            raise InputError("the expression gives too large a number") from None

    def _named(self, name: str, in_source: bool, defining: str) -> Expr:
        if owner := self._source_of(name, defining):
            return owner._values[name]
        if name == "temper":
            return KELVIN - ZERO_CELSIUS if self.setting.celsius is None else self.setting.celsius
        if name == "hertz":
            raise LackingError("the native solver lacks hertz, a value that depends on the frequency")
        if name in _SOURCE_NAMES and in_source:
            return _SOURCE_NAMES[name]
        if name in MODE_NAMES:
            self.setting.needs(MODE_NAMES[name], f"{name}, which no .param defines,")
        hint = "ngspice knows it only in B-sources" if name in _SOURCE_NAMES else "no .param defines it"
        raise InputError(f"{name[:60]} has no value: {hint}")

    def _call(self, name: str, arguments: list[Expr], in_source: bool) -> Expr:
        table = operations(self.setting.mode, in_source)
        if name not in table:
            if name in MODE_NAMES:
                self.setting.needs(MODE_NAMES[name], f"the function {name}()")
            where = "B-sources" if in_source else "parameters"
            hint = HINTS.get(name, f"{where} take {', '.join(sorted(filter(str.isalnum, table)))}")
            if name in LEFT_TO_NGSPICE:
                raise LackingError(f"the native solver lacks {name}(): {hint}")
            raise InputError(f"the function {name[:60]}() is not available: {hint}")
        if name == "limit":
            if len(arguments) == 2:
                raise LackingError("the native solver lacks limit() of two values, which is random")
            self.setting.note("ngspice clamps in limit(x,low,high) only in PSpice's mode: try --mode ltpsa.")
        try:
            return settled(table[name](*arguments))
        except InputError:
            raise
        except TypeError:
            raise InputError(f"{name}() cannot take these {len(arguments)} arguments") from None
        except ValueError:
            raise InputError(f"{name}({', '.join(map(str, arguments))[:60]}) has no value") from None


def _chain(signs: tuple[str, ...], values: list[Expr]) -> Expr:
    varies = not all(isinstance(value, float) for value in values)
    if varies and signs[0] in "+-":  # adding SymPy terms one by one takes quadratic time
        terms = (value if sign == "+" else -value for sign, value in zip(("+", *signs), values, strict=True))
        return settled(sympy.Add(*terms))
    if varies and {"%", "\\"} & set(signs):
        raise InputError("% and \\ work on fixed numbers only")
    total = values[0]
    for sign, value in zip(signs, values[1:], strict=True):
        if sign == "%" and value == 0:
            raise ZeroDivisionError
        total = settled(SIGNS[sign](total, value))
    return total
