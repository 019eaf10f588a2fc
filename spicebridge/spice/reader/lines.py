"""Lossless transmission lines (T), by the waves that travel along them."""

from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Delay, Element, Resistor, VoltageControlled
from spicebridge.devices.functions import GROUND
from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import refuse_others, split_named, split_words


def read_line(text: str, scope: Scope) -> list[Element]:
    """Each port is Z0 in series with the wave that left the other one a delay before (Branin's method)."""
    (name, *words), named = split_named(split_words(text))
    if len(words) != 4 or scope.copies != 1:
        raise LackingError("the native solver lacks this form of a transmission line")
    refuse_others(name, named, ("z0", "zo", "td", "f", "nl"))
    values = {key.replace("zo", "z0"): scope.number(word) for key, word in named.items()}
    ohms, hertz = values.get("z0", 0), values.get("f", 1e9)
    seconds = values.get("td", values.get("nl", 0.25) / hertz if hertz > 0 else 0)
    if ohms <= 0 or seconds <= 0:
        raise InputError(f"{name} needs a Z0 and a delay above 0")
    inner, nodes = scope.element(name) + HIDDEN, [scope.node(word) for word in words]
    parts: list[Element] = []
    for end, other, (plus, minus) in (("a", "b", nodes[:2]), ("b", "a", nodes[2:])):
        arriving, leaving = f"{inner}in_{end}", f"{inner}out_{end}"
        parts += [
            VoltageControlled(f"{inner}drive_{end}", plus, f"{inner}{end}", arriving, GROUND, 1.0, "voltage"),
            Resistor(f"{inner}z_{end}", f"{inner}{end}", minus, ohms),
            Delay(arriving, GROUND, arriving, f"{inner}out_{other}", GROUND, 1.0, "current", seconds),
            Resistor(f"{arriving}_load", arriving, GROUND, 1.0),
            VoltageControlled(leaving, GROUND, leaving, plus, minus, 2.0, "current"),
            VoltageControlled(f"{leaving}_less", leaving, GROUND, arriving, GROUND, 1.0, "current"),
            Resistor(f"{leaving}_load", leaving, GROUND, 1.0),
        ]
    return parts
