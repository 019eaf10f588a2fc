"""Controlled and behavioural sources."""

import re
from itertools import combinations_with_replacement, count
from typing import Literal

from spicebridge.circuit.elements import Behavioural, CurrentControlled, Element, VoltageControlled
from spicebridge.errors import InputError
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.passives import DRIFT, drift, multiplier
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.tables import reaches_for, rounded_lines
from spicebridge.spice.reader.words import assignments, refuse_others, split_named, split_words

_OUTPUT: dict[str, Literal["voltage", "current"]] = {
    **dict.fromkeys(("e", "h", "v"), "voltage"),
    **dict.fromkeys(("f", "g", "i"), "current"),
}
_VALUE_WORD = re.compile(r"^(\S+ \S+ \S+) value ?(?=[{'])")
_LACKING = re.compile(r"\S+ \S+ \S+ (freq|chebyshev|n?and|n?or|pwl|vc[vc]s|cc[vc]s)\b ?[({\w]")
_BRACKETED = re.compile(r"^(\S+) ?\( ?([^ ,()]+)[ ,]+([^ ,()]+) ?\)")
_TABLE = re.compile(r"([eg]\S* \S+ \S+) table ?=? ?(\{.*)")
_ROUNDED = 0.1  # of the shorter line at each corner of a TABLE, as ngspice has it
_KEYS = {"b": ("v", "i"), "e": ("value", "vol"), "g": ("value", "cur")}


def plain_spelling(text: str) -> str:
    """With a POLY source written out as an expression, which ngspice runs without its code models."""
    if (
        text[0] != "b"
        and (lacking := _LACKING.match(text))
        and len(split_words(text)) != (6 if text[0] in "eg" else 5)
    ):
        raise LackingError(f"the native solver lacks {lacking[1].upper()} sources")
    text = _VALUE_WORD.sub(r"\1 value=", text)
    text = _BRACKETED.sub(r"\1 \2 \3", text)
    words = split_words(text) if "poly" in text else []
    if words[3:4] != ["poly"]:
        return text
    name, plus, minus, _, *rest = words
    width = 2 if name[0] in "eg" else 1
    size = int(rest[0]) if rest and re.fullmatch(r"[1-9][0-9]?", rest[0]) else 0
    controls, coefficients = rest[1 : 1 + size * width], rest[1 + size * width :]
    if not size or not coefficients or "=" in rest:
        raise InputError(f"{name}: write POLY(N), then N controls, then the coefficients")
    probes = [
        f"{'iv'[width - 1]}({','.join(controls[k : k + width])})" for k in range(0, len(controls), width)
    ]
    products = (product for order in count() for product in combinations_with_replacement(probes, order))
    terms = (
        "*".join((f"({k.strip('{}')})", *product)) for k, product in zip(coefficients, products, strict=False)
    )
    if width == 2:
        return f"{name} {plus} {minus} value={{{' + '.join(terms)}}}"
    return f"b{name} {plus} {minus} {'v' if name[0] == 'h' else 'i'}={' + '.join(terms)}"


def read_controlled(text: str, scope: Scope) -> Element:
    if table := _TABLE.fullmatch(text):
        return _table(table[1].split(), [word for word in split_words(table[2]) if word != "="], scope)
    letter = text[0]
    start, pairs = assignments(text)
    named = {name: value for name, _, value in pairs}
    if letter == "b" or named.keys() & set(_KEYS.get(letter, ())):
        return _behavioural(split_words(start), named, scope)
    (name, *words), named = split_named(split_words(text))
    output = _OUTPUT[letter]
    refuse_others(name, named, ("m",) if output == "current" else ())
    by_voltage = letter in "eg"
    if len(words) != (5 if by_voltage else 4):
        control = "two controlling nodes" if by_voltage else "a controlling source"
        raise InputError(f"{name} needs two nodes, {control} and a gain")
    gain = scope.number(words[-1]) * (multiplier(named, scope) * scope.copies if output == "current" else 1)
    flat, plus, minus = scope.element(name), scope.node(words[0]), scope.node(words[1])
    if by_voltage:
        return VoltageControlled(flat, plus, minus, scope.node(words[2]), scope.node(words[3]), gain, output)
    # The controlling source carries the current of all the copies.
    return CurrentControlled(flat, plus, minus, scope.element(words[2]), gain / scope.copies, output)


def _table(start: list[str], words: list[str], scope: Scope) -> Behavioural:
    (name, plus, minus), (drive, *numbers) = start, words
    if len(numbers) == 1:  # the pairs in braces of their own
        numbers = split_words(numbers[0][1:-1])
    if "m" in numbers:
        raise LackingError("the native solver lacks m= on a TABLE source")
    if not numbers or len(numbers) % 2:
        raise InputError(f"write {name} as TABLE {{INPUT}} = (IN,OUT) (IN,OUT) ...")
    xs, ys = ([scope.number(word) for word in numbers[k::2]] for k in (0, 1))
    value = scope.value(drive, in_source=True)
    value = (
        rounded_lines(value, list(zip(xs, ys, strict=True)), reaches_for(xs, _ROUNDED), True)
        if xs[1:]
        else ys[0]
    )
    output = _OUTPUT[name[0]]
    value = value * scope.copies if output == "current" else value
    return Behavioural(scope.element(name), scope.node(plus), scope.node(minus), value, output)


def _behavioural(words: list[str], named: dict[str, str], scope: Scope) -> Behavioural:
    name = words[0] if words else "the source"
    keys = [key for key in _KEYS.get(name[0], ()) if key in named]
    if len(words) != 3 or len(keys) != 1:
        raise InputError(f"{name} needs two nodes and one expression, such as V=... or I=...")
    output = _OUTPUT[keys[0] if name[0] == "b" else name[0]]
    refuse_others(name, named, (*keys, *DRIFT, *(["m"] if output == "current" else [])))
    value = scope.value(named[keys[0]], in_source=True)
    factor = drift(named, scope) * (multiplier(named, scope) * scope.copies if output == "current" else 1)
    value = value if factor == 1 else value * factor
    return Behavioural(scope.element(name), scope.node(words[1]), scope.node(words[2]), value, output)
