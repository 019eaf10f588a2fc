"""Ammeters in the pins of the top level's elements, for the currents and powers that a deck asks for.

An ammeter is a source of 0 V, as with ngspice's own `.probe`. Its current is a signal like any other, so both
engines give it in every analysis. That in the collector of `q1` is `vq1:c`, and the node behind it is `q1:c`.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentControlled, Resistor, VoltageControlled, forces_voltage
from spicebridge.spice.reader.blocks import Block, heading
from spicebridge.spice.reader.statements import Statement

_AT_A_PIN = re.compile(r"(?<![\w.])(?:i[bcdegs] ?\( ?(\w+) ?\)|i ?\( ?(\w+) ?[:,])")
_WHOLE = re.compile(r"(?<![\w.])(?:(?:i(?:db|[mpri])?|[pw]) ?\( ?(\w+) ?\)|(\w+):power)")
_REPORTED = re.compile(r"@(\w+)\[(?:i[bcdegs]?|p|current)\]")
_PLAIN = re.compile(r"[^(){}\[\]',=]+")
_TWO_PINS = "bcdefgirsw"
_DEVICE_PINS = {"q": "cbes", "j": "dgs", "m": "dgsb"}


class Metered(NamedTuple):
    """`nodes` is by pin. An element with two pins has one ammeter, in the first."""

    name: str
    nodes: dict[str, str]

    @property
    def pins(self) -> list[str]:
        return list(self.nodes)[: 1 if len(self.nodes) == 2 and self.name[0] != "x" else None]

    def current(self, pin: str) -> str:
        return f"i(v{self.name}:{pin})"


def asked_meters(lines: Iterable[Statement], top: Block, circuit: Circuit, timed: bool) -> dict[str, Metered]:
    """`lines` are those that ask for results. Outside a transient, a device reports its own current and power."""
    at_pins, whole, everything = set(), set(), False
    for line in lines:
        at_pins |= {one or other for one, other in _AT_A_PIN.findall(line.text)}
        whole |= {one or other for one, other in _WHOLE.findall(line.text)}
        whole |= {name for name in _REPORTED.findall(line.text) if timed}
        everything |= line.keyword == ".probe" and "alli" in line.text.split()
    devices, foreign = ({part.name for part in parts} for parts in (circuit.devices, circuit.foreign))
    wanted = at_pins | (whole - foreign if timed else whole - foreign - devices)
    found = {}
    for statement in top.elements if wanted or everything else ():
        name = statement.keyword
        if (everything or name in wanted) and _needs_meter(name, circuit):
            words = statement.text.split()
            pins = _pins(statement, top)
            if pins and len(words) > len(pins) and all(map(_PLAIN.fullmatch, words[: len(pins) + 1])):
                found[name] = Metered(name, dict(zip(pins, words[1:], strict=False)))
    return found


def with_meters(
    statements: Iterable[Statement], top: Block, meters: dict[str, Metered]
) -> Iterator[Statement]:
    at_top = set(top.elements)
    for statement in statements:
        if statement not in at_top or not (metered := meters.get(statement.keyword)):
            yield statement
            continue
        name, pins = metered.name, metered.pins
        rest = statement.text.split()[len(pins) + 1 :]
        lines = [" ".join((name, *(f"{name}:{pin}" for pin in pins), *rest))]
        lines += [f"v{name}:{pin} {metered.nodes[pin]} {name}:{pin} 0" for pin in pins]
        yield from (replace(statement, text=line, cased=line) for line in lines)


def _needs_meter(name: str, circuit: Circuit) -> bool:
    """Not where the signals give the current already, nor where a pin may carry logic levels."""
    if name[0] == "x":
        return not any(part.name[0] in "au" for part in circuit.foreign)
    element = circuit.by_name.get(name)
    known = isinstance(element, Resistor | VoltageControlled | CurrentControlled)
    return not (known or (element and forces_voltage(element)))


def _pins(statement: Statement, top: Block) -> list[str]:
    letter, words = statement.text[0], statement.text.split()
    if letter == "x":
        pins = top.find_subcircuit(heading(statement)[0][-1]).pins
        plain = all(re.fullmatch(r"[\w+-]+", pin) for pin in pins) and len(set(pins)) == len(pins)
        return list(pins) if plain else [str(k + 1) for k in range(len(pins))]
    if letter in _DEVICE_PINS:
        pins = tuple(_DEVICE_PINS[letter])
        count = next((k for k in (3, 4) if words[k + 1 :] and top.bins(words[k + 1])), 0)
        return list(pins[:count])
    return ["1", "2"] if letter in _TWO_PINS else []
