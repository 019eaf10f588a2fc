"""`.meas` and the command `meas`: one number read off a curve."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from spicebridge.circuit.study import Toleranced
from spicebridge.circuit.tolerances import SWING, TIMING
from spicebridge.errors import InputError
from spicebridge.spice.reader.script.expressions import Names, read_expression
from spicebridge.spice.reader.script.functions import call, operate
from spicebridge.spice.reader.script.vectors import Vector, applied, combined, constant, spread

_CLAUSE = re.compile(
    r"[(){}]|(?<![-+*/=,] )(?<![^ ])(when|trig|targ|val|td|rise|fall|cross|from|to|at)(?: ?= ?| |$)"
)
_WAYS = {"rise": 1, "fall": -1, "cross": 0}
_ONLY_ROUNDING = 1e-6  # of the run: two times this close are the same
_SMALL = 0.01  # of a waveform's tolerance, for a level that is itself near zero


def _mean(axis: np.ndarray, values: np.ndarray) -> Any:
    return np.trapezoid(values, axis) / (axis[-1] - axis[0]) if axis[-1] != axis[0] else values.mean()


_OVER_A_WINDOW: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "max": lambda axis, values: values.max(),
    "min": lambda axis, values: values.min(),
    "pp": lambda axis, values: np.ptp(values),
    "avg": _mean,
    "rms": lambda axis, values: np.sqrt(_mean(axis, values**2)),
    **dict.fromkeys(("integ", "integral"), lambda axis, values: np.trapezoid(values, axis)),
    "max_at": lambda axis, values: axis[np.argmax(values)],
    "min_at": lambda axis, values: axis[np.argmin(values)],
}


def read_measure(text: str, axis: Vector | None, names: Names) -> Vector:
    """`text` is what follows the measure's name. As in ngspice, a complex value counts by its real part."""
    word, rest = re.split(r"[ =]|$", text, maxsplit=1)
    if word in ("param", "") or (word == "find" and axis is None):
        return read_expression(_clauses(rest.lstrip(" ="))[0][1], names)
    if axis is None:
        raise InputError("this measure needs a sweep or a transient")
    clauses = _clauses(text if word in ("when", "trig") else rest)
    reader = _Reader(axis, names)
    if word == "trig":
        split = next((k for k, (key, _) in enumerate(clauses) if key == "targ"), None)
        if split is None:
            raise InputError("TRIG needs a TARG")
        return reader.span(reader.place(dict(clauses[:split])), reader.place(dict(clauses[split:])))
    given = dict(clauses)
    if word == "when":
        return reader.span(constant(0.0), reader.place(given))
    if word not in (*_OVER_A_WINDOW, "find", "deriv", "derivative"):
        raise InputError(
            f"a measure takes TRIG, WHEN, FIND, DERIV, PARAM or {', '.join(_OVER_A_WINDOW).upper()}"
        )
    curve = reader.curve(given[""])
    if word in _OVER_A_WINDOW:
        return reader.over_window(word, curve, given)
    if word != "find":
        curve = call("deriv", [curve])
    return reader.value_at(curve, reader.place(given), sloped=word != "find")


def _clauses(text: str) -> list[tuple[str, str]]:
    """Each keyword with the text up to the next. What precedes the first has the keyword ""."""
    depth, found, key, start = 0, [], "", 0
    for match in _CLAUSE.finditer(text):
        if not match[1]:
            depth += 1 if match[0] in "({" else -1
        elif not depth and (text[start : match.start()].strip() or key in ("", "trig", "targ")):
            found.append((key, text[start : match.start()].strip()))
            key, start = match[1], match.end()
    return [*found, (key, text[start:].strip())]


class _Reader:
    def __init__(self, axis: Vector, names: Names) -> None:
        self.axis, self.names, self.timed = axis, names, axis.unit == "s"

    def curve(self, text: str) -> Vector:
        return call("real", [read_expression(text, self.names)])

    def _bounds(self, given: dict[str, str]) -> list[Vector]:
        start = given.get("from") or given.get("td")
        return [
            self.curve(start) if start else constant(-np.inf),
            self.curve(given["to"]) if given.get("to") else constant(np.inf),
        ]

    def place(self, given: dict[str, str]) -> Vector:
        """Where on the axis a condition is met."""
        if "at" in given:
            return self.curve(given["at"])
        condition = given.get("when") or given.get("trig") or given.get("targ") or ""
        left, _, right = condition.partition("=")
        if not (right := right or given.get("val", "")):
            raise InputError("write the place as AT=VALUE, WHEN SIGNAL=VALUE or TRIG SIGNAL VAL=VALUE")
        way = next((way for way in _WAYS if way in given), "cross")
        wanted = given.get(way, "1")
        count = constant(0.0) if wanted == "last" or condition.endswith(" last") else self.curve(wanted)
        offset = operate("-", self.curve(left), self.curve(right.removesuffix(" last")))

        def crossing(
            x: np.ndarray, y: np.ndarray, start: np.ndarray, stop: np.ndarray, n: np.ndarray
        ) -> float:
            before = np.flatnonzero(((y[:-1] >= 0) != (y[1:] >= 0)) & (np.diff(y) * _WAYS[way] >= 0))
            found = x[before] + np.diff(x)[before] * y[before] / (y[before] - y[before + 1])
            found = found[(found >= start[0]) & (found <= stop[0])]
            return found[max(int(n[0]), 0) - 1] if len(found) >= max(n[0], 1) else np.nan

        parts = [self.axis, offset, *self._bounds(given), count]
        if self.timed:  # `span` gives a time its tolerance
            return combined(lambda *r: spread(crossing, [_sure(one) for one in r]), parts, single=True)
        return applied(crossing, parts, single=True)

    def span(self, start: Vector, stop: Vector) -> Vector:
        def compute(axis: Toleranced, first: Toleranced, second: Toleranced) -> Toleranced:
            length = second.values - first.values
            rounding = _ONLY_ROUNDING * (abs(axis.values).max() if self.timed else abs(length))
            return Toleranced(
                length, first.slack + second.slack + self.timed * TIMING * abs(length) + rounding
            )

        return combined(compute, [self.axis, start, stop], single=True, unit=self.axis.unit)

    def value_at(self, curve: Vector, place: Vector, sloped: bool) -> Vector:
        def value(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> float:
            order, reach = np.argsort(x, kind="stable"), 1e-9 * abs(at[0])
            inside = x.min() - reach <= at[0] <= x.max() + reach
            return np.interp(at[0], x[order], np.broadcast_to(y, x.shape)[order]) if inside else np.nan

        def compute(axis: Toleranced, whole: Toleranced, at: Toleranced) -> Toleranced:
            if sloped and self.timed:  # a waveform's tolerance puts no bound on its slope
                whole = Toleranced(whole.values, np.full(len(whole.values), SWING * np.ptp(whole.values)))
            return spread(value, [axis, whole, at])

        return combined(compute, [self.axis, curve, place], single=True, unit=curve.unit)

    def over_window(self, word: str, curve: Vector, given: dict[str, str]) -> Vector:
        function = _OVER_A_WINDOW[word]

        def compute(axis: Toleranced, whole: Toleranced, start: Toleranced, stop: Toleranced) -> Toleranced:
            ends = sorted((start.values[0], stop.values[0]))
            with_ends = self.timed or word in ("avg", "rms", "integ", "integral")
            x, y, slack = _window(axis.values, whole, ends, with_ends)
            if not len(x):
                return Toleranced(np.array([np.nan]), np.zeros(1))
            if self.timed:  # a ripple is judged against its own size, not against the whole waveform's
                slack = np.full(len(y), max(SWING * np.ptp(y), _SMALL * slack.max()))
            value = np.array([function(x, y)])
            if word.endswith("_at"):
                rivals = x[abs(y - y[x == value[0]][0]) <= (0.1 if self.timed else 2) * slack]
                return Toleranced(value, np.ptp(rivals) + self.timed * TIMING * abs(value))
            found = spread(lambda values: function(x, values), [Toleranced(y, slack)])
            return Toleranced(value, np.maximum(found.slack, self.timed * TIMING * abs(value)))

        unit = self.axis.unit if word.endswith("_at") else "" if word.startswith("integ") else curve.unit
        return combined(compute, [self.axis, curve, *self._bounds(given)], single=True, unit=unit)


def _sure(reading: Toleranced) -> Toleranced:
    return Toleranced(reading.values, np.zeros(len(reading.values)))


def _window(axis: np.ndarray, curve: Toleranced, ends: list[float], with_ends: bool) -> list[np.ndarray]:
    """The axis, values and slack between the ends, where values are interpolated if `with_ends`."""
    columns = [axis, *(np.resize(column, len(axis)) for column in curve[:2])]
    low, high = max(ends[0], axis.min()), min(ends[1], axis.max())
    inside = (axis >= low - 1e-9 * abs(low)) & (axis <= high + 1e-9 * abs(high))
    if not with_ends or not low < high or (np.diff(axis) < 0).any():
        return [column[inside] for column in columns]
    return [np.r_[np.interp(low, axis, c), c[inside], np.interp(high, axis, c)] for c in columns]
