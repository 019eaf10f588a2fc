"""Independent sources, whose waveforms take defaults from the transient that they run in."""

import cmath
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from spicebridge.circuit.elements import CurrentSource, Element, VoltageSource
from spicebridge.circuit.waveforms import Exponential, Piecewise, Pulse, Sine, Waveform
from spicebridge.errors import InputError
from spicebridge.spice.reader import limits
from spicebridge.spice.reader.lacking import LackingError
from spicebridge.spice.reader.modulation import modulated
from spicebridge.spice.reader.scope import Scope
from spicebridge.spice.reader.words import LTSPICE_ONLY, refuse_others, split_words

_MOST_VALUES = {"dc": 1, "ac": 2, "pulse": 8, "sin": 7, "exp": 6, "sffm": 8, "am": 8, "r": 1, "td": 1}
_MOST_VALUES |= {"pwl": 2 * limits.WAVE_POINTS, "distof1": 2, "distof2": 2}  # the last two act in .disto only
_REPEATING_CURRENT = re.compile(r"(i\S*) (\S+ \S+) ((?=.*\bpwl\b).*\b(?:r|td) ?=.*)")
_WAVES = ("pulse", "sin", "exp", "pwl")
_LACKING = ("trnoise", "trrandom", "external", "portnum", "file")


@dataclass(frozen=True)
class WrittenSource:
    """A source as written: the numbers after each of its keywords. `scale` multiplies its levels.

    `widthless` is true where ngspice gives a pulse with no stated width none, and not the whole run.
    """

    source: VoltageSource | CurrentSource
    groups: Mapping[str, list[float]]
    scale: float
    widthless: bool = False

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
        a, b, c, d, e, count = (*values[2:], *[0.0] * 6)[:6]  # in SPICE a 0 asks for the default
        if kind == "pulse":
            rise, fall = b or step, c or step
            if self.widthless:
                pulse = Pulse(*levels, a, rise, fall, d or 1e-9 * rise, e or rise + d + fall)
            else:
                pulse = Pulse(*levels, a, rise, fall, d or stop, e or stop)
            return _counted(pulse, count) if 0 < count < (stop - a) / pulse.period else pulse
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


def _counted(pulse: Pulse, count: float) -> Piecewise:
    if 4 * count > limits.WAVE_POINTS or count % 1 or pulse.rise + pulse.width + pulse.fall > pulse.period:
        raise InputError("a pulse's count must be a whole number of whole pulses, and not above 250,000")
    times = accumulate((pulse.delay, pulse.rise, pulse.width, pulse.fall))
    shape = list(zip(times, (pulse.initial, pulse.pulsed, pulse.pulsed, pulse.initial), strict=True))
    points = [(time + k * pulse.period, level) for k in range(int(count)) for time, level in shape]
    return Piecewise((points[0], *(now for before, now in pairwise(points) if now[0] > before[0])))


def repeating_current(text: str) -> list[str]:
    """ngspice takes `r=` and `td=` only in a voltage source, so such a current is made from one."""
    if not (match := _REPEATING_CURRENT.fullmatch(text)):
        return []
    name, ends, wave = match.groups()
    return [f"{name} {ends} 0", f"v{name}_wave {name}_wave 0 {wave}", f"g{name}_wave {ends} {name}_wave 0 1"]


def read_source(text: str, scope: Scope) -> tuple[WrittenSource, list[Element]]:
    """The source, and a hidden one that adds its modulation if it has any."""
    name, *words = (word for word in split_words(text) if word != "=")
    if len(words) < 2:
        raise InputError(f"{name} needs two nodes")
    most = _MOST_VALUES | ({"m": 1} if name[0] == "i" else {})
    groups: dict[str, list[float]] = {}
    keyword = "dc"
    for word in words[2:]:
        if word in LTSPICE_ONLY:
            refuse_others(name, {word: ""}, ())
        if word in _LACKING:
            raise LackingError(f"the native solver lacks {word.upper()} in a source")
        if word in most or word == "sine":
            keyword = word.replace("sine", "sin")
            groups[keyword] = []
            continue
        groups.setdefault(keyword, []).append(scope.number(word))
        if len(groups[keyword]) > most[keyword]:
            raise LackingError(
                f"{name}: the native solver takes at most {most[keyword]} values for {keyword.upper()}"
            )
    if sum(kind in groups for kind in (*_WAVES, "sffm", "am")) > 1 or (
        "pwl" not in groups and groups.keys() & {"r", "td"}
    ):
        raise InputError(f"{name} takes one waveform, and r= and td= only with PWL")
    scale = scope.copies * (groups.get("m") or [1.0])[0] if name[0] == "i" else 1.0
    level = groups["dc"][0] * scale if groups.get("dc") else None
    size, degrees = (*(groups["ac"] or [1.0]), 0.0)[:2] if "ac" in groups else (0.0, 0.0)
    kind = VoltageSource if name[0] == "v" else CurrentSource
    ends = scope.node(words[0]), scope.node(words[1])
    ac = cmath.rect(size * scale, math.radians(degrees))
    source, version = kind(scope.element(name), *ends, level, ac), scope.setting.version
    if any(groups.get("sin", [])[6:]):
        scope.setting.note(f"ngspice ignores the seventh value of {name}'s sine, LTspice's count of cycles.")
    pulse = groups.get("pulse")
    if pulse and name[0] == "v" and not (pulse[5:] and pulse[5]):
        scope.setting.note(
            f"{name} is a pulse with no width, which lasts to the end of the run up to ngspice 45, "
            "and has none from version 46."
        )
    if groups.keys() & {"sffm", "am"}:
        source, groups["sin"], extra = modulated(source, groups, scale, version)
        return WrittenSource(source, groups, scale), [extra]
    return WrittenSource(source, groups, scale, name[0] == "v" and version >= 46), []
