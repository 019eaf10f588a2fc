"""Rewrites a law with some of its values on inner nodes, `NAME_value`."""

from dataclasses import replace

import sympy

from spicebridge.devices import functions
from spicebridge.devices.card import Card
from spicebridge.devices.equations import Equations, Potential
from spicebridge.devices.functions import GROUND, KELVIN, Expr
from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.spice.writer.bounds import Bounds
from spicebridge.spice.writer.branches import Branches
from spicebridge.spice.writer.folding import mapped
from spicebridge.spice.writer.nodal import is_junction_reading
from spicebridge.spice.writer.placing import (
    CLEAR_OF_ZERO,
    NEED_POSITIVE,
    Plan,
    exposed,
    following,
    is_singular,
    plan,
)
from spicebridge.spice.writer.rounds import if_careful
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

_FLOOR = 1e-100
_EXPONENTIALS = (functions.exp, functions.ramp_exp)


def with_shared_values(equations: Equations, card: Card, for_transient: bool = False) -> Equations:
    """The same device. `for_transient` adds the nodes that only a transient reads."""
    return _Holder(plan(equations, card.law, for_transient), card).rewritten()


class _Holder:
    def __init__(self, chosen: Plan, card: Card) -> None:
        self.plan, self.equations = chosen, chosen.equations
        self.held = chosen.lasting | chosen.in_transient
        self.constants = Branches(self.equations).constants
        self.definitions: dict[Expr, Expr] = {}
        self.twins: dict[
            Expr, Expr
        ] = {}  # of the definitions that are computed otherwise outside a transient
        self.true_bounds = Bounds(self.equations.definitions, card.law)
        self.bounds = Bounds(self.definitions, card.law)
        self.may_stray = following(
            self.equations, lambda node: node in self.held or is_junction_reading(node)
        )
        formulas = [*self.equations.definitions.values(), *self.equations.outputs]
        parts = {part for formula in formulas for part in sympy.preorder_traversal(formula)}
        self.signed = {inner for part in parts if is_singular(part) for inner in exposed(part.args[0])}
        for symbol, value in reversed(list(self.equations.definitions.items())):
            if symbol in self.signed - self.held:
                self.signed.update(exposed(value))
        touchy = self.equations.needed_by(
            p.args[0] for p in parts if is_singular(p) or p.func in _EXPONENTIALS
        )
        # Newton's method starts with every node at 0 V, which for these must stand for their value at rest.
        rest = _at_rest(self.equations, card.values) if self.held & touchy else {}
        self.offsets = {symbol: rest.get(symbol, 0) if symbol in touchy else 0 for symbol in self.held}

    def rewritten(self) -> Equations:
        holders = []
        for symbol, value in self.equations.definitions.items():
            self.definitions[symbol] = formula = self._guarded(value)
            if symbol in self.plan.in_transient or (
                symbol not in self.held and formula.free_symbols & set(self.twins)
            ):
                self.twins[symbol] = sympy.Symbol(f"{symbol}_dc")
                self.definitions[self.twins[symbol]] = formula.xreplace(self.twins)
            if symbol in self.held:
                holders.append(
                    self._hold(symbol, self._timed(formula) if symbol in self.plan.lasting else formula)
                )
        rest = mapped(self.equations, lambda output: self._timed(self._guarded(output)))
        nodes = (*rest.inner_nodes, *(holder.plus for holder in holders))
        whole = replace(
            rest, inner_nodes=nodes, definitions=self.definitions, potentials=(*holders, *rest.potentials)
        )
        needed = whole.needed_by([*whole.outputs, *whole.densities])
        return replace(whole, definitions={s: value for s, value in self.definitions.items() if s in needed})

    def _hold(self, symbol: Expr, formula: Expr) -> Potential:
        """A value that is never negative, and on whose sign a divisor or a root depends, is read by its size."""
        node, offset, least = f"{symbol}_value", self.offsets[symbol], self.true_bounds(symbol)[0]
        reading = functions.voltage(node) + offset
        if symbol in self.signed and least >= CLEAR_OF_ZERO:
            offset, reading = least, least + functions.absolute(functions.voltage(node))
        elif symbol in self.signed and offset and (constant := self._under_root(formula)) is not None:
            # The straight line along a rounded |x| passes through zero just after x does.
            offset = sympy.Symbol(f"{symbol}_least")
            del self.definitions[symbol]
            self.definitions[offset] = functions.sqrt(constant)
            reading = offset + functions.absolute(functions.voltage(node))
        elif symbol in self.signed and least >= 0:
            reading = functions.absolute(reading)
        self.definitions[symbol] = reading
        return Potential(node, node, GROUND, formula - offset)

    def _under_root(self, formula: Expr) -> Expr | None:
        """c in sqrt(c + x), where c follows the parameters and neither is ever negative."""
        if formula.func is not functions.sqrt:
            return None
        constant, rest = formula.args[0].as_independent(*formula.free_symbols - self.constants, as_Add=True)
        return (
            constant
            if constant.free_symbols and min(self.bounds(constant)[0], self.bounds(rest)[0]) >= 0
            else None
        )

    def _guarded(self, node: Expr) -> Expr:
        if node.is_Atom or not self.may_stray(node):
            return node
        if is_singular(node):
            readings = filter(is_junction_reading, exposed(node.args[0]))
            sizes = {reading: functions.absolute(reading) for reading in readings}
            node = node.xreplace(sizes | {size: size for size in sizes.values()})
        arguments = [self._guarded(argument) for argument in node.args]
        if node.func in NEED_POSITIVE and self.bounds(arguments[0])[0] <= 0:
            arguments[0] = functions.absolute(arguments[0]) + _FLOOR
        return node.func(*arguments)

    def _timed(self, formula: Expr) -> Expr:
        """As it stands in a transient, and before that without the nodes that only a transient may read."""
        if not formula.free_symbols & set(self.twins):
            return formula
        if formula.is_Add or formula.is_Mul:
            same = [part for part in formula.args if not part.free_symbols & set(self.twins)]
            same = [part for part in same if formula.is_Add or part.free_symbols <= self.constants]
            if same:
                return formula.func(
                    *same, self._timed(formula.func(*(p for p in formula.args if p not in same)))
                )
        return if_careful(formula.xreplace(self.twins), formula)


def _at_rest(equations: Equations, values: Values) -> dict[Expr, float]:
    """Each definition that is clear of zero, roughly, with every probe at zero."""
    known = dict.fromkeys(equations.needed_by(equations.outputs), sympy.S.Zero)
    known |= {sympy.Symbol(name): sympy.Float(values.get(name, 1.0)) for name in equations.parameters}
    known[KELVIN] = sympy.Float(ZERO_CELSIUS + ROOM_CELSIUS)
    for symbol, value in equations.definitions.items():
        try:
            result = value.xreplace(known)
        except (InputError, TypeError):
            continue
        if result.is_finite:
            known[symbol] = result
    return {symbol: float(f"{float(x):.3g}") for symbol, x in known.items() if abs(x) > CLEAR_OF_ZERO}
