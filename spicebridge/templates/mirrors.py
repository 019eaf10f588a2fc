"""The current source and the level shifter, both made around a current mirror."""

from collections.abc import Iterator
from functools import partial

from spicebridge.circuit.analyses import DcSweep, OperatingPoint, Sweep
from spicebridge.circuit.circuit import Circuit
from spicebridge.circuit.elements import CurrentSource, Device, Element, Resistor, VoltageSource
from spicebridge.circuit.measures import ac_measure, dc_measure, first_crossing
from spicebridge.circuit.results import Result
from spicebridge.circuit.study import Bench, Measured, Results, Study
from spicebridge.devices.law import Parameter
from spicebridge.errors import InputError
from spicebridge.templates import analog
from spicebridge.templates.analog import BANDWIDTH, GAIN, LOAD, POWER, current_setting
from spicebridge.templates.bias import sized, trial
from spicebridge.templates.template import CELSIUS, NPN, SUPPLY, Setup, Template, rounded
from spicebridge.units import engineering

_SOURCE_SETTINGS = (
    SUPPLY,
    current_setting("reference current"),
    Parameter(
        "ratio", 1.0, "", "size of the output transistor over the reference", at_least=0.01, at_most=100
    ),
    Parameter("re", 0.0, "Ω", "emitter resistor of the output (Widlar's source)", at_least=0, at_most=1e12),
    CELSIUS,
)
_SHIFTER_SETTINGS = (
    SUPPLY,
    current_setting("current through the shifter"),
    Parameter("shift", None, "V", "wanted drop from input to output", above=0, at_most=1e3),
    LOAD,
    CELSIUS,
)
_STEPS = 400
_TRIMS = 2
_COMPLIANT = 0.9  # of the current at an output as high as the reference
_HIGHEST_RESISTANCE = 1e12


def _source_circuit(setup: Setup) -> Circuit:
    """The output is held halfway between the bases and the supply."""
    card, settings = setup.cards["npn"], setup.settings
    held = rounded((settings["supply"] + analog.npn_bias(setup).vbe) / 2, 3)
    elements = [
        VoltageSource("vcc", "vcc", "0", settings["supply"]),
        *analog.reference(setup, "0"),
        sized("xout", ("out", "ref", "e"), card, settings["ratio"]),
        analog.resistor_or_wire("re", "e", "0", settings["re"]),
        VoltageSource("vout", "out", "0", held, ac=1),
    ]
    return analog.circuit_of(setup, elements)


def _output_resistance(response: Result) -> float:
    """With its sign, since a card can make it negative."""
    conductance = float((-response.i("vout")[0] / response.v("out")[0]).real)
    return 1 / conductance if abs(conductance) * _HIGHEST_RESISTANCE > 1 else _HIGHEST_RESISTANCE


def _compliance(output: Result) -> float | None:
    sunk = -output.i("vout")
    full = first_crossing(sunk, output.v("out", "ref"), 0.0)
    return None if full is None else first_crossing(output.axis, sunk, _COMPLIANT * full)


def _source_remarks(_: Results, measured: Measured) -> Iterator[str]:
    if (measured["output_resistance"] or 0) < 0:
        yield f"The output resistance is negative: {analog.NEGATIVE_CONDUCTANCE}"


def _source_study(setup: Setup) -> Study:
    setup = analog.with_working_point(setup, 1e-3, junctions=1)
    circuit, supply = _source_circuit(setup), setup.settings["supply"]
    benches = (
        Bench("output", circuit, DcSweep(Sweep("vout", 0.0, supply, supply / _STEPS)), ("i(vout)",)),
        Bench("response", circuit, analog.FREQUENCIES, ("i(vout)",)),
        Bench("bias", circuit, OperatingPoint()),
    )
    measures = (
        dc_measure("output_current", "A", "bias", lambda result: -float(result.i("vout")[0])),
        dc_measure("current_ratio", "", "bias", lambda r: float(r.i("vout")[0] / r.i("vcc")[0])),
        ac_measure("output_resistance", "Ω", "response", _output_resistance),
        dc_measure("compliance", "V", "output", _compliance),
        POWER,
    )
    faults = partial(analog.bias_faults, circuit)
    return Study(setup.name, benches, measures, faults, _source_remarks, setup.notes)


def _shifter_setup(setup: Setup) -> Setup:
    setup = analog.with_working_current(setup, 1e-3)
    vbe = analog.npn_bias(setup).vbe
    setup = setup.deriving("shift", lambda: 1.5 * vbe)
    if setup.settings["shift"] <= vbe:
        raise InputError(
            f"setting shift is {engineering(setup.settings['shift'], 'V')}, but must be above the "
            f"{engineering(vbe, 'V', 3)} that the follower's own junction drops"
        )
    return analog.with_supply(setup, setup.settings["shift"] + max(vbe, 1.0))


def _shifter_circuit(setup: Setup) -> Circuit:
    """An emitter follower, and under it a resistor through which the mirror draws a fixed current."""
    card, settings = setup.cards["npn"], setup.settings
    drop = settings["shift"] - analog.npn_bias(setup).vbe
    ohms = rounded(drop / settings["current"], 4)
    elements: list[Element] = [
        VoltageSource("vcc", "vcc", "0", settings["supply"]),
        VoltageSource("vin", "in", "0", rounded((settings["supply"] + settings["shift"]) / 2, 3), ac=1),
        Device("xfollower", ("vcc", "in", "e"), card),
        Resistor("rshift", "e", "out", ohms),
        *analog.reference(setup, "0"),
        Device("xsink", ("out", "ref", "0"), card),
        CurrentSource("iprobe", "0", "out", 0.0),
        *analog.load_on(setup, "out"),
    ]
    circuit = analog.circuit_of(setup, elements)
    # Base currents and the Early effect move the shift, so the resistor is trimmed to the current that flows.
    for _ in range(_TRIMS):
        bias = trial(circuit)
        if (across := float(bias.v("e", "out")[0])) > drop / 2:
            ohms = rounded(ohms * max(1 + (settings["shift"] - _shift(bias)) / across, 0.5), 4)
        circuit = circuit.with_values({"rshift": ohms})
    return circuit


def _shift(bias: Result) -> float:
    return float(bias.v("in", "out")[0])


def _shifter_study(setup: Setup) -> Study:
    setup = _shifter_setup(setup)
    circuit, supply = _shifter_circuit(setup), setup.settings["supply"]
    benches = (
        Bench("transfer", circuit, DcSweep(Sweep("vin", 0.0, supply, supply / _STEPS)), ("v(out)",)),
        *analog.response_benches(circuit),
        Bench("impedance", analog.driven_at(circuit, "iprobe"), analog.FREQUENCIES, ("v(out)",)),
    )
    measures = (
        dc_measure("shift", "V", "bias", _shift),
        GAIN,
        BANDWIDTH,
        ac_measure("output_resistance", "Ω", "impedance", lambda result: float(result.v("out")[0].real)),
        POWER,
    )
    return analog.study(setup, circuit, benches, measures)


TEMPLATES = (
    Template(
        "current-source", "current mirror with a reference resistor", _SOURCE_SETTINGS, (NPN,), _source_study
    ),
    Template(
        "level-shifter", "follower that lowers a signal's DC level", _SHIFTER_SETTINGS, (NPN,), _shifter_study
    ),
)
