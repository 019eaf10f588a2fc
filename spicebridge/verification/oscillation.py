"""An oscillator that only rounding errors start has no set time at which it does, so its end is what is compared."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.check import Check
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.tolerances import DC_VOLTS, SWING, TIMING, disagreement
from spicebridge.verification.waveforms import pace

_RESOLVED = 1e-3  # of the last swing: from here on, ngspice's oscillation is no longer its own rounding
_MOVING = 1e-3  # V
_LAST_SHARE = 0.25  # of the run
_LEAST_CROSSINGS = 5


def resumed(run: Transient, signals: Sequence[str], ngspice: Result) -> Transient:
    """The native run that takes over ngspice's state as it starts to move, or that rests if ngspice does."""
    voltages = [signal for signal in signals if signal[0] == "v"]
    moved = np.max([abs(ngspice[signal] - ngspice[signal][0]) for signal in voltages], axis=0)
    if moved.max() < _MOVING:
        return replace(run, kick=False)
    row = min(int(np.argmax(moved > _RESOLVED * moved.max())), len(moved) - 2)
    state = tuple((signal, float(ngspice[signal][row])) for signal in signals)
    return replace(run, resume=(float(ngspice.axis[row]), state))


def last_stretch(result: Result) -> Result:
    kept = result.axis >= result.axis[-1] - _LAST_SHARE * np.ptp(result.axis)
    return Result("time", result.axis[kept], {name: wave[kept] for name, wave in result.signals.items()})


def compare_oscillation(bench: Bench, native: Result, ngspice: Result) -> Check | None:
    """The period, and each voltage's extremes, at the end of the run. None where there is no oscillation."""
    voltages = [signal for signal in bench.circuit.signals if signal[0] == "v"]
    ours, theirs = last_stretch(native), last_stretch(ngspice)
    pacer = max(voltages, key=lambda signal: np.ptp(theirs[signal]))
    beats = [pace(result, [pacer])[1] for result in (theirs, ours)]
    if np.ptp(theirs[pacer]) < _MOVING or min(map(len, beats)) < _LEAST_CROSSINGS:
        return None
    first, second = (float(np.diff(times[::2]).mean()) for times in beats)
    found = [(abs(first - second) / (TIMING * min(first, second)), "the period", "s", first, second)]
    for signal in voltages:
        allowed = max(SWING * np.ptp(ours[signal]), SWING**2 * np.ptp(ours[pacer]), DC_VOLTS)
        for word, pick in (("lowest", np.min), ("highest", np.max)):
            first, second = pick(theirs[signal]), pick(ours[signal])
            found.append((abs(first - second) / allowed, f"the {word} {signal}", "V", first, second))
    used, what, unit, first, second = max(found)
    detail = disagreement(what, "at the end", first, second, unit)
    return Check(f"{bench.name}: period and amplitude", bool(used <= 1), detail, float(used))
