"""The tests of a datasheet: from a row's conditions to the biases, and from what is read there to the figure."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from spicebridge.fitting.datasheet.bias import DATASHEET_CELSIUS, IN, OUT, PinLevels, Point
from spicebridge.fitting.datasheet.recovery import Recovery
from spicebridge.measurements.datasheet.words import TIED

_AUDIO, _RADIO = 1e3, 1e6  # Hz, where a row states none
_PULSED_WATTS = 0.3  # makers pulse a test that would warm a small package by tens of kelvins
_BELOW_FT = 5.0  # fT is the gain times the frequency, measured well below it
_PLATEAU_END = 3.0  # times the on-voltage, to which Vds has fallen at the end of the Miller plateau


class UnusableError(Exception):
    """Why a row cannot be used."""


@dataclass(frozen=True)
class RowConditions:
    """`stated` is in SI units. `size` is about the row's value, and `on_ohms` the table's Rds(on), if it has one."""

    stated: Mapping[str, float]
    size: float
    sign: int
    on_ohms: float = 0.0

    def __contains__(self, names: str) -> bool:
        return any(name.lower() in self.stated for name in names.split())

    def __call__(self, names: str, default: float | None = None) -> float:
        """The size of the first of these conditions that is stated: makers differ in writing signs."""
        for name in names.lower().split():
            if name in self.stated:
                return abs(self.stated[name])
        if default is None:
            raise UnusableError(f"its conditions do not state {names.split()[0]}")
        return default

    def current(self, names: str, default: float | None = None) -> float:
        if not (amperes := self(names, default)) > 0:
            raise UnusableError(f"{names.split()[0]} is zero")
        return amperes

    def bias(self, hertz: float = 0.0, charged: bool = False, **levels: float) -> PinLevels:
        watts = levels.get("v_out", 1.0) * levels.get("i_out", 0.0)
        celsius = self.stated.get("celsius", DATASHEET_CELSIUS)
        return PinLevels(
            **levels, hertz=hertz, charged=charged, celsius=celsius, pulsed=abs(watts) > _PULSED_WATTS
        )


Setup = Callable[[RowConditions], tuple[PinLevels | Recovery, ...]]


def active(c: RowConditions, hertz: float = 0.0) -> tuple[PinLevels]:
    volts = c("VCB") + 0.65 if "VCB" in c and "VCE" not in c else c("VCE V")
    return (c.bias(hertz, v_out=volts, i_out=c.current("IC IE I")),)


def amplifying(c: RowConditions) -> tuple[PinLevels]:
    return active(c, c("f", _AUDIO))


def at_audio(c: RowConditions) -> tuple[PinLevels]:
    if c("f") >= _RADIO:
        raise UnusableError("its frequency is too high")
    return amplifying(c)


def at_radio(c: RowConditions) -> tuple[PinLevels]:
    return active(c, c("f"))


def in_transit(c: RowConditions) -> tuple[PinLevels]:
    return active(c, min(c("f", 0.0) or c.size / _BELOW_FT, c.size / 2))


def saturated(c: RowConditions) -> tuple[PinLevels]:
    amperes = c.current("IC I")
    return (c.bias(i_out=amperes, i_in=amperes / c.current("ICIB") if "ICIB" in c else c.current("IB")),)


def base_open(c: RowConditions) -> tuple[PinLevels]:
    return (c.bias(i_out=c.current("IC I"), i_in=0.0),)


def collector_reversed(c: RowConditions) -> tuple[PinLevels]:
    return (c.bias(c("f", _RADIO), v_out=c("VCB VCE V"), v_in=0.0),)


def emitter_reversed(c: RowConditions) -> tuple[PinLevels]:
    volts = c("VEB VBE V")
    return (c.bias(c("f", _RADIO), v_out=-volts, v_in=-volts),)


def gate_volts(c: RowConditions, junction: bool) -> float:
    """A JFET's gate is tested in reverse. An n-channel MOSFET's voltage has its sign written."""
    volts = c("VGS", 0.0)
    return -volts if junction else c.stated.get("vgs", 0.0) if c.sign > 0 else volts


def conducting(c: RowConditions, junction: bool, hertz: float = 0.0) -> tuple[PinLevels]:
    if "ID IDS I" in c and c("ID IDS I") and (TIED not in c.stated or "VDS" in c):
        return (c.bias(hertz, v_out=c("VDS VDG VDD V", 10.0 if hertz else None), i_out=c("ID IDS I")),)
    return (c.bias(hertz, v_out=c("VDS VDG VDD V"), v_in=gate_volts(c, junction)),)


def at_threshold(c: RowConditions) -> tuple[PinLevels]:
    amperes = c.current("ID IDS I")
    return (c.bias(v_out=c("VDS"), i_out=amperes) if "VDS" in c else c.bias(i_out=amperes),)


def switched_on(c: RowConditions, junction: bool) -> tuple[PinLevels]:
    c("VGS", 0.0 if junction else None)
    if "ID IDS I" in c and c("ID IDS I"):
        return (c.bias(i_out=c("ID IDS I"), v_in=gate_volts(c, junction)),)
    return (c.bias(v_out=c("VDS", 0.0) or 1e-3, v_in=gate_volts(c, junction)),)


def gate_charged(c: RowConditions, first: int, last: int) -> tuple[PinLevels, PinLevels]:
    """Between two corners of the gate-charge curve: off, the start of the plateau, its end, and on."""
    supply, amperes = c("VDS VDD"), c.current("ID IDS")
    end = min(_PLATEAU_END * c.on_ohms * amperes or 0.05 * supply, 0.5 * supply)
    corners = [
        {"v_out": supply, "v_in": 0.0},
        {"v_out": supply, "i_out": amperes},
        {"v_out": end, "i_out": amperes},
    ]
    if last == len(corners):
        corners.append({"i_out": amperes, "v_in": c("VGS")})
    start, stop = (replace(c.bias(0.0, True, **corners[k]), pulsed=True) for k in (first, last))
    return start, stop


def recovering(c: RowConditions, charge: bool = False) -> tuple[Recovery]:
    """At a stated slope into a supply, or else stepped to a reverse current, as signal diodes are tested."""
    forward, celsius = c.current("IF IS ISD IDR ID I"), c.stated.get("celsius", DATASHEET_CELSIUS)
    if (slopes := "dIdt dIFdt dISdt dISDdt dIDRdt") in c:
        slope = c.current(slopes)
        seconds = 2 * math.sqrt(c.size / slope) if charge else c.size
        return (Recovery(forward, slope, math.inf, c("VR VDD VDS", 0.0) or 15.0, seconds, celsius),)
    reverse = c.current("IR", c("VR") / c.current("RL") if "VR" in c and "RL" in c else forward)
    seconds = c.size / reverse if charge else c.size
    return (
        Recovery(
            forward, 100 * (forward + reverse) / seconds, reverse, c("VR", 0.0) or 1.0, seconds, celsius
        ),
    )


def current_gain(point: Point) -> float:
    """For small signals, with the output shorted."""
    return float(abs(point.y[OUT, IN] / point.y[IN, IN]))


def open_input_siemens(point: Point) -> float:
    y = point.y
    return float((y[OUT, OUT] - y[OUT, IN] * y[IN, OUT] / y[IN, IN]).real)


def common_farads(point: Point) -> float:
    """Seen from the common pin, with the others grounded."""
    return float(abs(point.y.sum().imag)) / (2 * math.pi * point.hertz)
