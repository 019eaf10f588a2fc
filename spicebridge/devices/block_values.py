"""The parts of a block on NumPy arrays, from the law's own equations."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import sympy

from spicebridge.devices import block
from spicebridge.devices.dsf_values import NUMPY
from spicebridge.devices.functions import voltage

_VOLTS, _PLACE, _WIDTH, _S = sympy.symbols("volts place width s")

#: Of the input, the place and the width: one knee of unit slope, which gives 0 V for 0 V.
knee = sympy.lambdify(
    (_VOLTS, _PLACE, _WIDTH),
    block.knee(_VOLTS, _PLACE, _WIDTH) - block.knee(0, _PLACE, _WIDTH),
    [NUMPY, "numpy"],
)


def response(values: Mapping[str, float], frequencies: np.ndarray) -> np.ndarray:
    """The gain of the filter that has these parameters."""
    names = tuple(sorted(name for name in values if values[name]))
    return _filter(names)(2j * np.pi * frequencies, *(values[name] for name in names)) + 0j * frequencies


@cache
def _filter(names: tuple[str, ...]) -> Callable[..., np.ndarray]:
    """Solves the inner nodes for 1 V out of the saturation function."""
    equations = block.LAW.equations("n", block.LAW.defaults, frozenset(names))
    leaving = dict.fromkeys((*equations.pins, *equations.inner_nodes), sympy.S.Zero)
    for flow in equations.flows:
        leaving[flow.plus] += flow.current + _S * flow.charge
        leaving[flow.minus] -= flow.current + _S * flow.charge
    nodes = [node for node in equations.inner_nodes if node != "shaped"]
    known = {voltage("shaped", "ref"): 1, sympy.Symbol("m"): 1}
    if nodes:
        probes, currents = [voltage(node, "ref") for node in nodes], sympy.Matrix([leaving[n] for n in nodes])
        driven = currents.xreplace(known | dict.fromkeys(probes, 0))
        solved = (
            currents.jacobian(probes).xreplace(known).LUsolve(-driven, iszerofunc=lambda entry: entry == 0)
        )
        known |= dict(zip(probes, solved, strict=True))
    return sympy.lambdify(
        (_S, *sympy.symbols(names)), equations.potentials[0].voltage.xreplace(known), cse=True
    )
