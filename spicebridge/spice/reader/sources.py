"""Independent sources, whose waveforms take defaults from the transient that they run in."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from spicebridge.circuit.elements import CurrentSource, VoltageSource
from spicebridge.circuit.waveforms import Exponential, Piecewise, Pulse, Sine, Waveform
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import split_words

_MOST_VALUES = {"dc": 1, "ac": 2, "pulse": 7, "sin": 6, "exp": 6, "r": 1, "td": 1, "distof1": 2, "distof2": 2}
_WAVES = ("pulse", "sin", "exp", "pwl")
_LACKING = ("sffm", "am", "trnoise", "trrandom", "external", "portnum", "file", "rser", "cpar")


@dataclass(frozen=True)
class WrittenSource:
    """A source as written: the numbers after each of its keywords. `scale` multiplies its levels."""

    source: VoltageSource | CurrentSource
    groups: Mapping[str, list[float]]
    scale: float

    def during(self, step: float, stop: float) -> VoltageSource | CurrentSource:
        kind = next((kind for kind in _WAVES if kind in self.groups), None)
        return replace(self.source, wave=self._wave(kind, step, stop)) if kind else self.source

    def _wave(self, kind: str, step: float, stop: float) -> Waveform:
        values = self.groups[kind]
        if len(values) < 2 or (kind == "pwl" and len(values) % 2):
            raise InputError(f"{self.source.name}: {kind.upper()} has too few values")
        if kind == "pwl":
            return self._piecewise(values, stop)
        levels = values[0] * self.scale, values[1] * self.scale
        a, b, c, d, e = (*values[2:], 0.0, 0.0, 0.0, 0.0, 0.0)[:5]  # in SPICE a 0 asks for the default
        if kind == "pulse":
            return Pulse(*levels, a, b or step, c or step, d or stop, e or stop)
        if kind == "sin":
            return Sine(*levels, a or 1 / stop, b, c, d)
        return Exponential(*levels, a or step, b or step, c or (a or step) + step, d or step)

    def _piecewise(self, values: list[float], stop: float) -> Piecewise:
        points = list(zip(values[::2], values[1::2], strict=True))
        delay = (self.groups.get("td") or [0.0])[0]
        if (again := (self.groups.get("r") or [-1.0])[0]) >= 0:
            start = next((k for k, (time, _) in enumerate(points[:-1]) if time == again), None)
            if start is None or (period := points[-1][0] - again) <= 0:
                raise InputError(f"{self.source.name}: r must be one of the PWL's times before the last")
            cycle, rounds = points[start:], max((stop - delay - again) / period, 0)
            if rounds * len(cycle) > limits.WAVE_POINTS:
                raise InputError(f"{self.source.name} repeats to more than {limits.WAVE_POINTS:,} points")
            cycle = cycle[1:] if cycle[0][1] == cycle[-1][1] else cycle
            points += [(time + k * period, level) for k in range(1, int(rounds) + 1) for time, level in cycle]
        edge = 1e-9 * stop  # the width given to a step between two points at one time
        spread: list[tuple[float, float]] = []
        for time, level in points:
            late = time + delay
            if spread and -2 * edge < late - spread[-1][0] < 1e-3 * edge:
                late = spread[-1][0] + edge
            spread.append((late, level * self.scale))
        return Piecewise(tuple(spread))


def read_source(text: str, scope: Scope) -> WrittenSource:
    name, *words = (word for word in split_words(text) if word != "=")
    if len(words) < 2:
        raise InputError(f"{name} needs two nodes")
    most = _MOST_VALUES | {"pwl": 2 * limits.WAVE_POINTS} | ({"m": 1} if name[0] == "i" else {})
    groups: dict[str, list[float]] = {}
    keyword = "dc"
    for word in words[2:]:
        if word in _LACKING:
            raise LackingError(
                f"{name}: the native solver lacks {word.upper()}; it has DC, AC, PULSE, SIN, PWL, EXP"
            )
        if word in most or word == "sine":
            keyword = word.replace("sine", "sin")
            groups[keyword] = []
            continue
        groups.setdefault(keyword, []).append(scope.number(word))
        if len(groups[keyword]) > most[keyword]:
            raise LackingError(
                f"{name}: the native solver takes at most {most[keyword]} values for {keyword.upper()}"
            )
    if sum(kind in groups for kind in _WAVES) > 1 or ("pwl" not in groups and groups.keys() & {"r", "td"}):
        raise InputError(f"{name} takes one waveform, and r= and td= only with PWL")
    scale = scope.copies * (groups.get("m") or [1.0])[0] if name[0] == "i" else 1.0
    level = groups["dc"][0] * scale if groups.get("dc") else None
    size, degrees = (*(groups["ac"] or [1.0]), 0.0)[:2] if "ac" in groups else (0.0, 0.0)
    kind = VoltageSource if name[0] == "v" else CurrentSource
    ends = scope.node(words[0]), scope.node(words[1])
    ac = cmath.rect(size * scale, math.radians(degrees))
    return WrittenSource(kind(scope.element(name), *ends, level, ac), groups, scale)
