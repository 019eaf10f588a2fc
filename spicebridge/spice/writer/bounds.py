"""The least and the most that a law's values can be, at any bias and for any parameters that the law allows."""

import math
from collections.abc import Callable, Mapping
from itertools import product

from spicebridge.devices import functions
from spicebridge.devices.equations import MULTIPLIER
from spicebridge.devices.functions import KELVIN, Expr
from spicebridge.devices.law import Law

Span = tuple[float, float]

_ANY, _NOT_NEGATIVE = (-math.inf, math.inf), (0.0, math.inf)
_KELVINS = (1.0, math.inf)
_RISING = {  # and what each can give
    functions.exp: _NOT_NEGATIVE,
    functions.ramp_exp: _NOT_NEGATIVE,
    functions.softplus: _NOT_NEGATIVE,
    functions.sqrt: _NOT_NEGATIVE,
    functions.tanh: (-1.0, 1.0),
    functions.ln: _ANY,
    functions.floor: _ANY,
}


class Bounds:
    """Interval arithmetic, which may be too wide but never too narrow."""

    def __init__(self, definitions: Mapping[Expr, Expr], law: Law) -> None:
        self._definitions, self._parameters = definitions, law.by_name
        self._known: dict[Expr, Span] = {KELVIN: _KELVINS, MULTIPLIER: _NOT_NEGATIVE}

    def __call__(self, node: Expr) -> Span:
        if node not in self._known:
            low, high = self._of(node)
            self._known[node] = (low, high) if low <= high else _ANY
        return self._known[node]

    def _of(self, node: Expr) -> Span:
        if node.is_Number:
            return float(node), float(node)
        if node in self._definitions:
            return self(self._definitions[node])
        if node.is_Symbol:
            if not (p := self._parameters.get(node.name)):
                return _ANY
            return min(max(p.above, p.at_least), p.default), max(min(p.below, p.at_most), p.default)
        spans = [self(argument) for argument in node.args]
        lows, highs = zip(*spans, strict=True)
        if node.is_Add:
            return sum(lows), sum(highs)
        if node.is_Mul:
            return _product(spans)
        if node.is_Pow:
            return _whole_power(spans[0], int(node.exp))
        if node.func in _RISING:
            least, most = _RISING[node.func]
            return _value(node.func.value, lows[0], least), _value(node.func.value, highs[0], most)
        if node.func in (functions.maximum, functions.minimum):
            return node.func.value(*lows), node.func.value(*highs)
        if node.func is functions.if_positive:
            return min(lows[1:]), max(highs[1:])
        if node.func is functions.absolute:
            return _size(spans[0])
        if node.func is functions.power:
            return (1.0 if lows[0] >= 1 and lows[1] >= 0 else 0.0), math.inf
        return _ANY


def _value(function: Callable[[float], float], x: float, otherwise: float) -> float:
    try:
        return function(x) if math.isfinite(x) else otherwise
    except (ValueError, OverflowError):
        return otherwise


def _product(spans: list[Span]) -> Span:
    result = 1.0, 1.0
    for span in spans:
        corners = [a * b if a and b else 0.0 for a, b in product(result, span)]
        result = min(corners), max(corners)
    return result


def _size(span: Span) -> Span:
    return max(span[0], -span[1], 0.0), max(-span[0], span[1])


def _whole_power(span: Span, exponent: int) -> Span:
    low, high = _product([span if exponent % 2 else _size(span)] * abs(exponent))
    if exponent > 0:
        return low, high
    return _ANY if low < 0 or high == 0 else (1 / high, 1 / low if low else math.inf)
