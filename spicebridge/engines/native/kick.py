"""Starts a circuit that nothing drives and whose operating point is unstable, as noise does in a real one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.results import Result
from spicebridge.engines.native.dc import operating_point
from spicebridge.engines.native.system import System
from spicebridge.engines.native.transient import integrate
from spicebridge.units import engineering

_KICK = 1e-6  # V; about the thermal noise of a small circuit
_GROWN = 100 * _KICK
_LEAST_GROWTH = 5.0  # powers of e within the run; a slower mode would not show
_STEPS_PER_RADIAN = 10
_MOST_UNKNOWNS = 400  # the modes take a time that grows with the cube


def kicked(system: System, analysis: Transient, signals: Sequence[str]) -> Result | None:
    """None where the circuit rests of itself."""
    if system.size > _MOST_UNKNOWNS:
        return None
    rest = operating_point(system)
    if not (mode := _growing_mode(system, rest, analysis.stop)):
        return None
    rate, shape = mode
    begin, held = 0.0, dict(enumerate(rest + _KICK * shape))
    if analysis.resume:
        begin, state = analysis.resume
        held = {system.index[name]: value for name, value in state}
    longest = max(1 / (_STEPS_PER_RADIAN * abs(rate)), analysis.stop / 1e5) if rate.imag else analysis.stop
    run = replace(
        analysis,
        start=max(analysis.start - begin, 0.0),
        stop=analysis.stop - begin,
        max_step=min(analysis.max_step or np.inf, longest),
    )
    rows = integrate(system, run, signals, {k: x for k, x in held.items() if system.stores_energy[k]})
    resting = [rest[system.index[name]] for name in signals]
    if abs(rows[1:, 1:] - resting).max() < _GROWN:  # the modes leave out a line's delay, and may mislead
        return None
    rows[:, 0] += begin
    if not run.start:  # the first row holds the currents that forced the start
        rows[0] = [analysis.start, *resting]
    way = (
        f"oscillates near {engineering(abs(rate.imag) / (2 * np.pi), 'Hz', 3)}" if rate.imag else "runs away"
    )
    warning = (
        f"the operating point is unstable, and {way} at the least disturbance. Nothing in the deck gives one, "
        "so the time at which it starts means nothing; .ic can give it a start"
    )
    return Result("time", rows[:, 0], dict(zip(signals, rows[:, 1:].T, strict=True)), warnings=[warning])


def _growing_mode(system: System, rest: np.ndarray, stop: float) -> tuple[complex, np.ndarray] | None:
    """The fastest one's rate, and its shape with 1 V as the largest voltage."""
    _, _, g, c = system.evaluate(rest)
    try:
        # Its eigenvalues are minus the inverse rates, and zero for all that stores nothing.
        times, shapes = np.linalg.eig(np.linalg.solve(system.dense(g[0]), system.dense(c[0])))
    except np.linalg.LinAlgError:
        return None
    real = abs(times) > max(1e-9 * abs(times).max(), 1e-15)  # smaller ones are rounding
    rates = np.where(real, -1 / np.where(real, times, 1), 0) + 0j
    k = int(np.argmax(rates.real))
    if rates[k].real * stop < _LEAST_GROWTH:
        return None
    volts = shapes[:, k] * ~system.is_current
    largest = volts[np.argmax(abs(volts))]
    return (complex(rates[k]), (shapes[:, k] / largest).real) if largest else None
