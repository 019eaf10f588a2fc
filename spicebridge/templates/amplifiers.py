"""The common-emitter stage and the differential pair. In both, `vin` carries the signal to `out`."""

from spicebridge.circuit.analyses import DcSweep, Sweep
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Resistor, VoltageControlled, VoltageSource
from spicebridge.circuit.measures import ac_measure, capped_ratio, dc_measure, decibels, first_crossing
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Study
from spicebridge.devices.law import Parameter
from spicebridge.templates import analog, distortion_runs, noise_run
from spicebridge.templates.analog import BANDWIDTH, GAIN, LOAD, POWER, current_setting, resistance_setting
from spicebridge.templates.bias import sized
from spicebridge.templates.template import CELSIUS, NPN, SUPPLY, Setup, Template, rounded

_CE_SETTINGS = (
    SUPPLY,
    current_setting("emitter current"),
    resistance_setting("rc", "collector resistor"),
    Parameter("re", None, "Ω", "emitter resistor, not bypassed", at_least=0, at_most=1e12),
    Parameter("rs", 50.0, "Ω", "resistance of the source", at_least=0, at_most=1e12),
    LOAD,
    CELSIUS,
    *distortion_runs.SETTINGS,
)
_PAIR_SETTINGS = (
    SUPPLY,
    current_setting("tail current"),
    resistance_setting("rc", "each collector resistor"),
    resistance_setting("r_tail", "resistance of the tail's current source"),
    analog.MISMATCH,
    LOAD,
    CELSIUS,
    *distortion_runs.SETTINGS,
)
_TAIL_VOLTS = 0.2


def _ce_setup(setup: Setup) -> Setup:
    """The collector rests halfway between the base and the supply, and the emitter at 0.1 V."""
    setup = analog.with_working_point(setup, 1e-3, junctions=1)
    supply, current = setup.settings["supply"], setup.settings["current"]
    drop = max(supply - analog.npn_bias(setup).vbe, supply / 3) / 2
    return setup.deriving("rc", lambda: drop / current).deriving("re", lambda: min(0.1, drop / 5) / current)


def _ce_circuit(setup: Setup) -> Circuit:
    """Coupled directly: the source's own DC level sets the current."""
    supply, current, rc, re, rs = (setup.settings[name] for name in ("supply", "current", "rc", "re", "rs"))
    vcb = max(supply - current * (rc + re) - analog.npn_bias(setup).vbe, 0.0)
    bias = analog.npn_bias(setup, vcb=vcb)
    elements = [
        VoltageSource("vcc", "vcc", "0", supply),
        VoltageSource("vin", "in", "0", rounded(current * re + bias.vbe + bias.ib * rs, 5), ac=1),
        analog.resistor_or_wire("rs", "in", "b", rs),
        Device("x1", ("out", "b", "e"), setup.cards["npn"]),
        Resistor("rc", "vcc", "out", rc),
        analog.resistor_or_wire("re", "e", "0", re),
        *analog.load_on(setup, "out"),
    ]
    return analog.circuit_of(setup, elements)


def _input_resistance(response: Result) -> float:
    return capped_ratio(response.v("b")[0], response.i("vin")[0], 1e12)


def _ce_study(setup: Setup) -> Study:
    setup = _ce_setup(setup)
    circuit = _ce_circuit(setup)
    if setup.settings["run"] == "noise":
        return noise_run.study(setup, circuit, "rs")
    if setup.settings["run"] != "small-signal":
        return distortion_runs.study(setup, circuit)
    top = rounded(analog.npn_bias(setup).vbe + 3 * setup.settings["current"] * setup.settings["re"] + 0.05)
    transfer = Bench("transfer", circuit, DcSweep(Sweep("vin", 0.0, top, top / 400)), ("v(out)",))
    measures = (
        GAIN,
        BANDWIDTH,
        ac_measure("input_resistance", "Ω", "response", _input_resistance),
        dc_measure("v_out", "V", "bias", lambda result: float(result.v("out")[0])),
        dc_measure("collector_current", "A", "bias", lambda result: -float(result.i("vcc")[0])),
        POWER,
    )
    benches = [*analog.response_benches(circuit), transfer]
    return analog.study(setup, circuit, benches, measures)


def _pair_setup(setup: Setup) -> Setup:
    setup = analog.with_working_point(setup, 1e-3, junctions=1.5)
    supply, current = setup.settings["supply"], setup.settings["current"]
    # Not even the whole tail current saturates a transistor.
    room = max(supply - analog.npn_bias(setup).vbe - _TAIL_VOLTS, supply / 4)
    return setup.deriving("rc", lambda: room / current).deriving("r_tail", lambda: 100 / current)


def _pair_circuit(setup: Setup) -> Circuit:
    """`vin` is the differential input, `vcm` the common one, and `out` the difference of the collectors."""
    card, settings = setup.cards["npn"], setup.settings
    elements = [
        VoltageSource("vcc", "vcc", "0", settings["supply"]),
        VoltageSource("vin", "in", "0", 0.0, ac=1),
        VoltageSource("vcm", "cm", "0", rounded(analog.npn_bias(setup, 0.5).vbe + _TAIL_VOLTS, 3)),
        VoltageControlled("e1", "b1", "cm", "in", "0", 0.5, "voltage"),
        VoltageControlled("e2", "b2", "cm", "in", "0", -0.5, "voltage"),
        Device("x1", ("c1", "b1", "tail"), card),
        sized("x2", ("c2", "b2", "tail"), card, settings["mismatch"]),
        Resistor("rc1", "vcc", "c1", settings["rc"]),
        Resistor("rc2", "vcc", "c2", settings["rc"]),
        CurrentSource("itail", "tail", "0", settings["current"]),
        Resistor("rtail", "tail", "0", settings["r_tail"]),
        VoltageControlled("eout", "out", "0", "c2", "c1", 1.0, "voltage"),
        *analog.load_on(setup, "c1", "c2"),
    ]
    return analog.circuit_of(setup, elements)


def _rejection(response: Result, common: Result) -> float | None:
    """At one collector; between the two, a matched pair rejects without limit."""
    return decibels(capped_ratio(response.v("c2")[0], common.v("c2")[0]))


def _pair_study(setup: Setup) -> Study:
    setup = _pair_setup(setup)
    circuit = _pair_circuit(setup)
    if setup.settings["run"] == "noise":
        return noise_run.study(setup, circuit)
    if setup.settings["run"] != "small-signal":
        return distortion_runs.study(setup, circuit)
    benches = [
        *analog.response_benches(circuit),
        Bench("common", analog.driven_at(circuit, "vcm"), analog.FREQUENCIES, ("v(c2)",)),
        Bench("transfer", circuit, DcSweep(Sweep("vin", -0.2, 0.2, 5e-4)), ("v(c1)", "v(c2)")),
    ]
    measures = (
        GAIN,
        BANDWIDTH,
        ac_measure("cmrr", "dB", ("response", "common"), _rejection),
        dc_measure(
            "offset", "V", "transfer", lambda result: first_crossing(result.axis, result.v("out"), 0.0)
        ),
        POWER,
    )
    return analog.study(setup, circuit, benches, measures)


TEMPLATES = (
    Template("ce-amplifier", "common-emitter amplifier", _CE_SETTINGS, (NPN,), _ce_study),
    Template("diff-pair", "differential pair with resistor loads", _PAIR_SETTINGS, (NPN,), _pair_study),
)
