"""Finds what makes a circuit unsolvable, so that the message can name it before any engine runs."""

from collections.abc import Iterable, Iterator

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import (
    Behavioural,
    Capacitor,
    Coupling,
    CurrentControlled,
    CurrentSource,
    Device,
    Element,
    Foreign,
    Inductor,
    VoltageSource,
    forces_voltage,
)
from spicebridge.devices.equations import Flow, Potential
from spicebridge.devices.functions import GROUND, probe_of, to_primitives
from spicebridge.errors import InputError


class _Groups:
    """Nodes joined so far (union-find)."""

    def __init__(self) -> None:
        self._parent: dict[str, str] = {}

    def root(self, node: str) -> str:
        parent = self._parent
        while node in parent:
            parent[node] = parent.get(parent[node], parent[node])
            node = parent[node]
        return node

    def join(self, first: str, second: str) -> bool:
        """False if they were joined already."""
        first, second = self.root(first), self.root(second)
        if first != second:
            self._parent[first] = second
        return first != second


def check_circuit(circuit: Circuit, analysis: Analysis) -> None:
    if not circuit.nodes:
        raise InputError("the circuit has no node other than ground")
    _check_references(circuit)
    analysis.check(circuit)
    if circuit.foreign:  # only ngspice knows what they connect
        return
    static = not analysis.skip_operating_point
    if loop := source_loop(circuit, static):
        raise InputError(
            f"{', '.join(loop)}: a loop of voltage sources or inductors leaves its current undefined; "
            "add a series resistance"
        )
    if floating := floating_nodes(circuit, static, circuit.initial if analysis.timed else ()):
        others = f" (nor have {', '.join(floating[1:6])})" if floating[1:] else ""
        raise InputError(
            f"node {floating[0]} is floating: it has no DC path to ground{others}; "
            "connect it, or add a large resistor to node 0"
        )


def _check_references(circuit: Circuit) -> None:
    nodes = {GROUND, *(node for element in circuit.elements for node in element.nodes)}
    for element in circuit.elements:
        for kind, name in references(element):
            if kind == "v" and name not in nodes:
                raise InputError(f"{element.name} reads node {name}, which nothing is connected to")
            if kind == "i" and not forces_voltage(circuit.element(name)):
                raise InputError(
                    f"{element.name} reads the current of {name}; put a 0 V source in series for that"
                )
        if isinstance(element, Coupling):
            for name in (element.first, element.second):
                if not isinstance(circuit.element(name), Inductor | Foreign):
                    raise InputError(f"{element.name} couples {name}, which is not an inductor")


def references(element: Element) -> Iterator[tuple[str, str]]:
    """The nodes (`v`) and the currents (`i`) that an element reads."""
    if isinstance(element, CurrentControlled):
        yield "i", element.control
    elif isinstance(element, Behavioural):
        for symbol in to_primitives(element.expression).free_symbols:
            if probe := probe_of(symbol):
                yield from ((probe.kind, name) for name in probe.names)


def source_loop(circuit: Circuit, static: bool) -> list[str]:
    """The names on a loop of voltage sources, if there is one. Inductors count where `static`."""
    groups = _Groups()
    members: list[VoltageSource | Inductor] = []
    for element in circuit.elements:
        if isinstance(element, VoltageSource) or (static and isinstance(element, Inductor)):
            members.append(element)
            if not groups.join(element.plus, element.minus):
                return _loop(members)
    return []


def _loop(members: list[VoltageSource | Inductor]) -> list[str]:
    """The names on the one loop among these branches."""
    *others, closing = members
    neighbours: dict[str, list[tuple[str, str]]] = {}
    for member in others:
        neighbours.setdefault(member.plus, []).append((member.minus, member.name))
        neighbours.setdefault(member.minus, []).append((member.plus, member.name))
    came_from = {closing.plus: (closing.minus, closing.name)}
    waiting = [closing.plus]
    for node in waiting:
        for neighbour, name in neighbours.get(node, ()):
            if neighbour not in came_from:
                came_from[neighbour] = (node, name)
                waiting.append(neighbour)
    names, node = [closing.name], closing.minus
    while node != closing.plus:
        node, name = came_from[node]
        names.append(name)
    return sorted(names)[:20]


def floating_nodes(circuit: Circuit, static: bool, held: Iterable[str] = ()) -> list[str]:
    """Those with no path to ground or to a `held` node. Capacitors are paths unless `static`."""
    groups = _Groups()
    for node in held:
        groups.join(node, GROUND)
    for element in circuit.elements:
        for first, second in _paths(element, static):
            groups.join(first, second)
    ground = groups.root(GROUND)
    return [node for node in circuit.nodes if groups.root(node) != ground]


def _paths(element: Element, static: bool) -> Iterator[tuple[str, ...]]:
    """Pairs of nodes between which the element can set a voltage."""
    if isinstance(element, Device) and element.card.foreign:
        yield from ((element.nodes[0], node) for node in element.nodes[1:])
    elif isinstance(element, Device):
        equations = element.equations()
        outside = {GROUND: GROUND, **dict(zip(equations.pins, element.nodes, strict=True))}
        conducting = [flow for flow in equations.flows if flow.current != 0 or not static]
        branches: list[Flow | Potential] = [*conducting, *equations.potentials]
        for branch in branches:
            yield tuple(outside.get(node, f"{element.name}.{node}") for node in (branch.plus, branch.minus))
    elif not isinstance(element, Coupling | CurrentSource):
        only_stores = isinstance(element, Capacitor) or getattr(element, "output", "") == "charge"
        if not (static and only_stores):
            yield element.nodes[:2]
