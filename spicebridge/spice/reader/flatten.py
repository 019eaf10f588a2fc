"""Writes out every instance of a subcircuit, under the names that ngspice gives."""

import re
from dataclasses import replace
from functools import lru_cache

from spicebridge.circuit.elements import Element, Foreign, forces_voltage
from spicebridge.circuit.topology import references
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError
from spicebridge.spice.reader import controlled, limits, passives
from spicebridge.spice.reader.blocks import Block, heading
from spicebridge.spice.reader.code_models import read_code_model
from spicebridge.spice.reader.conditions import chosen_elements
from spicebridge.spice.reader.foreign import read_foreign
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.laplace import is_laplace, laplace_lines
from spicebridge.spice.reader.lines import read_line
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.semiconductors import Semiconductors
from spicebridge.spice.reader.sources import WrittenSource, read_source, repeating_current
from spicebridge.spice.reader.statements import Statement
from spicebridge.spice.reader.switches import read_switch

_LACKING = {
    "n": "compiled Verilog-A devices",
    "z": "MESFETs",
    "u": "PSpice's logic parts and RC lines",
    **dict.fromkeys("opy", "lossy and coupled lines"),
}
_NAME = re.compile(r"[a-z][^ (),={}']*+(?![ (),]*=|[{}'])")
_LEVELS = (".ic", ".nodeset")
_IDLE = (".probe", ".save", ".print", ".plot", ".end", ".backanno", ".protect", ".unprotect")
_PORT = re.compile(r"[^ ()\[\]{},~=#]+")
_heading = lru_cache(maxsize=4096)(heading)


class Flattened:
    """The elements of a deck by name, the statement behind each, and the sources' waveforms."""

    def __init__(self, top: Scope) -> None:
        self.elements: dict[str, Element] = {}
        self.origins: dict[str, Statement] = {}
        self.alone: set[Statement] = set()  # foreign elements that can be solved alone
        self.levels: list[tuple[Statement, Scope]] = []  # the .ic and .nodeset lines of instances
        self.drives: list[WrittenSource] = []
        self.semiconductors = Semiconductors()
        self._event_ports: dict[str, list[str]] = {}
        self._readers: dict[str, Scope] = {}  # sources that read a current
        _size(top.block, (), {})
        self._add_block(top)
        self._join_foreign()

    def _add_block(self, scope: Scope) -> None:
        for statement in chosen_elements(scope):
            with statement:
                try:
                    line = self._add(statement, scope)
                except LackingError as lack:
                    self._claim(scope.element(statement.keyword), statement)
                    line = self._add_foreign(statement, scope, lack)
                scope.block.sent[statement] = line

    def _add_foreign(self, statement: Statement, scope: Scope, lack: LackingError) -> str:
        element = read_foreign(statement, scope, lack)
        self.elements[element.name], self.origins[element.name] = element, statement
        if element.output == "current":
            self.alone.add(statement)
        if element.name[0] in "au":
            self._event_ports[element.name] = [scope.node(word) for word in _PORT.findall(statement.rest)]
        return statement.text

    def _join_foreign(self) -> None:
        """ngspice bridges a digital port to an analogue node, and can read the current of any element."""
        nodes = {GROUND, *(node for element in self.elements.values() for node in element.nodes)}
        for name, ports in self._event_ports.items():
            element = self.elements[name]
            assert isinstance(element, Foreign)
            joined = dict.fromkeys((*element.nodes, *(port for port in ports if port in nodes)))
            self.elements[name] = replace(element, nodes=tuple(joined))
        for name, scope in self._readers.items():
            for kind, read in references(self.elements[name]):
                if kind == "i" and read in self.elements and not forces_voltage(self.elements[read]):
                    with self.origins[name] as statement:
                        lack = LackingError(f"the native solver lacks i({read}); it reads voltage sources")
                        self._add_foreign(statement, scope, lack)

    def _add(self, statement: Statement, scope: Scope) -> str:
        """Returns the line for ngspice."""
        text, letter = statement.text, statement.text[0]
        found: list[Element] = []
        if not _NAME.match(text):
            raise InputError(f"{text[:40]!r} is not a SPICE line; a comment starts with *")
        if not text.isascii():
            word = next(word for word in text.split() if not word.isascii())
            raise InputError(
                f"write {word[:40]!r} in ASCII: ngspice turns other signs into _, and may join nodes"
            )
        if letter in "rcl":
            found, text = passives.read_passive(text, scope)
        elif lines := repeating_current(text):
            scope.setting.note("ngspice lacks r= and td= in a current source, so a voltage source drives it.")
            return self._add_lines(lines, statement, scope)
        elif letter in "vi":
            drive, modulation = read_source(text, scope)
            self.drives.append(drive)
            found = [drive.source, *modulation]
        elif is_laplace(text):
            return self._add_laplace(statement, scope)
        elif letter in "sw":
            found = read_switch(text, scope)
        elif letter == "t":
            found = read_line(text, scope)
        elif letter == "a":
            found = read_code_model(text, scope)
        elif letter in "befgh":
            text = controlled.plain_spelling(text)
            found = [controlled.read_controlled(text, scope)]
            if "i(" in text.replace(" ", ""):
                self._readers[found[0].name] = scope
        elif letter in "dqjm":
            found, text = self.semiconductors.builtin(statement, scope)
        elif letter == "k":
            found += passives.read_couplings(text, scope)
        elif letter == "x":
            return self._add_instance(statement, scope)
        else:
            lacking = _LACKING.get(letter, "this kind of element")
            raise LackingError(f"the native solver lacks {lacking}")
        for element in found:
            self._claim(element.name, statement)
            self.elements[element.name] = element
        return text

    def _add_laplace(self, statement: Statement, scope: Scope) -> str:
        *_, top = scope.outwards()
        own, shared = laplace_lines(statement.text, scope)
        scope.setting.note("ngspice lacks LAPLACE sources, so it was given a chain of integrators for each.")
        for line in shared:
            top.block.added[line.partition(" ")[0]] = self._add(replace(statement, text=line), top)
        return self._add_lines(own, statement, scope)

    def _add_lines(self, lines: list[str], statement: Statement, scope: Scope) -> str:
        return "\n".join(self._add(replace(statement, text=line), scope) for line in lines)

    def _claim(self, name: str, statement: Statement) -> None:
        if name in self.origins:
            raise InputError(f"the name {name} is already taken ({self.origins[name].place})")
        self.origins[name] = statement

    def _add_instance(self, statement: Statement, caller: Scope) -> str:
        words, given = _heading(statement)
        name = re.split(r"[ (,]", statement.text, maxsplit=1)[0]
        block, nodes = caller.block.find_subcircuit(words[-1]), tuple(map(caller.node, words[:-1]))
        if len(nodes) != len(block.pins):
            raise InputError(
                f"{name} has {len(nodes)} nodes, but {block.name} has pins {' '.join(block.pins)}"
            )
        path = f"{caller.path}.{name}" if caller.path else name
        self._claim(path, statement)
        ports = dict(zip(block.pins, nodes, strict=True))
        scope = Scope(block, caller.setting, caller, path, ports, given, caller.copies)
        block.used = True
        if _carries_card(block):
            self.elements[path] = self.semiconductors.from_card(scope, nodes)
        else:
            self.levels += [(line, scope) for line in block.directives if line.keyword in _LEVELS]
            _bind(scope)
            self._add_block(scope)
        taken = block.defaults.keys() | block.parameters.keys() | {"m"}
        return " ".join((name, *words, *(f"{key}={given[key].braced}" for key in given if key in taken)))


def _carries_card(block: Block) -> bool:
    return bool(block.opening and block.opening.card)


def _bind(scope: Scope) -> None:
    """Check an instance's parameters, and take its `m`."""
    block, caller = scope.block, scope.caller
    assert caller
    for statement in (line for line in block.directives if line.keyword not in _LEVELS + _IDLE):
        raise statement.error(
            f"{statement.keyword[:40]} cannot be used inside a subcircuit; move it to the top level"
        )
    own = block.defaults.keys() | block.parameters.keys()
    for name, given in scope.given.items():
        if name == "m" and name not in own:
            scope.copies *= passives.multiplier({"m": given.braced}, caller)
        elif name not in own:
            scope.setting.note(
                f"Subcircuit {block.name} has no parameter {name} ({given.statement.place}), so that has no effect."
            )
        for word in own.intersection(re.findall(r"(?<![\w.])[a-z_]\w*", given.text)) - {name}:
            if caller.owner(word):
                scope.setting.note(
                    f"In {name}={given.text} ({given.statement.place}), {word} is {block.name}'s own parameter, "
                    "not the caller's, as in ngspice."
                )
    # ngspice evaluates the .subckt line even where nothing reads it.
    for name in (*block.defaults, *(own & scope.given.keys())):
        try:
            scope.value(name)
        except LackingError:
            scope.send_definitions(name)


def _size(block: Block, chain: tuple[Block, ...], known: dict[Block, tuple[int, int]]) -> tuple[int, int]:
    """The count of elements and the depth of instances, found before any is written out."""
    if block in known:
        return known[block]
    count = depth = 0
    chain = (*chain, block)
    for statement in [] if _carries_card(block) else block.elements:
        count += 1
        with statement:
            if statement.text[0] == "x":
                words, _ = _heading(statement)
                if not words:
                    raise InputError(f"{statement.keyword[:40]} needs nodes and the name of a subcircuit")
                inner = block.find_subcircuit(words[-1])
                if inner in chain:
                    raise InputError(f"subcircuit {inner.name} contains itself, directly or through another")
                below = _size(inner, chain, known) if len(chain) <= limits.SUBCIRCUIT_DEPTH else (0, 0)
                count, depth = count + below[0], max(depth, below[1] + 1)
                if depth + len(chain) - 1 > limits.SUBCIRCUIT_DEPTH:
                    raise InputError(
                        f"instances are nested deeper than the limit of {limits.SUBCIRCUIT_DEPTH}"
                    )
            if count > limits.ELEMENTS:
                raise InputError(f"written out, the deck passes the limit of {limits.ELEMENTS:,} elements")
    known[block] = count, depth
    return count, depth
