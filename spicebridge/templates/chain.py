"""What every gate is measured by: its switching point, and its delay in a chain of its own kind."""

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Capacitor, Element, Resistor, VoltageControlled, VoltageSource
from spicebridge.circuit.measures import dc_measure, first_crossing, timing_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.errors import InputError
from spicebridge.templates.bias import holds_charge, long_enough
from spicebridge.templates.logic import Family
from spicebridge.templates.template import rounded

#: Of the nominal high level: an output that moves less is not switching.
LEAST_SWING = 0.05
_STAGES = 4
_STEPS = 250
_FILTER_OHMS = 1e3


def looped(family: Family) -> Circuit:
    """An inverter whose input is its output plus `vloop`. A buffer keeps the input current off the output."""
    return family.circuit(
        [
            VoltageControlled("ebuffer", "copy", "0", "out", "0", 1.0, "voltage"),
            VoltageSource("vloop", "in", "copy", 0.0),
            *family.inverter("", "in", "out"),
        ]
    )


def switch_bench(family: Family) -> Bench:
    return Bench("switch", looped(family), OperatingPoint())


def require_capacitance(family: Family) -> None:
    """Without any, gates switch in no time and a transient has no solution to find."""
    if not (family.setup.settings["load"] or any(map(holds_charge, family.setup.cards.values()))):
        raise InputError(
            "setting load is 0 and the cards hold no charge, so nothing sets the speed; give a load"
        )


def _chain(family: Family, stop: float) -> Bench:
    edge = Piecewise(((rounded(stop / 50), 0.0), (rounded(stop / 10), family.high)))
    # A corner on a junction's voltage would make its stored charge draw a spike, so a filter rounds the edge.
    drive: list[Element] = [
        VoltageSource("vin", "edge", "0", wave=edge),
        Resistor("rsmooth", "edge", "smooth", _FILTER_OHMS),
        Capacitor("csmooth", "smooth", "0", rounded(stop / 50 / _FILTER_OHMS)),
        VoltageControlled("ein", "in", "0", "smooth", "0", 1.0, "voltage"),
    ]
    sources = ["in", *(f"n{number}" for number in range(1, _STAGES))]
    gates = [element for number, node in enumerate(sources, 1) for element in family.stage(number, node)]
    circuit = family.circuit([*drive, *gates])
    return Bench("chain", circuit, Transient(rounded(stop / _STEPS), stop), tuple(f"v({n})" for n in sources))


def _edges(result: Result) -> tuple[float, float] | None:
    """When the first and the third output fall through the middle of the levels."""
    low, high = result.v("n2")[0], result.v("n3")[0]
    if high - low < LEAST_SWING * result.v("in")[-1]:
        return None
    first, third = (first_crossing(result.axis, result.v(node), (low + high) / 2) for node in ("n1", "n3"))
    return None if first is None or third is None else (first, third)


def _delay(result: Result) -> float | None:
    """The mean of one rising and one falling output."""
    edges = _edges(result)
    return edges and (edges[1] - edges[0]) / 2


def settling_time(result: Result, node: str) -> float:
    """How long the node takes to come to rest, in a trial run that was far too long."""
    distance = np.abs(result.v(node) - result.v(node)[-1])
    moving = np.flatnonzero(distance > max(0.05 * distance.max(), 1e-6))
    return float(result.axis[moving[-1] + 1]) if len(moving) else 1e-6


def chain_bench(family: Family) -> Bench:
    require_capacitance(family)
    edges = _edges(long_enough(lambda stop: _chain(family, stop), _edges))
    return _chain(family, rounded(2 * edges[1]) if edges else 1e-6)


V_SWITCH = dc_measure("v_switch", "V", "switch", lambda result: float(result.v("out")[0]))
DELAY = timing_measure("delay", "s", "chain", _delay)
