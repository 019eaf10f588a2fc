"""Rewrites a law so that ngspice solves it with node voltages alone.

ngspice accepts a time step once every branch current repeats to 1 pA. Beside a nanofarad at hundreds of volts
rounding is larger than that, and grows as the step is cut, so a branch current that is near zero stalls the
run. A node voltage needs to repeat only to 1 µV.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache

import sympy

from spicebridge.devices import functions
from spicebridge.devices.equations import Equations, Flow, Potential
from spicebridge.devices.functions import (
    GROUND,
    Expr,
    exp,
    floor,
    if_positive,
    ln,
    maximum,
    minimum,
    probe_of,
    ramp_exp,
)
from spicebridge.spice.writer.branches import Branches, junction_inputs
from spicebridge.spice.writer.folding import fresh_name, mapped

_FULL = 10**9  # volts on a junction's node where its exponential turns straight
_GROWTH = 3


@lru_cache(maxsize=512)
def nodal(equations: Equations) -> Equations:
    """The same device. A potential that has its node's name only sets that node, and carries no current."""
    return _with_limiters(_with_differences(_without_branches(equations)))


def is_junction_reading(node: Expr) -> bool:
    return bool(node.is_Symbol and node.name.startswith("v(junction_"))


def is_setter(potential: Potential) -> bool:
    return potential.name == potential.plus and potential.minus == GROUND


def _with_limiters(equations: Equations) -> Equations:
    """Each junction's exponential on a node `junction_N`, with the step limiting of SPICE's own junctions.

    After a step of Newton's method the node holds the current that the circuit could give. Where the new voltage
    would ask for much more, the exponential goes on as its tangent at that current. floor() hides the choice
    from the slopes. A solution is never on a tangent, except the law's own.
    """
    taken = {
        *equations.inner_nodes,
        *equations.parameters,
        *(symbol.name for symbol in equations.definitions),
    }
    definitions: dict[Expr, Expr] = {}
    readings: dict[Expr, Expr] = {}
    setters = []

    def is_junction(call: Expr) -> bool:
        """The logarithm is that of its saturation current."""
        terms = [equations.definitions.get(symbol, symbol) for symbol in equations.needed_by([call])]
        return any(term.has(functions.ln) for term in (call, *terms))

    def limited(value: Expr) -> Expr:
        for call in sorted(filter(is_junction, value.atoms(ramp_exp) - set(readings)), key=str):
            node, exponent = fresh_name("junction", taken), sympy.Symbol(fresh_name("exponent", taken))
            definitions[exponent] = call.args[0] + math.log(_FULL)
            most = floor(minimum(maximum(_GROWTH * functions.voltage(node), 1), _FULL))
            beyond = exponent - ln(most)
            # In its PSpice modes, ngspice's exp() is a straight line above 14.
            volts = if_positive(beyond, most * (1 + beyond), _FULL * exp(exponent - math.log(_FULL)))
            volts = if_positive(exponent, volts, exp(exponent))  # spares an idle junction the longer test
            setters.append(Potential(node, node, GROUND, volts))
            readings[call] = functions.voltage(node) / _FULL
        return value.xreplace(readings)

    for symbol, value in equations.definitions.items():
        definitions[symbol] = limited(value)
    changed = mapped(equations, limited)
    nodes = (*equations.inner_nodes, *(setter.plus for setter in setters))
    return replace(
        changed, inner_nodes=nodes, definitions=definitions, potentials=(*setters, *changed.potentials)
    )


def _substituted(equations: Equations, changes: dict[Expr, Expr]) -> Equations:
    definitions = {symbol: value.xreplace(changes) for symbol, value in equations.definitions.items()}
    return replace(mapped(equations, lambda value: value.xreplace(changes)), definitions=definitions)


def _without_branches(equations: Equations) -> Equations:
    """What flows behind a series resistance is gathered in one ohm, at the node `NAME_amps`.

    That current is drawn from the outer end, and sets the inner end's voltage. Unlike a resistor, this keeps
    picoamperes exact beside milliohms, and allows a resistance of zero.
    """
    free, gathering = set(equations.inner_nodes), {}
    flows, setters, readings = list(equations.flows), [], {}
    for branch in equations.potentials:
        inner, outer, way = (
            (branch.minus, branch.plus, 1) if branch.minus in free else (branch.plus, branch.minus, -1)
        )
        resistive = branch.voltage == 0 or branch.voltage.has(functions.current(branch.name))
        if inner not in free or branch.flux != 0 or not resistive:
            return equations
        free -= {inner, outer}
        gathering[inner] = f"{branch.name}_amps"
        delivered = functions.voltage(gathering[inner])
        readings[functions.current(branch.name)] = -way * delivered
        flows += [Flow(inner, GROUND, delivered), Flow(GROUND, outer, delivered)]
        setters.append(Potential(inner, inner, GROUND, functions.voltage(outer) - way * branch.voltage))
    moved = (
        replace(f, plus=gathering.get(f.plus, f.plus), minus=gathering.get(f.minus, f.minus)) for f in flows
    )
    noises = (
        replace(n, plus=gathering.get(n.plus, n.plus), minus=gathering.get(n.minus, n.minus))
        for n in equations.noises
    )
    nodes = (*equations.inner_nodes, *gathering.values())
    return _substituted(
        replace(
            equations, inner_nodes=nodes, flows=tuple(moved), potentials=tuple(setters), noises=tuple(noises)
        ),
        readings,
    )


def _with_differences(equations: Equations) -> Equations:
    """A node `PLUS_MINUS_volts` for the voltages that formulas read, as few as will give them all.

    Each halves the slopes to compute. It also keeps ngspice from stopping too early, as it does once no node
    moves by 0.1 %: at 30 V from ground that is more than a junction's whole slope.
    """
    branches = Branches(equations)
    linear = {output for output in equations.outputs if branches.split(output)[1] == 0}
    formulas = [
        *equations.definitions.values(),
        *(output for output in equations.outputs if output not in linear),
    ]
    uses = Counter(
        node for formula in formulas for node in sympy.preorder_traversal(formula) if node.is_Symbol
    )
    junctions = junction_inputs(equations)
    levels: dict[str, tuple[str, Expr]] = {}  # a node's voltage above the first node of its group
    setters, changes = [], {}
    for symbol in sorted(uses, key=lambda symbol: (symbol not in junctions, -uses[symbol], symbol.name)):
        probe = probe_of(symbol)
        if not probe or probe.kind != "v" or GROUND in probe.names:
            continue
        (group, high), (other, low) = (levels.setdefault(node, (node, 0)) for node in probe.names)
        if group == other:
            changes[symbol] = high - low
            continue
        node = "_".join((*probe.names, "volts"))
        setters.append(Potential(node, node, GROUND, symbol))
        changes[symbol] = functions.voltage(node)
        shift = changes[symbol] + low - high
        levels |= {name: (other, level + shift) for name, (root, level) in levels.items() if root == group}
    changed = mapped(equations, lambda value: value if value in linear else value.xreplace(changes))
    return replace(
        changed,
        inner_nodes=(*equations.inner_nodes, *(setter.plus for setter in setters)),
        definitions=_substituted(equations, changes).definitions,
        potentials=(*setters, *changed.potentials),
    )
