"""Where the engines differ, tells a second solution of the circuit from an error."""

from dataclasses import dataclass, replace

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, Device
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import place, quantity
from spicebridge.engines.solver import Audit, pin_currents
from spicebridge.units import engineering
from spicebridge.verification.compare import shares_used

_LEAST_WATTS = 1e-12
_LEAST_SHARE = 1e-6  # of the most that the element takes in


@dataclass(frozen=True)
class SecondState:
    """`native` is the native solver's answer when it starts from ngspice's. `check` fails for a false root."""

    native: Result
    check: Check


def follow(bench: Bench, native: Result, other: Result, rows: np.ndarray) -> tuple[Result, bool]:
    """The native result with these rows solved again from the other answer, and whether all of them could be.

    It is still a solution of the cards, so an answer from a wrong library goes on differing from it.
    """
    audit = Audit(bench.circuit, bench.analysis)
    states, found = audit.states(native), audit.settled(audit.states(other), rows)
    solved = np.isfinite(found).all(axis=1)
    states[rows[solved]] = found[solved]
    return replace(native, signals=dict(zip(audit.system.names, states.T, strict=True))), bool(solved.all())


def second_state(bench: Bench, native: Result, ngspice: Result) -> SecondState | None:
    """For a static analysis. None unless the answers differ, and both solve the circuit's equations."""
    used = shares_used(bench, native, ngspice)
    if not len(rows := np.flatnonzero((used > 1).any(axis=1))):
        return None
    followed, solved = follow(bench, native, ngspice, rows)
    if not solved or (shares_used(bench, followed, ngspice) > 1).any():
        return None

    def values(row: int) -> tuple[str, str, str]:
        signals = [signal for signal in bench.circuit.signals if signal[0] == "v"]
        signal = max(signals, key=lambda name: abs(native[name][row] - ngspice[name][row]))
        where = f"{signal} {place(bench.analysis, native, row)}"
        return where, quantity(signal, ngspice[signal][row]), quantity(signal, native[signal][row])

    name = f"{bench.name}: several solutions"
    if source := _power_source(bench, followed, native, rows):
        where, false, right = values(source[0])
        detail = (
            f"ngspice sits on a false root: {where} is {false}, where {source[1]}; the right value is {right}"
        )
        return SecondState(native, Check(name, False, detail))
    where, theirs, ours = values(rows[0])
    detail = (
        f"the circuit has more than one valid state: {where} is {theirs} in ngspice's, and {ours} in another"
    )
    if source := _power_source(bench, native, followed, rows):
        detail = f"{where} is {theirs}; the circuit also has a false root at {ours}, where {source[1]}"
    return SecondState(followed, Check(name, True, detail))


def _power_source(bench: Bench, suspect: Result, other: Result, rows: np.ndarray) -> tuple[int, str] | None:
    """The first point at which a device gives out power in one answer, though it does so nowhere in the other."""
    found = []
    for element in bench.circuit.elements:
        if HIDDEN in element.name:
            continue
        if isinstance(element, Device) or (isinstance(element, Behavioural) and element.output == "current"):
            watts, usual = (_absorbed_power(element, bench, result) for result in (suspect, other))
            least = -max(_LEAST_WATTS, _LEAST_SHARE * abs(usual).max())
            if usual.min() > least and len(active := rows[watts[rows] < least]):
                words = f"{element.name} gives out {engineering(-watts[active[0]], 'W', 3)}"
                found.append((int(active[0]), words))
    return min(found, default=None)


def _absorbed_power(element: Device | Behavioural, bench: Bench, result: Result) -> np.ndarray:
    volts = np.column_stack([result.v(node) - result.v(element.nodes[0]) for node in element.nodes])
    return (volts * pin_currents(element, bench.circuit, bench.analysis, result)).sum(axis=1)
