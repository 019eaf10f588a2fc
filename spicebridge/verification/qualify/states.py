"""Tells a device's second valid state, such as thermal runaway, from an error of its library."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.engines.native.audit import Audit
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import AMPERES

_APART = 0.01  # of the largest pin current; answers that are closer are one state


def in_the_same_state(
    fixture: Fixture, bench: Bench, native: Result, ngspice: Result
) -> tuple[Result, np.ndarray]:
    """The native result, solved again from ngspice's answer where they are apart; and where that found another.

    It is still a solution of the card, so a wrong library goes on differing from it.
    """
    rows = np.flatnonzero(_apart(fixture, native, ngspice))
    if not len(rows):
        return native, rows
    audit = Audit(bench.circuit, bench.analysis)
    settled = audit.settled(audit.states(ngspice), rows)
    solved = np.isfinite(settled).all(axis=1)
    signals = {name: values.copy() for name, values in native.signals.items()}
    for name, column in zip(audit.system.names, settled[solved].T, strict=True):
        if name in signals:
            signals[name][rows[solved]] = column
    again = replace(native, signals=signals)
    return again, np.flatnonzero(_apart(fixture, native, again))


def _apart(fixture: Fixture, one: Result, other: Result) -> np.ndarray:
    first, second = fixture.currents(one), fixture.currents(other)
    return np.abs(first - second).max(axis=1) > _APART * np.abs(first).max(axis=1) + 100 * AMPERES
