"""The operators and functions of ngspice's control language, on vectors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spicebridge.circuit.study import Toleranced
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.script.vectors import Vector, applied, combined, constant

Function = Callable[..., Any]
OWN_POINTS = "it depends on where an engine puts its time points; `meas` and `linearize` do not"


def _on_real(function: Function) -> Function:
    return lambda *arrays: function(*(array.real for array in arrays))


SIGNS: dict[str, Function] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%": _on_real(lambda a, b: np.floor(abs(a)) % np.floor(abs(b))),
    "<": _on_real(lambda a, b: 1.0 * (a < b)),
    ">": _on_real(lambda a, b: 1.0 * (a > b)),
    "<=": _on_real(lambda a, b: 1.0 * (a <= b)),
    ">=": _on_real(lambda a, b: 1.0 * (a >= b)),
    "=": lambda a, b: 1.0 * (a == b),
    "<>": lambda a, b: 1.0 * (a != b),
    "&": lambda a, b: 1.0 * np.logical_and(a, b),
    "|": lambda a, b: 1.0 * np.logical_or(a, b),
}
_KEEPING_UNIT: dict[str, Function] = {
    **dict.fromkeys(("mag", "magnitude", "abs"), np.abs),
    **dict.fromkeys(("real", "re"), np.real),
    **dict.fromkeys(("imag", "im"), np.imag),
    "conj": np.conj,
    "-": np.negative,
    "j": lambda x: 1j * x,
    "avg": lambda x: np.cumsum(x) / np.arange(1, len(x) + 1),
}
_POINTWISE: dict[str, Function] = {
    **{name: getattr(np, name) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "log10")},
    **dict.fromkeys(("ln", "log"), np.log),
    **dict.fromkeys(("atan", "arctan"), np.arctan),
    "asin": np.arcsin,
    "acos": np.arccos,
    "sqrt": np.emath.sqrt,
    "floor": _on_real(np.floor),
    "ceil": _on_real(np.ceil),
    "nint": _on_real(np.rint),
    "int": _on_real(np.trunc),
    "sgn": _on_real(np.sign),
    "pos": lambda x: 1.0 * (x.real > 0),
    "not": lambda x: 1.0 * (x == 0),
    "norm": lambda x: x / abs(x).max(),
}
_OF_TWO: dict[str, Function] = {"min": _on_real(np.minimum), "max": _on_real(np.maximum), "pow": np.power}
_PHASES: dict[str, Function] = {
    **dict.fromkeys(("ph", "phase"), np.angle),
    **dict.fromkeys(("cph", "cphase"), lambda x: np.unwrap(np.angle(x))),
}
_EXTREMES: dict[str, Function] = {
    **dict.fromkeys(("vecmax", "maximum", "max"), _on_real(np.max)),
    **dict.fromkeys(("vecmin", "minimum", "min"), _on_real(np.min)),
}
_OF_SAMPLES: dict[str, Function] = {
    "mean": np.mean,
    "stddev": lambda x: np.std(x, ddof=1) if len(x) > 1 else np.nan,
    "length": len,
}
_MAKERS: dict[str, Function] = {"vector": np.arange, "unitvec": np.ones, "cvector": np.arange}
RANDOM: dict[str, Callable[[np.random.Generator, np.ndarray], Any]] = {
    "sgauss": lambda dice, x: dice.standard_normal(len(x)),
    "sunif": lambda dice, x: dice.uniform(-1, 1, len(x)),
    "rnd": lambda dice, x: np.floor(dice.random(len(x)) * np.floor(abs(x))),
    "poisson": lambda dice, x: dice.poisson(np.clip(x, 0, 1e15)),
    "exponential": lambda dice, x: x * dice.standard_exponential(len(x)),
}


def _slope(values: np.ndarray, axis: np.ndarray) -> np.ndarray:
    return np.gradient(values, axis.real) if len(values) > 1 else 0 * values


def _integral(values: np.ndarray, axis: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.diff(axis.real) * (values[1:] + values[:-1]) / 2))


_ALONG_AXIS: dict[str, Function] = {
    "deriv": _slope,
    "integ": _integral,
    "group_delay": lambda values, axis: -_slope(np.unwrap(np.angle(values)), axis) / (2 * np.pi),
}


def operate(sign: str, left: Vector, right: Vector) -> Vector:
    unit = ""
    if sign in "+-" and (left.unit == right.unit or not (left.benches and right.benches)):
        unit = left.unit or right.unit
    return applied(SIGNS[sign], [left, right], unit=unit)


def call(name: str, arguments: list[Vector], degrees: bool = False) -> Vector:
    """`degrees` is the script's `set units=degrees`."""
    if len(arguments) == 2 and name in _OF_TWO:
        return applied(_OF_TWO[name], arguments)
    if len(arguments) != 1:
        raise InputError(f"there is no function {name[:40]}() of {len(arguments)} arguments")
    (vector,) = arguments
    if name in _KEEPING_UNIT:
        return applied(_KEEPING_UNIT[name], arguments, unit=vector.unit)
    if name in _POINTWISE:
        return applied(_POINTWISE[name], arguments)
    if name == "db":
        return applied(lambda x: 20 * np.log10(abs(x)), arguments, unit="dB")
    if name in _PHASES:
        return _phase(_PHASES[name], vector, degrees)
    if name == "unwrap":
        return applied(lambda x: np.unwrap(x.real, period=360 if degrees else 2 * np.pi), arguments)
    if name in _EXTREMES:
        return applied(_EXTREMES[name], arguments, single=True, unit=vector.unit)
    if name in _OF_SAMPLES:
        return _of_samples(name, vector)
    if name in _ALONG_AXIS and vector.axis:
        return applied(_ALONG_AXIS[name], [vector, vector.axis])
    if name in _MAKERS and not vector.benches:
        if not 1 <= (count := vector.read({}).values[0].real) <= limits.VECTOR_LENGTH:
            raise InputError(f"{name}() takes a length from 1 to the limit of {limits.VECTOR_LENGTH:,}")
        return constant(_MAKERS[name](int(count)))
    raise InputError(f"the function {name[:40]}() is not available here")


def _phase(function: Function, vector: Vector, degrees: bool) -> Vector:
    scale = 180 / np.pi if degrees else 1.0

    def compute(reading: Toleranced) -> Toleranced:
        angle = function(reading.values)
        slack = np.minimum(np.nan_to_num(reading.slack / abs(reading.values), nan=np.pi), np.pi)
        # Rounding decides whether half a turn is counted forward or back.
        slack = np.where(
            np.pi - abs(np.angle(reading.values)) < np.minimum(slack, 1e-9), 2 * np.pi + slack, slack
        )
        return Toleranced(scale * angle, scale * slack)

    return combined(compute, [vector], unit="°" if degrees else "rad")


def _of_samples(name: str, vector: Vector) -> Vector:
    found = applied(_OF_SAMPLES[name], [vector], single=True, unit="" if name == "length" else vector.unit)
    if not vector.uneven:
        return found
    return combined(lambda reading: reading._replace(doubt=OWN_POINTS), [found], unit=found.unit)


def element(vector: Vector, index: Vector) -> Vector:
    """`vector[index]`. The first and last values of a transient are the same in any engine."""

    def compute(whole: Toleranced, place: Toleranced) -> Toleranced:
        last = len(whole.values) - 1
        row = int(np.clip(np.nan_to_num(np.rint(place.values[0].real)), 0, last))
        doubt = OWN_POINTS if vector.uneven and 0 < row < last else whole.doubt
        return Toleranced(whole.values[[row]], whole.slack[[row]], doubt)

    found = combined(compute, [vector, index], single=True, unit=vector.unit)
    found.own_doubt = True
    return found


def with_element(vector: Vector, index: int, value: Vector) -> Vector:
    """A copy after `let vector[index] = value`."""

    def compute(whole: Toleranced, one: Toleranced) -> Toleranced:
        here = np.arange(len(whole.values)) == index
        return Toleranced(
            np.where(here, one.values[0], whole.values), np.where(here, one.slack[0], whole.slack)
        )

    return combined(compute, [vector, value], single=vector.single)
