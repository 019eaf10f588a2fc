"""Elements that watch the rounds of Newton's method, and bring it back when it strays.

When a time step fails, ngspice shortens it and tries again. Its own devices then start from the last solution.
Behavioural sources are handed the guess that failed, so without help the shorter step is no easier, and the run ends.
None of these elements passes a current to a pin in any solution. nint() hides a node from the slopes.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import sympy

CLOCK = "rounds_clock"  # the time of the last round
CAREFUL = "rounds_careful"  # near 0 V only in a time step that is going well
_COUNT = "rounds_count"  # of the rounds in this step
_HOLD = "rounds_hold"  # rounds for which the pins are still held
_SUM = "rounds_sum"  # of the inner nodes

#: `if_careful(a, b)` is `a` outside a transient and in a step that is slow to converge, and `b` otherwise.
#: The word `time` cannot tell: it follows a DC sweep, and keeps its last value in a noise analysis after a transient.
if_careful: Any = sympy.Function("if_careful")
CHOICE = f"(nint(v({CAREFUL})) ? ({{0}}) : ({{1}}))"

_SLOW = 12  # rounds; a step that is going well takes two to six
_CYCLE = 8  # rounds from one choice of pivots to the next; a slow operating point pauses just before each
_PAUSED, _PAUSES_FROM = 3, 20  # rounds
_FAILED = 75  # rounds; ngspice gives up a step after 100, of which it spends some on new pivots
_HELD = 20  # rounds, in which the longest chain of inner values settles
_HOLDING = 1e9  # siemens
_PER_ROUND = 1e-20  # volts, so that counting never keeps a step from converging
_DIVERGED = 1e30  # volts, which no solution has on a node
_LIGHT = 2**-10  # siemens, so that the careful node is set even while source stepping scales its source down
_EXACT = 2**70  # siemens that make the clock its own pivot, so that it repeats the time to the last bit


def unless_diverged(formula: str) -> str:
    """ngspice never recovers from a guess at which a formula overflows. At 0 V the inner nodes are at rest again."""
    return f"nint(v({_SUM})) ? 0 : ({formula})"


def clock_lines() -> Iterator[str]:
    """The caller draws d(clock)/dt from the careful node, which takes that to 0 V in a transient."""
    yield f"B{CLOCK} 0 {CLOCK} I=time m={_EXACT}"
    yield _grounded(CLOCK, _EXACT)
    yield f"B{CAREFUL} 0 {CAREFUL} I=1"
    yield _grounded(CAREFUL, _LIGHT)


def recovery_lines(pins: Iterable[str], watched: Iterable[str]) -> Iterator[str]:
    """The pins are held while the `watched` inner nodes settle, so that the next round starts from true values.

    After a failed step they are held at the last solution. A slow operating point holds them where they are.
    The count of held rounds changes in each of them, which keeps ngspice from taking one for a solution.
    """
    is_new, count = f"(time-v({CLOCK}))", f"v({_COUNT})"
    # With `uic` the first step starts from 0 V on every inner node, and so is careful throughout.
    has_begun = f"(v({CLOCK})+nint(v({CAREFUL})))"
    first, further = f"({has_begun} ? 0 : {_SLOW + 1})", f"nint(1+{1 / _PER_ROUND:g}*{count})"
    yield f"B{_COUNT} 0 {_COUNT} I={is_new} ? {first} : {further} m={_PER_ROUND:g}"
    yield f"B{_COUNT}_slow 0 {CAREFUL} I={has_begun} ? ({count}>{_SLOW * _PER_ROUND:g}) : 1"
    failed = f"{_HELD}*({count}>{_FAILED * _PER_ROUND:g})"
    is_due = f"(cos({_phase(2)}*({count}+{(_PAUSED + 1) * _PER_ROUND:g}))>0.9)"
    pause = f"v({CLOCK}) ? 0 : ({_PAUSED}*({count}>{_PAUSES_FROM * _PER_ROUND:g})*{is_due})"
    rest = f"nint(uramp(v({_HOLD})-1))"
    yield f"B{_HOLD} 0 {_HOLD} I={is_new} ? ({failed}) : (v({_HOLD}) ? ({rest}) : ({pause}))"
    yield from (f"G{_SUM}_{node} 0 {_SUM} {node} 0 {1 / _DIVERGED:g}" for node in watched)
    yield from (f"G{node}_careful 0 {CAREFUL} {node} 0 {_LIGHT}" for node in (_SUM, _HOLD))
    yield from map(_grounded, (_COUNT, _HOLD, _SUM))
    yield from _fresh_pivots()
    for pin in pins:
        yield from _held(pin)


def _held(pin: str) -> Iterator[str]:
    """A capacitor too small to matter remembers the pin. Once let go, its other end shows how far the pin has moved."""
    moved = f"rounds_moved_{pin}"
    step = f"v({pin})-1e-15*nint(1e15*v({pin}))"  # next to nothing, with a slope of one
    yield f"C{moved} {pin} {moved} 1e-30"
    yield _grounded(moved, 1e-40)
    yield f"B{moved} {moved} 0 I=v({_HOLD}) ? 0 : v({moved})"
    yield f"B{moved}_back {pin} 0 I=v({_HOLD}) ? (v({CLOCK}) ? (v({moved})) : ({step})) : 0 m={_HOLDING:g}"


def _fresh_pivots() -> Iterator[str]:
    """ngspice keeps its order of elimination until a pivot is zero, and one chosen far from the solution loses digits.

    These two nodes swap their equations every few rounds of a slow solution, which makes their pivots zero.
    """
    first, second = "rounds_pivot_1", "rounds_pivot_2"
    is_swapped = f"uramp(sin(-0.1-{_phase(1)}*v({_COUNT})))"
    # Source stepping scales these sources from zero, and the signs keep the pair solvable all the way.
    for own, other in ((first, f"v({second})"), (second, f"-v({first})")):
        yield f"B{own} {own} 0 I={is_swapped} ? ({other}-v({own})) : 0"
        yield _grounded(own)


def _phase(half_turns: int) -> str:
    """Radians per volt of the count, for a wave of so many half turns in a cycle."""
    return f"{half_turns * math.pi / _CYCLE / _PER_ROUND:.10g}"


def _grounded(node: str, siemens: float = 1) -> str:
    return f"G{node} {node} 0 {node} 0 {siemens}"
