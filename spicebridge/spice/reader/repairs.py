"""Circuits with no single DC state, which ngspice still runs in time or in AC from a state that chance picks."""

from collections.abc import Callable
from dataclasses import replace

from spicebridge.circuit.analyses import Analysis
from spicebridge.circuit.circuit import HIDDEN, Circuit
from spicebridge.circuit.elements import CurrentSource, Element, Inductor, Resistor
from spicebridge.circuit.topology import floating_nodes, source_loop
from spicebridge.devices.functions import GROUND

_WINDING = 1e-3  # ohms, which LTspice too gives every inductor
_ISLAND, _LEAK = 1e3, 1e12  # ohms; no current flows in the tie of a part that nothing else connects
_MOST_ISLANDS = 20


def repaired(circuit: Circuit, analysis: Analysis, leave_out: Callable[[str], None]) -> Circuit:
    """With resistors that decide the state, in both engines. `leave_out` is told what was therefore not checked."""
    if circuit.foreign or not (analysis.timed or analysis.small_signal):
        return circuit
    static, held = not analysis.skip_operating_point, circuit.initial if analysis.timed else ()
    if static and (loop := source_loop(circuit, static)) and not source_loop(circuit, static=False):
        leave_out(f"the DC current around {', '.join(loop)}: each inductor was given 1 mΩ to decide it")
        elements = [part for element in circuit.elements for part in _wound(element)]
        circuit = replace(
            circuit, elements=elements, netlist=f"{circuit.netlist}\n.options rseries={_WINDING}"
        )
    fed = {node for part in circuit.elements if isinstance(part, CurrentSource) for node in part.nodes}
    for _ in range(_MOST_ISLANDS):
        if not (island := floating_nodes(circuit, static=False)):
            break
        if fed.intersection(island):
            return circuit
        leave_out(f"the level of {island[0]}, which nothing connects to ground: it was tied there")
        circuit = _tied(circuit, island[:1], _ISLAND)
    if static and (loose := floating_nodes(circuit, static, held)) and not fed.intersection(loose):
        leave_out(
            f"the DC level of {', '.join(loose[:5])}: only capacitors lead there, so 1 TΩ ties it to ground"
        )
        circuit = _tied(circuit, loose, _LEAK)
    return circuit


def _wound(element: Element) -> list[Element]:
    if not isinstance(element, Inductor):
        return [element]
    inner = f"{element.name}{HIDDEN}wire"
    return [Resistor(inner, element.plus, inner, _WINDING), replace(element, plus=inner)]


def _tied(circuit: Circuit, nodes: list[str], ohms: float) -> Circuit:
    first = len(circuit.elements)
    ties = [Resistor(f"rspicebridge_tie{first + k}", node, GROUND, ohms) for k, node in enumerate(nodes)]
    lines = "".join(f"\n{tie.name} {tie.plus} 0 {ohms:g}" for tie in ties)
    return replace(circuit, elements=(*circuit.elements, *ties), netlist=f"{circuit.netlist}{lines}")
