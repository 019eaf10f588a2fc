"""What every writer of a library needs to know about a set of equations."""

import sympy

from spicebridge.devices.equations import Equations
from spicebridge.devices.functions import Expr, probe_of, ramp_exp


class Branches:
    """`constants` are the parameters and the definitions made of them alone; `read` is every symbol used.

    `currents` and `charges` hold the sum of the flows between each pair of nodes.
    """

    def __init__(self, equations: Equations) -> None:
        self.constants = {sympy.Symbol(name) for name in equations.parameters}
        for symbol, value in equations.definitions.items():
            if value.free_symbols <= self.constants:
                self.constants.add(symbol)
        self._definitions = equations.definitions
        self.currents, self.charges = _merged(equations, "current"), _merged(equations, "charge")
        self.read = equations.needed_by(equations.outputs)

    def factor(self, expression: Expr, probe: Expr) -> Expr | None:
        """k where the expression is a constant k times the probe."""
        weights, rest = self.split(expression)
        return weights[probe] if list(weights) == [probe] and rest == 0 else None

    def split(self, expression: Expr) -> tuple[dict[Expr, Expr], Expr]:
        """The constant that multiplies each probe in the terms that are linear, and the sum of the other terms."""
        weights: dict[Expr, Expr] = {}
        varying = [part for part in expression.args if not part.free_symbols <= self.constants]
        if expression.is_Symbol and probe_of(expression):
            return {expression: sympy.S.One}, sympy.S.Zero
        if expression in self._definitions and expression not in self.constants:
            weights, rest = self.split(self._definitions[expression])
        elif expression.is_Add:
            splits = [self.split(term) for term in expression.args]
            for terms, _ in splits:
                weights |= {probe: weights.get(probe, 0) + weight for probe, weight in terms.items()}
            rest = sympy.Add(*(other for _, other in splits))
        elif expression.is_Mul and len(varying) == 1:
            scale = sympy.Mul(*(factor for factor in expression.args if factor not in varying))
            inner, rest = self.split(varying[0])
            weights, rest = {probe: scale * weight for probe, weight in inner.items()}, scale * rest
        return (weights, rest) if weights else ({}, expression)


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
