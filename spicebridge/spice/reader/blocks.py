"""The deck as a tree of subcircuit definitions, and the part of its text that ngspice is given."""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.words import assignments, split_words

_FUNCTION = re.compile(r"([^\W\d]\w*) ?\(([\w ,]*)\) ?=? ?(.+)")
_COMPLETE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?[a-z]*|\{[^{}]*\}")
_OPTIONAL = re.compile(r" optional ?:(?: ?[\w$]+ ?= ?[\w$]+)*")  # PSpice's supply pins of a logic part
_CONDITIONS = (".if", ".elseif", ".else", ".endif")
_PARAMS_WORD = re.compile(r"(?<![^ )])params ?:")


class Definition(NamedTuple):
    """A parameter's or a function's expression. ngspice has a `built_in` one itself, in the mode in use."""

    text: str
    statement: Statement
    arguments: tuple[str, ...] = ()
    built_in: bool = False

    @property
    def braced(self) -> str:
        if _COMPLETE.fullmatch(self.text):
            return self.text
        return "{" + self.text.strip("'").replace("{", "(").replace("}", ")") + "}"


@dataclass(eq=False)
class Block:
    """The top level or one `.subckt`. Names of models, functions and subcircuits are looked up outwards.

    Nothing in a block is judged until it is used, so a library may hold parts that the native solver lacks.
    `sent` gathers the lines that were used and understood; only those reach ngspice.
    """

    name: str = ""
    pins: tuple[str, ...] = ()
    opening: Statement | None = None
    parent: "Block | None" = None
    defaults: dict[str, Definition] = field(default_factory=dict)
    parameters: dict[str, Definition] = field(default_factory=dict)
    functions: dict[str, Definition] = field(default_factory=dict)
    models: dict[str, Statement] = field(default_factory=dict)
    binned: dict[str, list[Statement]] = field(default_factory=dict)
    subcircuits: dict[str, "Block"] = field(default_factory=dict)
    elements: list[Statement] = field(default_factory=list)
    directives: list[Statement] = field(default_factory=list)
    sent: dict[object, str] = field(default_factory=dict)
    added: dict[str, str] = field(default_factory=dict)  # lines that stand for parts of instances, by name
    used: bool = False

    def outwards(self) -> Iterator["Block"]:
        block: Block | None = self
        while block:
            yield block
            block = block.parent

    def find_subcircuit(self, name: str) -> "Block":
        for block in self.outwards():
            if name in block.subcircuits:
                return block.subcircuits[name]
        raise InputError(f"there is no .subckt {name}; is its library included?")

    def home_of(self, model: str) -> "Block | None":
        return next((block for block in self.outwards() if model in block.models), None)

    def bins(self, model: str) -> list[Statement]:
        """The model of this name, or else those called `NAME.1` and so on, each for a range of sizes."""
        return [self.models[model]] if model in self.models else self.binned.get(model, [])

    def send_parameter(self, name: str) -> None:
        if name in self.parameters and not self.parameters[name].built_in:
            self.sent["param", name] = f".param {name}={self.parameters[name].braced}"

    def send_function(self, name: str) -> None:
        body = self.functions[name]
        if not body.built_in:
            self.sent["func", name] = f".func {name}({','.join(body.arguments)}) {body.braced}"

    def lines(self, kept: Container[Statement] | None = None) -> Iterator[str]:
        """`kept` names the only elements to write, beside the instances of subcircuits."""
        if self.opening:
            defaults = "".join(f" {name}={given.braced}" for name, given in self.defaults.items())
            optional = _OPTIONAL.search(self.opening.text)
            pins = " ".join(self.pins) + (optional[0] if optional else "")
            yield f".subckt {self.name} {pins}{defaults and ' params:'}{defaults}"
        # In the deck's own order, on which ngspice's rounding and choice among solutions depend.
        keys = [*(("param", n) for n in self.parameters), *(("func", n) for n in self.functions)]
        yield from (self.sent[key] for key in (*keys, *self.models.values()) if key in self.sent)
        for block in self.subcircuits.values():
            if block.used:
                yield from block.lines(kept)
        for element in self.elements:
            if element in self.sent and (kept is None or element in kept or element.text[0] in "x."):
                yield from self.sent[element].splitlines()
        if kept is None:
            yield from self.added.values()
        if self.opening:
            yield ".ends"


def heading(statement: Statement) -> tuple[list[str], dict[str, Definition]]:
    """The words and the parameters of a `.subckt` or X line."""
    text = _PARAMS_WORD.sub(" ", _OPTIONAL.sub(" ", statement.text))
    if text.endswith(")") and (bracket := re.search(r"\( ?\w+ ?=(?!=)", text)):
        text = f"{text[: bracket.start()]} {text[bracket.start() + 1 : -1]}"
    start, pairs = assignments(text)
    return split_words(start)[1:], {name: Definition(value, statement) for name, _, value in pairs}


def build_blocks(statements: Iterable[Statement]) -> Block:
    block = top = Block()
    conditions = 0
    for statement in statements:
        word = statement.keyword.partition("(")[0]
        conditions += (word == ".if") - (word == ".endif")
        with statement:
            if conditions > 0 and word.startswith(".") and word not in _CONDITIONS:
                raise InputError(f"only elements may stand between .if and .endif, and not {word[:40]}")
            if statement.command:
                top.directives.append(statement)
            elif statement.text[0] != ".":
                block.elements.append(statement)
            else:
                block = _add_directive(block, top, statement)
    if block.opening:
        raise block.opening.error(f".subckt {block.name} has no .ends")
    return top


def _add_directive(block: Block, top: Block, statement: Statement) -> Block:
    """Returns the block that the next statement belongs to. As in ngspice, the first model of a name holds."""
    match statement.keyword.partition("(")[0]:
        case ".subckt":
            words, defaults = heading(statement)
            if not words:
                raise InputError(".subckt needs a name")
            if sum(1 for _ in block.outwards()) > limits.SUBCIRCUIT_DEPTH:
                raise InputError(f"definitions are nested deeper than the limit of {limits.SUBCIRCUIT_DEPTH}")
            inner = Block(words[0], tuple(words[1:]), statement, block, defaults)
            block.subcircuits.setdefault(inner.name, inner)
            return inner
        case ".ends":
            if block.parent is None:
                raise InputError(".ends has no .subckt before it")
            return block.parent
        case ".param" | ".params":
            _add_parameters(block, statement)
        case ".func":
            if not (match := _FUNCTION.fullmatch(statement.rest)):
                raise InputError("write a function as .func NAME(ARGUMENTS) {EXPRESSION}")
            block.functions[match[1]] = Definition(match[3], statement, tuple(split_words(match[2])))
        case ".model":
            name = statement.rest.partition(" ")[0]
            stem, _, number = name.rpartition(".")
            if block.models.setdefault(name, statement) is statement and number.isdigit():
                block.binned.setdefault(stem, []).append(statement)
        case word if word in _CONDITIONS:
            block.elements.append(statement)
        case ".global" | ".options" | ".option":
            top.directives.append(statement)
        case _:
            block.directives.append(statement)
    return block


def _add_parameters(block: Block, statement: Statement) -> None:
    start, pairs = assignments(statement.rest)
    if start.strip():
        raise InputError("write parameters as .param NAME=VALUE")
    for name, arguments, text in pairs:
        if arguments is None:
            block.parameters[name] = Definition(text, statement)
        else:
            block.functions[name] = Definition(text, statement, tuple(split_words(arguments)))
