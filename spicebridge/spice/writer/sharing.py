"""Puts a long law's most repeated values on nodes, so that a simulator computes each of them once.

SPICE expands a function as text wherever it is used, and again inside every slope.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import sympy

from spicebridge.devices import functions
from spicebridge.devices.equations import Equations, Potential
from spicebridge.devices.functions import GROUND, KELVIN, Expr, probe_of
from spicebridge.devices.law import Values
from spicebridge.errors import InputError
from spicebridge.spice.writer.branches import junction_inputs
from spicebridge.spice.writer.naming import mapped, with_named_parts
from spicebridge.units import ROOM_CELSIUS, ZERO_CELSIUS

_AFFORDABLE = 2000  # operations for a device; a basic law stays below this, and as it was written
_AFFORDABLE_JUNCTIONS = 2600  # beyond which a junction's terms go on nodes too; a basic bipolar has fewer
_WORTHWHILE = 0.1  # share of them that a node must save
_WORTHWHILE_PART = 0.03  # for one of a junction's terms, of which a law has many alike
_COPIES = {functions.softplus: 3, functions.ramp_exp: 2}  # of the argument, in the written form
_NEED_POSITIVE = (functions.ln, functions.sqrt, functions.power)
_NARROW = (functions.asin, functions.acos, functions.acosh, functions.atanh)
_FLOOR = 1e-100


def with_shared_values(equations: Equations, values: Values) -> Equations:
    """The same device, with an inner node `NAME_value` for each value that is worth one."""
    named, held, exponents = _plan(equations)
    return _on_nodes(named, {s: _offset(named, values, s, s in exponents) for s in held})


@lru_cache(maxsize=512)
def _plan(equations: Equations) -> tuple[Equations, set[Expr], set[Expr]]:
    """The equations with more of their parts named, the names to hold on nodes, and the junctions' exponents."""
    if _cost(equations, set()) <= _AFFORDABLE:
        return equations, set(), set()
    held = _worth_a_node(equations, _candidates(equations, set()), set(), _WORTHWHILE)
    if _cost(equations, held) <= _AFFORDABLE_JUNCTIONS or not junction_inputs(equations):
        return equations, held, set()
    named, exponents = with_named_parts(equations)
    parts = [symbol for symbol in _candidates(named, exponents) if symbol not in equations.definitions]
    return named, _worth_a_node(named, parts, held, _WORTHWHILE_PART), exponents


def _worth_a_node(equations: Equations, candidates: list[Expr], held: set[Expr], gain: float) -> set[Expr]:
    """`held`, and each further candidate that saves this share of the operations."""
    cost = _cost(equations, held)
    while costs := {symbol: _cost(equations, held | {symbol}) for symbol in candidates if symbol not in held}:
        best = min(costs, key=costs.__getitem__)
        if costs[best] > (1 - gain) * cost:
            break
        held, cost = held | {best}, costs[best]
    return held


def _candidates(equations: Equations, exponents: set[Expr]) -> list[Expr]:
    """Values that follow the bias: a junction's whole exponent, or what neither feeds one nor comes from one.

    Newton's method converges on that exponential only when it sees it whole, and an exponent is nearly linear.
    """
    definitions = equations.definitions
    expressions = [*definitions.values(), *equations.outputs]
    if any(expression.has(*_NARROW) for expression in expressions):
        return []
    feeding = junction_inputs(equations) - exponents
    varying: set[Expr] = set()
    following: set[Expr] = set()
    for symbol, value in definitions.items():
        if any(used in varying or probe_of(used) for used in value.free_symbols):
            varying.add(symbol)
        if value.has(functions.ramp_exp) or value.free_symbols & following:
            following.add(symbol)
    return [symbol for symbol in definitions if symbol in varying - feeding - following]


def _cost(equations: Equations, held: set[Expr]) -> int:
    """The operations in every source, once for its value and once for each quantity that it reads."""
    sizes: dict[Expr, int] = {}
    reads: dict[Expr, set[Expr]] = {}

    def inputs(value: Expr) -> set[Expr]:
        return set().union(
            *(reads.get(used, {used} if probe_of(used) else ()) for used in value.free_symbols)
        )

    for symbol, value in equations.definitions.items():
        sizes[symbol], reads[symbol] = (
            (1, {symbol}) if symbol in held else (_expanded(value, sizes), inputs(value))
        )
    sources = [*(equations.definitions[symbol] for symbol in held), *equations.outputs]
    return sum(_expanded(source, sizes) * (1 + len(inputs(source))) for source in sources)


def _expanded(node: Expr, sizes: Mapping[Expr, int]) -> int:
    if node.is_Atom:
        return sizes.get(node, 1)
    copies = abs(int(node.exp)) if node.is_Pow else _COPIES.get(node.func, 1)
    return 1 + copies * sum(_expanded(argument, sizes) for argument in node.args)


def _offset(equations: Equations, values: Values, symbol: Expr, is_exponent: bool) -> float:
    """Newton's method starts with every node at 0 V. Where the law would divide by that, or a junction would be
    fully on, the node is shifted. No other is, since a simulator's tolerance on a node grows with its voltage.
    """
    if not is_exponent and _at_rest(equations, values, symbol) is not None:
        return 0
    return float(f"{float((_at_rest(equations, values) or {}).get(symbol, 0)):.3g}")


def _at_rest(equations: Equations, values: Values, zeroed: Expr = None) -> dict[Expr, Expr] | None:
    """Each definition with every probe at zero, or None if something has no value there."""
    known = dict.fromkeys(equations.needed_by(equations.outputs), sympy.S.Zero)
    known |= {sympy.Symbol(name): sympy.Float(values.get(name, 1.0)) for name in equations.parameters}
    known[KELVIN] = sympy.Float(ZERO_CELSIUS + ROOM_CELSIUS)
    try:
        for symbol, value in equations.definitions.items():
            known[symbol] = sympy.S.Zero if symbol == zeroed else value.xreplace(known)
        results = [*known.values(), *(output.xreplace(known) for output in equations.outputs)]
    except (InputError, TypeError):
        return None
    return known if all(result.is_finite for result in results) else None


def _on_nodes(equations: Equations, held: Mapping[Expr, float]) -> Equations:
    """Each node holds its value less the offset in `held`."""
    loose = set(held)

    def guarded(node: Expr) -> Expr:
        """Until Newton's method has converged, a node can hold a value that its definition never takes."""
        if node.is_Atom or not node.free_symbols & loose:
            return node
        arguments = [guarded(argument) for argument in node.args]
        if node.func in _NEED_POSITIVE and node.args[0].free_symbols & loose and not _floored(node.args[0]):
            arguments[0] = functions.maximum(arguments[0], _FLOOR)
        return node.func(*arguments)

    definitions, holders = {}, []
    for symbol, value in equations.definitions.items():
        definitions[symbol] = guarded(value)
        if value.free_symbols & loose:
            loose.add(symbol)
        if symbol in held:
            node = f"{symbol}_value"
            holders.append(Potential(node, node, GROUND, definitions[symbol] - held[symbol]))
            definitions[symbol] = functions.voltage(node) + held[symbol]
    rest = mapped(equations, guarded)
    return replace(
        rest,
        inner_nodes=(*equations.inner_nodes, *(holder.plus for holder in holders)),
        definitions=definitions,
        potentials=(*holders, *rest.potentials),
    )


def _floored(node: Expr) -> bool:
    return node.func is functions.maximum and any(side.is_Number and side > 0 for side in node.args)
