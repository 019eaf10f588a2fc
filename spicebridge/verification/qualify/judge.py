"""Turns two arrays of numbers into a check."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spicebridge.circuit.check import Check
from spicebridge.circuit.tolerances import FORCED_AMPERES, FORCED_RELATIVE
from spicebridge.units import engineering
from spicebridge.verification.qualify.fixture import Fixture


def judge(
    name: str, error: np.ndarray, allowed: np.ndarray | float, claim: str, fault: Callable[..., str]
) -> Check:
    """`claim` if every error is allowed, or else what `fault` says of the indices of the worst."""
    used = np.nan_to_num(np.abs(error) / allowed, nan=np.inf, posinf=np.inf)
    worst = np.unravel_index(np.argmax(used), used.shape)
    passed = bool(used[worst] <= 1)
    return Check(name, passed, claim if passed else fault(*map(int, worst)), float(used[worst]))


def same_currents(
    name: str,
    fixture: Fixture,
    biases: np.ndarray,
    sides: dict[str, np.ndarray],
    claim: str,
    frequencies: np.ndarray | None = None,
    relative: float = FORCED_RELATIVE,
) -> Check:
    """Compares two `sides`, each [bias, pin] or [bias, frequency, pin]; the second is the reference."""
    (first, found), (second, wanted) = sides.items()
    # A small current that is the difference of large ones has their rounding in it.
    allowed = relative * np.abs(wanted) + FORCED_AMPERES + 1e-12 * np.abs(wanted).max(axis=-1, keepdims=True)
    if frequencies is None:
        allowed = allowed + fixture.rounding(biases).reshape(-1, *[1] * (wanted.ndim - 1))

    def fault(*index: int) -> str:
        hertz = "" if frequencies is None else f" and {engineering(frequencies[index[1]], 'Hz')}"
        opposite = abs(found[index] + wanted[index]) < 0.05 * abs(wanted[index])
        return (
            f"the current into pin {fixture.pins[index[-1]]} is {amperes(found[index])} {first} and "
            f"{amperes(wanted[index])} {second}{' (the sign is reversed)' * bool(opposite)}, "
            f"at {fixture.place(biases[index[0]])}{hertz}"
        )

    return judge(name, found - wanted, allowed, claim, fault)


def amperes(value: complex) -> str:
    if np.iscomplexobj(value):
        return f"{engineering(abs(value), 'A', 7)} ∠{np.angle(value, deg=True):.4f}°"
    return engineering(value.real, "A", 7)


def together(name: str, checks: Sequence[Check], claim: str) -> Check:
    """Several checks as one: the first that failed, or else `claim`."""
    if failed := [check for check in checks if not check.passed]:
        return replace(failed[0], name=name)
    return Check(name, True, claim, max(check.used or 0.0 for check in checks))
