"""Two equal power MOSFETs in a half-bridge: the double-pulse test, and a synchronous buck converter."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from spicebridge.circuit.analyses import Transient
from spicebridge.circuit.elements import (
    Capacitor,
    CurrentSource,
    Device,
    Element,
    Inductor,
    Resistor,
    VoltageControlled,
    VoltageSource,
)
from spicebridge.circuit.measures import first_crossing, timing_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measure, Measured, Results, Study
from spicebridge.circuit.tolerances import SWING
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates import power_stage
from spicebridge.templates.gate_charge import ChargePath, conditions_of
from spicebridge.templates.power_stage import SWITCH, forward
from spicebridge.templates.template import CELSIUS, Setup, Template, rounded
from spicebridge.units import engineering

_SETTINGS = (
    *power_stage.SETTINGS,
    Parameter("rg", 5.0, "Ω", "resistor in series with each gate", at_least=0, at_most=1e5),
    Parameter("loop", 5e-9, "H", "stray inductance of the power loop", at_least=1e-10, at_most=1e-5),
    Parameter(
        "damping", 15.0, "Ω", "across it, for the losses that damp its ringing", at_least=0.1, at_most=1e4
    ),
    CELSIUS,
)
_BUCK_SETTINGS = (
    Parameter(
        "duty", 0.5, "", "share of the period for which the upper switch is on", at_least=0.05, at_most=0.95
    ),
    Parameter("frequency", None, "Hz", "switching frequency", at_least=1e3, at_most=1e8),
    Parameter("dead_time", None, "s", "for which both gates are off", at_least=1e-10, at_most=1e-4),
    Parameter("ripple", 0.3, "", "swing of the inductor's current over its mean", at_least=0.01, at_most=1.5),
)
_EDGE = 2e-9  # s, of a gate driver
_DRIVER_OHMS, _SHUNT = 1.0, 1e-3
_GATE_STARTS, _TAIL_ENDS = 0.1, 0.02  # of their swings, as IEC 60747-9 bounds a switching energy
_OUTPUT_RIPPLE = 0.005  # of the output voltage
_EFFICIENCY_POINTS = 0.02  # how far the engines may differ: 1 % of the loss at 98 %
_LONGEST_STEP, _MOST_STEPS = 5e-11, 20_000


def _gate_time(setup: Setup) -> float:
    """The driver's resistance times the mean capacitance of the gate."""
    card, at = setup.cards["switch"], conditions_of(setup)
    charge, gate, _ = ChargePath(card, at).trace({})
    farads = float(np.interp(at.gate_on, gate, charge)) / (at.gate_on - at.gate_off)
    return max((_DRIVER_OHMS + setup.settings["rg"] + card.values["rg"]) * farads, _EDGE)


def _switch(
    setup: Setup, side: str, drain: str, source: str, edges: Sequence[float], starts_on: bool = False
) -> list[Element]:
    """A switch with its floating driver, which changes over at each of `edges`."""
    card, ohms = setup.cards["switch"], _DRIVER_OHMS + setup.settings["rg"]
    # A current into the resistor drives as a voltage behind it would; `power_stage.bleeder` says why.
    levels = [rounded(setup.settings[name] / ohms, 9) for name in ("gate_off", "gate_on")]
    corners = [
        (rounded(time + late * _EDGE, 6), levels[(k + late + starts_on) % 2])
        for k, time in enumerate(edges)
        for late in (0, 1)
    ]
    wave = Piecewise(((0.0, levels[starts_on]), *corners))
    return [
        CurrentSource(f"i{side}", *forward(card, source, f"g_{side}"), wave=wave),
        Resistor(f"r{side}", f"g_{side}", source, ohms),
        Device(f"x{side}", (drain, f"g_{side}", source), card),
    ]


def _supply(setup: Setup) -> list[Element]:
    return [
        VoltageSource("vdd", "vdd", "0", setup.cards["switch"].sign * setup.settings["supply"]),
        Inductor("lloop", "vdd", "top", setup.settings["loop"]),
        Resistor("rloop", "vdd", "top", setup.settings["damping"]),
        power_stage.bleeder("top", setup),
    ]


def _run(stop: float, gate_time: float, shown: tuple[str, ...]) -> Transient:
    step = max(min(gate_time / 200, _LONGEST_STEP), stop / _MOST_STEPS)
    return Transient(rounded(step), rounded(stop, 6), save=shown)


def _integral(time: np.ndarray, values: np.ndarray, start: float, stop: float) -> float:
    running = np.concatenate([[0], np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2)])
    return float(np.interp(stop, time, running) - np.interp(start, time, running))


def _overshoot(bench: str, setup: Setup, *switches: tuple[str, str]) -> Measure:
    """Of the highest voltage across any of these switches, above the supply."""
    sign, supply = setup.cards["switch"].sign, setup.settings["supply"]

    def highest(result: Result) -> float:
        return max(float((sign * result.v(*ends)).max()) for ends in switches) - supply

    return Measure("overshoot", "V", (bench,), highest, 0, SWING * supply)


def _fixture_note(setup: Setup) -> str:
    loop, damping = engineering(setup.settings["loop"], "H"), engineering(setup.settings["damping"], "Ω")
    return (
        f"The fixture is assumed: two equal switches, a power loop of {loop} with {damping} across it, "
        f"and drivers of {_DRIVER_OHMS:g} Ω with edges of {engineering(_EDGE, 's')} "
        "that share no inductance with that loop."
    )


def _double_pulse(setup: Setup) -> Study:
    setup = power_stage.with_working_point(setup)
    card, supply, current = setup.cards["switch"], setup.settings["supply"], setup.settings["current"]
    gate_time, loop = _gate_time(setup), setup.settings["loop"]
    pulse = 6 * gate_time + 2 * card.values["tt"] + 10 * loop * current / supply
    on, off = rounded(gate_time / 2), rounded(gate_time / 2 + pulse, 3)
    elements = [
        *_supply(setup),
        CurrentSource("iload", *forward(card, "top", "mid"), current),
        *_switch(setup, "high", "top", "mid", ()),
        Resistor("rshunt", "mid", "d", _SHUNT),
        VoltageControlled("gprobe", "0", "amperes", *forward(card, "mid", "d"), 1 / _SHUNT, "current"),
        Resistor("rprobe", "amperes", "0", 1.0),
        *_switch(setup, "low", "d", "0", (on, off)),
    ]

    def energy(turning_on: bool, result: Result) -> float | None:
        time, volts, amperes = result.axis, card.sign * result.v("d"), result.v("amperes")
        start = (on if turning_on else off) + _GATE_STARTS * _EDGE
        falling, swing = (volts - np.interp(off, time, volts), supply) if turning_on else (amperes, current)
        end = first_crossing(time[time > start], falling[time > start], _TAIL_ENDS * swing)
        return end and _integral(time, volts * amperes, start, end)

    def faults(_: Results, measured: Measured) -> Iterator[str]:
        if measured["e_on"] is None or measured["e_off"] is None:
            yield "The switch does not finish turning on and off within the run."

    shown = ("v(d)", "v(amperes)", "v(g_low)")
    measures = [
        timing_measure("e_on", "J", "pulse", partial(energy, True)),
        timing_measure("e_off", "J", "pulse", partial(energy, False)),
        _overshoot("pulse", setup, ("d", "0")),
        Measure("peak_current", "A", ("pulse",), lambda result: float(result.v("amperes").max()), SWING),
    ]
    run = _run(off + 4 * gate_time + pulse / 2, gate_time, shown)
    bench = Bench("pulse", power_stage.circuit_of(setup, elements), run, shown)
    note = "The load is a constant current, so only the second pulse is run. v(amperes) is the drain current."
    return Study(setup.name, [bench], measures, faults, notes=[*setup.notes, _fixture_note(setup), note])


def _buck(setup: Setup) -> Study:
    setup = power_stage.with_working_point(setup)
    gate_time = _gate_time(setup)
    setup = setup.deriving("dead_time", lambda: 2 * gate_time)
    setup = setup.deriving("frequency", lambda: min(1 / (40 * gate_time), 5e5), 1)
    card, s = setup.cards["switch"], setup.settings
    supply, current, duty, period, dead = (
        s["supply"],
        s["current"],
        s["duty"],
        1 / s["frequency"],
        s["dead_time"],
    )
    if min(duty, 1 - duty) * period < 4 * dead:
        raise InputError("the dead time leaves too little of the period; lower frequency or dead_time")
    henries = rounded(supply * duty * (1 - duty) * period / (s["ripple"] * current))
    farads = rounded(s["ripple"] * current * period / (8 * _OUTPUT_RIPPLE * duty * supply))
    # The run starts in the middle of the lower switch's time, where the inductor carries its mean current.
    on, off = ((1 + side * duty) * period / 2 for side in (-1, 1))
    precharge = Piecewise(((0.0, 0.0), (_EDGE, rounded(duty * supply, 6))))
    elements = [
        *_supply(setup),
        *_switch(setup, "high", "top", "mid", (on, off)),
        *_switch(setup, "low", "mid", "0", (on - dead, off + dead), starts_on=True),
        Inductor("lout", "mid", "out", henries),
        Capacitor("cout", "out", "precharge", farads),
        VoltageSource("vprecharge", *forward(card, "precharge", "0"), wave=precharge),
        CurrentSource("iload", *forward(card, "out", "0"), current),
    ]

    def mean(result: Result, values: np.ndarray) -> float:
        return _integral(result.axis, values, 0, period) / period

    def taken(result: Result) -> float:
        return (
            -card.sign * supply * mean(result, result.i("vdd"))
            - supply**2 / power_stage.bleeder("top", setup).value
        )

    def given(result: Result) -> float:
        return mean(result, result.v("mid") * result.i("lout"))

    shown = ("v(mid)", "v(top)", "i(lout)", "i(vdd)")
    measures = [
        Measure("efficiency", "%", ("period",), lambda r: 100 * given(r) / taken(r), 0, _EFFICIENCY_POINTS),
        timing_measure("output_power", "W", "period", given),
        timing_measure("v_out", "V", "period", lambda result: mean(result, result.v("mid"))),
        _overshoot("period", setup, ("mid", "0"), ("top", "mid")),
    ]
    bench = Bench("period", power_stage.circuit_of(setup, elements), _run(period, gate_time, shown), shown)
    note = (
        f"One period is run, from the steady state, with a lossless filter of {engineering(henries, 'H')} and "
        f"{engineering(farads, 'F')}. The efficiency leaves out the gate drivers' power."
    )
    return Study(setup.name, [bench], measures, notes=[*setup.notes, _fixture_note(setup), note])


TEMPLATES = (
    Template("double-pulse", "switching energies of a power MOSFET", _SETTINGS, (SWITCH,), _double_pulse),
    Template("buck", "synchronous buck converter", (*_BUCK_SETTINGS, *_SETTINGS), (SWITCH,), _buck),
)
