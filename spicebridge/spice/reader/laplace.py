"""LAPLACE sources, which ngspice lacks, as chains of integrators that both engines run."""

import re

import numpy as np
from numpy.polynomial import Polynomial

from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.expansion import expanded
from spicebridge.spice.reader.formulas import Node
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import split_words
from spicebridge.spice.writer.expressions import number

Ratio = tuple[Polynomial, Polynomial]

_ONE = Polynomial([1.0])
_PSPICE = re.compile(r"([eg]\S*) (\S+) (\S+) laplace ?(\{.*)")
_LTSPICE = re.compile(r"([eg]\S*) (\S+) (\S+) (\S+) (\S+) laplace ?= ?(.*)")


def is_laplace(text: str) -> bool:
    return bool(_PSPICE.fullmatch(text) or _LTSPICE.fullmatch(text))


def laplace_lines(text: str, scope: Scope) -> tuple[list[str], list[str]]:
    """The lines in the source's place, and the filter between them, whose values may differ by instance.

    The filter's lines have the names of the flat circuit, and belong to the top level.
    """
    if match := _LTSPICE.fullmatch(text):
        drive, transfer = f"{{v({match[4]},{match[5]})}}", match[6]
    else:
        match = _PSPICE.fullmatch(text)
        assert match
        words = [word for word in split_words(match[4]) if word != "="]
        if len(words) != 2:
            raise InputError(f"write {match[1]} as LAPLACE {{INPUT}} = {{FUNCTION OF S}}")
        drive, transfer = words
    name, plus, minus = match[1], match[2], match[3]
    own = [f"b{name}_in {name}_in 0 v={drive}", f"{name} {plus} {minus} {name}_out 0 1"]
    with np.errstate(all="ignore"):
        return own, _filter(scope.node(f"{name}_in")[:-3], *_ratio(expanded(transfer, scope.block), scope))


def _filter(stem: str, above: Polynomial, below: Polynomial) -> list[str]:
    """The controllable canonical form, in a time scaled so that its states are of the input's size."""
    top, bottom = above.trim().coef, below.trim().coef
    order = len(bottom) - 1
    if len(top) > len(bottom) or not bottom.any():
        raise InputError("a LAPLACE function needs a denominator of at least its numerator's degree")
    lowest = int(np.flatnonzero(bottom)[0])
    rate = abs(bottom[lowest] / bottom[-1]) ** (1 / (order - lowest)) if order > lowest else 1.0
    scales = rate ** np.arange(-order, 1.0) / bottom[-1]
    top, bottom = top * scales[: len(top)], bottom * scales
    if not np.isfinite([*top, *bottom, 1 / rate]).all():
        raise InputError("the LAPLACE function gives too large a number")
    lines = [f"r{stem}_{k} {stem}_{k} 0 1" for k in (order, "out")]
    lines.append(f"g{stem}_in 0 {stem}_{order} {stem}_in 0 1")
    for k in range(order):
        lines += [
            f"c{stem}_{k} {stem}_{k} 0 {number(1 / rate)}",
            f"g{stem}_{k} 0 {stem}_{k} {stem}_{k + 1} 0 1",
            f"g{stem}_back{k} {stem}_{order} 0 {stem}_{k} 0 {number(bottom[k])}",
        ]
    return lines + [f"g{stem}_out{k} 0 {stem}_out {stem}_{k} 0 {number(x)}" for k, x in enumerate(top)]


def _ratio(node: Node, scope: Scope) -> Ratio:
    if not _holds_s(node):
        value = scope.evaluate(node)
        if not isinstance(value, float):
            raise InputError("a LAPLACE function may vary with s only")
        return Polynomial([value]), _ONE
    if node.kind == "name":
        return Polynomial([0.0, 1.0]), _ONE
    parts = [_ratio(part, scope) for part in node.parts]
    above, below = parts[0]
    if node.kind == "chain" and set(node.words) <= set("+-*/"):
        for sign, (top, bottom) in zip(node.words, parts[1:], strict=True):
            if sign in "+-":
                above, below = above * bottom + (top if sign == "+" else -top) * below, below * bottom
            else:
                above, below = (above * top, below * bottom) if sign == "*" else (above * bottom, below * top)
            _check_degree(max(above.degree(), below.degree()))
        return above, below
    if node.words in (("+",), ("-",)):
        return above if node.words[0] == "+" else -above, below
    if node.words in (("**",), ("pow",)) and len(parts) == 2 and not _holds_s(node.parts[1]):
        exponent = float(parts[1][0].coef[0])
        if exponent.is_integer():
            _check_degree(abs(exponent) * max(above.degree(), below.degree(), 1))
            above, below = (above, below) if exponent > 0 else (below, above)
            return above ** int(abs(exponent)), below ** int(abs(exponent))
    raise InputError("a LAPLACE function must be a ratio of polynomials in s; ngspice can run no other")


def _check_degree(degree: float) -> None:
    if degree > limits.LAPLACE_DEGREE:
        raise InputError(f"the LAPLACE function passes the limit of degree {limits.LAPLACE_DEGREE}")


def _holds_s(node: Node) -> bool:
    return node == Node("name", ("s",)) or any(map(_holds_s, node.parts))
