"""ngspice's AC analysis has switches wrong. This tells a harmless error from one that spoils the answer."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, Capacitor, Element, Resistor, VoltageControlled
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.devices.functions import GROUND
from spicebridge.verification.compare import first_difference
from spicebridge.verification.decks.options import rough_shares

_NEVER = 1e15  # s; a time constant that no small signal gets through


def as_ngspice_has_it(bench: Bench) -> Bench:
    """The bench with ngspice's errors added to its small signals, and the same operating point."""
    if not bench.analysis.small_signal or bench.analysis.at_zero_hertz:
        return bench
    added: list[Element] = []
    for part in bench.circuit.elements:
        if isinstance(part, Behavioural) and part.ac_error != 0:
            whole, bias = f"{part.name}{HIDDEN}error", f"{part.name}{HIDDEN}bias"
            added += [
                Behavioural(whole, GROUND, whole, part.ac_error, "current"),
                Resistor(f"{whole}_load", whole, GROUND, 1.0),
                VoltageControlled(bias, GROUND, bias, whole, bias, 1.0, "current"),
                Capacitor(f"{bias}_hold", bias, GROUND, _NEVER),
                VoltageControlled(f"{whole}_out", part.plus, part.minus, whole, bias, 1.0, "current"),
            ]
    if not added:
        return bench
    return replace(bench, circuit=replace(bench.circuit, elements=(*bench.circuit.elements, *added)))


def check_switches(bench: Bench, right: Result, theirs: Result) -> list[Check]:
    """Only the top level's voltages count: in a macromodel the error may just turn a leakage around."""
    if not bench.analysis.own_signals:
        return []
    outer = [signal[0] == "v" and "." not in signal for signal in bench.circuit.signals]
    check = first_difference(bench, right, theirs, rough_shares(bench, right, theirs) * np.array(outer))
    cause = (
        ""
        if check.passed
        else "; ngspice's small-signal model of a switch is at fault, and the native solver is right"
    )
    return [replace(check, name=f"{bench.name}: switches in AC", detail=check.detail + cause)]
