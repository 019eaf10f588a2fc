"""How each element enters the equations F(x) + dQ(x)/dt = 0: as constant entries, or as a kernel's instance."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import sympy

from spicebridge.circuit.elements import (
    Behavioural,
    Capacitor,
    Coupling,
    CurrentControlled,
    Device,
    Element,
    Inductor,
    Resistor,
    TwoTerminal,
    VoltageControlled,
    forces_voltage,
)
from spicebridge.devices import functions
from spicebridge.devices.equations import Equations, Flow
from spicebridge.devices.functions import GROUND, Expr, probe_of, to_primitives

Place = Callable[[str], int]  # from a signal's name to its unknown


class Entry(NamedTuple):
    row: int
    column: int
    conductance: float = 0.0
    capacitance: float = 0.0


class Instance(NamedTuple):
    equations: Equations
    signals: list[str]  # of its pins, inner nodes and branch currents
    parameters: list[float]


def linear_entries(element: Element, place: Place, others: Mapping[str, Element]) -> Iterator[Entry]:
    if isinstance(element, Coupling):
        first, second = others[element.first], others[element.second]
        assert isinstance(first, Inductor) and isinstance(second, Inductor)
        mutual = element.value * math.sqrt(abs(first.value * second.value))
        a, b = place(f"i({first.name})"), place(f"i({second.name})")
        yield from (Entry(a, b, 0.0, -mutual), Entry(b, a, 0.0, -mutual))
    if not isinstance(element, TwoTerminal):
        return
    ground = place(f"v({GROUND})")
    ends = place(f"v({element.plus})"), place(f"v({element.minus})")
    rows = ends
    if forces_voltage(element):
        branch = place(f"i({element.name})")
        yield from _between(ends, (branch, ground), 1.0)
        yield from _between((branch, ground), ends, 1.0)
        rows = ground, branch
    match element:
        case Resistor():
            yield from _between(ends, ends, 1 / element.value)
        case Capacitor():
            yield from _between(ends, ends, 0.0, element.value)
        case Inductor():
            yield Entry(rows[1], rows[1], 0.0, -element.value)
        case VoltageControlled():
            control = place(f"v({element.control_plus})"), place(f"v({element.control_minus})")
            yield from _between(rows, control, element.value)
        case CurrentControlled():
            yield from _between(rows, (place(f"i({element.control})"), ground), element.value)


def _between(rows: tuple[int, int], columns: tuple[int, int], g: float, c: float = 0.0) -> Iterator[Entry]:
    for row, row_sign in zip(rows, (1, -1), strict=True):
        for column, column_sign in zip(columns, (1, -1), strict=True):
            yield Entry(row, column, g * row_sign * column_sign, c * row_sign * column_sign)


def output_signals(element: TwoTerminal) -> list[str]:
    """The rows that a source's value is added to and taken from."""
    if forces_voltage(element):  # type: ignore[arg-type]
        return [f"v({GROUND})", f"i({element.name})"]
    return [f"v({element.plus})", f"v({element.minus})"]


def instance_of(element: Device | Behavioural) -> Instance:
    return instances_of([element])[element.name]


def instances_of(elements: Iterable[Element]) -> dict[str, Instance]:
    """Of the nonlinear ones, by name. Devices that override the same parameters of one card share equations."""
    instances, shared = {}, {}
    for element in elements:
        if isinstance(element, Device):
            if (key := (id(element.card), *element.overrides)) not in shared:
                shared[key] = element.equations()
            instances[element.name] = _device_instance(element, shared[key])
        elif isinstance(element, Behavioural):
            instances[element.name] = _source_instance(element)
    return instances


def _device_instance(device: Device, equations: Equations) -> Instance:
    signals = [f"v({node})" for node in device.nodes]
    signals += [f"v({device.name}.{node})" for node in equations.inner_nodes]
    signals += [f"i(v.{device.name}.v{branch.name})" for branch in equations.potentials]  # as ngspice has it
    return Instance(equations, signals, [device.values[name] for name in equations.parameters])


def _source_instance(source: Behavioural) -> Instance:
    """Its probes become pins and its numbers parameters, so that sources of one form share a kernel."""
    signals = output_signals(source)
    numbers: list[float] = []
    renamed: dict[Expr, Expr] = {}
    expression = to_primitives(source.expression)
    for node in sympy.preorder_traversal(expression):
        if node in renamed:
            continue
        if node.is_Float:
            renamed[node] = sympy.Symbol(f"k{len(numbers)}")
            numbers.append(float(node))
        elif node.is_Symbol and (probe := probe_of(node)):
            pins = [f"p{len(signals) + k}" for k in range(len(probe.names))]
            signals += [f"{probe.kind}({name})" for name in probe.names]
            renamed[node] = functions.voltage(*pins)
    form, is_charge = expression.xreplace(renamed), source.output == "charge"
    return Instance(_source_equations(form, is_charge, len(signals), len(numbers)), signals, numbers)


@lru_cache(maxsize=4096)
def _source_equations(form: Expr, is_charge: bool, pins: int, numbers: int) -> Equations:
    flow = Flow("p0", "p1", charge=form) if is_charge else Flow("p0", "p1", current=form)
    return Equations(
        tuple(f"p{k}" for k in range(pins)), (), tuple(f"k{k}" for k in range(numbers)), {}, (flow,)
    )
