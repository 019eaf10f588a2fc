"""Time steps. Charges are what is integrated, so they are conserved; the local error sets the step."""

from typing import NamedTuple

import numpy as np

from spicebridge.engines.native.compiled.arrays import Factors, Model, Work
from spicebridge.engines.native.compiled.jit import compiled, internal
from spicebridge.engines.native.compiled.newton import find_step
from spicebridge.engines.native.compiled.sources import Waves, set_sources

RUNNING, FINISHED, STUCK = range(3)
WATCHED_VOLTAGE, WATCHED_CURRENT = 1, 2
_ITERATIONS = 25
_JUNCTION_VOLTS = 1e-5  # below the slope of even an "ideal" diode's exponential
_NOISY_VOLTS, _NOISY_AMPERES = 1e-3, 1e-12  # between junctions that are off, rounding moves a node this much
_LAST_DIGITS = 1e-14
_DAMPED_STEPS = 6
_HOLDING = 0.5  # the share of the tolerance at which a step keeps its length
_INSTANT = 1e-6  # of the longest step: what changes within this and moves no charge is a jump
_NEWTON_SLACK = 20  # a correction of this many error tolerances leaves about its square
_FOLLOWER_SLACK = 30  # signals that store no energy carry no error forward, and only need to be drawn well

CLOCK = np.dtype(
    [
        ("time", float),
        ("step", float),  # the next to try
        ("last", float),  # the two steps before
        ("before_last", float),
        ("rate", float),  # d(dQ/dt)/dQ of the step being tried
        ("start", float),
        ("shortest", float),
        ("longest", float),
        ("tolerance", float),
        ("finest_drawn", float),  # a current that stores no energy asks for no shorter step
        ("known", np.int64),  # points since the last corner
        ("corner", np.int64),
        ("written", np.int64),
        ("damped", np.int64),  # steps left in which Gear's rule stands in for the trapezoidal one
        ("gear", np.bool_),
        ("solved", np.bool_),  # the caller has solved the step at which Newton was stuck
    ],
    align=True,
)


class Past(NamedTuple):
    clock: np.ndarray  # one CLOCK
    states: np.ndarray  # the last three, newest first
    charges: np.ndarray  # the last two, and dQ/dt of the newest
    extent: np.ndarray  # each unknown's lowest and highest value so far, and its error floor
    stores_energy: np.ndarray
    is_current: np.ndarray
    watched: np.ndarray  # 0, or WATCHED_VOLTAGE or WATCHED_CURRENT
    corners: np.ndarray
    saved: np.ndarray


@compiled
def advance(
    model: Model, work: Work, lu: Factors, waves: Waves, past: Past, attempts: int, output: np.ndarray
) -> int:
    """Try up to `attempts` steps, writing the time and the saved unknowns of each good one to `output`."""
    clock = past.clock[0]
    clock.written = 0
    instant = max(100 * clock.shortest, _INSTANT * clock.longest)
    for _ in range(attempts):
        gap = past.corners[clock.corner] - clock.time
        step = min(clock.step, clock.longest)
        step = gap if step >= gap * (1 - 1e-9) else min(step, gap / 2)
        time = past.corners[clock.corner] if step == gap else clock.time + step
        set_sources(waves, time, model.source_values)
        _prepare(work, past, step)
        if not _converge(model, work, lu, past, time):
            if clock.solved or step <= instant:
                clock.last = step
                return STUCK
            clock.step = step / 8
            continue
        error, follower_error = _errors(work, past, step)
        jumped = clock.solved
        if step <= 100 * clock.shortest or (
            step <= instant and (error <= 1 or _charges_rest(model, work, past))
        ):
            jumped |= max(error, follower_error) > 1  # no step is short enough: a discontinuity
        change = 0.8 * max(error, follower_error, 1e-3) ** (-1 / 3 if clock.known > 2 else -1 / 2)
        if max(error, follower_error) > 1 and not jumped:
            clock.step = step * max(change, 0.1)
            continue
        _accept(model, work, past, step, time, output)
        clock.step = step * min(change, 3.0)
        if step == gap:
            clock.corner += 1
            if clock.corner == len(past.corners):
                return FINISHED
            # No error estimate guards the first step after a corner.
            first = min(clock.step, past.corners[clock.corner] - time) * 0.1 * clock.tolerance**0.5
            clock.step = max(first, clock.shortest)
        elif jumped:
            clock.step = step
        if step == gap or jumped:
            clock.known = 1
    return RUNNING


@internal
def _weights(past: Past, step: float) -> tuple[float, float, float]:
    """Of the last three states in the polynomial that predicts the next."""
    clock = past.clock[0]
    if clock.known == 1:
        return 1.0, 0.0, 0.0
    a, b = clock.last, clock.before_last
    if clock.known == 2:
        return 1 + step / a, -step / a, 0.0
    oldest = step * (step + a) / (b * (a + b))
    middle = -step * (step + a + b) / (a * b)
    return 1 - middle - oldest, middle, oldest


@internal
def _prepare(work: Work, past: Past, step: float) -> None:
    """Predict the state, and write dQ/dt as rate * Q + history: backward Euler after a corner, else order two."""
    clock, states, charges = past.clock[0], past.states, past.charges
    newest, older, slope = -1 / step, 0.0, 0.0
    if clock.known > 2 and (clock.gear or clock.damped):
        older = step / (clock.last * (step + clock.last))
        newest = -(step + clock.last) / (step * clock.last)
    elif clock.known > 2:
        newest, slope = -2 / step, -1.0
    clock.rate = -newest - older
    first, second, third = _weights(past, step)
    for k in range(states.shape[1]):
        work.history[k] = newest * charges[0, k] + older * charges[1, k] + slope * charges[2, k]
        if not clock.solved:
            work.x[k] = first * states[0, k] + second * states[1, k] + third * states[2, k]
        low, high = past.extent[0, k], past.extent[1, k]
        work.tolerance[k] = clock.tolerance * (high - low + 1e-3 * max(high, -low) + past.extent[2, k])


@internal
def _converge(model: Model, work: Work, lu: Factors, past: Past, time: float) -> bool:
    clock = past.clock[0]
    for iteration in range(_ITERATIONS):
        status = find_step(model, work, lu, time, clock.rate, iteration > 0 or not clock.solved)
        if status < 0:
            return False
        settled, total, rounding = status == 0, 0.0, 0.0
        for k in range(
            len(model.diagonal)
        ):  # a short step turns the last digit of a high voltage into a current
            rounding = max(rounding, _LAST_DIGITS * abs(clock.rate * work.c[model.diagonal[k]] * work.x[k]))
        for k in range(len(model.diagonal)):
            move = abs(work.step[k])
            total += move
            work.x[k] += work.step[k]
            faint = move <= _NOISY_VOLTS and move * abs(work.g[model.diagonal[k]]) <= _NOISY_AMPERES
            if faint and iteration > 3 and work.exponential[k]:
                continue
            if work.nonlinear[k]:
                slack = _NEWTON_SLACK * work.tolerance[k] + (rounding if past.is_current[k] else 0.0)
                settled &= move <= slack + 1e-7 * abs(work.x[k])
            # A junction that should turn off creeps down by one thermal voltage a time, however wrong it is.
            if work.exponential[k]:
                settled &= move <= _JUNCTION_VOLTS + 1e-9 * abs(work.x[k])
        if not total < 1e100:
            return False
        if settled or clock.solved:
            return True
    return False


@internal
def _errors(work: Work, past: Past, step: float) -> tuple[float, float]:
    """The local error over its tolerance, from the gap between prediction and solution (Milne's estimate)."""
    clock, states = past.clock[0], past.states
    if clock.known == 1:
        return 0.0, 0.0
    a, b = clock.last, clock.before_last
    if clock.known == 2:
        share = step / (step + a)
    elif clock.gear or clock.damped:
        share = step * (step + a) / ((2 * step + a) * (step + a + b))
    else:
        share = step * step / (2 * (step + a) * (step + a + b))
    first, second, third = _weights(past, step)
    error = volts = amperes = 0.0
    ringing = False
    for k in range(states.shape[1]):
        gap = abs(work.x[k] - first * states[0, k] - second * states[1, k] - third * states[2, k])
        ratio = gap / work.tolerance[k]
        if ratio > _FOLLOWER_SLACK:
            before = states[0, k] - states[1, k]
            ringing |= (work.x[k] - states[0, k]) * before < 0 and before * (states[1, k] - states[2, k]) < 0
        error = max(error, ratio if past.stores_energy[k] else 0.0)
        volts = max(volts, ratio if past.watched[k] == WATCHED_VOLTAGE else 0.0)
        amperes = max(amperes, ratio if past.watched[k] == WATCHED_CURRENT else 0.0)
    # The trapezoidal rule never damps what is far faster than its step; that swings from step to step.
    if ringing and clock.known > 3 and not (clock.damped or clock.gear):
        clock.damped = _DAMPED_STEPS
    # A current jumps with every kink in a charge, and is rounding noise in very short steps.
    ceiling = 0.5 * (step / clock.finest_drawn) ** 3
    follower = max(share * volts / _FOLLOWER_SLACK, min(share * amperes / _FOLLOWER_SLACK, ceiling))
    if clock.damped:  # ringing misleads the estimate, which may then hold the step but not shorten it
        follower = min(follower, _HOLDING)
    # A follower may jump at a corner, so its first points predict nothing.
    return share * error, follower if clock.known > 3 else 0.0


@internal
def _charges_rest(model: Model, work: Work, past: Past) -> bool:
    """Both ends of a capacitor may jump together, which leaves its charge as it was."""
    resting = True
    for k in range(len(model.diagonal)):
        resting &= abs(work.q[k] - past.charges[0, k]) <= abs(work.c[model.diagonal[k]]) * work.tolerance[k]
    return resting


@internal
def _accept(model: Model, work: Work, past: Past, step: float, time: float, output: np.ndarray) -> None:
    clock, states, charges = past.clock[0], past.states, past.charges
    size = states.shape[1]
    for column in range(size):  # the charges follow Newton's last correction
        for p in range(model.starts[column], model.starts[column + 1]):
            work.q[model.rows[p]] += work.c[p] * work.step[column]
    for k in range(size):
        charges[1, k], charges[0, k] = charges[0, k], work.q[k]
        charges[2, k] = clock.rate * work.q[k] + work.history[k]
        states[2, k], states[1, k], states[0, k] = states[1, k], states[0, k], work.x[k]
        past.extent[0, k] = min(past.extent[0, k], work.x[k])
        past.extent[1, k] = max(past.extent[1, k], work.x[k])
    for column in range(size):
        change, work.origin[column] = work.x[column] - work.origin[column], work.x[column]
        for p in range(model.starts[column], model.starts[column + 1]):
            moved = model.linear_c[p] * change
            charges[0, model.rows[p]] -= moved
            charges[1, model.rows[p]] -= moved
    clock.time, clock.before_last, clock.last = time, clock.last, step
    clock.known += 1
    clock.damped = max(clock.damped - 1, 0)
    clock.solved = False
    if time >= clock.start:
        output[clock.written, 0] = time
        for k in range(len(past.saved)):
            output[clock.written, k + 1] = work.x[past.saved[k]]
        clock.written += 1
