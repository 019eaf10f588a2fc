"""Finds a false root on which both engines land, so that no comparison shows it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import OperatingPoint
from spicebridge.circuit.check import Check
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, Device, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import DC_VOLTS, place
from spicebridge.engines.solver import NativeEngine
from spicebridge.errors import SimulationError
from spicebridge.verification.states import second_state

_STARTS = (0.5, 0.0, 1.0)  # shares of the way from the lowest supply to the highest


def check_root(bench: Bench, native: Result) -> list[Check]:
    """Passive parts cannot lift a node beyond the supplies. Where one lies there, a passive state is sought."""
    if not any(_may_turn_active(element) for element in bench.circuit.elements):
        return []
    if not (found := _first_suspect(bench, native)):
        return []
    circuit, suspect, where = found
    levels = [0.0, *(suspect.v(node)[0] for source in _supplies(circuit) for node in source.nodes)]
    at_rest = Bench(bench.name, circuit, OperatingPoint())
    for other in _other_states(circuit, min(levels), max(levels)):
        state = second_state(at_rest, other, suspect)
        if state and not state.check.passed:
            detail = state.check.detail.replace("at the operating point", where)
            return [
                Check(f"{bench.name}: passivity", False, detail.replace("ngspice sits", "both engines sit"))
            ]
    return []


def _may_turn_active(element: object) -> bool:
    if isinstance(element, Device):
        return not element.card.law.spice_model
    return isinstance(element, Behavioural) and element.output == "current"


def _supplies(circuit: Circuit) -> list[VoltageSource]:
    return [element for element in circuit.elements if isinstance(element, VoltageSource)]


def _first_suspect(bench: Bench, native: Result) -> tuple[Circuit, Result, str] | None:
    """The first DC state with a node beyond the sum of the supplies: its circuit, its values and its place."""
    circuit, analysis = bench.circuit, bench.analysis
    if analysis.small_signal:
        analysis = OperatingPoint()
        native = NativeEngine().run(circuit, analysis)
    reach = sum(abs(native.v(source.plus, source.minus)) for source in _supplies(circuit))
    highest = np.max([abs(native.v(node)) for node in circuit.nodes], axis=0)
    if not len(rows := np.flatnonzero((reach > 0) & (highest > reach + DC_VOLTS))):
        return None
    row = rows[0]
    if analysis.swept:
        circuit = circuit.with_values({target: column[row] for target, column in analysis.swept.items()})
    elif not analysis.static:
        if row or not (at_rest := analysis.at_rest(circuit)):
            return None
        circuit = at_rest
    point = Result("point", np.zeros(1), {name: values[[row]] for name, values in native.signals.items()})
    return circuit, point, place(analysis, native, row)


def _other_states(circuit: Circuit, low: float, high: float) -> Iterator[Result]:
    driven = {node for source in _supplies(circuit) for node in source.nodes}
    for share in _STARTS:
        guesses = {node: low + share * (high - low) for node in circuit.nodes if node not in driven}
        try:
            yield NativeEngine().run(replace(circuit, guesses=guesses), OperatingPoint())
        except SimulationError:
            continue
