"""Where a node with no capacitance jumps, an integration rule may overshoot for a step or two."""

from dataclasses import replace

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.tolerances import DC_VOLTS, SWING
from spicebridge.units import engineering

_INSTANT = 1e-6  # of the run; both steps around a point take less than this


def without_overshoots(result: Result) -> tuple[Result, str] | None:
    """The result without such points, and words for the first of them. None where it has none.

    A peak that the steps resolve is never one: its neighbours lie within the tolerance of it.
    """
    times, first = result.axis, None
    brief = times[2:] - times[:-2] < _INSTANT * times[-1]
    dropped = np.zeros(len(times), dtype=bool)
    for name, wave in result.signals.items() if brief.any() else ():
        rise, fall = wave[1:-1] - wave[:-2], wave[1:-1] - wave[2:]
        tall = np.minimum(abs(rise), abs(fall)) > max(SWING * np.ptp(wave), DC_VOLTS)
        if name[0] == "v" and len(rows := 1 + np.flatnonzero(brief & tall & (rise * fall > 0))):
            dropped[rows] = True
            first = min(first or (rows[0], name), (rows[0], name))
    if first is None:
        return None
    row, name = first
    kept = replace(
        result, axis=times[~dropped], signals={key: x[~dropped] for key, x in result.signals.items()}
    )
    when, span = engineering(times[row], "s", 6), engineering(times[row + 1] - times[row - 1], "s", 2)
    return kept, f"{name} jumps at {when}, and overshoots for {span}"
