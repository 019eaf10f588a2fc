"""A two-stage operational amplifier, open loop, as a follower and at a set gain."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from spicebridge.circuit import measures
from spicebridge.circuit.analyses import DcSweep, OperatingPoint, Sweep, Transient
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import (
    Capacitor,
    Device,
    Element,
    Resistor,
    VoltageControlled,
    VoltageSource,
)
from spicebridge.circuit.measures import ac_measure, capped_ratio, crossings, dc_measure, timing_measure
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measured, Results, Study
from spicebridge.circuit.waveforms import Piecewise
from spicebridge.devices.law import Parameter
from spicebridge.templates import analog, noise_run
from spicebridge.templates.analog import FREQUENCIES, LOAD, MISMATCH, POWER, current_setting
from spicebridge.templates.bias import bias_at, sized, speed_notes, trial, with_guesses, working_current
from spicebridge.templates.template import CELSIUS, NPN, PNP, Setup, Template, rounded
from spicebridge.units import BOLTZMANN_OVER_CHARGE, ZERO_CELSIUS

_SETTINGS = (
    Parameter("supply", None, "V", "from rail to rail, with ground halfway", above=0, at_most=1e4),
    current_setting("tail current of the input pair"),
    Parameter("gain", 10.0, "", "wanted gain of the non-inverting amplifier", above=1, at_most=1e4),
    Parameter("compensation", None, "F", "Miller capacitor", at_least=1e-15, at_most=1),
    Parameter("swing", None, "V", "peak output in the closed-loop tests", at_least=1e-3, at_most=1e4),
    MISMATCH,
    LOAD,
    CELSIUS,
    Parameter("run", "signals", "", "what to simulate", choices=("signals", "noise")),
)
_OUTPUT_SIZE = 5  # the output follower's current over the tail's
_WANTED_MARGIN, _LEAST_MARGIN = 65, 10  # degrees
_GAIN_ERROR = 0.05
_STEPS = 40


def _amplifier(setup: Setup, minus: str, around: Sequence[Element]) -> Circuit:
    """The amplifier from `in` and `minus` to `out`, in the circuit `around` it."""
    npn, pnp, settings = setup.cards["npn"], setup.cards["pnp"], setup.settings
    share = _second_share(setup)
    elements = [
        VoltageSource("vcc", "vcc", "0", settings["supply"] / 2),
        VoltageSource("vee", "vee", "0", -settings["supply"] / 2),
        *analog.reference(setup, "vee"),
        Device("xtail", ("tail", "ref", "vee"), npn),
        Device("xminus", ("mirror", minus, "tail"), npn),
        sized("xplus", ("first", "in", "tail"), npn, settings["mismatch"]),
        Device("xdiode", ("mirror", "mirror", "vcc"), pnp),
        Device("xmirror", ("first", "mirror", "vcc"), pnp),
        Device("xsecond", ("second", "first", "vcc"), pnp),
        sized("xload", ("second", "ref", "vee"), npn, share),
        # A resistor of 1/gm moves the Miller capacitor's zero out of the way.
        Resistor("rzero", "first", "miller", rounded(_thermal(setup) / settings["current"] / share)),
        Capacitor("cmiller", "miller", "second", settings["compensation"]),
        Device("xfollower", ("vcc", "second", "out"), npn),
        sized("xsink", ("out", "ref", "vee"), npn, _OUTPUT_SIZE),
        *analog.load_on(setup, "out"),
    ]
    return analog.circuit_of(setup, [*elements, *around])


def _second_share(setup: Setup) -> float:
    """The second stage's current over the tail's, beta/(beta + 2).

    Its base then draws what the mirror's two do, which balances the pair even with a lateral pnp.
    """
    emitter = setup.settings["current"] / 2
    base = bias_at(setup.cards["pnp"], emitter, celsius=setup.settings["celsius"]).ib
    return rounded(min(max((emitter - base) / (emitter + base), 0.01), 1.0))


def _thermal(setup: Setup) -> float:
    return BOLTZMANN_OVER_CHARGE * (setup.settings["celsius"] + ZERO_CELSIUS)


def _servo(setup: Setup) -> Circuit:
    """An ideal loop holds the output near ground. `vloop` drives one input, and `vin` both."""
    around: list[Element] = [
        VoltageSource("vin", "in", "0", 0.0),
        VoltageControlled("eservo", "copy", "in", "out", "0", 1.0, "voltage"),
        VoltageSource("vloop", "minus", "copy", 0.0, ac=1),
    ]
    return _amplifier(setup, "minus", around)


def _loop_gain(result: Result) -> np.ndarray:
    return -result.v("out") / result.v("minus")


def _phase_margin(result: Result) -> float | None:
    return measures.phase_margin(result.axis, _loop_gain(result))


def _compensation(setup: Setup) -> float:
    """The first of ever larger capacitors that gives the wanted phase margin."""
    farads = setup.settings["current"] * 1e-6  # slews at 1 V/µs
    for _ in range(24):
        candidate = setup.deriving("compensation", partial(float, farads))
        margin = _phase_margin(trial(_servo(candidate), FREQUENCIES))
        if margin is None or margin > _WANTED_MARGIN:
            break
        farads *= 2
    return farads


def _complete(setup: Setup) -> Setup:
    usual = working_current(setup.cards["pnp"], 2e-5, headroom=2)
    setup = setup.deriving("current", lambda: working_current(setup.cards["npn"], usual, _OUTPUT_SIZE + 1))
    vbe = analog.npn_bias(setup).vbe
    setup = analog.with_supply(setup, 2 * vbe + 1.4)
    room = setup.settings["supply"] / 2 - vbe - 0.2
    setup = setup.deriving("swing", lambda: min(max(0.6 * room, 0.01), 1.0))
    return setup.deriving("compensation", lambda: _compensation(setup))


def _transfer(name: str, circuit: Circuit, peak: float) -> Bench:
    return Bench(name, circuit, DcSweep(Sweep("vin", -peak, peak, 2 * peak / _STEPS)), ("v(out)",))


def _gain_bench(setup: Setup) -> Bench:
    gain, swing, current = (setup.settings[name] for name in ("gain", "swing", "current"))
    # The divider takes no more than the tail's current from the output.
    lower = rounded(swing / current / gain, 1)
    around: list[Element] = [
        VoltageSource("vin", "in", "0", 0.0),
        Resistor("rupper", "out", "minus", rounded(lower * (gain - 1), 12)),
        Resistor("rlower", "minus", "0", lower),
    ]
    return _transfer("amplifier", _amplifier(setup, "minus", around), rounded(swing / gain, 3))


def _step_bench(setup: Setup) -> Bench:
    """The follower, given one step up and one down."""
    swing, current, farads, load = (
        setup.settings[name] for name in ("swing", "current", "compensation", "load")
    )
    seconds_per_volt = max(farads / current / _second_share(setup), load / (_OUTPUT_SIZE * current))
    half = rounded(3 * (2 * swing + 8 * _thermal(setup)) * seconds_per_volt)
    corners = ((0.1, -1), (0.11, 1), (1.1, 1), (1.11, -1))
    wave = Piecewise(tuple((rounded(at * half, 6), sign * swing) for at, sign in corners))
    circuit = _amplifier(setup, "out", [VoltageSource("vin", "in", "0", wave=wave)])
    return Bench("step", circuit, Transient(rounded(half / 150), rounded(2.1 * half, 6)), ("v(in)", "v(out)"))


def _slew_rate(step: Result) -> float | None:
    """The slower of the two edges, over the middle 40 % of the step."""
    level = 0.4 * float(step.v("in").max())
    low, high = (crossings(step.axis, step.v("out"), volts) for volts in (-level, level))
    if len(low) < 2 or len(high) < 2 or (slower := max(high[0] - low[0], low[-1] - high[-1])) <= 0:
        return None
    return float(2 * level / slower)


def _slope(transfer: Result) -> float:
    return float((transfer.v("out")[-1] - transfer.v("out")[0]) / np.ptp(transfer.axis))


_MEASURES = (
    ac_measure("gain", "", "loop", lambda r: capped_ratio(r.v("out")[0], r.v("minus")[0])),
    ac_measure("bandwidth", "Hz", "loop", lambda r: measures.bandwidth(r.axis, _loop_gain(r))),
    ac_measure("unity_gain_frequency", "Hz", "loop", lambda r: measures.falls_to(r.axis, _loop_gain(r), 1.0)),
    ac_measure("phase_margin", "°", "loop", _phase_margin),
    ac_measure(
        "cmrr", "dB", "common", lambda r: measures.decibels(capped_ratio(r.v("in")[0], r.v("out")[0]))
    ),
    dc_measure("offset", "V", "bias", lambda result: float(result.v("in", "minus")[0])),
    timing_measure("slew_rate", "V/s", "step", _slew_rate),
    dc_measure("follower_gain", "", "follower", _slope),
    dc_measure("closed_loop_gain", "", "amplifier", _slope),
    POWER,
)


def _faults(servo: Circuit, wanted_gain: float, results: Results, measured: Measured) -> Iterator[str]:
    yield from analog.bias_faults(servo, results, measured)
    for name, wanted in (("follower_gain", 1.0), ("closed_loop_gain", wanted_gain)):
        if abs((got := measured[name] or 0) / wanted - 1) > _GAIN_ERROR:
            yield (
                f"The {name} is {got:.4g} and should be {wanted:g}: "
                "the amplifier has too little gain, or too little room for the swing."
            )
    if (margin := measured["phase_margin"]) is not None and margin < _LEAST_MARGIN:
        yield f"The follower rings or oscillates (phase margin {margin:.0f}°); raise the setting compensation."


def _remarks(results: Results, _: Measured) -> Iterator[str]:
    if _loop_gain(results["loop"])[0].real < 0:
        yield f"The open-loop gain has the wrong sign at DC: {analog.NEGATIVE_CONDUCTANCE}"


def _study(setup: Setup) -> Study:
    setup = _complete(setup)
    if setup.settings["run"] == "noise":
        return noise_run.study(setup, analog.driven_at(with_guesses(_gain_bench(setup)).circuit, "vin"))
    servo, step = _servo(setup), _step_bench(setup)
    benches = (
        step,
        _transfer("follower", step.circuit, setup.settings["swing"]),
        _gain_bench(setup),
        Bench("loop", servo, FREQUENCIES, ("v(out)", "v(minus)")),
        Bench("common", analog.driven_at(servo, "vin"), FREQUENCIES, ("v(out)",)),
        Bench("bias", servo, OperatingPoint()),
    )
    faults = partial(_faults, servo, setup.settings["gain"])
    return Study(
        setup.name,
        [with_guesses(bench) for bench in benches],
        _MEASURES,
        faults,
        _remarks,
        speed_notes(setup),
    )


TEMPLATES = (Template("op-amp", "two-stage operational amplifier", _SETTINGS, (NPN, PNP), _study),)
