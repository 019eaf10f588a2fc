"""The reverse recovery of a diode, or of a MOSFET's body diode."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import Behavioural, Capacitor, CurrentSource, Element, VoltageSource
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.card import Card
from spicebridge.devices.functions import GROUND, softplus, voltage
from spicebridge.fitting.datasheet.bias import PinLevels, part_at

_END = 0.1  # of the peak reverse current, at which the recovery counts as over
_WATCHED = 5.0  # expected recovery times
_FIXTURE = 1e-3  # of the recovered charge
_STEPS = 1500
_CLAMP_VOLTS = 0.05  # by which the clamp gives way at the forward current


class Recovered(NamedTuple):
    seconds: float
    coulombs: float
    peak: float


@dataclass(frozen=True)
class Recovery:
    """The current falls from `forward` by `slope` A/s to `reverse` at most, and a clamp holds `volts` in reverse.

    `seconds` is about how long the recovery should take.
    """

    forward: float
    slope: float
    reverse: float
    volts: float
    seconds: float
    celsius: float

    def bench(self, card: Card, live: Sequence[str] = ()) -> Bench:
        stop = self.forward / self.slope + _WATCHED * self.seconds
        ramp = min((self.forward + self.reverse) / self.slope, stop)
        # A MOSFET's body diode conducts from source to drain.
        sign = 1 if len(card.pins) == 2 else -card.sign
        wave = Piecewise(((0.0, sign * self.forward), (ramp, sign * (self.forward - self.slope * ramp))))
        clamped = self.forward * softplus((-sign * voltage("drive") - self.volts) / _CLAMP_VOLTS)
        # The fixture's own capacitance defines the node as the diode snaps off. Its current is not sensed.
        farads = _FIXTURE * min(self.slope * self.seconds, self.reverse) * self.seconds / self.volts
        parts: list[Element] = [
            CurrentSource("i_drive", GROUND, "drive", wave=wave),
            Capacitor("c_fixture", "drive", GROUND, farads),
            Behavioural("b_clamp", GROUND, "drive", sign * clamped, "current"),
            VoltageSource("v_sense", *(("drive", "out") if sign > 0 else ("out", "drive")), 0.0),
            part_at(card, PinLevels(pulsed=True), ("out", GROUND, GROUND), live),
        ]
        analysis = Transient(stop / _STEPS, stop, method="gear", save=("i(v_sense)",))
        return Bench("recovery", Circuit(f"recovery of {card.name}", parts, self.celsius), analysis)


def recovered(result: Result) -> Recovered:
    """From the current's zero crossing until it is back to a tenth of its peak."""
    time, reverse = result.axis, -result.i("v_sense")
    top = int(np.argmax(reverse))
    first = int(np.argmax(reverse > 0))
    if first == 0:
        return Recovered(0.0, 0.0, 0.0)
    start = np.interp(0, reverse[first - 1 : first + 1], time[first - 1 : first + 1])
    level = _END * reverse[top]
    after = np.flatnonzero(reverse[top:] < level)
    last = top + int(after[0]) if len(after) else len(time) - 1
    end = np.interp(level, reverse[[last, last - 1]], time[[last, last - 1]]) if len(after) else time[-1]
    times, amperes = [start, *time[first:last], end], [0.0, *reverse[first:last], level]
    return Recovered(float(end - start), float(np.trapezoid(amperes, times)), float(reverse[top]))
