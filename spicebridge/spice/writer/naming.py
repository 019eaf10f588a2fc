"""Gives names to the parts of a law that a simulator need not compute at every use."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import sympy

from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import Expr, exp, if_positive, ramp_exp
from spicebridge.spice.writer.branches import Branches


def with_named_parts(equations: Equations) -> tuple[Equations, set[Expr]]:
    """The same device with a definition for each constant term, exponent and exp(); and the exponents' names."""
    namer = _Namer(equations)
    for symbol, value in equations.definitions.items():
        namer.definitions[symbol] = value if symbol in namer.constants else namer.rewritten(value)
    named = mapped(equations, namer.rewritten)
    return replace(named, definitions=namer.definitions), namer.exponents


def mapped(equations: Equations, change: Callable[[Expr], Expr]) -> Equations:
    """With every current, charge, voltage and flux changed."""
    flows = (replace(f, current=change(f.current), charge=change(f.charge)) for f in equations.flows)
    potentials = (replace(p, voltage=change(p.voltage), flux=change(p.flux)) for p in equations.potentials)
    return replace(equations, flows=tuple(flows), potentials=tuple(potentials))


class _Namer:
    def __init__(self, equations: Equations) -> None:
        self.definitions: dict[Expr, Expr] = {}
        self.constants = Branches(equations).constants
        self.exponents: set[Expr] = set()
        self._taken = {*equations.parameters, *(symbol.name for symbol in equations.definitions)}
        self._names: dict[Expr, Expr] = {}

    def rewritten(self, node: Expr) -> Expr:
        if node.as_coeff_Mul()[1].is_Atom:
            return node
        if node.free_symbols <= self.constants:
            symbol = self._named("const", node)
            self.constants.add(symbol)
            return symbol
        if node.func is if_positive:  # a part may have no value outside its own branch
            return node
        parts = node.args
        if node.is_Add or node.is_Mul:
            fixed = [part for part in parts if part.free_symbols <= self.constants]
            if not all(part.is_Atom for part in fixed):
                parts = [node.func(*fixed), *(part for part in parts if part not in fixed)]
        arguments = [self.rewritten(part) for part in parts]
        if node.func is ramp_exp:
            exponent = self._named("exponent", arguments[0])
            self.exponents.add(exponent)
            return ramp_exp(exponent)
        whole = node.func(*arguments)
        return self._named("exp", whole) if node.func is exp else whole

    def _named(self, stem: str, value: Expr) -> Expr:
        if value not in self._names:
            name = next(name for k in count(1) if (name := f"{stem}_{k}") not in self._taken)
            self._taken.add(name)
            self._names[value] = sympy.Symbol(name)
            self.definitions[self._names[value]] = value
        return self._names[value]
