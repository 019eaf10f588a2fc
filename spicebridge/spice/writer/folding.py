"""Gathers what does not follow the bias, so that a simulator computes it once. ngspice folds nothing itself.

It also names the linear part of a sum and the pieces of a long product, so that they can be put on nodes.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import sympy

from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import KELVIN, Expr, Primitive, if_positive, sqrt
from spicebridge.spice.writer.branches import Branches

_LONGEST_PRODUCT = 4  # varying factors; the slopes of a product cost the square of its length


def folded(equations: Equations) -> Equations:
    """The same device with a definition for each term of parameters alone, or of those and the temperature."""
    folder = _Folder(equations)
    for symbol, value in equations.definitions.items():
        folder.define(symbol, value)
    return replace(mapped(equations, folder.rewritten), definitions=folder.definitions)


def mapped(equations: Equations, change: Callable[[Expr], Expr]) -> Equations:
    """With every current, charge, voltage, flux and noise density changed."""
    flows = (replace(f, current=change(f.current), charge=change(f.charge)) for f in equations.flows)
    potentials = (replace(p, voltage=change(p.voltage), flux=change(p.flux)) for p in equations.potentials)
    noises = (replace(n, siemens=change(n.siemens), flicker=change(n.flicker)) for n in equations.noises)
    return replace(equations, flows=tuple(flows), potentials=tuple(potentials), noises=tuple(noises))


def fresh_name(stem: str, taken: set[str]) -> str:
    """A numbered name, which joins those that are taken."""
    name = next(name for k in count(1) if (name := f"{stem}_{k}") not in taken)
    taken.add(name)
    return name


class _Folder:
    def __init__(self, equations: Equations) -> None:
        self.definitions: dict[Expr, Expr] = {}
        self._constants = Branches(equations).constants
        self._steady = self._constants | {KELVIN}
        self._taken = {*equations.parameters, *(symbol.name for symbol in equations.definitions)}
        self._names: dict[Expr, Expr] = {}

    def define(self, symbol: Expr, value: Expr) -> None:
        self.definitions[symbol] = value if symbol in self._constants else self.rewritten(value)
        if value.free_symbols <= self._steady:
            self._steady.add(symbol)

    def rewritten(self, node: Expr, chosen: bool = False) -> Expr:
        """`chosen`: the node is one side of a choice, outside which a function may have no value."""
        if node.is_Atom:
            return node
        if node.free_symbols <= self._constants:
            return node if chosen and node.has(Primitive, sympy.Pow) else self._named(node)
        if node.is_Pow and node.base.func is sqrt and node.exp % 2 == 0:
            return self.rewritten(node.base.args[0] ** (node.exp // 2), chosen)
        parts = list(node.args)
        if node.func is if_positive:
            return if_positive(
                self.rewritten(parts[0], chosen), *(self.rewritten(p, True) for p in parts[1:])
            )
        if not (node.is_Add or node.is_Mul):
            return node.func(*(self.rewritten(part, chosen) for part in parts))
        thermal = node.free_symbols <= self._steady
        slower = self._constants if thermal or chosen else self._steady
        slow = [part for part in parts if part.free_symbols <= slower]
        gathered = self.rewritten(node.func(*slow), chosen)
        if len(slow) > 1 and not gathered.free_symbols <= self._constants:
            gathered = self._named(gathered)
        rest = [self.rewritten(part, chosen) for part in parts if part not in slow]
        if not chosen and not thermal:
            plain = [part for part in rest if self._is_plain(part)]
            if node.is_Add and 1 < len(plain) < len(rest):
                gathered, rest = self._named(sympy.Add(gathered, *plain)), [p for p in rest if p not in plain]
            while node.is_Mul and len(rest) > _LONGEST_PRODUCT:
                rest = [*rest[_LONGEST_PRODUCT:], self._named(sympy.Mul(*rest[:_LONGEST_PRODUCT]))]
        return node.func(gathered, *rest)

    def _is_plain(self, term: Expr) -> bool:
        """A constant times one symbol."""
        factors = sympy.Mul.make_args(term)
        return all(factor.is_Atom for factor in factors) and len(term.free_symbols - self._constants) == 1

    def _named(self, value: Expr) -> Expr:
        if value not in self._names:
            constant, steady = value.free_symbols <= self._constants, value.free_symbols <= self._steady
            symbol = sympy.Symbol(
                fresh_name("const" if constant else "thermal" if steady else "term", self._taken)
            )
            self._names[value], self.definitions[symbol] = symbol, value
            if steady:
                self._steady.add(symbol)
            if constant:
                self._constants.add(symbol)
        return self._names[value]
