"""The currents of one element, from the voltages of a static answer."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import sympy

from spicebridge.circuit.analyses import Analysis, BiasPoints
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.elements import Behavioural, CurrentSource, Device, Element, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.devices.functions import GROUND, KELVIN, TIME, probe_of
from spicebridge.engines.native import stamps
from spicebridge.engines.native.audit import Audit


def pin_currents(
    element: Device | Behavioural, circuit: Circuit, analysis: Analysis, result: Result
) -> np.ndarray:
    """The DC current into each pin of a device or a behavioural source: one row per point."""
    if isinstance(element, Behavioural) and element.output != "current":
        flow = result.i(element.name) if element.output == "voltage" else np.zeros(len(result.axis))
        return np.column_stack([flow, -flow])
    audit, states, pins = alone_at(element, circuit, analysis, result)
    left, _ = audit.imbalance(states, np.zeros_like(states))
    return left[:, pins]


def alone_at(
    element: Device | Behavioural, circuit: Circuit, analysis: Analysis, result: Result
) -> tuple[Audit, np.ndarray, list[int]]:
    """The element's own equations, their states at the answer's voltages, and the unknowns that are its pins."""
    pins = tuple(f"#{k}" for k in range(len(element.nodes)))  # apart, even where two share a node
    points = {
        target: column
        for target, column in analysis.swept.items()
        if target == TEMPERATURE or target.rpartition(".")[0] == element.name
    }
    audit = Audit(Circuit("probe", _alone(element, pins), circuit.celsius), BiasPoints(points))
    volts = {f"v({pin})": result.v(node) for pin, node in zip(pins, element.nodes, strict=True)}
    known = {**result.signals, **volts, "v(#)": np.zeros(len(result.axis))}
    states = audit.states(replace(result, signals=known))
    return audit, states, [audit.system.index[name] for name in volts]


def _alone(element: Device | Behavioural, pins: tuple[str, ...]) -> list[Element]:
    """The element on nodes of its own, with an idle source to stand for each signal that it reads."""
    if isinstance(element, Device):
        return [replace(element, nodes=pins)]
    parts: list[Element] = [replace(element, plus=pins[0], minus=pins[1])]
    for signal in dict.fromkeys(stamps.instance_of(element).signals[2:]):
        name = signal[2:-1]
        parts.append(
            VoltageSource(name, "#", GROUND) if signal[0] == "i" else CurrentSource(signal, name, GROUND)
        )
    return parts


def own_signals(device: Device) -> dict[str, str]:
    """The circuit's signal for each node and branch current of the device's law."""
    equations, signals, _ = stamps.instance_of(device)
    own = (*equations.pins, *equations.inner_nodes, *(f"i({branch.name})" for branch in equations.potentials))
    return dict(zip(own, signals, strict=True)) | {GROUND: f"v({GROUND})"}


def evaluator(device: Device, state: Mapping[str, float], kelvin: float) -> Callable[[sympy.Expr], float]:
    """Gives any expression of the device's law at one state of the circuit's signals."""
    equations, _, parameters = stamps.instance_of(device)
    level = {name: state.get(signal, 0.0) for name, signal in own_signals(device).items()}
    known = {sympy.Symbol(name): x for name, x in zip(equations.parameters, parameters, strict=True)}
    known |= {KELVIN: kelvin, TIME: 0.0}

    def value(node: sympy.Expr) -> float:
        if node.is_Number:
            return float(node)
        if node.is_Symbol:
            if probe := probe_of(node):
                return (
                    level[node.name] if probe.kind == "i" else level[probe.names[0]] - level[probe.names[1]]
                )
            if node not in known:
                known[node] = value(equations.definitions[node])
            return known[node]
        if node.func.__name__ == "if_positive":
            return value(node.args[1 if value(node.args[0]) > 0 else 2])
        parts = [value(argument) for argument in node.args]
        if node.is_Add or node.is_Mul:
            return sum(parts) if node.is_Add else float(np.prod(parts))
        return parts[0] ** parts[1] if node.is_Pow else node.func.value(*parts)

    return value
