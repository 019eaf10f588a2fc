"""What every writer of a library needs to know about a set of equations."""

import sympy

from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import Expr, Primitive, ramp_exp


class Branches:
    """`constants` are the parameters and the definitions made of them alone; `read` is every symbol used.

    `currents` and `charges` hold the sum of the flows between each pair of nodes.
    """

    def __init__(self, equations: Equations) -> None:
        self.constants = {sympy.Symbol(name) for name in equations.parameters}
        for symbol, value in equations.definitions.items():
            if value.free_symbols <= self.constants:
                self.constants.add(symbol)
        self.currents, self.charges = _merged(equations, "current"), _merged(equations, "charge")
        self.read = equations.needed_by(equations.outputs)

    def factor(self, expression: Expr, probe: Expr) -> Expr | None:
        """k where the expression is a constant k times the probe."""
        if expression.free_symbols - self.constants != {probe} or expression.has(Primitive):
            return None
        factor = expression.diff(probe)
        return factor if factor.free_symbols <= self.constants and expression.subs(probe, 0) == 0 else None


def junction_inputs(equations: Equations) -> set[Expr]:
    """The probes, parameters and definitions on which the exponent of some junction depends."""
    expressions = [*equations.definitions.values(), *equations.outputs]
    return equations.needed_by(call for whole in expressions for call in whole.atoms(ramp_exp))


def _merged(equations: Equations, part: str) -> dict[tuple[str, str], Expr]:
    merged: dict[tuple[str, str], Expr] = {}
    for flow in equations.flows:
        if (value := getattr(flow, part)) != 0:
            merged[flow.plus, flow.minus] = merged.get((flow.plus, flow.minus), 0) + value
    return merged
