"""Tells a device's second valid state, such as thermal runaway, from an error of its library."""

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.verification.qualify.fixture import Fixture
from spicebridge.verification.qualify.judge import AMPERES
from spicebridge.verification.states import follow

_APART = 0.01  # of the largest pin current; answers that are closer are one state


def in_the_same_state(
    fixture: Fixture, bench: Bench, native: Result, ngspice: Result
) -> tuple[Result, np.ndarray]:
    """The native result, solved again from ngspice's where they are apart; and where that found another state."""
    rows = np.flatnonzero(_apart(fixture, native, ngspice))
    if not len(rows):
        return native, rows
    again, _ = follow(bench, native, ngspice, rows)
    return again, np.flatnonzero(_apart(fixture, native, again))


def _apart(fixture: Fixture, one: Result, other: Result) -> np.ndarray:
    first, second = fixture.currents(one), fixture.currents(other)
    return np.abs(first - second).max(axis=1) > _APART * np.abs(first).max(axis=1) + 100 * AMPERES
