"""SFFM and AM sources: a sine at the carrier, and a hidden source that adds the rest."""

import math
from collections.abc import Mapping
from dataclasses import replace

import sympy

from spicebridge.circuit.circuit import HIDDEN
from spicebridge.circuit.elements import Behavioural, CurrentSource, VoltageSource
from spicebridge.devices.functions import TIME, Expr, if_positive, sin
from spicebridge.spice.reader.lacking import LackingError

# The order of the values changed between these two versions of ngspice; those between were not tried.
_LAST_OLD, _FIRST_NEW = 39, 46


def modulated(
    source: VoltageSource | CurrentSource, groups: Mapping[str, list[float]], scale: float, version: int
) -> tuple[VoltageSource | CurrentSource, list[float], Behavioural]:
    """The source, its sine's values, and the hidden source, which is zero at time 0 and so in DC."""
    kind = "sffm" if "sffm" in groups else "am"
    values = groups[kind]
    needed = 4 if kind == "am" and version <= _LAST_OLD else 5
    odd_current = isinstance(source, CurrentSource) and kind == "sffm" and version > _LAST_OLD
    if len(values) < needed or not values[needed - 1] or _LAST_OLD < version < _FIRST_NEW or odd_current:
        raise LackingError(f"the native solver lacks this form of {kind.upper()}")
    wave, carrier = (_old if version <= _LAST_OLD else _new)(kind, *(*values, 0.0, 0.0, 0.0, 0.0)[:8])
    start, size = float(sympy.S(wave).subs(TIME, 0)), max(map(abs, values[:2]))
    rest = scale * (wave - start - size * _sine(carrier, TIME, 0))
    hidden = source.name + HIDDEN
    if isinstance(source, CurrentSource):
        return source, [start, size, carrier], Behavioural(hidden, source.plus, source.minus, rest, "current")
    extra = Behavioural(hidden, hidden, source.minus, rest, "voltage")
    return replace(source, minus=hidden), [start, size, carrier], extra


def _sine(hertz: float, time: Expr, degrees: Expr) -> Expr:
    return sin(2 * math.pi * hertz * time + degrees * math.pi / 180)


def _old(kind: str, *values: float) -> tuple[Expr, float]:
    if kind == "sffm":
        offset, size, carrier, index, signal, carrier_phase, phase, _ = values
        swing = math.degrees(index) * _sine(signal, TIME, phase)
        return offset + size * _sine(carrier, TIME, carrier_phase + swing), carrier
    size, offset, signal, carrier, delay, _, phase, _ = values
    time = TIME - delay
    return if_positive(
        time, size * (offset + _sine(signal, time, phase)) * _sine(carrier, time, phase), 0
    ), carrier


def _new(kind: str, *values: float) -> tuple[Expr, float]:
    *first, delay, phase, carrier_phase = values
    time = TIME - delay
    if kind == "sffm":
        offset, size, carrier, index, signal = first
        swing = math.degrees(max(min(index, carrier / signal), 0)) * _sine(signal, time, phase)
        wave = size * _sine(carrier, time, carrier_phase + swing)
    else:
        offset, mean, size, signal, carrier = first
        wave = (mean + size * _sine(signal, time, phase)) * _sine(carrier, time, carrier_phase)
    return if_positive(time, offset + wave, 0), carrier
