"""The currents of a circuit's foreign devices, which ngspice solves alone at the voltages of an answer."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import DcSweep, Sweep
from spicebridge.circuit.circuit import TEMPERATURE, Circuit
from spicebridge.circuit.elements import Coupling, CurrentSource, Element, Foreign, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import dc_slack
from spicebridge.devices.functions import GROUND
from spicebridge.engines.engine import find_engine
from spicebridge.spice.writer.expressions import number
from spicebridge.spice.writer.library import continued

_MOST_POINTS, _MOST_TEMPERATURES = 200, 5
_MOST_VALUES = 200_000
_INDEX = "spicebridge_row"


def native_part(circuit: Circuit) -> Circuit:
    """With the same signals, and an idle source in the place of each foreign element."""
    elements: list[Element] = []
    for part in circuit.elements:
        if isinstance(part, Coupling) and {part.first, part.second} & {one.name for one in circuit.foreign}:
            continue
        if not isinstance(part, Foreign):
            elements.append(part)
        elif part.output == "voltage":
            elements.append(VoltageSource(part.name, part.nodes[0], part.nodes[1]))
        else:
            elements += [CurrentSource(f"{part.name}#{k}", node, GROUND) for k, node in enumerate(part.nodes)]
    return replace(circuit, elements=elements)


def unknown_equations(circuit: Circuit, solved_alone: bool) -> set[str]:
    """The signals whose equations hold a foreign term that is not known."""
    unknown = set()
    for part in circuit.foreign:
        if part.output == "voltage":
            unknown.add(f"i({part.name})")
        elif not (solved_alone and part.output == "current"):
            unknown |= {f"v({node})" for node in part.nodes}
    return unknown


def foreign_currents(bench: Bench, result: Result) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By `v(node)`: the current into the foreign devices, and how much the voltages' tolerance explains.

    Of a long sweep only some points are solved; at the others any current is explained.
    """
    circuit, count = bench.circuit, len(result.axis)
    pins = (node for part in circuit.foreign if part.output == "current" for node in part.nodes)
    if not (nodes := [node for node in dict.fromkeys(pins) if node != GROUND]):
        return {}
    signals = tuple(f"v({node})" for node in nodes)
    volts = np.column_stack([result[signal] for signal in signals])
    nudges = _nudges(len(nodes))[:, None]
    temperatures = bench.analysis.swept.get(TEMPERATURE, np.full(count, circuit.celsius))
    amperes, explained = np.zeros_like(volts), np.full_like(volts, np.inf)
    most = int(np.clip(_MOST_VALUES // nudges.size, 1, _MOST_POINTS))
    for celsius in _some(np.unique(temperatures), _MOST_TEMPERATURES):
        rows = _some(np.flatnonzero(temperatures == celsius), most)
        levels = volts[rows] + nudges * dc_slack(signals, volts[rows])
        found = _forced(replace(circuit, celsius=celsius), nodes, np.concatenate(levels)).reshape(
            levels.shape
        )
        amperes[rows], explained[rows] = found[0], abs(found - found[0]).max(axis=0)
    return {signal: (amperes[:, k], explained[:, k]) for k, signal in enumerate(signals)}


def _nudges(count: int) -> np.ndarray:
    """No move, then moves of each node by its tolerance, in which every two nodes go opposite ways once."""
    bits = np.arange(count) >> np.arange(count.bit_length() + 1)[:, None] & 1
    return np.vstack([np.zeros(count), 1 - 2 * bits])


def _some(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


def _forced(circuit: Circuit, nodes: list[str], levels: np.ndarray) -> np.ndarray:
    """The currents at each row of `levels`. With every pin held, no device can affect another."""
    lines = [circuit.foreign_netlist, f"v{_INDEX} {_INDEX} 0 0"]
    sources = [VoltageSource(f"b{_INDEX}{k}", node, GROUND) for k, node in enumerate(nodes)]
    for source, column in zip(sources, levels.T, strict=True):
        table = " ".join(
            f",{row - 0.25},{number(x)},{row + 0.25},{number(x)}" for row, x in enumerate(column)
        )
        lines += continued(f"{source.name} {source.plus} 0 v=pwl(v({_INDEX}) {table})")
    elements = [*sources, VoltageSource(f"v{_INDEX}", _INDEX, GROUND)]
    alone = Circuit("alone", elements, circuit.celsius, netlist="\n".join(lines), mode=circuit.mode)
    result = find_engine("ngspice").run(alone, DcSweep(Sweep(f"v{_INDEX}", 0, len(levels) - 1, 1)))
    return -np.column_stack([result.i(source.name) for source in sources])
