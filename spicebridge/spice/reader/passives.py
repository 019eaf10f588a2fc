"""Resistors, capacitors, inductors and their couplings."""

import re
from collections.abc import Mapping
from itertools import combinations

from spicebridge.circuit.elements import Behavioural, Capacitor, Coupling, Element, Inductor, Resistor
from spicebridge.devices.functions import KELVIN, Expr, voltage
from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.operations import SIGNS
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import refuse_others, split_named, split_words
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

DRIFT = ("tc1", "tc2", "temp", "dtemp")
_NAMED = {"r": ("r", "noisy"), "c": ("c", "q", "ic"), "l": ("l", "ic")}
_TC_PAIR = re.compile(r" tc ?= ?([^ ,=]+)(?:[ ,]+([-+.\d{][^ ,=]*))?")
_BARE_EXPRESSION = re.compile(r"(\S+ \S+ \S+ [rq]) ?= ?([^{'=][^=]*)")
_VARYING = re.compile(r"\b(?:[vi] ?\(|time\b|temper\b|hertz\b)")
_SHORT = 1e-3  # ohms that ngspice puts in place of 0


def plain_spelling(text: str) -> str:
    """With SPICE2's `TC=a,b` as `tc1=a tc2=b`, and braces around a bare expression."""
    if "=" not in text:
        return text
    text = _TC_PAIR.sub(lambda m: f" tc1={m[1]}" + (f" tc2={m[2]}" if m[2] else ""), text)
    bare = _BARE_EXPRESSION.fullmatch(text)
    return f"{bare[1]}={{{bare[2]}}}" if bare and "(" in bare[2] else text


def read_passive(text: str, scope: Scope) -> Element:
    (name, *words), named = split_named(split_words(text))
    letter = name[0]
    values = [*words[2:], *(named[key] for key in (letter, "q") if key in named)]
    for word in words[2:]:
        if scope.block.home_of(word):
            raise LackingError(f"{name}: the native solver lacks models of passive parts, such as {word}")
    if len(words) < 2 or len(values) != 1:
        raise InputError(f"{name} needs two nodes and one value")
    flat, plus, minus = scope.element(name), scope.node(words[0]), scope.node(words[1])
    copies, factor = scope.copies, 1.0
    if named:
        refuse_others(name, named, (*_NAMED[letter], "m", "scale", *DRIFT))
        copies *= multiplier(named, scope)
        factor = scope.number(named.get("scale", "1")) * drift(named, scope)
    if "q" in named:
        if "ic" in named:
            raise LackingError(f"{name}: the native solver lacks ic= beside q=; use .ic")
        charge = scope.value(named["q"], in_source=True) * factor * copies
        return Behavioural(flat, plus, minus, charge, "charge")
    varies = values[0][0] in "{'" and _VARYING.search(values[0])
    value = (scope.value(values[0], in_source=True) if varies else scope.number(values[0])) * factor
    if not isinstance(value, float):
        if letter != "r":
            raise LackingError(
                f"{name}: the native solver lacks a value that varies; a capacitor takes Q={{...}}"
            )
        return Behavioural(flat, plus, minus, SIGNS["/"](voltage(plus, minus) * copies, value), "current")
    if letter == "r":
        if value == 0:
            scope.setting.note("A resistor of 0 Ω is taken as 1 mΩ, as ngspice does.")
        return Resistor(flat, plus, minus, (value or _SHORT) / copies)
    initial = scope.number(named["ic"]) if "ic" in named else None
    if letter == "c":
        return Capacitor(flat, plus, minus, value * copies, initial)
    return Inductor(flat, plus, minus, value / copies, initial)


def read_couplings(text: str, scope: Scope) -> list[Coupling]:
    name, *words = split_words(text)
    if not 3 <= len(words) <= 100:
        raise InputError(f"{name} needs two or more inductors and a coupling factor")
    factor = scope.number(words[-1])
    if abs(factor) > 1:
        raise InputError(f"{name}: a coupling factor of {factor:g} is beyond 1")
    pairs = combinations(map(scope.element, words[:-1]), 2)
    return [Coupling(scope.element(name) + f"#{k}" * bool(k), *pair, factor) for k, pair in enumerate(pairs)]


def multiplier(named: Mapping[str, str], scope: Scope) -> float:
    copies = scope.number(named["m"]) if "m" in named else 1.0
    if not 1e-30 < copies * scope.copies < 1e30:
        raise InputError(f"m is {copies:g}, but must be above 0 and of a sensible size")
    return copies


def drift(named: Mapping[str, str], scope: Scope) -> Expr:
    """The factor that `tc1` and `tc2` give at the element's temperature."""
    if not named.keys() & {"tc1", "tc2"}:
        return 1.0
    linear, square, fixed, above = (scope.number(named.get(name, "0")) for name in DRIFT)
    ambient = KELVIN - ZERO_CELSIUS if scope.setting.celsius is None else scope.setting.celsius
    rise = (fixed if "temp" in named else ambient + above) - scope.setting.options.get("tnom", ROOM_CELSIUS)
    return 1 + linear * rise + square * rise * rise
