"""Chooses the values of a law to hold on nodes, so that a simulator computes each of them once.

Until Newton's method has converged, such a node holds a straight-line guess, which may be a value that its
formula never takes. From a cold start those errors multiply from node to node, so an operating point can
afford only a few nodes. A transient moves in small steps, and can afford many.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import sympy

from spicebridge.devices import functions
from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import Expr, probe_of
from spicebridge.devices.law import Law
from spicebridge.spice.writer.bounds import Bounds
from spicebridge.spice.writer.cost import Cost
from spicebridge.spice.writer.folding import folded, fresh_name, mapped
from spicebridge.spice.writer.nodal import is_junction_reading

NEED_POSITIVE = (functions.ln, functions.sqrt, functions.power)
CLEAR_OF_ZERO = 0.01  # for a divisor or a root's argument, which laws keep near 1

# Operations that a node must save, by trial in ngspice.
_LASTING_SAVING, _TRANSIENT_SAVING = 1500, 35
_NARROW = (functions.asin, functions.acos, functions.acosh, functions.atanh)
_LIMITS = (functions.maximum, functions.minimum)
_TAKE_ANYTHING = (functions.exp, functions.ramp_exp, functions.softplus, functions.tanh, *_LIMITS)


class Plan(NamedTuple):
    """`equations` names each value that is held: the `lasting` ones, and those `in_transient` only."""

    equations: Equations
    lasting: set[Expr]
    in_transient: set[Expr]


@lru_cache(maxsize=512)
def plan(equations: Equations, law: Law, for_transient: bool) -> Plan:
    own_names, equations = set(equations.definitions), folded(equations)
    cost = Cost(equations)
    if any(part.func in _NARROW for part in cost.parts):
        return Plan(equations, set(), set())
    unsafe = _unsafe(equations, cost.parts, Bounds(equations.definitions, law))
    candidates = [part for part in cost.always_computed() if part not in unsafe]
    lasting = cost.worth_a_node([part for part in candidates if part in own_names], _LASTING_SAVING)
    if not for_transient:
        return Plan(equations, lasting, set())
    further = cost.worth_a_node(
        [part for part in candidates if part not in lasting], _TRANSIENT_SAVING, lasting
    )
    named, names = _with_names(equations, further)
    exact = {name for name in names if not following(named, _is_probe)(name)}
    return Plan(named, lasting | exact, names - exact)


def is_singular(node: Expr) -> bool:
    """Whether it has no value, or no slope, where its first argument is zero."""
    return node.func in NEED_POSITIVE or bool(node.is_Pow and node.exp < 0)


def exposed(node: Expr) -> Iterator[Expr]:
    """The node, and each part of it that could change its sign by straying."""
    yield node
    if node.func not in _TAKE_ANYTHING and not (node.is_Pow and node.exp % 2 == 0):
        for argument in node.args:
            yield from exposed(argument)


def following(equations: Equations, is_source: Callable[[Expr], bool]) -> Callable[[Expr], bool]:
    """A test of whether a part is one of these sources, or depends on one."""

    @cache
    def follows(node: Expr) -> bool:
        parts = [equations.definitions[node]] if node in equations.definitions else node.args
        return is_source(node) or any(map(follows, parts))

    return follows


def _is_probe(node: Expr) -> bool:
    return bool(node.is_Symbol and probe_of(node))


def _unsafe(equations: Equations, parts: list[Expr], bounds: Bounds) -> set[Expr]:
    """The parts whose straying would undo a limit, or bring a divisor or a root to zero."""
    unsafe = {part for part in parts if part.func in _LIMITS or (part.is_Pow and part.exp > 0)}
    for part in filter(is_singular, parts):
        argument = part.args[0]
        if (least := bounds(argument)[0]) >= CLEAR_OF_ZERO or part.func is functions.power:
            continue
        if part.is_Pow:
            unsafe.add(part)
        inside = exposed(argument) if least < 0 else argument.args if part.func is functions.sqrt else ()
        unsafe.update(node for node in (argument, *inside) if not node.is_Atom)
    # A junction's current moves by decades in one step, which no straight line follows.
    after_junction = following(equations, is_junction_reading)
    bent = following(equations, lambda node: is_singular(node) and after_junction(node))
    return set(filter(following(equations, _is_probe), unsafe)) | set(filter(bent, parts))


def _with_names(equations: Equations, chosen: set[Expr]) -> tuple[Equations, set[Expr]]:
    """The equations with a definition for each of these parts, and their names."""
    taken = {*equations.parameters, *(symbol.name for symbol in equations.definitions)}
    definitions: dict[Expr, Expr] = {}
    names: dict[Expr, Expr] = {}

    def rewritten(node: Expr) -> Expr:
        if node.is_Atom or node in names:
            return names.get(node, node)
        value = node.func(*map(rewritten, node.args))
        if node not in chosen:
            return value
        names[node] = sympy.Symbol(fresh_name("part", taken))
        definitions[names[node]] = value
        return names[node]

    for symbol, value in equations.definitions.items():
        definitions[symbol] = rewritten(value)
    named = replace(mapped(equations, rewritten), definitions=definitions)
    return named, {names.get(node, node) for node in chosen}
