"""A script's values. One that rests on an analysis is a recipe, which is worked out on each engine's results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Results, Toleranced
from spicebridge.errors import InputError

_MOST_VALUES = 200_000_000  # worked out on the way to one vector


@dataclass(eq=False)
class Vector:
    """`compute` takes the readings of `parts`, or where there are none, the results of `benches`.

    `single` says that it holds one number. `axis` is the time, frequency or sweep that it runs along.
    """

    compute: Callable[..., Toleranced]
    parts: Sequence["Vector"] = ()
    benches: tuple[str, ...] = ()
    single: bool = False
    unit: str = ""
    axis: "Vector | None" = None
    uneven: bool = False  # it has a value at each of an engine's own time points
    own_doubt: bool = False  # `compute` judges whether the doubts of its parts carry over
    _last: tuple[list[Result], Toleranced] | None = field(default=None, repr=False)

    def read(self, results: Results) -> Toleranced:
        """Without recursion, since a loop may build a long chain."""
        known: dict[Vector, Toleranced] = {}
        waiting, values = [self], 0
        while waiting:
            vector = waiting[-1]
            own = [results[name] for name in vector.benches]
            if vector._last and vector._last[0] == own:
                known[vector] = vector._last[1]
            if vector in known:
                waiting.pop()
            elif missing := [part for part in vector.parts if part not in known]:
                waiting += missing
            else:
                parts = [known[part] for part in vector.parts]
                with np.errstate(all="ignore"):
                    reading = vector.compute(*(parts or own))
                inherited = () if vector.own_doubt else (part.doubt for part in parts)
                known[vector] = reading._replace(doubt=max((reading.doubt, *inherited)))
                if vector.single:
                    vector._last = own, known[vector]
                if (values := values + reading.values.size) > _MOST_VALUES:
                    raise InputError(
                        f"a vector of the script takes more than {_MOST_VALUES:,} values to find"
                    )
        return known[self]


def exact(values: Any) -> Toleranced:
    array = np.atleast_1d(values) * 1.0
    return Toleranced(array, np.zeros(len(array)))


def constant(values: Any, unit: str = "") -> Vector:
    reading = exact(values)
    return Vector(lambda: reading, single=len(reading.values) == 1, unit=unit)


def combined(
    compute: Callable[..., Toleranced], parts: Sequence[Vector], single: bool | None = None, unit: str = ""
) -> Vector:
    """Worked out at once if it rests on no analysis. `single` is None where it works point by point."""
    benches = tuple(dict.fromkeys(name for part in parts for name in part.benches))
    if single is None:
        single = all(part.single for part in parts)
    axis = None if single else next((part.axis for part in parts if part.axis), None)
    vector = Vector(compute, parts, benches, single, unit, axis, not single and any(p.uneven for p in parts))
    return vector if benches else constant(vector.read({}).values, unit)


def applied(
    function: Callable[..., Any], parts: Sequence[Vector], single: bool | None = None, unit: str = ""
) -> Vector:
    """A function of plain arrays. As in ngspice, a shorter one is filled up with its last value."""

    def compute(*readings: Toleranced) -> Toleranced:
        length = max(len(reading.values) for reading in readings)
        return spread(function, [_filled(reading, length) for reading in readings])

    return combined(compute, parts, single, unit)


def spread(function: Callable[..., Any], readings: Sequence[Toleranced]) -> Toleranced:
    """The function's value, with the slack that its arguments' slack leaves it.

    Each argument is moved up, down and to alternate sides, since a difference hides an even shift.
    """
    arrays = [reading.values for reading in readings]
    values, slack, _ = exact(function(*arrays))
    for k, reading in enumerate(readings):
        if reading.slack.any():
            turn = 1j if np.iscomplexobj(reading.values) else -1
            ways = 1, turn, np.resize([1, turn, -1, -turn] if turn == 1j else [1, -1], len(reading.values))
            moved = (function(*arrays[:k], arrays[k] + way * reading.slack, *arrays[k + 1 :]) for way in ways)
            slack = slack + np.max([np.nan_to_num(abs(one - values)) for one in moved], axis=0)
    return Toleranced(values, slack)


def _filled(reading: Toleranced, length: int) -> Toleranced:
    if not (extra := length - len(reading.values)):
        return reading
    return Toleranced(np.pad(reading.values, (0, extra), "edge"), np.pad(reading.slack, (0, extra), "edge"))
